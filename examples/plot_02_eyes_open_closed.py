"""
Eyes open against eyes closed
=============================

Fit ``Epochs`` of two conditions, and compare their maps.
"""

# %%
# Epochs are averaged, as in ``epochs.compute_psd().average()``.

import matplotlib.pyplot as plt
import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")

spectra = {}
for eyes in "open", "closed":
    raw = ncsde.datasets.load_resting(subject=1, eyes=eyes)
    epochs = mne.make_fixed_length_epochs(raw, duration=2, preload=True)
    spectra[f"Eyes {eyes}"] = ncsde.fit_ncsde(epochs)

# %%
# Closing the eyes brings out the alpha rhythm at the back, and stops the blinks that
# raise the lowest frequencies at the front.

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for ax, (title, spectrum) in zip(axes, spectra.items()):
    spectrum.plot(picks=["Fpz", "Cz", "Oz"], axes=ax, show=False)
    ax.set_title(title)
plt.show()

# %%
# :func:`~mne_ncsde.compare_clusters` gives matching clusters the same colour, and
# rings the channels that moved.

maps = [ncsde.cluster_channels(spectrum, n_clusters=3) for spectrum in spectra.values()]
comparison = ncsde.compare_clusters(*maps)
comparison.plot(titles=list(spectra))

# %%
# Two halves of one recording do not give the same map either. The conditions differ
# only as far as their maps agree less well than those halves do.

print(f"Open against closed: ARI {comparison.ari:.2f}")
for title, spectrum in spectra.items():
    stability = ncsde.cluster_stability(spectrum, n_clusters=3, rng=0)
    print(f"{title}, half against half: ARI {stability.split_half_ari:.2f}")
