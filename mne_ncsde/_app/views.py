"""The view of spectra beside a reference, and the script that repeats all views."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .. import ChannelClusters, simulation, viz
from .sources import Data, call_code

TRUTH = "Truth"
COMPETITORS = ("Ps", "S.Ps", "tSVD.Ps", "NSDE", "tSVD.NSDE")


def plot_beside(data: Data, clusters: ChannelClusters, reference: str) -> Figure:
    """Draw the fit beside the truth or a competitor, with errors if they are known."""
    spectrum = clusters.spectrum
    truth = data.truth(spectrum) if data.truth else None
    if reference == TRUTH and truth is not None:
        other = truth
    else:
        rivals = simulation.fit_competitors(spectrum.periodogram, spectrum.n_components)
        other = np.exp(rivals[reference].log_psd)
    figure, axes = plt.subplots(1, 2, figsize=(8, 4), sharey=True, layout="constrained")
    colors = np.array(viz.cluster_colors(clusters.n_clusters))[clusters.labels]
    for ax, title, psd in zip(axes, ("NCSDE", reference), (spectrum.get_data(), other)):
        ax.set_prop_cycle(color=colors)
        ax.semilogy(spectrum.freqs, psd.T, lw=0.6)
        if truth is not None and title != TRUTH:
            title += f", RMS log error {np.sqrt(np.mean(np.log(psd / truth) ** 2)):.3f}"
        ax.set(title=title, xlabel="Frequency (Hz)", xlim=spectrum.freqs[[0, -1]])
    axes[0].set_ylabel(f"Power spectral density ({spectrum.power_unit}/Hz)")
    return figure


def script(
    data: Data,
    fit: dict[str, Any],
    cluster: dict[str, Any],
    topomap: dict[str, Any],
    reference: str,
) -> str:
    """Return a program that draws what the app shows."""
    other = f"reference = {data.truth_code}"
    if reference != TRUTH:
        other = (
            "rivals = ncsde.simulation.fit_competitors(spectrum.periodogram, "
            f"spectrum.n_components)\nreference = np.exp(rivals[{reference!r}].log_psd)"
        )
    return f"""\
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_ncsde as ncsde

{data.lines}
spectrum = {call_code("ncsde.fit_ncsde", "inst", fit)}
clusters = {call_code("ncsde.cluster_channels", "spectrum", cluster)}
{call_code("clusters.plot", "", topomap | {"show": False})}
clusters.plot_scores(show=False)
# With 15 s or more, and the adaptive method:
# {call_code("ncsde.cluster_stability", "spectrum", cluster | {"rng": 0})}.plot()

{other}
colors = np.array(ncsde.viz.cluster_colors(clusters.n_clusters))[clusters.labels]
_, axes = plt.subplots(1, 2, sharey=True)
for ax, psd in zip(axes, (spectrum.get_data(), reference)):
    ax.set_prop_cycle(color=colors)
    ax.semilogy(spectrum.freqs, psd.T, lw=0.6)
plt.show()
"""
