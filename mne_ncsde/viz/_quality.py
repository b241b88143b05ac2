"""The recordings of a study that are least like the others."""

from __future__ import annotations

from textwrap import shorten
from typing import TYPE_CHECKING

import numpy as np

from .._utils.docs import fill_doc
from ._spectra_panel import SpectraPanel
from ._style import add_legend, cluster_colors, despine, finish, panel_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._results.group_spectra import GroupSpectra

_MIN_NAMED, _MAX_NAMED = 3, 8


@fill_doc
def plot_quality(group: GroupSpectra, *, show: bool = True) -> Figure:
    """Plot each recording's quality measures, and the spectra of the worst recordings.

    .. versionadded:: 0.4

    Parameters
    ----------
    group : GroupSpectra
        The study.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> simulate = ncsde.simulation.simulate_raw
    >>> raws = {i: simulate("biosemi16", 10, rng=i)[0] for i in range(4)}
    >>> ncsde.fit_ncsde_group(raws, verbose=False).plot_quality(show=False)
    <Figure ...>
    """
    import matplotlib.pyplot as plt

    table = group.quality()
    outliers = np.flatnonzero(table["reason"] != "")
    count = np.clip(len(outliers), _MIN_NAMED, _MAX_NAMED)
    worst = np.argsort(-table["outlier_score"].to_numpy())[:count]
    colors = cluster_colors(len(worst))
    measures = table.drop(columns=["outlier_score", "reason"]).dropna(axis=1, how="all")
    figure = plt.figure(figsize=(11, 6 + 0.2 * len(worst)), layout="constrained")
    heights = 3.4, 2.6, 0.2 * len(worst)
    grid = figure.add_gridspec(3, measures.shape[1], height_ratios=heights)

    average = group.average()
    panel = SpectraPanel(figure.add_subplot(grid[0, :]), average, dB=True)
    curves = np.exp(
        [np.interp(average.freqs, s.freqs, s.log_psd.mean(0)) for s in group.values()]
    )
    panel.thin_lines(curves, ["0.5"] * len(curves), "Each recording")
    panel.line(np.median(curves, 0), "black", "Median")
    lines = [
        panel.ax.plot(average.freqs, panel.shown(curves[row]), color=color)[0]
        for row, color in zip(worst, colors)
    ]
    shown = f"; the worst {len(worst)} are named"
    panel_title(
        panel.complete(),
        0,
        f"{len(outliers)} of {len(table)} recordings are outliers{shown}",
    )

    spread = (0.618 * np.arange(len(table))) % 1
    for index, (name, values) in enumerate(measures.items()):
        ax = figure.add_subplot(grid[1, index], xticks=[], xlim=(-0.3, 1.3))
        ax.plot(spread, values, "o", ms=3, color="0.6")
        ax.scatter(spread[worst], values.iloc[worst], 28, colors, zorder=3)
        ax.set_xlabel(
            name.replace(" (", "\n(")
            .replace(" subtracted", "\nsubtracted")
            .replace(" loss", "\nloss"),
            size="small",
        )
        despine(ax)
    panel_title(figure.axes[1], 1, "Measures")
    key = figure.add_subplot(grid[2, :])
    key.set_axis_off()
    reasons = [
        f"{table.index[row]}: {table['reason'].iloc[row] or 'not an outlier'}"
        for row in worst
    ]
    add_legend(
        key,
        lines,
        [shorten(reason, 170) for reason in reasons],
        loc="upper left",
        borderaxespad=0,
    )
    return finish(panel.ax, show)
