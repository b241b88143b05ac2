"""Names, units and the sampling rate, from the lines above a table's data."""

import re

from ..._units import VOLT_PREFIX, VOLT_WORD, parse_voltage
from .dialect import Dialect, is_comment, n_numbers, split

_VOLTAGE = rf"{VOLT_PREFIX}?{VOLT_WORD}"
# A bare V stands in brackets, or in most names: "EOG V" is the vertical one.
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
_MOST_LEFT_OFF = 4  # columns for events, which rows without one may leave off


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

    Of several rates it is the EEG's, or None if no line says which that is.
    """
    lines = [line for line in preamble.splitlines() if _STATED_RATE.search(line)]
    lines = [line for line in lines if "eeg" in line.lower()] or lines
    rates = {_rate(match) for line in lines for match in _STATED_RATE.finditer(line)}
    return (rates.pop() or None) if len(rates) == 1 else None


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
    if len(fields) == dialect.n_columns - 1 > 1 and not commented:
        fields.insert(0, "index")  # R gives its row names no header
    return fields


def _is_wider_header(
    fields: list[str], line: str, n_columns: int, dialect: Dialect
) -> bool:
    """Tell a header whose last columns the rows leave empty, or leave off."""
    if n_columns < len(fields) <= dialect.most_columns:
        return True
    is_wider = n_columns < len(fields) <= n_columns + _MOST_LEFT_OFF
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
