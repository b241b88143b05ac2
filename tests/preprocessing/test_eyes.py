"""Blinks go on any cap, large brain waves stay, and movements are cut."""

import warnings

import mne
import numpy as np
import pytest
from head import CORRECT, N_TIMES, SFREQ, TIMES, blinks, brain, noise
from helpers import named, near, plus, pulses
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.cleaning import artifacts, eye_seeds, eyes
from mne_ncsde._preprocessing.cleaning.traces import SlowTraces

pytestmark = pytest.mark.filterwarnings("ignore:Muscle is not subtracted")
CHAINS = ["Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2"]


def bipolar(raw):
    pairs = [pair for c in CHAINS for pair in zip(c.split(), c.split()[1:])]
    data = np.vstack([raw.get_data(a) - raw.get_data(b) for a, b in pairs])
    info = mne.create_info(list(map("-".join, pairs)), raw.info["sfreq"], "eeg")
    return mne.io.RawArray(data, info)


def with_eog(raw):
    raw.pick(["Fz", "FC1", "FC2", "C3", "Cz", "C4", "Pz", "Fp1"])
    return raw.set_channel_types({"Fp1": "eog"})


def picked(names):
    return lambda raw: raw.pick(names.split())


def unnamed(raw):
    return named(raw, [f"x{row}" for row in range(len(raw.ch_names))])


# The first channel of each is one that blinks spoil.
CAPS = {
    "whole": lambda raw: raw.pick(["Fp1", *sorted(set(raw.ch_names) - {"Fp1"})]),
    "average": lambda raw: CAPS["whole"](raw).set_eeg_reference(),
    "laplacian": lambda raw: mne.preprocessing.compute_current_source_density(
        CAPS["whole"](raw), (0, 0, 0.04, 0.095)
    ),
    "bipolar": bipolar,
    "eog": with_eog,
    "eight": picked("Fp1 Fp2 C3 C4 P7 P8 O1 O2"),
    "four": picked("AF3 AF4 T7 T8"),
    "unnamed": lambda raw: unnamed(CAPS["whole"](raw)),
}


def fitted(inst, artifacts="correct"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Some blinks")
        fit = ncsde.fit_ncsde(inst, artifacts=artifacts)
    return fit, any("Some blinks" in str(warning.message) for warning in caught)


def excess(measured, right, band=(1, 4), name=None):
    name = name or right.ch_names[0]
    powers = [fit.pick(name).band_power(*band)[0] for fit in (measured, right)]
    return 10 * np.log10(powers[0] / powers[1])


def with_tails(course, seconds=0.3):
    """Pass it through an amplifier with this time constant."""
    high_pass = signal.butter(1, 1 / (2 * np.pi * seconds), "high", fs=SFREQ)
    return signal.lfilter(*high_pass, course)


@pytest.fixture(scope="module")
def clean():
    return brain()


@pytest.mark.parametrize("cap", CAPS)
@settings(max_examples=4)
@given(st.integers(0, 999), st.integers(5, 35), st.booleans())
def test_blinks_are_subtracted_on_any_cap(cap, seed, per_minute, has_tails):
    clean = brain(seed)
    added = 0.6 * blinks(clean, per_minute)
    dirty = plus(clean, with_tails(added) if has_tails else added)
    measured = fitted(CAPS[cap](dirty))[0]
    assert -3.5 < excess(measured, ncsde.fit_ncsde(CAPS[cap](clean))) < 1.5
    assert np.median(measured.seconds_used) > 88


@pytest.mark.parametrize(
    ("name", "without", "cap", "subject", "run"),
    [
        ("_TAIL_HEIGHT", 9, "eight", 8, 1),
        ("_MAX_BLINK_COMPONENTS", 1, "laplacian", 3, 2),
    ],
)
def test_what_real_blinks_need(
    recordings, monkeypatch, name, without, cap, subject, run
):
    raw = CAPS[cap](ncsde.datasets.load_movements(subject, run, path=recordings))
    ours = fitted(raw)[0]
    monkeypatch.setattr(eyes, name, without)
    assert excess(fitted(raw)[0], ours) > 2


def test_small_blinks_in_noisy_eeg_need_the_sharpened_lead(recordings, monkeypatch):
    raw = ncsde.datasets.load_resting(4, path=recordings)
    course = pulses(raw, np.arange(1, 59, 1.5))
    dirty = plus(raw, 7.5e-5 * near(raw, ["Fpz"], 0.05) * course)
    assert "eyes" in fitted(dirty)[0].sources.kinds
    monkeypatch.setattr(eye_seeds, "_sharpened", lambda _, weights: weights)
    assert "eyes" not in fitted(dirty)[0].sources.kinds


def test_downward_blinks_and_a_flat_eog(clean):
    dirty = plus(
        clean,
        -2e-4
        * near(clean, ["Fp1", "Fp2"], 0.03)
        * pulses(clean, np.arange(2, 88, 3.1), 0.07),
    )
    eog = mne.io.RawArray(
        np.zeros((1, N_TIMES)), mne.create_info(["EOG"], SFREQ, "eog")
    )
    dirty.add_channels([eog], force_update_info=True)
    assert abs(excess(ncsde.fit_ncsde(dirty, **CORRECT), ncsde.fit_ncsde(clean))) < 1


def test_samples_between_blinks_are_untouched(clean):
    dirty = plus(
        clean,
        2e-4 * near(clean, ["Fp1", "Fp2"], 0.03) * pulses(clean, [10, 30, 50, 70]),
    )
    cleaned = ncsde.separate_sources(dirty).apply(dirty).get_data()
    is_far = abs(TIMES % 20 - 10) > 1.5
    assert np.mean(cleaned[0, is_far] == dirty.get_data()[0, is_far]) > 0.95
    assert abs(cleaned - clean.get_data()).max() < 2e-5


def test_turned_positions_are_reported_and_the_names_decide(clean):
    dirty = plus(clean, blinks(clean))
    for channel in dirty.info["chs"]:
        channel["loc"][:2] = channel["loc"][1], -channel["loc"][0]
    with pytest.warns(RuntimeWarning, match="positions contradict their names"):
        measured = ncsde.fit_ncsde(dirty, **CORRECT)
    assert abs(excess(measured, ncsde.fit_ncsde(clean))) < 1


def test_blinks_that_stay_are_reported(clean, monkeypatch):
    dirty = plus(clean, blinks(clean))
    assert not fitted(dirty)[1]
    monkeypatch.setattr(eyes, "_MIN_EIGENVALUE", np.inf)
    assert fitted(dirty)[1] and fitted(dirty, "reject")[1]


def intermittent_delta(raw):
    bursts = np.sin(2 * np.pi * TIMES / 11).clip(0.8) - 0.8
    return (
        8e-4
        * near(raw, ["Fp1", "Fp2"], 0.06)
        * bursts
        * np.sin(2 * np.pi * 2.2 * TIMES)
    )


def k_complexes(raw):
    onsets = np.arange(3, 88, 7.0)
    course = 0.6 * pulses(raw, onsets + 0.5, 0.3) - pulses(raw, onsets, 0.2)
    return 1.5e-4 * near(raw, ["Fz", "AF3", "AF4"], 0.08) * course


def burst_suppression(raw):
    return (
        8 * raw.get_data() * signal.convolve(TIMES % 9 < 2, np.hanning(32) / 16, "same")
    )


def seizure(raw):
    spikes = np.exp(12 * (np.cos(2 * np.pi * (3 + TIMES / 60) * TIMES) - 1))
    during = (TIMES > 55) & (TIMES < 85)
    return -1.5e-4 * near(raw, ["T7", "C3"], 0.08) * (spikes - spikes.mean()) * during


def focal_delta(raw):
    course = noise(np.random.default_rng(1), 1, lambda f: 900.0 * (abs(f - 2.5) < 1.5))
    return near(raw, ["C4"], 0.03) * course * (TIMES % 10 < 2)


@pytest.mark.parametrize("cap", ["whole", "average", "bipolar", "eight", "unnamed"])
@pytest.mark.parametrize(
    "activity",
    [intermittent_delta, k_complexes, burst_suppression, seizure, focal_delta],
)
def test_large_brain_activity_is_neither_eyes_nor_movement(clean, cap, activity):
    raw = CAPS[cap](plus(clean, activity(clean)))
    measured, right = fitted(raw)[0], ncsde.fit_ncsde(raw)
    assert "eyes" not in measured.sources.kinds
    change = measured.band_power(1, 12) / right.pick(measured.ch_names).band_power(
        1, 12
    )
    assert abs(10 * np.log10(change)).max() < 0.5


def movements(rng, n_channels):
    swings = np.zeros((n_channels, N_TIMES))
    for start in SFREQ * rng.choice(np.arange(2, 86, 4), 9, replace=False):
        courses = noise(rng, 3, lambda f: 1.0 * (abs(f - 2) < 1.6))[:, : 2 * SFREQ]
        burst = (
            (rng.normal(size=(n_channels, 3)) + [1, 0, 0]) @ courses * np.hanning(256)
        )
        swings[:, start : start + 2 * SFREQ] = 1.2e-4 * burst / abs(burst).max(1).mean()
    return swings


@pytest.mark.filterwarnings("ignore:Cleaning took")
@pytest.mark.parametrize("artifacts", ["correct", "reject"])
@settings(max_examples=8)
@given(seed=st.integers(0, 999))
def test_movements_of_the_head_are_cut(clean, artifacts, seed):
    dirty = plus(clean, blinks(clean, 10), movements(np.random.default_rng(seed), 32))
    measured = fitted(dirty, artifacts)[0]
    assert 12 < measured.seconds_dropped["movement"].max() < 25
    assert abs(excess(measured, ncsde.fit_ncsde(clean), name="Pz")) < 1


@pytest.mark.parametrize(
    ("smooth", "rough", "focal", "is_movement"),
    [(0, 6, 0, True), (6, 0, 0, False), (4, 0, 60, False)],
)
def test_a_movement_is_both_rough_and_widespread(smooth, rough, focal, is_movement):
    rng = np.random.default_rng(0)
    mixing = np.exp(-abs(np.arange(20)[:, None] - np.arange(20)) / 3) / 2
    values = mixing @ rng.normal(size=(20, 1200))
    values[:, 600:648] += smooth * mixing @ rng.normal(size=(20, 48))
    values[:, 600:648] += rough * rng.normal(size=(20, 48))
    values[7, 600:648] += focal * rng.normal(size=48)
    traces = SlowTraces(values, np.ones(values.shape, bool), np.zeros(1200, int))
    marked = artifacts.find_movements(traces, np.zeros(20))
    assert marked[100:108].all() == is_movement == marked.any()


def test_a_recording_without_artifacts_is_not_changed(clean):
    measured = ncsde.fit_ncsde(clean, **CORRECT)
    assert_array_equal(
        ncsde.separate_sources(clean).apply(clean).get_data(), clean.get_data()
    )
    assert measured.removed["eyes"]["delta"] == 0


def test_frontal_delta_is_suspect_only_with_blinks(clean):
    blinking, slow = (
        plus(clean, added) for added in (blinks(clean), intermittent_delta(clean))
    )
    assert "eyes" in ncsde.cluster_channels(blinking, 3).suspect.values()
    assert "eyes" not in ncsde.cluster_channels(slow, 3).suspect.values()


@settings(max_examples=15)
@given(
    st.sampled_from([1, 2, 3, 7]),
    st.integers(20, 45),
    st.floats(0.6, 1),
    st.sampled_from(["correct", "reject"]),
)
@pytest.mark.slow
def test_blinks_in_real_eeg_go(recordings, subject, per_minute, size, artifacts):
    raw = ncsde.datasets.load_resting(subject, path=recordings)
    before, warned = fitted(raw, artifacts)
    assert not warned
    gaps = np.random.default_rng(subject).uniform(0.6, 1.4, 150) * 60 / per_minute
    added = size * 1.5e-4 * near(raw, ["Fpz"], 0.05) * pulses(raw, gaps.cumsum())
    after = fitted(plus(raw, added), artifacts)[0]
    assert excess(after, before, name="Fp1") < 2.5


@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize("subject", [3, 8])
def test_real_blinks_on_any_cap(recordings, cap, subject):
    """These two blink often, and their amplifiers give each blink a long tail."""
    raw = CAPS[cap](ncsde.datasets.load_movements(subject, path=recordings))
    lost = -excess(fitted(raw)[0], ncsde.fit_ncsde(raw))
    assert lost > (5 if cap in ("eog", "laplacian") else 10)


@pytest.mark.parametrize("gain", [1 / 20, 1e6])
def test_the_gain_of_an_eog_changes_nothing(recordings, gain):
    raw = with_eog(ncsde.datasets.load_movements(3, path=recordings))
    scaled = raw.copy().apply_function(lambda x: gain * x, "eog")
    assert "eyes" in fitted(scaled)[0].sources.kinds
    assert abs(excess(fitted(scaled)[0], fitted(raw)[0])) < 0.05


@settings(max_examples=6)
@given(
    st.sampled_from(["P7", "Cz", "Fp2", "O1"]),
    st.integers(5, 30),
    st.sampled_from([None, ["Pz"]]),
)
def test_a_fault_in_one_channel_lets_no_blink_through(name, onset, reference):
    clean = brain()
    dirty = plus(clean, blinks(clean))
    broken = dirty.copy()
    broken.annotations.append(onset, 20, "BAD_electrode", ch_names=[[name]])
    options = dict(artifacts="reject", reference=reference)
    whole, partial = (ncsde.fit_ncsde(raw, **options) for raw in (dirty, broken))
    assert abs(excess(partial, whole, name="Fp1")) < 0.7
    lost = [fit.pick("Fp1").seconds_dropped["eyes"] for fit in (partial, whole)]
    assert lost[0] == pytest.approx(lost[1], rel=0.2)
