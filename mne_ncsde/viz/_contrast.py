"""The difference between two conditions or groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._docs import fill_doc
from .._sensors.positions import Montage, head_directions
from .._wording import counted
from ._bands import band_title, default_bands
from ._head import HeadLayout, no_map
from ._spectra_panel import SpectraPanel
from ._style import finish, get_axes, palette, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._interfaces import ContrastLike


_MOST_NAMED = 32


@fill_doc
def plot_contrast(
    contrast: ContrastLike,
    *,
    titles: Sequence[str] = ("a", "b"),
    bands: Mapping[str, tuple[float, float]] | None = None,
    montage: Montage = None,
    sphere: Any = None,
    colors: Sequence | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw both spectra, their difference at each channel, and its maps.

    .. versionadded:: 0.2

    Parameters
    ----------
    contrast : SpectralContrast
        The comparison.
    titles : tuple of str
        The names of the two sides.
    bands : dict | None
        Names and ``(fmin, fmax)`` in Hz of the maps. None takes delta to gamma.
    %(montage)s
    %(sphere)s
    colors : list | None
        A Matplotlib colour for each side.
    axes : array-like of matplotlib.axes.Axes | None
        Two for the spectra and the difference, and then one for each band.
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
        panels = _contrast_axes(len(bands) if layout else 0)
    else:
        panels = get_axes(axes, (1, 2 + len(bands)), (0, 0))[0]
    limit = max(float(abs(contrast.difference).max()), 0.1)
    _draw_sides(panels[0], contrast, titles, palette(2, colors))
    image = _draw_difference(panels[1], contrast, montage, limit)
    label = plain(f"{titles[0]} over {titles[1]} (dB)")
    panels[1].figure.colorbar(image, ax=panels[1], label=label)
    for ax, (name, band) in zip(panels[2:], bands.items()):
        if layout is None:
            no_map(ax)
        else:
            _draw_band(ax, layout, contrast, band, limit)
            ax.set_title(band_title(name, band), size="medium")
    if layout is not None and axes is None:
        note = "Maps: mean difference in the band. Rings: significant in half of it."
        panels[0].figure.supxlabel(note, size="small", color="0.25")
    return finish(panels[0], show)


def _contrast_axes(n_bands: int) -> Any:
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(10.5, 6.6 if n_bands else 4.2), layout="constrained")
    if not n_bands:
        return figure.subplots(1, 2)
    rows = figure.add_gridspec(2, 1, height_ratios=(1.8, 1))
    top, bottom = rows[0].subgridspec(1, 2), rows[1].subgridspec(1, n_bands)
    cells = [top[0], top[1], *(bottom[i] for i in range(n_bands))]
    return [figure.add_subplot(cell) for cell in cells]


def _draw_sides(
    ax: Axes, contrast: ContrastLike, titles: Sequence[str], colors: list[str]
) -> None:
    from matplotlib.lines import Line2D

    panel = SpectraPanel(ax, contrast, ch_type=contrast.a.ch_type)
    a = contrast.a.pick(contrast.ch_names)
    first = np.interp(contrast.freqs, a.freqs, a.log_psd.mean(0))
    second = first - contrast.difference.mean(0) * np.log(10) / 10
    for curve, color, title in zip((first, second), colors, titles):
        panel.line(np.exp(curve), color, title)
    if (anywhere := contrast.significant.any(0)).any():
        bar = np.where(anywhere, 0.02, np.nan)
        ax.plot(contrast.freqs, bar, "0.3", lw=3, transform=ax.get_xaxis_transform())
        panel.key["Significant in some channel"] = Line2D([], [], color="0.3", lw=3)
    ax.set_title(f"Mean of {counted(len(contrast.ch_names), 'channel')}", size="medium")
    panel.complete()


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


def _draw_difference(
    ax: Axes, contrast: ContrastLike, montage: Montage, limit: float
) -> Any:
    """Draw channels from front to back, pale outside the significant clusters."""
    names, freqs = contrast.ch_names, contrast.freqs
    forward = head_directions(contrast.a.pick(names).info, montage)[:, 1]
    order = np.argsort(-np.nan_to_num(forward), kind="stable")
    inside, half = contrast.significant[order], (freqs[1] - freqs[0]) / 2
    extent = (freqs[0] - half, freqs[-1] + half, len(names) - 0.5, -0.5)
    options: dict[str, Any] = {
        "extent": extent,
        "aspect": "auto",
        "interpolation": "nearest",
    }
    image = ax.imshow(
        contrast.difference[order], "RdBu_r", vmin=-limit, vmax=limit, **options
    )
    veil = np.ones((*inside.shape, 4))
    veil[..., 3] = 0.6 * ~inside
    ax.imshow(veil, **options)
    if inside.any():
        _outline(ax, inside, *extent)
    ticks = range(0, len(names), int(np.ceil(len(names) / _MOST_NAMED)))
    ax.set_yticks(ticks, [plain(names[order[tick]]) for tick in ticks], size="x-small")
    ax.set(xlabel="Frequency (Hz)", xlim=extent[:2], ylim=extent[2:])
    ax.set_ylabel(
        "Channels" if np.isnan(forward).all() else "Channels, from back to front"
    )
    found = "outlined: significant" if inside.any() else "nothing is significant"
    ax.set_title(f"Difference, p = {contrast.p_value:.2g} ({found})", size="medium")
    return image


def _draw_band(
    ax: Axes,
    layout: HeadLayout,
    contrast: ContrastLike,
    band: Sequence[float],
    limit: float,
) -> None:
    inside = (contrast.freqs >= band[0]) & (contrast.freqs <= band[1])
    if not inside.any():
        raise ValueError(f"The band {band} holds none of the compared frequencies.")
    marked = contrast.significant[:, inside].mean(1) >= 0.5
    values = contrast.difference[:, inside].mean(1)
    layout.interpolate(
        ax, contrast.ch_names, values, marked, cmap="RdBu_r", vlim=(-limit, limit)
    )
