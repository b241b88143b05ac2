"""Whole channels that are unfit, and amplitudes that are."""

from typing import Any

import numpy as np

from .._logging import warn
from .bad_chunks import CLEAN, FLAT, RAILED, REASONS

_LEAST_SHARE = 0.2  # of the clean time that the best channel has
_MOST_RAILED = 1 / 3  # what lies between frequent clipping is biased low
# In log power against the typical channel, averaged over frequency so that blinks,
# alpha and mains barely count.
_NOISY, _NOISY_IF_WHITE, _SILENT = np.log([10**2, 5**2, 50**-2])
_SWAMPED = 50  # times the typical peak-to-peak amplitude
_LEAST_FALL = 0.5  # of log power across the band, for a spectrum to look like a brain's

_FEWEST_FALLING = 0.05  # of the channels; fewer may fall by chance
_QUIET_QUANTILE = 0.2  # a good channel, even with three quarters of the cap unplugged

# A channel is uncorrelated if its highest correlation with another is under this share
# of the median. That can be told only among many channels that do correlate.
_LEAST_FOLLOWING, _LEAST_USUAL, _FEWEST_CHANNELS = 0.6, 0.6, 8
_WILD = 4.0  # times the RMS of the upper-quartile channel; strong alpha reaches 2.5

# Millivolts that were read as microvolts come to 0.1 µV at most.
_VOLTS = (2e-7, 2e-3, "volts")
_PLAUSIBLE_RMS = {
    "eeg": _VOLTS,
    **dict.fromkeys(("seeg", "ecog", "dbs"), (2e-8, 5e-3, "volts")),
    "mag": (1e-16, 1e-9, "teslas"),
    "grad": (1e-15, 1e-7, "teslas per metre"),
}


def mostly_faulty(samples: np.ndarray) -> dict[int, str]:
    """Return the rows with too little clean time, and the main fault of each."""
    clean = samples[:, CLEAN]
    railed = samples[:, RAILED] / samples.sum(1)
    unfit = clean <= _LEAST_SHARE * clean.max()
    unfit |= railed > railed.min() + _MOST_RAILED
    main = samples[:, 1:].argmax(1) + 1
    return {int(row): REASONS[main[row]] for row in np.flatnonzero(unfit)}


def too_fragmented(seconds_used: np.ndarray) -> dict[int, str]:
    """Return the rows whose clean time lies in pieces too short to use."""
    rows = np.flatnonzero(seconds_used <= _LEAST_SHARE / 2 * seconds_used.max())
    return dict.fromkeys(rows.tolist(), "too little unbroken data")


def amplitude_outliers(
    power: np.ndarray, amplitudes: np.ndarray, noisy: bool, flat: bool
) -> dict[int, str]:
    """Return the rows whose broadband power is far from the typical channel's."""
    log_power = np.log(np.maximum(power, np.finfo(float).tiny))
    level = log_power.mean(1)
    third = max(power.shape[1] // 3, 1)
    fall = log_power[:, :third].mean(1) - log_power[:, -third:].mean(1)
    falling = fall > _LEAST_FALL
    # With most of a cap unplugged, the median channel is a bad one. So the typical
    # channel is sought among those with falling spectra.
    likely = level[falling] if falling.sum() >= _FEWEST_FALLING * len(level) else level
    excess = level - _typical_level(likely)

    reasons = {}
    if noisy:
        white = ~falling & (len(likely) < len(level))
        loud = excess > np.where(white, _NOISY_IF_WHITE, _NOISY)
        # A floating input may pick up little but mains, which lies outside the band.
        typical = np.median(amplitudes[falling if len(likely) < len(level) else ...])
        loud |= amplitudes > _SWAMPED * typical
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
    if len(correlation) >= _FEWEST_CHANNELS and usual > _LEAST_USUAL:
        alone = np.flatnonzero(correlation < _LEAST_FOLLOWING * usual)
        reasons.update(dict.fromkeys(alone.tolist(), "follows no neighbour"))
    if len(amplitude) > 2:
        wild = amplitude > _WILD * np.quantile(amplitude, 0.75, method="lower")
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
