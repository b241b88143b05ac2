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
    expected = colours_of(clusters)
    for name, xy in positions(ax).items():
        inside = [
            n for n, cell in cells(ax).items() if cell.get_path().contains_point(xy)
        ]
        if name in clusters.spectrum.dropped:
            assert name not in cells(ax)
        else:
            assert inside == [name]
            assert fills(ax)[name] == expected[name]
    return ax


def test_topomap(raw):
    raw.info["bads"] = ["C3"]
    ax = topomap(raw)
    assert fills(ax).keys() == set(raw.ch_names) - {"C3"}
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
    with logged() as lines, pytest.warns(RuntimeWarning, match="not plotted: X9"):
        ax = topomap(named(raw, names), fit={"picks": names})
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
    assert (
        "No sensor positions" in clusters.plot(show=False).axes[3].texts[0].get_text()
    )
    assert len(cells(topomap(unplaced, montage="GSN-HydroCel-32", sphere=0.1))) == 32


def test_doubtful_channels_fade(clusters):
    confidence = np.r_[0.5, np.ones(31)]
    faded = fills(clusters.plot_topomap(confidence=confidence, show=False).axes[0])
    assert [n for n, c in colours_of(clusters).items() if faded[n] != c] == ["Fp1"]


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
    stabilities = ncsde.cluster_stability(
        spectrum, [2, 4], n_resamples=3, n_splits=2, rng=0
    )
    line = viz.plot_stability(stabilities, show=False).axes[0].lines[-1]
    assert_allclose(
        line.get_xydata(), [(k, s.split_half_ari) for k, s in stabilities.items()]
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
    assert legend(ax) == ["_hidden", "95% CI"]


@pytest.mark.parametrize("plot", ["topomap", "spectra", "elbow", "dendrogram"])
def test_draws_in_the_users_axes(clusters, plot):
    figure, (spare, ax) = plt.subplots(2)
    assert getattr(clusters, f"plot_{plot}")(axes=ax, show=False) is figure
    assert ax.has_data()
    assert not spare.has_data()
    assert plt.get_fignums() == [figure.number]


def head_circle(ax):
    outline = ax.lines[0].get_xydata()
    return (outline.max(0) + outline.min(0)) / 2, np.ptp(outline[:, 0]) / 2


def drawn_by_mne(info, **options):
    ax = mne.viz.plot_topomap(
        np.arange(info["nchan"]), info, names=info.ch_names, show=False, **options
    )[0].axes
    return positions(ax)


@pytest.mark.parametrize("sphere", [None, "auto", "extra", "eeg", 0.11])
def test_digitised_sensors_lie_where_mne_draws_them(raw, sphere):
    if sphere in ("extra", "eeg"):
        pytest.importorskip("mne", minversion="1.13")
    stated = {
        name: ch["loc"][:3] * [0.9, 1.1, 1]
        for name, ch in zip(raw.ch_names, raw.info["chs"])
    }
    shape = np.array(list(stated.values())).repeat(3, 0) + [0, 0.01, 0.02]
    raw.set_montage(
        mne.channels.make_dig_montage(stated, hsp=shape, coord_frame="head")
    )
    ours, theirs = (
        positions(topomap(raw, sphere=sphere)),
        drawn_by_mne(raw.info, sphere=sphere),
    )
    assert_allclose(
        [ours[name] for name in stated], [theirs[name] for name in stated], atol=1e-4
    )


def test_meg_is_drawn_in_device_coordinates(raw):
    info = mne.create_info(raw.ch_names, 250, "mag")
    for channel, source in zip(info["chs"], raw.info["chs"]):
        channel["loc"][:3] = 1.2 * source["loc"][:3]
    info["dev_head_t"] = mne.transforms.Transform(
        "meg", "head", np.eye(4) + 0.04 * np.eye(4, k=2)[[0, 1, 3, 3]] * [0, 0, 0, 1]
    )
    ours = positions(topomap(mne.io.RawArray(1e-8 * raw.get_data(), info)))
    assert_allclose(ours["Fz"], drawn_by_mne(info)["Fz"], atol=1e-4)


@pytest.mark.parametrize("scale", [1 / 0.095, 100, 1000])
def test_positions_in_any_unit(raw, clusters, scale):
    stated = {name: ch["loc"][:3] for name, ch in zip(raw.ch_names, raw.info["chs"])}
    montage = mne.channels.make_dig_montage(
        {k: scale * v for k, v in stated.items()}, coord_frame="head"
    )
    drawn = positions(
        clusters.plot_topomap(montage=montage, show_names=True, show=False).axes[0]
    )
    assert_allclose(drawn["T8"], positions(topomap(raw))["T8"], 0.3, 1e-4)


def test_eeglabs_sphere_without_its_four_electrodes(raw):
    assert len(cells(topomap(raw.drop_channels(["T7", "Oz"]), sphere="eeglab"))) == 30


def test_biosemis_socket_names(raw):
    xy = positions(
        topomap(named(raw, [f"A{i}" for i in range(1, 33)]), montage="biosemi32")
    )
    assert_allclose(xy["A16"], positions(topomap(raw))["Oz"], atol=1e-4)


@pytest.mark.parametrize("kind", ["seeg", "eeg"])
def test_depth_contacts_are_not_put_on_the_scalp(raw, kind):
    names = [f"{shaft}{i}" for shaft in "CFP" for i in range(1, 7)]
    depth = mne.io.RawArray(raw.get_data()[:18], mne.create_info(names, 250, kind))
    with pytest.raises(ValueError, match="needs sensor positions"):
        topomap(depth)


def test_template_cells_stay_in_the_head_and_names_apart():
    raw, _ = ncsde.simulation.simulate_raw(duration=10, rng=0)
    ax = topomap(named(raw, ["A1", *raw.ch_names[1:]]))
    centre, radius = head_circle(ax)
    corners = np.vstack([cell.get_xy() for cell in cells(ax).values()])
    assert np.linalg.norm(corners - centre, axis=1).max() < 1.001 * radius
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent().padded(-0.5) for text in ax.texts]
    assert max(box.count_overlaps(boxes) for box in boxes) == 1
    assert min(text.get_fontsize() for text in ax.texts) > 5


def test_one_sensor_outside_the_head_does_not_swell_the_others(raw):
    raw.info["chs"][raw.ch_names.index("Oz")]["loc"][2] -= 0.04
    ax = topomap(raw, sphere=(0, 0, 0.03, 0.095))
    centre, radius = head_circle(ax)
    assert np.linalg.norm(positions(ax)["Oz"] - centre) > radius
    for name in "Fp1", "T7", "Oz":
        distance = np.linalg.norm(positions(ax)[name] - centre)
        farthest = np.linalg.norm(cells(ax)[name].get_xy() - centre, axis=1).max()
        assert farthest < max(radius, distance) + 0.15 * radius


def test_no_cell_reaches_far_from_its_sensor(raw):
    ax = topomap(raw.pick(["Fp1", "Fp2", "Fz", "O1"]))
    for name, xy in positions(ax).items():
        assert (
            np.linalg.norm(cells(ax)[name].get_xy() - xy, axis=1).max()
            < 0.31 * head_circle(ax)[1]
        )


def test_the_users_colours_with_legible_names(clusters):
    colors = ["#000080", "#ffff00", "#ff0000", "#00ff00"]
    _, tree, spectra, head = clusters.plot(
        colors=colors, show_names=True, show=False
    ).axes
    assert list(fills(head).values()) == [
        colors[clusters.labels[clusters.ch_names.index(n)]] for n in fills(head)
    ]
    assert [line.get_color() for line in spectra.lines[-4:]] == colors
    assert {to_hex(bar.get_facecolor()) for bar in tree.patches} == set(colors)
    inks = {fills(head)[text.get_text()]: text.get_color() for text in head.texts}
    assert (inks["#000080"], inks["#ffff00"]) == ("white", "black")
    assert legend(spectra)[-2:] == ["Each channel", "95% CI"]
    with pytest.raises(ValueError, match="list of 4 Matplotlib colours"):
        clusters.plot(colors=["red"], show=False)


def test_a_gradient_mixes_the_colours():
    raw, _ = ncsde.simulation.simulate_raw("biosemi32", n_regions=2, blend=1, rng=0)
    clusters = ncsde.cluster_channels(raw, 2)
    shaded = cells(clusters.plot_gradient(colors=["red", "blue"], show=False).axes[0])
    assert_allclose(
        [shaded[name].get_facecolor()[0] for name in raw.ch_names],
        clusters.membership[:, 0],
    )


def test_decomposition(spectrum):
    parameters = spectrum.parameterize()
    ax = parameters.plot("Oz", show=False).axes[0]
    row = spectrum.ch_names.index("Oz")
    assert_allclose(ax.lines[0].get_ydata(), 1e12 * spectrum.get_data()[row])
    assert_allclose(ax.lines[1].get_ydata(), 1e12 * parameters.background[row])
    assert f"{parameters.get_peaks()[row, 0]:.1f} Hz" in [
        text.get_text() for text in ax.texts
    ]
    peaks = fills(parameters.plot_topomap(8, 13, show=False).axes[2])
    assert "Oz" in peaks and "Fz" not in peaks
