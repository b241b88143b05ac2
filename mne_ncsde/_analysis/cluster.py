"""Clustering channels."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._clustering.partition import (
    Partition,
    check_request,
    in_order,
    partition_people,
    partition_spectra,
)
from .._preprocessing.recording.source import Recording
from .._report.effect_text import p_text
from .._report.interpretation import band_differences
from .._results.channel_clusters import ChannelClusters, make_clusters, suspicions
from .._results.collective_spectrum import CollectiveSpectrum, channel_spectra
from .._results.group_spectra import GroupSpectra, group_if_dict, spectra_by_person
from .._results.periodogram import Periodogram
from .._results.pooling import group_table
from .._results.spectra_base import Spectra
from .._stats.topography import ALPHA
from .._utils.logging import logger, verbose, warn
from .._utils.threads import single_blas_thread
from .._utils.validation import check_number, is_auto
from .fit import check_fit_keywords, fit_ncsde

_VISIBLE = 1.0  # dB, about the width of a line in the figure


@verbose
def cluster_channels(
    spectrum_or_inst: Any,
    n_clusters: int | str = "auto",
    *,
    by: str = "power",
    spatial: bool | float = False,
    pair: Sequence[Any] | None = None,
    verbose: bool | str | int | None = None,
    **kwargs: Any,
) -> Any:
    """Group channels that have similar spectra, or similar changes in their spectra.

    The same spectra always give the same labels, whatever their unit and the order of
    the channels. Any data can be divided into clusters, so use
    :func:`cluster_stability` to check whether they are reproducible.

    Parameters
    ----------
    spectrum_or_inst : CollectiveSpectrum | GroupSpectra | Raw | Epochs | SpectralEffect
        Fitted spectra, or data that :func:`fit_ncsde` should fit first. A group gives
        one map, in which every participant has the same weight. A
        :class:`SpectralEffect` or :class:`SpectralContrast` gives a map of where its
        effect lies.
    n_clusters : int | "auto"
        The number of clusters. ``"auto"`` (default) takes the elbow of the
        within-cluster sum of squares, among 2 to 10 clusters. It gives 1 if the spectra
        differ by no more than their errors, or if a group's participants share no
        significant topography.
    %(by)s
    %(spatial)s
    pair : tuple | None
        For an effect with several levels, the two levels whose difference is mapped:
        the first minus the second. The default, None, is for an effect with a single
        coefficient.

        .. versionadded:: 0.4
    %(verbose)s
    **kwargs
        Any option of :func:`fit_ncsde`, including those that it passes on to
        :func:`compute_periodogram`. They cannot be given with fitted spectra.

    Returns
    -------
    clusters : ChannelClusters | EffectClusters
        The labels, together with the spectra. Its ``suspect`` attribute names clusters
        that seem to come from ocular or muscle artifacts, the reference or a faulty
        electrode.

    See Also
    --------
    cluster_stability : Assess how reproducible a map is.
    compare_clusters : Match and test two maps.

    Notes
    -----
    1. Each channel's log-spectrum is reduced to the features that ``by`` selects. For
       an effect, the features are the three leading components of its spectrum.
    2. With ``spatial``, the features are averaged with those of neighbouring channels.
       For a group, the participants' features are standardised and concatenated
       instead.
    3. The channels are clustered hierarchically by Ward's method, and k-means then
       moves channels to a nearer cluster.

    With ``n_clusters="auto"``, an effect that is not significant, or does not clearly
    differ between channels, gives a single cluster. Otherwise, the channels without an
    effect form one cluster.

    References
    ----------
    %(cite_ncsde)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw(n_regions=2, rng=0)
    >>> clusters = ncsde.cluster_channels(raw, by="rhythm", verbose=False)
    >>> sorted(clusters.descriptions)
    ['...posterior, alpha ... Hz', 'frontal..., theta ... Hz']
    """
    check_fit_keywords(kwargs, cluster_channels)
    strength = spatial_strength(spatial)
    if hasattr(spectrum_or_inst, "cluster_p_values"):
        from .cluster_effect import cluster_effect  # other maps need not load it

        if by != "power" or kwargs:
            raise TypeError(
                "An effect is mapped as it was tested. Choose its measure and other "
                "options in regress_spectra."
            )
        return cluster_effect(spectrum_or_inst, n_clusters, strength, pair)
    if pair is not None:
        raise TypeError("pair applies only to a result of regress_spectra. Omit it.")
    fitted = as_fitted(spectrum_or_inst, [n_clusters], by, kwargs)
    clusters = find_clusters(fitted, n_clusters, by, strength)
    _log(clusters)
    warn_if_unsupported(clusters)
    return clusters


@single_blas_thread()
def find_clusters(
    fitted: CollectiveSpectrum | GroupSpectra,
    n_clusters: int | str,
    by: str,
    spatial: float,
) -> ChannelClusters:
    """Cluster one recording's spectra, or a group's."""
    if spatial and _is_of_several_people(fitted):
        logger.info("spatial is not applied to the map of a group.")
        spatial = 0.0
    clusters = _clustered(fitted, n_clusters, by, spatial)
    if not is_auto(n_clusters) or clusters.spectrum.original is not None:
        return clusters
    if clusters._p_value is not None and clusters._p_value > ALPHA:
        logger.info(
            "The participants share no significant topography "
            f"({p_text(clusters._p_value)})."
        )
        return replace(_clustered(fitted, 1, by, spatial), _auto=True)
    # Smoothing creates an elbow of its own, at clusters whose spectra are
    # indistinguishable.
    while any(abs(gap) < _VISIBLE for _, gap in band_differences(clusters).values()):
        fewer = _clustered(fitted, clusters.n_clusters - 1, by, spatial)
        clusters = replace(fewer, _auto=True)
    return clusters


def _is_of_several_people(fitted: CollectiveSpectrum | GroupSpectra) -> bool:
    if isinstance(fitted, GroupSpectra):
        return True
    pooled = fitted.periodogram.settings.pooled
    return pooled is not None and pooled.n_people > 1


def _clustered(
    fitted: CollectiveSpectrum | GroupSpectra,
    n_clusters: int | str,
    by: str,
    spatial: float,
) -> ChannelClusters:
    if isinstance(fitted, GroupSpectra):
        group = fitted
        spectrum = group.average()
        partition = _partition_group(group, spectrum, n_clusters, by)
    else:
        group = None
        spectrum = fitted
        channels = channel_spectra(spectrum)
        features = channels.features(by, spatial)
        partition = partition_spectra(
            channels.log_psd, channels.log_std, n_clusters, features, fitted.original
        )
    return make_clusters(spectrum, partition, by, spatial, group, is_auto(n_clusters))


def spatial_strength(spatial: Any) -> float:
    """Return 0 for False, 1 for True, or the number given."""
    if isinstance(spatial, bool | np.bool_):
        return float(spatial)
    return check_number("spatial", spatial, 0, 10, note=", True or False")


def as_fitted(
    given: Any, counts: Sequence[int | str], by: str, fit_options: dict[str, Any]
) -> CollectiveSpectrum | GroupSpectra:
    """Return fitted spectra. Before a new fit, check the requested clusterings."""
    given = group_if_dict(given)
    if isinstance(given, CollectiveSpectrum | GroupSpectra):
        if fit_options:
            raise TypeError(
                f"The spectra are already fitted, so {', '.join(fit_options)} cannot "
                "apply. Pass such options to fit_ncsde."
            )
        return given
    if isinstance(given, Spectra):
        raise TypeError(
            "Single epochs cannot be clustered as they are. Pass their average(), or "
            "use cluster_over_time."
        )
    if isinstance(given, Recording | Periodogram):
        for count in counts:
            check_request(count, by, len(given.ch_names))
    return fit_ncsde(given, **fit_options)


def _partition_group(
    group: GroupSpectra,
    average: CollectiveSpectrum,
    n_clusters: int | str,
    by: str,
) -> Partition:
    check_request(n_clusters, by, len(average.ch_names))
    contrasts = [
        spectra.features(by, 0).contrast(spectra.log_psd, spectra.log_std)
        for spectra in map(channel_spectra, group.values())
    ]
    table = group_table(list(spectra_by_person(group).values()), by)
    chosen = partition_people(table, n_clusters, float(np.median(contrasts)))
    mean = channel_spectra(average)
    labels = in_order(chosen.labels, mean.log_psd, mean.features(by, 0))
    return chosen._replace(labels=labels)


def warn_if_unsupported(clusters: ChannelClusters) -> None:
    """Warn of a map from too little data, or of a group without a shared topography."""
    if not clusters._caution:
        return
    if clusters.group is None:
        remedy = "Use 15 s or more, and check the map with cluster_stability."
    else:
        remedy = "Do not interpret it without more participants."
    warn(f"{clusters._caution} {remedy}")


def _log(clusters: ChannelClusters) -> None:
    if clusters.n_clusters == 1:
        logger.info("One cluster holds all channels, so there is no map to interpret.")
    elif logger.isEnabledFor(logging.INFO):
        logger.info(f"Found {clusters.n_clusters} clusters")
        sizes = np.bincount(clusters.labels)
        for name, size, text in zip(clusters.names, sizes, clusters.descriptions):
            logger.info(f"    {name} ({size}): {text}")
    for sentence in suspicions(clusters):
        logger.warning(sentence)
