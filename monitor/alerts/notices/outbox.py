"""The outbox: queueing notices, claiming them under a lease, recording how each went, and the delivery log."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields

from sqlalchemy import ColumnElement, Connection, case, delete, exists, func, insert, select, update
from sqlalchemy.dialects import postgresql, sqlite

from monitor.alerts.notices.notice import Notice, ToldAlert
from monitor.alerts.notices.tables import outbox, outbox_attachments
from monitor.alerts.queries import ACTIVE
from monitor.alerts.tables import alert_events, alerts
from monitor.errors import storable
from monitor.readings import DAY
from monitor.store import bulk

KEPT_FOR = 366 * DAY  # in the delivery log; engineering judgement: a yearly audit finds the whole year

WAITING = "waiting"
SENT = "sent"
HELD = "held"  # The channel is not in the site file. The notice waits again if the channel comes back.
FAILED = "failed"  # A test notice that failed. No other notice is given up unasked.
DISCARDED = "discarded"  # By an operator.
REFUSED_BY = "!"  # In `reached`, before a target that was there at the last try and would not take the notice.
_UNSENT = outbox.c.state.in_([WAITING, HELD])
_WITH_UNSENT = f"SELECT DISTINCT site FROM outbox WHERE state IN ('{WAITING}', '{HELD}')"


@dataclass(frozen=True)
class Delivery:
    """One notice on one channel. `error` is the last failure's reason, and stays after a later success."""

    key: int
    site: str
    channel: str
    notice: str
    title: str
    body: str
    severity: str
    created: int
    state: str
    due: int
    attempts: int
    attempted: int | None
    sent: int | None
    error: str | None


@dataclass(frozen=True)
class DeliveryPage:
    entries: list[Delivery]
    total: int


@dataclass(frozen=True)
class FailingChannel:
    site: str
    channel: str
    reason: str
    since: int
    waiting: int


_NEWEST_FIRST = select(*(outbox.c[field.name] for field in fields(Delivery))).order_by(outbox.c.key.desc())


def enqueue(connection: Connection, site_id: str, channel_id: str, notice: Notice, now: int) -> bool:
    """Add a notice within the caller's transaction. False, with no change, if the channel has had this id before."""
    dialect_insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    statement = dialect_insert(outbox).values(
        site=site_id,
        channel=channel_id,
        notice=notice.id,
        title=storable(notice.title),
        body=storable(notice.body),
        severity=notice.severity,
        link=notice.link,
        created=now,
        state=WAITING,
        due=now,
        attempts=0,
        reached=[],
    )
    key = connection.scalar(statement.on_conflict_do_nothing().returning(outbox.c.key))
    if key is None:
        return False
    for position, (name, content) in enumerate(notice.attachments):
        connection.execute(
            insert(outbox_attachments).values(entry=key, position=position, name=storable(name), content=content)
        )
    return True


def delivery_log(
    connection: Connection,
    site_ids: Iterable[str],
    *,
    notice_ids: Iterable[str] | None = None,
    limit: int = 50,
    offset: int = 0,
) -> DeliveryPage:
    """Newest first."""
    conditions = [outbox.c.site.in_(list(site_ids))]
    if notice_ids is not None:
        conditions.append(outbox.c.notice.in_([storable(notice_id) for notice_id in notice_ids]))
    query = _NEWEST_FIRST.where(*conditions).limit(max(limit, 0)).offset(max(offset, 0))
    entries = [Delivery(*row) for row in connection.execute(query)]
    return DeliveryPage(entries, connection.scalar(select(func.count()).select_from(outbox).where(*conditions)) or 0)


def failing_channels(connection: Connection, site_ids: Iterable[str]) -> list[FailingChannel]:
    """The channels on which a notice is waiting after a failure, with the oldest such notice's reason."""
    waiting = (outbox.c.state == WAITING) & outbox.c.site.in_(list(site_ids))
    queues = (
        select(func.min(outbox.c.key).filter(outbox.c.error.is_not(None)).label("first"), func.count().label("size"))
        .where(waiting)
        .group_by(outbox.c.site, outbox.c.channel)
        .subquery()
    )
    query = select(outbox.c.site, outbox.c.channel, outbox.c.error, outbox.c.failing_since, queues.c.size)
    query = query.join(queues, queues.c.first == outbox.c.key).order_by(outbox.c.site, outbox.c.channel)
    return [FailingChannel(*row) for row in connection.execute(query)]


def hold_removed_channels(connection: Connection, site_id: str, channel_ids: Iterable[str]) -> dict[str, int]:
    """Hold what waits for other channels than these, and free what was held for these. Gives the counts held."""
    of_site = outbox.c.site == site_id
    known: ColumnElement[bool] = outbox.c.channel.in_(list(channel_ids))
    connection.execute(update(outbox).where(of_site, known, outbox.c.state == HELD).values(state=WAITING))
    connection.execute(update(outbox).where(of_site, ~known, outbox.c.state == WAITING).values(state=HELD))
    held = select(outbox.c.channel, func.count()).where(of_site, outbox.c.state == HELD).group_by(outbox.c.channel)
    return {channel_id: count for channel_id, count in connection.execute(held)}  # noqa: C416 - rows are not typed as pairs


def retry_now(connection: Connection, site_id: str, channel_id: str, now: int) -> None:
    """End the channel's wait after a failure."""
    of_channel = (outbox.c.site == site_id) & (outbox.c.channel == channel_id)
    idle = (outbox.c.state == WAITING) & outbox.c.lease.is_(None)
    connection.execute(update(outbox).where(of_channel, idle, outbox.c.due > now).values(due=now))


def queued_at(connection: Connection, site_id: str, times: Collection[int]) -> list[Delivery]:
    query = _NEWEST_FIRST.where((outbox.c.site == site_id) & outbox.c.created.in_(times))
    return [Delivery(*row) for row in connection.execute(query)]


def last_finished(connection: Connection, site_ids: Collection[str]) -> list[Delivery]:
    """Each channel's newest entry that was sent or given up."""
    finished = select(func.max(outbox.c.key)).where(outbox.c.site.in_(site_ids), outbox.c.state.in_([SENT, FAILED]))
    query = _NEWEST_FIRST.where(outbox.c.key.in_(finished.group_by(outbox.c.site, outbox.c.channel)))
    return [Delivery(*row) for row in connection.execute(query)]


@dataclass(frozen=True)
class Queued:
    key: int
    created: int
    due: int
    attempts: int
    attempted: int | None
    reached: Sequence[str]
    lease: str | None
    lease_until: int | None
    has_attachments: bool

    @property
    def refused_by(self) -> frozenset[str]:
        return frozenset(mark.removeprefix(REFUSED_BY) for mark in self.reached if mark.startswith(REFUSED_BY))

    @property
    def taken_by(self) -> frozenset[str]:
        """The targets of which at least one recipient has the notice."""
        return frozenset(mark.partition("/")[0] for mark in self.reached if not mark.startswith(REFUSED_BY))


def queues(connection: Connection, site_ids: Iterable[str]) -> dict[tuple[str, str], list[Queued]]:
    """What is still to be sent, oldest first, by site and channel."""
    # Asked twice a second for all of a worker's sites, and nearly always empty.
    with_unsent = {site_id for (site_id,) in bulk.fetch_among(connection, _WITH_UNSENT, [])}
    site_ids = with_unsent.intersection(site_ids) if with_unsent else ()
    if not site_ids:
        return {}
    names = ("site", "channel", "key", "created", "due", "attempts", "attempted", "reached", "lease", "lease_until")
    query = select(*(outbox.c[name] for name in names), exists().where(outbox_attachments.c.entry == outbox.c.key))
    found = defaultdict(list)
    for row in connection.execute(query.where(_UNSENT, outbox.c.site.in_(list(site_ids))).order_by(outbox.c.key)):
        found[row.site, row.channel].append(Queued(*row[2:]))
    return dict(found)


def claim(connection: Connection, entry: Queued, lease: str, until: int) -> Notice | None:
    """None if another process has had the entry since it was read."""
    unchanged = (outbox.c.key == entry.key) & (outbox.c.attempts == entry.attempts) & outbox.c.lease.is_(None)
    taking = (
        update(outbox).where(unchanged, _UNSENT).values(lease=lease, lease_until=until, attempts=entry.attempts + 1)
    )
    row = connection.execute(taking.returning(outbox)).first()
    if row is None:
        return None
    files = select(outbox_attachments).where(outbox_attachments.c.entry == entry.key)
    attachments = tuple((file.name, file.content) for file in connection.execute(files.order_by("position")))
    told = _told_alerts(connection, row.site, row.channel, row.notice)
    return Notice(row.notice, row.title, row.body, row.severity, row.link, attachments, told)


def _told_alerts(connection: Connection, site_id: str, channel_id: str, notice_id: str) -> tuple[ToldAlert, ...]:
    query = select(alerts, alert_events.c.channels).join(alert_events, alert_events.c.alert == alerts.c.key)
    query = query.where(alerts.c.site == site_id, alert_events.c.notice == notice_id).order_by(alerts.c.key)
    return tuple(
        ToldAlert(
            identity=f"{site_id}/{row.key}/{row.raised}",
            summary=f"{site_id}, {row.asset or row.subject}: {row.message}",
            severity=row.severity,
            over=row.state not in ACTIVE,
        )
        for row in connection.execute(query)
        if channel_id in row.channels
    )


def renew(connection: Connection, leases: Iterable[str], until: int) -> None:
    connection.execute(update(outbox).where(_UNSENT, outbox.c.lease.in_(list(leases))).values(lease_until=until))


def release(connection: Connection, entry: Queued, now: int) -> None:
    """Free an entry whose holder has died, unless the lease was renewed since it was read."""
    lapsed = (outbox.c.key == entry.key) & (outbox.c.lease == entry.lease) & (outbox.c.lease_until == entry.lease_until)
    connection.execute(update(outbox).where(lapsed).values(lease=None, lease_until=None, due=now))


def record_sent(connection: Connection, key: int, now: int) -> None:
    done = {"state": SENT, "sent": now, "attempted": now, "lease": None, "lease_until": None, "reached": []}
    connection.execute(update(outbox).where(outbox.c.key == key, outbox.c.state != SENT).values(done))
    connection.execute(delete(outbox_attachments).where(outbox_attachments.c.entry == key))


def record_unsent(
    connection: Connection, key: int, lease: str, reached: Iterable[str], error: str | None, now: int, due: int
) -> None:
    """With no `error`, nothing failed, but some of the channel's targets have older notices to take first."""
    if error is not None:
        record_error(connection, lease, error, now)
    changes = {"reached": sorted(reached), "attempted": now, "due": due, "lease": None, "lease_until": None}
    connection.execute(update(outbox).where(outbox.c.key == key, outbox.c.lease == lease).values(changes))


def record_error(connection: Connection, lease: str, error: str, now: int) -> None:
    changes = {"error": storable(error), "failing_since": func.coalesce(outbox.c.failing_since, now)}
    connection.execute(update(outbox).where(_UNSENT, outbox.c.lease == lease).values(changes))


def give_up(connection: Connection, key: int, error: str) -> None:
    """For test notices only."""
    reason = case((outbox.c.error.is_(None), storable(error)), else_=outbox.c.error)
    connection.execute(update(outbox).where(outbox.c.key == key, _UNSENT).values(state=FAILED, error=reason))


def discard(connection: Connection, site_id: str, key: int) -> Delivery | None:
    """None unless it is the site's and unsent. If a try that is under way succeeds, it is still recorded as sent."""
    unsent = update(outbox).where(outbox.c.key == key, outbox.c.site == site_id, _UNSENT)
    if not connection.execute(unsent.values(state=DISCARDED)).rowcount:
        return None
    connection.execute(delete(outbox_attachments).where(outbox_attachments.c.entry == key))
    return Delivery(*connection.execute(_NEWEST_FIRST.where(outbox.c.key == key)).one())


def remove_old(connection: Connection, site_id: str, now: int, limit: int) -> int:
    """Of those that are done with. Age counts from the site's last notice, so a clock set ahead empties no log."""
    of_site = outbox.c.site == site_id
    newest = connection.scalar(select(func.max(outbox.c.created)).where(of_site))
    ended = func.coalesce(outbox.c.sent, outbox.c.attempted, outbox.c.created)
    old = select(outbox.c.key).where(of_site, ~_UNSENT, ended < min(now, newest or 0) - KEPT_FOR).limit(limit)
    keys = connection.scalars(old).all()
    connection.execute(delete(outbox_attachments).where(outbox_attachments.c.entry.in_(keys)))
    return connection.execute(delete(outbox).where(outbox.c.key.in_(keys))).rowcount
