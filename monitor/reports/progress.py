"""How far a report has come, for whoever waits for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The share of the work that is done when each part begins. Rough, from a year of 50 points.
JUDGING, GATHERING, WRITING = 0.05, 0.15, 0.75

_listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("report progress", default=None)


@contextmanager
def told_to(listener: Callable[[str, float], None]) -> Iterator[None]:
    before = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(before)


def note(doing: str, share: float) -> None:
    if listener := _listener.get():
        listener(doing, share)


def note_gathering(thing: str, done: int, count: int) -> None:
    note(f"Reading {thing} {done + 1} of {count}", GATHERING + (WRITING - GATHERING) * done / count)
