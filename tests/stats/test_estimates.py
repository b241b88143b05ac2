"""Estimates over generated designs, against statsmodels and SciPy."""

import warnings
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import stats

import mne_ncsde as ncsde
from mne_ncsde.simulation import simulate_raw

pd = pytest.importorskip("pandas")
smf = pytest.importorskip("statsmodels.formula.api")
multipletests = pytest.importorskip("statsmodels.stats.multitest").multipletests
pytest.importorskip("formulaic")
# The simulated participants are one fit with its values replaced.
pytestmark = pytest.mark.filterwarnings("ignore:These hold the same data")
SEEDS, FEW = st.integers(0, 9999), settings(max_examples=8)


@cache
def template():
    raw, _ = simulate_raw("biosemi16", 20, 100, rng=0)
    return ncsde.fit_ncsde(raw, 2, 20, picks=["O1", "O2", "Fz"])


def effect_on(table, formula, test=None, changes=None, **options):
    """Model spectra that are raised by the column y, or else by ``changes``, in dB."""
    changes = table.y if changes is None else changes
    fit = template()
    group = ncsde.GroupSpectra(
        (row, replace(fit, log_psd=fit.log_psd + change * np.log(10) / 10))
        for row, change in enumerate(changes)
    )
    group.metadata = table.reset_index(drop=True)
    options = {"n_permutations": 40, "rng": 0} | options
    return ncsde.regress_spectra(group, formula, test=test, **options)


def crossed(seed, n_people, **factors):
    """Return a row for each person and cell, with effects that differ by person."""
    rng, columns = np.random.default_rng(seed), ["subject", *factors]
    table = pd.DataFrame(product(range(n_people), *factors.values()), columns=columns)
    first = table[columns[1]] == table[columns[1]][0]
    noise = rng.normal(size=len(table))
    return table.assign(y=first * rng.normal(1, 3, n_people)[table.subject] + noise)


def people(seed, levels="abc"):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"g": np.resize(list(levels), 25), "age": rng.uniform(20, 80, 25)}
    )
    return table.assign(y=rng.normal(0.05 * table.age + 4 * (table.g == "b")))


def labels(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\n", " ")


@FEW
@given(SEEDS, st.integers(6, 12))
def test_an_interaction_within_people_is_a_t_test_of_differences(seed, n_people):
    table = crossed(seed, n_people, a="xy", b="pq")
    scores = table.y.to_numpy().reshape(-1, 4) @ [1, -1, -1, 1]
    estimate = effect_on(
        table.sample(frac=1, random_state=0), "a * b", "a:b"
    ).estimate()
    assert_allclose(estimate.p_value, stats.ttest_1samp(scores, 0).pvalue, 1e-5)
    assert_allclose(estimate.effect_size, scores.mean() / scores.std(ddof=1), 1e-5)


@FEW
@given(SEEDS)
def test_each_pair_within_people_has_its_own_error(seed):
    table = crossed(seed, 9, c="abc")
    estimate, wide = (
        effect_on(table, "c").estimate(pairs=True),
        table.y.values.reshape(9, 3).T,
    )
    for row, (i, j) in zip(
        estimate.itertuples(), [(0, 1), (0, 2), (1, 2)], strict=True
    ):
        right = stats.ttest_rel(wide[j], wide[i]).confidence_interval()
        assert_allclose([row.ci_low, row.ci_high], right, atol=1e-5)


def test_a_small_group_that_varies_more_gets_welchs_interval():
    table = pd.DataFrame({"g": np.repeat(["a", "b"], [20, 6])})
    table["y"] = np.random.default_rng(0).normal(0, np.where(table.g == "a", 1, 5))
    estimate = effect_on(table, "g").estimate()
    right = stats.ttest_ind(table.y[20:], table.y[:20], equal_var=False)
    error = (estimate.ci_high - estimate.estimate) / stats.t.isf(0.025, estimate.df)
    assert_allclose(estimate.estimate / error, right.statistic)


@FEW
@given(SEEDS, st.sampled_from(["g", "C(g, Sum)", "C(g, Treatment('c'))", "C(g, Poly)"]))
def test_pairs_do_not_depend_on_the_coding(seed, term):
    table = people(seed)
    effect = effect_on(table, f"{term} + age", term)
    estimate = effect.estimate(pairs=True)
    right = (
        smf.ols("y ~ g + age", table).fit().t_test_pairwise("g", "holm").result_frame
    )
    assert_allclose(estimate.estimate, right.coef, atol=1e-6)
    # With a covariate, a pair gets the robust interval if that is wider.
    is_plain = np.isclose(estimate.df, len(table) - 4)
    assert_allclose(estimate.p_value[is_plain], right["P>|t|"][is_plain], 1e-4)
    widths = right["Conf. Int. Upp."] - right["Conf. Int. Low"]
    assert (estimate.ci_high - estimate.ci_low > 0.9999 * widths.to_numpy()).all()
    assert_allclose(
        estimate.p_adjusted, multipletests(estimate.p_value, method="holm")[1]
    )
    assert_allclose(effect.effect, abs(right.coef).max(), atol=1e-6)
    assert "lower in c than in b" in estimate.sentence[2]


@pytest.mark.parametrize(
    ("term", "label"),
    [
        ("g", "b minus a"),
        ("C(g, Treatment('b'))", "a minus b"),
        ("C(g, Sum)", "a minus b"),
    ],
)
def test_words_agree_with_signs_under_any_coding(term, label):
    table = people(0, "ab")
    effect, means = effect_on(table, term), table.groupby("g").y.mean()
    sentence = effect.estimate().sentence[0]
    words = "higher in b than in a" if label == "b minus a" else "lower in a than in b"
    assert f"{means.b - means.a:.1f} dB {words}" in sentence
    assert label in labels(effect.plot(show=False))
    assert (effect.effect.mean() > 0) == (label == "b minus a")


@pytest.mark.parametrize("formula", ["age", "scale(age)", "I(age / 10)", "`a.ge`"])
def test_a_slopes_size_has_no_unit(formula):
    table = people(0)
    fit = smf.ols("y ~ age", table).fit()
    estimate = effect_on(table.assign(**{"a.ge": table.age}), formula).estimate()
    assert_allclose(
        estimate.effect_size, fit.params.age * table.age.std() / fit.scale**0.5
    )
    assert "increased by" in estimate.sentence[0]
    assert "residual SD per SD" in estimate.sentence[0]


def test_slopes_within_and_between_people_are_kept_apart():
    usual = np.linspace(-2, 2, 12).repeat(2)
    noise = np.random.default_rng(0).normal(0, 0.02, 24)

    def slope(step):
        x = usual + step * np.tile([-1, 1], 12)
        table = pd.DataFrame({"subject": np.arange(24) // 2, "x": x})
        return effect_on(table.assign(y=2 * usual - x + noise), "x").estimate()

    with pytest.warns(RuntimeWarning, match="slope within participants is reported"):
        within = slope(1)
    with pytest.warns(RuntimeWarning, match="effect between participants is reported"):
        between = slope(0.5)
    assert_allclose([within.estimate[0], between.estimate[0]], [-1, 1], atol=0.03)
    assert "within 12 participants" in within.sentence[0]
    assert "between 12 participants" in between.sentence[0]


def test_misleading_formulas_warn_and_sound_ones_do_not():
    table = people(0, "ab").assign(sex=np.resize(list("ffmm"), 25))
    for formula, words in ("g:sex", "main effect"), ("0 + g", "no intercept"):
        with pytest.warns(RuntimeWarning, match=words):
            effect_on(table, formula)
    assert effect_on(table, "g * C(sex, Sum)", "g").p_value < 0.05
    assert effect_on(table, "g * center(age)", "g").p_value < 0.05


def test_an_interaction_is_drawn_as_difference_scores():
    table = crossed(0, 8, a="xy").assign(
        side=lambda t: np.where(t.subject < 4, "l", "r")
    )
    effect = effect_on(table, "a * side", "a:side", statistic="collective")
    ax = next(
        ax
        for ax in effect.plot(show=False).axes
        if ax.get_ylabel() == "Difference (dB)"
    )
    dots = np.concatenate(
        [line.get_ydata() for line in ax.lines if line.get_marker() == "o"]
    )
    assert_allclose(dots[np.isfinite(dots)], np.diff(table.y)[::2], atol=1e-6)


@pytest.fixture(scope="module")
def shaped():
    """People whose spectra differ at each channel and frequency."""
    changes = np.random.default_rng(0).normal(size=(25, *template().log_psd.shape))
    return people(0, "ab"), changes.cumsum(2) / 3


@pytest.mark.parametrize(
    ("measure", "over", "minus"),
    list(product(["power", "relative"], [None, (8, 13)], [None, "Fz"])),
)
def test_ratios_and_asymmetries_combine(shaped, measure, over, minus):
    table, changes = shaped

    def level(picks, band):
        fits = [
            replace(template(), log_psd=template().log_psd + change / 4.342945)
            for change in changes
        ]
        powers = [
            fit.pick(picks).band_power(*band, relative=measure == "relative")
            for fit in fits
        ]
        return 10 * np.log10(powers).mean(1)

    def ratio(picks):
        return level(picks, (4, 8)) - (level(picks, over) if over else 0)

    values = ratio(["O1", "O2"]) - (ratio([minus]) if minus else 0)
    effect = effect_on(table, "g", changes=changes, measure=measure)
    estimate = effect.estimate(["O1", "O2"], 4, 8, over=over, minus=minus)
    drawn = labels(effect.plot(["O1", "O2"], 4, 8, over=over, minus=minus, show=False))
    assert ("Ratio (dB)" in drawn) == bool(over or minus)
    right = stats.ttest_ind(values[table.g == "b"], values[table.g == "a"])
    assert_allclose(
        estimate[["ci_low", "ci_high"]].iloc[0], right.confidence_interval(), 1e-4
    )


def test_bands_follow_each_persons_peak():
    freqs, rng = template().freqs, np.random.default_rng(0)
    table = people(0, "ab")
    centres = np.where(table.g == "a", 10, 6) + rng.normal(0, 0.2, 25)
    flat = -10 * template().log_psd / np.log(10) - 0.01 * freqs
    changes = [
        flat + 9 * np.exp(-((freqs - centre) ** 2)) + rng.normal(0, 0.1)
        for centre in centres
    ]
    effect = effect_on(table, "g", changes=changes, peak_band=(4, 14))
    assert effect.estimate(None, 9, 11).estimate[0] < -5
    assert abs(effect.estimate(None, -1, 1, anchor="alpha").estimate[0]) < 0.2
    with pytest.raises(ValueError, match="count from the peak"):
        effect.estimate(None, 8, 13, anchor="alpha")
    centres[::4] = 6
    centres[1::4] = 10
    changes = [
        flat + 9 * np.exp(-((freqs - centre) ** 2)) + rng.normal(0, 0.1)
        for centre in centres
    ]
    with pytest.warns(RuntimeWarning, match="without an alpha peak"):
        effect_on(table, "g", changes=changes).estimate(None, -1, 1, anchor="alpha")
    with pytest.warns(RuntimeWarning, match="peak") as said:
        effect_on(
            table.assign(x=centres + table.age / 99),
            "x",
            changes=changes,
            measure="peak_frequency",
        )
    assert any("is confounded with" in str(warning.message) for warning in said)


@pytest.mark.parametrize(
    ("measure", "formula", "options", "words"),
    [
        ("exponent", "g", {"over": (8, 13)}, "has no bands"),
        ("power", "age", {"pairs": True}, "no levels"),
        ("power", "g", {"picks": "O1", "minus": ["O1"]}, "with itself"),
        ("power", "g", {"anchor": "alpha"}, "needs the band"),
        ("power", "g", {"over": 8}, "low, high"),
    ],
)
def test_meaningless_combinations_are_refused(measure, formula, options, words):
    effect = effect_on(people(0), formula, measure=measure)
    with pytest.raises(ValueError, match=words):
        effect.estimate(**options)


def test_a_collective_result_says_what_differs_and_saves(shaped, tmp_path):
    table, changes = shaped
    changes = changes + 6 * (table.g == "b").to_numpy()[:, None, None]
    effect = effect_on(table, "g", changes=changes, statistic="collective")
    effect.save(tmp_path / "a-ncsde.h5")
    whole = ncsde.read_ncsde(tmp_path / "a-ncsde.h5").summary().iloc[0]
    assert whole.p_value == effect.p_value < 0.05
    assert np.mean(list(whole.curve.values())) == pytest.approx(6, abs=1.5)
    assert (list(whole["map"]), len(whole.scores)) == (effect.ch_names, 25)
    assert "whole head and band" in effect.describe_methods()
    spread = replace(effect, cluster_p_values=effect.cluster_p_values + 0.5)
    assert "spread out" in labels(spread.plot(show=False))


def drug_study(seed, n_controls, n_patients, n_dropouts):
    """Return controls once, and patients off and on, in any order."""
    rng = np.random.default_rng(seed)
    rows = [(who, "control") for who in range(n_controls)]
    patients = range(n_controls, n_controls + n_patients)
    rows += [(who, "off") for who in patients] + [
        (w, "on") for w in patients[n_dropouts:]
    ]
    table = pd.DataFrame(rows, columns=["subject", "state"])
    means = table.state.map({"control": 0, "off": 2, "on": -1})
    table["y"] = (
        means + rng.normal(0, 3, len(rows))[table.subject] + rng.normal(size=len(rows))
    )
    return table.sample(frac=1, random_state=seed)


@FEW
@given(SEEDS, st.integers(6, 12), st.integers(9, 14), st.integers(0, 2))
def test_a_term_that_lies_partly_within_people(
    seed, n_controls, n_patients, n_dropouts
):
    table = drug_study(seed, n_controls, n_patients, n_dropouts)
    pairs = effect_on(table, "state").estimate(pairs=True)
    wide = table.pivot(index="subject", columns="state", values="y")
    both = wide[["on", "off"]].dropna()
    paired = stats.ttest_rel(both.on, both.off)
    assert_allclose(pairs.estimate[2], (both.on - both.off).mean(), atol=1e-6)
    assert_allclose(pairs.p_value[2], paired.pvalue, 0.02)
    assert_allclose(pairs.effect_size[2], paired.statistic / len(both) ** 0.5, 0.01)
    assert f"within {len(both)} participants" in pairs.sentence[2]
    assert f"n = {wide.off.count()} and {wide.control.count()}" in pairs.sentence[0]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mixed = smf.mixedlm("y ~ state", table, groups=table.subject).fit()
    errors = (pairs.ci_high - pairs.estimate) / stats.t.isf(0.025, pairs.df)
    assert_allclose(pairs.estimate[:2], mixed.fe_params[1:], atol=0.15)
    assert_allclose(errors[:2], mixed.bse_fe[1:], 0.3)


def test_the_test_of_such_a_term_sees_both_of_its_parts():
    table = drug_study(0, 8, 10, 1)
    noise = table.y - table.state.map({"control": 0, "off": 2, "on": -1})
    options = {"statistic": "collective", "n_permutations": 200}
    assert effect_on(table, "state", changes=noise, **options).p_value > 0.05
    for change in 3 * (table.state == "on"), 9 * (table.state == "control"):
        assert (
            effect_on(table, "state", changes=noise + change, **options).p_value < 0.05
        )


def test_a_contrast_that_cannot_be_estimated_is_refused():
    table = drug_study(0, 8, 10, 0)
    first = np.where(table.subject % 2, "on", "off")
    table["visit"] = 1 * ((table.state != "control") & (table.state != first))
    with pytest.raises(ValueError, match="contrast of state cannot be estimated"):
        effect_on(table, "state + visit", "state")


def test_the_slope_between_people_is_not_set_aside_in_silence():
    ages = np.linspace(6, 12, 10).repeat(2)
    waves = np.tile([-1.5, 1.5], 10)
    table = pd.DataFrame({"subject": np.arange(20) // 2, "age": ages + waves})
    with pytest.warns(RuntimeWarning, match="also varies between participants"):
        effect = effect_on(table, "age", changes=ages - 0.5 * waves)
    assert_allclose(effect.estimate().estimate, -0.5)


def test_an_omitted_level_is_refused():
    with pytest.raises(ValueError, match="omit some that the data have"):
        effect_on(people(0), "C(g, levels=['a', 'b'])")


@FEW
@given(SEEDS)
def test_an_unbalanced_design_gets_the_wider_interval(seed):
    table = pd.DataFrame({"g": np.repeat(["a", "b"], [12, 7])})
    table["y"] = np.random.default_rng(seed).normal(0, np.where(table.g == "a", 1, 1.5))
    row = effect_on(table, "g").estimate().iloc[0]
    error = (row.ci_high - row.estimate) / stats.t.isf(0.025, row.df)
    welch = stats.ttest_ind(table.y[12:], table.y[:12], equal_var=False)
    assert error > 0.9 * row.estimate / welch.statistic
    low, high = stats.ttest_ind(table.y[12:], table.y[:12]).confidence_interval()
    assert row.ci_high - row.ci_low > 0.999 * (high - low)


def test_d_between_people_who_have_several_rows():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(product(range(40), "xy"), columns=["subject", "task"])
    table["g"] = np.where(table.subject < 20, "a", "b")
    table["y"] = rng.normal(size=40)[table.subject] + (table.g == "b")
    table["y"] += rng.normal(0, 0.1, 80)
    means = table.groupby("subject").y.mean()
    d = stats.ttest_ind(means[20:], means[:20]).statistic * (2 / 20) ** 0.5
    assert_allclose(effect_on(table, "g + task", "g").estimate().effect_size, d, 0.01)


def test_sum_coding_gives_half_the_difference():
    table = people(0, "ab")
    plain, halved = (effect_on(table, f).estimate() for f in ("g", "C(g, Sum)"))
    assert_allclose(halved.estimate, -plain.estimate / 2)
    assert_allclose(halved.ci_high - halved.ci_low, (plain.ci_high - plain.ci_low) / 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_sentences_keep_their_subject(sign):
    table = people(0, "ab")
    sentence = effect_on(table, "g", changes=sign * table.y).estimate().sentence[0]
    assert f"dB {'higher' if sign > 0 else 'lower'} in b than in a (95% CI" in sentence


@FEW
@given(SEEDS, st.sampled_from(["ab", "abc"]))
def test_the_balance_against_scipy(seed, levels):
    table = people(seed, levels)
    table["sex"] = np.random.default_rng(seed).permutation(np.resize(["F", "M"], 25))
    table["note"] = [f"n{row}" for row in range(25)]
    balance = effect_on(table, "g + age", "g").balance()
    ages = [rows.age for _, rows in table.groupby("g")]
    assert_allclose(balance.p_value["age"], stats.f_oneway(*ages).pvalue)
    counts = pd.crosstab(table.g, table.sex)
    right = stats.chi2_contingency(counts, correction=False)
    assert_allclose(balance.p_value["sex"], right.pvalue)
    assert balance.a["age"] == f"{ages[0].mean():.3g} ± {ages[0].std():.2g}"
    assert f"F: {counts.F.b}" in balance.b["sex"] or not counts.F.b
    assert np.isnan(balance.p_value["note"]) and "g" not in balance.index


def test_one_group_on_one_day_is_warned_of():
    table, group = people(0, "ab"), ncsde.GroupSpectra()
    for row, level in enumerate(table.g):
        info = template().periodogram.picked_info.copy()
        day = 100 if level == "b" else 8 * row + 4
        info.set_meas_date(1.6e9 + 86400 * day)
        periodogram = replace(template().periodogram, picked_info=info)
        log_psd = template().log_psd + table.y[row] / 10
        group[row] = replace(template(), periodogram=periodogram, log_psd=log_psd)
    group.metadata = table
    with pytest.warns(RuntimeWarning, match="share recorded on one date"):
        balance = ncsde.regress_spectra(group, "g", n_permutations=20).balance()
    assert balance.b["Date of recording"] == "2020-12-22"


def test_a_contrast_is_the_effect_of_two_levels():
    table = people(0, "ab")
    effect = effect_on(table, "g", picks=["O1", "Fz"])
    fit = template()
    sides = [
        {
            row: replace(fit, log_psd=fit.log_psd + y * np.log(10) / 10)
            for row, y in ys.items()
        }
        for ys in (table.y[table.g == "b"], table.y[table.g == "a"])
    ]
    contrast = ncsde.compare_spectra(*sides, picks=["O1", "Fz"], n_permutations=40)
    columns = ["estimate", "ci_low", "ci_high", "p_value", "effect_size"]
    assert_allclose(*(r.estimate("O1", 8, 13)[columns] for r in (contrast, effect)))
