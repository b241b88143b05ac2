"""Functions that need no fit: good channels, periodograms and sources."""

from collections.abc import Sequence
from typing import Any

from .._preprocessing.opening import lay_out
from .._preprocessing.options import MeasureOptions
from .._preprocessing.pipeline import measure, screened
from .._preprocessing.recording.source import Recording
from .._preprocessing.separation import CannotUnmix, Correction, learn_unmixing
from .._results.periodogram import ChannelSelection, Periodogram, make_periodogram
from .._results.spectral_sources import SpectralSources
from .._utils.logging import verbose
from .._utils.validation import check_keywords, keywords_of


@verbose
def compute_periodogram(
    inst: Recording,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Any = None,
    exclude: str | Sequence[str] = "bads",
    proj: bool = False,
    reject_by_annotation: bool = True,
    reject: dict[str, float] | str | None = "auto",
    flat: dict[str, float] | str | None = "auto",
    artifacts: str = "keep",
    reference: str | Sequence[str] | None = None,
    line_freq: float | str | None = "auto",
    detect_notches: bool = True,
    exclude_freqs: Sequence[tuple[float, float]] = (),
    segment_duration: float | str = "auto",
    overlap: float | str = "auto",
    taper: str | tuple = "auto",
    detrend: int | str = "auto",
    verbose: bool | str | int | None = None,
) -> Periodogram:
    """Average the periodograms of each good channel's clean data.

    The result is an unsmoothed estimate of the power spectral density (PSD).

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording, preloaded or not. It is read in pieces and never changed.
    %(fmin_fmax)s
    %(tmin_tmax)s
    %(picks)s
    %(exclude)s
    %(proj)s
    %(reject_by_annotation)s
    %(reject)s
    %(flat)s
    %(artifacts)s
    %(reference)s
    %(line_freq)s
    %(detect_notches)s
    %(exclude_freqs)s
    %(segment_duration)s
    %(overlap)s
    %(taper)s
    %(detrend)s
    %(verbose)s

    Returns
    -------
    periodogram : Periodogram
        The periodograms, and a record of the data that were rejected.

    See Also
    --------
    fit_ncsde : Fit smooth spectra to the periodograms.

    Notes
    -----
    1. Bad channels, annotated spans and gross faults are rejected.
    2. Ocular and muscle artifacts are corrected or rejected, as ``artifacts`` says.
    3. The reference is set, from the good channels alone.
    4. Each clean segment is detrended, tapered and transformed, and each channel's
       segments are averaged.
    5. Line noise and notches are marked for exclusion, and the band is narrowed to the
       passband of any filter.

    :doc:`/guide/cleaning` describes every rule.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", rng=0)
    >>> ncsde.compute_periodogram(raw, 4, 30, verbose=False)
    <Periodogram | 16 channels (0 left out), 4-30 Hz, 60 s>
    """
    options = MeasureOptions(
        fmin=fmin,
        fmax=fmax,
        tmin=tmin,
        tmax=tmax,
        picks=picks,
        exclude=exclude,
        proj=proj,
        reject_by_annotation=reject_by_annotation,
        reject=reject,
        flat=flat,
        artifacts=artifacts,
        reference=reference,
        line_freq=line_freq,
        detect_notches=detect_notches,
        exclude_freqs=exclude_freqs,
        segment_duration=segment_duration,
        overlap=overlap,
        taper=taper,
        detrend=detrend,
    )
    return make_periodogram(measure(lay_out(inst, options), options))


@verbose
def select_good_channels(
    inst: Recording,
    picks: Any = None,
    exclude: str | Sequence[str] = "bads",
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    proj: bool = False,
    reject_by_annotation: bool = True,
    reject: dict[str, float] | str | None = "auto",
    flat: dict[str, float] | str | None = "auto",
    artifacts: str = "keep",
    reference: str | Sequence[str] | None = None,
    verbose: bool | str | int | None = None,
) -> ChannelSelection:
    """Find the channels that :func:`fit_ncsde` would use.

    With ``artifacts="keep"``, only channels with gross faults are rejected.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording. It is never changed.
    %(picks)s
    %(exclude)s
    %(tmin_tmax)s
    %(proj)s
    %(reject_by_annotation)s
    %(reject)s
    %(flat)s
    %(artifacts)s
    %(reference)s
    %(verbose)s

    Returns
    -------
    selection : ChannelSelection
        The names of the channels kept, and the reason why each other channel was
        rejected.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", n_bad=2, rng=0)
    >>> sorted(ncsde.select_good_channels(raw, verbose=False).dropped.values())
    ['flat', 'marked bad']
    """
    options = MeasureOptions(
        tmin=tmin,
        tmax=tmax,
        picks=picks,
        exclude=exclude,
        proj=proj,
        reject_by_annotation=reject_by_annotation,
        reject=reject,
        flat=flat,
        artifacts=artifacts,
        reference=reference,
        line_freq=None,
        detect_notches=False,
    )
    periodogram = measure(lay_out(inst, options), options)
    return ChannelSelection(periodogram.ch_names, periodogram.dropped)


@verbose
def separate_sources(
    inst: Recording,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    picks: Any = None,
    reference: str | Sequence[str] | None = None,
    verbose: bool | str | int | None = None,
    **kwargs: Any,
) -> SpectralSources:
    r"""Separate a recording into brain rhythms and ocular and muscle artifacts.

    Each source has a topography and a spectrum. These are the sources that
    ``artifacts="correct"`` works with. Like independent component analysis (ICA), the
    method finds fixed topographies whose signals are independent. Unlike ICA, it
    distinguishes them by their spectra, needs no seed, and classifies each source. It
    does not localise sources, and cannot separate two that have the same spectrum. See
    :doc:`/guide/sources`.

    .. versionadded:: 0.3

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording, which is never changed. It needs at least 4 good channels and
        20 s of data, and 10 channels for muscle artifacts to be separated.
    fmin, fmax : float | None
        The frequency range of the sources' spectra, within 0.5 to 100 Hz. The default,
        None, is 1 to 40 Hz. The sources themselves are always estimated from 1 to
        45 Hz.
    picks : str | None
        The channel type, all of whose good channels are unmixed. The default, None,
        selects EEG, or else the only type of data channel.
    %(reference)s
    %(verbose)s
    **kwargs
        Any other option of :func:`compute_periodogram`, except ``artifacts``.

    Returns
    -------
    sources : SpectralSources
        The topographies, spectra and kinds. Its ``apply`` method returns a corrected
        recording.

    See Also
    --------
    fit_ncsde : Spectra of the channels, with ``artifacts="correct"``.

    Notes
    -----
    1. The channels are screened, and head movements are rejected.
    2. Clear blinks and eye movements are detected by their waveform and topography. A
       Wiener filter is learned from them. Its components are the ocular sources, whose
       kind is ``"eyes"``.
    3. The remainder is unmixed. Sources that have a flat spectrum and a focal or
       rough topography away from the vertex are classified as ``"muscle"``.

    The unmixing matrix :math:`B` minimises :math:`\sum_f [\log\det\mathrm{diag}(B C_f
    B^T) - \log\det(B C_f B^T)]` over the real cross-spectra :math:`C_f`. This is the
    Whittle likelihood of independent sources.

    References
    ----------
    Pham (2001). Joint approximate diagonalization of positive definite Hermitian
    matrices. *SIAM Journal on Matrix Analysis and Applications* 22, 1136-1152.

    Somers, Francart and Bertrand (2018). A generic EEG artifact removal algorithm based
    on the multi-channel Wiener filter. *Journal of Neural Engineering* 15, 036007.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", n_regions=2, rng=0)
    >>> sources = ncsde.separate_sources(raw, verbose=False)
    >>> sources.patterns.shape
    (16, 16)
    >>> cleaned = sources.apply(raw, verbose=False)
    """
    if "artifacts" in kwargs:
        raise TypeError("separate_sources takes no artifacts; it always finds them.")
    check_keywords(kwargs, keywords_of(separate_sources, MeasureOptions))
    options = MeasureOptions(
        fmin=fmin,
        fmax=fmax,
        picks=picks,
        reference=reference,
        artifacts="correct",
        **kwargs,
    )
    try:
        correction = Correction(learn_unmixing([screened(inst, options)]))
    except CannotUnmix as error:
        raise ValueError(
            f"Sources cannot be separated, since {error}. Pass a recording with more "
            "channels or more data."
        ) from None
    measurement = measure(lay_out(inst, options), options, correction)
    sources = make_periodogram(measurement).sources
    assert sources is not None
    return sources
