"""Fitting a spectrum to every epoch."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._logging import logger, verbose
from .._measure.options import measure_options
from .._measure.windows import measure_epochs
from .._model.adaptive.epoch_model import fit_epochs
from .._recording.source import Recording
from .._results.epochs_spectrum import CollectiveEpochsSpectrum, make_epochs_spectrum
from .._spectral.ranges import usable_bins
from .._threads import single_blas_thread


@verbose
def fit_ncsde_epochs(
    inst: Recording,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    duration: float | None = None,
    picks: Any = None,
    artifacts: str = "keep",
    reference: str | Sequence[str] | None = None,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> CollectiveEpochsSpectrum:
    """Estimate a spectrum for every epoch and channel, all together.

    The smooth spectra are for looking at changes over time. They borrow from each
    other, so for statistics and classifiers use the result's ``band_power``, which is
    measured in each epoch alone. See :doc:`/guide/epochs`.

    .. versionadded:: 0.2

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw
        The recording, preloaded or not. It is never changed.
    %(fmin_fmax)s
    duration : float | None
        For a Raw, the length in seconds of the windows into which it is cut.
    %(picks)s
    %(artifacts)s
    %(reference)s
    %(verbose)s
    **options
        Any other option of :func:`compute_periodogram`.

    Returns
    -------
    spectra : CollectiveEpochsSpectrum
        NaN where a channel was unusable in an epoch. Epochs in which all were are
        dropped, and named in its ``drop_log``.

    See Also
    --------
    fit_ncsde : One spectrum per channel, from all the data.
    compare_spectra : Test two conditions against each other.

    References
    ----------
    %(cite_ncsde)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", rng=0)
    >>> spectra = ncsde.fit_ncsde_epochs(raw, duration=2, verbose=False)
    >>> spectra.band_power(8, 13).shape
    (30, 16)
    """
    options |= {"picks": picks, "artifacts": artifacts, "reference": reference}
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
