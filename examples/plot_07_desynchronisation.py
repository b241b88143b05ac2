"""
Event-related desynchronisation in three conditions
===================================================

Does power over the motor cortex fall when a fist moves? One fit and one test answer.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
# Nine participants did two runs each of moving the left fist, the right fist, or
# resting. The column ``subject`` identifies each run's participant, so that the sample
# size is nine and not 18.

import mne
import numpy as np
import pandas as pd
from statsmodels.stats.power import TTestPower

import mne_ncsde as ncsde

mne.set_log_level("warning")

keys = {f"s{s}-run{r}": (s, r) for s in range(1, 10) for r in (1, 2)}
recordings = {name: ncsde.datasets.load_movements(*key) for name, key in keys.items()}
table = pd.DataFrame(keys.values(), index=keys, columns=["subject", "run"])

# %%
# Each recording gets a spectrum for each event, and one for the 2 s before it.

study = ncsde.fit_ncsde_group(
    recordings,
    fmin=6,
    fmax=35,
    metadata=table,
    events=["left", "right", "rest"],
    tmin=0.5,
    tmax=2.5,
    baseline=(-2, 0),
    artifacts="correct",
    reference="average",
)
study.metadata.head()

# %%
# The three conditions differ within participants. The findings say where and in which
# band, with the family-wise error rate controlled over all the regions, bands and pairs
# of conditions that were searched. Rest is put first, so that each fist is compared
# with it.
#
# Each rest follows a movement, so its power rises from its baseline. A movement's
# difference from rest therefore adds that rise to the movement's own fall, and is about
# twice the desynchronisation.

formula = "C(event, levels=['rest', 'left', 'right'])"
effect = ncsde.regress_spectra(study, formula, statistic="collective", rng=0)
print(*effect.findings().sentence, sep="\n")
effect.plot_findings()

# %%
# The desynchronisation itself is a movement's change from its baseline, which is the
# intercept.

fists = study.query("event != 'rest'")
moving = ncsde.regress_spectra(fists, "1", statistic="collective", rng=0)
print(moving)
print(moving.estimate(["C3", "C4"], 10, 28).sentence[0])

# %%
# Where does power fall? Clustering the effect groups the channels that change alike.
# This map is descriptive, and is not a test.

ncsde.cluster_channels(moving, spatial=True).plot()

# %%
# One region minus another measures lateralisation, here for each pair of conditions.
# None of the three differences is significant.

sides = effect.estimate("C3", 10, 28, minus="C4", pairs=True)
print(*sides.sentence, sep="\n")

# %%
# A null result needs bounds. If a test has no finding, its figure shows the effect in
# fixed regions and bands, with simultaneous confidence intervals. These regions span
# both hemispheres, so a lateralised effect cancels in them. The difference between the
# two fists should be lateralised, so it also needs the interval of C3 minus C4.

hands = ncsde.regress_spectra(fists, "event", statistic="collective", rng=0)
hands.plot_findings()
bound = hands.band_effects()[["ci_low", "ci_high"]].abs().max().max()
print(f"With 95% confidence, no region's mean differs by more than {bound:.1f} dB.")
lateral = hands.estimate("C3", 10, 28, minus="C4").iloc[0]
print(lateral.sentence)

# %%
# How many participants would a follow-up study of lateralisation need? Take the
# standard deviation from this study, and choose the smallest effect of interest in dB.
# The power analysis of statsmodels turns their ratio into a sample size.
#
# .. warning::
#
#    Do not plan for an effect that was selected for its size, such as a finding or the
#    largest of several estimates. It is too large, and gives too small a sample. A
#    standard deviation from nine participants is uncertain too.

deviation = lateral.estimate / lateral.effect_size  # of the paired differences
for decibels in 1.0, 0.5:
    d = decibels / deviation
    needed = TTestPower().solve_power(d, alpha=0.05, power=0.8)
    print(
        f"For {decibels} dB (d = {d:.2f}), 80% power needs n = {np.ceil(needed):.0f}."
    )
