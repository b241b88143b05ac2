"""Collective spectral density estimation and channel clustering for MNE-Python."""

from importlib.metadata import version

from . import datasets, metrics, simulation, viz
from ._estimator import NCSDE
from ._model.fit import OriginalFit
from ._recording.reading import read_recording
from ._results.clusters import ChannelClusters, cluster_channels
from ._results.comparison import ClusterComparison, compare_clusters
from ._results.files import read_ncsde
from ._results.fitting import fit_ncsde
from ._results.group import GroupSpectra, fit_ncsde_group
from ._results.periodogram import (
    ChannelSelection,
    Periodogram,
    compute_periodogram,
    select_good_channels,
)
from ._results.spectrum import CollectiveSpectrum
from ._results.stability import ClusterStability, cluster_stability

__version__ = version("mne-ncsde")
__all__ = [
    "NCSDE",
    "ChannelClusters",
    "ChannelSelection",
    "ClusterComparison",
    "ClusterStability",
    "CollectiveSpectrum",
    "GroupSpectra",
    "OriginalFit",
    "Periodogram",
    "cluster_channels",
    "cluster_stability",
    "compare_clusters",
    "compute_periodogram",
    "datasets",
    "fit_ncsde",
    "fit_ncsde_group",
    "metrics",
    "read_ncsde",
    "read_recording",
    "select_good_channels",
    "simulation",
    "viz",
]
