"""Sources, each as a topography beside its spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._report.interpretation import peak_name
from .._sensors.layout import NoPositionsError
from .._sensors.picks import main_type
from .._sensors.positions import Montage
from .._sensors.scalp_regions import anatomical_directions, region_name
from .._spectral.ranges import band_name
from .._utils.docs import fill_doc
from .._utils.validation import check_integer
from .._utils.wording import unit_of
from ._head import HeadLayout
from ._style import cluster_colors, despine, finish, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.spectral_sources import SpectralSources

_N_COLUMNS, _MAX_SHOWN = 3, 6
_MAX_EYES = 3
_REMOVED = ("eyes", "muscle")


@fill_doc
def plot_sources(
    sources: SpectralSources,
    picks: Sequence[int] | None = None,
    *,
    montage: Montage = None,
    sphere: Any = None,
    show: bool = True,
) -> Figure:
    """Plot each source's topography beside its spectrum, with the artifacts apart.

    .. versionadded:: 0.3

    Parameters
    ----------
    sources : SpectralSources
        The sources.
    picks : list of int | None
        The sources to plot. The default, None, selects six rhythms that differ in band
        or region, and the six largest sources of ocular and muscle artifacts.
    %(montage)s
    %(sphere)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 30, rng=0)
    >>> ncsde.separate_sources(raw, verbose=False).plot([0, 1, 2], show=False)
    <Figure ...>
    """
    import matplotlib.pyplot as plt

    parts = _parts(sources, picks)
    try:
        layout = HeadLayout(sources.info, sources.ch_names, montage, sphere)
    except NoPositionsError:
        if montage is not None:
            raise
        layout = None
    n_rows = [-(-len(rows) // _N_COLUMNS) for rows in parts.values()]
    heights = 1.65 * np.array(n_rows) + 0.55
    figure = plt.figure(figsize=(11, heights.sum()), layout="constrained")
    panels = figure.subfigures(len(parts), squeeze=False, height_ratios=heights)[:, 0]
    for panel, (title, rows), height in zip(panels, parts.items(), n_rows):
        panel.suptitle(title, x=0.01, ha="left", weight="bold", size="medium")
        grid = panel.add_gridspec(height, 2 * _N_COLUMNS, width_ratios=[1, 1.5] * 3)
        for place, row in enumerate(rows):
            _draw_pattern(panel.add_subplot(grid[2 * place]), layout, sources, row)
            ax = panel.add_subplot(grid[2 * place + 1])
            _draw_spectrum(ax, sources, row)
            if place >= len(rows) - _N_COLUMNS:
                ax.set_xlabel("Frequency (Hz)", size="small")
    return finish(ax, show)


def _parts(
    sources: SpectralSources, picks: Sequence[int] | None
) -> dict[str, list[int]]:
    """Return the sources to draw under each heading."""
    kinds = np.array(sources.kinds)
    is_removed = np.isin(kinds, _REMOVED)
    if picks is None:
        rhythms = np.flatnonzero((kinds == "brain") & np.isfinite(sources.peaks))
        if len(rhythms):
            kept = np.sort(_distinct(sources, rhythms)[:_MAX_SHOWN])
            heading = f"Rhythms ({len(kept)} distinct ones of {len(rhythms)} shown)"
        else:
            kept = np.flatnonzero(~is_removed)[:_MAX_SHOWN]
            count = f"{len(kept)} of {sum(~is_removed)} shown"
            heading = f"Kept sources, none with a peak ({count})"
        eyes = np.flatnonzero(kinds == "eyes")[:_MAX_EYES]
        removed = np.append(eyes, np.flatnonzero(kinds == "muscle"))[:_MAX_SHOWN]
    else:
        for pick in np.ravel(picks).tolist() or [None]:
            check_integer("each of picks", pick, 0, len(kinds) - 1)
        heading = "Kept sources"
        rows = np.ravel(picks)
        kept = rows[~is_removed[rows]]
        removed = rows[is_removed[rows]]
    count = f"{len(removed)} of {is_removed.sum()} shown"
    artifacts = f"Ocular and muscle artifacts ({count}); shaded: removed"
    parts = {heading: kept, artifacts: removed}
    filled = [(title, rows.tolist()) for title, rows in parts.items() if len(rows)]
    return {f"({'ab'[i]}) {title}": rows for i, (title, rows) in enumerate(filled)}


def _distinct(sources: SpectralSources, rows: np.ndarray) -> np.ndarray:
    """Sort sources: each band's strongest first, then each region's within a band."""
    directions = anatomical_directions(sources.info)[sources.patterns[rows].argmax(1)]
    bands = [band_name(peak) for peak in sources.peaks[rows]]
    kinds = [
        (band, region_name(direction[None]))
        for band, direction in zip(bands, directions)
    ]
    ranks = [
        (band in bands[:place]) + kinds[:place].count(kind)
        for place, (band, kind) in enumerate(zip(bands, kinds))
    ]
    return rows[np.argsort(ranks, kind="stable")]


def _draw_pattern(
    ax: Axes, layout: HeadLayout | None, sources: SpectralSources, row: int
) -> None:
    pattern = sources.patterns[row]
    if layout is None:
        ax.bar(range(len(pattern)), pattern, color="0.4")
        ax.set(xticks=[], yticks=[], xlabel="Channels")
    else:
        layout.interpolate(
            ax, sources.ch_names, pattern, cmap="RdBu_r", vlim=(-1, 1), merge=False
        )


def _draw_spectrum(ax: Axes, sources: SpectralSources, row: int) -> None:
    unit = unit_of(main_type(sources.info))
    kind = sources.kinds[row]
    freqs = sources.freqs
    peak = sources.peaks[row]
    psd = unit.shown_scale * sources.get_data()[row]
    color = cluster_colors(6)[5 if kind in _REMOVED else 0]
    ax.semilogy(freqs, psd, color=color)
    title = f"{row}: {kind}"
    if kind in _REMOVED:
        left = unit.shown_scale * sources.get_data(corrected=True)[row]
        ax.fill_between(freqs, left, psd, color=color, alpha=0.25, lw=0)
    elif np.isfinite(peak):
        ax.plot(peak, np.interp(peak, freqs, psd), "o", ms=4, color="black")
        title = f"{row}: {peak_name(sources._named_peaks[row])}, {peak:.1f} Hz"
    channel = sources.ch_names[sources.patterns[row].argmax()]
    ax.set_title(plain(f"{title}, at {channel}"), size="small")
    ax.set_ylabel(f"{unit.shown_power}/Hz", size="small")
    ax.set_xlim(freqs[0], freqs[-1])
    ax.tick_params(labelsize="x-small")
    ax.tick_params(which="minor", labelleft=False)
    despine(ax)
