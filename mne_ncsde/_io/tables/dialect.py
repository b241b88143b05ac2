"""How a text table is written: its encoding, separator, numbers and header."""

import codecs
import csv
import re
from collections import Counter
from dataclasses import dataclass

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK_ENCODING = "cp1252"
_COMMENT = re.compile(r"\s*(%|//|#(?!N/[AV]|[A-Z/0]+[!?]))")  # but not #DIV/0! and kin
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_LINES = 100
_NUMBER = re.compile(
    r"[-+−]?(\d+([.,'’\s]\d{3})*([.,]\d*)?|[.,]\d+)(e[-+−]?\d+)?|-?(nan|inf)", re.I
)
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"
}


@dataclass(frozen=True)
class Dialect:
    """The layout of a table's lines."""

    separator: str  # a space stands for any run of blanks
    n_columns: int
    most_columns: int  # if those at the end are empty, as a marker's mostly is
    first_row: int  # index of the first line of data
    decimal: str


def decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether its encoding had to be guessed."""
    head = content[:2000]
    encoding = encoding or next(
        (name for mark, name in _MARKS if head.startswith(mark)), None
    )
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = (
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        )
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff"), False
    except LookupError as error:
        raise ValueError(f"There is no encoding {encoding!r}; try 'cp1252'.") from error
    except UnicodeError as error:
        if encoding is not None:
            raise ValueError(
                f"It is not {encoding} text. Give its encoding."
            ) from error
        return content.decode(FALLBACK_ENCODING, "replace"), True


def split(line: str, separator: str) -> list[str]:
    """Return a line's fields, without quotes, padding and empty ones at the end."""
    if separator == " ":
        line = line.strip().replace("\t", " ")
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # not text at all
        return []
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def is_comment(line: str) -> bool:
    """Tell whether a line is marked as a comment."""
    return _COMMENT.match(line) is not None


def is_number(field: str) -> bool:
    """Tell whether a field is a number in any usual spelling."""
    return _NUMBER.fullmatch(field) is not None


def sniff(lines: list[str], decimal: str | None) -> Dialect:
    """Work out the layout from the middle of the file, where there is only data."""
    middle = lines[len(lines) // 2 :][:_SAMPLE_LINES]
    for separator in _SEPARATORS:
        rows = [split(line, separator) for line in middle]
        widths = Counter(len(row) for row in rows if _is_data(row))
        if widths.total() > len(rows) / 2 and max(widths) > 1:
            break
    else:
        raise ValueError(
            "It holds no columns of numbers separated by commas, semicolons, tabs or "
            "spaces."
        )
    n_columns = max(widths)
    room = 0 if separator == " " else middle[0].count(separator) + 1
    numeric = max(sum(map(is_number, row)) for row in rows)
    first_row = next(
        index
        for index, line in enumerate(lines)
        if not is_comment(line)
        and _is_data(row := split(line, separator))
        and sum(map(is_number, row)) > numeric / 2
        and not _counts_columns(row)
    )
    fields = [field for row in rows for field in row if is_number(field)]
    return Dialect(
        separator,
        n_columns,
        max(n_columns, room),
        first_row,
        decimal or _decimal_mark(fields),
    )


def _is_data(row: list[str]) -> bool:
    return sum(map(is_number, row)) > sum(map(bool, row)) / 2


def _counts_columns(row: list[str]) -> bool:
    """Tell a header that numbers the columns, as pandas writes for a bare array."""
    numbers = [field for field in row if is_number(field)]
    counts = ([str(i + start) for i in range(len(numbers))] for start in (0, 1))
    return len(numbers) > 1 and numbers in counts


def _decimal_mark(fields: list[str]) -> str:
    """Find the mark in numbers where it cannot be grouping thousands."""
    votes = Counter(
        mark
        for field in fields
        if (mark := max(".,", key=field.rfind)) in field
        and not _GROUPED[mark].fullmatch(field)
    )
    if votes:
        return votes.most_common(1)[0][0]
    if example := next((field for field in fields if "," in field), None):
        raise ValueError(
            f"The comma in values like {example} may mark decimals or thousands. Set "
            "decimal to ',' for the first or '.' for the second."
        )
    return "."
