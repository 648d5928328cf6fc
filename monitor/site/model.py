"""One building, as its site file describes it."""

import hashlib
import json
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, PrivateAttr, field_validator

from monitor.site.alerts import Alerts
from monitor.site.assets import Asset, Circuit, Exchanger, Loop, PipeType, Tank
from monitor.site.document import Origin, Place
from monitor.site.fields import Count, Duration, Model, Name, NotNegative, known_zone, positive, suggest
from monitor.site.live import ArrivalKeys
from monitor.site.points import FolderSource, Point, Source
from monitor.site.reports import ScheduledReport
from monitor.site.rules import PROFILES, EffectiveLimits, Limits, Profile

FORMAT = 1


class Energy(Model):
    """`price` is for each kWh bought. A heat pump's `efficiency` is above 100 %."""

    price: NotNegative | None = None
    currency: str | None = None
    efficiency: Annotated[float, positive("fraction")] = 1.0


class Site(Model):
    format: Count = FORMAT
    id: Name
    name: str
    timezone: str
    units: Literal["si", "us"] = "si"
    rules: str | None = None
    limits: Limits = Field(default_factory=Limits)
    keep_readings: Duration | None = None
    storeys: Count | None = None
    energy: Energy = Field(default_factory=Energy)
    sources: tuple[Source, ...] = ()
    points: dict[str, Point] = Field(default_factory=dict)
    pipe_types: dict[str, PipeType] = Field(default_factory=dict)
    loops: tuple[Loop, ...] = ()
    exchangers: tuple[Exchanger, ...] = ()
    tanks: tuple[Tank, ...] = ()
    alerts: Alerts = Field(default_factory=Alerts)
    reports: tuple[ScheduledReport, ...] = ()

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @field_validator("format")
    @classmethod
    def _known_format(cls, number: int) -> int:
        if number != FORMAT:
            raise ValueError(f"there is no format {number}. Write `format: {FORMAT}`")
        return number

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        return known_zone(name)

    @field_validator("rules")
    @classmethod
    def _known_profile(cls, name: str) -> str:
        if name not in PROFILES:
            raise ValueError(f"'{name}' is not a rule profile. {suggest(name, PROFILES)}")
        return name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def path(self) -> Path | None:
        return self._origin.path

    @property
    def profile(self) -> Profile | None:
        return PROFILES[self.rules] if self.rules else None

    @property
    def circuits(self) -> tuple[Circuit, ...]:
        return tuple(circuit for loop in self.loops for circuit in loop.circuits)

    @property
    def assets(self) -> tuple[Loop | Circuit | Exchanger | Tank, ...]:
        return (*self.loops, *self.circuits, *self.exchangers, *self.tanks)

    @property
    def fingerprint(self) -> str:
        """Changes when results may change; not with the site's name, or with where readings and alerts travel."""
        routing = {"column", "source", *ArrivalKeys.model_fields}
        unused: dict[str, Any] = dict.fromkeys(
            ("name", "sources", "alerts", "reports", "pipe_types", "keep_readings"), True
        )
        content = self.model_dump(exclude=unused | {"points": {"__all__": routing}}, exclude_none=True)
        content["limits"] = self.limits_for().model_dump(exclude_none=True)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]

    def where(self, *keys: str | int) -> Place:
        """The file and line of a key, or of its nearest parent that is written. It prints as `site.yaml:12`."""
        return self._origin.place(keys)

    def folder_of(self, source: FolderSource) -> Path:
        folder = Path(source.path)
        at_home = folder.parts[:1] == ("~",)
        return (self.path.parent if self.path else Path()) / (folder.expanduser() if at_home else folder)

    def limits_for(self, asset: Asset | None = None) -> EffectiveLimits:
        """The asset's own limits, over its loop's, the site's, the profile's and the defaults."""
        levels = [self.limits]
        if isinstance(asset, Circuit):
            levels += [loop.limits for loop in self.loops if any(each.id == asset.id for each in loop.circuits)]
        if asset is not None:
            levels.append(asset.limits)
        values = {key: figure.value for key, figure in self.profile.figures.items()} if self.profile else {}
        for level in levels:
            values.update((key, value) for key, value in level if value is not None)
        return EffectiveLimits.model_validate(values)
