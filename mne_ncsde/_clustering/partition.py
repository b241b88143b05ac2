"""Clusters of features, as each method defines them."""

from typing import NamedTuple

import numpy as np

from .._model.elbow import check_n_series, elbow, ward_tree, within_sums
from .._model.original.quantities import OriginalFit
from .._validation import check_integer, check_option, is_auto
from .count import automatic_count
from .features import BY, Features, principal_coordinates
from .kmeans import cluster_means, refine
from .people import weighted
from .ward import cut_tree


class Partition(NamedTuple):
    """Labels, with the tree and the sums of squares that they came from."""

    labels: np.ndarray
    linkage: np.ndarray
    wss: np.ndarray


def check_request(n_clusters: int | str, by: str, n_series: int) -> None:
    """Refuse a clustering that cannot be done."""
    check_option("by", by, BY)
    check_n_series(n_series)
    if not is_auto(n_clusters):
        note = " (the number of series), or 'auto'"
        check_integer("n_clusters", n_clusters, 1, n_series, note=note)


def partition_spectra(
    log_psd: np.ndarray,
    log_std: np.ndarray,
    n_clusters: int | str,
    features: Features,
    original: OriginalFit | None = None,
) -> Partition:
    """Cluster log-spectra, given at the usable frequencies alone."""
    check_request(n_clusters, features.by, len(log_psd))
    curves = features.curves(log_psd)
    if original is None:
        found = partition(curves, n_clusters, features.contrast(log_psd, log_std))
    else:
        found = _as_published(curves, n_clusters, features, original)
    return found._replace(labels=in_order(found.labels, log_psd, features))


def partition(curves: np.ndarray, n_clusters: int | str, contrast: float) -> Partition:
    """Cut Ward's tree, and move series to nearer clusters."""
    coordinates = principal_coordinates(curves)
    tree = ward_tree(coordinates)
    wss = within_sums(tree)
    if is_auto(n_clusters):
        n_clusters = automatic_count(wss, len(curves), contrast)
    labels = refine(coordinates, cut_tree(tree, int(n_clusters)))
    return Partition(labels, tree, wss)


def partition_people(
    table: np.ndarray, n_clusters: int | str, contrast: float
) -> Partition:
    """Cluster a group's features; choose no cluster that only one person shows."""
    n_people = table.shape[1]
    if is_auto(n_clusters) and n_people > 2:
        without_one = (weighted(table, emphasis) for emphasis in 1 - np.eye(n_people))
        sums = (within_sums(ward_tree(curves)) for curves in without_one)
        n_clusters = min(automatic_count(wss, len(table), contrast) for wss in sums)
    return partition(weighted(table, np.ones(n_people)), n_clusters, contrast)


def labels_for(curves: np.ndarray, counts: list[int]) -> list[np.ndarray]:
    """Return the labels of ``partition`` for several numbers of clusters."""
    coordinates = principal_coordinates(curves)
    tree = ward_tree(coordinates)
    return [refine(coordinates, cut_tree(tree, count)) for count in counts]


def in_order(labels: np.ndarray, log_psd: np.ndarray, features: Features) -> np.ndarray:
    """Renumber clusters from the loudest, the slowest, or the most rhythmic."""
    if features.by == "shape":
        power = np.exp(log_psd - log_psd.max(1, keepdims=True))
        key = power @ np.arange(power.shape[1]) / power.sum(1)
    else:
        key = -features.own_curves(log_psd).mean(1)
    means = cluster_means(key[:, None], labels)[:, 0]
    return means.argsort().argsort()[labels]


def _as_published(
    curves: np.ndarray, n_clusters: int | str, features: Features, original: OriginalFit
) -> Partition:
    """Cut Ward's tree at the elbow, and move nothing."""
    if features.by == "power" and not features.spatial:
        tree, wss = ward_tree(original.scores), original.wss
    else:
        tree = ward_tree(principal_coordinates(curves))
        wss = within_sums(tree)
    count = elbow(wss) if is_auto(n_clusters) else int(n_clusters)
    return Partition(cut_tree(tree, count), tree, wss)
