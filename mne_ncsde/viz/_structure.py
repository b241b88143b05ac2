"""Figures for assessing a clustering: elbow, dendrogram, scores and stability."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.cluster import hierarchy

from .._utils.docs import fill_doc
from .._utils.validation import check_integer
from .._utils.wording import counted
from ._style import (
    add_legend,
    cluster_labels,
    despine,
    finish,
    get_axes,
    one_axes,
    palette,
    plain,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.channel_clusters import ChannelClusters
    from .._results.judged_maps import ClusterStability


_MAX_LEAF_NAMES = 40


@fill_doc
def plot_elbow(
    clusters: ChannelClusters, *, axes: Axes | None = None, show: bool = True
) -> Figure:
    """Plot the within-cluster sum of squares against the number of clusters.

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters, whose number is marked.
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
    >>> clusters.plot_elbow(show=False)
    <Figure ...>
    """
    ax = one_axes(axes, (4.5, 3.4))
    counts = np.arange(len(clusters.wss)) + 1
    ax.plot(counts, clusters.wss, "o-", color="0.2", ms=4, lw=1.2, clip_on=False)
    if clusters.applied:
        note = "Regions from another map"
        ax.text(0.5, 0.5, note, ha="center", color="0.35", transform=ax.transAxes)
        ax.set_axis_off()
        return finish(ax, show)
    chosen = ax.axvline(clusters.n_clusters, color="0.5", ls="--", lw=1)
    add_legend(
        ax, [chosen], [counted(clusters.n_clusters, "cluster")], loc="upper right"
    )
    ax.set(
        xticks=counts,
        xlabel="Number of clusters",
        ylabel="Sum of squares\nwithin clusters",
    )
    ax.set_ylim(bottom=0)
    despine(ax)
    return finish(ax, show)


@fill_doc
def plot_dendrogram(
    clusters: ChannelClusters,
    *,
    show_names: bool | None = None,
    colors: Sequence | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot Ward's dendrogram within each cluster, and then between the clusters.

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters.
    show_names : bool | None
        Whether to show the channel names. The default, None, shows them for up to 40
        channels.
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
    >>> clusters.plot_dendrogram(show_names=True, show=False)
    <Figure ...>
    """
    from matplotlib.collections import LineCollection

    ax = one_axes(axes)
    tree = clusters.label_linkage
    n_leaves = len(clusters.labels)
    leaves = hierarchy.leaves_list(tree) if len(tree) else np.zeros(1, int)
    colors = np.array(palette(clusters.n_clusters, colors))[clusters.labels].tolist()
    # SciPy's own drawing recurses, and can colour only by a cut at one height.
    x = np.argsort(leaves).astype(float).tolist()
    y = [0.0] * n_leaves
    links = []
    for (a, b), height in zip(tree[:, :2].astype(int), tree[:, 2]):
        links.append([(x[a], y[a]), (x[a], height), (x[b], height), (x[b], y[b])])
        x.append((x[a] + x[b]) / 2)
        y.append(height)
        colors.append(colors[a] if colors[a] == colors[b] else "0.45")
    ax.add_collection(LineCollection(links, colors=colors[n_leaves:], linewidths=1))
    top = max(y) or 1.0
    ax.bar(x[:n_leaves], -0.04 * top, 1, -0.01 * top, color=colors[:n_leaves], lw=0)
    ax.set(
        xlim=(-1, n_leaves),
        ylim=(-0.05 * top, 1.03 * top),
        ylabel="Ward distance",
        xticks=[],
    )
    if show_names or (show_names is None and n_leaves <= _MAX_LEAF_NAMES):
        names = [plain(clusters.ch_names[leaf]) for leaf in leaves]
        ax.set_xticks(
            range(n_leaves), names, rotation=90, size=np.clip(280 / n_leaves, 3, 8)
        )
        ax.tick_params("x", length=0)
    else:
        ax.set_xlabel("Channels")
    ax.spines[["top", "right", "bottom"]].set_visible(False)
    return finish(ax, show)


@fill_doc
def plot_scores(
    clusters: ChannelClusters,
    *,
    n_components: int | None = None,
    colors: Sequence | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the leading scores against each other, with histograms on the diagonal.

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters.
    n_components : int | None
        The number of scores to plot. The default, None, plots up to three.
    %(colors)s
    axes : array-like of matplotlib.axes.Axes | None
        The axes to plot in, shape (n_components, n_components). The default, None,
        creates a new figure.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> clusters = ncsde.cluster_channels(raw, verbose=False)
    >>> clusters.plot_scores(n_components=2, show=False)
    <Figure ...>
    """
    from matplotlib.patches import Patch

    scores, labels = clusters.spectrum.scores, clusters.labels
    n = min(scores.shape[1], 3) if n_components is None else n_components
    check_integer("n_components", n, 1, scores.shape[1])
    side = max(1.9 * n, 3.5)
    grid = get_axes(axes, (n, n), (side + 1.3, side), sharex="col")
    colors = palette(clusters.n_clusters, colors)
    for (row, column), ax in np.ndenumerate(grid):
        if row == column:
            values = [scores[labels == k, row] for k in range(len(colors))]
            ax.hist(values, 15, stacked=True, color=colors)
            ax.set_yticks([])
        else:
            ax.scatter(
                scores[:, column], scores[:, row], 12, np.array(colors)[labels], lw=0
            )
        ax.set(
            xlabel=f"Score {column}" if row == n - 1 else "",
            ylabel=f"Score {row}" if column == 0 else "",
        )
        despine(ax)
    add_legend(
        grid[0, -1],
        [Patch(color=color) for color in colors],
        cluster_labels(clusters),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        handlelength=1,
    )
    return finish(grid[0, 0], show)


@fill_doc
def plot_stability(
    stabilities: Mapping[int, ClusterStability],
    *,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the stability of the clusters against their number.

    Parameters
    ----------
    stabilities : dict
        The result of :func:`~mne_ncsde.cluster_stability` for several numbers of
        clusters.
    %(axes)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> stabilities = ncsde.cluster_stability(raw, [2, 3, 4], rng=0, verbose=False)
    >>> ncsde.viz.plot_stability(stabilities, show=False)
    <Figure ...>
    """
    if not isinstance(stabilities, Mapping):
        raise TypeError(
            "stabilities must come from cluster_stability with a list for n_clusters. "
            "For a single result, call its plot method."
        )
    ax = one_axes(axes, (4.5, 3.4))
    counts = sorted(stabilities)
    for count in counts:
        confidence = np.sort(stabilities[count].confidence)
        dots = ax.plot(
            count + np.linspace(-0.3, 0.3, len(confidence)),
            confidence,
            ".",
            color="0.65",
            ms=3,
        )
    line = ax.plot(
        counts, [stabilities[k].split_half_ari for k in counts], "o-", color="0.1", ms=5
    )
    add_legend(
        ax,
        line + dots,
        ["Split-half ARI", "Confidence of each channel"],
        loc="lower left",
    )
    ax.set(
        xticks=counts,
        xlabel="Number of clusters",
        ylabel="Agreement",
        ylim=(-0.1, 1.05),
    )
    despine(ax)
    return finish(ax, show)
