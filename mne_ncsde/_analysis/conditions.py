"""What can differ between recordings besides the brain, and what to say of it."""

from collections.abc import Sequence

import numpy as np

from .._results.collective_spectrum import CollectiveSpectrum
from .._results.quality import MEASURES, recording_measures
from .._spectral.ranges import CLASSIC_BANDS
from .._stats.confounds import Condition

# Fits shrink short recordings more than long ones. Among 50 people, 10 s against 60 s
# shows as an effect. Cleaning alone seldom makes lengths differ by this ratio.
_MIN_LENGTH_RATIO = 1.5
# In dB. A correction leaves about a quarter of an artifact, here under 0.3 dB.
_MIN_REMOVED = 1.0
_LENGTH = (
    "The recordings differ in length along with what is tested, by a factor of "
    "{factor:.2g}. Short ones are smoothed more, and that alone can be significant. "
    "Crop them to one length with tmin and tmax; for events, give a baseline."
)
_REMOVED = (
    "The amount of %s that was subtracted goes along with what is tested. Some "
    "always stays, so distrust an effect in {parts}."
)
_SETTING = (
    "What is tested goes along with how the data were recorded: {parts}. So an effect "
    "may come from the setting, and not from the brain. Look at the group's quality."
)
# The least changes are the spreads that count as harmless in a study's quality.
_SETTINGS = {
    "hum (dB)": ("Mains hum", "dB", MEASURES["hum (dB)"].least_spread),
    "cut (%)": ("Time cut out", "%", MEASURES["cut (%)"].least_spread),
    "channels lost (%)": (
        "Channels lost",
        "%",
        MEASURES["channels lost (%)"].least_spread,
    ),
    "rate": ("Sampling rate", "Hz", 1),
}
_KINDS = {"Eyes": "blinks and eye movements", "Muscle": "muscle"}


def recording_conditions(
    spectra: Sequence[CollectiveSpectrum], have_baselines: bool
) -> list[Condition]:
    """Return the conditions of each recording."""
    removed = [own.periodogram._blocks.coarsened(1).removed()[0] for own in spectra]
    conditions = removal_conditions(np.array(removed))
    measures = recording_measures(spectra)
    measures["rate"] = np.array(
        [own.periodogram.picked_info["sfreq"] for own in spectra]
    )
    conditions += [
        Condition(name, measures[column], unit, least, _SETTING, name.lower())
        for column, (name, unit, least) in _SETTINGS.items()
    ]
    if not have_baselines:  # which are smoothed as much, so that the bias cancels
        seconds = [
            np.median(own.seconds_used) / own.periodogram.settings.n_recordings
            for own in spectra
        ]
        lengths, limit = 10 * np.log10(seconds), 10 * np.log10(_MIN_LENGTH_RATIO)
        conditions.append(Condition("Length", lengths, "dB", limit, _LENGTH, "", 0.05))
    return conditions


def removal_conditions(removed: np.ndarray) -> list[Condition]:
    """Return one for each kind and band of ``removed``: (n_rows, 2, n_bands), in dB."""
    return [
        Condition(
            f"{kind} subtracted, {band}",
            removed[:, index, place],
            "dB",
            _MIN_REMOVED,
            _REMOVED % words,
            f"{band}, {low:g}-{high:g} Hz",
        )
        for index, (kind, words) in enumerate(_KINDS.items())
        for place, (band, (low, high)) in enumerate(CLASSIC_BANDS.items())
    ]


def of_both_sides(a: list[Condition], b: list[Condition]) -> list[Condition]:
    """Join the conditions of two sets of rows."""
    return [x._replace(values=np.r_[x.values, y.values]) for x, y in zip(a, b)]
