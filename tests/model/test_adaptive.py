"""The default method, against known spectra and its peers."""

import mne
import numpy as np
import pytest
from helpers import log_error, with_data
from numpy.testing import assert_allclose
from scipy import optimize, signal

import mne_ncsde as ncsde
from mne_ncsde._model.whittle import blur, fisher_scoring, lag_window
from mne_ncsde.simulation import simulate_raw


@pytest.mark.parametrize("start", [0.0, -30.0, 30.0])
def test_fisher_scoring_matches_a_general_optimiser(start):
    rng = np.random.default_rng(0)
    design = np.linalg.qr(np.vander(np.linspace(-1, 1, 40), 4))[0]
    power, precision = rng.exponential(size=(3, 40)) ** 2, np.full((3, 4), 0.1)
    z, _, converged = fisher_scoring(
        power, np.zeros(40), design, precision, np.full((3, 4), start), 500, 1e-8
    )
    assert converged
    for row, scores in zip(power, z):

        def loss(z, row=row):
            return (design @ z + row * np.exp(-design @ z)).sum() + 0.05 * z @ z

        assert_allclose(scores, optimize.minimize(loss, np.zeros(4)).x, atol=1e-3)


def test_blur_is_the_expected_periodogram():
    n, taper = 64, signal.get_window("hann", 64)
    freqs, lags = (np.arange(256) + 0.5) / 512, np.arange(n)
    psd = 1 / abs(1 - 0.9 * np.exp(-2j * np.pi * freqs)) ** 2
    covariance = 0.9 ** abs(lags[:, None] - lags) / (1 - 0.9**2)
    waves = taper * np.exp(-2j * np.pi * np.outer(freqs, lags))
    expected = (waves @ covariance * waves.conj()).sum(1).real / (taper @ taper)
    assert_allclose(blur(psd[None], lag_window(taper, 512))[0], expected, 1e-3)


@pytest.mark.parametrize("duration", [4, 30])
def test_beats_welch_at_its_best(duration):
    raw, truth = simulate_raw(duration=duration, blend=0.5, rng=duration)
    errors = []
    for length in 125, 250, 500, 1000:
        freqs, psd = signal.welch(raw.get_data(), 250, nperseg=length)
        band = (freqs >= 1) & (freqs <= 40)
        errors.append(np.mean(np.log(psd / truth.get_psd(freqs))[:, band] ** 2) ** 0.5)
    assert log_error(ncsde.fit_ncsde(raw), truth).mean() < 0.8 * min(errors)


def test_components_have_a_canonical_form(spectrum):
    components, scores = spectrum.components, spectrum.scores
    assert_allclose(components @ components.T, np.eye(len(components)), atol=1e-8)
    assert_allclose(np.corrcoef(scores.T), np.eye(len(components)), atol=1e-8)
    assert (np.diff(scores.var(0)) < 0).all()
    assert_allclose(components.max(1), abs(components).max(1))
    remainder = np.log(spectrum.get_data()) - spectrum.mean - scores @ components
    assert remainder.std() < 0.03


@pytest.mark.parametrize("n_regions", [2, 4, 6])
def test_rank_follows_the_data(n_regions):
    raw, _ = simulate_raw(n_regions=n_regions, rng=1)
    # The regions' contrasts, and the channels' gains.
    assert n_regions - 1 <= ncsde.fit_ncsde(raw).n_components <= n_regions + 1


def test_a_channel_unlike_the_rest_keeps_its_peak(raw, truth):
    data = raw.get_data()
    b, a = signal.iirpeak(33, 30, fs=250)
    noise = 5e-5 * np.random.default_rng(0).normal(size=raw.n_times)
    data[7] += signal.lfilter(b, a, noise)
    spectrum = ncsde.fit_ncsde(with_data(raw, data))
    gain = abs(signal.freqz(b, a, spectrum.freqs, fs=250)[1]) ** 2
    expected = truth.get_psd(spectrum.freqs)[7] + gain * 2 * 5e-5**2 / 250
    assert np.log(spectrum.get_data()[7] / expected).std() < 0.2
    assert np.delete(log_error(spectrum, truth), 7).max() < 0.15


@pytest.mark.parametrize("freq", [10, 17, 23.37, 35])
@pytest.mark.parametrize("rows", [slice(4), slice(None)])
def test_a_pure_tone_keeps_its_power_and_does_not_ring(raw, freq, rows):
    data = raw.get_data()
    data[rows] += 3e-5 * np.sin(2 * np.pi * freq * raw.times)
    spectrum = ncsde.fit_ncsde(with_data(raw, data))
    assert not spectrum.excluded_freqs
    without = ncsde.fit_ncsde(raw).band_power(freq - 2, freq + 2)
    added = spectrum.band_power(freq - 2, freq + 2) - without
    assert_allclose(added[rows], 3e-5**2 / 2, 0.2)
    away = np.log(spectrum.get_data()[0, spectrum.freqs > freq + 2])
    assert abs(np.diff(away, 2)).max() < 0.5


def test_short_epochs_keep_the_height_of_a_peak():
    raw, truth = simulate_raw("biosemi32", 240, rng=0)
    spectrum = ncsde.fit_ncsde(mne.make_fixed_length_epochs(raw, 1))
    at = truth.labels == 0, spectrum.freqs == 10
    exact = truth.get_psd(spectrum.freqs)[at]
    assert (spectrum.periodogram.get_data()[at] / exact).mean() < 0.9
    assert (spectrum.get_data()[at] / exact).mean() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("duration", [10, 60])
def test_bands_cover_the_truth(duration):
    covered = []
    for seed in range(8):
        raw, truth = simulate_raw("biosemi32", duration, blend=0.5, rng=seed)
        spectrum = ncsde.fit_ncsde(raw)
        lower, upper = spectrum.confidence_interval(0.95)
        exact = truth.get_psd(spectrum.freqs)
        covered.append(((lower < exact) & (exact < upper)).mean())
    assert 0.90 <= np.mean(covered) <= 0.99


def test_a_badly_described_channel_stands_out(raw):
    data = raw.get_data()
    # An echo makes a comb that no smooth fit follows.
    data[9] += 0.95 * np.roll(data[9], 170)
    spectrum = ncsde.fit_ncsde(with_data(raw, data), method="original", n_basis=24)
    assert spectrum.goodness_of_fit.argmax() == 9
    assert spectrum.goodness_of_fit[9] > 1.4
    assert np.median(spectrum.goodness_of_fit) == pytest.approx(1, abs=0.2)
    assert ncsde.fit_ncsde(with_data(raw, data)).goodness_of_fit.max() < 1.4


@pytest.mark.parametrize("method", ["adaptive", "original"])
def test_says_when_it_has_not_converged(raw, method):
    with pytest.warns(RuntimeWarning, match="did not converge"):
        spectrum = ncsde.fit_ncsde(raw, method=method, max_iter=1)
    assert not spectrum.converged
    assert "NOT converged" in repr(spectrum)
