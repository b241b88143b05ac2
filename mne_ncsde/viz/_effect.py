"""The effect of a model's term: spectra, where it lies, and each person's value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from .._sensors.picks import rows_among
from .._sensors.positions import Montage, head_directions
from .._stats.responses import MEASURES
from .._utils.docs import fill_doc
from .._utils.logging import quietly
from .._utils.missing import known_mean
from .._utils.wording import counted, list_names, unit_of
from ._head import HeadLayout, no_map
from ._heat_map import (
    DOTS_NOTE,
    add_effect_bar,
    draw_band,
    draw_heat_map,
    effect_colors,
    verdict,
)
from ._spectra_panel import SpectraPanel
from ._style import add_legend, despine, finish, palette, panel_title, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.spectral_effect import SpectralEffect


@fill_doc
def plot_effect(
    effect: SpectralEffect,
    picks: Any = None,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    montage: Montage = None,
    sphere: Any = None,
    colors: Sequence | None = None,
    show: bool = True,
) -> Figure:
    """Draw each level's spectrum, where the effect lies, and each person's value.

    The spectra and values are as measured, without allowing for covariates.

    .. versionadded:: 0.3

    Parameters
    ----------
    effect : SpectralEffect
        The tested model.
    picks : str | array-like | slice | None
        The region of the spectra and values.
    fmin, fmax : float | None
        The band of the map and values, in Hz. Without a region or band, they are those
        of the strongest significant patch, and the figure says so.
    %(montage)s
    %(sphere)s
    colors : list | None
        A Matplotlib colour for each level.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde, pandas as pd
    >>> simulate = ncsde.simulation.simulate_raw
    >>> people = {i: simulate("biosemi16", 10, rng=i)[0] for i in range(8)}
    >>> table = pd.DataFrame({"group": ["a", "b"] * 4})
    >>> study = ncsde.fit_ncsde_group(people, metadata=table, verbose=False)
    >>> effect = ncsde.regress_spectra(study, "group", rng=0, verbose=False)
    >>> effect.plot(["O1", "O2"], 8, 13, show=False)
    <Figure ...>
    """
    has_freqs, notes = effect.effect.ndim > 1, []
    if picks is None and fmin is None and fmax is None and effect.significant.any():
        picks, fmin, fmax = _strongest_patch(effect)
        notes.append(
            "The region was chosen where the effect is largest, which inflates it."
        )
    band = fmin or effect.freqs[0], fmax or effect.freqs[-1]
    rows = rows_among(effect.ch_names, effect.spectrum.ch_type, picks)
    names = [effect.ch_names[row] for row in rows]
    region = list_names(names) if len(rows) <= 3 else counted(len(rows), "channel")
    within = f", {band[0]:.3g}-{band[1]:.3g} Hz" if has_freqs else ""
    levels = _levels(effect)
    colors = palette(len(levels), colors)
    scale = effect_colors(effect.effect, signed=len(effect.coefficients) == 1)

    *spectral, map_ax, values_ax = panels = _effect_axes(has_freqs)
    layout = HeadLayout.if_possible(effect.spectrum, montage, sphere)
    if layout is None:
        no_map(map_ax)
    else:
        image = draw_band(map_ax, layout, effect, effect.effect, band, scale)
    if has_freqs:
        _draw_levels(spectral[0], effect, rows, levels, colors)
        directions = head_directions(
            effect.spectrum.pick(effect.ch_names).info, montage
        )
        image = draw_heat_map(spectral[1], effect, effect.effect, directions, **scale)
        add_effect_bar(spectral[1], image, effect.effect, _effect_label(effect))
        titles = [f"Mean of {region}", verdict(effect, "outlined"), f"Effect{within}"]
        notes += [DOTS_NOTE] * (layout is not None)
    else:
        titles = [verdict(effect, "white dots")]
        if layout is not None:
            add_effect_bar(map_ax, image, effect.effect, _effect_label(effect))
    with quietly():
        values = effect.model.responses.in_region(rows, *band)
    _draw_values(values_ax, effect, values, levels, colors)
    for index, title in enumerate([*titles, f"{region}{within}"]):
        panel_title(panels[index], index, title)
    map_ax.figure.supxlabel(" ".join(notes), size="small", color="0.25")
    return finish(map_ax, show)


def _effect_axes(has_freqs: bool) -> list[Axes]:
    import matplotlib.pyplot as plt

    figure = plt.figure(
        figsize=(11, 7.4) if has_freqs else (8, 4), layout="constrained"
    )
    if not has_freqs:
        return list(figure.subplots(1, 2))
    columns = figure.add_gridspec(1, 2, width_ratios=(1, 0.8))
    rows = columns[0].subgridspec(2, 1, height_ratios=(1.15, 1))
    below = rows[1].subgridspec(1, 2)
    return [figure.add_subplot(c) for c in (rows[0], columns[1], below[0], below[1])]


def _strongest_patch(effect: SpectralEffect) -> tuple[np.ndarray, float, float]:
    """Return the channels and the band in which that patch has most of its effect."""
    numbers = effect.cluster_numbers.reshape(len(effect.ch_names), -1)
    best = np.isin(numbers, np.flatnonzero(effect.cluster_p_values == effect.p_value))
    sizes = np.nan_to_num(abs(effect.effect)).reshape(numbers.shape) * best
    inside = numbers == np.bincount(numbers[best], sizes[best]).argmax()
    sizes = sizes * inside
    if effect.effect.ndim == 1:
        return np.flatnonzero(inside), effect.freqs[0], effect.freqs[-1]
    profile = sizes.sum(0)
    weak = np.flatnonzero(np.r_[True, profile < profile.max() / 2, True]) - 1
    first, last = weak[weak.searchsorted(profile.argmax()) + np.array([-1, 0])] + [
        1,
        -1,
    ]
    first, last = min(first, len(profile) - 2), max(last, first + 1)
    by_channel = sizes[:, first : last + 1].sum(1)
    rows = np.flatnonzero(by_channel >= by_channel.max() / 2)
    return rows, effect.freqs[first], effect.freqs[min(last, len(profile) - 1)]


def _levels(effect: SpectralEffect) -> dict[str, np.ndarray]:
    """Mark the rows of each level; a slope's variable is cut into thirds."""
    term = effect.model.term
    if term.levels is not None:
        return {name: np.array(term.levels) == name for name in term.level_order}
    if term.numbers is None:
        return {"Mean": np.ones(len(effect.model.design.units), bool)}
    thirds = np.quantile(term.numbers, [1 / 3, 2 / 3]).searchsorted(term.numbers)
    parts = [thirds == third for third in np.unique(thirds)]
    ranges = [(term.numbers[part].min(), term.numbers[part].max()) for part in parts]
    return {f"{term.name} {a:.3g} to {b:.3g}": p for (a, b), p in zip(ranges, parts)}


def _unit_means(values: np.ndarray, units: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Average each unit's marked rows; NaN for a unit without any."""
    return np.array([known_mean(values[rows & (units == u)]) for u in np.unique(units)])


def _mean_and_margin(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean over the first axis, and half its 95% confidence interval."""
    mean, dof = known_mean(values), np.maximum(np.isfinite(values).sum(0) - 1, 1)
    error = np.sqrt(known_mean((values - mean) ** 2) / dof)
    return mean, special.stdtrit(dof, 0.975) * error


def _draw_levels(
    ax: Axes,
    effect: SpectralEffect,
    rows: np.ndarray,
    levels: dict[str, np.ndarray],
    colors: list,
) -> None:
    curves = known_mean(effect.model.responses.curves()[:, rows], axis=1)
    panel = SpectraPanel(ax, effect, like=effect.spectrum)
    if effect.measure == "rhythm":
        panel.ratio_to = panel.ratio_to or "the 1/f background"
    for (name, members), color in zip(levels.items(), colors):
        mean, margin = _mean_and_margin(
            _unit_means(curves, effect.model.design.units, members)
        )
        lower, middle, upper = 10 ** (
            np.array([mean - margin, mean, mean + margin]) / 10
        )
        panel.line(middle, color, name)
        panel.band(lower, upper, color, "95% band of the mean", opacity=0.2)
    panel.mark_significant(effect.significant.any(0))
    panel.complete()


def _draw_values(
    ax: Axes,
    effect: SpectralEffect,
    values: np.ndarray,
    levels: dict[str, np.ndarray],
    colors: list,
) -> None:
    """Draw a dot for each person: by level, or against a slope's variable."""
    term, units = effect.model.term, effect.model.design.units
    values, label = _shown(effect, values)
    if term.numbers is not None:
        dots = [
            ax.plot(term.numbers[own], values[own], "o", ms=3.5, color=color)[0]
            for own, color in zip(levels.values(), colors)
        ]
        if term.levels is not None:
            add_legend(ax, dots, list(levels))
        elif effect.effect.ndim == 1:  # there are no spectra for the thirds to match
            for dot in dots:
                dot.set_color(colors[0])
        ax.set_xlabel(plain(term.name))
    else:
        table = np.array([_unit_means(values, units, own) for own in levels.values()])
        spread = (0.618 * np.arange(table.shape[1])) % 1 - 0.5
        places = np.arange(len(levels))[:, None] + 0.3 * spread
        ax.plot(places, table, color="0.75", lw=0.5)
        for index, color in enumerate(colors):
            ax.plot(places[index], table[index], "o", ms=3.5, color=color)
            mean, margin = _mean_and_margin(table[index])
            ax.errorbar(index + 0.28, mean, margin, fmt="s", ms=4, color="black")
        slant: Any = (
            {"rotation": 30, "ha": "right"} if len("".join(levels)) > 24 else {}
        )
        ax.set_xticks(range(len(levels)), map(plain, levels), **slant)
        ax.set(xlim=(-0.5, len(levels) - 0.4), xlabel="Black: mean and 95% CI")
    if effect.model.responses.baseline is not None:
        ax.axhline(0, color="0.6", lw=0.8, zorder=0.5)
    ax.set_ylabel(label)
    despine(ax)


def _shown(effect: SpectralEffect, values: np.ndarray) -> tuple[np.ndarray, str]:
    """Return values in the unit of figures, and their label."""
    name, unit = MEASURES[effect.measure]
    name = name.removeprefix("the ").capitalize()
    if effect.model.responses.baseline is not None:
        return values, f"{name} ({'dB' if unit == 'dB' else 'change'} over baseline)"
    shown = unit_of(effect.spectrum.ch_type)
    if effect.measure == "power":
        return values + 10 * np.log10(
            shown.shown_scale
        ), f"Power (dB re 1 {shown.shown_power})"
    if effect.measure == "offset":
        return values + np.log10(
            shown.shown_scale
        ), f"Offset (log10 {shown.shown_power}/Hz)"
    return values, name if unit == "exponent" else f"{name} ({unit})"


def _effect_label(effect: SpectralEffect) -> str:
    term, unit = effect.model.term, MEASURES[effect.measure][1]
    text = term.coefficients[0]
    if len(term.coefficients) > 1:
        text = f"{term.name}: highest level less lowest"
    elif term.numbers is not None:
        text = f"Slope per unit of {term.name}"
    elif len(term.level_order) == 2 and "[T." in text:
        text = "{1} less {0}".format(*term.level_order)
    elif text == "Intercept":
        text = (
            "Mean"
            if effect.model.responses.baseline is None
            else "Change from baseline"
        )
    return plain(f"{text} ({unit})")
