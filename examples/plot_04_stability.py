"""
How many clusters, and do they hold?
====================================

Any data can be cut into clusters. Resampling shows whether they are reproducible.
"""

# sphinx_gallery_thumbnail_number = 3

# %%
# ``n_clusters="auto"`` takes the elbow: the point after which more clusters no longer
# bring the spectra much closer to their cluster's mean.

import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")

raw = ncsde.datasets.load_resting(subject=2, eyes="closed")
spectrum = ncsde.fit_ncsde(raw, artifacts="correct")
ncsde.cluster_channels(spectrum).plot_elbow()

# %%
# On real EEG the spectra change gradually across the head, and the elbow is soft. So
# also ask how well each number of clusters repeats from one half of the data to the
# other. The adjusted Rand index (ARI) is 1 for the same clusters, and about 0 for
# unrelated ones.

stabilities = ncsde.cluster_stability(spectrum, n_clusters=[2, 3, 4, 5, 6], rng=0)
ncsde.viz.plot_stability(stabilities)
for stability in stabilities.values():
    print(stability)

# %%
# On the map, a channel fades if it often changes cluster between resamples. Interpret
# the cores of the regions, not their borders.

stabilities[4].plot()

# %%
# The spectra form a gradient, so the borders are a convenience. This map has none.

stabilities[4].clusters.plot_gradient()

# %%
# If all spectra have the same shape there is nothing to find. There still is a map,
# but the verdict is plain. Without ``verbose="error"`` it comes with a warning too.

same_everywhere, _ = ncsde.simulation.simulate_raw(n_regions=1, duration=20, rng=0)
stability = ncsde.cluster_stability(
    same_everywhere, n_clusters=4, by="shape", rng=0, verbose="error"
)
stability.plot()
print(stability.verdict)
