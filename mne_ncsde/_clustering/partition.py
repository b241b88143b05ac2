"""Clusters of fitted log-spectra, as each method defines them."""

from typing import NamedTuple

import numpy as np

from .._model.elbow import check_n_series, elbow, ward_tree, within_sums
from .._model.original.quantities import OriginalFit
from .._validation import check_integer, check_option, is_auto
from .count import extended_elbow
from .features import principal_coordinates, spectral_features
from .kmeans import cluster_means, refine
from .ward import cut_tree


class Partition(NamedTuple):
    """Labels, with the tree and the sums of squares that they came from."""

    labels: np.ndarray
    linkage: np.ndarray
    wss: np.ndarray


def check_request(n_clusters: int | str, by: str, n_series: int) -> None:
    """Refuse a clustering that cannot be done."""
    check_option("by", by, ("power", "shape"))
    check_n_series(n_series)
    if not is_auto(n_clusters):
        note = " (the number of series), or 'auto'"
        check_integer("n_clusters", n_clusters, 1, n_series, note=note)


def partition_spectra(
    log_psd: np.ndarray,
    n_clusters: int | str,
    by: str,
    original: OriginalFit | None = None,
) -> Partition:
    """Cluster log-spectra, given at the usable frequencies alone."""
    check_request(n_clusters, by, len(log_psd))
    curves = spectral_features(log_psd, by)
    if original is not None and by == "power":
        coordinates = original.scores
        tree, wss = ward_tree(coordinates), original.wss
    else:
        coordinates = principal_coordinates(curves)
        tree = ward_tree(coordinates)
        wss = within_sums(tree)

    if not is_auto(n_clusters):
        count = int(n_clusters)
    elif original is None:
        count = extended_elbow(wss, len(curves))
    else:
        count = elbow(wss)
    labels = cut_tree(tree, count)
    if original is None:
        labels = refine(coordinates, labels)

    # Loudest first; or, where level is ignored, slowest first.
    power = np.exp(curves - curves.max(1, keepdims=True))
    centroid = power @ np.arange(power.shape[1]) / power.sum(1)
    key = centroid if by == "shape" else -log_psd.mean(1)
    return Partition(_number_by(labels, key), tree, wss)


def _number_by(labels: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Renumber clusters so that their mean ``key`` increases."""
    means = cluster_means(key[:, None], labels)[:, 0]
    return means.argsort().argsort()[labels]
