"""Saving and reading."""

import dataclasses
import datetime
from pathlib import Path

import h5io
import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from helpers import without_a_source
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde

RELEASED = Path(__file__).parents[1] / "data"


def assert_same(a, b):
    assert type(a) is type(b)
    for field in dataclasses.fields(a):
        x, y = getattr(a, field.name), getattr(b, field.name)
        if dataclasses.is_dataclass(x):
            assert_same(x, y)
        elif isinstance(x, mne.Info):
            assert not mne.utils.object_diff(x, y)
        else:
            np.testing.assert_equal(x, y)


@pytest.mark.parametrize("method", ["adaptive", "original"])
def test_round_trip(raw, tmp_path, method):
    raw.rename_channels({"Fp1": "a/b", "Fp2": "Größe µ", "Cz": "."})
    raw.set_meas_date(1e9).set_eeg_reference(projection=True)
    raw.set_annotations(mne.Annotations(3, 1, "BAD"))
    raw.info["bads"] = ["a/b", "."]
    raw.info["subject_info"] = {"his_id": "x", "birthday": datetime.date(2000, 1, 2)}
    clusters = ncsde.cluster_channels(raw, method=method, exclude_freqs=[(15, 16)])
    for result in clusters.rename({0: "α/β"}), clusters.spectrum:
        result.save(tmp_path / "a-ncsde.h5", overwrite=True)
        assert_same(ncsde.read_ncsde(tmp_path / "a-ncsde.h5"), result)


@pytest.mark.parametrize(
    ("method", "alpha"), [("adaptive", 8.774384e-11), ("original", 8.886339e-11)]
)
def test_version_1_opens_whole(method, alpha):
    """Simulated data, saved under MNE 1.8. Never write these files again."""
    clusters = ncsde.read_ncsde(RELEASED / f"version-1-{method}-ncsde.h5")
    spectrum = clusters.spectrum
    assert spectrum.method == method
    assert clusters.names == ["first", "Cluster 1"]
    assert spectrum.dropped == {"Fp1": "marked bad"}
    assert spectrum.excluded_freqs == [(15, 16, "user")]
    assert_allclose(spectrum.seconds_used, 19)
    assert_allclose(spectrum.seconds_dropped["annotated bad"], 1)
    assert clusters.groups == {0: ["Fp2", "Fz"], 1: ["O1", "Oz", "O2"]}
    assert_allclose(spectrum.band_power(8, 13)[-1], alpha, 1e-6)
    lower, upper = spectrum.confidence_interval()
    assert (lower < upper).all()
    assert len(clusters.plot(show=False).axes) == 4
    assert_array_equal(ncsde.cluster_channels(spectrum, 2).labels, clusters.labels)
    refitted = ncsde.fit_ncsde(spectrum.periodogram)
    assert_allclose(refitted.band_power(8, 13), spectrum.band_power(8, 13), 0.3)


def test_overwrite_must_be_asked_for(spectrum, tmp_path):
    (tmp_path / "a.h5").write_text("old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        spectrum.save(tmp_path / "a.h5")
    assert (tmp_path / "a.h5").read_text() == "old"


@pytest.mark.parametrize("room", [100, 20_000])
def test_a_failed_write_leaves_the_old_file(spectrum, tmp_path, room):
    resource = pytest.importorskip("resource")
    spectrum.save(tmp_path / "a.h5")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            spectrum.save(tmp_path / "a.h5", overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert_same(ncsde.read_ncsde(tmp_path / "a.h5"), spectrum)
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]


def truncate(path):
    path.write_bytes(path.read_bytes()[:-5000])


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def from_the_future(path):
    with h5py.File(path, "r+") as file:
        file["mne_ncsde/key_version"][0] = 99


def with_an_object(path):
    with h5py.File(path, "r+") as file:
        file["mne_ncsde/json"].attrs["TITLE"] = "subprocess.Popen"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (truncate, "truncated"),
        (flip_a_bit, "damaged"),
        (lambda path: path.write_text("text"), "not an HDF5 file"),
        (lambda path: h5io.write_hdf5(path, [1], True), "not saved by mne_ncsde"),
        (with_an_object, "not saved by mne_ncsde"),
        (from_the_future, "version 99.*Upgrade"),
    ],
)
def test_an_unreadable_file_is_named_with_the_cause(spectrum, tmp_path, spoil, cause):
    spectrum.save(tmp_path / "odd.h5")
    spoil(tmp_path / "odd.h5")
    with pytest.raises(ValueError, match=f"odd.h5.*{cause}"):
        ncsde.read_ncsde(tmp_path / "odd.h5")


def test_any_info_is_saved_and_opens(raw, tmp_path):
    raw.info["temp"] = {
        1: tmp_path,
        "id": np.int32(34),
        "names": np.array(["a"]),
        "set": {2},
        "tag": {"$tuple": [1]},
    }
    ncsde.fit_ncsde(raw).save(tmp_path / "a.h5")
    temp = ncsde.read_ncsde(tmp_path / "a.h5").info["temp"]
    assert temp == {
        "1": str(tmp_path),
        "id": 34,
        "names": ["a"],
        "set": "{2}",
        "tag": {"$tuple": [1]},
    }


def test_a_stricter_mne_cannot_lock_a_file(raw, tmp_path, monkeypatch):
    raw.info["experimenter"] = "someone"
    ncsde.fit_ncsde(raw).save(tmp_path / "a.h5")
    build = mne.Info.__init__

    def strict(self, *args, **kwargs):
        if kwargs.get("experimenter"):
            raise TypeError("no longer text")
        build(self, *args, **kwargs)

    monkeypatch.setattr(mne.Info, "__init__", strict)
    with pytest.warns(RuntimeWarning, match="does not accept the saved experimenter"):
        info = ncsde.read_ncsde(tmp_path / "a.h5").info
    assert info["temp"] == {"experimenter": "someone"}
    assert info.get_montage().ch_names == raw.ch_names


@pytest.mark.parametrize("name", ["kit", "mne-1.8-hand", "mne-1.8-proj-id"])
def test_files_with_older_readers_metadata(recordings, name):
    spectrum = ncsde.read_ncsde(
        without_a_source(recordings / f"saved/awkward-{name}-ncsde.h5")
    )
    assert spectrum.to_spectrum().shape == (8, len(spectrum.freqs))


def test_epochs_round_trip(raw, tmp_path):
    epochs = mne.make_fixed_length_epochs(raw, 10, preload=True)
    columns = {
        "rt": [0.5, np.nan] * 3,
        "word": ["é", None, "b/c"] * 2,
        "load": pd.Categorical(["low", "high"] * 3, ["low", "high"], ordered=True),
        "day": pd.date_range("2024-01-01", periods=6),
        "n": pd.array([1, None] * 3, "Int64"),
    }
    epochs.metadata = pd.DataFrame(columns)
    spectra = ncsde.fit_ncsde_epochs(epochs)[1:]
    spectra.save(tmp_path / "a.h5")
    again = ncsde.read_ncsde(tmp_path / "a.h5")
    pd.testing.assert_frame_equal(
        again.metadata.fillna(np.nan),
        spectra.metadata.fillna(np.nan),
        check_index_type=False,
    )
    assert_same(
        dataclasses.replace(again, metadata=None),
        dataclasses.replace(spectra, metadata=None),
    )


@pytest.mark.filterwarnings("ignore:This map is not tested")
def test_version_2_opens_whole():
    """Simulated data. Never write these files again."""
    epochs, group, clusters, contrast = (
        ncsde.read_ncsde(RELEASED / f"version-2-{kind}-ncsde.h5")
        for kind in ("epochs", "group", "group-map", "contrast")
    )
    assert_allclose(epochs["rt > 2"].onsets, [6, 8, 10, 12, 14])
    assert np.argwhere(~epochs.measured).tolist() == [[1, 0]]
    assert list(epochs.annotations.description) == ["BAD_non-finite"]
    # The average is a new fit, and release 0.2 gave this value.
    assert_allclose(epochs.average().band_power(8, 13)[-1], 7.647038e-11, 0.1)
    assert list(group) == [("s", 0), ("s", 1)]
    assert list(group.skipped) == ["gone"]
    assert group["s", 1].reference == "average"
    assert_allclose(group.average().band_power(8, 13)[-1], 3.915716e-11, 1e-6)
    assert (clusters.by, clusters.spatial, list(clusters.group)) == (
        "rhythm",
        1,
        list(group),
    )
    assert_array_equal(
        ncsde.cluster_channels(group, 2, by="rhythm", spatial=True).labels,
        clusters.labels,
    )
    assert (contrast.p_value, contrast.n_units) == (0.02, (8, 8))
    assert contrast.significant.all()


def test_version_3_keeps_the_numbers_of_a_spectrums_sources():
    """The order is that of release 0.3. Never write this file again."""
    sources = ncsde.read_ncsde(RELEASED / "version-3-corrected-ncsde.h5").sources
    largest = [sources.ch_names[row] for row in sources.patterns.argmax(1)]
    assert " ".join(largest) == "Oz Pz F4 F3 F8 Fz Cz F7 Fp1 T8 T7 Fp2"
    # The second is a slow drift with a bump at 34 Hz, and the third has a shoulder.
    assert_allclose(sources.peaks[:3], [10, np.nan, np.nan], atol=0.5)


def test_version_6_opens_whole():
    """Simulated data with twice the amplitude at O1 and O2. Never write them again."""
    pytest.importorskip("pandas")
    effect, group = (
        ncsde.read_ncsde(RELEASED / f"version-6-{kind}-ncsde.h5")
        for kind in ("effect", "group")
    )
    findings = effect.findings()
    assert set(findings.channels) == {("O1",), ("O2",)}
    # The reference Fp1 adds its power to every channel.
    truth = 10 * np.log10((1 + 1) / (4 + 1))
    assert (findings.ci_low < truth).all() and (findings.ci_high > truth).all()
    assert group.metadata.eyes.tolist() == ["open", "closed"]
    assert "all-zero channel (Cz)" in group["s0-open"].describe_methods()


def test_version_5_opens_whole():
    """Simulated data with twice the amplitude at O1 and O2. Never write them again."""
    pytest.importorskip("pandas")
    effect, group = (
        ncsde.read_ncsde(RELEASED / f"version-5-{kind}-ncsde.h5")
        for kind in ("effect", "group")
    )
    findings = effect.findings()
    assert set(findings.channels) == {("O1",), ("O2",)}
    assert (findings.ci_low < 6.02).all() and (findings.ci_high > 6.02).all()
    assert "sex" in effect.balance().index
    assert group.metadata.note.tolist() == [{"$date": 1}, "x"]
    assert "fell asleep" in group.describe_methods()
    assert group["s0"].power_removed["delta"].shape == (8,)


def test_version_4_opens_whole():
    """Simulated data with twice the amplitude at O1 and O2. Never write them again."""
    pytest.importorskip("pandas")
    clusters, group = (
        ncsde.read_ncsde(RELEASED / f"version-4-{kind}-ncsde.h5")
        for kind in ("effect-map", "group")
    )
    assert clusters.groups[0] == ["O1", "O2"]
    assert clusters.comparison == "side: b minus a"
    assert clusters.effect.statistic == "collective"
    estimate = clusters.effect.estimate(["O1", "O2"], minus=["Fp1", "Fp2"])
    assert estimate.ci_low[0] < 6.02 < estimate.ci_high[0] < 7
    assert group.metadata.day.dt.year.tolist() == [2024, 2024]
    assert group.quality()["eyes subtracted (dB)"].min() > 3
    assert "eyes" in group["s0"].sources.kinds


def test_version_3_opens_whole():
    """Simulated data. Never write these files again."""
    pytest.importorskip("pandas")
    sources, group, effect = (
        ncsde.read_ncsde(RELEASED / f"version-3-{kind}-ncsde.h5")
        for kind in ("sources", "group", "effect")
    )
    assert sources.patterns.shape == (10, 10)
    assert sources.peaks[0] == pytest.approx(10, abs=0.5)
    assert group.metadata.loc["s0/go"].tolist() == [20, "s0", "go", 5]
    assert group["s0/go"].sources.kinds == sources.kinds
    assert_allclose(10 * np.log10(group.band_power(8, 13)), 6, atol=3)
    (row,) = effect.estimate(None, 8, 13).itertuples()
    assert (effect.p_value, row.n) == (1 / 32, 6)
    assert row.ci_low < 6.02 < row.ci_high
