"""Pieces of messages and captions, and the spellings of units."""

import re
from collections.abc import Sequence
from math import floor, log10
from typing import NamedTuple

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
# No EEG is in megavolts, so letter case can be ignored. The other symbols are what a µ
# becomes when it is decoded with the wrong code page.
VOLT_PREFIX = r"(?:micro|milli|nano|[mnuµμ\ufffdæ]|Â[µμ]|\x83\xca)"
VOLT_WORD = r"(?:v|volts?)"


def list_names(names: Sequence[str], limit: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def joined_by_and(parts: Sequence[str]) -> str:
    """Join phrases as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, in the singular or plural."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def people(number: int) -> str:
    """Write a number of participants."""
    return counted(number, "participant")


def number_text(value: float, digits: int = 3) -> str:
    """Round to significant digits, but keep whole numbers such as years in full."""
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value + 0.0:.{digits}g}"
    n_whole = floor(log10(abs(value))) + 1
    return repr(round(float(value), max(digits - n_whole, 0))).removesuffix(".0")


def distinct_texts(values: Sequence[float]) -> list[str]:
    """Write numbers with as many digits as it takes to tell them apart."""
    for digits in range(3, 18):
        texts = [number_text(value, digits) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def names_by_reason(dropped: dict[str, str]) -> dict[str, list[str]]:
    """Group the channels that were left out by their reason, keeping the order."""
    groups: dict[str, list[str]] = {}
    for name, why in dropped.items():
        groups.setdefault(why, []).append(name)
    return groups


def shown_ari(ari: float) -> str:
    """Round an ARI down, so that it never seems to reach a threshold that it missed."""
    return f"{floor(100 * ari + 1e-9) / 100:.2f}"


def reference_text(reference: str | list[str] | None) -> str:
    """Name a reference in words."""
    if isinstance(reference, list):
        return " and ".join(reference)
    names = {
        "csd": "current source density",
        "custom": "set before the fit",
        None: "as recorded",
    }
    return names.get(reference, str(reference))


def exclusion_text(reason: str) -> str:
    """Name a reason in ``excluded_freqs`` for a table or a legend."""
    return "line noise" if reason == "mains" else reason


def dropped_facts(
    dropped: dict[str, str], title: str = "Left out"
) -> list[tuple[str, str]]:
    """List the channels that were left out, by reason."""
    return [
        (f"{title}: {why}", list_names(names, 300))
        for why, names in names_by_reason(dropped).items()
    ]


class Unit(NamedTuple):
    """A squared unit as MNE stores it, and as it is shown."""

    power: str
    shown_power: str
    shown_scale: float


_VOLTS = Unit("V²", "µV²", 1e12)
_UNITS = {
    **dict.fromkeys(("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg"), _VOLTS),
    "csd": Unit("(V/m²)²", "(mV/m²)²", 1e6),
    "mag": Unit("T²", "fT²", 1e30),
    "grad": Unit("(T/m)²", "(fT/cm)²", 1e26),
}


def unit_of(ch_type: str) -> Unit:
    """Return the unit of a channel type, or arbitrary units."""
    return _UNITS.get(ch_type, Unit("AU²", "AU²", 1.0))


def parse_voltage(text: str) -> str | None:
    """Return the key in ``VOLTS`` for any spelling, such as ``[UV]``; else None."""
    pattern = rf"({VOLT_PREFIX}?)[ _-]?{VOLT_WORD}"
    match = re.fullmatch(pattern, text.strip("()[]<> \0"), re.I)
    if match is None:
        return None
    prefixes = {"": "V", "m": "mV", "milli": "mV", "n": "nV", "nano": "nV"}
    return prefixes.get(match[1].lower(), "uV")


def duration_text(seconds: float) -> str:
    """Write a length of time in seconds, or from two hours on in hours."""
    return f"{seconds:.4g} s" if seconds < 7200 else f"{seconds / 3600:.1f} h"
