"""Maps of the power in bands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._docs import fill_doc
from .._sensors.positions import Montage
from .._spectral.ranges import classic_bands
from .._units import unit_of
from ._head import HeadLayout
from ._style import add_note, extension, finish, get_axes, plain, robust_limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._interfaces import SpectrumLike


@fill_doc
def plot_band_topomaps(
    spectrum: SpectrumLike,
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
    **topomap_kw: Any,
) -> Figure:
    """Draw the power in each band on the head.

    .. versionadded:: 0.2

    Parameters
    ----------
    spectrum : CollectiveSpectrum
        The fit.
    bands : dict | None
        Names and ``(fmin, fmax)`` in Hz, or single frequencies, at which the density is
        drawn. None takes those of delta to gamma that were fitted.
    normalize : bool
        Whether to draw each band's share of all the fitted power.
    dB : bool
        Whether to draw decibels.
    %(montage)s
    %(sphere)s
    %(show_names)s
    cmap : str | matplotlib.colors.Colormap
        The colours.
    vlim : tuple | "joint"
        Their limits. None takes each map's own, but for one or two outliers, and
        ``"joint"`` takes the extremes of all.
    colorbar : bool
        Whether to draw colour bars.
    axes : array-like of matplotlib.axes.Axes | None
        One for each band.
    %(show)s
    **topomap_kw
        Passed to :func:`mne.viz.plot_topomap`.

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
            own if given is None else given
            for given, own in zip(vlim, robust_limits(values))
        ]
        options = {
            "cmap": cmap,
            "vlim": tuple(limits),
            "show_names": show_names,
        } | topomap_kw
        image = layout.interpolate(ax, spectrum.ch_names, values, **options)
        ax.set_title(band_title(name, band), size="medium")
        if colorbar:
            ax.figure.colorbar(
                image,
                ax=ax,
                location="bottom",
                shrink=0.75,
                label=unit,
                extend=extension(values, image.get_clim()),
            )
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
    spectrum: SpectrumLike, band: Any, normalize: bool, dB: bool
) -> tuple[np.ndarray, str]:
    unit, freqs = unit_of(spectrum.ch_type), spectrum.freqs
    if np.size(band) == 1:
        values = spectrum.get_data()[:, abs(freqs - band).argmin()]
        label = f"{unit.shown_power}/Hz"
    else:
        values, label = spectrum.band_power(*band), unit.shown_power
    if normalize:
        values = values / spectrum.band_power(freqs[0], freqs[-1])
        label = "Share of the power"
    else:
        values = values * unit.shown_scale
    return (10 * np.log10(values), f"{label} (dB)") if dB else (values, label)
