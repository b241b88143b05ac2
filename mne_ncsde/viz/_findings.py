"""The figure of a test's findings: a map of each, above its spectra."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from .._report.effect_text import p_text, rounded_like
from .._sensors.positions import Montage
from .._stats.findings import Finding
from .._stats.observations import Observations
from .._stats.reduction import region_means
from .._stats.responses import MEASURES, relative
from .._utils.docs import fill_doc
from .._utils.missing import mean_and_margin
from .._utils.validation import check_integer
from .._utils.wording import unit_of
from ._band_effects import draw_band_effects
from ._head import HeadLayout, no_map
from ._people import comparison_label, draw_people, unit_means
from ._spectra_panel import frequency_axis
from ._style import add_legend, finish, palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.tested import Tested

# In inches and points: three findings fill the width of a journal's page.
_COLUMN_WIDTH, _HEIGHT = 2.35, 2.1  # of one panel
_FONT_SIZE = 8
_N_COLUMNS = 3


@fill_doc
def plot_findings(
    result: Tested,
    *,
    n_findings: int = 3,
    titles: Sequence[str] | None = None,
    montage: Montage = None,
    sphere: Any = None,
    colors: Sequence | None = None,
    show: bool = True,
) -> Figure:
    """Plot each finding's topography, its region's spectra and the individual values.

    .. versionadded:: 0.5

    Parameters
    ----------
    result : SpectralEffect | SpectralContrast
        The test.
    n_findings : int
        The number of findings to plot, from the first one on and three to a row. The
        default is 3.
    titles : list of str | None
        Other names for the levels, such as for the two sides of a contrast. The
        default, None, uses those of the model.
    %(montage)s
    %(sphere)s
    colors : list | None
        A Matplotlib colour for each level. The default, None, uses the standard
        palette.
    %(show)s

    Returns
    -------
    figure : matplotlib.figure.Figure
        Dots mark each finding's channels, and its band is shaded. The spectra have the
        95% confidence interval of their mean. Neither they nor the individual values
        are adjusted for covariates. With no finding, the figure shows the intervals of
        :meth:`~mne_ncsde.SpectralEffect.band_effects`.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> simulate = ncsde.simulation.simulate_raw
    >>> a, b = (simulate("biosemi16", 60, rng=seed)[0] for seed in (0, 1))
    >>> b = b.apply_function(lambda x: 2 * x, ["O1", "Oz", "O2"])
    >>> contrast = ncsde.compare_spectra(a, b, rng=0, verbose="error")
    >>> figure = contrast.plot_findings(titles=["before", "after"], show=False)
    """
    import matplotlib.pyplot as plt

    n_findings = check_integer("n_findings", n_findings, 1)
    findings = result._findings[:n_findings]
    model = result._refittable_model()
    if titles is not None:
        model = model.with_level_names(titles)
    with plt.rc_context({"font.size": _FONT_SIZE}):
        if not findings:
            return finish(draw_band_effects(result, model), show)

        n_columns = min(len(findings), _N_COLUMNS)
        n_panels = 3 if model.responses.has_freqs else 2
        n_rows = n_panels * ceil(len(findings) / _N_COLUMNS)
        size = _COLUMN_WIDTH * max(n_columns, 1.45), _HEIGHT * n_rows
        figure = plt.figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(n_rows, n_columns)
        layout = HeadLayout.if_possible(result._spectrum, montage, sphere)
        level_colors = dict(zip(model.levels(), palette(len(model.levels()), colors)))
        for index, finding in enumerate(findings):
            row, column = divmod(index, _N_COLUMNS)
            cells = [grid[n_panels * row + panel, column] for panel in range(n_panels)]
            panels = [figure.add_subplot(cell) for cell in cells]
            panels[0].set_title(_title(index, finding), size="medium")
            _draw_map(panels[0], layout, result.ch_names, model, finding)
            if model.responses.has_freqs:
                _draw_spectra(panels[1], result, model, finding, level_colors)
            _draw_values(panels[-1], result, model, finding, level_colors)
        if len(findings) < len(result._findings):
            note = f"The first {len(findings)} of {len(result._findings)} findings"
            figure.supxlabel(note, size="small", color="0.25")
    return finish(panels[0], show)


def _title(index: int, finding: Finding) -> str:
    name, unit = MEASURES[finding.measure]
    band = (
        "" if np.isnan(finding.band[0]) else ", {:.3g}-{:.3g} Hz".format(*finding.band)
    )
    name = fill(name.removeprefix("the ").capitalize() + band, 30)
    estimate, low, high = (
        rounded_like(finding.estimate + shift, finding.estimate, finding.margin)
        for shift in (0, -finding.margin, finding.margin)
    )
    size = f"{estimate} {unit}".removesuffix(" exponent")
    return (
        f"({chr(ord('a') + index % 26)}) {name}\n{size} ({low} to {high})\n"
        f"{p_text(finding.p_value, 'adjusted p')}"
    )


def _draw_values(
    ax: Axes,
    result: Tested,
    model: Observations,
    finding: Finding,
    colors: dict[str, str],
) -> None:
    name, unit = MEASURES[finding.measure]
    values = finding.by_row
    label = name.removeprefix("the ").capitalize()
    if result._is_over_baseline:
        label = f"Change from baseline ({unit})"
    elif finding.measure == "power":
        power = unit_of(result._spectrum.ch_type)
        values = values + 10 * np.log10(power.shown_scale)
        label = f"Power (dB re 1 {power.shown_power})"
    elif unit != "exponent":
        label = f"{fill(label, 24)} ({unit})"
    draw_people(ax, model, values, label, unit, list(colors.values()))


def _draw_map(
    ax: Axes,
    layout: HeadLayout | None,
    ch_names: list[str],
    model: Observations,
    finding: Finding,
) -> None:
    if layout is None:
        no_map(ax)
        return
    label = comparison_label(model, finding.comparison)
    is_inside = np.isin(range(len(ch_names)), finding.channels)
    unit = MEASURES[finding.measure][1]
    layout.draw_signed(ax, ch_names, finding.by_channel, f"{label} ({unit})", is_inside)


def _draw_spectra(
    ax: Axes,
    result: Tested,
    model: Observations,
    finding: Finding,
    colors: dict[str, str],
) -> None:
    responses = model.responses
    curves = responses.curves(finding.channels)
    if finding.measure != responses.measure:
        curves = relative(curves, responses.freqs)
    if result._is_over_baseline:
        ax.axhline(0, color="0.6", lw=0.8, zorder=0.5)
        label = "Power (dB over baseline)"
    elif finding.measure == "power":
        unit = unit_of(result._spectrum.ch_type)
        curves = curves + 10 * np.log10(unit.shown_scale)
        label = f"Power (dB re 1 {unit.shown_power}/Hz)"
    elif finding.measure == "relative":
        label = "Relative power (dB/Hz)"
    else:
        label = "Above aperiodic (dB)"

    region_curves = region_means(curves)
    levels = model.levels(finding.comparison)
    lines = []
    for level, rows in levels.items():
        means = unit_means(region_curves, model.design.units, rows)
        mean, margin = mean_and_margin(means)
        lines += ax.plot(responses.freqs, mean, color=colors[level], lw=1.2)
        edges = mean - margin, mean + margin
        ax.fill_between(responses.freqs, *edges, color=colors[level], alpha=0.2, lw=0)
    ax.axvspan(*finding.band, color="0.9", lw=0, zorder=0)
    ax.set(xlabel="Frequency (Hz)", ylabel=label)
    ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    frequency_axis(ax, result)
    add_legend(ax, lines, list(levels), handlelength=1.2)
