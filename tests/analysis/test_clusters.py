"""Clusters, their comparison and their stability."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from helpers import named, with_data
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

import mne_ncsde as ncsde
from mne_ncsde.simulation import simulate_raw


@pytest.mark.parametrize("n_regions", [2, 3, 4, 5, 6])
def test_finds_the_regions_and_their_number(n_regions):
    raw, truth = simulate_raw(n_regions=n_regions, rng=n_regions)
    assert adjusted_rand_score(truth.labels, ncsde.cluster_channels(raw).labels) == 1


def test_tree_and_sums_of_squares(spectrum, clusters):
    curves = np.log(spectrum.get_data())
    tree = hierarchy.linkage(curves, "ward")
    assert_allclose(clusters.linkage[:, 2], tree[:, 2], 0.05)
    for k in 1, 2, 5:
        labels = hierarchy.fcluster(tree, k, "maxclust")
        parts = [curves[labels == label] for label in set(labels)]
        wss = sum(((part - part.mean(0)) ** 2).sum() for part in parts)
        assert clusters.wss[k - 1] == pytest.approx(wss, 0.02)


def test_shape_ignores_the_level_and_power_does_not(raw, truth):
    quiet = np.arange(32) % 2
    scaled = with_data(raw, raw.get_data() / (1 + 2 * quiet[:, None]))
    assert_array_equal(ncsde.cluster_channels(scaled, 2).labels, quiet)
    by_shape = ncsde.cluster_channels(scaled, 4, by="shape")
    assert adjusted_rand_score(truth.labels, by_shape.labels) == 1
    psd = by_shape.get_data()
    assert (np.diff(psd @ by_shape.spectrum.freqs / psd.sum(1)) > 0).all()


@pytest.mark.parametrize("k", [1, 13, 32])
def test_any_number_of_clusters(spectrum, k):
    assert set(ncsde.cluster_channels(spectrum, k).labels) == set(range(k))


def test_groups_feed_combine_channels(raw, clusters):
    raw.reorder_channels(raw.ch_names[::-1])
    combined = mne.channels.combine_channels(raw, clusters.get_picks(raw))
    assert combined.ch_names == clusters.names
    assert_allclose(combined.get_data()[2], raw.get_data(clusters.groups[2]).mean(0))


def test_rename_and_reorder_return_copies(clusters):
    changed = clusters.rename({0: "loud"}).reorder([2, 0, 1, 3])
    assert changed.names == ["Cluster 0", "loud", "Cluster 2", "Cluster 3"]
    assert changed.groups[1] == clusters.groups[0]
    assert clusters.names[0] == "Cluster 0"
    with pytest.raises(ValueError, match="each label from 0 to 3 once"):
        clusters.reorder([0, 0, 1, 2])
    with pytest.raises(ValueError, match="name of its own"):
        clusters.rename({0: "Cluster 1"})


def test_comparison_finds_the_channel_that_moved(raw, truth, clusters):
    mover, donor = (np.flatnonzero(truth.labels == k)[0] for k in (0, 1))
    data = simulate_raw("biosemi32", rng=1)[0].get_data()
    data[mover] = raw.get_data()[donor]
    later = with_data(raw, data).drop_channels(["Cz"])
    other = ncsde.cluster_channels(later, 4).reorder([3, 1, 0, 2])
    comparison = ncsde.compare_clusters(clusters, other)
    assert comparison.moved == [raw.ch_names[mover]]
    assert comparison.not_compared == ["Cz"]
    expected = adjusted_rand_score(clusters.labels[:-1], other.labels)
    assert comparison.ari == pytest.approx(expected)
    assert "1 of 31 channels moved" in repr(comparison)


def test_comparison_of_unequal_counts(clusters):
    labels = clusters.labels.copy()
    labels[0] = 4
    finer = replace(clusters, labels=labels, names=list("abcde"))
    with pytest.warns(RuntimeWarning, match="4 and 5 clusters"):
        comparison = ncsde.compare_clusters(clusters, finer)
    assert comparison.matching == {k: k for k in range(5)}
    assert comparison.moved == clusters.ch_names[:1]


def test_comparison_needs_common_channels(raw, clusters):
    with pytest.raises(ValueError, match="share 0 channel names"):
        ncsde.compare_clusters(clusters, ncsde.cluster_channels(named(raw, "abcd")))


def test_stability_favours_the_true_number(spectrum):
    stabilities = ncsde.cluster_stability(spectrum, [4, 6], n_resamples=20, rng=0)
    assert stabilities[4].split_half_ari == stabilities[4].confidence.min() == 1
    assert stabilities[4].verdict == "stable"
    assert stabilities[6].split_half_ari < 0.9
    again = ncsde.cluster_stability(spectrum, 6, n_resamples=20, rng=0)
    assert_array_equal(again.confidence, stabilities[6].confidence)


def test_a_channel_that_changes_sides_is_doubtful():
    raw, truth = simulate_raw("biosemi32", n_regions=2, rng=0)
    other = simulate_raw("biosemi32", n_regions=2, rng=1)[0].get_data()
    data = raw.get_data()
    back, front = (other[truth.labels == k][0] for k in (0, 1))
    data[5] = np.r_[back[:7500], front[7500:]]
    stability = ncsde.cluster_stability(with_data(raw, data), 2, n_resamples=40, rng=0)
    assert stability.confidence[5] < 0.95
    assert np.delete(stability.confidence, 5).min() == 1


@pytest.mark.parametrize("sharing", [0, 1])
def test_noise_has_no_structure_even_where_neighbours_share_it(raw, sharing):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(32, 15000))
    noise += 3 * sharing * rng.normal(size=(4, 15000)).repeat(8, 0)
    with pytest.warns(RuntimeWarning, match="no structure"):
        stability = ncsde.cluster_stability(
            with_data(raw, 1e-5 * noise), 4, n_resamples=5, rng=0
        )
    assert not stability.has_structure
    assert "no structure" in repr(stability)


def test_stability_needs_segments(raw):
    with pytest.raises(ValueError, match="Too few segments.*segment_duration"):
        ncsde.cluster_stability(raw, 4, tmax=6)


def test_excluded_frequencies_do_not_decide_the_clusters(raw, truth):
    spectrum = ncsde.fit_ncsde(raw, exclude_freqs=[(32, 38)])
    log_psd = spectrum.log_psd.copy()
    log_psd[::2, abs(spectrum.freqs - 35) < 3] += 9
    labels = ncsde.cluster_channels(replace(spectrum, log_psd=log_psd), 4).labels
    assert adjusted_rand_score(truth.labels, labels) == 1


@pytest.mark.parametrize(
    ("ari", "correlation", "verdict"),
    [
        (0.85, 0.9, "stable"),
        (0.75, 0.9, "partly stable"),
        (0.25, 0.4, "partly stable"),
        (0.15, 0.9, "no structure"),
        (0.9, 0.3, "no structure"),
    ],
)
def test_verdicts(clusters, ari, correlation, verdict):
    stability = ncsde.ClusterStability(clusters, np.ones(32), ari, correlation)
    assert stability.verdict.split(":")[0] == verdict
