"""Good channels, and the band-limited periodograms of their clean data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import mne
import numpy as np

from .._logging import logger, warn
from .._model.fourier import FEWEST_BINS
from .._model.solvers import single_blas_thread
from .._model.whittle import Ordinates
from .._recording.averaging import pool_blocks
from .._recording.band import check_ranges, resolve_band, warn_beyond_filter
from .._recording.lines import Range, find_artefacts, usable_bins
from .._recording.measure import measure
from .._recording.segments import SegmentOptions
from .._recording.source import Recording, check_recording, open_source
from .._validation import check_number, is_auto
from .display import Described, dropped_facts


class ChannelSelection(NamedTuple):
    """The outcome of :func:`select_good_channels`."""

    #: The channels kept, in the recording's order.
    ch_names: list[str]
    #: For each picked channel that was left out, the reason.
    dropped: dict[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class Periodogram(Described):
    """Averaged periodograms, made by :func:`compute_periodogram`.

    Attributes
    ----------
    ch_names : list of str
        The channels kept, in the recording's order.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    n_averaged : ndarray, shape (n_channels,)
        The number of segments averaged.
    dropped : dict
        For each picked channel that was left out, the reason.
    seconds_used : ndarray, shape (n_channels,)
        How much data went into each periodogram, in seconds.
    seconds_dropped : dict
        For each reason, the seconds it cost each kept channel, shape (n_channels,).
    excluded_freqs : list of tuple
        The ranges that fits and clusters ignore: lowest and highest frequency in Hz,
        and ``"mains"``, ``"notch"`` or ``"user"``.
    """

    ch_names: list[str]
    freqs: np.ndarray
    n_averaged: np.ndarray
    dropped: dict[str, str]
    seconds_used: np.ndarray
    seconds_dropped: dict[str, np.ndarray]
    excluded_freqs: list[Range]
    _picked_info: mne.Info  # with the dropped channels, which maps draw in grey
    _block_power: np.ndarray  # (n_blocks, n_channels, n_freqs), for resampling
    _block_weights: np.ndarray  # (n_blocks, n_channels)
    _oversampling: float
    _lag_window: np.ndarray

    @cached_property
    def info(self) -> mne.Info:
        """The measurement info of the channels kept."""
        picked = self._picked_info
        return mne.pick_info(
            picked, [picked.ch_names.index(name) for name in self.ch_names]
        )

    def get_data(self) -> np.ndarray:
        """Return the one-sided density.

        Returns
        -------
        power : ndarray, shape (n_channels, n_freqs)
            In the channels' squared unit per hertz: V²/Hz for EEG.
        """
        return pool_blocks(self._block_power, self._block_weights)

    def _ordinates(self, emphasis: np.ndarray | None = None) -> Ordinates:
        """Pool the blocks, each counted ``emphasis`` times."""
        weights = self._block_weights
        if emphasis is not None:
            weights = weights * emphasis[:, None]
        return Ordinates(
            self.freqs,
            pool_blocks(self._block_power, weights),
            weights.sum(0),
            usable_bins(self.freqs, self.excluded_freqs),
            self._oversampling,
            self._lag_window,
        )

    def _crop(self, fmin: float, fmax: float) -> "Periodogram":
        slack = 1e-9 * self.freqs[-1]
        keep = slice(*self.freqs.searchsorted([fmin - slack, fmax + slack]))
        freqs = self.freqs[keep]
        if (n_usable := usable_bins(freqs, self.excluded_freqs).sum()) < FEWEST_BINS:
            raise ValueError(
                f"Too few frequencies are left between {fmin:g} and {fmax:g} Hz: "
                f"{n_usable} of {len(freqs)} are usable, and {FEWEST_BINS} are needed. "
                "The segments are too short for the band, or mains, notches and "
                "exclude_freqs cover it. Widen the band with fmin and fmax, or pass "
                "longer data."
            )
        ranges = [
            r for r in self.excluded_freqs if r[1] >= freqs[0] and r[0] <= freqs[-1]
        ]
        power = self._block_power[..., keep]
        return replace(self, freqs=freqs, excluded_freqs=ranges, _block_power=power)

    def _without_blocks(self) -> "Periodogram":
        weights = self._block_weights.sum(0, keepdims=True)
        return replace(self, _block_power=self.get_data()[None], _block_weights=weights)

    def _headline(self) -> str:
        return (
            f"{len(self.ch_names)} channels ({len(self.dropped)} left out), "
            f"{self.freqs[0]:.3g}-{self.freqs[-1]:.4g} Hz, "
            f"{np.median(self.seconds_used):.4g} s"
        )

    def _facts(self) -> list[tuple[str, str]]:
        used, total = self.seconds_used, len(self._picked_info.ch_names)
        fewest = f" (least: {used.min():.4g} s)" if used.min() < np.median(used) else ""
        n_segments = np.median(self.n_averaged)
        return [
            ("Channels", f"{len(self.ch_names)} of {total}"),
            *dropped_facts(self.dropped),
            ("Band", f"{self.freqs[0]:.3g}-{self.freqs[-1]:.4g} Hz"),
            *(
                (f"Excluded: {why}", f"{low:.4g}-{high:.4g} Hz")
                for low, high, why in self.excluded_freqs
            ),
            (
                "Data used",
                f"{np.median(used):.4g} s in {n_segments:.0f} segments{fewest}",
            ),
            *(
                (
                    f"Time left out: {why}",
                    f"up to {lost.max():.3g} s in {np.count_nonzero(lost)} channels",
                )
                for why, lost in self.seconds_dropped.items()
            ),
        ]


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
        The recording, preloaded or not. It is read in blocks and never changed.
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
    """
    check_recording(inst)
    band = resolve_band(inst.info, fmin, fmax)
    options = SegmentOptions(segment_duration, overlap, taper, detrend)
    user_ranges = check_ranges(exclude_freqs)
    known_line = inst.info["line_freq"] if is_auto(line_freq) else None
    if line_freq is not None and not is_auto(line_freq):
        known_line = check_number("line_freq", line_freq, 5, note=" Hz, 'auto' or None")
    source = open_source(inst, tmin, tmax, proj, reject_by_annotation)
    warn_beyond_filter(inst.info, *band)
    with single_blas_thread():
        found = measure(source, band, picks, exclude, reject, flat, options)

    averages = found.averages
    wide = Periodogram(
        ch_names=found.ch_names,
        freqs=averages.freqs,
        n_averaged=averages.n_segments,
        dropped=found.dropped,
        seconds_used=averages.samples_used / source.sfreq,
        seconds_dropped=found.seconds_dropped,
        excluded_freqs=[],
        _picked_info=found.picked_info,
        _block_power=averages.power,
        _block_weights=averages.weights,
        _oversampling=averages.oversampling,
        _lag_window=averages.lag_window,
    )
    ranges = find_artefacts(
        wide._ordinates(),
        averages.taper,
        source.sfreq,
        known_line,
        is_auto(line_freq),
        detect_notches,
    )
    seconds = len(averages.taper) / source.sfreq
    lowest = 0.95 / seconds  # one cycle, give or take a sample
    periodogram = replace(wide, excluded_freqs=sorted(ranges + user_ranges))._crop(
        max(band[0], lowest), band[1]
    )
    if fmin and fmin < lowest / 1.25:
        warn(
            f"Segments of about {seconds:.3g} s are too short to resolve "
            f"fmin={fmin:g} Hz, so the band starts at {periodogram.freqs[0]:.3g} Hz."
        )
    for low, high, why in periodogram.excluded_freqs:
        logger.info(f"    Left out ({why}): {low:.4g}-{high:.4g} Hz")
    return periodogram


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
    verbose: bool | str | int | None = None,
) -> ChannelSelection:
    """Find the channels that :func:`fit_ncsde` would use.

    Only gross faults count: blinks and strong alpha are signal.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording. It is never changed.
    picks, exclude, tmin, tmax, proj, reject_by_annotation, reject, flat
        As in :func:`compute_periodogram`.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.

    Returns
    -------
    selection : ChannelSelection
        The names kept and, for each channel left out, the reason.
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
        line_freq=None,
        detect_notches=False,
    )
    return ChannelSelection(periodogram.ch_names, periodogram.dropped)
