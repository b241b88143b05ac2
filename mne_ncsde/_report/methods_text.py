"""The one builder of methods text, from the settings that a result holds.

A result gives a sentence for each topic of its analysis. Where two results are
compared, a topic in which they agree is stated once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._preprocessing.cleaning.unmixing import sources_text
from .._preprocessing.options import Settings
from .._sensors.reference_state import earlier_reference
from .._utils.wording import (
    counted,
    duration_text,
    joined_by_and,
    list_names,
    names_by_reason,
    number_text,
)

if TYPE_CHECKING:
    from .._results.collective_spectrum import CollectiveSpectrum
    from .._results.periodogram import Periodogram

Topics = dict[str, str]  # a sentence or nothing for each, in the order of the text

_CITATION = "Maadooliat, Sun and Chen, 2018, Statistics in Medicine 37, 4789-4806"
_TREATMENTS = {"keep": "left in", "reject": "rejected", "correct": "subtracted"}
_AUTOMATIC = {
    "reject": [
        "uncorrelated channels",
        "blinks",
        "eye movements",
        "muscle bursts",
        "head movements",
        "electrode pops",
    ],
    "correct": [
        "uncorrelated channels",
        "head movements",
        "electrode pops",
        "uncorrected muscle bursts",
    ],
}


def methods_text(
    sides: Sequence[Topics], later_steps: Sequence[str] = (), noun: str = ""
) -> str:
    """Join the topics of one or two results, any later steps, and the software.

    ``noun`` says what two results are, as in "In the first group".
    """

    def sentences(topic: str) -> list[str]:
        texts = [side[topic] for side in sides]
        if len(set(texts)) == 1:
            return texts[:1]
        return [
            f"In the {ordinal} {noun}, {text[0].lower()}{text[1:]}"
            for ordinal, text in zip(("first", "second"), texts)
            if text
        ]

    topics = [topic for topic in sides[0] if topic != "software"]
    steps = [sentence for topic in topics for sentence in sentences(topic)]
    return " ".join(filter(None, [*steps, *later_steps, *sentences("software")]))


def analysis_topics(spectrum: CollectiveSpectrum, is_averaged: bool = True) -> Topics:
    """Describe the data, the cleaning, the reference, the estimator and the software.

    ``is_averaged`` is False where a group's average only stands for its recordings.
    """
    data = spectrum.periodogram
    settings = data.settings
    topics = {
        "exclusions": _exclusions(settings),
        "times": _times(settings),
        "rejection": _rejection(settings),
        "eyes": _ocular_correction(settings),
        "muscle": _muscle_correction(data),
        "other cleaning": _other_cleaning(settings),
        "projectors": _projectors(settings),
        "reference": _reference(data),
        "online reference": _online_reference(settings),
        "differences": _differences(settings),
    }
    if settings.version is None:  # Release 0.1 recorded no settings.
        topics = dict.fromkeys(topics, "")
    versions = (
        f"{settings.version or '0.1.0'} and MNE-Python {settings.mne_version or ''}"
    )
    return topics | {
        "channels": _lost_channels(data),
        "channels of recordings": _lost_in_recordings(settings),
        "frequencies": _excluded_freqs(data),
        "estimator": _estimator(spectrum),
        "amount": _amount(spectrum),
        "baseline": _baseline(spectrum),
        "average": _average(settings) if is_averaged else "",
        "software": f"The analysis used mne-ncsde {versions.strip()}.",
    }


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


def _exclusions(settings: Settings) -> str:
    parts = []
    for status, reason, count in settings.left_out or ():
        why = {"filtered": "outside the selection", "unusable": "unusable"}.get(status)
        if status == "excluded" and not reason.endswith("by the analyst."):
            why = reason
        count_text = counted(count, "recording")
        parts.append(f"{count_text} ({why})" if why else count_text)
    return f"We excluded {joined_by_and(parts)}." if parts else ""


def _times(settings: Settings) -> str:
    if {"tmin", "tmax"} & settings.differing.keys():
        tmin = tmax = None  # The sentence on differences gives them.
    else:
        tmin, tmax = settings.options.tmin, settings.options.tmax
    start = "the start" if tmin is None else f"{tmin:g} s"
    end = "the end" if tmax is None else f"{tmax:g} s"
    events = ", ".join(settings.differing.get("event") or [settings.event or ""])
    if events and "tmax" in settings.differing:
        return f"Trials were taken at each event ({events})."
    if events and tmax is None:
        return f"Each event ({events}) was analysed from {start} to its end."
    if events:
        return (
            f"Trials from {start} to {end} after each event ({events}) were analysed."
        )
    if tmin is None and tmax is None:
        return ""
    return f"Data from {start} to {end} were analysed."


def _usual_cleaning(settings: Settings) -> str | None:
    """Return most recordings' ``artifacts``, which files before 0.5 may not state."""
    is_unknown = "artifacts" in settings.differing and not settings.artifact_counts
    return None if is_unknown else settings.options.artifacts


def _rejection(settings: Settings) -> str:
    options = settings.options
    rules = []
    if options.reject_by_annotation:
        rules.append("spans annotated as bad")
    if "reject" not in settings.differing:
        rules += _thresholds(options.reject, "above", ["spikes", "noisy channels"])
    if "flat" not in settings.differing:
        rules += _thresholds(options.flat, "below", ["flat data"])
    rules += _AUTOMATIC.get(str(_usual_cleaning(settings)), [])
    return f"Automatic rules rejected {joined_by_and(rules)}." if rules else ""


def _thresholds(setting: Any, side: str, automatic: list[str]) -> list[str]:
    if setting == "auto":
        return automatic
    rules = []
    for kind, limit in (setting or {}).items():
        size = f"{1e6 * limit:g} µV" if kind in ("eeg", "eog") else f"{limit:g}"
        rules.append(f"data with a peak-to-peak {kind.upper()} amplitude {side} {size}")
    return rules


def _ocular_correction(settings: Settings) -> str:
    cleaning = _usual_cleaning(settings)
    if cleaning == "keep":
        return "Ocular and muscle artifacts were not removed by this analysis."
    if cleaning != "correct" or str(settings.version).startswith("0.3"):
        return ""
    return (
        "Blinks and eye movements were detected automatically, and subtracted by a "
        "multichannel Wiener filter (Somers, Francart and Bertrand, 2018)."
    )


def _muscle_correction(data: Periodogram) -> str:
    if _usual_cleaning(data.settings) != "correct":
        return ""
    kinds = "muscle"
    if str(data.settings.version).startswith("0.3"):
        kinds = "ocular and muscle"
    count = "" if data.sources is None else f" ({sources_text(data.sources.kinds)})"
    return (
        "Sources were separated by joint diagonalisation of the cross-spectra (Pham, "
        f"2001) and classified by their topographies and spectra{count}, and {kinds} "
        "activity was subtracted."
    )


def _other_cleaning(settings: Settings) -> str:
    parts = [
        f"{_TREATMENTS[other]} in {count}"
        for other, count in (settings.artifact_counts or {}).items()
        if other != settings.options.artifacts
    ]
    if not parts:
        return ""
    return (
        f"Ocular and muscle artifacts were instead {joined_by_and(parts)} of the "
        f"{settings.n_recordings} recordings."
    )


def _projectors(settings: Settings) -> str:
    are_applied = settings.options.proj and "proj" not in settings.differing
    return "The recording's projectors were applied." if are_applied else ""


def _reference(data: Periodogram) -> str:
    settings, reference = data.settings, data.reference
    if "reference" in settings.differing:
        return ""
    if reference == "csd":
        return (
            "The data were transformed to current source density (spherical splines)."
        )
    if reference == "average":
        return "The data were re-referenced to the average of the good channels."
    if reference is not None:
        return f"The data were re-referenced to {joined_by_and(reference)}."
    earlier = earlier_reference(data.picked_info, settings.options.proj)
    if earlier == "csd":
        return "The data had been transformed to current source density beforehand."
    if earlier == "average":
        return "An average reference was applied as a projector."
    if earlier == "custom":
        return "The data had been re-referenced beforehand."
    if not {"eeg", "seeg", "ecog", "dbs"} & set(data.picked_info.get_channel_types()):
        return ""
    stated = f" ({settings.recorded_reference})" if settings.recorded_reference else ""
    return f"The reference was as recorded{stated}."


def _online_reference(settings: Settings) -> str:
    if not settings.recovered_reference:
        return ""
    return (
        f"An all-zero channel ({settings.recovered_reference}) was taken as the online "
        "reference, and was recovered by re-referencing."
    )


def _differences(settings: Settings) -> str:
    parts = [
        f"{name} ({'; '.join(values)})"
        for name, values in settings.differing.items()
        if name not in ("event", "typical_segment")
        and (name != "artifacts" or not settings.artifact_counts)
    ]
    if not parts:
        return ""
    return f"The recordings differed in the setting {joined_by_and(parts)}."


def _lost_channels(data: Periodogram) -> str:
    if not data.dropped:
        return ""
    groups = names_by_reason(data.dropped).items()
    listed = "; ".join(f"{list_names(names)}: {why}" for why, names in groups)
    count = f"{len(data.dropped)} of {data.picked_info['nchan']}"
    return f"The analysis excluded {count} channels ({listed})."


def _lost_in_recordings(settings: Settings) -> str:
    if not (settings.pooled and settings.pooled.n_channels_lost):
        return ""
    lost = counted(settings.pooled.n_channels_lost, "channel")
    return f"Individual recordings lost {lost} in total."


def _excluded_freqs(data: Periodogram) -> str:
    causes = {"mains": "line noise", "notch": "a notch filter", "user": "by choice"}
    ranges = [
        f"{low:.3g}-{high:.3g} Hz ({causes.get(why, why)})"
        for low, high, why in data.excluded_freqs
    ]
    return f"The fit ignored {joined_by_and(ranges)}." if ranges else ""


def _estimator(spectrum: CollectiveSpectrum) -> str:
    variant = "" if spectrum.original else ", extended with data-driven smoothing"
    low, high = spectrum.freqs[[0, -1]]
    return (
        f"Power spectral densities from {low:.3g} to {high:.4g} Hz were estimated for "
        "all channels together by nonparametric collective spectral density estimation "
        f"({_CITATION}){variant}."
    )


def _amount(spectrum: CollectiveSpectrum) -> str:
    settings = spectrum.periodogram.settings
    seconds = np.median(spectrum.seconds_used) / settings.n_recordings
    amount = f"{duration_text(round(seconds, 1))} of data"
    if settings.n_recordings > 1:
        noun = "sets of trials" if settings.event else "recordings"
        amount = f"an average of {amount} in each of {settings.n_recordings} {noun}"
    if lengths := settings.differing.get("typical_segment"):
        amount += f", in segments of {' to '.join(lengths)} s"
    elif settings.typical_segment:
        amount += f", in segments of about {number_text(settings.typical_segment, 2)} s"
    return f"The fit used {counted(len(spectrum.ch_names), 'channel')} and {amount}."


def _baseline(spectrum: CollectiveSpectrum) -> str:
    baseline = spectrum.periodogram.settings.baseline
    if not (spectrum.over_baseline and baseline):
        return ""
    start, end = baseline
    return (
        f"Power was expressed in dB relative to a baseline from {start:g} to {end:g} s."
    )


def _average(settings: Settings) -> str:
    if (pooled := settings.pooled) is None:
        return ""
    if pooled.n_people == pooled.n_recordings:
        return "The log spectra were averaged over the recordings."
    return (
        "The log spectra were averaged within each participant, and then over "
        f"{counted(pooled.n_people, 'participant')}."
    )
