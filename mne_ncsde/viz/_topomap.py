"""One cluster map."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from .._sensors.positions import Montage
from .._utils.docs import fill_doc
from .._utils.wording import shown_ari
from ._head import HeadLayout
from ._style import (
    CROSSES,
    add_legend,
    add_note,
    cluster_labels,
    finish,
    map_colors,
    one_axes,
    palette,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.channel_clusters import ChannelClusters
    from .._results.channel_map import ChannelMap
    from .._results.judged_maps import ClusterStability


_SIZE = (7.6, 4.8)
_MAX_DESCRIBED, _LEGEND_WIDTH = 8, 32  # clusters, and letters
_NOTE_WIDTH = 36  # letters; that of the smallest maps


@fill_doc
def plot_cluster_topomap(
    clusters: ChannelMap,
    *,
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    confidence: np.ndarray | None = None,
    colors: Sequence | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the clusters on the head.

    Suspect clusters are hatched, and rejected channels are marked by crosses.

    Parameters
    ----------
    clusters : ChannelClusters | EffectClusters
        The clusters.
    %(montage)s
    %(sphere)s
    %(show_names)s
    confidence : ndarray, shape (n_channels,) | None
        Values from 0 to 1, as from :func:`~mne_ncsde.cluster_stability`. Channels with
        lower values are paler, and are palest at one half and below. The default, None,
        fades no channel.
    %(colors)s
    %(axes)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> clusters = ncsde.cluster_channels(raw, verbose=False)
    >>> clusters.plot_topomap(show_names=True, show=False)
    <Figure ...>
    """
    if confidence is not None and np.shape(confidence) != clusters.labels.shape:
        raise ValueError(
            f"confidence must hold one value for each of the {len(clusters.labels)} "
            f"channels; got shape {np.shape(confidence)}."
        )
    layout = HeadLayout.of(clusters.spectrum, montage, sphere)
    ax = one_axes(axes, _SIZE)
    colors = map_colors(clusters, colors)
    draw_clusters(ax, layout, clusters, colors, show_names, confidence)
    add_map_legend(ax, clusters, colors, faded=confidence is not None)
    return finish(ax, show)


@fill_doc
def plot_confidence(
    stability: ClusterStability,
    *,
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    colors: Sequence | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot a map with its uncertain channels faded, and its verdict as the title.

    Parameters
    ----------
    stability : ClusterStability
        The result of :func:`~mne_ncsde.cluster_stability`.
    %(montage)s
    %(sphere)s
    %(show_names)s
    %(colors)s
    %(axes)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> stability = ncsde.cluster_stability(raw, rng=0, verbose=False)
    >>> stability.plot(show=False)
    <Figure ...>
    """
    ax = one_axes(axes, _SIZE)
    plot_cluster_topomap(
        stability.clusters,
        montage=montage,
        sphere=sphere,
        show_names=show_names,
        confidence=stability.confidence,
        colors=colors,
        axes=ax,
        show=False,
    )
    verdict = stability.verdict.split(":")[0]
    shapes = {"gradient": ", a gradient", "distinct": ", distinct groups"}
    title = verdict.capitalize() + shapes.get(stability.structure, "")
    agreement = f"Split-half ARI {shown_ari(stability.split_half_ari)}"
    if stability._test_text:
        agreement += f", topography {stability._test_text}"
    ax.set_title(f"{title}\n{agreement}\n{fill(stability.worth, 48)}", size="medium")
    return finish(ax, show)


@fill_doc
def plot_gradient(
    clusters: ChannelClusters,
    *,
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    colors: Sequence | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot a map without borders, in which the colours blend as the spectra do.

    .. versionadded:: 0.2

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters.
    %(montage)s
    %(sphere)s
    %(show_names)s
    %(colors)s
    %(axes)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> clusters = ncsde.cluster_channels(raw, verbose=False)
    >>> clusters.plot_gradient(show=False)
    <Figure ...>
    """
    from matplotlib.colors import to_rgba_array

    layout = HeadLayout.of(clusters.spectrum, montage, sphere)
    ax = one_axes(axes, _SIZE)
    colors = palette(clusters.n_clusters, colors)
    fills = (clusters.membership @ to_rgba_array(colors)).clip(0, 1)
    _draw_cells(ax, layout, clusters, fills, show_names)
    add_note(ax, "Mixed colours: spectra between those of the clusters")
    add_map_legend(ax, clusters, colors)
    return finish(ax, show)


def draw_clusters(
    ax: Axes,
    layout: HeadLayout,
    clusters: ChannelMap,
    colors: Sequence[str],
    show_names: bool = False,
    confidence: np.ndarray | None = None,
    ringed: Collection[str] = (),
) -> None:
    """Draw a cluster map in the given colours."""
    from matplotlib.colors import to_rgba_array

    fills = to_rgba_array(list(colors))[clusters.labels]
    if confidence is not None:
        strength = np.interp(confidence, [0.5, 1], [0.2, 1])[:, None]
        fills = 1 - strength * (1 - fills)
    _draw_cells(ax, layout, clusters, fills, show_names, ringed)


def add_map_legend(
    ax: Axes, clusters: ChannelMap, colors: Sequence[str], faded: bool = False
) -> None:
    """Add a legend beside a map that describes each cluster."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    labels = cluster_labels(clusters)
    handles: list[Any] = []
    for label, color in enumerate(colors):
        hatch = "///" if label in clusters.suspect else None
        handles.append(Patch(fc=color, ec="white", hatch=hatch))
        text = _wrapped(clusters.descriptions[label])
        if clusters.n_clusters <= _MAX_DESCRIBED:
            labels[label] += f"\n{text}"
    if dropped := clusters.spectrum.dropped:
        handles.append(Line2D([], [], **CROSSES, ms=5))
        labels.append(f"Left out ({len(dropped)})")
    if faded and clusters.n_clusters > 1:
        handles.append(Patch(color=colors[0], alpha=0.2, lw=0))
        labels.append("Pale: often changes cluster\nbetween resamples")
    ax.set_anchor("E")  # or the layout would leave the legend too little room
    add_legend(
        ax,
        handles,
        labels,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        handlelength=1.4,
        handleheight=1.4,
        ncols=1 + len(labels) // 16,
    )


def _draw_cells(
    ax: Axes,
    layout: HeadLayout,
    clusters: ChannelMap,
    fills: np.ndarray,
    show_names: bool,
    ringed: Collection[str] = (),
) -> None:
    # Hatching would make the names hard to read, and the legend says it too.
    suspect = [] if show_names else clusters.suspect
    hatched = [name for label in suspect for name in clusters.groups[label]]
    by_name = dict(zip(clusters.ch_names, map(tuple, fills)))
    layout.draw(ax, by_name, show_names, ringed, hatched)
    if clusters.n_clusters == 1:
        add_note(ax, "One cluster: no structure to map")
    if clusters._caution:
        add_note(ax, fill(clusters._caution, _NOTE_WIDTH))


def _wrapped(text: str) -> str:
    """Break a description between its parts, and a long part between its words."""
    lines = [""]
    for part in text.split(", "):
        if lines[-1] and len(f"{lines[-1]}, {part}") <= _LEGEND_WIDTH:
            lines[-1] += f", {part}"
        else:
            lines.append(part)
    return ",\n".join(fill(line, _LEGEND_WIDTH) for line in lines[1:])
