"""Spectra against frequency."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._sensors.positions import head_directions
from .._stats.reduction import region_means
from .._utils.docs import fill_doc
from .._utils.logging import held_warnings, warn
from .._utils.missing import known_mean, mean_and_margin
from .._utils.wording import counted, list_names
from ._people import unit_means
from ._spectra_panel import SpectraPanel
from ._style import cluster_colors, cluster_labels, finish, one_axes, palette, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.channel_clusters import ChannelClusters
    from .._results.collective_spectrum import CollectiveSpectrum
    from .._results.group_spectra import GroupSpectra


_MAX_LEVELS = 12
_MAX_NAMED = 7


@fill_doc
def plot_spectra(
    spectrum: CollectiveSpectrum,
    *,
    picks: Any = None,
    exclude: Any = (),
    average: bool = False,
    dB: bool = False,
    xscale: str = "linear",
    level: float | None = 0.95,
    colors: Sequence | None = None,
    spatial_colors: bool = False,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the power spectral density (PSD) with its confidence intervals.

    It takes a subset of the arguments of MNE's ``Spectrum.plot``. For the others, call
    ``to_spectrum().plot()``.

    Parameters
    ----------
    spectrum : CollectiveSpectrum
        The fit.
    picks, exclude
        The channels to plot and to exclude, as in MNE. By default, all are plotted. Up
        to seven get a legend.
    average : bool
        Whether to plot the channels' geometric mean, with their standard deviation
        around it. The default is False.
    %(dB)s
    %(xscale)s
    %(level)s
    colors : list | None
        A Matplotlib colour for each line. The default, None, uses the standard palette.
    spatial_colors : bool
        Whether to colour each channel by its position: red to the right, green to the
        front and blue to the top. The default is False.

        .. versionadded:: 0.3
    %(axes)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> spectrum = ncsde.fit_ncsde(raw, verbose=False)
    >>> spectrum.plot(picks=["Fz", "Oz"], xscale="log", show=False)
    <Figure ...>
    """
    spectrum = spectrum.pick(picks, exclude)
    psd = spectrum.get_data()
    n_channels = len(spectrum.ch_names)
    panel = SpectraPanel(one_axes(axes), spectrum, dB, xscale)
    if spatial_colors and colors is None and not average:
        colors = [*np.nan_to_num(0.45 + 0.45 * head_directions(spectrum.info), nan=0.5)]
    if average:
        mean = np.exp(spectrum.log_psd.mean(0))
        spread = np.exp(spectrum.log_psd.std(0))
        (color,) = palette(1, colors)
        panel.line(mean, color, f"Mean of {counted(n_channels, 'channel')}")
        panel.band(mean / spread, mean * spread, color, "± 1 SD between channels")
    elif n_channels <= _MAX_NAMED:
        colors = palette(n_channels, colors)
        for curve, color, name in zip(psd, colors, spectrum.ch_names):
            panel.line(curve, color, name, width=1.5)
        panel.confidence_bands(spectrum, level, colors)
    else:
        if colors is None:
            colors = cluster_colors(1) * n_channels
        colors = palette(n_channels, colors)
        panel.thin_lines(psd, colors, "Each channel", opacity=1)
        panel.confidence_bands(spectrum, level, colors, max(1 / n_channels, 0.01))
    return finish(panel.complete(), show)


@fill_doc
def plot_cluster_spectra(
    clusters: ChannelClusters,
    *,
    level: float | None = 0.95,
    show_channels: bool = True,
    dB: bool = False,
    xscale: str = "linear",
    colors: Sequence | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot each cluster's mean spectrum over those of its channels.

    Parameters
    ----------
    clusters : ChannelClusters
        The clusters.
    level : float | None
        The level of the confidence intervals around the means, or None to omit them.
        The default is 0.95.
    show_channels : bool
        Whether to plot each channel as a thin line. The default is True.
    %(dB)s
    %(xscale)s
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
    >>> clusters.plot_spectra(show_channels=False, show=False)
    <Figure ...>
    """
    panel = SpectraPanel(one_axes(axes), clusters.spectrum, dB, xscale)
    colors = palette(clusters.n_clusters, colors)
    if show_channels:
        channel_colors = [colors[label] for label in clusters.labels]
        panel.thin_lines(clusters.spectrum.get_data(), channel_colors, "Each channel")
    labels = cluster_labels(clusters)
    for curve, color, label in zip(clusters.get_data(), colors, labels):
        panel.line(curve, color, label)
    panel.confidence_bands(clusters, level, colors)
    return finish(panel.complete(), show)


def draw_as_clustered(ax: Axes, clusters: ChannelClusters, colors: list[str]) -> None:
    """Draw the clusters' spectra in the form that was clustered."""
    spectrum = clusters.spectrum
    if clusters.by == "power":
        plot_cluster_spectra(clusters, colors=colors, axes=ax, show=False)
        return
    panel = SpectraPanel(ax, spectrum)
    means = clusters.get_data()
    if clusters.by == "shape":
        panel.ratio_to = "the cluster's mean level"
        ignored = np.exp(np.log(means).mean(1, keepdims=True))
    else:
        panel.ratio_to = "the aperiodic component"
        with held_warnings():  # they concern the exponents, which are not shown
            ignored = means / 10 ** clusters.parameterize().rhythms
    for curve, color, label in zip(means / ignored, colors, cluster_labels(clusters)):
        panel.line(curve, color, label)
    edges = clusters.confidence_interval()
    if clusters.group is not None and len(set(clusters.group._people)) > 1:
        ratios = np.exp(clusters._margins_between_people())
        edges = means / ratios, means * ratios
    for lower, upper, color in zip(edges[0] / ignored, edges[1] / ignored, colors):
        panel.band(lower, upper, color, "95% CI", 0.2)
    panel.complete(legend_room=0)


@fill_doc
def plot_group_spectra(
    group: GroupSpectra,
    *,
    picks: Any = None,
    by: Any = None,
    dB: bool = False,
    xscale: str = "linear",
    level: float | None = 0.95,
    colors: Sequence | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the group's mean spectrum over those of its recordings.

    With a baseline, the power is in dB relative to it.

    .. versionadded:: 0.2

    Parameters
    ----------
    group : GroupSpectra
        The recordings.
    picks : str | array-like | slice | None
        Channels of the group's average. The default, None, selects all. Up to seven are
        plotted one by one; more are averaged.
    by : str | None
        A column of the metadata. Each of its levels then gets one curve: the mean over
        the picked channels and over its participants, with the confidence interval of
        that mean. The default, None, plots the whole group.

        .. versionadded:: 0.6
    %(dB)s
    %(xscale)s
    %(level)s
    colors : list | None
        A Matplotlib colour for each line. The default, None, uses the standard palette.
    %(axes)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> simulate = ncsde.simulation.simulate_raw
    >>> raws = {f"s{i}": simulate("biosemi16", 20, rng=i)[0] for i in range(3)}
    >>> group = ncsde.fit_ncsde_group(raws, verbose=False)
    >>> group.plot(picks="Oz", show=False)
    <Figure ...>
    """
    average = group.average(over_baseline=True).pick(picks)
    names = average.ch_names
    levels = None if by is None else _rows_by_level(group, by)
    panel = SpectraPanel(one_axes(axes), average, dB, xscale)
    if levels is not None:
        _draw_levels(panel, group, names, levels, level, colors)
        return finish(panel.complete(), show)
    sets = {name: [row] for row, name in enumerate(names)}
    if len(names) > _MAX_NAMED:
        sets = {f"Mean of {len(names)} channels": list(range(len(names)))}
    log_psd = np.log(group.get_data(names))
    edges = None if level is None else np.log(average.confidence_interval(level))
    for (label, rows), color in zip(sets.items(), palette(len(sets), colors)):
        each = np.exp(known_mean(log_psd[:, rows], axis=1))
        each = each[np.isfinite(each[:, 0])]
        panel.thin_lines(each, [color] * len(each), "Each recording")
        panel.line(np.exp(average.log_psd[rows].mean(0)), color, label)
        if edges is not None:
            lower, upper = np.exp(edges[:, rows].mean(1))
            panel.band(lower, upper, color, f"{100 * (level or 0):g}% CI of the mean")
    return finish(panel.complete(), show)


def _rows_by_level(group: GroupSpectra, by: Any) -> dict[str, np.ndarray]:
    """Mark the entries of each level of a column, in the order of its levels."""
    columns = [] if group.metadata is None else list(group.metadata)
    if group.metadata is None or by not in columns:
        raise ValueError(
            f"The metadata have no column {by!r}. Set by to one of their columns: "
            f"{list_names([*map(str, columns)], 30) or 'there are none'}."
        )
    column = group.metadata[by].astype("category").cat.remove_unused_categories()
    levels = column.cat.categories
    codes = column.cat.codes.to_numpy()
    if not 0 < len(levels) <= _MAX_LEVELS:
        raise ValueError(
            f"{by} has {len(levels)} levels, and 1 to {_MAX_LEVELS} can be drawn. Add "
            "a column that groups its values, for example with pandas.qcut."
        )
    if (codes < 0).any():
        missing = list_names([*map(str, column.index[codes < 0])])
        warn(f"{by} is missing for {missing}, which are not drawn.")
    return {str(level): codes == code for code, level in enumerate(levels)}


def _draw_levels(
    panel: SpectraPanel,
    group: GroupSpectra,
    names: list[str],
    levels: dict[str, np.ndarray],
    level: float | None,
    colors: Sequence | None,
) -> None:
    curves = region_means(np.log(group.get_data(names)))
    people = np.unique(group._people, return_inverse=True)[1]
    for (name, rows), color in zip(levels.items(), palette(len(levels), colors)):
        means = unit_means(curves, people, rows)
        count = int(np.isfinite(means[:, 0]).sum())
        mean, margin = mean_and_margin(means, level or 0.95)
        panel.line(np.exp(mean), color, f"{name} (n = {count})")
        if level is not None and count > 1:
            meaning = f"{100 * level:g}% CI of the mean"
            panel.band(
                np.exp(mean - margin), np.exp(mean + margin), color, meaning, 0.2
            )
    title = list_names(names) if len(names) <= _MAX_NAMED else f"{len(names)} channels"
    if len(names) > 1:
        title = f"Mean of {title}"
    panel.ax.set_title(plain(title), size="medium")


@fill_doc
def plot_channel(
    spectrum: CollectiveSpectrum,
    ch_name: str,
    *,
    level: float | None = 0.95,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot one channel's fit over its periodogram.

    Parameters
    ----------
    spectrum : CollectiveSpectrum
        The fit.
    ch_name : str
        The channel.
    %(level)s
    %(axes)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> spectrum = ncsde.fit_ncsde(raw, verbose=False)
    >>> spectrum.plot_channel("Oz", show=False)
    <Figure ...>
    """
    spectrum = spectrum.pick([ch_name])
    panel = SpectraPanel(one_axes(axes), spectrum)
    periodogram = spectrum.periodogram
    power = panel.shown(periodogram.get_data()[0])
    (dots,) = panel.ax.plot(
        periodogram.freqs, power, ".", color="0.55", ms=3, zorder=0.9
    )
    panel.entries.append(("Periodogram", dots))
    panel.line(spectrum.get_data()[0], cluster_colors(1)[0], "Fit")
    panel.confidence_bands(spectrum, level, cluster_colors(1))
    goodness = f"goodness of fit {spectrum.goodness_of_fit[0]:.2f}"
    panel.ax.set_title(f"{plain(ch_name)} ({goodness})")
    return finish(panel.complete(), show)
