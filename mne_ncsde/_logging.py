"""Messages go through MNE's logger, so ``verbose`` and ``set_log_level`` rule them."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from threading import RLock
from typing import TypeVar

import mne

logger = logging.getLogger("mne")
_Item = TypeVar("_Item")
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)
# MNE's log level and Python's warning filters belong to the whole process. Threads that
# change them in turns would silence each other, and could leave them changed.
SETTINGS_LOCK = RLock()


@contextmanager
def quietly(level: str = "error") -> Iterator[None]:
    """Lower MNE's verbosity; unlike ``verbose=``, safe in threads."""
    with SETTINGS_LOCK, mne.use_log_level(level):
        yield


def warn(message: str) -> None:
    """Warn as MNE does, unless warnings are being held."""
    held = _held.get()
    if held is None:
        mne.utils.warn(message, ignore_namespaces=("mne", "mne_ncsde"))
    else:
        held.append(message)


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
    if not long:
        return items
    if isinstance(items, Sequence):
        total = len(items)
    return mne.utils.ProgressBar(items, max_value=total, mesg=message)
