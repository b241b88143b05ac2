"""Figures of several panels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._logging import logger
from .._sensors.positions import Montage, NoPositionsError
from .._validation import check_integer
from ._spectra import frequency_axis, plot_cluster_spectra
from ._structure import plot_dendrogram, plot_elbow
from ._style import cluster_colors, finish, get_axes, plain
from ._topomap import HeadLayout, draw_clusters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .. import ChannelClusters, ClusterComparison, CollectiveSpectrum


def plot_summary(
    clusters: ChannelClusters,
    *,
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw the elbow, the tree, the spectra and the map.

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters. Without sensor positions, a note takes the map's place.
    montage, sphere, show_names
        As in :func:`plot_cluster_topomap`.
    axes : array-like of matplotlib.axes.Axes | None
        Four axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    layout = _optional_layout(clusters.spectrum, montage, sphere)
    panels = get_axes(axes, (2, 2), (10, 7.2), height_ratios=(2, 3)).ravel()
    plot_elbow(clusters, axes=panels[0], show=False)
    plot_dendrogram(clusters, axes=panels[1], show=False)
    plot_cluster_spectra(clusters, axes=panels[2], show=False)
    if layout is None:
        _no_map(panels[3])
    else:
        draw_clusters(
            panels[3], layout, clusters, cluster_colors(clusters.n_clusters), show_names
        )
    for ax, title in zip(
        panels, ("(a) Elbow", "(b) Ward's tree", "(c) Spectra", "(d) Map")
    ):
        ax.set_title(title, loc="left", size="medium", weight="bold")
    return finish(panels[0], show)


def plot_components(
    spectrum: CollectiveSpectrum,
    *,
    n_components: int | None = None,
    montage: Montage = None,
    sphere: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw the leading shared curves, each over the map of its scores.

    Parameters
    ----------
    spectrum : CollectiveSpectrum
        The fit. Without sensor positions, a note takes each map's place.
    n_components : int | None
        How many curves to draw. None draws up to four.
    montage, sphere
        As in :func:`plot_cluster_topomap`.
    axes : array-like of matplotlib.axes.Axes | None
        Where to draw, shape (2, n_components).
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    n = min(spectrum.n_components, 4) if n_components is None else n_components
    check_integer("n_components", n, 1, spectrum.n_components)
    layout = _optional_layout(spectrum, montage, sphere)
    grid = get_axes(axes, (2, n), (2.6 * n + 0.4, 5.0), height_ratios=(2, 3))
    for k, (curve_ax, map_ax) in enumerate(grid.T):
        curve_ax.axhline(0, color="0.7", lw=0.8)
        curve_ax.plot(spectrum.freqs, spectrum.components[k], color="0.1")
        curve_ax.set(title=f"Component {k}", xlabel="Frequency (Hz)")
        frequency_axis(curve_ax, spectrum)
        if layout is None:
            _no_map(map_ax)
            continue
        scores = spectrum.scores[:, k]
        limit = abs(scores).max() or 1.0
        scale = ScalarMappable(Normalize(-limit, limit), "RdBu_r")
        layout.draw(
            map_ax, dict(zip(spectrum.ch_names, map(tuple, scale.to_rgba(scores))))
        )
        map_ax.figure.colorbar(
            scale, ax=map_ax, location="bottom", shrink=0.7, label="Score"
        )
    grid[0, 0].set_ylabel("Log power per unit score")
    return finish(grid[0, 0], show)


def plot_comparison(
    comparison: ClusterComparison,
    *,
    titles: Sequence[str] = ("a", "b"),
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw two maps in matching colours, with rings on the channels that moved.

    Parameters
    ----------
    comparison : ClusterComparison
        The comparison.
    titles : tuple of str
        The titles of the two maps.
    montage, sphere, show_names
        As in :func:`plot_cluster_topomap`.
    axes : array-like of matplotlib.axes.Axes | None
        Two axes to draw in.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    a, b, matching = comparison.a, comparison.b, comparison.matching
    layouts = [HeadLayout(clusters.spectrum, montage, sphere) for clusters in (a, b)]
    panels = get_axes(axes, (1, 2), (10.4, 4.3))[0]
    palette = cluster_colors(max(a.n_clusters, max(matching.values()) + 1))
    colors = (
        palette[: a.n_clusters],
        [palette[matching[k]] for k in range(b.n_clusters)],
    )
    for ax, layout, clusters, own, title in zip(
        panels, layouts, (a, b), colors, titles
    ):
        draw_clusters(ax, layout, clusters, own, show_names, ringed=comparison.moved)
        ax.set_title(plain(title))
    if axes is None:
        moved = f"{len(comparison.moved)} of {len(comparison.ch_names)} channels moved"
        note = f"ARI {comparison.ari:.2f}, {moved} (ringed)"
        panels[0].figure.supxlabel(note, size="medium")
    return finish(panels[0], show)


def _optional_layout(
    spectrum: CollectiveSpectrum, montage: Montage, sphere: Any
) -> HeadLayout | None:
    try:
        return HeadLayout(spectrum, montage, sphere)
    except NoPositionsError as error:
        if montage is not None:
            raise
        logger.info(str(error))
        return None


def _no_map(ax: Axes) -> None:
    note = "No sensor positions:\nset a montage to see the map"
    ax.text(
        0.5, 0.5, note, ha="center", va="center", color="0.35", transform=ax.transAxes
    )
    ax.set_axis_off()
