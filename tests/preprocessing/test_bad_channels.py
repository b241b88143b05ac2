"""Unfit channels are left out with their reason, and no others."""

import mne
import numpy as np
import pytest
from helpers import fit_clean, named, with_data
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.cleaning.bad_channels import amplitude_outliers

NOISE = np.random.default_rng(0).standard_normal((32, 15000))


def test_each_broken_channel_has_its_reason(raw, truth):
    data = raw.get_data()
    data[1], data[2], data[3], data[4] = 0, 0.2, np.nan, 2e-3 * NOISE[0]
    data[5] = data[5].clip(-5e-6, 5e-6)
    data[6] *= 1e-4
    broken = with_data(raw, data)
    broken.info["bads"] = [raw.ch_names[7]]
    reasons = "flat", "flat", "non-finite", "noisy", "railed", "flat", "marked bad"
    expected = dict(zip(raw.ch_names[1:], reasons))
    selection = ncsde.select_good_channels(broken)
    assert selection.dropped == expected
    assert selection.ch_names == raw.ch_names[:1] + raw.ch_names[8:]
    assert fit_clean(broken, truth, expected).dropped == expected
    assert broken.info["bads"] == [raw.ch_names[7]]
    assert_array_equal(broken.get_data(), data)


@pytest.mark.parametrize("value", [0, 1e-6, np.nan])
def test_a_channel_that_is_dead_half_the_time_keeps_its_other_half(raw, truth, value):
    data = raw.get_data()
    data[5].reshape(4, -1)[1::2] = value
    spectrum = fit_clean(with_data(raw, data), truth)
    assert spectrum.seconds_used[5] == pytest.approx(29, abs=1.1)


@pytest.mark.parametrize("level", [0, 1e-3])
def test_most_of_the_cap_unplugged(raw, truth, level):
    data = raw.get_data()
    data[8:] = level * NOISE[8:]
    with pytest.warns(RuntimeWarning, match="24 of 32 channels.*plugged in"):
        fit_clean(with_data(raw, data), truth, raw.ch_names[8:], tolerance=0.2)


def test_a_flat_reference(raw):
    assert ncsde.fit_ncsde(raw.set_eeg_reference(["Cz"])).dropped == {"Cz": "flat"}


def test_duplicates_are_named(raw, truth):
    data = raw.get_data()
    data[1] = data[0]
    with pytest.warns(RuntimeWarning, match="duplicates: Fp1 = AF3"):
        fit_clean(with_data(raw, data), truth, tolerance=0.3)


def test_signals_that_only_peak_alike_are_no_duplicates(raw):
    data = raw.get_data()
    data[1] = data[0].reshape(-1, 2)[:, ::-1].ravel()  # each pair of samples swapped
    data[:2, ::25] = 1.1 * data[0].max() + 1e-7 * np.cos(np.arange(600))
    spectrum = ncsde.fit_ncsde(with_data(raw, data), reject=None)
    assert {"Fp1", "AF3"} <= set(spectrum.ch_names)


def test_other_signals_typed_as_eeg(raw):
    others = [
        "ECG",
        "EOG left",
        "EMG chin",
        "Resp",
        "SpO2",
        "POL $A1",
        "Status",
        "AccX",
    ]
    kept = ["Fp1", "C3", "E1", "O2", "A1", "T3"]
    selection = ncsde.select_good_channels(named(raw, kept + others))
    assert selection.ch_names == kept
    assert set(selection.dropped.values()) == {"not EEG, by its name"}
    assert ncsde.select_good_channels(named(raw, others), ["ECG"]).ch_names == ["ECG"]


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, ["Fp1", "F7", "F3"]),
        ({"exclude": []}, ["Fp1", "AF3", "F7", "F3"]),
        ({"exclude": ["F7"]}, ["Fp1", "AF3", "F3"]),
        ({"picks": ["F3", "AF3"]}, ["AF3", "F3"]),
        ({"picks": [0, 2]}, ["Fp1", "F7"]),
        ({"picks": slice(2, 4)}, ["F7", "F3"]),
        ({"picks": "eeg"}, ["Fp1", "F7", "F3"]),
        ({"picks": "eog"}, ["FC1"]),
    ],
)
def test_picks_and_exclude(raw, options, kept):
    raw.pick(range(5)).set_channel_types({"FC1": "eog"}).info["bads"] = ["AF3"]
    assert ncsde.fit_ncsde(raw, **options).ch_names == kept


@pytest.mark.parametrize(
    ("kind", "scale", "unit"),
    [
        ("mag", 1e-8, "T²"),
        ("grad", 1e-6, "(T/m)²"),
        ("seeg", 5, "V²"),
        ("ecog", 5, "V²"),
    ],
)
def test_other_types_work_alone(raw, spectrum, kind, scale, unit):
    info = mne.create_info(raw.ch_names, 250, kind)
    scaled_fit = ncsde.fit_ncsde(mne.io.RawArray(scale * raw.get_data(), info))
    assert_allclose(scaled_fit.get_data(), scale**2 * spectrum.get_data(), 1e-6)
    assert scaled_fit.power_unit == unit


@pytest.mark.parametrize("picks", [None, "meg", [0, 1]])
def test_units_are_never_pooled(raw, picks):
    info = mne.create_info(32, 250, ["mag", "grad"] * 16)
    with pytest.raises(ValueError, match=r"several types \(grad, mag\).*picks="):
        ncsde.fit_ncsde(mne.io.RawArray(1e-7 * raw.get_data(), info), picks=picks)


def test_microvolts_stored_as_volts_warn(raw):
    with pytest.warns(RuntimeWarning, match="cannot be volts"):
        ncsde.fit_ncsde(with_data(raw, 1e6 * raw.get_data()))


@pytest.mark.parametrize("n_channels", [1, 2, 3])
def test_very_few_channels(raw, truth, n_channels):
    spectrum = fit_clean(raw.pick(range(n_channels)), truth, tolerance=0.2)
    assert 1 <= ncsde.cluster_channels(spectrum).n_clusters <= n_channels


def test_no_usable_channel(raw):
    with pytest.raises(ValueError, match=r"No usable channel is left \(32 flat\)"):
        ncsde.fit_ncsde(with_data(raw, np.zeros((32, 2000))))


def test_a_floating_input_that_holds_little_but_mains(raw):
    data = raw.get_data()
    data[4] += 3e-3 * np.sin(2 * np.pi * 100 * raw.times)
    assert ncsde.select_good_channels(with_data(raw, data)).dropped == {"FC1": "noisy"}


def test_white_noise_is_dropped_sooner_than_a_loud_brain(raw):
    data = raw.get_data()
    data[4] *= 7
    data[5] = 1.1e-4 * NOISE[0]
    assert ncsde.select_good_channels(with_data(raw, data)).dropped == {"FC5": "noisy"}


def test_a_channel_whose_clean_time_is_all_scraps(raw):
    data = raw.get_data()
    data[4, 2000::125] = np.nan
    data[4, 700:2000] = np.nan
    dropped = ncsde.select_good_channels(with_data(raw, data)).dropped
    assert dropped == {"FC1": "too little unbroken data"}


@pytest.mark.parametrize(
    "name",
    ["HEO", "VEOU", "IEOG", "EMGleft", "LeftEOG", "Ergo-Left", "Audio", "EXG3", "LOC"],
)
def test_more_names_of_other_signals(raw, name):
    selection = ncsde.select_good_channels(named(raw, ["Fz", "Cz", "Pz", name]))
    assert list(selection.dropped) == [name]


def test_depth_contacts_are_not_other_signals(raw):
    names = [f"{shaft}{i}" for shaft in ("LOC", "ACC", "HR") for i in range(1, 7)]
    assert not ncsde.select_good_channels(named(raw, names)).dropped


def test_reference_sensors_are_not_meg(raw):
    info = mne.create_info(32, 250, ["ref_meg"] * 4 + ["mag"] * 28)
    spectrum = ncsde.fit_ncsde(
        mne.io.RawArray(1e-8 * raw.get_data(), info), picks="meg"
    )
    assert len(spectrum.ch_names) == 28
    assert set(spectrum.periodogram.not_picked.values()) == {"ref_meg"}


def test_the_one_sound_channel_among_two_that_are_far_too_loud():
    amplitudes = np.array([1e13, 1e4, 1e-5])
    power = np.outer(amplitudes**2, np.ones(30))
    outliers = amplitude_outliers(power, amplitudes, noisy=True, flat=True)
    assert outliers == {0: "noisy", 1: "noisy"}
