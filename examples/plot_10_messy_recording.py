"""
Bad channels, bad spans and line noise
======================================

Bad data are excluded from the fit, and the result records what was excluded and why.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
# We give a simulated recording four bad channels, a spike, a span that is
# annotated as bad, and line noise.

import mne
import numpy as np

import mne_ncsde as ncsde

clean, _ = ncsde.simulation.simulate_raw(n_bad=4, rng=0)
data = clean.get_data()
data[clean.ch_names.index("Cz"), 5000:5010] += 5e-3
data += 2e-5 * np.sin(2 * np.pi * 50 * clean.times)
raw = mne.io.RawArray(data, clean.info, verbose="warning")
raw.set_annotations(mne.Annotations(onset=30, duration=5, description="BAD_movement"))

spectrum = ncsde.fit_ncsde(raw, fmax=70)

# %%
# What was logged is kept on the result, and in the file if you save it.

print(spectrum.dropped)
print({why: float(lost.max()) for why, lost in spectrum.seconds_dropped.items()})
print(spectrum.excluded_freqs)

# %%
# The fit interpolates across the line noise, whose range is hatched.

spectrum.plot_channel("Cz")

# %%
# Channels that were left out are crosses on the map. :doc:`/guide/cleaning` lists the
# rules, and how to change them.

ncsde.cluster_channels(spectrum).plot_topomap()
