"""The published simulation study, with both of our methods added."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from joblib import Parallel, delayed

from .._estimator import NCSDE
from .._logging import progress
from .._model.ward import cut_tree, ward_tree
from .._validation import check_integer
from ..metrics import adjusted_rand_score, canonical_angle, rand_score
from ._autoregressive import ar_psd, simulate_ar
from ._competitors import fit_competitors
from ._published import PUBLISHED, PUBLISHED_METHODS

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
        gives each series to the likeliest of the true spectra.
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
            for source, found in sources.items():
                entries = [_entry(found.get(method), digits) for method in methods]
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
        The runs in each cell.
    cells : list of tuple | None
        Pairs of series length and number of series. None takes the paper's nine.
    n_jobs : int | None
        The number of workers, as in joblib. The results do not depend on it.
    rng : int | numpy.random.Generator | None
        The seed.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.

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
    pairs = [(n, m) for n, m in (PUBLISHED["angle"] if cells is None else cells)]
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
    found = {
        name: (estimate.log_psd, cut_tree(ward_tree(estimate.log_psd), _RANK))
        for name, estimate in competitors.items()
    }
    original = NCSDE(_RANK, n_clusters=_RANK, method="original", n_basis=_N_BASIS)
    for model in original, NCSDE(n_clusters=_RANK):
        predicted = model.fit_predict(series)
        found[model.method] = model.log_psd_, predicted
    freqs, log_power, _ = competitors["Ps"]
    truth = np.log(ar_psd(freqs))
    whittle_loss = truth.sum(1) + np.exp(log_power) @ np.exp(-truth).T
    found["known"] = truth, whittle_loss.argmin(1)

    two_sided = -np.log(2)  # the paper's unit, on which the angle depends
    measures = []
    for method in _METHODS:
        log_psd, predicted = found[method]
        angle = canonical_angle(log_psd + two_sided, truth + two_sided)
        rand = rand_score(labels, predicted)
        measures.append((angle, rand, adjusted_rand_score(labels, predicted)))
    return measures
