"""Reading electrode positions from files in various formats."""

import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from .._sensors.positions import Positions, look_up, scale_to_metres, template_positions
from .._utils.logging import logger
from .._utils.wording import list_names
from .tables.dialect import is_comment, is_summary, n_numbers
from .text import TextFile
from .tokens import find_separator, split

_LISTS = (".tsv", ".csv", ".txt", ".sfp", ".xyz", ".tab")
_FIDUCIALS = {
    "nasion": ("nasion", "nas", "fidnz"),
    "lpa": ("lpa", "fidt9"),
    "rpa": ("rpa", "fidt10"),
}
_NAME_TITLE = re.compile("name|label|ch|electrode")
_FARTHEST = 0.3  # metres from the origin
_MISSING = ("", "n/a", "na", "nan")
_NOSE_ALONG_X = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])  # to MNE's y axis


def read_montage(
    path: Path, nose_along_x: bool = False, landmarks: Positions | None = None
) -> mne.channels.DigMontage:
    """Read names with x, y and z in any unit, or any other format that MNE knows."""
    try:
        file = TextFile.open(path)
        positions = _listed_positions(file) if path.suffix.lower() in _LISTS else {}
        if positions:
            montage = to_montage(positions, nose_along_x, landmarks or {})
        else:
            montage = _read_with_mne(file)
        if not any(montage.ch_names):
            raise ValueError("It names no electrode.")
    except (PermissionError, ImportError):
        raise
    except (ValueError, OSError, EOFError) as error:
        raise ValueError(
            f"Cannot read positions from {path.name}. {error} Use a list with a name "
            "and x, y and z on each line."
        ) from error
    file.warn_if_guessed(montage.ch_names, "save it as UTF-8")
    return montage


def to_montage(
    positions: Positions, nose_along_x: bool, stated_landmarks: Positions
) -> mne.channels.DigMontage:
    """Convert positions to metres, and orient them by their fiducials or names."""
    positions = _in_metres(stated_landmarks) | _in_metres(positions)
    far = [name for name, xyz in positions.items() if np.linalg.norm(xyz) > _FARTHEST]
    if far:
        raise ValueError(f"{list_names(far)} would lie far off the head.")
    by_word = {name.lower(): name for name in positions}
    landmarks = {
        key: positions.pop(by_word[word])
        for key, words in _FIDUCIALS.items()
        for word in words
        if word in by_word
    }
    if len(landmarks) == 3:
        return mne.channels.make_dig_montage(positions, **landmarks)
    if _has_nose_along_x(positions, nose_along_x):
        logger.info("The positions have the nose along x, and were rotated.")
        positions = {name: xyz @ _NOSE_ALONG_X for name, xyz in positions.items()}
    return mne.channels.make_dig_montage(positions, coord_frame="head")


def _in_metres(positions: Positions) -> Positions:
    scale = scale_to_metres(list(positions.values()))
    return {name: scale * position for name, position in positions.items()}


def _has_nose_along_x(positions: Positions, stated: bool) -> bool:
    """Detect EEGLAB's and CTF's axes from the 10-05 names, if most names are such."""
    known = look_up(list(positions), template_positions())
    if len(known) <= max(len(positions) / 2, 3):
        return stated
    points = np.array([positions[name] for name in known])
    template = np.array(list(known.values()))
    template -= template.mean(0)
    turned = points @ _NOSE_ALONG_X
    return bool(np.vdot(turned, template) > np.vdot(points, template))


def _listed_positions(file: TextFile) -> Positions:
    """Return the positions, or none if the lines are not names with coordinates."""
    lines = [
        (n, line)
        for n, line in file.lines()
        if not (is_comment(line) or is_summary(line))
    ]
    texts = [line for _, line in lines]
    separator = find_separator(texts, lambda row: n_numbers(row) >= 3, 1 / 3) or " "
    positions: Positions = {}
    columns, unplaced = None, []
    for number, line in lines:
        fields = split(line, separator)
        if _closes_a_quote(line, separator):
            raise ValueError(f"Line {number} ends a name that has a line break in it.")
        words = [re.sub(r"\W.*", "", field.lower()) for field in fields]
        if {"x", "y", "z"} <= set(words):
            columns = _columns_by_header(words)
        elif {"theta", "phi"} <= set(words):
            return {}
        elif (entry := _entry(fields, columns)) is not None:
            name, values = entry
            if all(value.lower() in _MISSING for value in values):
                unplaced.append(name)
            else:
                positions[name] = _coordinates(values, number)
        elif positions and n_numbers(fields) > 1:
            raise ValueError(f"Line {number} has no name and three coordinates.")
    if unplaced:
        logger.info(f"No position in {file.path.name} for {list_names(unplaced)}")
    return positions


def _closes_a_quote(line: str, separator: str) -> bool:
    return line.count('"') == 1 and f'"{separator}' in line


def _columns_by_header(words: list[str]) -> list[int]:
    """Return the columns of the name, x, y and z."""
    axes = [words.index(axis) for axis in "xyz"]
    titled = [i for i, word in enumerate(words) if _NAME_TITLE.match(word)]
    others = [i for i in range(len(words) + 1) if i not in axes]
    name_column = titled[0] if titled else others[0]
    return [name_column, *axes]


def _entry(
    fields: list[str], columns: list[int] | None
) -> tuple[str, list[str]] | None:
    """Return a line's name and coordinates, if it has them."""
    if columns is None:
        is_last = len(fields) == 5 and n_numbers(fields[:4]) == n_numbers(fields) == 4
        columns = [4, 1, 2, 3] if is_last else [0, 1, 2, 3]  # .xyz has the name last
        if len(fields) < 4 or n_numbers(fields[1:4]) < 2:
            return None
    fields = fields + [""] * (max(columns) + 1 - len(fields))
    name, *values = (fields[column] for column in columns)
    name = name.strip("\0")  # as fixed-width exports leave
    return (name, values) if name else None


def _coordinates(values: list[str], line: int) -> np.ndarray:
    plain = [value.replace(",", ".").replace("−", "-") for value in values]
    with suppress(ValueError):
        xyz = np.array(plain, float)
        if np.isfinite(xyz).all():
            return xyz
    raise ValueError(f"Line {line} has {' '.join(values)} for x, y and z.")


def _read_with_mne(file: TextFile) -> mne.channels.DigMontage:
    """Read a copy with MNE, in plain UTF-8 and with a lower-case extension."""
    text = re.sub(r"(<\?xml[^>]*?)\s+encoding=\S+?(?=[\s?])", r"\1", file.read())
    lines = [line.rstrip() for line in text.splitlines() if line.strip()]
    with TemporaryDirectory() as folder:
        copy = Path(folder, "montage" + file.path.suffix.lower())
        copy.write_text("\n".join(lines) + "\n", "utf-8")
        try:
            return mne.channels.read_custom_montage(copy)
        except ImportError:
            raise
        except Exception as error:  # MNE's readers raise all kinds
            raise ValueError(
                "Its lines are not names with three coordinates, and MNE does not know "
                f"it as a {copy.suffix} file either ({error})."
            ) from error
