"""A simulated head with volume conduction, and artifacts to add to it."""

import mne
import numpy as np
from helpers import near, pulses, with_data

import mne_ncsde as ncsde

SFREQ, N_TIMES = 128, 128 * 90
TIMES = np.arange(N_TIMES) / SFREQ
CORRECT = {"artifacts": "correct"}


def noise(rng, n_rows, psd):
    """Return volts with a one-sided density in µV²/Hz."""
    freqs = np.fft.rfftfreq(N_TIMES, 1 / SFREQ)
    white = np.fft.rfft(rng.normal(size=(n_rows, N_TIMES)))
    return 1e-6 * np.fft.irfft(white * np.sqrt(SFREQ / 2 * psd(freqs)))


def brain(seed=0):
    """Return 32 channels that share a 1/f background, with alpha at the back."""
    rng, montage = np.random.default_rng(seed), "biosemi32"
    names = mne.channels.make_standard_montage(montage).ch_names
    info = mne.create_info(names, SFREQ, "eeg").set_montage(montage)
    raw = mne.io.RawArray(np.zeros((32, N_TIMES)), info)
    mixing = np.hstack([near(raw, [name], 0.05) for name in names])
    data = mixing @ noise(rng, 32, lambda f: 5 / (1 + (f / 3) ** 2))
    alpha = noise(rng, 1, lambda f: 60 * np.exp(-((f - 10) ** 2)))
    return with_data(raw, data + near(raw, ["Oz"], 0.06) * alpha)


def blinks(raw, per_minute=20):
    gaps = np.random.default_rng(1).uniform(0.6, 1.4, 100) * 60 / per_minute
    course = pulses(raw, gaps.cumsum())
    return 2e-4 * near(raw, ["Fp1", "Fp2"], 0.03) * course


def muscles(raw, places=("T7", "T8", "Fp2")):
    rng = np.random.default_rng(2)
    courses = noise(rng, len(places), lambda f: 3 * f**3 / (25**3 + f**3))
    return np.hstack([near(raw, [name], 0.02) for name in places]) @ courses


def decibels(measured, right):
    rows = [right.ch_names.index(name) for name in measured.ch_names]
    return 10 / np.log(10) * (measured.log_psd - right.log_psd[rows])


def rms_error(inst, clean, **options):
    fit = ncsde.fit_ncsde(inst, **CORRECT, **options)
    return np.sqrt(np.mean(decibels(fit, ncsde.fit_ncsde(clean, **options)) ** 2))
