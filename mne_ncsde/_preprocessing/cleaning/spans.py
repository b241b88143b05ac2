"""Operations along time that never reach from one span into another.

Spans, such as epochs, lie end to end on one axis, although they may be far apart in
the recording. ``spans`` holds the span of each value on that axis, and never falls.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage


def _span_limits(spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and the stop of each span."""
    starts = np.flatnonzero(np.diff(spans, prepend=-1))
    return starts, np.append(starts[1:], len(spans))


def _filter_spans(
    function: Callable[[np.ndarray], np.ndarray],
    values: np.ndarray,
    spans: np.ndarray,
    reach: int,
) -> np.ndarray:
    """Apply a filter of ``scipy.ndimage`` to each span, mirrored at its own ends.

    The filter works on the last axis, and uses ``reach`` values on either side.
    """
    if spans[0] == spans[-1]:
        return function(values)
    starts, stops = _span_limits(spans)
    lengths = stops - starts
    padded_spans = np.repeat(np.arange(len(starts)), lengths + 2 * reach)
    shifts = reach * (2 * padded_spans + 1)
    within = np.arange(len(padded_spans)) - shifts - starts[padded_spans]
    length = lengths[padded_spans]
    folded = within % (2 * length)
    mirrored = starts[padded_spans] + np.minimum(folded, 2 * length - 1 - folded)
    filtered = function(values.take(mirrored, -1))
    return filtered.compress((within >= 0) & (within < length), -1)


def smooth(values: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Average each value with its two neighbours, which count half."""
    function = partial(ndimage.convolve1d, weights=[0.25, 0.5, 0.25])
    return _filter_spans(function, values, spans, 1)


def gradient(values: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return the central differences."""
    function = partial(ndimage.correlate1d, weights=[-0.5, 0, 0.5])
    return _filter_spans(function, values, spans, 1)


def moving_mean(values: np.ndarray, spans: np.ndarray, size: int) -> np.ndarray:
    """Return the mean of the ``size`` values around each one."""
    function = partial(ndimage.uniform_filter1d, size=size)
    return _filter_spans(function, values, spans, size // 2)


def moving_maximum(values: np.ndarray, spans: np.ndarray, size: int) -> np.ndarray:
    """Return the largest of the ``size`` values around each one."""
    function = partial(ndimage.maximum_filter1d, size=size)
    return _filter_spans(function, values, spans, size // 2)


def moving_percentile(
    values: np.ndarray, spans: np.ndarray, size: int, percentile: float = 50
) -> np.ndarray:
    """Return a percentile of the ``size`` values around each one, in a single row."""
    function = partial(ndimage.percentile_filter, percentile=percentile, size=size)
    return _filter_spans(function, values, spans, size // 2)


def find_runs(marked: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of marked values: (n_runs, 2)."""
    continues = marked[1:] & marked[:-1] & (spans[1:] == spans[:-1])
    starts = np.flatnonzero(marked & np.append(True, ~continues))
    lasts = np.flatnonzero(marked & np.append(~continues, True))
    return np.column_stack([starts, lasts + 1])


def extend(
    marked: np.ndarray, spans: np.ndarray, before: int, after: int
) -> np.ndarray:
    """Lengthen each run of marked values at both ends."""
    starts, stops = find_runs(marked, spans).T
    first = spans.searchsorted(spans[starts])
    last = spans.searchsorted(spans[starts], "right")
    starts, stops = np.maximum(starts - before, first), np.minimum(stops + after, last)
    return _covered(starts, stops, len(spans))


def propagate(seeds: np.ndarray, mask: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Mark the seeds, and the runs of the mask that hold or adjoin one."""
    starts, stops = find_runs(seeds | mask, spans).T
    n_seeds = np.append(0, seeds.cumsum())
    has_seed = n_seeds[stops] > n_seeds[starts]
    return _covered(starts[has_seed], stops[has_seed], len(spans))


def fill_gaps(values: np.ndarray, known: np.ndarray, spans: np.ndarray) -> None:
    """Interpolate each row's unknown values in place, from the rest of their span.

    A span without any known value is left as it is.
    """
    starts, stops = find_runs(~known, spans).T
    padded = np.pad(spans, 1, constant_values=-1)
    has_left, has_right = (
        padded[starts] == spans[starts],
        padded[stops + 1] == spans[starts],
    )
    left = np.where(has_left, starts - 1, stops)
    right = np.where(has_right, stops, starts - 1)
    gaps = np.repeat(np.arange(len(starts)), stops - starts)
    can_fill = (has_left | has_right)[gaps]
    places, gaps = np.flatnonzero(~known)[can_fill], gaps[can_fill]
    left, right = left[gaps], right[gaps]
    shares = (places - left) / np.maximum(right - left, 1)
    values[:, places] = values[:, left] + shares * (values[:, right] - values[:, left])


def _covered(starts: np.ndarray, stops: np.ndarray, n_values: int) -> np.ndarray:
    """Mark the values that lie in any of some ranges."""
    opened = np.bincount(starts, minlength=n_values + 1)
    closed = np.bincount(stops, minlength=n_values + 1)
    return (opened - closed).cumsum()[:-1] > 0
