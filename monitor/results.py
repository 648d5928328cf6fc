"""What the comparison returns, the store keeps and the pages show. Times are UTC milliseconds."""

from dataclasses import dataclass, field
from typing import Literal

from monitor.readings import MINUTE, Floats, Times

Kind = str
"""The name of a kind of asset, such as "loop"."""
Status = Literal["fault", "inconclusive", "no_data", "ok"]
Severity = Literal["critical", "warning"]

SLOT = 30 * MINUTE
"""The length of one row of a trace. Slots start on whole and half hours of UTC."""


@dataclass(frozen=True)
class Finding:
    """One fault on one asset. Asset, code, subject and start identify it."""

    asset: str
    code: str
    subject: str
    """The point or rule it is about, where an asset can have several findings of one code; else empty."""
    severity: Severity
    start: int
    """When the fault began, as far as the readings show."""
    opened: int
    """When the readings first sufficed to raise it."""
    end: int | None
    message: str
    """Measured against expected, in the site's units."""
    causes: tuple[str, ...] = ()
    check_first: str = ""
    excess_kwh_year: float | None = None
    excess_cost_year: float | None = None
    closed: int | None = None
    """When the readings sufficed to close it; never before `end`."""

    @property
    def rank(self) -> tuple[bool, bool, float, int]:
        """Sorts open before closed, then by health risk, then by cost."""
        return (self.end is not None, self.severity != "critical", -(self.excess_kwh_year or 0.0), self.start)


@dataclass(frozen=True)
class Trace:
    """An asset's figures over time, one row a slot; NaN where a figure is unknown."""

    times: Times
    """Each slot's start."""
    columns: dict[str, Floats]
    """Names end in their unit, as the JSON keys do."""


@dataclass(frozen=True)
class Verdict:
    """An asset's state at the end of a period."""

    id: str
    kind: Kind
    status: Status
    metrics: dict[str, float | None]
    """Over the whole period's usable data."""
    latest: dict[str, float | None] = field(default_factory=dict)
    """The figures on which the status rests: those of the period's last day with usable data."""
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    left_out_pct: dict[str, float] = field(default_factory=dict)
    """The share of the period that was not usable, by reason."""
    last_reading: int | None = None


@dataclass(frozen=True)
class Checkpoint:
    """All that the comparison must remember to carry on from `time` as if it had never stopped."""

    time: int
    state: str
    """JSON; only the comparison reads it."""


@dataclass(frozen=True)
class Judgement:
    start: int | None
    end: int | None
    """The period judged; None where there were no readings and no period was given."""
    verdicts: tuple[Verdict, ...]
    traces: dict[str, Trace]
    """By asset id."""
    checkpoints: tuple[Checkpoint, ...] = ()
    expects_urgent: bool = field(default=False, compare=False)
    """Whether the last readings show water too cool or too hot, or a stopped pump, that is no finding yet."""
