"""Empties the outbox: claim, send, record. Each channel sends in a thread of its own."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from monitor.alerts.notices import outbox
from monitor.alerts.notices.notice import Notice
from monitor.readings import MINUTE, SECOND
from monitor.store import StoreError
from monitor.store.database import Database

log = logging.getLogger(__name__)

# Engineering judgement.
LEASE = 20 * SECOND
RENEW_EVERY = 5 * SECOND
GRACE = 3 * SECOND  # A locked database also stops renewals, so a lease's holder gets this long once it is unlocked.
STALLED_AFTER = MINUTE
FIRST_WAIT = 2 * SECOND  # Before a retry. It doubles with each attempt.
LONGEST_WAIT = 2 * MINUTE
PASS_AFTER = 3  # Attempts, before later notices may pass one that is refused.

ChannelKey = tuple[str, str]


@dataclass(frozen=True)
class NextDelivery:
    entry: outbox.Queued
    only: frozenset[str] | None = None
    """The targets that have had every earlier notice; None where no earlier notice is waiting."""


def retry_delay(attempts: int) -> int:
    return min(FIRST_WAIT << min(attempts - 1, LONGEST_WAIT.bit_length()), LONGEST_WAIT)


def next_delivery(queue: Sequence[outbox.Queued], now: int) -> NextDelivery | None:
    """Each target gets its notices in order, and one that is down does not hold up the channel's others.

    A notice that a target keeps refusing is passed, but only straight after a refusal: so where the target was in
    fact refusing everything, the oldest notice is still the first to find it working again.
    """
    if any(entry.lease for entry in queue):
        return None
    newest = max((entry.created for entry in queue if entry.created <= now), default=0)
    candidates = []
    only: frozenset[str] | None = None
    last_refusals: dict[str, int] = {}
    for entry in queue:
        targets = entry.taken_by
        # A new notice ends the wait: the channel may be back. So does a clock that was set back.
        is_due = not 0 < entry.due - now <= LONGEST_WAIT or newest > (entry.attempted or now)
        passing = {target for target, refused in last_refusals.items() if refused > (entry.attempted or 0)}
        allowed = None if only is None else only - (last_refusals.keys() - passing)
        wanted = None if allowed is None else allowed - targets
        if is_due if wanted is None else wanted and (is_due or wanted & passing):
            candidates.append(NextDelivery(entry, allowed))
        else:
            for target in () if entry.has_attachments else entry.refused_by:
                if entry.attempts >= PASS_AFTER or target in last_refusals:
                    last_refusals[target] = entry.attempted or now
                    targets |= {target}
        # A file may be refused for its size, which must not hold up the alerts behind it.
        if not (entry.has_attachments and entry.attempts):
            only = targets if only is None else only & targets
    return min(candidates, key=lambda delivery: delivery.entry.attempts, default=None)


@dataclass
class _Sending:
    lease: str
    began: int
    thread: threading.Thread


class OutboxSender:
    """Sends for `channels`, which maps (site, channel) to the URL as the site file has it. Call `step` often."""

    def __init__(self, database: Database, channels: Mapping[ChannelKey, str], clock: Callable[[], int]) -> None:
        self._database = database
        self._channels = channels
        self._clock = clock
        self._sending: dict[ChannelKey, _Sending] = {}
        self._renewed = clock()
        self._lapsed: dict[ChannelKey, tuple[outbox.Queued, int]] = {}
        self._reasons: dict[ChannelKey, str | None] = {}
        self._closed = threading.Event()
        self.finished_one = threading.Event()

    def step(self) -> None:
        """Start what is due, and keep the leases of what is under way. Never waits for a receiver."""
        self._sending = {channel: sending for channel, sending in self._sending.items() if sending.thread.is_alive()}
        self._renew()
        with self._database.read() as connection:
            queues = outbox.queues(connection, (site_id for site_id, _ in self._channels))
        for channel, queue in queues.items():
            if channel not in self._channels or channel in self._sending:
                continue
            if leased := next((entry for entry in queue if entry.lease), None):
                self._release_expired_lease(channel, leased)
            elif delivery := next_delivery(queue, self._clock()):
                self._start(channel, delivery)

    def wait(self, seconds: float) -> bool:
        """Wait for what is under way, so that it is recorded. False if some of it still is."""
        deadline = time.monotonic() + seconds
        for sending in self._sending.values():
            sending.thread.join(max(deadline - time.monotonic(), 0))
        return not any(sending.thread.is_alive() for sending in self._sending.values())

    def close(self, seconds: float) -> None:
        self.wait(seconds)
        self._closed.set()

    def _renew(self) -> None:
        if not self._sending:
            self._renewed = self._clock()
        elif not 0 <= self._clock() - self._renewed < RENEW_EVERY:
            with self._database.write() as connection:
                now = self._clock()
                outbox.renew(connection, (sending.lease for sending in self._sending.values()), now + LEASE)
                for sending in self._sending.values():
                    if now - sending.began > STALLED_AFTER:
                        outbox.record_error(connection, sending.lease, "The receiver is very slow.", now)
            self._renewed = now

    def _release_expired_lease(self, channel: ChannelKey, entry: outbox.Queued) -> None:
        if 0 < (entry.lease_until or 0) - self._clock() <= 2 * LEASE:
            return
        with self._database.write() as connection:
            now = self._clock()
            seen, since = self._lapsed.get(channel, (None, now))
            if seen != entry or now < since:
                self._lapsed[channel] = (entry, now)
            elif now - since >= GRACE:
                outbox.release(connection, entry, now)

    def _start(self, channel: ChannelKey, delivery: NextDelivery) -> None:
        lease = uuid.uuid4().hex
        with self._database.write() as connection:
            now = self._clock()
            notice = outbox.claim(connection, delivery.entry, lease, now + LEASE)
        if notice is not None:
            thread = threading.Thread(target=self._send, args=(channel, delivery, lease, notice), daemon=True)
            self._sending[channel] = _Sending(lease, now, thread)
            thread.start()

    def _send(self, channel: ChannelKey, delivery: NextDelivery, lease: str, notice: Notice) -> None:
        # Apprise takes a second to load, which a site without channels need not pay.
        from monitor.alerts.notices.sending import send

        entry = delivery.entry
        outcome = send(self._channels[channel], notice, entry.reached, delivery.only)
        self._log(channel, outcome.error, outcome.complete)
        # The outcome is known only here, so a database that is away is waited for: forgetting would mean a repeat.
        while True:
            try:
                with self._database.write() as connection:
                    now = self._clock()
                    if outcome.complete:
                        outbox.record_sent(connection, entry.key, now)
                    else:
                        due = now + (retry_delay(entry.attempts + 1) if outcome.error else 0)
                        outbox.record_unsent(connection, entry.key, lease, outcome.reached, outcome.error, now, due)
            except StoreError:
                if self._closed.wait(1):
                    return
            else:
                self.finished_one.set()
                return

    def _log(self, channel: ChannelKey, error: str | None, complete: bool) -> None:
        if error and error != self._reasons.get(channel):
            log.warning("Channel %s/%s: %s Its notices wait in the outbox.", *channel, error)
            self._reasons[channel] = error
        elif complete and self._reasons.pop(channel, None):
            log.info("Channel %s/%s works again.", *channel)
