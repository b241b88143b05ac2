"""The curves between which distances are taken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._model.adaptive.constants import KNEE
from .._model.bases import leading_directions
from .._model.decomposition import polynomial_from_below
from .._sensors.positions import adjacency
from .._utils.wording import list_names

BY = ("power", "shape", "rhythm")
_MAX_COORDINATES = 24  # the rest hold about 1% of the distances
# Rhythms are measured above a quadratic in log frequency, which follows the aperiodic
# component and also sustained muscle activity, and are weighted by 1/(f + 4 Hz). With a
# straight line, or without the weights, the split-half agreement of nine participants
# with eyes closed is 0.61 instead of 0.65 (3-6 clusters).
_BACKGROUND_DEGREE = 2
# The fine shape of rhythms is mostly noise: without smoothing, the same maps agree at
# 0.61. The width is a standard deviation, as a share of the highest frequency. It is 1
# Hz for the default band.
_SMOOTHING = 1 / 40
# The rounds of averaging with the neighbours, and how dissimilar a neighbour may be and
# still count, as its squared distance over the lower quartile of all neighbours.
# Raising either makes two runs of one participant agree better, but also different
# participants.
_ROUNDS, _TOLERANCE = 3, 10.0

_COORDINATES = 8  # per participant; the fit has no more shared curves
# A channel's distance from a participant's median spectrum is limited to this many
# times the median distance, so that a loose electrode cannot dominate that
# participant's features.
_MAX_DISTANCE_RATIO = 3.0
_N_DONORS = 3


@dataclass(frozen=True)
class Features:
    """A rule that turns log-spectra at ``freqs`` into what is clustered."""

    by: str
    freqs: np.ndarray
    spatial: float = 0.0
    neighbours: np.ndarray | None = None  # (n_series, n_series), if spatial

    def of_series(self, rows: np.ndarray) -> "Features":
        """Return the rule for some of the series."""
        if self.neighbours is None:
            return self
        return replace(self, neighbours=self.neighbours[np.ix_(rows, rows)])

    def unsmoothed_curves(self, log_psd: np.ndarray) -> np.ndarray:
        """Return each series' features, before averaging with its neighbours."""
        if self.by == "shape":
            return log_psd - log_psd.mean(1, keepdims=True)
        return _rhythms(log_psd, self.freqs) if self.by == "rhythm" else log_psd

    def curves(self, log_psd: np.ndarray) -> np.ndarray:
        """Return a row of features for each log-spectrum."""
        curves = self.unsmoothed_curves(log_psd)
        if self.neighbours is None:
            return curves
        return smoothed(curves, self.neighbours, _ROUNDS * self.spatial)

    def contrast(self, log_psd: np.ndarray, log_std: np.ndarray) -> float:
        """Return the variance between the series, over that of their errors."""
        n_ignored = {"power": 0, "shape": 1, "rhythm": _BACKGROUND_DEGREE + 1}[self.by]
        trends = np.vander(np.log(self.freqs), n_ignored)
        if n_ignored:
            trends = np.linalg.qr(trends)[0]
        left = log_psd - log_psd @ trends @ trends.T
        return float(left.var(0).mean() / (log_std**2).mean())


class ChannelSpectra(NamedTuple):
    """The input of a map: one participant's spectra at the usable frequencies."""

    ch_names: list[str]
    freqs: np.ndarray
    log_psd: np.ndarray  # (n_channels, n_freqs)
    log_std: np.ndarray
    directions: np.ndarray  # (n_channels, 3); NaN without a position

    def features(self, by: str, spatial: float) -> Features:
        """Return the rule that turns these spectra into features."""
        if not spatial:
            return Features(by, self.freqs)
        neighbours = required_neighbours(self.directions, self.ch_names)
        return Features(by, self.freqs, spatial, neighbours)

    def curves(self, by: str, spatial: float) -> np.ndarray:
        """Return the features: (n_channels, n_features)."""
        return self.features(by, spatial).curves(self.log_psd)


def required_neighbours(directions: np.ndarray, ch_names: list[str]) -> np.ndarray:
    """Mark the pairs of neighbours for ``spatial``, which needs positions."""
    if np.isnan(directions).all():
        raise ValueError(
            "spatial needs sensor positions, and none are known for "
            f"{list_names(ch_names, 3)}. Call set_montage on the recording "
            "before the fit, or leave spatial out."
        )
    return adjacency(directions)


def group_features(
    people: Sequence[ChannelSpectra], rows: Sequence[np.ndarray], by: str
) -> np.ndarray:
    """Return the group's features: (n_channels, n_participants, n_coordinates).

    ``rows`` gives the indices of each participant's channels among those of the group.
    The features are not smoothed over neighbours: all participants share one cap, so
    that would make their maps agree even if their spectra had no topography.
    """
    curves = [person.curves(by, spatial=0) for person in people]
    return side_by_side(curves, rows, max(map(max, rows)) + 1)


def principal_coordinates(curves: np.ndarray) -> np.ndarray:
    """Return a few coordinates that keep the distances between smooth curves."""
    centred = curves - curves.mean(0)
    values, right = leading_directions(centred, _MAX_COORDINATES)
    rank = max((values > 1e-4 * values[0]).sum(), 1)
    return centred @ right[:rank].T


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the squared distance between every row of a and every row of b."""
    centre = a.mean(0)  # a large common level would cost precision
    a, b = a - centre, b - centre
    lengths = np.add.outer(np.sum(a**2, 1), np.sum(b**2, 1))
    return np.maximum(lengths - 2 * a @ b.T, 0)


def _rhythms(log_psd: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    n_bins = _SMOOTHING * min(freqs[-1], 40) / np.diff(freqs).min()
    smooth = ndimage.gaussian_filter1d(log_psd, max(n_bins, 1e-3), mode="nearest")
    curves, x = smooth / np.log(10), np.log10(freqs)
    sample_weight = 1 / (freqs + KNEE)
    fitted = polynomial_from_below(curves, x, _BACKGROUND_DEGREE, sample_weight)
    aperiodic = np.polynomial.polynomial.polyval(x, fitted.T)
    return (curves - aperiodic) * np.sqrt(sample_weight)


def smoothed(curves: np.ndarray, neighbours: np.ndarray, rounds: float) -> np.ndarray:
    """Average with similar neighbours ``rounds`` times, which may be fractional."""
    for done in range(int(np.ceil(rounds))):
        step = _neighbour_means(curves, neighbours) - curves
        curves = curves + min(rounds - done, 1) * step
    return curves


def _neighbour_means(curves: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Average each series with those of its neighbours that resemble it."""
    if not neighbours.any():
        return curves
    distances = squared_distances(curves, curves)
    usual = np.quantile(distances[neighbours], 0.25) + 1e-300
    weights = neighbours * np.exp(-np.minimum(distances / (_TOLERANCE * usual), 50))
    np.fill_diagonal(weights, 1)
    return weights @ curves / weights.sum(1, keepdims=True)


def side_by_side(
    curves: Sequence[np.ndarray], rows: Sequence[np.ndarray], n_channels: int
) -> np.ndarray:
    """Return the group's coordinates: (n_channels, n_participants, n_coordinates).

    ``rows`` gives the channels to which each participant's curves belong. A missing
    channel is imputed from those of the participant's channels that resemble it most in
    the other participants.
    """
    from sklearn.impute import KNNImputer  # slow to import

    table = np.full((n_channels, len(curves), _COORDINATES), np.nan)
    for person, (person_curves, present) in enumerate(zip(curves, rows)):
        table[present, person] = _standardised(person_curves)
    imputer = KNNImputer(n_neighbors=_N_DONORS, weights="distance")
    return imputer.fit_transform(table.reshape(n_channels, -1)).reshape(table.shape)


def weighted(table: np.ndarray, sample_weight: np.ndarray) -> np.ndarray:
    """Return a row per channel. Each participant counts ``sample_weight`` times."""
    counted = sample_weight > 0
    scaled = table[:, counted] * np.sqrt(sample_weight[counted])[:, None]
    return scaled.reshape(len(table), -1)


def _standardised(curves: np.ndarray) -> np.ndarray:
    """Centre one participant's curves, shrink outliers, and scale to unit variance."""
    lengths = np.linalg.norm(curves - np.median(curves, axis=0), axis=1) + 1e-300
    shrink = np.minimum(_MAX_DISTANCE_RATIO * np.median(lengths) / lengths, 1)[:, None]
    limited = (curves - np.median(curves, axis=0)) * shrink
    coordinates = principal_coordinates(limited)[:, :_COORDINATES]
    coordinates /= np.sqrt(coordinates.var(0).sum()) + 1e-300
    return np.pad(coordinates, ((0, 0), (0, _COORDINATES - coordinates.shape[1])))
