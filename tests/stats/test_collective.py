"""The collective statistic and its leading part, on arrays."""

import numpy as np
import pytest
from arrays import groups, p_value, paired, smooth_noise
from scipy import stats

from mne_ncsde._stats import cluster_test, collective
from mne_ncsde._stats.design import Design

CURVE, MAP = np.cos(np.linspace(0, 2 * np.pi, 10)), np.linspace(-0.5, 1, 8)
ONE = np.ones((1, 1))


def people(rng, count):
    """Return spectra that differ mostly in gain, as people's do."""
    return 0.5 * smooth_noise(rng, count) + rng.normal(size=(count, 1, 1))


def share_found(make, statistic="collective", count=40):
    studies = map(np.random.default_rng, range(count))
    return np.mean([p_value(*make(r), r, 100, statistic) <= 0.05 for r in studies])


def change_of_shape(rng):
    values = people(rng, 20)
    values[:10] += 0.9 * np.outer(MAP, CURVE)
    values[rng.random((20, 8)) < 0.05] = np.nan
    return groups(10, 10), values


@pytest.mark.slow
def test_a_change_of_shape_is_found_behind_peoples_gains(monkeypatch):
    ours = share_found(change_of_shape)
    assert ours > share_found(change_of_shape, "patches") + 0.4
    monkeypatch.setattr(collective, "_RIDGE", 1e6)
    assert ours > share_found(change_of_shape) + 0.3


def test_a_small_studys_own_effect_is_not_whitened_away(monkeypatch):
    def make(rng):
        values = smooth_noise(rng, 12)
        values[:6] += 0.9
        return groups(6, 6), values

    ours = share_found(make)
    monkeypatch.setattr(collective, "_RIDGE", 1e-3)
    assert ours > share_found(make) + 0.15


def test_the_patches_keep_a_focal_effect(monkeypatch):
    def make(rng):
        values = rng.normal(size=(40, 8, 10))
        values[:20, 3, 4] += 1.7
        return groups(20, 20), values

    ours = share_found(make)
    monkeypatch.setattr(cluster_test, "_PATCH_WEIGHT", 0)
    assert ours > share_found(make) + 0.15


@pytest.mark.slow
def test_one_odd_recording_does_not_hide_an_effect():
    def make(rng):
        design, values = change_of_shape(rng)
        values[0] += 6 * rng.normal(size=(8, 10))
        return design, values

    # The odd recording still costs some power; without the weights, the share is 0.17.
    assert share_found(make) > 0.5 * share_found(change_of_shape)


@pytest.mark.parametrize("scatters", [(3, 1), (1, 3)])
@pytest.mark.slow
def test_unequal_variances_are_no_effect(scatters):
    def make(rng):
        values = people(rng, 32) * np.repeat(scatters, [8, 24])[:, None, None]
        values[rng.random((32, 8)) < 0.05] = np.nan
        return groups(8, 24), values

    assert share_found(make, count=200) < 0.085


@pytest.mark.parametrize("scatters", [(3, 1), (1, 1), (1, 3)])
def test_without_an_effect_the_statistic_is_centred_on_zero(scatters):
    design, hits = groups(8, 24), []
    for rng in map(np.random.default_rng, range(100)):
        values = people(rng, 32) * np.repeat(scatters, [8, 24])[:, None, None]
        statistic = collective.CollectiveStatistic(design, values - values.mean(0))
        hits.append(statistic([(None, 1)]))
    assert abs(np.mean(hits)) < 0.5


def test_a_missing_channel_leaves_no_hole_in_a_persons_gain():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(30, 1, 10)) + 0.2 * rng.normal(size=(30, 32, 10))
    with_gaps = values.copy()
    with_gaps[::3, 5] = np.nan
    errors = collective._completed(with_gaps) - values
    assert errors[::3, 5].std() < values.std() / 2


def test_one_value_a_person_gives_the_ordinary_test():
    a, b = np.random.default_rng(0).normal(size=(2, 8)) + np.array([[0.8], [0]])
    outcome = cluster_test.permutation_test(
        paired(8), np.r_[a, b][:, None, None], np.zeros((1, 1)), "collective", 1000, 0
    )
    right = stats.permutation_test([a - b], np.mean, permutation_type="samples")
    assert outcome.p_value == pytest.approx(right.pvalue)


@pytest.mark.slow
def test_missing_peaks_give_no_false_alarms():
    def make(rng):
        values = people(rng, 24)[..., :1] + 10
        values[:12][rng.random((12, 8)) < 0.5] = np.nan
        return groups(12, 12), values

    assert share_found(make, "patches", 200) < 0.085


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("design", [groups(25, 25), paired(25)])
def test_the_leading_part_is_the_planted_one(design, sign):
    values = people(np.random.default_rng(0), 50)
    values[:25] += 3 * sign * np.outer(MAP, CURVE)
    values[3, 2] = np.nan
    part = collective.leading_part(design, values, ONE)
    np.testing.assert_allclose(part.topography, MAP, atol=0.2)
    np.testing.assert_allclose(part.curve, 3 * sign * CURVE, atol=0.9)
    assert part.scores[:25].min() > part.scores[25:].max()


@pytest.mark.parametrize("n_levels", [2, 3])
def test_scores_of_made_up_groups_do_not_differ_on_average(n_levels):
    labels = np.arange(18) % n_levels
    term = np.eye(n_levels)[labels, 1:]
    design, gaps = Design.of(term, np.ones((18, 1)), np.arange(18)), []
    for rng in map(np.random.default_rng, range(60)):
        weights = np.eye(n_levels - 1)
        part = collective.leading_part(design, smooth_noise(rng, 18), weights)
        higher = part.scores[labels == part.comparison + 1]
        gaps.append(higher.mean() - part.scores[labels == 0].mean())
    # On a pattern learned from everyone, the gap is 1.5 standard deviations.
    assert abs(np.mean(gaps)) < 0.4


def test_scores_within_people_do_not_mirror_each_other():
    values = people(np.random.default_rng(0), 12)
    scores = collective.leading_part(
        paired(12), np.r_[values, values + 0.1], ONE
    ).scores
    assert np.corrcoef(scores[:12], scores[12:])[0, 1] > 0.9


@pytest.mark.parametrize("n_cells", [1, 10])
def test_the_statistic_has_a_unit_variance(n_cells):
    """Its raw spread grows with the root of the number of independent values."""
    statistics = []
    for rng in map(np.random.default_rng, range(150)):
        values = rng.normal(size=(30, 4, n_cells))
        statistic = collective.CollectiveStatistic(
            groups(15, 15), values - values.mean(0)
        )
        statistics.append(statistic([(None, 1)]))
    assert 1 < np.std(statistics) < 2  # the root of 2, since each pair counts twice


@pytest.mark.parametrize("size", [4, 6, 8])
@pytest.mark.slow
def test_small_groups_with_unequal_variances(size, monkeypatch):
    def make(rng):
        scatter = np.repeat([1, 0.2], size)[:, None, None]
        return groups(size, size), people(rng, 2 * size) * scatter

    ours = share_found(make, count=200)
    monkeypatch.setattr(cluster_test, "_FEW_ROWS", 0)
    assert ours < 0.1 and ours < share_found(make, count=200) - 0.02
