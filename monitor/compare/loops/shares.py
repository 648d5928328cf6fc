"""The flow that each circuit's temperature implies, and what an uneven split does to the loop's apparent loss."""

from dataclasses import dataclass

import numpy as np

from monitor.compare.grid import slot_ends
from monitor.compare.loops.plant import Plant, Trusted, cooling
from monitor.compare.loops.steady import Steady
from monitor.design import LoopDesign, pipe_flows, solve_temperatures
from monitor.readings import Floats

_ROUNDS = 16
_LEAST_COOLING = 0.002


@dataclass(frozen=True)
class Shares:
    """By slot, and by circuit id."""

    share: dict[str, Floats]
    """Flow over what the circuit's design part of the loop's flow would be."""
    own_cooling: dict[str, Floats]
    """The part of its cooling that its own flow governs. The smaller it is, the less its sensor can tell."""
    cooling_ratio: dict[str, Floats]
    """Its cooling over the design's."""
    hidden: Floats
    """The loop's true UA over the apparent one: cold pipes lose less, so an uneven split hides loss."""


def _design_cooling(design: LoopDesign, flows: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Of each circuit, and of the whole loop, with the design's supply and room."""
    found = solve_temperatures(design, design.supply, design.ambient, flows)
    ends = np.array([*found.circuits.values(), found.return_temperature])
    lost = np.log((design.supply - design.ambient) / np.maximum(ends - design.ambient, 0.5))
    return np.maximum(lost[:-1], _LEAST_COOLING), np.maximum(lost[-1], _LEAST_COOLING)


def find_shares(plant: Plant, readings: Trusted, steady: Steady) -> Shares:
    design, network = plant.design, plant.design.network
    slots = len(slot_ends(readings.supply))
    if network is None or not any(np.isfinite(values).any() for values in readings.ends.values()):
        unknown = dict.fromkeys(design.circuits, np.full(slots, np.nan))
        return Shares(unknown, unknown, unknown, np.ones(slots))

    names = list(design.circuits)
    planned = np.array([[design.circuits[name].mass_flow] for name in names])
    carried = pipe_flows(design, dict(zip(names, np.eye(len(names)), strict=True)))
    serves = np.array([carried[pipe] for pipe in network.feeder])
    conductance = np.array([[design.pipes[pipe].ua / plant.heat_capacity] for pipe in network.feeder])
    at_design, loop_at_design = _design_cooling(design, dict(zip(names, planned, strict=True)))

    def window(outlet: Floats) -> Floats:
        return np.maximum(steady.window(cooling(steady.sent, outlet, plant.ambient.values)), _LEAST_COOLING)

    ratio = np.array([window(readings.ends[name]) for name in names]) / at_design
    target = ratio * (serves.T @ (conductance / (serves @ planned)))
    by_return = loop_at_design / window(readings.back)
    # Flows here are those that would cool design pipes as measured; a circuit with no sensor takes the loop's pace.
    pace = np.where(np.isnan(by_return), np.nan_to_num(steady.window(readings.flow), nan=1.0), by_return)
    flows = planned * np.maximum(pace, 0.01)
    for _ in range(_ROUNDS):
        modelled = serves.T @ (conductance / (serves @ flows))
        flows = np.minimum(flows * np.nan_to_num(modelled / target, nan=1.0), 4 * planned * np.maximum(pace, 1.0))
    own = flows * (serves.T @ (conductance / (serves @ flows) ** 2))

    by_sum = flows.sum(axis=0) / planned.sum()
    # A small error on a far circuit inflates the sum, and would make all the others look starved.
    share = np.where(np.isnan(ratio), np.nan, flows / planned / np.fmin(by_sum, by_return))
    even = _design_cooling(design, dict(zip(names, planned * by_sum, strict=True)))[1]
    uneven = _design_cooling(design, dict(zip(names, flows, strict=True)))[1]
    return Shares(
        dict(zip(names, share, strict=True)),
        dict(zip(names, own, strict=True)),
        dict(zip(names, ratio, strict=True)),
        np.clip(even / uneven, 1.0, 2.0),
    )
