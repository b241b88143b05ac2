"""How the cleaning rules bear on each other."""

import mne
import numpy as np
import pytest
from helpers import blinks, muscle, plus, with_data
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.cleaning.artifacts import find_muscle_bursts


def test_muscle_does_not_bar_a_channel_from_the_reference(raw):
    bursting = plus(raw, muscle(raw, raw.times % 6 < 1.5))
    fit = ncsde.fit_ncsde(bursting, artifacts="reject", reference="average")
    assert "too faulty to enter the reference" not in fit.dropped.values()
    assert fit.seconds_dropped["muscle"].max() > 12


def test_a_projector_is_applied_once_under_a_new_reference(raw):
    projected = raw.copy().set_eeg_reference(projection=True)
    measured = ncsde.compute_periodogram(projected, proj=True, reference=["Cz"])
    right = ncsde.compute_periodogram(raw, reference=["Cz"])
    assert_allclose(measured.get_data(), right.get_data(), rtol=1e-6)


def test_a_projector_still_applies_under_a_new_reference(raw):
    raw.add_proj(mne.compute_proj_raw(raw, n_eeg=2))
    measured = ncsde.compute_periodogram(raw, proj=True, reference="average")
    data = raw.copy().apply_proj().get_data()
    expected = ncsde.compute_periodogram(with_data(raw.del_proj(), data - data.mean(0)))
    assert_allclose(measured.get_data(), expected.get_data(), 1e-6)


def test_offsets_between_epochs_are_no_eye_movements(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    data = epochs.get_data(copy=True)
    frontal = [raw.ch_names.index(name) for name in ("Fp1", "Fp2", "AF3", "AF4")]
    data[::5, frontal] += 5e-4
    fit = ncsde.fit_ncsde(mne.EpochsArray(data, epochs.info), artifacts="reject")
    assert fit.seconds_used.min() > 55


def test_a_burst_is_found_beside_missing_samples():
    power = np.ones((2, 200), np.float32)
    clean = np.ones(power.shape, bool)
    power[0, 101] = 30
    clean[0, [100, 102]] = False
    assert find_muscle_bursts(power, clean, np.zeros(power.shape[1], int))[0, 101]


@pytest.mark.filterwarnings("ignore:.*blink")
def test_a_short_recording_may_lose_some_time(raw):
    short = plus(raw, blinks(raw)).crop(0, 9)
    assert 3 < ncsde.fit_ncsde(short, artifacts="reject").seconds_used.max() < 9


def test_a_gain_does_not_change_what_is_rejected(raw):
    dirty = plus(raw, blinks(raw), muscle(raw, raw.times % 10 < 1))
    louder = with_data(dirty, 7 * dirty.get_data())
    used = [
        ncsde.fit_ncsde(x, artifacts="reject").seconds_used for x in (dirty, louder)
    ]
    assert_allclose(*used)


def test_a_projector_spreads_no_bad_span(raw):
    data = raw.get_data()
    data[4, 2500:3750] += 2e-4 * np.sin(2 * np.pi * 25 * raw.times[:1250])
    bad = mne.Annotations([10], [5], ["BAD"], ch_names=[[raw.ch_names[4]]])
    both = [x.set_annotations(bad) for x in (with_data(raw, data), raw)]
    both = [x.set_eeg_reference(projection=True) for x in both]
    assert_allclose(*(ncsde.compute_periodogram(x, proj=True).get_data() for x in both))


@pytest.mark.parametrize("exclude", ["bads", ["T7", "T8"]])
@pytest.mark.parametrize("recorded_against", [[], ["T7"]])
def test_linked_ears_equal_mnes(raw, recorded_against, exclude):
    ears = ["T7", "T8"]
    raw.set_eeg_reference(recorded_against)
    measured = ncsde.fit_ncsde(raw, reference=ears, exclude=exclude).pick(["Cz", "C4"])
    right = ncsde.compute_periodogram(raw.set_eeg_reference(ears), picks=["Cz", "C4"])
    assert_allclose(measured.periodogram.get_data()[::-1], right.get_data(), rtol=1e-6)
