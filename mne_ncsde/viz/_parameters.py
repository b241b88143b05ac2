"""Figures of the aperiodic background and the peaks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._docs import fill_doc
from .._sensors.picks import main_type
from .._sensors.positions import Montage
from .._units import unit_of
from .._wording import list_names
from ._head import HeadLayout
from ._spectra_panel import SpectraPanel
from ._style import (
    cluster_colors,
    extension,
    finish,
    get_axes,
    one_axes,
    plain,
    robust_limits,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._interfaces import ParametersLike


@fill_doc
def plot_decomposition(
    parameters: ParametersLike,
    ch_name: str,
    *,
    epoch: int | None = None,
    xscale: str = "log",
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw one spectrum as its background and its peaks.

    .. versionadded:: 0.2

    Parameters
    ----------
    parameters : SpectralParameters
        The decomposition.
    ch_name : str
        The channel, or the cluster.
    epoch : int | None
        For single epochs or a group, the position of the one to draw.
    xscale : "log" | "linear"
        The scale of the frequency axis.
    %(axes)s
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> parameters = ncsde.fit_ncsde(raw, verbose=False).parameterize()
    >>> parameters.plot("Oz", xscale="log", show=False)
    <Figure ...>
    """
    if ch_name not in parameters.ch_names:
        raise ValueError(
            f"There is no spectrum {ch_name!r}; there are "
            f"{list_names(parameters.ch_names)}."
        )
    at = (*_epoch(parameters, epoch), parameters.ch_names.index(ch_name))
    background = parameters.background[at]
    psd = background * 10 ** parameters.rhythms[at]
    ch_type = main_type(parameters.picked_info)
    panel = SpectraPanel(one_axes(axes), parameters, xscale=xscale, ch_type=ch_type)
    color = cluster_colors(1)[0]
    panel.line(psd, color, "Spectrum")
    exponent = f"exponent {parameters.exponent[at]:.2f}"
    panel.line(background, "0.2", f"Background, {exponent}", 1.2, "--")
    panel.band(background, np.maximum(psd, background), color, "Above the background")
    _mark_peaks(panel, parameters, at, psd)
    panel.ax.set_title(plain(ch_name))
    return finish(panel.complete(), show)


@fill_doc
def plot_parameter_topomaps(
    parameters: ParametersLike,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    epoch: int | None = None,
    montage: Montage = None,
    sphere: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw exponent, offset, and a peak's frequency and height on the head.

    .. versionadded:: 0.2

    Parameters
    ----------
    parameters : SpectralParameters
        The decomposition of each channel.
    fmin, fmax : float | None
        The band in Hz whose highest peak is drawn. Channels without one are grey.
    epoch : int | None
        For single epochs or a group, the position of the one to draw.
    %(montage)s
    %(sphere)s
    axes : array-like of matplotlib.axes.Axes | None
        Four axes to draw in.
    %(show)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> parameters = ncsde.fit_ncsde(raw, verbose=False).parameterize()
    >>> parameters.plot_topomap(8, 13, show=False)
    <Figure ...>
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    names, info = parameters.ch_names, parameters.picked_info
    if not set(names) <= set(info.ch_names):
        raise ValueError(
            "Cluster means have no positions. Parameterize clusters.spectrum."
        )
    at = _epoch(parameters, epoch)
    unit = unit_of(main_type(info))
    peaks = parameters.get_peaks(fmin, fmax)[at]
    offset = parameters.offset[at] + np.log10(unit.shown_scale)
    maps = [
        ("Exponent", parameters.exponent[at], ""),
        ("Offset", offset, f"log10 {unit.shown_power}/Hz"),
        ("Peak frequency", peaks[:, 0], "Hz"),
        ("Peak height", peaks[:, 1], "log10 over the background"),
    ]
    layout = HeadLayout(info, names, montage, sphere)
    panels = get_axes(axes, (1, 4), (10.5, 3.9))[0]
    for ax, (title, values, label) in zip(panels, maps):
        known = np.isfinite(values)
        limits = robust_limits(values)
        scale = ScalarMappable(Normalize(*limits), "viridis")
        fills = scale.to_rgba(values[known])
        layout.draw(ax, dict(zip(np.array(names)[known], map(tuple, fills))))
        ax.set_title(title + ("" if known.all() else "\n(grey: none)"), size="medium")
        ax.figure.colorbar(
            scale,
            ax=ax,
            location="bottom",
            shrink=0.75,
            label=label,
            extend=extension(values, limits),
        )
    return finish(panels[0], show)


def _epoch(parameters: ParametersLike, epoch: int | None) -> tuple[int, ...]:
    if (parameters.exponent.ndim > 1) != (epoch is not None):
        raise ValueError(
            "Give epoch for the parameters of single epochs or a group, and only then."
        )
    return () if epoch is None else (epoch,)


def _mark_peaks(
    panel: SpectraPanel, parameters: ParametersLike, at: tuple, psd: np.ndarray
) -> None:
    """Label the highest peak, and then the highest on either side of it, and so on."""
    stretches = [(0.0, np.inf)]
    while stretches:
        low, high = stretches.pop()
        centre = parameters.get_peaks(low, high)[at][0]
        if np.isfinite(centre):
            stretches += [(low, centre - 1e-6), (centre + 1e-6, high)]
            top = panel.shown(np.interp(centre, parameters.freqs, psd))
            panel.ax.annotate(
                f"{centre:.1f} Hz",
                (centre, top),
                (0, 5),
                textcoords="offset points",
                ha="center",
                size="small",
            )
    panel.ax.margins(y=0.1)
