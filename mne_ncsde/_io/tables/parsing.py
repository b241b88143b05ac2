"""From a text file to a table: its layout, its size, and which way round it is."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ..._logging import logger
from ..text import TextFile
from .by_columns import read_columns
from .dialect import (
    TIME_OF_DAY,
    Dialect,
    import_pandas,
    is_comment,
    is_number,
    is_summary,
    not_a_number,
    sniff,
    split,
    to_numbers,
)
from .header import split_units
from .table import MAX_CHANNELS, Table, check_size

_LONGEST_NAME = 200  # letters; the rest of a long line need not be split

# The layout is worked out from so many lines, letters of each, and letters in all.
_SAMPLE_LINES, _SAMPLE_WIDTH, _SAMPLE_LETTERS = 1000, 2**15, 2**20
_FEWEST_LINES = 0.8  # of those that the file's size suggests; lines vary in length


def has_named_rows(sample: list[str], dialect: Dialect, n_lines: int) -> bool:
    """Tell whether long rows each start with a name of their own."""
    lines = sample[dialect.first_row :]
    names = set()
    for line in lines:
        fields = split(line[:_LONGEST_NAME], dialect.separator)
        if fields and not is_number(fields[0]) and not TIME_OF_DAY.search(fields[0]):
            names.add(fields[0])
    return dialect.n_columns > n_lines and len(names) > len(lines) / 2


def read_rows(file: TextFile, dialect: Dialect) -> Table:
    """Read a channel from each line, with its name if the line starts with one."""
    pandas = import_pandas()
    labels: list[str] = []
    rows: list[np.ndarray] = []
    for index, (number, line) in enumerate(file.lines()):
        fields = split(line, dialect.separator)
        is_above = index < dialect.first_row
        if is_summary(line):
            logger.info(f"Skipped line {number}, a summary: {line[:60]}")
            continue
        if is_comment(line) or (is_above and not _holds_times(fields, dialect)):
            continue
        label = ""
        if not is_number(fields[0]):
            label = fields.pop(0) or "time"  # the corner above the names is empty
        cells = pandas.Series(fields, dtype="string")
        numbers, is_text = to_numbers(cells, dialect.decimal)
        if is_text.sum() > len(fields) / 2:
            logger.info(f"Skipped line {number}, which holds text: {line[:60]}")
            continue
        if is_text.any():
            raise not_a_number(number, fields[is_text.argmax()], f"row {label}")
        if rows and len(numbers) != len(rows[0]):
            raise ValueError(
                f"Line {number} has {len(numbers)} values, and the first row "
                f"{len(rows[0])}."
            )
        labels.append(label)
        rows.append(numbers)
    return _labelled(Table.unnamed(np.array(rows), "Channel"), labels)


def _labelled(table: Table, labels: list[str]) -> Table:
    names, units = split_units(labels)
    named = sum(map(bool, names)) > len(names) / 2
    names = [name or numbered for name, numbered in zip(names, table.names)]
    return replace(table, names=names, units=units, named=named)


def _holds_times(fields: list[str], dialect: Dialect) -> bool:
    """Tell a row of times from a title, and from a row that only counts the samples."""
    is_full = len(fields) >= max(dialect.n_columns - 1, 3)
    counts = fields[1:3] in (["0", "1"], ["1", "2"], ["2", "3"])
    return is_full and is_number(fields[1]) and not counts


def parse_text(
    file: TextFile, decimal: str | None, channels_in: str | None
) -> tuple[Table, bool]:
    """Return the table, and whether its channels stood in rows."""
    sample, line_length = _sample(file)
    dialect = sniff(sample, decimal)
    width = round(dialect.n_columns * line_length / len(sample[-1]))
    n_letters = file.path.stat().st_size / file.bytes_per_letter
    check_size(width, _FEWEST_LINES * n_letters / (line_length + len("\r\n")))
    n_lines = sum(1 for _ in file.lines())
    check_size(width, n_lines)
    if channels_in is None:
        in_rows = width > MAX_CHANNELS or has_named_rows(sample, dialect, n_lines)
    else:
        in_rows = channels_in == "rows"
    above = sample[: dialect.first_row]
    if in_rows:
        table = read_rows(file, dialect)
    else:
        table = read_columns(file, dialect, above, n_lines)
    file.warn_if_guessed(table.names, "give its encoding")
    return replace(table, preamble="\n".join(above)), in_rows


def _sample(file: TextFile) -> tuple[list[str], int]:
    """Return the first lines, cut if they are long, and the last one's full length."""
    sample, line_length, total = [], 1, 0
    for _, line in islice(file.lines(), _SAMPLE_LINES):
        line_length = len(line)
        total += min(line_length, _SAMPLE_WIDTH)
        if line_length > _SAMPLE_WIDTH:
            end = max(line.rfind(mark, 0, _SAMPLE_WIDTH) for mark in "\t;, ")
            line = line[:end]
        sample.append(line)
        if total > _SAMPLE_LETTERS:
            break
    return sample or [""], line_length
