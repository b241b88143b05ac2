"""The difference between two conditions or groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._sensors.positions import Montage
from .._sensors.scalp_regions import anatomical_directions
from .._utils.docs import fill_doc
from .._utils.missing import known_mean
from .._utils.wording import counted
from ._head import HeadLayout, no_map
from ._heat_map import (
    DOTS_NOTE,
    draw_band,
    draw_heat_map,
    effect_colors,
    verdict,
)
from ._leading_part import draw_leading_part, new_figure
from ._parameters import band_title, default_bands
from ._spectra_panel import SpectraPanel
from ._style import add_color_bar, finish, get_axes, palette, panel_title, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.spectral_contrast import SpectralContrast


@fill_doc
def plot_contrast(
    contrast: SpectralContrast,
    *,
    titles: Sequence[str] = ("a", "b"),
    bands: Mapping[str, tuple[float, float]] | None = None,
    montage: Montage = None,
    sphere: Any = None,
    colors: Sequence | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot both spectra, their difference at each channel, and its topographies.

    .. versionadded:: 0.2

    Parameters
    ----------
    contrast : SpectralContrast
        The comparison.
    titles : tuple of str
        The names of the two sides. The default is ``("a", "b")``.
    bands : dict | None
        The name and ``(fmin, fmax)`` in Hz of each band whose topography is plotted.
        The default, None, uses the bands from delta to gamma.
    %(montage)s
    %(sphere)s
    colors : list | None
        A Matplotlib colour for each side. The default, None, uses the standard palette.
    axes : array-like of matplotlib.axes.Axes | None
        Two axes for the spectra and the difference, and then one for each band. The
        default, None, creates a new figure, to which a collective test adds the leading
        component of the difference.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> a, _ = ncsde.simulation.simulate_raw("biosemi16", 30, rng=0)
    >>> b, _ = ncsde.simulation.simulate_raw("biosemi16", 30, rng=1)
    >>> contrast = ncsde.compare_spectra(a, b, rng=0, verbose=False)
    >>> contrast.plot(titles=("Before", "After"), show=False)
    <Figure ...>
    """
    bands = default_bands(contrast.freqs) if bands is None else bands
    layout = HeadLayout.if_possible(contrast.a, montage, sphere)
    if axes is None:
        grid, panels = _contrast_axes(contrast, len(bands) if layout else 0)
        draw_leading_part(
            grid, contrast, layout, palette(2, colors), len(panels), titles
        )
    else:
        panels = get_axes(axes, (1, 2 + len(bands)), (0, 0))[0]
    _draw_sides(panels[0], contrast, titles, palette(2, colors))
    scale = effect_colors(contrast.difference)
    directions = anatomical_directions(contrast.a.pick(contrast.ch_names).info, montage)
    image = draw_heat_map(panels[1], contrast, contrast.difference, directions, **scale)
    panel_title(panels[1], 1, verdict(contrast, "outlined"))
    label = plain(f"{titles[0]} over {titles[1]} (dB)")
    add_color_bar(panels[1], image, contrast.difference, label)
    for index, (ax, (name, band)) in enumerate(zip(panels[2:], bands.items())):
        if layout is None:
            no_map(ax)
        else:
            draw_band(ax, layout, contrast, contrast.difference, band, scale["vmax"])
            ax.set_title(
                f"({chr(ord('c') + index)}) {band_title(name, band)}", size="small"
            )
    if layout is not None and axes is None and contrast.significant.any():
        panels[0].figure.supxlabel(DOTS_NOTE, size="small", color="0.25")
    return finish(panels[0], show)


def _contrast_axes(contrast: SpectralContrast, n_bands: int) -> tuple[Any, Any]:
    figure, grid = new_figure(contrast, 11, 7.4 if n_bands else 5)
    left, right = grid[0].subgridspec(1, 2, width_ratios=(1, 0.95))
    cells = [left, right]
    if n_bands:
        above, below = left.subgridspec(2, 1)
        maps = below.subgridspec(-(-n_bands // 3), min(n_bands, 3))
        cells = [above, right, *(maps[i] for i in range(n_bands))]
    return grid, [figure.add_subplot(cell) for cell in cells]


def _draw_sides(
    ax: Axes, contrast: SpectralContrast, titles: Sequence[str], colors: list[str]
) -> None:
    sides = [side.pick(contrast.ch_names) for side in (contrast.a, contrast.b)]
    panel = SpectraPanel(ax, contrast, like=contrast.a)
    first = np.interp(contrast.freqs, sides[0].freqs, sides[0].log_psd.mean(0))
    second = first - known_mean(contrast.difference) * np.log(10) / 10
    for side, curve, color, title in zip(sides, (first, second), colors, titles):
        panel.line(np.exp(curve), color, title)
        margin = 1.96 * np.interp(contrast.freqs, side.freqs, side.log_std.mean(0))
        panel.band(np.exp(curve - margin), np.exp(curve + margin), color, "95% CI")
    panel.mark_significant(contrast.significant.any(0))
    panel_title(ax, 0, f"Mean of {counted(len(contrast.ch_names), 'channel')}")
    panel.complete()
