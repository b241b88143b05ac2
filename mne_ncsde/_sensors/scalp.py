"""Which sensors are neighbours, and what their part of the scalp is called."""

from collections import Counter

import numpy as np

_SPACING_RANK = 3  # a sensor's spacing is the distance to its third nearest
_NEIGHBOURING = 1.35  # times that spacing: on a square grid, just short of a diagonal

# On the unit sphere, between the rows F and FC, CP and P, and the columns 5 and 7.
_FRONTAL, _POSTERIOR, _TEMPORAL = 0.48, -0.48, 0.92
_ZONES = ("frontal", "central", "temporal", "posterior")
_OPPOSITE = ["frontal", "posterior"]
_RIM = 0.4  # the sine of the elevation, between the columns 5 and 7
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


def region_name(directions: np.ndarray, n_in_all: int = 0) -> str:
    """Name where some of so many sensors lie; empty if that is unknown."""
    placed = directions[np.isfinite(directions[:, 0])]
    if not len(placed):
        return ""
    counts = Counter(_zone(x, y) for x, y, _ in placed).most_common(2)
    if counts[0][1] >= _MOST * len(placed):
        return _side(placed[:, 0]) + counts[0][0]
    if n_in_all and len(directions) >= _MOST * n_in_all:
        return "most of the head"
    zones = [zone for zone in _ZONES if zone in dict(counts)]
    if sum(dict(counts).values()) >= _MOST * len(placed) and zones != _OPPOSITE:
        return _side(placed[:, 0]) + " and ".join(zones)
    is_low = np.mean(placed[:, 2] < _RIM) >= _ONE_SIDE
    return _side(placed[:, 0]) + ("rim" if is_low else "widespread")


def row_groups(directions: np.ndarray) -> dict[str, list[int]]:
    """Sort sensors into the left side's zones, the midline and the right side's."""
    groups: dict[str, list[int]] = {f"left {zone}": [] for zone in _ZONES}
    groups |= {"midline": []} | {f"right {zone}": [] for zone in _ZONES} | {"": []}
    for row in np.argsort(-np.nan_to_num(directions[:, 1]), kind="stable").tolist():
        x, y, _ = directions[row]
        name = f"{'left' if x < 0 else 'right'} {_zone(x, y)}"
        groups["" if np.isnan(x) else "midline" if abs(x) < _MIDLINE else name].append(
            row
        )
    return {name: rows for name, rows in groups.items() if rows}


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
