"""Judges what has changed in the store, and stores the results."""

import threading
from collections.abc import Callable, Collection
from weakref import WeakKeyDictionary

from monitor import compare
from monitor.context import CLOCK_TOLERANCE, Context, LoadedSite, system_clock
from monitor.design import SiteDesign
from monitor.failures import Failures
from monitor.judging import recent_readings
from monitor.judging.figures import SiteSums
from monitor.judging.pace import Pace, between_turns
from monitor.judging.queries import Piece, Progress, Results
from monitor.judging.records import read_records
from monitor.readings import DAY, MINUTE, SECOND, Readings
from monitor.results import Checkpoint, Judgement
from monitor.site import Site
from monitor.store import Store, StoreError
from monitor.store.leases import LeaseLostError
from monitor.store.series import EARLIEST

PIECE = 30 * DAY  # the longest period judged at once; engineering judgement: it bounds the memory
RETRY_AFTER = MINUTE  # after judging a site has failed; engineering judgement
_RETRY_STORE_AFTER = 3 * SECOND  # sooner after a database error, which is no fault of the site's


def is_behind(context: Context, site_id: str, progress: Progress, grace: int = -CLOCK_TOLERANCE) -> bool:
    """Whether the site has readings older than `grace`, or a changed site file, that its results do not reflect."""
    horizon = context.clock() - grace
    changed = any(since <= horizon for _, since in progress.unjudged)
    return changed or progress.resume_at is not None or progress.version != context.version(site_id)


class Judge:
    """Decides which sites to judge, one piece at a time. Get it with `context.shared(Judge)`."""

    def __init__(self, context: Context) -> None:
        self.stopping = threading.Event()
        self.holds: Callable[[str], bool] = lambda _: True
        """Whether this process works for a site. Of any other, no readings are kept in memory."""
        self._context = context
        self._failures = Failures()
        self._locks: dict[str, threading.Lock] = {}
        self._retry_delays: WeakKeyDictionary[LoadedSite, tuple[int, int]] = WeakKeyDictionary()
        """When judging last failed, and how long to leave the site alone after that."""
        self._paces: WeakKeyDictionary[LoadedSite, Pace] = WeakKeyDictionary()

    def catch_up(self, site_ids: Collection[str]) -> None:
        """Bring results up to date. Sites take turns, so a long history delays no other.

        A report may ask this of a site that another process holds: of two that judge at once, only one saves.
        """
        with self._failures.noting("Judging", StoreError):
            while not self.stopping.is_set() and (due := self.due(site_ids)):
                for site_id in due:
                    self.next_piece(site_id)

    def due(self, site_ids: Collection[str], *, in_brief: bool = False) -> dict[str, Progress]:
        """Those of the sites that are behind or have an error, unless judging them has just failed."""
        context = self._context
        now, loaded = context.clock(), context.loaded
        delays = {site_id: self._retry_delays.get(loaded[site_id], (0, 0)) for site_id in site_ids if site_id in loaded}
        ready = [site_id for site_id, (failed_at, delay) in delays.items() if not 0 <= now - failed_at < delay]
        found = Results(context.store).progress(ready, in_brief=in_brief) if ready else {}
        # A site with an error is tried even if nothing has changed, since only a success clears the error.
        return {site_id: each for site_id, each in found.items() if each.error or is_behind(context, site_id, each)}

    def due_at_pace(self, site_ids: Collection[str]) -> dict[str, bool]:
        """As `due`, less those that can wait where there are many. Gives whether each is urgent."""
        now, loaded, found = self._context.clock(), self._context.loaded, {}
        for site_id, progress in self.due(site_ids, in_brief=True).items():
            pace = self._paces.get(loaded[site_id])
            if not (pace and pace.can_wait(progress, now, between_turns(len(site_ids)))):
                found[site_id] = bool(pace and pace.is_urgent)
        return found

    def next_piece(self, site_id: str) -> bool:
        """Judge up to PIECE of readings. False if none was due, or it failed."""
        context, task = self._context, f"Judging {site_id}"
        with self._locks.setdefault(site_id, threading.Lock()):
            loaded, progress = context.loaded.get(site_id), self.due([site_id]).get(site_id)
            if loaded is None or progress is None or self.stopping.is_set():
                return False
            try:
                self._paces.pop(loaded, None)
                if pace := judge_piece(
                    context.store, loaded.site, loaded.design, loaded.version, progress, context.clock()
                ):
                    self._paces[loaded] = pace
            except LeaseLostError:
                raise
            except Exception as error:
                # Where the database is away this raises too, and the site is tried again as soon as it is back.
                Results(context.store).save_error(site_id, self._failures.note(task, error))
                delay = min(RETRY_AFTER, _RETRY_STORE_AFTER) if isinstance(error, StoreError) else RETRY_AFTER
                self._retry_delays[loaded] = context.clock(), delay
            else:
                self._failures.clear(task)
                self._retry_delays.pop(loaded, None)
        if not self.holds(site_id):
            recent_readings.forget(context.store, site_id)
        return loaded not in self._retry_delays


def _checkpoint(store: Store, site: Site, progress: Progress, last: int, floor: int | None) -> Checkpoint | None:
    """The last one that no change can have touched, and whose readings retention has left."""
    limits = [last - 1, *(since - compare.REACH for _, since in progress.unjudged)]
    if progress.resume_at is not None:
        limits.append(progress.resume_at)
    found = Results(store).checkpoint(site.id, min(limits))
    return None if found and floor is not None and found.time - compare.lookback(site) < floor else found


def judge_piece(
    store: Store, site: Site, design: SiteDesign, version: str, progress: Progress, now: int
) -> Pace | None:
    """Judge from the last checkpoint that no change can have touched, up to PIECE further on. None unless done."""
    with store.database.reading_together():
        store.check_points(site)
        horizon, floor = now + CLOCK_TOLERANCE + 1, store.retained_from(site.id)
        last, ahead = store.last_reading(site, floor), None
        if last is not None and last >= horizon:
            ahead, last = store.first_reading(site, horizon), store.last_reading(site, floor, horizon)
        last = now if last is None else last
        resume = _checkpoint(store, site, progress, last, floor) if progress.version == version else None
        first = resume.time if resume else store.first_reading(site, floor, horizon)
        day = (now if first is None else first) // DAY * DAY

        until = day + PIECE if day + PIECE < last else None
        start = day - compare.lookback(site) if floor is None else max(day - compare.lookback(site), floor)
        end = horizon if until is None else min(until + compare.REACH + 1, horizon)
        readings = recent_readings.read(store, site.id, progress, start, end)
        records = read_records(store, site.id)
        # The week from which a baseline was learnt may be gone, so a rebuild keeps what was learnt by then.
        learnt = Results(store).checkpoint(site.id, floor) if resume is None and floor is not None else None
    judgement = compare.judge(site, readings, design=design, end=until, resume=resume, records=records, learnt=learnt)

    # Results from before the retained readings cannot be made again, so a rebuild leaves them.
    replaces_from = resume.time if resume else floor
    piece = Piece(judgement, version, replaces_from, until, ahead, lambda *block: SiteSums(site, design).pack(*block))
    if not Results(store).save(site.id, progress, piece) or until is not None:
        return None
    # The next minute resumes from this checkpoint or a later one.
    needed = max(start, (last - compare.REACH) // DAY * DAY - compare.lookback(site))
    recent_readings.keep(store, site, progress.revision + 1, readings, needed)
    return Pace.after(site.id, progress.revision + 1, judgement, last, now)


def check_stored(store: Store, site: Site, design: SiteDesign, start: int | None, end: int | None) -> Judgement:
    """Readings dated in the future wait for their time, as they do under the scheduler."""
    first = EARLIEST if start is None else start - compare.lookback(site)
    last = system_clock() + CLOCK_TOLERANCE + 1 if end is None else end + compare.REACH

    def read(since: int, until: int) -> Readings:
        return store.readings(site.id, max(since, first), min(until, last))

    with store.database.reading_together():
        store.check_points(site)
        since = max((time for time in (start, store.retained_from(site.id)) if time is not None), default=None)
        learnt = None if since is None else Results(store).checkpoint(site.id, since)
        records = read_records(store, site.id)
        if (extent := store.extent(site, first, last)) is None:
            return compare.judge(site, {}, design=design, start=start, end=end, records=records, learnt=learnt)
        return compare.judge_in_parts(
            site, read, extent, design=design, start=start, end=end, records=records, learnt=learnt
        )
