"""Eyes, muscle and loose channels go; rhythms and slow waves stay."""

import mne
import numpy as np
import pytest
from helpers import (
    BLINK_TIMES,
    blinks,
    fit_clean,
    muscle,
    named,
    near,
    plus,
    pulses,
    with_data,
)
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde
from mne_ncsde._preprocessing import removal

REJECT = {"artifacts": "reject"}


def lost(inst, why, **options):
    periodogram = ncsde.compute_periodogram(inst, **REJECT, **options)
    return periodogram.seconds_dropped.get(why, 0 * periodogram.seconds_used)


@pytest.mark.parametrize("as_epochs", [False, True])
def test_blinks_and_bursts_give_the_clean_spectra(raw, truth, as_epochs):
    spoiled = plus(raw, blinks(raw), muscle(raw, raw.times % 9 < 1))
    inst = mne.make_fixed_length_epochs(spoiled, 3) if as_epochs else spoiled
    spectrum = fit_clean(inst, truth, tolerance=0.2, **REJECT)
    assert_allclose(spectrum.seconds_used + sum(spectrum.seconds_dropped.values()), 60)
    assert spectrum.seconds_used.min() > 25
    by_muscle = dict(zip(spectrum.ch_names, spectrum.seconds_dropped["muscle"]))
    assert by_muscle["T7"] > 4 > by_muscle["Pz"]


def test_clean_data_are_kept(raw):
    assert ncsde.fit_ncsde(raw, **REJECT).seconds_used.mean() > 58.5


def test_the_fringe_of_a_burst_is_cut_too(raw):
    active, data = raw.times % 10 < 2, raw.get_data()
    data[3, active] *= 4
    data[8, active] *= 1.5
    seconds = lost(with_data(raw, data), "muscle")
    assert seconds[8] > 9
    assert np.median(seconds) < 2


def test_a_filter_that_leaves_few_fast_frequencies_raises_no_alarms(raw):
    assert lost(raw.filter(None, 30, h_trans_bandwidth=5), "muscle").mean() < 2


@pytest.mark.parametrize("channels", ["Fp1 Fp2 C3 C4 O1 O2", "Fp1 Cz", None])
@pytest.mark.parametrize("placed", [True, False])
def test_few_channels_with_or_without_positions(raw, channels, placed):
    inst = plus(raw, blinks(raw)).pick(channels and channels.split())
    if not placed:
        inst = named(inst, [f"E{i}" for i in range(len(inst.ch_names))])
    marks = ncsde.compute_periodogram(inst, **REJECT).annotations
    marks = marks[marks.description == "BAD_eyes"]
    since = BLINK_TIMES[:, None] - marks.onset
    assert ((since > 0.1) & (since < marks.duration - 0.1)).any(1).all()
    assert marks.duration.sum() < 28


def test_the_whole_cap_is_drawn_on_whatever_is_picked(raw):
    assert lost(plus(raw, blinks(raw)), "eyes", picks=["Cz", "Pz"]).min() > 10


@pytest.mark.parametrize("typed", [True, False])
def test_an_eog_channel_serves_where_no_sensor_is_near_the_eyes(raw, typed):
    inst = plus(raw, blinks(raw)).pick(["Fp1", "CP1", "CP2", "P3", "P4", "O1", "O2"])
    with pytest.warns(RuntimeWarning, match="No good channel lies near the eyes"):
        assert lost(inst.copy().drop_channels("Fp1"), "eyes").max() == 0
    inst.rename_channels({"Fp1": "VEOG"})
    if typed:
        inst.set_channel_types({"VEOG": "eog"})
    assert lost(inst, "eyes").min() > 10


def test_far_from_the_eyes_a_pulse_is_signal(raw):
    inst = plus(raw, 2e-4 * near(raw, ["FC1", "FC2"], 0.04) * pulses(raw, BLINK_TIMES))
    assert lost(inst, "eyes").max() == 0


def test_hum_that_comes_and_goes_is_no_muscle(raw):
    envelope = np.sin(np.pi * raw.times / 10) ** 8
    hum = 3e-4 * envelope * np.sin(2 * np.pi * 50.2 * raw.times)
    assert lost(plus(raw, hum), "muscle").mean() < 1


def test_a_glance_to_the_side(raw):
    course = np.abs(raw.times % 10 - 5) < 0.3
    sides = near(raw, ["F7"], 0.03) - near(raw, ["F8"], 0.03)
    assert lost(plus(raw, 1e-4 * sides * course), "eyes").min() > 3


def test_slow_waves_and_bursts_of_alpha_or_beta_are_signal(raw):
    forward = np.array([channel["loc"][1] for channel in raw.info["chs"]])
    gain = 0.3 + 0.7 * (forward - forward.min()) / np.ptp(forward)
    waves = 1.5e-4 * gain[:, None] * np.sin(2 * np.pi * raw.times) * (raw.times % 8 < 2)
    envelope = 5e-5 * near(raw, ["Oz", "C3"], 0.05) * np.sin(0.4 * raw.times) ** 20
    bursts = envelope * (
        np.sin(20 * np.pi * raw.times) + np.sin(42 * np.pi * raw.times)
    )
    spectrum = ncsde.fit_ncsde(plus(raw, waves, bursts), **REJECT)
    assert spectrum.seconds_used.mean() > 56


def test_channels_that_follow_no_neighbour_or_are_wild():
    raw, _ = ncsde.simulation.simulate_raw(blend=0.5, rng=0)
    data = raw.get_data()
    data[10] = data[10, ::-1].copy()
    data[20] *= 6
    assert not ncsde.select_good_channels(with_data(raw, data)).dropped
    dropped = ncsde.select_good_channels(with_data(raw, data), **REJECT).dropped
    assert dropped == {
        raw.ch_names[10]: "follows no neighbour",
        raw.ch_names[20]: "noisy",
    }


def test_where_no_channel_follows_another_none_is_blamed(raw):
    noise = np.random.default_rng(0).normal(0, 1e-5, (32, 15000))
    noise[1:20] += 0.6 * noise[0]
    assert not ncsde.select_good_channels(with_data(raw, noise), **REJECT).dropped


@pytest.mark.parametrize("date", [None, 1e9])
def test_the_annotations_repeat_the_rejection(raw, date):
    spoiled = plus(raw, blinks(raw), muscle(raw, raw.times % 9 < 1))
    spoiled.set_meas_date(date).crop(5)
    measured = ncsde.compute_periodogram(spoiled, **REJECT)
    again = ncsde.compute_periodogram(
        spoiled.copy().set_annotations(measured.annotations)
    )
    assert_allclose(again.seconds_used, measured.seconds_used, atol=4)
    assert_allclose(again.get_data().sum(1), measured.get_data().sum(1), 0.15)
    assert_array_equal(spoiled.annotations.onset, [])


def test_too_little_clean_data(raw, monkeypatch):
    def nearly_everything(power, clean, spans):
        return clean & (np.arange(clean.shape[1]) > 36)

    monkeypatch.setattr(removal, "find_muscle_bursts", nearly_everything)
    with pytest.raises(ValueError, match="leaves 9.2 s of 60.*artifacts='correct'"):
        ncsde.fit_ncsde(raw, **REJECT)


def test_depth_electrodes_are_refused(raw):
    raw.set_channel_types(dict.fromkeys(raw.ch_names, "seeg"))
    with pytest.raises(ValueError, match="for scalp EEG and MEG"):
        ncsde.fit_ncsde(raw, **REJECT)


def test_the_unit_does_not_matter(raw):
    spoiled = plus(raw, muscle(raw, raw.times % 9 < 1))
    meg = mne.io.RawArray(1e-8 * spoiled.get_data(), mne.create_info(32, 250, "mag"))
    assert_allclose(lost(meg, "muscle"), lost(spoiled, "muscle"), atol=1)


def test_real_blinks_and_a_loose_electrode(recordings):
    raw = ncsde.datasets.load_resting(4, "open", path=recordings)
    kept, cut = ncsde.fit_ncsde(raw), ncsde.fit_ncsde(raw, **REJECT)
    assert "FT8" in cut.dropped
    ratios = [
        np.divide(*fit.pick(["Fpz", "Cz"]).band_power(1, 4)) for fit in (kept, cut)
    ]
    assert ratios[0] > 6 > 2 > ratios[1]
