"""
A map of blinks, and a map of the brain
=======================================

With the eyes open, the largest differences between channels are not the brain's.
"""

# %%
# A plain map of this recording shows blinks, and the sensors beside the reference on
# the right ear. It says so, and names the remedy.

import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")
raw = ncsde.datasets.load_resting(subject=8, eyes="open")
ncsde.cluster_channels(raw).plot_topomap()

# %%
# ``artifacts="reject"`` cuts blinks and bursts of muscle. What it cut comes back as
# annotations, so you can check it.

spectrum = ncsde.fit_ncsde(raw, artifacts="reject")
marks = spectrum.annotations
marked = raw.copy().set_annotations(marks[marks.description == "BAD_eyes"])
figure = marked.pick(["Fp1", "Fz", "Cz", "Oz"]).plot(duration=30, scalings=2e-4)

# %%
# ``by="rhythm"`` ignores each channel's gain and slope, and ``spatial=True`` lets
# similar neighbours inform each other. Muscle that never relaxes cannot be cut out, so
# a cluster that holds some stays marked.

ncsde.cluster_channels(spectrum, by="rhythm", spatial=True).plot()

# %%
# The reference shapes every map, so say which one you used.

maps = {
    title: ncsde.cluster_channels(
        raw, 3, by="rhythm", spatial=True, artifacts="reject", reference=reference
    )
    for title, reference in [
        ("As recorded", None),
        ("Average", "average"),
        ("CSD", "csd"),
    ]
}
ncsde.viz.plot_cluster_maps(maps)
