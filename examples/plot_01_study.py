"""
A whole study: eyes closed against open
=======================================

From nine people's recordings, as they came off the amplifier, to a group map and a
contrast with a p-value.
"""

# %%
# Each condition is a dict from people to recordings; paths would do as well.

import mne

import mne_ncsde as ncsde

mne.set_log_level("warning")


def fit(eyes):
    """Fit everyone's minute of rest, without blinks, muscle and loose channels."""
    people = {s: ncsde.datasets.load_resting(s, eyes) for s in range(1, 10)}
    return ncsde.fit_ncsde_group(people, artifacts="reject")


closed, opened = fit("closed"), fit("open")

# %%
# In the group's map every person has the same say. Its stability tells how well one
# half of the people agrees with the other.

regions = ncsde.cluster_channels(closed, by="rhythm", spatial=True)
ncsde.cluster_stability(regions, rng=0).plot()

# %%
# The test runs over all channels and frequencies, and owes nothing to the map.

contrast = ncsde.compare_spectra(closed, opened, paired=True, rng=0)
contrast.plot(titles=("Eyes closed", "Eyes open"))

# %%
# For the paper: what each person lost, and the methods as they were run.

print(regions.describe_methods(), contrast.describe_methods(), sep="\n")
opened.losses().round(1)
