"""Choosing channels, and computing their periodograms."""

from collections.abc import Sequence
from typing import Any

from .._logging import verbose
from .._measure.options import MeasureOptions
from .._measure.steps import measure, open_recording
from .._recording.source import Recording
from .._results.periodogram import ChannelSelection, Periodogram, make_periodogram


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
        The periodograms, and an account of what was left out.

    See Also
    --------
    fit_ncsde : Fit smooth spectra to the periodograms.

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
    source = open_recording(inst, options)
    return make_periodogram(measure(source, options))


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

    Only gross faults count, if ``artifacts="keep"``.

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
        The names kept and, for each channel left out, the reason.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", n_bad=2, rng=0)
    >>> sorted(ncsde.select_good_channels(raw, verbose=False).dropped.values())
    ['flat', 'marked bad']
    """
    periodogram = compute_periodogram(
        inst,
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
    return ChannelSelection(periodogram.ch_names, periodogram.dropped)
