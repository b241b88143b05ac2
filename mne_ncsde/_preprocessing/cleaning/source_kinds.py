"""Telling eyes and muscle among sources, and how much of each is the brain's."""

import numpy as np
from scipy import ndimage

EYES, MUSCLE, BRAIN, OTHER = "eyes", "muscle", "brain", "other"
KINDS = (BRAIN, OTHER, EYES, MUSCLE)
ARTIFACT_KINDS = (EYES, MUSCLE)

# The constants were judged on simulated heads of 19 and 64 channels with known blinks
# and muscle, on how real exponents repeat between runs, and on cleaned recordings of
# dementia, which should not change. Bands are in Hz.
_SLOW_BAND, _LOW_BAND, _MIDDLE_BAND = (1.0, 4.0), (2.0, 7.0), (13.0, 25.0)

# Muscle: the exponent above the low band, where that of EEG is 1 to 2; and the share of
# the pattern's energy in its largest tenth of channels. A share of 0.5 misses muscles
# that overlap, and raises the error on 64 channels from 0.3 to 0.45 dB.
_STEEPEST_MUSCLE, _MIN_FOCALITY = 0.6, 0.4
# No muscle lies under the crown, which ends just below C3. Beta does, and on few
# channels it can be flat and focal. This is the sine of the elevation.
_CROWN = 0.62
_MUSCLE_ONSET = (9.0, 15.0)  # removal fades in here, so that alpha stays

# Eyes: how far the largest swings exceed the quiet ones. At 2.5, the frontal slow waves
# of dementia lose 0.3 dB in place of 0.1 dB.
_MIN_SWING, _QUIET, _LARGEST = 3.0, 0.1, 0.98
_MIN_SLOWNESS = 10.0  # slow over middle power; bursts of muscle have less

_N_BINS = 7  # of a running median that passes over a rhythm
_MIN_EXCESS = 1.2  # times the brain's level; less is the scatter of the estimate
# A rhythm stays if it stands this many times above an artifact's slope. At 2, more of
# the beta peak that single motor units make stays too, and exponents repeat worse.
_CLEAR = 3.0
_QUIETER = 2.0  # without eyes, the quieter half has 0.6 of the mean power or more


def classify_sources(
    patterns: np.ndarray,
    frame_power: np.ndarray,
    freqs: np.ndarray,
    beside_eyes: np.ndarray,
    directions: np.ndarray,
) -> np.ndarray:
    """Name each source's kind.

    ``frame_power`` has shape (n_sources, n_frames, n_freqs), ``beside_eyes`` marks the
    patterns that eyes could make, and the channels' ``directions`` may be NaN.
    """
    power = frame_power.mean(1)
    flat = _exponents(power, freqs) < _STEEPEST_MUSCLE
    on_crown = directions[abs(patterns).argmax(1), 2] > _CROWN
    is_muscle = flat & (_focality(patterns) > _MIN_FOCALITY) & ~on_crown

    swings = _slow_amplitudes(frame_power, freqs)
    quiet, largest = np.quantile(swings, [_QUIET, _LARGEST], axis=1)
    is_slow = (swings**2).mean(1) > _MIN_SLOWNESS * _mean(power, freqs, _MIDDLE_BAND)
    is_eyes = beside_eyes & is_slow & (largest > _MIN_SWING * quiet)
    return np.select([is_eyes, is_muscle, flat], [EYES, MUSCLE, OTHER], BRAIN)


def brain_share(
    kinds: np.ndarray, patterns: np.ndarray, frame_power: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    """Return each source's spectrum without its artifact; inf where it has none.

    Brain signal leaks into every source with the shape that it has elsewhere. Over that
    shape, eyes fall and muscle rises, and the valley between them is the brain's level.
    """
    power = frame_power.mean(1)
    shape = _brain_shape(kinds, patterns, power, freqs)
    limits = np.full(power.shape, np.inf)
    for row in np.flatnonzero(np.isin(kinds, ARTIFACT_KINDS)):
        relative = power[row] / shape
        smooth = ndimage.median_filter(relative, _N_BINS, mode="nearest")
        level = smooth[freqs <= _MIDDLE_BAND[1]].min()
        rise = np.minimum.accumulate(smooth[::-1])[::-1] - level
        slope = level + rise * np.interp(freqs, _MUSCLE_ONSET, [0, 1])
        if kinds[row] == EYES:
            slope = np.maximum(slope, np.minimum.accumulate(smooth))
        # What stands clear of the slope is a rhythm, and stays.
        left = np.maximum(level, relative - _CLEAR * (slope - level))
        limits[row] = np.where(slope > _MIN_EXCESS * level, left * shape, np.inf)
        if kinds[row] == EYES:
            limits[row] = np.minimum(
                limits[row], _between_swings(frame_power[row], freqs)
            )
    return limits


def _between_swings(frame_power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Return an eye source's spectrum in its quieter half, where that is far lower."""
    swings = _slow_amplitudes(frame_power, freqs)
    quiet = frame_power[swings <= np.median(swings)].mean(0)
    power = frame_power.mean(0)
    is_lower = (power > _QUIETER * quiet) & (freqs < _MIDDLE_BAND[0])
    rhythms = np.maximum(power - _CLEAR * np.minimum.accumulate(power), 0)
    return np.where(is_lower, quiet + rhythms, np.inf)


def _slow_amplitudes(frame_power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    return np.sqrt(_mean(frame_power, freqs, _SLOW_BAND))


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


def _exponents(power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    above = freqs >= _LOW_BAND[1]
    return -np.polyfit(np.log(freqs[above]), np.log(power[:, above]).T, 1)[0]


def _focality(patterns: np.ndarray) -> np.ndarray:
    """Return the share of a pattern's energy that its few largest channels hold."""
    # The reference is an electrode too, and a muscle under it reaches every channel.
    potentials = np.pad(patterns, ((0, 0), (0, 1)))
    energy = (potentials - np.median(potentials, axis=1, keepdims=True)) ** 2
    n_few = max(patterns.shape[1] // 10, 3)
    return np.sort(energy)[:, -n_few:].sum(1) / energy.sum(1)


def _within(freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return (freqs >= band[0]) & (freqs <= band[1])
