"""Where an effect lies: its map, beside each cluster's effect over frequency."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

from .._sensors.positions import Montage
from .._utils.docs import fill_doc
from ._head import HeadLayout, no_map
from ._spectra_panel import frequency_axis
from ._style import (
    add_legend,
    cluster_labels,
    despine,
    finish,
    get_axes,
    map_colors,
    panel_title,
    plain,
)
from ._topomap import add_map_legend, draw_clusters

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.effect_clusters import EffectClusters


@fill_doc
def plot_effect_map(
    clusters: EffectClusters,
    *,
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    colors: Sequence | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot an effect's map beside each cluster's effect, with its confidence interval.

    .. versionadded:: 0.4

    Parameters
    ----------
    clusters : EffectClusters
        The clusters. Without sensor positions, a note takes the map's place.
    %(montage)s
    %(sphere)s
    %(show_names)s
    %(colors)s
    axes : array-like of matplotlib.axes.Axes | None
        Two axes, for the map and the curves. The default, None, creates a new figure.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> a, _ = ncsde.simulation.simulate_raw("biosemi16", 30, n_regions=1, rng=0)
    >>> b, _ = ncsde.simulation.simulate_raw("biosemi16", 30, n_regions=2, rng=1)
    >>> contrast = ncsde.compare_spectra(a, b, n_permutations=100, verbose=False)
    >>> ncsde.cluster_channels(contrast, verbose=False).plot(show=False)
    <Figure ...>
    """
    layout = HeadLayout.if_possible(clusters.spectrum, montage, sphere)
    colors = map_colors(clusters, colors)
    map_ax, ax = get_axes(axes, (1, 2), (11.5, 4.6), width_ratios=(0.8, 1))[0]
    _draw_effects(ax, clusters, colors)
    if layout is None:
        no_map(map_ax)
        add_legend(ax, ax.lines[: len(colors)], cluster_labels(clusters))
    else:
        draw_clusters(map_ax, layout, clusters, colors, show_names)
        add_map_legend(map_ax, clusters, colors)
    panel_title(map_ax, 0, "Channels with similar effects")
    panel_title(ax, 1, "Each cluster's effect, with its 95% CI")
    if axes is None:
        ax.figure.supxlabel(clusters.caution, size="small", color="0.25")
    return finish(ax, show)


def _draw_effects(ax: Axes, clusters: EffectClusters, colors: list[str]) -> None:
    freqs = clusters.freqs
    curves = zip(clusters.get_data(), *clusters.confidence_interval())
    for label, ((effect, lower, upper), color) in enumerate(zip(curves, colors)):
        if len(freqs) == 1:
            ax.plot(label, effect, "s", color=color)
            ax.vlines(label, lower, upper, color=color)
        else:
            ax.plot(freqs, effect, color=color, lw=1.8)
            ax.fill_between(freqs, lower, upper, color=color, alpha=0.22, lw=0)
    ax.axhline(0, color="0.4", lw=0.8, zorder=0.5)
    name = clusters.comparison[0].upper() + clusters.comparison[1:]
    ax.set_ylabel(plain(fill(f"{name} ({clusters.unit})", 45)))
    if len(freqs) == 1:
        ax.set_xticks(range(len(colors)), map(plain, clusters.names))
        despine(ax)
    else:
        ax.set_xlabel("Frequency (Hz)")
        frequency_axis(ax, clusters.effect)
