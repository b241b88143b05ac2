"""What each cluster is, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._clustering.suspects import find_suspects
from .._model.decomposition import Peaks
from .._model.named_peaks import NamedPeak, are_lines, named_peaks
from .._spectral.ranges import band_name, band_power, classic_bands, usable_bins

if TYPE_CHECKING:
    from .._results.channel_clusters import ChannelClusters
    from .._results.collective_spectrum import CollectiveSpectrum

# In dB above the aperiodic component. If a cluster has both a rhythm and a narrow line,
# the lower one is named only if it doubles the power, because a strong line leaves
# ripples of 1 dB.
_SECOND_PEAK = 3.0
_SAME_RHYTHM = 0.15  # the relative difference in frequency at which peaks look alike
# The overall difference in power is named if it is this fraction of the largest band's.
_BROADBAND = 0.75
CAUSES = {
    "eyes": "blinks or eye movements",
    "muscle": "muscle artifacts",
    "reference": "sensors beside the reference",
    "electrode": "one faulty electrode",
}
_CORRECT, _RHYTHM = "artifacts='correct'", "by='rhythm'"
_AVERAGE = "reference='average'"
# The options that help, and what is left to do once they are in use.
_REMEDIES = {
    "eyes": ((_CORRECT,), "Look at the result's sources."),
    "muscle": (
        (_CORRECT, _RHYTHM),
        "The activity is sustained, so be cautious about beta and gamma power here.",
    ),
    "reference": ((_AVERAGE, _RHYTHM), "Try another reference."),
    "electrode": ((_CORRECT,), "Add it to info['bads']."),
}


def suspects(
    spectrum: CollectiveSpectrum,
    labels: np.ndarray,
    directions: np.ndarray,
    blink_share: np.ndarray,
) -> dict[int, str]:
    """Return the cause of each cluster that does not look like brain activity."""
    if spectrum.ch_type not in ("eeg", "csd", "mag", "grad"):
        return {}
    usable = usable_bins(spectrum.freqs, spectrum.excluded_freqs)
    log_psd = spectrum.log_psd[:, usable]
    freqs = spectrum.freqs[usable]
    flagged = find_suspects(log_psd, freqs, labels, directions, blink_share)
    has_reference = spectrum.ch_type == "eeg"
    return {k: why for k, why in flagged.items() if has_reference or why != "reference"}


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


class ClusterPeaks(NamedTuple):
    """The peaks that a cluster's description names; NaN for one that it lacks."""

    rhythm: NamedPeak
    line: NamedPeak

    @property
    def named(self) -> list[NamedPeak]:
        """Those of the two that exist, the rhythm first."""
        return [peak for peak in self if np.isfinite(peak.freq)]

    @property
    def main_freq(self) -> float:
        """The frequency of the rhythm, or else of the line."""
        return self.named[0].freq if self.named else np.nan


def cluster_peaks(
    clusters: ChannelClusters, rhythms: np.ndarray, peaks: Peaks
) -> list[ClusterPeaks]:
    """Return each cluster's main rhythm and its highest narrow line."""
    freqs = clusters.spectrum.freqs
    drawn = rhythms if clusters.by == "rhythm" else 10 * np.log10(clusters.get_data())
    is_line = are_lines(peaks, freqs)
    main_rhythms = named_peaks(peaks.where(~is_line), freqs, drawn, rhythms)
    lines = named_peaks(peaks.where(is_line), freqs, drawn)
    both = []
    for rhythm, line in zip(main_rhythms, lines):
        if line.height < min(rhythm.height, _SECOND_PEAK):
            line = NamedPeak()
        elif rhythm.height < min(line.height, _SECOND_PEAK):
            rhythm = NamedPeak()
        both.append(ClusterPeaks(rhythm, line))
    return both


def peak_name(peak: NamedPeak) -> str:
    """Name the kind of a peak, such as "alpha", "theta shoulder" or "narrow line"."""
    if peak.is_line:
        return "narrow line"
    band = band_name(peak.freq)
    return f"{band} shoulder" if peak.is_shoulder else band


def descriptions(clusters: ChannelClusters) -> list[str]:
    """Say where each cluster lies, its main rhythm, and what else tells it apart."""
    differences = band_differences(clusters)
    texts = []
    what = {"rhythm": "{} above the background", "shape": "relative {}"}
    for label in clusters.groups:
        named = clusters._peaks[label].named
        peaks = [f"{peak_name(peak)} {peak.freq:.1f} Hz" for peak in named]
        parts = [clusters._place(label), *(peaks or ["no clear peak"])]
        if label in differences:
            band, gap = differences[label]
            band = what.get(clusters.by, "{}").format(band)
            more = "more" if gap > 0 else "less"
            parts.append(f"{abs(gap):.1f} dB {more} {band} than the rest")
        texts.append(", ".join(filter(None, parts)))
    return texts


def band_differences(clusters: ChannelClusters) -> dict[int, tuple[str, float]]:
    """For clusters that share a rhythm, return the band and dB of their difference."""
    freqs = np.array([(rhythm.freq, line.freq) for rhythm, line in clusters._peaks])
    is_close = np.isclose(freqs[:, None], freqs, rtol=_SAME_RHYTHM, equal_nan=True)
    is_alike = is_close.all(2)
    levels = _band_levels(clusters, clusters._rhythms)
    if not levels:
        return {}
    differences = {}
    for label in np.flatnonzero(is_alike.sum(1) > 1).tolist():
        inside = clusters.labels == label
        gaps = {
            band: values[inside].mean() - values[~inside].mean()
            for band, values in levels.items()
        }
        band = max(gaps, key=lambda band: abs(gaps[band]))
        if abs(gaps.get("power", 0)) > _BROADBAND * abs(gaps[band]):
            band = "power"
        differences[label] = band, gaps[band]
    return differences


def _band_levels(
    clusters: ChannelClusters, rhythms: np.ndarray
) -> dict[str, np.ndarray]:
    """Return each channel's level in each band in dB, as ``by`` compares it."""
    freqs = clusters.spectrum.freqs
    psd = clusters.spectrum.get_data()
    bands = classic_bands(freqs).items()
    if clusters.by == "rhythm":
        curves = rhythms[clusters.labels]
        return {
            name: band_power(curves, freqs, *edges) / np.ptp(edges)
            for name, edges in bands
        }
    levels = {
        name: 10 * np.log10(band_power(psd, freqs, *edges)) for name, edges in bands
    }
    overall = 10 * np.log10(psd).mean(1)
    if clusters.by == "power":
        return levels | {"power": overall}
    return {name: level - overall for name, level in levels.items()}
