"""The effect of a model's term: spectra, topographies and individual values."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from .._sensors.positions import Montage
from .._sensors.scalp_regions import anatomical_directions
from .._stats.reduction import Reduction, reduction_of
from .._stats.responses import MEASURES
from .._utils.docs import fill_doc
from .._utils.logging import quietly
from .._utils.missing import known_mean
from .._utils.wording import counted, list_names, unit_of
from ._head import HeadLayout, no_map
from ._heat_map import (
    DOTS_NOTE,
    draw_band,
    draw_heat_map,
    effect_colors,
    verdict,
)
from ._leading_part import draw_leading_part, new_figure
from ._people import comparison_label, draw_people, mean_and_margin, unit_means
from ._spectra_panel import SpectraPanel
from ._style import add_color_bar, add_note, finish, palette, panel_title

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
    over: tuple[float, float] | None = None,
    minus: Any = None,
    anchor: str | None = None,
    montage: Montage = None,
    sphere: Any = None,
    colors: Sequence | None = None,
    show: bool = True,
) -> Figure:
    """Plot each level's spectrum, the effect's topography and the individual values.

    The spectra and values are as measured, without adjustment for covariates. Three
    levels are plotted as their signed differences, and an interaction within
    participants as difference scores. A collective test adds the effect's leading
    component.

    .. versionadded:: 0.3

    Parameters
    ----------
    effect : SpectralEffect
        The tested model.
    picks : str | array-like | slice | None
        The channels of the spectra and values. The default, None, selects all, unless a
        patch is chosen as described below.
    fmin, fmax : float | None
        The band of the topography and values, in Hz. If neither a region nor a band is
        given, both are taken from the strongest significant patch (a cluster of the
        permutation test), and the figure says so. Otherwise the default, None, is the
        whole tested band.
    over, minus, anchor : optional
        As in :meth:`~mne_ncsde.SpectralEffect.estimate`, for the individual values. The
        default is None.

        .. versionadded:: 0.4
    %(montage)s
    %(sphere)s
    colors : list | None
        A Matplotlib colour for each level. The default, None, uses the standard
        palette.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde, pandas as pd
    >>> simulate = ncsde.simulation.simulate_raw
    >>> raws = {i: simulate("biosemi16", 10, rng=i)[0] for i in range(8)}
    >>> table = pd.DataFrame({"group": ["a", "b"] * 4})
    >>> study = ncsde.fit_ncsde_group(raws, metadata=table, verbose=False)
    >>> effect = ncsde.regress_spectra(study, "group", rng=0, verbose=False)
    >>> effect.plot(["O1", "O2"], 8, 13, show=False)
    <Figure ...>
    """
    model = effect.model
    notes = []
    is_chosen = any(
        option is not None for option in (picks, fmin, fmax, over, minus, anchor)
    )
    if not is_chosen and effect.significant.any():
        picks, fmin, fmax = _strongest_patch(effect)
        notes.append(
            "The region was chosen where the effect is largest, which inflates it."
        )
    channels = effect.ch_names, effect.spectrum.ch_type
    bands = (fmin, fmax), over
    reduction = reduction_of(model, channels, (picks, minus), bands, anchor)
    rows = reduction.channels
    band = reduction.typical_band
    colors = palette(len(model.levels()), colors)
    layout = HeadLayout.if_possible(effect.spectrum, montage, sphere)
    grid, spectral, heat_axes, map_axes, values_ax = _effect_axes(effect)
    _draw_comparisons(heat_axes, map_axes, effect, band, layout, montage)
    with quietly():
        values = reduction.of(model.responses)
    draw_people(values_ax, model, *_shown(effect, values, reduction), colors)
    titles = {
        map_axes[0]: verdict(effect, "white dots"),
        values_ax: _values_title(effect, reduction),
    }
    if model.responses.has_freqs:
        _draw_levels(spectral[0], effect, rows, colors)
        titles = {
            spectral[0]: f"Mean of {_region_name(effect, rows)}",
            heat_axes[0]: verdict(effect, "outlined"),
            map_axes[0]: "{:.3g}-{:.3g} Hz".format(*band),
            values_ax: _values_title(effect, reduction),
        }
        if layout is not None and effect.significant.any():
            notes.append(DOTS_NOTE)
    if len(map_axes) > 1 and effect.significant.any():
        notes.append("The marks are for the whole term, and not for each comparison.")
    for index, (ax, title) in enumerate(titles.items()):
        panel_title(ax, index, title)
    draw_leading_part(grid, effect, layout, colors, len(titles))
    grid.figure.supxlabel(" ".join(notes), size="small", color="0.25")
    return finish(values_ax, show)


def _effect_axes(effect: SpectralEffect) -> tuple[Any, list, list, list, Axes]:
    """Return the grid, and the axes of the spectra, heat maps, topomaps and values."""
    count = len(effect.model.comparisons)
    if not effect.model.responses.has_freqs:
        figure, grid = new_figure(effect, 5 + 3 * count, 4)
        *maps, values = map(figure.add_subplot, grid[0].subgridspec(1, count + 1))
        return grid, [], [], maps, values
    widths = 4.6 + 1.5 * count, 2.6 + 2.3 * count
    figure, grid = new_figure(effect, sum(widths), 7.4)
    left, right = grid[0].subgridspec(1, 2, width_ratios=widths)
    above, below = left.subgridspec(2, 1, height_ratios=(1.15, 1))
    spectra = figure.add_subplot(above)
    heat_maps = list(map(figure.add_subplot, right.subgridspec(1, count)))
    cells = below.subgridspec(1, count + 1, width_ratios=[1] * count + [1.2])
    *maps, values = map(figure.add_subplot, cells)
    return grid, [spectra], heat_maps, maps, values


def _draw_comparisons(
    heat_axes: list[Axes],
    map_axes: list[Axes],
    effect: SpectralEffect,
    band: tuple[float, float],
    layout: HeadLayout | None,
    montage: Montage,
) -> None:
    """Draw each signed comparison, on one scale."""
    comparisons = effect.model.comparisons
    weights = [comparison.weights for comparison in comparisons]
    effects = np.tensordot(weights, effect.coefficients, 1)
    scale = effect_colors(effects)
    unit = MEASURES[effect.measure][1]
    directions = anatomical_directions(
        effect.spectrum.pick(effect.ch_names).info, montage
    )
    for index, (comparison, values) in enumerate(zip(comparisons, effects)):
        ax = map_axes[index]
        label = comparison_label(effect.model, comparison)
        bar_label = f"{label} ({unit})"
        if layout is None:
            no_map(ax)
        else:
            on_map = None if heat_axes else bar_label
            draw_band(ax, layout, effect, values, band, scale["vmax"], on_map)
        if heat_axes:
            if len(comparisons) > 1:
                add_note(ax, label)
            image = draw_heat_map(heat_axes[index], effect, values, directions, **scale)
            add_color_bar(heat_axes[index], image, values, bar_label)


def _region_name(effect: SpectralEffect, rows: np.ndarray) -> str:
    names = [effect.ch_names[row] for row in rows]
    return list_names(names) if len(rows) <= 3 else counted(len(rows), "channel")


def _values_title(effect: SpectralEffect, reduction: Reduction) -> str:
    title = _region_name(effect, reduction.channels)
    if reduction.minus is not None:
        title += f" minus {_region_name(effect, reduction.minus)}"
    if not effect.model.responses.has_freqs:
        return title
    edges = (
        "{:.3g}-{:.3g} Hz" if reduction.anchors is None else "peak {:+g} to {:+g} Hz"
    )
    bands = [edges.format(*band) for band in (reduction.band, reduction.over) if band]
    return fill(f"{title}, {' over '.join(bands)}", 28)


def _strongest_patch(effect: SpectralEffect) -> tuple[np.ndarray, float, float]:
    """Return the channels and the band in which that patch has most of its effect."""
    numbers = effect.cluster_numbers.reshape(len(effect.ch_names), -1)
    best = np.isin(
        numbers,
        np.flatnonzero(effect.cluster_p_values == effect.cluster_p_values.min()),
    )
    sizes = np.nan_to_num(abs(effect.effect)).reshape(numbers.shape) * best
    inside = numbers == np.bincount(numbers[best], sizes[best]).argmax()
    sizes = sizes * inside
    if effect.effect.ndim == 1:
        return np.flatnonzero(inside), effect.freqs[0], effect.freqs[-1]
    profile = sizes.sum(0)
    weak = np.flatnonzero(np.r_[True, profile < profile.max() / 2, True]) - 1
    place = weak.searchsorted(profile.argmax())
    first, last = weak[place - 1] + 1, weak[place] - 1
    first, last = min(first, len(profile) - 2), max(last, first + 1)
    by_channel = sizes[:, first : last + 1].sum(1)
    rows = np.flatnonzero(by_channel >= by_channel.max() / 2)
    return rows, effect.freqs[first], effect.freqs[min(last, len(profile) - 1)]


def _draw_levels(
    ax: Axes,
    effect: SpectralEffect,
    rows: np.ndarray,
    colors: list,
) -> None:
    curves = known_mean(effect.model.responses.curves()[:, rows], axis=1)
    panel = SpectraPanel(ax, effect, like=effect.spectrum)
    if effect.measure == "rhythm":
        panel.ratio_to = panel.ratio_to or "the aperiodic component"
    if effect.measure == "relative":
        panel.ratio_to = panel.ratio_to or "the total, per Hz"
    for (name, members), color in zip(effect.model.levels().items(), colors):
        mean, margin = mean_and_margin(
            unit_means(curves, effect.model.design.units, members)
        )
        lower, middle, upper = 10 ** (
            np.array([mean - margin, mean, mean + margin]) / 10
        )
        panel.line(middle, color, name)
        panel.band(lower, upper, color, "95% CI of the mean", opacity=0.2)
    panel.mark_significant(effect.significant[rows].any(0))
    panel.complete()


def _shown(
    effect: SpectralEffect, values: np.ndarray, reduction: Reduction
) -> tuple[np.ndarray, str, str]:
    """Return values in the unit of figures, their label, and a difference's unit."""
    name, unit = MEASURES[effect.measure]
    name = name.removeprefix("the ").capitalize()
    shown = unit_of(effect.spectrum.ch_type)
    label = f"{name} ({unit})"
    decades = np.log10(shown.shown_scale)
    if effect.model.responses.baseline is not None:
        label = f"{name} ({'dB' if unit == 'dB' else 'change'} over baseline)"
    elif reduction.over is not None or reduction.minus is not None:
        label = f"{'Ratio' if unit == 'dB' else 'Difference'} ({unit})"
    elif effect.measure == "power":
        values = values + 10 * decades
        label = f"Power (dB re 1 {shown.shown_power})"
    elif effect.measure == "offset":
        values = values + decades
        label = f"Offset (log10 {shown.shown_power}/Hz)"
    elif effect.measure == "exponent":
        label = name
    return values, label, unit
