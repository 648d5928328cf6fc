"""From a site to its losses, flows, temperatures, valves and pump, in SI. docs/design.md gives the methods."""

from monitor.design.as_json import design_json
from monitor.design.exchangers import ExchangerDesign, design_exchanger
from monitor.design.forward import solve_flows
from monitor.design.loop_results import CircuitDesign, LoopDesign, PipeDesign, Resistances
from monitor.design.loops import design_loop
from monitor.design.off_design import Temperatures, pipe_flows, solve_temperatures
from monitor.design.sites import SiteDesign, design_site
from monitor.design.tanks import TankDesign, design_tank
from monitor.design.yearly import YearlyUse

__all__ = [
    "CircuitDesign", "ExchangerDesign", "LoopDesign", "PipeDesign", "Resistances", "SiteDesign", "TankDesign",
    "Temperatures", "YearlyUse", "design_exchanger", "design_json", "design_loop", "design_site", "design_tank",
    "pipe_flows", "solve_flows", "solve_temperatures",
]  # fmt: skip
