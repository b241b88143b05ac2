"""How a text table is written: its separator, its numbers and its header."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..._utils.validation import import_extra
from ..._utils.wording import VOLT_PREFIX, VOLT_WORD, parse_voltage
from ..tokens import find_separator, split

_COMMENT = re.compile(r"\s*(%|//|#(?!N/[AV]|[A-Z/0]+[!?]))")  # but not #DIV/0! and kin
_SUMMARY = re.compile(
    r"\W*((grand |sub-?)?totals?|sum|summe|gesamt\w*|somme|mean|average|mittelwert)"
    r"[\s:\"']*([,;|\t]|(?<=\s)[-+\d]|$)",
    re.I,
)
_SAMPLE_LINES = 100
_NUMBER = re.compile(
    r"[-+−]?(\d+([.,'’\s]\d{3})*([.,]\d*)?|[.,]\d+)(e[-+−]?\d+)?|-?(nan|inf)", re.I
)
TIME_OF_DAY = re.compile(r"(?<![\d:+])(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)")
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"
}

_BLANK = ["", "nan", "na", "n/a"]

_VOLTAGE = rf"{VOLT_PREFIX}?{VOLT_WORD}"
# A bare V is a unit only in brackets, or if most names have it: "EOG V" is the vertical
# EOG.
_UNIT = re.compile(
    rf"(?:^|\s*[(\[]\s*(?:in )?)({_VOLTAGE})\s*[)\]]?$"
    rf"|(?: in)?[\s_/.,-]+({VOLT_PREFIX}{VOLT_WORD}|volts?)$"
    rf"|(?<=[\dz])({VOLT_PREFIX}v)$",
    re.I,
)
_BARE_VOLTS = re.compile(r"(?: in)?[\s_/.-]+v$", re.I)
_STATED_UNIT = re.compile(rf"\b(?:units?\W{{1,4}}|in )({_VOLTAGE})\b", re.I)
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq[a-z]*)|\b(?:srate|sfreq|fs)\b(?=\W*[:=]))"
    r"([^\d\n]{0,12}?)(\d+(?:[.,'’ ]\d{3}(?!\d))?(?:[.,]\d+)?)[ \t,;]*(khz|ks|k\b)?",
    re.I,
)
_SLOWEST = 30  # Hz; under this, 1,000 or 2.048 can only mean thousands
_MAX_LEFT_OFF = 4  # columns for events, which rows without one may leave off


@dataclass(frozen=True)
class Dialect:
    """The layout of a table's lines."""

    separator: str  # a space stands for any run of blanks
    n_columns: int
    most_columns: int  # if those at the end are empty, as a marker's mostly is
    first_row: int  # index of the first line of data
    decimal: str


def is_comment(line: str) -> bool:
    """Tell whether a line is marked as a comment."""
    return _COMMENT.match(line) is not None


def is_summary(line: str) -> bool:
    """Tell whether a line is a row of totals or means, as spreadsheets add."""
    return _SUMMARY.match(line) is not None


def is_number(field: str) -> bool:
    """Tell whether a field is a number in any usual spelling."""
    return _NUMBER.fullmatch(field) is not None


def sniff(lines: list[str], decimal: str | None) -> Dialect:
    """Detect the layout from the second half of these lines, which holds data."""
    middle = lines[len(lines) // 2 :][:_SAMPLE_LINES]
    separator, n_columns = _separator_and_width(middle)
    rows = [split(line, separator) for line in middle]
    room = 0 if separator == " " else middle[0].count(separator) + 1
    numbers = [field for row in rows for field in row if is_number(field)]
    return Dialect(
        separator,
        n_columns,
        most_columns=max(n_columns, room),
        first_row=_first_row(lines, separator, rows),
        decimal=decimal or _decimal_mark(numbers),
    )


def n_numbers(fields: list[str]) -> int:
    """Count the fields that are numbers."""
    return sum(map(is_number, fields))


def _separator_and_width(lines: list[str]) -> tuple[str, int]:
    """Return the first separator that cuts most lines into several values."""
    if separator := find_separator(lines, lambda row: len(row) > 1 and _is_data(row)):
        rows = [split(line, separator) for line in lines]
        return separator, max(len(row) for row in rows if _is_data(row))
    raise ValueError(
        "It holds no columns of numbers separated by commas, semicolons, tabs or "
        "spaces."
    )


def _first_row(lines: list[str], separator: str, data: list[list[str]]) -> int:
    """Return the index of the first line that resembles these rows of data."""
    most_numbers = max(map(n_numbers, data))
    for index, line in enumerate(lines):
        row = split(line, separator)
        if is_comment(line) or not _is_data(row) or n_numbers(row) <= most_numbers / 2:
            continue
        if not _numbers_the_columns(row, data[-1]):
            return index
    return 0


def _is_data(row: list[str]) -> bool:
    n_filled = sum(map(bool, row))
    n_values = sum(map(_is_value, row))
    return n_values >= max(n_filled / 2, 1)


def _is_value(field: str) -> bool:
    return is_number(field) or TIME_OF_DAY.search(field) is not None


def _numbers_the_columns(row: list[str], data_row: list[str]) -> bool:
    """Tell whether a row holds channel numbers, which are whole and increasing."""
    numbers = _rising_whole_numbers(row)
    if len(numbers) < 2:
        return False
    first, n = numbers[0], len(numbers)
    if first in (0, 1) and numbers[-1] == first + n - 1:  # 0, 1, 2, ...
        return True
    n_fractions = sum(not field.lstrip("+-").isdigit() for field in data_row)
    if n > 2 and n_fractions > len(row) / 2:
        return True
    return n > 4 and not _rising_whole_numbers(data_row)  # hardly by chance


def _rising_whole_numbers(row: list[str]) -> list[int]:
    fields = [field for field in row if is_number(field)]
    if not all(field.isascii() and field.isdigit() for field in fields):
        return []
    numbers = [int(field) for field in fields]
    return numbers if all(a < b for a, b in pairwise(numbers)) else []


def _decimal_mark(fields: list[str]) -> str:
    """Find the decimal mark from the numbers in which it cannot separate thousands."""
    votes: Counter[str] = Counter()
    for field in fields:
        last_mark = max(".,", key=field.rfind)
        if last_mark in field and not _GROUPED[last_mark].fullmatch(field):
            votes[last_mark] += 1
    if votes:
        return votes.most_common(1)[0][0]
    if example := next((field for field in fields if "," in field), None):
        raise ValueError(
            f"The comma in values like {example} may mark decimals or thousands. Set "
            "decimal to ',' for the first or '.' for the second."
        )
    return "."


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


def read_header(
    lines: list[str], dialect: Dialect
) -> tuple[list[str], list[str | None]]:
    """Return the columns' names and units; no names if there is no header."""
    n_columns = dialect.n_columns
    units: list[str | None] = [None] * n_columns
    for line in reversed(lines):
        fields = _fields(line, dialect)
        if _is_wider_header(fields, line, n_columns, dialect):
            n_columns = len(fields)
            units += [None] * (n_columns - len(units))
        if len(fields) != n_columns:
            _check_is_no_header(fields, line, n_columns, dialect)
            continue
        names, stated = split_units(fields)
        units = [old or new for old, new in zip(units, stated)]
        if sum(map(bool, names)) > n_columns / 2:  # else this row held only units
            return [name or f"Column {i + 1}" for i, name in enumerate(names)], units
    return [], units


def split_units(fields: list[str]) -> tuple[list[str], list[str | None]]:
    """Take units such as ``(mV)`` and ``_uV`` off the names."""
    in_volts = [field for field in fields if _BARE_VOLTS.search(field)]
    if len(in_volts) > len(fields) / 2:
        fields = [_BARE_VOLTS.sub(" (V)", field) for field in fields]
    matches = [_UNIT.search(field) for field in fields]
    units = [match and parse_voltage(match[match.lastindex or 0]) for match in matches]
    names = [_UNIT.sub("", field) if len(field) > 1 else field for field in fields]
    return names, units


def stated_unit(preamble: str) -> str | None:
    """Return the unit from a line such as ``Units: mV``."""
    match = _STATED_UNIT.search(preamble)
    return match and parse_voltage(match[1])


def stated_rate(preamble: str) -> float | None:
    """Return the rate from a line such as ``Sampling rate: 1,000 Hz``.

    If several rates are stated, return that of the EEG, or None if no line says which
    one that is.
    """
    lines = [line for line in preamble.splitlines() if _STATED_RATE.search(line)]
    lines = [line for line in lines if "eeg" in line.lower()] or lines
    rates = {_rate(match) for line in lines for match in _STATED_RATE.finditer(line)}
    if len(rates) != 1:
        return None
    return rates.pop() or None


def _rate(match: re.Match) -> float:
    *whole, last = re.split(r"[.,'’ ]", match[2])
    rate = float("".join(whole) + "." + last) if whole else float(last)
    in_kilohertz = match[3] or "khz" in match[1].lower()
    is_grouped = len(whole) == 1 and len(last) == 3 and rate < _SLOWEST
    return round(1000 * rate, 6) if in_kilohertz or is_grouped else rate


def _fields(line: str, dialect: Dialect) -> list[str]:
    commented = is_comment(line)
    fields = split(line.lstrip("#%/ ") if commented else line, dialect.separator)
    if dialect.separator == " " and len(fields) > dialect.n_columns:
        fields = re.split(r"\s{2,}", line.strip())  # names with spaces, aligned
    if len(fields) == dialect.n_columns - 1 and len(fields) > 1 and not commented:
        fields.insert(0, "index")  # R gives its row names no header
    return fields


def _is_wider_header(
    fields: list[str], line: str, n_columns: int, dialect: Dialect
) -> bool:
    """Tell whether a line is a header whose last columns the rows omit."""
    if n_columns < len(fields) <= dialect.most_columns:
        return True
    is_wider = n_columns < len(fields) <= n_columns + _MAX_LEFT_OFF
    return is_wider and _is_delimited(line, dialect) and not n_numbers(fields)


def _is_delimited(line: str, dialect: Dialect) -> bool:
    """Tell whether a line's fields are columns, and cannot be words of a sentence."""
    return dialect.separator != " " and not is_comment(line)


def _check_is_no_header(
    fields: list[str], line: str, n_columns: int, dialect: Dialect
) -> None:
    has_many_fields = len(fields) > max(n_columns / 3, 1)
    if has_many_fields and _is_delimited(line, dialect) and not stated_rate(line):
        raise ValueError(
            f"The header has {len(fields)} names but the rows have {n_columns} values. "
            "If commas mark both decimals and columns, save it again with semicolons."
        )
