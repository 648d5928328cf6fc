"""Decides, with the other workers, which sites are this one's. docs/operate/workers.md gives the rules."""

import logging
import os
import threading
import time
from collections import Counter
from collections.abc import Collection, Mapping

from monitor.errors import InputError
from monitor.failures import Failures
from monitor.readings import SECOND
from monitor.store import StoreError
from monitor.store.database import Database
from monitor.store.leases import ANY_SITE, Lease, Roster
from monitor.worker.queries import Leases

log = logging.getLogger(__name__)

DEFAULT_LEASE_SECONDS = 30  # engineering judgement: outlasts a slow query, and loses few polls
CHECKS_BEFORE_TAKEOVER = 4  # engineering judgement: time for a worker that seems dead to show that it is not
_FAILURES_BEFORE_UNHEALTHY = 3  # checks in a row; engineering judgement
_CHECKS_PER_LEASE, _RENEWALS_PER_LEASE = 6, 3  # at least; engineering judgement: two renewals in a row may fail


def lease_seconds() -> float:
    given = os.environ.get("LOOPWATCH_LEASE_SECONDS") or str(DEFAULT_LEASE_SECONDS)
    if not (given.isdecimal() and 2 <= int(given) <= 3600):
        raise InputError(f"LOOPWATCH_LEASE_SECONDS is {given!r}. Give a whole number from 2 to 3600.")
    return int(given)


def divide(offers: Mapping[str, Collection[str]], holders: Mapping[str, str]) -> dict[str, str]:
    """Assigns each site to a worker that has its file, evenly and with few moves. All workers get the same answer."""
    able: dict[str, list[str]] = {}
    for worker in sorted(offers):
        for site_id in offers[worker]:
            able.setdefault(site_id, []).append(worker)
    plan = {site_id: worker for site_id, worker in holders.items() if worker in able.get(site_id, ())}
    load = Counter(plan.values())
    # Free sites first, so that none is moved that need not be.
    order = sorted(able, key=lambda site_id: (site_id in plan, len(able[site_id]), site_id))
    moved = True
    while moved:
        moved = False
        for site_id in order:
            least_busy, holder = min(able[site_id], key=load.__getitem__), plan.get(site_id)
            if holder is None or load[holder] > load[least_busy] + 1:
                load.subtract([holder] if holder else [])
                load[least_busy] += 1
                plan[site_id], moved = least_busy, True
    return plan


class LeaseKeeper:
    """Renews, takes and releases this worker's leases. Call `check` every `check_seconds`."""

    def __init__(self, database: Database) -> None:
        self._term = lease_seconds()
        self._leases = Leases(database)
        self.worker = self._leases.worker
        self.check_seconds = min(self._term / _CHECKS_PER_LEASE, 1)
        self.longest_rest_seconds = self._term / _CHECKS_PER_LEASE - self.check_seconds
        self.share: Mapping[str, Lease] = {}
        """The sites that this worker holds and is to keep."""
        self._seemed_dead: Counter[str] = Counter()
        self._failures = Failures()
        self._failed_checks = 0
        self._checked_at = time.monotonic()
        self._alone = True
        self._checking = threading.Lock()
        self._left = False
        self._planned_for: object = None
        self._planned: set[str] = set()

    @property
    def is_failing(self) -> bool:
        return self._failed_checks >= _FAILURES_BEFORE_UNHEALTHY

    def holds(self, lease: Lease) -> bool:
        """False after a long stall too, until the next check has shown which sites are still this worker's."""
        return (self._alone or time.monotonic() - self._checked_at < self._term) and self.share.get(lease.site) == lease

    def check(self, offered: Collection[str], in_use: Collection[str]) -> None:
        """A site is not given up while it is `in_use`. While the database is away, the share stays as it was."""
        with self._checking:
            if self._left:
                return
            began = time.monotonic()
            try:
                self._check(frozenset(offered), in_use)
            except StoreError as error:
                self._failures.note("Renewing leases", error)
                self._failed_checks += 1
                self._seemed_dead.clear()
            else:
                self._failures.clear("Renewing leases")
                self._failed_checks = 0
            self._checked_at = began

    def leave(self, wait_seconds: float) -> None:
        """If the database does not take it in time, the others still see that this process has ended."""
        self._left = True
        leaving = threading.Thread(target=self._leave, name="leaving", daemon=True)
        leaving.start()
        leaving.join(wait_seconds)
        self._leases.close()

    def _leave(self) -> None:
        try:
            with self._checking:
                self._leases.leave()
        except StoreError as error:
            self._failures.note("Releasing leases", error)

    def _check(self, offered: frozenset[str], in_use: Collection[str]) -> None:
        roster, term = self._leases.roster(), round(self._term * SECOND)
        own = roster.workers.get(self.worker)
        if own is None or (ANY_SITE if own.takes_any else own.sites) != offered or own.age > term / _RENEWALS_PER_LEASE:
            if own is None or own.age > term:
                # What held this worker up, such as a locked database, may have held up the others too.
                self._seemed_dead.clear()
            self._leases.renew(offered, term)
            roster = self._leases.roster()
        if self._remove_dead_workers(roster):
            roster = self._leases.roster()
        self._alone = len(roster.workers) == 1

        planned = self._plan({worker.id: worker.sites for worker in roster.workers.values()}, roster.holders)
        held = {site_id for site_id, worker in roster.holders.items() if worker == self.worker}
        self.share = {site_id: Lease(site_id, roster.tokens[site_id]) for site_id in held & planned}
        if spare := held.difference(planned, in_use):
            self._leases.release(spare)
        if free := {site_id for site_id in planned if roster.holders.get(site_id) not in roster.workers}:
            self.share = {**self.share, **{lease.site: lease for lease in self._leases.take(free, roster)}}

    def _plan(self, offers: dict[str, frozenset[str]], holders: dict[str, str]) -> set[str]:
        if self._planned_for != (offers, holders):
            self._planned = {site_id for site_id, worker in divide(offers, holders).items() if worker == self.worker}
            self._planned_for = offers, holders
        return self._planned

    def _remove_dead_workers(self, roster: Roster) -> bool:
        others = {name: worker for name, worker in roster.workers.items() if name != self.worker}
        presence = self._leases.presence
        absent = presence.absent(others) if others else set()
        suspects = absent | {name for name, worker in others.items() if worker.age > worker.term}
        self._seemed_dead = Counter({name: self._seemed_dead[name] + 1 for name in suspects})
        certain = absent if presence.is_certain else set()
        dead = certain | {name for name in suspects if self._seemed_dead[name] >= CHECKS_BEFORE_TAKEOVER}
        for name in dead:
            if self._leases.remove_worker(others[name]):
                how = "has ended without releasing its sites" if name in absent else "has stopped renewing its leases"
                log.warning("%s %s. They are free now.", name, how)
        return bool(dead)
