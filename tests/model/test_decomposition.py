"""Background and peaks, against exact curves, SciPy and specparam."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._model.decomposition import decompose, find_peaks, prominences

FREQS = np.arange(1, 40.1, 0.25)


def split(*peaks, knee=0, error=0.01, usable=FREQS > 0):
    curve = -10 - np.log10(knee + FREQS**1.5)
    for centre, height, width in peaks:
        curve += height * np.exp(-2 * ((FREQS - centre) / width) ** 2)
    log_psd = np.log(10) * curve[None]
    return decompose(log_psd, 0 * log_psd + error, FREQS, usable, knee > 0)


@pytest.mark.parametrize("knee", [0, 20])
def test_exact_curves(knee):
    peaks = [(10.13, 0.8, 2.0), (21.4, 0.3, 4.0)]
    parts = split(*peaks, knee=knee)
    assert_allclose(parts.background.exponent, 1.5, atol=0.04)
    assert_allclose(parts.background.offset, -10, atol=0.07)
    assert_allclose(parts.background.knee, knee, 0.15)
    assert_allclose(parts.peaks.values[:, 0], [10.13, 21.4], atol=0.03)
    assert_allclose(parts.peaks.values[:, 1:], np.array(peaks)[:, 1:], 0.1)


def test_a_neighbour_does_not_pull_a_peak_far():
    fitted_peaks = split((8.5, 0.6, 2), (11.5, 0.9, 2)).peaks
    assert_allclose(fitted_peaks.values[:, 0], [8.5, 11.5], atol=0.15)
    assert fitted_peaks.strongest()[0, 0] > 11 > fitted_peaks.strongest(7, 10)[0, 0]


@pytest.mark.parametrize(
    ("peaks", "options", "count"),
    [
        ([(10, 0.06, 2)], {}, 0),
        ([(10, 0.3, 2)], {"error": 0.5}, 0),
        ([(10, 0.8, 4), (13.4, 0.2, 1.6)], {}, 1),
        ([(9, 0.8, 2), (11.3, 0.8, 2)], {"error": 0.4}, 1),
        ([(3, 1.0, 5)], {}, 0),
        ([(20, 0.5, 2)], {"usable": abs(FREQS - 20) > 2}, 0),
    ],
    ids=["low", "uncertain", "ripple", "uncertain trough", "bend", "excluded"],
)
def test_what_is_no_peak(peaks, options, count):
    assert len(split(*peaks, **options).peaks.series) == count


def test_a_peak_beside_a_steep_neighbour_is_kept():
    freqs = np.arange(8, 16, 0.5)
    excess = np.zeros((1, len(freqs)))
    excess[0, 2:10] = [0.15, 0.3, 0.4, 0.3, 0.25, 0.9, 1.2, 0.5]
    peaks = find_peaks(excess, np.zeros_like(excess), freqs)
    assert_allclose(peaks.values[:, :2], [[10, 0.4], [12, 1.2]], atol=0.2)


def test_prominences_are_scipys():
    curve = np.random.default_rng(0).normal(size=200).cumsum()
    tops = signal.find_peaks(curve)[0]
    ours = prominences(np.tile(curve, (len(tops), 1)), tops)
    assert_allclose(ours, signal.peak_prominences(curve, tops)[0])


@pytest.mark.filterwarnings("ignore")
def test_specparam_agrees_on_our_spectra(spectrum):
    specparam = pytest.importorskip("specparam")
    model = specparam.SpectralGroupModel(
        max_n_peaks=2, min_peak_height=0.2, verbose=False
    )
    model.fit(spectrum.freqs, spectrum.get_data(), [2, 40])
    results, ours = model.results.group_results, spectrum.parameterize(2, 40)
    offset, exponent = np.transpose([result.aperiodic_fit for result in results])
    assert abs(ours.exponent - exponent).mean() < 0.05
    assert abs(ours.offset - offset).mean() < 0.07
    peaks = np.array([max(r.peak_converted, key=lambda peak: peak[1]) for r in results])
    assert (abs(ours.get_peaks() - peaks).mean(0) < [0.2, 0.06, 0.5]).all()


def test_curves_tables_and_cluster_means(spectrum, clusters):
    parameters = spectrum.parameterize()
    assert_allclose(parameters.background * 10**parameters.rhythms, spectrum.get_data())
    assert np.isnan(parameters.get_peaks(33, 39)).all()
    assert_allclose(spectrum.summary()["peak (Hz)"], parameters.get_peaks()[:, 0])
    assert len(parameters.to_data_frame(8, 13)) == 32
    assert (
        parameters.to_data_frame(8, 13, all_peaks=True)["peak (Hz)"]
        .between(9, 11)
        .all()
    )
    means = clusters.parameterize()
    assert means.ch_names == clusters.names
    assert_allclose(np.sort(means.get_peaks()[:, 0]), [6, 10, 20, 28], atol=0.15)


@pytest.mark.filterwarnings("ignore:A power law")
def test_real_shoulders_and_bumps(recordings):
    shoulder = ncsde.fit_ncsde(ncsde.datasets.load_resting(5, path=recordings))
    assert (
        shoulder.pick(["Pz", "POz", "Oz"]).summary()["peak (Hz)"].between(9, 12).all()
    )
    clinical = ncsde.cluster_channels(
        ncsde.read_recording(recordings / "clinical_25ch.edf")
    )
    assert abs(clinical.parameterize().get_peaks(7.5, 13)[0, 0] - 9) < 0.5
