"""Figures show the results' own values, in each cluster's own colour."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from helpers import logged, named
from matplotlib.colors import to_hex
from matplotlib.patches import Polygon
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde import viz

GREY = "#c8c8c8"


def cells(ax):
    return {p.get_label(): p for p in ax.get_children() if isinstance(p, Polygon)}


def fills(ax):
    return {name: to_hex(cell.get_facecolor()) for name, cell in cells(ax).items()}


def positions(ax):
    return {text.get_text(): np.array(text.get_position()) for text in ax.texts}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colours_of(clusters):
    palette = viz.cluster_colors(clusters.n_clusters)
    return {name: palette[k] for name, k in zip(clusters.ch_names, clusters.labels)}


def topomap(inst, **options):
    """Draw a map; assert that each sensor lies in a cell of its cluster's colour."""
    clusters = ncsde.cluster_channels(inst, 2, **options.pop("fit", {}))
    ax = clusters.plot_topomap(show_names=True, show=False, **options).axes[0]
    expected = colours_of(clusters) | dict.fromkeys(clusters.spectrum.dropped, GREY)
    for name, xy in positions(ax).items():
        inside = [
            n for n, cell in cells(ax).items() if cell.get_path().contains_point(xy)
        ]
        assert inside == [name]
        assert fills(ax)[name] == expected[name]
    return ax


def test_topomap(raw):
    raw.info["bads"] = ["C3"]
    ax = topomap(raw)
    assert fills(ax).keys() == set(raw.ch_names)
    assert legend(ax)[-1] == "Left out (1)"
    xy = positions(ax)
    assert xy["Fp1"][1] > xy["Cz"][1] > xy["Oz"][1]
    assert xy["T7"][0] < xy["Cz"][0] < xy["T8"][0]


@pytest.mark.parametrize(
    "names", ["Fz Cz", "T7 Cz T8", "Fz Cz Pz Oz", "C3 C4 Oz", "Fp1 Fp2 O1 T7"]
)
def test_few_sensors_even_on_a_line_or_a_circle(raw, names):
    assert cells(topomap(raw.pick(names.split()))).keys() == set(names.split())


def test_template_positions_for_names_as_files_spell_them(raw):
    names = [
        "Fc5.",
        "EEG FP1-REF",
        "T3",
        "t7",
        "EEG O2-LE",
        "C4-A1",
        "cz",
        "F4-C4",
        "X9",
    ]
    with logged() as lines, pytest.warns(RuntimeWarning, match="position: X9"):
        ax = topomap(named(raw, names))
    assert any("template" in line for line in lines)
    assert ax.get_xlabel() == "Template positions"
    xy = positions(ax)
    assert list(xy) == sorted(names[:-1])
    assert 0 < np.linalg.norm(xy["T3"] - xy["t7"]) < 0.01
    assert xy["T3"][0] < xy["Fc5."][0] < xy["cz"][0] < xy["C4-A1"][0]
    assert xy["EEG FP1-REF"][1] > xy["F4-C4"][1] > xy["C4-A1"][1] > xy["EEG O2-LE"][1]


def test_bipolar_pairs_sit_between_their_electrodes(raw):
    pairs = mne.set_bipolar_reference(raw, ["Cz", "Cz"], ["Fz", "Pz"], drop_refs=False)
    xy = positions(topomap(pairs))
    assert_allclose(xy["Cz-Fz"], (xy["Cz"] + xy["Fz"]) / 2, atol=0.004)
    assert_allclose(xy["Cz-Pz"], (xy["Cz"] + xy["Pz"]) / 2, atol=0.004)


def test_gradiometer_pairs_get_a_cell_each(raw):
    info = mne.create_info(
        [f"MEG {i // 2:03}{2 + i % 2}" for i in range(32)], 250, "grad"
    )
    for i, channel in enumerate(info["chs"]):
        channel["loc"][:3] = 1.2 * raw.info["chs"][i // 2 * 2]["loc"][:3]
    assert len(cells(topomap(mne.io.RawArray(1e-6 * raw.get_data(), info)))) == 32


def test_without_positions(raw):
    unplaced = named(raw, [f"E{i}" for i in range(1, 33)])
    clusters = ncsde.cluster_channels(unplaced)
    with pytest.raises(ValueError, match="set_montage"):
        clusters.plot_topomap(show=False)
    assert "set a montage" in clusters.plot(show=False).axes[3].texts[0].get_text()
    assert len(cells(topomap(unplaced, montage="GSN-HydroCel-32", sphere=0.1))) == 32


def test_doubtful_channels_fade(clusters):
    confidence = np.r_[0.5, np.ones(31)]
    found = fills(clusters.plot_topomap(confidence=confidence, show=False).axes[0])
    assert [n for n, c in colours_of(clusters).items() if found[n] != c] == ["Fp1"]


def test_summary(clusters):
    elbow, tree, spectra, head = clusters.plot(show=False).axes
    assert_allclose(elbow.lines[0].get_ydata(), clusters.wss)
    assert fills(head) == colours_of(clusters)
    leaves = {
        label.get_text(): to_hex(bar.get_facecolor())
        for bar in tree.patches
        for label in [tree.get_xticklabels()[round(bar.get_center()[0])]]
    }
    assert leaves == colours_of(clusters)
    means = spectra.lines[-4:]
    assert [line.get_color() for line in means] == viz.cluster_colors(4)
    assert_allclose([line.get_ydata() for line in means], 1e12 * clusters.get_data())
    assert "µV²/Hz" in spectra.get_ylabel()


def test_channel_with_band_and_excluded_range(raw):
    spectrum = ncsde.fit_ncsde(raw, exclude_freqs=[(15, 17)])
    ax = spectrum.plot_channel("AF3", level=0.9, show=False).axes[0]
    assert_allclose(ax.lines[0].get_ydata(), 1e12 * spectrum.periodogram.get_data()[1])
    assert_allclose(ax.lines[1].get_ydata(), 1e12 * spectrum.get_data()[1])
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(1e12 * spectrum.confidence_interval(0.9)[1][1].max())
    span = ax.patches[0].get_extents().transformed(ax.transData.inverted())
    assert_allclose(span.intervalx, [15, 17])


def test_scores_and_components(clusters, spectrum):
    points = clusters.plot_scores(show=False).axes[1].collections[0]
    assert_allclose(points.get_offsets(), spectrum.scores[:, [1, 0]])
    assert list(map(to_hex, points.get_facecolors())) == [
        *colours_of(clusters).values()
    ]
    curve, _, head = spectrum.plot_components(n_components=2, show=False).axes[:3]
    assert_allclose(curve.lines[1].get_ydata(), spectrum.components[0])
    for name, score in zip(spectrum.ch_names, spectrum.scores[:, 0]):
        red, _, blue, _ = cells(head)[name].get_facecolor()
        assert abs(score) < 1 or (red > blue) == (score > 0)


def test_comparison_matches_colours(clusters):
    comparison = ncsde.compare_clusters(clusters, clusters.reorder([3, 2, 0, 1]))
    left, right = comparison.plot(show=False).axes
    assert fills(left) == fills(right) == colours_of(clusters)


def test_stability_against_the_number_of_clusters(spectrum):
    found = ncsde.cluster_stability(spectrum, [2, 4], n_resamples=3, n_splits=2, rng=0)
    line = viz.plot_stability(found, show=False).axes[0].lines[-1]
    assert_allclose(
        line.get_xydata(), [(k, s.split_half_ari) for k, s in found.items()]
    )


@pytest.mark.parametrize("name", ["short", "a rather long name for one cluster"])
@pytest.mark.parametrize("method", ["plot", "plot_topomap", "plot_scores"])
def test_legends_fit_the_figure(clusters, method, name):
    figure = getattr(clusters.rename({0: name}), method)(show=False)
    figure.draw_without_rendering()
    boxes = [
        ax.get_legend().get_window_extent() for ax in figure.axes if ax.get_legend()
    ]
    assert max(box.x1 for box in boxes) <= figure.bbox.x1


def test_names_are_not_mathematics(raw):
    raw.rename_channels({"Cz": r"$\nope$", "Fz": "_hidden"})
    clusters = ncsde.cluster_channels(raw, picks=raw.ch_names).rename({0: r"_$\nope$"})
    figure = clusters.plot(show_names=True, show=False)
    figure.draw_without_rendering()
    assert legend(figure.axes[3])[0].startswith(r"_\$\nope\$")
    ax = clusters.spectrum.plot(picks=["_hidden"], show=False).axes[0]
    assert legend(ax) == ["_hidden"]


@pytest.mark.parametrize("plot", ["topomap", "spectra", "elbow", "dendrogram"])
def test_draws_in_the_users_axes(clusters, plot):
    figure, (spare, ax) = plt.subplots(2)
    assert getattr(clusters, f"plot_{plot}")(axes=ax, show=False) is figure
    assert ax.has_data()
    assert not spare.has_data()
    assert plt.get_fignums() == [figure.number]
