"""Cleaning keeps discharges, cuts pops, and says how much it took."""

import mne
import numpy as np
import pytest
from head import CORRECT, TIMES, blinks, brain, noise
from helpers import named, near, plus, without_a_source
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._preprocessing import outcome
from mne_ncsde._preprocessing.cleaning import eye_seeds


def clinical(recordings, name):
    folder = without_a_source(recordings / "clinical")
    return mne.io.read_raw(folder / f"{name}.edf", preload=True)


def band_decibels(periodogram, low, high):
    inside = (periodogram.freqs >= low) & (periodogram.freqs < high)
    return 10 * np.log10(periodogram.get_data()[:, inside].sum(1))


@pytest.mark.parametrize("reference", [None, "average", ["Cz"]])
@pytest.mark.parametrize("artifacts", ["correct", "reject"])
def test_power_removed_is_the_difference_from_the_plain_fit(reference, artifacts):
    clean = brain()
    data = plus(clean, blinks(clean)).get_data()
    data[5, 3000] = 1e-2  # a gross fault, which the plain fit cuts too
    raw = mne.io.RawArray(data, clean.info, first_samp=77)
    options = {"reference": reference, "picks": ["O1", "Fp1", "F3"]}
    cleaned = ncsde.compute_periodogram(raw, artifacts=artifacts, **options)
    plain = ncsde.compute_periodogram(raw, **options)
    expected = band_decibels(plain, 4, 8) - band_decibels(cleaned, 4, 8)
    assert_allclose(cleaned.power_removed["theta"], expected, atol=1e-6)
    assert cleaned.power_removed["delta"][cleaned.ch_names.index("Fp1")] > 5
    assert plain.power_removed == {}


def test_power_removed_follows_picks_and_files(tmp_path):
    clean = brain()
    spectrum = ncsde.fit_ncsde(plus(clean, blinks(clean)), **CORRECT)
    spectrum.pick(["Fp2", "Oz"]).save(tmp_path / "a-ncsde.h5")
    read = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    rows = [spectrum.ch_names.index(name) for name in read.ch_names]
    assert_allclose(read.power_removed["delta"], spectrum.power_removed["delta"][rows])


@pytest.mark.parametrize("average", [False, True])
def test_periodic_discharges_are_not_blinks(recordings, monkeypatch, average):
    raw = clinical(recordings, "GPD_sample1")
    if average:
        raw.set_eeg_reference()
    assert ncsde.fit_ncsde(raw, 1, 15, **CORRECT).power_removed["delta"].max() < 1
    monkeypatch.setattr(eye_seeds, "_MAX_BACK_SHARE", np.inf)
    with pytest.warns(RuntimeWarning, match="brain's own"):
        assert ncsde.fit_ncsde(raw, 1, 15, **CORRECT).power_removed["delta"].max() > 10


@pytest.mark.filterwarnings("ignore:Some blinks", "ignore:.*rejected as muscle")
@pytest.mark.parametrize("artifacts", ["correct", "reject"])
def test_a_newborns_bursts_are_not_cut_in_silence(recordings, artifacts):
    with pytest.warns(RuntimeWarning, match="brain's own.*artifacts='keep'"):
        ncsde.fit_ncsde(clinical(recordings, "newborn"), artifacts=artifacts)


def test_what_large_blinks_lose_at_the_back_is_explained(recordings, monkeypatch):
    raw = ncsde.datasets.load_movements(9, path=recordings)
    raw.pick(["Fp1", "Fp2", "F7", "F8", "C3", "Cz", "C4", "P3", "P4", "O1", "O2"])
    ncsde.fit_ncsde(raw, **CORRECT)
    monkeypatch.setattr(outcome, "_POSTERIOR_BLINK_POWER", 0)
    with pytest.warns(RuntimeWarning, match="Cleaning took"):
        ncsde.fit_ncsde(raw, **CORRECT)


@pytest.mark.parametrize("artifacts", ["correct", "reject"])
@settings(max_examples=8)
@given(seed=st.integers(0, 999), average=st.booleans())
def test_pops_are_cut_from_their_channel_alone(artifacts, seed, average):
    rng, clean = np.random.default_rng(seed), brain(seed)
    name = rng.choice(["C3", "P4", "T7", "Oz", "Cz"])
    lags = TIMES - rng.uniform(2, 20, (4, 1)) - [[0], [22], [44], [66]]
    # A rise over a few samples, which the rule for spikes lets pass.
    steps = np.clip(lags / 0.04, 0, 1) * np.exp(-abs(lags) / rng.uniform(0.1, 0.5))
    course = rng.choice([-1, 1], 4) * rng.uniform(1e-4, 1.5e-4, 4) @ steps
    dirty = plus(clean, near(clean, [name], 1e-3) * course)
    if average:
        clean, dirty = clean.copy().set_eeg_reference(), dirty.set_eeg_reference()
    cleaned = ncsde.fit_ncsde(dirty, artifacts=artifacts)
    error = cleaned.band_power(1, 4) / ncsde.fit_ncsde(clean).band_power(1, 4)
    assert abs(10 * np.log10(error)).max() < 1
    popped = np.flatnonzero(cleaned.seconds_dropped["electrode pop"])
    assert [cleaned.ch_names[row] for row in popped] == [name]


def test_the_band_is_the_same_however_a_recording_is_cleaned():
    clean = brain()
    raw = plus(clean, blinks(clean))
    filtered = mne.filter.filter_data(raw.get_data(), raw.info["sfreq"], None, 25)
    raw = mne.io.RawArray(filtered, raw.info)
    with pytest.warns(RuntimeWarning):
        ends = {
            ncsde.compute_periodogram(raw, artifacts=how, reference=ref).freqs[-1]
            for how in ("keep", "reject", "correct")
            for ref in (None, "average")
        }
    assert len(ends) == 1 and ends.pop() < 32


@pytest.mark.filterwarnings("ignore:Some blinks")
@pytest.mark.parametrize("artifacts", ["correct", "reject"])
@settings(max_examples=6)
@given(seed=st.integers(0, 999), reference=st.sampled_from([None, "average"]))
def test_epochs_with_flat_channels_give_no_overflow(artifacts, seed, reference):
    rng, clean = np.random.default_rng(seed), brain()
    data = plus(clean, blinks(clean)).get_data().reshape(32, 30, -1).swapaxes(0, 1)
    for row in rng.choice(32, 3, replace=False):
        data[rng.random(30) < rng.choice([0.05, 0.3, 1]), row] = 0
    epochs = mne.EpochsArray(data, clean.info)
    spectrum = ncsde.fit_ncsde(epochs, artifacts=artifacts, reference=reference)
    assert np.isfinite(spectrum.get_data()).all()


@pytest.mark.filterwarnings("ignore:Ocular and muscle sources cannot be separated")
@pytest.mark.parametrize("artifacts", ["correct", "reject"])
@settings(max_examples=10)
@given(st.integers(0, 999), st.floats(0.4, 4), st.sampled_from([0, np.nan]))
def test_channels_that_are_never_clean_together_give_no_overflow(
    artifacts, seed, seconds, value
):
    raw = brain(seed).crop(0, seconds + 1.5)
    data = raw.get_data()
    for row, times in enumerate(np.array_split(np.arange(raw.n_times), 4)):
        data[8 + row, times] = value
    raw = mne.io.RawArray(data, raw.info)
    assert np.isfinite(ncsde.fit_ncsde(raw, artifacts=artifacts).get_data()).all()


@pytest.fixture(scope="module")
def study():
    """Return a group in which cleaning cuts nothing, some and much, and its warning."""
    pytest.importorskip("pandas")
    raws = {"still": brain(0)}
    for name, size in ("some", 1.2e-5), ("much", 6e-5):
        rng, clean = np.random.default_rng(len(raws)), brain(len(raws))
        swings = noise(rng, 32, lambda f: 1.0 * (abs(f - 2) < 1.6)) * (TIMES % 9 < 2)
        raws[name] = plus(clean, size * swings / swings.std())
    with pytest.warns(RuntimeWarning, match="Cleaning took") as caught:
        return ncsde.fit_ncsde_group(raws, **CORRECT), caught


def test_quality_flags_every_unexplained_loss(study, tmp_path):
    study[0].save(tmp_path / "a-ncsde.h5")
    table = ncsde.read_ncsde(tmp_path / "a-ncsde.h5").quality()
    assert table["reason"].str.contains("cannot explain").tolist() == [
        False,
        True,
        True,
    ]
    removed = [np.median(fit.power_removed["delta"]) for fit in study[0].values()]
    assert_allclose(table["unexplained loss (dB)"], removed, rtol=0.25, atol=0.2)


def test_a_groups_warning_quotes_the_worst_loss(study):
    group, (warning,) = study
    loss = group.quality()["unexplained loss (dB)"].max()
    assert f"worst, 'much', says: Cleaning took {loss:.0f} dB" in str(warning.message)


def test_a_groups_warning_quotes_the_lowest_filter():
    raws = {}
    for edge in 28, 18, 24:
        raw = brain(edge).crop(0, 20)
        raws[edge] = named(raw.filter(None, edge), raw.ch_names)
    with pytest.warns(RuntimeWarning) as caught:
        ncsde.fit_ncsde_group(raws)
    assert "worst, 18, says: The spectra fall off" in str(caught[0].message)
