"""Studies whose faults would change a result get the right one, or a warning."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._io.label_tables import read_metadata
from mne_ncsde._io.study_table import StudyTable
from mne_ncsde._utils.wording import distinct_texts, number_text

pd = pytest.importorskip("pandas")
pytest.importorskip("formulaic")

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]
QUICK = {"n_permutations": 100, "rng": 0}


def noise(seed, seconds=10, gain=1.0):
    """Return noise with a steep spectrum, which short segments blur."""
    white = np.random.default_rng(seed).normal(0, 1e-5, (len(NAMES), 100 * seconds))
    freqs = np.fft.rfftfreq(100 * seconds, 0.01)
    data = np.fft.irfft(np.fft.rfft(white) / (1 + freqs) ** 0.7)
    return mne.io.RawArray(gain * data, mne.create_info(NAMES, 100, "eeg"))


def epochs(seed, length, seconds=40):
    return mne.make_fixed_length_epochs(noise(seed, seconds), length, preload=True)


# Matching a table.

CONDITIONS = st.permutations(["open", "closed", "task"])


def two_rows_each(conditions):
    rows = [
        (f"p{i}_{when}_raw.fif", f"p{i}", when) for i in (1, 2) for when in conditions
    ]
    return pd.DataFrame(rows, columns=["file", "subject", "condition"])


def labels(folder, table, is_folder):
    files = {name[:-4]: folder / name for name in sorted(table.file)}
    return lambda table: StudyTable.of(files, table, is_folder).labels


@given(CONDITIONS, st.booleans())
def test_file_names_decide_and_order_never_swaps(tmp_path_factory, order, is_folder):
    table = two_rows_each(order)
    match = labels(tmp_path_factory.getbasetemp(), table, is_folder)
    for named in table, table.assign(file=table.file.map(Path)):
        assert all(when in name for name, when in match(named).condition.items())
    if is_folder or order != sorted(order):
        with pytest.raises(ValueError, match="Add a column with each recording's name"):
            match(table.drop(columns="file"))
    else:
        assert match(table.drop(columns="file")).condition.tolist() == 2 * order


def test_the_order_never_decides_for_a_folder_after_the_fit(tmp_path):
    pytest.importorskip("h5io")
    table = two_rows_each(["open", "closed"])
    for seed, name in enumerate(table.file):
        noise(seed).save(tmp_path / name)
    ncsde.fit_ncsde_group(tmp_path).save(tmp_path / "a-ncsde.h5")
    group = ncsde.GroupSpectra(ncsde.read_ncsde(tmp_path / "a-ncsde.h5").items())
    for columns in ["subject", "condition"], ["condition"]:
        with pytest.raises(ValueError, match="Add a column"):
            group.metadata = table[columns]
    group.metadata = table
    assert group.metadata.condition.tolist() == ["closed", "open"] * 2


def test_numbers_that_name_the_recordings_in_another_order_are_refused():
    table = pd.DataFrame({"id": [102, 101], "age": [2, 1]})
    with pytest.raises(ValueError, match="column id is in another order"):
        StudyTable.of(dict.fromkeys([101, 102]), table, False)
    with pytest.warns(RuntimeWarning, match="column id seems to be in another order"):
        table = pd.DataFrame({"id": [3, 1, 2]})
        StudyTable.of(dict.fromkeys(["P1", "P2", "P3"]), table, False)
    with pytest.raises(ValueError, match="subject and the index give different rows"):
        StudyTable.of(dict.fromkeys([0, 1]), pd.DataFrame({"subject": [1, 0]}), False)


@pytest.mark.parametrize(
    "other, expected", [("1,5", [1200, 950]), ("1.5", [1.2, 950]), ("2", [1.2, 950])]
)
def test_the_other_columns_tell_what_a_point_marks(tmp_path, other, expected):
    (path := tmp_path / "a.csv").write_text(f"id;dose;x\na;1.200;{other}\nb;950;3\n")
    assert read_metadata(path).dose.tolist() == expected


def test_a_point_is_not_read_beside_both_decimal_marks(tmp_path):
    (path := tmp_path / "a.csv").write_text("id;dose;x;y\na;1.200;1,5;0.250\n")
    with pytest.warns(RuntimeWarning, match="point in 1.200"):
        assert read_metadata(path).dose.tolist() == ["1.200"]


def test_a_folder_of_matlab_files_gets_the_advice_of_one(tmp_path):
    (tmp_path / "a.mat").touch()
    with pytest.raises(ValueError, match="a.mat is a MATLAB file"):
        ncsde.fit_ncsde_group(tmp_path)


# Entries.


@pytest.fixture(scope="module")
def trials():
    marks = mne.Annotations([2, 6], 0, "go")
    recordings = {seed: noise(seed).set_annotations(marks) for seed in range(3)}
    options = {"events": ["go"], "tmin": 0, "tmax": 2, "baseline": (-2, 0)}
    return ncsde.fit_ncsde_group(recordings, **options)


def test_baselines_can_still_be_read_set_and_removed(trials):
    group = trials.copy()
    before = dict(group.baselines)
    ratios = group.get_data()
    assert_allclose(ratios[0], group["0/go"].get_data() / before["0/go"].get_data())
    assert ncsde.cluster_channels(group.baselines, 1).n_clusters == 1
    group.baselines = {}
    assert_allclose(group.get_data()[0], group["0/go"].get_data())
    group.baselines["0/go"] = before["0/go"]
    with pytest.raises(ValueError, match="have a baseline, unlike 1/go, 2/go"):
        group.get_data()
    group.baselines = before
    assert_allclose(group.get_data(), ratios)
    assert len(trials.baselines) == 3


def test_a_baseline_follows_its_entry_through_picks_and_plants(trials):
    changed = {
        name: replace(entry, log_psd=entry.log_psd + 1).pick(["Oz", "Fz"])
        for name, entry in trials.items()
    }
    expected = np.e * trials.get_data(["Oz", "Fz"])
    assert_allclose(ncsde.GroupSpectra(changed).get_data(), expected)


def test_added_entries_keep_their_numbered_subjects():
    table = pd.DataFrame({"subject": [1, 2]})
    a, b = (
        ncsde.fit_ncsde_group({f"{side}{i}": noise(i) for i in (1, 2)}, metadata=table)
        for side in "ab"
    )
    assert "4 recordings of 2 participants" in repr(a | dict(b))
    b.metadata = pd.DataFrame({"subject": ["01", "02"]}, list(b))
    with pytest.warns(RuntimeWarning, match="'01' and '1' count as different"):
        a | b


def test_subjects_that_were_edited_in_place_count(trials):
    group = trials.copy()
    group.metadata["subject"] = "one"
    assert "of 1 participant" in repr(group) and "participant" not in repr(trials)


@pytest.mark.parametrize("keys", [list(np.arange(3)), [("s", i) for i in range(3)]])
def test_any_key_can_be_dropped_alone_or_with_others(trials, keys):
    group = ncsde.GroupSpectra(zip(keys, trials.values()))
    assert list(group.drop(keys[0])) == keys[1:]
    assert list(group.drop(tuple(keys[:2]))) == keys[2:]
    with pytest.raises(ValueError, match="no entry 7"):
        group.drop(np.int64(7))


def test_dropping_what_narrowed_the_band_says_so():
    recordings = {seed: noise(seed) for seed in range(3)}
    recordings[2].resample(50)
    with pytest.warns(RuntimeWarning, match="All spectra were cut"):
        group = ncsde.fit_ncsde_group(recordings)
    group.drop(0)
    with pytest.warns(RuntimeWarning, match="new fit .* widen the band to 1-40 Hz"):
        group.drop(2)


@settings(max_examples=3)
@given(st.sampled_from([0.7, 1, 2]), st.integers(0, 999))
def test_only_the_same_samples_are_copies(length, seed):
    recordings = {i: epochs(seed + i, length, 120) for i in range(4)}
    recordings["again"] = recordings[2].copy().apply_function(lambda x: 3 * x)
    recordings["again"].reorder_channels(NAMES[:0:-1])
    reasons = ncsde.fit_ncsde_group(recordings).quality().reason
    assert list(reasons.index[reasons.str.contains("same data")]) == ["again"]
    assert "the same data as 2" in reasons["again"]


# Models.


@pytest.mark.parametrize("longer", [1.5, 4, None])
def test_the_length_of_epochs_warns_and_the_remedy_works(longer):
    recordings = {f"a{i}": epochs(i, 1) for i in range(8)}
    for i in range(8, 16):
        recordings[f"b{i}"] = epochs(i, longer) if longer else noise(i, 40)
    table = pd.DataFrame({"side": [name[0] for name in recordings]}, list(recordings))

    def effect(**options):
        group = ncsde.fit_ncsde_group(recordings, metadata=table, **options)
        return ncsde.regress_spectra(group, "side", **QUICK)

    with pytest.warns(
        RuntimeWarning, match=r"epochs or segments.*segment_duration=1\."
    ):
        biased = effect()
    assert "in segments of 1 to " in biased.describe_methods()
    assert biased.balance().warned["Segment length (s)"]
    assert abs(biased.effect.mean(0)).max() > 0.8
    assert abs(effect(segment_duration=1).effect.mean(0)).max() < 0.4


def test_a_channel_that_one_level_lacks_is_left_out(tmp_path):
    pytest.importorskip("h5io")
    gains = np.array([[1], [1], [1], [1], [2], [2]])
    recordings = {i: noise(i, gain=gains) for i in range(8)}
    recordings |= {i: noise(i).drop_channels("Pz") for i in range(8, 16)}
    table = pd.DataFrame({"side": np.repeat(["a", "b"], 8)})
    group = ncsde.fit_ncsde_group(recordings, metadata=table)
    with pytest.warns(RuntimeWarning, match="side cannot be estimated at Pz"):
        effect = ncsde.regress_spectra(group, "side", **QUICK)
    assert "could not be estimated at Pz" in effect.describe_methods()
    assert effect.findings().channels[0] == ("Oz",)
    assert not any("Pz" in names for names in effect.findings().channels)
    assert effect.estimate(["Pz", "Oz"]).equals(effect.estimate("Oz"))
    ncsde.cluster_channels(effect, 2).save(tmp_path / "a-ncsde.h5")
    where = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    assert list(where.groups.values()) == [["Oz"], NAMES[:4]]
    assert where.get_data()[0].mean() == pytest.approx(-6, abs=0.5)


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=6))
def test_different_numbers_get_different_labels(values):
    texts = distinct_texts(values)
    assert len(set(texts)) == len(set(values))
    assert_allclose(np.array(texts, float), values, rtol=5e-3)


def test_years_are_written_in_full():
    assert distinct_texts([2018, 2019.5, 2023]) == ["2018", "2020", "2023"]
    assert number_text(-0.012345) == "-0.0123" and number_text(-0.0) == "0"


def test_a_huge_origin_is_no_confound():
    group = ncsde.fit_ncsde_group({i: noise(i) for i in range(10)})
    effects = []
    for origin in 0, 1.7e9:
        table = pd.DataFrame({"x": origin + np.arange(10) % 7, "side": list("ab") * 5})
        group.metadata = table
        effects.append(ncsde.regress_spectra(group, "x + side", test="x", **QUICK))
    assert_allclose(effects[1].effect, effects[0].effect, atol=1e-6)


def test_no_patch_is_significant_if_the_test_is_not():
    a, b = epochs(0, 2), epochs(1, 2).apply_function(lambda x: 2 * x)
    contrast = ncsde.compare_spectra(a, b, statistic="collective", **QUICK)
    assert contrast.significant.any()
    contrast = replace(contrast, p_value=0.06)
    assert not contrast.significant.any() and "patch" not in repr(contrast)
