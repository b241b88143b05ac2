"""The methods paragraph, written from the settings that a result holds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._version import __version__
from .._wording import counted, list_names, names_by_reason, people, reference_text

if TYPE_CHECKING:
    from .._interfaces import ClustersLike, PeriodogramLike, SpectrumLike


_CITATION = "Maadooliat, Sun and Chen, 2018, Statistics in Medicine 37, 4789-4806"
_FEATURES = {
    "power": "their log-spectra",
    "shape": "their log-spectra, less each channel's mean level",
    "rhythm": "what their log-spectra hold above each channel's aperiodic background",
}


def spectrum_sentences(spectrum: SpectrumLike) -> list[str]:
    """Describe the data, what was left out, and the fit."""
    settings = spectrum.periodogram.settings
    sentences = _preparation(settings) if settings else []
    is_mixed = "artifacts" in settings.get("differing", {})
    if settings.get("artifacts") == "correct" and not is_mixed:
        sentences.append(_correction(spectrum.periodogram))
    sentences += _losses(spectrum.periodogram)
    sentences.append(_estimation(spectrum))
    if n_recordings := settings.get("n_recordings"):
        sentences.append(
            _averaging(n_recordings, settings.get("n_people", n_recordings))
        )
    return [*sentences, _software(settings)]


def cluster_sentences(clusters: ClustersLike) -> list[str]:
    """Describe the spectra, and then how they were clustered."""
    *before, software = spectrum_sentences(clusters.spectrum)
    if clusters.applied:
        taken = f"{clusters.n_clusters} clusters that had been found in other data"
        return [*before, f"Channels were grouped into {taken}.", software]
    steps = f"Channels were clustered on {_FEATURES[clusters.by]}"
    if clusters.spatial:
        steps += f", averaged with similar neighbours (strength {clusters.spatial:g})"
    if clusters.group is not None:
        steps += ", with each person's features standardised and set side by side"
    steps += ", by Ward's method"
    steps += "." if clusters.spectrum.original else " followed by k-means."
    chosen = {True: "chosen from the data", False: "set by the analyst", None: "used"}
    count = (
        f"The number of clusters {chosen[clusters._auto]} was {clusters.n_clusters}."
    )
    return [*before, steps, count, software]


def settings_facts(
    spectrum: SpectrumLike, more: dict[str, Any]
) -> list[tuple[str, str]]:
    """List every setting of a fit, and the versions that made it."""
    settings: dict[str, Any] = spectrum.periodogram.settings | more
    settings["method"] = spectrum.method
    used = settings.pop("version", "0.1.0"), settings.pop("mne_version", "not recorded")
    for name in "typical_segment", "n_channels_lost":
        settings.pop(name, None)
    for name, values in settings.pop("differing", {}).items():
        settings[name] = "; ".join(values)
    facts = [(name, str(value)) for name, value in settings.items()]
    return [*facts, ("mne-ncsde", used[0]), ("MNE-Python", used[1])]


def versions() -> dict[str, str]:
    """Return the versions that a new result records among its settings."""
    return {"version": __version__, "mne_version": mne.__version__}


def _preparation(settings: dict[str, Any]) -> list[str]:
    """State the settings that all recordings share, and then those that differ."""
    differing = settings.get("differing", {})
    shared = {name: None if name in differing else v for name, v in settings.items()}
    sentences = _times(shared, differing.get("event") or [settings.get("event")])
    if rules := _cleaning_rules(shared):
        sentences.append(f"Automatic rules left out {'; '.join(rules)}.")
    if shared["artifacts"] == "keep":
        sentences.append("Blinks and muscle were not removed by this analysis.")
    if shared["proj"]:
        sentences.append("The recording's projectors were applied.")
    if "reference" not in differing:
        sentences.append(f"The reference was {_reference(settings['reference'])}.")
    return sentences + [
        f"The recordings differed in the setting {name} ({'; '.join(values)})."
        for name, values in differing.items()
        if name != "event"
    ]


def _times(settings: dict[str, Any], events: list[Any]) -> list[str]:
    if settings["tmin"] is None and settings["tmax"] is None:
        return []
    start = "the start" if settings["tmin"] is None else f"{settings['tmin']:g} s"
    end = "the end" if settings["tmax"] is None else f"{settings['tmax']:g} s"
    after = f" after each event ({', '.join(map(str, events))})" if any(events) else ""
    sentences = [f"Data from {start} to {end}{after} were analysed."]
    if settings.get("over_baseline"):
        interval = "{:g} to {:g} s".format(*settings["baseline"])
        sentences.append(f"Power was expressed in dB over that from {interval}.")
    return sentences


def _averaging(n_recordings: int, n_people: int) -> str:
    if n_people == n_recordings:
        return "The log-spectra were averaged over the recordings."
    return (
        "The log-spectra were averaged within each person, and then over "
        f"{people(n_people)}."
    )


def _correction(data: PeriodogramLike) -> str:
    found = data._separation
    count = "" if found is None else f" ({found.unmixing.removed})"
    return (
        "Sources were separated by joint diagonalisation of the cross-spectra (Pham, "
        "2001), and eye and muscle activity was subtracted from those that automatic "
        f"rules marked by their maps and spectra{count}."
    )


def _cleaning_rules(settings: dict[str, Any]) -> list[str]:
    rules = []
    if settings["reject_by_annotation"]:
        rules.append("spans annotated as bad")
    rules += _thresholds(settings["reject"], "above", "spikes and noisy channels")
    rules += _thresholds(settings["flat"], "below", "flat data")
    if settings["artifacts"] == "reject":
        rules.append("blinks, eye movements, muscle bursts and uncorrelated channels")
    if settings["artifacts"] == "correct":
        rules.append("uncorrelated channels, and muscle bursts that were not corrected")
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


def _losses(data: PeriodogramLike) -> list[str]:
    sentences = []
    if data.dropped:
        groups = names_by_reason(data.dropped).items()
        listed = "; ".join(f"{list_names(names)}: {why}" for why, names in groups)
        lost = f"{len(data.dropped)} of {data.picked_info['nchan']}"
        sentences.append(f"Left out were {lost} channels ({listed}).")
    if n_lost := data.settings.get("n_channels_lost"):
        sentences.append(f"Single recordings lost {counted(n_lost, 'channel')} in all.")
    if data.excluded_freqs:
        ranges = [f"{a:.3g}-{b:.3g} Hz ({why})" for a, b, why in data.excluded_freqs]
        sentences.append(f"The fit ignored {', '.join(ranges)}.")
    return sentences


def _estimation(spectrum: SpectrumLike) -> str:
    data, freqs = spectrum.periodogram, spectrum.freqs
    n_people = data.settings.get("n_recordings")
    seconds = np.median(data.seconds_used) / (n_people or 1)
    amount = f"{seconds:.3g} s of data"
    if n_people:
        amount += f" in each of {n_people} recordings on average"
    if segment := data.settings.get("typical_segment"):
        amount += f" in segments of about {segment:.2g} s"
    variant = "an extension, with smoothing learned from the data, of"
    if spectrum.original:
        variant = "the published algorithm of"
    return (
        f"Power spectra from {freqs[0]:.3g} to {freqs[-1]:.4g} Hz were estimated for "
        f"{len(data.ch_names)} channels together, from {amount}, by {variant} "
        f"nonparametric collective spectral density estimation ({_CITATION})."
    )


def _software(settings: dict[str, Any]) -> str:
    ours = settings.get("version", "0.1.0")  # which recorded no versions
    theirs = f"MNE-Python {settings.get('mne_version', '')}".strip()
    return f"The software was mne-ncsde {ours} with {theirs}."
