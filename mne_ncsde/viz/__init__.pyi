from ._contrast import plot_contrast
from ._effect import plot_effect
from ._effect_map import plot_effect_map
from ._epochs import plot_band_power, plot_spectrogram
from ._findings import plot_findings
from ._panels import plot_cluster_maps, plot_comparison, plot_components, plot_summary
from ._parameters import plot_band_topomaps, plot_decomposition, plot_parameter_topomaps
from ._sources import plot_sources
from ._spectra import (
    plot_channel,
    plot_cluster_spectra,
    plot_group_spectra,
    plot_spectra,
)
from ._structure import plot_dendrogram, plot_elbow, plot_scores, plot_stability
from ._style import cluster_colors
from ._topomap import plot_cluster_topomap, plot_confidence, plot_gradient

__all__ = [
    "cluster_colors",
    "plot_band_power",
    "plot_band_topomaps",
    "plot_channel",
    "plot_cluster_maps",
    "plot_cluster_spectra",
    "plot_cluster_topomap",
    "plot_comparison",
    "plot_components",
    "plot_confidence",
    "plot_contrast",
    "plot_decomposition",
    "plot_dendrogram",
    "plot_effect",
    "plot_effect_map",
    "plot_elbow",
    "plot_findings",
    "plot_gradient",
    "plot_group_spectra",
    "plot_parameter_topomaps",
    "plot_quality",
    "plot_scores",
    "plot_sources",
    "plot_spectra",
    "plot_spectrogram",
    "plot_stability",
    "plot_summary",
]

from ._quality import plot_quality
