"""Sensors and head, laid out for MNE's topomap."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from .._utils.logging import logger, quietly, warn
from .._utils.wording import list_names
from .names import name_parts
from .positions import (
    Montage,
    Positions,
    find_positions,
    fit_sphere,
    is_template,
    look_up,
    montage_positions,
    on_template_sphere,
    scale_to_metres,
    stated_positions,
)

# In metres for an array as wide as a head, and less for a smaller one.
_COINCIDENT, _SPREAD, _JITTER, _HEAD_WIDTH = 1e-3, 3e-3, 1e-5, 0.15
# The radius of the template in metres. The other two are in units of the distance from
# Cz to Fpz: the lowest place at which a sensor is drawn, and the margin between that
# sensor and the outline.
_RADIUS, _DEEPEST, _MARGIN = 0.1, 1.25, 0.13
_HORIZON = ("fpz", "oz", "t7", "t8")  # the electrodes of sphere="eeglab"
_FIDUCIALS = {
    FIFF.FIFFV_POINT_LPA: "lpa",
    FIFF.FIFFV_POINT_NASION: "nasion",
    FIFF.FIFFV_POINT_RPA: "rpa",
}


STAND_IN = "\N{ZERO WIDTH SPACE}"  # the name of a sensor that is not drawn
_BESIDE = np.array([0.01, 0.01, 0])


class NoPositionsError(ValueError):
    """Too few channels have a known position for a topomap."""


@dataclass(frozen=True)
class SensorLayout:
    """What MNE's topomap needs to draw the channels that have a position."""

    info: mne.Info  # all typed as EEG so that MNE merges none, and no two in one place
    sphere: Any
    from_template: bool  # whether the names were looked up in the template
    places: np.ndarray  # a number for each sensor, which a pair of gradiometers shares


def sensor_layout(
    info: mne.Info, kept: list[str], montage: Montage, sphere: Any
) -> SensorLayout:
    """Place the channels by a montage, their own positions or the template."""
    if montage is not None:
        positions = look_up(info.ch_names, montage_positions(montage))
        from_template = False
    elif {"mag", "grad"} & set(info.get_channel_types()):
        positions = stated_positions(info, to_head=False)
        from_template = False
    else:
        positions, from_template = find_positions(info)
    _check_placed(kept, positions, looked_up=from_template or montage is not None)
    if from_template:
        logger.info("The recording has no montage: using template 10-05 positions.")

    lies_on_template = is_template(positions)
    if lies_on_template:
        positions = _rounded_template(positions)
    if sphere is None and lies_on_template:
        sphere = _template_sphere(positions)
    elif isinstance(sphere, str) and sphere == "eeglab":
        sphere = _eeglab_sphere(positions)
    shape = _head_shape(info) if montage is None and not from_template else {}
    laid_out, places = _layout_info(positions, shape)
    if "grad" not in info.get_channel_types():
        places = np.arange(len(places))
    return SensorLayout(laid_out, sphere, from_template, places)


def _check_placed(kept: list[str], positions: Positions, looked_up: bool) -> None:
    missing = [name for name in kept if name not in positions]
    # A few names can match a montage by chance, as A1 and C3 of a BioSemi cap do.
    most_missing = len(kept) / 2 if looked_up else max(len(kept) - 2, 0)
    if len(missing) > most_missing:
        raise NoPositionsError(
            "A topomap needs sensor positions, and none are known for "
            f"{list_names(missing)}. Call set_montage on the recording before the fit, "
            "or pass montage= here; mne.channels.get_builtin_montages() lists the "
            "ready-made ones. If the montage has other names for these channels, "
            "first rename them with rename_channels."
        )
    if missing:
        warn(f"Channels without positions are not plotted: {list_names(missing)}.")


def _rounded_template(positions: Positions) -> Positions:
    """Round the template's head, so that its rows are drawn evenly, as in textbooks."""
    x, y, z = np.array(list(on_template_sphere(positions).values())).T
    # Sensors on the ears and the neck move up, so that all lie within the outline.
    depth = np.minimum(np.arctan2(np.hypot(x, y), z), _DEEPEST * np.pi / 2)
    around = np.arctan2(y, x)
    points = (
        np.sin(depth) * np.cos(around),
        np.sin(depth) * np.sin(around),
        np.cos(depth),
    )
    return dict(zip(positions, _RADIUS * np.column_stack(points)))


def _template_sphere(positions: Positions) -> tuple[float, ...]:
    """Put the outline a little beyond the lowest sensor."""
    lowest = min(position[2] for position in positions.values())
    depth = max(np.arccos(lowest / _RADIUS) / (np.pi / 2), 1)
    return (0.0, 0.0, 0.0, _RADIUS * float(depth + _MARGIN))


def _eeglab_sphere(positions: Positions) -> tuple[float, ...]:
    """Put the outline through Fpz, Oz, T7 and T8, or where they would be."""
    by_name = {name_parts(name)[0]: position for name, position in positions.items()}
    if "oz" in by_name:
        by_name.setdefault("fpz", by_name["oz"] * [-1, -1, 1])
    if not by_name.keys() >= set(_HORIZON):
        return tuple(fit_sphere(np.array(list(positions.values()))))
    fpz, oz, t7, t8 = (by_name[name] for name in _HORIZON)
    radius = np.abs([fpz[1], oz[1], t7[0], t8[0]]).mean()
    return (*np.mean([fpz, oz, t7, t8], axis=0), radius)


def _head_shape(info: mne.Info) -> dict[str, Any]:
    """Return the digitised points to which MNE fits its sphere."""
    points = info["dig"] or []
    scale = scale_to_metres([point["r"] for point in points if point["r"].any()])
    shape: dict[str, Any] = {
        _FIDUCIALS[point["ident"]]: scale * point["r"]
        for point in points
        if point["kind"] == FIFF.FIFFV_POINT_CARDINAL and point["ident"] in _FIDUCIALS
    }
    for key, kind in ("hsp", FIFF.FIFFV_POINT_EXTRA), ("hpi", FIFF.FIFFV_POINT_HPI):
        if matching := [point["r"] for point in points if point["kind"] == kind]:
            shape[key] = scale * np.array(matching)
    return shape


def _layout_info(
    positions: Positions, shape: dict[str, Any]
) -> tuple[mne.Info, np.ndarray]:
    """Return an info that MNE can draw, and the number of each sensor's place."""
    if len(positions) == 1:  # MNE cannot triangulate one point
        positions = positions | {STAND_IN: _BESIDE + next(iter(positions.values()))}
    names = sorted(positions)  # so that the layout does not depend on channel order
    points = np.array([positions[name] for name in names])
    size = min(np.ptp(points, axis=0).max() / _HEAD_WIDTH, 1) or 1
    spread, places = _separate(points, size)
    # MNE's triangulation fails on sensors that lie exactly on a line or a circle.
    spread += size * np.random.default_rng(0).uniform(-_JITTER, _JITTER, spread.shape)
    montage = mne.channels.make_dig_montage(
        dict(zip(names, spread)), **shape, coord_frame="head"
    )
    with quietly():
        return mne.create_info(names, 1.0, "eeg").set_montage(montage), places


def _separate(positions: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Spread sensors that would be drawn in one place over a small ring around it."""
    radii = np.linalg.norm(positions, axis=1, keepdims=True)
    directions = positions / radii
    scale = np.median(radii) / size
    _, groups = connected_components(
        cdist(directions, directions) * scale < _COINCIDENT
    )
    spread = positions.copy()
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = np.flatnonzero(groups == group)
        tangents = np.linalg.svd(directions[members[:1]])[2][1:]
        angles = 2 * np.pi * np.arange(len(members)) / len(members)
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) @ tangents
        spread[members] += _SPREAD * ring * radii[members] / scale
    return spread, groups
