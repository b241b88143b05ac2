"""The fit keeps what is in the data, at the places that people report."""

import mne
import numpy as np
import pytest
from helpers import named, with_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage, signal

import mne_ncsde as ncsde
from mne_ncsde._model.adaptive import constants, evidence
from mne_ncsde._model.whittle import Ordinates
from mne_ncsde.simulation import simulate_raw

SEEDS = st.integers(0, 999)


def shaped_noise(rng, n_times, psd):
    """Return noise at 250 Hz with a one-sided density that is a function of Hz."""
    freqs = np.fft.rfftfreq(n_times, 1 / 250)
    white = np.fft.rfft(rng.normal(size=n_times))
    return np.fft.irfft(white * np.sqrt(125 * psd(freqs)), n_times)


def with_rhythms(seed, row, centres, width, times):
    """Add peaks of so many times the background; return the fit over the truth."""
    raw, truth = simulate_raw("biosemi16", n_regions=1, rng=seed)
    level = times * truth.get_psd(np.array(centres[:1]))[row, 0]

    def added(freqs):
        distances = (freqs[:, None] - centres) / width
        return level * np.exp(-0.5 * distances**2).sum(1)

    data = raw.get_data()
    data[row] += shaped_noise(np.random.default_rng([seed, 1]), raw.n_times, added)
    return ncsde.fit_ncsde(with_data(raw, data)), level * (1 + 1 / times)


def dip_between_two_peaks():
    dips = []
    for seed, centre in enumerate([15, 18.3, 21.6, 25, 28.1, 31]):
        fit, _ = with_rhythms(seed, 3, [centre, centre + 1.5], 0.3, 8)
        at = centre + np.array([0, 0.75, 1.5])
        curve = np.interp(at, fit.freqs, fit.get_data()[3])
        dips.append(10 * np.log10(curve) @ [0.5, -1, 0.5])
    return np.mean(dips)


def test_two_close_peaks_stay_two():
    assert 4 < dip_between_two_peaks() < 8  # the true dip is 7.3 dB


@pytest.mark.parametrize(
    ("name", "without"),
    [("BANDWIDTHS", (1.0, 0.5, 0.25)), ("MISFIT_LOG_ODDS", (-30.0, -30.0))],
)
def test_what_keeps_them_apart(monkeypatch, name, without):
    ours = dip_between_two_peaks()
    monkeypatch.setattr(constants, name, without)
    assert dip_between_two_peaks() < ours - 0.3


def test_a_rhythm_of_one_channel_keeps_its_power():
    shares = []
    for seed, centre in enumerate([17, 20, 23, 26, 29, 32, 35, 37]):
        fit, true = with_rhythms(seed, seed, [centre], 0.5, 3)
        shares.append(np.interp(centre, fit.freqs, fit.get_data()[seed]) / true)
    assert 0.75 < np.mean(shares) < 1.15


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([4, 20, 60]))
def test_no_peak_is_invented(seed, seconds):
    rng = np.random.default_rng(seed)
    falling = [
        shaped_noise(rng, 250 * seconds, lambda f: 1e-11 / np.maximum(f, 0.5) ** 1.5)
        for _ in range(32)
    ]
    raw = mne.io.RawArray(falling, mne.create_info(32, 250, "eeg"))
    peaks = ncsde.fit_ncsde(raw).parameterize().get_peaks()
    assert np.isfinite(peaks[:, 0]).mean() < 0.1


def test_real_alpha_from_four_seconds_is_not_shrunk(recordings, monkeypatch):
    def bias():
        ratios = []
        for subject in 1, 2, 3, 4:
            raw = ncsde.datasets.load_resting(subject, path=recordings)
            for start in 0, 15, 30, 45:
                piece = raw.copy().crop(start, start + 4, include_tmax=False)
                samples = piece.get_data("O1")[0]
                freqs, power = signal.periodogram(samples, 160, ("tukey", 0.1), 3200)
                measured = power[(freqs >= 8) & (freqs < 13)].mean() * 5
                fit = ncsde.fit_ncsde(piece, reject=None).pick("O1")
                ratios.append(fit.band_power(8, 13)[0] / measured)
        return 10 * np.log10(ratios).mean()

    ours = bias()
    assert abs(ours) < 0.4
    monkeypatch.setattr(constants, "DETAIL_SHARE", 0)
    assert bias() < ours - 0.2


def test_bursts_widen_the_bands(raw):
    on = np.random.default_rng(0).random(15).repeat(1000) < 0.3
    widths = []
    for envelope in on / np.sqrt(on.mean()), 1:
        rng = np.random.default_rng(1)
        rhythm = shaped_noise(rng, raw.n_times, lambda f: 1e-10 * (abs(f - 15) < 2))
        fit = ncsde.fit_ncsde(with_data(raw, raw.get_data() + envelope * rhythm))
        lower, upper = fit.confidence_interval()
        widths.append(np.log(upper / lower)[:, fit.freqs == 15].mean())
    assert widths[0] > 1.5 * widths[1]


@settings(max_examples=15)
@given(st.floats(2.5, 9), st.floats(0.05, 0.25), SEEDS)
def test_drift_stays_out_of_delta(simulated, seconds, rate, seed):
    raw = simulated[0]
    phases = np.random.default_rng(seed).uniform(0, 6, (32, 1))
    drift = 1e-4 * np.sin(2 * np.pi * rate * raw.times + phases)
    drifting, steady = (
        ncsde.fit_ncsde(mne.make_fixed_length_epochs(inst, seconds)).band_power(1, 4)
        for inst in (with_data(raw, raw.get_data() + drift), raw)
    )
    assert np.median(drifting / steady) < 1.3


@settings(max_examples=10)
@given(st.one_of(st.tuples(st.none(), st.integers(16, 32)), st.just((4, None))))
def test_a_filter_that_the_file_does_not_state(simulated, edges):
    stated = simulated[0].copy().filter(*edges)
    with pytest.warns(RuntimeWarning, match="filter that the recording does not state"):
        refit = ncsde.fit_ncsde(named(stated, stated.ch_names))
    assert_allclose(refit.freqs[-1], edges[1] or 40, 0.15)
    assert_allclose(refit.freqs[0], edges[0] or 1, atol=2.1)


def test_a_band_that_was_asked_for_is_kept_with_a_warning(raw):
    unstated = named(raw.filter(None, 25), raw.ch_names)
    with pytest.warns(RuntimeWarning, match="Exponents and power are wrong there"):
        assert ncsde.fit_ncsde(unstated, 1, 40).freqs[-1] == 40


@pytest.mark.parametrize("edges", [(2, 30), (3, 20)])
def test_the_slope_of_a_stated_filter_is_no_news(raw, edges):
    fit = ncsde.fit_ncsde(raw.filter(*edges, method="iir"))
    assert_allclose(fit.freqs[[0, -1]], edges)


def test_a_spectrum_that_levels_off_keeps_its_exponent():
    def psd(freqs):
        return 1e-9 / np.maximum(freqs, 0.5) ** 3 + 3e-13

    rng = np.random.default_rng(0)
    data = [shaped_noise(rng, 30_000, psd) for _ in range(4)]
    fit = ncsde.fit_ncsde(mne.io.RawArray(data, mne.create_info(4, 250, "eeg")))
    parameters = fit.parameterize(2, 40)
    slope = np.polyfit(np.log(parameters.freqs), np.log(psd(parameters.freqs)), 1)[0]
    assert_allclose(parameters.exponent, -slope, atol=0.1)
    straight = (
        np.corrcoef(np.log(parameters.freqs), np.log(psd(parameters.freqs)))[0, 1] ** 2
    )
    assert_allclose(parameters.r_squared, straight, atol=0.03)


def test_a_poor_background_is_named(raw):
    data, rng = raw.get_data(), np.random.default_rng(0)
    data[5] += shaped_noise(rng, raw.n_times, lambda f: 1e-14 * np.minimum(f, 45) ** 2)
    with pytest.warns(RuntimeWarning, match=f"describes {raw.ch_names[5]} poorly"):
        parameters = ncsde.fit_ncsde(with_data(raw, data)).parameterize()
    assert np.delete(parameters.r_squared, 5).min() > 0.9


@pytest.fixture(scope="module")
def desynchronised():
    """Epochs in which channel 3 has a quarter of its power at 14-19 Hz, or all."""
    raw, _ = simulate_raw("biosemi16", 160, n_regions=1, rng=0)
    conducted = with_data(raw, ndimage.gaussian_filter1d(raw.get_data(), 1.5, axis=0))
    epochs = mne.make_fixed_length_epochs(conducted, 2, preload=True)
    band, lowered = abs(np.fft.rfftfreq(500, 1 / 250) - 16.5) < 3.5, np.arange(80) % 2
    spectra = np.fft.rfft(epochs.get_data())
    spectra[:, 3] *= 1 - 0.5 * np.outer(lowered, band)
    return mne.EpochsArray(np.fft.irfft(spectra), epochs.info), lowered == 1


def test_each_epochs_band_power_is_its_own(desynchronised):
    epochs, lowered = desynchronised
    power = ncsde.fit_ncsde_epochs(epochs).band_power(14, 19)
    ratio = power[lowered].mean(0) / power[~lowered].mean(0)
    assert ratio[3] == pytest.approx(0.25, 0.25)
    alone = ncsde.fit_ncsde_epochs(epochs[:20], picks=[3, 4]).band_power(14, 19)
    assert_allclose(alone, power[:20, 3:5], 1e-6)


def test_smooth_spectra_keep_part_of_a_focal_effect(desynchronised, monkeypatch):
    epochs, lowered = desynchronised

    def change():
        power = ncsde.fit_ncsde_epochs(epochs).band_power(14, 19, fitted=True)[:, 3]
        return 10 * np.log10(power[lowered].mean() / power[~lowered].mean())

    ours = change()
    monkeypatch.setattr(constants, "FOCAL_ERRORS", 1e9)
    assert ours < min(change() - 0.3, -2)


def test_tables_of_epochs_share_one_key(desynchronised):
    pytest.importorskip("pandas")
    fit = ncsde.fit_ncsde_epochs(desynchronised[0][[2, 5, 6, 9, 11, 14, 20, 31]])
    for table in fit.summary(), fit.parameterize().to_data_frame():
        assert table["selection"].unique().tolist() == [2, 5, 6, 9, 11, 14, 20, 31]


@pytest.mark.parametrize("n_freqs", [150, 900])
def test_the_evidence_is_a_weighted_mean_beside_gaps_and_ends(n_freqs):
    freqs = np.linspace(1, 120, n_freqs)
    usable = abs(freqs - 50) > 2
    values = np.random.default_rng(0).exponential(size=(3, n_freqs))
    ordinates = Ordinates(freqs, values, np.ones(3), usable, 1.0, np.ones(257))
    sigma = 1 / (freqs[1] - freqs[0])
    sums, totals = (
        ndimage.gaussian_filter1d(array * usable, sigma, mode="constant")
        for array in (values, np.ones(n_freqs))
    )
    smoothed = evidence._Grid.of(ordinates).smooth(values, 1.0)
    assert_allclose(smoothed[:, usable], (sums / totals)[:, usable], rtol=1e-3)
