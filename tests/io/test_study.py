"""Finding a study's recordings."""

import pytest
from helpers import named

import mne_ncsde as ncsde
from mne_ncsde._cli.flags import roles_of
from mne_ncsde._io.study import find_recordings


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return find_recordings([root])


def test_every_file_is_used_or_named(tmp_path):
    listing = touch(
        tmp_path,
        *("a.vhdr", "a.eeg", "a.vmrk", "a.edf", "b.set", "b.fdt", "c.csv", "d.xdf"),
        *("README.md", "out/report.html", "out/clusters.png", "out/spectra.csv"),
        *("b-ica.fif", ".hidden.edf"),
    )
    assert list(listing.by_name()) == ["a", "b"]
    assert set(listing.skipped()) == {"a.edf", "c.csv", "d.xdf", "b-ica.fif"}


@pytest.mark.parametrize("depth", ["", "ds/", "lab/ds/"])
def test_derivatives_count_only_when_they_are_given(tmp_path, depth):
    cleaned = f"{depth}derivatives/clean/"
    listing = touch(
        tmp_path,
        *(f"{folder}dataset_description.json" for folder in (depth, cleaned)),
        f"{depth}sub-1/eeg/sub-1_task-a_eeg.edf",
        f"{depth}sourcedata/s1.bdf",
        f"{cleaned}sub-1/eeg/sub-1_task-a_epo.fif",
    )
    assert list(listing.by_name()) == ["sub-1_task-a_eeg"]
    assert {path.name for path in listing.unused} == {"derivatives", "sourcedata"}
    assert list(find_recordings([tmp_path / cleaned]).by_name()) == ["sub-1_task-a_epo"]


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_is_one_recording(raw, tmp_path, naming):
    raw.save(tmp_path / "sub-1_eeg.fif", split_size="1.7MB", split_naming=naming)
    raw.save(tmp_path / "s_raw.fif")
    raw.save(tmp_path / "s_raw-1.fif", verbose="error")
    for given in [tmp_path], tmp_path.iterdir():
        paths = find_recordings(given).recordings
        assert [ncsde.read_recording(p).n_times for p in paths] == [raw.n_times] * 3


@pytest.mark.parametrize(
    ("places", "words", "expected"),
    [
        (
            ["ses-1/a", "ses-10/a", "ses-2/a"],
            ["ses-1", "ses-2"],
            ["ses-1", None, "ses-2"],
        ),
        (["male1", "female1"], ["male", "female"], ["male", "female"]),
        (["S1R01", "S1R02", "S1R012"], ["R01", "R02"], ["R01", "R02", None]),
    ],
)
def test_conditions_are_whole_words(places, words, expected):
    roles = roles_of({place: place for place in places}, words)
    assert [roles[p].condition if p in roles else None for p in places] == expected


def test_odd_recordings_are_skipped_and_narrow_ones_named(raw):
    raw.crop(0, 10)
    types = dict.fromkeys(raw.ch_names, "ecog")
    recordings = {
        **dict.fromkeys("abc", raw),
        "grid": raw.copy().set_channel_types(types),
        "others": named(raw, ["x", "y"]),
        "muffled": raw.copy().filter(None, 15),
    }
    with pytest.warns(RuntimeWarning) as caught:
        group = ncsde.fit_ncsde_group(recordings, on_error="skip")
    assert list(group.skipped) == ["grid", "others"]
    assert "'muffled' (1-15 Hz)" in str(caught[-1].message)
