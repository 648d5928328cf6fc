"""The keys that every live point may have, and the rules between a point and its source."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import field_validator

from monitor.site import bacnet, modbus, mqtt
from monitor.site.fields import Model, single
from monitor.site.units import parse_number

PUSH_SOURCE = "http"
"""The source that pushed readings are shown under. Every site has it."""

_OWN_KEYS = {
    "mqtt": mqtt.ROUTING_KEYS,
    "modbus": modbus.ROUTING_KEYS,
    "bacnet": (*bacnet.ROUTING_KEYS, "on_states", "ignore_units"),
}


class LiveKeys(Model):
    scale: float = 1.0
    fault_codes: tuple[float, ...] = ()

    @field_validator("scale", mode="before")
    @classmethod
    def _multiplier(cls, value: Any) -> float:
        if not (number := parse_number(single(value))):
            raise ValueError("a scale of 0 would make every reading 0. Give the multiplier, such as 0.1")
        return number

    @field_validator("fault_codes", mode="before")
    @classmethod
    def _codes(cls, value: Any) -> list[float]:
        codes = [single(code).strip() for code in (value if isinstance(value, list | tuple) else [value])]
        return [int(code, 16) if re.fullmatch("0[xX][0-9a-fA-F]{1,16}", code) else parse_number(code) for code in codes]


class ArrivalKeys(LiveKeys, bacnet.BacnetKeys, modbus.ModbusKeys, mqtt.MqttKeys):
    """Every key that says how a live reading arrives. None of them changes a result."""


def point_mistakes(point: Mapping[str, Any], source: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each key at fault and its message, from the file's plain data. `source` is empty where the point names none."""
    kind = source.get("type")
    if kind == "mqtt" and not point.get("topic"):
        yield "topic", "missing. A point of an MQTT source needs its `topic`"
    elif kind == "modbus":
        yield from modbus.point_mistakes(point, source)
    elif kind == "bacnet":
        yield from bacnet.missing_keys(point).items()
    if source and kind not in ("folder", *_OWN_KEYS):  # the source's own mistake is reported
        return
    for owner, keys in _OWN_KEYS.items():
        for key in sorted(keys):
            if owner != kind and point.get(key) is not None:
                yield key, f"only a point of a source with `type: {owner}` has this. Name one in `source`, or remove it"
    for key in LiveKeys.model_fields:
        if kind not in _OWN_KEYS and point.get(key) is not None:
            yield key, "only a point of an MQTT, Modbus or BACnet source has this. Name one in `source`, or remove it"
