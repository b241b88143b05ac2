"""Where to draw each channel on a topomap."""

from collections import Counter
from typing import TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from .._logging import logger, warn
from .._validation import list_names
from .names import electrode_name, name_parts, template_montage

Montage: TypeAlias = str | mne.channels.DigMontage | None
_REFERENCES = {"a1", "a2", "m1", "m2"}
_COINCIDENT, _SPREAD, _JITTER = 1e-3, 3e-3, 1e-5  # metres


class NoPositionsError(ValueError):
    """Too few channels have a known position for a topomap."""


def sensor_layout(
    info: mne.Info, kept: list[str], montage: Montage
) -> tuple[mne.Info, bool]:
    """Return an Info for MNE's topomap, and whether its positions are a template's.

    It holds the channels that have a position, all typed as EEG so that MNE merges
    none of them, and no two in one place.
    """
    own = _own_positions(info)
    from_template = montage is None and len(own) < max(len(info.ch_names) / 2, 1)
    if montage is not None:
        positions = _look_up(info.ch_names, _head_positions(montage))
    elif from_template:
        positions = _look_up(info.ch_names, _head_positions(template_montage()))
        if len(positions) <= len(own):
            positions, from_template = own, False
    else:
        positions = own | _bipolar_midpoints(info, own)

    missing = [name for name in kept if name not in positions]
    # A few names can match a montage by chance, as A1 and C3 of a BioSemi cap do.
    looked_up = from_template or montage is not None
    if len(missing) > (len(kept) / 2 if looked_up else max(len(kept) - 2, 0)):
        raise NoPositionsError(
            "A topomap needs sensor positions, and none are known for "
            f"{list_names(missing)}. Call set_montage on the recording before the fit, "
            "or pass montage= here; mne.channels.get_builtin_montages() lists the "
            "ready-made ones."
        )
    if from_template:
        logger.info("The recording has no montage: using template 10-05 positions.")
    if missing:
        warn(f"Left off the map for want of a position: {list_names(missing)}.")

    names = sorted(positions)  # so that who moves where does not follow channel order
    spread = _separate(np.array([positions[name] for name in names]))
    # MNE's triangulation fails on sensors that lie exactly on a line or a circle.
    spread += np.random.default_rng(0).uniform(-_JITTER, _JITTER, spread.shape)
    layout = mne.create_info(names, 1.0, "eeg")
    layout.set_montage(
        mne.channels.make_dig_montage(dict(zip(names, spread)), coord_frame="head"),
        verbose="error",
    )
    return layout, from_template


def _own_positions(info: mne.Info) -> dict[str, np.ndarray]:
    positions = {}
    for channel in info["chs"]:
        position = channel["loc"][:3]
        if np.isfinite(position).all() and position.any():
            if channel["coord_frame"] == FIFF.FIFFV_COORD_DEVICE and info["dev_head_t"]:
                position = mne.transforms.apply_trans(info["dev_head_t"], position)
            positions[channel["ch_name"]] = position
    return positions


def _head_positions(montage: str | mne.channels.DigMontage) -> dict[str, np.ndarray]:
    if isinstance(montage, str):
        montage = mne.channels.make_standard_montage(montage)
    info = mne.create_info(montage.ch_names, 1.0, "eeg")
    return _own_positions(info.set_montage(montage, verbose="error"))


def _look_up(names: list[str], known: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Place labels by their electrodes; a bipolar pair sits between its two."""
    by_label = {tuple(name_parts(name)): position for name, position in known.items()}
    parts = {name: tuple(name_parts(name)) for name in names}
    # A second electrode that all channels share is their reference.
    seconds = Counter(part[1] for part in parts.values() if len(part) > 1)
    references = _REFERENCES | {
        name for name, count in seconds.items() if count > max(len(names) / 2, 2)
    }
    positions = {}
    for name, part in parts.items():
        if name in known or part in by_label:
            positions[name] = known[name] if name in known else by_label[part]
        elif part[:1] in by_label:
            positions[name] = by_label[part[:1]]
            if part[1:2] in by_label and part[1] not in references:
                positions[name] = _midpoint(positions[name], by_label[part[1:2]])
    return positions


def _bipolar_midpoints(
    info: mne.Info, own: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Move pairs from the anode, where MNE puts them, to between their electrodes."""
    pairs = [
        channel["ch_name"]
        for channel in info["chs"]
        if channel["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR
        and channel["ch_name"] in own
    ]
    if not pairs:
        return {}
    known = {name_parts(name)[0]: position for name, position in own.items()}
    if all(map(electrode_name, known)):  # then the template can supply the cathodes
        cathodes = [name_parts(name)[-1] for name in pairs]
        known = _look_up(cathodes, _head_positions(template_montage())) | known
    return _look_up(pairs, known)


def _midpoint(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the point halfway along the scalp, not through the head."""
    middle = (a + b) / 2
    radius = (np.linalg.norm(a) + np.linalg.norm(b)) / 2
    return middle * radius / max(float(np.linalg.norm(middle)), 1e-9)


def _separate(positions: np.ndarray) -> np.ndarray:
    """Set sensors that would be drawn in one place on a small ring around it."""
    radii = np.linalg.norm(positions, axis=1, keepdims=True)
    directions = positions / radii
    scale = np.median(radii)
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
    return spread
