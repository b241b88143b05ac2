"""Maps of an effect, against the effect that was planted."""

import re
from dataclasses import replace
from functools import cache, partial

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_ncsde as ncsde
from mne_ncsde._clustering.effect_features import EffectResampler
from mne_ncsde._results import effect_clusters

pd = pytest.importorskip("pandas")
pytest.importorskip("formulaic")
# The simulated participants are one fit with its values replaced.
pytestmark = pytest.mark.filterwarnings("ignore:These hold the same data")
BACK, FRONT = {"O1", "Oz", "O2", "PO3", "PO4"}, {"Fp1", "Fp2", "AF3", "AF4"}
SEEDS, FEW = st.integers(0, 9999), settings(max_examples=5)


@cache
def template():
    raw, _ = ncsde.simulation.simulate_raw("biosemi32", 20, 100, n_regions=1, rng=0)
    return ncsde.fit_ncsde(raw, 2, 30)


def change(channels, low, high, size):
    """Return a step in dB over some channels and one band."""
    fit = template()
    in_band = (fit.freqs >= low) & (fit.freqs <= high)
    return size * np.outer([name in channels for name in fit.ch_names], in_band)


def study(seed, **changes):
    """Return twelve people for each level, who differ in gain and by noise."""
    fit, rng = template(), np.random.default_rng(seed)
    levels = rng.permutation(np.repeat(list(changes), 12))
    group = ncsde.GroupSpectra()
    for who, level in enumerate(levels):
        decibels = changes[level] + rng.normal(rng.normal(0, 0.5), 1, fit.log_psd.shape)
        group[f"p{who}"] = replace(
            fit, log_psd=fit.log_psd + decibels * np.log(10) / 10
        )
    group.metadata = pd.DataFrame({"subject": list(group), "g": levels})
    return group


def effect_of(group, **options):
    return ncsde.regress_spectra(group, "g", n_permutations=100, rng=0, **options)


def members(clusters):
    return [set(names) for names in clusters.groups.values()]


@FEW
@given(SEEDS, st.sampled_from([-1, 1]))
def test_planted_regions_are_found_and_described(seed, sign):
    planted = change(BACK, 8, 13, 5 * sign) + change(FRONT, 18, 24, -3 * sign)
    clusters = ncsde.cluster_channels(effect_of(study(seed, a=0, b=planted)))
    assert members(clusters)[:2] == [BACK, FRONT]
    assert clusters.verdict == "varies" and abs(clusters.get_data()[2]).max() < 1
    lower, upper = clusters.confidence_interval()
    for label, text in enumerate(clusters.descriptions):
        holds_zero = (lower[label] * upper[label] < 0).all()
        assert text.endswith("no clear effect") == holds_zero
        assert (label in clusters.without_effect) == holds_zero
    for text, truth in zip(clusters.descriptions, [(5, 8, 13), (-3, 18, 24)]):
        size, *band = map(float, re.search(r"(\S+) dB at (\d+)-(\d+)", text).groups())
        assert size == pytest.approx(sign * truth[0], abs=0.8)
        assert_allclose(band, truth[1:], atol=1.5)


@FEW
@given(SEEDS)
def test_frequencies_at_which_people_scatter_do_not_draw_the_map(seed):
    group, rng = study(seed, a=0, b=change(BACK, 8, 13, 3)), np.random.default_rng(seed)
    for name, spectrum in list(group.items()):
        muscle = rng.normal(0, 2, (32, 1)) * (spectrum.freqs > 20)
        group[name] = replace(spectrum, log_psd=spectrum.log_psd + muscle)
    assert BACK in members(ncsde.cluster_channels(effect_of(group), 2))


@FEW
@given(SEEDS)
def test_spatial_leaves_a_lone_channel_its_effect(seed):
    back = {name for name in template().ch_names if name[0] in "PO"}
    effect = effect_of(study(seed, a=0, b=change({*back, "Fz"}, 8, 13, 5)))
    assert members(ncsde.cluster_channels(effect, 2, spatial=True))[0] == {*back, "Fz"}


def test_a_shape_that_people_share_does_not_hide_the_effect(monkeypatch):
    group, rng = study(0, a=0, b=change(BACK, 16, 24, 2.5)), np.random.default_rng(0)
    for name, spectrum in list(group.items()):
        gains = rng.normal(0, 1, (32, 1))
        group[name] = replace(spectrum, log_psd=spectrum.log_psd + gains)
    effect = effect_of(group, statistic="collective")
    clusters = ncsde.cluster_channels(effect, 2)
    text = clusters.descriptions[members(clusters).index(BACK)]
    assert re.search(r"dB at 1[5-7]-2[2-5] Hz", text)
    monkeypatch.setattr(effect_clusters, "_RIDGE", 1e6)
    assert BACK not in members(ncsde.cluster_channels(effect, 2))


def test_a_band_is_the_t_interval_of_the_clusters_mean():
    group = study(0, a=0, b=change(BACK, 2, 30, 4))
    # Flat in frequency, so that the cells do not matter.
    for name, spectrum in list(group.items()):
        departure = (spectrum.log_psd - template().log_psd).mean(1, keepdims=True)
        group[name] = replace(spectrum, log_psd=np.tile(departure, len(spectrum.freqs)))
    clusters = ncsde.cluster_channels(effect_of(group), 2)
    means = 10 * np.log10(group.pick(sorted(BACK)).get_data()[..., 0]).mean(1)
    is_b = (group.metadata.g == "b").to_numpy()
    expected = stats.ttest_ind(means[is_b], means[~is_b]).confidence_interval(0.9)
    assert_allclose(
        np.array(clusters.confidence_interval(0.9))[:, 0, 3], expected, 1e-4
    )


@pytest.mark.parametrize(("size", "verdict"), [(0, "no effect"), (3, "uniform")])
def test_no_confident_map_without_a_pattern(size, verdict):
    effect = effect_of(study(1, a=0, b=change(template().ch_names, 8, 13, size)))
    clusters = ncsde.cluster_channels(effect)
    assert (clusters.n_clusters, clusters.verdict) == (1, verdict)
    assert clusters.without_effect == ([] if size else [0])
    with pytest.warns(RuntimeWarning, match="chance"):
        forced = ncsde.cluster_channels(effect, 3)
    with pytest.warns(RuntimeWarning, match="do not repeat"):
        assert not ncsde.cluster_stability(forced, rng=0).has_structure


def test_halves_are_compared_on_the_effect_and_not_on_its_whitened_features():
    rng = np.random.default_rng(0)
    people = rng.normal(size=(10, 8, 5)) + rng.normal(size=(8, 5))
    effect = partial(np.average, people, 0)
    resampler = EffectResampler(effect, np.diag([9, 1, 1, 1, 0.1]), 10, None, 0)
    a, b = (half.mean(0) - half.mean((0, 1)) for half in (people[:5], people[5:]))
    halves = resampler.halves(np.arange(10) < 5)
    assert_allclose(halves.correlation, np.corrcoef(a.ravel(), b.ravel())[0, 1])
    assert_allclose(abs(np.corrcoef(halves.curves[0][:, 0], a[:, 0])[0, 1]), 1, 0.01)


def test_a_pair_of_levels_is_mapped_with_its_sign():
    group = study(2, a=0, b=change(BACK, 8, 13, 5), c=change(FRONT, 8, 13, 5), d=0)
    effect = effect_of(group)
    with pytest.raises(ValueError, match="levels are: a, b, c, d"):
        ncsde.cluster_channels(effect)
    forth, back = (
        ncsde.cluster_channels(effect, pair=levels) for levels in ("ac", "ca")
    )
    assert members(forth)[0] == FRONT
    assert (forth.comparison, back.comparison) == ("g: a minus c", "g: c minus a")
    assert back.get_data()[0].max() == pytest.approx(5, abs=1)
    assert_allclose(forth.get_data(), -back.get_data())
    assert ncsde.cluster_channels(effect, pair=("a", "d")).verdict == "no effect"


@FEW
@given(SEEDS)
def test_the_order_of_a_pair_does_not_move_the_borders(seed):
    heights = np.random.default_rng(seed).normal(0, 3, (32, 3))
    bands = [change(template().ch_names, low, low + 5, 1) for low in (4, 12, 20)]
    effect = effect_of(study(seed, a=0, b=np.einsum("ck,kcf->cf", heights, bands)))
    forth, back = (
        ncsde.cluster_channels(effect, 6, pair=levels) for levels in ("ab", "ba")
    )
    assert_array_equal(forth.labels, back.labels)


def test_a_contrast_gives_a_stable_map_that_saves_and_reports(tmp_path):
    group = study(3, a=0, b=change(BACK, 8, 13, 5))
    group["p0"] = group["p0"].pick(template().ch_names[::-2])
    sides = group.query("g == 'b'"), group.query("g == 'a'")
    contrast = ncsde.compare_spectra(*sides, n_permutations=100, rng=0)
    clusters = ncsde.cluster_channels(contrast).rename({0: "<b>$back$"})
    assert members(clusters)[0] == BACK
    assert clusters.get_data()[0].max() == pytest.approx(5, abs=1)
    assert ncsde.cluster_stability(clusters, rng=0).verdict == "stable"
    with pytest.warns(RuntimeWarning, match="circular"):
        assert clusters.apply(group).ch_names[0] == "<b>$back$"

    clusters.save(tmp_path / "map-ncsde.h5")
    again = ncsde.read_ncsde(tmp_path / "map-ncsde.h5")
    pd.testing.assert_frame_equal(again.to_data_frame(), clusters.to_data_frame())
    assert_allclose(again.confidence_interval(), clusters.confidence_interval(), 1e-12)
    report = mne.Report()
    again.add_to_report(report)
    page = "".join(report.html)
    assert "descriptive, and is not a test" in page
    assert "<b>$back" not in page


def test_an_effect_on_the_exponent_has_one_value_for_each_cluster():
    steeper = change(BACK, 2, 30, -5) * np.log10(template().freqs)
    effect = effect_of(study(4, a=0, b=steeper), measure="exponent")
    clusters = ncsde.cluster_channels(effect)
    assert members(clusters)[0] == BACK
    assert_allclose(clusters.get_data(), [[0.5], [0]], atol=0.06)
    assert clusters.plot(show=False).axes[1].get_xticks().tolist() == [0, 1]
