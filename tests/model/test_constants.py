"""Each heuristic of the default method, on the case that it is there for."""

import mne
import numpy as np
import pytest
from helpers import with_data
from numpy.testing import assert_allclose
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._model.adaptive import constants
from mne_ncsde.simulation import simulate_ar, simulate_raw


def with_peaks(peaks, duration, seed, montage="biosemi32"):
    """Add a resonance (rows, Hz, quality, volts); return the periodogram and truth."""
    raw, truth = simulate_raw(montage, duration, rng=seed)
    data, rng = raw.get_data(), np.random.default_rng([seed, 1])
    freqs = np.arange(1, 40.1, 0.25)
    psd = truth.get_psd(freqs)
    for rows, centre, quality, size in peaks:
        b, a = signal.iirpeak(centre, quality, fs=250)
        data[rows] += signal.lfilter(b, a, size * rng.normal(size=data[rows].shape))
        psd[rows] += abs(signal.freqz(b, a, freqs, fs=250)[1]) ** 2 * size**2 / 125
    return ncsde.compute_periodogram(with_data(raw, data)), np.log(psd)


def error(cases, rows):
    squares = [
        (ncsde.fit_ncsde(data).log_psd - exact)[rows] ** 2 for data, exact in cases
    ]
    return np.mean(squares) ** 0.5


SLOW = [(slice(None), 2.5, 4, 4e-4)]
ODD = [(7, 33, 40, 2e-4)]


@pytest.mark.parametrize(
    ("name", "without", "peaks", "duration", "rows", "gain"),
    [
        ("KNEE", 1e4, SLOW, 60, slice(None), 1.04),
        ("NOISE_INFLATION", 1, [], 4, slice(None), 1.005),
        ("LINEAR_RESIDUAL", np.inf, ODD, 10, 7, 1.03),
        ("MIN_DETAIL", 0, SLOW, 60, slice(None), 1.02),
    ],
)
def test_lowers_the_error(monkeypatch, name, without, peaks, duration, rows, gain):
    cases = [with_peaks(peaks, duration, seed) for seed in range(4)]
    ours = error(cases, rows)
    monkeypatch.setattr(constants, name, without)
    assert error(cases, rows) > gain * ours


def test_an_unusual_series_may_be_rougher_than_the_prior():
    rng = np.random.default_rng(0)
    model = ncsde.NCSDE(1).fit(rng.normal(size=(40, 4000)))
    b, a = signal.iirpeak(0.25, 10, fs=1)
    odd = rng.normal(size=4000) + 5 * signal.lfilter(b, a, rng.normal(size=4000))
    prior = model._fit.prior
    fitted = prior.fit(model._ordinates(odd[None]), 200, 1e-4).log_psd[0]
    exact = 2 + 50 * abs(signal.freqz(b, a, model.freqs_, fs=1)[1]) ** 2
    assert np.std(fitted - np.log(exact)) < 0.25


def test_noise_that_all_channels_share_is_not_taken_for_a_shared_peak():
    rng, errors = np.random.default_rng(0), []
    for _ in range(6):
        noise = rng.normal(size=2500) + 0.2 * rng.normal(size=(32, 2500))
        raw = mne.io.RawArray(1e-5 * noise, mne.create_info(32, 250, "eeg"))
        errors.append(ncsde.fit_ncsde(raw).log_psd.std(1).mean())
    # One periodogram's error is 0.65, and the truth is level.
    assert np.mean(errors) < 0.13


def test_bands_widen_where_leakage_was_taken_out():
    raw, truth = simulate_raw("biosemi32", 240, n_regions=1, rng=0)
    tone = 2e-5 * np.sin(2 * np.pi * 20 * raw.times)
    epochs = mne.make_fixed_length_epochs(with_data(raw, raw.get_data() + tone), 1)
    spectrum = ncsde.fit_ncsde(epochs)
    leaked = np.log(spectrum.periodogram.get_data()) - spectrum.log_psd
    beside = leaked.mean(0).argmax()
    assert leaked[:, beside].mean() > 0.3
    # The periodogram's own error, in units of the power that is left.
    assert spectrum.log_std[:, beside].mean() > 1.5 * spectrum.log_std[:, 76].mean()


def test_the_published_methods_bands_fit_independent_series():
    scores = []
    for seed in range(4):
        series, labels = simulate_ar(30, 1000, rng=seed)
        raw = mne.io.RawArray(series, mne.create_info(30, 100, "misc"))
        options = {"picks": "misc", "line_freq": None, "n_components": 3}
        spectrum = ncsde.fit_ncsde(raw, 1, 49, method="original", **options)
        exact = np.log(ncsde.simulation.ar_psd(spectrum.freqs / 100)[labels] / 100)
        scores.append((spectrum.log_psd - exact) / spectrum.log_std)
    assert 0.7 < np.std(scores) < 1.5


def test_bands_are_normal_quantiles(spectrum):
    wide, narrow = (
        np.diff(np.log(spectrum.confidence_interval(level)), axis=0)[0] / 2
        for level in (0.95, 0.5)
    )
    assert_allclose(wide / narrow, 1.959964 / 0.67449, 1e-5)
    assert np.median(wide / spectrum.log_std) == pytest.approx(1.959964, 0.02)
    assert_allclose(spectrum.confidence_interval(), spectrum.confidence_interval(0.95))
