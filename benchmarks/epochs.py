"""Single epochs beside multitaper at its best bandwidth, and a whole night."""

import time
from pathlib import Path
from subprocess import check_call
from sys import argv, executable
from tempfile import TemporaryDirectory

import mne
import numpy as np
from accuracy import FREQS, on_grid
from measures import fastest, process_peak_mib
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde.simulation import simulate_raw


def simulate(montage, n_epochs, seed):
    """Return epochs of 2 s whose alpha and slope vary, and their log-spectra."""
    raw, truth = simulate_raw(montage, 2 * n_epochs, blend=0.5, rng=seed)
    alpha, tilt = np.random.default_rng(seed).normal(size=(2, n_epochs, 1, 1))
    back = np.sin(np.linspace(0, np.pi, len(raw.ch_names)))[:, None]

    def departure(freqs):
        bump = back * np.exp(-(((freqs - 10) / 2) ** 2))
        return alpha * bump + 0.15 * tilt * np.log((freqs + 1) / 10)

    data = raw.get_data().reshape(len(back), n_epochs, 500).swapaxes(0, 1)
    gain = np.exp(departure(np.fft.rfftfreq(500, 1 / 250)) / 2)
    epochs = mne.EpochsArray(np.fft.irfft(np.fft.rfft(data) * gain), raw.info)
    return epochs, np.log(truth.get_psd(FREQS)) + departure(FREQS)


def estimates(epochs):
    """Return our log-spectra, and then multitaper's at each bandwidth."""
    spectra = [ncsde.fit_ncsde_epochs(epochs, reject=None, flat=None)]
    for width in 2, 3, 4, 6:
        spectra.append(
            epochs.compute_psd(fmax=45, bandwidth=width, normalization="full")
        )
    return [on_grid(spectrum.freqs, spectrum.get_data()) for spectrum in spectra]


def known_spectra(seed):
    """Return each estimate's RMS log error."""
    epochs, exact = simulate("biosemi32", 60, seed)
    return [np.sqrt(np.mean((estimate - exact) ** 2)) for estimate in estimates(epochs)]


def next_two_seconds(subject):
    """Return the deviance on the next epoch, beyond that of a true spectrum."""
    runs = [ncsde.datasets.load_resting(subject, eyes) for eyes in ("open", "closed")]
    data = np.hstack([raw.get_data(stop=9600) for raw in runs])
    fitted, following = data.reshape(64, 30, 2, 320).transpose(2, 1, 0, 3)
    freqs, power = signal.periodogram(following, 160, ("tukey", 0.25), detrend="linear")
    power = power[..., np.isin(freqs, FREQS)]
    ratios = (
        power / np.exp(u) for u in estimates(mne.EpochsArray(fitted, runs[0].info))
    )
    return [np.mean(q - np.log(q) - 1) - np.euler_gamma for q in ratios]


def write_night(path):
    """Save 8 h of 19 channels at 256 Hz: ten simulated minutes, over and over."""
    raw = simulate_raw("biosemi32", 600, 256, blend=0.5, rng=0)[0].pick(range(19))
    mne.io.RawArray(np.tile(raw.get_data(), 48), raw.info).save(path)


def night():
    """Fit the night from its file, which another process writes to spare our memory."""
    with TemporaryDirectory() as folder:
        check_call([executable, __file__, path := Path(folder, "night_raw.fif")])
        start = time.perf_counter()
        spectra = ncsde.fit_ncsde_epochs(mne.io.read_raw(path), duration=4)
    seconds = time.perf_counter() - start
    print(
        f"a night, {len(spectra)} windows: {seconds:.0f} s, {process_peak_mib():.0f} "
        "MiB"
    )


def main():
    """Print all figures; the night comes first, for a true peak of memory."""
    night()
    errors = np.mean([known_spectra(seed) for seed in range(4)], 0)
    print(f"log error: {errors[0] / errors[1:].min():.2f} x multitaper's")
    deviances = np.median([next_two_seconds(subject) for subject in range(1, 10)], 0)
    print(f"deviance on the next 2 s: {deviances[0] / deviances[1:].min():.2f} x")
    epochs, _ = simulate("biosemi64", 200, 0)
    ours, theirs = fastest(
        lambda: ncsde.fit_ncsde_epochs(epochs),
        lambda: epochs.compute_psd(fmin=1, fmax=40),
        repeats=3,
    )
    print(f"200 epochs of 64 channels: {ours:.2f} s, {ours / theirs:.2f} x compute_psd")


if __name__ == "__main__":
    mne.set_log_level("error")
    write_night(argv[1]) if argv[1:] else main()
