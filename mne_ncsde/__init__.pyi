from . import datasets, metrics, simulation, viz
from ._analysis.cluster import cluster_channels
from ._analysis.compare_maps import cluster_over_time, compare_clusters
from ._analysis.compare_spectra import compare_spectra
from ._analysis.estimator import NCSDE
from ._analysis.fit import fit_ncsde, fit_ncsde_epochs
from ._analysis.fit_group import fit_ncsde_group
from ._analysis.judge_maps import cluster_stability
from ._analysis.measure import (
    compute_periodogram,
    select_good_channels,
    separate_sources,
)
from ._analysis.regress import regress_spectra
from ._analysis.saved import read_ncsde
from ._io.recordings import read_recording
from ._model.solution import OriginalFit
from ._results.channel_clusters import ChannelClusters
from ._results.collective_spectrum import CollectiveSpectrum
from ._results.effect_clusters import EffectClusters
from ._results.epochs_spectrum import CollectiveEpochsSpectrum
from ._results.group_spectra import GroupSpectra
from ._results.judged_maps import ClusterComparison, ClusterStability
from ._results.periodogram import ChannelSelection, Periodogram
from ._results.spectral_contrast import SpectralContrast
from ._results.spectral_effect import SpectralEffect
from ._results.spectral_parameters import SpectralParameters
from ._results.spectral_sources import SpectralSources

__version__: str
__all__ = [
    "ChannelClusters",
    "ChannelSelection",
    "ClusterComparison",
    "ClusterStability",
    "CollectiveEpochsSpectrum",
    "CollectiveSpectrum",
    "EffectClusters",
    "GroupSpectra",
    "NCSDE",
    "OriginalFit",
    "Periodogram",
    "SpectralContrast",
    "SpectralEffect",
    "SpectralParameters",
    "SpectralSources",
    "cluster_channels",
    "cluster_over_time",
    "cluster_stability",
    "compare_clusters",
    "compare_spectra",
    "compute_periodogram",
    "datasets",
    "fit_ncsde",
    "fit_ncsde_epochs",
    "fit_ncsde_group",
    "metrics",
    "read_ncsde",
    "read_recording",
    "regress_spectra",
    "select_good_channels",
    "separate_sources",
    "simulation",
    "viz",
]
