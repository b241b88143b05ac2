"""A table's columns, whatever kind of file they came from."""

from dataclasses import dataclass, field, replace

import numpy as np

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
