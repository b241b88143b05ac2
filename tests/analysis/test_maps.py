"""What a map shows, and what it says of itself."""

import mne
import numpy as np
import pytest
from helpers import blinks, logged, muscle, named, near, plus, with_data
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

import mne_ncsde as ncsde
from mne_ncsde.simulation import simulate_raw


@pytest.fixture(scope="module")
def uniform():
    """64 channels with one spectrum. Do not change it."""
    raw, truth = simulate_raw(n_regions=1, rng=0)
    gains = truth.get_psd([20])
    return with_data(raw, raw.get_data() * np.sqrt(gains.mean() / gains))


def with_rhythm(raw, names, freq, gain=9, width=1.7):
    freqs = np.fft.rfftfreq(raw.n_times, 1 / 250)
    rows = np.isin(raw.ch_names, names)[:, None]
    shape = np.sqrt(1 + gain * rows * np.exp(-(((freqs - freq) / width) ** 2)))
    return with_data(raw, np.fft.irfft(np.fft.rfft(raw.get_data()) * shape))


def cause_at(clusters, name):
    return clusters.suspect.get(clusters.labels[clusters.ch_names.index(name)])


def scaled(raw, names, factor):
    return raw.copy().apply_function(lambda x: factor * x, picks=names)


@pytest.mark.parametrize(
    ("spoil", "name", "cause", "remedy"),
    [
        (lambda raw: plus(raw, blinks(raw)), "Fp1", "eyes", "artifacts='correct'"),
        (lambda raw: plus(raw, muscle(raw)), "T7", "muscle", "by='rhythm'"),
        (lambda raw: scaled(raw, ["T8", "TP8"], 0.3), "T8", "reference", "'average'"),
        (lambda raw: scaled(raw, ["C3"], 4), "C3", "electrode", "artifacts='correct'"),
    ],
)
def test_suspects_are_named_with_a_remedy(uniform, spoil, name, cause, remedy):
    with logged() as lines:
        clusters = ncsde.cluster_channels(spoil(uniform), 2)
    assert cause_at(clusters, name) == cause
    assert cause_at(clusters, "POz") is None
    legend = clusters.plot_topomap(show=False).axes[0].get_legend()
    texts = " ".join(text.get_text() for text in legend.get_texts())
    for said in (
        " ".join(lines),
        repr(clusters),
        clusters._repr_html_().replace("&#x27;", "'"),
    ):
        assert remedy in said
    assert f"suspect: {cause}" in texts
    assert remedy not in texts
    assert cause_at(clusters.reorder([1, 0]), name) == cause


@pytest.mark.parametrize(
    ("names", "freq"),
    [
        ("Fp1 Fpz Fp2 AF3 AFz AF4", 4),
        ("Fp1 Fpz Fp2 AFz", 6),
        ("T7 FT7 T8 FT8", 26),
        ("C3", 20),
    ],
)
def test_a_rhythm_is_no_suspect(uniform, names, freq):
    clusters = ncsde.cluster_channels(with_rhythm(uniform, names.split(), freq, 30), 2)
    assert names.split()[0] in clusters.groups[0]
    assert not clusters.suspect


@pytest.mark.parametrize(("n_spared", "cause"), [(22, "muscle"), (6, None)])
def test_muscle_on_most_of_the_cap_needs_enough_others_to_show(
    uniform, n_spared, cause
):
    heights = np.array([channel["loc"][2] for channel in uniform.info["chs"]])
    rim = np.array(uniform.ch_names)[heights.argsort()[:-n_spared]]
    clusters = ncsde.cluster_channels(with_rhythm(uniform, rim, 38, 9, width=18), 2)
    assert len(clusters.groups[0]) == len(rim)
    assert cause_at(clusters, "T7") == cause


def test_broad_frontal_slow_waves_are_no_suspect(uniform):
    front = [c["ch_name"] for c in uniform.info["chs"] if c["loc"][1] > 0.03]
    assert not ncsde.cluster_channels(with_rhythm(uniform, front, 1.5), 2).suspect


def test_descriptions(clusters):
    places = {
        text.split()[-3]: text for text in clusters.descriptions if "beta" not in text
    }
    assert places["alpha"].startswith("posterior")
    assert places["theta"].startswith("frontal")
    sides = sorted(text.split()[0] for text in clusters.descriptions if "beta" in text)
    assert sides == ["left", "right"]


def test_rhythm_ignores_gain_slope_and_steady_muscle():
    raw, truth = simulate_raw(rng=0)
    rng, freqs = (
        np.random.default_rng(0),
        np.fft.rfftfreq(15000, 1 / 250).clip(0.5) / 10,
    )
    tilt = rng.uniform(0.5, 2, (64, 1)) * freqs ** rng.uniform(-0.3, 0.3, (64, 1))
    tilted = with_data(raw, np.fft.irfft(np.fft.rfft(raw.get_data()) * tilt))
    spectrum = ncsde.fit_ncsde(plus(tilted, muscle(raw) / 3))
    by_measure = {
        by: ncsde.cluster_channels(spectrum, 4, by=by) for by in ("power", "rhythm")
    }
    assert adjusted_rand_score(truth.labels, by_measure["rhythm"].labels) > 0.9
    assert adjusted_rand_score(truth.labels, by_measure["power"].labels) < 0.6


def test_spatial_keeps_a_small_patch_and_joins_what_does_not_touch(uniform):
    patch, pair = ["Fz", "FCz", "F2"], ["C3", "C5", "CP3", "C4", "C6", "CP4"]
    raw = with_rhythm(with_rhythm(uniform, patch, 6), pair, 21)
    groups = ncsde.cluster_channels(raw, 3, by="rhythm", spatial=True).groups.values()
    assert {frozenset(patch), frozenset(pair)} < set(map(frozenset, groups))


def test_spatial_outvotes_noise_that_neighbours_do_not_share(uniform):
    back = near(uniform, ["Oz"], 1)[:, 0] > 0.88
    scores = []
    for seed in range(3):
        noise = np.random.default_rng(seed).normal(0, 1e-5, (64, 2500))
        noise[back] *= 1.035
        spectrum = ncsde.fit_ncsde(with_data(uniform, noise))
        maps = (
            ncsde.cluster_channels(spectrum, 2, spatial=s) for s in (False, 0.2, True)
        )
        scores.append([adjusted_rand_score(back, clusters.labels) for clusters in maps])
    alone, weak, usual = np.mean(scores, 0)
    assert usual > alone + 0.1
    assert weak > alone


def test_spatial_needs_positions(raw):
    with pytest.raises(ValueError, match="spatial needs sensor positions.*set_montage"):
        ncsde.cluster_channels(named(raw, "abcdefgh"), spatial=True)


@pytest.mark.parametrize("by", ["power", "shape", "rhythm"])
def test_identical_channels_are_one_cluster(uniform, by, tmp_path):
    clusters = ncsde.cluster_channels(uniform, by=by)
    assert clusters.n_clusters == 1
    with pytest.warns(RuntimeWarning, match="no structure"):
        stability = ncsde.cluster_stability(clusters, n_resamples=2, n_splits=2, rng=0)
    assert stability.structure == "none"
    assert "no structure" in clusters.plot(show=False).axes[3].get_xlabel()
    assert "No structure" in stability.plot(show=False).axes[0].get_title()
    assert len(clusters.summary()) == 1
    assert_allclose(clusters.membership, 1)
    assert ncsde.compare_clusters(clusters, clusters, n_permutations=3).p_value == 1
    clusters.add_to_report(mne.Report())


@pytest.mark.parametrize(("blend", "structure"), [(0, "distinct"), (1, "gradient")])
def test_distinct_or_gradient(blend, structure):
    clusters = ncsde.cluster_channels(
        simulate_raw(n_regions=3, blend=blend, rng=0)[0], 3
    )
    assert (
        ncsde.cluster_stability(clusters, n_resamples=2, rng=0).structure == structure
    )
    shares = clusters.membership
    assert_allclose(shares.sum(1), 1)
    assert (shares.max(1).min() < 0.6) == (structure == "gradient")


def test_stability_judges_the_very_map(spectrum):
    options = {"by": "shape", "spatial": True}
    clusters = ncsde.cluster_channels(spectrum, 5, **options)
    clusters = clusters.reorder([4, 0, 1, 2, 3]).rename({0: "mine"})
    ours = ncsde.cluster_stability(clusters, n_resamples=10, rng=0)
    expected = ncsde.cluster_stability(spectrum, 5, n_resamples=10, rng=0, **options)
    assert ours.clusters is clusters
    assert ours.split_half_ari == expected.split_half_ari
    with pytest.raises(TypeError, match="assessed as it is"):
        ncsde.cluster_stability(clusters, 3)


def test_a_figure_just_under_the_bar_is_not_rounded_onto_it(clusters):
    stability = ncsde.ClusterStability(clusters, np.ones(32), 0.798, 0.9)
    assert "0.79, partly stable" in repr(stability)


def test_each_cluster_is_a_branch_of_the_drawn_tree():
    clusters = ncsde.cluster_channels(simulate_raw(blend=1, rng=0)[0], 5)
    cut = hierarchy.fcluster(clusters.linkage, 5, "maxclust")
    assert adjusted_rand_score(cut, clusters.labels) < 1
    assert hierarchy.is_valid_linkage(clusters.label_linkage)
    in_order = clusters.labels[hierarchy.leaves_list(clusters.label_linkage)]
    assert np.count_nonzero(np.diff(in_order)) == 4


def test_apply_keeps_labels_and_names_on_other_spectra(clusters):
    other = simulate_raw("biosemi32", rng=1)[0].drop_channels("Cz")
    other.rename_channels(lambda name: f"EEG {name.upper()}-REF")
    spectrum = ncsde.fit_ncsde(other.reorder_channels(other.ch_names[::-1]))
    regions = clusters.rename({0: "mine"}).apply(spectrum)
    assert_array_equal(regions.labels, clusters.labels[:-1][::-1])
    assert regions.names[0] == "mine"
    assert_allclose(
        np.log(regions.get_data()[2]), spectrum.log_psd[regions.labels == 2].mean(0)
    )
    assert len(regions.plot(show=False).axes) == 4
    with pytest.raises(ValueError, match="applied from another map"):
        ncsde.cluster_stability(regions)
    with pytest.raises(ValueError, match="no channel of Cluster"):
        clusters.apply(spectrum.pick([0]))


def test_real_suspects(recordings):
    def load(subject, eyes):
        return ncsde.cluster_channels(
            ncsde.datasets.load_resting(subject, eyes, path=recordings), 4
        )

    assert cause_at(load(1, "open"), "Fp1") == "eyes"
    assert cause_at(load(4, "open"), "FT8") == "electrode"
    assert cause_at(load(1, "closed"), "T10") == "reference"
    assert cause_at(load(1, "closed"), "Oz") is None
