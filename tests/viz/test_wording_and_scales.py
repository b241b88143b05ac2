"""What figures say: clusters' descriptions, colour scales, rows and cells."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from helpers import near, with_data
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.patches import Polygon
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._sensors.scalp_regions import anatomical_directions, region_name
from mne_ncsde.simulation import simulate_raw


@pytest.fixture(scope="module")
def uniform():
    return simulate_raw("biosemi64", n_regions=1, rng=0)[0]


def with_band(raw, gains, band):
    """Scale a band of each channel by its gain."""
    sos = signal.butter(4, band, "band", fs=250, output="sos")
    part = signal.sosfiltfilt(sos, raw.get_data())
    return with_data(raw, raw.get_data() + (gains - 1) * part)


@pytest.mark.parametrize(("band", "name"), [((8, 13), "alpha"), ((14, 29), "beta")])
def test_clusters_with_one_rhythm_are_told_apart(uniform, band, name):
    at_back = near(uniform, ["Oz"], 0.1) > 0.5
    raw = with_band(uniform, 1 + at_back, band)
    clusters = ncsde.cluster_channels(raw, 2, by="shape")
    back = clusters.labels[raw.ch_names.index("Oz")]
    assert clusters.descriptions[back].startswith("posterior, alpha")
    assert clusters.descriptions[back].endswith(f"more relative {name} than the rest")
    assert clusters.descriptions[1 - back].startswith("most of the head")
    assert clusters.descriptions[1 - back].endswith(
        f"less relative {name} than the rest"
    )


def test_a_line_in_every_channel_is_no_rhythm(raw):
    hum = 2e-5 * np.sin(2 * np.pi * 33.3 * raw.times)
    clusters = ncsde.cluster_channels(with_data(raw, raw.get_data() + hum), 4)
    assert not any("33.3" in text for text in clusters.descriptions)


def test_front_and_back_together_are_the_rim(uniform):
    ends = uniform.copy().pick(["Fp1", "Fpz", "Fp2", "O1", "Oz", "O2"])
    assert region_name(anatomical_directions(ends.info), 64) == "rim"


def test_one_loud_channel_does_not_set_the_colours(raw, spectrum):
    loud = raw.apply_function(lambda x: 6 * x, picks="Cz")
    tops = [
        fit.plot_topomap({"a": (8, 13)}, show=False).axes[0].images[0].get_clim()[1]
        for fit in (spectrum, ncsde.fit_ncsde(loud))
    ]
    assert tops[1] < 1.6 * tops[0]


@pytest.mark.parametrize("montage", ["biosemi16", "easycap-M10"])
def test_cells_cover_the_head(montage):
    raw, _ = simulate_raw(montage, 8, n_bad=2, rng=0)
    ax = ncsde.cluster_channels(raw, 2).plot_topomap(show=False).axes[0]
    cells = [patch.get_path() for patch in ax.patches if isinstance(patch, Polygon)]
    outline = ax.lines[0].get_xydata()
    shares = np.random.default_rng(0).uniform(0, 0.98, (20, 1, 1)) ** 0.5
    points = (outline.mean(0) + shares * (outline - outline.mean(0))).reshape(-1, 2)
    covered = np.any([cell.contains_points(points) for cell in cells], axis=0)
    assert covered.mean() > 0.995


def test_the_heat_map_keeps_the_sides_apart(uniform):
    halves = uniform.copy().crop(0, 30), uniform.copy().crop(30)
    contrast = ncsde.compare_spectra(*halves, n_permutations=20, rng=0)
    labels = contrast.plot(show=False).axes[1].get_yticklabels()
    sides = [
        0 if t[-1] == "z" else (-1) ** int(t[-1])
        for t in (x.get_text() for x in labels)
    ]
    assert (len(sides), sides) == (64, sorted(sides))


def test_plots_of_epochs_show_the_conditions(raw):
    events = mne.make_fixed_length_events(raw, duration=3)
    events[::2, 2] = 2
    epochs = mne.Epochs(raw, events, {"stay": 1, "go": 2}, 0, 2, baseline=None)
    spectra = ncsde.fit_ncsde_epochs(epochs, picks="Cz")
    for plot in spectra.plot, spectra.plot_band_power:
        ax = plot(show=False).axes[0]
        assert [text.get_text() for text in ax.get_legend().texts][-2:] == [
            "stay",
            "go",
        ]
        starts = [path.vertices[0, 0] for path in ax.collections[-1].get_paths()]
        assert starts == list(range(0, 58, 6))


def test_spatial_colours_differ_from_left_to_right(spectrum):
    ax = spectrum.plot(picks=["T7", "T8"], spatial_colors=True, show=False).axes[0]
    left, right = (line.get_color() for line in ax.lines)
    assert left[1:3] < "20" < "d0" < right[1:3]


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from(["power", "shape", "rhythm"]))
def test_a_legends_peak_is_a_top_of_the_drawn_curve(seed, by):
    raw, _ = simulate_raw("biosemi16", 20, blend=0.7, rng=seed)
    clusters = ncsde.cluster_channels(raw, 3, by=by)
    figure = clusters.plot(show=False)
    plt.close(figure)
    means = [line for line in figure.axes[2].lines if line.get_linewidth() > 1]
    peaks = clusters.summary()["peak (Hz)"]
    for line, text, peak in zip(means, clusters.descriptions, peaks, strict=True):
        freqs, curve = line.get_data()
        assert f"{peak:.1f} Hz" in text
        assert peak in freqs[signal.find_peaks(curve)[0]] or "shoulder" in text


@pytest.mark.parametrize("by", ["shape", "rhythm"])
def test_the_summary_draws_no_gain_that_the_map_ignores(raw, truth, by):
    louder = with_data(raw, raw.get_data() * np.c_[1 + 2 * (truth.labels == 0)])
    curves = [
        [line.get_ydata() for line in ax.plot(show=False).axes[2].lines[:4]]
        for ax in (ncsde.cluster_channels(inst, 4, by=by) for inst in (raw, louder))
    ]
    assert_allclose(*curves, atol=1)


def test_a_maps_worth_is_set_beside_fixed_regions(uniform):
    """Every other channel has more alpha, which no fixed regions can follow."""
    gains = np.c_[1 + 2 * (np.arange(64) % 2)]
    stability = ncsde.cluster_stability(with_band(uniform, gains, (8, 13)), 2, rng=0)
    assert stability.explained > 0.6
    assert stability.explained_by_regions < 0.1
    with pytest.warns(RuntimeWarning, match="do not repeat"):
        noise = ncsde.cluster_stability(uniform, 4, by="shape", rng=0)
    assert noise.explained < 0.15


def test_the_figure_of_sources_hides_no_rhythm(recordings):
    """This person has frontal theta beside many sources of alpha."""
    sources = ncsde.separate_sources(ncsde.read_recording(recordings / "rest_30ch.edf"))
    texts = [text.get_text() for text in sources.plot(show=False).findobj(Text)]
    assert any("theta" in text for text in texts)
    n_rhythms = np.isfinite(sources.peaks[np.array(sources.kinds) == "brain"]).sum()
    assert f"(a) Rhythms (6 distinct ones of {n_rhythms} shown)" in texts
