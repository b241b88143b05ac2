"""Which sensors are neighbours, and what their part of the scalp is called."""

from collections import Counter

import numpy as np

_SPACING_RANK = 3  # a sensor's spacing is the distance to its third nearest
_NEIGHBOURING = 1.35  # times that spacing: on a square grid, just short of a diagonal

# On the unit sphere, between the rows F and FC, CP and P, and the columns 5 and 7.
_FRONTAL, _POSTERIOR, _TEMPORAL = 0.48, -0.48, 0.92
_ONE_SIDE, _MIDLINE = 0.85, 0.1
_MOST = 0.7  # of the sensors, that the one or two named zones must hold


def adjacency(directions: np.ndarray) -> np.ndarray:
    """Mark the pairs of neighbours, given unit vectors. NaN has none."""
    angles = np.arccos((directions @ directions.T).clip(-1, 1))
    angles[np.isnan(angles)] = np.inf
    np.fill_diagonal(angles, np.inf)
    n_others = max(np.isfinite(directions[:, 0]).sum() - 1, 1)
    spacing = np.sort(angles)[:, min(_SPACING_RANK, n_others) - 1]
    reach = _NEIGHBOURING * (spacing[:, None] + spacing) / 2
    return np.isfinite(angles) & (angles <= reach)


def region_name(directions: np.ndarray) -> str:
    """Name where sensors lie, such as "left temporal"; empty if that is unknown."""
    placed = directions[np.isfinite(directions[:, 0])]
    if not len(placed):
        return ""
    zones = Counter(_zone(x, y) for x, y, _ in placed).most_common(2)
    for named in zones[:1], zones:
        if sum(count for _, count in named) >= _MOST * len(placed):
            return _side(placed[:, 0]) + " and ".join(zone for zone, _ in named)
    return "widespread"


def _zone(x: float, y: float) -> str:
    if y > _FRONTAL:
        return "frontal"
    if y < _POSTERIOR:
        return "posterior"
    return "temporal" if abs(x) > _TEMPORAL else "central"


def _side(x: np.ndarray) -> str:
    if np.mean(x < -_MIDLINE) >= _ONE_SIDE:
        return "left "
    return "right " if np.mean(x > _MIDLINE) >= _ONE_SIDE else ""
