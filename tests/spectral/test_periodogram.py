"""Periodograms against SciPy and theory."""

import mne
import numpy as np
import pytest
from helpers import fit_clean, logged, with_data
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._spectral.fourier import Decimator


@pytest.mark.parametrize(("degree", "detrend"), [(0, "constant"), (1, "linear")])
def test_equals_welch_with_its_settings(raw, degree, detrend):
    measured = ncsde.compute_periodogram(
        raw, 3, 40, segment_duration=2, taper="hann", detrend=degree
    )
    freqs, psd = signal.welch(raw.get_data(), 250, nperseg=500, detrend=detrend)
    band = (freqs >= 3) & (freqs <= 40)
    assert_allclose(measured.freqs, freqs[band])
    assert_allclose(measured.get_data(), psd[:, band], 1e-4)
    assert_array_equal(measured.n_averaged, 59)
    assert_allclose(measured.seconds_used, 60)


@pytest.mark.parametrize("sfreq", [20, 128, 199.97, 2048])
def test_white_noise_is_flat_at_any_rate(sfreq):
    noise = np.random.default_rng(0).normal(0, 1e-5, (40, round(40 * sfreq)))
    measured = ncsde.compute_periodogram(
        mne.io.RawArray(noise, mne.create_info(40, sfreq, "eeg"))
    )
    assert_allclose(measured.get_data().mean(0), 2e-10 / sfreq, 0.2)
    assert measured.get_data().mean() == pytest.approx(2e-10 / sfreq, 0.03, 0)
    assert measured.freqs[-1] == pytest.approx(min(40, sfreq / 2), abs=0.5)


def test_epochs_are_averaged_within_their_window(raw):
    epochs = mne.make_fixed_length_epochs(raw, 3, preload=True).shift_time(-1)
    measured = ncsde.compute_periodogram(
        epochs, 3, 40, tmin=0, segment_duration="full", taper="hann", detrend=0
    )
    freqs, psd = signal.periodogram(epochs.get_data(tmin=0), 250, "hann")
    assert_allclose(
        measured.get_data(), psd.mean(0)[:, np.isin(freqs, measured.freqs)], 1e-6
    )
    assert_array_equal(measured.n_averaged, 20)


def test_time_window_equals_cropping(raw):
    measured = ncsde.compute_periodogram(raw, tmin=7, tmax=31)
    assert_allclose(
        measured.get_data(), ncsde.compute_periodogram(raw.crop(7, 31)).get_data()
    )


@pytest.mark.parametrize("duration", [0.5, 1, 2])
def test_short_epochs(raw, truth, duration):
    fit_clean(mne.make_fixed_length_epochs(raw, duration), truth, tolerance=0.25)


def test_the_users_epochs_keep_their_state(raw):
    raw.set_annotations(mne.Annotations(3, 1, "BAD"))
    epochs = mne.make_fixed_length_epochs(raw, 2)
    assert_allclose(ncsde.compute_periodogram(epochs).seconds_used, 58)
    assert len(epochs.events) == 30
    assert not epochs.preload


@pytest.mark.usefixtures("read_in_pieces")
def test_a_file_is_read_in_pieces(raw, spectrum, tmp_path, monkeypatch):
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    lazy, sizes = mne.io.read_raw(tmp_path / "a_raw.fif"), []
    read = lazy.get_data

    def get_data(*args, **kwargs):
        data = read(*args, **kwargs)
        sizes.append(data.shape[1])
        return data

    monkeypatch.setattr(lazy, "get_data", get_data)
    assert_allclose(ncsde.fit_ncsde(lazy).get_data(), spectrum.get_data(), 1e-6)
    assert max(sizes) < raw.n_times / 10
    assert not lazy.preload


def test_projectors_are_mentioned_or_applied(raw, spectrum):
    raw.set_eeg_reference(projection=True)
    with logged() as lines:
        assert_allclose(ncsde.fit_ncsde(raw).get_data(), spectrum.get_data())
    assert any("Projectors not applied" in line for line in lines)
    data = raw.get_data()
    expected = ncsde.compute_periodogram(with_data(raw, data - data.mean(0)))
    measured = ncsde.compute_periodogram(raw, proj=True)
    assert_allclose(measured.get_data(), expected.get_data(), 1e-6)
    assert not raw.proj


def test_a_periodogram_can_be_fitted_and_narrowed(raw, spectrum):
    periodogram = ncsde.compute_periodogram(raw)
    assert_allclose(ncsde.fit_ncsde(periodogram).get_data(), spectrum.get_data())
    assert_allclose(ncsde.fit_ncsde(periodogram, 4, 30).freqs[[0, -1]], [4, 30])
    with pytest.raises(ValueError, match="tmin cannot be applied"):
        ncsde.fit_ncsde(periodogram, tmin=3)
    with pytest.raises(ValueError, match="fmax.*periodogram's band"):
        ncsde.fit_ncsde(periodogram, fmax=60)


@pytest.mark.parametrize(
    ("n_fft", "n_times", "top"),
    [(4000, 3985, 287), (4000, 4000, 241), (4096, 17, 241), (20000, 9001, 241)],
)
def test_decimation_gives_the_fft(n_fft, n_times, top):
    rng, bins = np.random.default_rng(0), slice(1, top)
    pieces, taper = rng.standard_normal((3, n_times)), rng.random(n_times)
    exact = np.fft.rfft(pieces * taper, n_fft)[:, bins]
    decimated = Decimator.plan(n_fft, bins).spectra(pieces, taper)
    assert_allclose(decimated, exact, rtol=0, atol=5e-6 * exact.std())


def test_loud_tones_above_the_band_do_not_alias():
    raw, _ = ncsde.simulation.simulate_raw(duration=10, sfreq=1000, rng=0)
    tones = np.sin(2 * np.pi * np.outer([161, 183.3, 230, 390], raw.times)).sum(0)
    raw.apply_function(lambda channel: channel + 1e-3 * tones + 0.05)
    # Many channels are decimated, and two are not.
    many, two = (ncsde.compute_periodogram(raw, picks=p) for p in (None, [0, 1]))
    assert_allclose(many.get_data()[:2], two.get_data(), rtol=1e-3)


def test_overlap_adds_no_information(raw):
    def width(overlap):
        return ncsde.fit_ncsde(raw, taper="hann", overlap=overlap).log_std.mean()

    assert width(0.9) == pytest.approx(width(0.5), 0.25)


def test_blocks_know_their_times_and_epochs(raw):
    blocks = ncsde.compute_periodogram(raw, tmin=10)._blocks
    assert_allclose(blocks.times[[0, -1], [0, 1]], [10, 60])
    assert (np.diff(blocks.times[:, 0]) > 3).all()
    epochs = mne.make_fixed_length_epochs(raw.filter(None, 40), 2, preload=True)
    blocks = ncsde.compute_periodogram(epochs.drop([1]).decimate(2))._blocks
    assert_allclose(blocks.times[:3], [[0, 2], [4, 6], [6, 8]])
    assert blocks.epochs[:3, 0].tolist() == [0, 2, 3]


def test_detrending_takes_no_power_from_the_lowest_bins():
    noise = np.random.default_rng(0).normal(0, 1e-5, (64, 30_000))
    raw = mne.io.RawArray(noise, mne.create_info(64, 100, "eeg"))
    power = ncsde.compute_periodogram(raw, 0.25, 10, segment_duration=4).get_data()
    assert_allclose(power.mean(0)[:3], 2e-12, 0.06)


def test_a_slow_sway_does_not_leak_into_the_band(raw, truth):
    sway = 5e-4 * np.sin(2 * np.pi * 0.06 * raw.times)
    fit_clean(with_data(raw, raw.get_data() + sway), truth)
