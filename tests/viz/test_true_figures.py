"""What a figure names is what it draws."""

import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_ncsde as ncsde
from mne_ncsde._analysis import cluster
from mne_ncsde._model import decomposition
from mne_ncsde._sensors.scalp_regions import anatomical_directions, region_name


def noise(info, seconds=20):
    shape = info["nchan"], int(seconds * info["sfreq"])
    return mne.io.RawArray(np.random.default_rng(0).normal(0, 1e-5, shape), info)


@pytest.mark.parametrize("subject", [1, 3, 9])
def test_a_sources_peak_is_a_top_of_its_curve(recordings, subject):
    raw = ncsde.datasets.load_resting(subject, "open", path=recordings)
    sources = ncsde.separate_sources(raw)
    named = np.flatnonzero(np.isfinite(sources.peaks))
    assert len(named) > 2
    for curve, peak in zip(sources.get_data()[named], sources.peaks[named]):
        at = sources.freqs.searchsorted(peak)
        assert curve[at - 1] < curve[at] >= curve[at + 1]


@given(st.floats(9, 13), st.floats(6, 9))
def test_a_lopsided_peak_is_placed_near_its_top(top, flank):
    freqs = np.arange(1, 40, 0.25)
    excess = np.exp(-abs(freqs - top) / np.where(freqs < top, 1, flank))[None]
    centre = decomposition.find_peaks(excess, 0 * excess, freqs).values[0, 0]
    assert abs(centre - top) < 1.3


def test_automatic_clusters_differ_visibly(recordings, monkeypatch):
    paths = sorted((recordings / "dementia").rglob("*_eeg.edf"))[:12]
    fits = [
        ncsde.fit_ncsde(ncsde.read_recording(p), reference="average") for p in paths
    ]

    def smallest_gap():
        maps = [ncsde.cluster_channels(fit, by="rhythm", spatial=True) for fit in fits]
        legends = " ".join(text for each in maps for text in each.descriptions)
        return min(map(float, re.findall(r"(\d+\.\d) dB", legends)))

    assert smallest_gap() >= 1
    monkeypatch.setattr(cluster, "_VISIBLE", 0)
    assert smallest_gap() < 1


def test_both_rims_are_temporal():
    names = [
        "F7",
        "FT7",
        "FC5",
        "T7",
        "C5",
        "TP7",
        "F8",
        "FT8",
        "FC6",
        "T8",
        "C6",
        "TP8",
    ]
    cap = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(cap.ch_names, 100, "eeg").set_montage(cap)
    rims = anatomical_directions(info)[[cap.ch_names.index(name) for name in names]]
    assert region_name(rims) == "temporal" and region_name(rims[:6]) == "left temporal"


@settings(max_examples=5)
@given(st.floats(0.2, 2))
def test_a_small_array_keeps_its_shape(pitch):
    grid = pitch * np.array([(x, y) for y in range(-2, 2) for x in range(-2, 2)]) + 0.1
    places = {
        f"M{i}": 1e-3 * np.r_[xy, np.sqrt(64 - xy @ xy)] for i, xy in enumerate(grid)
    }
    montage = mne.channels.make_dig_montage(places, coord_frame="head")
    info = mne.create_info(list(places), 100, "eeg").set_montage(
        montage, verbose="error"
    )
    figure = ncsde.fit_ncsde(noise(info)).plot_topomap(
        {"a": (6, 8)}, sphere=0.008, show=False
    )
    drawn = figure.axes[0].collections[-1].get_offsets()
    plt.close(figure)
    assert min(np.corrcoef(drawn[:, i], grid[:, i])[0, 1] for i in (0, 1)) > 0.98


def test_a_pair_of_gradiometers_is_one_patch():
    info = (
        mne.channels.read_meg_canonical_info("neuromag")
        if hasattr(mne.channels, "read_meg_canonical_info")
        else pytest.skip("This MNE has no canonical sensor arrays.")
    )
    info = mne.pick_info(info, mne.pick_types(info, meg="grad"))
    raw = noise(mne.Info(**{**info, "sfreq": 100.0, "lowpass": 50.0, "highpass": 0.0}))
    gains = np.where(np.arange(204) == 40, 2e-6, 1e-6)[:, None]
    spectrum = ncsde.fit_ncsde(mne.io.RawArray(raw.get_data() * gains, raw.info))
    figure = spectrum.plot_topomap({"all": (2, 30)}, show=False)
    image, power = figure.axes[0].images[0].get_array(), spectrum.band_power(2, 30)
    assert image.max() < 1.1e26 * power[40:42].mean()
    assert image.min() > 0.6e26 * np.median(power)


def test_channels_that_were_left_out_are_crosses(raw):
    raw.info["bads"] = ["Cz", "T7"]
    ax = ncsde.cluster_channels(raw, 2).plot_topomap(show=False).axes[0]
    (crosses,) = (line for line in ax.lines if line.get_marker() == "x")
    assert len(crosses.get_xdata()) == 2 and len(ax.patches) == len(raw.ch_names) - 2


def test_regions_of_the_brain_are_not_dropped_in_silence():
    names = ["G_temp_sup", "ACC", "G_cuneus", "V1", "PCC", "ECG"]
    raw = noise(mne.create_info(names, 100, "eeg"))
    with pytest.warns(RuntimeWarning, match="names, G_temp_sup, ACC were taken"):
        ncsde.fit_ncsde(raw)
    assert len(ncsde.fit_ncsde(raw, picks=names[:5]).ch_names) == 5
