"""Many recordings on one basis."""

import logging

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
from helpers import log_error, write_edf
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import mne_ncsde as ncsde
from mne_ncsde._cli import main
from mne_ncsde.simulation import simulate_raw


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    folder = tmp_path_factory.mktemp("group")
    paths = {f"s{seed}": folder / f"s{seed}_raw.fif" for seed in range(3)}
    for seed, path in enumerate(paths.values()):
        simulate_raw("biosemi16", 20, rng=seed)[0].save(path)
    return paths


def test_scores_compare_across_lengths_rates_and_channels():
    made = {
        "a": simulate_raw("biosemi32", 60, 250, rng=0),
        "b": simulate_raw("biosemi16", 30, 199.7, rng=1),
        "c": simulate_raw("biosemi64", 40, 128, rng=2),
    }
    recordings = {name: raw for name, (raw, _) in made.items()}
    recordings["c"] = mne.make_fixed_length_epochs(recordings["c"], 1)
    group = ncsde.fit_ncsde_group(recordings)
    assert list(group) == list(made)
    first = group["a"]
    for name, spectrum in group.items():
        assert_array_equal(spectrum.freqs, first.freqs)
        assert_array_equal(spectrum.components, first.components)
        assert log_error(spectrum, made[name][1]).max() < 0.25
        rebuilt = first.mean + spectrum.scores @ first.components
        assert (rebuilt - np.log(spectrum.get_data())).std() < 0.08
        nearest = cdist(spectrum.scores, first.scores).argmin(1)
        assert_array_equal(made["a"][1].labels[nearest], made[name][1].labels)
        assert ncsde.cluster_channels(spectrum).n_clusters == 4


def test_an_unreadable_recording_is_named_or_skipped(paths, tmp_path):
    (tmp_path / "broken.edf").write_text("nothing")
    recordings = {"broken": tmp_path / "broken.edf", "gone": "gone.fif"} | paths
    with pytest.raises(ValueError, match="'broken'.*on_error='skip'.*broken.edf"):
        ncsde.fit_ncsde_group(recordings)
    with pytest.warns(RuntimeWarning, match="'broken'|'gone'"):
        group = ncsde.fit_ncsde_group(recordings, on_error="skip", n_jobs=2)
    assert list(group.skipped) == ["broken", "gone"]
    assert_allclose(group["s1"].scores, ncsde.fit_ncsde_group(paths)["s1"].scores)


def test_warnings_from_workers_name_the_recording(raw):
    with pytest.warns(RuntimeWarning, match="Recording 'b':.*cannot be volts"):
        wrong = raw.copy().apply_function(lambda x: 1e6 * x)
        ncsde.fit_ncsde_group({"a": raw, "b": wrong}, n_jobs=2)


def test_channel_types_are_not_pooled(raw):
    other = raw.copy().set_channel_types(dict.fromkeys(raw.ch_names, "seeg"))
    with pytest.raises(ValueError, match=r"different channel types \(eeg, seeg\)"):
        ncsde.fit_ncsde_group({"a": raw, "b": other})


@pytest.mark.filterwarnings("ignore:This map is not tested")
def test_dask_cluster(paths, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as stream,
        joblib.parallel_config(backend="dask"),
    ):
        group = ncsde.fit_ncsde_group(paths, cache=tmp_path / "cache")
        files = map(str, paths.values())
        status = main(["group", *files, "--out", str(tmp_path), "--n-jobs", "2"])
    assert len(list((tmp_path / "cache").iterdir())) == len(paths)
    assert any("_numbered" in str(task["key"]) for task in stream.data)
    assert_allclose(group["s2"].scores, ncsde.fit_ncsde_group(paths)["s2"].scores)
    assert ncsde.cluster_channels(group).n_clusters == 4
    assert status == 0
    assert len(pd.read_csv(tmp_path / "losses.csv")) == 3


@pytest.mark.filterwarnings("ignore:All spectra were cut to 1-30 Hz")
@pytest.mark.filterwarnings("ignore:This map is not tested")
def test_a_plain_dict_of_spectra_is_a_group(paths):
    group = ncsde.fit_ncsde_group(paths, fmax=30)
    apart = {
        name: ncsde.fit_ncsde(mne.io.read_raw(path), fmax=fmax)
        for (name, path), fmax in zip(paths.items(), [30, 40, 35])
    }
    together = ncsde.cluster_channels(group, 4)
    assert_array_equal(ncsde.cluster_channels(dict(group), 4).labels, together.labels)
    assert_array_equal(ncsde.cluster_channels(apart, 4).labels, together.labels)
    assert list(together.apply(apart)) == list(paths)
    average = ncsde.GroupSpectra(apart).average()
    assert np.std(average.log_psd - group.average().log_psd) < 0.05
    rebuilt = average.mean + average.scores @ average.components
    assert np.std(rebuilt - average.log_psd) < 0.1


def test_a_dict_of_other_things_is_no_group(raw):
    with pytest.raises(TypeError, match="unlike 'a'. Pass recordings to fit_ncsde_gr"):
        ncsde.cluster_channels({"a": raw})
    with pytest.raises(ValueError, match="The group is empty"):
        ncsde.GroupSpectra().average()


def test_a_short_recording_gets_no_advice_on_groups(raw):
    with pytest.raises(ValueError, match=r"segment_duration=1\)\.$"):
        ncsde.cluster_stability(raw.crop(0, 3), 2)


def test_blocks_are_kept_on_request(paths):
    merged = ncsde.cluster_channels(ncsde.fit_ncsde_group(paths)["s0"], 4)
    with pytest.raises(ValueError, match="keep_blocks=True"):
        ncsde.cluster_stability(merged)
    with pytest.raises(ValueError, match="keep_blocks=True"):
        ncsde.compare_clusters(merged, merged, n_permutations=10)
    group = ncsde.fit_ncsde_group(paths, keep_blocks=True)
    options = {"n_clusters": 4, "n_resamples": 5, "rng": 0}
    alone = ncsde.cluster_stability(mne.io.read_raw(paths["s0"]), **options)
    kept = ncsde.cluster_stability(group["s0"], **options)
    assert kept.split_half_ari == alone.split_half_ari


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_lazy_epochs_and_a_readers_warning(raw, tmp_path, backend):
    mne.make_fixed_length_epochs(raw, 2, preload=True).save(tmp_path / "a-epo.fif")
    signals = [(name, 1e6 * row, "") for name, row in zip("abc", raw.get_data())]
    cut = write_edf(tmp_path / "cut.edf", signals, 60)
    cut.write_bytes(cut.read_bytes()[:50_000])
    recordings = {
        "lazy": mne.read_epochs(tmp_path / "a-epo.fif", preload=False),
        "cut": cut,
    }
    with (
        joblib.parallel_config(backend=backend),
        pytest.warns(RuntimeWarning, match="Recording 'cut': Number of records"),
    ):
        group = ncsde.fit_ncsde_group(recordings, n_jobs=2)
    assert_allclose(group["lazy"].seconds_used, 60)
    assert not recordings["lazy"].preload


def test_threads_leave_the_log_level_as_it_was(paths):
    level = logging.getLogger("mne").level
    recordings = {copy: paths["s0"] for copy in range(8)}
    with joblib.parallel_config(backend="threading"):
        ncsde.fit_ncsde_group(recordings, tmax=5, n_jobs=4)
    assert logging.getLogger("mne").level == level
