"""The leading component of a collective test: its curve, topography and scores."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

from .._report.effect_text import SPREAD_OUT
from .._stats.responses import MEASURES
from ._head import HeadLayout, no_map
from ._people import draw_people
from ._style import despine, panel_title, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._results.tested import Tested

_HEIGHT = 3.0  # inches


def new_figure(result: Tested, width: float, height: float) -> tuple[Figure, Any]:
    """Return a figure and its grid, with a second row for a collective test."""
    import matplotlib.pyplot as plt

    heights = [height]
    if result.statistic == "collective":
        heights.append(_HEIGHT)
    figure = plt.figure(figsize=(width, sum(heights)), layout="constrained")
    return figure, figure.add_gridspec(len(heights), 1, height_ratios=heights)


def draw_leading_part(
    grid: Any,
    result: Tested,
    layout: HeadLayout | None,
    colors: list,
    first_index: int,
    sides: Sequence[str] = (),
) -> None:
    """Fill the last row of ``new_figure``, and put the p-value above the figure."""
    model = result.model
    if result.statistic != "collective" or model is None:
        return
    part = model.leading_part
    responses = model.responses
    figure = grid.figure
    name = " minus ".join(sides) or model.comparisons[part.comparison].name
    unit = MEASURES[responses.measure][1]
    cells = grid[1].subgridspec(1, 3 if responses.has_freqs else 2)
    panels = [figure.add_subplot(cell) for cell in cells]
    *spectral, map_ax, scores_ax = panels
    for ax in spectral:
        ax.plot(responses.cells.freqs, part.curve, color="black")
        ax.axhline(0, color="0.6", lw=0.8, zorder=0.5)
        ax.set(xlabel="Frequency (Hz)", xlim=result.freqs[[0, -1]])
        ax.set_ylabel(plain(fill(f"{name} ({unit})", 32)), size="small")
        despine(ax)
    if layout is None:
        no_map(map_ax)
    else:
        values, label = part.topography, "Weight of the curve"
        if not responses.has_freqs:
            values = values * part.curve[0]
            label = plain(fill(f"{name} ({unit})", 32))
        layout.draw_signed(map_ax, result.ch_names, values, label)
    draw_people(
        scores_ax, model, part.scores, "Score (SD)", "SD", colors, are_independent=False
    )
    if sides:
        scores_ax.set_xticklabels(map(plain, sides))
    titles = [
        "Leading component: curve",
        "Leading component: topography",
        "Cross-validated scores",
    ]
    for index, (ax, title) in enumerate(zip(panels, titles[-len(panels) :])):
        panel_title(ax, first_index + index, title)
    figure.suptitle(_headline(result))


def _headline(result: Tested) -> str:
    text = f"Collective test: p = {result.p_value:.2g} for the whole head and band."
    if result.p_value > result.alpha:
        return f"{text} It is not significant."
    return text if result.significant.any() else f"{text}\n{SPREAD_OUT}"
