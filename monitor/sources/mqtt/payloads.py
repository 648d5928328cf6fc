"""From an MQTT message to a value and a time for each point. docs/reference/mqtt.md gives the rules."""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import islice
from zoneinfo import ZoneInfo

from paho.mqtt.client import topic_matches_sub

from monitor.errors import blank_unprintable
from monitor.readings import MINUTE, SECOND, to_datetime, to_millis
from monitor.sources.live import Sample, TimedSample
from monitor.sources.mqtt.keys import MqttPoint
from monitor.sources.mqtt.stated_units import StatedUnit, Trail, in_point_unit, known_unit, may_state_a_unit, unit_near

MAX_PAYLOAD_BYTES = 1_000_000  # like the next two lines, engineering judgement
_CLOCK_TOLERANCE = 5 * MINUTE  # by which a sender's clock may be ahead
_MAX_DEPTH, _FIELDS_SHOWN, _CHARACTERS_SHOWN = 8, 12, 80  # of a message, in errors and in `probe`
_YEAR_2001 = 978_307_200 * SECOND
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_STATES = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    arrived: int
    retained: bool = False
    late: bool = False  # it may have waited at the broker for too long to be dated by its arrival


class _UnreadableError(ValueError):
    pass


class _NoNumberError(_UnreadableError):
    """Something else stands where the value should, such as `unavailable`."""


def find(data: object, path: str, trail: Trail = ()) -> tuple[object, Trail] | None:
    """Follow `a.b.0` or `a.b[0]`. A key may itself hold dots; the longest key that leads somewhere wins."""
    if not path:
        return data, trail
    if isinstance(data, list) and (index := re.match(r"\[(-?\d{1,9})\]|(\d{1,9})(?=$|[.\[])", path)):
        at, rest = int(index[1] or index[2]), path[index.end() :].removeprefix(".")
        return find(data[at], rest, (*trail, (data, at))) if -len(data) <= at < len(data) else None
    if isinstance(data, dict):
        for end in range(len(path), 0, -1):
            key, rest = path[:end], path[end:].removeprefix(".")
            fits = path[end : end + 1] in ("", ".", "[") and key in data
            if fits and (found := find(data[key], rest, (*trail, (data, key)))):
                return found
    return None


def _leaves(data: object, path: str = "", depth: int = 0) -> Iterator[tuple[str, object]]:
    if isinstance(data, dict | list) and depth < _MAX_DEPTH:
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _leaves(value, f"{path}.{key}" if path else str(key), depth + 1)
    elif path:
        yield path, data


@lru_cache(maxsize=1)
def _parse(payload: bytes) -> tuple[str, object]:
    """The text, and the JSON that it holds or else the text again. Kept, since a message may feed many points."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise _UnreadableError(f"The message has {len(payload):,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}.")
    try:
        text = payload.decode("utf-8-sig").rstrip("\0").strip()
    except UnicodeDecodeError:
        raise _UnreadableError("The message is not UTF-8 text.") from None
    with suppress(ValueError, RecursionError):
        return text, json.loads(text)
    return text, text


def numbers_in(payload: bytes) -> list[tuple[str, float]]:
    """Each with its path, which is empty for a bare number."""
    with suppress(_UnreadableError):
        data = _parse(payload)[1]
        found = _leaves(data) if isinstance(data, dict | list) else [("", data)]
        return [(path, float(value)) for path, value in found if isinstance(value, int | float) and abs(value) < 1e18]
    return []


class Decoder:
    """`hide` takes secrets out of text that is quoted."""

    def __init__(
        self,
        points: Sequence[MqttPoint],
        zone: ZoneInfo,
        time_field: str | None = None,
        hide: Callable[[str], str] = str,
    ) -> None:
        self._zone, self._time_field, self._hide = zone, time_field, hide
        self.explore = False  # also list a message's other numbers, for `probe`
        self._by_filter: dict[str, list[MqttPoint]] = {}
        for point in points:
            self._by_filter.setdefault(point.topic or "", []).append(point)
        self._wildcards = [topic for topic in self._by_filter if "+" in topic or "#" in topic]
        self._last_time: dict[str, int] = {}
        self._fed_by: dict[str, list[str]] = {}
        # Of the message in hand, since it may feed many points.
        self._has_unit: bool | None = None
        self._times: dict[str, list[int]] = {}

    @property
    def topics(self) -> list[str]:
        return list(self._by_filter)

    def decode(self, message: Message) -> list[TimedSample]:
        self._has_unit, self._times = None, {}
        filters = [message.topic, *(topic for topic in self._wildcards if topic_matches_sub(topic, message.topic))]
        return [self._decode(point, message) for topic in filters for point in self._by_filter.get(topic, ())]

    def _decode(self, point: MqttPoint, message: Message) -> TimedSample:
        shown: object = ""
        others: dict[str, float] = {}
        try:
            text, data = _parse(message.payload)
            shown = text
            if self.explore:
                others = self._other_numbers(message.payload, point)
            found, trail = self._field(data, point.field) if point.field else (data, ())
            value = self._number(found, point, self._stated_unit(data, trail, point))
            shown = found if point.field else text
            self._check_one_topic(point, message.topic)
            if time_field := point.time_field or self._time_field:
                time = self._stated_time(self._field(data, time_field)[0], point, message.arrived)
            elif message.retained:
                problem = "A retained message with no time is no reading."
                return TimedSample(point, Sample(value, self._quoted(shown), problem, others), None)
            elif message.late:
                raise _UnreadableError(
                    "A message waited at the broker and states no time, so it cannot be dated. Give a `time_field`."
                )
            else:
                # Messages that arrive in one millisecond keep their order instead of replacing each other.
                last = self._last_time.get(point.id, 0)
                time = last + 1 if 0 <= last - message.arrived < MINUTE else message.arrived
        except _UnreadableError as error:
            outage = self._outage_time(point, data, message) if isinstance(error, _NoNumberError) else None
            return TimedSample(point, Sample(None, self._quoted(shown), str(error), others, outage is not None), outage)
        self._last_time[point.id] = time
        return TimedSample(point, Sample(value, self._quoted(shown), None, others), time)

    def _outage_time(self, point: MqttPoint, data: object, message: Message) -> int | None:
        if message.topic not in self._fed_by.get(point.id, [message.topic]):
            return None
        if time_field := point.time_field or self._time_field:
            with suppress(_UnreadableError):
                return self._stated_time(self._field(data, time_field)[0], point, message.arrived)
        if message.late:
            return None
        self._last_time[point.id] = max(message.arrived, self._last_time.get(point.id, 0) + 1)
        return self._last_time[point.id]

    def _quoted(self, value: object) -> str:
        text = self._hide("{…}" if isinstance(value, dict) else "[…]" if isinstance(value, list) else str(value))
        return blank_unprintable(text[:_CHARACTERS_SHOWN]) + ("…" if len(text) > _CHARACTERS_SHOWN else "")

    def _paths(self, data: object) -> str:
        return ", ".join(self._quoted(path) for path, _ in islice(_leaves(data), _FIELDS_SHOWN)) or "none"

    def _other_numbers(self, payload: bytes, point: MqttPoint) -> dict[str, float]:
        usable = [(path, value) for path, value in numbers_in(payload) if path and path != point.field]
        return {f"field: {self._quoted(path)}": value for path, value in usable[:_FIELDS_SHOWN]}

    def _field(self, data: object, path: str) -> tuple[object, Trail]:
        if not isinstance(data, dict | list):
            raise _UnreadableError(f"'{self._quoted(data)}' is not a JSON object, so it has no field {path}.")
        if (found := find(data, path)) is None:
            raise _UnreadableError(f"The message has no field {path}. It has: {self._paths(data)}.")
        return found

    def _stated_unit(self, data: object, trail: Trail, point: MqttPoint) -> StatedUnit | None:
        if point.unit_field == "none":
            return None
        if point.unit_field:
            return StatedUnit(self._quoted(self._field(data, point.unit_field)[0]).strip())
        if self._has_unit is None:
            self._has_unit = may_state_a_unit(data)
        near = unit_near(trail, point) if self._has_unit else None
        return near and near._replace(text=self._quoted(near.text))

    def _number(self, found: object, point: MqttPoint, stated: StatedUnit | None) -> float:
        if isinstance(found, dict | list):
            raise _UnreadableError(f"This is JSON, not one value. Name a `field`; within it are: {self._paths(found)}.")
        text = "null" if found is None else str(found).strip()
        if text.lower() in _STATES:
            if point.unit:
                raise _UnreadableError(f"'{text}' is a state, but the point is in {point.unit}.")
            return _STATES[text.lower()]
        match = _NUMBER.fullmatch(text)
        unit = known_unit(match[2]) if match else None
        if not match or (match[2] and not unit) or not math.isfinite(float(match[1])):
            raise _NoNumberError(f"'{self._quoted(text)}' is not a number." if text else "The value is empty.")
        stated = StatedUnit(unit) if unit else stated
        try:
            return in_point_unit(float(match[1]), stated, point) if stated else float(match[1])
        except ValueError as error:
            raise _UnreadableError(str(error)) from None

    def _check_one_topic(self, point: MqttPoint, topic: str) -> None:
        topics = self._fed_by.setdefault(point.id, [topic])
        if topics[0] != topic:
            topics[1:] = [topic]
        if len(topics) > 1:
            first, second = map(self._quoted, topics)
            raise _UnreadableError(f"Both {first} and {second} match, which would mix two sensors. Narrow the `topic`.")

    def _stated_time(self, found: object, point: MqttPoint, now: int) -> int:
        if (written := repr(found)) not in self._times:
            self._times[written] = self._instants(self._quoted(found))
        if not (candidates := self._times[written]):
            raise _UnreadableError(
                f"'{self._quoted(found)}' is not a time. Send ISO 8601, or seconds or milliseconds since 1970."
            )
        if candidates[0] < _YEAR_2001:
            raise self._wrong_time(found, "before 2001. The sender's clock may not be set")
        if not (past := [time for time in candidates if time <= now + _CLOCK_TOLERANCE]):
            raise self._wrong_time(found, "in the future. Check the sender's clock and time zone")
        # In the repeated autumn hour: the instant that is now, or else the one that keeps the messages in order.
        if past[-1] >= now - _CLOCK_TOLERANCE:
            return past[-1]
        return next((time for time in past if time >= self._last_time.get(point.id, 0)), past[0])

    def _wrong_time(self, found: object, problem: str) -> _UnreadableError:
        return _UnreadableError(f"The time '{self._quoted(found)}' is {problem}.")

    def _instants(self, text: str) -> list[int]:
        if re.fullmatch(r"\d{1,19}(\.\d+)?", text, re.ASCII):
            number = float(text)
            # Seconds, milli-, micro- or nanoseconds: no two of them give a date between 2001 and now.
            factor = SECOND if number < 1e11 else 1 if number < 1e14 else 1e-3 if number < 1e17 else 1e-6
            return [round(number * factor)]
        if not re.match(r"\d{4}-?\d\d-?\d\d[Tt ]\d\d:?\d\d", text):
            return []
        try:
            moment = datetime.fromisoformat(text.upper())
            if moment.tzinfo:
                return [to_millis(moment)]
            folds = sorted({to_millis(moment.replace(tzinfo=self._zone, fold=fold)) for fold in (0, 1)})
            real = [time for time in folds if to_datetime(time, self._zone).hour == moment.hour]
        except (ValueError, OverflowError):
            return []
        if not real:
            raise _UnreadableError(f"The clocks in {self._zone.key} skipped '{text}'. Check the sender's time zone.")
        return real
