"""Topographies of band power, exponents and peaks, and one spectrum's decomposition."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._sensors.picks import main_type
from .._sensors.positions import Montage
from .._spectral.ranges import classic_bands
from .._utils.docs import fill_doc
from .._utils.wording import list_names, unit_of
from ._head import HeadLayout
from ._spectra_panel import SpectraPanel
from ._style import (
    add_color_bar,
    add_note,
    cluster_colors,
    finish,
    get_axes,
    one_axes,
    plain,
    robust_limits,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._results.collective_spectrum import CollectiveSpectrum
    from .._results.spectral_parameters import SpectralParameters


@fill_doc
def plot_band_topomaps(
    spectrum: CollectiveSpectrum,
    bands: Mapping[str, Any] | None = None,
    *,
    normalize: bool = False,
    dB: bool = False,
    montage: Montage = None,
    sphere: Any = None,
    show_names: bool = False,
    cmap: Any = "viridis",
    vlim: tuple | str = (None, None),
    colorbar: bool = True,
    axes: Any = None,
    show: bool = True,
    **kwargs: Any,
) -> Figure:
    """Plot the topography of the power in each band.

    .. versionadded:: 0.2

    Parameters
    ----------
    spectrum : CollectiveSpectrum
        The fit.
    bands : dict | None
        The name of each band and its ``(fmin, fmax)`` in Hz, or a single frequency, at
        which the power spectral density is plotted. The default, None, uses the bands
        from delta to gamma that were fitted.
    normalize : bool
        Whether to plot each band's power relative to that of the whole fitted band. The
        default is False.
    dB : bool
        Whether to plot the power in decibels. The default is False.
    %(montage)s
    %(sphere)s
    %(show_names)s
    cmap : str | matplotlib.colors.Colormap
        The colormap. The default is ``"viridis"``.
    vlim : tuple | "joint"
        The limits of the colour scale. A limit of None (default) is taken from each
        map's own values, ignoring one or two outliers. ``"joint"`` uses the extremes of
        all maps.
    colorbar : bool
        Whether to add colour bars. The default is True.
    axes : array-like of matplotlib.axes.Axes | None
        One axes for each band. The default, None, creates a new figure.
    %(show)s
    **kwargs
        Any other option of :func:`mne.viz.plot_topomap`.

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", 20, rng=0)
    >>> spectrum = ncsde.fit_ncsde(raw, verbose=False)
    >>> spectrum.plot_topomap({"Alpha": (8, 13)}, show=False)
    <Figure ...>
    """
    bands = default_bands(spectrum.freqs) if bands is None else bands
    if not isinstance(bands, Mapping) or not bands:
        raise TypeError("bands must be a dict, such as {'alpha': (8, 13)}.")
    layout = HeadLayout.of(spectrum, montage, sphere)
    maps = [_band_values(spectrum, band, normalize, dB) for band in bands.values()]
    if vlim == "joint":
        vlim = min(v.min() for v, _ in maps), max(v.max() for v, _ in maps)
    panels = get_axes(axes, (1, len(bands)), (2.4 * len(bands) + 0.3, 3.1))[0]
    for ax, (name, band), (values, unit) in zip(panels, bands.items(), maps):
        limits = [
            default if given is None else given
            for given, default in zip(vlim, robust_limits(values))
        ]
        options = {"cmap": cmap, "vlim": tuple(limits), "show_names": show_names}
        options |= kwargs
        image = layout.interpolate(ax, spectrum.ch_names, values, **options)
        ax.set_title(band_title(name, band), size="medium")
        if colorbar:
            add_color_bar(ax, image, values, unit)
    if layout.layout.from_template:
        add_note(panels[0], "Template positions")
    return finish(panels[0], show)


def default_bands(freqs: np.ndarray) -> Mapping[str, tuple[float, float]]:
    """Return the classic bands that were fitted, or else the whole band."""
    return classic_bands(freqs) or {"all": (freqs[0], freqs[-1])}


def band_title(name: str, band: Any) -> str:
    """Return a band's name with its edges."""
    edges = "-".join(f"{edge:g}" for edge in np.ravel(band))
    return plain(name if "Hz" in name else f"{name}, {edges} Hz")


def _band_values(
    spectrum: CollectiveSpectrum, band: Any, normalize: bool, dB: bool
) -> tuple[np.ndarray, str]:
    unit = unit_of(spectrum.ch_type)
    freqs = spectrum.freqs
    if np.size(band) == 1:
        values = spectrum.get_data()[:, abs(freqs - band).argmin()]
        label = f"{unit.shown_power}/Hz"
    else:
        values = spectrum.band_power(*band)
        label = unit.shown_power
    if normalize:
        values = values / spectrum.band_power(freqs[0], freqs[-1])
        label = "Relative power"
    else:
        values = values * unit.shown_scale
    return (10 * np.log10(values), f"{label} (dB)") if dB else (values, label)


@fill_doc
def plot_decomposition(
    parameters: SpectralParameters,
    ch_name: str,
    *,
    epoch: int | None = None,
    xscale: str = "log",
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot one spectrum with its aperiodic (1/f) component and its peaks.

    .. versionadded:: 0.2

    Parameters
    ----------
    parameters : SpectralParameters
        The decomposition.
    ch_name : str
        The channel, or the cluster.
    epoch : int | None
        For single epochs or a group, the index of the epoch or recording to plot.
        Otherwise, leave it at the default, None.
    xscale : "log" | "linear"
        The scale of the frequency axis. The default is ``"log"``.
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
    panel.line(background, "0.2", f"Aperiodic component, {exponent}", 1.2, "--")
    panel.band(background, np.maximum(psd, background), color, "Periodic component")
    _mark_peaks(panel, parameters, at, psd)
    panel.ax.set_title(plain(ch_name))
    return finish(panel.complete(), show)


@fill_doc
def plot_parameter_topomaps(
    parameters: SpectralParameters,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    epoch: int | None = None,
    montage: Montage = None,
    sphere: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot topographies of the exponent, the offset, and a peak's frequency and height.

    .. versionadded:: 0.2

    Parameters
    ----------
    parameters : SpectralParameters
        The decomposition of each channel.
    fmin, fmax : float | None
        The band in Hz whose highest peak is plotted. The default, None, sets no limit.
        Channels without a peak are marked by crosses.
    epoch : int | None
        For single epochs or a group, the index of the epoch or recording to plot.
        Otherwise, leave it at the default, None.
    %(montage)s
    %(sphere)s
    axes : array-like of matplotlib.axes.Axes | None
        Four axes to plot in. The default, None, creates a new figure.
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
        ("Peak height", peaks[:, 1], "log10 above aperiodic"),
    ]
    layout = HeadLayout(info, names, montage, sphere)
    panels = get_axes(axes, (1, 4), (10.5, 3.9))[0]
    for ax, (title, values, label) in zip(panels, maps):
        layout.draw_values(ax, names, values, robust_limits(values), "viridis", label)
        if np.isnan(values).any():
            title += "\n(crosses: none)"
        ax.set_title(title, size="medium")
    return finish(panels[0], show)


def _epoch(parameters: SpectralParameters, epoch: int | None) -> tuple[int, ...]:
    if (parameters.exponent.ndim > 1) != (epoch is not None):
        raise ValueError(
            "Give epoch for the parameters of single epochs or a group, and only then."
        )
    return () if epoch is None else (epoch,)


def _mark_peaks(
    panel: SpectraPanel, parameters: SpectralParameters, at: tuple, psd: np.ndarray
) -> None:
    """Label the highest peak, and then the highest on either side of it, and so on."""
    ranges = [(0.0, np.inf)]
    while ranges:
        low, high = ranges.pop()
        centre = parameters.get_peaks(low, high)[at][0]
        if np.isfinite(centre):
            ranges += [(low, centre - 1e-6), (centre + 1e-6, high)]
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
