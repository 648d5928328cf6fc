"""A clean exchanger at flows other than its rating's."""

from dataclasses import dataclass

from monitor.design.exchangers import ExchangerDesign
from monitor.errors import InputError
from monitor.physics import water

_USUAL_RATIOS = ((1.0, 1.0), (0.75, 0.75), (0.5, 0.5), (0.25, 0.25), (1.0, 0.5), (0.5, 1.0))
_LARGEST_RATIO = 100.0


@dataclass(frozen=True)
class PartLoad:
    """Flows as ratios to design and in kg/s; W/K, W and degC. The inlets are those of the design."""

    hot_ratio: float
    cold_ratio: float
    hot_flow: float
    cold_flow: float
    ua: float
    duty: float
    hot_out: float
    cold_out: float


def part_load(exchanger: ExchangerDesign, hot_ratio: float, cold_ratio: float) -> PartLoad:
    if not all(0 < ratio <= _LARGEST_RATIO for ratio in (hot_ratio, cold_ratio)):
        raise InputError(f"Each flow must be above zero, and at most {_LARGEST_RATIO:g} times the design flow.")
    hot, cold = exchanger.hot_flow * hot_ratio, exchanger.cold_flow * cold_ratio
    hot_out, cold_out = map(float, exchanger.expected_outlets(hot, cold, exchanger.hot_in, exchanger.cold_in))
    duty = hot * water.heat_capacity((exchanger.hot_in + exchanger.hot_out) / 2) * (exchanger.hot_in - hot_out)
    return PartLoad(hot_ratio, cold_ratio, hot, cold, float(exchanger.expected_ua(hot, cold)), duty, hot_out, cold_out)


def usual_part_loads(exchanger: ExchangerDesign) -> tuple[PartLoad, ...]:
    return tuple(part_load(exchanger, *ratios) for ratios in _USUAL_RATIOS)
