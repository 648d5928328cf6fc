"""What every live protocol shares: the keys of a source and of a point, a sample, and the driver's interface."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from pydantic import field_validator

from monitor.errors import InputError
from monitor.model import secrets
from monitor.model.fields import Model, Name, single
from monitor.model.points import Point
from monitor.model.units import parse_number
from monitor.sources.folder import printable

_MAX_READING = 1e15  # in any unit; engineering judgement


class SourceError(Exception):
    """The source as a whole cannot be reached. The message is shown to the user."""


@dataclass(frozen=True)
class Sample:
    """One point, read once."""

    value: float | None  # in the point's own unit, before `scale` and `fault_codes`; None if there is no reading
    raw: str = ""  # what the device sent, as text
    problem: str | None = None  # why there is no value
    alternatives: Mapping[str, float] = field(default_factory=dict)
    """Other plausible decodings, unscaled, keyed by the site-file keys that select them."""
    is_outage: bool = False  # the source says that the point has no reading now


class LiveSource(Model):
    """A protocol adds its own keys, with `every` if it is polled."""

    id: Name
    type: str
    secret_keys: ClassVar[tuple[str, ...]] = ()  # those that may hold `${NAME}`

    @property
    def location(self) -> str:
        """Where it connects, as written, so with no secret."""
        raise NotImplementedError

    def with_secrets(self) -> Self:
        """A copy to connect with, and never to show."""
        expanded = {key: secrets.expand(text) for key, text in self._templates().items()}
        try:
            return self.model_validate(self.model_dump(exclude_unset=True) | expanded)
        except ValueError:
            named = " or ".join(f"`{key}`" for key, text in self._templates().items() if "${" in text)
            raise InputError(f"The environment gives {named} a value that it cannot have.") from None

    def hide_secrets(self, text: str) -> str:
        return printable(secrets.redact(text, *self._templates().values()))

    def explain(self, error: Exception) -> str:
        """Why it failed, fit to log, store and show."""
        if isinstance(error, SourceError | InputError):
            return self.hide_secrets(str(error))
        return self.hide_secrets(f"Loopwatch itself failed ({type(error).__name__}: {error}).")

    def _templates(self) -> dict[str, str]:
        return {key: text for key in self.secret_keys if (text := getattr(self, key))}


class LivePoint(Point):
    scale: float = 1.0
    fault_codes: tuple[float, ...] = ()

    @field_validator("scale", mode="before")
    @classmethod
    def _multiplier(cls, value: Any) -> float:
        if not (number := parse_number(single(value))):
            raise ValueError("a scale of 0 would make every reading 0. Give the multiplier, such as 0.1")
        return number

    @field_validator("fault_codes", mode="before")
    @classmethod
    def _codes(cls, value: Any) -> list[float]:
        codes = [single(code).strip() for code in (value if isinstance(value, list | tuple) else [value])]
        return [int(code, 16) if re.fullmatch("0[xX][0-9a-fA-F]{1,16}", code) else parse_number(code) for code in codes]


class TimedSample(NamedTuple):
    point: LivePoint
    sample: Sample
    time: int | None
    """None where there is neither a reading nor an outage. A value that cannot be dated is kept for `probe` to show."""


class PolledDriver(Protocol):
    """Built as `Driver(source, points)`, with the source's secrets already expanded.

    One thread builds, reads and closes a driver. Building does not connect; `read` does.
    After a `SourceError` the driver is closed, and a new one is built for the next attempt.
    A driver may also have `probe`: a `read` that spends extra requests on finding alternatives.
    """

    def read(self) -> dict[str, Sample]:
        """One sample for every point, by point id. Every wait on the device has a timeout.

        Raises `SourceError` if the connection fails; a point that fails alone gets a `problem`.
        """

    def close(self) -> None:
        """Release the connection. Safe to call twice, and before any `read`."""


class Listener(Protocol):
    """Built as `Listener(sources, points, site, clock)`, with the sources as written. It outlives its connections.

    There is one source, or all those of the site that have an equal `shared_connection`.
    """

    def open(self, current_at: int | None) -> list[TimedSample]:
        """Connect, and return a problem for each point that is refused. Raises `SourceError`."""

    @property
    def current_at(self) -> int | None:
        """When no message was last waiting, if known. The next `open` is given it."""

    def receive(self) -> list[TimedSample]:
        """The next batch, which may be empty, within a few seconds. Raises `SourceError`."""

    def acknowledge(self) -> None:
        """Everything received so far is stored."""

    def close(self) -> None:
        """Safe to call after a failed `open`."""

    def probe(self, seconds: float) -> dict[str, TimedSample]:
        """Listen once for every point, without taking messages from the service."""

    def survey(self, seconds: float) -> list[tuple[dict[str, str], float]]:
        """Every number that is heard in this time, with the keys of a point that would read it."""


def _is_code(value: float, code: float) -> bool:
    # 888.8 sent as a 32-bit float arrives as 888.7999878.
    return value == code or (not code.is_integer() and value == float(np.float32(code)))


def scale_and_check(point: LivePoint, sample: Sample) -> Sample:
    """Apply `fault_codes`, then `scale`. What remains is a reading in the point's own unit, or has a problem."""
    if sample.value is None:
        return replace(sample, problem=sample.problem or "The source gave no value.")
    value = sample.value * point.scale
    if any(_is_code(sample.value, code) for code in point.fault_codes):
        problem = f"{sample.value:.10g} is a fault code."
    elif not math.isfinite(value) or abs(value) >= _MAX_READING:
        problem = f"{value:g} is not a possible reading."
    elif point.unit is None and value not in (0, 1):
        problem = f"{value:.10g} is neither on (1) nor off (0). If it is a measurement, give the point a `unit`."
    else:
        # 603 × 0.1 is 60.3, without the noise of binary fractions.
        return sample if point.scale == 1 else replace(sample, value=float(f"{value:.15g}"))
    return replace(sample, value=None, problem=problem, is_outage=True)
