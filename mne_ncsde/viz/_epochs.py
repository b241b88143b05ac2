"""Spectra and band power against time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils.docs import fill_doc
from .._utils.missing import known_mean
from .._utils.wording import unit_of
from ._parameters import band_title, default_bands
from ._style import add_legend, despine, finish, get_axes, palette, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._results.channel_clusters import ChannelClusters
    from .._results.epochs_spectrum import CollectiveEpochsSpectrum


_MAX_PANELS = _MAX_CONDITIONS = 8


@fill_doc
def plot_spectrogram(
    spectra: CollectiveEpochsSpectrum,
    *,
    picks: Any = None,
    clusters: ChannelClusters | None = None,
    relative: bool = False,
    vlim: tuple = (None, None),
    cmap: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot power against time and frequency. What was not measured stays blank.

    .. versionadded:: 0.2

    Parameters
    ----------
    spectra : CollectiveEpochsSpectrum
        The epochs. If they overlap in time, they are plotted by their index.
    picks : str | array-like | slice | None
        The channels, as in MNE. The default, None, selects all. Up to eight get a panel
        each; more are averaged.
    clusters : ChannelClusters | None
        A map, whose clusters get a panel each. The default, None, plots channels.
    relative : bool
        Whether to plot the change from each frequency's mean over time. The default is
        False.
    vlim : tuple
        The limits of the colour scale in dB. A limit of None (default) is taken from
        the data.
    cmap : str | matplotlib.colors.Colormap | None
        The colormap. The default, None, is viridis, or red and blue for changes.
    axes : array-like of matplotlib.axes.Axes | None
        One axes for each panel. The default, None, creates a new figure.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> spectra = ncsde.fit_ncsde_epochs(raw, duration=2, verbose=False)
    >>> spectra.plot(picks=["Fz", "Oz"], relative=True, show=False)
    <Figure ...>
    """
    unit = unit_of(spectra.ch_type)
    chosen = _chosen(spectra, picks, clusters)
    names, log_psd = _series(chosen.ch_names, chosen.log_psd, clusters)
    decibels = 10 * (log_psd / np.log(10) + np.log10(unit.shown_scale))
    limits = np.nanpercentile(decibels, [1, 99.8])
    if relative:
        decibels = decibels - known_mean(decibels)
        limits = np.nanpercentile(abs(decibels), 99) * np.array([-1, 1])
    low, high = (
        default if given is None else given for given, default in zip(vlim, limits)
    )
    cmap = cmap or ("RdBu_r" if relative else "viridis")

    order, edges, xlabel = _time_axis(spectra)
    freqs = spectra.freqs
    half_bin = (freqs[1] - freqs[0]) / 2
    freq_edges = np.append(freqs - half_bin, freqs[-1] + half_bin)
    size = (8.5, 1.3 + 1.7 * len(names))
    panels = get_axes(axes, (len(names), 1), size, sharex=True)[:, 0]
    for ax, name, values in zip(panels, names, decibels[order].transpose(1, 0, 2)):
        # Every other column is the gap between two epochs, which usually has no width.
        columns = np.full((2 * len(values) - 1, len(freqs)), np.nan)
        columns[::2] = values
        image = ax.pcolormesh(
            edges.ravel(),
            freq_edges,
            columns.T,
            vmin=low,
            vmax=high,
            cmap=cmap,
            rasterized=True,
        )
        for start, end, _ in spectra.excluded_freqs:
            ax.axhspan(start, end, color="white", lw=0)
        ax.set(ylabel="Frequency (Hz)", ylim=freq_edges[[0, -1]])
        ax.set_title(plain(name), size="medium", loc="left", pad=10)
    panels[-1].set_xlabel(f"{xlabel}; blank: not measured")
    label = (
        "Change from the mean (dB)" if relative else f"dB re 1 {unit.shown_power}/Hz"
    )
    panels[0].figure.colorbar(image, ax=list(panels), label=label, aspect=30)
    if conditions := _mark_conditions(panels, spectra, order, edges):
        where = {"loc": "lower right", "bbox_to_anchor": (1, 1.05), "borderaxespad": 0}
        add_legend(panels[0], [*conditions.values()], [*conditions], ncols=6, **where)
    return finish(panels[0], show)


@fill_doc
def plot_band_power(
    spectra: CollectiveEpochsSpectrum,
    bands: Mapping[str, tuple[float, float]] | None = None,
    *,
    picks: Any = None,
    clusters: ChannelClusters | None = None,
    fitted: bool = False,
    colors: Sequence | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the power in each band against time, leaving gaps where data are missing.

    .. versionadded:: 0.2

    Parameters
    ----------
    spectra : CollectiveEpochsSpectrum
        The epochs.
    %(bands)s
    %(picks_result)s
    clusters : ChannelClusters | None
        A map, whose clusters get a line each. The default, None, plots channels.
    %(fitted)s
    colors : list | None
        A Matplotlib colour for each line. The default, None, uses the standard palette.
    axes : array-like of matplotlib.axes.Axes | None
        One axes for each band. The default, None, creates a new figure.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> spectra = ncsde.fit_ncsde_epochs(raw, duration=2, verbose=False)
    >>> spectra.plot_band_power({"alpha": (8, 13)}, picks="Oz", show=False)
    <Figure ...>
    """
    bands = default_bands(spectra.freqs) if bands is None else bands
    unit = unit_of(spectra.ch_type)
    chosen = _chosen(spectra, picks, clusters)
    logs = [np.log(chosen.band_power(*band, fitted=fitted)) for band in bands.values()]
    names, log_power = _series(chosen.ch_names, np.stack(logs, -1), clusters)
    colors = palette(len(names), colors)
    order, edges, xlabel = _time_axis(spectra)
    starts, ends = edges.T
    pauses = starts[1:] - ends[:-1]
    duration = ends[0] - starts[0]
    gaps = 1 + np.flatnonzero(pauses > duration / 2)
    times = np.insert(edges.mean(1), gaps, np.nan)
    powers = np.exp(log_power[order]).transpose(2, 0, 1) * unit.shown_scale
    size = (8.5, 1.2 + 1.5 * len(bands))
    panels = get_axes(axes, (len(bands), 1), size, sharex=True)[:, 0]
    for ax, (name, band), power in zip(panels, bands.items(), powers):
        power = np.insert(power, gaps, np.nan, 0)
        ax.set_prop_cycle(color=colors)
        lines = ax.semilogy(times, power, ".-", lw=1, ms=3)
        ax.set_title(band_title(name, band), size="medium", loc="left", pad=10)
        ax.set_ylabel(f"Power ({unit.shown_power})")
        despine(ax)
    panels[-1].set_xlabel(xlabel)
    conditions = _mark_conditions(panels, spectra, order, edges)
    lines = [*lines, *conditions.values()]
    names = [*names, *conditions]
    add_legend(panels[0], lines, names, loc="upper left", bbox_to_anchor=(1, 1))
    return finish(panels[0], show)


def _mark_conditions(
    panels: Any, spectra: CollectiveEpochsSpectrum, order: np.ndarray, edges: np.ndarray
) -> dict[str, Any]:
    """Draw a strip above each panel in the colours of the events; return its key."""
    from matplotlib import colormaps

    codes = spectra.events[order, 2]
    present = {name: code for name, code in spectra.event_id.items() if code in codes}
    if not 1 < len(present) <= _MAX_CONDITIONS:
        return {}
    key = {}
    for index, (name, code) in enumerate(present.items()):
        spans = [(start, end - start) for start, end in edges[codes == code]]
        color = colormaps["Accent"]([7, 4, 5, 0, 2, 1, 6, 3][index])
        for ax in panels:
            limits = ax.get_ylim()
            where = ax.get_xaxis_transform()
            key[name] = ax.broken_barh(
                spans, (1, 0.05), fc=color, lw=0, transform=where, clip_on=False
            )
            ax.set_ylim(limits)
    return key


def _chosen(
    spectra: CollectiveEpochsSpectrum, picks: Any, clusters: ChannelClusters | None
) -> CollectiveEpochsSpectrum:
    spectra = spectra if picks is None else spectra.pick(picks)
    return spectra if clusters is None else clusters.apply(spectra)


def _series(
    names: list[str], logs: np.ndarray, clusters: ChannelClusters | None
) -> tuple[list[str], np.ndarray]:
    """Return a few channels or the clusters as they are, or else the channels' mean."""
    if clusters is not None or len(names) <= _MAX_PANELS:
        return names, logs
    # Channels differ in level, so a missing one must not shift the mean.
    usual = known_mean(logs)
    mean = known_mean(usual) + known_mean(logs - usual, 1)
    return [f"Mean of {len(names)} channels"], mean[:, None]


def _time_axis(spectra: CollectiveEpochsSpectrum) -> tuple[np.ndarray, np.ndarray, str]:
    """Return the epochs' order, their starts and ends, and the axis' label."""
    order = np.argsort(spectra.onsets, kind="stable")
    starts, duration = spectra.onsets[order], spectra.duration
    if (np.diff(starts) < 0.98 * duration).any():
        order = np.arange(len(starts))
        return order, order[:, None] + [-0.5, 0.5], "Epoch"
    ends = np.minimum(starts + duration, np.append(starts[1:], np.inf))
    return order, np.column_stack([starts, ends]), "Time (s)"
