"""Blinks and eye movements: slow swings that are far larger beside the eyes."""

import numpy as np
from scipy import ndimage

from ..recording.chunks import Chunks, row_quantile
from .traces import SLOW_PARTS

_BASELINE_CHUNKS = 6  # a moving mean over 1.5 s is taken off, which passes 0.7 Hz
# In multiples of the envelope's lowest decile. At 4, frontal delta of nine eyes-open
# recordings falls to that of Cz, and clean simulated EEG loses next to nothing.
_EVENT, _QUIET = 4.0, 0.1
# Minimum frontal-to-central amplitude ratio of an eye event. At 3, real blinks begin to
# be missed; at 2, slow waves that fall evenly from front to back begin to be cut.
_STEEPER = 2.5
# Likewise for a source's pattern, against all channels farther back, and against Fz
# or else the next row of sensors, over which real blinks reach 1.4 or more.
_STEEPER_PATTERN, _OVER_FZ = 4.0, 1.4
# A moving median over 0.75 s is taken off. With 7 or 13 values, more blinks are missed.
_PEAK_VALUES = 9
# Blinks are reported if they hold this share of the forehead's slow power, and if its
# third moment is this many standard errors above zero. Simulated blinks were added to
# nine real recordings: of 363 trials that left over 2 dB of delta, 357 are reported.
# None of 82 real recordings without added blinks is.
_BLINKS_SHARE, _BLINKS_ERRORS = 0.1, 2.5
# Directions from the centre of the head: between the eyes, F7 and Fz.
_FOREHEAD, _TEMPLE = np.array([0.0, 0.99, -0.14]), np.array([-0.78, 0.59, -0.2])
_FZ = np.array([0.0, 0.71, 0.70])
_SAME_ROW, _FARTHEST = 0.45, 0.9  # radians: Fpz to AF7, and Fpz to Fz or F7
_SAME_SIZE = 0.6  # without positions: of the largest swings, to count as forehead


def find_eye_artifacts(
    slow: np.ndarray,
    clean: np.ndarray,
    directions: np.ndarray,
    eog: np.ndarray,
    chunks: Chunks,
) -> np.ndarray:
    """Mark the chunks in which the eyes move: (n_chunks,).

    ``slow`` and ``eog`` are slow traces, and ``directions`` may be NaN.
    """
    courses = without_baseline(slow, clean, chunks)
    front, _, middle, back = _rows_of_sensors(courses, directions)
    behind = _mean(courses, back)
    leads = [*without_baseline(eog, np.ones(eog.shape[:2], bool), chunks)]
    if len(front):
        leads.append(_mean(courses, front) - behind)
    if temples := _temples(directions):
        leads.append(courses[temples[0]] - courses[temples[1]])
    if not leads:
        return np.zeros(clean.shape[1], bool)

    envelopes = envelope(np.array(leads))
    # Only the quiet chunks set the bar, so that frequent blinks do not raise it.
    live = np.where(envelopes > 0, envelopes, np.nan)
    events = envelopes > _EVENT * row_quantile(live, _QUIET)
    if len(middle):
        events &= envelopes > _STEEPER * envelope(_mean(courses, middle) - behind)
    return events.any(0)


def blinks_remain(
    slow: np.ndarray, clean: np.ndarray, directions: np.ndarray, chunks: Chunks
) -> bool:
    """Tell whether the clean chunks still hold upward peaks at the forehead alone.

    Ongoing EEG is symmetric about its mean, whereas blinks skew the signal upwards.
    """
    courses = without_baseline(slow, clean, chunks)
    front, _, middle, back = _rows_of_sensors(courses, directions)
    kept = clean[front].all(0).repeat(SLOW_PARTS)
    if not len(front) or not len(middle) or not kept.any():
        return False
    leads = np.array([_mean(courses, front), _mean(courses, middle)])
    leads -= _mean(courses, back)
    peaks = (leads - ndimage.median_filter(leads, (1, _PEAK_VALUES)))[:, kept]
    forehead, centre = peaks - peaks.mean(1, keepdims=True)
    # What the forehead shares with the centre comes from the brain.
    slope = centre @ forehead / max(centre @ centre, np.finfo(float).tiny)
    excess = forehead - slope * centre
    second, third, fourth = (np.mean(excess**order) for order in (2, 3, 4))
    is_sure = third * np.sqrt(len(excess)) > _BLINKS_ERRORS * np.std(excess**3)
    # Pulses of one height have the power third**2 / fourth.
    is_large = third**2 > _BLINKS_SHARE * second * fourth
    return bool(is_sure and is_large)


def beside_the_eyes(
    patterns: np.ndarray, courses: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """Mark the patterns that fall steeply from the forehead, or from the temples.

    ``courses`` are the channels' slow courses, which stand in for unknown directions.
    """
    front, next_row, middle, back = _rows_of_sensors(courses, directions)
    if not len(next_row):
        return np.zeros(len(patterns), bool)
    patterns = patterns - patterns[:, back].mean(1, keepdims=True)
    lead = abs(patterns[:, front].sum(1)) / max(len(front), 1)
    # The brain's frontal slow waves are nearly as large at Fz.
    nearness = np.nan_to_num(directions) @ _FZ
    behind = [nearness.argmax()] if nearness.max() > np.cos(_SAME_ROW) else next_row
    lead *= lead > _OVER_FZ * abs(patterns[:, behind].mean(1))
    if temples := _temples(directions):
        left, right = patterns[:, temples].T
        glance = np.where(left * right < 0, 3 * np.minimum(abs(left), abs(right)), 0)
        lead = np.maximum(lead, np.minimum(glance, abs(left - right)))
    elsewhere = np.sqrt(np.mean(patterns[:, np.r_[middle, back]] ** 2, axis=1))
    is_largest = lead > _SAME_SIZE * abs(patterns).max(1)
    return is_largest & (lead > _STEEPER_PATTERN * elsewhere)


def without_baseline(slow: np.ndarray, clean: np.ndarray, chunks: Chunks) -> np.ndarray:
    """Take off the moving mean of each span's clean chunks: (n_rows, n_values)."""
    courses = np.zeros(slow.shape, np.float32)
    # Gaps between the spans keep the mean from reaching across.
    place = np.arange(len(chunks.spans)) + _BASELINE_CHUNKS * chunks.spans
    kernel = np.r_[0.5, np.ones(_BASELINE_CHUNKS - 1), 0.5]
    for rows in np.array_split(np.arange(len(slow)), 1 + slow.size // 2**18):
        weights = clean[rows]
        spread = np.zeros((2, len(rows), place[-1] + 1))
        spread[0][:, place] = slow[rows].mean(2, dtype=float) * weights
        spread[1][:, place] = weights
        total, count = ndimage.convolve1d(spread, kernel, mode="constant")[..., place]
        baseline = total / np.maximum(count, 0.5)
        courses[rows] = (slow[rows] - baseline[..., None]) * weights[..., None]
    return courses.reshape(len(slow), SLOW_PARTS * len(place))


def _mean(courses: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return courses[rows].sum(0, dtype=float) / max(len(rows), 1)


def envelope(courses: np.ndarray) -> np.ndarray:
    """Return the RMS around each chunk."""
    parts = courses.reshape(*courses.shape[:-1], -1, SLOW_PARTS)
    power = np.square(parts, dtype=float).mean(-1)
    return np.sqrt(ndimage.convolve1d(power, [0.25, 0.5, 0.25]))


def _rows_of_sensors(courses: np.ndarray, directions: np.ndarray) -> list[np.ndarray]:
    """Return the sensors on the forehead, next to it, in the middle and at the back."""
    distance = np.arccos((directions @ _FOREHEAD).clip(-1, 1))
    placed = np.flatnonzero(np.isfinite(distance))
    if len(placed) > len(distance) / 2:
        order = placed[distance[placed].argsort()]
        nearest = distance[order[0]]
        n_front = (distance < nearest + _SAME_ROW).sum() * (nearest < _FARTHEST)
    else:
        order, n_front = _by_size_of_swings(courses)
    front, others = np.split(order, [n_front])
    return [front, *np.split(others, [len(others) // 6, len(others) // 2])]


def _by_size_of_swings(courses: np.ndarray) -> tuple[np.ndarray, int]:
    """Order sensors by their share in the largest swings; count the leading ones."""
    common = np.median(courses, axis=0) if len(courses) > 2 else 0.0
    quiet, peak = np.transpose(
        [np.quantile(envelope(course - common), [_QUIET, 0.98]) for course in courses]
    )
    leader = courses[(peak - _EVENT * quiet).argmax()] - common
    during = abs(leader) >= np.quantile(abs(leader), 0.95)
    shares = (courses[:, during] @ np.sign(leader[during])).astype(float)
    shares -= np.median(shares) if len(courses) > 2 else 0
    as_large = shares >= _SAME_SIZE * shares.max()
    return np.argsort(-shares), int(as_large.sum())


def _temples(directions: np.ndarray) -> tuple[int, int] | None:
    """Return the sensors that see a glance to either side, if there are any."""
    nearness = np.nan_to_num(directions) @ np.array([_TEMPLE, _TEMPLE * [-1, 1, 1]]).T
    if nearness.max(0).min() < np.cos(_SAME_ROW):
        return None
    left, right = nearness.argmax(0)
    return left, right
