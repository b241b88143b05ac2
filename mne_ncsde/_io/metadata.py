"""Who and what was recorded, from BIDS names and tables of participants."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._utils.logging import warn
from .._utils.validation import import_extra
from .._utils.wording import list_names
from .bids import entities, read_rows
from .text import TextFile

_COLUMNS = {"sub": "subject", "ses": "session", "task": "task", "run": "run"}
_COLUMNS |= {"acq": "acquisition"}
_MISSING = ("", "n/a", "na", "nan")
_PARTICIPANTS = "participants.tsv"


def subjects_of(files: Mapping[Any, Path]) -> dict[Any, str]:
    """Return the person of each file that BIDS names, also across several datasets."""
    labels = {name: _entities(path).get("sub") for name, path in files.items()}
    roots = {name: _dataset_of(files[name]) for name, label in labels.items() if label}
    if len(set(roots.values()) - {None}) < 2:
        return {name: str(labels[name]) for name in roots}
    # Two datasets number their people alike, though they are not the same.
    return {
        name: f"{root and root.name}/{labels[name]}" for name, root in roots.items()
    }


def describe_files(files: Mapping[Any, Path]) -> Any:
    """Return a data frame with a row for each file; None if the names say nothing."""
    subjects = subjects_of(files)
    if not subjects:
        return None
    pandas = import_extra("pandas", "tables", "A study's metadata")
    tables: dict[Path, dict[str, dict[str, str]]] = {}
    rows, unlisted = [], []
    for name, path in files.items():
        found = _entities(path)
        row = {column: found[key] for key, column in _COLUMNS.items() if key in found}
        row["subject"] = subjects.get(name, str(name))
        for table, column, label in _tables_of(path, found):
            if table not in tables:
                listed = read_rows(table, column, keep_case=True)
                tables[table] = {own.pop(column).split("-")[-1]: own for own in listed}
            if label not in tables[table] and table.name == _PARTICIPANTS:
                unlisted.append(f"sub-{label}")
            row |= {
                k: v for k, v in tables[table].get(label, {}).items() if k not in row
            }
        rows.append(row)
    if unlisted:
        warn(f"{_PARTICIPANTS} has no row for {list_names(sorted(set(unlisted)))}.")
    frame = pandas.DataFrame(rows, pandas.Index(list(files), tupleize_cols=False))
    return with_numbers(frame, keep=_COLUMNS.values())


def read_metadata(path: Path) -> Any:
    """Read a text table whose first column names the recordings."""
    pandas = import_extra("pandas", "tables", "A study's metadata")
    lines = [line for _, line in TextFile.open(path).lines() if line.strip()]
    separator = max("\t;,", key=lines[0].count) if lines else ","
    cells = csv.reader(lines, delimiter=separator)
    header, *rows = [[cell.strip() for cell in row] for row in cells] or [[]]
    while (
        header
        and not header[-1]
        and not any("".join(r[len(header) - 1 :]) for r in rows)
    ):
        header.pop()  # a separator ends each line
    names = ["subject" if name.lower() == "subject" else name for name in header[1:]]
    is_too_long = any("".join(row[len(header) :]) for row in rows)
    if not rows or is_too_long or len(set(names) - {""}) < max(len(names), 1):
        raise ValueError(
            f"{path} must begin with one line that names each column once, and have "
            "the recordings' names in its first column. Remove any title above that."
        )
    rows = [(row + [""] * len(header))[: len(header)] for row in rows if any(row)]
    frame = pandas.DataFrame([row[1:] for row in rows], [row[0] for row in rows], names)
    return with_numbers(frame, keep=["subject"])


def with_numbers(frame: Any, keep: Iterable[str]) -> Any:
    """Mark what is missing, and convert the columns that hold only numbers."""
    pandas = import_extra("pandas", "tables", "A study's metadata")
    # "none" may well be a level, such as of a dose.
    frame = frame.mask(frame.map(lambda cell: str(cell).lower() in _MISSING))
    for name in frame.columns.difference(list(keep)):
        numbers = pandas.to_numeric(frame[name].map(_as_plain), errors="coerce")
        if numbers.count() == frame[name].count():
            frame[name] = numbers
    return frame


def _as_plain(cell: Any) -> str:
    """Write a number with a point; in 1,234 the comma could mean either, and stays."""
    text = unicodedata.normalize("NFKC", str(cell))
    return re.sub(r"^([-+]?\d+),(\d{1,2}|\d{4,})$", r"\1.\2", text)


def _entities(path: Path) -> dict[str, str]:
    """Return the pairs in a file's name, also if it has no suffix such as ``_eeg``."""
    pairs = entities(path.with_name(f"{path.name.split('.')[0]}_"))
    return {key: value for key, value in pairs.items() if value}


def _dataset_of(path: Path) -> Path | None:
    folders = path.absolute().parents[:4]
    return next(
        (f for f in folders if (f / "dataset_description.json").is_file()), None
    )


def _tables_of(path: Path, found: dict[str, str]) -> list[tuple[Path, str, str]]:
    """Return the tables that describe a file, with the key's column and value."""
    if "sub" not in found:
        return []
    root, person = _dataset_of(path) or path.parent, f"sub-{found['sub']}"
    tables = [
        (root / person / f"{person}_sessions.tsv", "session_id", found.get("ses", "")),
        (root / _PARTICIPANTS, "participant_id", found["sub"]),
    ]
    return [table for table in tables if table[0].is_file()]
