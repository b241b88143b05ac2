"""Colours, axes and labels that all the figures share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.channel_map import ChannelMap

NO_EFFECT = "#c9b995"
CROSSES: dict[str, Any] = {"marker": "x", "ls": "", "color": "0.15", "mew": 0.8}
_MIN_FOR_OUTLIERS = 12
_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg")
# Okabe and Ito's colour-blind-safe set, then five from Paul Tol's muted one.
_PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#f0e442",
    "#332288",
    "#882255",
    "#999933",
    "#117733",
    "#aa4499",
)


def cluster_colors(n_clusters: int) -> list[str]:
    """Return the colours of the clusters, to match figures of your own.

    Parameters
    ----------
    n_clusters : int
        The number of clusters. Beyond 12, the colours come from viridis.

    Returns
    -------
    colors : list of str
        The hex colour of each label.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> ncsde.viz.cluster_colors(2)
    ['#0072b2', '#e69f00']
    """
    from matplotlib import colormaps, colors

    more = colormaps["viridis"](np.linspace(0, 1, max(n_clusters - len(_PALETTE), 0)))
    return [*_PALETTE[:n_clusters], *map(colors.to_hex, more)]


def palette(n_clusters: int, colors: Any) -> list[str]:
    """Return the user's colours, or else the usual ones."""
    from matplotlib.colors import is_color_like, to_hex

    if colors is None:
        return cluster_colors(n_clusters)
    colors = [] if isinstance(colors, str) else list(colors)
    if len(colors) < n_clusters or not all(map(is_color_like, colors)):
        raise ValueError(
            f"colors must be a list of {n_clusters} Matplotlib colours, or more; got "
            f"{colors!r}."
        )
    return [to_hex(color) for color in colors[:n_clusters]]


def map_colors(clusters: ChannelMap, colors: Any) -> list[str]:
    """Return a map's colours; by default, the clusters without an effect are pale."""
    pale = getattr(clusters, "without_effect", ()) if colors is None else ()
    usual = palette(clusters.n_clusters, colors)
    return [NO_EFFECT if label in pale else color for label, color in enumerate(usual)]


def get_axes(
    axes: Any, shape: tuple[int, int], size: tuple[float, float], **subplots_kw: Any
) -> np.ndarray:
    """Return the user's axes as a grid of this shape, or a new figure's."""
    import matplotlib.pyplot as plt

    if axes is None:
        return plt.subplots(
            *shape, figsize=size, layout="constrained", squeeze=False, **subplots_kw
        )[1]
    grid = np.array(axes, object)
    n_axes = np.prod(shape)
    are_axes = all(isinstance(ax, plt.Axes) for ax in grid.flat)
    if grid.size != n_axes or not are_axes:
        raise ValueError(f"axes must be {n_axes} Matplotlib axes; got {axes!r}.")
    return grid.reshape(shape)


def one_axes(axes: Axes | None, size: tuple[float, float] = (6.0, 3.8)) -> Axes:
    """Return the user's axes, or a new figure's."""
    return get_axes(axes, (1, 1), size)[0, 0]


def finish(ax: Axes, show: bool) -> Figure:
    """Return the figure, after showing it if there is anywhere to show it."""
    import matplotlib.pyplot as plt

    if show and plt.get_backend().lower() not in _FILE_BACKENDS:
        plt.show()
    return ax.figure.figure  # the top figure, also from within a subfigure


def plain(text: str) -> str:
    """Keep Matplotlib from reading the user's text as mathematics."""
    return text.replace("$", r"\$")


def add_legend(
    ax: Axes, handles: Sequence, labels: Sequence[str], **kwargs: Any
) -> None:
    """Add a legend whose labels appear as given, even with a leading underscore."""
    options: dict[str, Any] = {"frameon": False, "fontsize": "small"} | kwargs
    legend = ax.legend(handles, ["-"] * len(labels), **options)
    for text, label in zip(legend.get_texts(), labels):
        text.set_text(plain(label))


def sized_names(names: Sequence[str], labels: np.ndarray) -> list[str]:
    """Return legend entries with each cluster's size."""
    return [f"{name} ({size})" for name, size in zip(names, np.bincount(labels))]


def cluster_labels(clusters: ChannelMap) -> list[str]:
    """Return legend entries with each cluster's size, and any cause for suspicion."""
    entries = sized_names(clusters.names, clusters.labels)
    for label, cause in clusters.suspect.items():
        entries[label] += f", suspect: {cause}"
    return entries


def add_note(ax: Axes, text: str) -> None:
    """Write a line of small print under a map."""
    lines = [line for line in (text, ax.get_xlabel()) if line]
    ax.set_xlabel("\n".join(lines), size="small", color="0.25")


def panel_title(ax: Axes, index: int, text: str) -> None:
    """Give a panel its letter and title."""
    title = f"({'abcdefghijklmnopqrstuvwxyz'[index % 26]}) {plain(text)}"
    ax.set_title(title, loc="left", size="medium")


def robust_limits(values: np.ndarray) -> tuple[float, float]:
    """Return a colour scale's ends, which one or two outliers cannot stretch.

    They are the extreme values, but lie no further outside the range of the other
    values than half of that range.
    """
    known = np.sort(values[np.isfinite(values)])
    if len(known) < _MIN_FOR_OUTLIERS:
        return (known[0], known[-1]) if len(known) else (0.0, 1.0)
    reach = (known[-3] - known[2]) / 2 or np.inf
    return max(known[0], known[2] - reach), min(known[-1], known[-3] + reach)


def extension(values: np.ndarray, limits: tuple[float, float]) -> str:
    """Return the ends of a colour bar that need an arrow."""
    below = np.any(values < limits[0])
    above = np.any(values > limits[1])
    if below:
        return "both" if above else "min"
    return "max" if above else "neither"


def despine(ax: Axes) -> None:
    """Drop the top and right frame."""
    ax.spines[["top", "right"]].set_visible(False)


def add_color_bar(ax: Axes, image: Any, values: np.ndarray, label: str) -> None:
    """Add the colour bar under a heat map or a topomap."""
    ends = extension(values, image.get_clim())
    options: dict[str, Any] = {"shrink": 0.7, "aspect": 25, "pad": 0.01}
    ax.figure.colorbar(
        image, ax=ax, label=label, location="bottom", extend=ends, **options
    )
