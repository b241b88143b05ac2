"""The two methods behind one interface."""

from dataclasses import fields
from typing import Any

from .._validation import check_option
from .adaptive.solver import AdaptiveSolver
from .original.solver import OriginalSolver

Solver = AdaptiveSolver | OriginalSolver
_SOLVERS: dict[str, type[Solver]] = {
    "adaptive": AdaptiveSolver,
    "original": OriginalSolver,
}


def make_solver(method: str, **options: Any) -> Solver:
    """Return a method's solver, with its options checked."""
    check_option("method", method, _SOLVERS)
    valid = [option.name for option in fields(_SOLVERS[method])]
    if unknown := options.keys() - valid:
        raise TypeError(
            f"method={method!r} has no option {min(unknown)!r}; its options are "
            f"{', '.join(valid)}."
        )
    return _SOLVERS[method](**options)
