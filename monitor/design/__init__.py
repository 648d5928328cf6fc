"""From a site to its losses, flows, temperatures, valves and pump, in SI. docs/design.md gives the methods."""

from monitor.design.as_json import design_json
from monitor.design.exchangers import ExchangerDesign, design_exchanger
from monitor.design.forward import solve_flows
from monitor.design.loop_results import CircuitDesign, LoopDesign, PipeDesign, Resistances
from monitor.design.loops import design_loop
from monitor.design.off_design import Temperatures, pipe_flows, solve_temperatures
from monitor.design.part_load import PartLoad, part_load, usual_part_loads
from monitor.design.return_sizes import ReturnSize, suggest_return_sizes
from monitor.design.review import review_site
from monitor.design.review_items import ReviewItem
from monitor.design.schedules import Column, Table, pipe_schedule, valve_schedule
from monitor.design.sites import SiteDesign, design_site
from monitor.design.tanks import TankDesign, design_tank
from monitor.design.tap_wait import TapWait, tap_wait
from monitor.design.what_if import what_if, what_if_notes
from monitor.design.yearly import YearlyUse

__all__ = [
    "CircuitDesign", "Column", "ExchangerDesign", "LoopDesign", "PartLoad", "PipeDesign", "Resistances", "ReturnSize",
    "ReviewItem", "SiteDesign", "Table", "TankDesign", "TapWait", "Temperatures", "YearlyUse", "design_exchanger",
    "design_json", "design_loop", "design_site", "design_tank", "part_load", "pipe_flows", "pipe_schedule",
    "review_site", "solve_flows", "solve_temperatures", "suggest_return_sizes", "tap_wait", "usual_part_loads",
    "valve_schedule", "what_if", "what_if_notes",
]  # fmt: skip
