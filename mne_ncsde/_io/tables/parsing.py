"""From the lines of a text table to its columns, a few thousand rows at a time."""

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..._logging import logger, warn
from ..._validation import import_extra, list_names
from ..text import FALLBACK_ENCODING, TextFile
from .columns import is_bookkeeping
from .dialect import TIME_OF_DAY, Dialect, is_comment, is_number, sniff, split
from .header import read_header, split_units
from .table import MAX_CHANNELS, Table, check_size

Lines = list[tuple[int, str]]  # each with its number in the file
_SAMPLE_LINES, _SAMPLE_WIDTH = 1000, 2**15  # what the layout is worked out from
_BATCH_LETTERS = 2**17


def parse_text(
    file: TextFile, decimal: str | None, channels_in: str | None
) -> tuple[Table, bool]:
    """Return the table, and whether its channels stood in rows."""
    sample, letters = _sample(file)
    dialect = sniff(sample, decimal)
    preamble = "\n".join(sample[: dialect.first_row])
    width = round(dialect.n_columns * letters / len(sample[-1]))
    check_size(
        width, 0.8 * file.path.stat().st_size / (letters + 2) / file.bytes_per_letter
    )
    n_lines = sum(1 for _ in file.lines())
    check_size(width, n_lines)
    in_rows = channels_in == "rows" or (
        channels_in is None
        and (width > MAX_CHANNELS or _has_named_rows(sample, dialect, n_lines))
    )
    if in_rows:
        table = _read_rows(file, dialect)
    else:
        table = _read_columns(file, dialect, sample[: dialect.first_row], n_lines)
    if file.guessed and (
        foreign := [name for name in table.names if not name.isascii()]
    ):
        warn(
            f"{file.path.name} is not Unicode and was read as {FALLBACK_ENCODING}. If "
            f"{list_names(foreign)} should read otherwise, give its encoding."
        )
    return replace(table, preamble=preamble), in_rows


def _sample(file: TextFile) -> tuple[list[str], int]:
    """Return the first lines, cut if they are long, and the last one's full length."""
    sample, letters, total = [""], 1, 0
    for index, (_, line) in enumerate(islice(file.lines(), _SAMPLE_LINES)):
        letters, total = len(line), total + min(len(line), _SAMPLE_WIDTH)
        if letters > _SAMPLE_WIDTH:
            line = line[: max(line.rfind(mark, 0, _SAMPLE_WIDTH) for mark in "\t;, ")]
        sample[index:] = [line]
        if total > 32 * _SAMPLE_WIDTH:
            break
    return sample, letters


def _has_named_rows(sample: list[str], dialect: Dialect, n_lines: int) -> bool:
    """Tell whether long rows each start with a name of their own."""
    firsts = [
        split(line[:200], dialect.separator)[:1] for line in sample[dialect.first_row :]
    ]
    names = {
        f[0]
        for f in firsts
        if f and not is_number(f[0]) and not TIME_OF_DAY.search(f[0])
    }
    return dialect.n_columns > n_lines and len(names) > len(firsts) / 2


def _read_rows(file: TextFile, dialect: Dialect) -> Table:
    """Read a channel from each line, with its name if the line starts with one."""
    pandas = import_extra("pandas", "tables", "Reading a text table")
    labels: list[str] = []
    rows: list[np.ndarray] = []
    for index, (number, line) in enumerate(file.lines()):
        fields = split(line, dialect.separator)
        is_above = index < dialect.first_row
        if is_comment(line) or (is_above and not _holds_times(fields, dialect)):
            continue
        labels.append("" if is_number(fields[0]) else fields.pop(0) or "time")
        numbers, wrong = _to_numbers(
            pandas.Series(fields, dtype="string"), dialect.decimal
        )
        if wrong.sum() > len(fields) / 2:
            logger.info(f"Skipped line {number}, which holds text: {line[:60]}")
            labels.pop()
        elif wrong.any():
            raise ValueError(
                _not_a_number(number, fields[wrong.argmax()], f"row {labels[-1]}")
            )
        elif rows and len(numbers) != len(rows[0]):
            raise ValueError(
                f"Line {number} has {len(numbers)} values, and the first row "
                f"{len(rows[0])}."
            )
        else:
            rows.append(numbers)
    table = Table.unnamed(np.array(rows), "Channel")
    names, units = split_units(labels)
    named = sum(map(bool, names)) > len(names) / 2
    return replace(
        table,
        names=[n or old for n, old in zip(names, table.names)],
        units=units,
        named=named,
    )


def _holds_times(fields: list[str], dialect: Dialect) -> bool:
    """Tell a row of times from a title, and from a row that only counts the samples."""
    is_full = len(fields) >= max(dialect.n_columns - 1, 3)
    counts = fields[1:3] in (["0", "1"], ["1", "2"], ["2", "3"])
    return is_full and is_number(fields[1]) and not counts


def _read_columns(
    file: TextFile, dialect: Dialect, above: list[str], n_lines: int
) -> Table:
    names, units = read_header(above, dialect)
    columns = _Columns(len(units), n_lines - len(above), dialect)
    for batch in _batches(islice(file.lines(), len(above), None), dialect):
        _check_widths(batch, dialect, len(units))
        columns.add(batch)
    table = Table.unnamed(columns.values[:, : columns.n_rows])
    named = bool(names) and sum(map(is_number, names)) < len(names) / 2
    return columns.complete(
        replace(table, names=names or table.names, units=units, named=named)
    )


def _batches(lines: Iterator[tuple[int, str]], dialect: Dialect) -> Iterator[Lines]:
    """Yield runs of lines, without comments and without any text below the data."""
    batch: Lines = []
    letters = 0
    for number, line in lines:
        if letters > _BATCH_LETTERS and _has_a_number(batch[-1][1], dialect):
            yield batch[:-1]
            batch, letters = batch[-1:], 0
        if not is_comment(line):
            batch.append((number, line))
            letters += len(line)
    while not _has_a_number(batch[-1][1], dialect):
        number, line = batch.pop()
        logger.info(f"Skipped line {number}, below the data: {line[:60]}")
    if (
        len(split(batch[-1][1], dialect.separator)) < dialect.n_columns
        and dialect.separator == " "
    ):
        logger.info(f"Skipped line {batch.pop()[0]}, which breaks off")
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
        self.pandas = import_extra("pandas", "tables", "Reading a text table")
        self.dialect, self.n_rows = dialect, 0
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
        frame = self.pandas.read_csv(
            io.StringIO("\n".join(line.rstrip(separator + " ") for _, line in batch)),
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
        """Take a column with text for labels, or refuse it if it holds samples."""
        texts = {}
        for column, codes in self.codes.items():
            name, codes = table.names[column], codes[: self.n_rows]
            n_numbers = np.isfinite(table.values[column]).sum()
            if (codes >= 0).sum() > n_numbers:
                table.values[column] = np.where(codes >= 0, codes, np.nan)
                texts[column] = list(self.texts[column])
            elif is_bookkeeping(name):
                logger.info(f"Taking the text in the column {name} for missing values")
            else:
                where = f"column {name}"
                raise ValueError(_not_a_number(*self.first_text[column], where))
        return replace(table, texts=texts, times=frozenset(self.times))

    def _add_text(self, column: int, rows: slice, cells: Any, batch: Lines) -> None:
        if rows.start == 0 and cells.str.count(TIME_OF_DAY).fillna(0).mean() > 0.5:
            self.times.add(column)
        if column in self.times:
            self.values[column, rows] = _seconds_of_day(cells)
            return
        self.values[column, rows], is_text = _to_numbers(cells, self.dialect.decimal)
        if not is_text.any():
            return
        first = int(is_text.argmax())
        self.first_text.setdefault(column, (batch[first][0], cells[first].strip()))
        if column not in self.codes:
            self.codes[column] = np.full(self.values.shape[1], -1, np.int16)
        known = self.texts.setdefault(column, {})
        for text in cells[is_text].unique()[: MAX_CHANNELS - len(known)]:
            known.setdefault(text, len(known))
        self.codes[column][rows][is_text] = (
            cells[is_text].map(known).fillna(0).to_numpy(int)
        )


def _to_numbers(cells: Any, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers in any usual spelling, and which cells hold other text."""
    pandas = import_extra("pandas", "tables", "Reading a text table")
    text = cells.str.strip()
    thousands = "," if decimal == "." else "."
    plain = text.str.replace(rf"[{thousands}'’\s](?=\d{{3}}(?!\d))", "", regex=True)
    plain = plain.str.replace("−", "-")
    if decimal == ",":
        plain = plain.mask(plain.str.contains(".", regex=False), "?").str.replace(
            ",", "."
        )
    numbers = pandas.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)
    is_blank = text.fillna("").str.lower().isin(["", "nan", "na", "n/a"]).to_numpy(bool)
    return numbers, np.isnan(numbers) & ~is_blank


def _seconds_of_day(cells: Any) -> np.ndarray:
    """Read the time of day alone, so that no spelling of the date can be misread."""
    parts = cells.str.extract(TIME_OF_DAY)
    hours, minutes = (parts[i].to_numpy(float, na_value=np.nan) for i in (0, 1))
    seconds = parts[2].str.replace(",", ".").to_numpy(float, na_value=np.nan)
    return 3600 * np.nan_to_num(hours) + 60 * minutes + seconds


def _not_a_number(line: int, text: str, where: str) -> str:
    return (
        f"Line {line} has {text!r} in the {where}. Make it a number, or leave it empty "
        "if it is missing."
    )
