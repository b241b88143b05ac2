"""Cluster maps of consecutive stretches of one recording."""

from typing import Any

import numpy as np

from .._logging import logger, verbose
from .._results.channel_clusters import ChannelClusters
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._validation import check_integer
from .cluster import find_clusters, spatial_strength
from .compare_maps import compare_clusters


@verbose
def cluster_over_time(
    spectra: CollectiveEpochsSpectrum,
    n_maps: int = 5,
    n_clusters: int | str = "auto",
    *,
    by: str = "power",
    spatial: bool | float = False,
    verbose: bool | str | int | None = None,
) -> dict[tuple[float, float], ChannelClusters]:
    """Cluster consecutive stretches, with labels that match the whole recording's.

    Each map comes from a fit of its own stretch alone. :func:`viz.plot_cluster_maps`
    draws them in a row, and :func:`compare_clusters` tests any two.

    .. versionadded:: 0.2

    Parameters
    ----------
    spectra : CollectiveEpochsSpectrum
        Epochs or windows, in order of time.
    n_maps : int
        The number of stretches, which hold equally many epochs.
    n_clusters : int | "auto"
        The number of clusters. ``"auto"`` chooses it once, on the whole recording.
    %(by)s
    %(spatial)s
    %(verbose)s

    Returns
    -------
    maps : dict
        From each stretch's start and end in seconds to its clusters.

    See Also
    --------
    fit_ncsde_epochs : Make the spectra that this takes.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", rng=0)
    >>> spectra = ncsde.fit_ncsde_epochs(raw, duration=2, verbose=False)
    >>> list(ncsde.cluster_over_time(spectra, 2, verbose=False))
    [(0.0, 30.0), (30.0, 60.0)]
    """
    if not isinstance(spectra, CollectiveEpochsSpectrum):
        raise TypeError(
            f"spectra must come from fit_ncsde_epochs; got {type(spectra).__name__}."
        )
    check_integer("n_maps", n_maps, 1, len(spectra), note=", the number of epochs")
    strength = spatial_strength(spatial)
    whole = find_clusters(spectra.average(), n_clusters, by, strength)
    maps = {}
    for index in np.array_split(np.arange(len(spectra)), n_maps):
        part = spectra[index]
        clusters = find_clusters(part.average(), whole.n_clusters, by, strength)
        times = part.onsets.min(), part.onsets.max() + part.duration
        start, end = (round(float(time), 6) for time in times)
        maps[start, end] = matched_to(whole, clusters)
    logger.info(f"Made {n_maps} maps of {whole.n_clusters} clusters")
    return maps


def matched_to(fixed: ChannelClusters, moving: Any) -> ChannelClusters:
    """Renumber a map, so that its clusters have their partners' colours."""
    matching = compare_clusters(fixed, moving, verbose="warning").matching
    return moving.reorder(sorted(matching, key=matching.__getitem__))
