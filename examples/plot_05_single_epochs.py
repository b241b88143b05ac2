"""
A spectrum for every two seconds
================================

Watch the alpha rhythm appear when the eyes close.
"""

# sphinx_gallery_thumbnail_number = 3

# %%
# A minute with the eyes open is joined to a minute with them closed. The fit is not
# told where.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_ncsde as ncsde

mne.set_log_level("warning")
runs = [ncsde.datasets.load_resting(1, eyes) for eyes in ("open", "closed")]
raw = mne.concatenate_raws([run.crop(0, 60, include_tmax=False) for run in runs])
spectra = ncsde.fit_ncsde_epochs(raw, duration=2, artifacts="correct")

# %%
# One channel, beside multitaper on the same windows and in the same colours.

epochs = mne.make_fixed_length_epochs(raw, 2, reject_by_annotation=False)
peer = epochs.compute_psd(
    fmin=1, fmax=40, picks="Oz", bandwidth=2, normalization="full"
)
figure, (top, bottom) = plt.subplots(
    2, figsize=(8.5, 5), sharex=True, layout="constrained"
)
spectra.plot(picks="Oz", vlim=(0, 35), axes=top, show=False)
decibels = 10 * np.log10(1e12 * peer.get_data()[:, 0])
bottom.pcolormesh(np.arange(1, 120, 2), peer.freqs, decibels.T, vmin=0, vmax=35)
bottom.set_title("Oz, by multitaper", size="medium", loc="left")
bottom.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
plt.show()

# %%
# The smooth spectra are for visual inspection. Band power is measured in each window
# alone, so it is safe to test. For display, a map's clusters serve as regions here.
# For a test, take the regions from other data.

regions = ncsde.cluster_channels(spectra.average(), 3, by="rhythm", spatial=True)
spectra.plot_band_power({"alpha": (8, 13), "beta": (13, 30)}, clusters=regions)

# %%
# Each of these maps comes from its own 30 s, and they are drawn in matching colours.

maps = ncsde.cluster_over_time(spectra, 4, 3, by="rhythm", spatial=True)
ncsde.viz.plot_cluster_maps(maps)


# %%
# Epochs of several conditions are marked by a strip of colour.

task = ncsde.datasets.load_movements(subject=4)
trials = mne.Epochs(task, tmin=0, tmax=4, baseline=None)
spectra = ncsde.fit_ncsde_epochs(trials, artifacts="correct", reference="average")
spectra.plot_band_power({"mu": (8, 13), "beta": (13, 30)}, picks=["C3", "C4"])
