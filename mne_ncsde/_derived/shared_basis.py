"""Putting several recordings' spectra on one grid, mean and set of components."""

from __future__ import annotations

from collections import Counter
from statistics import median_high, median_low
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import make_interp_spline

from .._interfaces import replace
from .._logging import logger, warn
from .._model.components import principal_components
from .._sensors.names import channel_keys
from .._spectral.fourier import FEWEST_BINS
from .._spectral.ranges import usable_bins
from .._validation import check_integer, is_auto
from .._wording import list_names, names_by_reason
from .averages import stated_reference

if TYPE_CHECKING:
    from .._interfaces import SpectrumLike

ByName = dict[Any, Any]  # from a name to a CollectiveSpectrum
# Grids of other rates and lengths miss one band by up to so many Hz, or this share.
_GRID_SLACK, _EDGE_SLACK = 0.5, 0.03
_EXPLAINED, _MOST_COMPONENTS = 0.99, 16


def on_one_basis(spectra: ByName) -> ByName:
    """Share a basis among spectra that were gathered by hand, unless they have one."""
    if not spectra:
        raise ValueError("The group is empty. Give it one recording at least.")
    if others := [name for name, own in spectra.items() if not _fits_a_group(own)]:
        raise TypeError(
            "A group holds spectra that were fitted by the default method, unlike "
            f"{list_names([*map(repr, others)])}. Pass recordings to fit_ncsde_group."
        )
    first, *rest = spectra.values()
    if all(np.array_equal(own.components, first.components) for own in rest):
        return spectra
    return share_basis(spectra, "auto")


def _fits_a_group(spectrum: Any) -> bool:
    return getattr(spectrum, "method", None) == "adaptive"


def misfits(spectra: ByName) -> dict[Any, str]:
    """Return the recordings that cannot be pooled with most others, and why not."""
    types = Counter(spectrum.ch_type for spectrum in spectra.values())
    usual_type = max(types, key=lambda kind: (types[kind], kind == "eeg"))
    alike = {name: own for name, own in spectra.items() if own.ch_type == usual_type}
    low, high = _usual_band(alike)
    keys = {name: set(channel_keys(own.ch_names)) for name, own in alike.items()}
    counts = Counter(key for own in keys.values() for key in own)
    common = {key for key, count in counts.items() if count > len(alike) / 2}
    reasons = {}
    for name, own in spectra.items():
        if name not in alike:
            reasons[name] = (
                f"Its channels are {own.ch_type}, and the others' {usual_type}."
            )
        elif np.count_nonzero((own.freqs >= low) & (own.freqs <= high)) < FEWEST_BINS:
            reasons[name] = (
                f"It covers {_band(own)}, and the others {low:g}-{high:g} Hz."
            )
        elif common and not common & keys[name]:
            reasons[name] = (
                f"The others lack its channels, {list_names(own.ch_names, 3)}."
            )
    return reasons


def _usual_band(spectra: ByName) -> tuple[float, float]:
    """Return the median edges; of two middle ones, the wider."""
    lows, highs = zip(*(own.freqs[[0, -1]] for own in spectra.values()))
    return median_low(lows), median_high(highs)


def _band(spectrum: SpectrumLike) -> str:
    return f"{spectrum.freqs[0]:g}-{spectrum.freqs[-1]:g} Hz"


def _warn_of_narrowing(spectra: ByName, freqs: np.ndarray) -> None:
    """Name the recordings that cost the others a part of their band."""
    low = min(own.freqs[0] for own in spectra.values())
    high = max(own.freqs[-1] for own in spectra.values())
    narrow = [
        f"{name!r} ({_band(own)})"
        for name, own in spectra.items()
        if own.freqs[0] > low + _GRID_SLACK or own.freqs[-1] < high / (1 + _EDGE_SLACK)
    ]
    if narrow:
        warn(
            f"All spectra were cut to {freqs[0]:g}-{freqs[-1]:g} Hz, because of the "
            f"filter, rate or length of {list_names(narrow)}. Leave those recordings "
            "out to keep the others' band, or give fmin and fmax."
        )


def _warn_of_references(spectra: ByName) -> None:
    kinds = names_by_reason({repr(k): stated_reference(s) for k, s in spectra.items()})
    if len(kinds) > 1:
        listed = "; ".join(f"{kind}: {list_names(n, 3)}" for kind, n in kinds.items())
        warn(
            f"The recordings have different references ({listed}), and that alone "
            "changes their spectra. Fit all with one, such as reference='average'."
        )


def share_basis(spectra: ByName, n_components: int | str) -> ByName:
    """Return the spectra on their common band, with components learned from all."""
    types = sorted({spectrum.ch_type for spectrum in spectra.values()})
    if len(types) > 1:
        raise ValueError(
            f"The recordings hold different channel types ({', '.join(types)}), whose "
            "units cannot be pooled. Choose one with picks."
        )
    _warn_of_references(spectra)
    freqs = _common_grid(spectra)
    spectra = {name: regrid(spectrum, freqs) for name, spectrum in spectra.items()}
    usable = usable_bins(freqs, [r for s in spectra.values() for r in s.excluded_freqs])
    if usable.sum() < FEWEST_BINS:
        raise ValueError(
            "The recordings' excluded ranges together cover the band. Widen it."
        )
    pooled = np.vstack([spectrum.log_psd for spectrum in spectra.values()])
    mean = pooled.mean(0)
    rank = _MOST_COMPONENTS
    if not is_auto(n_components):
        most = min(max(len(pooled) - 1, 1), usable.sum())
        rank = check_integer("n_components", n_components, 1, most)
    scores, components = principal_components(pooled - mean, usable, rank)
    if is_auto(n_components):
        enough = _EXPLAINED * pooled[:, usable].var(0).sum()
        rank = int(scores.var(0).cumsum().searchsorted(enough)) + 1
    ends = np.cumsum([len(spectrum.ch_names) for spectrum in spectra.values()])
    parts = np.split(scores[:, :rank], ends[:-1])
    return {
        name: replace(spectrum, mean=mean, components=components[:rank], scores=own)
        for (name, spectrum), own in zip(spectra.items(), parts)
    }


def _common_grid(spectra: ByName) -> np.ndarray:
    """Return the finest of the grids, within the band that all have."""
    grids = [spectrum.freqs for spectrum in spectra.values()]
    low = max(grid[0] for grid in grids) - 1e-9
    high = min(grid[-1] for grid in grids) + 1e-9
    inside = [grid[(grid >= low) & (grid <= high)] for grid in grids]
    freqs = max(inside, key=lambda grid: (len(grid), -grid.sum()))
    if len(freqs) < FEWEST_BINS:
        bands = [f"{name!r} {_band(own)}" for name, own in spectra.items()]
        raise ValueError(
            f"The recordings share no band: {list_names(bands)}. Set fmin and fmax."
        )
    logger.info(f"All recordings cover {freqs[0]:g}-{freqs[-1]:g} Hz")
    _warn_of_narrowing(spectra, freqs)
    return freqs


def regrid(spectrum: SpectrumLike, freqs: np.ndarray) -> Any:
    """Interpolate fitted spectra at other frequencies."""
    if np.array_equal(spectrum.freqs, freqs):
        return spectrum
    log_psd = make_interp_spline(spectrum.freqs, spectrum.log_psd, k=3, axis=1)
    log_std = make_interp_spline(spectrum.freqs, spectrum.log_std, k=1, axis=1)
    return replace(
        spectrum, freqs=freqs, log_psd=log_psd(freqs), log_std=log_std(freqs)
    )
