"""Names for parts of the scalp."""

from collections import Counter

import numpy as np

# On the unit sphere, between the rows F and FC, CP and P, and the columns 5 and 7.
_FRONTAL, _POSTERIOR, _TEMPORAL = 0.48, -0.48, 0.92
_ONE_SIDE, _MIDLINE = 0.85, 0.1
_MOST = 0.7  # of the sensors, that the one or two named zones must hold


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
