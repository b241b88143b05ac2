"""The views that only the app has, and the script that repeats the analysis."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .. import ChannelClusters, compute_periodogram, simulation, viz
from .._measure.options import split_options
from .._units import unit_of
from .inputs import Data, call_code

TRUTH, WELCH = "Truth", "Welch"
REFERENCES = {
    WELCH: "Welch's method, with segments of 2 s",
    TRUTH: "The true spectra",
    "Ps": "Periodograms, unsmoothed (the paper's Ps)",
    "S.Ps": "Periodograms, each smoothed by splines (S.Ps)",
    "tSVD.Ps": "Those, cut to a few shared curves (tSVD.Ps)",
    "NSDE": "A Whittle fit of each channel alone (NSDE)",
    "tSVD.NSDE": "Those, cut to a few shared curves (tSVD.NSDE)",
}


def plot_beside(
    data: Data, clusters: ChannelClusters, rival: str, options: dict[str, Any]
) -> Figure:
    """Draw the fit beside the truth or a competitor, with errors if they are known."""
    spectrum = clusters.spectrum
    unit = unit_of(spectrum.ch_type)
    sides = {"NCSDE": (spectrum.freqs, spectrum.get_data())}
    sides[rival] = _rival_spectra(data, clusters, rival, options)
    figure, axes = plt.subplots(1, 2, figsize=(8, 4), sharey=True, layout="constrained")
    colors = np.array(viz.cluster_colors(clusters.n_clusters))[clusters.labels]
    for ax, (title, (freqs, psd)) in zip(axes, sides.items()):
        ax.set_prop_cycle(color=colors)
        ax.semilogy(freqs, unit.shown_scale * psd.T, lw=0.6)
        if (truth := _truth(data, clusters, freqs)) is not None and title != TRUTH:
            title += (
                f", {np.sqrt(np.mean((10 * np.log10(psd / truth)) ** 2)):.2f} dB off"
            )
        ax.set(title=title, xlabel="Frequency (Hz)", xlim=spectrum.freqs[[0, -1]])
    axes[0].set_ylabel(f"Power spectral density ({unit.shown_power}/Hz)")
    return figure


def plot_sources(clusters: ChannelClusters) -> Figure:
    """Draw the rhythms, and the sources that were subtracted."""
    if clusters.spectrum.sources is None:
        raise ValueError(
            "Sources are shown when eyes and muscle are subtracted, with "
            "artifacts='correct'. That needs 10 channels and 20 s of scalp EEG or MEG."
        )
    return clusters.spectrum.sources.plot(show=False)


def _truth(
    data: Data, clusters: ChannelClusters, freqs: np.ndarray
) -> np.ndarray | None:
    """Return the kept channels' true spectra, which a new reference would change."""
    if data.truth is None or clusters.spectrum.reference is not None:
        return None
    return data.truth(freqs)[
        [data.inst.ch_names.index(name) for name in clusters.ch_names]
    ]


def _rival_spectra(
    data: Data, clusters: ChannelClusters, rival: str, options: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    spectrum = clusters.spectrum
    if rival == WELCH:
        welch = compute_periodogram(data.inst, **_welch_options(options, clusters))
        return welch.freqs, welch.get_data()
    if rival != TRUTH:
        rivals = simulation.fit_competitors(spectrum.periodogram, spectrum.n_components)
        return spectrum.freqs, np.exp(rivals[rival].log_psd)
    if (truth := _truth(data, clusters, spectrum.freqs)) is None:
        raise ValueError("The truth is known only for simulated data, as recorded.")
    return spectrum.freqs, truth


def _welch_options(
    options: dict[str, Any], clusters: ChannelClusters
) -> dict[str, Any]:
    """Return the options that give Welch's estimate from the same clean data."""
    welch = {"picks": clusters.ch_names, "segment_duration": 2, "taper": "hann"}
    return split_options(options)[0] | welch


def script(
    data: Data,
    fit: dict[str, Any],
    cluster: dict[str, Any],
    topomap: dict[str, Any],
) -> str:
    """Return a program that repeats the analysis."""
    return f"""\
import matplotlib.pyplot as plt
import mne

import mne_ncsde as ncsde

{data.lines}
spectrum = {call_code("ncsde.fit_ncsde", "inst", fit)}
clusters = {call_code("ncsde.cluster_channels", "spectrum", cluster)}
{call_code("clusters.plot", "", topomap | {"show": False})}
clusters.plot_scores(show=False)
parameters = spectrum.parameterize()
# With 15 s or more, and the adaptive method:
# ncsde.cluster_stability(clusters, rng=0).plot()
plt.show()
"""
