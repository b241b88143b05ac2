"""Tables from which a wrong rate, gap or unit could be inferred."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde

VALUES = np.random.default_rng(0).normal(0, 20, (6000, 3))


def table(names=("Fz", "Cz", "Pz"), **columns):
    return pd.DataFrame(VALUES, columns=list(names)).assign(**columns)


def read(frame, folder, above="", below="", **options):
    (folder / "a.csv").write_text(above + frame.to_csv(index=False) + below, "utf-8")
    return ncsde.read_recording(folder / "a.csv", **options)


@pytest.mark.filterwarnings("ignore:The table's clock or counter shows")
@given(
    st.sampled_from([128, 250, 256, 500]),
    st.dictionaries(st.integers(1, 59), st.floats(0.05, 5000), max_size=40),
    st.sampled_from([3, 6]),
)
def test_a_clock_with_gaps_of_any_size(tmp_path_factory, rate, gaps, digits):
    steps = np.full(len(VALUES), 1 / rate)
    for place, seconds in gaps.items():
        steps[100 * place] += seconds
    clock = (1.6e9 + steps.cumsum()).round(digits)
    raw = read(table(timestamps=clock), tmp_path_factory.mktemp("table"))
    assert raw.info["sfreq"] == pytest.approx(rate, rel=2e-3)
    assert_allclose(
        raw.annotations.onset * raw.info["sfreq"], 100 * np.sort([*gaps]), atol=0.01
    )


@pytest.mark.parametrize("name", ["T7", "T3", "t8", "T9-A1", "T12"])
def test_an_electrode_is_no_clock(tmp_path, name):
    drifting = table(**{name: np.cumsum(VALUES[:, 0] / 10 + 0.5)})
    assert not len(read(drifting, tmp_path, sfreq=100).annotations)
    with pytest.raises(ValueError, match="no clock.*sfreq"):
        read(drifting, tmp_path)


@pytest.mark.parametrize(
    ("clock", "cause"),
    [
        (np.linspace(10, 1, 6000).cumsum() ** 1.5 / 1e5, "no steady rate"),
        (np.arange(6000) / 10, "unit of the clock time is unclear"),
    ],
)
def test_a_doubtful_clock_asks_for_the_rate(tmp_path, clock, cause):
    with pytest.raises(ValueError, match=f"{cause}.*sfreq"):
        read(table(time=clock), tmp_path)


@pytest.mark.parametrize(
    "above",
    [
        "Sampling rate: 250\n",
        "Sample rate (kHz): 0.25\n",
        "Accelerometer sampling rate: 25 Hz\nEEG sampling rate: 0.25 kHz\n",
    ],
)
def test_a_stated_rate(tmp_path, above):
    assert read(table(["Kanal1", "Kanal2", "K3"]), tmp_path, above).info["sfreq"] == 250


@pytest.mark.parametrize(
    ("ending", "volts"),
    [(" [MV]", 1e-3), ("_mv", 1e-3), (" (v)", 1), ("_V", 1), (" in millivolts", 1e-3)]
    + [("(NV)", 1e-9), (" [ mV ]", 1e-3), ("mV", 1e-3), (" (microvolt)", 1e-6)],
)
def test_units_in_any_spelling(tmp_path, ending, volts):
    raw = read(
        table([name + ending for name in ("Fz", "C3", "O1")]), tmp_path, sfreq=100
    )
    assert raw.ch_names == ["Fz", "C3", "O1"]
    assert_allclose(raw.get_data(), volts * VALUES.T)


@pytest.mark.parametrize("label", ["Total", "Summe", "TOTAL:", "Mean", "", "Toplam"])
def test_a_total_row_is_no_sample(tmp_path, label):
    below = ",".join([label, *map(str, VALUES.sum(0))])
    raw = read(
        table(time=np.arange(6000) / 100)[["time", "Fz", "Cz", "Pz"]],
        tmp_path,
        "",
        below,
    )
    assert_allclose(raw.get_data("eeg"), 1e-6 * VALUES.T)
