"""
Two conditions: eyes closed against open
========================================

From nine participants' raw recordings to a group map, a difference with its region and
band, and the checks that a reviewer asks for.
"""

# sphinx_gallery_thumbnail_number = 2

# %%
# Each condition is a dict from participants to recordings; paths would do as well.

import mne
import numpy as np
import pandas as pd

import mne_ncsde as ncsde

mne.set_log_level("warning")


def fit(eyes, artifacts="correct"):
    """Fit each participant's minute of rest."""
    recordings = {s: ncsde.datasets.load_resting(s, eyes) for s in range(1, 10)}
    return ncsde.fit_ncsde_group(recordings, artifacts=artifacts, reference="average")


closed, opened = fit("closed"), fit("open")

# %%
# Look at the recordings before any test. An outlier gets a reason in words, and
# ``drop(names, reason=...)`` would exclude it and record that in the methods text.

opened.plot_quality()

# %%
# In the group's map, participants are weighted equally. The p-value tests whether they
# share a topography, and the ARI says how well one half of them agrees with the other.

regions = ncsde.cluster_channels(closed, by="rhythm")
ncsde.cluster_stability(regions, rng=0).plot()

# %%
# The test runs over all channels and frequencies, and does not use the map. Choose its
# statistic beforehand; the collective one needs fewer participants. Blinks occur only
# with open eyes, so the test warns that they may confound delta and theta.

options = {"paired": True, "statistic": "collective", "rng": 0}
contrast = ncsde.compare_spectra(closed, opened, **options)
contrast.plot_findings(titles=("closed", "open"))

# %%
# Does the first finding depend on the choice of cleaning, or on any one participant?
# ``estimate`` on its region and band shows whether the size of the effect is stable.
# Its confidence intervals are not adjusted for the search that selected this region, so
# they are narrower than the finding's, and are not new tests. A new search on fewer
# participants may select another region, or none.

first = contrast.findings().iloc[0]
print(first.sentence)  # "a" is the first argument, closed, and "b" is open
region = list(first.channels), first.fmin, first.fmax


def estimate(a, b):
    """Return the difference in that region and band. The test itself is not used."""
    quick = ncsde.compare_spectra(a, b, paired=True, n_permutations=20, verbose="error")
    return quick.estimate(*region)[["estimate", "ci_low", "ci_high", "n"]]


checks = {"all data": estimate(closed, opened)}
checks["no cleaning"] = estimate(fit("closed", "keep"), fit("open", "keep"))
for subject in closed:
    checks[f"without {subject}"] = estimate(closed.drop(subject), opened.drop(subject))
pd.concat(checks).droplevel(1).round(1)

# %%
# For relative power, divide a band's power by that of the whole range with ``over``.

print(contrast.estimate(["O1", "Oz", "O2"], 8, 13, over=(1, 40)).sentence[0])

# %%
# A mixed model in R needs a long table, with a row for each participant, condition,
# channel and band. ``long.to_csv("power.csv", index=False)`` would write it.

wide = pd.concat(
    [
        closed.to_data_frame().assign(eyes="closed"),
        opened.to_data_frame().assign(eyes="open"),
    ]
)
wide = wide.rename(columns={"recording": "subject"})
bands = [column for column in wide if column.endswith("(V²)")]
long = wide.melt(["subject", "eyes", "ch_name"], bands, "band", "power")
long["band"] = long.band.str.removesuffix(" (V²)")
long["power_db"] = 10 * np.log10(1e12 * long.pop("power"))  # relative to 1 µV²
long.head()

# %%
# Another test asks whether the map itself changed. Matching clusters get one colour,
# and rings mark the channels that moved to another cluster.

maps = [ncsde.cluster_channels(g, 3, by="rhythm") for g in (closed, opened)]
comparison = ncsde.compare_clusters(*maps, n_permutations=100, rng=0)
comparison.plot(titles=("Eyes closed", "Eyes open"))

# %%
# For the paper: the methods as they were run, and the data that each participant lost.

print(regions.describe_methods(), contrast.describe_methods(), sep="\n")
opened.losses().round(1)
