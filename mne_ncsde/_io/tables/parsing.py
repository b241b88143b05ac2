"""Parsing a text file into a table: its layout, its size and its orientation."""

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..._utils.logging import logger
from ..text import TextFile
from ..tokens import split
from .dialect import (
    TIME_OF_DAY,
    Dialect,
    are_times_of_day,
    import_pandas,
    is_comment,
    is_number,
    is_summary,
    n_numbers,
    not_a_number,
    read_header,
    seconds_of_day,
    sniff,
    split_units,
    to_numbers,
)
from .table import MAX_CHANNELS, Table, check_size, is_bookkeeping

_LONGEST_NAME = 200  # characters; the rest of a long line need not be split

# The layout is detected from at most this many lines, characters per line, and
# characters in all.
_SAMPLE_LINES, _SAMPLE_WIDTH, _SAMPLE_LETTERS = 1000, 2**15, 2**20
_MIN_LINES = 0.8  # of those that the file's size suggests; lines vary in length

Lines = list[tuple[int, str]]  # each with its number in the file
_BATCH_LETTERS = 2**17


def has_named_rows(sample: list[str], dialect: Dialect, n_lines: int) -> bool:
    """Tell whether the rows are long, and most start with a distinct name."""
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
    """Tell whether a row holds times, and not a title or sample numbers."""
    is_full = len(fields) >= max(dialect.n_columns - 1, 3)
    counts = fields[1:3] in (["0", "1"], ["1", "2"], ["2", "3"])
    return is_full and is_number(fields[1]) and not counts


def parse_text(
    file: TextFile, decimal: str | None, channels_in: str | None
) -> tuple[Table, bool]:
    """Return the table, and whether the file had its channels in rows."""
    sample, line_length = _sample(file)
    dialect = sniff(sample, decimal)
    width = round(dialect.n_columns * line_length / len(sample[-1]))
    n_letters = file.path.stat().st_size / file.bytes_per_letter
    check_size(width, _MIN_LINES * n_letters / (line_length + len("\r\n")))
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
    sample = []
    line_length, total = 1, 0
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


def read_columns(
    file: TextFile, dialect: Dialect, above: list[str], n_lines: int
) -> Table:
    """Read the header from the lines ``above`` the data, and then the data."""
    names, units = read_header(above, dialect)
    columns = _Columns(len(units), n_lines - len(above), dialect)
    for batch in _batches(islice(file.lines(), len(above), None), dialect):
        _check_widths(batch, dialect, len(units))
        columns.add(batch)
    table = Table.unnamed(_without_total(columns.values[:, : columns.n_rows]))
    named = n_numbers(names) < len(names) / 2
    table = replace(table, names=names or table.names, units=units, named=named)
    return columns.complete(table)


def _without_total(values: np.ndarray) -> np.ndarray:
    """Drop a last row that holds the sums of the columns, however it is labelled."""
    with np.errstate(invalid="ignore"):
        sums = np.nansum(values[:, :-1], axis=1)
    is_sum = np.isclose(values[:, -1], sums, rtol=1e-3, atol=0) & (sums != 0)
    if values.shape[1] < 3 or is_sum.sum() < len(values) / 2:
        return values
    logger.info("Skipped the last row, which holds the sums of the columns")
    return values[:, :-1]


def _batches(lines: Iterator[tuple[int, str]], dialect: Dialect) -> Iterator[Lines]:
    """Yield runs of lines, without comments and without any text below the data."""
    batch: Lines = []
    letters = 0
    for number, line in lines:
        if letters > _BATCH_LETTERS and _has_a_number(batch[-1][1], dialect):
            yield batch[:-1]
            batch, letters = batch[-1:], 0
        if is_summary(line):
            logger.info(f"Skipped line {number}, a summary: {line[:60]}")
        elif not is_comment(line):
            batch.append((number, line))
            letters += len(line)
    while not _has_a_number(batch[-1][1], dialect):
        number, line = batch.pop()
        logger.info(f"Skipped line {number}, below the data: {line[:60]}")
    number, line = batch[-1]
    if dialect.separator == " " and len(split(line, " ")) < dialect.n_columns:
        batch.pop()
        logger.info(f"Skipped line {number}, which is incomplete")
    yield batch


def _has_a_number(line: str, dialect: Dialect) -> bool:
    return any(map(is_number, split(line, dialect.separator)))


def _check_widths(batch: Lines, dialect: Dialect, n_columns: int) -> None:
    separator = dialect.separator
    for number, line in batch:
        # Between blanks, a missing value would shift the rest of its row.
        if separator == " ":
            count = len(split(line, separator)) if '"' in line else len(line.split())
        elif line.count(separator) >= n_columns:
            count = max(len(split(line, separator)), n_columns)
        else:
            continue
        if count != n_columns:
            raise ValueError(
                f"Line {number} has {count} values, and the others {n_columns}."
            )


class _Columns:
    """The columns of a table while its batches are parsed."""

    def __init__(self, n_columns: int, most_rows: int, dialect: Dialect) -> None:
        self.pandas = import_pandas()
        self.dialect = dialect
        self.n_rows = 0
        self.values = np.empty((n_columns, most_rows))
        # For columns with any text: each row's code, the texts, and the first of them.
        self.codes: dict[int, np.ndarray] = {}
        self.texts: dict[int, dict[str, int]] = {}
        self.first_text: dict[int, tuple[int, str]] = {}
        self.times: set[int] = set()

    def add(self, batch: Lines) -> None:
        if not batch:
            return
        separator = self.dialect.separator
        text = "\n".join(line.rstrip(separator + " ") for _, line in batch)
        frame = self.pandas.read_csv(
            io.StringIO(text),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            names=range(len(self.values)),
            decimal=self.dialect.decimal,
            skipinitialspace=True,
            low_memory=False,
        )
        rows = slice(self.n_rows, self.n_rows + len(frame))
        for column, cells in frame.items():
            if cells.dtype.kind in "iuf":
                self.values[column, rows] = cells
            else:
                self._add_text(column, rows, cells.astype("string"), batch)
        self.n_rows = rows.stop

    def complete(self, table: Table) -> Table:
        """Treat a column of text as labels, or refuse it if it mostly holds samples."""
        texts = {}
        for column, codes in self.codes.items():
            name = table.names[column]
            codes = codes[: self.n_rows]
            is_text = codes >= 0
            is_numeric = np.isfinite(table.values[column])
            if is_text.sum() > is_numeric.sum():
                table.values[column] = np.where(is_text, codes, np.nan)
                texts[column] = list(self.texts[column])
            elif is_bookkeeping(name):
                logger.info(f"Treating the text in the column {name} as missing values")
            else:
                raise not_a_number(*self.first_text[column], f"column {name}")
        return replace(table, texts=texts, times=frozenset(self.times))

    def _add_text(self, column: int, rows: slice, cells: Any, batch: Lines) -> None:
        if rows.start == 0 and are_times_of_day(cells):
            self.times.add(column)
        if column in self.times:
            self.values[column, rows] = seconds_of_day(cells)
            return
        self.values[column, rows], is_text = to_numbers(cells, self.dialect.decimal)
        if not is_text.any():
            return
        first = int(is_text.argmax())
        line_number, _ = batch[first]
        self.first_text.setdefault(column, (line_number, cells[first].strip()))
        if column not in self.codes:
            self.codes[column] = np.full(self.values.shape[1], -1, np.int16)
        known = self.texts.setdefault(column, {})
        for text in cells[is_text].unique()[: MAX_CHANNELS - len(known)]:
            known.setdefault(text, len(known))
        codes = cells[is_text].map(known).fillna(0)
        self.codes[column][rows][is_text] = codes.to_numpy(int)
