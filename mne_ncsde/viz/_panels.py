"""Figures of several panels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from .._sensors.names import channel_keys
from .._sensors.positions import Montage
from .._utils.docs import fill_doc
from .._utils.validation import check_integer
from ._head import HeadLayout, no_map
from ._spectra import draw_as_clustered
from ._spectra_panel import frequency_axis
from ._structure import plot_dendrogram, plot_elbow
from ._style import (
    add_note,
    finish,
    get_axes,
    palette,
    panel_title,
    plain,
    robust_limits,
)
from ._topomap import add_map_legend, draw_clusters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._results.channel_clusters import ChannelClusters
    from .._results.collective_spectrum import CollectiveSpectrum
    from .._results.judged_maps import ClusterComparison


_MAPS_IN_A_ROW = 6


@fill_doc
def plot_summary(
    clusters: ChannelClusters,
    *,
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    colors: Sequence | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the map and the spectra, with the elbow plot and the dendrogram below them.

    The spectra are plotted in the form that was clustered: relative to their aperiodic
    (1/f) component for a map by rhythm, and without their overall level for a map by
    shape.

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters. Without sensor positions, a note takes the map's place.
    %(montage)s
    %(sphere)s
    %(show_names)s
    %(colors)s
    axes : array-like of matplotlib.axes.Axes | None
        Four axes, for the elbow plot, the dendrogram, the spectra and the map. The
        default, None, creates a new figure.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> clusters = ncsde.cluster_channels(raw, verbose=False)
    >>> clusters.plot(show_names=True, show=False)
    <Figure ...>
    """
    layout = HeadLayout.if_possible(clusters.spectrum, montage, sphere)
    colors = palette(clusters.n_clusters, colors)
    panels = _summary_axes() if axes is None else get_axes(axes, (2, 2), (0, 0)).ravel()
    plot_elbow(clusters, axes=panels[0], show=False)
    plot_dendrogram(clusters, colors=colors, axes=panels[1], show=False)
    draw_as_clustered(panels[2], clusters, colors)
    if layout is None:
        no_map(panels[3])
    else:
        draw_clusters(panels[3], layout, clusters, colors, show_names)
        add_map_legend(panels[3], clusters, colors)
    titles = "Elbow", "Dendrogram", "Spectra", f"Map, by {clusters.by}"
    places = (2, 3, 1, 0) if axes is None else (0, 1, 2, 3)
    for ax, place, title in zip(panels, places, titles):
        panel_title(ax, place, title)
    return finish(panels[0], show)


def _summary_axes() -> Any:
    """Give each row its own columns, so that the map's legend narrows no other."""
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(11.5, 7), layout="constrained")
    rows = figure.add_gridspec(2, 1, height_ratios=(3.6, 1.2))
    top = rows[0].subgridspec(1, 2, width_ratios=(1, 1))
    bottom = rows[1].subgridspec(1, 2, width_ratios=(1, 2.6))
    return [figure.add_subplot(cell) for cell in (bottom[0], bottom[1], top[1], top[0])]


@fill_doc
def plot_components(
    spectrum: CollectiveSpectrum,
    *,
    n_components: int | None = None,
    montage: Montage = None,
    sphere: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the leading components, each above the topography of its scores.

    Parameters
    ----------
    spectrum : CollectiveSpectrum
        The fit. Without sensor positions, a note takes each map's place.
    n_components : int | None
        The number of components to plot. The default, None, plots up to four.
    %(montage)s
    %(sphere)s
    axes : array-like of matplotlib.axes.Axes | None
        The axes to plot in, shape (2, n_components). The default, None, creates a new
        figure.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> spectrum = ncsde.fit_ncsde(raw, verbose=False)
    >>> spectrum.plot_components(n_components=2, show=False)
    <Figure ...>
    """
    n = min(spectrum.n_components, 4) if n_components is None else n_components
    check_integer("n_components", n, 1, spectrum.n_components)
    layout = HeadLayout.if_possible(spectrum, montage, sphere)
    grid = get_axes(axes, (2, n), (2.6 * n + 0.4, 5.0), height_ratios=(2, 3))
    for k, (curve_ax, map_ax) in enumerate(grid.T):
        curve_ax.axhline(0, color="0.7", lw=0.8)
        curve_ax.plot(spectrum.freqs, spectrum.components[k], color="0.1")
        curve_ax.set(title=f"Component {k}", xlabel="Frequency (Hz)")
        frequency_axis(curve_ax, spectrum)
        if layout is None:
            no_map(map_ax)
            continue
        scores = spectrum.scores[:, k]
        limit = np.abs(robust_limits(scores)).max() or 1.0
        limits = -limit, limit
        layout.draw_values(map_ax, spectrum.ch_names, scores, limits, "RdBu_r", "Score")
    grid[0, 0].set_ylabel("Log power per unit score")
    return finish(grid[0, 0], show)


@fill_doc
def plot_comparison(
    comparison: ClusterComparison,
    *,
    titles: Sequence[str] = ("a", "b"),
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    colors: Sequence | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot two maps in matching colours, with rings on the channels that moved.

    Parameters
    ----------
    comparison : ClusterComparison
        The comparison.
    titles : tuple of str
        The titles of the two maps. The default is ``("a", "b")``.
    %(montage)s
    %(sphere)s
    %(show_names)s
    %(colors)s
    axes : array-like of matplotlib.axes.Axes | None
        Two axes to plot in. The default, None, creates a new figure.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> first = ncsde.cluster_channels(raw, 4, tmax=10, verbose=False)
    >>> last = ncsde.cluster_channels(raw, 4, tmin=10, verbose=False)
    >>> comparison = ncsde.compare_clusters(first, last, verbose=False)
    >>> comparison.plot(titles=("First", "Last"), show=False)
    <Figure ...>
    """
    a, b, matching = comparison.a, comparison.b, comparison.matching
    panels = get_axes(axes, (1, 2), (12.4, 4.3))[0]
    colors = palette(max(a.n_clusters, max(matching.values()) + 1), colors)
    map_colors = colors[: a.n_clusters], [colors[matching[k]] for k in sorted(matching)]
    key_of = dict(zip(a.ch_names, channel_keys(a.ch_names)))
    moved = {key_of[name] for name in comparison.moved}
    for ax, clusters, panel_colors, title in zip(panels, (a, b), map_colors, titles):
        names = clusters.ch_names
        ringed = [name for name, key in zip(names, channel_keys(names)) if key in moved]
        layout = HeadLayout.of(clusters.spectrum, montage, sphere)
        draw_clusters(ax, layout, clusters, panel_colors, show_names, ringed=ringed)
        add_map_legend(ax, clusters, panel_colors)
        ax.set_title(plain(title))
    if axes is None:
        note = f"{len(moved)} of {len(comparison.ch_names)} channels moved (ringed)"
        tested = "" if comparison.p_value is None else f", p = {comparison.p_value:.2g}"
        panels[0].figure.supxlabel(
            f"Adjusted Rand index {comparison.ari:.2f}; {note}{tested}", size="medium"
        )
    return finish(panels[0], show)


@fill_doc
def plot_cluster_maps(
    maps: Mapping[Any, ChannelClusters],
    *,
    montage: Montage = None,
    sphere: Any = None,
    colors: Sequence | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot several maps side by side, such as those of consecutive times.

    .. versionadded:: 0.2

    Parameters
    ----------
    maps : dict
        A dict from titles to clusters, as :func:`~mne_ncsde.cluster_over_time` returns.
        A label has the same colour in all maps.
    %(montage)s
    %(sphere)s
    %(colors)s
    axes : array-like of matplotlib.axes.Axes | None
        One axes for each map. The default, None, creates a new figure.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> spectrum = ncsde.fit_ncsde(raw, verbose=False)
    >>> maps = {k: ncsde.cluster_channels(spectrum, k, verbose=False) for k in (2, 4)}
    >>> ncsde.viz.plot_cluster_maps(maps, show=False)
    <Figure ...>
    """
    if not isinstance(maps, Mapping) or not maps:
        raise TypeError("maps must be a dict from titles to clusters, and not empty.")
    n_columns = min(len(maps), _MAPS_IN_A_ROW)
    n_rows = ceil(len(maps) / n_columns)
    shape = (n_rows, n_columns) if axes is None else (1, len(maps))
    panels = get_axes(axes, shape, (2.1 * n_columns, 3.0 * n_rows)).ravel()
    colors = palette(max(clusters.n_clusters for clusters in maps.values()), colors)
    for ax, (key, clusters) in zip(panels, maps.items()):
        ax.set_title(_title(key), size="medium")
        layout = HeadLayout.if_possible(clusters.spectrum, montage, sphere)
        if layout is None:
            no_map(ax)
            continue
        draw_clusters(ax, layout, clusters, colors)
        if causes := sorted(set(clusters.suspect.values())):
            add_note(ax, f"Hatched: suspect ({', '.join(causes)})")
    for ax in panels[len(maps) :]:
        ax.set_axis_off()
    return finish(panels[0], show)


def _title(key: Any) -> str:
    is_interval = isinstance(key, tuple) and [*map(type, key)] == [float, float]
    if is_interval:
        return f"{key[0]:.5g}-{key[1]:.5g} s"
    return plain(fill(str(key), 20))  # as wide as a head
