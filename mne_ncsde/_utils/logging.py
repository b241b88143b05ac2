"""Logging through MNE's logger, so that ``verbose`` and ``set_log_level`` apply."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from threading import Lock
from typing import Any, TypeVar, cast

import mne

from .docs import fill_doc
from .validation import check_option

_Item = TypeVar("_Item")
_Function = TypeVar("_Function", bound=Callable[..., Any])

_MNE_LOGGER = logging.getLogger("mne")
_LEVEL_NAMES = ("DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL")
_LIBRARY_MODULES = ("mne", "mne_ncsde", "contextlib")  # a warning points past these
_thread_level: ContextVar[int | None] = ContextVar("thread_level", default=None)
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)

# The command line shows progress at any log level, if its output goes to a terminal.
on_terminal: ContextVar[bool] = ContextVar("on_terminal", default=False)


class _SharedLevel:
    """MNE's log level, which belongs to the whole process, while threads change it.

    It is the lowest level that any thread asks for, so that none silences another. The
    last thread to leave restores the user's level.
    """

    def __init__(self) -> None:
        self.lock = Lock()
        self.requests: dict[object, int] = {}
        self.users_level = _MNE_LOGGER.level

    def usual(self) -> int:
        with self.lock:
            return self.users_level if self.requests else _MNE_LOGGER.level

    def request(self, key: object, level: int) -> None:
        with self.lock:
            if not self.requests:
                self.users_level = _MNE_LOGGER.level
            self.requests[key] = level
            _MNE_LOGGER.setLevel(min(self.requests.values()))

    def release(self, key: object) -> None:
        with self.lock:
            del self.requests[key]
            _MNE_LOGGER.setLevel(min(self.requests.values(), default=self.users_level))


class _ThreadLogger(logging.Logger):
    """Writes to MNE's handlers, at the level that the calling thread asked for."""

    def getEffectiveLevel(self) -> int:
        level = _thread_level.get()
        return _SHARED.usual() if level is None else level

    def isEnabledFor(self, level: int) -> bool:
        return level >= self.getEffectiveLevel()

    def handle(self, record: logging.LogRecord) -> None:
        _MNE_LOGGER.handle(record)


_SHARED = _SharedLevel()
_request_key: ContextVar[object | None] = ContextVar("request_key", default=None)
logger = _ThreadLogger("mne")


@contextmanager
def log_level(level: bool | str | int) -> Iterator[None]:
    """Set the log level of this thread within a ``with`` block."""
    number = _level_number(level)
    outer = _thread_level.get()
    key = _request_key.get() or object()
    level_token = _thread_level.set(number)
    key_token = _request_key.set(key)
    _SHARED.request(key, number)
    try:
        yield
    finally:
        _thread_level.reset(level_token)
        _request_key.reset(key_token)
        if outer is None:
            _SHARED.release(key)
        else:
            _SHARED.request(key, outer)


def quietly(level: str = "error") -> Any:
    """Silence MNE within a ``with`` block; unlike its ``verbose``, safe in threads."""
    return log_level(level)


def verbose(function: _Function) -> _Function:
    """Apply a function's keyword ``verbose``, and fill in its docstring."""

    @wraps(fill_doc(function))
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        if kwargs.get("verbose") is None:
            return function(*args, **kwargs)
        with log_level(kwargs["verbose"]):
            return function(*args, **kwargs)

    return cast(_Function, wrapper)


def _level_number(level: bool | str | int) -> int:
    if isinstance(level, bool):
        return logging.INFO if level else logging.WARNING
    if isinstance(level, int):
        return level
    name = level.upper() if isinstance(level, str) else level
    check_option("verbose", name, _LEVEL_NAMES)
    return getattr(logging, name)


def warn(message: str) -> None:
    """Warn as MNE does, unless warnings are being held."""
    held = _held.get()
    level = logger.getEffectiveLevel()
    if held is not None:
        held.append(message)
    elif level <= logging.WARNING:
        with log_level(level):  # another thread may have silenced MNE
            mne.utils.warn(message, ignore_namespaces=_LIBRARY_MODULES)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this package's warnings; unlike ``catch_warnings``, safe in threads."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def progress(
    items: Iterable[_Item], message: str, *, total: int | None = None, long: bool = True
) -> Iterable[_Item]:
    """Show MNE's progress bar while iterating, if the work is long."""
    is_outermost = on_terminal.get() and _held.get() is None  # workers hold warnings
    if not long or not (is_outermost or logger.isEnabledFor(logging.INFO)):
        return items
    if isinstance(items, Sequence):
        total = len(items)
    with log_level("info"):  # at any quieter level, MNE hides its bar
        return mne.utils.ProgressBar(items, max_value=total, mesg=message)
