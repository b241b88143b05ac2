"""Each recording gets its own labels."""

import datetime
import json

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_ncsde as ncsde
from mne_ncsde._analysis.fit_group import named_recordings
from mne_ncsde._io.label_tables import as_numbers, read_metadata
from mne_ncsde._io.study_table import StudyTable

pd = pytest.importorskip("pandas")
pytest.importorskip("edfio")


def noise(seed):
    data = np.random.default_rng(seed).normal(0, 1e-5, (2, 1000)).cumsum(1) / 10
    return mne.io.RawArray(data, mne.create_info(["O1", "O2"], 100, "eeg"))


def dataset(root, names, seed=None, **tables):
    """Write recordings of these names, which are empty without a seed, and tables."""
    root.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text(
        '{"Name": "x", "BIDSVersion": "1.9.0"}'
    )
    for index, name in enumerate(names):
        folders = [part for part in name.split("_") if part[:4] in ("sub-", "ses-")]
        path = root.joinpath(*folders, "eeg", f"{name}_eeg.edf")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch() if seed is None else noise(seed + index).export(path)
    for name, text in tables.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text.replace(" ", "\t"))
    return root


def design_table(recordings, metadata, is_folder):
    return StudyTable.of(recordings, metadata, is_folder).labels


def labels(root, metadata=None):
    return design_table(named_recordings(root)[0], metadata, is_folder=True)


def sessions(people, visits=(1, 2)):
    return [f"sub-{who:02}_ses-{at}_task-rest" for who in people for at in visits]


@settings(max_examples=15)
@given(
    st.permutations([1, 2, 3, 10, 20, 7]),
    st.sampled_from(["{}", "{:02}", "sub-{:02}"]),
    st.sampled_from(["subject", "participant_id", None]),
)
def test_a_table_of_people_in_any_order_and_spelling(
    tmp_path_factory, order, form, key
):
    root = dataset(tmp_path_factory.mktemp("bids"), sessions([1, 2, 3, 10, 20]))
    table = pd.DataFrame({"who": map(form.format, order), "age": np.add(order, 30)})
    table = table.rename(columns={"who": key}) if key else table.set_index("who")
    assert (
        labels(root, table).age.tolist() == np.repeat([31, 32, 33, 40, 50], 2).tolist()
    )


def test_a_folders_order_is_never_taken_for_the_users(tmp_path):
    for number in 1, 2, 10:
        noise(number).save(tmp_path / f"s{number}_raw.fif")
    ages = pd.DataFrame({"age": [1, 2, 10]})
    for column in (
        {"subject": ["s1", "s2", "s10"]},
        {"file": ["s1_raw.fif", "s2_raw.fif", "s10_raw.fif"]},
    ):
        assert labels(tmp_path, ages.assign(**column)).age["s10_raw"] == 10
    with pytest.raises(ValueError, match="do not say to which"):
        labels(tmp_path, ages)
    group = ncsde.fit_ncsde_group(tmp_path)
    with pytest.raises(ValueError, match="do not say to which.*s10_raw, s1_raw"):
        group.metadata = ages
    group.metadata = ages.assign(subject=["s1", "s2", "s10"])
    assert group.metadata.age.tolist() == [10, 1, 2]
    group.metadata = group.metadata.reset_index(drop=True)[::-1]
    assert group.metadata.age.tolist() == [10, 1, 2]


def test_numbered_recordings_are_not_row_numbers():
    table = pd.DataFrame({"subject": [1, 2, 3]})
    assert design_table({2: None, 1: None}, table, False).subject.tolist() == [2, 1]
    with pytest.raises(ValueError, match="do not say"):
        design_table(
            {2: None, 1: None}, table.rename(columns={"subject": "age"}), False
        )


def test_a_table_that_contradicts_the_names_is_refused(tmp_path):
    root = dataset(tmp_path, sessions([1, 2], [1]))
    with pytest.raises(ValueError, match="its file says 01"):
        labels(root, labels(root).assign(subject=["02", "01"]))


def test_the_most_specific_table_describes_a_file(tmp_path):
    tables = {
        "participants.tsv": "participant_id age side\nsub-02 50 2\nsub-01 40 1\n",
        "participants.json": json.dumps({"side": {"Levels": {"1": "a", "2": "b"}}}),
        "sessions.tsv": "participant_id session_id drug\nsub-01 ses-1 on\n"
        "sub-01 ses-2 off\n",
        "phenotype/mood.tsv": "participant_id mood\nsub-02 7\n",
        "sub-02/sub-02_sessions.tsv": "session_id age\nses-2 52\nses-1 n/a\n",
        "sub-01/ses-2/sub-01_ses-2_scans.tsv": "filename cap\n"
        "eeg/sub-01_ses-2_task-rest_eeg.edf old\n",
    }
    table = labels(dataset(tmp_path, sessions([1, 2]), **tables))
    assert table.age.tolist() == [40, 40, 50, 52]
    assert table.drug.fillna("").tolist() == ["on", "off", "", ""]
    assert table.mood.fillna(0).tolist() == [0, 0, 7, 7]
    assert table.cap.fillna("").tolist() == ["", "old", "", ""]
    assert table.side.cat.categories.tolist() == [1, 2]


@settings(max_examples=3)
@given(st.integers(0, 999))
def test_a_dataset_that_mne_bids_wrote(tmp_path_factory, seed):
    mne_bids = pytest.importorskip("mne_bids")
    rng, root = np.random.default_rng(seed), tmp_path_factory.mktemp("bids")
    for who in rng.choice(120, 3, replace=False):
        raw = noise(who)
        raw.info["subject_info"] = {"sex": int(rng.integers(1, 3))}
        path = mne_bids.BIDSPath(
            str(who), "pre", "rest", "dry", int(who % 3), root=root
        )
        options = {"allow_preload": True, "format": "EDF", "verbose": "error"}
        mne_bids.write_raw_bids(raw, path, **options)
    table = labels(root)
    for path in mne_bids.find_matching_paths(root, extensions=".edf"):
        row, info = (
            table.loc[path.fpath.stem],
            mne_bids.read_raw_bids(path, verbose="error").info,
        )
        assert row.sex == " MF"[info["subject_info"]["sex"]]
        for name in "subject", "session", "task", "acquisition", "run":
            assert row[name] == getattr(path, name)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"participants.tsv": "participant_id age\nsub-01 20\nsub-01 77\n"},
            "several values of age for sub-01",
        ),
        (
            {"participants.tsv": "participant_id pay\nsub-01 1,234\n"},
            "thousands or decimals",
        ),
        ({"sub-01/sub-01_sessions.tsv": "visit age\n1 20\n"}, "no column 'session_id'"),
    ],
)
def test_doubtful_tables_warn_and_give_no_number(tmp_path, tables, words):
    with pytest.warns(RuntimeWarning, match=words):
        table = labels(dataset(tmp_path, sessions([1]), **tables))
    assert not table.select_dtypes("number").count().any()


def test_stages_of_one_recording_and_the_empty_room(tmp_path):
    names = ["sub-01_task-a", "sub-01_task-a_proc-clean", "sub-emptyroom_task-noise"]
    with pytest.warns(RuntimeWarning, match="stages of one.*column processing"):
        assert labels(dataset(tmp_path, names)).processing.fillna("").tolist() == [
            "",
            "clean",
        ]


def test_two_datasets_stay_apart_and_two_parts_join(tmp_path):
    a, b = (
        ncsde.fit_ncsde_group(dataset(tmp_path / name / "bids", sessions([1, 2]), seed))
        for name, seed in [("ill", 0), ("well", 9)]
    )
    assert labels(tmp_path).subject.nunique() == 4
    a.save(tmp_path / "a-ncsde.h5")
    joined = ncsde.read_ncsde(tmp_path / "a-ncsde.h5") | b
    assert "8 recordings of 4 participants" in repr(joined)
    assert "4 recordings of 2 participants" in repr(a.query("session == 1") | a)
    with pytest.warns(RuntimeWarning, match="count as the same participants"):
        a.query("session == 1") | b.query("session == 2")
    with pytest.warns(RuntimeWarning, match="replace those of the first"):
        ncsde.fit_ncsde_group({"x": noise(0)}) | ncsde.fit_ncsde_group({"x": noise(1)})


@pytest.fixture(scope="module")
def four():
    table = pd.DataFrame(
        {"run": ["01", "02", "02", "10"], "a b": [1, 2, 3, 3], "sex": list("MmFF")}
    )
    return ncsde.fit_ncsde_group({i: noise(i) for i in range(4)}, metadata=table)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("run != 1", [1, 2, 3]),
        ("run == '02'", [1, 2]),
        ("run in [1, 10]", [0, 3]),
        ("run > 2 | run == @first", [0, 3]),
        ("run.isin([2]) & `a b` != '3'", [1]),
    ],
)
def test_labels_that_look_like_numbers(four, text, rows):
    first = 1  # noqa: F841
    assert list(four.query(text)) == rows


def test_two_spellings_of_a_level_warn(four):
    for text in "sex == 'M'", "run != '1'":
        with pytest.warns(RuntimeWarning, match="count as different values"):
            four.query(text)
    with (
        pytest.warns(RuntimeWarning, match="'M' and 'm'"),
        pytest.raises(ValueError, match="Too few"),
    ):
        ncsde.regress_spectra(four, "sex")


def test_dates_and_intervals_are_saved_as_such(four, tmp_path):
    group, days = four.copy(), pd.date_range("2020-01-30", periods=4)
    group.metadata = pd.DataFrame(
        {
            "day": [datetime.date(2020, 1, 2), np.nan, *days.date[:2]],
            "at": days.tz_localize("Europe/Paris"),
            "gap": days - days[0],
            "bin": pd.cut([1, 2, 5, np.nan], [0, 2, 6]),
            "month": days.to_period("M"),
        }
    )
    group.save(tmp_path / "a-ncsde.h5")
    pd.testing.assert_frame_equal(
        ncsde.read_ncsde(tmp_path / "a-ncsde.h5").metadata, group.metadata
    )


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234", "57,5"], [1234, 57.5]),
        (["1 234", "1'000'000", "−2"], [1234, 1e6, -2]),
        (["0,125", "1,500"], [0.125, 1.5]),
        (["1.234", "1e3"], [1.234, 1000]),
        (["89+", "3"], None),
    ],
)
def test_numbers_as_spreadsheets_write_them(cells, numbers):
    assert as_numbers(cells, "x") == numbers


def test_excels_line_that_names_the_separator(tmp_path):
    (path := tmp_path / "a.csv").write_text("sep=;\nfile;a,b\nx;1,5\n")
    assert read_metadata(path).to_dict() == {"a,b": {"x": 1.5}}
