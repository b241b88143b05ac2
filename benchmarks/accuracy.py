"""Untuned spectra and clusters, beside Welch and multitaper at their best setting."""

from collections import defaultdict
from itertools import product

import mne
import numpy as np
from measures import data_path
from scipy import signal
from scipy.interpolate import make_interp_spline
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score

import mne_ncsde as ncsde
from mne_ncsde.simulation import simulate_raw

FREQS = np.arange(1.5, 40, 0.5)
N_SEEDS, N_SPLITS, N_CLUSTERS = 20, 10, 4


def on_grid(freqs, psd):
    """Return log-spectra at FREQS."""
    return make_interp_spline(freqs, np.log(psd), k=1, axis=-1)(FREQS)


def welch(data, sfreq, seconds):
    """Return Welch's log-spectra of (n_epochs, n_channels, n_times)."""
    freqs, psd = signal.welch(data, sfreq, nperseg=round(seconds * sfreq))
    return on_grid(freqs, psd.mean(0))


def estimates(spectrum, data, sfreq):
    """Return our log-spectra, and the peers' at each setting that the data allow."""
    duration = data.shape[-1] / sfreq
    by_method = {"ours": on_grid(spectrum.freqs, spectrum.get_data())}
    for seconds in 0.25, 0.5, 1, 2, 4:
        if seconds <= duration:
            by_method[f"Welch, {seconds} s"] = welch(data, sfreq, seconds)
    for width in 0.5, 1, 1.5, 2, 3, 4, 6:
        if 2 <= width * duration <= 120:
            psd, freqs = mne.time_frequency.psd_array_multitaper(
                data, sfreq, bandwidth=width, normalization="full"
            )
            by_method[f"multitaper, {width} Hz"] = on_grid(freqs, psd.mean(0))
    return by_method


def report(title, losses):
    """Print our mean loss over the best peer's, and how often any peer was better."""
    ours = np.array(losses.pop("ours"))
    best = min(losses, key=lambda name: np.mean(losses[name]))
    lost = (np.min(list(losses.values()), 0) < ours).sum()
    print(
        f"{title}: {ours.mean():.3f} against {np.mean(losses[best]):.3f} ({best}), "
        f"ratio {ours.mean() / np.mean(losses[best]):.2f}; "
        f"some peer setting wins {lost} of {len(ours)}"
    )


def known_spectra(duration):
    """Compare with the truth of simulated, correlated channels."""
    losses, covered = defaultdict(list), []
    for seed in range(N_SEEDS):
        raw, truth = simulate_raw(duration=duration, blend=0.5, rng=seed)
        spectrum, exact = ncsde.fit_ncsde(raw), np.log(truth.get_psd(FREQS))
        for name, log_psd in estimates(spectrum, raw.get_data()[None], 250).items():
            losses[name].append(np.sqrt(np.mean((log_psd - exact) ** 2)))
        lower, upper = on_grid(spectrum.freqs, spectrum.confidence_interval(0.95))
        covered.append(np.mean((lower < exact) & (exact < upper)))
    report(f"RMS log error at {duration} s", losses)
    print(f"    95% bands cover {np.mean(covered):.1%}")


def fit_all_channels(epochs):
    """Fit what the peers get: every channel and sample."""
    return ncsde.fit_ncsde(epochs, 1, 40, reject=None, flat=None)


def reported_places(duration):
    """Compare at the largest peak, and at a rhythm that one channel alone has."""
    at_peak, at_odd = defaultdict(list), defaultdict(list)
    b, a = signal.iirpeak(24, 16, fs=250)
    true_psd = abs(signal.freqz(b, a, FREQS, fs=250)[1]) ** 2 * 1e-9 / 125
    for seed in range(2 * N_SEEDS):
        raw, truth = simulate_raw("biosemi32", duration, blend=0.5, rng=seed)
        data, exact = raw.get_data(), truth.get_psd(FREQS)
        noise = np.random.default_rng([seed, 1]).normal(0, 1e-9**0.5, raw.n_times)
        data[0] += signal.lfilter(b, a, noise)
        exact[0] += true_psd
        spectrum = ncsde.fit_ncsde(mne.io.RawArray(data, raw.info))
        by_method = {f"Welch, {t} s": welch(data[None], 250, t) for t in (0.5, 1, 2, 4)}
        by_method["ours"] = on_grid(spectrum.freqs, spectrum.get_data())
        peak = np.unravel_index((exact * FREQS).argmax(), exact.shape)
        for name, log_psd in by_method.items():
            error = 10 / np.log(10) * abs(log_psd - np.log(exact))
            at_peak[name].append(error[peak])
            at_odd[name].append(error[0, true_psd.argmax()])
    report(f"dB off at the largest peak, {duration} s", at_peak)
    report(f"dB off in the unusual channel, {duration} s", at_odd)


def held_out(recordings, n_epochs):
    """Fit some epochs of real EEG, and score on the periodogram of those between."""
    losses, sfreq = defaultdict(list), recordings[0].info["sfreq"]
    for epochs, first in product(recordings, (0, 1)):
        train, test = (epochs[i : 2 * n_epochs : 2] for i in (first, 1 - first))
        freqs, psd = signal.periodogram(
            test.get_data(), sfreq, "tukey", detrend="linear"
        )
        observed = psd.mean(0)[:, np.isin(freqs.round(6), FREQS)]
        by_method = estimates(fit_all_channels(train), train.get_data(), sfreq)
        for name, log_psd in by_method.items():
            ratio = observed / np.exp(log_psd)
            losses[name].append(np.mean(ratio - np.log(ratio) - 1))
    report(f"held-out deviance from {2 * n_epochs} s", losses)


def partitions(epochs):
    """Cluster in our way and in the peers'."""
    features = welch(epochs.get_data(), 160, 1)
    return {
        "ours": ncsde.cluster_channels(fit_all_channels(epochs), N_CLUSTERS).labels,
        "Welch and Ward": AgglomerativeClustering(N_CLUSTERS).fit_predict(features),
        "Welch and k-means": KMeans(N_CLUSTERS, n_init=10, random_state=0).fit_predict(
            features
        ),
    }


def split_half(recordings):
    """Compare clusters from random halves of each real recording.

    No method here knows the positions, so shuffling a half's channels only shuffles its
    labels. That gives the chance level.
    """
    chance_rng = np.random.default_rng(1)
    rng, aris = np.random.default_rng(0), defaultdict(list)
    for epochs, _ in product(recordings, range(N_SPLITS)):
        first = rng.permutation(len(epochs)) % 2 == 0
        a, b = partitions(epochs[first]), partitions(epochs[~first])
        for name in a:
            aris[name].append(adjusted_rand_score(a[name], b[name]))
            shuffled = chance_rng.permutation(b[name])
            aris[f"{name}, by chance"].append(adjusted_rand_score(a[name], shuffled))
    for name, values in aris.items():
        means = np.reshape(values, (-1, N_SPLITS)).mean(1)
        error = means.std(ddof=1) / np.sqrt(len(means))
        print(f"split-half ARI, {name}: {means.mean():.2f} ({error:.2f})")


if __name__ == "__main__":
    mne.set_log_level("error")
    for duration in 4, 10, 60:
        known_spectra(duration)
    for duration in 10, 60:
        reported_places(duration)
    recordings = [
        mne.make_fixed_length_epochs(ncsde.datasets.load_resting(*run), 2, preload=True)
        for run in product(range(1, 6), ("open", "closed"))
    ]
    for n_epochs in 5, 15:
        held_out(recordings, n_epochs)
    split_half(recordings)
    print("dementia:")
    paths = sorted(data_path("dementia").rglob("*_eeg.edf"))
    raws = map(ncsde.read_recording, paths)
    recordings = [mne.make_fixed_length_epochs(raw, 2, preload=True) for raw in raws]
    for n_epochs in 5, 15:
        held_out(recordings, n_epochs)
