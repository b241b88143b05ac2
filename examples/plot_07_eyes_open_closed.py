"""
Two conditions of one person
============================

Fit ``Epochs`` of two conditions, and test their spectra and their maps.
"""

# %%
# Epochs are averaged, as in ``epochs.compute_psd().average()``.

import matplotlib.pyplot as plt
import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")

conditions, spectra = {}, {}
for eyes in "open", "closed":
    raw = ncsde.datasets.load_resting(subject=2, eyes=eyes)
    epochs = mne.make_fixed_length_epochs(raw, duration=2, preload=True)
    conditions[f"Eyes {eyes}"] = epochs
    spectra[f"Eyes {eyes}"] = ncsde.fit_ncsde(epochs, artifacts="reject")

# %%
# Closing the eyes brings out the alpha rhythm at the back.

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for ax, (title, spectrum) in zip(axes, spectra.items()):
    spectrum.plot(picks=["Fpz", "Cz", "Oz"], axes=ax, show=False)
    ax.set_title(title)
plt.show()

# %%
# :func:`~mne_ncsde.compare_spectra` tests that difference by permuting the epochs. The
# conditions are separate runs, so slow drift is part of what it finds.

contrast = ncsde.compare_spectra(
    *reversed(conditions.values()), artifacts="reject", rng=0
)
contrast.plot(titles=list(reversed(conditions)))

# %%
# :func:`~mne_ncsde.compare_clusters` gives matching clusters the same colour, rings the
# channels that moved, and tests whether halves of the same data would differ as much.

maps = [
    ncsde.cluster_channels(s, 3, by="rhythm", spatial=True) for s in spectra.values()
]
comparison = ncsde.compare_clusters(*maps, n_permutations=100, rng=0)
comparison.plot(titles=list(spectra))
