"""The 1/f exponent and the alpha frequency, beside Welch followed by specparam."""

from collections import defaultdict

import mne
import numpy as np
from measures import fastest
from specparam import SpectralGroupModel

import mne_ncsde as ncsde

SFREQ, N_CHANNELS, N_RECORDINGS = 250, 16, 36


def simulate(seconds, rng):
    """Return correlated channels, and each one's exponent and alpha frequency."""
    place = np.linspace(-1, 1, N_CHANNELS)[:, None]
    exponent = rng.uniform(1, 1.8) + 0.2 * place
    centre = rng.uniform(9, 11) + 0.4 * place
    freqs = np.fft.rfftfreq(2 * seconds * SFREQ, 1 / SFREQ).clip(0.3)
    alpha = (0.55 + 0.3 * place) * np.exp(-((freqs - centre) ** 2) / 2)
    beta = 0.2 * np.exp(-(((freqs - 20) / 2.5) ** 2) / 2)
    shared = 0.8 * np.exp(-2 * (place - place.T) ** 2) + 0.2 * np.eye(N_CHANNELS)
    noise = np.linalg.cholesky(shared) @ rng.normal(
        size=(N_CHANNELS, 2 * seconds * SFREQ)
    )
    shaped = np.fft.rfft(noise) * np.sqrt(freqs**-exponent * 10 ** (alpha + beta))
    data = 1e-4 * np.fft.irfft(shaped)[:, : seconds * SFREQ]
    raw = mne.io.RawArray(data, mne.create_info(N_CHANNELS, SFREQ, "eeg"))
    return raw, np.hstack([exponent, centre])


def ours(spectrum):
    """Return exponent and alpha frequency."""
    parameters = spectrum.parameterize(2, 40)
    return np.column_stack([parameters.exponent, parameters.get_peaks(7, 14)[:, 0]])


def peer(raw, window):
    """Return the same from Welch's spectra with segments of this length."""
    psd = raw.compute_psd(
        fmin=1, fmax=40, n_fft=window * SFREQ, n_overlap=window * SFREQ // 2
    )
    model = SpectralGroupModel(
        peak_width_limits=(1, 8), max_n_peaks=4, min_peak_height=0.1, verbose=False
    )
    model.fit(psd.freqs, psd.get_data(), [2, 40])
    rows = []
    for result in model.results.group_results:
        alpha = [peak for peak in result.peak_fit if 7 < peak[0] < 14]
        highest = max(alpha, key=lambda peak: peak[1], default=[np.nan])
        rows.append([result.aperiodic_fit[-1], highest[0]])
    return np.array(rows)


if __name__ == "__main__":
    mne.set_log_level("error")
    for seconds in 10, 60:
        errors, rng = defaultdict(list), np.random.default_rng(0)
        for _ in range(N_RECORDINGS):
            raw, truth = simulate(seconds, rng)
            spectrum = ncsde.fit_ncsde(raw)
            errors["ours"] += list(ours(spectrum) - truth)
            for window in 1, 2:
                errors[window] += list(peer(raw, window) - truth)
        rms = {name: np.nanmean(np.square(e), 0) ** 0.5 for name, e in errors.items()}
        exponent, centre = rms["ours"] / np.minimum(rms[1], rms[2])
        print(
            f"{seconds} s: exponent {exponent:.2f}, frequency {centre:.2f} x the peer"
        )
    times = fastest(lambda: ours(spectrum), lambda: peer(raw, 2), repeats=3)
    print(f"time: {times[0] / times[1]:.3f} x the peer")
