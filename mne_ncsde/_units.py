"""The unit of each channel type, and the one that suits a figure."""

from typing import NamedTuple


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
