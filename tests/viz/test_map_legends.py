"""A map's words and cells agree with its data."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from helpers import plus
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy import ndimage, signal
from scipy.spatial.distance import cdist

import mne_ncsde as ncsde
from mne_ncsde._model.decomposition import Peaks
from mne_ncsde._model.named_peaks import are_lines, named_peaks

FREQS = np.arange(1, 40.1, 0.25)


def one_peak(centre, height, bandwidth):
    return Peaks(np.array([0]), np.array([[centre, height / 10, bandwidth]]), 1)


@given(st.floats(1.5, 8), st.floats(0.2, 3))
def test_a_peak_is_named_if_scipy_finds_it_prominent_and_else_is_a_shoulder(
    height, slope
):
    peaks = one_peak(10, height, 3)
    rhythms = 10 * peaks.at(FREQS)
    drawn = rhythms - slope * FREQS
    tops = FREQS[signal.find_peaks(drawn[0], prominence=0.5)[0]]
    (peak,) = named_peaks(peaks, FREQS, drawn, rhythms)
    assert (peak.freq, peak.is_shoulder) == ([*tops, 10][0], not len(tops))
    assert np.isnan(named_peaks(peaks, FREQS, drawn)[0].freq) == (not len(tops))


@pytest.mark.parametrize(
    "centre, bandwidth, step, is_line",
    [
        (2, 0.46, 0.25, False),  # rhythmic delta activity
        (6, 0.5, 0.25, True),
        (10.7, 0.7, 0.25, False),  # the sharpest alpha of PhysioNet's subjects
        (16, 0.85, 0.25, True),  # a strong tone between two bins
        (18, 1.33, 0.25, False),
        (16, 1.37, 1, True),
        (10, 1.37, 1, False),
        (16, 2.1, 1, False),
    ],
)
def test_lines_are_told_from_rhythms(centre, bandwidth, step, is_line):
    freqs = np.arange(1, 40, step)
    assert are_lines(one_peak(centre, 6, bandwidth), freqs)[0] == is_line


@settings(max_examples=6)
@given(st.floats(14.5, 17), st.floats(4e-6, 1e-4))
@example(freq=14.62, amplitude=9e-5)
def test_a_tone_is_called_a_line_beside_the_rhythms(simulated, freq, amplitude):
    raw = simulated[0]
    tone = amplitude * np.sin(2 * np.pi * freq * raw.times)
    clusters = ncsde.cluster_channels(plus(raw, tone), 4, by="rhythm")
    for text in clusters.descriptions:
        assert float(text.split("narrow line ")[1][:4]) == pytest.approx(freq, abs=0.2)
    assert any("posterior, alpha" in text for text in clusters.descriptions)


@pytest.mark.parametrize(
    "rhythm, line, named",
    [(1.5, 15, ["line"]), (5, 15, ["alpha", "line"]), (9, 2, ["alpha"])],
)
def test_the_lower_of_a_rhythm_and_a_line_must_double_the_power(
    spectrum, rhythm, line, named
):
    peaks = one_peak(10, rhythm, 2.5).at(FREQS) + one_peak(16, line, 0.4).at(FREQS)
    log_psd = np.log(10) * peaks - np.log(FREQS) + np.zeros((32, 1))
    made = replace(spectrum, log_psd=log_psd, log_std=0.01 + 0 * log_psd)
    clusters = ncsde.cluster_channels(made, 1, by="rhythm")
    (text,) = clusters.descriptions
    assert [word for word in ("alpha", "line") if word in text] == named


@pytest.mark.parametrize("method", ["adaptive", "original"])
def test_a_map_from_under_three_seconds_gives_a_warning(raw, method):
    with pytest.warns(RuntimeWarning, match="mostly noise.* 2 s of data"):
        short = ncsde.cluster_channels(raw, tmax=2, method=method, n_components=3)
    assert "noise" in short.plot_topomap(show=False).axes[0].get_xlabel()
    longer = ncsde.cluster_channels(raw, tmax=4, method=method, n_components=3)
    assert "noise" not in longer.plot_topomap(show=False).axes[0].get_xlabel()


def test_short_stretches_over_time_give_a_warning(raw):
    spectra = ncsde.fit_ncsde_epochs(raw.crop(0, 8), duration=2)
    with pytest.warns(RuntimeWarning, match="mostly noise"):
        ncsde.cluster_over_time(spectra, 4, 2)


@pytest.mark.parametrize(
    "montage, n_bad",
    [("GSN-HydroCel-256", 0), ("GSN-HydroCel-256", 62), ("GSN-HydroCel-128", 0)],
)
def test_a_net_is_one_area_near_its_sensors_and_inside_the_outline(montage, n_bad):
    raw, _ = ncsde.simulation.simulate_raw(montage, 4, 100, n_bad=n_bad, rng=0)
    ax = ncsde.cluster_channels(raw, 2).plot_topomap(show=False).axes[0]
    cells = [patch.get_xy() for patch in ax.patches if patch.get_label()[:1] == "E"]
    corners, sensors = np.vstack(cells), ax.collections[-1].get_offsets()
    outline = ax.lines[0].get_xydata()
    centre, radius = (outline.max(0) + outline.min(0)) / 2, np.ptp(outline[:, 0]) / 2
    assert len(cells) == len(raw.ch_names) - n_bad
    assert np.linalg.norm(corners - centre, axis=1).max() < 1.01 * radius
    assert cdist(corners, sensors).min(1).max() < (0.15 if n_bad else 0.3) * radius
    steps = np.linspace(-radius, radius, 120)
    grid = centre + np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    is_coloured = np.any([Path(cell).contains_points(grid) for cell in cells], 0)
    assert ndimage.label(is_coloured.reshape(120, 120), np.ones((3, 3)))[1] == 1


def test_a_10_10_cap_fills_the_head():
    raw, _ = ncsde.simulation.simulate_raw("biosemi64", 4, 100, rng=0)
    raw = mne.io.RawArray(raw.get_data(), mne.create_info(raw.ch_names, 100, "eeg"))
    ax = ncsde.cluster_channels(raw, 2).plot_topomap(show=False).axes[0]
    cells = [Path(p.get_xy()) for p in ax.patches if p.get_label() in raw.ch_names]
    rim = 0.97 * ax.lines[0].get_xydata()
    assert np.any([cell.contains_points(rim) for cell in cells], 0).mean() > 0.95


def test_the_rhythms_fill_their_panel(spectrum):
    ax = ncsde.cluster_channels(spectrum, by="rhythm").plot(show=False).axes[2]
    low, high = ax.get_ylim()
    assert ax.dataLim.height > 0.85 * (high - low)
