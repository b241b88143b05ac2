"""From results to the arrays that are clustered."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._clustering.features import Features, side_by_side, weighted
from .._sensors.positions import head_directions
from .._sensors.scalp import adjacency
from .._spectral.ranges import usable_bins
from .._wording import list_names
from .averages import common_channels

if TYPE_CHECKING:
    from .._interfaces import GroupLike, SpectrumLike


def directions_of(spectrum: SpectrumLike) -> np.ndarray:
    """Return where the kept channels lie, as unit vectors or NaN."""
    info = spectrum.periodogram.picked_info
    rows = [info.ch_names.index(name) for name in spectrum.ch_names]
    return head_directions(info)[rows]


def usable_part(spectrum: SpectrumLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the log-spectra and their errors, without the excluded frequencies."""
    usable = usable_bins(spectrum.freqs, spectrum.excluded_freqs)
    return spectrum.log_psd[:, usable], spectrum.log_std[:, usable]


def features_of(
    spectrum: SpectrumLike,
    by: str,
    spatial: float,
    freqs: np.ndarray | None = None,
) -> Features:
    """Return the rule for these spectra's features, on their grid or another."""
    freqs = spectrum.freqs if freqs is None else freqs
    freqs = freqs[usable_bins(freqs, spectrum.excluded_freqs)]
    if not spatial:
        return Features(by, freqs)
    directions = directions_of(spectrum)
    if np.isnan(directions).all():
        raise ValueError(
            "spatial needs sensor positions, and none are known for "
            f"{list_names(spectrum.ch_names, 3)}. Call set_montage on the recording "
            "before the fit, or leave spatial out."
        )
    return Features(by, freqs, spatial, adjacency(directions))


def group_table(people: Sequence[SpectrumLike], by: str, spatial: float) -> np.ndarray:
    """Return everyone's features: (n_channels, n_people, n_coordinates)."""
    names, rows = common_channels(people)
    # A recording without positions is not smoothed, if others have them.
    placed = [np.isfinite(directions_of(own)).any() for own in people]
    curves = [
        map_curves(own, None, by, spatial if has_positions or not any(placed) else 0)
        for own, has_positions in zip(people, placed)
    ]
    return side_by_side(curves, rows, len(names))


def map_curves(
    spectrum: SpectrumLike, group: GroupLike | None, by: str, spatial: float
) -> np.ndarray:
    """Return the features from which a map is made: (n_channels, n_features)."""
    if group is not None:
        table = group_table(list(group._by_person.values()), by, spatial)
        return weighted(table, np.ones(table.shape[1]))
    return features_of(spectrum, by, spatial).curves(usable_part(spectrum)[0])
