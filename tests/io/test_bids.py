"""Our reading of BIDS sidecars, against that of mne-bids."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import write_edf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._sensors.positions import montage_positions

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]
STEM = "sub-01/eeg/sub-01_task-rest_"


def dataset(root, first_samp=None, bads=(), **sidecars):
    """Write one recording: as EDF, or as FIF with a late first sample."""
    (root / STEM).parent.mkdir(parents=True)
    (root / "dataset_description.json").write_text('{"Name": "x"}')
    values = np.random.default_rng(0).normal(0, 10, (6, 3000))
    for kind, columns in sidecars.items():
        pd.DataFrame(columns).to_csv(root / f"{STEM}{kind}.tsv", sep="\t", index=False)
    if first_samp is None:
        signals = [(name, row, "") for name, row in zip(NAMES, values)]
        return write_edf(root / f"{STEM}eeg.edf", signals, 30)
    raw = mne.io.RawArray(1e-6 * values, mne.create_info(NAMES, 100, "eeg"), first_samp)
    raw.info["bads"] = list(bads)
    raw.save(path := root / f"{STEM}eeg.fif")
    return path


def for_each_channel(*choices):
    return st.lists(st.sampled_from(choices), min_size=6, max_size=6)


EVENTS = st.fixed_dictionaries(
    {
        "onset": st.sampled_from(["n/a", 1.5, 4, 10.25, 20]),
        "duration": st.sampled_from(["n/a", 0, 2.5]),
        "trial_type": st.sampled_from(["n/a", "BAD_move", "go", "boundary"]),
        "value": st.sampled_from(["n/a", "1", "2"]),
    }
)


@given(
    st.lists(EVENTS, min_size=1, max_size=6),
    st.sampled_from([[], ["value"], ["trial_type"]]),
    for_each_channel("EEG", "EOG", "ECG", "MISC", "EMG"),
    for_each_channel("good", "bad"),
)
def test_as_mne_bids_reads_it(tmp_path_factory, events, absent, types, status):
    mne_bids = pytest.importorskip("mne_bids", "0.20")
    channels = {"name": NAMES, "type": types, "units": "uV", "status": status}
    events = pd.DataFrame(
        [{"onset": 0, "duration": 0, "trial_type": "n/a", "value": "3"}, *events]
    )
    root = tmp_path_factory.mktemp("bids")
    path = dataset(root, events=events.drop(columns=absent), channels=channels)
    ours = ncsde.read_recording(path)
    theirs = mne_bids.read_raw_bids(
        mne_bids.get_bids_path_from_fname(path), verbose="error"
    )
    assert ours.get_channel_types() == theirs.get_channel_types()
    assert ours.info["bads"] == theirs.info["bads"]

    def listed(raw):
        return sorted(
            (a["onset"], a["duration"], a["description"]) for a in raw.annotations
        )

    assert listed(ours) == listed(theirs)


@pytest.mark.parametrize("first_samp", [0, 1234])
@pytest.mark.parametrize("column", ["trial_type", "value"])
def test_events_count_from_the_first_sample(tmp_path, first_samp, column):
    events = {"onset": [5], "duration": [2], "trial_type": "x", column: "BAD_move"}
    raw = ncsde.read_recording(dataset(tmp_path, first_samp, events=events))
    marked = np.isnan(raw.get_data([0], reject_by_annotation="NaN")[0])
    assert np.flatnonzero(marked).tolist() == list(range(500, 700))


def test_status_overrules_the_file_in_any_spelling(tmp_path):
    channels = {"name": [f"EEG {name.upper()}-REF" for name in NAMES[::-1]]}
    channels["status"] = ["bad", "good", "n/a", "good", "good", "good"]
    path = dataset(tmp_path, 0, ["Fp1", "C4"], channels=channels)
    assert ncsde.read_recording(path).info["bads"] == ["C4", "O2"]


@pytest.mark.parametrize("edges", [(2, 30), (30, 2), ("2 Hz", "30,0")])
def test_filter_columns(tmp_path, edges):
    channels = {"name": NAMES, "low_cutoff": edges[0], "high_cutoff": edges[1]}
    freqs = ncsde.fit_ncsde(
        ncsde.read_recording(dataset(tmp_path, channels=channels))
    ).freqs
    assert (freqs[0], freqs[-1]) == (2, 30)


def test_landmarks_turn_the_electrodes(tmp_path):
    true = np.array([montage_positions("biosemi16")[name] for name in NAMES])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    turn *= np.linalg.det(turn)
    x, y, z = (1000 * true @ turn).T
    path = dataset(tmp_path, electrodes={"name": NAMES, "x": x, "y": y, "z": z})
    points = np.array([[0, 90, 0], [-90, 0, 0], [90, 0, 0]]) @ turn
    system = {
        "AnatomicalLandmarkCoordinates": dict(
            zip(["NAS", "LPA", "RPA"], points.tolist())
        )
    }
    (tmp_path / f"{STEM}coordsystem.json").write_text(json.dumps(system))
    read_back = [
        channel["loc"][:3] for channel in ncsde.read_recording(path).info["chs"]
    ]
    assert_allclose(read_back, true, atol=1e-5)


@pytest.mark.parametrize(
    ("sidecars", "said"),
    [
        ({"events": {"start,duration": ["1,2"]}}, "no column 'onset'"),
        ({"events": {"onset": ["soon"], "trial_type": "BAD"}}, "'soon' for an onset"),
        ({"events": {"onset": [5000], "trial_type": "BAD"}}, "beyond the end"),
        ({"channels": {"name": NAMES, "status": "broken"}}, "status broken"),
        ({"channels": {"name": NAMES, "type": "SCALP"}}, "unknown types"),
        ({"channels": {"name": list("uvwxyz")}}, "matched by their order"),
    ],
)
def test_what_is_not_understood_is_named(tmp_path, sidecars, said):
    with pytest.warns(RuntimeWarning, match=said):
        ncsde.read_recording(dataset(tmp_path, **sidecars))
