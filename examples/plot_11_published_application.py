"""
The paper's application, simulated
==================================

Maadooliat, Sun and Chen cluster the first and the last minute of a resting recording
with 256 channels, 62 of them left out. **The recording here is simulated**, at the same
size: it shows their steps, not their findings.
"""

# %%
# The simulation has four regions that fade into each other, and does not change with
# time.

import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")
raw, _ = ncsde.simulation.simulate_raw(
    "GSN-HydroCel-256", duration=120, sfreq=1000, blend=0.3, n_bad=62, rng=0
)

# %%
# ``method="original"`` is the published algorithm. A minute's periodogram up to 50 Hz
# has the paper's 3000 ordinates, and the elbow chooses the rank.

first, last = (
    ncsde.fit_ncsde(raw, 0, 50, tmin=tmin, tmax=tmin + 59.999, method="original")
    for tmin in (0, 60)
)
print(f"{len(first.ch_names)} channels, {len(first.freqs)} ordinates")
print(first.original)

# %%
# The first minute, in the paper's four panels. Grey channels were left out.

ncsde.cluster_channels(first).plot()

# %%
# The scores of the last minute.

ncsde.cluster_channels(last).plot_scores()

# %%
# The paper compares the two maps by eye. :func:`~mne_ncsde.compare_clusters` tests
# them, on fits by the default method, whose segments can be dealt to the two minutes
# anew. As nothing changed here, any channel that moved did so by chance.

maps = [
    ncsde.cluster_channels(raw, 4, fmax=50, tmin=tmin, tmax=tmin + 59.999)
    for tmin in (0, 60)
]
comparison = ncsde.compare_clusters(*maps, n_permutations=100, rng=0)
comparison.plot(titles=("First minute", "Last minute"))
