"""The simulators, the competitors, the measures and the study."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from scipy.spatial.distance import pdist

import mne_ncsde as ncsde
from mne_ncsde import metrics, simulation


def test_simulated_eeg_has_its_stated_spectra():
    raw, truth = simulation.simulate_raw("biosemi16", 600, 128, blend=0.3, rng=0)
    freqs, psd = signal.welch(raw.get_data(), 128, nperseg=512)
    error = np.log(psd / truth.get_psd(freqs))[:, 4:-4]
    assert abs(error.mean()) < 0.01
    assert error.std() < 0.07


def test_neighbours_are_correlated(raw):
    correlation = np.corrcoef(raw.get_data(["O1", "Oz", "Fp1"]))[0]
    assert correlation[1] > 0.5 > 0.1 > abs(correlation[2])


@pytest.mark.parametrize("montage", ["easycap-M1", "GSN-HydroCel-256", "mgh60"])
def test_bad_channels_are_found_on_any_montage(montage):
    raw, truth = simulation.simulate_raw(montage, 8, n_bad=12, rng=0)
    assert raw.ch_names == mne.channels.make_standard_montage(montage).ch_names
    assert ncsde.select_good_channels(raw) == (truth.ch_names, truth.broken)


def test_autoregressive_series_have_their_stated_spectra():
    series, labels = simulation.simulate_ar(3, 200_000, rng=0)
    freqs, psd = signal.welch(series, nperseg=256, detrend=False)
    assert sorted(labels) == [0, 1, 2]
    assert_allclose(psd[:, 1:-1], simulation.ar_psd(freqs)[labels, 1:-1], 0.12)


def test_competitors():
    series, _ = simulation.simulate_ar(9, 201, rng=0)
    fits = simulation.fit_competitors(series, 2, n_basis=8)
    log_power = np.log(signal.periodogram(series)[1][:, 1:])
    assert_allclose(fits["Ps"].log_psd, log_power)
    basis = ncsde.NCSDE(method="original", n_basis=8).fit(series).original_.basis
    projected = basis @ np.linalg.lstsq(basis, log_power.T, rcond=None)[0]
    assert_allclose(fits["S.Ps"].log_psd, projected.T, atol=1e-8)
    # The log of a periodogram falls short by Euler's constant; a Whittle fit does not.
    gap = fits["NSDE"].log_psd - fits["S.Ps"].log_psd
    assert gap.mean() == pytest.approx(np.euler_gamma, abs=0.08)
    for name in "tSVD.Ps", "tSVD.NSDE":
        curves = fits[name].log_psd
        assert np.linalg.matrix_rank(curves - curves.mean(0), 1e-8) == 2
        assert fits[name].scores.shape == (9, 2)


@pytest.mark.parametrize("degrees", [0, 30, 90])
def test_canonical_angle(degrees):
    tilted = [np.cos(np.radians(degrees)), 0, np.sin(np.radians(degrees))]
    angle = metrics.canonical_angle([[0, 2, 0], tilted], [[1, 0, 0], [1, 1, 0]])
    assert angle == pytest.approx(degrees, abs=1e-6)


def test_mds_keeps_the_distances_within_a_plane():
    rng = np.random.default_rng(0)
    curves = rng.normal(size=(7, 2)) @ rng.normal(size=(2, 50)) + 5
    assert_allclose(pdist(metrics.mds(curves)), pdist(curves))


def test_study_is_near_the_published_figures_whatever_the_workers():
    study = simulation.run_study(6, cells=[(400, 30)], rng=0)
    angle, rand = (
        dict(zip(study.methods, study.results[measure][0].mean(0)))
        for measure in ("angle", "rand")
    )
    assert angle["original"] == pytest.approx(7.76, abs=1.5)
    assert angle["adaptive"] < angle["original"] < angle["NSDE"] < angle["Ps"]
    assert rand["adaptive"] == rand["known"] == 1
    assert f"{angle['adaptive']:.2f} (" in str(study)
    assert "7.76 (0.17)" in str(study)
    parallel = simulation.run_study(6, cells=[(400, 30)], n_jobs=2, rng=0)
    assert_array_equal(parallel.results["rand"], study.results["rand"])
    assert_allclose(parallel.results["angle"], study.results["angle"], atol=1e-4)
