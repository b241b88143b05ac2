"""Tables with clocks, other columns and other shapes."""

import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_ncsde as ncsde

RNG = np.random.default_rng(0)
NAMES = ["C3", "C4", "O1", "O2"]
N = 5120
VALUES = (RNG.normal(0, 3, (N, 4)) + 20 * np.sin(np.arange(N) / 4)[:, None]).round(2)
TIMES = np.arange(N) / 256
DATES = pd.Timestamp("2024-03-01 23:59:50") + pd.to_timedelta(TIMES, "s")
CLOCKS = {
    "seconds": ("time", TIMES),
    "rounded milliseconds": ("Time", (1000 * TIMES).round()),
    "named unit": ("t (ms)", 1000 * TIMES),
    "Unix": ("timestamp", 1.7e9 + TIMES),
    "Unix microseconds": ("stamp", ((1.7e9 + TIMES) * 1e6).astype(int)),
    "jitter": ("timestamp", 1.7e9 + TIMES + RNG.exponential(0.004, N)),
    "bursts": (
        "timestamp",
        1.7e9
        + (np.arange(N) // 12 * 12 + RNG.random(N // 12 + 1).repeat(12)[:N]) / 256,
    ),
    "whole seconds": ("time", np.floor(1.7e9 + TIMES + 0.3)),
    "dates over midnight": ("When", DATES.strftime("%d/%m/%Y %H:%M:%S.%f").str[:-3]),
    "ISO": ("date", DATES.strftime("%Y-%m-%dT%H:%M:%S.%f+01:00")),
}


def frame(**before):
    return pd.DataFrame(before | dict(zip(NAMES, VALUES.T)))


@pytest.fixture
def read(tmp_path):
    def read(table, header=True, index=False, above="", **options):
        (tmp_path / "a.csv").write_text(
            above + table.to_csv(header=header, index=index)
        )
        return ncsde.read_recording(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize("kind", CLOCKS)
def test_the_clock_gives_the_rate(read, kind):
    raw = read(frame(**dict([CLOCKS[kind]])))
    assert raw.info["sfreq"] == 256
    assert not len(raw.annotations)
    assert_allclose(raw.get_data("eeg"), 1e-6 * VALUES.T)


@pytest.mark.parametrize(
    "kind", [*sorted(CLOCKS.keys() - {"whole seconds"}), "counter"]
)
def test_lost_samples_split_the_recording(read, kind):
    name, clock = CLOCKS.get(kind, ("Sample Index", np.arange(N) % 256))
    table = frame(**{name: clock}).drop([*range(1200, 1236), *range(3000, 3600)])
    with pytest.warns(RuntimeWarning, match="2 gaps"):
        raw = read(table, sfreq=256 if kind == "counter" else None)
    assert raw.info["sfreq"] == 256
    assert_allclose(raw.annotations.onset * 256, [1200, 2964], atol=0.01)


def test_a_stall_that_is_made_up_for_is_no_gap(read):
    times = TIMES.copy()
    times[2000:2100] = times[2100]
    assert not len(read(frame(time=times)).annotations)


@pytest.mark.parametrize(
    "delay",
    [np.random.default_rng(1).normal(0, 0.02, N), 0.2 * (np.arange(N) >= N - 2)],
    ids=["jitter of many samples", "stall at the very end"],
)
def test_what_is_no_gap(read, delay):
    assert not len(read(frame(time=TIMES + delay)).annotations)


def test_gaps_show_on_a_clock_that_is_coarser_than_the_samples(read):
    table = frame(time=TIMES.round(2))[np.arange(N) % 2000 < 1980]
    with pytest.warns(RuntimeWarning, match="2 gaps"):
        assert read(table).info["sfreq"] == 256


def test_events_times_and_trials_numbers_are_no_clock(read):
    onsets = np.where(np.arange(N) % 500, np.nan, 7 * TIMES)
    assert read(frame(event_time=onsets), sfreq=256).info["sfreq"] == 256
    trials = np.arange(N) // 200
    assert read(frame(x=trials), header=False, sfreq=256).info["sfreq"] == 256


def test_epochs_on_an_unnamed_clock_that_starts_anew(read):
    epochs = read(frame(x=1.7e9 + np.tile(TIMES[:512], 10)), header=False)
    assert_allclose(epochs.get_data("eeg")[1], 1e-6 * VALUES[512:1024].T)
    assert epochs.tmin == 0


def test_the_clock_contradicts_a_wrong_rate(read):
    with pytest.warns(RuntimeWarning, match="clock runs at 256 Hz, but 250 Hz is used"):
        read(frame(time=TIMES), sfreq=250)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("Sampling rate: 1,000 Hz", 1000),
        ("# fs = 2.048", 2048),
        ("% Sample Rate = 250.000", 250),
        ("Sampling frequency 0,5 kHz", 500),
    ],
)
def test_a_stated_rate(read, line, rate):
    assert read(frame(), above=line + "\n").info["sfreq"] == rate


@pytest.mark.parametrize(
    ("suffix", "volts"), [("_mV", 1e-3), (" in uV", 1e-6), ("_V", 1), ("/nV", 1e-9)]
)
def test_units_in_names(read, suffix, volts):
    raw = read(frame().add_suffix(suffix), sfreq=256)
    assert raw.ch_names == NAMES
    assert_allclose(raw.get_data(), volts * VALUES.T)


def test_numbers_as_names(read):
    raw = read(frame(), header=["2", "3", "7", "12"], sfreq=256)
    assert (raw.ch_names, raw.n_times) == (["2", "3", "7", "12"], N)


@pytest.fixture
def source():
    return mne.io.RawArray(1e-6 * VALUES.T, mne.create_info(NAMES, 256, "eeg"))


@pytest.mark.parametrize("long_format", [False, True])
def test_mnes_own_tables(read, source, long_format):
    raw = read(source.to_data_frame(long_format=long_format), index=True)
    assert_allclose(raw.get_data(NAMES), source.get_data())
    events = np.array([[300, 0, 1], [900, 0, 2], [2000, 0, 1]])
    epochs = mne.Epochs(source, events, {"a": 1, "b": 2}, -0.25, 1, None, preload=True)
    read_back = read(epochs.to_data_frame(long_format=long_format))
    assert_allclose(read_back["a"].get_data(NAMES), epochs["a"].get_data())
    assert_allclose(read_back.times, epochs.times)


def test_channels_in_rows(read, source):
    for stop in N, 500:
        table = source.to_data_frame(stop=stop).T
        raw = read(table, header=False, index=True)
        assert raw.info["sfreq"] == 256
        assert_allclose(raw.get_data(NAMES), source.get_data(stop=stop))


@pytest.mark.parametrize("shape", [(8, 3000), (64, 200), (100, 80)])
def test_a_bare_array_is_never_read_sideways(read, shape):
    waves = 20 * np.sin(np.arange(shape[1]) / 4 + RNG.uniform(0, 7, (shape[0], 1)))
    with pytest.warns(
        RuntimeWarning, match=f"each of the {shape[0]} rows as a channel"
    ):
        assert (
            read(pd.DataFrame(waves), header=False, sfreq=100).get_data().shape == shape
        )
    assert (
        read(pd.DataFrame(waves), sfreq=100, index=True, channels_in="rows")
        .get_data()
        .shape[1]
        == shape[1]
    )
    assert read(pd.DataFrame(waves[:, :70].T), header=False, sfreq=100).n_times == 70


def test_other_containers(source, tmp_path):
    source.crop(0, 2)
    source.to_data_frame().to_csv(tmp_path / "a.csv.gz", index=False)
    source.to_data_frame().to_excel(tmp_path / "a.xlsx", index=False)
    np.save(tmp_path / "a.npy", 1e6 * source.get_data())
    np.save(tmp_path / "b.npy", 1e6 * source.get_data().T)
    for path in tmp_path.iterdir():
        assert_allclose(
            ncsde.read_recording(path, sfreq=256).get_data("eeg"), source.get_data()
        )
    np.save(tmp_path / "c.npy", VALUES.T.reshape(4, 10, -1).swapaxes(0, 1))
    assert_allclose(
        ncsde.read_recording(tmp_path / "c.npy", sfreq=256).get_data()[1],
        1e-6 * VALUES[512:1024].T,
    )


@pytest.mark.parametrize(
    "other",
    [
        RNG.normal(50, 9, 512).repeat(10),
        RNG.normal(0, 0.002, N).cumsum(),
        RNG.integers(0, 3, N) * 50,
        np.where(np.arange(N) % 8, np.nan, RNG.normal(0, 20, N)),
    ],
    ids=["held", "small", "marker", "sparse"],
)
def test_unnamed_columns_that_are_no_eeg_are_listed(read, other):
    spectrum = ncsde.fit_ncsde(read(frame().assign(x=other), header=False, sfreq=256))
    assert len(spectrum.ch_names) == 4
    assert spectrum.periodogram.not_picked == {"Column 5": "misc"}


def test_a_headsets_notes_and_derived_columns(read):
    table = frame(time=TIMES, Alpha_TP9=VALUES[:, 0], HSI_TP9=VALUES[:, 1])
    lines = table.to_csv(index=False, header=False).splitlines()
    lines.insert(3000, f"{TIMES[3000]},,,,,,,/muse/elements/blink")
    text = "\n".join([",".join([*table, "Elements"]), *lines])
    raw = read(pd.DataFrame(), header=False, above=text)
    assert_allclose(raw.get_data("eeg"), 1e-6 * VALUES.T)


def test_an_auxiliary_electrode_can_be_picked_beside_the_eeg(read):
    raw = read(frame().rename(columns={"O2": "Right AUX"}), sfreq=256)
    assert ncsde.fit_ncsde(raw).ch_names == NAMES[:3]
    picked, expected = (
        ncsde.fit_ncsde(raw, picks=raw.ch_names),
        ncsde.fit_ncsde(read(frame(), sfreq=256)),
    )
    assert_allclose(picked.get_data(), expected.get_data(), 1e-6)
    assert picked.info.get_channel_types(unique=True) == ["eeg"]


def test_memory_stays_near_the_files_size(tmp_path):
    rows = frame().to_csv(index=False, header=False)
    (path := tmp_path / "a.csv").write_text(",".join(NAMES) + "\n" + rows * 40)
    tracemalloc.start()
    raw = ncsde.read_recording(path, sfreq=256)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * path.stat().st_size
    assert_allclose(raw.get_data(), 1e-6 * np.tile(VALUES.T, 40))


def test_a_spoiled_cell_does_not_cost_the_clock(read):
    times = TIMES.astype(object)
    times[7] = "#N/V!"
    assert read(frame(time=times).iloc[:, ::-1]).info["sfreq"] == 256
