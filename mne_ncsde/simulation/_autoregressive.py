"""The three autoregressive models of the published study."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from .._validation import check_integer

#: The coefficients of the three AR(3) models.
AR_MODELS = ((0.1, 0.5, 0.1), (0.1, 0.1, 0.5), (0.5, 0.1, 0.1))
_BURN_IN = 200


def ar_psd(freqs: ArrayLike) -> np.ndarray:
    """Return the exact one-sided spectra of the three models.

    Parameters
    ----------
    freqs : array-like, shape (n_freqs,)
        Frequencies in cycles per sample, from 0 to 0.5.

    Returns
    -------
    psd : ndarray, shape (3, n_freqs)
        Twice the two-sided density that the paper draws.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> ncsde.simulation.ar_psd([0.1, 0.2]).shape
    (3, 2)
    """
    delays = np.exp(-2j * np.pi * np.outer([1, 2, 3], np.asarray(freqs, float)))
    return 2 / abs(1 - np.array(AR_MODELS) @ delays) ** 2


def simulate_ar(
    n_series: int = 30,
    n_times: int = 400,
    *,
    rng: int | np.random.Generator | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw independent series from the three models, with unit innovations.

    Parameters
    ----------
    n_series : int
        The number of series. Each takes a model at random, until all three occur.
    n_times : int
        Their length.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    series : ndarray, shape (n_series, n_times)
        The series.
    labels : ndarray, shape (n_series,)
        Each one's index into ``AR_MODELS``.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> series, labels = ncsde.simulation.simulate_ar(6, 100, rng=0)
    >>> series.shape
    (6, 100)
    """
    check_integer("n_series", n_series, 3)
    check_integer("n_times", n_times, 1)
    generator = np.random.default_rng(rng)
    labels = np.zeros(n_series, int)
    while len(set(labels)) < len(AR_MODELS):
        labels = generator.integers(len(AR_MODELS), size=n_series)
    series = generator.standard_normal((n_series, n_times + _BURN_IN))
    for label, model in enumerate(AR_MODELS):
        rows = labels == label
        series[rows] = signal.lfilter(
            [1], np.append(1, np.negative(model)), series[rows]
        )
    return series[:, _BURN_IN:], labels
