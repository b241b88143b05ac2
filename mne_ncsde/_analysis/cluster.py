"""Clustering channels."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._cleaning.source import Recording
from .._clustering.partition import check_request, partition_spectra
from .._logging import logger
from .._results.clusters import ChannelClusters, plain_names
from .._results.periodogram import Periodogram
from .._results.spectrum import CollectiveSpectrum
from .._spectral.ranges import usable_bins
from .._threads import single_blas_thread
from .fit_recording import fit_ncsde


@mne.verbose
def cluster_channels(
    spectrum_or_inst: CollectiveSpectrum | Recording | Periodogram,
    n_clusters: int | str = "auto",
    *,
    by: str = "power",
    verbose: bool | str | int | None = None,
    **fit_kw: Any,
) -> ChannelClusters:
    """Group channels whose spectra are alike.

    The same spectra always give the same labels, whatever their unit and the order of
    the channels. Any data can be cut into clusters: :func:`cluster_stability` tells
    whether they mean anything.

    Parameters
    ----------
    spectrum_or_inst : CollectiveSpectrum | mne.io.Raw | mne.Epochs | Periodogram
        Fitted spectra, or what :func:`fit_ncsde` should fit first.
    n_clusters : int | "auto"
        The number of clusters. ``"auto"`` takes the elbow of the within-cluster sum of
        squares, among 2 to 10.
    by : "power" | "shape"
        ``"power"`` compares the log-spectra, and numbers the clusters from loudest to
        quietest. ``"shape"`` first removes each channel's overall level, and numbers
        them from slowest to fastest mean frequency.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.
    **fit_kw
        Passed to :func:`fit_ncsde`, unless spectra are given.

    Returns
    -------
    clusters : ChannelClusters
        The labels, with the spectra.
    """
    spectrum = as_spectrum(spectrum_or_inst, [n_clusters], by, fit_kw)
    usable = usable_bins(spectrum.freqs, spectrum.excluded_freqs)
    with single_blas_thread():
        labels, linkage, wss = partition_spectra(
            spectrum.log_psd[:, usable], n_clusters, by, spectrum.original
        )
    logger.info(
        f"Found clusters of {', '.join(map(str, np.bincount(labels)))} channels"
    )
    return ChannelClusters(
        spectrum, labels, plain_names(labels.max() + 1), by, linkage, wss
    )


def as_spectrum(
    given: Any, counts: Sequence[int | str], by: str, fit_kw: dict[str, Any]
) -> CollectiveSpectrum:
    """Fit what is not yet fitted, once the clusterings asked for look possible."""
    if isinstance(given, CollectiveSpectrum):
        if fit_kw:
            raise TypeError(
                f"The spectra are already fitted, so {', '.join(fit_kw)} cannot apply. "
                "Pass such options to fit_ncsde."
            )
        return given
    if isinstance(given, Recording | Periodogram):
        for count in counts:
            check_request(count, by, len(given.ch_names))
    return fit_ncsde(given, **fit_kw)
