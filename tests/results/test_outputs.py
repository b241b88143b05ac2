"""Results on their way to other tools."""

import mne
import numpy as np
import pytest
from helpers import named
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_ncsde as ncsde


def test_to_spectrum(spectrum):
    converted = spectrum.to_spectrum()
    assert isinstance(converted, mne.time_frequency.SpectrumArray)
    assert_array_equal(converted.get_data(), spectrum.get_data())
    assert converted.ch_names == spectrum.ch_names
    assert converted.info.get_montage() is not None


def test_data_frames(spectrum, clusters):
    assert spectrum.to_data_frame().equals(spectrum.to_spectrum().to_data_frame())
    table = clusters.to_data_frame()
    assert list(table.ch_name) == clusters.ch_names
    assert_array_equal(table.label, clusters.labels)


def test_band_power_is_the_variance_in_the_band(raw, spectrum):
    coefficients = np.fft.rfft(raw.get_data())
    freqs = np.fft.rfftfreq(raw.n_times, 1 / 250)
    filtered = np.fft.irfft(coefficients * ((freqs >= 4.1) & (freqs <= 30.1)))
    assert_allclose(spectrum.band_power(4.1, 30.1), filtered.var(1), 0.1)
    with pytest.raises(ValueError, match="fmax.*the fitted band"):
        spectrum.band_power(30, 80)


def test_summary_finds_each_regions_rhythm(clusters, truth):
    table = clusters.summary().sort_values("peak (Hz)")
    assert_allclose(table["peak (Hz)"], [6, 10, 20, 28], atol=0.6)
    assert_array_equal(table.n_channels, np.bincount(truth.labels)[[1, 0, 2, 3]])
    assert table["alpha (V²)"].argmax() == 1


def test_cluster_bands_hold_the_true_means(clusters, truth):
    lower, upper = clusters.confidence_interval(0.99)
    exact = np.log(truth.get_psd(clusters.spectrum.freqs))
    means = np.exp([exact[clusters.labels == k].mean(0) for k in range(4)])
    assert ((lower < means) & (means < upper)).mean() > 0.95


@pytest.mark.parametrize("result", ["spectrum", "clusters"])
def test_names_stay_text_in_reports(raw, tmp_path, result):
    evil = named(raw, ["<i>a</i>", "<script>b", "c&d", "e"])
    evil.info["bads"] = ["<script>b"]
    clusters = ncsde.cluster_channels(evil, 2).rename({0: "<u>x"})
    report = mne.Report()
    shown = clusters if result == "clusters" else clusters.spectrum
    shown.add_to_report(report, "<s>title")
    report.save(tmp_path / "report.html", open_browser=False)
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;script&gt;b" in html
    assert "data:image/png" in html
    assert not any(tag in html for tag in ("<i>a", "<script>b", "<u>x", "<s>title"))


def test_repr(spectrum):
    assert repr(spectrum).startswith(
        "<CollectiveSpectrum | 32 channels (0 left out), 1-40 Hz, 60 s,"
    )


def test_a_clusters_mean_is_geometric(clusters):
    members = clusters.spectrum.get_data()[clusters.labels == 1]
    assert_allclose(clusters.get_data()[1], stats.gmean(members))


def test_the_classic_bands(spectrum):
    table = spectrum.summary()
    edges = [1, 4, 8, 13, 30, 40]
    for name, *band in zip(
        ["delta", "theta", "alpha", "beta", "gamma"], edges, edges[1:]
    ):
        assert_allclose(table[f"{name} (V²)"], spectrum.band_power(*band))
