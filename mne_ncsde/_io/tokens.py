"""Splitting the lines of a text table into fields."""

import csv
from collections.abc import Callable, Sequence

SEPARATORS = "\t;,| "  # by precedence; a space stands for any run of blanks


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


def find_separator(
    lines: Sequence[str],
    is_row: Callable[[list[str]], bool],
    share: float = 0.5,
    separators: str = SEPARATORS,
) -> str | None:
    """Return the first separator that splits over ``share`` of the lines into rows."""
    for separator in separators:
        if sum(is_row(split(line, separator)) for line in lines) > share * len(lines):
            return separator
    return None
