"""The unit that a message states for a value, and the value in the point's unit."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from monitor.model.unit_table import find_unit
from monitor.sources.live import Sample, scale_and_check
from monitor.sources.mqtt.keys import MqttPoint

Trail = Sequence[tuple[object, str | int]]  # each object or list on the way to a value, with the key taken from it

# Keys are compared in lower case, with only their letters and digits.
_UNIT_KEYS = ("unit", "units", "uom", "unitofmeasurement", "unitofmeasure", "u")  # `u` is SenML's
_VALUE_KEYS = ("value", "val", "v", "state", "reading")
_KEYS_BY_DIMENSION = {"temperature": ("tempunit", "temperatureunit"), "pressure": ("pressureunit",)}  # as in Tasmota
_SPELLINGS = {"cel": "degC", "celsius": "degC", "fahrenheit": "degF", "kelvin": "K"}
_LONGEST_UNIT = 30  # characters
_SMALLEST_TIME = 1e9  # seconds since 1970, in 2001


class StatedUnit(NamedTuple):
    text: str
    certain: bool = True  # false if it stands beside several numbers, and may be another one's


def known_unit(text: str) -> str | None:
    unit = find_unit(_SPELLINGS.get(text.lower(), text)) if 0 < len(text) < _LONGEST_UNIT else None
    return unit.name if unit else None


def _plain(key: object) -> str:
    return re.sub("[^a-z0-9]", "", str(key).lower())


def _text_under(holder: object, keys: Sequence[str]) -> str | None:
    items = holder.items() if isinstance(holder, dict) else ()
    texts = {_plain(key): value.strip() for key, value in items if isinstance(value, str)}
    return next((texts[key] for key in keys if texts.get(key)), None)


def may_state_a_unit(data: object) -> bool:
    """Asked once for a message, which spares each of its values the search."""
    holders = [data]
    while holders:
        holder = holders.pop()
        items = holder.items() if isinstance(holder, dict) else enumerate(holder) if isinstance(holder, list) else ()
        for key, value in items:
            if isinstance(value, dict | list):
                holders.append(value)
            elif isinstance(value, str) and (_plain(key) in _UNIT_KEYS or _plain(key).endswith(("unit", "units"))):
                return True
    return False


def unit_near(trail: Trail, point: MqttPoint) -> StatedUnit | None:
    """The nearest to the value wins."""
    if not trail or not (own := find_unit(point.unit or "")):
        return None
    holder, key = next(((each, key) for each, key in reversed(trail) if isinstance(each, dict)), ({}, ""))
    for_dimension = _KEYS_BY_DIMENSION.get(own.dimension, ())
    if text := _text_under(holder, (f"{_plain(key)}unit", f"{_plain(key)}units", *for_dimension)):
        return StatedUnit(text)
    # Home Assistant keeps the unit of `state` under `attributes`.
    attributes = holder.get("attributes") if key == "state" else None
    if text := _text_under(holder, _UNIT_KEYS) or _text_under(attributes, _UNIT_KEYS):
        others = [value for name, value in holder.items() if name != key and type(value) in (int, float)]
        return StatedUnit(text, _plain(key) in _VALUE_KEYS or all(value >= _SMALLEST_TIME for value in others))
    for outer, _ in reversed(trail):
        if text := _text_under(outer, for_dimension):
            return StatedUnit(text)
    # A unit further out may belong to anything. It counts only if it could be this value's.
    for outer, _ in reversed(trail):
        unit = find_unit(known_unit(_text_under(outer, _UNIT_KEYS) or "") or "")
        if unit and unit.dimension == own.dimension:
            return StatedUnit(unit.name, certain=False)
    return None


def in_point_unit(value: float, stated: StatedUnit, point: MqttPoint) -> float:
    """Still before `scale` and `fault_codes`. Raises `ValueError`, with what to tell the user."""
    theirs, own = find_unit(known_unit(stated.text) or ""), find_unit(point.unit or "")
    way_out = "If that is not this value's unit, give the point a `unit_field`, or `unit_field: none`."
    if theirs is None:
        raise ValueError(f"The message gives the unit '{stated.text}', which is not known. {way_out}")
    if theirs == own:
        return value
    differs = f"The value is in {theirs.name}, but the point is in {point.unit or 'no unit'}."
    if own is None or own.dimension != theirs.dimension or not stated.certain:
        raise ValueError(f"{differs} {way_out}")
    factor = theirs.scale / own.scale
    if point.scale != 1:
        if theirs.zero == own.zero and math.isclose(point.scale, factor, rel_tol=1e-3):
            return value  # the scale is this conversion
        raise ValueError(f"{differs} It is not converted, since the point's `scale` may be meant to do that.")
    if scale_and_check(point, Sample(value)).value is None:
        return value  # a fault code must stay recognisable
    return float(f"{(value - theirs.zero) * factor + own.zero:.12g}")
