"""What each cluster is, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._clustering.suspects import find_suspects
from .._sensors.scalp import region_name
from .._spectral.ranges import band_name, usable_bins

if TYPE_CHECKING:
    from .._interfaces import SpectrumLike

CAUSES = {
    "eyes": "blinks or eye movements",
    "muscle": "muscle",
    "reference": "sensors beside the reference",
    "electrode": "one faulty electrode",
}
_CORRECT, _RHYTHM = "artifacts='correct'", "by='rhythm'"
_AVERAGE = "reference='average'"
# The options that help, and what is left to do once they are in use.
_REMEDIES = {
    "eyes": ((_CORRECT,), "Look at the result's sources."),
    "muscle": ((_CORRECT, _RHYTHM), "It is steady, so distrust beta and gamma here."),
    "reference": ((_AVERAGE, _RHYTHM), "Try another reference."),
    "electrode": ((_CORRECT,), "Add it to info['bads']."),
}


def suspects(
    spectrum: SpectrumLike, labels: np.ndarray, directions: np.ndarray
) -> dict[int, str]:
    """Return the cause of each cluster that is not the brain's."""
    if spectrum.ch_type not in ("eeg", "csd", "mag", "grad"):
        return {}
    usable = usable_bins(spectrum.freqs, spectrum.excluded_freqs)
    log_psd, freqs = spectrum.log_psd[:, usable], spectrum.freqs[usable]
    found = find_suspects(log_psd, freqs, labels, directions)
    has_reference = spectrum.ch_type == "eeg"
    return {k: why for k, why in found.items() if has_reference or why != "reference"}


def remedy(spectrum: SpectrumLike, by: str, cause: str) -> str:
    """Say what to do about a suspect cluster."""
    in_use = {
        _CORRECT: spectrum.periodogram.settings.get("artifacts") == "correct",
        _RHYTHM: by == "rhythm",
        _AVERAGE: spectrum.reference == "average",
    }
    options, last_resort = _REMEDIES[cause]
    untried = [option for option in options if not in_use[option]]
    return f"Try {' and '.join(untried)}." if untried else last_resort


def description(members: list[str], directions: np.ndarray, peak: float) -> str:
    """Say where a cluster lies and what its main rhythm is."""
    place = members[0] if len(members) == 1 else region_name(directions)
    rhythm = "no clear peak" if np.isnan(peak) else f"{band_name(peak)} {peak:.1f} Hz"
    return f"{place}, {rhythm}" if place else rhythm
