"""The five estimators that the published study compares NCSDE with."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from .._model.components import truncate
from .._model.original.newton import fit_separately, project
from .._model.original.original_solver import OriginalSolver
from .._results.periodogram import Periodogram, ordinates_of
from .._spectral.fourier import series_ordinates
from .._threads import single_blas_thread
from .._validation import check_integer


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
        The rank of the truncated SVDs.
    n_basis : int | "auto"
        The number of cubic B-splines, as for ``method="original"``.
    sfreq : float
        The sampling rate of an array, in Hz.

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
        ordinates = ordinates_of(data)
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
