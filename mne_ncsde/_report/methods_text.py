"""The methods paragraph, written from the settings that a result holds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._preprocessing.cleaning.unmixing import sources_text
from .._preprocessing.options import Pooled, Settings
from .._utils.wording import (
    counted,
    duration_text,
    list_names,
    names_by_reason,
    people,
    reference_text,
)

if TYPE_CHECKING:
    from .._results.channel_clusters import ChannelClusters
    from .._results.collective_spectrum import CollectiveSpectrum
    from .._results.periodogram import Periodogram

_CITATION = "Maadooliat, Sun and Chen, 2018, Statistics in Medicine 37, 4789-4806"
_EYE_FILTER = (
    "Blinks and glances were detected automatically, and subtracted while they lasted "
    "by a multichannel Wiener filter (Somers, Francart and Bertrand, 2018)."
)
_TREATMENTS = {"keep": "left in", "reject": "cut out", "correct": "subtracted"}
_FEATURES = {
    "power": "their log-spectra",
    "shape": "their log-spectra, less each channel's mean level",
    "rhythm": "what their log-spectra hold above each channel's aperiodic background",
}


def spectrum_sentences(spectrum: CollectiveSpectrum) -> list[str]:
    """Describe the data, what was left out, the fit and any average."""
    sentences = [*preparation_sentences(spectrum), estimation_sentence(spectrum)]
    if pooled := spectrum.periodogram.settings.pooled:
        sentences.append(_averaging(pooled))
    return [*sentences, software_sentence(spectrum)]


def cluster_sentences(clusters: ChannelClusters, auto: bool | None) -> list[str]:
    """Describe the spectra, and then how they were clustered."""
    *before, software = spectrum_sentences(clusters.spectrum)
    if clusters.applied:
        taken = f"{clusters.n_clusters} clusters that had been found in other data"
        return [*before, f"Channels were grouped into {taken}.", software]
    steps = f"Channels were clustered on {_FEATURES[clusters.by]}"
    if clusters.spatial:
        steps += f", averaged with similar neighbours (strength {clusters.spatial:g})"
    if clusters.group is not None:
        steps += ", with each subject's features standardised and concatenated"
    steps += ", by Ward's method"
    steps += "." if clusters.spectrum.original else " followed by k-means."
    return [*before, steps, count_sentence(clusters.n_clusters, auto), software]


def count_sentence(n_clusters: int, auto: bool | None) -> str:
    """Say who chose the number of clusters, if that is known."""
    chosen = {True: "chosen from the data", False: "set by the analyst", None: "used"}
    return f"The number of clusters {chosen[auto]} was {n_clusters}."


def settings_facts(
    spectrum: CollectiveSpectrum, more: dict[str, Any]
) -> list[tuple[str, str]]:
    """List every setting of a fit, and the versions that made it."""
    settings = spectrum.periodogram.settings
    shown = settings | more | {"method": spectrum.method}
    for name, values in settings.differing.items():
        shown[name] = "; ".join(values)
    hidden = {"version", "mne_version", "typical_segment", "n_channels_lost"}
    hidden |= {"differing", "left_out", "artifact_counts"}
    return [
        *((name, str(value)) for name, value in shown.items() if name not in hidden),
        ("mne-ncsde", settings.version or "0.1.0"),
        ("MNE-Python", settings.mne_version or "not recorded"),
    ]


def preparation_sentences(spectrum: CollectiveSpectrum) -> list[str]:
    """State the settings that all recordings share, those that differ, and losses."""
    data = spectrum.periodogram
    settings, options = data.settings, data.settings.options
    if settings.version is None:
        return _losses(data)
    differing = settings.differing
    # Files before 0.5 do not say what most recordings got.
    is_unknown = "artifacts" in differing and not settings.artifact_counts
    artifacts = None if is_unknown else options.artifacts
    sentences = left_out_sentences(settings) + _times(settings, spectrum.over_baseline)
    if rules := _cleaning_rules(settings, artifacts):
        sentences.append(f"Automatic rules excluded {'; '.join(rules)}.")
    if artifacts == "keep":
        sentences.append("Blinks and muscle were not removed by this analysis.")
    if artifacts == "correct":
        sentences.append(_correction(data))
    for other, count in (settings.artifact_counts or {}).items():
        if other != artifacts:
            sentences.append(
                f"In {count} of the {settings.n_recordings} recordings, eyes and "
                f"muscle were {_TREATMENTS[other]} instead."
            )
    if options.proj and "proj" not in differing:
        sentences.append("The recording's projectors were applied.")
    if "reference" not in differing:
        reference = _reference(options.reference)
        if options.reference is None and settings.recorded_reference:
            reference = f"{reference} ({settings.recorded_reference})"
        sentences.append(f"The reference was {reference}.")
    if settings.recovered_reference:
        sentences.append(
            f"An all-zero channel ({settings.recovered_reference}) was taken as the "
            "online reference, and was recovered by re-referencing."
        )
    sentences += [
        f"The recordings differed in the setting {name} ({'; '.join(values)})."
        for name, values in differing.items()
        if name != "event" and (name != "artifacts" or is_unknown)
    ]
    return sentences + _losses(data)


def left_out_sentences(settings: Settings) -> list[str]:
    """Say how many of a study's recordings were not analysed, and why."""
    sentences = []
    for status, reason, count in settings.left_out or ():
        recordings = counted(count, "recording")
        if status == "excluded":
            why = "" if reason.endswith("by the analyst.") else f" ({reason})"
            sentences.append(f"We excluded {recordings}{why}.")
        elif status == "filtered":
            sentences.append(f"The selection by labels left out {recordings}.")
        else:
            sentences.append(f"We could not use {recordings}.")
    return sentences


def _times(settings: Settings, over_baseline: bool) -> list[str]:
    tmin = None if "tmin" in settings.differing else settings.options.tmin
    tmax = None if "tmax" in settings.differing else settings.options.tmax
    events = settings.differing.get("event") or [settings.event or ""]
    if tmin is None and tmax is None:
        return []
    start = "the start" if tmin is None else f"{tmin:g} s"
    end = "the end" if tmax is None else f"{tmax:g} s"
    if any(events) and tmax is None and "tmax" not in settings.differing:
        return [
            f"Each event ({', '.join(events)}) was analysed from {start} to its end."
        ]
    after = f" after each event ({', '.join(events)})" if any(events) else ""
    sentences = [f"Data from {start} to {end}{after} were analysed."]
    if over_baseline and settings.baseline:
        interval = "{:g} to {:g} s".format(*settings.baseline)
        sentences.append(f"Power was expressed in dB over that from {interval}.")
    return sentences


def _averaging(pooled: Pooled) -> str:
    if pooled.n_people == pooled.n_recordings:
        return "The log-spectra were averaged over the recordings."
    return (
        "The log-spectra were averaged within each person, and then over "
        f"{people(pooled.n_people)}."
    )


def _correction(data: Periodogram) -> str:
    count = "" if data.sources is None else f" ({sources_text(data.sources.kinds)})"
    eyes, kinds = _EYE_FILTER, "muscle"
    if str(data.settings.version).startswith("0.3"):
        eyes, kinds = "", "eye and muscle"
    return (
        f"{eyes} Sources were separated by joint diagonalisation of the cross-spectra "
        f"(Pham, 2001), and {kinds} activity was subtracted from those that automatic "
        f"rules marked by their maps and spectra{count}."
    ).strip()


def _cleaning_rules(settings: Settings, artifacts: str | None) -> list[str]:
    options, rules = settings.options, []
    if options.reject_by_annotation:
        rules.append("spans annotated as bad")
    if "reject" not in settings.differing:
        rules += _thresholds(options.reject, "above", "spikes and noisy channels")
    if "flat" not in settings.differing:
        rules += _thresholds(options.flat, "below", "flat data")
    if artifacts == "reject":
        rules.append(
            "blinks, glances, muscle bursts, head movements, electrode pops and "
            "uncorrelated channels"
        )
    if artifacts == "correct":
        rules.append(
            "uncorrelated channels, head movements, electrode pops and uncorrected "
            "muscle bursts"
        )
    return rules


def _thresholds(setting: Any, side: str, automatic: str) -> list[str]:
    if setting == "auto":
        return [automatic]
    return [
        f"data with a peak-to-peak {kind} amplitude {side} {limit:g}"
        for kind, limit in (setting or {}).items()
    ]


def _reference(reference: Any) -> str:
    if reference == "average":
        return "the average of the good channels"
    if reference == "csd":
        return "removed by a current source density transform (spherical splines)"
    return reference_text(reference)


def _losses(data: Periodogram) -> list[str]:
    sentences = []
    if data.dropped:
        groups = names_by_reason(data.dropped).items()
        listed = "; ".join(f"{list_names(names)}: {why}" for why, names in groups)
        lost = f"{len(data.dropped)} of {data.picked_info['nchan']}"
        sentences.append(f"The analysis excluded {lost} channels ({listed}).")
    if (pooled := data.settings.pooled) and pooled.n_channels_lost:
        lost = counted(pooled.n_channels_lost, "channel")
        sentences.append(f"Single recordings lost {lost} in all.")
    if data.excluded_freqs:
        ranges = [f"{a:.3g}-{b:.3g} Hz ({why})" for a, b, why in data.excluded_freqs]
        sentences.append(f"The fit ignored {', '.join(ranges)}.")
    return sentences


def estimation_sentence(spectrum: CollectiveSpectrum) -> str:
    """Say how the smooth spectra were fitted, and to how much data."""
    settings, freqs = spectrum.periodogram.settings, spectrum.freqs
    seconds = np.median(spectrum.seconds_used) / settings.n_recordings
    amount = f"{duration_text(round(seconds, 1))} of data"
    if settings.pooled:
        amount += f" in each of {settings.n_recordings} recordings on average"
    if settings.typical_segment:
        amount += f" in segments of about {settings.typical_segment:.2g} s"
    variant = "an extension, with smoothing learned from the data, of"
    if spectrum.original:
        variant = "the published algorithm of"
    return (
        f"Power spectra from {freqs[0]:.3g} to {freqs[-1]:.4g} Hz were estimated for "
        f"{len(spectrum.ch_names)} channels together, from {amount}, by {variant} "
        f"nonparametric collective spectral density estimation ({_CITATION})."
    )


def software_sentence(spectrum: CollectiveSpectrum) -> str:
    """Name the versions that made a fit."""
    settings = spectrum.periodogram.settings
    theirs = f"MNE-Python {settings.mne_version or ''}".strip()
    return f"The software was mne-ncsde {settings.version or '0.1.0'} with {theirs}."
