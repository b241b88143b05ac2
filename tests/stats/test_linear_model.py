"""The linear model and its cluster test, on arrays."""

import warnings

import numpy as np
import pytest
from arrays import CHAIN, groups, p_value, paired, smooth_noise
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage, stats

from mne_ncsde._stats import cluster_test as engine
from mne_ncsde._stats.balance import Condition, check_balance
from mne_ncsde._stats.design import Design
from mne_ncsde._stats.linear_model import Model, coefficients, infer
from mne_ncsde._stats.observations import Observations
from mne_ncsde._stats.term import Term

SEEDS = st.integers(0, 9999)


@given(SEEDS, st.integers(4, 12), st.integers(4, 12))
def test_two_samples_give_students_and_welchs_t(seed, n_a, n_b):
    values = np.random.default_rng(seed).normal(size=n_a + n_b)
    inference = infer(groups(n_a, n_b), values)
    a, b = values[:n_a], values[n_a:]
    if inference.error != inference.robust_error:
        assert_allclose(inference.p_values, stats.ttest_ind(a, b).pvalue)
    welch = stats.ttest_ind(a, b, equal_var=False).statistic
    assert_allclose(inference.estimate / inference.robust_error, welch)


@given(SEEDS, st.integers(4, 12))
def test_pairs_give_the_paired_t(seed, n_pairs):
    a, b = np.random.default_rng(seed).normal(size=(2, n_pairs))
    inference = infer(paired(n_pairs), np.r_[a, b])
    assert_allclose(inference.p_values, stats.ttest_rel(a, b).pvalue)
    assert_allclose([inference.error, inference.robust_error], stats.sem(a - b))
    assert_allclose(inference.unit_sd, np.std(a - b, ddof=1))


@given(SEEDS)
def test_coefficients_use_the_rows_that_are_known(seed):
    rng = np.random.default_rng(seed)
    matrix, values = rng.normal(size=(15, 4)), rng.normal(size=(15, 6))
    values[rng.random(values.shape) < 0.15] = np.nan
    values[2:, 5] = np.nan
    design = Design.of(matrix[:, :2], matrix[:, 2:], np.arange(15))
    fitted = coefficients(design, values)
    for estimate, column in zip(fitted.T[:5], values.T):
        known = np.isfinite(column)
        assert_allclose(
            estimate, np.linalg.lstsq(matrix[known], column[known], -1)[0][:2]
        )
    assert np.isnan(fitted[:, 5]).all()


def test_many_rows_of_a_person_are_not_independent():
    """Slopes differ between people, and are zero on average."""
    p_values = []
    for seed in range(200):
        rng, units = np.random.default_rng(seed), np.arange(10).repeat(12)
        x = rng.normal(size=(120, 1))
        values = x[:, 0] * rng.normal(size=10)[units] + 0.3 * rng.normal(size=120)
        p_values.append(infer(Design.of(x, x**0, units), values).p_values[0])
    assert 0.01 < np.mean(np.array(p_values) < 0.05) < 0.1


def test_every_person_weighs_the_same_however_many_rows_they_have():
    units, values = np.array([0, 0, 0, 0, 1, 2]), np.array([1, 3, 1, 3, 5, 8.0])
    design = Design.of(np.ones((6, 1)), np.empty((6, 0)), units)
    assert coefficients(design, values[:, None]) == pytest.approx(5)


def test_few_pairs_are_flipped_in_every_way():
    values = smooth_noise(np.random.default_rng(0), 14)
    values[:7] += 9
    outcome = engine.permutation_test(paired(7), values, CHAIN, "patches", 1000, 0)
    assert (outcome.n_permutations, outcome.p_values.min()) == (64, 1 / 64)


def test_a_persons_rows_are_flipped_together():
    units, term = np.arange(8).repeat(12), np.tile([0.0, 1], 48)[:, None]
    others = np.column_stack([np.ones(96), np.tile(np.arange(12) // 2, 8)])
    model = Model.of(Design.of(term, others, units).merged)
    flips = np.array([s for _, s in engine._flips(model, 1000, None)]).reshape(
        -1, 8, 12
    )
    assert len(np.unique(flips, axis=0)) == 127
    assert not np.ptp(flips, axis=2).any()


def test_patches_are_scipys_and_keep_the_signs_apart():
    statistics = smooth_noise(np.random.default_rng(0), 1)[0] * 2
    numbers, masses = engine._patches(
        statistics.reshape(1, -1), 1, engine._edges(CHAIN, 10)
    )
    expected = []
    for sign in 1, -1:
        labels, count = ndimage.label(sign * statistics > 1)
        expected += [
            *ndimage.sum_labels(abs(statistics) ** 3, labels, range(1, count + 1))
        ]
    assert_allclose(np.sort(masses), np.sort(expected))
    assert np.array_equal(numbers.ravel() >= 0, abs(statistics.ravel()) > 1)


@pytest.mark.slow
def test_a_small_group_that_varies_more_gives_few_false_alarms(monkeypatch):
    def false_alarms():
        count = 0
        for rng in map(np.random.default_rng, range(300)):
            values = smooth_noise(rng, 32) * np.repeat([3, 1], [7, 25])[:, None, None]
            values[rng.random((32, 8)) < 0.05] = np.nan
            count += p_value(groups(7, 25), values, rng) <= 0.05
        return count

    ours = false_alarms()
    assert ours <= 21
    monkeypatch.setattr(engine, "_UNBALANCED", np.inf)
    assert false_alarms() > 1.3 * ours


def test_a_focal_effect_is_not_outweighed_by_wide_noise(monkeypatch):
    def found():
        count = 0
        for rng in map(np.random.default_rng, range(30)):
            values = 0.4 * smooth_noise(rng, 40) + rng.normal(size=(40, 1, 1))
            values[:20, 3, 4:6] += 2.5
            count += p_value(groups(20, 20), values, rng, 100) <= 0.05
        return count

    ours = found()
    monkeypatch.setattr(engine, "_POWER", 1)
    assert ours > found() + 8


@pytest.mark.parametrize(("step", "is_within"), [(1, False), (30, True)])
def test_age_over_sessions_is_judged_where_it_varies(step, is_within):
    age = (np.arange(20, 80, 6)[:, None] + [0, step]).reshape(-1, 1)
    design = Design.of(age * 1.0, np.ones((20, 1)), np.arange(10).repeat(2))
    assert design.within == is_within


def test_a_condition_that_merely_scatters_seldom_warns():
    rng = np.random.default_rng(0)
    hums = [Condition("Hum", rng.normal(0, 10, 20), "dB", 3, "Hum") for _ in range(400)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Hum")
        balance = check_balance(
            Observations(groups(10, 10), Term.two_sides(10, 10), None, None), hums
        )
    assert np.mean([abs(condition.change) > 3 for condition in balance]) > 0.4
    assert np.mean([condition.is_confounded for condition in balance]) < 0.02


@given(st.integers(0, 9999), st.floats(0.5, 2), st.integers(2, 3))
def test_means_over_runs_get_the_wider_of_two_intervals(seed, scatter, n_runs):
    values = np.random.default_rng(seed).normal(size=(24, n_runs))
    values[:8] *= scatter
    units = np.arange(24).repeat(n_runs)
    inference = infer(
        Design.two_samples(*np.split(units, [8 * n_runs])), values.ravel()
    )
    sides = np.split(values.mean(1), [8])
    tests = [stats.ttest_ind(*sides, equal_var=equal) for equal in (True, False)]
    student, welch = (inference.estimate[0] / test.statistic for test in tests)
    widths = student * stats.t.isf(0.025, 22), welch * stats.t.isf(0.025, 14.06)
    assert inference.margin(0.95)[0] == pytest.approx(max(widths), rel=0.002)


@pytest.mark.parametrize("weights", [(2, -1, 0), (0.1, 0.1, 0.3)])
def test_the_design_of_a_contrast_has_it_as_its_coefficient(weights):
    rng = np.random.default_rng(0)
    term, others, values = rng.normal(size=(20, 3)), np.ones((20, 1)), rng.random(20)
    single = Design.of(term, others, np.arange(20)).of_contrast(np.array(weights))
    whole = np.linalg.lstsq(np.c_[term, others], values, rcond=None)[0]
    alone = np.linalg.lstsq(np.c_[single.term, single.others], values, rcond=None)[0]
    assert_allclose(alone[0], whole[:3] @ weights)


@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_where_a_contrast_lies_does_not_depend_on_its_scale(scale):
    state = np.eye(3)[[0] * 5 + [1, 2] * 6 + [1], 1:]  # one patient lacks a session
    units = np.r_[:5, np.arange(5, 11).repeat(2), 11]
    design = Design.of(state, np.ones((18, 1)), units)
    assert design.is_within(scale * np.array([-1, 1]))
    assert not design.is_within(scale * np.array([1, 0]))
