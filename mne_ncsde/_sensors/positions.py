"""Where each channel is on the head, and which are its neighbours."""

import re
from collections import Counter
from collections.abc import Container
from functools import cache
from itertools import compress
from typing import Any, TypeAlias

import mne
import numpy as np
from mne.io.constants import FIFF

from .._utils.logging import quietly
from .._utils.wording import list_names
from .names import electrode_name, name_parts, template_montage
from .picks import channel_types, types_by_name

Montage: TypeAlias = "str | mne.channels.DigMontage | None"
Positions = dict[str, np.ndarray]  # in metres, in head coordinates

_REFERENCES = {"a1", "a2", "m1", "m2"}
_SCALP_TYPES = {"eeg", "csd", "eog", "misc"}
# BioSemi's files name the channels by socket, in the order of these montages.
_BIOSEMI_CAPS = ("biosemi16", "biosemi32", "biosemi64")
_HEAD_RADII, _USUAL_RADIUS = (0.03, 0.2), 0.095  # m; from a newborn to a MEG helmet
_USUAL_CENTRE = np.array([0.0, 0.01, 0.04])  # of the head, above the ears
_CENTRE_PULL = 1e-4  # m²; matters only if the sensors are few or lie in a plane

_SPACING_RANK = 3  # a sensor's spacing is the distance to its third nearest
_NEIGHBOURING = 1.35  # times that spacing: on a square grid, just short of a diagonal


def known_positions(info: mne.Info) -> Positions:
    """Return the recording's own positions, or else the template's for its names."""
    return find_positions(info)[0]


def find_positions(info: mne.Info) -> tuple[Positions, bool]:
    """Return the positions, and whether they were looked up in the template."""
    stated = stated_positions(info)
    if len(stated) >= max(len(info.ch_names) / 2, 1) or not on_the_scalp(info):
        positions = stated | _bipolar_midpoints(info, stated)
        if len(stated) < len(info.ch_names) and is_template(stated):
            # These are channels that were added after the montage was set.
            positions = look_up(info.ch_names, template_positions()) | positions
        return positions, False
    template = look_up(info.ch_names, template_positions())
    return (template, True) if len(template) > len(stated) else (stated, False)


def usable_positions(info: mne.Info, montage: Montage = None) -> Positions:
    """Return the montage's positions or the recording's; none if few names match."""
    if montage is None:
        positions, looked_up = find_positions(info)
    else:
        positions = look_up(info.ch_names, montage_positions(montage))
        looked_up = True
    # A few names can match a montage by chance, as A1 and C3 of a BioSemi cap do.
    is_chance = looked_up and len(positions) < len(info.ch_names) / 2
    return {} if is_chance else positions


def head_directions(info: mne.Info, montage: Montage = None) -> np.ndarray:
    """Return unit vectors from the centre of the cap, or NaN: (n_channels, 3)."""
    return directions_from(usable_positions(info, montage), info.ch_names)


def directions_from(positions: Positions, names: list[str]) -> np.ndarray:
    """Return unit vectors from the centre of the positions' sphere, or NaN."""
    xyz = np.array([positions.get(name, [np.nan] * 3) for name in names])
    if positions:
        xyz -= fit_sphere(np.array(list(positions.values())))[:3]
    return xyz / np.maximum(np.linalg.norm(xyz, axis=1, keepdims=True), 1e-9)


def fit_sphere(points: np.ndarray) -> np.ndarray:
    """Return centre and radius of the sphere through points, by least squares."""
    shifted = points - _USUAL_CENTRE
    design = 2 * (shifted - shifted.mean(0))
    gram = design.T @ design + _CENTRE_PULL * np.eye(3)
    centre = np.linalg.solve(gram, design.T @ (shifted**2).sum(1))
    radius = np.linalg.norm(shifted - centre, axis=1).mean()
    return np.append(centre + _USUAL_CENTRE, radius)


def stated_positions(info: mne.Info, to_head: bool = True) -> Positions:
    """Return the positions in the info; MEG's in device coordinates if asked."""
    points = np.array([channel["loc"][:3] for channel in info["chs"]]).reshape(-1, 3)
    is_placed = np.isfinite(points).all(1) & points.any(1)
    if to_head and info["dev_head_t"]:
        frames = np.array([channel["coord_frame"] for channel in info["chs"]])
        moved = is_placed & (frames == FIFF.FIFFV_COORD_DEVICE)
        points[moved] = mne.transforms.apply_trans(info["dev_head_t"], points[moved])
    points = points[is_placed]
    points = points * scale_to_metres(list(points))
    return dict(zip(compress(info.ch_names, is_placed), points))


def scale_to_metres(points: list[np.ndarray]) -> float:
    """Return the factor that brings positions in any unit to the size of a head."""
    if not points:
        return 1.0
    radius = float(np.median(np.linalg.norm(points, axis=1)))
    if radius <= _HEAD_RADII[1]:
        return 1.0
    for scale in 1e-2, 1e-3:
        if _HEAD_RADII[0] <= scale * radius <= _HEAD_RADII[1]:
            return scale
    return _USUAL_RADIUS / radius  # a unit sphere, or the like


def montage_positions(montage: "str | mne.channels.DigMontage") -> Positions:
    """Return a montage's positions, in whatever unit and frame it has them."""
    has_banks = isinstance(montage, str) and montage in _BIOSEMI_CAPS
    if isinstance(montage, str):
        montage = mne.channels.make_standard_montage(montage)
    info = mne.create_info(montage.ch_names, 1.0, "eeg")
    with quietly():
        positions = stated_positions(info.set_montage(montage))
    banks = [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]
    if has_banks:  # BioSemi's files name the sockets, in the order of the cap
        return positions | dict(zip(banks, positions.values()))
    return positions


def set_positions(inst: Any, montage: "str | mne.channels.DigMontage") -> None:
    """Give a recording a montage's positions, however it spells the names."""
    types = types_by_name(inst.info).items()
    names = [name for name, kind in types if kind in ("eeg", "seeg", "ecog", "dbs")]
    positions = look_up(names, montage_positions(montage))
    if len(positions) < len(names) / 2 or not positions:
        missing = [name for name in names if name not in positions]
        raise ValueError(
            f"The montage has no position for {list_names(missing)}. Choose one with "
            "these names, or rename the channels to the montage's."
        )
    located = mne.channels.make_dig_montage(positions, coord_frame="head")
    with quietly():
        inst.set_montage(located, on_missing="ignore")


@cache
def template_positions() -> Positions:
    """Return the positions of the 10-05 template."""
    return montage_positions(template_montage())


def is_template(positions: Positions) -> bool:
    """Tell whether most sensors are at their positions in the 10-05 template."""
    template = look_up(list(positions), template_positions())
    same = [np.allclose(positions[n], template[n], atol=1e-4) for n in template]
    return sum(same) > len(positions) / 2


def on_template_sphere(positions: Positions) -> Positions:
    """Turn positions in the template into unit vectors with Fpz, T7 and Oz level."""
    known = template_positions()
    right = known["T8"] - known["T7"]
    forward = known["Fpz"] - known["Oz"]
    up = np.cross(right, forward)
    axes = np.array([np.cross(forward, up), forward, up])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    centre = np.mean([known[name] for name in ("Fpz", "Oz", "T7", "T8")], axis=0)
    ends = np.array([known[name] for name in ("T8", "Fpz", "Cz")])
    radii = ((ends - centre) * axes).sum(1)
    points = (np.array(list(positions.values())) - centre) @ axes.T / radii
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return dict(zip(positions, points))


def on_the_scalp(info: mne.Info) -> bool:
    """Tell scalp electrodes from depth contacts, whose names can look the same."""
    if not _SCALP_TYPES & set(channel_types(info)):
        return False
    # A shaft is numbered from 1 on without a gap, and has no contact on a midline.
    labels = [name_parts(name)[0] for name in info.ch_names]
    matches = [re.fullmatch(r"([a-z']+)(\d+)", label) for label in labels]
    contacts = [(match[1], int(match[2])) for match in matches if match]
    if len(contacts) < len(labels):
        return True
    sizes = Counter(shaft for shaft, _ in contacts)
    unbroken = all(number <= sizes[shaft] for shaft, number in contacts)
    return not (unbroken and min(sizes.values()) >= 5)


def look_up(names: list[str], known: Positions) -> Positions:
    """Return each label's position. A bipolar pair lies between its electrodes."""
    by_label = {name_parts(name): position for name, position in known.items()}
    # A geodesic net's E1 is "EEG 1" or "E001" in exports.
    parts = {name: _as_listed(name_parts(name), by_label) for name in names}
    # A second electrode that all channels share is their reference.
    seconds = Counter(part[1] for part in parts.values() if len(part) > 1)
    most = max(len(names) / 2, 2)
    references = _REFERENCES | {name for name, count in seconds.items() if count > most}
    positions = {}
    for name, part in parts.items():
        if name in known:
            positions[name] = known[name]
        elif part in by_label:
            positions[name] = by_label[part]
        elif part[:1] in by_label:
            positions[name] = by_label[part[:1]]
            if part[1:2] in by_label and part[1] not in references:
                positions[name] = _midpoint(positions[name], by_label[part[1:2]])
    return positions


def _as_listed(parts: tuple[str, ...], listed: Container) -> tuple[str, ...]:
    number = re.fullmatch(r"e?0*(\d+)", parts[0])
    if number is None or parts[:1] in listed:
        return parts
    for label in number[1], f"e{number[1]}":
        if (label,) in listed:
            return (label, *parts[1:])
    return parts


def _bipolar_midpoints(info: mne.Info, stated: Positions) -> Positions:
    """Move pairs from the anode, where MNE puts them, to between their electrodes."""
    pairs = [
        channel["ch_name"]
        for channel in info["chs"]
        if channel["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR
        and channel["ch_name"] in stated
    ]
    if not pairs:
        return {}
    known = {name_parts(name)[0]: position for name, position in stated.items()}
    if all(map(electrode_name, known)):  # then the template can supply the cathodes
        cathodes = [name_parts(name)[-1] for name in pairs]
        known = look_up(cathodes, template_positions()) | known
    return look_up(pairs, known)


def _midpoint(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the point halfway along the scalp, not through the head."""
    middle = (a + b) / 2
    radius = (np.linalg.norm(a) + np.linalg.norm(b)) / 2
    return middle * radius / max(float(np.linalg.norm(middle)), 1e-9)


def off_the_scalp(info: mne.Info) -> list[str]:
    """Return the channels without a position, if enough of the others have one."""
    if not on_the_scalp(info):
        return []
    placed = stated_positions(info) | look_up(info.ch_names, template_positions())
    share = len(placed) / info["nchan"]
    # A sleep study has more other signals than EEG. On a BioSemi cap, whose sockets
    # have names such as A1 and C3, under a tenth match the template by chance.
    has_half = share >= 1 / 2 and len(placed) >= 2
    has_third = share >= 1 / 3 and len(placed) >= 4
    if not (has_half or has_third):
        return []
    return [name for name in info.ch_names if name not in placed]


def adjacency(directions: np.ndarray) -> np.ndarray:
    """Mark the pairs of neighbours, given unit vectors. A row of NaN has none."""
    angles = np.arccos((directions @ directions.T).clip(-1, 1))
    angles[np.isnan(angles)] = np.inf
    np.fill_diagonal(angles, np.inf)
    n_others = max(np.isfinite(directions[:, 0]).sum() - 1, 1)
    spacing = np.sort(angles)[:, min(_SPACING_RANK, n_others) - 1]
    reach = _NEIGHBOURING * (spacing[:, None] + spacing) / 2
    return np.isfinite(angles) & (angles <= reach)
