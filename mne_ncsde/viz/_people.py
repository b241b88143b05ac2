"""A dot for each participant: by level, as a difference, or against a variable."""

from __future__ import annotations

from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from .._stats.observations import Observations
from .._stats.term import INTERCEPT, Comparison
from .._utils.missing import known_mean, mean_and_margin
from ._style import add_legend, despine, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Marks = dict[str, np.ndarray]  # the rows, or the values, under each label


def comparison_label(model: Observations, comparison: Comparison) -> str:
    """Name a comparison on an axis or a colour bar."""
    term, name = model.term, comparison.name
    if name == INTERCEPT:
        return "Mean" if model.responses.baseline is None else "Change from baseline"
    if len(comparison.pairs) == 1 and not term.variable:
        first, second = (term.levels[0][place] for place in comparison.pairs[0].places)
        name = f"{first} minus {second}"
        name = name if term.name == "side" else f"{term.factors[0]}: {name}"
    return plain(fill(name, 32))


def unit_means(values: np.ndarray, units: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Average each unit's marked rows; NaN for a unit without any."""
    return np.array([known_mean(values[rows & (units == u)]) for u in np.unique(units)])


def draw_people(
    ax: Axes,
    model: Observations,
    values: np.ndarray,
    label: str,
    unit: str,
    colors: list,
    are_independent: bool = True,
) -> None:
    """Draw a value for each row of the design, given a colour for each level.

    Only independent values get a confidence interval.
    """
    if model.term.numbers is not None:
        _draw_slopes(ax, model, values, colors)
    elif differences := _difference_scores(model, values):
        _draw_columns(ax, differences, ["0.45"] * len(differences), are_independent)
        ax.axhline(0, color="0.6", lw=0.8, zorder=0.5)
        label = f"Difference ({unit})"
    else:
        columns = {
            level: unit_means(values, model.design.units, rows)
            for level, rows in model.levels().items()
        }
        _draw_columns(ax, columns, colors, are_independent)
    if model.responses.baseline is not None:
        ax.axhline(0, color="0.6", lw=0.8, zorder=0.5)
    ax.set_ylabel(label)
    despine(ax)


def _difference_scores(model: Observations, values: np.ndarray) -> Marks:
    """For an interaction, return the differences in a within-participant factor."""
    term, units = model.term, model.design.units
    n_cells = [len({*zip(units, codes)}) for codes in term.codes.T]
    if len(n_cells) < 2 or max(n_cells) == model.design.n_units:
        return {}
    inner = int(np.argmax(n_cells))
    codes = term.codes[:, inner]
    first, *later = term.levels[inner]
    scores = {}
    for name, rows in term.cells(without=inner).items():
        before = unit_means(values, units, rows & (codes == 0))
        for code, level in enumerate(later, 1):
            after = unit_means(values, units, rows & (codes == code))
            scores[f"{name}:\n{level} minus\n{first}"] = after - before
    return scores


def _draw_columns(ax: Axes, columns: Marks, colors: list, has_interval: bool) -> None:
    table = np.array(list(columns.values()))
    spread = (0.618 * np.arange(table.shape[1])) % 1 - 0.5
    places = np.arange(len(table))[:, None] + 0.3 * spread
    ax.plot(places, table, color="0.75", lw=0.5)
    for index, (values, color) in enumerate(zip(table, colors)):
        ax.plot(places[index], values, "o", ms=3.5, color=color)
        mean, margin = mean_and_margin(values)
        error = margin if has_interval else None
        ax.errorbar(index + 0.28, mean, error, fmt="s", ms=4, color="black")
    width = sum(max(map(len, label.split("\n"))) for label in columns)
    slant: Any = {"rotation": 30, "ha": "right"} if width > 24 else {}
    ax.set_xticks(range(len(table)), map(plain, columns), **slant)
    xlabel = "Black: mean and 95% CI" if has_interval else "Black: mean"
    ax.set(xlim=(-0.5, len(table) - 0.4), xlabel=xlabel)


def _draw_slopes(
    ax: Axes, model: Observations, values: np.ndarray, colors: list
) -> None:
    term = model.term
    assert term.numbers is not None
    levels = term.cells() or {"": np.ones(len(values), bool)}
    if not term.factors:
        colors = ["0.35"]
    dots = []
    for in_level, color in zip(levels.values(), colors):
        rows = np.flatnonzero(in_level & np.isfinite(values))
        rows = rows[term.numbers[rows].argsort()]
        dots += ax.plot(term.numbers[rows], values[rows], "o", ms=3.5, color=color)
        if term.slope is not None and len(rows):
            ax.plot(term.numbers[rows], _fitted(model, rows, values), color=color)
    if term.factors:
        add_legend(ax, dots, list(levels))
    xlabel = plain(term.column)
    if model.design.within:
        xlabel += " (slope within participants)"
    ax.set_xlabel(xlabel)


def _fitted(model: Observations, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the line through some rows, with the slope that the test is about."""
    assert model.term.slope is not None
    x, y = model.term.slope[rows], values[rows]
    units = np.unique(model.design.units[rows], return_inverse=True)[1]
    means = (np.bincount(units, x) / np.bincount(units))[units]
    lever = x - means if model.design.within else means - x.mean()
    return y.mean() + (x - x.mean()) * (lever @ y) / (lever @ lever + 1e-300)
