"""Telling muscle among sources, and how much of each is the brain's."""

import numpy as np
from scipy import ndimage

from ..._model.decomposition import polynomial_from_below

EYES, MUSCLE, BRAIN, OTHER = "eyes", "muscle", "brain", "other"
KINDS = (BRAIN, OTHER, EYES, MUSCLE)
ARTIFACT_KINDS = (EYES, MUSCLE)

# The constants were judged on simulated heads of 19 and 64 channels with known blinks
# and muscle, on how real exponents repeat between runs, and on cleaned recordings of
# dementia, which should not change. Bands are in Hz.
_LOW_BAND, _MIDDLE_BAND = (2.0, 7.0), (13.0, 25.0)

# Muscle: the exponent above the low band, where that of EEG is 1 to 2; and the share of
# the pattern's energy in its largest tenth of channels. A share of 0.5 misses muscles
# that overlap, and raises the error on 64 channels from 0.3 to 0.45 dB.
_MAX_MUSCLE_EXPONENT, _MIN_FOCALITY = 0.6, 0.4
# A low-pass steepens all sources alike, so the limit also follows the upper quartile of
# the exponents, this far below it. Unfiltered real runs then lose 0.1 dB more, and
# filtered ones 0.85 as much, in place of half. At 0.9, clean heads lose some.
_EXPONENT_GAP = 1.1
# No muscle lies under the crown, which ends just below C3. Beta does, and on few
# channels it can be flat and focal. This is the sine of the elevation.
_CROWN = 0.62
_MUSCLE_ONSET = (9.0, 15.0)  # removal fades in here, so that alpha stays


_N_BINS = 7  # of a running median that passes over a rhythm
_MIN_EXCESS = 1.2  # times the brain's level; less is the scatter of the estimate
# A rhythm stays if it stands this many times above an artifact's slope. At 2, more of
# the beta peak that single motor units make stays too, and exponents repeat worse.
_CLEAR = 3.0
_MAX_PEAK_SHARE = 0.4  # a source with more of its fast power in rhythms is no muscle


def classify_sources(
    patterns: np.ndarray, power: np.ndarray, freqs: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """Name each source's kind, given its spectrum; ``directions`` may be NaN."""
    above = freqs >= _LOW_BAND[1]
    curves, log_freqs = np.log10(power[:, above]), np.log10(freqs[above])
    exponents = -np.polyfit(log_freqs, curves.T, 1)[0]
    # Sources are compared by their floors, which alpha does not steepen.
    slopes = polynomial_from_below(curves, log_freqs, 1)[:, 1]
    is_flat = exponents < _MAX_MUSCLE_EXPONENT
    is_flat |= slopes > np.quantile(slopes, 0.25) + _EXPONENT_GAP
    fast = power[:, freqs >= _MUSCLE_ONSET[1]]
    around = ndimage.median_filter(fast, (1, 3 * _N_BINS), mode="nearest")
    peaks = np.maximum(fast - _CLEAR * around, 0)
    is_flat &= peaks.sum(1) < _MAX_PEAK_SHARE * fast.sum(1)
    on_crown = directions[abs(patterns).argmax(1), 2] > _CROWN
    is_muscle = is_flat & (_focality(patterns) > _MIN_FOCALITY) & ~on_crown
    return np.select([is_muscle, is_flat], [MUSCLE, OTHER], BRAIN)


def brain_share(
    kinds: np.ndarray, patterns: np.ndarray, power: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    """Return each source's spectrum without its muscle; inf where it has none.

    Brain signal leaks into every source with the shape that it has elsewhere. Over that
    shape muscle rises, and the valley before it is the brain's level.
    """
    shape = _brain_shape(kinds, patterns, power, freqs)
    limits = np.full(power.shape, np.inf)
    for row in np.flatnonzero(kinds == MUSCLE):
        relative = power[row] / shape
        smooth = ndimage.median_filter(relative, _N_BINS, mode="nearest")
        level = smooth[freqs <= _MIDDLE_BAND[1]].min()
        rise = np.minimum.accumulate(smooth[::-1])[::-1] - level
        slope = level + rise * np.interp(freqs, _MUSCLE_ONSET, [0, 1])
        # What stands clear of the slope is a rhythm, and stays.
        left = np.maximum(level, relative - _CLEAR * (slope - level))
        limits[row] = np.where(slope > _MIN_EXCESS * level, left * shape, np.inf)
    return limits


def _mean(
    power: np.ndarray, freqs: np.ndarray, band: tuple[float, float]
) -> np.ndarray:
    return power[..., _within(freqs, band)].mean(-1)


def _brain_shape(
    kinds: np.ndarray, patterns: np.ndarray, power: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    """Return the brain sources' typical spectrum; the strong ones count most."""
    rows = kinds == BRAIN if BRAIN in kinds else slice(None)
    strength = patterns[rows].var(1) * _mean(power[rows], freqs, _LOW_BAND)
    typical = np.exp(np.average(np.log(power[rows]), 0, strength))
    return np.minimum.accumulate(typical)


def _focality(patterns: np.ndarray) -> np.ndarray:
    """Return the share of a pattern's energy that its few largest channels hold."""
    # The reference is an electrode too, and a muscle under it reaches every channel.
    potentials = np.pad(patterns, ((0, 0), (0, 1)))
    energy = (potentials - np.median(potentials, axis=1, keepdims=True)) ** 2
    n_few = max(patterns.shape[1] // 10, 3)
    return np.sort(energy)[:, -n_few:].sum(1) / energy.sum(1)


def _within(freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return (freqs >= band[0]) & (freqs <= band[1])
