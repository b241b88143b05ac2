"""The two tables of where an effect lies, on effects that were planted in spectra."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mne_ncsde as ncsde
from mne_ncsde._stats.design import Design
from mne_ncsde._stats.search import search
from mne_ncsde._stats.search_space import SearchSpace

pd = pytest.importorskip("pandas")
pytest.importorskip("formulaic")
pytestmark = pytest.mark.filterwarnings("ignore:These hold the same data")

NAMES = ["Fp1", "Fp2", "F3", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "P4", "O1", "O2"]
BACK = ["P3", "P4", "O1", "O2"]
QUICK = {"n_permutations": 100, "rng": 0}


@pytest.fixture(scope="module")
def fit():
    data = np.random.default_rng(0).normal(0, 1e-5, (len(NAMES), 1000))
    return ncsde.fit_ncsde(mne.io.RawArray(data, mne.create_info(NAMES, 100, "eeg")))


def study(fit, sides, rise=0.0, band=(8, 13), seed=0, gain=1.0, **columns):
    """Return 1/f spectra, of which side b has more power at the back, in dB."""
    rng, group = np.random.default_rng(seed), ncsde.GroupSpectra()
    inside = np.outer(
        np.isin(NAMES, BACK), (fit.freqs > band[0]) & (fit.freqs < band[1])
    )
    for row, side in enumerate(sides):
        noise = rng.normal(0, 0.5, (len(NAMES), 20))
        smooth = [np.interp(fit.freqs, np.linspace(1, 40, 20), own) for own in noise]
        decibels = (
            np.array(smooth) + gain * rng.normal() + rise * (side == "b") * inside
        )
        decibels += columns.get("age", np.zeros(len(sides)))[row]
        log_psd = decibels * np.log(10) / 10 - np.log(1e12 * fit.freqs)
        group[row] = replace(fit, log_psd=log_psd)
    group.metadata = pd.DataFrame({"side": list(sides), **columns})
    return group


def test_each_band_effect_is_an_estimate_with_a_wider_interval(fit, tmp_path):
    effect = ncsde.regress_spectra(study(fit, "ab" * 10, 4), "side", **QUICK)
    table = effect.band_effects()
    regions = dict(zip(table.region, table.channels))
    assert list(regions) == ["whole cap", "frontal", "central", "temporal", "posterior"]
    assert regions["posterior"] == tuple(BACK) and regions["temporal"] == ("T7", "T8")
    assert list(table.band[:5]) == ["delta", "theta", "alpha", "beta", "gamma"]
    for row in table.itertuples():
        region = list(row.channels), row.fmin, row.fmax
        alone = effect.estimate(*region).iloc[0]
        bonferroni = effect.estimate(*region, level=1 - 0.05 / 25).iloc[0]
        assert row.estimate == pytest.approx(alone.estimate)
        assert bonferroni.ci_low < row.ci_low < alone.ci_low
        assert (row.p_adjusted <= 0.05) == (row.ci_low * row.ci_high > 0)
    assert (
        table.ci_low[(table.region == "posterior") & (table.band == "alpha")].item() > 1
    )
    pytest.importorskip("h5io")
    effect.save(tmp_path / "a-ncsde.h5")
    assert ncsde.read_ncsde(tmp_path / "a-ncsde.h5").band_effects().equals(table)


def test_the_table_follows_the_measure_the_band_and_the_levels(fit):
    group = study(fit, "abc" * 5)

    def table(**options):
        return ncsde.regress_spectra(group, "side", **options, **QUICK).band_effects()

    assert len(table(fmin=7, fmax=31)) == 3 * 5 * 2
    assert set(table(fmin=9, fmax=12, picks=BACK).band) == {"tested band"}
    assert set(table(fmin=9, fmax=12, picks=BACK).region) == {"whole cap"}
    exponents = table(measure="exponent")
    assert len(exponents) == 15 and exponents.fmin.isna().all()


def test_a_null_result_is_drawn_as_its_intervals(fit):
    effect = ncsde.regress_spectra(study(fit, "ab" * 8), "side", **QUICK)
    table = effect.band_effects()
    ax = effect.plot_findings(titles=["old", "new"], show=False).axes[0]
    bars = [bar for lines in ax.collections for bar in lines.get_segments()]
    assert_allclose(np.array(bars)[..., 1], table[["ci_low", "ci_high"]])
    assert ax.get_ylabel() == "new minus old (dB)"


def rate_of_false_findings(make, contrasts):
    rng, n_false = np.random.default_rng(0), 0
    space = SearchSpace([np.array([row]) for row in range(40)], [("exponent", (1, 2))])
    for _ in range(150):
        term, values = make(rng)
        design = Design.of(term, np.ones((len(term), 1)), np.arange(len(term)))
        tested = search(design, np.array(contrasts), space, values[..., None], 60, 0.05)
        n_false += (tested.p_values[0] <= 0.05).any()
    return n_false / 150


def test_a_third_group_far_away_gives_no_false_finding_between_the_others():
    def make(rng):
        levels = np.eye(3).repeat(10, 0)[:, 1:]
        return levels, rng.standard_normal((30, 40)) + 5 * levels[:, 1:]

    assert rate_of_false_findings(make, [[1.0, 0], [0, 1], [-1, 1]]) < 0.06


def test_a_skewed_slope_with_unequal_variances_gives_few_false_findings():
    def make(rng):
        x = rng.lognormal(size=(20, 1))
        return x, rng.standard_normal((20, 40)) * (0.2 + x)

    assert rate_of_false_findings(make, [[1.0]]) < 0.1


@settings(max_examples=6)
@given(
    st.sampled_from([(4, 8), (8, 13), (16, 25)]), st.floats(3, 12), st.integers(0, 99)
)
def test_the_first_finding_is_the_planted_band_and_region(fit, band, rise, seed):
    group = study(fit, "ab" * 10, rise, band, seed, gain=0.1)
    table = ncsde.regress_spectra(group, "side", **QUICK).findings()
    first = table.iloc[0]
    assert (first.measure, first.fmin, first.fmax) == ("power", *band)
    assert np.isin(first.channels, BACK).mean() >= 0.6
    assert set(table.channels[table.estimate > 0].sum()) >= set(BACK)
    assert band[0] < float(first.sentence.split("largest at ")[1].split()[0]) < band[1]


@pytest.mark.parametrize("measure", ["power", "relative"])
def test_a_mirror_comes_last_and_names_the_band_that_changed(fit, measure):
    group = study(fit, "ab" * 10, 8, (1, 4), gain=0.1)
    effect = ncsde.regress_spectra(group, "side", measure=measure, **QUICK)
    *rises, mirror = effect.findings().itertuples()
    for rise in rises:
        assert rise.fmax <= 4 and rise.estimate > 0 and "mirror" not in rise.sentence
    assert abs(mirror.estimate) > (measure == "relative") * rises[0].estimate
    plain = ncsde.regress_spectra(group, "side", **QUICK)
    region = list(mirror.channels), mirror.fmin, mirror.fmax
    absolute = plain.estimate(*region).estimate[0]
    stated = mirror.sentence.split("Absolute power there was ")[1].split()
    assert float(stated[0]) == pytest.approx(abs(absolute), abs=0.051)
    assert stated[2] == ("lower" if absolute < 0 else "higher")
    assert mirror.sentence.endswith("mirror an opposite effect from 1 to 4 Hz.")


def test_relative_power_in_a_band_without_inner_edges(fit):
    group = study(fit, "ab" * 8, 6, (13, 14.5))
    options = {"measure": "relative", "fmin": 13, "fmax": 16, **QUICK}
    table = ncsde.regress_spectra(group, "side", **options).findings()
    assert (table.fmin[0], table.fmax[0]) == (13, 14.5)


def test_d_and_n_are_those_of_the_two_groups_whatever_the_covariate(fit):
    sides = np.array(list("abc" * 8 + "aa"))
    group = study(fit, sides, -3, age=np.linspace(0, 10, 26))
    effect = ncsde.regress_spectra(group, "side + age", test="side", **QUICK)
    row = effect.estimate(BACK, 8, 13).iloc[0]
    power = 10 * np.log10(group.pick(BACK).band_power(8, 13)).mean(1)
    a, b = power[sides == "a"], power[sides == "b"]
    pooled = (
        (b.mean() - a.mean()) / stats.ttest_ind(b, a).statistic / (1 / 8 + 0.1) ** 0.5
    )
    assert row.effect_size == pytest.approx(row.estimate / pooled) and row.n == 18
    assert f"{-row.estimate:.2f} dB lower in b than in a" in row.sentence
    assert f"CI {-row.ci_high:.2f} to {-row.ci_low:.2f}," in row.sentence
    assert f"d = {-row.effect_size:.2f}, n = 8 and 10," in row.sentence


def test_three_equal_groups_are_balanced(fit):
    """A balanced design has the interval of ordinary least squares."""
    effect = ncsde.regress_spectra(study(fit, "abc" * 12), "side", **QUICK)
    assert list(effect.estimate(BACK, 8, 13, pairs=True).df) == [33] * 3


def test_a_finding_shows_each_participant(fit):
    group = study(fit, "ab" * 8, 6, gain=0.1)
    effect = ncsde.regress_spectra(group, "side", **QUICK)
    first = effect.findings().iloc[0]
    power = group.pick(list(first.channels)).band_power(first.fmin, first.fmax)
    figure = effect.plot_findings(n_findings=1, show=False)
    (ax,) = (ax for ax in figure.axes if ax.get_xlabel().startswith("Black"))
    dots = np.concatenate([n.get_ydata() for n in ax.lines if n.get_marker() == "o"])
    expected = 10 * np.log10(1e12 * power).mean(1)
    assert_allclose(np.sort(dots[np.isfinite(dots)]), np.sort(expected))


def test_a_group_is_drawn_by_level_with_students_interval(fit):
    group = study(fit, "ba" * 4 + "b", 6, subject=[0, 1, 2, 3, 4, 5, 6, 7, 0])
    ax = group.plot(picks=BACK, by="side", dB=True, level=0.9, show=False).axes[0]
    each = 10 * np.log10(1e12 * group.get_data(BACK)).mean(1)
    b = np.vstack([each[[0, 8]].mean(0), each[2:8:2]])
    assert_allclose(ax.lines[1].get_ydata(), b.mean(0))
    upper = stats.t.interval(0.9, 3, b.mean(0), stats.sem(b))[1]
    assert ax.collections[1].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        upper.max()
    )
    assert [text.get_text() for text in ax.get_legend().texts][:2] == [
        "a (n = 4)",
        "b (n = 4)",
    ]
    with pytest.raises(ValueError, match="no column 'sid'.*side, subject"):
        group.plot(by="sid", show=False)
    group.metadata = group.metadata.assign(side=[None, *"ab" * 4])
    with pytest.warns(RuntimeWarning, match="side is missing for 0"):
        group.plot(by="side", show=False)
