"""The kinds of value in a site file. Text is parsed with its unit; a Python number is taken as SI already."""

import difflib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Annotated, Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator
from pydantic_core import PydanticCustomError

from monitor.model.units import parse_number, parse_quantity, split_quantity

_CHOICES_SHOWN = 25  # in one message; engineering judgement


def suggest(word: object, choices: Iterable[str], otherwise: str = "None is defined") -> str:
    by_lower = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(str(word).lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[close[0]]}'?"
    names = list(by_lower.values())
    shown = ", ".join(names[:_CHOICES_SHOWN]) + (", ..." if len(names) > _CHOICES_SHOWN else "")
    return f"Use one of: {shown}" if names else otherwise


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        """A key with no value counts as absent. An unknown key gets the known ones, for the suggestion."""
        if not isinstance(data, dict):
            return data
        keys = written_keys(cls)
        return {
            key: value if key in keys else KnownKeys(keys)
            for key, value in data.items()
            if value is not None or key not in keys
        }

    def model_post_init(self, _context: Any, /) -> None:
        """Models given the same keys share one set of them, which saves a quarter of a large site's memory."""
        object.__setattr__(self, "__pydantic_fields_set__", _shared(frozenset(self.model_fields_set)))


@lru_cache(1024)
def _shared(keys: frozenset[str]) -> set[str]:
    return set(keys)


@dataclass(frozen=True)
class KnownKeys:
    keys: tuple[str, ...]


@cache
def written_keys(model: type[BaseModel]) -> tuple[str, ...]:
    return tuple(field.alias or name for name, field in model.model_fields.items())


def single(value: object) -> str:
    if isinstance(value, dict | list | tuple) or value is None:
        raise PydanticCustomError("string_type", "not a single value")
    return str(value)


def _checked(dimension: str | None, allowed: Callable[[float], bool], rule: str) -> BeforeValidator:
    def parse(value: object) -> float:
        if isinstance(value, int | float):
            number = float(value)
        else:
            number = parse_quantity(single(value), dimension) if dimension else parse_number(single(value))
        if not (math.isfinite(number) and allowed(number)):
            raise ValueError(f"'{value}' is not possible. It must be {rule}")
        return number

    return BeforeValidator(parse)


def positive(dimension: str | None) -> BeforeValidator:
    return _checked(dimension, lambda number: number >= 1e-12, "above zero")


def not_negative(dimension: str | None) -> BeforeValidator:
    return _checked(dimension, lambda number: number >= 0, "zero or more")


class Flow(NamedTuple):
    """In kg/s where `by_mass`, else in m3/s."""

    value: float
    by_mass: bool = False


def _flow(value: object) -> Flow:
    if isinstance(value, Flow):
        return value
    number, dimension = split_quantity(single(value), "volume_flow", "mass_flow")
    if number <= 0:
        raise ValueError(f"'{value}' is not possible. It must be above zero")
    return Flow(number, dimension == "mass_flow")


def _name(value: object) -> str:
    text = single(value)
    if not text.strip() or not text.isprintable() or len(text) > 200:
        raise ValueError("not a usable name. Write 1 to 200 printable characters on one line")
    return text


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
        by_city = [zone for zone in zones if zone.lower().endswith("/" + name.lower().replace(" ", "_"))]
        hint = suggest(by_city[0] if by_city else name, zones)
        if not hint.endswith("?"):
            hint = "Use an IANA name such as America/Toronto, Europe/Berlin or UTC"
        raise ValueError(f"'{name}' is not a time zone. {hint}") from None
    return name


Name = Annotated[str, BeforeValidator(_name)]
DesignFlow = Annotated[Flow, BeforeValidator(_flow)]
WaterTemperature = Annotated[
    float, _checked("temperature", lambda t: 0 <= t <= 200, "between 0 and 200 degC (32 and 392 degF)")
]
AirTemperature = Annotated[
    float, _checked("temperature", lambda t: -70 <= t <= 100, "between -70 and 100 degC (-94 and 212 degF)")
]
Difference = Annotated[float, positive("difference")]
Length = Annotated[float, positive("length")]
Thickness = Annotated[float, not_negative("length")]
Height = Annotated[float, _checked("length", lambda _: True, "finite")]
Area = Annotated[float, positive("area")]
Volume = Annotated[float, positive("volume")]
Power = Annotated[float, positive("power")]
Pressure = Annotated[float, not_negative("pressure")]
Velocity = Annotated[float, positive("velocity")]
Duration = Annotated[float, positive("duration")]
Conductivity = Annotated[float, positive("conductivity")]
Film = Annotated[float, positive("film")]
Percentage = Annotated[float, positive("fraction")]
Efficiency = Annotated[float, _checked("fraction", lambda share: 0 < share <= 1, "above 0 % and at most 100 %")]
Share = Annotated[float, _checked(None, lambda share: 0 <= share <= 1, "between 0 and 1")]
Positive = Annotated[float, positive(None)]
NotNegative = Annotated[float, not_negative(None)]
Count = Annotated[int, _checked(None, lambda count: count >= 0 and count.is_integer(), "a whole number")]
Port = Annotated[int, _checked(None, lambda port: 0 < port < 65536 and port.is_integer(), "from 1 to 65535")]


def as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value
