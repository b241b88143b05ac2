"""EDF files whose signals differ in rate and filter."""

import mne
import numpy as np
import pytest
from helpers import logged, write_edf
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.recording import source as lazy

pytestmark = pytest.mark.usefixtures("read_in_pieces")

OTHER = np.random.default_rng(0).normal(0, 20, 30_000)


def eeg(raw, prefilter=""):
    return [
        (name, 1e6 * raw.get_data(name)[0], prefilter) for name in ("C3", "Cz", "O1")
    ]


@pytest.mark.parametrize("record", [1, 30])
@pytest.mark.parametrize("held", [2**24, 2**15], ids=["in memory", "on disk"])
def test_lazy_equals_loaded_with_a_faster_signal(
    raw, tmp_path, monkeypatch, record, held
):
    monkeypatch.setattr(lazy, "_HELD_VALUES", held)
    path = write_edf(tmp_path / "a.edf", [*eeg(raw), ("ECG", OTHER, "")], 60, record)
    unloaded = mne.io.read_raw(path)
    expected = ncsde.fit_ncsde(mne.io.read_raw(path, preload=True))
    assert_allclose(ncsde.fit_ncsde(unloaded).get_data(), expected.get_data(), 1e-6)
    assert not unloaded.preload


def test_a_reader_that_fails_within_a_record(raw, spectrum, tmp_path, monkeypatch):
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    unloaded = mne.io.read_raw(tmp_path / "a_raw.fif")
    read = unloaded.get_data

    def get_data(picks=None, start=0, stop=None, **kwargs):
        assert start % 5 == 0
        return read(picks, start, stop, **kwargs)

    monkeypatch.setattr(unloaded, "get_data", get_data)
    assert_allclose(ncsde.fit_ncsde(unloaded).get_data(), spectrum.get_data(), 1e-6)


@pytest.fixture
def sleep(raw, tmp_path):
    others = [
        ("EMG chin", OTHER[::2], "HP:10Hz LP:100Hz"),
        ("Resp", OTHER[1::2], "HP:0.1Hz LP:15Hz"),
    ]
    path = write_edf(tmp_path / "a.edf", [*eeg(raw, "HP:0.3Hz LP:35Hz"), *others], 60)
    return mne.io.read_raw(path, preload=True, verbose="error")


def test_the_band_follows_the_fitted_channels_filters(sleep):
    with logged() as lines:
        assert_allclose(ncsde.fit_ncsde(sleep).freqs[[0, -1]], [1, 35])
    assert any("header states a filter of 0.3-35 Hz" in line for line in lines)
    assert_allclose(ncsde.fit_ncsde(sleep, picks="EMG chin").freqs[[0, -1]], [10, 40])


def test_where_the_header_is_out_of_reach_a_narrow_band_warns(sleep):
    with pytest.warns(RuntimeWarning, match="filter of 10-15 Hz.*give fmin and fmax"):
        ncsde.fit_ncsde(mne.make_fixed_length_epochs(sleep, 4))


def test_the_band_ends_where_a_slow_eeg_does(tmp_path):
    signals = [("Cz", OTHER[: 50 * 60], ""), ("ECG", OTHER[: 200 * 60], "")]
    assert (
        ncsde.fit_ncsde(
            mne.io.read_raw(write_edf(tmp_path / "a.edf", signals, 60))
        ).freqs[-1]
        == 25
    )
