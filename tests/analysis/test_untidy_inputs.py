"""Other orders, missing channels, late first samples and effects of both signs."""

import inspect

import mne
import numpy as np
import pytest
from helpers import with_data
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde
from mne_ncsde._clustering.features import Features
from mne_ncsde._clustering.resampling import permuted_sides
from mne_ncsde.simulation import simulate_raw

QUICK = {"n_permutations": 200, "rng": 0}


def person(seed, gain=1.0, seconds=12, **options):
    raw, _ = simulate_raw("biosemi16", seconds, 100, rng=seed, **options)
    return with_data(raw, raw.get_data() * gain)


def group_of(recordings):
    return ncsde.fit_ncsde_group(dict(recordings))


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("gain", [0.7, 1.4])
def test_effects_of_both_signs_are_found(paired, gain):
    a = group_of((i, person(i, gain)) for i in range(8))
    b = group_of((i, person(20 + i)) for i in range(8))
    contrast = ncsde.compare_spectra(a, b, paired=paired, **QUICK)
    assert contrast.p_value < 0.02
    assert contrast.difference.mean() == pytest.approx(20 * np.log10(gain), abs=0.2)


def test_people_are_paired_by_name_in_any_order():
    gains = 3.0 ** np.linspace(-1, 1, 8)
    a = group_of((i, person(i, 1.1 * gains[i])) for i in range(8))
    b = group_of((i, person(20 + i, gains[i])) for i in reversed(range(8)))
    assert ncsde.compare_spectra(a, b, paired=True, **QUICK).p_value < 0.02


@pytest.mark.parametrize("paired", [False, True])
def test_channels_are_matched_by_name_in_any_order(paired):
    def reordered(raw):
        return raw.reorder_channels(raw.ch_names[:0:-1])

    a = group_of((i, person(i)) for i in range(7))
    b = group_of((i, person(i + 20)) for i in range(7))
    turned = group_of((i, reordered(person(i + 20))) for i in range(7))
    straight = ncsde.compare_spectra(a, b, paired=paired, **QUICK)
    contrast = ncsde.compare_spectra(a, turned, paired=paired, **QUICK)
    assert contrast.not_compared == ["Fp1"]
    assert_allclose(contrast.difference, straight.difference[1:], atol=0.6)
    assert contrast.p_value > 0.05


def test_a_significant_region_extends_over_neighbouring_channels():
    contrast = ncsde.compare_spectra(person(0, 1.5, 40), person(1, 1, 40), **QUICK)
    numbers = contrast.cluster_numbers[contrast.significant]
    largest = contrast.cluster_numbers == np.bincount(numbers).argmax()
    assert largest.any(1).all()


def test_paired_maps_are_permuted_within_pairs():
    rng, first = np.random.default_rng(0), np.arange(12) < 6
    sides = np.array([permuted_sides(first, True, rng) for _ in range(50)])
    assert_array_equal(sides[:, :6], ~sides[:, 6:])
    assert 0.3 < sides[:, :6].mean() < 0.7


def test_six_pairs_of_maps_allow_no_p_value_under_two_in_64():
    maps = []
    for seed, n_regions in (0, 2), (10, 4):
        group = group_of((i, person(seed + i, n_regions=n_regions)) for i in range(6))
        maps.append(ncsde.cluster_channels(group, 3))
    comparison = ncsde.compare_clusters(*maps, n_permutations=400, rng=0)
    assert 0.015 < comparison.p_value < 0.08


def test_excluded_frequencies_do_not_enter_the_background(spectrum, raw):
    fit = ncsde.fit_ncsde(raw, exclude_freqs=[(30, 38)])
    before = fit.parameterize().exponent
    fit.log_psd[:, (fit.freqs > 30) & (fit.freqs < 38)] -= 3
    assert_allclose(fit.parameterize().exponent, before)


def test_an_epochs_error_includes_the_variance_across_epochs(raw):
    gains = np.exp(np.random.default_rng(0).normal(0, 0.3, (32, 30))).repeat(500, 1)
    fit = ncsde.fit_ncsde_epochs(with_data(raw, raw.get_data() * gains), duration=2)
    assert fit.log_std.mean() > 1.25 * fit.average().log_std.mean()


def test_a_fractional_spatial_strength_smooths_by_that_fraction():
    curves = np.random.default_rng(0).normal(size=(6, 10))
    neighbours = ~np.eye(6, dtype=bool)

    def change(strength):
        features = Features("power", np.arange(1, 11), strength, neighbours)
        return features.curves(curves) - curves

    assert_allclose(change(0.1), 0.3 * change(1 / 3))


def test_windows_count_from_the_first_sample(raw):
    late = raw.crop(7)
    fit = ncsde.fit_ncsde_epochs(late, duration=2)
    assert_array_equal(fit.events, mne.make_fixed_length_events(late, duration=2))


def test_tables_number_epochs_by_their_selection(raw):
    epochs = mne.make_fixed_length_epochs(raw, 5, preload=True).drop([0, 3])
    fit = ncsde.fit_ncsde_epochs(epochs)
    for table in fit.summary(), fit.to_data_frame():
        assert_array_equal(table["epoch"].unique(), epochs.selection)


def test_a_groups_copy_is_a_group():
    group = group_of((i, person(i)) for i in range(2))
    group.skipped["x"] = "unreadable"
    copy = group.copy()
    del copy[0]
    assert isinstance(copy, ncsde.GroupSpectra)
    assert (list(copy), list(group), copy.skipped) == ([1], [0, 1], group.skipped)


def test_a_group_refuses_the_published_method():
    with pytest.raises(ValueError, match="default method only"):
        ncsde.fit_ncsde_group({0: person(0)}, method="original")


@pytest.mark.parametrize(
    "name", ["fit_ncsde", "fit_ncsde_epochs", "fit_ncsde_group", "compare_spectra"]
)
def test_help_shows_the_main_options(name):
    function = getattr(ncsde, name)
    for option in "picks", "artifacts", "reference":
        assert option in inspect.signature(function).parameters
        assert f"{option} : " in function.__doc__


def test_saving_keeps_a_files_permissions(spectrum, tmp_path):
    spectrum.save(path := tmp_path / "a-ncsde.h5")
    path.chmod(0o600)
    spectrum.save(path, overwrite=True)
    assert path.stat().st_mode & 0o777 == 0o600
