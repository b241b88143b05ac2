"""Choosing channels, and computing their periodograms."""

from collections.abc import Sequence
from typing import Any

import mne

from .._cleaning.measure import measure, open_recording
from .._cleaning.options import MeasureOptions
from .._cleaning.source import Recording
from .._results.periodogram import ChannelSelection, Periodogram, make_periodogram


@mne.verbose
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
    fmin, fmax : float | None
        The band in Hz. The default is 1 to 40 Hz, narrowed to the recording's filter,
        to Nyquist, and to what its clean spans are long enough to resolve.
    tmin, tmax : float | None
        The first and last time to use in seconds; for epochs, within each epoch.
    picks : str | array-like | slice | None
        Channels of one type, as in MNE. None takes the EEG channels, or else the only
        type of data channel. Channels picked by name or index are used even if they
        are marked bad.
    exclude : list of str | "bads"
        Channels to leave out.
    proj : bool
        Whether to apply the projectors that are not yet active.
    reject_by_annotation : bool
        Whether to leave out the spans of a Raw that BAD annotations cover. Segments
        never cross a join between runs either way.
    reject : dict | "auto" | None
        ``"auto"`` leaves out spikes and grossly noisy channels. A dict holds MNE's
        largest peak-to-peak amplitudes by channel type instead, such as
        ``dict(eeg=200e-6)``; it applies to each epoch, or each second of a Raw. None
        rejects nothing.
    flat : dict | "auto" | None
        Likewise for too small amplitudes. ``"auto"`` leaves out flat and railed data.
    artifacts : "keep" | "reject"
        ``"reject"`` also leaves out blinks, eye movements, bursts of muscle, and
        channels that are wild or follow no neighbour. For scalp EEG and MEG.

        .. versionadded:: 0.2
    reference : None | "average" | "csd" | str | list of str
        None keeps the recording's. The others equal MNE's average reference, current
        source density, or reference to these channels, and are built from all good
        channels, picked or not.

        .. versionadded:: 0.2
    line_freq : float | "auto" | None
        The mains frequency in Hz, which is excluded with its harmonics. ``"auto"``
        takes ``info["line_freq"]``, or else looks for lines of 50 and 60 Hz mains.
        None excludes no line.
    detect_notches : bool
        Whether to exclude the dips that notch filters leave.
    exclude_freqs : list of tuple
        More ranges to exclude, as ``(low, high)`` in Hz.
    segment_duration : float | "auto" | "full"
        The longest segment in seconds. ``"auto"`` is 4 s, or more for a low or narrow
        band. ``"full"`` transforms each clean span whole.
    overlap : float | "auto"
        The share of a segment that the next one overlaps. ``"auto"`` is the ramp of
        the default taper, or one half for any other taper.
    taper : str | tuple
        A window for :func:`scipy.signal.get_window`. ``"auto"`` is flat, with ramps
        that waste almost no samples.
    detrend : int | "auto"
        The degree of the polynomial removed from each segment. ``"auto"`` is 3, or 1
        for short segments.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.

    Returns
    -------
    periodogram : Periodogram
        The periodograms, and an account of what was left out.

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


@mne.verbose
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

    Only gross faults count, unless ``artifacts="reject"``.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording. It is never changed.
    picks, exclude, tmin, tmax, proj, reject_by_annotation, reject, flat
        As in :func:`compute_periodogram`.
    artifacts, reference
        As in :func:`compute_periodogram`.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.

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
