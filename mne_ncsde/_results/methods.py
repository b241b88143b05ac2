"""The methods paragraph, written from the settings that a result holds."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .. import __version__
from .._validation import list_names, names_by_reason
from .display import reference_text

if TYPE_CHECKING:
    from .clusters import ChannelClusters
    from .periodogram import Periodogram
    from .spectrum import CollectiveSpectrum

_CITATION = "Maadooliat, Sun and Chen, 2018, Statistics in Medicine 37, 4789-4806"
_FEATURES = {
    "power": "their log-spectra",
    "shape": "their log-spectra, less each channel's mean level",
    "rhythm": "what their log-spectra hold above each channel's aperiodic background",
}


def spectrum_sentences(spectrum: "CollectiveSpectrum") -> list[str]:
    """Describe the data, what was left out, and the fit."""
    data, freqs = spectrum.periodogram, spectrum.freqs
    n_people = data.settings.get("n_recordings")
    seconds = np.median(data.seconds_used) / (n_people or 1)
    method = (
        "the published algorithm of"
        if spectrum.original
        else "an extension, with smoothing learned from the data, of"
    )
    return [
        *(_cleaning_rules(data.settings) if data.settings else []),
        *_losses(data),
        f"Power spectra from {freqs[0]:.3g} to {freqs[-1]:.4g} Hz were estimated for "
        f"{len(data.ch_names)} channels together, from {seconds:.3g} s of data"
        + (f" in each of {n_people} recordings on average" if n_people else "")
        + _segments(data.settings)
        + f", by {method} nonparametric collective spectral density estimation "
        f"({_CITATION}).",
        *(["The log-spectra were averaged over the recordings."] if n_people else []),
        f"The software was mne-ncsde {data.settings.get('version', '0.1.0')} with "
        f"MNE-Python{_prefixed(' ', data.settings.get('mne_version'))}.",
    ]


def cluster_sentences(clusters: "ChannelClusters") -> list[str]:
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
    spectrum: "CollectiveSpectrum", more: dict[str, Any]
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


def _cleaning_rules(settings: dict[str, Any]) -> list[str]:
    rules = ["spans annotated as bad"] * bool(settings["reject_by_annotation"])
    automatic = {"reject": "spikes and noisy channels", "flat": "flat data"}
    for name, side in ("reject", "above"), ("flat", "below"):
        if settings[name] == "auto":
            rules.append(automatic[name])
        for kind, limit in (
            settings[name].items() if isinstance(settings[name], dict) else ()
        ):
            rules.append(f"data with a peak-to-peak {kind} amplitude {side} {limit:g}")
    if settings["artifacts"] == "reject":
        rules.append("blinks, eye movements, muscle bursts and uncorrelated channels")
    sentences = [f"Automatic rules left out {'; '.join(rules)}."] * bool(rules)
    if settings["tmin"] is not None or settings["tmax"] is not None:
        end = "the end" if settings["tmax"] is None else f"{settings['tmax']:g} s"
        start = "the start" if settings["tmin"] is None else f"{settings['tmin']:g} s"
        sentences.insert(0, f"Data from {start} to {end} were analysed.")
    if settings["artifacts"] == "keep":
        sentences.append("Blinks and muscle were not removed by this analysis.")
    if settings["proj"]:
        sentences.append("The recording's projectors were applied.")
    return [*sentences, f"The reference was {_reference(settings['reference'])}."]


def _reference(reference: Any) -> str:
    if reference == "average":
        return "the average of the good channels"
    if reference == "csd":
        return "removed by a current source density transform (spherical splines)"
    return reference_text(reference)


def _losses(data: "Periodogram") -> list[str]:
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


def _segments(settings: dict[str, Any]) -> str:
    seconds = settings.get("typical_segment")
    return f" in segments of about {seconds:.2g} s" if seconds else ""


def _prefixed(prefix: str, text: str | None) -> str:
    return prefix + text if text else ""
