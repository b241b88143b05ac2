"""From curves to labels."""

import numpy as np
import pytest
from scipy.cluster import hierarchy
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

from mne_ncsde._clustering.features import Features, side_by_side
from mne_ncsde._clustering.partition import (
    extended_elbow,
    partition,
    partition_spectra,
    refine,
)
from mne_ncsde._clustering.resampling import Halves, split_half_agreement


def tightness(points, labels):
    return sum(
        ((p := points[labels == k]) - p.mean(0)).var() * p.size for k in {*labels}
    )


@pytest.mark.parametrize("seed", range(5))
def test_refinement_finds_scikit_learns_k_means(seed):
    points, _ = make_blobs(
        120, 3, centers=5 * np.eye(3), cluster_std=1.5, random_state=seed
    )
    points -= points.mean(0)
    best = KMeans(3, n_init=20, tol=0, random_state=0).fit_predict(points)
    refined = refine(points, np.arange(len(points)) % 3)
    assert adjusted_rand_score(best, refined) > 0.94


def test_a_gradient_is_cut_more_tightly_than_by_wards_tree():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(10):
        curves = rng.uniform(size=(64, 1)) * np.linspace(1, 2, 20)
        ward = hierarchy.fcluster(hierarchy.ward(curves), 4, "maxclust")
        ours = partition(curves, 4, np.inf).labels
        ratios.append(tightness(curves, ours) / tightness(curves, ward))
    assert np.mean(ratios) < 0.96


@pytest.mark.parametrize(("height", "axis"), [(0.89, 0), (0.99, 1)])
def test_a_near_tie_goes_to_the_leading_coordinate(height, axis):
    # Cutting the line leaves a sum of squares of 0.25 + height², the two rows 1.
    line = np.linspace(-1, 1, 40)
    line /= line.std()
    points = np.column_stack([np.tile(line, 2), np.repeat([-height, height], 40)])
    labels = refine(points, (points[:, 1] > 0).astype(int))
    assert adjusted_rand_score(labels, points[:, axis] > 0) == 1


def test_a_small_distinct_group_is_found_past_the_elbow():
    wss = np.array([1000, 60, 40, 4, 3.5, 3, 2.6, 2.3, 2, 1.8])
    assert extended_elbow(wss, 64) == 4
    assert extended_elbow(wss, 9) == 2  # too few series for so many


def test_clusters_are_numbered_from_the_loudest():
    levels = np.repeat([1.0, 9.0, 5.0], 3)
    curves = levels[:, None] + np.random.default_rng(0).normal(0, 0.1, (9, 8))
    chosen = partition_spectra(
        curves, 0 * curves + 0.1, 3, Features("power", np.arange(1, 9))
    )
    assert chosen.labels[::3].tolist() == [2, 0, 1]


def test_a_loose_electrode_does_not_take_up_a_persons_say():
    curves = np.random.default_rng(0).normal(size=(32, 4))
    curves[0] *= 1000
    table = side_by_side([curves], [np.arange(32)], 32)
    assert table[1:].var(0).sum() > 0.5


@pytest.mark.parametrize("size", [0, 3])
def test_a_map_explains_only_what_the_other_half_has_too(size):
    rng, truth = np.random.default_rng(0), np.arange(200) % 2
    curves = list(rng.normal(size=(2, 200, 2)) + size * truth[:, None])
    halves = Halves(curves, curves, np.arange(200), 0.0)
    scores = split_half_agreement(halves, [truth], np.full((200, 3), np.nan))
    between = size**2 / 4
    assert scores[0, 1] == pytest.approx(between / (between + 1), abs=0.06)
