"""The names of scalp regions, such as "left temporal"."""

from collections import Counter

import mne
import numpy as np

from .positions import (
    Montage,
    fit_sphere,
    look_up,
    on_template_sphere,
    on_the_scalp,
    template_positions,
    usable_positions,
)

ZONES = ("frontal", "central", "temporal", "posterior")
_FACIAL = "facial"
# On the unit sphere, y = _FRONTAL lies between the rows F and FC, and its negative
# between CP and P. _TEMPORAL is the angle from the midline to between the columns 5 and
# 7h.
_FRONTAL, _TEMPORAL = 0.48, np.deg2rad(75)
# F9 and FT9 lie 27 degrees below the row of Fpz, and an EGI net's cheeks 33 or more.
_FACE_HEIGHT, _FACE_FRONT = np.sin(np.deg2rad(-31)), 0.1
_LATERAL = 0.74  # beyond C3; F7, FC5, CP5 and P7 surround the temporal sensors
_RIM = 0.4  # the sine of the elevation, between the columns 5 and 7
_ONE_SIDE, _MIDLINE = 0.85, 0.1
_MOST = 0.7  # the share of the sensors that the one or two named zones must hold
# In metres. Sensors that reach this far from the head's centre to the left, right,
# front and back determine that centre. A sphere through the forehead alone misses it.
_SURROUNDING = 0.04
_USUAL_CENTRE = np.array([0, 0.002, 0.035])  # that of MNE's EGI and BioSemi montages


def anatomical_directions(info: mne.Info, montage: Montage = None) -> np.ndarray:
    """Return each channel's place on a standard head, or NaN: (n_channels, 3).

    Unlike ``head_directions``, these unit vectors do not depend on which other channels
    the cap has. Electrodes with 10-05 names take their place in the template, because
    montages disagree by up to a row on where those lie.
    """
    places = usable_positions(info, montage)
    if places:
        centre = _head_centre(np.array(list(places.values())))
        places = {name: position - centre for name, position in places.items()}
    by_name = look_up(info.ch_names, template_positions()) if on_the_scalp(info) else {}
    if len(by_name) >= len(info.ch_names) / 2:
        places |= on_template_sphere(by_name)
    xyz = np.array([places.get(name, [np.nan] * 3) for name in info.ch_names])
    return xyz / np.maximum(np.linalg.norm(xyz, axis=1, keepdims=True), 1e-9)


def _head_centre(points: np.ndarray) -> np.ndarray:
    horizontal = points[:, :2] - _USUAL_CENTRE[:2]
    reach = min(horizontal.max(0).min(), -horizontal.min(0).max())
    return fit_sphere(points)[:3] if reach > _SURROUNDING else _USUAL_CENTRE


def zone_of(direction: np.ndarray) -> str:
    """Return one of ``ZONES``, or "facial"; an empty string for an unknown place."""
    x, y, z = direction
    if np.isnan(x):
        return ""
    if z < _FACE_HEIGHT and y > _FACE_FRONT:
        return _FACIAL
    if z < 0:  # Below the row of Fpz and T7, the rows run straight down.
        y /= max(np.hypot(x, y), 1e-9)
    if y > _FRONTAL:
        return "frontal"
    if y < -_FRONTAL:
        return "posterior"
    return "temporal" if np.arctan2(abs(x), z) > _TEMPORAL else "central"


def region_name(directions: np.ndarray, n_in_all: int = 0) -> str:
    """Name the region of some sensors among ``n_in_all``; empty if it is unknown."""
    placed = directions[np.isfinite(directions[:, 0])]
    if not len(placed):
        return ""
    side = _side(placed[:, 0])
    counts = Counter(map(zone_of, placed))
    # Ties follow this order, and not that of the channels.
    order = (_FACIAL, *ZONES)
    leading = sorted(order, key=lambda zone: -counts[zone])[:2]
    if counts[leading[0]] >= _MOST * len(placed):
        return side + leading[0]
    if n_in_all and len(directions) >= _MOST * n_in_all:
        return "most of the head"
    is_lateral = np.mean(abs(placed[:, 0]) > _LATERAL) >= _ONE_SIDE
    if is_lateral and counts["temporal"] and not counts[_FACIAL]:
        return side + "temporal"
    are_opposite = set(leading) in ({_FACIAL, "posterior"}, {"frontal", "posterior"})
    n_in_leading = counts[leading[0]] + counts[leading[1]]
    if n_in_leading >= _MOST * len(placed) and not are_opposite:
        return side + " and ".join(zone for zone in order if zone in leading)
    if np.mean(placed[:, 2] < _RIM) >= _ONE_SIDE:
        return side + "rim"
    return side + "hemisphere" if side else "widespread"


def row_groups(directions: np.ndarray) -> dict[str, list[int]]:
    """Sort sensors into the left side's zones, the midline and the right side's."""
    zones = (_FACIAL, *ZONES)
    names = [f"left {zone}" for zone in zones] + ["midline"]
    names += [f"right {zone}" for zone in zones] + [""]
    groups: dict[str, list[int]] = {name: [] for name in names}
    for row in np.argsort(-np.nan_to_num(directions[:, 1]), kind="stable").tolist():
        x = directions[row, 0]
        if np.isnan(x):
            name = ""
        elif abs(x) < _MIDLINE:
            name = "midline"
        else:
            name = f"{'left' if x < 0 else 'right'} {zone_of(directions[row])}"
        groups[name].append(row)
    return {name: rows for name, rows in groups.items() if rows}


def _side(x: np.ndarray) -> str:
    if np.mean(x < -_MIDLINE) >= _ONE_SIDE:
        return "left "
    return "right " if np.mean(x > _MIDLINE) >= _ONE_SIDE else ""
