"""Limiting BLAS to one thread, since more threads slow down such small matrices."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """BLAS's process-wide thread limit, which the last thread to leave restores."""

    def __init__(self) -> None:
        self.lock = Lock()
        self.n_users = 0
        self.limiter: Any = None

    def enter(self) -> None:
        with self.lock:
            if not self.n_users:
                self.limiter = _controller().limit(limits=1, user_api="blas")
            self.n_users += 1

    def leave(self) -> None:
        with self.lock:
            self.n_users -= 1
            if not self.n_users:
                self.limiter.restore_original_limits()


_LIMIT = _SharedLimit()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread within a ``with`` block, or a decorated function."""
    _LIMIT.enter()
    try:
        yield
    finally:
        _LIMIT.leave()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes longer than a fit
