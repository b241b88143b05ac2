"""Classifying sources as muscle, and estimating the brain signal in each."""

import numpy as np
from scipy import ndimage

from ..._model.decomposition import polynomial_from_below
from .fading import fade

EYES, MUSCLE, BRAIN, OTHER = "eyes", "muscle", "brain", "other"
KINDS = (BRAIN, OTHER, EYES, MUSCLE)
ARTIFACT_KINDS = (EYES, MUSCLE)

# The constants were judged on simulated heads of 19 and 64 channels with known blinks
# and muscle, on how real exponents repeat between runs, and on cleaned recordings of
# dementia, which should not change. Bands are in Hz.
_LOW_BAND, _MIDDLE_BAND = (2.0, 7.0), (13.0, 25.0)

# Each pair is where a criterion starts to count, and where it counts in full.
# Sources with similar spectra mix differently after any small change in the data, so
# the ranges are as wide as they can be before simulated brain signal counts as muscle.
# The exponent above the low band, where that of EEG is 1 to 2.
_MUSCLE_EXPONENT = (1.4, 0.1)
# The share of the pattern's energy in its largest tenth of channels. Muscles that
# overlap have under 0.5, and the broadest patterns under 0.4.
_FOCALITY = (0.4, 0.6)
# A mixture of muscles is not focal, but is as rough as each of them. This is the share
# of the pattern's energy outside the leading quarter of the slow activity's maps. Real
# muscles have 0.2 to 0.9, and a broad pattern 0.01.
_ROUGHNESS = (0.1, 0.4)
# A low-pass steepens all sources alike, so a source is also flat if its exponent lies
# this far below the upper quartile. Filtered real runs then lose 0.8 as much as
# unfiltered ones, in place of half.
_EXPONENT_GAP = (0.4, 1.6)
# There is little muscle under the top of the head, which ends just below C3. There is
# beta, however, which on few channels can be flat and focal. There the exponent must be
# lower by the second value. The first is the sine of the elevation.
_CROWN, _CROWN_DOUBT = 0.62, 1.5
_MUSCLE_ONSET = (9.0, 15.0)  # removal fades in here, so that alpha stays


_N_BINS = 7  # of a running median that passes over a rhythm
_MIN_EXCESS = 1.2  # times the brain's level; less is the scatter of the estimate
# A rhythm stays if it stands this many times above an artifact's slope. At 2, more of
# the beta peak that single motor units make stays too, and exponents repeat worse.
_CLEAR = 3.0
_PEAK_SHARE = (0.5, 0.3)  # of a source's fast power that lies in rhythms


def classify_sources(
    patterns: np.ndarray, power: np.ndarray, freqs: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each source's kind, and the confidence from 0 to 1 that it is muscle.

    Each criterion is graded, so that a small change in the data cannot switch the
    removal of a source on or off. ``directions`` may be NaN.
    """
    above = freqs >= _LOW_BAND[1]
    curves, log_freqs = np.log10(power[:, above]), np.log10(freqs[above])
    exponents = -np.polyfit(log_freqs, curves.T, 1)[0]
    # Sources are compared by their floors, which alpha does not steepen.
    slopes = polynomial_from_below(curves, log_freqs, 1)[:, 1]
    steepest = np.quantile(slopes, 0.25)
    fast = power[:, freqs >= _MUSCLE_ONSET[1]]
    around = ndimage.median_filter(fast, (1, 3 * _N_BINS), mode="nearest")
    peaks = np.maximum(fast - _CLEAR * around, 0)
    focality, on_crown = _focality_and_crown(patterns, directions)
    doubt = _CROWN_DOUBT * on_crown
    flatness = np.maximum(
        fade(exponents + doubt, _MUSCLE_EXPONENT),
        fade(slopes - steepest - doubt, _EXPONENT_GAP),
    )
    flatness *= fade(peaks.sum(1) / fast.sum(1), _PEAK_SHARE)
    roughness = _roughness(patterns, power[:, _within(freqs, _LOW_BAND)].mean(1))
    weights = flatness * np.maximum(
        fade(focality, _FOCALITY), fade(roughness, _ROUGHNESS)
    )
    return np.select([weights > 0, flatness > 0.5], [MUSCLE, OTHER], BRAIN), weights


def _focality_and_crown(
    patterns: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pattern's share in its few largest channels, and on the crown."""
    # The reference is an electrode too, and a muscle under it reaches every channel.
    potentials = np.pad(patterns, ((0, 0), (0, 1)))
    energy = (potentials - np.median(potentials, axis=1, keepdims=True)) ** 2
    shares = energy / energy.sum(1, keepdims=True)
    n_few = max(patterns.shape[1] // 10, 3)
    is_crown = np.append(directions[:, 2] > _CROWN, False)
    on_crown = shares**2 @ is_crown / (shares**2).sum(1)
    return np.sort(shares)[:, -n_few:].sum(1), on_crown


def _roughness(patterns: np.ndarray, slow_power: np.ndarray) -> np.ndarray:
    """Return each pattern's share that the main maps of slow activity do not hold."""
    centred = patterns - patterns.mean(1, keepdims=True)
    maps = np.linalg.eigh(centred.T * slow_power @ centred)[1]
    n_weak = len(maps) - min(centred.shape) // 4
    rough = ((centred @ maps[:, :n_weak]) ** 2).sum(1)
    return rough / ((centred**2).sum(1) + 1e-300)


def brain_share(
    muscle_weights: np.ndarray,
    patterns: np.ndarray,
    power: np.ndarray,
    freqs: np.ndarray,
) -> np.ndarray:
    """Return each source's spectrum without its muscle; inf where it has no muscle.

    Brain signal leaks into every source with the spectral shape that it has elsewhere.
    Relative to that shape, muscle power rises with frequency, and the minimum before
    the rise is the level of the brain signal.
    """
    shape = _brain_shape(muscle_weights, patterns, power, freqs)
    limits = np.full(power.shape, np.inf)
    for row in np.flatnonzero(muscle_weights):
        relative = power[row] / shape
        smooth = ndimage.median_filter(relative, _N_BINS, mode="nearest")
        level = smooth[freqs <= _MIDDLE_BAND[1]].min()
        rise = np.minimum.accumulate(smooth[::-1])[::-1] - level
        slope = level + rise * np.interp(freqs, _MUSCLE_ONSET, [0, 1])
        # What stands clear of the slope is a rhythm, and stays.
        left = np.maximum(level, relative - _CLEAR * (slope - level))
        # The amplitude that is removed grows with the evidence.
        left = (
            relative * (1 - muscle_weights[row] * (1 - np.sqrt(left / relative))) ** 2
        )
        limits[row] = np.where(slope > _MIN_EXCESS * level, left * shape, np.inf)
    return limits


def _brain_shape(
    muscle_weights: np.ndarray,
    patterns: np.ndarray,
    power: np.ndarray,
    freqs: np.ndarray,
) -> np.ndarray:
    """Return the brain sources' typical spectrum; the strong ones count most."""
    strength = patterns.var(1) * power[:, _within(freqs, _LOW_BAND)].mean(1)
    typical = np.exp(np.average(np.log(power), 0, strength * (1.001 - muscle_weights)))
    return np.minimum.accumulate(typical)


def _within(freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return (freqs >= band[0]) & (freqs <= band[1])
