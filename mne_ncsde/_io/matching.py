"""Which row of a user's table belongs to which recording."""

import re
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
    frame: Any, recordings: Sequence[Identity], position: str = "allow"
) -> Any:
    """Return a copy with a row for each recording, by its name or else by its subject.

    If a table of the same length has neither, ``position`` says whether to ``"allow"``
    its order, ``"warn"`` of it or ``"refuse"`` it.
    """
    pandas = import_extra("pandas", "tables", "Metadata")
    if not isinstance(frame, pandas.DataFrame):
        raise TypeError(f"metadata must be a DataFrame; got {type(frame).__name__}.")
    names = [own.name for own in recordings]
    rows = _by_name(frame, recordings)
    if _is_numbered(frame) or set(names).isdisjoint(frame.index):
        rows = rows or _by_subject(frame, recordings)
    table = frame.iloc[rows or _by_position(frame, names, position)].copy()
    table.index = pandas.Index(names, tupleize_cols=False)
    _check_against_files(table, recordings)
    return table


def _is_numbered(frame: Any) -> bool:
    return list(frame.index) == list(range(len(frame)))


def _by_name(frame: Any, recordings: Sequence[Identity]) -> list[int] | None:
    """Look for the names in the index, and then in the columns of text."""
    names, index = [own.name for own in recordings], list(frame.index)
    # Row numbers are no names, unless the recordings are numbered likewise.
    is_named = not _is_numbered(frame) or set(names) == set(index)
    if is_named and set(names) <= set(index):
        if twice := set(frame.index[frame.index.duplicated()]) & set(names):
            raise ValueError(
                f"metadata has several rows named {twice.pop()!r}. Keep one."
            )
        place = {name: row for row, name in enumerate(index)}
        return [place[name] for name in names]
    spellings = [own.spellings for own in recordings]
    for column in index, *(list(own) for _, own in frame.items()):
        texts = [
            own.replace("\\", "/") if isinstance(own, str) else None for own in column
        ]
        found = [
            [row for row, text in enumerate(texts) if text in own] for own in spellings
        ]
        if all(len(own) == 1 for own in found) and len({*map(min, found)}) == len(
            found
        ):
            return [own[0] for own in found]
    return None


def _by_subject(frame: Any, recordings: Sequence[Identity]) -> list[int] | None:
    """Match people, and their sessions and so on where the table has those."""
    columns = [name for name in frame.columns if LIKE_SUBJECT.fullmatch(str(name))]
    options = [list(frame[name]) for name in sorted(columns, key="subject".__ne__)]
    options += [list(frame.index)] * (frame.index.dtype.kind != "i")
    for people in options:
        found = [_rows_of(frame, people, own) for own in recordings]
        if not any(rows is not None for rows in found):
            continue
        if len(frame) == len(found) and all(
            i in (own or ()) for i, own in enumerate(found)
        ):
            return list(range(len(found)))
        for own, rows in zip(recordings, found):
            if rows is None or len(rows) != 1:
                problem = "several rows" if rows else "no row"
                raise ValueError(f"metadata has {problem} for {own.name}. {_REMEDY}")
        return [rows[0] for rows in found if rows]
    return None


def _rows_of(frame: Any, people: list[Any], recording: Identity) -> list[int] | None:
    """Return the rows that may be a recording's; None if none is its person's."""
    labels, name = recording.labels, str(recording.name)
    spellings = (
        [labels["subject"]]
        if "subject" in labels
        else [name, *re.split(r"[\W_]+", name)]
    )
    if "subject" not in labels and not name.isdigit():  # run-2 does not name person 2
        spellings = [own for own in spellings if not own.isdigit()]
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


def _by_position(frame: Any, names: list[Any], position: str) -> list[int]:
    listed = list_names([*map(str, names)], 4)
    if not _is_numbered(frame):
        missing = [str(name) for name in names if name not in frame.index]
        raise ValueError(
            f"metadata has no row for {list_names(missing)}. {_REMEDY} Its rows are "
            f"{list_names([*map(str, frame.index)], 3)}."
        )
    if len(frame) != len(names) or position == "refuse":
        raise ValueError(
            f"The {len(frame)} rows of metadata do not say to which of the "
            f"{len(names)} recordings they belong: {listed}. {_REMEDY}"
        )
    say = warn if position == "warn" else logger.info
    say(f"The rows of metadata were taken to be in the order {listed}. {_REMEDY}")
    return list(range(len(names)))


def _check_against_files(table: Any, recordings: Sequence[Identity]) -> None:
    """Refuse a table that gives a recording the label of another one's file."""
    for column in set(IDENTITY) & set(table.columns):
        stated = {
            plain_label(own.certain[column])
            for own in recordings
            if column in own.certain
        }
        for own, cell in zip(recordings, table[column]):
            others = stated - {plain_label(own.certain.get(column))}
            if column in own.certain and plain_label(cell) in others:
                raise ValueError(
                    f"metadata gives {own.name} the {column} {cell}, but its file "
                    f"says {own.certain[column]}. Correct the table, or leave that "
                    "column out."
                )
