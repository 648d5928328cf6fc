"""Stores and reads the results of judging, and its progress."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from monitor.context import Context
from monitor.judging import tables, traces
from monitor.results import Checkpoint, Finding, Judgement, Trace, Verdict
from monitor.store import bulk, writing
from monitor.store import tables as store_tables
from monitor.store.database import Database
from monitor.store.series import EARLIEST, bounds
from monitor.store.store import Store

_FINDING_KEY = ("site", "asset", "code", "subject", "started")
_RENAMED = {"start": "started", "end": "ended"}

# Those that run for every site each minute are built once: building one costs more than running it.
_MARK, _CHECKPOINT, _FINDING = store_tables.unjudged.c, tables.checkpoints.c, tables.findings.c
_RECOVERIES = sa.select(tables.recoveries).where(tables.recoveries.c.site.in_(sa.bindparam("sites")))
_MARKS = "SELECT site, key, since FROM unjudged WHERE site {}"
_SPAN_OF_MARKS = "SELECT site, MIN(since), MAX(since) FROM unjudged WHERE site {} GROUP BY site"
_DROP_MARKS = sa.delete(store_tables.unjudged).where(_MARK.key.in_(sa.bindparam("keys")))
_PROGRESS = "SELECT site, revision, version, resume_at, error FROM judging WHERE site {}"
_CLAIM = sa.update(tables.judging).filter_by(site=sa.bindparam("of"), revision=sa.bindparam("seen"))
_LAST_CHECKPOINT = (
    sa.select(_CHECKPOINT.time, _CHECKPOINT.state)
    .where(_CHECKPOINT.site == sa.bindparam("of"), _CHECKPOINT.time <= sa.bindparam("by"))
    .order_by(_CHECKPOINT.time.desc())
    .limit(1)
)
_DROP_CHECKPOINTS = (
    sa.delete(tables.checkpoints).filter_by(site=sa.bindparam("of")).where(_CHECKPOINT.time > sa.bindparam("since"))
)
_REVIEW_FINDINGS = (
    sa.update(tables.findings)
    .where(_FINDING.site == sa.bindparam("of"), _FINDING.closed.is_(None) | (_FINDING.closed > sa.bindparam("since")))
    .values(under_review=True)
)
_DROP_REVIEWED = sa.delete(tables.findings).where(_FINDING.site == sa.bindparam("of"), _FINDING.under_review)
_JUDGED_ASSETS = sa.select(tables.verdicts.c.asset).filter_by(site=sa.bindparam("of"))


@dataclass(frozen=True)
class Progress:
    """How far a site's results have come."""

    revision: int = 0
    """Rises each time results are saved."""
    version: str | None = None
    """The site file and method that made the results."""
    resume_at: int | None = None
    """The checkpoint that judging a long history has reached; None once it is done."""
    error: str | None = None
    unjudged: tuple[tuple[int, int], ...] = ()
    """For each change of readings not yet judged, its key and the time of its earliest reading."""


@dataclass(frozen=True)
class Piece:
    """The results of one period, ready to be saved."""

    judgement: Judgement
    version: str
    resumed: int | None
    """The midnight from which it replaces results; None for all of them."""
    until: int | None
    """The midnight at which it stopped; None where it reached the last reading."""
    next_reading: int | None = None
    """The first reading left out because its time has not come."""
    summarise: traces.Summarise | None = None


@dataclass(frozen=True)
class StoredVerdict:
    verdict: Verdict
    as_of: int | None


class Results:
    def __init__(self, store: Store) -> None:
        self._database = store.database

    def progress(self, site_ids: Collection[str], *, in_brief: bool = False) -> dict[str, Progress]:
        """`in_brief` gives only the oldest and newest change, with no key: enough to tell what is due, not to save."""
        marks: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        with self._database.read() as connection:
            if in_brief:
                for site, oldest, newest in bulk.fetch_among(connection, _SPAN_OF_MARKS, [site_ids]):
                    marks[site] = [(0, oldest), (0, newest)]
            else:
                for site, key, since in bulk.fetch_among(connection, _MARKS, [site_ids]):
                    marks[site].append((key, since))
            judged = {
                site: Progress(revision, version, resume_at, error, tuple(marks[site]))
                for site, revision, version, resume_at, error in bulk.fetch_among(connection, _PROGRESS, [site_ids])
            }
        return {site: judged.get(site) or Progress(unjudged=tuple(marks[site])) for site in site_ids}

    def recoveries(self, site_ids: Collection[str]) -> dict[tuple[str, str], dict[str, int]]:
        """By site and asset: the codes of the faults whose repair is being checked, each with when it was made."""
        found: dict[tuple[str, str], dict[str, int]] = {}
        with self._database.read() as connection:
            for site, asset, code, since in connection.execute(_RECOVERIES, {"sites": list(site_ids)}):
                found.setdefault((site, asset), {})[code] = since
        return found

    def checkpoint(self, site_id: str, at_or_before: int) -> Checkpoint | None:
        with self._database.read() as connection:
            row = connection.execute(_LAST_CHECKPOINT, {"of": site_id, "by": at_or_before}).first()
        return None if row is None else Checkpoint(*row)

    def save(self, site_id: str, seen: Progress, piece: Piece) -> bool:
        """Replace the results that a piece covers. Does nothing, and says so, if others were saved since `seen`."""
        with self._database.write() as connection:
            if not seen.revision:
                _add_judging(connection, site_id)
            reached = {"revision": seen.revision + 1, "version": piece.version, "resume_at": piece.until, "error": None}
            if not connection.execute(_CLAIM, {"of": site_id, "seen": seen.revision} | reached).rowcount:
                return False
            keys = [key for key, _ in seen.unjudged]
            for first in range(0, len(keys), 500):
                connection.execute(_DROP_MARKS, {"keys": keys[first : first + 500]})
            if piece.next_reading is not None:
                writing.mark_unjudged(connection, site_id, piece.next_reading)
            since = EARLIEST if piece.resumed is None else piece.resumed
            _save_checkpoints(connection, site_id, piece, since)
            traces.save(connection, site_id, piece.judgement, piece.resumed, piece.until, piece.summarise)
            _save_findings(connection, site_id, piece, since)
            if piece.until is None:
                _save_verdicts(connection, site_id, piece.judgement)
        return True

    def save_error(self, site_id: str, error: str) -> None:
        with self._database.write() as connection:
            _add_judging(connection, site_id)
            connection.execute(sa.update(tables.judging).where(tables.judging.c.site == site_id).values(error=error))

    def verdicts(self, site_ids: Collection[str]) -> dict[tuple[str, str], StoredVerdict]:
        """By site and asset, each with its open findings."""
        findings = tables.findings.c
        with self._database.read() as connection:
            open_findings = read_findings(connection, findings.site.in_(site_ids), findings.closed.is_(None))
            rows = connection.execute(sa.select(tables.verdicts).where(tables.verdicts.c.site.in_(site_ids))).all()
        return {
            (row.site, row.asset): StoredVerdict(
                Verdict(
                    id=row.asset,
                    kind=row.kind,
                    status=row.status,
                    metrics=row.details["metrics"],
                    latest=row.details["latest"],
                    findings=tuple(open_findings[row.site, row.asset]),
                    notes=tuple(row.details["notes"]),
                    left_out_pct=row.details["left_out_pct"],
                    last_reading=row.last_reading,
                ),
                row.as_of,
            )
            for row in rows
        }

    def findings(self, site_id: str, asset: str) -> tuple[Finding, ...]:
        """Open and closed, worst first."""
        columns = tables.findings.c
        with self._database.read() as connection:
            return tuple(read_findings(connection, columns.site == site_id, columns.asset == asset)[site_id, asset])

    def trace(self, site_id: str, asset: str, start: int | None = None, end: int | None = None) -> Trace:
        """Days in which nothing is known are left out."""
        with self._database.read() as connection:
            return traces.read_exact(connection, site_id, asset, *bounds(start, end))

    def unbroken_traces(
        self, site_id: str, assets: Collection[str], names: Collection[str] | None, start: int, end: int
    ) -> dict[str, Trace]:
        """For long periods: these columns (None for all) to seven digits, with a row for every slot."""
        with self._database.read() as connection:
            return traces.read_unbroken(connection, site_id, assets, names, int(start), int(end))

    def block_sums(self, site_id: str, start: int, end: int) -> list[tuple[int, bytes]]:
        """The start and the packed sums of each block that lies whole in the period."""
        if end - start < traces.BLOCK:
            return []
        with self._database.read() as connection:
            return traces.read_sums(connection, site_id, int(start), int(end))


def _add_judging(connection: sa.Connection, site_id: str) -> None:
    if connection.scalar(sa.select(tables.judging.c.site).where(tables.judging.c.site == site_id)) is None:
        writing.add_site(connection, site_id)
        bulk.insert_if_absent(connection, tables.judging, site=site_id, revision=0)


def _known(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _figures(figures: Mapping[str, float | None]) -> dict[str, float | None]:
    return {name: _known(value) for name, value in figures.items()}


def _whole(time: int | None) -> int | None:
    """The drivers take a NumPy integer for something else."""
    return None if time is None else int(time)


def _save_checkpoints(connection: sa.Connection, site_id: str, piece: Piece, since: int) -> None:
    connection.execute(_DROP_CHECKPOINTS, {"of": site_id, "since": since})
    rows = [{"site": site_id, "time": int(made.time), "state": made.state} for made in piece.judgement.checkpoints]
    bulk.upsert(connection, tables.checkpoints, rows)


def _save_findings(connection: sa.Connection, site_id: str, piece: Piece, since: int) -> None:
    """Findings are dropped only once judging is done, so that one which a later piece confirms keeps its key."""
    connection.execute(_REVIEW_FINDINGS, {"of": site_id, "since": since})
    rows = [
        {
            **{_RENAMED.get(name, name): value for name, value in vars(finding).items()},
            "site": site_id,
            "started": int(finding.start),
            "opened": int(finding.opened),
            "ended": _whole(finding.end),
            "closed": _whole(finding.end if finding.closed is None else finding.closed),
            "excess_kwh_year": _known(finding.excess_kwh_year),
            "excess_cost_year": _known(finding.excess_cost_year),
            "under_review": False,
        }
        for verdict in piece.judgement.verdicts
        for finding in verdict.findings
    ]
    bulk.upsert(connection, tables.findings, rows, key=_FINDING_KEY)
    if piece.until is None:
        connection.execute(_DROP_REVIEWED, {"of": site_id})


def _save_verdicts(connection: sa.Connection, site_id: str, judgement: Judgement) -> None:
    table = tables.verdicts
    stored = set(connection.scalars(_JUDGED_ASSETS, {"of": site_id}).all())
    if gone := stored - {verdict.id for verdict in judgement.verdicts}:
        connection.execute(sa.delete(table).where(table.c.site == site_id, table.c.asset.in_(gone)))
    rows = [
        {
            "site": site_id,
            "asset": verdict.id,
            "kind": verdict.kind,
            "status": verdict.status,
            "as_of": _whole(judgement.end),
            "last_reading": _whole(verdict.last_reading),
            "details": {
                "metrics": _figures(verdict.metrics),
                "latest": _figures(verdict.latest),
                "left_out_pct": _figures(verdict.left_out_pct),
                "notes": verdict.notes,
            },
        }
        for verdict in judgement.verdicts
    ]
    bulk.upsert(connection, table, rows)


def read_findings(
    connection: sa.Connection, *conditions: sa.ColumnElement[bool]
) -> defaultdict[tuple[str, str], list[Finding]]:
    return findings_in(connection.execute(sa.select(tables.findings).where(*conditions)))


def findings_in(rows: sa.CursorResult[Any]) -> defaultdict[tuple[str, str], list[Finding]]:
    """By site and asset, worst first."""
    found: defaultdict[tuple[str, str], list[Finding]] = defaultdict(list)
    for row in rows.mappings():
        fields = {name: row[_RENAMED.get(name, name)] for name in Finding.__dataclass_fields__}
        fields["causes"] = tuple(row["causes"])
        found[row["site"], row["asset"]].append(Finding(**fields))
    for findings in found.values():
        findings.sort(key=lambda finding: finding.rank)
    return found


class FindingPeriod(NamedTuple):
    """When a finding held."""

    code: str
    subject: str
    start: int
    end: int | None


def read_ended_findings(database: Database, site_id: str, asset: str, limit: int) -> tuple[list[Finding], int]:
    """The latest, and how many there are in all."""
    columns = tables.findings.c
    ended = (columns.site == site_id, columns.asset == asset, columns.closed.is_not(None))
    latest = sa.select(columns.key).where(*ended).order_by(columns.started.desc()).limit(limit).correlate(None)
    with database.read() as connection:
        total = connection.execute(sa.select(sa.func.count()).where(*ended)).scalar_one()
        return read_findings(connection, columns.key.in_(latest))[site_id, asset] if total else [], total


def read_finding_periods(database: Database, site_id: str, asset: str, start: int, end: int) -> list[FindingPeriod]:
    """Those that overlap the period, oldest first."""
    columns = tables.findings.c
    query = sa.select(columns.code, columns.subject, columns.started, columns.ended).filter_by(
        site=site_id, asset=asset
    )
    query = query.where(columns.started < int(end), sa.or_(columns.ended.is_(None), columns.ended > int(start)))
    with database.read() as connection:
        return [FindingPeriod(*row) for row in connection.execute(query.order_by(columns.started, columns.key)).all()]


@dataclass(frozen=True)
class FindingFilter:
    """None asks for any. The period is half open.

    A page starts after the last row of the one before, so rows that come or go meanwhile cannot shift it.
    """

    asset: str | None = None
    code: str | None = None
    severity: str | None = None
    state: str | None = None
    start: int | None = None
    end: int | None = None


def findings_page(
    context: Context, site_id: str, wanted: FindingFilter, after: tuple[int, int] | None, limit: int
) -> list[tuple[int, Finding]]:
    """Those that overlap the period, each with its key, by start and then by key."""
    columns = tables.findings.c
    query = select_overlapping(tables.findings, site_id, wanted)
    if wanted.state is not None:
        query = query.where(columns.ended.is_(None) if wanted.state == "open" else columns.ended.is_not(None))
    if after is not None:
        query = query.where(sa.tuple_(columns.started, columns.key) > after)
    with context.store.database.read() as connection:
        rows = connection.execute(query.order_by(columns.started, columns.key).limit(limit)).mappings()
        return [(row["key"], _listed_finding(row)) for row in rows]


def select_overlapping(table: sa.Table, site_id: str, wanted: FindingFilter) -> sa.Select[Any]:
    columns, (start, end) = table.c, bounds(wanted.start, wanted.end)
    overlaps = (columns.started < end, sa.or_(columns.ended.is_(None), columns.ended > start))
    equal = {"site": site_id, "asset": wanted.asset, "code": wanted.code, "severity": wanted.severity}
    given = (columns[name] == value for name, value in equal.items() if value is not None)
    return sa.select(table).where(*overlaps, *given)


def _listed_finding(row: sa.RowMapping) -> Finding:
    named = {**row, "start": row["started"], "end": row["ended"], "causes": tuple(row["causes"])}
    return Finding(**{name: named[name] for name in Finding.__dataclass_fields__})
