"""Fitting a spectrum to every epoch."""

from typing import Any

import mne
import numpy as np

from .._cleaning.options import DEFAULTS, MeasureOptions
from .._cleaning.source import Recording
from .._cleaning.windows import measure_epochs
from .._logging import logger
from .._model.adaptive.epochs import fit_epochs
from .._results.epochs import CollectiveEpochsSpectrum, make_epochs_spectrum
from .._spectral.ranges import usable_bins
from .._threads import single_blas_thread
from .keywords import check_keywords


@mne.verbose
def fit_ncsde_epochs(
    inst: Recording,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    duration: float | None = None,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> CollectiveEpochsSpectrum:
    """Estimate a spectrum for every epoch and channel, all together.

    The fit never sees the events' labels. Epochs borrow from each other, so read
    :doc:`/guide/epochs` before you run statistics or a classifier on them.

    .. versionadded:: 0.2

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw
        The recording, preloaded or not. It is never changed.
    fmin, fmax : float | None
        The band in Hz, as in :func:`fit_ncsde`.
    duration : float | None
        For a Raw, the length in seconds of the windows into which it is cut.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.
    **options
        Any option of :func:`compute_periodogram`, such as ``picks``, ``artifacts`` and
        ``reference``.

    Returns
    -------
    spectra : CollectiveEpochsSpectrum
        NaN where a channel was unusable in an epoch. Epochs in which all were are
        dropped, and named in its ``drop_log``.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", rng=0)
    >>> spectra = ncsde.fit_ncsde_epochs(raw, duration=2, verbose=False)
    >>> spectra.band_power(8, 13).shape
    (30, 16)
    """
    found, trials = measure_epochs(inst, duration, measure_options(fmin, fmax, options))
    blocks = found.blocks
    pooled = blocks.ordinates(usable_bins(blocks.freqs, found.excluded_freqs))
    with single_blas_thread():
        log_psd, log_std = fit_epochs(blocks.power, blocks.weights, pooled)
    if n_missing := np.count_nonzero(blocks.weights == 0):
        logger.info(
            f"{n_missing} of {blocks.weights.size} spectra are NaN, where a channel "
            "was unusable in an epoch"
        )
    return make_epochs_spectrum(found, trials, log_psd, log_std)


def measure_options(
    fmin: float | None, fmax: float | None, options: dict[str, Any]
) -> MeasureOptions:
    """Gather options of ``compute_periodogram``, and refuse any other."""
    check_keywords(options)
    if unknown := options.keys() - DEFAULTS.keys():
        valid = ", ".join(DEFAULTS)
        raise TypeError(
            f"There is no option {min(unknown)!r}; the options are {valid}."
        )
    return MeasureOptions(fmin, fmax, **options)
