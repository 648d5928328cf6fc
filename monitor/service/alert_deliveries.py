"""The entries of the delivery log that tell of one alert."""

from collections.abc import Sequence

from monitor.service.service import Service
from monitor.store import outbox, paging
from monitor.store.alerts import Event
from monitor.store.outbox import Delivery

_OCCASIONS = {"notified": ("opened", "missed"), "reminded": ("reminder",), "escalated": ("escalat",)}


def deliveries_of(service: Service, site_id: str, history: Sequence[Event], limit: int) -> list[Delivery]:
    """Newest first, for the last `limit` times that a notice was queued."""
    queued = [event for event in history if event.kind in _OCCASIONS][-limit:]
    with service.store.database.read() as connection:
        notices = paging.notices_queued_at(connection, site_id, {event.time for event in queued})
        log = outbox.delivery_log(connection, [site_id], notice_ids=set(notices), limit=len(notices))
    return [entry for entry in log.entries if any(_records(event, entry) for event in queued)]


def _records(event: Event, entry: Delivery) -> bool:
    """A notice and its event are written at one instant. The event names the channels; the id, the occasion."""
    occasions = ("resolved",) if event.note.startswith("Its end") else _OCCASIONS[event.kind]
    named = any(f" {entry.channel}{mark}" in event.note for mark in ",.")
    return entry.created == event.time and named and entry.notice.startswith(occasions)
