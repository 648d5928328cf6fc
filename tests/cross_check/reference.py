"""A loop solved by pandapipes from its inputs alone."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pandapipes
from pandapipes.pf import derivative_calculation

from monitor.physics import water

KELVIN = 273.15
BAR = 1e5
LAMINAR_LIMIT = 2300
VALVE_BORE = 0.015
"""Any bore will do: it cancels between the loss coefficient and the velocity."""


@dataclass(frozen=True)
class Conditions:
    supply: float
    ambient: float
    head: float
    valve_kv: dict[str, float]
    buoyancy: bool = False


@dataclass(frozen=True)
class Solution:
    """By pipe id: kg/s, Pa lost to friction and fittings, and degC at both ends."""

    flows: dict[str, float]
    drops: dict[str, float]
    temperatures: dict[str, tuple[float, float]]
    return_temperature: float
    reynolds: dict[str, float]


@contextmanager
def laminar_friction() -> Iterator[None]:
    """Use 64/Re below Re 2300, by pandapipes' own Reynolds number. It has no such switch itself."""
    turbulent, turbulent_slope = derivative_calculation.calc_lambda, derivative_calculation.calc_der_lambda

    def factor(*arguments):
        value, reynolds = turbulent(*arguments)
        return np.where(reynolds < LAMINAR_LIMIT, 64 / np.maximum(reynolds, 1e-9), value), reynolds

    def slope(flow, viscosity, bore, roughness, model, value, area, reynolds, lengths):
        slopes = turbulent_slope(flow, viscosity, bore, roughness, model, value, area, reynolds, lengths)
        return np.divide(-value, flow, out=slopes, where=(reynolds < LAMINAR_LIMIT) & (flow != 0))

    with patch.multiple(derivative_calculation, calc_lambda=factor, calc_der_lambda=slope):
        yield


def _add_valve(net, start, end, kv, kv_density):
    """A Kv passes that many m3/h at 1 bar, of water whose density is `kv_density`."""
    speed = kv / 3600 / (math.pi / 4 * VALVE_BORE**2)
    coefficient = 2 * BAR / (kv_density * speed**2)
    pandapipes.create_valve(net, start, end, "ju", VALVE_BORE * 1e3, loss_coefficient=coefficient)


def _build(loop, conditions, same_water):
    mean = loop.mean_temperature
    density = water.density(mean)
    fluid = "water"
    if same_water:
        fluid = pandapipes.create_constant_fluid(
            "uniform water",
            "liquid",
            density=density,
            viscosity=water.viscosity(mean),
            heat_capacity=water.heat_capacity(conditions.supply - loop.drop / 2),
        )
        if conditions.buoyancy:
            by_temperature = pandapipes.call_lib("water").all_properties["density"]
            fluid.add_property("density", by_temperature, warn_on_duplicates=False)
    net = pandapipes.create_empty_network(fluid=fluid)
    supply = conditions.supply + KELVIN

    def junction(height=0.0):
        return pandapipes.create_junction(net, pn_bar=5, tfluid_k=supply, height_m=height)

    outlet, inlet, suction = junction(), junction(), junction()
    nodes, heights = {"heater": outlet}, {"heater": 0.0}
    valves = {circuit.pipe: conditions.valve_kv[name] for name, circuit in loop.circuits.items()}
    for name, pipe in loop.pipes.items():
        height = heights[pipe.start_node] + (pipe.rise if conditions.buoyancy else 0.0)
        if pipe.end_node not in nodes:
            nodes[pipe.end_node], heights[pipe.end_node] = junction(height), height
        end = inlet if pipe.end_node == "heater" else nodes[pipe.end_node]
        if name in valves:
            before_valve = junction(height)
            _add_valve(net, before_valve, end, valves[name], density if same_water else 1000.0)
            end = before_valve
        # With no outer diameter, u refers to the bore. One section is exact: the cooling is exponential.
        pandapipes.create_pipe_from_parameters(
            net,
            nodes[pipe.start_node],
            end,
            length_km=pipe.length / 1e3,
            inner_diameter_mm=pipe.inner_diameter * 1e3,
            k_mm=pipe.roughness * 1e3,
            loss_coefficient=pipe.minor_loss,
            sections=1,
            u_w_per_m2k=pipe.ua / (math.pi * pipe.inner_diameter * pipe.length),
            text_k=(pipe.ambient if pipe.has_own_ambient else conditions.ambient) + KELVIN,
            name=name,
        )
    # `equipment_drop` is a rating at the design flow, so it becomes a fixed resistance.
    _add_valve(net, inlet, suction, loop.volume_flow * 3600 / math.sqrt(loop.equipment_drop / BAR), density)
    pandapipes.create_circ_pump_const_pressure(net, suction, outlet, 5, conditions.head / BAR, t_flow_k=supply)
    return net, inlet


def solve(loop, conditions: Conditions, *, laminar: bool, same_water: bool) -> Solution:
    """`same_water` swaps pandapipes' water for Loopwatch's: one set of properties, to which Kv refers too."""
    net, inlet = _build(loop, conditions, same_water)
    with ExitStack() as stack:
        if laminar:
            stack.enter_context(laminar_friction())
        pandapipes.pipeflow(
            net,
            mode="bidirectional",
            friction_model="colebrook",
            use_numba=False,
            iter=200,
            max_iter_colebrook=200,
            tolerance_colebrook=1e-10,
            tol_p=1e-9,
            tol_m=1e-9,
            tol_T=1e-7,
        )
    found = net.res_pipe.set_index(net.pipe["name"])
    drops = found.dp_friction_loss_bar if conditions.buoyancy else found.p_from_bar - found.p_to_bar
    return Solution(
        flows=found.mdot_from_kg_per_s.to_dict(),
        drops=(drops * BAR).to_dict(),
        temperatures={name: (row.t_from_k - KELVIN, row.t_outlet_k - KELVIN) for name, row in found.iterrows()},
        return_temperature=net.res_junction.t_k[inlet] - KELVIN,
        reynolds=found.reynolds.to_dict(),
    )
