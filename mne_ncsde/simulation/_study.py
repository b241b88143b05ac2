"""The published simulation study: its competitors, its figures, and our methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from .._analysis.estimator import NCSDE
from .._model.bases import truncate
from .._model.original import OriginalSolver, fit_separately, project
from .._model.ward import cut_tree, ward_tree
from .._results.periodogram import Periodogram
from .._spectral.fourier import series_ordinates
from .._utils.logging import progress
from .._utils.threads import single_blas_thread
from .._utils.validation import check_integer
from ..metrics import adjusted_rand_score, canonical_angle, rand_score
from ._signals import ar_psd, simulate_ar

# The paper's NCSDE is what method="original" implements.
PUBLISHED_METHODS = ("Ps", "tSVD.Ps", "NSDE", "tSVD.NSDE", "original")

# For each length and number of series: every method's mean and standard error in turn.
_ANGLE = {
    (100, 6): (84.97, 0.38, 78.47, 0.77, 88.20, 0.17, 68.51, 1.74, 37.50, 1.98),
    (100, 15): (89.13, 0.08, 80.50, 0.71, 90.00, 0.00, 79.10, 0.80, 33.84, 2.64),
    (100, 30): (88.93, 0.09, 80.66, 0.73, 90.00, 0.00, 79.10, 0.70, 24.12, 1.31),
    (200, 6): (84.93, 0.43, 75.40, 0.85, 89.65, 0.04, 59.34, 2.14, 20.36, 0.50),
    (200, 15): (88.29, 0.14, 78.40, 0.95, 90.00, 0.00, 51.74, 2.28, 15.50, 0.89),
    (200, 30): (89.38, 0.05, 80.59, 0.69, 90.00, 0.00, 66.85, 1.53, 11.80, 0.32),
    (400, 6): (85.51, 0.36, 66.16, 1.30, 89.90, 0.01, 43.12, 1.72, 13.91, 0.55),
    (400, 15): (87.66, 0.18, 71.88, 1.16, 90.00, 0.00, 38.41, 1.53, 12.39, 0.34),
    (400, 30): (88.92, 0.08, 73.07, 1.18, 90.00, 0.00, 34.02, 1.45, 7.76, 0.17),
}
# The paper heads this table "ARI", but the figures are plain Rand indices.
_RAND = {
    (100, 6): (0.651, 0.012, 0.631, 0.010, 0.686, 0.014, 0.691, 0.014, 0.914, 0.012),
    (100, 15): (0.542, 0.007, 0.559, 0.005, 0.483, 0.007, 0.483, 0.007, 0.952, 0.008),
    (100, 30): (0.526, 0.006, 0.550, 0.003, 0.464, 0.005, 0.464, 0.005, 0.959, 0.006),
    (200, 6): (0.639, 0.010, 0.640, 0.011, 0.742, 0.016, 0.731, 0.016, 0.996, 0.003),
    (200, 15): (0.559, 0.008, 0.570, 0.006, 0.784, 0.020, 0.681, 0.022, 0.994, 0.003),
    (200, 30): (0.526, 0.005, 0.547, 0.003, 0.636, 0.018, 0.567, 0.015, 0.998, 0.001),
    (400, 6): (0.637, 0.011, 0.689, 0.012, 0.773, 0.016, 0.773, 0.016, 0.998, 0.002),
    (400, 15): (0.545, 0.008, 0.598, 0.006, 0.811, 0.015, 0.822, 0.014, 1.000, 0.000),
    (400, 30): (0.534, 0.006, 0.581, 0.004, 0.872, 0.014, 0.884, 0.012, 1.000, 0.000),
}
PUBLISHED = {"angle": _ANGLE, "rand": _RAND}

_METHODS = (
    "Ps",
    "S.Ps",
    "tSVD.Ps",
    "NSDE",
    "tSVD.NSDE",
    "original",
    "adaptive",
    "known",
)
_MEASURES = {
    "angle": ("Canonical angle in degrees", 2),
    "rand": ("Rand index", 3),
    "adjusted_rand": ("Adjusted Rand index", 3),
}
_N_BASIS, _RANK = 20, 3


class Estimate(NamedTuple):
    """One competitor's spectra."""

    #: The frequencies, shape (n_freqs,).
    freqs: np.ndarray
    #: Natural log of the one-sided density, shape (n_series, n_freqs).
    log_psd: np.ndarray
    #: For the truncated SVDs, the scores A, shape (n_series, n_components).
    scores: np.ndarray | None = None


def fit_competitors(
    data: ArrayLike | Periodogram,
    n_components: int = 3,
    *,
    n_basis: int | str = "auto",
    sfreq: float = 1.0,
) -> dict[str, Estimate]:
    """Estimate spectra in the five ways that are not collective.

    Parameters
    ----------
    data : array-like, shape (n_series, n_times) | Periodogram
        Series, or the periodograms of a recording.
    n_components : int
        The rank of the truncated SVDs. The default is 3.
    n_basis : int | "auto"
        The number of cubic B-splines, as for ``method="original"``. The default is
        ``"auto"``.
    sfreq : float
        The sampling rate of an array, in Hz. The default is 1.

    Returns
    -------
    estimates : dict of Estimate
        ``"Ps"``, the periodograms; ``"S.Ps"``, their logs projected on the splines;
        ``"NSDE"``, an unpenalised Whittle fit of each series alone; and ``"tSVD.Ps"``
        and ``"tSVD.NSDE"``, the last two with their coefficients cut to a low rank.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> series, _ = ncsde.simulation.simulate_ar(6, 100, rng=0)
    >>> ncsde.simulation.fit_competitors(series)["NSDE"].log_psd.shape
    (6, 49)
    """
    if isinstance(data, Periodogram):
        ordinates = data._ordinates()
    else:
        ordinates = series_ordinates(
            check_array(data, dtype=float), sfreq, None, None, 0
        )
    log_scale = ordinates.log_scale()
    power = ordinates.rescaled(log_scale).observed
    basis = OriginalSolver(n_basis=n_basis).rich_basis(ordinates)
    check_integer("n_components", n_components, 1, min(len(power), basis.shape[1]))
    with single_blas_thread():
        smoothed = project(np.log(power), basis[ordinates.usable])
        separate = fit_separately(power, basis[ordinates.usable])

    def estimate(coefficients: np.ndarray, low_rank: bool = False) -> Estimate:
        scores = None
        if low_rank:
            theta, scores = truncate(coefficients, n_components)
            coefficients = scores @ theta.T
        return Estimate(ordinates.freqs, log_scale + coefficients @ basis.T, scores)

    return {
        "Ps": Estimate(
            ordinates.freqs, np.log(np.maximum(ordinates.power, np.finfo(float).tiny))
        ),
        "S.Ps": estimate(smoothed),
        "tSVD.Ps": estimate(smoothed, low_rank=True),
        "NSDE": estimate(separate),
        "tSVD.NSDE": estimate(separate, low_rank=True),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The outcome of :func:`~mne_ncsde.simulation.run_study`.

    Printing it gives reStructuredText tables.

    Attributes
    ----------
    cells : list of tuple
        Each cell's length and number of series.
    methods : tuple of str
        The five competitors; ``"original"`` and ``"adaptive"``; and ``"known"``, which
        assigns each series to the most likely of the true spectra.
    results : dict
        For ``"angle"``, ``"rand"`` and ``"adjusted_rand"``, an array of shape
        (n_cells, n_runs, n_methods).
    """

    cells: list[tuple[int, int]]
    methods: tuple[str, ...]
    results: dict[str, np.ndarray]

    def __repr__(self) -> str:
        n_cells, n_runs, _ = self.results["angle"].shape
        return f"<Study | {n_cells} cells of {n_runs} runs>"

    def __str__(self) -> str:
        return "\n\n".join(map(self._table, _MEASURES))

    def _table(self, measure: str) -> str:
        title, digits = _MEASURES[measure]
        methods = [m for m in self.methods if (m, measure) != ("known", "angle")]
        rows = [["n, m", "", *methods]]
        for cell, runs in zip(self.cells, self.results[measure]):
            errors = runs.std(0, ddof=1) / np.sqrt(len(runs))
            sources = {"here": dict(zip(self.methods, zip(runs.mean(0), errors)))}
            if published := PUBLISHED.get(measure, {}).get(cell):
                sources["paper"] = dict(
                    zip(PUBLISHED_METHODS, zip(published[::2], published[1::2]))
                )
            for source, by_method in sources.items():
                entries = [_entry(by_method.get(method), digits) for method in methods]
                rows.append([f"{cell[0]}, {cell[1]}", source, *entries])
        widths = [max(map(len, column)) for column in zip(*rows)]
        rule = ["=" * width for width in widths]
        lines = [
            "   " + " ".join(map(str.ljust, row, widths)).rstrip()
            for row in (rule, rows[0], rule, *rows[1:], rule)
        ]
        return "\n".join([f".. table:: {title}: mean (standard error)", "", *lines])


@mne.verbose
def run_study(
    n_runs: int = 100,
    *,
    cells: Sequence[tuple[int, int]] | None = None,
    n_jobs: int | None = None,
    rng: int | np.random.Generator | None = None,
    verbose: bool | str | int | None = None,
) -> Study:
    """Score every method on series from the three AR(3) models.

    Parameters
    ----------
    n_runs : int
        The number of runs in each cell. The default is 100.
    cells : list of tuple | None
        The cells of the study, as pairs of series length and number of series. The
        default, None, uses the paper's nine.
    n_jobs : int | None
        The number of workers, as in joblib. The default, None, means one. The results
        do not depend on it.
    rng : int | numpy.random.Generator | None
        The seed of the random number generator. The default, None, gives different
        results at each call.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`. The default, None, keeps MNE's
        current level.

    Returns
    -------
    study : Study
        Every run's measures.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> study = ncsde.simulation.run_study(2, cells=[(100, 6)], rng=0, verbose=False)
    >>> "adaptive" in study.methods
    True
    """
    check_integer("n_runs", n_runs, 2)
    if cells is None:
        cells = list(PUBLISHED["angle"])
    pairs = [(n_times, n_series) for n_times, n_series in cells]
    jobs = [pair for pair in pairs for _ in range(n_runs)]
    generators = np.random.default_rng(rng).spawn(len(jobs))
    runs = Parallel(n_jobs, return_as="generator")(
        delayed(_one_run)(*pair, generator) for pair, generator in zip(jobs, generators)
    )
    values = np.array(list(progress(runs, "Simulation runs", total=len(jobs))))
    values = values.reshape(len(pairs), n_runs, len(_METHODS), len(_MEASURES))
    return Study(pairs, _METHODS, dict(zip(_MEASURES, np.moveaxis(values, -1, 0))))


def _entry(value: tuple[float, float] | None, digits: int) -> str:
    if value is None:
        return ""
    mean, error = value
    return f"{mean:.{digits}f} ({error:.{digits}f})"


def _one_run(n_times: int, n_series: int, rng: np.random.Generator) -> list[tuple]:
    series, labels = simulate_ar(n_series, n_times, rng=rng)
    competitors = fit_competitors(series, _RANK, n_basis=_N_BASIS)
    estimates = {
        name: (estimate.log_psd, cut_tree(ward_tree(estimate.log_psd), _RANK))
        for name, estimate in competitors.items()
    }
    original = NCSDE(_RANK, n_clusters=_RANK, method="original", n_basis=_N_BASIS)
    for model in original, NCSDE(n_clusters=_RANK):
        predicted = model.fit_predict(series)
        estimates[model.method] = model.log_psd_, predicted
    freqs, log_power, _ = competitors["Ps"]
    truth = np.log(ar_psd(freqs))
    whittle_loss = truth.sum(1) + np.exp(log_power) @ np.exp(-truth).T
    estimates["known"] = truth, whittle_loss.argmin(1)

    two_sided = -np.log(2)  # the paper's unit, on which the angle depends
    measures = []
    for method in _METHODS:
        log_psd, predicted = estimates[method]
        angle = canonical_angle(log_psd + two_sided, truth + two_sided)
        rand = rand_score(labels, predicted)
        measures.append((angle, rand, adjusted_rand_score(labels, predicted)))
    return measures
