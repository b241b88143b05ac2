"""Mains, notches and filters stay out of the fit; rhythms stay in."""

import mne
import numpy as np
import pytest
from helpers import fit_clean, with_data
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.metrics import adjusted_rand_score

import mne_ncsde as ncsde


def humming(raw, *freqs):
    sizes = np.random.default_rng(0).uniform(0, 5e-5, (len(raw.ch_names), 1))
    hum = sum(np.sin(2 * np.pi * freq * raw.times) for freq in freqs)
    return with_data(raw, raw.get_data() + sizes * hum)


def excluded(spectrum, freq):
    return [why for low, high, why in spectrum.excluded_freqs if low < freq < high]


@pytest.mark.parametrize("mains", [49.97, 60.04])
def test_mains_and_its_harmonic(raw, truth, mains):
    spectrum = fit_clean(humming(raw, mains, 2 * mains), truth, fmax=124)
    assert excluded(spectrum, mains) == excluded(spectrum, 2 * mains) == ["mains"]
    assert sum(high - low for low, high, _ in spectrum.excluded_freqs) < 35
    labels = ncsde.cluster_channels(spectrum, 4).labels
    assert adjusted_rand_score(truth.labels, labels) == 1


@pytest.mark.parametrize("method", ["adaptive", "original"])
def test_a_band_that_ends_on_the_line(raw, truth, method):
    spectrum = ncsde.fit_ncsde(humming(raw, 50), 1, 50, method=method, n_components=4)
    assert abs(np.log(spectrum.get_data()[:, -1:] / truth.get_psd([50]))).mean() < 0.25


def test_mains_on_short_epochs(raw, truth):
    epochs = mne.make_fixed_length_epochs(humming(raw, 50), 1)
    assert excluded(fit_clean(epochs, truth, tolerance=0.2, fmax=70), 50)


def test_line_freq_comes_from_info_or_the_caller(raw, truth):
    railway = humming(raw, 16.7)
    assert not ncsde.fit_ncsde(railway).excluded_freqs
    assert excluded(fit_clean(railway, truth, line_freq=16.7), 33.4)
    railway.info["line_freq"] = 16.7
    assert excluded(ncsde.fit_ncsde(railway), 16.7)
    assert not ncsde.fit_ncsde(railway, line_freq=None).excluded_freqs


@pytest.mark.filterwarnings("ignore:The spectra fall off above")
def test_the_slope_below_a_line_is_kept(raw):
    falling = signal.sosfilt(signal.butter(6, 35, fs=250, output="sos"), raw.get_data())
    falling += 1e-6 * np.sin(2 * np.pi * 50 * raw.times)
    ((low, high, _),) = ncsde.fit_ncsde(with_data(raw, falling), 1, 55).excluded_freqs
    assert 45 < low < 50 < high


@pytest.mark.parametrize(("freq", "width"), [(50, 1), (60, 2), (32, 2)])
def test_notch(raw, truth, freq, width):
    spectrum = fit_clean(raw.notch_filter(freq, notch_widths=width), truth, fmax=80)
    assert excluded(spectrum, freq) == ["notch"]
    assert not ncsde.fit_ncsde(raw, 1, 80, detect_notches=False).excluded_freqs


def test_a_gamma_rhythm_at_50_hz_is_not_mains(raw):
    noise = np.random.default_rng(0).normal(0, 3e-5, raw.get_data().shape)
    rhythm = signal.lfilter(*signal.iirpeak(50, 10, fs=250), noise)
    spectrum = ncsde.fit_ncsde(with_data(raw, raw.get_data() + rhythm), 1, 70)
    assert not spectrum.excluded_freqs


def test_the_user_excludes_a_range(raw, truth):
    data = raw.get_data() + 3e-6 * np.sin(2 * np.pi * 36 * raw.times)
    spectrum = fit_clean(with_data(raw, data), truth, exclude_freqs=[(35, 37)])
    assert spectrum.excluded_freqs == [(35, 37, "user")]
    assert_allclose(spectrum.get_data(), truth.get_psd(spectrum.freqs), 0.6)


def test_the_default_band_follows_the_filter(raw):
    raw.filter(2, 25)
    assert_allclose(ncsde.fit_ncsde(raw).freqs[[0, -1]], [2, 25])
    with pytest.warns(RuntimeWarning, match=r"beyond the recording's filter \(2-25"):
        ncsde.fit_ncsde(raw, 2, 60)


def test_a_band_that_epochs_cannot_resolve_warns(raw):
    with pytest.warns(RuntimeWarning, match="too short to resolve fmin=0.5"):
        spectrum = ncsde.fit_ncsde(mne.make_fixed_length_epochs(raw, 0.5), 0.5)
    assert spectrum.freqs[0] == 2


def test_a_harmonic_too_weak_to_see_goes_with_its_line(raw):
    assert excluded(ncsde.fit_ncsde(humming(raw, 50), 1, 110), 100) == ["mains"]


def test_an_unknown_line_freq_is_sought(raw):
    noisy = humming(raw, 60)
    noisy.info["line_freq"] = np.nan
    assert excluded(ncsde.fit_ncsde(noisy, 1, 70), 60) == ["mains"]


def test_a_grid_too_coarse_to_flank_the_line():
    data = 1e-5 * np.random.default_rng(0).standard_normal((20, 3, 32))
    epochs = mne.EpochsArray(data, mne.create_info(3, 256, "eeg"))
    spectrum = ncsde.fit_ncsde(epochs, fmax=127, method="original", line_freq=60)
    assert excluded(spectrum, 60) == ["mains"]
