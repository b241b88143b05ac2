"""Faults in time give the clean answer, and are accounted for."""

import mne
import numpy as np
import pytest
from helpers import fit_clean, logged, with_data
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.recording.chunks import Chunks
from mne_ncsde._preprocessing.recording.source import open_source


def accounted(spectrum):
    return spectrum.seconds_used + sum(spectrum.seconds_dropped.values())


@pytest.mark.parametrize("date", [None, 1e9])
def test_nested_annotations_on_a_cropped_recording(raw, truth, date):
    data = raw.get_data()
    data[:, 5000:8000] *= 4
    marked = with_data(raw, data).set_meas_date(date)
    marks = mne.Annotations([20, 23, 28, 40], [10, 2, 4, 5], [*["bad x"] * 3, "task"])
    marked.set_annotations(marks).crop(7)
    spectrum = fit_clean(marked, truth, tolerance=0.2)
    assert_allclose(spectrum.seconds_used, 41)
    assert_allclose(spectrum.seconds_dropped["annotated bad"], 12)
    assert_allclose(
        ncsde.fit_ncsde(marked, reject_by_annotation=False).seconds_used, 53
    )


def test_dense_annotations_leave_their_gaps_in_use(raw, truth):
    raw.set_annotations(mne.Annotations(np.arange(0, 60, 1.5), 0.3, "BAD_blink"))
    assert_allclose(fit_clean(raw, truth, tolerance=0.2).seconds_used, 48)


def test_an_annotation_on_one_channel_costs_the_others_nothing(raw, truth):
    data = raw.get_data()
    data[2, 2500:5000] *= 5
    marks = mne.Annotations([10], [10], ["BAD"], ch_names=[[raw.ch_names[2]]])
    spectrum = fit_clean(with_data(raw, data).set_annotations(marks), truth)
    assert spectrum.seconds_used[2] == pytest.approx(50, abs=1)
    assert_allclose(np.delete(spectrum.seconds_used, 2), 60)


@pytest.mark.parametrize("reject_by_annotation", [True, False])
def test_nothing_is_transformed_across_a_join(raw, truth, reject_by_annotation):
    data = raw.get_data()
    runs = [with_data(raw, data[:, :7333]), with_data(raw, data[:, 7333:] + 1e-2)]
    options = {"reject": None, "reject_by_annotation": reject_by_annotation}
    spectrum = fit_clean(mne.concatenate_raws(runs), truth, **options)
    assert_allclose(spectrum.seconds_used, 60)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_missing_samples(raw, truth, value):
    data = raw.get_data()
    data[:, 4000:4100] = data[3, 9000] = value
    spectrum = fit_clean(with_data(raw, data), truth)
    assert 0.4 <= spectrum.seconds_dropped["non-finite"][0] < 1
    assert spectrum.seconds_used.min() > 58
    assert_allclose(accounted(spectrum), 60)


def test_zero_padding(raw, truth):
    padded = np.pad(raw.get_data() + 1e-3, ((0, 0), (300, 5000)))
    spectrum = fit_clean(with_data(raw, padded), truth)
    assert_allclose(spectrum.seconds_used, 60, atol=1)
    assert_allclose(accounted(spectrum), 81.2)


def test_spikes_are_left_out_and_logged_unless_wanted(raw, truth):
    data = raw.get_data()
    data[::8, [900, 7000, 11111]] += 0.01
    with logged() as lines:
        spectrum = fit_clean(with_data(raw, data), truth)
    assert any("spikes" in line for line in lines)
    assert_allclose(spectrum.seconds_dropped["spikes"][:2], [0.75, 0], atol=0.3)
    kept = ncsde.fit_ncsde(with_data(raw, data), reject=None)
    assert kept.band_power(20, 40)[0] > 10 * spectrum.band_power(20, 40)[0]


def test_blinks_and_bursts_of_alpha_are_signal(raw):
    data, times = raw.get_data(), raw.times
    data[[0, 29]] += 3e-4 * np.exp(-(((times % 5 - 2) / 0.08) ** 2))
    data[14:17] += 8e-5 * np.sin(2 * np.pi * 10 * times) * np.sin(0.2 * times) ** 20
    spectrum = ncsde.fit_ncsde(with_data(raw, data))
    assert not spectrum.dropped
    assert not spectrum.seconds_dropped


def test_offset_and_drift(raw, truth):
    drift = 6e-2 + 2e-3 * raw.times / 60 + 3e-4 * np.sin(0.2 * raw.times)
    gains = np.linspace(-1, 1, 32)[:, None]
    fit_clean(with_data(raw, raw.get_data() + gains * drift), truth)


def test_thresholds_reject_the_epochs_that_mne_rejects(raw):
    raw.set_channel_types({"Fp1": "eog"})
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    data = epochs.get_data(copy=False)
    data[3, 5] *= 6
    data[8, 0] *= 6
    data[20, 7] /= 20
    limits = {"reject": {"eeg": 2e-4, "eog": 2e-4}, "flat": {"eeg": 1e-5}}
    measured = ncsde.compute_periodogram(epochs, **limits)
    expected = ncsde.compute_periodogram(epochs.drop_bad(**limits))
    assert len(epochs) == 27
    assert_allclose(measured.get_data(), expected.get_data())
    assert_allclose(measured.seconds_dropped["above the reject threshold"], 4)
    assert_allclose(measured.seconds_dropped["below the flat threshold"], 2)


def test_all_marked_bad(raw):
    with pytest.raises(ValueError, match="annotations cover all"):
        ncsde.fit_ncsde(raw.set_annotations(mne.Annotations(0, 60, "BAD")))


def seconds_of_spikes(raw, data):
    lost = ncsde.compute_periodogram(with_data(raw, data)).seconds_dropped
    return lost.get("spikes", np.zeros(len(data)))


def test_a_huge_swing_is_cut_though_it_never_jumps(raw, truth):
    data = raw.get_data()
    data[4] += 8e-3 * np.exp(-(((raw.times - 30.1) / 0.15) ** 2))
    assert abs(np.diff(data[4])).max() < 3e-4
    assert fit_clean(with_data(raw, data), truth).seconds_used[4] < 60


def test_a_pop_is_cut_until_it_has_died_away(raw):
    data = raw.get_data()
    data[4, 5010:] += 2e-3 * np.exp(-raw.times[:-5010] / 0.5)
    assert 1 < seconds_of_spikes(raw, data)[4] < 3


def test_a_rare_spike_in_much_of_the_cap_is_cut_from_all(raw):
    data = raw.get_data()
    data[:10, 5010] += 2e-3
    assert seconds_of_spikes(raw, data).min() > 0.2
    data[:10, 10::500] += 2e-3  # now that part of the cap is at fault
    assert seconds_of_spikes(raw, data)[10:].max() == 0


def test_a_step_between_two_chunks_is_cut(raw, truth):
    data = raw.get_data()
    data[4, Chunks.tile(open_source(raw, None, None, False, True)).starts[99] :] += 2e-3
    fit_clean(with_data(raw, data), truth)


@pytest.mark.parametrize("description", ["boundary", "New Segment/", "EDGE"])
def test_other_programs_joins(raw, truth, description):
    data = raw.get_data()
    data[:, 7333:] += 1e-2
    marks = mne.Annotations(7333 / 250, 5, description)
    joined = with_data(raw, data).set_annotations(marks)
    assert_allclose(fit_clean(joined, truth, reject=None).seconds_used, 60)


def test_a_clean_scrap_between_faults_is_not_used(raw):
    data = raw.get_data()
    data[4, [5010, 5140]] = np.nan
    lost = ncsde.compute_periodogram(with_data(raw, data)).seconds_dropped
    assert lost["too short"][4] == pytest.approx(0.25, abs=0.02)


def test_a_stretch_of_amplifier_noise_alone_is_flat(raw, truth):
    data = raw.get_data()
    data[4, 3000:9000] *= 1e-3
    spectrum = fit_clean(with_data(raw, data), truth)
    assert spectrum.seconds_dropped["flat"][4] == pytest.approx(24, abs=1)


@pytest.mark.parametrize("sfreq", [250, 1000])
def test_lost_samples_under_strong_hum(sfreq):
    raw, truth = ncsde.simulation.simulate_raw("biosemi16", 30, sfreq, rng=0)
    data = raw.get_data() + 1e-3 * np.sin(2 * np.pi * 50 * raw.times)
    spectrum = ncsde.fit_ncsde(with_data(raw, np.delete(data, [3030, 3031], 1)))
    assert 0.2 < spectrum.seconds_dropped["spikes"].min() < 1
    whole = ncsde.fit_ncsde(with_data(raw, data))
    assert not whole.seconds_dropped
    assert_allclose(spectrum.band_power(20, 30), whole.band_power(20, 30), 0.15)


@given(
    st.sampled_from([128, 160, 250, 500]),
    st.sampled_from([0, 1e-3]),
    st.sampled_from([0, 1, 5, 20, 39, 50, 1000, -1]),
    st.floats(1e-4, 1e-2),
)
def test_no_single_sample_raises_the_top_of_the_band(sfreq, hum, at, size):
    raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, sfreq, rng=0)
    data = raw.get_data() + hum * np.sin(2 * np.pi * 60 * raw.times)
    before = ncsde.fit_ncsde(with_data(raw, data.copy())).band_power(30, 40)
    data[3, at] += size
    after = ncsde.fit_ncsde(with_data(raw, data)).band_power(30, 40)
    assert after[3] / before[3] < 1.3
