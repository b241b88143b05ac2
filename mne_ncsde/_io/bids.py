"""The sidecars of a BIDS recording: channels, mains, bad spans and electrodes."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import mne

from .._logging import logger, warn
from .._sensors.positions import set_positions
from .._wording import list_names
from .montages import read_montage
from .text import TextFile

_NAME = re.compile(r"sub-[^_]+(_[a-z]+-[^_]+)*_(eeg|ieeg|meg)")
_TYPES = {
    **{
        kind.upper(): kind
        for kind in ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")
    },
    **{"HEOG": "eog", "VEOG": "eog", "EKG": "ecg", "RESP": "resp", "TRIG": "stim"},
}
_NOSE_ALONG_X = ("EEGLAB", "EEGLAB-HJ", "CTF", "4DBti", "KitYokogawa")
_LEVELS = 4  # the file's folder, the session's, the subject's and the dataset's


def apply_sidecars(inst: Any, path: Path) -> None:
    """Add to a recording what the sidecars of its file say, if it has a BIDS name."""
    stem = path.name.split(".")[0]
    if not (match := _NAME.fullmatch(stem)):
        return
    for sidecar in _sidecars(path, "channels.tsv")[-1:]:
        _apply_channels(inst, _rows(sidecar), sidecar.name)
    line_freq = _merged(_sidecars(path, f"{match[2]}.json")).get("PowerLineFrequency")
    if isinstance(line_freq, int | float):
        inst.info["line_freq"] = float(line_freq)
    if isinstance(inst, mne.io.BaseRaw):
        for sidecar in _sidecars(path, "events.tsv")[-1:]:
            _apply_bad_spans(inst, _rows(sidecar))
    if match[2] == "eeg":
        system = _merged(_sidecars(path, "coordsystem.json")).get("EEGCoordinateSystem")
        for sidecar in _sidecars(path, "electrodes.tsv")[-1:]:
            _apply_electrodes(inst, sidecar, system in _NOSE_ALONG_X)


def _sidecars(path: Path, ending: str) -> list[Path]:
    """Return the files that apply by BIDS' inheritance, the most specific last."""
    own = _entities(path)
    found: list[Path] = []
    for folder in path.absolute().parents[:_LEVELS]:
        candidates = [*folder.glob(f"*_{ending}"), *folder.glob(ending)]
        fitting = [other for other in candidates if _entities(other) <= own]
        fitting.sort(key=lambda other: (len(_entities(other)), other))
        found = fitting + found
        if (folder / "dataset_description.json").exists():
            break
    if found:
        logger.info(f"Reading the sidecar {found[-1].name}")
    return found


def _entities(path: Path) -> set[str]:
    return {part for part in path.name.split("_")[:-1] if not part.startswith("space-")}


def _rows(path: Path) -> list[dict[str, str]]:
    lines = (line for _, line in TextFile.open(path).lines())
    rows = csv.DictReader(lines, delimiter="\t", restval="", restkey="")
    return [{k.strip().lower(): v.strip() for k, v in row.items() if k} for row in rows]


def _merged(paths: list[Path]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for path in paths:
        try:
            merged |= json.loads(TextFile.open(path).read())
        except (ValueError, TypeError) as error:
            warn(f"The sidecar {path.name} is no valid JSON, and was ignored: {error}.")
    return merged


def _apply_channels(inst: Any, rows: list[dict[str, str]], source: str) -> None:
    by_name = {row.get("name", ""): row for row in rows}
    if unknown := [name for name in by_name if name not in inst.ch_names]:
        warn(
            f"{source} names channels that the recording lacks: {list_names(unknown)}."
        )
    types = {}
    for name, kind in zip(inst.ch_names, inst.get_channel_types()):
        row = by_name.get(name, {})
        stated = row.get("type", "").upper()
        # MEG files know their own types, and n/a says nothing.
        is_telling = stated not in ("", "N/A") and "MEG" not in stated
        if is_telling and kind in ("eeg", "misc"):
            types[name] = _TYPES.get(stated, "misc")
        if row.get("status", "").lower() == "bad" and name not in inst.info["bads"]:
            inst.info["bads"] = [*inst.info["bads"], name]
    inst.set_channel_types(types, on_unit_change="ignore")


def _apply_bad_spans(raw: mne.io.BaseRaw, rows: list[dict[str, str]]) -> None:
    for row in rows:
        if (kind := row.get("trial_type", "")).lower().startswith(("bad", "edge")):
            duration = row.get("duration", "").replace("n/a", "")
            onset = float(row["onset"]) + raw.first_time
            raw.annotations.append(onset, float(duration or 0), kind)


def _apply_electrodes(inst: Any, path: Path, nose_along_x: bool) -> None:
    try:
        set_positions(inst, read_montage(path, nose_along_x))
    except ValueError as error:
        warn(f"The positions in {path.name} were not used. {error}")
