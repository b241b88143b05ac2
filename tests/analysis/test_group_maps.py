"""A group's map is tested, and owes nothing to the shape of the cap."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_ncsde as ncsde
from mne_ncsde._stats.topography import shared_topography_p_value

QUICK = {"n_resamples": 2, "n_splits": 4, "rng": 0}


@pytest.fixture(scope="module")
def group():
    """Eight people with the same four regions."""
    simulate = ncsde.simulation.simulate_raw
    return ncsde.fit_ncsde_group(
        {f"s{i}": simulate("biosemi32", 10, 100, rng=i)[0] for i in range(8)}
    )


def changed(group, change):
    return {name: replace(s, log_psd=change(s.log_psd)) for name, s in group.items()}


def shuffled(group, seed):
    return changed(group, np.random.default_rng(seed).permutation)


def first(group, count):
    return group.drop(list(group)[count:])


def test_a_shared_topography_gets_the_least_p_value_of_eight_people(group):
    stability = ncsde.cluster_stability(group, by="rhythm", **QUICK)
    assert stability.p_value == 2 / 2**8 and stability.verdict == "stable"
    assert stability.clusters.n_clusters == 4
    assert "p = 0.0078" in repr(stability)
    assert "p = 0.0078" in stability.plot(show=False).axes[0].get_title()


def test_other_maps_have_no_p_value(clusters):
    assert ncsde.cluster_stability(clusters, **QUICK).p_value is None


@pytest.mark.filterwarnings("ignore:These clusters may be chance")
def test_spatial_does_not_change_the_map_of_a_group_or_of_its_average(group):
    noise = ncsde.GroupSpectra(shuffled(group, 0))
    for given_spectra in noise, noise.average():
        plain, smooth = (
            ncsde.cluster_channels(given_spectra, 3, spatial=spatial)
            for spatial in (False, True)
        )
        assert smooth.spatial == 0 and "neighbours" not in smooth.describe_methods()
        np.testing.assert_array_equal(plain.labels, smooth.labels)
    regions = ncsde.cluster_channels(group, spatial=True)
    assert ncsde.cluster_stability(regions, spatial=True, **QUICK).has_structure


def test_shuffled_channels_give_one_cluster_or_a_warning(group):
    noise = shuffled(group, 1)
    assert ncsde.cluster_channels(noise, spatial=True).n_clusters == 1
    with pytest.warns(RuntimeWarning, match="share no significant topography"):
        forced = ncsde.cluster_channels(noise, 3, spatial=True)
    assert "may be chance" in forced.plot_topomap(show=False).axes[0].get_xlabel()
    with pytest.warns(RuntimeWarning, match="no structure"):
        stability = ncsde.cluster_stability(forced, **QUICK)
    assert stability.p_value > 0.05 and abs(stability.split_half_ari) < 0.1
    assert not replace(stability, split_half_ari=0.9).has_structure


def test_what_is_tested_is_what_is_clustered(group):
    """The channels differ in gain in the same way in everyone, and in nothing else."""
    gains = np.linspace(0, 3, 32)[:, None]
    louder = changed(ncsde.GroupSpectra(shuffled(group, 2)), lambda log: log + gains)
    assert ncsde.cluster_channels(louder, by="power").n_clusters > 1
    assert ncsde.cluster_channels(louder, by="shape").n_clusters == 1


def test_five_people_cannot_be_tested_and_six_can(group):
    with pytest.warns(RuntimeWarning, match="needs 6 participants"):
        regions = ncsde.cluster_channels(first(group, 5), by="rhythm")
    with pytest.warns(RuntimeWarning, match="not tested"):
        stability = ncsde.cluster_stability(regions, **QUICK)
    assert regions.n_clusters == 4 and np.isnan(stability.p_value)
    assert not stability.has_structure and "not tested" in stability.describe_methods()
    assert ncsde.cluster_stability(first(group, 6), **QUICK).p_value == 1 / 32


def p_value_of(curves):
    n_people, n_channels, n_freqs = curves.shape
    freqs, rows = [np.linspace(2, 30, n_freqs)], [np.arange(n_channels)]
    chain = np.eye(n_channels, k=1, dtype=bool)
    return shared_topography_p_value(
        list(curves), freqs * n_people, rows * n_people, chain | chain.T
    )


def test_rhythms_at_random_channels_are_significant_by_chance_alone():
    """Such spectra are skewed, which sign flips of the spectra themselves mistake."""
    rng = np.random.default_rng(0)
    p_values = []
    for _ in range(100):
        curves = 0.1 * rng.standard_normal((8, 12, 4))
        curves += rng.lognormal(0, 2, (8, 12, 1))
        p_values.append(p_value_of(curves))
    assert np.mean(np.array(p_values) <= 0.05) <= 0.1


@settings(max_examples=5)
@given(st.integers(0, 999))
def test_the_p_value_does_not_depend_on_the_order_or_gain_of_the_people(seed):
    rng = np.random.default_rng(seed)
    curves = rng.standard_normal((14, 6, 4))
    others = rng.permutation(curves) + rng.standard_normal((14, 1, 1))
    assert p_value_of(curves) == p_value_of(others)


def test_people_with_fewer_channels_weigh_as_much_as_the_others():
    """Ranks among 24 channels would outvote the opposite ranks among 4."""
    slope = np.linspace(0, 1, 24)[:, None] * np.ones(4)
    few = np.array([0, 8, 15, 23])
    curves = [slope] * 12 + [-slope[few]] * 12
    rows = [np.arange(24)] * 12 + [few] * 12
    freqs = [np.linspace(2, 30, 4)] * 24
    seen = {}

    def keep(design, values, neighbours):
        seen["spread"] = np.nanmax(values, (1, 2)) - np.nanmin(values, (1, 2))

    with mock.patch("mne_ncsde._stats.topography.topography_p_value", keep):
        shared_topography_p_value(curves, freqs, rows, np.zeros((24, 24), bool))
    assert seen["spread"].max() < 1.5 * seen["spread"].min()


def test_the_methods_of_a_judged_map_state_the_counts_that_were_used(group, clusters):
    text = ncsde.cluster_stability(group, **QUICK).describe_methods()
    assert "participants were split into random halves 4 times" in text
    assert "2 Bayesian bootstrap" in text and "sign-flip test" in text
    text = ncsde.cluster_stability(clusters, **QUICK).describe_methods()
    assert "blocks of time were split" in text and "sign-flip" not in text
    assert text.startswith(
        clusters.describe_methods().rpartition(" The analysis used")[0]
    )


def test_the_methods_of_a_comparison_state_both_maps(raw, group, tmp_path):
    a = ncsde.cluster_channels(raw, 4, tmax=25)
    b = ncsde.cluster_channels(raw, 4, tmin=35)
    comparison = ncsde.compare_clusters(a, b, n_permutations=3, rng=0)
    text = comparison.describe_methods()
    assert "to 25 s" in text and "from 35 s" in text and "3 times" in text
    assert text.count("Ward's method") == text.count("mne-ncsde") == 1
    assert "permuted" not in ncsde.compare_clusters(a, b).describe_methods()
    regions = ncsde.cluster_channels(group)
    paired = ncsde.compare_clusters(regions, regions, n_permutations=1, rng=0)
    assert "each participant's two conditions" in paired.describe_methods()
    pytest.importorskip("h5io")
    comparison.save(tmp_path / "a-ncsde.h5")
    assert ncsde.read_ncsde(tmp_path / "a-ncsde.h5").describe_methods() == text


def test_maps_with_different_numbers_of_clusters_give_a_warning(spectrum):
    maps = [ncsde.cluster_channels(spectrum, count) for count in (2, 3)]
    with pytest.warns(RuntimeWarning, match="2 and 3 clusters.*n_clusters"):
        ncsde.compare_clusters(*maps)


def test_maps_with_different_references_give_a_warning(raw, clusters):
    other = ncsde.cluster_channels(raw, 4, reference="average")
    with pytest.warns(RuntimeWarning, match="references differ"):
        ncsde.compare_clusters(clusters, other)


@pytest.mark.parametrize("by", ["rhythm", "shape"])
def test_the_band_of_a_groups_curves_ignores_the_gains(group, by):
    def upper_edge(spectra):
        ax = ncsde.cluster_channels(spectra, 4, by=by).plot(show=False).axes[2]
        return ax.collections[0].get_paths()[0].vertices

    rng = np.random.default_rng(0)
    louder = changed(group, lambda log_psd: log_psd + rng.normal(0, 2))
    np.testing.assert_allclose(upper_edge(louder), upper_edge(group), atol=1e-6)
