"""A steep spectrum is told from a filter that the recording does not state."""

import mne
import numpy as np
import pytest
from head import SFREQ, brain
from helpers import with_data
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.recording import passband


def autoregressive(seed, peak, radius, pole):
    """Return 16 mixtures of AR(1) and resonant AR(3) sources, at 128 Hz."""
    rng = np.random.default_rng(seed)
    resonance = radius * np.exp(2j * np.pi * peak / 128)
    models = [1, -0.9], np.poly([pole, resonance, resonance.conjugate()]).real
    sources = [signal.lfilter([1], a, rng.normal(size=(4, 7680))) for a in models]
    data = 1e-6 * rng.normal(size=(16, 8)) @ np.vstack(sources)
    return mne.io.RawArray(data, mne.create_info(16, 128, "eeg"))


@given(
    st.integers(0, 999), st.floats(6, 20), st.floats(0.8, 0.95), st.floats(0.3, 0.85)
)
def test_autoregressive_sources_are_no_filter(seed, peak, radius, pole):
    raw = autoregressive(seed, peak, radius, pole)
    assert ncsde.compute_periodogram(raw, 1, 32).freqs[-1] == 32
    assert ncsde.compute_periodogram(raw).freqs[-1] == 40


def test_they_are_told_by_levelling_off(monkeypatch):
    raw = autoregressive(0, 10, 0.95, 0.8)
    ncsde.compute_periodogram(raw, 1, 32)
    monkeypatch.setattr(passband, "_STOPBAND_EXPONENT", 0)
    with pytest.warns(RuntimeWarning, match="fall off above"):
        ncsde.compute_periodogram(raw, 1, 32)


@pytest.mark.parametrize("edge", [12, 15, 20])
def test_a_gentle_filter_goes_on_falling(edge):
    raw = brain()
    low_pass = signal.butter(2, edge, fs=SFREQ, output="sos")
    filtered = with_data(raw, signal.sosfilt(low_pass, raw.get_data()))
    with pytest.warns(RuntimeWarning, match="fall off above"):
        assert ncsde.compute_periodogram(filtered).freqs[-1] < 1.5 * edge


def test_a_steep_filter_counts_although_it_ends_in_a_noise_floor(raw):
    data = mne.filter.filter_data(raw.get_data(), 250, None, 20)
    data += np.random.default_rng(0).normal(0, 1e-7, data.shape)
    with pytest.warns(RuntimeWarning, match="fall off above"):
        assert ncsde.compute_periodogram(with_data(raw, data)).freqs[-1] < 25
