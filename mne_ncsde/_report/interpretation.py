"""What each cluster is, in words."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._clustering.suspects import find_suspects
from .._model.decomposition import Peaks
from .._sensors.positions import region_name
from .._spectral.ranges import band_name, band_power, classic_bands, usable_bins

if TYPE_CHECKING:
    from .._results.channel_clusters import ChannelClusters
    from .._results.collective_spectrum import CollectiveSpectrum
    from .._results.spectral_parameters import SpectralParameters

# A tone is this wide in Hz, or this many bins of a short segment. Alpha is twice that.
_NARROW_LINE, _LINE_BINS = 0.75, 1.2
_BROADBAND = 0.75  # of the largest band's difference, for the overall one to be named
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
    spectrum: CollectiveSpectrum,
    labels: np.ndarray,
    directions: np.ndarray,
    blink_share: np.ndarray,
) -> dict[int, str]:
    """Return the cause of each cluster that is not the brain's."""
    if spectrum.ch_type not in ("eeg", "csd", "mag", "grad"):
        return {}
    usable = usable_bins(spectrum.freqs, spectrum.excluded_freqs)
    log_psd, freqs = spectrum.log_psd[:, usable], spectrum.freqs[usable]
    found = find_suspects(log_psd, freqs, labels, directions, blink_share)
    has_reference = spectrum.ch_type == "eeg"
    return {k: why for k, why in found.items() if has_reference or why != "reference"}


def remedy(spectrum: CollectiveSpectrum, by: str, cause: str) -> str:
    """Say what to do about a suspect cluster."""
    in_use = {
        _CORRECT: spectrum.periodogram.settings.options.artifacts == "correct",
        _RHYTHM: by == "rhythm",
        _AVERAGE: spectrum.reference == "average",
    }
    options, last_resort = _REMEDIES[cause]
    untried = [option for option in options if not in_use[option]]
    return f"Try {' and '.join(untried)}." if untried else last_resort


def descriptions(
    clusters: ChannelClusters,
    directions: np.ndarray,
    parameters: SpectralParameters,
    found: Peaks,
) -> list[str]:
    """Say where each cluster lies, its main rhythm, and what else tells it apart."""
    segment = clusters.spectrum.periodogram.settings.typical_segment or 4
    peaks = _rhythms(found, max(_NARROW_LINE, _LINE_BINS / segment))
    bands = ["" if np.isnan(peak) else band_name(peak) for peak in peaks]
    levels = _band_levels(clusters, parameters)
    texts = []
    for label, members in clusters.groups.items():
        place = region_name(directions[clusters.labels == label], len(directions))
        rhythm = (
            f"{bands[label]} {peaks[label]:.1f} Hz" if bands[label] else "no clear peak"
        )
        parts = [members[0] if len(members) == 1 else place, rhythm]
        if bands.count(bands[label]) > 1:
            parts.append(_difference(levels, label))
        texts.append(", ".join(filter(None, parts)))
    return texts


def _rhythms(found: Peaks, narrow: float) -> np.ndarray:
    """Return each cluster's highest peak, unless it is a narrow line that all have."""
    centres, widths = found.values[:, 0], found.values[:, 2]
    is_near = abs(centres[:, None] - centres) < narrow / 2
    n_sharing = np.array([len(set(found.series[near])) for near in is_near])
    is_rhythm = (widths > narrow) | (n_sharing < found.n_series)
    rhythms = replace(
        found, series=found.series[is_rhythm], values=found.values[is_rhythm]
    )
    return rhythms.strongest()[:, 0]


def _band_levels(
    clusters: ChannelClusters, parameters: SpectralParameters
) -> dict[str, Any]:
    """Return each cluster's level in each band, in dB and in the terms of its map."""
    freqs, curves = parameters.freqs, 10 * np.log10(clusters.get_data())
    levels = {"power": curves.mean(1)} if clusters.by == "power" else {}
    curves = curves - curves.mean(1, keepdims=True)
    if clusters.by == "rhythm":
        curves = 10 * parameters.rhythms
    for name, band in classic_bands(freqs).items():
        level = band_power(curves, freqs, *band) / np.ptp(band)
        levels[name] = level + levels.get("power", 0)
    return levels


def _difference(levels: dict[str, Any], label: int) -> str:
    """Name the largest difference from the other clusters' mean."""
    gaps = {
        name: own[label] - np.delete(own, label).mean() for name, own in levels.items()
    }
    if not gaps:
        return ""
    name = max(gaps, key=lambda name: abs(gaps[name]))
    if abs(gaps.get("power", 0)) > _BROADBAND * abs(gaps[name]):
        name = "power"
    return f"{abs(gaps[name]):.1f} dB {'more' if gaps[name] > 0 else 'less'} {name}"
