"""Recordings, their sidecars, and files of positions."""

import mne
import pytest
from helpers import write_edf
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._io.montages import read_montage
from mne_ncsde._io.study import find_recordings
from mne_ncsde._sensors.positions import montage_positions

KNOWN = montage_positions("biosemi16")


def test_epochs_of_any_name_keep_their_projectors_waiting(raw, tmp_path):
    raw.set_eeg_reference(projection=True)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, proj=False)
    epochs.save(tmp_path / "trials.fif", fmt="double", verbose="error")
    assert_allclose(
        ncsde.read_recording(tmp_path / "trials.fif").get_data(), epochs.get_data()
    )
    epochs.average().save(tmp_path / "a-ave.fif")
    with pytest.raises(ValueError, match="holds evoked data"):
        ncsde.read_recording(tmp_path / "a-ave.fif")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a.xdf", "XDF"),
        ("a.mat", "MATLAB"),
        ("a.xls", "old format"),
        ("a.fdt", ".set beside"),
    ],
)
def test_a_sound_file_is_named_for_what_it_is(tmp_path, name, cause):
    (tmp_path / name).write_bytes(b"sound")
    with pytest.raises(ValueError, match=cause):
        ncsde.read_recording(tmp_path / name)


@pytest.mark.filterwarnings("ignore:Encountered data in 'double'")
def test_a_header_and_its_companions(raw, tmp_path):
    pytest.importorskip("pybv")
    raw.export(tmp_path / "a.vhdr")
    assert ncsde.read_recording(tmp_path / "a.eeg").ch_names == raw.ch_names
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(FileNotFoundError, match="companion file.*a.eeg"):
        ncsde.read_recording(tmp_path / "a.vhdr")


@pytest.mark.filterwarnings("ignore")
def test_a_bids_dataset_reads_as_with_mne_bids(raw, tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    raw.set_channel_types({"Fp1": "eog"}).set_annotations(
        mne.Annotations(3, 2, "BAD_move")
    )
    raw.info["bads"], raw.info["line_freq"] = ["C3"], 60
    path = mne_bids.BIDSPath("01", "a", "rest", datatype="eeg", root=tmp_path)
    path = mne_bids.write_raw_bids(raw, path, allow_preload=True, format="BrainVision")
    assert find_recordings([tmp_path]).recordings == [path.fpath]
    ours, theirs = ncsde.read_recording(path.fpath), mne_bids.read_raw_bids(path)
    assert ours.get_channel_types() == theirs.get_channel_types()
    assert (ours.info["bads"], ours.info["line_freq"]) == (["C3"], 60)
    assert_allclose(
        ours.info["chs"][5]["loc"][:3], theirs.info["chs"][5]["loc"][:3], atol=1e-6
    )
    assert_allclose(ncsde.fit_ncsde(ours).seconds_used, 58)


def test_sidecars_are_inherited_by_the_files_that_they_fit(raw, tmp_path):
    (folder := tmp_path / "sub-1/eeg").mkdir(parents=True)
    signals = [(name, 1e6 * raw.get_data(name)[0], "") for name in ("Cz", "Oz")]
    path = write_edf(folder / "sub-1_task-rest_eeg.edf", signals, 60)
    (tmp_path / "task-rest_eeg.json").write_text('{"PowerLineFrequency": 50}')
    (tmp_path / "task-other_channels.tsv").write_text("name\tstatus\nCz\tbad\n")
    (tmp_path / "task-rest_channels.tsv").write_text(
        "name\tstatus\nOz\tbad\n", "utf-16"
    )
    read_back = ncsde.read_recording(path)
    assert (read_back.info["bads"], read_back.info["line_freq"]) == (["Oz"], 50)


def listed(separator="\t", scale=1.0, header="name x y z", order=(0, 1, 2), mark="."):
    rows = [
        [name, *(f"{scale * xyz[i]:.6f}".replace(".", mark) for i in order)]
        for name, xyz in KNOWN.items()
    ]
    return "".join(separator.join(row) + "\n" for row in [header.split(), *rows])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.tsv", (listed() + "ECG\tn/a\tn/a\tn/a\n").encode()),
        ("A.SFP", listed(" ", 100, "").encode("utf-8-sig")),
        ("a.csv", ("My cap\n" + listed(";", 1000, mark=",")).encode("utf-16")),
        ("a.txt", listed(",", header="Label Z X Y", order=(2, 0, 1)).encode()),
    ],
    ids=["BIDS", "centimetres", "spreadsheet", "other order"],
)
def test_lists_of_positions(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    read_back = montage_positions(read_montage(tmp_path / name))
    assert_allclose(
        [read_back[name] for name in KNOWN], [KNOWN[name] for name in KNOWN], atol=1e-6
    )


def test_a_nose_along_x_is_turned(tmp_path):
    rows = [f"{name}\t{y}\t{-x}\t{z}\n" for name, (x, y, z) in KNOWN.items()]
    (tmp_path / "a.tsv").write_text("".join(rows))
    assert_allclose(
        montage_positions(read_montage(tmp_path / "a.tsv"))["F3"], KNOWN["F3"]
    )


def test_mnes_formats_in_any_encoding(tmp_path):
    (tmp_path / "A.LOC").write_text("1 0 0.25 Fz\r\n2 90 0.25 C4\r\n\r\n", "utf-16")
    assert read_montage(tmp_path / "A.LOC").ch_names == ["Fz", "C4"]
    (tmp_path / "b.tsv").write_text(listed().replace("0.0", "O.O", 1))
    with pytest.raises(ValueError, match="b.tsv. Line 2"):
        read_montage(tmp_path / "b.tsv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "names no electrode"),
        (listed() + "Far\t0\t0\t9\n", "Far would lie far"),
        (listed() + "X\tinf\t0\t0\n", "has inf 0 0 for x"),
        (listed() + '"X\nY"\t0\t0\t0.1\n', "name that has a line break"),
        ("name\tx\ty\nFz\t0\t1\nCz\t0\t0\n", "not names with three coordinates"),
    ],
    ids=["empty", "far off", "infinite", "line break", "no z"],
)
def test_what_cannot_be_positions(tmp_path, content, cause):
    (tmp_path / "a.tsv").write_text(content)
    with pytest.raises(ValueError, match=cause):
        read_montage(tmp_path / "a.tsv")
