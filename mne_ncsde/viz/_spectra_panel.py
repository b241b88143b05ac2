"""Axes of power against frequency, with a key to everything that is drawn in them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils.validation import check_option
from .._utils.wording import exclusion_text, unit_of
from ._style import add_legend, despine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EXCLUDED: dict[str, Any] = {"fc": "none", "ec": "0.7", "hatch": "////", "lw": 0}


class SpectraPanel:
    """Draws power spectral densities in display units, such as µV²/Hz.

    ``result`` gives ``freqs`` and ``excluded_freqs``. The unit is that of ``ch_type``,
    or else of the spectra ``like``, or else of ``result``.
    """

    def __init__(
        self,
        ax: Axes,
        result: Any,
        dB: bool = False,
        xscale: str = "linear",
        ch_type: str | None = None,
        like: Any = None,
    ) -> None:
        check_option("xscale", xscale, ("linear", "log"))
        self.ax = ax
        self.result = result
        self.dB = dB
        self.xscale = xscale
        like = result if like is None else like
        self.unit = unit_of(ch_type or like.ch_type)
        self.ratio_to = ""  # what the spectra were divided by
        if not ch_type and like.over_baseline:
            self.ratio_to = "baseline"
        self.entries: list[tuple[str, Any]] = []
        self.key: dict[str, Any] = {}

    def shown(self, psd: np.ndarray) -> np.ndarray:
        """Convert a density to the values on the axis."""
        if self.ratio_to:
            return 10 * np.log10(psd)
        scaled = psd * self.unit.shown_scale
        return 10 * np.log10(scaled) if self.dB else scaled

    def line(
        self,
        psd: np.ndarray,
        color: str,
        label: str,
        width: float = 1.8,
        style: str = "-",
    ) -> None:
        """Draw a named spectrum."""
        (line,) = self.ax.plot(
            self.result.freqs, self.shown(psd), style, color=color, lw=width
        )
        self.entries.append((label, line))

    def thin_lines(
        self,
        psd: np.ndarray,
        colors: Sequence[str],
        meaning: str,
        opacity: float | None = None,
    ) -> None:
        """Draw many spectra behind the named ones."""
        from matplotlib.lines import Line2D

        alpha = opacity or float(np.clip(16 / len(psd), 0.1, 0.5))
        for curve, color in zip(self.shown(psd), colors):
            self.ax.plot(
                self.result.freqs, curve, c=color, lw=0.4, alpha=alpha, zorder=0.9
            )
        self.key[meaning] = Line2D([], [], color="0.4", lw=0.5)

    def band(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        color: str,
        meaning: str,
        opacity: float = 0.28,
    ) -> None:
        """Shade between two spectra."""
        from matplotlib.patches import Patch

        edges = self.shown(lower), self.shown(upper)
        self.ax.fill_between(
            self.result.freqs, *edges, color=color, alpha=opacity, lw=0
        )
        self.key[meaning] = Patch(color="0.4", alpha=0.28, lw=0)

    def confidence_bands(
        self,
        result: Any,
        level: float | None,
        colors: Sequence[str],
        opacity: float = 0.28,
    ) -> None:
        """Shade the confidence interval of each spectrum, unless ``level`` is None."""
        if level is not None:
            for lower, upper, color in zip(*result.confidence_interval(level), colors):
                self.band(lower, upper, color, f"{100 * level:g}% CI", opacity)

    def mark_significant(self, anywhere: Any) -> None:
        """Draw a bar under the marked frequencies."""
        if anywhere.any():
            bar = np.where(anywhere, 0.02, np.nan)
            where = self.ax.get_xaxis_transform()
            (line,) = self.ax.plot(self.result.freqs, bar, "0.3", lw=3, transform=where)
            self.key["Frequencies of a significant patch"] = line

    def complete(self, legend_room: float = 0.4) -> Axes:
        """Add the labels and the legend."""
        from matplotlib.patches import Patch

        unit = f"{self.unit.shown_power}/Hz"
        label = (
            f"Power (dB re 1 {unit})" if self.dB else f"Power spectral density ({unit})"
        )
        if self.ratio_to:
            label = f"Power (dB over {self.ratio_to})"
            self.ax.axhline(0, color="0.6", lw=0.8, zorder=0.5)
            # Ratios fill the panel's width, so the legend needs room above them.
            low, high = self.ax.get_ylim()
            self.ax.set_ylim(low, high + legend_room * (high - low))
        scale = "linear" if self.dB or self.ratio_to else "log"
        self.ax.set(
            xscale=self.xscale, yscale=scale, xlabel="Frequency (Hz)", ylabel=label
        )
        frequency_axis(self.ax, self.result)
        reasons = sorted(
            {exclusion_text(why) for *_, why in self.result.excluded_freqs}
        )
        if reasons:
            self.key[f"Not fitted ({', '.join(reasons)})"] = Patch(**_EXCLUDED)
        labels, handles = zip(*self.entries, *self.key.items())
        add_legend(self.ax, handles, labels, ncols=1 + len(labels) // 11)
        return self.ax


def frequency_axis(ax: Axes, result: Any) -> None:
    """Set the limits, and hatch the ranges that were excluded."""
    from matplotlib.ticker import LogLocator, NullFormatter

    for low, high, _ in result.excluded_freqs:
        ax.axvspan(low, high, zorder=0.5, **_EXCLUDED)
    ax.set_xlim(result.freqs[0], result.freqs[-1])
    if ax.get_xscale() == "log":
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    despine(ax)
