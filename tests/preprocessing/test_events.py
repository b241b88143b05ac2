"""Each trial gets its own event."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.onsets import trigger_events

pytest.importorskip("pandas")
CODES = st.lists(st.integers(1, 255), min_size=3, max_size=12)


@given(
    CODES,
    st.integers(0, 255),
    st.integers(0, 255),
    st.sampled_from([0, 0xFF00, 1 << 20]),
    st.integers(1, 2),
)
def test_pulses_whose_bits_change_late(codes, early, late, system, lag):
    values = np.zeros(100 * len(codes) + 100, int)
    for start, code in zip(range(50, len(values), 100), codes):
        values[start : start + 10] = code
        values[start : start + lag] &= early
        values[start + 10] = code & late
    values[30:] |= system
    decoded = trigger_events(values * 1.0, 1000, codes)
    assert decoded.labels == list(map(str, codes))
    assert abs(decoded.samples - 50 - 100 * np.arange(len(codes))).max() <= lag


@given(CODES)
def test_codes_that_are_held(codes):
    codes = [code for code, last in zip(codes, [0, *codes]) if code != last]
    values = np.repeat([0, *codes, codes[-1]], 50)
    values[50:-50:50] |= values[49:-51:50]  # the old bits fall a sample late
    decoded = trigger_events(values * 1.0, 250, codes)
    assert decoded.labels == list(map(str, codes))


def test_large_codes_are_not_mistaken_for_system_bits():
    values = np.repeat([0, 2, 0, 258, 0, 256, 0, 2, 66, 2, 0], [50, 5] * 4 + [5, 5, 50])
    assert trigger_events(values * 1.0, 250, [2]).labels == ["2", "258", "256", "2"]


def blocks():
    """Return noise with 100 times the power in the blocks "loud", cropped."""
    lengths, labels = [2, 10, 30, 12, 28], ["skip", "soft", "loud", "soft", "loud"]
    gains = np.repeat(
        [1e-5 if label == "loud" else 1e-6 for label in labels],
        np.multiply(lengths, 100),
    )
    data = np.random.default_rng(0).normal(size=(3, len(gains))) * gains
    raw = mne.io.RawArray(data, mne.create_info(3, 100, "eeg"))
    raw.set_annotations(mne.Annotations(np.cumsum([0, *lengths[:-1]]), lengths, labels))
    raw.annotations.append(20, 3, "BAD_x")
    return raw.crop(1)


@pytest.mark.parametrize("tmin", [None, 2])
def test_blocks_are_used_whole(tmin):
    group = ncsde.fit_ncsde_group(
        {"a": blocks()}, events=["soft", "loud"], tmin=tmin, reject=None
    )
    np.testing.assert_allclose(group.get_data().mean((1, 2)), [2e-14, 2e-12], 0.1)
    seconds = [
        spectrum.seconds_used[0] + 2 * (tmin or 0) for spectrum in group.values()
    ]
    np.testing.assert_allclose(seconds, [22, 55], atol=0.1)
    assert group.metadata.n_trials.tolist() == [2, 2]
    assert "to its end" in group.describe_methods()


def test_a_window_beyond_its_block_warns_unless_that_is_a_stimulus():
    raw, options = blocks(), {"events": ["soft"], "tmin": 0, "tmax": 11, "reject": None}
    raw.annotations.delete(np.flatnonzero(raw.annotations.description == "BAD_x"))
    ncsde.fit_ncsde_group({"a": raw}, **options | {"tmax": 10.2})
    with pytest.warns(RuntimeWarning, match="past the end of 1 of 2 events soft"):
        ncsde.fit_ncsde_group({"a": raw}, **options)
    raw.annotations.duration[:] = 0.2
    ncsde.fit_ncsde_group({"a": raw}, **options)
    with pytest.raises(ValueError, match="Give tmin and tmax"):
        ncsde.fit_ncsde_group({"a": raw}, events=["soft"])


def test_events_in_any_column(tmp_path):
    pytest.importorskip("edfio")
    path = tmp_path / "sub-1_task-a_eeg.edf"
    blocks().set_annotations(None).export(path)
    rows = [
        "onset duration trial_type stage cue load",
        "1 10 go wake left 1",
        "11 30 go deep wake 2",
    ]
    (tmp_path / "sub-1_task-a_events.tsv").write_text(
        "\n".join(rows).replace(" ", "\t")
    )
    for given_as in path, ncsde.read_recording(path).crop(0.5):
        group = ncsde.fit_ncsde_group(
            {"a": given_as}, events=["left", "load/2"], reject=None
        )
        np.testing.assert_allclose(group.get_data().mean((1, 2)), [2e-14, 2e-12], 0.1)
    with pytest.raises(ValueError, match="'cue/wake' or 'stage/wake'"):
        ncsde.fit_ncsde_group({"a": path}, events=["wake"])


def test_sixteen_bits_that_were_stored_with_a_sign():
    values = np.repeat([0, 3, 0, 40000, 0], 20).astype(np.uint16).view(np.int16)
    assert trigger_events(values * 1.0, 250, [40000]).labels == ["3", "40000"]
