"""The two methods behind one interface."""

from contextlib import AbstractContextManager
from dataclasses import fields
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from .._validation import check_option
from .adaptive import AdaptiveSolver
from .original import OriginalSolver

Solver = AdaptiveSolver | OriginalSolver
_SOLVERS: dict[str, type[Solver]] = {
    "adaptive": AdaptiveSolver,
    "original": OriginalSolver,
}


def make_solver(method: str, **options: Any) -> Solver:
    """Return a method's solver, with its options checked."""
    check_option("method", method, _SOLVERS)
    valid = [option.name for option in fields(_SOLVERS[method])]
    for name in options.keys() - valid:
        raise TypeError(
            f"method={method!r} has no option {name!r}; its options are "
            f"{', '.join(valid)}."
        )
    return _SOLVERS[method](**options)


def single_blas_thread() -> AbstractContextManager:
    """Keep BLAS on one thread: on matrices this small, more only get in the way."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes longer than a fit
