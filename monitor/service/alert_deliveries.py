"""The entries of the delivery log that tell of one alert, or of how a channel last fared."""

from collections.abc import Collection, Sequence

from monitor.service.service import Service
from monitor.store import outbox_lookups
from monitor.store.alerts import Event
from monitor.store.outbox import Delivery

_OCCASIONS = {"notified": ("opened", "missed"), "reminded": ("reminder",), "escalated": ("escalation",)}


def deliveries_of(service: Service, site_id: str, history: Sequence[Event], limit: int) -> list[Delivery]:
    """Newest first, for the last `limit` times that a notice was queued."""
    queued = [event for event in history if event.kind in _OCCASIONS][-limit:]
    with service.store.database.read() as connection:
        entries = outbox_lookups.queued_at(connection, site_id, {event.time for event in queued})
    return [entry for entry in entries if any(_records(event, entry) for event in queued)]


def last_outcomes(service: Service, site_ids: Collection[str]) -> dict[tuple[str, str], Delivery]:
    """By site and channel."""
    with service.store.database.read() as connection:
        return {(entry.site, entry.channel): entry for entry in outbox_lookups.last_finished(connection, site_ids)}


def _records(event: Event, entry: Delivery) -> bool:
    """A notice and its event are written at one instant. The event names the channels; the id, the occasion."""
    occasions = ("resolved",) if event.note.startswith("Its end") else _OCCASIONS[event.kind]
    named = any(f" {entry.channel}{mark}" in event.note for mark in ",.")
    return entry.created == event.time and named and entry.notice.startswith(occasions)
