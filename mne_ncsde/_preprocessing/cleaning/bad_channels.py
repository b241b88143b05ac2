"""Bad channels: faulty, unlike the others, or not on the scalp."""

from typing import Any

import mne
import numpy as np
from scipy import fft

from ..._sensors.positions import off_the_scalp
from ..._utils.logging import warn
from ..._utils.wording import list_names
from ..recording.source import Source
from .faults import CLEAN, FLAT, RAILED, REASONS
from .traces import channel_correlations

_MIN_SHARE = 0.2  # of the clean time that the best channel has
_MAX_RAILED = 1 / 3  # what lies between frequent clipping is biased low
# In log power against the typical channel, averaged over frequency so that blinks,
# alpha and line noise barely count.
_NOISY, _NOISY_IF_WHITE, _SILENT = np.log([10**2, 5**2, 50**-2])
_MAX_PEAK_TO_PEAK_RATIO = 50  # times the typical peak-to-peak amplitude
_MIN_FALL = 0.5  # of log power across the band, for a spectrum to look like a brain's

_MIN_FALLING = 0.05  # of the channels; fewer may fall by chance
_QUIET_QUANTILE = 0.2  # a good channel, even with three quarters of the cap unplugged

# A channel is uncorrelated if its highest correlation with another is under this share
# of the median. That can be told only among many channels that do correlate.
_MIN_CORRELATION_RATIO, _MIN_MEDIAN_CORRELATION, _MIN_CHANNELS = 0.6, 0.6, 8
# Times the RMS of the upper-quartile channel. Strong alpha reaches 2.5.
_MAX_AMPLITUDE_RATIO = 4.0

# Millivolts that were read as microvolts come to 0.1 µV at most.
_VOLTS = (2e-7, 2e-3, "volts")
_PLAUSIBLE_RMS = {
    "eeg": _VOLTS,
    **dict.fromkeys(("seeg", "ecog", "dbs"), (2e-8, 5e-3, "volts")),
    "mag": (1e-16, 1e-9, "teslas"),
    "grad": (1e-15, 1e-7, "teslas per metre"),
}

NOT_SCALP = "no position, and unlike scalp EEG"

_BAND, _N_BANDS = (1.0, 40.0), 5  # Hz, and bands that are even in log frequency
_WINDOW_SECONDS, _MAX_WINDOWS = 2.0, 20
# Volume conduction makes each electrode correlate with some other. Independent
# signals stay under 0.3.
_MIN_CORRELATION = 0.5
_MARGIN = np.log(4)  # by which band power may lie beyond that of all placed channels


def mostly_faulty(samples: np.ndarray) -> dict[int, str]:
    """Return the rows with too little clean time, and the main fault of each."""
    clean = samples[:, CLEAN]
    railed = samples[:, RAILED] / samples.sum(1)
    unfit = clean <= _MIN_SHARE * clean.max()
    unfit |= railed > railed.min() + _MAX_RAILED
    main = samples[:, 1:].argmax(1) + 1
    return {int(row): REASONS[main[row]] for row in np.flatnonzero(unfit)}


def too_fragmented(seconds_used: np.ndarray) -> dict[int, str]:
    """Return the rows whose clean time lies in pieces too short to use."""
    rows = np.flatnonzero(seconds_used <= _MIN_SHARE / 2 * seconds_used.max())
    return dict.fromkeys(rows.tolist(), "too little unbroken data")


def amplitude_outliers(
    power: np.ndarray, amplitudes: np.ndarray, noisy: bool, flat: bool
) -> dict[int, str]:
    """Return the rows whose broadband power is far from the typical channel's."""
    log_power = np.log(np.maximum(power, np.finfo(float).tiny))
    level = log_power.mean(1)
    third = max(power.shape[1] // 3, 1)
    fall = log_power[:, :third].mean(1) - log_power[:, -third:].mean(1)
    falling = fall > _MIN_FALL
    # With most of a cap unplugged, the median channel is a bad one. So the typical
    # channel is sought among those with falling spectra.
    likely = level[falling] if falling.sum() >= _MIN_FALLING * len(level) else level
    excess = level - _typical_level(likely)

    reasons = {}
    if noisy:
        white = ~falling & (len(likely) < len(level))
        loud = excess > np.where(white, _NOISY_IF_WHITE, _NOISY)
        # A floating input may hold only line noise, which lies outside the band.
        typical = np.median(amplitudes[falling if len(likely) < len(level) else ...])
        loud |= amplitudes > _MAX_PEAK_TO_PEAK_RATIO * typical
        reasons.update(dict.fromkeys(np.flatnonzero(loud).tolist(), "noisy"))
    silent = ~power.any(1) | (flat & (excess < _SILENT))
    reasons.update(dict.fromkeys(np.flatnonzero(silent).tolist(), REASONS[FLAT]))
    # Among a few very unlike channels, each can look odd beside the others.
    live = np.flatnonzero(power.any(1))
    if len(reasons) == len(power) and len(live):
        del reasons[live[level[live].argmin()]]
    return reasons


def _typical_level(levels: np.ndarray) -> float:
    """Return the median log power of the quieter channels."""
    rounding: Any = "higher" if len(levels) > 2 else "lower"
    anchor = np.quantile(levels, _QUIET_QUANTILE, method=rounding)
    return float(np.median(levels[levels < anchor + _NOISY]))


def unlike_the_others(amplitude: np.ndarray, correlation: np.ndarray) -> dict[int, str]:
    """Return the rows that are very noisy, or that correlate with no other channel."""
    reasons = {}
    usual = np.median(correlation)
    if len(correlation) >= _MIN_CHANNELS and usual > _MIN_MEDIAN_CORRELATION:
        alone = np.flatnonzero(correlation < _MIN_CORRELATION_RATIO * usual)
        reasons.update(dict.fromkeys(alone.tolist(), "follows no neighbour"))
    if len(amplitude) > 2:
        wild = amplitude > _MAX_AMPLITUDE_RATIO * np.quantile(
            amplitude, 0.75, method="lower"
        )
        reasons.update(dict.fromkeys(np.flatnonzero(wild).tolist(), "noisy"))
    return reasons


def check_amplitude(power: np.ndarray, freqs: np.ndarray, ch_type: str) -> None:
    """Warn if the typical channel's amplitude cannot be in MNE's unit."""
    if ch_type not in _PLAUSIBLE_RMS:
        return
    low, high, unit = _PLAUSIBLE_RMS[ch_type]
    rms = np.sqrt(np.median(power.mean(1)) * np.ptp(freqs))
    if not low <= rms <= high:
        warn(
            f"The typical {ch_type} amplitude is {rms:.2g}, which cannot be {unit}. "
            "The clusters do not depend on the unit, but the spectra do: if the data "
            "are in another unit (µV, say), open the file with read_recording and give "
            "its unit, or rescale them with apply_function."
        )


def unlike_scalp_eeg(
    source: Source, picks: list[int], named_by_user: list[str]
) -> list[str]:
    """Return the channels that neither a position nor their signal puts on the cap."""
    if not picks:
        return []
    info = source.inst.info
    names = np.array(info.ch_names, object)[picks]
    doubtful = np.isin(names, off_the_scalp(_bare_info(info, picks)))
    doubtful &= ~np.isin(names, named_by_user)
    if not doubtful.any():
        return []
    spectra, freqs = _window_spectra(source, np.array(picks))
    is_eeg = np.zeros(doubtful.sum(), bool)
    if len(freqs) >= _N_BANDS:
        is_eeg = _best_correlation(spectra, doubtful) > _MIN_CORRELATION
        is_eeg &= _has_usual_power(spectra, freqs, doubtful)
    left_out = names[doubtful][~is_eeg].tolist()
    if left_out:
        warn(
            f"Left out as not scalp EEG: {list_names(left_out, 20)}. They have no "
            "known position, and their signals do not resemble those of the channels "
            "that have one. To keep an electrode, name it with the others in picks, or "
            "give it a position."
        )
    return left_out


def _bare_info(info: mne.Info, picks: list[int]) -> mne.Info:
    return info if len(picks) == info["nchan"] else mne.pick_info(info, picks)


def _window_spectra(source: Source, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Fourier coefficients, (n_windows, n_rows, n_freqs), and frequencies."""
    windows = source.sample_windows(picks, _WINDOW_SECONDS * source.sfreq, _MAX_WINDOWS)
    windows = np.nan_to_num(windows, posinf=0, neginf=0)
    windows -= windows.mean(2, keepdims=True)
    freqs = fft.rfftfreq(windows.shape[2], 1 / source.sfreq)
    inside = (freqs >= _BAND[0]) & (freqs <= _BAND[1])
    return fft.rfft(windows * np.hanning(windows.shape[2]))[..., inside], freqs[inside]


def _best_correlation(spectra: np.ndarray, doubtful: np.ndarray) -> np.ndarray:
    """Return each doubtful channel's highest correlation with a placed one."""
    # Each frequency counts alike, or shared drift and blinks would decide.
    white = spectra / (np.median(abs(spectra), axis=(0, 1)) + 1e-300)
    correlations = np.median(channel_correlations(white), axis=0)
    return abs(correlations[np.ix_(doubtful, ~doubtful)]).max(1)


def _has_usual_power(
    spectra: np.ndarray, freqs: np.ndarray, doubtful: np.ndarray
) -> np.ndarray:
    """Tell whether each band's power is about that of some placed channel."""
    edges = np.geomspace(freqs[0], freqs[-1], _N_BANDS + 1)[:-1]
    power = np.add.reduceat(abs(spectra) ** 2, freqs.searchsorted(edges), axis=2)
    levels = np.log(np.median(power, axis=0) + 1e-300)
    lowest, highest = levels[~doubtful].min(0), levels[~doubtful].max(0)
    within = (levels > lowest - _MARGIN) & (levels < highest + _MARGIN)
    return within[doubtful].all(1)
