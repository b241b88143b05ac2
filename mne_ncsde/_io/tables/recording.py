"""Text tables, as people save them, to Raw."""

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..._logging import logger, warn
from ..._sensors.signals import other_signals
from ..._validation import check_number, check_option, import_extra, list_names
from .dialect import (
    FALLBACK_ENCODING,
    Dialect,
    decode,
    is_comment,
    is_number,
    sniff,
    split,
)

if TYPE_CHECKING:
    from pandas import DataFrame

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
_UNIT = re.compile(r"(?:^|\s*[(\[])([muµμn]?)V[)\]]?$")
_STATED_RATE = re.compile(
    r"sampl\w*[ _]?(?:rate|freq\w*)\D{0,12}?(\d+(?:[.,]\d+)?)\s*(k?)", re.I
)
_BOOKKEEPING = re.compile(
    r"(?<![a-z])(index|idx|id|row|samples?|time\w*|date\w*|seconds?|epoch|trial|class|label"
    r"|condition|unnamed|not used|other|digital|analog|aux)(?![a-z])",
    re.IGNORECASE,
)
_MAX_COLUMNS = 2048


def read_table(
    path: Path,
    sfreq: float | None,
    unit: str | None,
    decimal: str | None,
    encoding: str | None,
) -> mne.io.RawArray:
    """Read a table with one row per sample; see ``read_recording``."""
    if sfreq is not None:
        check_number("sfreq", sfreq, 1e-6, 1e9, note=" Hz")
    if unit is not None:
        check_option("unit", unit, _VOLTS)
    if decimal is not None:
        check_option("decimal", decimal, (".", ","))
    try:
        text, guessed = decode(path.read_bytes(), encoding)
        # Rows without a letter or digit are empty, whatever separators they hold.
        numbered = {
            number: line
            for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)
            if re.search(r"\w", line)
        }
        lines = list(numbered.values())
        dialect = sniff(lines, decimal)
        rows = dict(list(numbered.items())[dialect.first_row :])
        names, units = _header(lines[: dialect.first_row], dialect)
        values = _values(rows, names, dialect)
        sfreq = _sampling_rate(lines[: dialect.first_row], sfreq)
    except ValueError as error:
        raise ValueError(f"Cannot read the table {path.name}. {error}") from error
    if guessed and (foreign := [name for name in names if not name.isascii()]):
        warn(
            f"{path.name} is not Unicode and was read as {FALLBACK_ENCODING}. If "
            f"{list_names(foreign)} should read otherwise, give its encoding."
        )
    return _to_raw(values, names, [unit or stated or "uV" for stated in units], sfreq)


def _header(lines: list[str], dialect: Dialect) -> tuple[list[str], list[str | None]]:
    """Find the names, and any units, in the lines above the data."""
    n_columns = dialect.n_columns
    units: list[str | None] = [None] * n_columns
    for line in reversed(lines):
        commented = is_comment(line)
        fields = split(line.lstrip("#%/ ") if commented else line, dialect.separator)
        if dialect.separator == " " and len(fields) > n_columns:
            # Names with spaces, in aligned columns.
            fields = re.split(r"\s{2,}", line.strip())
        if len(fields) == n_columns - 1 > 1 and not commented:
            fields.insert(0, "index")  # R gives its row names no header
        if n_columns < len(fields) <= dialect.most_columns:
            n_columns = len(fields)
            units += [None] * (n_columns - len(units))
        if len(fields) != n_columns:
            if (
                len(fields) > max(n_columns / 3, 1)
                and not commented
                and dialect.separator != " "
            ):
                raise ValueError(
                    f"The header has {len(fields)} names but the rows have {n_columns} "
                    "values. If commas mark both decimals and columns, save it again "
                    "with semicolons."
                )
            continue
        stated = [_UNIT.search(field) for field in fields]
        units = [
            old or (new and re.sub("[µμ]", "u", new[1]) + "V")
            for old, new in zip(units, stated)
        ]
        names = [_UNIT.sub("", field) if len(field) > 1 else field for field in fields]
        if sum(map(bool, names)) > n_columns / 2:  # else this row held only units
            return [name or f"Column {i + 1}" for i, name in enumerate(names)], units
    return [f"Column {i + 1}" for i in range(n_columns)], units


def _values(rows: dict[int, str], names: list[str], dialect: Dialect) -> "DataFrame":
    """Parse the rows, given by line number; columns of text are left out."""
    pandas = import_extra("pandas", "tables", "Reading a text table")
    separator, n_columns = dialect.separator, len(names)
    if n_columns > min(_MAX_COLUMNS, max(2 * len(rows), 300)):
        raise ValueError(
            f"It has {n_columns} columns and {len(rows)} rows. Each row must be a "
            f"sample and each column a channel, of {_MAX_COLUMNS} at most: transpose "
            "it."
        )
    rows = {n: line for n, line in rows.items() if not is_comment(line)}
    while not any(map(is_number, split(rows[last := next(reversed(rows))], separator))):
        logger.info(f"Skipped line {last}, below the data: {rows.pop(last)[:60]}")
    for number, line in rows.items():
        if (separator == " " or line.count(separator) >= n_columns) and (
            (count := len(split(line, separator))) > n_columns
            # Between blanks, a missing value would shift the rest of its row.
            or (separator == " " and count < n_columns and number != last)
        ):
            raise ValueError(
                f"Line {number} has {count} values, and the others {n_columns}."
            )

    thousands = "," if dialect.decimal == "." else "."
    table = pandas.read_csv(
        io.StringIO("\n".join(line.rstrip(separator + " ") for line in rows.values())),
        sep=r"\s+" if separator == " " else separator,
        header=None,
        names=range(n_columns),
        decimal=dialect.decimal,
        skipinitialspace=True,
        low_memory=False,
    )
    grouping = rf"[{thousands}'’\s](?=\d{{3}}(?!\d))"
    for column in table.select_dtypes(exclude="number"):
        text = table[column].astype("string").str.strip().replace("", None)
        plain = text.str.replace(grouping, "", regex=True).str.replace("−", "-")
        if dialect.decimal == ",":
            plain = plain.mask(plain.str.contains(".", regex=False), "?").str.replace(
                ",", "."
            )
        table[column] = pandas.to_numeric(plain, errors="coerce").astype(float)
        wrong = np.flatnonzero(table[column].isna() & text.notna())
        if len(wrong) > text.count() / 2 or _BOOKKEEPING.search(names[column]):
            logger.info(f"Left out the column {names[column]}, which holds text")
            del table[column]
        elif len(wrong):
            raise ValueError(
                f"Line {list(rows)[wrong[0]]} has {text[wrong[0]]!r} in the column "
                f"{names[column]}. Make it a number, or leave it empty if it is "
                "missing."
            )
    return table


def _sampling_rate(lines: list[str], sfreq: float | None) -> float:
    match = _STATED_RATE.search("\n".join(lines))
    stated = match and float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
    if sfreq is None:
        if not stated:
            raise ValueError(
                "It does not state its sampling rate: give sfreq (--sfreq) in Hz."
            )
        logger.info(f"Using the stated sampling rate of {stated:g} Hz")
        return stated
    if stated and not np.isclose(stated, sfreq, rtol=1e-3):
        warn(
            f"The table states a sampling rate of {stated:g} Hz; using sfreq={sfreq:g}."
        )
    return sfreq


def _to_raw(
    values: "DataFrame", names: list[str], units: list[str], sfreq: float
) -> mne.io.RawArray:
    data = np.array(values, float).T
    names, units = [names[i] for i in values], [units[i] for i in values]
    is_signal = np.array(
        [_is_signal(name, row) for name, row in zip(names, data)], bool
    )
    if not is_signal.any():
        raise ValueError(f"The table has no column of EEG, only {list_names(names)}.")
    if others := [name for name, signal in zip(names, is_signal) if not signal]:
        logger.info(f"Typed as misc, not EEG: {list_names(others, 20)}")
    logger.info(f"Taking the values to be in {units[is_signal.argmax()]}")
    data[is_signal] *= np.array([_VOLTS[unit] for unit in units])[is_signal, None]
    # MNE numbers repeated names and warns, which matters for signals alone.
    seen = [name for name, signal in zip(names, is_signal) if signal]
    level = None if len(set(seen)) < len(seen) else "error"
    info = mne.create_info(
        names, sfreq, np.where(is_signal, "eeg", "misc").tolist(), verbose=level
    )
    return mne.io.RawArray(data, info)


def _is_signal(name: str, values: np.ndarray) -> bool:
    """Tell EEG from indices, clocks and markers, by name or by steady rise."""
    if _BOOKKEEPING.search(name) or other_signals([name]):
        return False
    steps = np.diff(values[np.isfinite(values)])
    if not steps.any():
        return True  # and it will be reported as flat
    return not ((steps >= 0).all() or (steps == 1).mean() > 0.9)  # counters wrap around
