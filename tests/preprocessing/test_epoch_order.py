"""The order of the epochs changes nothing, and no epoch reaches into another."""

import warnings
from functools import cache

import mne
import numpy as np
import pytest
from head import CORRECT, SFREQ, TIMES, blinks, brain, decibels, muscles
from helpers import near, plus, pulses
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.cleaning import traces, unmixing

pytestmark = pytest.mark.filterwarnings("ignore:A typical channel keeps only")
MODES = ["keep", "reject", "correct"]


@cache
def untidy():
    """Return a recording with blinks, steady and bursting muscle, and glitches."""
    clean = brain()
    bursts = 3 * muscles(clean, ["O2"]) * (TIMES % 11 < 0.7)
    glitches = near(clean, ["C4"], 1e-3) * pulses(clean, [12, 33.3, 60], 0.004)
    added = blinks(clean, 14), muscles(clean), bursts, 1e-4 * glitches
    return plus(clean, *added).pick(clean.ch_names[::2])


@pytest.fixture(scope="module", autouse=True)
def _subsample_as_in_long_recordings():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(unmixing, "_MAX_FRAMES", 25)
        patch.setattr(traces, "_MAX_WINDOWS", 10)
        patch.setattr(traces, "_MAX_QUICK_CHUNKS", 200)
        yield


def shuffled(epochs, rng):
    order = rng.permutation(len(epochs))
    return epochs[order], order


def reversed_lazily(epochs, _):
    lazy = mne.Epochs(untidy(), epochs.events, None, 0, epochs.tmax, baseline=None)
    return lazy.drop_bad()[::-1], np.arange(len(epochs))[::-1]


def concatenated(epochs, rng):
    is_first = rng.random(len(epochs)) < 0.5
    parts = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    return mne.concatenate_epochs([epochs[part] for part in parts]), np.hstack(parts)


def without_events(epochs, rng):
    order = rng.permutation(len(epochs))
    return mne.EpochsArray(epochs.get_data()[order], epochs.info), order


@st.composite
def rearranged(draw):
    """Return epochs, the same in another order, and that order."""
    seconds = draw(st.sampled_from([1, 2, 3.3]))
    overlap = draw(st.sampled_from([0, 0.4]))
    epochs = mne.make_fixed_length_epochs(untidy(), seconds, True, overlap=overlap)
    ways = [shuffled, reversed_lazily, concatenated, without_events]
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    return epochs, *draw(st.sampled_from(ways))(epochs, rng)


@pytest.mark.parametrize("artifacts", MODES)
@settings(max_examples=6)
@given(rearranged(), st.sampled_from([None, "average"]))
def test_the_pooled_spectra(artifacts, case, reference):
    a, b = (
        ncsde.fit_ncsde(epochs, artifacts=artifacts, reference=reference)
        for epochs in case[:2]
    )
    assert_allclose(a.log_psd, b.log_psd, atol=1e-6)
    assert_allclose(a.seconds_used, b.seconds_used)
    assert_allclose(a.periodogram._blink_share, b.periodogram._blink_share)


@pytest.mark.parametrize("artifacts", MODES)
@settings(max_examples=3)
@given(rearranged())
def test_each_epochs_spectra(artifacts, case):
    *both, order = case
    a, b = (ncsde.fit_ncsde_epochs(epochs, artifacts=artifacts) for epochs in both)
    given_as = order[[both[1].selection.tolist().index(n) for n in b.selection]]
    rows = a.selection.searchsorted(given_as)
    assert_allclose(a.band_power(1, 40)[rows], b.band_power(1, 40))
    assert_allclose(a.get_data()[rows], b.get_data(), 1e-3)


@settings(max_examples=4)
@given(rearranged())
def test_the_sources_and_the_corrected_epochs(case):
    *both, order = case
    a, b = map(ncsde.separate_sources, both)
    assert_array_equal(a.patterns, b.patterns)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The epochs at the positions")
        first, second = a.apply(both[0]), b.apply(both[1])
    assert_array_equal(first.get_data()[order], second.get_data())


def test_shuffled_epochs_are_resampled_in_the_same_blocks():
    epochs = mne.make_fixed_length_epochs(untidy(), 1, preload=True)
    other = shuffled(epochs, np.random.default_rng(0))[0]
    a, b = (ncsde.compute_periodogram(each)._blocks for each in (epochs, other))
    assert_array_equal(a.times, b.times)
    assert_allclose(a.power, b.power)


def test_trials_around_events():
    pytest.importorskip("pandas")
    epochs = mne.make_fixed_length_epochs(untidy(), 3, preload=True)
    epochs = epochs.shift_time(-1.5)
    both = {"a": epochs, "b": epochs[::-1]}
    times = {"tmin": 0, "tmax": 1.4, "baseline": (-1.4, 0)}
    group = ncsde.fit_ncsde_group(both, events=["1"], **times, **CORRECT)
    for spectra in group, group.baselines:
        assert_allclose(spectra["a/1"].log_psd, spectra["b/1"].log_psd, atol=1e-6)


def test_a_blink_at_the_end_of_an_epoch_costs_no_other_epoch_any_time():
    clean = brain()
    ends = np.arange(5, 86, 8)
    course = pulses(clean, ends + 0.9, 0.08) * (TIMES % 8 < 6)
    course += pulses(clean, ends + 4.5, 0.08)
    raw = plus(clean, 2e-4 * near(clean, ["Fp1", "Fp2"], 0.03) * course)
    epochs = mne.make_fixed_length_epochs(raw, 1)
    kept = ncsde.fit_ncsde_epochs(epochs, artifacts="reject").selection
    assert_array_equal(np.setdiff1d(range(90), kept), np.sort([*ends, *(ends + 4)]))


@pytest.mark.parametrize("seconds", [1, 2, 3])
def test_epochs_are_corrected_like_the_raw_that_they_were_cut_from(seconds):
    raw = untidy()
    corrected = ncsde.separate_sources(raw).apply(raw)
    before, after = (mne.make_fixed_length_epochs(r, seconds) for r in (raw, corrected))
    error = decibels(ncsde.fit_ncsde(before, **CORRECT), ncsde.fit_ncsde(after))
    assert np.sqrt(np.mean(error**2)) < 0.4


def test_the_windows_of_a_raw_are_corrected_across_their_borders_but_not_a_join():
    clean = brain()
    course = pulses(clean, np.arange(4, 88, 4), 0.08) * (TIMES < 60)
    raw = plus(clean, 2e-4 * near(clean, ["Fp1", "Fp2"], 0.03) * course)
    raw.set_annotations(mne.Annotations(60, 0, "BAD boundary"))
    corrected = ncsde.separate_sources(raw).apply(raw)
    assert_array_equal(*(r.get_data(start=60 * SFREQ) for r in (corrected, raw)))
    ours = ncsde.fit_ncsde_epochs(raw, duration=2, **CORRECT)
    right = ncsde.fit_ncsde_epochs(corrected, duration=2)
    assert_allclose(ours.band_power(1, 8), right.band_power(1, 8), 1e-3)
