"""
A group study that feeds a classifier
=====================================

Put many recordings on one basis, and tell eyes open from eyes closed in a subject
whom the classifier has not seen.
"""

# %%
# Five subjects give two conditions each, cut into pieces of 15 s. The values of the
# dict could also be paths, which are then opened in the workers.

import itertools

import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mne_ncsde as ncsde

mne.set_log_level("warning")

recordings = {}
for subject, eyes in itertools.product(range(1, 6), ("open", "closed")):
    raw = ncsde.datasets.load_resting(subject, eyes)
    for start in 0, 15, 30, 45:
        recordings[subject, eyes, start] = raw.copy().crop(start, start + 14.9)

group = ncsde.fit_ncsde_group(recordings, n_components=4)

# %%
# All results share their components, so a score means the same in every recording.

group[1, "closed", 0].plot_components()

# %%
# The features are the mean scores of the channels at the back of the head.

posterior = ["O1", "Oz", "O2", "PO7", "PO3", "POz", "PO4", "PO8"]
features = np.array(
    [fit.scores[np.isin(fit.ch_names, posterior)].mean(0) for fit in group.values()]
)
subjects, conditions, _ = map(np.array, zip(*group))

figure, ax = plt.subplots(figsize=(5, 4), layout="constrained")
for eyes, color in zip(("open", "closed"), ncsde.viz.cluster_colors(2)):
    ax.scatter(*features[conditions == eyes, 1:3].T, color=color, label=f"Eyes {eyes}")
ax.set(xlabel="Score 1", ylabel="Score 2")
ax.legend()
plt.show()

# %%
# Pieces of one subject resemble each other, so whole subjects are held out. The basis
# has seen every subject's spectra but no labels; for a strict test, learn it inside
# each fold too. :class:`~mne_ncsde.NCSDE` does that in a pipeline of single channels.

classifier = make_pipeline(StandardScaler(), LogisticRegression())
accuracy = cross_val_score(
    classifier, features, conditions, groups=subjects, cv=LeaveOneGroupOut()
)
print(f"Accuracy by held-out subject: {accuracy}, mean {accuracy.mean():.2f}")
