"""Keeps alerts, their history, and the maintenance windows that people start."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NotRequired, TypedDict

from sqlalchemy import ColumnElement, Connection, Table, bindparam, case, exists, func, insert, select, update

from monitor.alerts.tables import alert_events, alert_watches, alerts, incident_alerts, incidents, maintenance_windows
from monitor.judging.queries import findings_in
from monitor.judging.tables import findings, judging, verdicts
from monitor.results import Finding, Severity
from monitor.site.renames import IdKind
from monitor.store import bulk, writing
from monitor.store.database import Database
from monitor.store.store import Store

State = Literal["open", "acknowledged", "shelved", "resolved", "withdrawn"]
ACTIVE: tuple[State, ...] = ("open", "acknowledged", "shelved")
EventKind = Literal[
    "opened", "notified", "reminded", "escalated", "acknowledged", "shelved", "unshelved", "note", "reopened",
    "resolved", "withdrawn", "assigned", "repaired", "verified", "still_faulty",
]  # fmt: skip
_LARGEST_KEY = 2**63 - 1  # Of a 64-bit column.


def _since_an_active_alert(table: Table) -> ColumnElement[bool]:
    active = alerts.alias()
    same_kind = (active.c[name] == table.c[name] for name in ("site", "asset", "code", "subject"))
    return exists().where(*same_kind, active.c.state.in_(ACTIVE), active.c.started <= table.c.started)


def _under_its_cause() -> ColumnElement[bool]:
    cause, link = alerts.alias(), incident_alerts.c
    joined = (link.alert == alerts.c.key, link.incident == incidents.c.key, incidents.c.cause == cause.c.key)
    as_urgent = (cause.c.severity == "critical") | (alerts.c.severity != "critical")
    return exists().where(*joined, cause.c.key != alerts.c.key, cause.c.state == alerts.c.state, as_urgent)


STANDS_ALONE = ~_under_its_cause()
"""An alert is listed and counted with its incident's cause, unless it is more urgent, or stands otherwise."""

# Those that run for every site each minute are built once.
_FINDING, _WATCH, _WINDOW = findings.c, alert_watches.c, maintenance_windows.c
_FINDINGS = select(findings).filter_by(site=bindparam("of"))
_CURRENT_FINDINGS = _FINDINGS.where(_FINDING.closed.is_(None) | _since_an_active_alert(findings))
_FINDINGS_CHECKSUM = select(
    *(func.sum(_FINDING[name]) for name in ("key", "started", "ended", "closed")), func.count()
).where(_FINDING.site == bindparam("of"))
_ALERTS = select(alerts).filter_by(site=bindparam("of")).order_by(alerts.c.key)
_CURRENT_ALERTS = _ALERTS.where(
    (alerts.c.asset == "") | _since_an_active_alert(alerts) | (alerts.c.resolved > bindparam("after"))
)
_CHANGE_WATCH = update(alert_watches).filter_by(site=bindparam("of"))
# The update takes the row's lock. Without a revision the site is due, unless `finish` says otherwise.
_LOCK_SITE = _CHANGE_WATCH.values(turn=_WATCH.turn + 1, revision=None).returning(_WATCH.turn, _WATCH.memory)
_UP_TO_DATE = "SELECT site, revision FROM alert_watches WHERE site {} AND (wake IS NULL OR wake > ?)"
_HOLD_RESULTS = select(judging.c.revision).filter_by(site=bindparam("of")).with_for_update(read=True)
_LAST_JUDGED = select(verdicts.c.asset, verdicts.c.last_reading).filter_by(site=bindparam("of"))
# Open before handled before ended; while they last, critical first; then newest first.
MOST_URGENT_FIRST = (
    case((alerts.c.state == "open", 0), (alerts.c.state.in_(ACTIVE), 1), else_=2),
    ((alerts.c.severity == "critical") & alerts.c.state.in_(ACTIVE)).desc(),
    alerts.c.started.desc(),
    alerts.c.key.desc(),
)
_WINDOWS = select(maintenance_windows).where(_WINDOW.site.in_(bindparam("sites")), _WINDOW.ends > bindparam("now"))


@dataclass
class Alert:
    """`started` and `ended` are the fault's times in the readings; the other times are the service's."""

    site: str
    asset: str
    """Empty for a silent source, whose id is then the subject."""
    code: str
    subject: str
    severity: Severity
    message: str
    causes: list[str]
    check_first: str
    started: int
    ended: int | None
    raised: int
    state: State = "open"
    key: int = 0
    resolved: int | None = None
    """When it was resolved or withdrawn."""
    acknowledged_by: str | None = None
    acknowledged_at: int | None = None
    shelved_until: int | None = None
    confirmed: int | None = None
    """When the readings sufficed to raise its latest finding."""
    announced: int | None = None
    """When its opening went to the outbox; None until then."""
    reminded: int | None = None
    escalated: bool = False
    told: list[str] = field(default_factory=list)
    """The channels that were told of it, and not yet of its end."""

    @property
    def active(self) -> bool:
        return self.state in ACTIVE

    @property
    def start(self) -> int:
        return self.started

    @property
    def end(self) -> int | None:
        return self.ended


@dataclass(frozen=True)
class AlertEvent:
    time: int
    kind: EventKind
    user: str | None = None
    """None where the service did it."""
    note: str = ""
    notice: str | None = None
    channels: tuple[str, ...] = ()
    """The notice that was queued with it, and for whom."""


@dataclass(frozen=True)
class Window:
    """A maintenance window. No `assets` means the whole site. Those of the site file have no key and no user."""

    site: str
    start: int
    end: int
    assets: tuple[str, ...] = ()
    note: str = ""
    user: str | None = None
    key: int | None = None


class SiteAlerts:
    """One site's alerts inside a transaction. No other can change them until it ends."""

    def __init__(self, connection: Connection, site_id: str) -> None:
        self.connection = connection
        self._site = site_id
        self._ours = {"of": site_id}
        if (watch := connection.execute(_LOCK_SITE, self._ours).first()) is None:
            writing.add_site(connection, site_id)
            bulk.insert_if_absent(connection, alert_watches, site=site_id, turn=0, memory={})
            watch = connection.execute(_LOCK_SITE, self._ours).one()
        self.update_number: int = watch.turn
        self.memory: AlertMemory = watch.memory

    def finish(self, revision: int, wake: int | None) -> None:
        """Keep `memory`, and leave the site alone until its results change or it is `wake`."""
        self.connection.execute(
            _CHANGE_WATCH, {**self._ours, "revision": revision, "wake": wake, "memory": self.memory}
        )

    def keep_memory(self) -> None:
        """Keep `memory`, and leave the site due for an update."""
        self.connection.execute(_CHANGE_WATCH, {**self._ours, "memory": self.memory})

    def hold_results(self, revision: int) -> bool:
        """Whether the results are still at this revision. If so, they stay there for the transaction."""
        return (self.connection.scalar(_HOLD_RESULTS, self._ours) or 0) == revision

    def findings(self, *, current: bool = False) -> list[Finding]:
        """With `current`, only the open ones and those that an active alert stands for or comes before."""
        by_asset = findings_in(self.connection.execute(_CURRENT_FINDINGS if current else _FINDINGS, self._ours))
        return [finding for of_asset in by_asset.values() for finding in of_asset]

    def outline(self, version: str) -> list[str | int]:
        """The version and a checksum, which changes whenever a finding comes, goes, ends or moves."""
        return [version, *(int(total or 0) for total in self.connection.execute(_FINDINGS_CHECKSUM, self._ours).one())]

    def last_judged(self) -> dict[str, int]:
        """The time of each asset's last judged reading."""
        rows = self.connection.execute(_LAST_JUDGED, self._ours).all()
        return {asset: time for asset, time in rows if time is not None}

    def all(self) -> list[Alert]:
        return [Alert(**row._asdict()) for row in self.connection.execute(_ALERTS, self._ours)]

    def current(self, resolved_after: int) -> list[Alert]:
        """The active ones and any later ones of their kind, those of sources, and those resolved after a time."""
        rows = self.connection.execute(_CURRENT_ALERTS, {**self._ours, "after": resolved_after})
        return [Alert(**row._asdict()) for row in rows]

    def get(self, key: int) -> Alert | None:
        return _one(self.connection, self._site, key)

    def save(self, alert: Alert, *events: AlertEvent) -> None:
        """A new alert gets its key here, and an incident of its own."""
        values = {name: value for name, value in vars(alert).items() if name != "key"}
        if alert.key:
            self.connection.execute(update(alerts).filter_by(key=alert.key).values(values))
        else:
            alert.key = self.connection.execute(insert(alerts).returning(alerts.c.key), values).scalar_one()
            self.connection.execute(insert(incident_alerts), {"alert": alert.key, "incident": self.add_incident(alert)})
        for event in events:
            row = {"alert": alert.key, "time": event.time, "kind": event.kind, "actor": event.user, "note": event.note}
            self.connection.execute(insert(alert_events), row | {"notice": event.notice, "channels": event.channels})

    def add_incident(self, cause: Alert) -> int:
        row = {"site": self._site, "cause": cause.key}
        return int(self.connection.execute(insert(incidents).returning(incidents.c.key), row).scalar_one())

    def windows(self, now: int) -> list[Window]:
        return _windows(self.connection, [self._site], now)

    def add_window(self, window: Window) -> int:
        row = {"starts": window.start, "ends": window.end, "assets": window.assets, "actor": window.user}
        statement = insert(maintenance_windows).values(site=self._site, note=window.note, **row)
        return int(self.connection.execute(statement.returning(maintenance_windows.c.key)).scalar_one())

    def end_window(self, key: int, now: int) -> None:
        self.connection.execute(update(maintenance_windows).filter_by(site=self._site, key=key).values(ends=now))


class AlertStore:
    def __init__(self, store: Store) -> None:
        self._database = store.database

    @contextmanager
    def change(self, site_id: str) -> Iterator[SiteAlerts]:
        with self._database.write() as connection:
            yield SiteAlerts(connection, site_id)

    def up_to_date(self, site_ids: Collection[str], now: int) -> dict[str, int | None]:
        """The sites with no timer run out, each with the revision of the results that its alerts reflect."""
        with self._database.read() as connection:
            return dict(bulk.fetch_among(connection, _UP_TO_DATE, [site_ids, int(now)]))

    def find(
        self, site_ids: Collection[str], filters: dict[str, Collection[str]], limit: int, offset: int
    ) -> tuple[list[Alert], int]:
        """A page, and the number of all. `filters` holds the values allowed in a column; none allows all."""
        columns = alerts.c
        wanted = [columns.site.in_(site_ids), *(columns[name].in_(among) for name, among in filters.items() if among)]
        query = select(alerts).where(*wanted).order_by(*MOST_URGENT_FIRST)
        with self._database.read() as connection:
            total = connection.execute(select(func.count()).select_from(alerts).where(*wanted)).scalar_one()
            rows = connection.execute(query.limit(min(limit, total)).offset(min(offset, total)))
            return [Alert(**row._asdict()) for row in rows], total

    def with_history(self, site_id: str, key: int) -> tuple[Alert, tuple[AlertEvent, ...]] | None:
        with self._database.read() as connection:
            if (alert := _one(connection, site_id, key)) is None:
                return None
            rows = connection.execute(select(alert_events).filter_by(alert=key).order_by(alert_events.c.key))
            return alert, tuple(
                AlertEvent(row.time, row.kind, row.actor, row.note, row.notice, tuple(row.channels)) for row in rows
            )

    def windows(self, site_ids: Collection[str], now: int) -> list[Window]:
        """Those that have not ended."""
        with self._database.read() as connection:
            return _windows(connection, site_ids, now)


def _one(connection: Connection, site_id: str, key: int) -> Alert | None:
    if not 0 < key <= _LARGEST_KEY:
        return None
    row = connection.execute(select(alerts).filter_by(site=site_id, key=key)).first()
    return None if row is None else Alert(**row._asdict())


def _windows(connection: Connection, site_ids: Collection[str], now: int) -> list[Window]:
    rows = connection.execute(_WINDOWS, {"sites": list(site_ids), "now": now})
    return [Window(row.site, row.starts, row.ends, tuple(row.assets), row.note, row.actor, row.key) for row in rows]


def unacknowledged(database: Database, site_ids: Collection[str]) -> dict[str, int]:
    """By site; those with none are left out."""
    query = select(alerts.c.site, func.count()).where(alerts.c.site.in_(site_ids), alerts.c.state == "open")
    query = query.where(STANDS_ALONE)
    with database.read() as connection:
        return {site: int(count) for site, count in connection.execute(query.group_by(alerts.c.site))}


def in_force_since(stored: SiteAlerts, site_id: str, names: Collection[str], now: int, reset: bool) -> dict[str, int]:
    """New schedules begin now, and removed ones are forgotten. With `reset`, so do those that begin in the future."""
    known = stored.memory.get("reports", {})
    since = {name: min(known.get(name, now), now) if reset else known.get(name, now) for name in names}
    if since != known:
        stored.connection.execute(
            update(alert_watches).filter_by(site=site_id).values(memory={**stored.memory, "reports": since})
        )
    return since


class SourceHistory(TypedDict):
    last: int  # Its newest reading ever, even if that import was undone.
    step: int  # Milliseconds between its last two deliveries; 0 if unknown.
    fresh: NotRequired[bool]  # It has been seen to deliver recent readings.
    points: NotRequired[list[str]]  # Those that it feeds.


class LastRename(TypedDict):
    at: int
    former: list[tuple[IdKind, str]]


class AlertMemory(TypedDict, total=False):
    revision: int  # Of the results at the last update.
    changed: int  # When that revision was first seen.
    version: str  # Of the site file and the method behind those results.
    through: int  # The last reading judged.
    furthest: int  # The highest that `through` has been.
    outline: list[str | int] | None  # The version and the findings' checksum; None after an alert opened or ended.
    unconfirmed: list[int]  # Keys of alerts reopened by an undo, which wait for newer readings.
    silences: dict[str, list[str]]  # The sources that are still silent, by their alert's key.
    heard: dict[str, SourceHistory]  # By source.
    expected: dict[str, int]  # Since when each source that has delivered nothing has been in the site file.
    renamed: LastRename
    digest: int  # When the last digest was queued.
    reports: dict[str, int]  # Since when each report schedule is in force.
