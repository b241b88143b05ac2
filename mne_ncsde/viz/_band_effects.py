"""The figure of a test without findings: its intervals by region and band."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._report.effect_text import no_finding_text, p_text
from .._stats.band_effects import BandEffect
from .._stats.observations import Observations
from .._stats.responses import MEASURES
from ._people import comparison_label
from ._style import despine, palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._results.tested import Tested

_WIDTH, _HEIGHT = 7.0, 2.3  # in inches, of one comparison's panel


def draw_band_effects(result: Tested, model: Observations) -> Axes:
    """Make a figure with a panel for each comparison, and return its first panel."""
    import matplotlib.pyplot as plt

    by_comparison: dict[str, list[BandEffect]] = {}
    for effect in result._band_effects:
        by_comparison.setdefault(effect.comparison.name, []).append(effect)
    size = _WIDTH, _HEIGHT * len(by_comparison) + 0.9
    figure, grid = plt.subplots(
        len(by_comparison), figsize=size, layout="constrained", squeeze=False
    )
    for ax, effects in zip(grid[:, 0], by_comparison.values()):
        _draw_intervals(ax, model, effects)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center", ncols=len(labels), frameon=False
    )
    figure.suptitle(
        f"{no_finding_text(result.p_value, result.alpha)}\n"
        f"Overall {p_text(result.p_value)}. Bars are {100 * (1 - result.alpha):g}% "
        "simultaneous confidence intervals.",
        size="medium",
    )
    return grid[0, 0]


def _draw_intervals(ax: Axes, model: Observations, effects: list[BandEffect]) -> None:
    regions = list(dict.fromkeys(effect.region for effect in effects))
    colors = ["black", *palette(4, None)]
    for index, (region, color) in enumerate(zip(regions, colors)):
        rows = [effect for effect in effects if effect.region == region]
        ax.errorbar(
            np.arange(len(rows)) + 0.14 * (index - (len(regions) - 1) / 2),
            [row.estimate for row in rows],
            [row.margin for row in rows],
            fmt="o",
            ms=3.5,
            lw=1.2,
            color=color,
            label=region.capitalize(),
        )
    name, unit = MEASURES[model.responses.measure]
    ticks = [name.removeprefix("the ").capitalize()]
    if model.responses.has_freqs:
        ticks = [
            "{}\n{:.3g}-{:.3g} Hz".format(row.band.capitalize(), *row.edges)
            for row in rows
        ]
    ax.set_xticks(range(len(ticks)), ticks)
    ax.axhline(0, color="0.6", lw=0.8, zorder=0.5)
    label = comparison_label(model, effects[0].comparison)
    ax.set(xlim=(-0.5, len(ticks) - 0.5), ylabel=f"{label} ({unit})")
    despine(ax)
