"""Numbers and times of day, from cells that pandas did not take for numbers."""

from typing import Any

import numpy as np

from ..._extras import import_extra
from .dialect import TIME_OF_DAY

_BLANK = ["", "nan", "na", "n/a"]


def import_pandas() -> Any:
    """Return pandas, or name the extra that brings it."""
    return import_extra("pandas", "tables", "Reading a text table")


def to_numbers(cells: Any, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers in any usual spelling, and which cells hold other text."""
    text = cells.str.strip()
    thousands = "," if decimal == "." else "."
    plain = text.str.replace(rf"[{thousands}'’\s](?=\d{{3}}(?!\d))", "", regex=True)
    plain = plain.str.replace("−", "-")
    if decimal == ",":
        has_stray_point = plain.str.contains(".", regex=False)
        plain = plain.mask(has_stray_point, "?").str.replace(",", ".")
    numbers = _floats(import_pandas().to_numeric(plain, errors="coerce"))
    is_blank = text.fillna("").str.lower().isin(_BLANK)
    return numbers, np.isnan(numbers) & ~is_blank.to_numpy(bool)


def are_times_of_day(cells: Any) -> bool:
    """Tell whether most cells hold a time of day."""
    return bool(cells.str.count(TIME_OF_DAY).fillna(0).mean() > 0.5)


def seconds_of_day(cells: Any) -> np.ndarray:
    """Read the time of day alone, so that no spelling of the date can be misread."""
    parts = cells.str.extract(TIME_OF_DAY)
    hours = np.nan_to_num(_floats(parts[0]))
    minutes = _floats(parts[1])
    seconds = _floats(parts[2].str.replace(",", "."))
    return 3600 * hours + 60 * minutes + seconds


def not_a_number(line: int, text: str, where: str) -> ValueError:
    """Return the error for text among the samples."""
    return ValueError(
        f"Line {line} has {text!r} in the {where}. Make it a number, or leave it empty "
        "if it is missing."
    )


def _floats(cells: Any) -> np.ndarray:
    return cells.to_numpy(float, na_value=np.nan)
