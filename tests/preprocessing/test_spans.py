"""Each operation along time equals SciPy's on one span at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from mne_ncsde._preprocessing.cleaning import spans as ops

LENGTHS = st.lists(st.integers(4, 30), min_size=1, max_size=5)
SEEDS = st.integers(0, 999)


def laid_out(lengths, seed):
    spans = np.repeat(np.arange(len(lengths)), lengths)
    return spans, np.random.default_rng(seed).random(len(spans))


def one_by_one(function, spans, *arrays):
    parts = [[array[spans == span] for array in arrays] for span in np.unique(spans)]
    return np.concatenate([function(*part) for part in parts])


@pytest.mark.parametrize(
    ("ours", "arguments", "theirs"),
    [
        (ops.smooth, (), lambda x: ndimage.convolve1d(x, [0.25, 0.5, 0.25])),
        (ops.gradient, (), lambda x: np.gradient(np.pad(x, 1, "edge"))[1:-1]),
        (ops.moving_mean, (13,), lambda x: ndimage.uniform_filter1d(x, 13)),
        (ops.moving_maximum, (7,), lambda x: ndimage.maximum_filter1d(x, 7)),
        (ops.moving_percentile, (7,), lambda x: ndimage.median_filter(x, 7)),
        (ops.moving_percentile, (5, 75), lambda x: ndimage.rank_filter(x, 3, 5)),
    ],
)
@given(LENGTHS, SEEDS)
def test_filters(ours, arguments, theirs, lengths, seed):
    spans, values = laid_out(lengths, seed)
    expected = one_by_one(theirs, spans, values)
    assert_allclose(ours(values, spans, *arguments), expected, atol=1e-12)


@given(LENGTHS, SEEDS, st.integers(0, 3), st.integers(0, 9))
def test_extend(lengths, seed, before, after):
    def by_distance(marked):
        lags = np.arange(len(marked))[:, None] - np.flatnonzero(marked)
        return ((lags >= -before) & (lags <= after)).any(1)

    spans, values = laid_out(lengths, seed)
    expected = one_by_one(by_distance, spans, values > 0.85)
    assert_array_equal(ops.extend(values > 0.85, spans, before, after), expected)


@given(LENGTHS, SEEDS)
def test_propagate(lengths, seed):
    spans, values = laid_out(lengths, seed)
    seeds, mask = values < 0.1, values > 0.3
    expected = one_by_one(
        lambda a, b: ndimage.binary_propagation(a, mask=b), spans, seeds, mask
    )
    assert_array_equal(ops.propagate(seeds, mask, spans), expected)


@given(LENGTHS, SEEDS, st.floats(0.3, 0.95))
def test_fill_gaps(lengths, seed, share):
    def interpolated(values, known):
        if not known.any():
            return values
        return np.interp(range(len(known)), np.flatnonzero(known), values[known])

    spans, values = laid_out(lengths, seed)
    known = values > share
    expected = one_by_one(interpolated, spans, values, known)
    ops.fill_gaps(values[None], known, spans)
    assert_allclose(values, expected)
