"""Detecting muscle bursts, head movements and electrode pops."""

import numpy as np
from scipy import ndimage

from ..._utils.logging import warn
from ..recording.chunks import row_quantile
from .faults import BLINK, CLEAN, MUSCLE_BURST, Faults
from .spans import (
    find_runs,
    gradient,
    moving_maximum,
    moving_percentile,
    propagate,
    smooth,
)
from .traces import SLOW_PARTS, SlowTraces, chunk_power, covariance_at

SCALP_TYPES = ("eeg", "csd", "mag", "grad")
# Rejection must leave this many seconds, or else this fraction of the clean data.
_MIN_SECONDS, _MIN_SHARE = 10.0, 0.25

# A burst's power over the channel's median. Gaussian noise reaches it in under one
# chunk in a thousand. If a filter leaves few frequencies, the threshold rises with the
# greater variability.
_BURST, _BURST_SCATTERS = 3.5, 3.5
# During a burst in another channel, this power ratio counts as part of it. Less adds
# under a tenth to the spectrum, if bursts fill a sixth of the time.
_FRINGE = 1.6
# After a correction, a burst is rejected if it has this many times the median power, so
# that it would double the power of an epoch of 5 s.
_UNCORRECTED = 20.0
# Ten seconds, the minimum length of an electrographic seizure. Then the fractions of
# that time and of the channels that must be rejected for a warning.
_LONG_CHUNKS, _MOSTLY, _WIDESPREAD = 40, 0.6, 0.25

# A movement raises the median channel's slow amplitude by the first factor, and lasts
# while it exceeds the second. Swings of 250 µV in real EEG reach 2 to 8. So may brain
# activity, which the next two criteria exclude.
_MOVEMENT, _MOVEMENT_FRINGE = 1.8, 1.4
# Each electrode moves on its own, whereas the skull smooths brain activity. Roughness
# is the fraction of the power in the weaker half of the recording's principal
# components, over its usual value. It is 2 to 10 in movements, and under 1.3 in real
# EEG's large waves on 19 or 64 channels. The threshold falls between the two sizes
# below, which among real brain activity only a newborn's bursts reached. That way 1 in
# 1800 simulated movements is missed, instead of 1 in 280.
_MIN_ROUGHNESS, _MOVEMENT_SIZES = (1.7, 1.3), (4.5, 7.0)
# A focal wave is rough too, but its median channel has a smaller share of the mean.
_MIN_EVENNESS = 0.3
_SEIZURE_RISE = 4.0  # times the usual slow power, over ten seconds
# A pop is this many times the size that its channel exceeds a tenth of the time, which
# makes it rare, and it lasts while it is over the second value. No discharge in seven
# intensive-care recordings reaches it, and steps of 150 µV in resting EEG do.
_POP, _POP_FRINGE = 3.0, 0.5
# It starts with a step of this many times the upper quartile of the steps in that
# second. Without this, focal rhythms and bursts lose up to 4 dB on 8 channels.
_POP_STEPS, _POP_SIZES = (4.0, 2.5), (3.0, 7.0)
_MIN_CHANNELS_FOR_POPS = 8  # fewer lie too far apart to predict each other

# The remedies if rejection fails, before and after a correction was tried.
TRY_CORRECTING = "Use artifacts='correct', which subtracts the artifacts instead."
CLEAN_BY_HAND = "Mark bad spans with annotations, and use artifacts='keep'."


def check_artifacts(artifacts: str, ch_type: str) -> None:
    """Refuse to remove artifacts from types in which they resemble the signal."""
    if artifacts != "keep" and ch_type not in SCALP_TYPES:
        raise ValueError(
            f"artifacts={artifacts!r} is for scalp EEG and MEG; in {ch_type} channels "
            "it would remove real signal. Mark bad spans with annotations instead."
        )


def find_uncorrected_bursts(fast_power: np.ndarray, slow: SlowTraces) -> np.ndarray:
    """Mark the bursts of muscle that are left in corrected data: (n_rows, n_chunks)."""
    clean = slow.clean[:, ::SLOW_PARTS]
    fast = _over_median(fast_power, clean)
    slow_power = _over_median(chunk_power(slow.courses, slow.spans), clean)
    # A seizure raises the slow activity too, and not only for a moment.
    spans = slow.spans[::SLOW_PARTS]
    sustained = moving_percentile(
        np.median(slow_power, axis=0), spans, _LONG_CHUNKS + 1
    )
    is_burst = fast > _UNCORRECTED * np.maximum(slow_power, 1)
    return is_burst & (sustained < _SEIZURE_RISE)


def find_movements(slow: SlowTraces, blinks: np.ndarray) -> np.ndarray:
    """Mark the chunks with large, rough swings all over the head: (n_chunks,).

    ``blinks`` is the topography of the blinks, which is rough too and is projected out.
    """
    courses = slow.courses
    if blinks.any():
        direction = (blinks / np.linalg.norm(blinks)).astype(np.float32)
        courses = courses - np.outer(direction, direction @ courses)
    clean = slow.clean[:, ::SLOW_PARTS]
    rise = np.sqrt(
        np.median(_over_median(chunk_power(courses, slow.spans), clean), axis=0)
    )
    is_raised = rise > _MOVEMENT_FRINGE
    marked = np.zeros(len(rise), bool)
    if rise.max() < _MOVEMENT:
        return marked
    usual = covariance_at(courses, ~is_raised.repeat(SLOW_PARTS))
    variances, maps = np.linalg.eigh(usual)
    n_weak = len(variances) // 2
    usual_share = variances[:n_weak].sum() / variances.sum()
    for start, stop in find_runs(is_raised, slow.spans[::SLOW_PARTS]):
        during = slice(start, stop)
        if rise[during].max() < _MOVEMENT or len(rise[during]) >= _LONG_CHUNKS:
            continue
        swing = courses[:, SLOW_PARTS * during.start : SLOW_PARTS * during.stop]
        by_channel = np.square(swing, dtype=float).sum(1)
        rough_share = np.square(maps[:, :n_weak].T @ swing).sum() / by_channel.sum()
        is_even = np.median(by_channel) > _MIN_EVENNESS * by_channel.mean()
        least = np.interp(rise[during].max(), _MOVEMENT_SIZES, _MIN_ROUGHNESS)
        marked[during] = is_even and rough_share > least * usual_share
    return marked


def find_pops(slow: SlowTraces) -> np.ndarray:
    """Mark the large, rare swings of single electrodes: (n_rows, n_chunks).

    The skull spreads brain activity over several electrodes, so the other channels
    predict it. A pop is what they cannot predict.
    """
    courses = slow.courses - slow.courses.mean(0)
    is_clean = np.asarray(slow.clean.all(0))
    if len(courses) < _MIN_CHANNELS_FOR_POPS or not is_clean[::3].any():
        return np.zeros(slow.clean[:, ::SLOW_PARTS].shape, bool)
    precision = np.linalg.pinv(covariance_at(courses, is_clean), 1e-6, hermitian=True)
    prediction_weights = precision / np.fmax(precision.diagonal(), 1e-300)[:, None]
    scales = np.sqrt(precision.diagonal())
    usual = np.quantile(abs(courses[:, ::3][:, is_clean[::3]]), 0.9, axis=1)
    marked = np.zeros(courses.shape, bool)
    for row, weights in enumerate(prediction_weights.astype(np.float32)):
        unexplained = (weights @ courses) * is_clean
        peaks = abs(unexplained) > _POP * usual[row]
        if not peaks.any():
            continue
        # A pop also disturbs the prediction of other channels, but less so.
        surprise = abs(prediction_weights @ courses[:, peaks]) * scales[:, None]
        peaks[peaks] = surprise.argmax(0) == row
        steps = abs(gradient(unexplained, slow.spans))
        usual_steps = moving_percentile(steps, slow.spans, 4 * SLOW_PARTS + 1, 75)
        least_step = np.interp(
            abs(unexplained), np.multiply(_POP_SIZES, usual[row]), _POP_STEPS
        )
        is_abrupt = moving_maximum(steps, slow.spans, 3) > least_step * usual_steps
        is_raised = abs(unexplained) > _POP_FRINGE * usual[row]
        marked[row] = propagate(peaks & is_abrupt, is_raised, slow.spans)
    return marked.reshape(len(marked), -1, SLOW_PARTS).max(2)


def _over_median(values: np.ndarray, clean: np.ndarray) -> np.ndarray:
    known = np.where(clean, values, np.nan)
    return np.nan_to_num(known / np.fmax(row_quantile(known, 0.5), 1e-300))


def check_enough_is_left(
    was_clean: np.ndarray, faults: Faults, sfreq: float, remedy: str
) -> None:
    """Raise an error if rejection has left too little data."""
    before = np.median(was_clean @ faults.lengths) / sfreq
    after = np.median((faults.codes == CLEAN) @ faults.lengths) / sfreq
    if after < min(_MIN_SECONDS, _MIN_SHARE * before):
        raise ValueError(
            f"Too little clean data: rejecting artifacts leaves {after:.1f} s of "
            f"{before:.1f} s. Use a longer recording. {remedy}"
        )


def warn_of_long_bursts(faults: Faults, times: np.ndarray, remedy: str) -> None:
    """Warn if what was rejected as muscle could be a seizure.

    A seizure outlasts an epoch, so the chunks are put in the order of their ``times``.
    """
    codes = faults.codes[:, np.argsort(times, kind="stable")]
    # A seizure's slow waves may have been marked as ocular already.
    cut = np.mean(codes >= BLINK, axis=0) >= _WIDESPREAD
    muscle = np.mean(codes == MUSCLE_BURST, axis=0) >= _WIDESPREAD
    shares = ndimage.uniform_filter1d(np.array([cut, muscle], float), _LONG_CHUNKS)
    if np.any((shares[0] > _MOSTLY) & (shares[1] > _MOSTLY / 2)):
        warn(
            f"{muscle.mean():.0%} of the time was rejected as muscle, some of it in "
            "long stretches. A seizure or other fast brain activity would be rejected "
            f"in the same way. {remedy}"
        )


def find_muscle_bursts(
    fast_power: np.ndarray, clean: np.ndarray, spans: np.ndarray
) -> np.ndarray:
    """Mark the chunks of each channel that a burst reaches: (n_rows, n_chunks)."""
    power = np.where(clean, fast_power, np.float32(np.nan))
    power /= np.fmax(row_quantile(power, 0.5), 1e-6)
    power[~clean] = 1
    smoothed = smooth(power, spans)
    lower, median = (row_quantile(smoothed, q) for q in (0.16, 0.5))
    scatter = median / np.maximum(lower, 0.1 * median + 1e-6)
    bursting = smoothed > median * np.maximum(_BURST, scatter**_BURST_SCATTERS)

    # A burst is rejected for the same time in all its channels, to limit the pieces.
    marked = np.zeros(clean.shape, bool)
    for start, stop in find_runs(bursting.any(0), spans):
        during = slice(start, stop)
        raised = power[:, during].mean(1) > _FRINGE * median[:, 0]
        marked[raised | bursting[:, during].any(1), during] = True
    return marked
