"""Labels never depend on an order, and what a study lost is on record."""

import json
import os
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import mne_ncsde as ncsde
from mne_ncsde._analysis.cache import entry_path
from mne_ncsde._io.packing import from_json
from mne_ncsde._io.study_table import StudyTable
from mne_ncsde._preprocessing.onsets import trigger_events

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]


def noise(seed, seconds=20, names=NAMES):
    data = np.random.default_rng(seed).normal(0, 1e-5, (len(names), 100 * seconds))
    return mne.io.RawArray(data, mne.create_info(names, 100, "eeg"))


def labels(recordings, metadata=None):
    return StudyTable.of(recordings, metadata, is_folder=False).labels


def bids(root, n_people=2, seconds=20, **texts):
    """Write a dataset; in the keys of ``texts``, two underscores stand for a slash."""
    (root / "dataset_description.json").write_text("{}")
    paths = {}
    for person in range(n_people):
        folder = root / f"sub-{person}/ses-1/eeg"
        folder.mkdir(parents=True)
        paths[person] = folder / f"sub-{person}_ses-1_task-a_eeg.fif"
        noise(person, seconds).save(paths[person], verbose="error")
    for name, text in texts.items():
        path = root / name.replace("__", "/")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text.replace(" ", "\t") if name.endswith("tsv") else text)
    return paths


@settings(max_examples=40)
@given(
    st.lists(st.integers(1, 120), min_size=2, max_size=8, unique=True),
    st.sampled_from(["subject", "participant_id", "file"]),
    st.sampled_from(["S{}", "sub-{:03}"]),
    st.randoms(use_true_random=False),
)
def test_no_order_changes_a_label(numbers, key, form, random):
    names = [form.format(number) for number in numbers]
    table = pd.DataFrame({key: names, "age": numbers, "note": "x"})
    if key == "subject":
        table["matched_to"] = names[1:] + names[:1]
    table = table.iloc[random.sample(range(len(names)), len(names))]
    table = table[random.sample(list(table), table.shape[1])].reset_index(drop=True)
    recordings = dict.fromkeys(random.sample(names, len(names)))
    assert labels(recordings, table).age[names].tolist() == numbers


def test_two_readings_are_refused():
    table = pd.DataFrame({"file": ["a", "b"], "partner": ["b", "a"]})
    with pytest.raises(ValueError, match="column file and the column partner"):
        labels(dict.fromkeys("ab"), table)
    indexed = table.set_index("file")
    assert labels(dict.fromkeys("ba"), indexed).partner.tolist() == ["a", "b"]


def test_people_are_not_matched_by_order_in_silence():
    recordings = dict.fromkeys(sorted(f"S{number}" for number in range(1, 13)))
    with pytest.raises(ValueError, match="subject is in another order"):
        labels(recordings, pd.DataFrame({"subject": range(1, 13)}))
    with pytest.warns(RuntimeWarning, match="assumed to be in the order"):
        labels(dict.fromkeys("ab"), pd.DataFrame({"subject": ["x", "y"]}))
    table = pd.DataFrame({"subject": [2, 1]})
    assert labels({"S2": None, "S1": None}, table).subject.tolist() == [2, 1]


@pytest.mark.parametrize(
    "names",
    [
        ["sub-1_task-a_eeg_filtered_raw.fif", "sub-1_task-a_eeg_processed_raw.fif"],
        ["s1_raw.fif", "s1-epo.fif"],
    ],
)
def test_stages_of_one_recording(tmp_path, names):
    with pytest.warns(RuntimeWarning, match="stages of one recording"):
        labels({name: tmp_path / name for name in names})


def test_paths_are_fixed_before_a_worker_sees_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = StudyTable.of({"a": "a_raw.fif"}, None, False)
    assert table.rows["a"].source == tmp_path / "a_raw.fif"


def test_each_bids_table_speaks_of_its_own_rows_and_columns(tmp_path):
    columns = {"site": {"Format": "string"}, "drugs": {"Delimiter": ","}}
    texts = {
        "participants.tsv": "participant_id group age site drugs\n"
        "sub-0 NA NA 01 1,2\nsub-1 HC 40 1 3\n",
        "participants.json": json.dumps(columns),
        "sub-0__sub-0_scans.tsv": "filename sleepy cap\n"
        "ses-1/eeg/sub-0_ses-1_task-a_eeg.fif n/a old\n"
        "ses-1/func/sub-0_ses-1_task-a_bold.nii.gz 7 n/a\n",
        "phenotype__bdi.tsv": "participant_id total\nsub-0 n/a\nsub-1 12\n",
        "phenotype__stai.tsv": "participant_id total\nsub-0 55\n",
    }
    with pytest.warns(RuntimeWarning, match="phenotype have total"):
        table = labels(bids(tmp_path, **texts))
    assert table.group.tolist() == ["NA", "HC"]
    assert table.age.fillna(0).tolist() == [0, 40]
    assert table.site.tolist() == ["01", "1"]
    assert table.drugs.tolist() == ["1,2", "3"]
    assert table.sleepy.isna().all() and table.cap[0] == "old"
    assert table.bdi_total.fillna(0).tolist() == [0, 12]
    assert table.stai_total.fillna(0).tolist() == [55, 0]


def test_references_in_sidecars(tmp_path):
    texts = {
        "task-a_eeg.json": json.dumps({"EEGReference": "Cz"}),
        "sub-1__sub-1_task-a_eeg.json": json.dumps({"EEGReference": "left ear"}),
    }
    paths = bids(tmp_path, **texts)
    with pytest.warns(RuntimeWarning, match="different references.*left ear"):
        ncsde.fit_ncsde_group(paths)
    ncsde.fit_ncsde_group(paths, reference="average")
    assert "as recorded (Cz)" in ncsde.fit_ncsde_group({0: paths[0]}).describe_methods()


def test_one_name_on_two_nets():
    def on(montage, seed):
        return noise(seed, names=[f"E{n}" for n in range(1, 129, 8)]).set_montage(
            montage
        )

    nets = ["GSN-HydroCel-128", "GSN-HydroCel-129", "GSN-HydroCel-256"]
    recordings = {net: on(net, seed) for seed, net in enumerate(nets)}
    ncsde.fit_ncsde_group({net: recordings[net] for net in nets[:2]})
    with pytest.warns(RuntimeWarning, match="positions .* cm apart"):
        ncsde.fit_ncsde_group(recordings)


def test_a_query_of_a_negative_label():
    table = pd.DataFrame({"shift": ["-1", "1"]}, ["a", "b"])
    group = ncsde.fit_ncsde_group({"a": noise(0), "b": noise(1)}, metadata=table)
    assert list(group.query("shift != -1")) == ["b"]


def n_trials(recordings, events, **options):
    group = ncsde.fit_ncsde_group(recordings, events=events, tmin=0, tmax=1, **options)
    return group.metadata.n_trials.tolist()


def with_events(root, **columns):
    paths = bids(root, 1)
    table = pd.DataFrame({"onset": range(1, 17, 2), "duration": 0} | columns)
    table.to_csv(root / "task-a_events.tsv", sep="\t", index=False)
    return paths


def test_events_come_from_one_column(tmp_path):
    paths = with_events(tmp_path, trial_type="left", response=["right", "left"] * 4)
    with pytest.warns(RuntimeWarning, match="column response|Skipped"):
        assert n_trials(paths, ["left", "right"]) == [8]
    assert n_trials(paths, ["response/left", "response/right"]) == [4, 4]


def test_a_value_is_not_taken_for_a_trial_type(tmp_path):
    paths = with_events(tmp_path, trial_type=[1, "na"] * 4, value=[1, 1, 2, 2] * 2)
    assert n_trials(paths, [1, "na"]) == [4, 4]
    assert n_trials(paths, ["1/2"]) == [2]


def test_a_bad_span_of_some_channels(tmp_path):
    paths = with_events(tmp_path, duration=1, trial_type="BAD_pop", channel="Pz,C3")
    used = ncsde.fit_ncsde(ncsde.read_recording(paths[0])).seconds_used
    assert np.array(NAMES)[used < 15].tolist() == ["C3", "Pz"]


def test_a_split_file_keeps_its_columns(tmp_path):
    path = with_events(tmp_path, stage=["a", "b"] * 4)[0]
    noise(0, 900).save(path, split_size="2MB", split_naming="bids", overwrite=True)
    parts = sorted(path.parent.glob("*split*"))
    assert len(parts) > 1
    assert n_trials({"x": parts[0]}, ["a", "b"]) == [4, 4]


@given(st.floats(0.1, 1))
@settings(max_examples=5)
def test_epochs_that_start_after_their_event(tmin):
    data = noise(0, 40).get_data().reshape(6, 20, 200).swapaxes(0, 1)
    data[::2] *= 5
    events = np.c_[1000 * np.arange(1, 21), np.zeros(20, int), [1, 2] * 10]
    epochs = mne.EpochsArray(data, noise(0).info, events, tmin, {"loud": 1, "soft": 2})
    group = ncsde.fit_ncsde_group({"a": epochs}, events=["loud", "soft"])
    np.testing.assert_allclose(group.get_data().mean((1, 2)), [5e-11, 2e-12], 0.1)


@given(st.sampled_from([64, 256, 2048]), st.integers(-5, 25), st.integers(3, 12))
def test_a_button_during_a_code_is_no_event(button, delay, length):
    values = np.zeros(500, int)
    for trial, start in enumerate(range(20, 460, 50)):
        values[start : start + 40] = 1 + trial % 2
        press = start + (delay if trial % 3 else 10)
        values[press : press + length] |= button
    events = trigger_events(values * 1.0, 250, [1, 2])
    assert events.samples.tolist() == list(range(20, 460, 50))


def test_several_trigger_channels():
    codes = np.zeros((3, 2000))
    codes[1, 100:1700:200], codes[2, 150:1700:400] = 1, 1
    ports = mne.io.RawArray(codes, mne.create_info(["a", "b", "c"], 100, "stim"))
    raw = noise(0).add_channels([ports])
    assert n_trials({0: raw.copy().drop_channels("c")}, [1]) == [8]
    with pytest.raises(ValueError, match="b, c all have such codes.*stim_channel"):
        n_trials({0: raw}, [1])
    assert n_trials({0: raw}, [1], stim_channel="c") == [4]
    assert n_trials({0: raw}, [1], stim_channel=["b", "c"]) == [12]


def test_the_cache_keys_on_all_samples_and_whole_options(tmp_path):
    noise(0, 60).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    joins = [
        mne.concatenate_raws([raw.copy().crop(0, 9), raw.copy().crop(at, at + 9)])
        for at in (20, 40)
    ]
    assert len({entry_path(tmp_path, join, []) for join in joins}) == 2
    names = pd.Index([f"E{number}" for number in range(200)])
    assert len({entry_path(tmp_path, raw, names.drop(n)) for n in ("E90", "E91")}) == 2
    orders = [{"a": 1, "b": 2}, {"b": 2, "a": 1}]
    assert len({entry_path(tmp_path, raw, options) for options in orders}) == 1
    assert entry_path(tmp_path, raw, [object()]) is None
    loaded = noise(0)
    later = mne.io.RawArray(loaded.get_data(), loaded.info, first_samp=500)
    assert entry_path(tmp_path, loaded, []) != entry_path(tmp_path, later, [])


@pytest.mark.parametrize("options", [{}, {"fmin": 8, "fmax": 13}])
def test_the_first_of_some_copies_stays(options):
    recordings = {f"s{seed}": noise(seed) for seed in range(8)}
    recordings["louder"] = noise(2).apply_function(lambda x: 1.2 * x)
    table = pd.DataFrame({"side": list("ababababa")}, list(recordings))
    group = ncsde.fit_ncsde_group(recordings, metadata=table, **options)
    reasons = group.quality().reason
    assert reasons[reasons != ""].to_dict() == {"louder": "the same data as s2"}
    with pytest.warns(RuntimeWarning, match="same data.*louder and s2"):
        ncsde.regress_spectra(group, "side", n_permutations=20)


def test_different_people_are_no_copies(recordings):
    group = ncsde.fit_ncsde_group(recordings / "dementia", 8, 13, segment_duration=1)
    assert not group.quality().reason.str.contains("same data").any()


def test_the_record_of_what_was_left_out(tmp_path):
    paths = bids(tmp_path, 4) | {"broken": tmp_path / "broken_raw.fif"}
    with pytest.warns(RuntimeWarning, match="Skipped"):
        group = ncsde.fit_ncsde_group(paths, on_error="skip")
    group.drop([1, 2], reason="fell asleep").save(tmp_path / "a-ncsde.h5")
    assert os.fsencode(tmp_path) not in (tmp_path / "a-ncsde.h5").read_bytes()
    read = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    statuses = read.losses().set_index("recording").status.to_dict()
    assert statuses == {0: "used", 3: "used", "broken": "unusable"} | dict.fromkeys(
        [1, 2], "excluded"
    )
    assert "2 recordings (fell asleep)." in read.describe_methods()
    assert "We excluded 1 recording (unusable)" in read.describe_methods()
    assert len(read | group) == 4


def test_one_warning_of_each_kind_and_the_usual_cleaning():
    simulate = ncsde.simulation.simulate_raw
    lengths = [12, 14, 30, 30, 30]
    recordings = {n: simulate("biosemi16", lengths[n], rng=n)[0] for n in range(5)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        group = ncsde.fit_ncsde_group(recordings, artifacts="correct")
    assert [str(warning.message)[:19] for warning in caught] == ["2 recordings (0, 1)"]
    assert group.losses().warnings.str.contains("separated").tolist() == [1, 1, 0, 0, 0]
    text = group.describe_methods()
    assert "Wiener filter" in text and "in 2 of the 5 recordings" in text


def test_a_maxfiltered_info_can_be_written_again(tmp_path):
    raw, matrix = noise(0), sparse.csc_array(np.eye(6, dtype=np.float32))
    record = {"max_info": {"sss_ctc": {"decoupler": matrix}}}
    raw.info = mne.Info(**{**raw.info, "proc_history": [record]})
    ncsde.fit_ncsde(raw).save(tmp_path / "a-ncsde.h5")
    history = ncsde.read_ncsde(tmp_path / "a-ncsde.h5").info["proc_history"]
    read = history[0]["max_info"]["sss_ctc"]["decoupler"]
    np.testing.assert_array_equal(read.toarray(), np.eye(6))


def test_any_column_reaches_the_report():
    table = pd.DataFrame({"name": ["Ann", "Bo"], 3: ["x<", "y"]}, ["first", "second"])
    group = ncsde.fit_ncsde_group(
        {"first": noise(0), "second": noise(1)}, metadata=table
    )
    report = mne.Report()
    group.add_to_report(report)
    assert "<td>first</td><td>Ann</td><td>x&lt;</td>" in "".join(report.html)


def test_metadata_cells_that_look_like_tags(tmp_path):
    cells = [{"$date": 1}, {"$date": ["2020-01-02"]}, {"$array": 0}, (1, "a")]
    recordings = {seed: noise(seed) for seed in range(4)}
    group = ncsde.fit_ncsde_group(recordings, metadata=pd.DataFrame({"note": cells}))
    group.save(tmp_path / "a-ncsde.h5")
    assert ncsde.read_ncsde(tmp_path / "a-ncsde.h5").metadata.note.tolist() == cells
    assert from_json('[{"$date": 1}]') == cells[:1]  # as version 4 wrote it


@pytest.mark.parametrize(
    ("people", "problem"),
    [
        (["p1", "p2", "p9"], "no row for p3"),
        (["p3", "p1", "p1"], "several rows for p1"),
    ],
)
def test_a_table_that_names_only_some_people_is_refused(people, problem):
    table = pd.DataFrame({"subject": people, "age": [1, 2, 3]})
    with pytest.raises(ValueError, match=problem):
        labels({name: noise(0) for name in ("p1", "p2", "p3")}, table)


def test_repeated_rows_of_others_do_no_harm():
    table = pd.DataFrame({"age": [1, 2, 3, 4]}, index=["x", "b", "x", "a"])
    assert labels({"a": noise(0), "b": noise(1)}, table).age.tolist() == [4, 2]


def test_each_label_says_where_it_came_from(tmp_path):
    given = pd.DataFrame({"age": [30, 40], "task": ["b", "c"]})
    table = StudyTable.of(bids(tmp_path), given, is_folder=False)
    assert table.labels.task.tolist() == ["b", "c"]
    assert table.origins["age"] == table.origins["task"] == "metadata"
    assert table.origins["subject"] == "the files' names and tables"


def test_people_are_known_by_the_files_behind_objects_and_functions(tmp_path):
    paths = bids(tmp_path)
    raw = mne.io.read_raw(paths[0], verbose="error")
    table = StudyTable.of({"opened": raw, "lazy": lambda: None}, None, False)
    assert [row.subject for row in table.rows.values()] == ["0", None]
    table = table.with_files({"opened": None, "lazy": paths[1]})
    assert [row.file for row in table.rows.values()] == list(paths.values())
    assert [row.subject for row in table.rows.values()] == ["0", "1"]


def test_two_datasets_people_are_matched_by_their_full_names(tmp_path):
    paths = {}
    for site in "ab":
        (tmp_path / site).mkdir()
        paths[f"at {site}"] = bids(tmp_path / site, 1)[0]
    table = pd.DataFrame({"subject": ["b/0", "a/0"], "age": [40, 30]})
    assert labels(paths, table).age.tolist() == [30, 40]
