"""The head, with one cell for each sensor."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from matplotlib.text import Text
from scipy.spatial.distance import cdist

from .._sensors.layout import STAND_IN, NoPositionsError, sensor_layout
from .._sensors.positions import Montage
from .._utils.logging import logger
from ._style import CROSSES, add_color_bar, add_note, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._results.spectra_base import Spectra

# On a cap that covers one part of the head, a cell reaches this share of the way to its
# fourth neighbour, and at most this share of the head's radius.
_REACH, _MAX_REACH = 0.75, 0.3
# In units of the sensors' spacing: how far the colour extends beyond the outermost
# ones, and the widest gap to the outline that is filled. A 10-10 cap leaves 1.7.
_MARGIN, _MAX_GAP = 0.6, 2.0
_RIM = 0.06  # of the head's radius: the least room around a sensor
# In radii of MNE's outline. The cheek sensors of an EGI net lie at 1.5. A sensor beyond
# this limit has a wrong position, and must not shrink the rest of the map.
_STRAY = 1.8
_SURROUNDING = 0.2  # of the radius: how far a whole cap reaches in every direction
_NOSE = 1.17  # radii from the centre to just past its tip, as MNE draws it
_LETTER_WIDTH = 0.66  # of the font's size, for capitals and digits

_LARGEST = 10.0  # points
_MARKS = {"markersize": 4, "markeredgewidth": 0.6}


class HeadLayout:
    """The sensors of one result, ready to be drawn any number of times."""

    def __init__(
        self, picked_info: mne.Info, kept: list[str], montage: Montage, sphere: Any
    ) -> None:
        self.layout = sensor_layout(picked_info, kept, montage, sphere)
        self.has_default_outline = sphere is None

    @classmethod
    def of(cls, spectrum: Spectra, montage: Montage, sphere: Any) -> HeadLayout:
        """Lay out the kept and the dropped channels of fitted spectra."""
        return cls(spectrum.periodogram.picked_info, spectrum.ch_names, montage, sphere)

    @classmethod
    def if_possible(
        cls, spectrum: Spectra, montage: Montage, sphere: Any
    ) -> HeadLayout | None:
        """Return None where there are no positions, unless a montage was given."""
        try:
            return cls.of(spectrum, montage, sphere)
        except NoPositionsError as error:
            if montage is not None:
                raise
            logger.info(str(error))
            return None

    def draw(
        self,
        ax: Axes,
        fills: Mapping[str, Any],
        show_names: bool = False,
        ringed: Collection[str] = (),
        hatched: Collection[str] = (),
    ) -> None:
        """Fill each sensor's cell with its colour, or cross it out if it has none."""
        from matplotlib.patches import Polygon

        names = [name for name in self.layout.info.ch_names if name != STAND_IN]
        filled = np.isin(names, list(fills))
        xy, centre, radius = self._draw_head(ax, filled, show_names)
        cells = _cells(xy[filled] - centre, radius)
        for name, cell in zip(np.array(names)[filled], cells):
            patch = Polygon(
                centre + cell,
                fc=fills[name],
                ec="white",
                lw=0.4,
                hatch="///" if name in hatched else None,
                zorder=1,
                label=name,
                clip_on=False,
            )
            ax.add_artist(patch)  # unlike add_patch, this leaves the limits alone
            patch.set_in_layout(False)
        ax.collections[-1].set_offsets(xy[filled])
        if not filled.all():
            size = np.clip(45 / np.sqrt(len(names)), 3, 5)
            ax.plot(*xy[~filled].T, **CROSSES, ms=size, zorder=3)
        if show_names and filled.any():
            kept = np.array(names)[filled].tolist()
            _write_names(ax, kept, xy[filled], [fills[name] for name in kept])
        if ringed:
            ring = np.clip(110 / np.sqrt(len(names)), 0, 18 if show_names else 7)
            where = xy[np.isin(names, list(ringed))]
            ax.plot(*where.T, "o", ms=ring, mfc="none", mec="black", mew=0.9, zorder=4)
        if self.layout.from_template:
            add_note(ax, "Template positions")

    def interpolate(
        self,
        ax: Axes,
        names: Sequence[str],
        values: np.ndarray,
        marked: np.ndarray | None = None,
        **options: Any,
    ) -> Any:
        """Draw MNE's smooth map of the placed values; return its image."""
        info = self.layout.info
        rows = [i for i, name in enumerate(names) if name in info.ch_names]
        if len(rows) == 1:  # there is nothing to interpolate between
            return self._draw_one(ax, names[rows[0]], values[rows[0]], options)
        picks = [info.ch_names.index(names[row]) for row in rows]
        values = values[rows]
        if options.pop("merge", True):  # the gradiometers of a pair, as MNE does
            places = self.layout.places[picks]
            values = np.bincount(places, values)[places] / np.bincount(places)[places]
        if marked is not None:
            options |= {"mask": marked[rows], "mask_params": _MARKS}
        if options.pop("show_names", False):
            options["names"] = [plain(names[row]) for row in rows]
        options = {"contours": 0, "extrapolate": "head"} | options
        image, _ = mne.viz.plot_topomap(
            values,
            mne.pick_info(info, picks),
            sphere=self.layout.sphere,
            axes=ax,
            show=False,
            **options,
        )
        return image

    def draw_signed(
        self,
        ax: Axes,
        names: Sequence[str],
        values: np.ndarray,
        label: str | None,
        marked: np.ndarray | None = None,
        limit: float | None = None,
    ) -> None:
        """Draw an effect with white for zero, and its colour bar if it has a label."""
        known = np.flatnonzero(np.isfinite(values))
        limit = limit or float(abs(values[known]).max(initial=0)) or 1
        image = self.interpolate(
            ax,
            [names[row] for row in known.tolist()],
            values[known],
            None if marked is None else marked[known],
            cmap="RdBu_r",
            vlim=(-limit, limit),
        )
        if label is not None:
            add_color_bar(ax, image, values, label)

    def draw_values(
        self,
        ax: Axes,
        names: Sequence[str],
        values: np.ndarray,
        limits: tuple[float, float],
        cmap: str,
        label: str,
    ) -> None:
        """Fill each cell by its value, and add the colour bar; NaN is crossed out."""
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        scale = ScalarMappable(Normalize(*limits), cmap)
        is_known = np.isfinite(values)
        colors = map(tuple, scale.to_rgba(values[is_known]))
        self.draw(ax, dict(zip(np.array(names)[is_known], colors)))
        add_color_bar(ax, scale, values, label)

    def _draw_one(self, ax: Axes, name: str, value: float, options: dict) -> Any:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        low, high = options.get("vlim", (value, value))
        margin = 0.0
        if not high > low:
            margin = abs(value) / 10 or 1
        scale = ScalarMappable(
            Normalize(low - margin, high + margin), options.get("cmap")
        )
        self.draw(ax, {name: scale.to_rgba(np.array([value]))[0]}, show_names=True)
        return scale

    def _draw_head(
        self, ax: Axes, filled: np.ndarray, show_names: bool
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Draw the head; return the sensors' places, and the map's centre and radius.

        MNE draws low sensors outside the outline, where their cells would cover the
        nose and the ears. So the default outline is widened to enclose them.
        """
        info = self.layout.info
        n_lines = len(ax.lines)
        image, _ = mne.viz.plot_topomap(
            np.zeros(info["nchan"]),
            info,
            sphere=self.layout.sphere,
            contours=0,
            res=2,
            vlim=(0, 1),
            extrapolate="box",
            image_interp="linear",
            axes=ax,
            show=False,
        )
        image.set_visible(False)
        sensors = ax.collections[-1]
        sensors.set(visible=not show_names, sizes=[4 if info["nchan"] < 100 else 1.5])
        outline = np.asarray(ax.lines[n_lines].get_xydata())
        low, high = outline.min(0), outline.max(0)
        centre = (low + high) / 2
        radius = (high - low).max() / 2
        xy = np.asarray(sensors.get_offsets())[np.array(info.ch_names) != STAND_IN]
        sensors.set_offsets(xy)
        distances = np.linalg.norm(xy - centre, axis=1)
        farthest = distances[filled & (distances < _STRAY * radius)].max(initial=0)
        edge = max(radius, farthest + _RIM * radius)
        if self.has_default_outline:
            for line in ax.lines[n_lines:]:
                outline = centre + (line.get_xydata() - centre) * edge / radius
                line.set_data(*outline.T)
            radius = edge
        else:  # One sensor outside the user's outline must not swell the whole map.
            edge = max(radius, np.quantile(distances, 0.9) + _RIM * radius)
        reach = max(distances.max() + 2 * _RIM * radius, _NOSE * radius)
        ax.set(xlim=centre[0] + [-reach, reach], ylim=centre[1] + [-reach, reach])
        return xy, centre, edge


def no_map(ax: Axes) -> None:
    """Put a note in a map's place."""
    note = "No sensor positions"
    ax.text(
        0.5, 0.5, note, ha="center", va="center", color="0.35", transform=ax.transAxes
    )
    ax.set_axis_off()


def _cells(xy: np.ndarray, radius: float) -> list[np.ndarray]:
    """Return the polygon of the points that are nearest to each sensor.

    Together they fill the sensors' convex hull and a margin, or the whole head if the
    sensors come near its outline on all sides.
    """
    angles = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    gaps = np.sort(cdist(xy, xy), axis=1)[:, 1:]
    spacing = np.median(gaps[:, 0]) if len(xy) > 1 else np.inf
    margin = min(_MARGIN * spacing, _MAX_REACH * radius)
    is_stray = np.linalg.norm(xy, axis=1) > radius
    # How far the sensors extend in the direction of each ray.
    extent = (xy[~is_stray] @ rays.T).max(0, initial=-radius)
    is_whole_cap = extent.min() > _SURROUNDING * radius
    if is_whole_cap and radius - extent.min() < _MAX_GAP * spacing:
        margin = radius
    bounds = np.minimum(extent + margin, radius)
    cosines = np.maximum(rays @ rays.T, 1e-300)
    cells = []
    for index, place in enumerate(xy):
        others = np.delete(xy, index, 0) - place
        to_borders = np.sum(others**2, 1) / np.maximum(2 * rays @ others.T, 1e-300)
        if is_stray[index]:
            lengths = np.full(len(rays), _RIM * radius)
        else:
            lengths = ((bounds - rays @ place) / cosines).min(1)
        if not is_whole_cap:
            reach = _REACH * gaps[index, :4].max(initial=0) or np.inf
            lengths = np.minimum(lengths, min(reach, _MAX_REACH * radius))
        lengths = np.minimum(lengths, to_borders.min(1, initial=np.inf))
        cells.append(place + lengths[:, None] * rays)
    return cells


def _write_names(ax: Axes, names: list[str], xy: np.ndarray, fills: list[Any]) -> None:
    """Write each name as large as its neighbours allow, and white on a dark cell."""
    from matplotlib.colors import to_rgba_array

    gaps = abs(xy[:, None] - xy)
    widths = _LETTER_WIDTH * np.array([len(name) for name in names])
    # Two names keep clear of each other side by side, or one above the other.
    beside = gaps[..., 0] / ((widths[:, None] + widths) / 2)
    above = gaps[..., 1] / 1.1
    room = np.maximum(beside, above)
    np.fill_diagonal(room, np.inf)
    heights = np.minimum(room.min(1), np.ptp(ax.get_xlim()) / 15)
    heights = np.minimum(heights, np.median(heights))
    brightness = to_rgba_array(fills)[:, :3] @ [0.30, 0.59, 0.11]
    for name, (x, y), height, light in zip(names, xy, heights, brightness):
        ax.add_artist(
            FittedName(x, y, plain(name), height, "black" if light > 0.5 else "white")
        )


class FittedName(Text):
    """A text whose height is given in data units."""

    def __init__(
        self, x: float, y: float, text: str, height: float, color: str
    ) -> None:
        super().__init__(x, y, text, color=color, ha="center", va="center", zorder=4)
        self.height = height
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        """Set the font's size for the axes as they are now, and draw."""
        (_, bottom), (_, top) = self.get_transform().transform(
            [(0, 0), (0, self.height)]
        )
        points = abs(top - bottom) / renderer.points_to_pixels(1)
        self.set_fontsize(max(min(points, _LARGEST), 1))
        super().draw(renderer)
