"""Ends the alerts of sites whose files are gone, and delivers their last notices, which no lease covers."""

import time
from collections.abc import Mapping
from pathlib import Path

from monitor.alerts.notices import outbox
from monitor.alerts.notices.courier import ChannelKey, OutboxSender
from monitor.context import Context
from monitor.store.leases import read_roster
from monitor.worker.known_files import KnownFiles

GONE_AFTER_SECONDS = 5  # engineering judgement: a file that is being moved or replaced is back by then


class RemovedSites:
    def __init__(self, context: Context) -> None:
        self._database = context.store.database
        self._known = KnownFiles(context.store, context.clock)
        self._missing_since: dict[str, float] = {}
        self._ended: set[str] = set()
        self._unsent: set[str] = set()
        self._channels: dict[ChannelKey, str] = {}
        self._sender = OutboxSender(self._database, self._channels, context.clock)

    def look(self, missing: Mapping[str, Path]) -> None:
        """`missing` gives the file that each such site had."""
        now = time.monotonic()
        self._missing_since = {site_id: self._missing_since.get(site_id, now) for site_id in missing}
        self._ended &= missing.keys()
        self._unsent &= missing.keys()
        for site_id in missing.keys() - self._ended:
            waited = now - self._missing_since[site_id] >= GONE_AFTER_SECONDS
            if waited and not self._has_file_elsewhere(site_id):
                if site := self._known.give_up(site_id, missing[site_id]):
                    self._channels.update({(site_id, channel.id): channel.url for channel in site.alerts.channels})
                    self._unsent.add(site_id)
                self._ended.add(site_id)
        if self._sender.wait(0):
            if self._unsent:
                with self._database.read() as connection:
                    self._unsent = {site_id for site_id, _ in outbox.queues(connection, self._unsent)}
            for channel in [channel for channel in self._channels if channel[0] not in self._unsent]:
                del self._channels[channel]
        if self._channels:
            self._sender.step()

    def _has_file_elsewhere(self, site_id: str) -> bool:
        holder = read_roster(self._database).working_holder(site_id)
        return holder is not None and not holder.takes_any

    def stop(self, seconds: float) -> None:
        self._sender.close(seconds)
