"""
Against Welch and multitaper on short data
==========================================

With a few seconds of data, a channel on its own gives either a noisy spectrum or a
blurred one. Fitted together, channels learn from each other where the peaks are.
"""

# %%
# The recording is simulated, so that the true spectra are known: 6 s of 64 correlated
# channels.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_ncsde as ncsde

mne.set_log_level("warning")
raw, truth = ncsde.simulation.simulate_raw(duration=6, blend=0.5, rng=0)


def error(spectrum):
    """Return the root mean square error in dB."""
    decibels = 10 * np.log10(spectrum.get_data() / truth.get_psd(spectrum.freqs))
    return np.sqrt(np.mean(decibels**2))


# %%
# Welch and multitaper each get the setting that comes closest to the truth, which on
# real data nobody could pick. The collective fit gets its defaults.

band = dict(fmin=2, fmax=40)
welch = [
    raw.compute_psd("welch", n_fft=1000, n_per_seg=n, n_overlap=n // 2, **band)
    for n in (64, 96, 128, 192, 256, 512)
]
multitaper = [
    raw.compute_psd("multitaper", bandwidth=width, normalization="full", **band)
    for width in (1, 2, 3, 4, 6, 8)
]
estimates = {
    "Best Welch": min(welch, key=error),
    "Best multitaper": min(multitaper, key=error),
    "NCSDE": ncsde.fit_ncsde(raw, **band),
}

# %%
# The titles give the error over all channels; the curves show two of them.

figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), sharey=True, layout="constrained")
for ax, (name, spectrum) in zip(axes, estimates.items()):
    for ch_name, color in zip(("Oz", "C5"), ncsde.viz.cluster_colors(2)):
        row, freqs = raw.ch_names.index(ch_name), spectrum.freqs
        ax.semilogy(freqs, 1e12 * spectrum.get_data()[row], color=color, label=ch_name)
        ax.semilogy(freqs, 1e12 * truth.get_psd(freqs)[row], ":", color=color)
    ax.set(title=f"{name}: {error(spectrum):.2f} dB off", xlabel="Frequency (Hz)")
axes[0].set_ylabel("Power spectral density (µV²/Hz)")
axes[0].legend(title="Dotted: truth", frameon=False)
plt.show()

# %%
# That is one recording. :doc:`/background/benchmarks` has averages, and real EEG.
