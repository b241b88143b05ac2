"""
The figures of the method's paper
=================================

First one run of the simulation by Maadooliat, Sun and Chen: 30 series of 400 samples
from three autoregressive models. :doc:`/background/study` has the averages over many
runs. Then the steps of their application to EEG.
"""

# sphinx_gallery_thumbnail_number = 5

# %%
# :class:`~mne_ncsde.NCSDE` takes plain arrays, and so do the five competitors.

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.cluster import hierarchy

import mne_ncsde as ncsde
from mne_ncsde import simulation

mne.set_log_level("warning")
series, labels = simulation.simulate_ar(n_series=30, n_times=400, rng=0)
model = ncsde.NCSDE(3, n_clusters=3, method="original", n_basis=20).fit(series)
estimates = simulation.fit_competitors(series, n_components=3, n_basis=20)
estimates["NCSDE"] = simulation.Estimate(model.freqs_, model.log_psd_, model.scores_)
colors = np.array(ncsde.viz.cluster_colors(3))[labels]

# %%
# The elbow, and five estimates against the truth
# -----------------------------------------------
# Each series has the colour of its model; the true spectra are black.

figure, axes = plt.subplots(2, 3, figsize=(10, 6), layout="constrained")
axes[0, 0].plot(range(1, 11), model.wss_, "o-", color="0.2")
axes[0, 0].set(title="Elbow", xlabel="Number of clusters", ylabel="Sum of squares")
for ax, name in zip(axes.flat[1:], ("S.Ps", "tSVD.Ps", "NSDE", "tSVD.NSDE", "NCSDE")):
    freqs, log_psd, _ = estimates[name]
    for curve, color in zip(log_psd, colors):
        ax.plot(freqs, curve, color=color, lw=0.6)
    ax.plot(freqs, np.log(simulation.ar_psd(freqs)).T, "k", lw=1.5)
    ax.set(title=name, xlabel="Cycles per sample", ylabel="Log density", ylim=(-2, 4))
plt.show()

# %%
# Dendrograms
# -----------
# The leaves are numbered and coloured by their true model.

figure, axes = plt.subplots(2, 2, figsize=(10, 6), layout="constrained")
for ax, name in zip(axes.flat, ("Ps", "tSVD.Ps", "NSDE", "NCSDE")):
    tree = (
        model.linkage_ if name == "NCSDE" else hierarchy.ward(estimates[name].log_psd)
    )
    drawn = hierarchy.dendrogram(
        tree, labels=labels, link_color_func=lambda _: "0.3", leaf_rotation=0, ax=ax
    )
    for text, color in zip(ax.get_xticklabels(), colors[drawn["leaves"]]):
        text.set(color=color, weight="bold")
    ax.set(title=name, ylabel="Ward distance")
plt.show()

# %%
# Scores in pairs
# ---------------

figure, axes = plt.subplots(2, 3, figsize=(10, 6), layout="constrained")
for row, name in zip(axes, ("tSVD.NSDE", "NCSDE")):
    for ax, (x, y) in zip(row, ((0, 1), (0, 2), (1, 2))):
        ax.scatter(*estimates[name].scores[:, [x, y]].T, color=colors)
        ax.set(title=name, xlabel=f"Score {x}", ylabel=f"Score {y}")
plt.show()

# %%
# Estimates without scores can be viewed by multidimensional scaling.

figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for ax, name in zip(axes, ("Ps", "NSDE", "NCSDE")):
    ax.scatter(*ncsde.metrics.mds(estimates[name].log_psd).T, color=colors)
    ax.set(title=name, xlabel="Dimension 0", ylabel="Dimension 1")
plt.show()


# %%
# The application, simulated
# --------------------------
# The paper clusters the first and the last minute of a resting recording with 256
# channels, 62 of them left out. **The recording here is simulated**, at the same size:
# it shows their steps, and not their findings. ``method="original"`` is the published
# algorithm. A minute's periodogram up to 50 Hz has the paper's 3000 values.

raw, _ = simulation.simulate_raw(
    "GSN-HydroCel-256", duration=120, sfreq=1000, blend=0.3, n_bad=62, rng=0
)
first, last = (
    ncsde.fit_ncsde(raw, 0, 50, tmin=tmin, tmax=tmin + 59.999, method="original")
    for tmin in (0, 60)
)
ncsde.cluster_channels(first).plot()
ncsde.cluster_channels(last).plot_scores()

# %%
# The paper compares the two maps by eye. :func:`~mne_ncsde.compare_clusters` tests
# them, on fits by the default method. The simulation does not change with time, so any
# channel that moved did so by chance.

maps = [
    ncsde.cluster_channels(raw, 4, fmax=50, tmin=tmin, tmax=tmin + 59.999)
    for tmin in (0, 60)
]
comparison = ncsde.compare_clusters(*maps, n_permutations=100, rng=0)
comparison.plot(titles=("First minute", "Last minute"))
