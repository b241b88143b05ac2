"""
Rhythms and artifact correction
===============================

Which rhythms does this participant have, and where? And what does the correction
remove?
"""

# sphinx_gallery_thumbnail_number = 5

# %%
# In a task, the largest differences between channels come from artifacts. Without
# correction, the map of this recording sets apart the rim of the cap, where ocular and
# muscle artifacts are strongest.

import matplotlib.pyplot as plt
import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")
raw = ncsde.datasets.load_movements(subject=1)
ncsde.cluster_channels(raw, reference="average").plot_topomap()

# %%
# Each source has a topography and a spectrum. The upper ones are rhythms. The lower
# ones are ocular and muscle artifacts, and the shaded part of their power is what the
# correction removes.

sources = ncsde.separate_sources(raw, reference="average")
sources.plot()

# %%
# Blinks raise delta at the forehead, and muscle activity flattens the spectrum at the
# temple. The alpha rhythm at the back stays as it was.

channels = ["Fp1", "T8", "Oz"]
figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for ax, artifacts in zip(axes, ("keep", "correct")):
    spectrum = ncsde.fit_ncsde(raw, artifacts=artifacts, reference="average")
    spectrum.plot(picks=channels, axes=ax, show=False)
    ax.set_title(f'artifacts="{artifacts}"')
plt.show()

# %%
# ``apply`` returns a corrected copy for the rest of your pipeline.

cleaned = sources.apply(raw)
figure, axes = plt.subplots(2, figsize=(9, 3.6), sharex=True, layout="constrained")
for ax, name in zip(axes, channels):
    for inst, color, label in (raw, "0.7", "Recorded"), (cleaned, "C0", "Corrected"):
        samples, times = inst.get_data(name, 1600, 3200, return_times=True, units="uV")
        ax.plot(times, samples[0], color=color, lw=0.7, label=label)
    ax.set_ylabel(f"{name} (µV)")
axes[0].legend(frameon=False, ncols=2)
axes[1].set_xlabel("Time (s)")
plt.show()

# %%
# The map of the corrected data. The reference shapes every map, so say which you used.

references = {"As recorded": None, "Average": "average", "CSD": "csd"}
options = {"by": "rhythm", "spatial": True, "artifacts": "correct"}
maps = {
    title: ncsde.cluster_channels(raw, 3, reference=reference, **options)
    for title, reference in references.items()
}
ncsde.viz.plot_cluster_maps(maps)
