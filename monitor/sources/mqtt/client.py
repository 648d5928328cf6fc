"""One MQTT 3.1.1 connection, driven by the thread that made it. docs/reference/mqtt.md gives the rules."""

import ssl
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from monitor.readings import MINUTE
from monitor.sources.descriptors import wait_readable
from monitor.sources.live import SourceError
from monitor.sources.mqtt.keys import MqttSource
from monitor.sources.mqtt.payloads import Message

# The times and the batch size are engineering judgement.
LONGEST_DELAY = 2 * MINUTE  # a message that states no time is dated by its arrival only if it waited less than this
_KEEPALIVE_SECONDS = 30
_IDLE_SECONDS = 0.5  # wait for a batch's first message
_WAKINGS_A_SECOND, _LONGEST_IDLE_SECONDS = 20, 3.5  # where there are many connections; less than a stop waits
_GATHER_SECONDS = 1.0  # wait for the rest of the batch
_QUIET_SECONDS = 0.02  # pause that ends a batch while the broker has a backlog
_MAX_BATCH = 1000  # messages
# Some brokers begin to send their queue a moment after they connect; a busy topic never shows the queue's end.
_CATCH_UP_SECONDS = (2.0, 120.0)
_UNUSED_TOPIC = "loopwatch/unused"
_TOPICS_A_REQUEST = 8  # the limit of AWS IoT
_UNSUBSCRIBES_A_BATCH = 20  # requests

_open: set["Subscription"] = set()


def _tls_context(source: MqttSource, folder: Path) -> ssl.SSLContext:
    def file(name: str | None) -> Path | None:
        if name and not (folder / name).is_file():
            raise SourceError(f"There is no file {folder / name}.")
        return folder / name if name else None

    def no_prompt() -> str:
        raise SourceError("The client's key is encrypted. Give a `key_file` with no passphrase.")

    try:
        context = ssl.create_default_context(cafile=file(source.ca_file))
        # Python 3.13 turned this on, and it refuses the plain certificates that Mosquitto's manual makes.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if certificate := file(source.cert_file):
            context.load_cert_chain(certificate, file(source.key_file), no_prompt)
    except OSError as error:
        raise SourceError(f"`ca_file`, `cert_file` or `key_file` cannot be used; each must be PEM ({error}).") from None
    return context


class Subscription:
    """With a `session` the broker keeps what is not acknowledged. Without one, nobody's session is touched.

    With `erase`, connecting makes the broker forget the session.

    `source` has its secrets expanded. `current_at` is when the session last had no messages waiting, if known.
    """

    def __init__(
        self,
        source: MqttSource,
        folder: Path,
        clock: Callable[[], int],
        session: str | None = None,
        current_at: int | None = None,
        *,
        erase: bool = False,
    ) -> None:
        self.current_at = current_at
        self.refused: list[str] = []  # the topics that the broker does not let this client read
        self.resumed = False  # whether the broker had the session
        self._source, self._clock = source, clock
        self._opened, self._read_at = time.monotonic(), clock()
        self._was_away = False  # only then can QoS 0 messages have waited, as they need no acknowledgement
        self._unwanted: dict[str, None] = {}  # filters to unsubscribe from, in order
        self._inbox: list[Message] = []
        self._unacknowledged: list[int] = []
        self._acknowledged_at = time.monotonic()
        self._catching_up_since: float | None = None
        self._connack: ReasonCode | None = None
        self._answers: dict[int, list[ReasonCode]] = {}
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=session or f"loopwatchprobe{uuid.uuid4().hex[:9]}",
            clean_session=session is None or erase,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.connect_timeout = source.timeout
        if source.username:
            client.username_pw_set(source.username, source.password)
        if source.uses_tls:
            client.tls_set_context(_tls_context(source, folder))
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_subscribe = client.on_unsubscribe = self._on_answer

    def open(self, topics: Sequence[str]) -> None:
        try:
            self._client.connect(self._source.host, self._source.tcp_port, _KEEPALIVE_SECONDS)
        except ssl.SSLCertVerificationError as error:
            reason = error.verify_message.rstrip(".")
            raise SourceError(
                f"The broker's certificate is not trusted: {reason}. Check `ca_file` and `host`."
            ) from None
        except (OSError, UnicodeError) as error:
            hint = "`host`, `port` and `tls`" if self._source.uses_tls else "`host` and `port`"
            reason = getattr(error, "strerror", None) or str(error)
            raise SourceError(f"Cannot connect to {self._source.location}: {reason}. Check {hint}.") from None
        self._wait_for(lambda: self._connack is not None)
        self._opened = time.monotonic()
        _open.add(self)
        for start in range(0, len(topics), _TOPICS_A_REQUEST):
            some = topics[start : start + _TOPICS_A_REQUEST]
            codes = self._answer(self._client.subscribe([(topic, 1) for topic in some])[1])
            self.refused += [topic for topic, code in zip(some, codes, strict=False) if code.is_failure]

    def receive(self, *, wait: bool = True) -> list[Message]:
        """The next batch, which may be empty. Returns within five seconds, or else with what has arrived."""
        nothing_held = not self._unacknowledged
        self._notice_delay()
        if self._catching_up_since is not None and nothing_held:
            self._look_for_end_of_queue(time.monotonic() - self._catching_up_since)
        if self._unwanted and self._catching_up_since is None and nothing_held:
            self._unsubscribe_some()
        if not self._inbox:
            self._run_network(self._idle_seconds() if wait else 0)
        # A broker sends only so many unacknowledged messages. If one follows straight on an acknowledgement, more
        # are likely to be waiting, and there is nothing to gain by gathering past the first pause.
        started = time.monotonic()
        backlog = started - self._acknowledged_at < _IDLE_SECONDS / 2
        while 0 < len(self._inbox) < _MAX_BATCH and (left := started + _GATHER_SECONDS - time.monotonic()) > 0:
            count = len(self._inbox)
            self._run_network(0 if not wait else _QUIET_SECONDS if backlog else left)
            if (backlog or not wait) and len(self._inbox) == count:
                break
        if nothing_held and not backlog and self._catching_up_since is None:
            self.current_at = self._clock()
        elif nothing_held and self._catching_up_since is None:
            self.current_at = max(self.current_at or 0, self._clock() - LONGEST_DELAY // 4)
        batch, self._inbox = self._inbox, []
        return batch

    def acknowledge(self) -> None:
        """Tell the broker that it may forget every message that `receive` has returned."""
        if self._unacknowledged:
            for message_id in self._unacknowledged:
                self._client.ack(message_id, 1)
            self._unacknowledged.clear()
            self._acknowledged_at = time.monotonic()

    def drop(self, filters: Iterable[str]) -> None:
        """Unsubscribes once the queue has drained, since a broker may discard what it queued for these filters."""
        self._unwanted |= dict.fromkeys(filters)

    def is_drained(self) -> bool:
        """Whether everything that the broker had queued is received and acknowledged."""
        waited = time.monotonic() - self._opened >= _CATCH_UP_SECONDS[0]
        return waited and not self._unacknowledged and self._nothing_waits()

    def close(self) -> None:
        _open.discard(self)
        connection = self._client.socket()
        with suppress(OSError):
            self._client.disconnect()
            if connection is not None:
                connection.close()

    def _idle_seconds(self) -> float:
        """Waking hundreds of threads twice a second would cost more than reading their messages."""
        if self._unacknowledged or self._unwanted or self._catching_up_since is not None:
            return _IDLE_SECONDS
        return min(max(len(_open) / _WAKINGS_A_SECOND, _IDLE_SECONDS), _LONGEST_IDLE_SECONDS)

    def _unsubscribe_some(self) -> None:
        age = time.monotonic() - self._opened
        if age >= _CATCH_UP_SECONDS[1] or (age >= _IDLE_SECONDS and self._nothing_waits()):
            deadline = time.monotonic() + _GATHER_SECONDS
            for _ in range(_UNSUBSCRIBES_A_BATCH):
                if time.monotonic() > deadline or not (some := list(islice(self._unwanted, _TOPICS_A_REQUEST))):
                    break
                self._answer(self._client.unsubscribe(some)[1])
                for each in some:
                    del self._unwanted[each]

    def _notice_delay(self) -> None:
        self._was_away |= self._clock() - self._read_at > LONGEST_DELAY
        self._read_at = self._clock()
        if self.current_at is None or self._clock() - self.current_at > LONGEST_DELAY:
            # The count starts again for as long as messages are held, since the queue cannot drain meanwhile.
            held_up = self._unacknowledged and time.monotonic() - self._acknowledged_at > _CATCH_UP_SECONDS[0]
            if self._catching_up_since is None or held_up:
                self._catching_up_since = time.monotonic()
        self._was_away &= self._catching_up_since is not None

    def _look_for_end_of_queue(self, seconds: float) -> None:
        shortest, longest = _CATCH_UP_SECONDS
        if seconds >= shortest and (self._nothing_waits() or seconds >= longest):
            self._catching_up_since, self.current_at = None, self._clock()

    def _nothing_waits(self) -> bool:
        """MQTT does not mark queued messages. A request that is answered with none before it shows that all are in."""
        self._answer(self._client.unsubscribe(_UNUSED_TOPIC)[1])
        return not (self._unacknowledged or self._inbox)

    def _answer(self, request: int | None) -> list[ReasonCode]:
        self._wait_for(lambda: request in self._answers)
        return self._answers.pop(request or 0)

    def _wait_for(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + self._source.timeout
        while not done():
            if time.monotonic() > deadline:
                raise SourceError(f"{self._source.location} gave no MQTT answer in {self._source.timeout:g} s.")
            self._run_network(_IDLE_SECONDS)

    def _run_network(self, seconds: float) -> None:
        # paho's own loop() takes two more descriptors for each connection, and waits with select().
        client = self._client
        if (connection := client.socket()) is not None:
            is_ready = isinstance(connection, ssl.SSLSocket) and connection.pending() > 0
            is_ready = is_ready or wait_readable(connection.fileno(), seconds, or_writable=client.want_write())
            steps = (client.loop_read, client.loop_write, client.loop_misc) if is_ready else (client.loop_misc,)
            if all(step() == MQTTErrorCode.MQTT_ERR_SUCCESS for step in steps):
                return
        if self._connack is None:
            hint = "whether it needs a `cert_file`" if self._source.uses_tls else "`port`, and whether it needs `tls`"
            raise SourceError(f"{self._source.location} closed the connection before the log-in. Check {hint}.")
        if self._connack.is_failure:
            key = "`client_id`" if "identifier" in str(self._connack) else "`username` and `password`"
            raise SourceError(f"The broker refused the connection: {str(self._connack).lower()}. Check {key}.")
        raise SourceError(
            f"The connection to {self._source.location} was lost. If this keeps happening, another Loopwatch may be "
            "using the same session: give each its own `client_id`."
        )

    def _on_connect(self, _client: Client, _data: Any, flags: ConnectFlags, connack: ReasonCode, *_: Any) -> None:
        self._connack = connack
        self.resumed = self._was_away = flags.session_present
        self._acknowledged_at = time.monotonic()
        if not (flags.session_present or connack.is_failure):
            self.current_at = self._clock()
        self._notice_delay()

    def _on_answer(self, _client: Client, _data: Any, request: int, codes: list[ReasonCode], *_: Any) -> None:
        self._answers[request] = codes

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        if message.qos:
            self._unacknowledged.append(message.mid)
        late = self._catching_up_since is not None and (bool(message.qos) or self._was_away)
        with suppress(UnicodeDecodeError):  # no point can have such a topic
            self._inbox.append(
                Message(message.topic, bytes(message.payload), self._clock(), bool(message.retain), late)
            )
