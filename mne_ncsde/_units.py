"""Units: as files spell them, as MNE stores them, and as figures show them."""

import re
from typing import NamedTuple

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
# No EEG is in megavolts, so letter case means nothing. A µ that was decoded with the
# wrong code page becomes one of the other signs.
VOLT_PREFIX = r"(?:micro|milli|nano|[mnuµμ\ufffdæ]|Â[µμ]|\x83\xca)"
VOLT_WORD = r"(?:v|volts?)"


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
