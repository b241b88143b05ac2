"""Spectra against frequency."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._units import unit_of
from .._validation import list_names
from ._style import (
    add_legend,
    cluster_colors,
    despine,
    finish,
    one_axes,
    plain,
    sized_names,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .. import ChannelClusters, CollectiveSpectrum

_MOST_NAMED = 7


def plot_spectra(
    spectrum: CollectiveSpectrum,
    *,
    picks: str | Sequence[str] | None = None,
    level: float | None = 0.95,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the fitted spectra with their confidence bands.

    Parameters
    ----------
    spectrum : CollectiveSpectrum
        The fit.
    picks : str | list of str | None
        The channel names to draw, or None for all. Up to seven get a legend.
    level : float | None
        The level of the bands, or None for no bands.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    names = spectrum.ch_names if picks is None else np.atleast_1d(picks).tolist()
    rows = [_row(spectrum, name) for name in names]
    bands = _bands(spectrum, level, rows)
    ax, named = one_axes(axes), len(rows) <= _MOST_NAMED
    colors = cluster_colors(len(rows)) if named else cluster_colors(1) * len(rows)
    opacity = 0.25 if named else max(1 / len(rows), 0.01)
    lines = _draw(
        ax,
        spectrum,
        spectrum.get_data()[rows],
        colors,
        bands,
        opacity,
        1.5 if named else 0.4,
    )
    if named:
        add_legend(ax, lines, names)
    _label(ax, spectrum)
    return finish(ax, show)


def plot_cluster_spectra(
    clusters: ChannelClusters,
    *,
    level: float | None = 0.95,
    show_channels: bool = True,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw each cluster's mean spectrum over those of its channels.

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters.
    level : float | None
        The level of the bands around the means, or None for no bands.
    show_channels : bool
        Whether to draw each channel as a thin line.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    bands = _bands(clusters, level, range(clusters.n_clusters))
    ax, spectrum = one_axes(axes), clusters.spectrum
    colors = cluster_colors(clusters.n_clusters)
    if show_channels:
        own = [colors[label] for label in clusters.labels]
        for line in _draw(ax, spectrum, spectrum.get_data(), own, None, 0, 0.4):
            line.set(alpha=np.clip(16 / len(own), 0.1, 0.5), zorder=0.9)
    lines = _draw(ax, spectrum, clusters.get_data(), colors, bands, 0.3, 1.8)
    add_legend(
        ax,
        lines,
        sized_names(clusters.names, clusters.labels),
        ncols=1 + len(lines) // 7,
    )
    _label(ax, spectrum)
    return finish(ax, show)


def plot_channel(
    spectrum: CollectiveSpectrum,
    ch_name: str,
    *,
    level: float | None = 0.95,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw one channel's fit over its periodogram.

    Parameters
    ----------
    spectrum : CollectiveSpectrum
        The fit.
    ch_name : str
        The channel.
    level : float | None
        The level of the band, or None for no band.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    row, periodogram = _row(spectrum, ch_name), spectrum.periodogram
    bands = _bands(spectrum, level, [row])
    ax = one_axes(axes)
    power = periodogram.get_data()[row] * unit_of(spectrum.ch_type).shown_scale
    dots = ax.plot(periodogram.freqs, power, ".", color="0.55", ms=3, zorder=0.9)
    lines = _draw(
        ax, spectrum, spectrum.get_data()[[row]], cluster_colors(1), bands, 0.3, 1.8
    )
    fit = "Fit" if level is None else f"Fit, with {100 * level:g}% band"
    add_legend(ax, dots + lines, ["Periodogram", fit])
    ax.set_title(
        f"{plain(ch_name)} (goodness of fit {spectrum.goodness_of_fit[row]:.2f})"
    )
    _label(ax, spectrum)
    return finish(ax, show)


def frequency_axis(ax: Axes, spectrum: CollectiveSpectrum) -> None:
    """Set the limits, and hatch the ranges that were excluded."""
    for low, high, _ in spectrum.excluded_freqs:
        ax.axvspan(low, high, fc="none", ec="0.7", hatch="////", lw=0, zorder=0.5)
    ax.set_xlim(spectrum.freqs[0], spectrum.freqs[-1])
    despine(ax)


def _row(spectrum: CollectiveSpectrum, name: str) -> int:
    if name in spectrum.dropped:
        raise ValueError(
            f"Channel {name} was left out ({spectrum.dropped[name]}) and has no "
            "spectrum."
        )
    if name not in spectrum.ch_names:
        raise ValueError(
            f"There is no channel {name!r}; there are {list_names(spectrum.ch_names)}."
        )
    return spectrum.ch_names.index(name)


def _bands(
    result: CollectiveSpectrum | ChannelClusters,
    level: float | None,
    rows: Sequence[int],
) -> np.ndarray | None:
    """Return the lower and upper edges, if any are wanted: (2, n_rows, n_freqs)."""
    return (
        None if level is None else np.take(result.confidence_interval(level), rows, 1)
    )


def _draw(
    ax: Axes,
    spectrum: CollectiveSpectrum,
    psd: np.ndarray,
    colors: Sequence[str],
    bands: np.ndarray | None,
    band_opacity: float,
    width: float,
) -> list:
    scale, lines = unit_of(spectrum.ch_type).shown_scale, []
    for row, color in enumerate(colors):
        lines += ax.plot(spectrum.freqs, psd[row] * scale, color=color, lw=width)
        if bands is not None:
            ax.fill_between(
                spectrum.freqs,
                *bands[:, row] * scale,
                color=color,
                alpha=band_opacity,
                lw=0,
            )
    return lines


def _label(ax: Axes, spectrum: CollectiveSpectrum) -> None:
    unit = unit_of(spectrum.ch_type).shown_power
    ax.set(
        yscale="log",
        xlabel="Frequency (Hz)",
        ylabel=f"Power spectral density ({unit}/Hz)",
    )
    frequency_axis(ax, spectrum)
