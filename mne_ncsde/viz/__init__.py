"""Figures of the results. A cluster has the same colour in all of them."""

from ._panels import plot_comparison, plot_components, plot_summary
from ._spectra import plot_channel, plot_cluster_spectra, plot_spectra
from ._structure import plot_dendrogram, plot_elbow, plot_scores, plot_stability
from ._style import cluster_colors
from ._topomap import plot_cluster_topomap

__all__ = [
    "cluster_colors",
    "plot_channel",
    "plot_cluster_spectra",
    "plot_cluster_topomap",
    "plot_comparison",
    "plot_components",
    "plot_dendrogram",
    "plot_elbow",
    "plot_scores",
    "plot_spectra",
    "plot_stability",
    "plot_summary",
]
