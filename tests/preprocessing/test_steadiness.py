"""A small change in the data changes the corrected spectra little."""

import numpy as np
import pytest
from head import CORRECT, blinks, brain, decibels, muscles, noise
from helpers import near, plus, pulses, with_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._model import unmixing
from mne_ncsde._preprocessing.cleaning import artifacts, eyes, source_kinds
from mne_ncsde._preprocessing.cleaning.traces import SlowTraces

pytestmark = pytest.mark.filterwarnings("ignore:Some blinks")
NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
TEN_TWENTY = NAMES.split()


@pytest.fixture(scope="module")
def clean():
    return brain().pick(TEN_TWENTY)


@pytest.fixture(scope="module")
def dirty(clean):
    return plus(clean, blinks(clean), muscles(clean))


@settings(max_examples=6)
@given(
    st.sampled_from(["average", "csd", ["P7", "P8"]]),
    st.sampled_from(["average", ["O1", "Fz"]]),
    st.permutations(TEN_TWENTY),
    st.sampled_from([1, 7]),
)
def test_the_recorded_reference_order_and_gain(dirty, wanted, recorded, order, gain):
    changed = with_data(dirty, gain * dirty.get_data()).set_eeg_reference(recorded)
    a, b = (
        ncsde.compute_periodogram(raw, reference=wanted, **CORRECT)
        for raw in (dirty, changed.reorder_channels(order))
    )
    rows = [order.index(name) for name in TEN_TWENTY]
    assert_allclose(b.get_data()[rows], gain**2 * a.get_data(), 0.02)


@pytest.mark.parametrize("bads", [[], ["F3"]])
def test_reference_free_sources_also_correct_the_common_mode(
    dirty, clean, bads, tmp_path
):
    ncsde.separate_sources(dirty, reference="average").save(tmp_path / "a-ncsde.h5")
    later = dirty.copy()
    later.info["bads"] = bads
    applied = ncsde.read_ncsde(tmp_path / "a-ncsde.h5").apply(later)
    error = decibels(ncsde.fit_ncsde(applied), ncsde.fit_ncsde(clean))
    assert np.sqrt(np.mean(error**2)) < 0.7


def removed(raw, name, band):
    measured = ncsde.compute_periodogram(raw, **CORRECT)
    return measured.power_removed[band][measured.ch_names.index(name)]


def assert_fades_in(decibels):
    """They go from next to nothing to much, and no step makes half of that."""
    assert decibels[0] < 0.3 and decibels[-1] > 2.5, decibels
    assert np.diff(decibels).max() < 0.55 * decibels[-1], decibels


def frontal(raw, course):
    return plus(raw, near(raw, ["Fp1", "Fp2"], 0.03) * course)


def test_blinks_fade_in_as_a_second_one_grows(clean):
    first, second = 2e-4 * pulses(clean, [20]), pulses(clean, [60])
    sizes = 1e-6 * np.arange(10, 27, 2)
    raws = [frontal(clean, first + size * second) for size in sizes]
    assert_fades_in([removed(raw, "Fp1", "delta") for raw in raws])


def test_blinks_fade_in_as_waves_narrow(clean):
    widths = np.linspace(0.205, 0.185, 9)[:, None] * np.linspace(0.8, 1.2, 12)
    courses = [
        8e-5 * pulses(clean, np.arange(3, 88, 7.1), np.c_[width]) for width in widths
    ]
    assert_fades_in([removed(frontal(clean, c), "Fp1", "delta") for c in courses])


def test_muscle_fades_in_as_a_source_flattens(clean):
    def with_source(exponent):
        rng = np.random.default_rng(0)
        course = noise(rng, 1, lambda f: 3 * (np.maximum(f, 1) / 20) ** -exponent)
        return plus(clean, near(clean, ["T7"], 0.02) * course)

    raws = map(with_source, np.linspace(1.8, 0, 7))
    assert_fades_in([removed(raw, "T7", "gamma") for raw in raws])


def test_muscles_that_cannot_be_told_apart_are_removed(monkeypatch):
    clean, rng = brain(), np.random.default_rng(0)
    rim = "Fp1 Fp2 F7 F8 T7 T8 P7 P8 O1 O2 FC5 CP6"
    pattern = sum(
        (-1) ** index * near(clean, [name], 0.01)
        for index, name in enumerate(rim.split())
    )
    raw = plus(clean, pattern * noise(rng, 1, lambda f: 0.3 * f**3 / (25**3 + f**3)))
    assert removed(raw, "T7", "gamma") > 3
    monkeypatch.setattr(source_kinds, "_ROUGHNESS", (2, 3))
    assert removed(raw, "T7", "gamma") < 1


@given(st.integers(0, 999), st.floats(0.05, 0.95))
def test_a_doubtful_filter_passes_its_share(seed, share):
    rng = np.random.default_rng(seed)
    covariance, patterns = np.cov(rng.normal(size=(6, 40))), rng.normal(size=(2, 6))
    sure = eyes.Eyes(list("abcdef"), 5 * patterns, covariance, [0], 2)
    weak = eyes._weakened(sure, share)
    assert_allclose(
        weak.patterns.T @ weak.filters, share * sure.patterns.T @ sure.filters
    )


def largest_change(a, b):
    names = [name for name in a.ch_names if name in b.ch_names]
    fits = [ncsde.fit_ncsde(raw, 1, 40, **CORRECT) for raw in (a, b)]
    fits = [
        fit.pick([n for n in names if all(n in f.ch_names for f in fits)])
        for fit in fits
    ]
    bands = (1, 4), (4, 8), (8, 13), (13, 30), (30, 40)
    ratios = [fits[0].band_power(*band) / fits[1].band_power(*band) for band in bands]
    return abs(10 * np.log10(ratios)).max()


def test_real_glances_that_come_with_blinks(recordings, monkeypatch):
    raw = ncsde.datasets.load_resting(8, "open", path=recordings).pick(TEN_TWENTY)
    fewer = raw.crop(0, 60, include_tmax=False).copy().drop_channels("T8")
    assert largest_change(raw, fewer) < 2
    monkeypatch.setattr(eyes, "LIKELY", 2)
    assert largest_change(raw, fewer) > 3


def test_real_weak_components_of_blinks(recordings, monkeypatch):
    raw = ncsde.datasets.load_movements(7, path=recordings).pick(TEN_TWENTY)
    raw.crop(0, 120, include_tmax=False)
    shorter = raw.copy().crop(0, 115)
    ours = largest_change(raw, shorter)
    monkeypatch.setattr(eyes, "_MIN_EIGENVALUE", 4)
    monkeypatch.setattr(eyes, "_EIGENVALUE_FADE", 1.001)
    assert ours < min(2, largest_change(raw, shorter) - 0.5)


def test_few_sources_are_separated_more_exactly(monkeypatch):
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(8, 8))
    spectra = np.exp(0.1 * rng.normal(size=(20, 1, 8)))

    def leakage():
        product = abs(unmixing.diagonalise(mixing * spectra @ mixing.T) @ mixing)
        return 1 - (product.max(1) / np.linalg.norm(product, axis=1)).min()

    ours = leakage()
    monkeypatch.setattr(unmixing, "_MANY_SOURCES", 8)
    assert ours < leakage() / 3


@pytest.mark.parametrize(("size", "is_movement"), [(3, False), (9, True)])
def test_a_huge_swing_need_be_less_rough_to_be_a_movement(size, is_movement):
    rng = np.random.default_rng(0)
    mixing = np.exp(-abs(np.arange(20)[:, None] - np.arange(20)) / 3) / 2
    values = mixing @ rng.normal(size=(20, 2400))
    swing = mixing @ rng.normal(size=(20, 96)) + 0.1 * rng.normal(size=(20, 96))
    values[:, 600:696] = size * swing
    traces = SlowTraces(values, np.ones(values.shape, bool), np.zeros(2400, int))
    assert artifacts.find_movements(traces, np.zeros(20)).any() == is_movement


def test_a_huge_real_pop_is_cut_wherever_the_chunks_begin(recordings, monkeypatch):
    raw = ncsde.datasets.load_resting(5, path=recordings)
    raw.pick(raw.ch_names[1::2])

    def spread():
        raws = (raw.copy().crop(start) for start in (0, 2.3))
        return np.ptp([removed(each, "C1", "delta") for each in raws])

    assert spread() < 1
    monkeypatch.setattr(artifacts, "_POP_STEPS", (4, 4))
    assert spread() > 2
