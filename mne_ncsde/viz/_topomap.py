"""Maps with one cell per sensor."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from scipy.spatial import Voronoi

from .._sensors.positions import Montage, sensor_layout
from ._style import (
    LEFT_OUT,
    add_legend,
    cluster_colors,
    finish,
    one_axes,
    plain,
    sized_names,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .. import ChannelClusters, CollectiveSpectrum


def plot_cluster_topomap(
    clusters: ChannelClusters,
    *,
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    confidence: np.ndarray | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the clusters on the head, with the channels that were left out in grey.

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters.
    montage : str | mne.channels.DigMontage | None
        Positions to use instead of the recording's. Without either, channels with
        10-05 names get template positions, and the figure says so.
    sphere : float | array-like | str | None
        The head outline, as in :func:`mne.viz.plot_topomap`.
    show_names : bool
        Whether to write the channel names.
    confidence : ndarray, shape (n_channels,) | None
        Values from 0 to 1, as from :func:`~mne_ncsde.cluster_stability`. Cells fade as
        they fall, and are palest at one half and below.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    if confidence is not None and np.shape(confidence) != clusters.labels.shape:
        raise ValueError(
            f"confidence must hold one value for each of the {len(clusters.labels)} "
            f"channels; got shape {np.shape(confidence)}."
        )
    layout = HeadLayout(clusters.spectrum, montage, sphere)
    ax = one_axes(axes, (5.6, 4.2))
    colors = cluster_colors(clusters.n_clusters)
    draw_clusters(ax, layout, clusters, colors, show_names, confidence)
    return finish(ax, show)


def draw_clusters(
    ax: Axes,
    layout: HeadLayout,
    clusters: ChannelClusters,
    colors: Sequence[str],
    show_names: bool = False,
    confidence: np.ndarray | None = None,
    ringed: Collection[str] = (),
) -> None:
    """Draw a cluster map and its legend in the given colours."""
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    fills = to_rgba_array(list(colors))[clusters.labels]
    if confidence is not None:
        strength = np.interp(confidence, [0.5, 1], [0.2, 1])[:, None]
        fills = 1 - strength * (1 - fills)
    layout.draw(ax, dict(zip(clusters.ch_names, map(tuple, fills))), show_names, ringed)

    handles = [Patch(color=color) for color in colors]
    labels = sized_names(clusters.names, clusters.labels)
    if dropped := clusters.spectrum.dropped:
        handles.append(Patch(color=LEFT_OUT))
        labels.append(f"Left out ({len(dropped)})")
    ax.set_anchor("E")  # or the layout would leave the legend too little room
    add_legend(
        ax,
        handles,
        labels,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        handlelength=1,
        ncols=1 + len(labels) // 16,
        title=None if confidence is None else "Pale: doubtful",
        title_fontsize="small",
    )


class HeadLayout:
    """The sensors of one result, ready to be drawn any number of times."""

    def __init__(
        self, spectrum: CollectiveSpectrum, montage: Montage, sphere: Any
    ) -> None:
        info = spectrum.periodogram.picked_info
        self.info, self.from_template = sensor_layout(info, spectrum.ch_names, montage)
        self.sphere = sphere

    def draw(
        self,
        ax: Axes,
        fills: Mapping[str, Any],
        show_names: bool = False,
        ringed: Collection[str] = (),
    ) -> None:
        """Fill each sensor's cell with its colour, or grey if it has none."""
        from matplotlib.patches import Polygon

        # MNE projects the sensors and draws the head. Its own cells leave gaps when
        # sensors are few, so they are drawn here and clipped to its outline.
        names = self.info.ch_names
        image, _ = mne.viz.plot_topomap(
            np.zeros(len(names)),
            self.info,
            sphere=self.sphere,
            contours=0,
            res=2,
            vlim=(0, 1),
            extrapolate="box",
            image_interp="linear",
            axes=ax,
            show=False,
        )
        sensors = ax.collections[-1]
        xy = np.asarray(sensors.get_offsets())
        for name, cell in zip(names, _cells(xy)):
            patch = Polygon(
                cell,
                fc=fills.get(name, LEFT_OUT),
                ec="white",
                lw=0.4,
                zorder=1,
                label=name,
            )
            ax.add_artist(patch)  # unlike add_patch, this leaves the limits alone
            patch.set_clip_path(image.get_clip_path())
            patch.set_in_layout(False)
        image.set_visible(False)

        sensors.set(visible=not show_names, sizes=[4 if len(names) < 100 else 1.5])
        if show_names:
            size = np.clip(52 / np.sqrt(len(names)), 3, 9)
            for name, (x, y) in zip(names, xy):
                ax.text(
                    x, y, plain(name), size=size, ha="center", va="center", zorder=4
                )
        if ringed:
            ring = np.clip(110 / np.sqrt(len(names)), 0, 18 if show_names else 7)
            where = xy[np.isin(names, list(ringed))]
            ax.plot(*where.T, "o", ms=ring, mfc="none", mec="black", mew=0.9, zorder=4)
        if self.from_template:
            ax.set_xlabel("Template positions", size="x-small", color="0.35")


def _cells(xy: np.ndarray) -> list[np.ndarray]:
    """Return the polygon of all points nearest to each sensor."""
    # Four distant corners close the outer cells.
    corners = (
        100 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * max(abs(xy).max(), 0.1)
    )
    voronoi = Voronoi(np.vstack([xy, corners]))
    return [
        voronoi.vertices[voronoi.regions[r]] for r in voronoi.point_region[: len(xy)]
    ]
