"""What each cluster is, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._clustering.suspects import find_suspects
from .._model.decomposition import Peaks
from .._sensors.positions import region_name
from .._spectral.ranges import band_name, band_power, classic_bands, usable_bins

if TYPE_CHECKING:
    from .._results.channel_clusters import ChannelClusters
    from .._results.collective_spectrum import CollectiveSpectrum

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


class VisiblePeak(NamedTuple):
    """A cluster's main rhythm, where a reader finds it on the curve."""

    freq: float = np.nan
    is_shoulder: bool = False  # then it has a top only above the background

    def __str__(self) -> str:
        if np.isnan(self.freq):
            return "no clear peak"
        return (
            f"{band_name(self.freq)}{' shoulder' * self.is_shoulder} {self.freq:.1f} Hz"
        )


def visible_peaks(
    clusters: ChannelClusters, rhythms: np.ndarray, found: Peaks
) -> list[VisiblePeak]:
    """Return each cluster's highest peak, unless it is a narrow line that all have."""
    segment = clusters.spectrum.periodogram.settings.typical_segment or 4
    narrow, freqs = max(_NARROW_LINE, _LINE_BINS / segment), clusters.spectrum.freqs
    centres, heights, widths = found.values.T
    is_near = abs(centres[:, None] - centres) < narrow / 2
    n_sharing = np.array([len(set(found.series[near])) for near in is_near])
    is_rhythm = (widths > narrow) | (n_sharing < found.n_series)
    drawn = rhythms if clusters.by == "rhythm" else np.log(clusters.get_data())
    peaks = []
    for label in range(clusters.n_clusters):
        rows = np.flatnonzero(is_rhythm & (found.series == label))
        candidates = [
            VisiblePeak(
                _top(curves[label], freqs, centres[row], widths[row]), is_shoulder
            )
            for is_shoulder, curves in ((False, drawn), (True, rhythms))
            for row in rows[np.argsort(-heights[rows])]
        ]
        peaks.append(next((own for own in candidates if own.freq > 0), VisiblePeak()))
    return peaks


def _top(curve: np.ndarray, freqs: np.ndarray, centre: float, width: float) -> float:
    """Return the frequency of the highest local maximum within a peak, or NaN."""
    inner, freqs, reach = curve[1:-1], freqs[1:-1], max(width / 2, freqs[1] - freqs[0])
    is_top = (
        (inner > curve[:-2]) & (inner >= curve[2:]) & (abs(freqs - centre) <= reach)
    )
    return float(freqs[is_top][inner[is_top].argmax()]) if is_top.any() else np.nan


def place_of(members: list[str], directions: np.ndarray, n_channels: int) -> str:
    """Say where a cluster lies; empty if that is unknown."""
    return members[0] if len(members) == 1 else region_name(directions, n_channels)


def descriptions(
    clusters: ChannelClusters,
    directions: np.ndarray,
    rhythms: np.ndarray,
    peaks: list[VisiblePeak],
) -> list[str]:
    """Say where each cluster lies, its main rhythm, and what else tells it apart."""
    bands = [str(peak).split()[0] for peak in peaks]
    levels, texts = _band_levels(clusters, rhythms), []
    for label, members in clusters.groups.items():
        inside = clusters.labels == label
        parts = [place_of(members, directions[inside], len(inside)), str(peaks[label])]
        if bands.count(bands[label]) > 1 and levels:
            parts.append(_difference(levels, inside, clusters.by))
        texts.append(", ".join(filter(None, parts)))
    return texts


def _band_levels(
    clusters: ChannelClusters, rhythms: np.ndarray
) -> dict[str, np.ndarray]:
    """Return each channel's level in each band, in dB and in the terms of its map."""
    freqs, psd = clusters.spectrum.freqs, clusters.spectrum.get_data()
    bands = classic_bands(freqs).items()
    if clusters.by == "rhythm":
        curves = rhythms[clusters.labels]
        return {
            name: band_power(curves, freqs, *own) / np.ptp(own) for name, own in bands
        }
    levels = {name: 10 * np.log10(band_power(psd, freqs, *own)) for name, own in bands}
    overall = 10 * np.log10(psd).mean(1)
    if clusters.by == "power":
        return levels | {"power": overall}
    return {name: level - overall for name, level in levels.items()}


def _difference(levels: dict[str, np.ndarray], inside: np.ndarray, by: str) -> str:
    """Name the largest difference from the other channels."""
    gaps = {
        name: own[inside].mean() - own[~inside].mean() for name, own in levels.items()
    }
    name = max(gaps, key=lambda name: abs(gaps[name]))
    if abs(gaps.get("power", 0)) > _BROADBAND * abs(gaps[name]):
        name = "power"
    what = {"rhythm": f"{name} above the background", "shape": f"relative {name}"}
    more = "more" if gaps[name] > 0 else "less"
    return f"{abs(gaps[name]):.1f} dB {more} {what.get(by, name)} than the rest"
