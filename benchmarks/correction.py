"""Subtracting eyes and muscle, beside cutting them out and beside MNE's ICA."""

import time
from collections import defaultdict
from functools import partial

import mne
import numpy as np
from scipy import signal
from scipy.spatial.distance import cdist

import mne_ncsde as ncsde

TEN_TWENTY = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]
RIM = ["T7", "T8", "F7", "F8", "Fp2", "O1", "P8"]
N_SEEDS = 8


def after_ica(raw):
    """Fit what is left by ICA with MNE's automatic choice of components."""
    filtered = raw.copy().filter(1, None)
    n_components = min(20, len(raw.ch_names) - 1)
    ica = mne.preprocessing.ICA(n_components, max_iter=200, random_state=0)
    ica.fit(filtered)
    eyes = ica.find_bads_eog(filtered, ["Fp1", "Fp2"])[0]
    muscle = ica.find_bads_muscle(filtered)[0]
    return ncsde.fit_ncsde(ica.apply(raw.copy(), exclude=[*eyes, *muscle]))


METHODS = {
    **{
        name: partial(ncsde.fit_ncsde, artifacts=name)
        for name in ("keep", "reject", "correct")
    },
    "ICA": after_ica,
}


def with_artifacts(raw, rng):
    """Add 20 blinks a minute, and four muscles that wax and wane."""
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])

    def spread(names, metres):
        centres = places[[raw.ch_names.index(name) for name in names]]
        return np.exp(-cdist(places, centres) / metres)

    onsets = rng.uniform(0, raw.times[-1], (round(raw.times[-1] / 3), 1))
    blinks = 1.5e-4 * np.exp(-(((raw.times - onsets) / 0.1) ** 2)).sum(0)
    highpass = signal.butter(2, 25, "high", fs=raw.info["sfreq"], output="sos")
    muscles = signal.sosfilt(highpass, rng.normal(0, 2e-5, (4, raw.n_times)))
    muscles *= 1 + 0.5 * np.sin(rng.uniform(0.2, 1, (4, 1)) * raw.times)
    added = spread(["Fp1", "Fp2"], 0.04).mean(1, keepdims=True) * 1.6 * blinks
    added += spread(rng.choice(RIM, 4, replace=False), 0.02) @ muscles
    return mne.io.RawArray(raw.get_data() + added, raw.info)


def background(names, rng):
    """Return two minutes of 1/f activity that spreads by volume conduction."""
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(names or montage.ch_names, 160, "eeg").set_montage(montage)
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    origins = np.array(list(montage.get_positions()["ch_pos"].values()))
    freqs = np.fft.rfftfreq(19_200, 1 / 160)
    alpha = 6 * (origins[:, 1:2] < -0.06) * np.exp(-((freqs - 10) ** 2))
    shape = np.sqrt((1 + alpha) / (1 + (freqs / 3) ** 1.8))
    courses = np.fft.irfft(shape * np.fft.rfft(rng.normal(0, 2e-5, (64, 19_200))))
    return mne.io.RawArray(np.exp(-cdist(places, origins) / 0.04) @ courses, info)


def known_artifacts(names):
    """Print each method's error against the fit of the same data without artifacts."""
    errors = defaultdict(list)
    for rng in map(np.random.default_rng, range(N_SEEDS)):
        clean = background(names, rng)
        right, dirty = ncsde.fit_ncsde(clean), with_artifacts(clean, rng)
        for name, method in METHODS.items():
            found = method(dirty)
            change = 10 * np.log10(found.get_data() / right.get_data(found.ch_names))
            errors[name].append(np.sqrt(np.mean(change**2)))
    means = ", ".join(f"{name} {np.mean(own):.2f}" for name, own in errors.items())
    print(f"{len(clean.ch_names)} channels, error in dB: {means}")


def two_runs(runs):
    """Print how exponents repeat between runs of a real task, and the time taken."""
    for name, method in METHODS.items():
        start = time.perf_counter()
        fits = {index: method(raw) for index, raw in enumerate(runs)}
        seconds = (time.perf_counter() - start) / len(runs)
        exponents = ncsde.GroupSpectra(fits).parameterize(2, 40).exponent
        noise = np.nanmean((exponents[::2] - exponents[1::2]) ** 2) / 2
        icc = 1 - noise / np.nanmean(np.nanvar(exponents, axis=0))
        print(
            f"{name}: runs differ by {np.sqrt(2 * noise):.2f}, ICC {icc:.2f}, "
            f"{seconds:.2f} s a recording"
        )


def trials_kept(runs):
    """Print the share of channels and epochs of 3 s that are usable."""
    for artifacts in "reject", "correct":
        shares = []
        for raw in runs:
            try:
                fit = ncsde.fit_ncsde_epochs(raw, duration=3, artifacts=artifacts)
                shares.append(fit.measured.sum() / (len(fit.drop_log) * 64))
            except ValueError:  # no epoch is left
                shares.append(0)
        print(f"{artifacts}: {np.mean(shares):.0%} of epochs kept")


if __name__ == "__main__":
    mne.set_log_level("error")
    for names in None, TEN_TWENTY:
        known_artifacts(names)
    runs = [ncsde.datasets.load_movements(s, r) for s in range(1, 10) for r in (1, 2)]
    two_runs(runs)
    trials_kept(runs)
