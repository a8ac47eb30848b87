"""Logging for code that runs on data which its authors may not see.

A filter discards each log line that does not start with a prefix. This module puts
the prefix on every line of a public event, and keeps it out of every other line.

    from shrike_logging import DataCategory, getLogger

    log = getLogger(__name__, "SystemLog:")
    log.info("Read %d rows", 3, category=DataCategory.PUBLIC)  # has the prefix
    log.info("The first row is %s", "Dear all")                # does not

It needs Python 3.8 or later and nothing else. `shrike-build python-logger` prints
this file, and docs/logging.md of shrike-build states its guarantees and limits.

Importing it changes nothing. The set-up replaces a few functions of the standard
library (see `_install`), since only that reaches every logger and every handler.
"""

# The logger passes on whatever arguments the standard library takes (ANN401), and no
# fault of any kind may stop the job (BLE001). Python 3.8 has no `Self` (PYI034).
# ruff: noqa: ANN401, BLE001, PYI034

from __future__ import annotations

import argparse
import builtins
import contextlib
import contextvars
import enum
import functools
import io
import itertools
import logging
import math
import os
import re
import sys
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, MappingView
from types import FrameType, TracebackType

# Type checkers take this name as true. Importing `typing` would slow every start.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn, TextIO, TypeVar

    _Function = TypeVar("_Function", bound=Callable[..., Any])

__all__ = [
    "CompliantLogger",
    "DataCategory",
    "JsonFormatter",
    "PrefixStackTrace",
    "PublicArgumentError",
    "PublicArgumentTypeError",
    "PublicDeprecationWarning",
    "PublicEnvironmentError",
    "PublicFileNotFoundError",
    "PublicIOError",
    "PublicImportError",
    "PublicIndexError",
    "PublicKeyError",
    "PublicNotImplementedError",
    "PublicRuntimeError",
    "PublicStopIteration",
    "PublicSystemError",
    "PublicTypeError",
    "PublicValueError",
    "bind",
    "enable_compliant_logging",
    "enable_confidential_logging",
    "getLogger",
    "prefix_stack_trace",
    "print_prefixed_stack_trace_and_raise",
]

_DEFAULT_PREFIX = "SystemLog:"
_SCRUBBED_EXCEPTION = "**Exception message scrubbed**"
# What a public line shows in place of a value that nobody marked public.
_WITHHELD = "[private]"


# --------------------------------------------------------------------------------------
# What is public
# --------------------------------------------------------------------------------------


class DataCategory(enum.Enum):
    """Whether an event may be seen by people who may not see the data."""

    PRIVATE = 1
    PUBLIC = 2
    # Other names for the same two members.
    CONTAINS_PRIVATE_DATA = PRIVATE
    ONLY_PUBLIC_DATA = PUBLIC


# Looking a member up in its class is slow, and this one is needed for every line.
_PUBLIC = DataCategory.PUBLIC


def _is_public(category: object) -> bool:
    """Test by identity, so that no look-alike value can pass for the public member."""
    if category is _PUBLIC:
        return True
    # Python shrike's enum is azure-ai-ml's. Whoever holds a member has imported it.
    azure = sys.modules.get("azure.ai.ml._logging.compliant_logger")
    public = getattr(getattr(azure, "DataCategory", None), "PUBLIC", None)
    return public is not None and category is public


class _PublicError(Exception):
    """The base of the exceptions whose message is public."""


class PublicArgumentError(argparse.ArgumentError, _PublicError):
    """An `argparse.ArgumentError` whose message is public."""


class PublicArgumentTypeError(argparse.ArgumentTypeError, _PublicError):
    """An `argparse.ArgumentTypeError` whose message is public."""


class PublicDeprecationWarning(DeprecationWarning, _PublicError):
    """A `DeprecationWarning` whose message is public when it is raised."""


class PublicEnvironmentError(OSError, _PublicError):
    """An `OSError` whose message is public."""


class PublicFileNotFoundError(FileNotFoundError, _PublicError):
    """A `FileNotFoundError` whose message is public, the file's name included."""


class PublicIOError(OSError, _PublicError):
    """An `OSError` whose message is public."""


class PublicImportError(ImportError, _PublicError):
    """An `ImportError` whose message is public."""


class PublicIndexError(IndexError, _PublicError):
    """An `IndexError` whose message is public."""


class PublicKeyError(KeyError, _PublicError):
    """A `KeyError` whose message is public."""


class PublicNotImplementedError(NotImplementedError, _PublicError):
    """A `NotImplementedError` whose message is public."""


class PublicRuntimeError(RuntimeError, _PublicError):
    """A `RuntimeError` whose message is public."""


class PublicStopIteration(StopIteration, _PublicError):
    """A `StopIteration` whose message is public."""


class PublicSystemError(SystemError, _PublicError):
    """A `SystemError` whose message is public."""


class PublicTypeError(TypeError, _PublicError):
    """A `TypeError` whose message is public."""


class PublicValueError(ValueError, _PublicError):
    """A `ValueError` whose message is public."""


# --------------------------------------------------------------------------------------
# Making text safe to write. shrike-build's Rust logger follows the same rules.
# --------------------------------------------------------------------------------------

# These patterns are rarely needed, so `re` compiles each one on its first use.
_BREAKS = "\n\r\x0b\x0c\x85\u2028\u2029"
_LINE_BREAK = f"\r\n|[{_BREAKS}]"
_TERMINAL_ESCAPE = (
    r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)"
)
# Controls other than the tab, characters that hide or reorder text, and surrogates,
# which a stream may write as any byte.
_INVISIBLE = (
    r"[\x00-\x08\x0a-\x1f\x7f-\x9f\xad\u200b-\u200f\u2028-\u202e\u2060-\u2069"
    r"\ufeff\ud800-\udfff]"
)


class _State:
    """The settings of this process."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.installed = False
        # The prefix of the standard loggers. It is None until logging is set up.
        self.prefix: str | None = None
        # Each prefix ever used, with the text that replaces it in a private line.
        self.masks: dict[str, str] = {}
        # The public message that replaces each private event, if there is one.
        self.scrub_message: str | None = None
        self.run_id = ""
        self.trace_id = ""


_state = _State()


def _check_prefix(prefix: str) -> None:
    if not isinstance(prefix, str):
        raise PublicTypeError("the prefix must be a string, such as 'SystemLog:'")
    if "\t" in prefix or re.search(_INVISIBLE, prefix) or _defuse(prefix) != prefix:
        raise PublicValueError(
            "the prefix holds a line break, a control character or a CI command; "
            "use plain text"
        )


def _reserve(prefix: str) -> None:
    """Keep `prefix` out of private lines from now on."""
    if prefix == "" or prefix in _state.masks:
        return
    with _state.lock:
        prefixes = [*_state.masks, prefix]
        # No prefix holds the filler, so masking one prefix can never form another.
        candidates = itertools.chain("_~*", map(chr, itertools.count(0xA1)))
        filler = next(c for c in candidates if c not in "".join(prefixes))
        _state.masks = {known: known[:-1] + filler for known in prefixes}


def _defuse(line: str) -> str:
    """Break up what a CI agent obeys: `##vso[`, `##[` and a leading `::`."""
    if "##" in line:
        line = re.sub(r"(?ai)##((?:vso)?\[)", r"# #\1", line)
    if "::" in line and line.lstrip().startswith("::"):
        line = line.replace("::", ": :", 1)
    return line


def _drop_terminal_escapes(text: str) -> str:
    if "\x1b" in text or "\x9b" in text:
        return re.sub(_TERMINAL_ESCAPE, "", text)
    return text


def _spell_out(found: re.Match[str]) -> str:
    return f"\\u{{{ord(found.group()):x}}}"


def _safe_lines(text: str) -> list[str]:
    """Split at every kind of line break, and spell out what a reader could not see."""
    lines = re.split(_LINE_BREAK, _drop_terminal_escapes(text).rstrip(_BREAKS))
    return [_defuse(re.sub(_INVISIBLE, _spell_out, line)) for line in lines]


def _as_public(text: str, prefix: str) -> str:
    """Return `text` with the prefix on every line, and no final line break."""
    start = prefix if prefix == "" or prefix[-1] == " " else prefix + " "
    if text.isprintable() and "##" not in text and "::" not in text:
        return start + text
    return start + ("\n" + start).join(_safe_lines(text))


def _as_private(text: str) -> str:
    """Return `text` with no prefix anywhere in it, and no final line break."""
    if not text.isprintable() or "##" in text or "::" in text:
        text = "\n".join(_safe_lines(text))
    for prefix, mask in _state.masks.items():
        text = text.replace(prefix, mask)
    return text


def _write(text: str, file: TextIO | None = None) -> None:
    """Write finished lines in one piece, to stderr unless `file` is given."""
    stream = sys.stderr if file is None else file
    # There is nowhere left to report that the stream is closed or missing.
    with contextlib.suppress(Exception):
        try:
            stream.write(text + "\n")
        except UnicodeEncodeError:
            stream.write(text.encode("ascii", "backslashreplace").decode() + "\n")
        stream.flush()


# --------------------------------------------------------------------------------------
# The public part of an exception
# --------------------------------------------------------------------------------------

_SCALARS = frozenset({str, int, float, bool, type(None)})
_COLLECTIONS: Any = (list, tuple, set, frozenset, deque, MappingView)
# `isinstance(x, ())` is false, which is right before Python 3.11.
_EXCEPTION_GROUP: Any = getattr(builtins, "BaseExceptionGroup", ())

# A shorter text, such as that of `KeyError(1)`, is in many a message by chance.
_SHORTEST_QUOTATION = 4
_ATTRIBUTES_WITH_DATA = ("filename", "filename2", "text")


def _exceptions_in(value: object) -> list[BaseException]:
    """Find the exceptions in a value, looking into the standard collections."""
    found = []
    pending = [value]
    # Holding each collection keeps its id from being used again.
    seen: dict[int, object] = {}
    while pending:
        item = pending.pop()
        if type(item) in _SCALARS or id(item) in seen:
            continue
        seen[id(item)] = item
        if isinstance(item, BaseException):
            found.append(item)
        elif isinstance(item, Mapping):
            pending.extend(item.items())
        elif isinstance(item, _COLLECTIONS):
            pending.extend(item)
    return found


def _type_name(error: BaseException) -> str:
    kind = type(error)
    if kind.__module__ in ("builtins", "__main__", __name__):
        return kind.__qualname__
    return f"{kind.__module__}.{kind.__qualname__}"


def _private_texts(error: BaseException) -> list[str]:
    """Return the forms in which an exception's data may turn up in other text."""
    texts = [str(error), repr(error)]
    # These hold the path of an OSError, and the line that a SyntaxError is about.
    attributes = [getattr(error, name, None) for name in _ATTRIBUTES_WITH_DATA]
    for part in [*error.args, *attributes]:
        if isinstance(part, str):
            texts += [part, repr(part)[1:-1]]
        elif isinstance(part, (bytes, bytearray)):
            texts.append(repr(part))
    return texts


def _is_literal(text: str, frames: Iterable[tuple[FrameType, int]]) -> bool:
    """Say whether `text` stands whole in the code of one of these frames."""
    for frame, _ in frames:
        for constant in frame.f_code.co_consts:
            if type(constant) is str and constant == text:
                return True
    return False


class _StandIn:
    """Takes an exception's place among the arguments of a public event."""

    def __init__(self, name: str, message: str) -> None:
        self.name = name
        self.message = message

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return f"{self.name}({self.message!r})"


class _Scrubber:
    """Decides which exception messages are public, and builds public stack traces.

    A trace is built from public parts. It is never Python's own trace with the
    private parts taken out, because each release of Python adds to that one.
    """

    def __init__(
        self,
        scrub_message: str = _SCRUBBED_EXCEPTION,
        keep_message: bool = False,
        allow_list: Iterable[str] = (),
    ) -> None:
        if isinstance(allow_list, str):
            # Each of its letters would count as a pattern, and allow nearly anything.
            raise PublicTypeError("allow_list must be a list of patterns, not a string")
        self.scrub_message = scrub_message
        # The text "False" from a command line must not switch this on.
        self.keep_message = keep_message is True
        self.patterns = [re.compile(pattern, re.IGNORECASE) for pattern in allow_list]

    def allows(self, error: BaseException) -> bool:
        if self.keep_message:
            return True
        # The message of `PublicValueError(error)` is the text of `error`.
        for wrapped in _exceptions_in(error.args):
            if not self.allows(wrapped):
                return False
        if issubclass(type(error), _PublicError):
            return True
        for pattern in self.patterns:
            if pattern.search(type(error).__name__) or pattern.search(str(error)):
                return True
        return False

    def message(self, error: BaseException) -> str:
        """Return what a public line may show of an exception's message."""
        try:
            if not self.allows(error):
                return self.scrub_message
            text = str(error)
            if self.keep_message:
                return text
            # A library that passes an exception on from a worker may raise its class
            # again with the whole trace, private causes and all, as the message.
            if "Traceback (most recent call last)" in text:
                return self.scrub_message
            return self.without_quotations(text, error)
        except Exception:
            return self.scrub_message

    def without_quotations(self, text: str, error: BaseException) -> str:
        """Scrub where `text` quotes `error` or one behind it, as f"{error}" does."""
        private: list[str] = []
        pending: list[BaseException | None] = [error]
        seen = set()
        while pending:
            item = pending.pop()
            if item is None or id(item) in seen:
                continue
            seen.add(id(item))
            pending += [item.__cause__, item.__context__]
            if isinstance(item, _EXCEPTION_GROUP):
                pending += item.exceptions
            private += map(str, getattr(item, "__notes__", ()))
            if not self.allows(item):
                private += _private_texts(item)
        # A trace indents the lines of a message, so each is looked for by itself too.
        private += [line.strip() for part in private for line in part.splitlines()]
        # The longest goes first, so that one which holds another goes whole.
        private.sort(key=len, reverse=True)
        quoted = [
            part
            for part in private
            if len(part) >= _SHORTEST_QUOTATION and part in text
        ]
        if not quoted:
            return text
        # "There is no label" does not quote KeyError("label"), if the code spells it out.
        frames = [
            *traceback.walk_tb(error.__traceback__),
            *traceback.walk_stack(sys._getframe()),
        ]
        if text not in private and _is_literal(text, frames):
            return text
        return self.scrub_message.join(re.split("|".join(map(re.escape, quoted)), text))

    def value(self, value: Any) -> object:
        """Return `value` with a stand-in for each exception in it."""
        if not _exceptions_in(value):
            return value
        if isinstance(value, BaseException):
            return _StandIn(_type_name(value), self.message(value))
        if isinstance(value, Mapping):
            return {self.value(key): self.value(item) for key, item in value.items()}
        items = [self.value(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items

    def trace(self, error: BaseException) -> str:
        """Return the frames and types of an exception, its chain and its members."""
        try:
            return "\n".join(self._chain(error, set()))
        except Exception:
            return f"{_type_name(error)}: {self.scrub_message}"

    def _chain(self, last: BaseException, seen: set[int]) -> list[str]:
        """Follow causes backwards, and return the lines with the oldest one first."""
        lines: list[str] = []
        error = last
        while True:
            seen.add(id(error))
            lines = self._one(error, seen) + lines
            earlier = error.__cause__
            link = (
                "The above exception was the direct cause of the following exception:"
            )
            if earlier is None and not error.__suppress_context__:
                earlier = error.__context__
                link = "During handling of the above exception, another exception occurred:"
            if earlier is None or id(earlier) in seen:
                return lines
            lines = ["", link, "", *lines]
            error = earlier

    def _one(self, error: BaseException, seen: set[int]) -> list[str]:
        # The source line stays out. It may spell the message, or come from a template.
        frames = [
            (frame.f_code.co_filename, line, frame.f_code.co_name, "")
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        lines = []
        if frames:
            lines.append("Traceback (most recent call last):")
            lines.extend("".join(traceback.format_list(frames)).splitlines())
        lines.append(f"{_type_name(error)}: {self.message(error)}")
        if isinstance(error, _EXCEPTION_GROUP):
            for number, member in enumerate(error.exceptions, start=1):
                lines.append(f"  +---------------- {number} ----------------")
                lines.extend(f"  | {line}" for line in self._chain(member, seen))
        return lines


_scrubber = _Scrubber()


def _private_trace(error: BaseException) -> str:
    """Return Python's own account of an exception, as private lines."""
    try:
        parts = traceback.format_exception(type(error), error, error.__traceback__)
    except Exception:
        parts = [_type_name(error)]
    return _as_private("".join(parts))


# --------------------------------------------------------------------------------------
# Bound context
# --------------------------------------------------------------------------------------


class _Bound:
    """The fields in force: all of them, and those that a public event may show."""

    def __init__(self, every: dict[str, object], public: dict[str, object]) -> None:
        self.every = every
        self.public = public


_NOTHING_BOUND = _Bound({}, {})
_bound = contextvars.ContextVar("shrike_logging", default=_NOTHING_BOUND)


@contextlib.contextmanager
def bind(
    *, category: DataCategory = DataCategory.PRIVATE, **fields: object
) -> Iterator[None]:
    """Add fields to the events of a `with` block, in this thread or task.

    A public event shows them only if `category` is public.
    """
    outer = _bound.get()
    every, public = dict(outer.every), dict(outer.public)
    for name, value in fields.items():
        # Values are copied, so that what is put into a list later is not published.
        every[name] = _plain(value, public=False)
        if _is_public(category):
            public[name] = _plain(value, public=True)
    token = _bound.set(_Bound(every, public))
    try:
        yield
    finally:
        _bound.reset(token)


def _plain(value: object, *, public: bool) -> object:
    """Return a copy of a field's value that JSON can hold. This never fails."""
    try:
        return _to_json_value(_scrubber.value(value) if public else value)
    except Exception:
        return "[unprintable]"


def _to_json_value(value: object) -> object:
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float):
        # JSON has no NaN or infinity, and a loss that became one is worth reading.
        if math.isnan(value):
            return "NaN"
        return value if math.isfinite(value) else str(value)
    if isinstance(value, (list, tuple)):
        return [_to_json_value(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _to_json_value(item) for key, item in value.items()}
    return _drop_terminal_escapes(str(value))


def _pairs(fields: Mapping[str, object]) -> str:
    pairs = []
    for name, value in fields.items():
        text = value if isinstance(value, str) else _json_encoder()(value)
        pairs.append(f"{name}={text}")
    return " ".join(pairs)


# --------------------------------------------------------------------------------------
# Making a record: `Logger._log` and `LoggerAdapter.log`
# --------------------------------------------------------------------------------------


class _Event:
    """What this module knows of a record, kept in its attribute `_shrike_event`.

    Only an object of this type can make a record public, so no text can forge that.
    """

    def __init__(
        self,
        prefix: str | None,
        fields: dict[str, object],
        context: dict[str, object],
    ) -> None:
        # None if the event is private.
        self.prefix = prefix
        # The `extra` of the call.
        self.fields = fields
        # The bound fields that the event may show.
        self.context = context


_BARE_PRIVATE_EVENT = _Event(None, {}, {})


@functools.lru_cache(maxsize=8)
def _bare_public_event(prefix: str) -> _Event:
    """Return the one object that all events with no fields or context can share."""
    return _Event(prefix, {}, {})


def _event_of(record: logging.LogRecord) -> _Event:
    event = getattr(record, "_shrike_event", None)
    return event if type(event) is _Event else _BARE_PRIVATE_EVENT


_RECORD_ATTRIBUTES = frozenset(
    vars(logging.LogRecord("", 0, "", 0, "", (), None)).keys()
    | {"message", "asctime", "_shrike_event"}
)
# From Python 3.11, `findCaller` counts `_log` as a frame of the caller's.
_OWN_FRAMES = 1 if sys.version_info >= (3, 11) else 0
_STANDARD_FIND_CALLER = logging.Logger.findCaller
_LOGGING_FILE = logging.Logger.info.__code__.co_filename


def _log(
    self: logging.Logger,
    level: int,
    msg: object,
    args: Any,
    exc_info: Any = None,
    extra: Mapping[str, object] | None = None,
    stack_info: bool = False,
    stacklevel: int = 1,
    *,
    category: object = None,
    items: object = None,
) -> None:
    """Stand in for `Logger._log`, through which `info`, `error` and the rest all go.

    `items` is Python shrike's argument for data frames, and is never shown.
    """
    # Most calls come straight through a method such as `info`. Knowing that saves
    # the search in `findCaller`, which pays for much of the work below.
    method = sys._getframe(1)
    caller = method.f_back
    if (
        stacklevel == 1
        and not stack_info
        and type(self).findCaller is _STANDARD_FIND_CALLER
        and method.f_code.co_filename == _LOGGING_FILE
        and caller is not None
        and caller.f_code.co_filename != _LOGGING_FILE
    ):
        code = caller.f_code
        path, line, function, stack = (
            code.co_filename,
            caller.f_lineno,
            code.co_name,
            None,
        )
    else:
        path, line, function, stack = self.findCaller(
            stack_info, stacklevel + _OWN_FRAMES
        )

    if not exc_info:
        exc_info = None
    elif isinstance(exc_info, BaseException):
        exc_info = (type(exc_info), exc_info, exc_info.__traceback__)
    elif not isinstance(exc_info, tuple):
        exc_info = sys.exc_info()

    name = self.name
    fields = dict(extra) if extra else {}
    public = category is _PUBLIC or (category is not None and _is_public(category))
    if not public and _state.scrub_message is not None:
        public = True
        msg, args, exc_info, stack = _state.scrub_message, (), None, None
        # A format may name these attributes, so they must still be there.
        extra, fields = dict.fromkeys(fields, _WITHHELD), {}
        # Nobody chose to publish this logger's name, which may come from the data.
        if name not in sys.modules and self is not logging.root:
            name = _WITHHELD
    if extra:
        # `makeRecord` would raise KeyError for a name that a record already has.
        extra = {key: extra[key] for key in extra if key not in _RECORD_ATTRIBUTES}

    record: Any = self.makeRecord(
        name, level, path, line, msg, args, exc_info, function, extra, stack
    )
    bound = _bound.get()
    if public:
        prefix = getattr(self, "_shrike_prefix", _state.prefix)
        if fields or bound.public:
            record._shrike_event = _Event(prefix, fields, bound.public)
        else:
            record._shrike_event = _bare_public_event(prefix)
        _make_public(record, fields)
    elif fields or bound.every:
        record._shrike_event = _Event(None, fields, bound.every)
    self.handle(record)

    if public and exc_info and exc_info[1] is not None and _state.scrub_message is None:
        # Whoever may see the data gets the whole exception, as an event of its own.
        msg = "The exception in full:"
        record = self.makeRecord(
            name, level, path, line, msg, (), exc_info, function, extra
        )
        record._shrike_event = _Event(None, {}, bound.every)
        self.handle(record)


def _make_public(record: Any, fields: dict[str, object]) -> None:
    """Take out of a new record what its caller did not choose to publish.

    This is done before any handler sees it, since a handler may send it elsewhere.
    """
    # A thread, a process or a task can be named after the data that it works on.
    if record.threadName != "MainThread":
        record.threadName = f"Thread-{record.thread}"
    if record.processName != "MainProcess":
        record.processName = f"Process-{record.process}"
    if getattr(record, "taskName", None) is not None:
        record.taskName = "Task"

    if record.stack_info:
        # As in a trace, the source lines stay out. They are the ones indented further.
        lines = record.stack_info.splitlines()
        record.stack_info = "\n".join(it for it in lines if not it.startswith("   "))

    # The exception that the caller is dealing with, and so may quote.
    handled = sys.exc_info()[1]
    try:
        if record.exc_info:
            error, record.exc_info = record.exc_info[1], None
            if error is not None:
                record.exc_text = _scrubber.trace(error)
                if handled is None:
                    handled = error
        if type(record.msg) is not str:
            record.msg = _scrubber.value(record.msg)
        if type(record.args) is not tuple:
            record.args = _scrubber.value(record.args)
        for argument in record.args or ():
            # Most arguments are numbers and strings, which hold no exception.
            if type(argument) not in _SCALARS:
                record.args = _scrubber.value(record.args)
                break
        if handled is not None:
            message = record.getMessage()
            scrubbed = _scrubber.without_quotations(message, handled)
            if scrubbed != message:
                record.msg, record.args = scrubbed, ()
        if not fields:
            return
        for name, value in fields.items():
            if handled is not None and isinstance(value, str):
                value = _scrubber.without_quotations(value, handled)
            fields[name] = _scrubber.value(value)
            if name not in _RECORD_ATTRIBUTES:
                record.__dict__[name] = fields[name]
    except Exception as fault:
        record.msg, record.args, record.exc_info = (
            _describe_fault(record, fault),
            (),
            None,
        )
        # A record's other attributes are withheld unless they are among its fields.
        fields.clear()


def _describe_fault(record: logging.LogRecord, fault: Exception) -> str:
    """Say where a faulty call is, with nothing of its message or arguments."""
    place = f"{record.pathname}:{record.lineno}"
    return f"The log message at {place} could not be formatted ({_type_name(fault)})"


def _adapter_log(
    self: Any, level: int, msg: object, *args: object, **kwargs: Any
) -> None:
    """Stand in for `LoggerAdapter.log`, to treat its `extra` as bound context.

    A public event shows those fields only if the public member is among them, under
    the name "category".
    """
    if not self.isEnabledFor(level):
        return
    msg, kwargs = self.process(msg, kwargs)
    bound = getattr(self, "extra", None)
    if isinstance(bound, Mapping) and kwargs.get("extra"):
        extra = dict(kwargs["extra"])
        if _is_public(bound.get("category")):
            extra.pop("category", None)
        elif _is_public(kwargs.get("category")):
            for name in bound:
                if name in extra:
                    extra[name] = _WITHHELD
        kwargs["extra"] = extra
    # This function's frame is not the place of the call.
    kwargs["stacklevel"] = kwargs.get("stacklevel", 1) + 1
    self.logger.log(level, msg, *args, **kwargs)


# --------------------------------------------------------------------------------------
# Writing a record: `Handler.format` and `Handler.handleError`
# --------------------------------------------------------------------------------------

_MESSAGE_ONLY = logging.Formatter()


def _format(self: logging.Handler, record: logging.LogRecord) -> str:
    """Stand in for `Handler.format`, so that the prefix depends on no format."""
    event = _event_of(record)
    formatter = self.formatter or _MESSAGE_ONLY
    try:
        shown = record
        # A filter or a record factory may have added what the caller never saw.
        if event.prefix is not None and (
            record.exc_info or not record.__dict__.keys() <= _RECORD_ATTRIBUTES
        ):
            shown = _public_copy(record, event)
        # Copying takes time, and most formats need none of this module's attributes.
        if type(formatter) is logging.Formatter:
            needs_attributes = _names_our_attributes(formatter._style._fmt)
        else:
            needs_attributes = type(formatter) is not JsonFormatter
        if needs_attributes:
            shown = _copy_with_our_attributes(shown, event)
        text = formatter.format(shown)
        if shown is not record and hasattr(shown, "message"):
            # Handlers count on a formatter to leave these two on the record.
            record.message, record.exc_text = shown.message, shown.exc_text
        if not isinstance(text, str):
            # Some handlers send objects to a service. Those are not lines.
            return text
    except Exception as fault:
        text = _format_fault(formatter, record, fault)

    # A stream's handler has a terminator, and is the usual kind.
    terminator = getattr(self, "terminator", None)
    if event.prefix is None:
        text = _as_private(text)
    elif terminator is not None or not _is_queue(self):
        text = _as_public(text, event.prefix)
    # Without a line break, the next event would go on in this one's line.
    if terminator not in ("\n", "\r\n", None):
        text += "\n"
    return text


def _is_queue(handler: logging.Handler) -> bool:
    """Whether a handler only passes records on, to one that will add the prefix."""
    handlers = sys.modules.get("logging.handlers")
    return handlers is not None and isinstance(handler, handlers.QueueHandler)


def _public_copy(record: logging.LogRecord, event: _Event) -> logging.LogRecord:
    """Copy a record, and withhold each attribute that its call did not give it."""
    copy = object.__new__(type(record))
    for name, value in record.__dict__.items():
        if name not in _RECORD_ATTRIBUTES:
            value = event.fields.get(name, _WITHHELD)
        copy.__dict__[name] = value
    copy.exc_info = None
    return copy


@functools.lru_cache(maxsize=64)
def _names_our_attributes(layout: str) -> bool:
    names = ("prefix", "category", "run_id", "trace_id", "context")
    return any(name in layout for name in names)


def _copy_with_our_attributes(
    record: logging.LogRecord, event: _Event
) -> logging.LogRecord:
    """Copy a record, and add the attributes that this module offers to formats."""
    copy = object.__new__(type(record))
    copy.__dict__ = {
        # The prefix comes first by itself, wherever a format names it.
        "prefix": "",
        "category": "private" if event.prefix is None else "public",
        "run_id": _state.run_id,
        "trace_id": _state.trace_id,
        "context": _pairs(event.context) if event.context else "",
        # An attribute that the program set under one of these names is kept.
        **record.__dict__,
    }
    return copy


def _format_fault(
    formatter: logging.Formatter, record: logging.LogRecord, fault: Exception
) -> str:
    """Lay out a notice in place of a record that could not be formatted."""
    message = _describe_fault(record, fault)
    if not isinstance(formatter, JsonFormatter):
        return message
    notice = logging.LogRecord(record.name, record.levelno, "", 0, message, (), None)
    notice.__dict__["_shrike_event"] = _Event(_event_of(record).prefix, {}, {})
    return JsonFormatter().format(notice)


def _handle_error(self: logging.Handler, record: logging.LogRecord) -> None:
    """Stand in for `Handler.handleError`, which prints the arguments as they are."""
    fault = sys.exc_info()[1]
    if logging.raiseExceptions and fault is not None:
        place = f"{record.pathname}:{record.lineno}"
        heading = _as_private(f"The log message at {place} could not be written")
        _write(f"{heading}\n{_private_trace(fault)}")


@functools.lru_cache(maxsize=1)
def _json_encoder() -> Callable[[object], str]:
    import json  # It takes time to import, and a text log seldom needs it.

    return json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


class JsonFormatter(logging.Formatter):
    """Lays each event out as one JSON object, with the Rust logger's field names."""

    def format(self, record: logging.LogRecord) -> str:
        """Return one line. The handler puts the prefix before it if it is public."""
        event = _event_of(record)
        public = event.prefix is not None
        second = _utc_second(int(record.created))
        line: dict[str, object] = {
            "timestamp": f"{second}.{int(record.msecs):03d}Z",
            "level": record.levelname,
            "logger": record.name,
            "message": _drop_terminal_escapes(record.getMessage()),
            "category": "public" if public else "private",
            "run_id": _state.run_id,
        }
        if _state.trace_id:
            line["trace_id"] = _state.trace_id
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        elif record.exc_text:
            line["exception"] = record.exc_text
        if record.stack_info:
            line["stack"] = record.stack_info

        for name, value in event.context.items():
            if name not in event.fields:
                _add_field(line, name, value)
        for name, value in event.fields.items():
            _add_field(line, str(name), _plain(value, public=public))
        return _escape_json(_json_encoder()(line))


def _add_field(line: dict[str, object], name: str, value: object) -> None:
    # A field may not stand in for the logger's own, least of all for `category`.
    line[f"field.{name}" if name in line else name] = value


@functools.lru_cache(maxsize=1)
def _utc_second(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


def _escape_json(line: str) -> str:
    """Write what would be unsafe as `\\u` escapes, so that no value changes."""
    is_safe = line.isprintable() and "##" not in line
    for prefix in _state.masks:
        is_safe = is_safe and prefix not in line
    if is_safe:
        return line
    # An escape that is already there is matched first, and so is left whole.
    ahead = "|".join(map(re.escape, ["##", *_state.masks]))
    unsafe = re.compile(rf"\\u[0-9a-f]{{4}}|\\.|({_INVISIBLE}|(?={ahead}).)")

    def escape_character(found: re.Match[str]) -> str:
        if found.group(1) is None:
            return found.group()
        units = found.group().encode("utf-16-be", "surrogatepass").hex()
        return "".join(f"\\u{units[at : at + 4]}" for at in range(0, len(units), 4))

    def escape_string(found: re.Match[str]) -> str:
        return f'"{unsafe.sub(escape_character, found.group(1))}"'

    return re.sub(r'"([^"\\]*(?:\\.[^"\\]*)*)"', escape_string, line)


# --------------------------------------------------------------------------------------
# What Python prints by itself: uncaught exceptions and warnings
# --------------------------------------------------------------------------------------


def _report_uncaught(error: BaseException, heading: str = "") -> None:
    """Write the public trace, and then Python's own trace as private lines."""
    parts = []
    # `prefix_stack_trace` may have written the public trace already.
    if _state.prefix is not None and "_shrike_reported" not in vars(error):
        parts.append(_as_public(_scrubber.trace(error), _state.prefix))
    if heading:
        parts.append(_as_private(heading))
    parts.append(_private_trace(error))
    _write("\n".join(parts))


def _on_uncaught(
    kind: type[BaseException], error: BaseException, frames: TracebackType | None
) -> None:
    _report_uncaught(error)


def _on_uncaught_in_thread(details: threading.ExceptHookArgs) -> None:
    # As in Python's own hook, `sys.exit` ends a thread in silence.
    if details.exc_value is not None and details.exc_type is not SystemExit:
        name = details.thread.name if details.thread else threading.get_ident()
        _report_uncaught(details.exc_value, f"Exception in thread {name}:")


def _on_unraisable(details: sys.UnraisableHookArgs) -> None:
    """Report an exception that Python ignores, such as one in `__del__`."""
    heading = details.err_msg or "Exception ignored in"
    if details.object is not None:
        with contextlib.suppress(Exception):
            heading += f": {details.object!r}"
    _write(_as_private(heading))
    if details.exc_value is not None:
        _write(_private_trace(details.exc_value))


def _guard_format_warning(format_warning: Callable[..., str]) -> Callable[..., str]:
    def guarded(*args: Any, **kwargs: Any) -> str:
        return _as_private(format_warning(*args, **kwargs)) + "\n"

    return guarded


def _guard_print_exception(print_exception: Callable[..., None]) -> Callable[..., None]:
    """Guard `traceback.print_exc`, by which `multiprocessing` reports a failure."""

    def guarded(*args: Any, **kwargs: Any) -> None:
        # `file` and `chain` are the fifth and sixth parameters in every version.
        kwargs.update(zip(("file", "chain"), args[4:]))
        file = kwargs.get("file")
        kwargs["file"] = buffer = io.StringIO()
        print_exception(*args[:4], **kwargs)
        _write(_as_private(buffer.getvalue()), file)

    return guarded


# --------------------------------------------------------------------------------------
# The set-up
# --------------------------------------------------------------------------------------

# The methods by which Python shrike's logger writes to MLflow.
_METRIC_METHODS = (
    "metric",
    "metric_list",
    "metric_row",
    "metric_table",
    "metric_value",
    "artifact_accuracy_table",
    "artifact_confusion_matrix",
    "artifact_image",
    "artifact_predictions",
    "artifact_residual",
)


def _refuse_metrics(*args: object, **kwargs: object) -> NoReturn:
    raise PublicNotImplementedError(
        "shrike_logging records no metrics or artifacts; call MLflow for those"
    )


def _install() -> None:
    """Put the guards into the standard library, once. `_set_up` adds the rest."""
    with _state.lock:
        if _state.installed:
            return
        _state.installed = True
        _state.run_id = _find_run_id()
        _state.trace_id = _find_trace_id()
        print_exception = traceback.print_exception
        for owner, name, replacement in [
            (logging.Handler, "format", _format),
            (logging.Handler, "handleError", _handle_error),
            (logging.LoggerAdapter, "log", _adapter_log),
            (sys, "excepthook", _on_uncaught),
            (sys, "unraisablehook", _on_unraisable),
            (threading, "excepthook", _on_uncaught_in_thread),
            (traceback, "print_exception", _guard_print_exception(print_exception)),
            (warnings, "formatwarning", _guard_format_warning(warnings.formatwarning)),
        ]:
            setattr(owner, name, replacement)


def _set_up(prefix: str) -> None:
    """Install the guards, and have every logger take `category` and use `prefix`."""
    _reserve(prefix)
    _install()
    _state.prefix = prefix
    logging.Logger._log = _log  # type: ignore[method-assign]
    for method in _METRIC_METHODS:
        if not hasattr(logging.Logger, method):
            setattr(logging.Logger, method, _refuse_metrics)


def _find_run_id() -> str:
    for variable in ("AZUREML_RUN_ID", "BUILD_BUILDID", "GITHUB_RUN_ID"):
        value = os.environ.get(variable, "")
        # It reaches public lines, so only what looks like an id passes.
        if re.fullmatch(r"[A-Za-z0-9_.-]+", value):
            return value
    return os.urandom(8).hex()


def _find_trace_id() -> str:
    """Return the trace id of a W3C `traceparent`. Only hex passes."""
    parts = os.environ.get("TRACEPARENT", "").strip().lower().split("-")
    if len(parts) > 1 and re.fullmatch("[0-9a-f]{32}", parts[1]) and int(parts[1], 16):
        return parts[1]
    return ""


class CompliantLogger(logging.Logger):
    """The type that `getLogger` returns, whose methods take `category`."""

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker that unpickles the logger gets the set-up with it.
        return getLogger, (self.name, vars(self).get("_shrike_prefix", _state.prefix))

    if TYPE_CHECKING:
        # At run time the standard methods pass `category` on to `_log`.
        # fmt: off
        def debug(self, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        def info(self, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        def warning(self, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        def error(self, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        def exception(self, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        def critical(self, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        def log(self, level: int, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        # fmt: on


def getLogger(name: str | None, prefix: str) -> CompliantLogger:
    """Return the standard logger of this name, with `prefix` on its public lines.

    No other set-up is needed. Until there is a handler, events of level INFO and
    above go to stderr.
    """
    _check_prefix(prefix)
    with _state.lock:
        if _state.prefix is None:
            _set_up(prefix)
            _show_info_by_default()
        _reserve(prefix)
    logger: Any = logging.getLogger(name)
    logger._shrike_prefix = prefix
    # The root logger, or one of a library's own class, works as it is.
    if type(logger) is logging.Logger:
        logger.__class__ = CompliantLogger
    return logger  # type: ignore[no-any-return]


def _show_info_by_default() -> None:
    # A handler on the root logger would make a later `basicConfig` do nothing, so
    # this uses the handler that Python falls back on while there is no other.
    if logging.root.handlers or logging.lastResort is None:
        return
    logging.lastResort.setLevel(logging.NOTSET)
    logging.lastResort.setFormatter(logging.Formatter(logging.BASIC_FORMAT))
    if logging.root.level == logging.WARNING:
        logging.root.setLevel(logging.INFO)


def enable_compliant_logging(
    prefix: str = _DEFAULT_PREFIX,
    scrub_message: str = "**Log message scrubbed**",
    use_aml_metrics: bool = False,
    enable_scrubbed_logging: bool = False,
    **kwargs: Any,
) -> None:
    """Set up the root logger, and let every standard logger take `category`.

    `kwargs` go to `logging.basicConfig`, where `format` may also be "json". With
    `enable_scrubbed_logging`, a public `scrub_message` replaces each private event.
    """
    _check_prefix(prefix)
    _set_up(prefix)
    if use_aml_metrics:
        _refuse_metrics()
    _state.scrub_message = scrub_message if enable_scrubbed_logging else None

    kwargs.setdefault("force", True)
    kwargs.setdefault("level", logging.INFO)
    if str(kwargs.get("format")).strip().lower() != "json":
        logging.basicConfig(**kwargs)
        return
    del kwargs["format"]
    # As with any format, a handler that has a formatter of its own keeps it.
    if kwargs.get("handlers") is not None:
        kwargs["handlers"] = list(kwargs["handlers"])
    given = [*(kwargs.get("handlers") or []), *logging.root.handlers]
    keep = [handler for handler in given if handler.formatter is not None]
    logging.basicConfig(**kwargs)
    for handler in logging.root.handlers:
        if handler not in keep:
            handler.setFormatter(JsonFormatter())


# Python shrike's earlier name for it.
enable_confidential_logging = enable_compliant_logging


# --------------------------------------------------------------------------------------
# Public stack traces
# --------------------------------------------------------------------------------------


class PrefixStackTrace:
    """Writes a public stack trace for an exception that leaves a `with` block.

    The exception then goes on as it is. `file` defaults to stderr, and `prefix` to
    that of the set-up, or else "SystemLog:". An exception's message is replaced by
    `scrub_message`, unless its class is a `Public…` one, `keep_message` is True, or
    a pattern of `allow_list` is found in its class's name or in the message.
    """

    def __init__(
        self,
        file: TextIO | None = None,
        disable: bool = bool(sys.flags.debug),
        prefix: str | None = None,
        scrub_message: str = _SCRUBBED_EXCEPTION,
        keep_message: bool = False,
        add_timestamp: bool = False,
        allow_list: Iterable[str] = (),
    ) -> None:
        if file is not None and not hasattr(file, "write"):
            raise PublicTypeError(
                "file must be a stream; as a decorator, write @prefix_stack_trace()"
            )
        if prefix is not None:
            _check_prefix(prefix)
        # The standard streams cannot be pickled, so they are looked up when needed.
        self._to_stdout = file is not None and file is sys.stdout
        self._file = None if file is sys.stderr or self._to_stdout else file
        self._disable = disable
        self._prefix = prefix
        self._add_timestamp = add_timestamp
        self._scrubber = _Scrubber(scrub_message, keep_message, allow_list)

    def __enter__(self) -> PrefixStackTrace:
        if not self._disable:
            self._guard()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        frames: TracebackType | None,
    ) -> None:
        if error is not None and not self._disable:
            self._report(error)

    def __call__(self, function: _Function) -> _Function:
        """Wrap a function, a generator function or a coroutine function."""
        import inspect  # It is slow to import, and only this method needs it.

        def call(*args: Any, **kwargs: Any) -> Any:
            with self:
                return function(*args, **kwargs)

        def iterate(*args: Any, **kwargs: Any) -> Any:
            with self:
                return (yield from function(*args, **kwargs))

        async def wait(*args: Any, **kwargs: Any) -> Any:
            with self:
                return await function(*args, **kwargs)

        wrapper: Callable[..., Any] = call
        if inspect.isgeneratorfunction(function):
            wrapper = iterate
        elif inspect.iscoroutinefunction(function):
            wrapper = wait
        return functools.wraps(function)(wrapper)  # type: ignore[return-value]

    def _guard(self) -> str:
        """Keep the prefix out of what Python prints later, and return it."""
        prefix = self._prefix
        if prefix is None:
            prefix = _DEFAULT_PREFIX if _state.prefix is None else _state.prefix
        _reserve(prefix)
        _install()
        return prefix

    def _report(self, error: BaseException) -> None:
        prefix = self._guard()
        if isinstance(error, GeneratorExit):
            return
        if isinstance(error, SystemExit):
            # Python prints a code that is no number, past every hook, and exits with 1.
            if error.code is not None and not isinstance(error.code, int):
                with contextlib.suppress(Exception):
                    text = _as_private(str(error.code))
                    if text != str(error.code):
                        error.code = text
            return
        if self._add_timestamp:
            prefix = _as_public(time.strftime("%Y-%m-%d %H:%M:%S"), prefix)
        file = sys.stdout if self._to_stdout else self._file
        _write(_as_public(self._scrubber.trace(error), prefix), file)
        if file is None:
            vars(error)["_shrike_reported"] = True


def prefix_stack_trace(
    file: TextIO | None = None,
    disable: bool = bool(sys.flags.debug),
    prefix: str | None = None,
    scrub_message: str = _SCRUBBED_EXCEPTION,
    keep_message: bool = False,
    allow_list: Iterable[str] = (),
    add_timestamp: bool = False,
) -> Callable[[_Function], _Function]:
    """Return a decorator that runs a function inside `PrefixStackTrace`."""
    return PrefixStackTrace(
        file, disable, prefix, scrub_message, keep_message, add_timestamp, allow_list
    )


def print_prefixed_stack_trace_and_raise(
    file: TextIO | None = None,
    prefix: str | None = None,
    scrub_message: str = _SCRUBBED_EXCEPTION,
    keep_message: bool = False,
    allow_list: Iterable[str] = (),
    add_timestamp: bool = False,
    err: BaseException | None = None,
) -> NoReturn:
    """Write the public trace of `err`, or of the current exception, and raise it."""
    error = sys.exc_info()[1] if err is None else err
    if error is None:
        raise PublicValueError("there is no exception to print; pass one as err")
    PrefixStackTrace(
        file, False, prefix, scrub_message, keep_message, add_timestamp, allow_list
    )._report(error)
    raise error
