"""Findings lie where an effect was planted, and their statistic is the robust t."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest
from arrays import groups, paired
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import ndimage, stats

import mne_ncsde as ncsde
from mne_ncsde._stats import findings, search
from mne_ncsde._stats.design import Design
from mne_ncsde._stats.linear_model import infer
from mne_ncsde._stats.reduction import region_means
from mne_ncsde._stats.search_space import SearchSpace, _regions
from mne_ncsde._utils.missing import fill_missing
from mne_ncsde.simulation import simulate_raw

pd = pytest.importorskip("pandas")
pytest.importorskip("formulaic")
# The simulated participants are one fit with its values replaced.
pytestmark = pytest.mark.filterwarnings("ignore:These hold the same data")
SEEDS, FEW = st.integers(0, 9999), settings(max_examples=6)
BACK = ["P3", "Pz", "P4", "O1", "Oz", "O2"]
FRONT = ["Fp1", "Fp2", "Fz"]


@cache
def template():
    return ncsde.fit_ncsde(simulate_raw("biosemi16", 20, 100, rng=0)[0], 1, 40)


def patch(channels, band):
    fit = template()
    inside = (fit.freqs >= band[0]) & (fit.freqs <= band[1])
    return np.outer(np.isin(fit.ch_names, channels), inside)


def study(seed, rises, band=(13, 20), channels=BACK, gain=1.0, gaps=0.0, **columns):
    """Return people with smooth noise and a gain, and these rises in dB."""
    rng, fit, group = np.random.default_rng(seed), template(), ncsde.GroupSpectra()
    where = patch(channels, band)
    for row, rise in enumerate(rises):
        noise = 5 * ndimage.gaussian_filter1d(rng.normal(size=where.shape), 6)
        decibels = noise + gain * rng.normal() + rise * where
        spectrum = replace(fit, log_psd=fit.log_psd + decibels * np.log(10) / 10)
        group[row] = spectrum.pick(np.flatnonzero(rng.random(16) >= gaps))
    group.metadata = pd.DataFrame(columns or {"g": np.resize(["a", "b"], len(rises))})
    return group


def effect_of(group, formula="g", **options):
    options = {"statistic": "collective", "n_permutations": 200, "rng": 0} | options
    return ncsde.regress_spectra(group, formula, **options)


@FEW
@given(SEEDS, st.sampled_from([-4, 4]), st.sampled_from([0, 0.05]))
def test_a_planted_effect_is_one_finding_in_its_place(seed, rise, gaps):
    group = study(seed, [0, rise] * 12, gaps=gaps)
    table = effect_of(group).findings()
    row = table.iloc[0]
    assert np.isin(row.channels, BACK).mean() > 0.8 and len(row.channels) >= 3
    assert 10 <= row.fmin < row.fmax <= 25 and row.estimate * rise > 0
    assert len(table) <= 3
    plain = effect_of(group, measure=row.measure, n_permutations=20)
    alone = plain.estimate(list(row.channels), row.fmin, row.fmax).iloc[0]
    assert_allclose(row.estimate, alone.estimate, atol=1e-6)
    assert row.ci_low < alone.ci_low and alone.ci_high < row.ci_high
    assert (table.ci_low * table.ci_high > 0).all() and table.p_adjusted.max() <= 0.05
    assert f"{'higher' if rise > 0 else 'lower'} in b than in a" in row.sentence
    assert "(95% simultaneous CI" in row.sentence


@pytest.mark.parametrize(
    ("band", "channels", "rise"),
    [((13, 20), FRONT, 4), ((2, 4), BACK, 4), ((20, 25), BACK, -4)],
)
def test_another_place_band_or_sign_is_another_finding(band, channels, rise):
    group = study(0, [0, 4] * 12)
    second = rise * np.log(10) / 10 * patch(channels, band)
    for row in list(group)[1::2]:
        group[row] = replace(group[row], log_psd=group[row].log_psd + second)
    table = effect_of(group).findings()
    for place, (low, high), sign in (BACK, (13, 20), 1), (channels, band, rise):
        is_there = [np.isin(names, place).mean() > 0.8 for names in table.channels]
        is_in_band = ((table.fmin + table.fmax) / 2).between(low, high)
        assert (np.array(is_there) & is_in_band & (table.estimate * sign > 0)).any()


@pytest.mark.parametrize("size", [-6, 12])
@pytest.mark.parametrize(("share", "fmax"), [(0.3, 20), (0.7, 30)])
def test_a_band_ends_where_the_effect_falls_to_half(size, share, fmax):
    group = study(0, [0, size] * 12, gain=0)
    flank = share * size * np.log(10) / 10 * patch(BACK, (20.1, 30))
    for row in list(group)[1::2]:
        group[row] = replace(group[row], log_psd=group[row].log_psd + flank)
    first = effect_of(group).findings().iloc[0]
    assert (first.fmin, first.fmax) == (13, fmax)


def test_a_weaker_flank_is_no_finding_of_its_own(monkeypatch):
    group = study(0, [0, 12] * 12, gain=0)
    flank = 0.3 * 12 * np.log(10) / 10 * patch(BACK, (20.1, 40))
    for row in list(group)[1::2]:
        group[row] = replace(group[row], log_psd=group[row].log_psd + flank)
    assert (effect_of(group).findings().measure == "power").sum() == 1
    monkeypatch.setattr(findings, "_FLANK", 0)
    assert (effect_of(group).findings().measure == "power").sum() > 1


@pytest.mark.parametrize("channels", [["O1", "P3"], ["C3", "T7"], ["O2", "Oz"]])
def test_no_channel_of_a_focal_effect_is_left_out(channels):
    table = effect_of(study(0, [0, 8] * 12, channels=channels, gain=0)).findings()
    assert set(channels) <= set(table.channels[table.estimate > 0].sum())


def test_a_finding_is_never_surer_than_its_estimate(monkeypatch):
    def overconfident(*arguments):
        tested = search.search(*arguments)
        return replace(tested, margins=tested.margins / 10)

    monkeypatch.setattr(findings, "search", overconfident)
    group = study(0, [0, 4] * 12)
    table = effect_of(group).findings()
    assert len(table)
    for row in table.itertuples():
        plain = effect_of(group, measure=row.measure, n_permutations=20)
        alone = plain.estimate(list(row.channels), row.fmin, row.fmax).iloc[0]
        assert_allclose([row.ci_low, row.ci_high], [alone.ci_low, alone.ci_high])


def test_a_broad_effect_reads_as_the_whole_cap_and_band(monkeypatch):
    group = study(0, [0, 3] * 12, (0, 50), template().ch_names)
    (row,) = effect_of(group).findings().itertuples()
    assert (len(row.channels), row.fmin, row.fmax, row.measure) == (16, 1, 40, "power")
    assert "over all 16 channels" in row.sentence
    monkeypatch.setattr(findings, "_HALF", 10)
    assert len(effect_of(group).findings()) > 1


def test_relative_power_finds_what_peoples_gains_hide():
    table = effect_of(study(0, [0, 3] * 10, gain=8)).findings()
    assert set(table.measure) == {"relative"} and table.fmin[0] >= 13
    table = effect_of(study(0, [0, 8] * 10, gain=20)).findings()
    assert "mirror" not in table.sentence[0]
    assert "mirror an opposite effect from 13 to 20 Hz" in table.sentence[1]


def test_a_mirror_in_relative_power_is_named():
    effect = effect_of(study(0, [0, 8] * 15, (8, 13), template().ch_names))
    table = effect.findings()
    assert table.sentence.str.contains("only mirror").tolist() == [
        *(table.estimate < 0)
    ]
    assert (table.estimate < 0).any()


@pytest.mark.slow
def test_false_findings_are_rare_beside_a_real_one():
    n_false = 0
    for seed in range(40):
        table = effect_of(study(seed, [0, 4] * 8), n_permutations=100).findings()
        n_false += any(not set(channels) & set(BACK) for channels in table.channels)
    assert n_false <= 4


def test_without_an_effect_the_table_is_empty_and_the_figure_says_so():
    effect = effect_of(study(1, [0] * 16))
    assert effect.findings().shape == (0, 10)
    texts = [text.get_text() for text in effect.plot_findings(show=False).findobj(Text)]
    assert any("was not significant" in text for text in texts)
    assert "To localise" not in effect.describe_methods()


def test_three_levels_within_people_a_slope_and_an_exponent():
    columns = {"subject": np.arange(30) // 3, "g": np.resize(list("abc"), 30)}
    table = effect_of(study(0, [0, 0, 5] * 10, **columns)).findings()
    assert set(table.comparison) == {"g: c minus a", "g: c minus b"}
    assert "within 10 participants" in table.sentence[0]
    doses = np.linspace(0, 8, 24)
    group = study(0, doses, (20, 45), dose=doses)
    assert "increased by" in effect_of(group, "dose").findings().sentence[0]
    exponent = effect_of(group, "dose", measure="exponent")
    row = exponent.findings().iloc[0]
    assert np.isnan(row.fmin) and row.estimate < 0 and set(row.channels) <= set(BACK)
    assert len(exponent.plot_findings(show=False).axes) == 3


def test_the_figure_draws_the_table_and_files_keep_it(tmp_path):
    effect = effect_of(study(0, [0, 4] * 12))
    row = effect.findings().iloc[0]
    figure = effect.plot_findings(n_findings=1, titles=["well", "ill"], show=False)
    map_ax, ax, _, bar = figure.axes
    assert float(map_ax.get_title().split("\n")[1].split()[0]) == pytest.approx(
        row.estimate, abs=0.05
    )
    assert "ill minus well" in bar.get_xlabel()
    (marks,) = (line for line in map_ax.lines if line.get_marker() == "o")
    assert len(marks.get_xdata()) == len(row.channels)
    inside = (effect.freqs > row.fmin) & (effect.freqs < row.fmax)
    gap = (ax.lines[1].get_ydata() - ax.lines[0].get_ydata())[inside].mean()
    assert abs(gap - row.estimate) < 0.5
    effect.save(tmp_path / "a-ncsde.h5")
    read = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    pd.testing.assert_frame_equal(read.findings(), effect.findings())
    assert "To localise" in read.describe_methods()


def test_epochs_without_positions():
    rng = np.random.default_rng(0)
    data = rng.normal(0, 1e-5, (2, 30, 4, 200))
    data[0, :, 2] += 1e-5 * np.sin(2 * np.pi * 11.5 * np.arange(200) / 100)
    sides = [mne.EpochsArray(side, mne.create_info(4, 100, "eeg")) for side in data]
    contrast = ncsde.compare_spectra(*sides, n_permutations=200, rng=0)
    row = contrast.findings().iloc[0]
    assert row.channels == ("2",) and row.fmin <= 11.5 <= row.fmax
    assert "30 and 30 trials" in row.sentence
    contrast.plot_findings(show=False)


def designs():
    rng = np.random.default_rng(0)
    covariate = np.c_[np.ones(17), rng.normal(size=17)]
    state = np.eye(3)[[0] * 5 + [1, 2] * 6, 1:]
    units = np.r_[:5, np.arange(5, 11).repeat(2)]
    return [
        groups(6, 11),
        paired(8).merged,
        Design.of(rng.normal(size=(17, 1)), covariate, np.arange(17)),
        Design.of(state, np.ones((17, 1)), units).merged,
    ]


@pytest.mark.parametrize("design", designs())
def test_the_statistic_is_the_robust_t_of_resampled_residuals(design):
    rng, n_rows = np.random.default_rng(1), len(design.units)
    values = rng.normal(size=(n_rows, 2, 1))
    values[3, 1] = np.nan
    space = SearchSpace([np.array([0]), np.array([1])], [("power", (1, 2))])
    contrast = np.ones((1, design.term.shape[1]))
    statistic = search._Statistic(design, contrast, space, values, prior_dof=0)
    estimates, variances = statistic.estimates, statistic.variances
    for channel in range(2):
        fit = infer(design, values[:, channel, 0], contrast)
        t = estimates[0, channel] / np.sqrt(variances[0, channel])
        assert_allclose(t, fit.estimate / fit.robust_error, 1e-4)
    if not design.is_repeated:
        order, part = rng.permutation(n_rows), statistic.parts[0]
        fit = infer(design, part.residuals[order.argsort(), 0].astype(float))
        estimate, variance = part.moments([(order, 1)]).ravel()
        assert_allclose(estimate / variance**0.5, fit.estimate / fit.robust_error, 1e-4)


def test_one_candidate_gets_the_ordinary_interval():
    values = np.random.default_rng(0).normal(size=(60, 1, 1))
    space = SearchSpace([np.array([0])], [("power", (1, 2))])
    tested = search.search(groups(30, 30), np.ones((1, 1)), space, values, 4000, 0.05)
    right = stats.ttest_ind(values[:30, 0, 0], values[30:, 0, 0])
    assert_allclose(tested.p_values, right.pvalue, atol=0.03)
    assert_allclose(2 * tested.margins, np.diff(right.confidence_interval())[0], 0.06)


def test_shrunk_variances_find_more_in_small_studies():
    def count(**options):
        space, hits = SearchSpace([*np.arange(40)[:, None]], [("power", (1, 2))]), 0
        for rng in map(np.random.default_rng, range(40)):
            values = rng.normal(size=(14, 40, 1))
            values[:7, 0] += 2.2
            contrast = np.ones((1, 1))
            tested = search.search(
                paired(7), contrast, space, values, 64, 0.05, **options
            )
            hits += tested.p_values[0, 0, 0] <= 0.05
        return hits

    assert count() > count(prior_dof=0) + 6


@FEW
@given(SEEDS, st.sampled_from([16, 64]))
def test_regions_do_not_depend_on_the_order_of_the_channels(seed, n_channels):
    rng = np.random.default_rng(seed)
    montage = mne.channels.make_standard_montage(f"biosemi{n_channels}")
    places = np.array([*montage.get_positions()["ch_pos"].values()])
    order = rng.permutation(n_channels)
    regions = {frozenset(rows) for rows in _regions(places)}
    assert regions == {frozenset(order[rows]) for rows in _regions(places[order])}
    assert {1, 3, 6, 12, n_channels} <= set(map(len, regions))


@given(SEEDS)
def test_region_means_are_those_of_the_filled_table(seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(12, 5, 2)) + 5 * rng.normal(size=(5, 1))
    table[rng.permutation(12)[:4], rng.integers(5, size=4)] = np.nan
    assert_allclose(region_means(table), fill_missing(table).mean(1), atol=1e-6)
