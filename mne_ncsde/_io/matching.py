"""Matching the rows of a user's table to the recordings."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from .._utils.labels import plain_label
from .._utils.logging import logger, warn
from .._utils.validation import import_extra
from .._utils.wording import list_names
from .readers import stem_of

LIKE_SUBJECT = re.compile(r"(sub(j(ect)?)?|participant|person)[ _]?(id)?", re.I)
IDENTITY = ("subject", "session", "task", "run", "acquisition", "event")
_REMEDY = "Add a column with each recording's name or file name, or index it by those."


@dataclass(frozen=True)
class Identity:
    """What is known of a recording before the user's table is read."""

    name: Any
    file: Path | None = None
    labels: Mapping[str, Any] = field(default_factory=dict)  # by the metadata's columns
    certain: Mapping[str, str] = field(default_factory=dict)  # from its file's name

    @property
    def spellings(self) -> set[str]:
        """The ways in which a table may name it."""
        if self.file is None:
            return {str(self.name)}
        parts = self.file.parts
        tails = {Path(*parts[first:]).as_posix() for first in range(len(parts))}
        return {str(self.name), stem_of(self.file), *tails}


def matched_metadata(
    frame: Any, recordings: Sequence[Identity], is_listed: bool
) -> Any:
    """Return a copy with a row for each recording: by name, by subject, or by order.

    ``is_listed`` says that the package found the recordings in a folder. Their order is
    then not the user's, so the rows are never matched by order.
    """
    pandas = import_extra("pandas", "tables", "Metadata")
    if not isinstance(frame, pandas.DataFrame):
        raise TypeError(f"metadata must be a DataFrame; got {type(frame).__name__}.")
    rows = _by_name(frame, recordings) or _by_subject(frame, recordings, is_listed)
    if not rows:
        rows = _by_order(frame, recordings, is_listed)
    table = frame.iloc[rows].copy()
    names = [recording.name for recording in recordings]
    table.index = pandas.Index(names, tupleize_cols=False)
    _check_against_files(table, recordings)
    return table


def _is_numbered(frame: Any) -> bool:
    return list(frame.index) == list(range(len(frame)))


def _by_name(frame: Any, recordings: Sequence[Identity]) -> list[int] | None:
    """Return the rows by an index or a column that names every recording."""
    index = list(frame.index)
    names = [recording.name for recording in recordings]
    if not _is_numbered(frame) and set(names) <= set(index):
        if twice := set(frame.index[frame.index.duplicated()]) & set(names):
            name = twice.pop()
            raise ValueError(f"metadata has several rows named {name!r}. Keep one.")
        place = {name: row for row, name in enumerate(index)}
        return [place[name] for name in names]
    # The entries of one file, such as its events, may share a row.
    n_sources = len({recording.file or recording.name for recording in recordings})
    readings = {}
    for where, cells in (_columns(frame) | {"the index": index}).items():
        rows_of_text = defaultdict(list)
        for row, cell in enumerate(cells):
            if isinstance(cell, str | PathLike | tuple):
                rows_of_text[str(cell).replace("\\", "/")].append(row)
        candidates = [
            [row for text in recording.spellings for row in rows_of_text.get(text, ())]
            for recording in recordings
        ]
        rows = [rows[0] for rows in candidates if len(rows) == 1]
        if len(rows) == len(recordings) and len(set(rows)) >= n_sources:
            readings[where] = rows
    # Other columns may name participants too, such as a column of matched controls.
    return readings.get("the column subject") or _only(readings)


def _by_subject(
    frame: Any, recordings: Sequence[Identity], is_listed: bool
) -> list[int] | None:
    """Return the rows if subject, session and the like leave one for each recording."""
    names = [recording.name for recording in recordings]
    readings, problems = {}, []
    if set(names) == set(frame.index):  # recordings that are numbered like the rows
        readings["the index"] = names
    elif not _is_numbered(frame) and not set(names).isdisjoint(frame.index):
        return None  # an index of names that lacks some
    for where, subjects in _subject_columns(frame).items():
        candidates = [_rows_of(frame, subjects, recording) for recording in recordings]
        pairs = zip(names, candidates)
        unclear = [(name, rows) for name, rows in pairs if not rows or len(rows) > 1]
        fit_the_order = len(frame) == len(names) and all(
            row in (rows or ()) for row, rows in enumerate(candidates)
        )
        if not unclear:
            readings[where] = [rows[0] for rows in candidates if rows]
        elif fit_the_order and not is_listed and not readings:
            _check_order(frame, names)
            readings[where] = list(range(len(names)))
        elif any(rows is not None for rows in candidates):
            name, rows = unclear[0]
            problems.append(f"{'several rows' if rows else 'no row'} for {name}")
    if problems and not readings:
        raise ValueError(f"metadata has {problems[0]}. {_REMEDY}")
    return _only(readings)


def _only(readings: dict[str, list[int]]) -> list[int] | None:
    if len(set(map(tuple, readings.values()))) > 1:
        raise ValueError(
            f"In metadata, {' and '.join(sorted(readings))} give different rows to the "
            "recordings. Index it by the names of the recordings."
        )
    return next(iter(readings.values()), None)


def _columns(frame: Any) -> dict[str, list[Any]]:
    return {f"the column {name}": list(cells) for name, cells in frame.items()}


def _subject_columns(frame: Any) -> dict[str, list[Any]]:
    names = [name for name in frame.columns if LIKE_SUBJECT.fullmatch(str(name))]
    columns = _columns(frame[names])
    if frame.index.dtype.kind != "i":
        columns["the index"] = list(frame.index)
    return columns


def _rows_of(frame: Any, subjects: list[Any], recording: Identity) -> list[int] | None:
    """Return a recording's candidate rows, or None if its participant has no row."""
    labels, name = recording.labels, str(recording.name)
    spellings = {str(labels["subject"])} if "subject" in labels else _words(name)
    rows = [row for row, who in enumerate(subjects) if str(who) in spellings]
    if not rows:
        wanted = set(map(plain_label, spellings))
        rows = [row for row, who in enumerate(subjects) if plain_label(who) in wanted]
    if not rows:
        return None
    for column in set(IDENTITY[1:]) & set(labels) & set(frame.columns):
        cells = frame[column].tolist()
        label = plain_label(labels[column])
        rows = [row for row in rows if plain_label(cells[row]) == label]
    return rows


def _words(name: str) -> set[str]:
    """Return a name and its parts, except numbers: run-2 is not participant 2."""
    return {name, *(word for word in re.split(r"[\W_]+", name) if not word.isdigit())}


def _by_order(frame: Any, recordings: Sequence[Identity], is_listed: bool) -> list[int]:
    names = [recording.name for recording in recordings]
    listed = list_names([*map(str, names)], 4)
    if not _is_numbered(frame):
        missing = [str(name) for name in names if name not in frame.index]
        raise ValueError(
            f"metadata has no row for {list_names(missing)}. {_REMEDY} Its rows are "
            f"{list_names([*map(str, frame.index)], 3)}."
        )
    if len(frame) != len(names) or is_listed:
        raise ValueError(
            f"The {len(frame)} rows of metadata do not say to which of the "
            f"{len(names)} recordings they belong: {listed}. {_REMEDY}"
        )
    unconfirmed = _subject_columns(frame).keys() - _check_order(frame, names)
    say = warn if unconfirmed else logger.info
    say(f"The rows of metadata are assumed to be in the order {listed}. {_REMEDY}")
    return list(range(len(names)))


def _check_order(frame: Any, names: list[Any]) -> set[str]:
    """Refuse a column whose values occur in the names, but in another order.

    Return the columns that the names confirm. Subject IDs are compared by number.
    """
    subject_columns = _subject_columns(frame)
    confirmed = set()
    numbers = [_first_number(name) for name in names]
    for where, cells in _columns(frame).items():
        own = [plain_label(cell) for cell in cells]
        words = [set(map(plain_label, _words(str(name)))) for name in names]
        if where in subject_columns:
            own = [_first_number(cell) for cell in cells]
            words = [{number} - {""} for number in numbers]
        in_names = [label for row in words for label in row.intersection(own)]
        if in_names == own:
            confirmed.add(where)
        elif sorted(in_names) == sorted(own):
            raise ValueError(
                f"In metadata, {where} is in another order than the recordings: "
                f"{list_names([*map(str, names)], 4)}. {_REMEDY}"
            )
        elif own != numbers and sorted(own) == sorted(set(numbers)) and len(own) > 2:
            # It may be an identifier under another name, or a rank by coincidence.
            warn(f"In metadata, {where} seems to be in another order. {_REMEDY}")
    return confirmed


def _first_number(label: Any) -> str:
    match = re.search(r"\d+", str(label))
    return plain_label(match[0]) if match else ""


def _check_against_files(table: Any, recordings: Sequence[Identity]) -> None:
    """Refuse a table that gives a recording a label from another recording's file."""
    for column in set(IDENTITY) & set(table.columns):
        stated = {
            plain_label(recording.certain[column])
            for recording in recordings
            if column in recording.certain
        }
        for recording, cell in zip(recordings, table[column]):
            others = stated - {plain_label(recording.certain.get(column))}
            if column in recording.certain and plain_label(cell) in others:
                raise ValueError(
                    f"metadata gives {recording.name} the {column} {cell}, but its "
                    f"file says {recording.certain[column]}. Correct the table, or "
                    "leave that column out."
                )
