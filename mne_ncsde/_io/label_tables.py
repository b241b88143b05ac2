"""Reading tables of labels: BIDS sidecars and the user's metadata."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from .._utils.logging import warn
from .._utils.validation import import_extra
from .text import TextFile
from .tokens import find_separator

Row = dict[str, str]

_MISSING = ("", "n/a", "na", "nan", "#n/a")  # "none" may be a level, as of a dose
_STATED_SEPARATOR = re.compile(r'\s*"?sep=(.)"?[^\w\n]*\n', re.I)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_NUMBER = r"[-+]?([1-9]\d{{0,2}}(\{1}\d{{3}})+|\d*)(\{0}\d*)?([eE][-+]?\d+)?"


def read_labels(path: Path, key: str | None = None) -> list[Row]:
    """Return a table's rows as text.

    The header is the first line that contains ``key``, or the first line if there is no
    key.
    """
    file = TextFile.open(path)
    text, separator = _without_preamble(file.read().replace("\0", ""), key)
    try:
        cells = list(csv.reader(io.StringIO(text), delimiter=separator))
    except csv.Error as error:
        raise ValueError(f"{path.name} cannot be read as a table: {error}.") from error
    lines = [[unicodedata.normalize("NFC", c).strip() for c in row] for row in cells]
    lines = [line for line in lines if any(line)]
    header = lines[0] if lines else []
    # The header is repeated where files were concatenated.
    rows = [line for line in lines[1:] if line != header]
    _check_shape(path, header, rows, key, separator)
    file.warn_if_guessed([c for row in rows for c in row], "save it as UTF-8")
    if not header[0] and key is None:  # as pandas writes its index
        header[0] = "recording"
    return [
        {name: cell for name, cell in zip(header, row + [""] * len(header)) if name}
        for row in rows
    ]


def _without_preamble(text: str, key: str | None) -> tuple[str, str]:
    """Return the text from its header on, and the separator."""
    stated = _STATED_SEPARATOR.match(text)
    if stated:
        text = text[stated.end() :]
    lines = text.split("\n")
    pattern = rf'(^|[\t;,|])\s*"?{key}"?\s*($|[\t;,|])' if key else r"\w"
    heading = re.compile(pattern, re.I)
    first = next((i for i, line in enumerate(lines) if heading.search(line)), 0)
    table = "\n".join(lines[first:])
    if stated:
        return table, stated[1]
    # Cells may contain spaces, so a space is never the separator. Only the header is
    # inspected, because it has no decimal commas.
    header = lines[first : first + 1]
    separator = find_separator(header, lambda row: len(row) > 1, separators="\t;,|")
    return table, separator or "\t"


def _check_shape(
    path: Path,
    header: list[str],
    rows: list[list[str]],
    key: str | None,
    separator: str,
) -> None:
    names = [name for name in header if name]
    if key is not None and key not in map(str.lower, names):
        raise ValueError(
            f"{path.name} has no column {key!r}. Separate its columns by tabs."
        )
    named = {0} | {place for place, name in enumerate(header) if name}
    has_strays = any(c and i not in named for row in rows for i, c in enumerate(row))
    if has_strays or len(set(names)) < len(names) or not (rows or key):
        raise ValueError(
            f"{path.name} must begin with one line that names each column once, and no "
            "row may have more cells. Remove any title above that line."
        )
    if any("\n" in cell and separator in cell for row in rows for cell in row):
        raise ValueError(
            f"{path.name} has a quotation mark that is not closed. Remove it."
        )


def sidecar_rows(path: Path, key: str) -> list[Row]:
    """Return a BIDS table's rows, with the key in lower case, or warn and skip it."""
    try:
        rows = read_labels(path, key)
    except ValueError as error:
        warn(f"A sidecar was ignored: {error}")
        return []
    return [{key if k.lower() == key else k: v for k, v in row.items()} for row in rows]


def read_metadata(path: Path) -> Any:
    """Read a user's table, whose first column names the recordings or participants."""
    pandas = import_extra("pandas", "tables", "A study's metadata")
    frame = pandas.DataFrame(read_labels(path))
    if frame.shape[1] < 2:
        raise ValueError(
            f"{path.name} has one column. Remove any title above its header, and "
            "separate the columns by tabs, commas or semicolons."
        )
    frame = frame.rename(
        columns=lambda name: "subject" if name.lower() == "subject" else name
    )
    first = frame.columns[0]
    is_name = frame[first].is_unique and frame[first].str.contains("[A-Za-z]").all()
    frame = frame.set_index(first, drop=is_name and first != "subject")
    frame = frame.rename_axis(None)
    return with_numbers(frame, keep=["subject"])


def is_missing(cell: Any) -> bool:
    """Tell whether a cell says that its value is unknown."""
    return str(cell).strip().lower() in _MISSING


def is_not_available(cell: Any) -> bool:
    """Tell whether a cell of a BIDS table is missing. There, NA may be a label."""
    return str(cell).strip().lower() in ("", "n/a")


def with_numbers(frame: Any, keep: Iterable[str]) -> Any:
    """Mark what is missing, and convert the columns that hold only numbers."""
    frame = frame.mask(frame.map(is_missing))
    names = frame.columns.difference(list(keep))
    readings = [_readings(frame[name].dropna().tolist()) for name in names]
    marks = {mark for column in readings if len(column) == 1 for mark in column}
    for name in names:
        cells = frame[name].dropna()
        if (numbers := as_numbers(cells.tolist(), name, marks)) is not None:
            column = frame[name].map(dict(zip(cells, numbers))).astype(float)
            are_whole = (column % 1 == 0).all() and column.abs().max() < 2**53
            frame[name] = column.astype(int) if are_whole else column
    return frame


def as_numbers(
    cells: list[str], name: str, marks: Collection[str] = ()
) -> list[float] | None:
    """Read a column with one decimal mark throughout; None if it holds other text.

    ``marks`` are the decimal marks that the table's other columns are known to have.
    """
    readings = _readings(cells)
    if len(readings) < 2 or readings["."] == readings[","]:
        return next(iter(readings.values()), None)
    if set(marks) == {","}:
        return readings[","]
    example = next(cell for cell in cells if "," in cell or "." in cell)
    if "," not in example and "," not in marks:
        return readings["."]
    mark = "comma" if "," in example else "point"
    warn(
        f"The {mark} in {example} could mark thousands or decimals, so {name} was not "
        "read as numbers. Write the table with decimal points, and no mark for "
        "thousands."
    )
    return None


def _readings(cells: list[str]) -> dict[str, list[float]]:
    """Return the numbers under each decimal mark with which all cells can be read."""
    texts = [unicodedata.normalize("NFKC", cell).replace("−", "-") for cell in cells]
    texts = [_SPACED_THOUSANDS.sub("", text) for text in texts]
    if not all(re.match(r"[-+]?[.,]?\d", text) for text in texts):
        return {}
    return {
        point: [float(text.replace(group, "").replace(point, ".")) for text in texts]
        for point, group in (".,", ",.")
        if all(re.fullmatch(_NUMBER.format(point, group), text) for text in texts)
    }
