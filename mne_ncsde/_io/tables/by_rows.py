"""Text tables with a channel in each line."""

from dataclasses import replace

import numpy as np

from ..._logging import logger
from ..text import TextFile
from .cells import import_pandas, not_a_number, to_numbers
from .dialect import TIME_OF_DAY, Dialect, is_comment, is_number, split
from .header import split_units
from .table import Table

_LONGEST_NAME = 200  # letters; the rest of a long line need not be split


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
