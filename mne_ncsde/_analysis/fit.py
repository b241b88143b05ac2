"""Fitting one recording, as a whole or epoch by epoch."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import mne
import numpy as np

from .._model.adaptive.epoch_model import fit_epochs
from .._model.original import OriginalSolver
from .._model.solvers import make_solver
from .._preprocessing.opening import lay_out
from .._preprocessing.options import MeasureOptions, split_options
from .._preprocessing.pipeline import measure
from .._preprocessing.recording.source import Recording
from .._preprocessing.windows import measure_epochs
from .._results.collective_spectrum import CollectiveSpectrum, fit_periodogram
from .._results.epochs_spectrum import CollectiveEpochsSpectrum, make_epochs_spectrum
from .._results.periodogram import Periodogram, make_periodogram
from .._spectral.ranges import reach
from .._utils.logging import logger, verbose
from .._utils.threads import single_blas_thread
from .._utils.validation import check_band, check_keywords, keywords_of

_AS_PUBLISHED: dict[str, Any] = {
    "segment_duration": "full",
    "taper": "boxcar",
    "detrend": 0,
}


@verbose
def fit_ncsde(
    inst: Recording | Periodogram,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Any = None,
    exclude: str | Sequence[str] = "bads",
    proj: bool = False,
    reject_by_annotation: bool = True,
    artifacts: str = "keep",
    reference: str | Sequence[str] | None = None,
    n_components: int | str = "auto",
    method: str = "adaptive",
    verbose: bool | str | int | None = None,
    **kwargs: Any,
) -> CollectiveSpectrum:
    r"""Estimate the power spectral density (PSD) of all good channels together.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | Periodogram
        The recording, which is never changed, or its periodograms.
    %(fmin_fmax)s
    %(tmin_tmax)s
    %(picks)s
    %(exclude)s
    %(proj)s
    %(reject_by_annotation)s
    %(artifacts)s
    %(reference)s
    n_components : int | "auto"
        The number of components, which are the curves that all channels' log-spectra
        share. It is not the number of clusters. ``"auto"`` (default) chooses it from
        the data.
    method : "adaptive" | "original"
        ``"adaptive"`` (default) learns its smoothing from the data and allows for noise
        that channels share. ``"original"`` is the published algorithm, on untapered
        full-length periodograms.
    %(verbose)s
    **kwargs
        Any other option of :func:`compute_periodogram`, and the solver's options that
        are listed under Notes.

    Returns
    -------
    spectrum : CollectiveSpectrum
        The spectra, and a record of the data that were rejected.

    See Also
    --------
    fit_ncsde_epochs : A spectrum for every epoch.
    fit_ncsde_group : The spectra of many recordings.
    cluster_channels : Group the channels by their spectra.

    Notes
    -----
    Each channel's log-spectrum :math:`u` maximises the Whittle log-likelihood
    :math:`-\sum_f [u(f) + I(f) e^{-u(f)}]` of its periodogram :math:`I`, less a penalty
    that is learned from all channels. See :doc:`/background/method`.

    Both methods take:

    ``n_basis`` : int | "auto"
        The number of basis functions from which the components are built, from 4 to
        500. The default is ``"auto"``.
    ``max_iter`` : int
        The maximum number of iterations. The default is 200, or 500 for ``"original"``.
    ``tol`` : float
        Iterations stop when the log-spectra change by less than this, in RMS. The
        default is 1e-4.

    ``method="original"`` also takes:

    ``basis`` : "bspline" | "fourier" | "polynomial"
        The basis functions. The default is ``"bspline"``, for cubic B-splines.
    ``penalty`` : "auto" | "difference" | "derivative"
        The roughness penalty: differences of the coefficients, or the integrated
        squared second derivative. ``"auto"`` (default) takes the first for B-splines
        and the second for other bases.
    ``penalty_order`` : int
        The order of the differences. The default is 2.
    ``smoothing`` : float | array-like | "auto" | "aic"
        The weight λ of the penalty. A number fixes it, and ``"auto"`` (default) updates
        it during the iterations. Given several numbers, the Akaike information
        criterion (AIC) chooses among them. ``"aic"`` makes such a grid around the
        updated λ.

    References
    ----------
    %(cite_ncsde)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw(rng=0)
    >>> spectrum = ncsde.fit_ncsde(raw, artifacts="correct", verbose=False)
    >>> spectrum.shape
    (64, 157)
    """
    check_fit_keywords(kwargs, fit_ncsde)
    measure_options, solver_options = split_options(kwargs)
    solver = make_solver(method, n_components=n_components, **solver_options)
    if method == "original" and not isinstance(inst, Periodogram):
        measure_options = _AS_PUBLISHED | measure_options
    options = MeasureOptions(
        fmin=fmin,
        fmax=fmax,
        tmin=tmin,
        tmax=tmax,
        picks=picks,
        exclude=exclude,
        proj=proj,
        reject_by_annotation=reject_by_annotation,
        artifacts=artifacts,
        reference=reference,
        **measure_options,
    )
    if isinstance(inst, Periodogram):
        periodogram = _narrow(inst, options)
    else:
        periodogram = make_periodogram(measure(lay_out(inst, options), options))
    kinds = set(inst.events[:, 2]) if isinstance(inst, mne.BaseEpochs) else set()
    if len(kinds) > 1:
        logger.info(
            f"Pooling {len(kinds)} event types into one spectrum. Select one, as in "
            "epochs['name'], or use fit_ncsde_epochs."
        )
    spectrum = fit_periodogram(periodogram, solver)
    logger.info(
        f"Fitted {spectrum.n_components} components in {spectrum.n_iter} iterations"
    )
    return spectrum


def _narrow(periodogram: Periodogram, options: MeasureOptions) -> Periodogram:
    """Crop a periodogram to a band, and refuse any other option."""
    if changed := options.changed():
        raise ValueError(
            f"{changed[0]} cannot be applied to a Periodogram. Pass it to "
            "compute_periodogram."
        )
    low, high = reach(periodogram.freqs)
    note = " Hz, the periodogram's band"
    fmin, fmax = check_band(options.fmin, options.fmax, low, high, note=note)
    return periodogram._cropped(fmin, fmax)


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
    **kwargs: Any,
) -> CollectiveEpochsSpectrum:
    """Estimate the power spectral density (PSD) of every epoch and channel together.

    The fitted spectra are meant for viewing changes over time. They share information
    across epochs, so for statistics and classifiers use the result's ``band_power``,
    which is measured in each epoch alone. See :doc:`/guide/epochs`.

    .. versionadded:: 0.2

    Parameters
    ----------
    inst : mne.Epochs | mne.io.Raw
        The recording, preloaded or not. It is never changed.
    %(fmin_fmax)s
    duration : float | None
        The length in seconds of the windows into which a Raw is cut. A Raw requires it.
        For Epochs, leave it at the default, None.
    %(picks)s
    %(artifacts)s
    %(reference)s
    %(verbose)s
    **kwargs
        Any other option of :func:`compute_periodogram`.

    Returns
    -------
    spectra : CollectiveEpochsSpectrum
        The spectra, which are NaN where a channel was unusable in an epoch. Epochs
        without any usable channel are dropped, and are listed in its ``drop_log``.

    See Also
    --------
    fit_ncsde : One spectrum per channel, from all the data.
    compare_spectra : Test two conditions against each other.

    Notes
    -----
    1. The data are cleaned as by :func:`compute_periodogram`, and each epoch gets a
       periodogram of its own.
    2. The patterns over channel and frequency along which epochs vary are learned.
    3. Each spectrum is modelled as its channel's typical spectrum, plus a weighted sum
       of those patterns with weights for each epoch.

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
    check_keywords(kwargs, keywords_of(fit_ncsde_epochs, MeasureOptions))
    options = MeasureOptions(
        fmin=fmin,
        fmax=fmax,
        picks=picks,
        artifacts=artifacts,
        reference=reference,
        **kwargs,
    )
    measurement, trials = measure_epochs(inst, duration, options)
    blocks = measurement._blocks
    pooled = measurement._ordinates()
    with single_blas_thread():
        log_psd, log_std = fit_epochs(blocks.power, blocks.weights, pooled)
    if n_missing := np.count_nonzero(blocks.weights == 0):
        logger.info(
            f"{n_missing} of {blocks.weights.size} spectra are NaN, where a channel "
            "was unusable in an epoch"
        )
    return make_epochs_spectrum(measurement, trials, log_psd, log_std)


def check_fit_keywords(names: Iterable[str], caller: Callable[..., Any]) -> None:
    """Refuse a keyword that neither the caller nor any fit takes."""
    check_keywords(
        names, keywords_of(caller, fit_ncsde, MeasureOptions, OriginalSolver)
    )
