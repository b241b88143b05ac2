"""Clusters of features, as each method defines them."""

from typing import NamedTuple

import numpy as np

from .._model.solution import OriginalFit
from .._model.ward import check_n_series, cut_tree, elbow, ward_tree, within_sums
from .._utils.validation import check_integer, check_option, is_auto
from .features import BY, Features, principal_coordinates, weighted

# Splitting a gradient leaves a quarter of the sum of squares at first, and 0.44 or more
# from the third cluster on. A split that leaves less has found a distinct group.
_DISTINCT_SPLIT = 0.4
_NEGLIGIBLE = 1e-3  # of the total sum of squares; what is left then is noise
# The minimum ratio of the variance between series to that of their errors. Identical
# spectra give 0.1, and rarely 0.8 even where a few channels share nearly all their
# noise. Eighteen real minutes gave 8 or more by power, and 0.8 or more by rhythm.
_MIN_CONTRAST = 0.8

_N_STARTS, _N_STEPS = 8, 8  # enough to reach scikit-learn's optimum in the tests
_MAX_DISTANCES = 10_000_000  # from all the starts' centres to all series; 80 MB
# Partitions of a gradient differ by less than this in their sum of squares. On ten real
# recordings, the rule takes the split-half ARI of 3, 4 and 5 clusters from 0.73, 0.64
# and 0.65 to 0.69, 0.69 and 0.68.
_NEAR_TIE = 1.1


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
        chosen = partition(curves, n_clusters, features.contrast(log_psd, log_std))
    else:
        chosen = _as_published(curves, n_clusters, features, original)
    return chosen._replace(labels=in_order(chosen.labels, log_psd, features))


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
    """Cluster a group's features. No automatic cluster rests on one participant."""
    n_people = table.shape[1]
    if is_auto(n_clusters) and n_people > 2:
        without_one = (
            weighted(table, sample_weight) for sample_weight in 1 - np.eye(n_people)
        )
        sums = (within_sums(ward_tree(curves)) for curves in without_one)
        n_clusters = min(automatic_count(wss, len(table), contrast) for wss in sums)
    return partition(weighted(table, np.ones(n_people)), n_clusters, contrast)


def labels_for(curves: np.ndarray, counts: list[int]) -> list[np.ndarray]:
    """Return the labels of ``partition`` for several numbers of clusters."""
    coordinates = principal_coordinates(curves)
    tree = ward_tree(coordinates)
    return [refine(coordinates, cut_tree(tree, count)) for count in counts]


def in_order(labels: np.ndarray, log_psd: np.ndarray, features: Features) -> np.ndarray:
    """Renumber clusters from the highest power, slowest shape or strongest rhythms."""
    if features.by == "shape":
        power = np.exp(log_psd - log_psd.max(1, keepdims=True))
        key = power @ np.arange(power.shape[1]) / power.sum(1)
    else:
        key = -features.unsmoothed_curves(log_psd).mean(1)
    means = cluster_means(key[:, None], labels)[:, 0]
    return means.argsort().argsort()[labels]


def _as_published(
    curves: np.ndarray, n_clusters: int | str, features: Features, original: OriginalFit
) -> Partition:
    """Cut Ward's tree at the elbow, without reassigning any series."""
    if features.by == "power" and not features.spatial:
        tree, wss = ward_tree(original.scores), original.wss
    else:
        tree = ward_tree(principal_coordinates(curves))
        wss = within_sums(tree)
    count = elbow(wss) if is_auto(n_clusters) else int(n_clusters)
    return Partition(cut_tree(tree, count), tree, wss)


def automatic_count(wss: np.ndarray, n_series: int, contrast: float) -> int:
    """Return 1 if the series differ by no more than chance, else the elbow."""
    return 1 if contrast < _MIN_CONTRAST else extended_elbow(wss, n_series)


def extended_elbow(wss: np.ndarray, n_series: int) -> int:
    """Go on past the elbow to the last split that removes most of what is left.

    The elbow alone misses small, distinct groups if there is one large contrast.
    """
    best = elbow(wss)
    for count in range(best + 1, min(len(wss), n_series // 3) + 1):
        before, after = wss[count - 2 : count]
        if after < _DISTINCT_SPLIT * before and before > _NEGLIGIBLE * wss[0]:
            best = count
    return best


def cluster_means(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the mean row of each cluster: (n_clusters, n_features)."""
    members = labels == np.arange(labels.max() + 1)[:, None]
    return members @ features / members.sum(1, keepdims=True)


def refine(coordinates: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Reassign series by k-means, given their principal coordinates.

    Where spectra change gradually, many partitions have about the same sum of squares,
    and noise decides among them. A partition that follows the leading coordinates is
    more reproducible, so it is chosen unless its sum of squares is clearly larger.
    """
    tightest = _k_means(coordinates, labels)
    stretched = coordinates * np.sqrt(np.linalg.norm(coordinates, axis=0))
    steadiest = _k_means(stretched, tightest)
    limit = _NEAR_TIE * _sum_of_squares(coordinates, tightest)
    return steadiest if _sum_of_squares(coordinates, steadiest) < limit else tightest


def _k_means(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the best of k-means from these labels and from fixed other starts.

    All starts advance together: on data this small, a call to SciPy or scikit-learn
    for each is mostly overhead, and resampling makes thousands.
    """
    n_clusters = labels.max() + 1
    n_starts = min(_N_STARTS, _MAX_DISTANCES // (n_clusters * len(features)))
    # Starts are drawn in the order of the first coordinate, not of the input.
    order = np.argsort(features[:, 0], kind="stable")
    drawn = np.random.default_rng(0).permuted(np.tile(order, (n_starts, 1)), axis=1)
    centres = np.concatenate(
        [[cluster_means(features, labels)], features[drawn[:, :n_clusters]]]
    )
    for _ in range(_N_STEPS):
        nearness = 2 * centres @ features.T - (centres**2).sum(2, keepdims=True)
        nearest = nearness.argmax(1)
        members = nearest[:, None] == np.arange(n_clusters)[:, None]
        sizes = members.sum(2, keepdims=True)
        centres = members @ features / np.maximum(sizes, 1)
    complete = sizes.all((1, 2))
    if not complete.any():
        return labels
    explained = np.sum(sizes * centres**2, (1, 2))
    best = nearest[complete][explained[complete].argmax()]
    least = _sum_of_squares(features, labels)
    return best if _sum_of_squares(features, best) < least * (1 - 1e-9) else labels


def _sum_of_squares(features: np.ndarray, labels: np.ndarray) -> float:
    return float(((features - cluster_means(features, labels)[labels]) ** 2).sum())
