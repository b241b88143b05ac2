"""
Quick start
===========

From a minute of resting EEG to its power spectral densities, and a map of the channels
whose spectra are alike.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
# Any ``Raw`` or ``Epochs`` will do, unfiltered and as it was recorded.
# ``artifacts="correct"`` subtracts ocular and muscle artifacts.

import mne_ncsde as ncsde

raw = ncsde.datasets.load_resting(subject=2, eyes="closed", verbose="warning")
spectrum = ncsde.fit_ncsde(raw, artifacts="correct")
spectrum.plot(picks=["Fz", "Cz", "Oz"])

# %%
# The result says which channels, seconds and frequencies went into it.

spectrum

# %%
# Channels with similar rhythms form a cluster. Here the clusters differ in the alpha
# rhythm at 11 Hz, which is strongest at the back of the head.

clusters = ncsde.cluster_channels(spectrum, by="rhythm", spatial=True)
clusters.plot()

# %%
# Any data can be cut into clusters, so ask whether the map repeats. A channel fades if
# it often changes cluster when the data are resampled.

stability = ncsde.cluster_stability(clusters, rng=0)
stability.plot()

# %%
# Each cluster's peak and band powers come as a table.

clusters.summary()

# %%
# Check a fit against the data that it smooths. The dots are the periodogram, and the
# shading is the 95% confidence band.

spectrum.plot_channel("Oz")
