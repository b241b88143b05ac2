"""A table's columns, and the spreadsheets and arrays that can hold them."""

import csv
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._logging import logger
from ..._validation import import_extra

MAX_CHANNELS = 2048
MAX_VALUES = 500_000_000  # 4 GB


@dataclass(frozen=True)
class Table:
    """Columns of numbers. One of text holds codes, and one of times seconds."""

    values: np.ndarray  # (n_columns, n_rows)
    names: list[str]
    units: list[str | None]
    named: bool  # whether the file gave names, and not just numbers
    texts: dict[int, list[str]] = field(default_factory=dict)  # each code's text
    times: frozenset[int] = frozenset()  # the columns that held times of day
    preamble: str = ""  # the lines above the data

    @classmethod
    def unnamed(cls, values: np.ndarray, word: str = "Column") -> "Table":
        """Wrap a bare array, whose columns get numbers."""
        names = [f"{word} {i + 1}" for i in range(len(values))]
        return cls(values, names, [None] * len(names), named=False)

    def of_rows(self, rows: np.ndarray) -> "Table":
        """Keep some rows."""
        return replace(self, values=self.values[:, rows])

    def of_columns(self, columns: list[int]) -> "Table":
        """Keep some columns."""
        new = {old: place for place, old in enumerate(columns)}
        return replace(
            self,
            values=self.values[columns],
            names=[self.names[old] for old in columns],
            units=[self.units[old] for old in columns],
            texts={new[old]: self.texts[old] for old in columns if old in self.texts},
            times=frozenset(new[old] for old in columns if old in self.times),
        )

    def text_of(self, column: int, value: float) -> str:
        """Return the text that a value stands for, or else the number as text."""
        return self.texts[column][int(value)] if column in self.texts else f"{value:g}"


def check_size(n_columns: int, n_rows: float) -> None:
    """Refuse a table that holds too many channels either way round, or too much."""
    if min(n_columns, n_rows) > MAX_CHANNELS or n_columns * n_rows > MAX_VALUES:
        raise ValueError(
            f"It has {n_columns:,} columns and about {n_rows:,.0f} rows; the limits "
            f"are {MAX_CHANNELS:,} channels and {MAX_VALUES:,} values. Save a part of "
            "it, or convert it to EDF or FIF, which are read in pieces."
        )


def spreadsheet_to_text(path: Path, target: Path) -> None:
    """Write the largest sheet as text, so that it is read as any other table."""
    openpyxl = import_extra("openpyxl", "tables", "Reading a spreadsheet")
    try:
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    except Exception as error:  # of the archive, or of the XML in it
        raise ValueError(
            f"It is no Excel workbook ({error}). Save it as CSV."
        ) from error
    try:
        sheet = max(book.worksheets, key=_n_cells)
        if len(book.worksheets) > 1:
            logger.info(f"Reading the largest sheet, {sheet.title}")
        with target.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t")
            writer.writerows(sheet.iter_rows(values_only=True))
    finally:
        book.close()


def read_array(path: Path) -> np.ndarray:
    """Return the real numbers of an ``.npy`` file, with two or three axes."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError) as error:
        raise ValueError(f"It holds no plain NumPy array ({error}).") from error
    if array.dtype.kind not in "iuf" or not 1 <= array.ndim <= 3 or not array.size:
        raise ValueError(
            f"It holds {array.dtype} values of shape {array.shape}. Save real numbers, "
            "as channels by samples or as epochs by channels by samples."
        )
    array = np.atleast_2d(array)
    n_rows = array.shape[-2]
    check_size(array.size // n_rows, n_rows)  # epochs count as laid end to end
    return np.array(array, float)


def _n_cells(sheet: Any) -> int:
    return (sheet.max_row or 1) * (sheet.max_column or 1)
