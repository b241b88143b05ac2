"""
The aperiodic component and the peaks
=====================================

Split each spectrum into its aperiodic (1/f) component and the rhythms above it.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
# Exponent, offset and peaks mean what they do in specparam.

import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")
raw = ncsde.datasets.load_resting(subject=1, eyes="closed")
spectrum = ncsde.fit_ncsde(raw, artifacts="correct")
parameters = spectrum.parameterize(2, 40)
parameters.plot("POz")

# %%
# The topomaps include the individual alpha frequency, which is each channel's highest
# peak between 7 and 14 Hz. Residual muscle activity flattens the spectrum, so
# ``r_squared`` tells where the exponent can be trusted.

parameters.plot_topomap(7, 14)
print(f"The poorest fit has r_squared = {parameters.r_squared.min():.2f}")

# %%
# Clusters' mean spectra split in the same way.

clusters = ncsde.cluster_channels(spectrum, by="rhythm", spatial=True)
clusters.parameterize(2, 40).to_data_frame(all_peaks=True).round(2)
