"""YAML text to plain data, with the line of every key.

Every scalar stays text, so that an id such as `007`, `1.10` or `no` is never turned into something else.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from monitor.errors import InputError

Keys = tuple[str | int, ...]

_MAX_VALUES = 500_000  # stops aliases that multiply; engineering judgement
_MAX_DEPTH = 30  # levels of nesting; engineering judgement


def key_path(keys: Keys) -> str:
    """Written as `loops[0].design.drop`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


class FileLine(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Mistake:
    place: FileLine
    key: str
    message: str

    def __str__(self) -> str:
        text = ": ".join(part for part in (str(self.place), self.key, self.message) if part)
        text = text if text.endswith("?") else f"{text}."
        # A control character quoted from the file must not reach a terminal.
        return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)


class SiteError(InputError):
    """Every mistake in a site file, one a line."""

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = tuple(sorted(dict.fromkeys(mistakes), key=lambda mistake: mistake.place))
        super().__init__(self.mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


@dataclass
class KeyLines:
    """Where each key was written. `file` is the path as the user gave it."""

    path: Path | None = None
    file: str = "site file"
    lines: dict[Keys, int] = field(default_factory=dict, repr=False)
    # Pipes that come from the rows of a schedule.
    elsewhere: dict[Keys, FileLine] = field(default_factory=dict, repr=False)

    def place(self, keys: Keys) -> FileLine:
        while keys and keys not in self.lines and keys not in self.elsewhere:
            keys = keys[:-1]
        return self.elsewhere.get(keys) or FileLine(self.file, self.lines.get(keys, 1))


@dataclass
class SiteDocument:
    """The data of a file, and the mistakes found in it so far."""

    origin: KeyLines
    data: Any = None
    mistakes: list[Mistake] = field(default_factory=list)
    # Keys that a pipe took from its type: their mistakes belong to the type.
    inherited: dict[Keys, Keys] = field(default_factory=dict)
    _reported: set[Keys] = field(default_factory=set)

    def report(self, keys: Keys, message: str, line: int | None = None) -> None:
        """Record the first mistake of a key; later ones tend to follow from it."""
        for length in range(len(keys), 0, -1):
            if keys[:length] in self.inherited:
                keys = self.inherited[keys[:length]] + keys[length:]
                break
            if keys[:length] in self.origin.lines:
                break
        if line is None:
            if keys in self._reported:
                return
            self._reported.add(keys)
        place = FileLine(self.origin.file, line) if line else self.origin.place(keys)
        self.mistakes.append(Mistake(place, key_path(keys), message))

    def refusal(self, keys: Keys, message: str, line: int | None = None) -> SiteError:
        self.report(keys, message, line)
        return SiteError(self.mistakes)


class _Builder:
    def __init__(self, document: SiteDocument, stream: Iterator[Any]) -> None:
        self.document = document
        self.stream = stream
        self.anchors: dict[str, Any] = {}
        self.values = 0

    def build(self) -> None:
        for event in self.stream:
            if isinstance(event, events.NodeEvent):
                value = self.value(event, ())
                if value is not None and self.document.data is not None:
                    message = "a second document starts here. Keep one building in a file, and remove the `---`"
                    raise self.document.refusal((), message, event.start_mark.line + 1)
                self.document.data = self.document.data if value is None else value

    def count(self, keys: Keys, line: int) -> None:
        self.values += 1
        if self.values > _MAX_VALUES or len(keys) > _MAX_DEPTH:
            message = "too large or too deeply nested for a site file. Check its aliases (*name) and brackets"
            raise self.document.refusal(keys[:1], message, line)

    def copy(self, value: Any, keys: Keys, line: int) -> Any:
        self.count(keys, line)
        self.document.origin.lines.setdefault(keys, line)
        if isinstance(value, dict):
            return {key: self.copy(item, (*keys, key), line) for key, item in value.items()}
        if isinstance(value, list):
            return [self.copy(item, (*keys, index), line) for index, item in enumerate(value)]
        return value

    def value(self, event: Any, keys: Keys) -> Any:
        line = event.start_mark.line + 1
        self.count(keys, line)
        self.document.origin.lines.setdefault(keys, line)
        value: Any
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                message = f"'*{event.anchor}' names no anchor above it. Define it first, or put the text in quotes"
                raise self.document.refusal(keys, message, line)
            return self.copy(self.anchors[event.anchor], keys, line)
        if event.tag and not str(event.tag).endswith(":str"):
            self.document.report(keys, f"the YAML tag '{event.tag}' means nothing here. Remove it, or use quotes", line)
        if isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null", "Null", "NULL") else event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.stream), events.SequenceEndEvent):
                value.append(self.value(item, (*keys, len(value))))
        else:
            value = self.mapping(keys, bool(event.flow_style))
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def mapping(self, keys: Keys, in_braces: bool) -> dict[str, Any]:
        lines = self.document.origin.lines
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        previous = ""
        while not isinstance(event := next(self.stream), events.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, events.ScalarEvent):
                raise self.document.refusal(keys, "a key must be plain text. Check the brackets and colons", line)
            key = event.value
            first_line = lines.setdefault((*keys, key), line)
            value = self.value(next(self.stream), (*keys, key))
            if key == "<<":
                for parent in value if isinstance(value, list) else [value]:
                    if not isinstance(parent, dict):
                        raise self.document.refusal(keys, "`<<` merges keys. Give it an alias of a block of keys", line)
                    merged = parent | merged
            elif in_braces and value is None and key[:1].isdigit() and _is_digits(own.get(previous)):
                own[previous] += f",{key}"  # YAML split `{length: 1,5 m}` at the comma
            elif key in own:
                self.document.report((*keys, key), f"also given on line {first_line}. Keep one of the two", line)
            else:
                own[key], previous = value, key
        return merged | own


def _is_digits(value: object) -> bool:
    # Bounded, since it is asked again after each comma.
    return isinstance(value, str) and re.fullmatch(r"[-+±]?\d([\d,x× ]{0,40}\d)?", value) is not None


def _syntax_error(error: YAMLError, text: str, origin: KeyLines) -> SiteError:
    mark, context = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    problem = getattr(error, "problem", None) or "it holds a control character"
    advice = "Check the indentation and brackets, and put text that holds : # % { or } in quotes"
    if "\\t" in problem:
        advice = "Indent with spaces, not tabs"
    elif "\u00a0" in text:
        line_with_space = text.count("\n", 0, text.index("\u00a0")) + 1
        advice += f". Line {line_with_space} has a no-break space, as in text from a web page: retype its spaces"
    elif "escape" in problem:
        advice = "Put text that holds a backslash in single quotes"
    elif context and context.line + 1 != line and "block" not in getattr(error, "context", ""):
        # An unclosed bracket or a missing colon is noticed only further down.
        problem, line = f"{problem} on line {line}", context.line + 1
    return SiteDocument(origin).refusal((), f"not valid YAML: {problem}. {advice}", line)


def read_document(text: str, path: Path | None) -> SiteDocument:
    def read(pure: bool) -> SiteDocument:
        document = SiteDocument(KeyLines(path.absolute(), str(path)) if path else KeyLines())
        _Builder(document, iter(YAML(typ="safe", pure=pure).parse(text))).build()
        return document

    try:
        return read(pure=False)
    except (YAMLError, UnicodeError):
        # The fast C parser is stricter than YAML 1.2 (`{url: http://host}`), so the other has the last word.
        try:
            return read(pure=True)
        except YAMLError as error:
            raise _syntax_error(error, text, KeyLines(path, str(path)) if path else KeyLines()) from None


def block(parent: Any, key: str) -> dict[str, Any]:
    """The keys under `key`. Anything else there is the schema's to report."""
    value = parent.get(key)
    return value if isinstance(value, dict) else {}


def entries(parent: dict[str, Any], keys: Keys, key: str) -> list[tuple[Keys, dict[str, Any]]]:
    """The well-formed entries of the list under `key`, each with its own keys."""
    value = parent.get(key)
    items = value if isinstance(value, list) else []
    return [((*keys, key, index), item) for index, item in enumerate(items) if isinstance(item, dict)]
