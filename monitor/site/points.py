"""Measured points, and the sources that deliver them."""

import re
from typing import Annotated, Any, Literal, NamedTuple, cast

from pydantic import Field, ValidationInfo, field_validator

from monitor.site.bacnet import BacnetSource
from monitor.site.fields import Duration, Model, Name, Positive, Volume, known_zone, single, suggest
from monitor.site.live import ArrivalKeys
from monitor.site.modbus import ModbusSource
from monitor.site.mqtt import MqttSource
from monitor.site.unit_table import UNITS
from monitor.site.units import Values, canonical_unit, split_quantity

Quantity = Literal["temperature", "volume_flow", "mass_flow", "counter", "status", "other"]


def quantity_of(unit: str | None) -> Quantity:
    if unit is None:
        return "status"
    dimension = UNITS[unit].dimension
    if dimension in ("volume", "pulses"):
        return "counter"
    return cast(Quantity, dimension) if dimension in ("temperature", "volume_flow", "mass_flow") else "other"


class Accuracy(NamedTuple):
    """A bound on the error: a fraction of the reading where `relative`, else K or an SI flow."""

    value: float
    relative: bool = False


def _error_dimension(info: ValidationInfo) -> str:
    if info.data["unit"] is None:
        raise ValueError(f"a point with no unit is on or off, and has no {info.field_name}. Give the point a `unit`")
    if quantity_of(info.data["unit"]) == "counter":
        return "volume_flow"
    dimension = UNITS[info.data["unit"]].dimension
    return "difference" if dimension == "temperature" else dimension


class Point(ArrivalKeys):
    id: Name
    column: str
    source: Name | None = None
    unit: str | None = None
    accuracy: Accuracy | None = None
    offset: float = 0.0
    logging: Literal["interval", "on-change"] = "interval"
    hold: Duration | None = None
    mounting: Literal["immersion", "surface"] = "immersion"
    position: Literal["inlet", "outlet"] = "inlet"
    per_pulse: Volume | None = Field(default=None, validate_default=True)
    wraps_at: Positive | None = None

    @field_validator("per_pulse", "wraps_at")
    @classmethod
    def _only_for_counters(cls, value: float | None, info: ValidationInfo) -> float | None:
        if "unit" not in info.data:
            return value
        unit = info.data["unit"]
        if info.field_name == "per_pulse" and (unit == "pulses") != (value is not None):
            raise ValueError("`unit: pulses` and `per_pulse` go together. Give both, as in `per_pulse: 10 L`")
        if value is not None and quantity_of(unit) != "counter":
            raise ValueError("only a counter wraps. Give the point a unit such as m3, L or pulses")
        return value

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, text: str) -> str:
        if unit := canonical_unit(text):
            return unit
        usual = ("degC", "degF", "L/min", "L/h", "L/s", "m3/h", "gpm", "kg/h", "kg/s", "kW", "%")
        raise ValueError(f"'{text}' is not a known unit (an on/off point has none). {suggest(text, usual)}")

    @field_validator("accuracy", mode="before")
    @classmethod
    def _accuracy(cls, value: Any, info: ValidationInfo) -> Accuracy | None:
        if isinstance(value, Accuracy):
            return value
        if "unit" not in info.data:  # the unit's own mistake is reported
            return None
        dimension = _error_dimension(info)
        dimensions = (dimension,) if dimension == "difference" else ("fraction", dimension)
        bound, found = split_quantity(single(value).removeprefix("±").removeprefix("+/-"), *dimensions)
        if bound < 0:
            raise ValueError(f"'{value}' is not possible. It must be zero or more")
        return Accuracy(bound, found == "fraction")

    @field_validator("offset", mode="before")
    @classmethod
    def _offset(cls, value: Any, info: ValidationInfo) -> float:
        if isinstance(value, int | float):
            return value
        return split_quantity(single(value), _error_dimension(info))[0] if "unit" in info.data else 0.0

    @property
    def quantity(self) -> Quantity:
        return quantity_of(self.unit)

    def to_si(self, values: Values) -> Values:
        """From the point's own unit. The calibration `offset` is not applied."""
        if self.unit is None:
            return values
        unit = UNITS[self.unit]
        return cast(Values, (cast(Any, values) - unit.zero) * unit.scale)

    def from_si(self, values: Values) -> Values:
        if self.unit is None:
            return values
        unit = UNITS[self.unit]
        return cast(Values, cast(Any, values) / unit.scale + unit.zero)


class FolderSource(Model):
    """`path` is as written; `Site.folder_of` resolves it. The keys from `timezone` on say how to read its files."""

    id: Name
    type: Literal["folder"] = "folder"
    path: Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$")]
    every: Duration = 60.0
    pattern: Name | None = None
    timezone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Name | None = None
    sheet: Name | None = None

    @field_validator("pattern")
    @classmethod
    def _file_names_only(cls, pattern: str) -> str:
        if "/" in pattern or "\\" in pattern:
            raise ValueError(f"'{pattern}' names a folder. Put that in `path`, and match file names here: \"*.csv\"")
        return pattern

    @field_validator("timezone")
    @classmethod
    def _zone_or_offset(cls, name: str) -> str:
        return name if re.fullmatch(r"UTC[+-](0\d|1[0-4]):[0-5]\d", name) else known_zone(name)

    @field_validator("date_order", "decimal", mode="before")
    @classmethod
    def _as_word(cls, value: object) -> str:
        word = single(value).lower()
        return {".": "point", ",": "comma"}.get(word, word)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            b"0000".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not a text encoding. Use one such as utf-8, utf-16 or cp1252") from None
        return name


LiveSource = MqttSource | ModbusSource | BacnetSource
Source = Annotated[FolderSource | LiveSource, Field(discriminator="type")]
