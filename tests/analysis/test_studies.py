"""Group maps, group tables and tests."""

import re

import mne
import numpy as np
import pytest
from helpers import with_data
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import mne_ncsde as ncsde
from mne_ncsde.simulation import simulate_raw

FAST = {"n_permutations": 100, "rng": 0}


def person(seed, gain=1.0, alpha=1.0, duration=16):
    """Return a recording whose power from 8 to 12 Hz is scaled in its first half."""
    raw, _ = simulate_raw("biosemi16", duration, 128, rng=seed)
    freqs = np.fft.rfftfreq(raw.n_times, 1 / 128)
    shape = np.where((abs(freqs - 10) < 2) & (np.arange(16) < 8)[:, None], alpha, 1)
    return with_data(
        raw, np.fft.irfft(np.fft.rfft(raw.get_data()) * np.sqrt(gain * shape))
    )


def people(seeds, **options):
    return ncsde.fit_ncsde_group(
        {i: person(s, 3.0 ** (i % 4), **options) for i, s in enumerate(seeds)}
    )


@pytest.fixture(scope="module")
def group():
    recordings = {f"s{i}": person(i, 10.0 ** (i % 2)) for i in range(6)}
    for name in "s1", "s3":  # loud ones
        recordings[name].drop_channels("Oz")
    recordings["s2"].rename_channels(lambda name: f"EEG {name.upper()}-REF")
    recordings["s4"].rename_channels(lambda name: name + ".")
    recordings["s5"].apply_function(lambda x: 8 * x, picks="C3")
    return ncsde.fit_ncsde_group(recordings)


def test_the_groups_map_keeps_every_channel_and_no_one_dominates(group):
    truth = simulate_raw("biosemi16", 1, rng=0)[1]
    for options in {}, {"by": "shape"}, {"by": "rhythm", "spatial": True}:
        clusters = ncsde.cluster_channels(group, **options)
        assert clusters.ch_names == truth.ch_names
        assert adjusted_rand_score(truth.labels, clusters.labels) == 1
    stability = ncsde.cluster_stability(clusters, n_resamples=10, rng=0)
    assert (stability.verdict, stability.structure) == ("stable", "distinct")
    assert len(clusters.plot(show=False).axes) == 4


def test_the_average_is_geometric_and_fair_to_a_missing_channel(group):
    average = group.average()
    first = np.array([spectrum.log_psd[0] for spectrum in group.values()])
    assert_allclose(average.log_psd[0], first.mean(0))
    assert_allclose(average.log_std[0], stats.sem(first))
    back = average.pick(["O1", "Oz", "O2"]).band_power(8, 13)
    assert_allclose(back, back.mean(), 0.15)
    assert_allclose(average.pick(["O1", "Oz"]).seconds_used, [96, 64])


def test_tables_regions_and_figure(group):
    table = group.to_data_frame()
    assert (len(table), table.ch_name.nunique()) == (94, 16)
    assert {"recording", "exponent", "peak (Hz)", "alpha (V²)"} < set(table)
    assert group.losses().n_channels.tolist() == [16, 15, 16, 15, 16, 16]
    clusters = ncsde.cluster_channels(group)
    regions = clusters.apply(group)
    assert_allclose(regions["s2"].get_data(), clusters.apply(group["s2"]).get_data())
    assert len(regions.to_data_frame()) == 24
    lines = group.plot(picks="Oz", show=False).axes[0].lines
    assert len(lines) == 5
    assert_allclose(lines[-1].get_ydata(), 1e12 * group.average().get_data("Oz")[0])


def test_pairing_finds_what_differences_between_people_hide():
    a, b = people(range(8), alpha=2), people(range(8, 16))
    contrast = ncsde.compare_spectra(a, b, paired=True, rng=0)
    at_alpha = abs(contrast.freqs - 10) < 1
    assert contrast.p_value < 0.02
    assert contrast.significant[:8, at_alpha].all()
    assert contrast.significant[:, contrast.freqs > 16].mean() < 0.05
    assert contrast.difference[:8, at_alpha].mean() == pytest.approx(3, abs=0.6)
    assert re.search("8 pairs.* 128 permutations", contrast.describe_methods())
    assert contrast.summary().p_value[0] == contrast.p_value
    assert contrast.to_data_frame().significant.sum() == contrast.significant.sum()
    assert ncsde.compare_spectra(a, b, **FAST).p_value > 0.05
    regions = ncsde.cluster_channels(b).apply
    assert (
        ncsde.compare_spectra(regions(a), regions(b), paired=True, **FAST).p_value
        < 0.05
    )

    ax = contrast.plot(titles=("more", "less"), show=False).axes[0]
    more, less = (line.get_ydata() for line in ax.lines[:2])
    assert_allclose(10 * np.log10(more / less), contrast.difference.mean(0), atol=1e-9)


@pytest.mark.parametrize("kind", ["raw", "epochs", "paired", "fitted", "mixed"])
def test_two_conditions_of_one_person(kind):
    a, b = person(0, alpha=3, duration=60), person(1, duration=60)
    b.apply_function(lambda x: np.where(b.times == 5, np.nan, x), picks="Cz")
    if kind != "raw":
        b = mne.make_fixed_length_epochs(b, 3, preload=True)
    if kind not in ("raw", "mixed"):
        a = mne.make_fixed_length_epochs(a, 3, preload=True)
    if kind == "fitted":
        a, b = map(ncsde.fit_ncsde_epochs, (a, b))
    contrast = ncsde.compare_spectra(a, b, paired=kind == "paired", **FAST)
    assert contrast.p_value < 0.03
    assert contrast.significant[:8, contrast.freqs == 10].all()
    assert contrast.n_units == ((15, 15) if kind == "raw" else (20, 20))


def test_false_alarms_stay_rare_with_unequal_counts():
    epochs = mne.make_fixed_length_epochs(person(0, duration=200), 2, preload=True)
    fitted, rng = (
        ncsde.fit_ncsde_epochs(epochs.pick(range(4))),
        np.random.default_rng(0),
    )
    p_values = []
    for seed in range(40):
        order = rng.permutation(100)
        sides = fitted[order[:5]], fitted[order[5:30]]
        p_values.append(
            ncsde.compare_spectra(*sides, n_permutations=40, rng=seed).p_value
        )
    assert np.mean(np.array(p_values) <= 0.05) <= 0.125
    assert 0.35 < np.mean(p_values) < 0.7


def test_refusals(group, spectrum):
    raw = person(0)
    two, four = (mne.make_fixed_length_epochs(raw, seconds) for seconds in (2, 4))
    five = ncsde.GroupSpectra(list(group.items())[:5])
    for a, b, options, message in [
        (two[:3], two[3:], {}, "Too few epochs to test: 3 and 5"),
        (two, four, {}, "Crop them to one length"),
        (five, five, {"paired": True}, "Too few pairs of recordings"),
        (
            five,
            ncsde.GroupSpectra(x=group["s0"]),
            {"paired": True},
            "no name in common",
        ),
        (raw, raw, {"paired": True}, "no epochs to pair"),
        (spectrum, spectrum, {}, "nothing to permute"),
        (group, raw, {}, "a group with a group"),
        (group, group, {"artifacts": "reject"}, "already fitted"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            ncsde.compare_spectra(a, b, **options)
    overlapping = mne.make_fixed_length_epochs(raw, 2, overlap=1)
    with pytest.warns(RuntimeWarning, match="epochs overlap"):
        ncsde.compare_spectra(overlapping, two, **FAST)


def with_a_moved_channel(seed, duration=60):
    raw, donor = person(seed, duration=duration), person(seed + 99, duration=duration)
    return raw.apply_function(lambda _: donor.get_data("Oz")[0], picks="Fz")


def test_a_changed_map_is_found():
    a, b = (
        ncsde.cluster_channels(x, 4)
        for x in (person(0, duration=60), with_a_moved_channel(1))
    )
    comparison = ncsde.compare_clusters(a, b, n_permutations=50, rng=0)
    assert comparison.moved == ["Fz"]
    assert comparison.p_value < 0.05
    assert "p = 0.02" in comparison.plot(show=False).get_supxlabel()
    assert ncsde.compare_clusters(a, b).p_value is None


def test_a_changed_group_map_is_found():
    moved = ncsde.fit_ncsde_group({i: with_a_moved_channel(i, 16) for i in range(7)})
    a, b = (ncsde.cluster_channels(g, 4) for g in (people(range(10, 17)), moved))
    assert ncsde.compare_clusters(a, b, n_permutations=100, rng=0).p_value < 0.05


@pytest.mark.slow
def test_wavering_borders_and_a_common_gain_are_no_change():
    p_values = []
    for seed in range(8):
        raw, _ = simulate_raw("biosemi32", 80, 128, blend=1, rng=seed)
        louder = with_data(raw, 3 * raw.get_data())
        a, b = (
            ncsde.cluster_channels(raw, 5, tmax=30),
            ncsde.cluster_channels(louder, 5, tmin=30),
        )
        p_values.append(ncsde.compare_clusters(a, b, n_permutations=19, rng=0).p_value)
    assert np.sum(np.array(p_values) <= 0.05) <= 1
    assert 0.25 < np.mean(p_values) < 0.85


def test_maps_must_be_alike_to_be_tested(spectrum, clusters):
    with pytest.raises(ValueError, match="same by, spatial"):
        ncsde.compare_clusters(
            clusters, ncsde.cluster_channels(spectrum, by="shape"), n_permutations=9
        )
    assert_array_equal(ncsde.compare_clusters(clusters, clusters).moved, [])
