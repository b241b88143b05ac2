"""The sidecars of a BIDS recording, applied as mne-bids applies them."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._preprocessing.recording.pauses import is_join
from .._sensors.names import find_names
from .._sensors.picks import types_by_name
from .._sensors.positions import Positions, set_positions
from .._utils.logging import held_warnings, logger, quietly, warn
from .._utils.wording import list_names, parse_voltage
from .label_tables import Row, as_numbers, is_missing, is_not_available, sidecar_rows
from .montages import read_montage
from .text import TextFile

_NAME = re.compile(r"sub-[^_]+(_[a-z]+-[^_]+)*_(eeg|ieeg|meg)")
_TYPES = {
    **{kind: kind for kind in ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")},
    **{"heog": "eog", "veog": "eog", "ekg": "ecg", "resp": "resp", "trig": "stim"},
}
_OTHER_TYPES = "misc audio eyegaze gsr ppg pupil ref sysclock temp adc dac pd other hlu"
_NOSE_ALONG_X = ("EEGLAB", "EEGLAB-HJ", "CTF", "4DBti", "KitYokogawa")
_LEVELS = 4  # the file's folder, the session's, the subject's and the dataset's


@dataclass(frozen=True)
class Sidecars:
    """The sidecars that a file inherits; none unless it has a BIDS name."""

    path: Path
    kind: str | None

    @classmethod
    def of(cls, path: Path) -> "Sidecars":
        """Return the sidecars of a file, according to its name."""
        match = _NAME.fullmatch(path.name.split(".")[0])
        return cls(path, match and match[2])

    def units(self, names: list[str]) -> dict[str, str]:
        """Return the unit of each channel for which a voltage is stated."""
        rows = _rows_by_channel(self._channels[0], names)
        units = {
            name: parse_voltage(row.get("units", "")) for name, row in rows.items()
        }
        return {name: unit for name, unit in units.items() if unit}

    def apply(self, inst: Any) -> None:
        """Set types, bad channels, filters, line frequency, events and positions."""
        if self.kind is None:
            return
        _apply_channels(inst, *self._channels)
        stated = self._merged(f"{self.kind}.json").get("PowerLineFrequency", "")
        if (line_freq := _number(stated, "PowerLineFrequency")) is not None:
            inst.info["line_freq"] = line_freq
        if isinstance(inst, mne.io.BaseRaw) and (events := self._nearest("events.tsv")):
            rows = _rows(events, "onset")
            delimiter = self._delimiters().get("channel", ",")
            _apply_events(inst, rows, events.name, delimiter)
        if self.kind == "eeg" and (electrodes := self._nearest("electrodes.tsv")):
            _apply_electrodes(inst, electrodes, self._merged("coordsystem.json"))

    def event_columns(self) -> dict[str, list[tuple[float, float, str]]]:
        """Return the events' onsets, durations and values, by column of events.tsv."""
        columns: dict[str, list[tuple[float, float, str]]] = defaultdict(list)
        sidecar = self._nearest("events.tsv")
        if sidecar is None:
            return columns
        delimiters = self._delimiters()
        for onset, duration, row in _timed(_rows(sidecar, "onset"), sidecar.name):
            for name in sorted(row.keys() - {"onset", "duration", "sample"}):
                for value in _listed_values(row[name], delimiters.get(name)):
                    columns[name].append((onset, duration, value))
        return columns

    def reference(self) -> str | None:
        """Return the reference that the recording was made with, if it is stated."""
        with quietly(), held_warnings():  # reading the recording has warned already
            stated = self._merged("eeg.json") if self.kind == "eeg" else {}
        reference = stated.get("EEGReference")
        return None if _is_missing(reference) else str(reference)

    def _delimiters(self) -> dict[str, str]:
        """Return the delimiter of each column of events that holds lists."""
        return {
            name.lower(): str(column["Delimiter"])
            for name, column in self._merged("events.json").items()
            if isinstance(column, dict) and column.get("Delimiter")
        }

    @cached_property
    def _channels(self) -> tuple[list[Row], str]:
        sidecar = self._nearest("channels.tsv")
        if sidecar is None:
            return [], ""
        return _rows(sidecar, "name"), sidecar.name

    def _nearest(self, ending: str) -> Path | None:
        """Return the most specific sidecar with this ending, if there is one."""
        if self.kind is None:
            return None
        sidecars = self._find(ending)
        return sidecars[-1] if sidecars else None

    def _find(self, ending: str) -> list[Path]:
        sidecars = inherited_files(self.path, ending)
        if sidecars:
            logger.info(f"Reading the sidecar {sidecars[-1].name}")
        return sidecars

    def _merged(self, ending: str) -> dict[str, Any]:
        return _merged_json(self._find(ending))


def folders_above(path: Path) -> list[Path]:
    """Return a file's folders up to its dataset's, the most specific last."""
    folders = []
    for folder in path.absolute().parents[:_LEVELS]:
        folders.append(folder)
        if (folder / "dataset_description.json").exists():
            break
    return folders[::-1]


def inherited_files(path: Path, ending: str) -> list[Path]:
    """Return the files that apply by BIDS' inheritance, the most specific last."""
    pairs = entities(path).items()
    sidecars = []
    for folder in folders_above(path):
        fitting = [
            other
            for other in (*folder.glob(f"[!.]*_{ending}"), *folder.glob(ending))
            if all(p in pairs for p in entities(other).items() if p[0] != "space")
        ]
        sidecars += sorted(fitting, key=lambda other: (len(entities(other)), other))
    return sidecars


def inherited_json(table: Path) -> dict[str, Any]:
    """Return the merged content of the JSON sidecars of a dataset's table."""
    inherited = inherited_files(table, f"{table.stem.split('_')[-1]}.json")
    paths = dict.fromkeys([*inherited, table.absolute().with_suffix(".json")])
    return _merged_json([path for path in paths if path.is_file()])


def _merged_json(paths: list[Path]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for path in paths:
        try:
            merged |= json.loads(TextFile.open(path).read())
        except (ValueError, TypeError):
            warn(f"The sidecar {path.name} is not valid JSON, and was ignored.")
    return merged


def _listed_values(cell: str, delimiter: str | None) -> list[str]:
    values = cell.split(delimiter) if delimiter else [cell]
    return [value.strip() for value in values if not is_not_available(value)]


def entities(path: Path) -> dict[str, str]:
    """Return the pairs in a BIDS name: ``sub-01_task-rest_eeg`` has sub and task."""
    parts = [part.partition("-") for part in path.name.split("_")[:-1]]
    return {key: value for key, _, value in parts}


def _rows(path: Path, key: str) -> list[Row]:
    rows = sidecar_rows(path, key)
    return [{"_".join(k.lower().split()): v for k, v in row.items()} for row in rows]


def set_onsets(raw: mne.io.BaseRaw, annotations: mne.Annotations) -> None:
    """Set annotations whose onsets have the time origin of ``raw.annotations``."""
    annotations = annotations.copy()
    if annotations.orig_time is None:
        annotations.onset -= raw.first_time  # which MNE adds again
    with quietly():
        raw.set_annotations(annotations)


def _is_missing(text: Any) -> bool:
    return is_missing(text) or str(text).strip().lower() == "none"


def _number(text: Any, field: str) -> float | None:
    """Parse a number. Return None if it is missing, or with a warning if invalid."""
    if _is_missing(text) or ("cutoff" in field and str(text).upper() == "DC"):
        return None
    try:
        number = float(re.sub(r"(?i)\s*hz$", "", str(text)).replace(",", "."))
    except ValueError:
        number = np.nan
    if np.isfinite(number):
        return number
    if "cutoff" not in field or np.isnan(number):  # an infinite one means no filter
        warn(
            f"A sidecar has {text!r} for {field}, which is not a number and was "
            "ignored."
        )
    return None


def _rows_by_channel(rows: list[Row], names: list[str]) -> dict[str, Row]:
    """Match rows to channels by name, or by order if no name contradicts that."""
    matches = find_names([row["name"] for row in rows], names)
    agrees = all(name in (None, recorded) for name, recorded in zip(matches, names))
    if len(rows) == len(names) and agrees:  # BIDS asks for the order of the file
        return dict(zip(names, rows))
    return {name: row for name, row in zip(matches, rows) if name is not None}


def _apply_channels(inst: Any, rows: list[Row], source: str) -> None:
    by_name = _rows_by_channel(rows, inst.ch_names)
    listed = [row["name"] for row in rows]
    matches = find_names(listed, inst.ch_names)
    if unknown := [label for label, name in zip(listed, matches) if name is None]:
        outcome = "matched by their order" if len(by_name) == len(rows) else "ignored"
        warn(
            f"{source} names channels that the recording lacks: {list_names(unknown)}. "
            f"They were {outcome}."
        )
    _apply_types(inst, by_name, source)
    status = {name: row.get("status", "").lower() for name, row in by_name.items()}
    stated = {text for text in status.values() if not _is_missing(text)}
    if odd := stated - {"good", "bad"}:
        warn(f"{source} has the status {list_names(sorted(odd))}, which was ignored.")
    bads = {name for name in inst.info["bads"] if status.get(name) != "good"}
    bads |= {name for name in status if status[name] == "bad"}
    inst.info["bads"] = [name for name in inst.ch_names if name in bads]
    _apply_filters(inst, by_name)


def _apply_types(inst: Any, rows: dict[str, Row], source: str) -> None:
    types, unknown = {}, set()
    for name, kind in types_by_name(inst.info).items():
        stated = rows.get(name, {}).get("type", "").lower()
        # MEG files know their own types.
        if _is_missing(stated) or "meg" in stated or kind in ("mag", "grad", "ref_meg"):
            continue
        if stated not in _TYPES and stated not in _OTHER_TYPES.split():
            unknown.add(stated.upper())
        if stated in _TYPES or kind == "eeg":
            types[name] = _TYPES.get(stated, "misc")
    if unknown:
        warn(
            f"{source} has unknown types, which are treated as misc: "
            f"{list_names([*unknown])}."
        )
    inst.set_channel_types(types, on_unit_change="ignore")


def _apply_filters(inst: Any, rows: dict[str, Row]) -> None:
    """Narrow the recording's passband to that of its data channels."""
    types = types_by_name(inst.info)
    data_rows = [rows[name] for name in rows if types[name] in ("eeg", "seeg", "ecog")]
    stated = {(row.get("low_cutoff"), row.get("high_cutoff")) for row in data_rows}
    highpass, lowpass = inst.info["highpass"], inst.info["lowpass"]
    for low_text, high_text in stated:
        low = _number(low_text, "low_cutoff")
        high = _number(high_text, "high_cutoff")
        if low and high:
            # Early versions of BIDS described the two columns the other way round.
            low, high = sorted([low, high])
        highpass = max(highpass, low or 0)
        lowpass = min(lowpass, high or np.inf)
    if highpass >= lowpass:
        warn("The filters in channels.tsv leave no passband, and were ignored.")
    elif (highpass, lowpass) != (inst.info["highpass"], inst.info["lowpass"]):
        # MNE lets only its own filters set these keys on an existing info.
        inst.info = mne.Info(**{**inst.info, "highpass": highpass, "lowpass": lowpass})


def _apply_events(
    raw: mne.io.BaseRaw, rows: list[Row], source: str, delimiter: str
) -> None:
    """Replace the file's annotations by the events, but keep its discontinuities."""
    if not rows:
        return
    if not rows[0].keys() & {"trial_type", "stim_type", "value"}:
        logger.info(f"{source} has no trial_type or value, so it gives no annotations.")
        return
    joins = [is_join(text) for text in raw.annotations.description]
    annotations = raw.annotations[np.flatnonzero(joins)] if joins else raw.annotations
    timed = _timed(rows, source)
    starts, durations = np.reshape([event[:2] for event in timed], (-1, 2)).T
    descriptions = np.array(_descriptions([event[2] for event in timed]), object)
    named = descriptions != ""
    cells = [timed[index][2].get("channel", "") for index in np.flatnonzero(named)]
    annotations.append(
        starts[named] + raw.first_time,
        durations[named],
        descriptions[named].tolist(),
        _channels_of_events(cells, delimiter, raw.ch_names, source),
    )
    if n_late := np.count_nonzero(starts[named] > raw.times[-1] + 1):
        warn(f"{n_late} events of {source} lie beyond the end of the recording.")
    set_onsets(raw, annotations)


def _channels_of_events(
    cells: list[str], delimiter: str, ch_names: list[str], source: str
) -> list[tuple[str, ...]]:
    """Return the channels that each event names. An empty tuple means all channels."""
    channels: dict[str, tuple] = {}
    for cell in dict.fromkeys(cells):
        labels = [cell] if cell in ch_names else _listed_values(cell, delimiter)
        channels[cell] = tuple(find_names(labels, ch_names))
        if None in channels[cell]:
            warn(
                f"{source} names the channel {cell}, which the recording lacks. Those "
                "events apply to all channels."
            )
            channels[cell] = ()
    return [channels[cell] for cell in cells]


def _timed(rows: list[Row], source: str) -> list[tuple[float, float, Row]]:
    """Return (onset, duration, row) for each row with an onset, in seconds."""
    onsets = _seconds(rows, "onset", source)
    durations = _seconds(rows, "duration", source)
    timed = zip(onsets, durations, rows)
    return [(at, length or 0, row) for at, length, row in timed if at is not None]


def _seconds(rows: list[Row], name: str, source: str) -> list[float | None]:
    cells = [row.get(name, "") for row in rows]
    known = [cell for cell in cells if not _is_missing(cell)]
    numbers = dict(zip(known, as_numbers(known, f"{name} in {source}") or ()))
    article = "an" if name == "onset" else "a"
    field = f"{article} {name} in {source}"
    return [
        numbers[cell] if cell in numbers else _number(cell, field) for cell in cells
    ]


def _descriptions(rows: list[Row]) -> list[str]:
    """Name events by their type, and also by their value if a type has several."""
    kinds = [row.get("trial_type", row.get("stim_type", "n/a")) for row in rows]
    values = [row.get("value", "n/a") for row in rows]
    if all(map(is_not_available, kinds)):
        kinds = values
    values_of = defaultdict(set)
    for kind, value in zip(kinds, values):
        values_of[kind].add(value)

    def describe(kind: str, value: str) -> str:
        is_bad_or_join = is_join(value) or value.lower().startswith("bad")
        if is_bad_or_join and not kind.lower().startswith("bad"):
            return value
        if is_not_available(kind):
            return ""
        if len(values_of[kind]) > 1:
            return f"{kind}/{value.replace('n/a', 'na')}"
        return kind

    return [describe(kind, value) for kind, value in zip(kinds, values)]


def _apply_electrodes(inst: Any, path: Path, system: dict[str, Any]) -> None:
    nose_along_x = system.get("EEGCoordinateSystem") in _NOSE_ALONG_X
    try:
        set_positions(inst, read_montage(path, nose_along_x, _landmarks(system)))
    except ValueError as error:
        warn(f"The positions in {path.name} were not used. {error}")


def _landmarks(system: dict[str, Any]) -> Positions:
    """Return the fiducials, if they are in the electrodes' coordinate system."""
    system_name = system.get("EEGCoordinateSystem")
    for kind in "AnatomicalLandmark", "Fiducials":
        points = system.get(f"{kind}Coordinates")
        points_system = system.get(f"{kind}CoordinateSystem", system_name)
        if not points or points_system != system_name:
            continue
        try:
            by_name = {
                name.lower(): np.array(xyz, float) for name, xyz in points.items()
            }
            nasion = by_name.get("nas", by_name.get("nasion"))
            coordinates = [nasion, by_name["lpa"], by_name["rpa"]]
            landmarks = np.array(coordinates, float).reshape(3, 3)
        except (AttributeError, KeyError, TypeError, ValueError):
            warn(
                f"{kind}Coordinates was ignored: it needs x, y, z of NAS, LPA and RPA."
            )
            continue
        if np.isfinite(landmarks).all() and np.ptp(landmarks, axis=0).any():
            return dict(zip(("nasion", "lpa", "rpa"), landmarks))
    return {}
