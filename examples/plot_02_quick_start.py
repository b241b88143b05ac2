"""
Quick start
===========

From a minute of resting EEG to a map of channels with similar spectra.
"""

# %%
# Any ``Raw`` or ``Epochs`` will do, unfiltered and as it was recorded.

import mne_ncsde as ncsde

raw = ncsde.datasets.load_resting(subject=2, eyes="closed", verbose="warning")

spectrum = ncsde.fit_ncsde(raw, artifacts="reject")
clusters = ncsde.cluster_channels(spectrum, by="rhythm", spatial=True)
clusters.plot_topomap(show_names=True)

# %%
# The result says which channels, seconds and frequencies went into it.

spectrum

# %%
# The summary figure shows what sets the clusters apart. Here it is mostly the alpha
# rhythm at 11 Hz, which is strongest at the back of the head.

clusters.plot()

# %%
# Each cluster's peak and band powers come as a table.

clusters.summary()

# %%
# Check a fit against the data that it smooths. The dots scatter around the true
# spectrum; the band shows how well the curve itself is known.

spectrum.plot_channel("Oz")
