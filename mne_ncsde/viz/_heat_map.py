"""An effect at each channel and frequency, with its significant patches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._sensors.scalp_regions import row_groups
from ._head import HeadLayout
from ._style import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._results.tested import Tested

_MAX_NAMED = 72  # channels; beyond that, the regions alone are named
DOTS_NOTE = (
    "White dots mark channels that are significant in at least half of the band."
)


def draw_heat_map(
    ax: Axes, result: Tested, values: np.ndarray, directions: np.ndarray, **colors: Any
) -> Any:
    """Draw the channels by side and region; pale if the test is not significant."""
    groups = row_groups(directions)
    freqs = result.freqs
    order = np.concatenate(list(groups.values()))
    inside = result.significant[order]
    half = (freqs[1] - freqs[0]) / 2
    extent = (freqs[0] - half, freqs[-1] + half, len(order) - 0.5, -0.5)
    options: dict[str, Any] = {"extent": extent, "aspect": "auto"}
    image = ax.imshow(values[order], interpolation="nearest", **colors, **options)
    if result.p_value > result.alpha:
        ax.imshow(np.full((1, 1, 4), [1, 1, 1, 0.55]), **options)
    if inside.any():
        _outline(ax, inside, *extent)
    _label_rows(ax, [result.ch_names[row] for row in order], groups)
    ax.set(xlabel="Frequency (Hz)", xlim=extent[:2], ylim=extent[2:])
    return image


def verdict(result: Tested, mark: str) -> str:
    """Return a title with the p-value, and with how significant values are marked."""
    is_marked = result.significant.any()
    if result.statistic == "collective":
        whole = f"Overall p = {result.p_value:.2g}"
        return f"{whole} ({mark}: patches)" if is_marked else whole
    words = f"{mark}: significant" if is_marked else "not significant"
    return f"p = {result.p_value:.2g} ({words})"


def effect_colors(values: np.ndarray) -> dict[str, Any]:
    """Return a symmetric colour scale that ignores the largest 1% of the values."""
    sizes = abs(values[np.isfinite(values)])
    limit = float(np.quantile(sizes, 0.99, method="higher")) if sizes.size else 0
    limit = limit or 0.1
    return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}


def draw_band(
    ax: Axes,
    layout: HeadLayout,
    result: Tested,
    values: np.ndarray,
    band: Sequence[float],
    limit: float,
    label: str | None = None,
) -> None:
    """Draw an effect on the head: its mean in a band, if it has frequencies."""
    marked = result.significant
    if values.ndim > 1:
        inside = (result.freqs >= band[0]) & (result.freqs <= band[1])
        if not inside.any():
            raise ValueError(f"The band {band} holds none of the tested frequencies.")
        values = values[:, inside].mean(1)
        marked = marked[:, inside].mean(1) >= 0.5
    layout.draw_signed(ax, result.ch_names, values, label, marked, limit)


def _label_rows(ax: Axes, names: list[str], groups: dict[str, list[int]]) -> None:
    shown = names if len(names) <= _MAX_NAMED else []
    size = np.clip(400 / len(names), 5.5, 9)
    ax.set_yticks(range(len(shown)), map(plain, shown), size=size)
    ax.tick_params("y", length=0)
    ends = np.cumsum([len(rows) for rows in groups.values()]) - 0.5
    for end in ends[:-1]:
        ax.axhline(end, color="0.35", lw=0.5)
    middles = ends - np.diff(ends, prepend=-0.5) / 2
    for middle, name in zip(middles, groups):
        ax.text(
            1.01, middle, name, va="center", size=7, transform=ax.get_yaxis_transform()
        )


def _outline(
    ax: Axes, inside: np.ndarray, left: float, right: float, bottom: float, top: float
) -> None:
    """Draw a line around the marked pixels of an image with this extent."""
    # Each value is repeated, so that the line follows the edges of its pixel.
    fine = np.kron(inside, np.ones((4, 4)))
    n_rows, n_columns = fine.shape
    # The centres of the fine pixels, and of an empty one beyond each edge.
    across = np.arange(-0.5, n_columns + 1) / n_columns
    down = np.arange(-0.5, n_rows + 1) / n_rows
    x, y = left + across * (right - left), top + down * (bottom - top)
    ax.contour(x, y, np.pad(fine, 1), [0.5], colors="black", linewidths=0.6)
