"""Tables that are not text: spreadsheets and NumPy arrays."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from ..._extras import import_extra
from ..._logging import logger
from .table import check_size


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
