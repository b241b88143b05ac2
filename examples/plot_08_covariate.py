"""
A model with a covariate
========================

Test one variable while adjusting for another, across participants and across one
participant's trials.
"""

# %%
# Does the spectrum change when the eyes close, beyond what muscle tension explains? As
# a measure of tension we take each recording's power at the temples above 30 Hz, before
# any correction. Age or sex would enter the same way, as a column of the metadata.

import mne
import numpy as np
import pandas as pd

import mne_ncsde as ncsde

mne.set_log_level("warning")

keys = {f"s{s}-{eyes}": (s, eyes) for s in range(1, 10) for eyes in ("closed", "open")}
recordings = {name: ncsde.datasets.load_resting(*key) for name, key in keys.items()}
table = pd.DataFrame(keys.values(), index=keys, columns=["subject", "eyes"])

temples = ncsde.fit_ncsde_group(recordings, picks=["T7", "T8"])
table["tension"] = 10 * np.log10(temples.band_power(30, 40)).mean(1)

study = ncsde.fit_ncsde_group(
    recordings, metadata=table, artifacts="correct", reference="average"
)
effect = ncsde.regress_spectra(
    study, "eyes + tension", test="eyes", statistic="collective", rng=0
)
effect.plot(["O1", "Oz", "O2"], 8, 13)

# %%
# With the covariate, the test over the whole head and band is not significant. Tension
# is higher with open eyes, and nine participants are too few to separate the two well.
# Without the covariate, it is significant, and warns of the confounding artifacts.

unadjusted = ncsde.regress_spectra(study, "eyes", statistic="collective", rng=0)
print(f"With tension, p = {effect.p_value:.3f}; without, p = {unadjusted.p_value:.3f}")

# %%
# A hypothesis about one region and band needs no correction for multiple comparisons,
# and so has more power. It must be chosen beforehand, in place of the test above, and
# not after that test has failed. A band can also be set relative to the individual
# alpha frequency (IAF), for participants who have an alpha peak.

print(effect.estimate(["O1", "Oz", "O2"], 8, 13).sentence[0])
print(effect.estimate(["O1", "Oz", "O2"], -2, 2, anchor="alpha").sentence[0])
print(effect.describe_methods())

# %%
# What else differs between the two conditions? The p-values of the artifacts come from
# the same model, and so are adjusted for tension, whereas the means are not. ``Mains
# hum`` is line noise, and ``Eyes subtracted`` is the corrected ocular artifact.

effect.balance().round(3)

# %%
# The same function takes one participant's trials. Here it tests moving against
# resting, and adjusts for slow drift over the session.

runs = [ncsde.datasets.load_movements(subject=4, run=run) for run in (1, 2)]
epochs = mne.Epochs(mne.concatenate_raws(runs), tmin=0.5, tmax=3.5, baseline=None)
is_rest = epochs.events[:, 2] == epochs.event_id["rest"]
epochs.metadata = pd.DataFrame(
    {
        "state": np.where(is_rest, "rest", "move"),
        "minutes": epochs.events[:, 0] / epochs.info["sfreq"] / 60,
    }
)
options = {"artifacts": "correct", "reference": "average", "rng": 0}
trials = ncsde.regress_spectra(
    epochs, "state + minutes", test="state", statistic="collective", **options
)
trials.plot(["C3", "C4"], 10, 28)
