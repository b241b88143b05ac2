"""The two methods behind one interface."""

from dataclasses import fields
from typing import Any

from .._utils.logging import warn
from .._utils.threads import single_blas_thread
from .._utils.validation import check_option
from .adaptive.solver import AdaptiveSolver
from .original import OriginalSolver
from .solution import Solution
from .whittle import Ordinates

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


@single_blas_thread()
def solve(solver: Solver, ordinates: Ordinates) -> Solution:
    """Fit, and warn if the iterations did not converge."""
    solution = solver.fit(ordinates)
    if not solution.converged:
        warn(
            f"The fit did not converge in {solution.n_iter} iterations. Raise "
            "max_iter, or keep the band clear of filter edges and narrow artifacts."
        )
    return solution
