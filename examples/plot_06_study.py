"""
Two conditions: eyes closed against open
========================================

From nine people's recordings, as they came off the amplifier, to a group map and a
difference with its place and band.
"""

# %%
# Each condition is a dict from people to recordings; paths would do as well.

import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")


def fit(eyes):
    """Fit everyone's minute of rest, without blinks, muscle and loose channels."""
    people = {s: ncsde.datasets.load_resting(s, eyes) for s in range(1, 10)}
    return ncsde.fit_ncsde_group(people, artifacts="correct")


closed, opened = fit("closed"), fit("open")

# %%
# Look at the recordings before any test. An outlier gets a reason in words, and
# ``drop(names, reason=...)`` would exclude it and tell the methods text.

opened.plot_quality()

# %%
# In the group's map, subjects are weighted equally. Its stability tells how well one
# half of the people agrees with the other.

regions = ncsde.cluster_channels(closed, by="rhythm")
ncsde.cluster_stability(regions, rng=0).plot()

# %%
# The test runs over all channels and frequencies, and does not use the map. Choose its
# statistic beforehand; the collective one needs fewer people. Open eyes blink, so the
# test warns against trusting delta and theta.

options = {"paired": True, "statistic": "collective", "rng": 0}
contrast = ncsde.compare_spectra(closed, opened, **options)
contrast.plot_findings(titles=("closed", "open"))

# %%
# Another test asks whether the map itself changed. Matching clusters get one colour,
# and rings mark the channels that moved to another cluster.

maps = [ncsde.cluster_channels(g, 3, by="rhythm") for g in (closed, opened)]
comparison = ncsde.compare_clusters(*maps, n_permutations=100, rng=0)
comparison.plot(titles=("Eyes closed", "Eyes open"))

# %%
# For the paper: the methods as they were run, and what each person lost.

print(regions.describe_methods(), contrast.describe_methods(), sep="\n")
opened.losses().round(1)
