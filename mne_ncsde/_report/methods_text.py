"""The methods paragraph, written from the settings that a result holds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._version import __version__
from .._wording import list_names, names_by_reason, reference_text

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
    if settings.get("artifacts") == "correct":
        sentences.append(_correction(spectrum.periodogram))
    sentences += _losses(spectrum.periodogram)
    sentences.append(_estimation(spectrum))
    if settings.get("n_recordings"):
        sentences.append("The log-spectra were averaged over the recordings.")
    return [*sentences, _software(settings)]


def cluster_sentences(clusters: ClustersLike) -> list[str]:
    """Describe the spectra, and then how they were clustered."""
    *before, software = spectrum_sentences(clusters.spectrum)
    steps = f"Channels were clustered on {_FEATURES[clusters.by]}"
    if clusters.spatial:
        steps += f", averaged with similar neighbours (strength {clusters.spatial:g})"
    if clusters.group is not None:
        steps += ", with each recording's features standardised and set side by side"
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
    settings = spectrum.periodogram.settings | {"method": spectrum.method} | more
    used = settings.pop("version", "0.1.0"), settings.pop("mne_version", "not recorded")
    settings.pop("typical_segment", None)
    facts = [(name, str(value)) for name, value in settings.items()]
    return [*facts, ("mne-ncsde", used[0]), ("MNE-Python", used[1])]


def versions() -> dict[str, str]:
    """Return the versions that a new result records among its settings."""
    return {"version": __version__, "mne_version": mne.__version__}


def _preparation(settings: dict[str, Any]) -> list[str]:
    sentences = []
    if settings["tmin"] is not None or settings["tmax"] is not None:
        start = "the start" if settings["tmin"] is None else f"{settings['tmin']:g} s"
        end = "the end" if settings["tmax"] is None else f"{settings['tmax']:g} s"
        sentences.append(f"Data from {start} to {end} were analysed.")
    if rules := _cleaning_rules(settings):
        sentences.append(f"Automatic rules left out {'; '.join(rules)}.")
    if settings["artifacts"] == "keep":
        sentences.append("Blinks and muscle were not removed by this analysis.")
    if settings["proj"]:
        sentences.append("The recording's projectors were applied.")
    return [*sentences, f"The reference was {_reference(settings['reference'])}."]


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
