"""A table's columns, which of them are EEG, and reading spreadsheets and arrays."""

import csv
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._sensors.names import electrode_name, other_signals
from ..._utils.logging import logger
from ..._utils.validation import import_extra

MAX_CHANNELS = 2048
MAX_VALUES = 500_000_000  # 4 GB

_BOOKKEEPING = re.compile(
    r"(?<![a-z])(index|idx|id|row|samples?|time\w*|date\w*|seconds?|epoch|trial|class"
    r"|total|label|condition|unnamed|not used|other|digital|packe?t|package|seq\w*"
    # What headsets derive from the EEG, or say about its quality:
    r"|delta|theta|alpha|beta[lh]?|gamma|pow|hsi|[ce]q|quality|impedance|headband\w*"
    r"|interpolated|attention|meditation|mot|pm)(?![a-z])",
    re.I,
)
_AUXILIARY = re.compile(r"(?<![a-z])(aux|analog)(?![a-z])", re.I)
# EEG changes from nearly every sample to the next. A slower signal is held or left
# blank in between, and a marker has few values.
_MIN_CHANGING, _MIN_VALUES = 0.25, 8
# An accelerometer varies by under 1 g, and so by far less than microvolts of EEG do.
_SMALL, _SMALLER = 1.0, 20
_JUDGED_ROWS = 100_000
# The share of a column's steps that must count up or rise. It is below 1 because a
# counter wraps and loses packets, and a clock jitters. Drifting EEG can rise as
# steadily, but not for this many steps.
_COUNTING, _RISING, _MIN_STEPS = 0.9, 0.97, 100


@dataclass(frozen=True)
class Table:
    """Columns of numbers. Text is stored as codes, and times of day as seconds."""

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
    """Refuse a table with too many values, or too many channels in both directions."""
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
            f"It is not an Excel workbook ({error}). Save it as CSV."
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
    check_size(array.size // n_rows, n_rows)  # as if the epochs were concatenated
    return np.array(array, float)


def _n_cells(sheet: Any) -> int:
    return (sheet.max_row or 1) * (sheet.max_column or 1)


def is_bookkeeping(name: str) -> bool:
    """Tell whether a name is that of an index, a clock, a label or a derived value."""
    return _BOOKKEEPING.search(name) is not None


def classify(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Mark the columns that are EEG, and those that are other electrodes' voltages."""
    names, samples = table.names, table.values[:, :_JUDGED_ROWS]
    is_signal = np.array([_is_signal(table, column) for column in range(len(names))])
    is_auxiliary = np.array([bool(_AUXILIARY.search(name)) for name in names])
    is_other = is_auxiliary | np.isin(names, other_signals(names))
    is_eeg = is_signal & ~is_other
    # A column with an electrode's name is left to the rules for bad channels.
    is_electrode = np.array([electrode_name(name) is not None for name in names])
    for rule in _slower_than_the_rest, _smaller_than_the_rest:
        columns = np.flatnonzero(is_eeg)
        is_odd = rule([samples[column] for column in columns])
        is_eeg[columns] = is_electrode[columns] | ~is_odd
    return is_eeg, is_signal & is_other


def counts_up(values: np.ndarray) -> bool:
    """Tell whether values increase in steps of one, as a counter does."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(values)
    return len(steps) > 1 and bool(np.mean(steps == 1) > _COUNTING)


def rises(values: np.ndarray) -> bool:
    """Tell whether values rise steadily, apart from resets, as a clock's do."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    if not steps.any():
        return False
    if counts_up(known) or (steps >= 0).all():
        return True
    return len(steps) >= _MIN_STEPS and bool(np.mean(steps > 0) > _RISING)


def _is_signal(table: Table, column: int) -> bool:
    if column in table.texts or column in table.times:
        return False
    if is_bookkeeping(table.names[column]):
        return False
    return not rises(table.values[column, :_JUDGED_ROWS])


def _slower_than_the_rest(columns: list[np.ndarray]) -> np.ndarray:
    slow, lively = np.zeros((2, len(columns)), bool)
    for index, values in enumerate(columns):
        with np.errstate(invalid="ignore"):
            changes = abs(np.diff(values)) > 0
        n_values = len(np.unique(values[np.isfinite(values)]))
        # Only steps after a change count, so that a channel that is often flat passes.
        twice = changes[1:] & changes[:-1]
        goes_on = twice.sum() > _MIN_CHANGING * changes.sum()
        lively[index] = goes_on and n_values >= _MIN_VALUES
        slow[index] = n_values > 1 and not lively[index]
    return slow & lively.any()


def _smaller_than_the_rest(columns: list[np.ndarray]) -> np.ndarray:
    finite = [values[np.isfinite(values)] for values in columns]
    spread = np.array([values.std() if len(values) else 0 for values in finite])
    large = spread[spread >= _SMALL]
    if not len(large):
        return np.zeros(len(columns), bool)
    limit = min(_SMALL, np.median(large) / _SMALLER)
    return (spread > 0) & (spread < limit)
