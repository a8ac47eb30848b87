"""Logging for code that runs on data which its authors may not see.

A filter discards each log line that does not start with a prefix, such as "SystemLog:".
Only `_as_public` and `_fit_pipe` write the prefix. `_as_private` masks it elsewhere.
Three things reach those two, and parts 1 to 3 of this file decide what each may hold:

- A call with `category=DataCategory.PUBLIC`: its message, arguments and `extra`, and
  the fields of a public `bind`. `_make_public` withholds what may carry an exception.
- A stack trace: its files, lines, functions and classes. `_Scrubber` withholds each
  message, unless the exception's class is a `Public…` one or the author allowed it.
- In scrubbed mode, a fixed notice in place of each private call.

This file needs Python 3.7 or later and nothing else. `shrike-build python-logger`
prints it, and docs/logging.md of shrike-build has examples, guarantees and limits.
"""

# The logger passes on whatever arguments the standard library takes (ANN401), and no
# fault of any kind may stop the job (BLE001). Python 3.7 has no `Self` (PYI034).
# ruff: noqa: ANN401, BLE001, PYI034

from __future__ import annotations

import argparse
import builtins
import contextlib
import contextvars
import copy
import enum
import functools
import gc
import io
import itertools
import logging
import math
import numbers
import os
import re
import select
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import CodeType, FrameType, FunctionType, ModuleType

# Type checkers take this name as true. Importing `typing` would slow every start.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn, TextIO, TypeVar

    _Function = TypeVar("_Function", bound=Callable[..., Any])

# ---- 1. What is public, and how a line is marked -------------------------------------

_DEFAULT_PREFIX = "SystemLog:"
_SCRUBBED = "**Exception message scrubbed**"
# The modules in which Python shrike and azure-ai-ml have a logger and its categories.
_PYTHON_SHRIKE = (
    "shrike.compliant_logging.logging",
    "azure.ai.ml._logging.compliant_logger",
)


class _State:
    """The settings of this process."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        # The prefix of the standard loggers. It is None until logging is set up.
        self.prefix: str | None = None
        # Each prefix ever used, with the text that replaces it in a private line.
        self.masks: dict[str, str] = {}
        # In scrubbed mode, the public message that replaces each private event.
        self.scrub_message: str | None = None
        self.withhold_computed_text = False
        self.run_id = self.trace_id = ""  # Empty until the guards are installed.


_state = _State()


class DataCategory(enum.Enum):
    """Whether an event may be seen by people who may not see the data."""

    PRIVATE = 1
    PUBLIC = 2
    CONTAINS_PRIVATE_DATA = PRIVATE
    ONLY_PUBLIC_DATA = PUBLIC

    def __eq__(self, other: object) -> bool:
        # Python shrike publishes whatever does not equal its own PRIVATE.
        is_twin = type(other).__name__ == "DataCategory"
        return is_twin and getattr(other, "name", None) == self.name

    def __hash__(self) -> int:
        return hash(self.name)


_PUBLIC = DataCategory.PUBLIC


def _is_public(category: object) -> bool:
    """Test by identity, so that no look-alike value can pass for the public member."""
    if category is None:
        return False
    for module in _PYTHON_SHRIKE:
        categories = getattr(sys.modules.get(module), "DataCategory", None)
        if category is getattr(categories, "PUBLIC", None):
            return True
    return category is _PUBLIC


def _as_public(text: str, prefix: str) -> str:
    """Return `text` with the prefix on every line, and no final line break."""
    start = prefix if prefix == "" or prefix[-1] == " " else prefix + " "
    text = _safe_text(text)
    return start + (text.replace("\n", "\n" + start) if "\n" in text else text)


def _as_private(text: str) -> str:
    """Return `text` with no prefix anywhere in it, and no final line break."""
    text = _safe_text(text)
    for prefix, mask in _state.masks.items():
        text = text.replace(prefix, mask)
    return text


def _reserve(prefix: str) -> None:
    """Check `prefix`, and keep it out of private lines from now on."""
    if not isinstance(prefix, str):
        raise PublicTypeError("the prefix must be a string, such as 'SystemLog:'")
    if prefix == "" or prefix in _state.masks:
        return
    if "\t" in prefix or "\n" in prefix or _safe_text(prefix) != prefix:
        raise PublicValueError(
            "the prefix holds a line break, a control character or a CI command; "
            "use plain text"
        )
    with _state.lock:
        prefixes = [*_state.masks, prefix]
        # No prefix holds the filler, so masking one prefix can never form another.
        candidates = itertools.chain("_~*", map(chr, itertools.count(0xA1)))
        filler = next(c for c in candidates if c not in "".join(prefixes))
        _state.masks = {known: known[:-1] + filler for known in prefixes}


# ---- 2. What a public line may show of an exception ----------------------------------


class _PublicError(Exception):
    """The base of the exceptions whose message is public."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        # Its causes do not go with it to another process, so it is judged here.
        vars(self)["_shrike_shown"] = _scrubber.shows(self) and str(self)
        return super().__reduce_ex__(protocol)


# fmt: off
class PublicArgumentError(argparse.ArgumentError, _PublicError): ...
class PublicArgumentTypeError(argparse.ArgumentTypeError, _PublicError): ...
class PublicDeprecationWarning(DeprecationWarning, _PublicError): ...
class PublicEnvironmentError(OSError, _PublicError): ...
class PublicFileNotFoundError(FileNotFoundError, _PublicError): ...
class PublicIOError(OSError, _PublicError): ...
class PublicImportError(ImportError, _PublicError): ...
class PublicIndexError(IndexError, _PublicError): ...
class PublicKeyError(KeyError, _PublicError): ...
class PublicNotImplementedError(NotImplementedError, _PublicError): ...
class PublicRuntimeError(RuntimeError, _PublicError): ...
class PublicStopIteration(StopIteration, _PublicError): ...
class PublicSystemError(SystemError, _PublicError): ...
class PublicTypeError(TypeError, _PublicError): ...
class PublicValueError(ValueError, _PublicError): ...
# fmt: on

# `isinstance(x, ())` is false, which is right before Python 3.11.
_EXCEPTION_GROUP: Any = getattr(builtins, "BaseExceptionGroup", ())
# A shorter text, such as that of `KeyError(1)`, is in many a line by chance.
_SHORTEST_QUOTATION = 4
_PART_READ = slice(10_000)  # Only the start of a long text is searched for.
# These lead to the whole program, and their text shows nothing of what they hold.
_NOT_DATA = (type, ModuleType, FunctionType, FrameType, logging.Logger)
_CAUSE = "The above exception was the direct cause of the following exception:"
_CONTEXT = "During handling of the above exception, another exception occurred:"


class _Scrubber:
    """Decides which exception messages are public, and builds public stack traces."""

    def __init__(
        self,
        scrub_message: str = _SCRUBBED,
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
        """Whether the author chose to publish the message of such an exception."""
        kind = type(error)
        if issubclass(kind, _PublicError):
            # A runner such as Ray makes a subclass, whose text tells of the causes.
            in_module = getattr(sys.modules.get(kind.__module__), kind.__name__, None)
            if in_module is kind or not _has_own_text(kind):
                return vars(error).get("_shrike_shown") is not False
        for pattern in self.patterns:
            if pattern.search(kind.__name__) or pattern.search(str(error)):
                return True
        return False

    def shows(self, error: BaseException) -> bool:
        """Whether its message is allowed, and holds nothing of a private exception."""
        try:
            if not self.allows(error):
                return False
            # The message of `PublicValueError(error)` is the text of `error`.
            parts = [error.args, vars(error) if _has_own_text(type(error)) else None]
            if not all(map(self.shows, _exceptions_in(parts))):
                return False
            text = str(error)
            if vars(error).get("_shrike_shown") == text:
                return True
            value: object = text
            if error.args and text == repr(error.args[0]):
                value = error.args[0]  # A KeyError only puts quotes around its text.
            return type(value) in _NUMBERS or not self.may_quote(value, [error])
        except Exception:
            return False

    def may_quote(self, value: object, errors: list[Any]) -> bool:
        """Whether `value` may repeat a private exception, as f"{error}" does."""
        try:
            text = value if type(value) is str else f"{value!s} {value!r}"
            # A library may pass on a worker's whole trace as text, causes and all.
            suspect = '", line ' in text or "Traceback (most recent call last)" in text
            chain, seen = [*errors], set()
            for error in chain:  # It grows by the causes and members of each exception.
                if _state.withhold_computed_text or _quotes(text, error):
                    suspect = suspect or not self.allows(error)
                others: Any = (error.__cause__, error.__context__)
                if issubclass(type(error), _EXCEPTION_GROUP):
                    others += error.exceptions
                for other in others:
                    if other is not None and id(other) not in seen:
                        seen.add(id(other))
                        chain.append(other)
            return suspect and not _is_fixed(value, chain)
        except Exception:
            return True

    def message(self, error: BaseException) -> str:
        """Return what a public line may show of an exception's message."""
        with contextlib.suppress(Exception):
            if isinstance(error, SystemExit) and error.code in range(256):
                return str(error.code)  # Whoever sees the job sees its exit code.
            if self.keep_message or self.shows(error):
                return str(error)
        return self.scrub_message

    def trace(self, error: BaseException) -> str:
        """Build a trace from public parts. Python's own gains parts in each release."""
        try:
            return "\n".join(self._chain(error, set()))
        except Exception:
            return f"{_type_name(error)}: {self.scrub_message}"

    def _chain(self, error: BaseException, seen: set[int]) -> list[str]:
        lines: list[str] = []
        while True:
            seen.add(id(error))
            lines = self._one(error, seen) + lines
            earlier, link = error.__cause__, _CAUSE
            if earlier is None and not error.__suppress_context__:
                earlier, link = error.__context__, _CONTEXT
            if earlier is None:
                earlier, link = vars(error).get("cause"), _CAUSE  # Ray keeps it there.
            if not isinstance(earlier, BaseException) or id(earlier) in seen:
                return lines
            lines = ["", link, "", *lines]
            error = earlier

    def _one(self, error: BaseException, seen: set[int]) -> list[str]:
        # The source line stays out. It may spell the message, or come from a template.
        frames = [
            (frame.f_code.co_filename, line, frame.f_code.co_name, "")
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        lines = ["Traceback (most recent call last):"] if frames else []
        lines += "".join(traceback.format_list(frames)).splitlines()
        lines.append(f"{_type_name(error)}: {self.message(error)}")
        if isinstance(error, _EXCEPTION_GROUP):
            for number, member in enumerate(error.exceptions, start=1):
                lines.append(f"  +---------------- {number} ----------------")
                lines += [f"  | {line}" for line in self._chain(member, seen)]
        return lines


_scrubber = _Scrubber()


def _has_own_text(kind: type) -> bool:
    return isinstance(kind.__str__, FunctionType)


def _type_name(error: BaseException) -> str:
    kind = type(error)
    if kind.__module__ in ("builtins", "__main__", __name__):
        return kind.__qualname__
    return f"{kind.__module__}.{kind.__qualname__}"


def _quotes(text: str, error: Any) -> bool:
    """Whether `text` holds a line of an exception's message, arguments, notes or path."""
    parts, private = error.args, ""
    if hasattr(error, "__notes__"):
        parts = [*parts, *error.__notes__]
    if hasattr(error, "filename"):
        places = [getattr(error, it, None) for it in ("filename", "filename2", "text")]
        parts = [*parts, *places]
    for part in parts:
        if isinstance(part, str):
            private += part[_PART_READ] + "\n"
        # Bytes may be a whole file, so they are never read, not even by `str(error)`.
        # Only a UnicodeError is known to keep them out of its message.
        elif isinstance(part, (bytes, bytearray)) and (
            not isinstance(error, UnicodeError) or "b'" in text or 'b"' in text
        ):
            return True
    for line in _quotable_lines(private + str(error)[_PART_READ]):
        if line in text:
            return True
    return False


@functools.lru_cache(maxsize=8)
def _quotable_lines(private: str) -> set[str]:
    """Return the lines to look for, each as it is and as `repr` spells it."""
    lines = [line.strip() for line in private.splitlines()]
    lines = [line for line in lines if len(line) >= _SHORTEST_QUOTATION]
    return {*lines, *(repr(line)[1:-1] for line in lines)}


def _is_fixed(value: object, errors: Iterable[BaseException]) -> bool:
    """Whether `value` is a literal or a CONSTANT of the code that runs or that failed."""
    frames = list(traceback.walk_stack(sys._getframe()))
    held = []  # A script may keep its input under an upper-case name too.
    for error in errors:
        frames += traceback.walk_tb(error.__traceback__)
        if not isinstance(error, _PublicError):
            held += [*error.args, *gc.get_referents(error)]
    for frame, _ in frames:
        fixed = list(frame.f_code.co_consts)
        if not _is_text_among(value, held):
            fixed += [it for key, it in list(frame.f_globals.items()) if key.isupper()]
        fixed += [it for group in fixed if type(group) is tuple for it in group]
        if _is_text_among(value, fixed):
            return True
    return False


def _is_text_among(value: object, members: Iterable[object]) -> bool:
    """Test by identity, since data may equal a literal."""
    for member in members:
        if member is value:
            # Python keeps only one copy of each character, wherever it came from.
            return type(value) is str and len(value) > 1
    return False


def _exceptions_in(value: object) -> list[BaseException]:
    """Find the exceptions that an object holds, and run none of its code."""
    found, pending, seen = [], [value], {}
    while pending:
        item: Any = pending.pop()
        if id(item) in seen or not gc.is_tracked(item):
            continue
        seen[id(item)] = item
        if len(seen) > 100_000:
            return [Exception("What is too large to search may hold one.")]
        if issubclass(type(item), BaseException):
            found.append(item)
        elif not issubclass(type(item), _NOT_DATA):
            pending += gc.get_referents(item)
    return found


# ---- 3. What a public call may show --------------------------------------------------

_NUMBERS = frozenset({int, float, bool, type(None)})
_SCALARS = _NUMBERS | {str}
_RECORD_ATTRIBUTES = frozenset(
    vars(logging.LogRecord("", 0, "", 0, "", (), None)).keys()
    | {"message", "asctime", "_shrike_event"}
)


class _StandIn(str):
    """Takes the place of a value that a public line may not show."""

    exception = ""

    def __repr__(self) -> str:
        text = repr(str(self))
        return f"{self.exception}({text})" if self.exception else text

    def __format__(self, layout: str) -> str:
        return str(self)  # The layout may be that of a number.


# For a value that nobody marked public, and for one that may carry an exception.
_PRIVATE = _StandIn("[private]")
_WITHHELD = _StandIn(_SCRUBBED)


class _Event:
    """What is known of a record. No text can forge it, and only it makes one public."""

    def __init__(self, prefix: str | None, fields: Any, context: Any) -> None:
        self.prefix = prefix  # None if the event is private.
        self.fields: dict[str, object] = fields  # The `extra` of the call.
        self.context: dict[str, object] = context  # The bound fields that it may show.


@functools.lru_cache(maxsize=8)
def _bare_event(prefix: str | None) -> _Event:
    return _Event(prefix, {}, {})


_PRIVATE_EVENT = _bare_event(None)


def _event_of(record: logging.LogRecord) -> _Event:
    event = getattr(record, "_shrike_event", None)
    return event if type(event) is _Event else _PRIVATE_EVENT


def _log(
    self: logging.Logger,
    level: int,
    msg: object,
    args: Any = (),
    exc_info: Any = None,
    extra: Mapping[str, object] | None = None,
    stack_info: bool = False,
    stacklevel: int = 1,
    items: object = None,  # Python shrike's argument for data frames. It is not shown.
    category: object = None,
) -> None:
    """Stand in for `Logger._log`, through which `info`, `error` and the rest all go."""
    fields = dict(extra) if extra else {}
    if "prefix" in fields:
        category = _take_over(self, sys._getframe(1), fields, category)
    code, path, line, function, stack = _find_caller(self, stack_info, stacklevel)
    exc_info = _exception_triple(exc_info) if exc_info else None
    name, public = self.name, category is _PUBLIC or _is_public(category)

    if not public and _state.scrub_message is not None:
        public, msg, args, exc_info, stack = True, _state.scrub_message, (), None, None
        fields = dict.fromkeys(fields, _PRIVATE)
        # Nobody chose to publish this logger's name, which may come from the data.
        name = name if name in sys.modules or self is logging.root else _PRIVATE

    extra = _without_record_attributes(fields) if fields else None
    record: Any = self.makeRecord(
        name, level, path, line, msg, args, exc_info, function, extra, stack
    )
    prefix = None
    if public:
        prefix = getattr(self, "_shrike_prefix", _state.prefix)
        fields = _make_public(record, fields, code)
    if fields or _blocks.get():
        record._shrike_event = _Event(prefix, fields, _bound_fields(public))
    elif public:
        record._shrike_event = _bare_event(prefix)
    self.handle(record)

    if public and record.exc_text and _state.scrub_message is None:
        # Whoever may see the data gets the whole exception, as an event of its own.
        msg = "The exception in full:"
        record = self.makeRecord(
            name, level, path, line, msg, (), exc_info, function, extra
        )
        record._shrike_event = _Event(None, {}, _bound_fields(False))
        self.handle(record)


def _make_public(record: Any, fields: Any, code: CodeType) -> dict[str, object]:
    """Take out of a new record what its caller did not choose to publish.

    No handler has seen it yet. Return the fields that the event may show.
    """
    # A thread, a process or a task can be named after the data that it works on.
    if record.threadName != "MainThread":
        record.threadName = f"Thread-{record.thread}"
    if record.processName != "MainProcess":
        record.processName = f"Process-{record.process}"
    if record.__dict__.get("taskName") is not None:
        record.taskName = "Task"
    if record.stack_info:
        # As in a trace, the source lines stay out. They are the ones indented further.
        record.stack_info = re.sub(r"\n   .*", "", record.stack_info)

    handled = sys.exc_info()[1]
    errors = [] if handled is None else [handled]
    if record.exc_info:
        error, record.exc_info = record.exc_info[1], None
        if error is not None:
            errors.append(error)
            record.exc_text = _scrubber.trace(error)

    # Most calls have a literal message and plain arguments, and need no closer look.
    plain = _NUMBERS if errors else _SCALARS
    if type(record.msg) not in plain and not _is_text_among(record.msg, code.co_consts):
        record.msg = _publish(record.msg, errors)
        if record.msg is _WITHHELD:
            record.msg, record.args = f"{_SCRUBBED} at {_place(record)}", ()
    for value in record.args if type(record.args) is tuple else [record.args]:
        if type(value) in plain:
            continue
        if type(value) is not str or _scrubber.may_quote(value, errors):
            record.args = _publish_arguments(record.msg, record.args, errors)
            record.msg = _with_room_for_text(record.msg, record.args)
            break

    if fields:
        fields = _publish_each(fields, errors)
        vars(record).update(_without_record_attributes(fields))
    return fields  # type: ignore[no-any-return]


def _publish_arguments(msg: object, args: object, errors: list[BaseException]) -> Any:
    """Publish a call's arguments, or the one mapping that `msg` may use by name."""
    if type(args) is tuple:
        return tuple([_publish(argument, errors) for argument in args])
    names = re.findall(r"%\(([^)]*)", msg) if type(msg) is str else []
    if names and type(args) is dict:
        return _publish_each(args, errors)
    shown = _publish(args, errors)
    if shown is _WITHHELD:
        return dict.fromkeys(names, shown) or (shown,)
    return shown


def _publish(value: Any, errors: list[BaseException], outer: Any = ()) -> Any:
    """Return what a public line may show of `value`, while `errors` are being handled.

    It is shown whole or withheld whole. Only exact built-in containers are opened.
    """
    kind = type(value)
    if kind in (_NUMBERS if errors else _SCALARS):
        return value
    try:
        if kind in (tuple, list, set, frozenset, dict):
            if id(value) in outer:
                return "[unprintable]"  # It holds itself.
            outer = (*outer, id(value))
            members = value.items() if kind is dict else value
            shown = [_publish(member, errors, outer) for member in members]
            # A gap among known members would give away what it hides.
            return _WITHHELD if any(it is _WITHHELD for it in shown) else kind(shown)
        if issubclass(kind, BaseException):
            stand_in = _StandIn(_scrubber.message(value))
            stand_in.exception = _type_name(value)
            return stand_in
        if _exceptions_in(value):
            return _WITHHELD
        if not errors or issubclass(kind, numbers.Number):
            return value
        return _WITHHELD if _scrubber.may_quote(value, errors) else value
    except Exception:
        return _WITHHELD


def _publish_each(fields: Any, errors: list[BaseException]) -> dict[str, object]:
    shown = {name: it for name, it in fields.items() if it is not _PRIVATE}
    return {name: _publish(it, errors) for name, it in shown.items()}


def _for_format(record: logging.LogRecord, event: _Event) -> logging.LogRecord:
    """Copy a record, with the attributes that a format may show of it."""
    shown = object.__new__(type(record))
    shown.__dict__ = {
        "prefix": "",  # The prefix comes first by itself, wherever a format names it.
        "category": "private" if event.prefix is None else "public",
        "run_id": _state.run_id,
        "trace_id": _state.trace_id,
        "context": _pairs(event.context) if event.context else "",
        **record.__dict__,
    }
    if event.prefix is not None:
        # A filter or a record factory may have added what the caller never saw.
        shown.exc_info = None
        for name in record.__dict__.keys() - _RECORD_ATTRIBUTES:
            shown.__dict__[name] = event.fields.get(name, _PRIVATE)
    return shown


def _adapter_log(self: Any, level: int, msg: Any, *args: Any, **kwargs: Any) -> None:
    """Stand in for `LoggerAdapter.log`, to withhold the fields that an adapter adds."""
    if not self.isEnabledFor(level):
        return
    passed = {**kwargs, **(kwargs.get("extra") or {})}
    msg, kwargs = self.process(msg, kwargs)
    fields = kwargs["extra"] = dict(kwargs.get("extra") or {})
    own = getattr(self, "extra", None)
    if isinstance(own, Mapping) and _is_public(own.get("category")):
        fields.pop("category", None)
        passed = {**own, **passed}
    if _is_public(kwargs.get("category")):
        for name, value in fields.items():
            if name not in passed or passed[name] is not value:
                fields[name] = _PRIVATE
    self.logger.log(level, msg, *args, **kwargs)


# For each open `bind`: all its fields, and those that a public event may show.
_blocks: contextvars.ContextVar[tuple[list[dict[str, object]], ...]]
_blocks = contextvars.ContextVar("shrike_logging", default=())


@contextlib.contextmanager
def bind(
    *, category: DataCategory = DataCategory.PRIVATE, **fields: object
) -> Iterator[None]:
    """Add fields to a `with` block's events. Public ones show them if they are public."""
    handled = sys.exc_info()[1]
    errors = [] if handled is None else [handled]
    public = _publish_each(fields, errors) if _is_public(category) else {}
    # Values are copied, so that what is put into a list later is not published.
    block = [{name: _plain(it[name]) for name in it} for it in (fields, public)]
    _blocks.set((*filter(any, _blocks.get()), block))
    try:
        yield
    finally:
        others = tuple(it for it in _blocks.get() if it is not block)
        if len(others) == len(_blocks.get()):
            # A generator began the block in another thread, which still holds it.
            block[:] = [{}, {}]
        _blocks.set(others)


def _bound_fields(public: bool) -> dict[str, object]:
    fields: dict[str, object] = {}
    for every, shown in _blocks.get():
        fields.update(shown if public else every)
    return fields


# ---- 4. Writing. The Rust logger of shrike-build makes text safe by the same rules. ---

_BREAKS = "\n\r\x0b\x0c\x85\u2028\u2029"
_TERMINAL_ESCAPE = (
    r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)"
)
# Controls other than the tab, characters that hide or reorder text, and surrogates,
# which a stream may write as any byte.
_INVISIBLE = (
    r"[\x00-\x08\x0a-\x1f\x7f-\x9f\xad\u200b-\u200f\u2028-\u202e\u2060-\u2069"
    r"\ufeff\ud800-\udfff]"
)
# A pipe takes this many bytes whole. The rest is room for the line breaks.
_WHOLE_WRITE = getattr(select, "PIPE_BUF", 4096) - 4


def _safe_text(text: str) -> str:
    """Make each line break a plain one, spell out the invisible, and defuse commands."""
    if text.isprintable() and "##" not in text and "::" not in text:
        return text
    lines = []
    for line in re.split(f"\r\n|[{_BREAKS}]", _drop_colours(text).rstrip(_BREAKS)):
        line = re.sub(_INVISIBLE, lambda it: f"\\u{{{ord(it.group()):x}}}", line)
        # A CI agent obeys `##vso[`, `##[` and a leading `::`.
        line = re.sub(r"(?ai)##((?:vso)?\[)", r"# #\1", line)
        lines.append(re.sub(r"^(\s*)::", r"\1: :", line))
    return "\n".join(lines)


def _drop_colours(text: str) -> str:
    return text if text.isprintable() else re.sub(_TERMINAL_ESCAPE, "", text)


def _escape(character: str) -> str:
    """Spell a character as JSON does."""
    units = character.encode("utf-16-be", "surrogatepass").hex()
    return "".join(f"\\u{units[at : at + 4]}" for at in range(0, len(units), 4))


def _write(stream: Any, text: str, prefix: str | None, handler: object = None) -> None:
    """Write the lines of `_as_public`, or with no `prefix` those of `_as_private`."""
    if not text.isascii():
        text = _encodable(text, stream, prefix)
    if not prefix or not _is_shared(stream, handler):
        stream.write(text)
        return
    # A long write to a pipe can take in another process's text.
    is_short = len(text) <= _WHOLE_WRITE // 4
    for piece in (text,) if is_short else _fit_pipe(stream, text, prefix):
        if hasattr(stream, "flush"):
            stream.flush()  # What `print` left in a buffer would lengthen the write.
        # A progress bar, in this process or another, may have left its line open.
        stream.write("\n" + piece)


def _encodable(text: str, stream: Any, prefix: str | None) -> str:
    """Escape what a stream cannot encode, and so might refuse or drop."""
    # A wrapper that names no encoding most likely passes the text on to stderr.
    encoding = getattr(stream, "encoding", getattr(sys.__stderr__, "encoding", None))
    if not encoding or text.encode(encoding, "ignore").decode(encoding) == text:
        return text
    text = "".join(it if it.encode(encoding, "ignore") else _escape(it) for it in text)
    return _as_private(text) + "\n" if prefix is None else text


def _fit_pipe(stream: Any, text: str, prefix: str) -> Iterator[str]:
    """Yield public text whole or line by line. A long line goes on in further ones."""
    fits = len(text.encode()) + text.count("\n") <= _WHOLE_WRITE
    if fits or (hasattr(stream, "seekable") and stream.seekable()):
        yield text
        return
    start = _as_public("", prefix).encode()
    for line in text.encode().splitlines():
        while len(line) > _WHOLE_WRITE > 2 * len(start):
            head = line[:_WHOLE_WRITE].decode(errors="ignore")  # Whole characters only.
            yield head + "\n"
            line = start + line[len(head.encode()) :]
        yield line.decode() + "\n"


def _is_shared(stream: object, handler: object = None) -> bool:
    """Whether other code may write to the same place, as it does to stderr."""
    is_own_file = issubclass(type(handler), logging.FileHandler)
    return not is_own_file and type(stream) is not io.StringIO


def _print(text: str, prefix: str | None = None, file: Any = None) -> None:
    """Write text that has no record, to stderr by default. With a prefix it is public."""
    stream = sys.stderr if file is None else file
    text = _as_private(text) if prefix is None else _as_public(text, prefix)
    # There is nowhere left to report that the stream is closed or missing.
    with contextlib.suppress(Exception):
        _write(stream, text + "\n", prefix)
        stream.flush()


def _emit(self: Any, record: logging.LogRecord) -> None:
    """Stand in for `StreamHandler.emit`."""
    try:
        stream, text = self.stream, self.format(record) + self.terminator
        _write(stream, text, _event_of(record).prefix, self)
        # The handler's own `flush` would only take its lock a second time.
        if type(self) is logging.StreamHandler and type(stream) is io.TextIOWrapper:
            stream.flush()
        else:
            self.flush()
    except Exception:
        self.handleError(record)


def _format(self: Any, record: logging.LogRecord) -> Any:
    """Stand in for `Handler.format`, so that the prefix depends on no format."""
    event = _event_of(record)
    text = _lay_out(self.formatter or _MESSAGE_ONLY, record, event)
    if not isinstance(text, str):
        return text  # Some handlers send objects to a service. Those are not lines.
    if event.prefix is None:
        text = _as_private(text)
    elif type(self).emit is _emit:
        text = _as_public(text, event.prefix)
    elif not _is_queue(self):
        text = _as_public(text, event.prefix)
        # A handler such as tqdm's writes by itself, and needs the fresh line too.
        if event.prefix and hasattr(self, "stream") and _is_shared(self.stream, self):
            text = "\n" + text
    # Without a line break, the next event would go on in this one's line.
    return text if getattr(self, "terminator", "\n") in ("\n", "\r\n") else text + "\n"


def _is_queue(handler: logging.Handler) -> bool:
    """Whether a handler only passes records on, to one that will add the prefix."""
    handlers = sys.modules.get("logging.handlers")
    return handlers is not None and isinstance(handler, handlers.QueueHandler)


def _handle_error(self: logging.Handler, record: logging.LogRecord) -> None:
    """Stand in for `Handler.handleError`, which prints the arguments as they are."""
    fault = sys.exc_info()[1]
    if logging.raiseExceptions and fault is not None:
        heading = f"The log message at {_place(record)} could not be written"
        _print(f"{heading}\n{_private_trace(fault)}")


# ---- 5. Public stack traces, and what Python prints by itself ------------------------


class PrefixStackTrace:
    """Writes a public stack trace for an exception that leaves a `with` block.

    A message is replaced by `scrub_message`, unless its class is a `Public…` one,
    `keep_message` is True, or a pattern of `allow_list` is found in it or in its class's
    name. With `scrub_exception`, only that much of the exception leaves the block.
    """

    def __init__(
        self,
        file: TextIO | None = None,
        disable: bool = bool(sys.flags.debug),
        prefix: str | None = None,
        scrub_message: str = _SCRUBBED,
        keep_message: bool = False,
        add_timestamp: bool = False,
        allow_list: Iterable[str] = (),
        *,
        scrub_exception: bool = False,
    ) -> None:
        if file is not None and not hasattr(file, "write"):
            raise PublicTypeError(
                "file must be a stream; as a decorator, write @prefix_stack_trace()"
            )
        if prefix is not None:
            _reserve(prefix)
        # The standard streams cannot be pickled, so they are looked up when needed.
        self._to_stdout = file is not None and file is sys.stdout
        self._file = None if file is sys.stderr or self._to_stdout else file
        self._disable = disable
        self._prefix = prefix
        self._add_timestamp = add_timestamp
        self._scrub_exception = scrub_exception
        self._scrubber = _Scrubber(scrub_message, keep_message, allow_list)

    def __enter__(self) -> PrefixStackTrace:
        if not self._disable:
            _install(self._current_prefix())
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        if error is None or self._disable or not _is_failure(error):
            return
        prefix = self._current_prefix()
        if self._add_timestamp:
            prefix = _as_public(time.strftime("%Y-%m-%d %H:%M:%S"), prefix)
        file = self._file
        if file is None:
            file = sys.stdout if self._to_stdout else sys.stderr
        _print(self._scrubber.trace(error), prefix, file)

        if self._scrub_exception:
            error = _scrubbed_copy(error, self._scrubber.message(error))
        elif isinstance(error, SystemExit) and not isinstance(error.code, int):
            # Python prints a code that is no number past every hook.
            with contextlib.suppress(Exception):
                if _as_private(str(error.code)) != str(error.code):
                    error.code = _as_private(str(error.code))
        vars(error)["_shrike_reported"] = _report_id(error, file)
        if self._scrub_exception:
            try:
                raise error
            finally:
                error.__context__ = None  # `raise` has put the original there.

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

    def _current_prefix(self) -> str:
        choices = (self._prefix, _state.prefix, _DEFAULT_PREFIX)
        return next(prefix for prefix in choices if prefix is not None)


def prefix_stack_trace(
    file: TextIO | None = None,
    disable: bool = bool(sys.flags.debug),
    prefix: str | None = None,
    scrub_message: str = _SCRUBBED,
    keep_message: bool = False,
    allow_list: Iterable[str] = (),
    add_timestamp: bool = False,
    *,
    scrub_exception: bool = False,
) -> Callable[[_Function], _Function]:
    """Return a decorator that runs a function inside `PrefixStackTrace`."""
    settings = (prefix, scrub_message, keep_message, add_timestamp, allow_list)
    return PrefixStackTrace(file, disable, *settings, scrub_exception=scrub_exception)


def print_prefixed_stack_trace_and_raise(
    file: TextIO | None = None,
    prefix: str | None = None,
    scrub_message: str = _SCRUBBED,
    keep_message: bool = False,
    allow_list: Iterable[str] = (),
    add_timestamp: bool = False,
    err: BaseException | None = None,
    *,
    scrub_exception: bool = False,
) -> NoReturn:
    """Write the public trace of `err`, or of the current exception, and raise it."""
    error = sys.exc_info()[1] if err is None else err
    if error is None:
        raise PublicValueError("there is no exception to print; pass one as err")
    settings = (prefix, scrub_message, keep_message, add_timestamp, allow_list)
    block = PrefixStackTrace(file, False, *settings, scrub_exception=scrub_exception)
    block.__enter__().__exit__(None, error, None)
    raise error


def _is_failure(error: BaseException) -> bool:
    if isinstance(error, SystemExit):
        is_zero = isinstance(error.code, int) and error.code == 0
        return error.code is not None and not is_zero
    return not isinstance(error, GeneratorExit)


def _scrubbed_copy(error: BaseException, message: str) -> BaseException:
    """Return a new exception with the frames of `error`, and nothing but `message`."""
    if isinstance(error, SystemExit) and isinstance(error.code, int):
        return SystemExit(error.code)
    for kind in type(error).__mro__:
        # A class with code of its own could fail, or put data back. A base will do.
        methods: Any = (kind.__new__, kind.__init__, kind.__str__)  # type: ignore[misc]
        if issubclass(kind, BaseException) and FunctionType not in map(type, methods):
            with contextlib.suppress(Exception):
                return kind(message).with_traceback(error.__traceback__)
    return BaseException(message)


def _report_id(error: BaseException, stream: object) -> tuple[int, ...]:
    """Tell a report to this log from one that a worker made to a log of its own."""
    return os.getpid(), id(error), id(stream)


def _private_trace(error: BaseException) -> str:
    try:
        parts = traceback.format_exception(type(error), error, error.__traceback__)
    except Exception:
        parts = [_type_name(error)]
    return "".join(parts)


def _report_uncaught(error: BaseException, heading: str = "") -> None:
    """Write the public trace, unless it is there already, and then Python's own."""
    # PyTorch's hook catches stderr in a buffer, and puts "[rank0]:" before each line.
    stream = sys.stderr if _is_shared(sys.stderr) else sys.__stderr__
    reported = vars(error).get("_shrike_reported") == _report_id(error, stream)
    if _state.prefix is not None and not reported:
        _print(_scrubber.trace(error), _state.prefix, stream)
    _print(heading + _private_trace(error))


def _on_uncaught_in_thread(details: Any) -> None:
    error = details.exc_value if details else sys.exc_info()[1]
    # As in Python's own hook, `sys.exit` ends a thread in silence.
    if error is not None and type(error) is not SystemExit:
        name = threading.current_thread().name
        _report_uncaught(error, f"Exception in thread {name}:\n")


def _on_unraisable(details: Any) -> None:
    """Report an exception that Python ignores, such as one in `__del__`."""
    heading = details.err_msg or "Exception ignored in"
    if details.object is not None:
        with contextlib.suppress(Exception):
            heading += f": {details.object!r}"
    _print(f"{heading}\n{_private_trace(details.exc_value)}")


# ---- 6. Records and formats ----------------------------------------------------------

_MESSAGE_ONLY = logging.Formatter()
_LOGGING_FILES = {logging.Logger.info.__code__.co_filename, _log.__code__.co_filename}
_FIELD = r"(?P<start>%(?:\((?P<name>[^)]*)\))?)[-+ #.*\d]*[hlL]?(?P<kind>.)"
_FIND_CALLER, _FORMAT = logging.Logger.findCaller, logging.Formatter.format
# The frames of this file that `findCaller` must skip. In Python 3.7 it can skip none.
_OWN_FRAMES = (sys.version_info >= (3, 8)) + (sys.version_info >= (3, 11))


def _find_caller(logger: Any, stack_info: bool, stacklevel: int) -> tuple[Any, ...]:
    """Return the code that made a call, and its file, line, function and stack."""
    frame = sys._getframe(2)
    skip = stacklevel or 1
    while True:
        code = frame.f_code
        if code.co_filename not in _LOGGING_FILES:
            skip -= 1
        if skip <= 0 or frame.f_back is None:
            break
        frame = frame.f_back
    if type(logger).findCaller is not _FIND_CALLER and _OWN_FRAMES:
        return (code, *logger.findCaller(stack_info, stacklevel + _OWN_FRAMES))
    stack = None
    if stack_info:
        lines = ["Stack (most recent call last):\n", *traceback.format_stack(frame)]
        stack = "".join(lines).rstrip("\n")
    return code, code.co_filename, frame.f_lineno, code.co_name, stack


def _exception_triple(exc_info: object) -> Any:
    if isinstance(exc_info, BaseException):
        return type(exc_info), exc_info, exc_info.__traceback__
    return exc_info if isinstance(exc_info, tuple) else sys.exc_info()


def _place(record: logging.LogRecord) -> str:
    return f"{record.pathname}:{record.lineno}"


def _without_record_attributes(fields: dict[str, object]) -> dict[str, object]:
    """Drop the names that a record already has, for which `makeRecord` would raise."""
    return {name: it for name, it in fields.items() if name not in _RECORD_ATTRIBUTES}


def _lay_out(formatter: logging.Formatter, record: Any, event: _Event) -> object:
    """Apply a formatter. If that fails, return a notice in the line's place."""
    shown = record
    try:
        # Most lines need no copy of the record and no `Formatter.format`. The time
        # that this saves pays for the guards.
        if type(formatter) is logging.Formatter and type(formatter).format is _FORMAT:
            style = formatter._style
            layout = type(style) is logging.PercentStyle and _simple_layout(style._fmt)
            has_trace = record.exc_info or record.exc_text or record.stack_info
            if layout and not has_trace and "prefix" not in record.__dict__:
                record.message = record.getMessage()
                if "%(asctime)" in layout:
                    record.asctime = formatter.formatTime(record, formatter.datefmt)
                return layout % record.__dict__
        if record.exc_info or type(formatter) is not JsonFormatter:
            shown = _for_format(record, event)
            formatter = _adapted(formatter, shown)
        text = formatter.format(shown)
        if shown is not record and hasattr(shown, "message"):
            # Handlers count on a formatter to leave these two on the record.
            record.message, record.exc_text = shown.message, shown.exc_text
        return text
    except Exception as fault:
        text = f"The log message at {_place(record)} could not be formatted"
        text += f" ({_type_name(fault)})"
    with contextlib.suppress(Exception):
        text += f": {record.getMessage()}"  # The fault may lie in the format alone.
    if not isinstance(formatter, JsonFormatter):
        return text
    notice = logging.LogRecord(record.name, record.levelno, "", 0, text, (), None)
    vars(notice)["_shrike_event"] = _bare_event(event.prefix)
    return JsonFormatter().format(notice)


@functools.lru_cache(maxsize=64)
def _simple_layout(layout: str) -> str:
    """Return a `%` format without `%(prefix)s`, if its fields are all standard ones."""
    layout = layout.replace("%(prefix)s", "")
    is_standard = _RECORD_ATTRIBUTES.issuperset(re.findall(r"%\(([^)]*)", layout))
    return layout if is_standard else ""


def _adapted(formatter: Any, record: logging.LogRecord) -> Any:
    """Return the formatter, or a copy in which `%(rank)d` can show a withheld value."""
    layout = getattr(getattr(formatter, "_style", None), "_fmt", None)
    roomy = _with_room_for_text(layout, vars(record))
    if roomy != layout:
        formatter = copy.copy(formatter)
        formatter._style = copy.copy(formatter._style)
        formatter._style._fmt = roomy
    return formatter


def _with_room_for_text(layout: Any, values: Any) -> Any:
    """Turn a `%d` or the like into `%s` where its value is withheld, or it would fail."""
    by_name = type(values) is dict
    if type(layout) is not str or not (by_name or type(values) is tuple):
        return layout
    members = values.values() if by_name else values
    if _StandIn not in map(type, members):
        return layout
    in_turn = iter(members)

    def adapt(field: re.Match[str]) -> str:
        if field["kind"] == "%":
            return field[0]
        # Each `*` takes a width from the arguments, which "%.0s" takes and drops.
        widths = ["%.0s" for _ in zip(range(field[0].count("*")), in_turn)]
        value = values.get(field["name"]) if by_name else next(in_turn, None)
        if type(value) is _StandIn and field["kind"] not in "sra":
            return "".join(widths) + field["start"] + "s"
        return field[0]

    return re.sub(_FIELD, adapt, layout)


def _pairs(fields: dict[str, object]) -> str:
    return " ".join(
        f"{name}={value if isinstance(value, str) else _json_encoder()(value)}"
        for name, value in fields.items()
    )


class JsonFormatter(logging.Formatter):
    """Lays each event out as one JSON object, with the Rust logger's field names."""

    def format(self, record: logging.LogRecord) -> str:
        """Return one line. The handler puts the prefix before it if it is public."""
        event = _event_of(record)
        line: dict[str, object] = {
            "timestamp": f"{_utc(int(record.created))}.{int(record.msecs):03d}Z",
            "level": record.levelname,
            "logger": record.name,
            "message": _drop_colours(record.getMessage()),
            "category": "private" if event.prefix is None else "public",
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
        for name, value in {**event.context, **event.fields}.items():
            # A field may not stand in for the logger's own, least of all for `category`.
            line[f"field.{name}" if name in line else str(name)] = _plain(value)
        return _escape_json(_json_encoder()(line))


@functools.lru_cache(maxsize=1)
def _utc(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


@functools.lru_cache(maxsize=1)
def _json_encoder() -> Callable[[object], str]:
    import json  # It takes time to import, and a text log seldom needs it.

    return json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def _plain(value: Any) -> object:
    """Return a copy of a field's value that JSON can hold. This never fails."""
    try:
        return _to_json_value(value)
    except Exception:
        return "[unprintable]"


def _to_json_value(value: Any) -> object:
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float):
        # JSON has no NaN or infinity, and a loss that became one is worth reading.
        return value if math.isfinite(value) else str(value).replace("nan", "NaN")
    if type(value) in (list, tuple):
        return [_to_json_value(item) for item in value]
    if type(value) is dict:
        return {str(key): _to_json_value(item) for key, item in value.items()}
    return _drop_colours(str(value))


def _escape_json(line: str) -> str:
    """Write what would be unsafe as `\\u` escapes, so that no value changes."""
    if "##" not in line and _as_private(line) == line:
        return line
    # An escape that is already there is matched first, and so is left whole.
    ahead = "|".join(map(re.escape, ["##", *_state.masks]))
    unsafe = re.compile(rf"(\\u[0-9a-f]{{4}}|\\.)|{_INVISIBLE}|(?={ahead}).")

    def escape_string(string: re.Match[str]) -> str:
        return '"' + unsafe.sub(lambda it: it[1] or _escape(it[0]), string[1]) + '"'

    return re.sub(r'"([^"\\]*(?:\\.[^"\\]*)*)"', escape_string, line)


# ---- 7. The set-up -------------------------------------------------------------------

# A process that the job starts finds the job's settings here, with tabs between them.
_SETTINGS = "SHRIKE_LOGGING_SETTINGS"
# The methods by which Python shrike's logger writes to MLflow.
_METRIC_METHODS = """metric metric_list metric_row metric_table metric_value artifact_image
artifact_accuracy_table artifact_confusion_matrix artifact_predictions artifact_residual"""


class CompliantLogger(logging.Logger):
    """The type that `getLogger` returns, whose methods take `category`."""

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker that unpickles the logger gets the set-up with it, on any machine.
        prefix = vars(self).get("_shrike_prefix", _state.prefix)
        modes = (_state.withhold_computed_text, _state.scrub_message)
        return _logger_in_worker, (self.name, prefix, *modes)

    if TYPE_CHECKING:
        # At run time the standard methods pass `category` on to `_log`.
        # fmt: off
        def info(self, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        def log(self, level: int, msg: object, *args: object, category: DataCategory = ..., **kwargs: Any) -> None: ...
        # fmt: on
        debug = warning = error = exception = critical = info


def getLogger(name: str | None, prefix: str) -> CompliantLogger:
    """Return the standard logger of this name, with `prefix` on its public lines."""
    _reserve(prefix)
    if _state.prefix is None:
        _set_up(prefix)
        # A handler on the root logger would make a later `basicConfig` do nothing, so
        # INFO goes to the handler that Python falls back on while there is no other.
        if not logging.root.handlers and logging.lastResort is not None:
            logging.lastResort.setLevel(logging.NOTSET)
            logging.lastResort.setFormatter(logging.Formatter(logging.BASIC_FORMAT))
            if logging.root.level == logging.WARNING:
                logging.root.setLevel(logging.INFO)
    logger: Any = logging.getLogger(name)
    logger._shrike_prefix = prefix
    # The root logger, or one of a library's own class, works as it is.
    if type(logger) is logging.Logger:
        logger.__class__ = CompliantLogger
    return logger  # type: ignore[no-any-return]


def enable_compliant_logging(
    prefix: str = _DEFAULT_PREFIX,
    scrub_message: str = "**Log message scrubbed**",
    use_aml_metrics: bool = False,
    enable_scrubbed_logging: bool | None = None,
    *,
    withhold_computed_text: bool | None = None,
    **kwargs: Any,
) -> None:
    """Set up the root logger, and let every standard logger take `category`.

    `kwargs` go to `logging.basicConfig`, where `format` may also be "json". A mode that
    the call does not name stays as it is.
    """
    _reserve(prefix)
    if enable_scrubbed_logging is not None:
        _state.scrub_message = str(scrub_message) if enable_scrubbed_logging else None
    if withhold_computed_text is not None:
        _state.withhold_computed_text = bool(withhold_computed_text)
    _set_up(prefix)
    if use_aml_metrics:
        _refuse_metrics()

    if kwargs.pop("force", True):  # Python 3.7 has no such argument.
        for handler in logging.root.handlers[:]:
            logging.root.removeHandler(handler)
            handler.close()
    is_json = str(kwargs.get("format")).strip().lower() == "json"
    if is_json:
        del kwargs["format"]
    if kwargs.get("handlers") is not None:
        kwargs["handlers"] = list(kwargs["handlers"])
    given = [*(kwargs.get("handlers") or []), *logging.root.handlers]
    have_formatters = [handler for handler in given if handler.formatter is not None]
    logging.basicConfig(**{"level": logging.INFO, **kwargs})
    for handler in logging.root.handlers:
        if is_json and handler not in have_formatters:
            handler.setFormatter(JsonFormatter())


# Python shrike's earlier name for it.
enable_confidential_logging = enable_compliant_logging


def _refuse_metrics(*args: object, **kwargs: object) -> NoReturn:
    raise PublicNotImplementedError(
        "shrike_logging records no metrics or artifacts; call MLflow for those"
    )


def _set_up(prefix: str) -> None:
    """Give the standard loggers this prefix, here and in the processes started later."""
    _install(prefix)
    _state.prefix = prefix
    settings = [prefix, str(int(_state.withhold_computed_text)), _state.scrub_message]
    os.environ[_SETTINGS] = "\t".join(it for it in settings if it is not None)


def _logger_in_worker(name: str, prefix: str, withhold: bool, scrub: Any = None) -> Any:
    """Return a logger, and switch on the modes of the work's sender. None goes off."""
    logger = getLogger(name, prefix)
    if _state.scrub_message is None:
        _state.scrub_message = scrub
    _state.withhold_computed_text |= withhold
    _set_up(prefix if _state.prefix is None else _state.prefix)
    return logger


def _take_over(logger: Any, call: FrameType, fields: Any, category: object) -> object:
    """Return a call's category. Python shrike's `_log` passes on a field in its place."""
    if call.f_globals.get("__name__") not in _PYTHON_SHRIKE:
        return category
    prefix = fields.pop("prefix")
    if prefix:
        _reserve(prefix)
        vars(logger).setdefault("_shrike_prefix", prefix)
    if call.f_globals.get("_SCRUB_LOGGING") and _state.scrub_message is None:
        _state.scrub_message = call.f_globals["_SCRUB_MESSAGE"]
    return call.f_locals.get("category")


def _install(prefix: str) -> None:
    """Put the guards into the standard library, which reaches every logger and handler."""
    _reserve(prefix)
    with _state.lock:
        if _state.run_id:
            return
        _state.run_id, _state.trace_id = _find_ids()
        format_warning = warnings.formatwarning
        print_exception = traceback.print_exception

        def guard_warning(*args: Any, **kwargs: Any) -> str:
            return _as_private(format_warning(*args, **kwargs)) + "\n"

        def guard_print_exception(*args: Any, **kwargs: Any) -> None:
            # `file` and `chain` are the fifth and sixth parameters in every version.
            kwargs.update(zip(("file", "chain"), args[4:]))
            buffer = io.StringIO()
            print_exception(*args[:4], **{**kwargs, "file": buffer})
            _print(buffer.getvalue(), file=kwargs.get("file"))

        for owner, name, replacement in [
            (logging.Logger, "_log", _log),
            (logging.LoggerAdapter, "log", _adapter_log),
            (logging.Handler, "format", _format),
            (logging.Handler, "handleError", _handle_error),
            (logging.StreamHandler, "emit", _emit),
            (sys, "excepthook", lambda _, error, __: _report_uncaught(error)),
            (sys, "unraisablehook", _on_unraisable),
            (threading, "excepthook", _on_uncaught_in_thread),
            (traceback, "print_exception", guard_print_exception),
            (warnings, "formatwarning", guard_warning),
        ]:
            setattr(owner, name, replacement)
        if sys.version_info[:2] == (3, 7):
            # It has no hook for threads, but this is all that the module prints.
            vars(threading)["print"] = lambda *_, **__: _on_uncaught_in_thread(None)
        for method in _METRIC_METHODS.split():
            if not hasattr(logging.Logger, method):
                setattr(logging.Logger, method, _refuse_metrics)


def _find_ids() -> tuple[str, str]:
    """Return the ids of the run and of a W3C trace. Only what looks like an id passes."""
    names = ("AZUREML_RUN_ID", "BUILD_BUILDID", "GITHUB_RUN_ID")
    runs = [*(os.environ.get(name, "") for name in names), os.urandom(8).hex()]
    run = next(it for it in runs if re.fullmatch(r"[A-Za-z0-9_.-]+", it))
    parent = os.environ.get("TRACEPARENT", "").strip().lower()
    trace = re.match(r"[^-]*-([0-9a-f]{32})(-|$)", parent)
    return run, trace[1] if trace and int(trace[1], 16) else ""


def _follow_parent_process() -> None:
    """Set up as the job did. A worker may get a logger and run no set-up of its own."""
    try:
        prefix, withhold, *scrub = os.environ[_SETTINGS].split("\t", 2)
        _logger_in_worker(__name__, prefix, bool(int(withhold)), *scrub)
    except ValueError:
        raise PublicValueError(f"{_SETTINGS} is damaged; unset this variable") from None


# fmt: off
__all__ = [
    "CompliantLogger", "DataCategory", "JsonFormatter", "PrefixStackTrace",
    "PublicArgumentError", "PublicArgumentTypeError", "PublicDeprecationWarning",
    "PublicEnvironmentError", "PublicFileNotFoundError", "PublicIOError",
    "PublicImportError", "PublicIndexError", "PublicKeyError",
    "PublicNotImplementedError", "PublicRuntimeError", "PublicStopIteration",
    "PublicSystemError", "PublicTypeError", "PublicValueError", "bind",
    "enable_compliant_logging", "enable_confidential_logging", "getLogger",
    "prefix_stack_trace", "print_prefixed_stack_trace_and_raise",
]
# fmt: on

# A process can have only one set of guards, so a later copy of this file, or a reload,
# takes on the names of the first.
_names = {name: it for name, it in list(globals().items()) if not name.startswith("__")}
globals().update(vars(logging).setdefault("_shrike_logging", _names))
if _SETTINGS in os.environ and _state.prefix is None:
    _follow_parent_process()
