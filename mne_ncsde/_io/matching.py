"""Which row of a user's table belongs to which recording."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._utils.labels import plain_label
from .._utils.logging import logger, warn
from .._utils.validation import import_extra
from .._utils.wording import list_names
from .readers import stem_of

LIKE_SUBJECT = re.compile(r"(sub(j(ect)?)?|participant|person)[ _]?(id)?", re.I)
IDENTITY = ("subject", "session", "task", "run", "acquisition", "event")
_REMEDY = "Index it by the names of the recordings, or give it a column subject."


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
    frame: Any, recordings: Sequence[Identity], order: str = "allow"
) -> Any:
    """Return a copy with a row for each recording, by its name or else by its subject.

    If a table of the same length has neither, ``order`` says whether to ``"allow"`` its
    order, ``"warn"`` of it or ``"refuse"`` it.
    """
    pandas = import_extra("pandas", "tables", "Metadata")
    if not isinstance(frame, pandas.DataFrame):
        raise TypeError(f"metadata must be a DataFrame; got {type(frame).__name__}.")
    names = [recording.name for recording in recordings]
    rows = _by_index(frame, names) or _only_reading(frame, recordings)
    table = frame.iloc[rows or _by_order(frame, recordings, order)].copy()
    table.index = pandas.Index(names, tupleize_cols=False)
    _check_against_files(table, recordings)
    return table


def _is_numbered(frame: Any) -> bool:
    return list(frame.index) == list(range(len(frame)))


def _by_index(frame: Any, names: list[Any]) -> list[int] | None:
    """Return the rows of an index that holds the very names, which settles all."""
    index = list(frame.index)
    # Row numbers are no names, unless the recordings are numbered likewise.
    is_named = not _is_numbered(frame) or set(names) == set(index)
    if not is_named or not set(names) <= set(index):
        return None
    if twice := set(frame.index[frame.index.duplicated()]) & set(names):
        raise ValueError(f"metadata has several rows named {twice.pop()!r}. Keep one.")
    place = {name: row for row, name in enumerate(index)}
    return [place[name] for name in names]


def _only_reading(frame: Any, recordings: Sequence[Identity]) -> list[int] | None:
    """Gather every way in which the table names the recordings, and refuse several."""
    columns = {f"the column {name}": list(cells) for name, cells in frame.items()}
    columns["the index"] = list(frame.index)
    readings = {
        where: rows
        for where, cells in columns.items()
        if (rows := _by_name(cells, recordings))
    }
    # Other columns may name people too, as one of matched controls does.
    if rows := readings.get("the column subject"):
        return rows

    problems = []
    if _is_numbered(frame) or {r.name for r in recordings}.isdisjoint(frame.index):
        for where, people in _columns_of_people(frame).items():
            rows, problem = _by_subject(frame, people, recordings)
            readings |= {where: rows} if rows and where not in readings else {}
            problems += [problem] * bool(problem)
    if len(set(map(tuple, readings.values()))) > 1:
        raise ValueError(
            f"In metadata, {' and '.join(sorted(readings))} give different rows to the "
            "recordings. Index it by the names of the recordings."
        )
    if problems and not readings:
        raise ValueError(f"metadata has {problems[0]}. {_REMEDY}")
    return next(iter(readings.values()), None)


def _by_name(cells: list[Any], recordings: Sequence[Identity]) -> list[int] | None:
    """Return the rows, if a column of text names each recording once."""
    rows_of_text = defaultdict(list)
    for row, cell in enumerate(cells):
        if isinstance(cell, str):
            rows_of_text[cell.replace("\\", "/")].append(row)
    candidates = [
        [row for text in recording.spellings for row in rows_of_text.get(text, ())]
        for recording in recordings
    ]
    rows = [rows[0] for rows in candidates if len(rows) == 1]
    return rows if len(set(rows)) == len(recordings) else None


def _columns_of_people(frame: Any) -> dict[str, list[Any]]:
    names = [name for name in frame.columns if LIKE_SUBJECT.fullmatch(str(name))]
    columns = {
        f"the column {name}": list(frame[name])
        for name in sorted(names, key=lambda name: (name != "subject", name))
    }
    return columns | (
        {"the index": list(frame.index)} if frame.index.dtype.kind != "i" else {}
    )


def _by_subject(
    frame: Any, people: list[Any], recordings: Sequence[Identity]
) -> tuple[list[int], str]:
    """Return the rows of the recordings' people, or else why only some have one."""
    candidates = [_rows_of(frame, people, recording) for recording in recordings]
    if all(rows is None for rows in candidates):
        return [], ""
    if _fits_the_order(candidates, len(frame)):
        return list(range(len(frame))), ""
    for recording, rows in zip(recordings, candidates):
        if rows is None or len(rows) != 1:
            return [], f"{'several rows' if rows else 'no row'} for {recording.name}"
    return [rows[0] for rows in candidates if rows], ""


def _fits_the_order(candidates: Sequence[list[int] | None], n_rows: int) -> bool:
    in_place = [row in (rows or ()) for row, rows in enumerate(candidates)]
    return len(in_place) == n_rows and all(in_place)


def _rows_of(frame: Any, people: list[Any], recording: Identity) -> list[int] | None:
    """Return the rows that may be a recording's; None if none is its person's."""
    labels, name = recording.labels, str(recording.name)
    spellings = (
        [labels["subject"]]
        if "subject" in labels
        else [name, *re.split(r"[\W_]+", name)]
    )
    if "subject" not in labels and not name.isdigit():  # run-2 does not name person 2
        spellings = [spelling for spelling in spellings if not spelling.isdigit()]
    wanted = set(map(plain_label, spellings))
    exact = [row for row, who in enumerate(people) if str(who) in map(str, spellings)]
    rows = exact or [
        row for row, who in enumerate(people) if plain_label(who) in wanted
    ]
    if not rows:
        return None
    for column in set(IDENTITY[1:]) & set(labels) & set(frame.columns):
        cells = frame[column].tolist()
        rows = [
            row
            for row in rows
            if plain_label(cells[row]) == plain_label(labels[column])
        ]
    return rows


def _by_order(frame: Any, recordings: Sequence[Identity], order: str) -> list[int]:
    names = [recording.name for recording in recordings]
    listed = list_names([*map(str, names)], 4)
    if not _is_numbered(frame):
        missing = [str(name) for name in names if name not in frame.index]
        raise ValueError(
            f"metadata has no row for {list_names(missing)}. {_REMEDY} Its rows are "
            f"{list_names([*map(str, frame.index)], 3)}."
        )
    if len(frame) != len(names) or order == "refuse":
        raise ValueError(
            f"The {len(frame)} rows of metadata do not say to which of the "
            f"{len(names)} recordings they belong: {listed}. {_REMEDY}"
        )

    # People who cannot be matched may still show by their numbers that the order is
    # off.
    for where, people in _columns_of_people(frame).items():
        numbers = [*map(_first_number, people)]
        candidates = [
            [row for row, number in enumerate(numbers) if number and number == wanted]
            for wanted in map(_first_number, names)
        ]
        if _fits_the_order(candidates, len(frame)):
            continue
        order = "warn"
        if sum(map(bool, candidates)) > len(names) / 2 and len(set(people)) == len(
            people
        ):
            raise ValueError(
                f"In metadata, {where} numbers the people otherwise than the order of "
                f"the recordings does: {listed}. Index it by the names of the "
                "recordings."
            )
    say = warn if order == "warn" else logger.info
    say(
        f"The rows of metadata were taken to be in the order {listed}. To be sure, "
        "index it by the names of the recordings."
    )
    return list(range(len(names)))


def _first_number(label: Any) -> str | None:
    match = re.search(r"\d+", str(label))
    return match and plain_label(match[0])


def _check_against_files(table: Any, recordings: Sequence[Identity]) -> None:
    """Refuse a table that gives a recording the label of another one's file."""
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
