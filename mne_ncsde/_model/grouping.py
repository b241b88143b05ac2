"""Clusters of fitted log-spectra, as each method defines them."""

from typing import NamedTuple

import numpy as np

from .._validation import check_integer, check_option, is_auto
from . import clustering
from .fit import OriginalFit


class Grouping(NamedTuple):
    """Labels, with the tree and the sums of squares that they came from."""

    labels: np.ndarray
    linkage: np.ndarray
    wss: np.ndarray


def check_request(n_clusters: int | str, by: str, n_series: int) -> None:
    """Refuse a clustering that cannot be done."""
    check_option("by", by, ("power", "shape"))
    clustering.check_n_series(n_series)
    if not is_auto(n_clusters):
        note = " (the number of series), or 'auto'"
        check_integer("n_clusters", n_clusters, 1, n_series, note=note)


def features(log_psd: np.ndarray, by: str) -> np.ndarray:
    """Return the curves between which distances are taken."""
    return log_psd - log_psd.mean(1, keepdims=True) if by == "shape" else log_psd


def group_spectra(
    log_psd: np.ndarray,
    n_clusters: int | str,
    by: str,
    original: OriginalFit | None = None,
) -> Grouping:
    """Cluster log-spectra, given at the usable frequencies alone."""
    check_request(n_clusters, by, len(log_psd))
    curves = features(log_psd, by)
    if original is not None and by == "power":
        coordinates = original.scores
        tree, wss = clustering.ward_tree(coordinates), original.wss
    else:
        coordinates = clustering.principal_coordinates(curves)
        tree = clustering.ward_tree(coordinates)
        wss = clustering.within_sums(tree)

    if not is_auto(n_clusters):
        count = int(n_clusters)
    elif original is None:
        count = clustering.extended_elbow(wss, len(curves))
    else:
        count = clustering.elbow(wss)
    labels = clustering.cut_tree(tree, count)
    if original is None:
        labels = clustering.refine(coordinates, labels)

    # Loudest first; or, where level is ignored, slowest first.
    power = np.exp(curves - curves.max(1, keepdims=True))
    centroid = power @ np.arange(power.shape[1]) / power.sum(1)
    key = centroid if by == "shape" else -log_psd.mean(1)
    return Grouping(clustering.number_by(labels, key), tree, wss)
