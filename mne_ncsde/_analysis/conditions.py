"""Recording conditions that can confound a test, and the warnings about them."""

from collections.abc import Sequence

import numpy as np

from .._results.collective_spectrum import CollectiveSpectrum
from .._results.quality import MEASURES, recording_measures
from .._spectral.ranges import CLASSIC_BANDS
from .._stats.balance import Condition

# Fits shrink short recordings more than long ones. Among 50 participants, 10 s against
# 60 s shows as an effect. Cleaning alone seldom makes lengths differ by this ratio.
_MIN_LENGTH_RATIO = 1.5
# The frequency resolution is one over the segment length, in Hz. On one simulated
# process, 1 s against 1.2 s (0.17 Hz) moved delta power by 0.8 dB, and 2 s against
# 2.5 s (0.1 Hz) by under 0.2 dB.
_MIN_RESOLUTION_CHANGE = 0.105
# In dB. A correction leaves about a quarter of an artifact, here under 0.3 dB.
_MIN_REMOVED = 1.0
_DATE = "Date of recording"
# The smallest differences in date that could change the recording setup: a month, or a
# third of a group recorded on one day. Both are a judgement.
_MIN_DAYS, _MIN_SHARE = 30, 33

_LENGTH = (
    "The recordings differ in length along with {term}, by a factor of "
    "{factor:.2g}. Short ones are smoothed more, and that alone can be significant. "
    "Crop them to one length with tmin and tmax; for events, give a baseline."
)
_SEGMENTS = (
    "The length of the epochs or segments is confounded with {term}. Short segments "
    "blur the spectrum more, and that alone can be significant. "
    "Fit all recordings with segment_duration={least:.4g}."
)
_REMOVED = (
    "The amount of %s that was subtracted is confounded with {term}. A residue always "
    "remains, so be cautious about an effect in {parts}."
)
_SETTING = (
    "The term {term} is confounded with how the data were recorded: {parts}. An effect "
    "may therefore come from the recording conditions, and not from the brain. Look at "
    "the group's quality."
)
# For each measure: its row in balance(), its name in a warning, its unit, and the
# smallest change that matters, which is the spread that quality() treats as harmless.
_SETTINGS = {
    "hum (dB)": (
        "Mains hum",
        "line noise at the mains frequency",
        "dB",
        MEASURES["hum (dB)"].least_spread,
    ),
    "cut (%)": (
        "Time cut out",
        "rejected time",
        "%",
        MEASURES["cut (%)"].least_spread,
    ),
    "channels lost (%)": (
        "Channels lost",
        "channels lost",
        "%",
        MEASURES["channels lost (%)"].least_spread,
    ),
    "rate": ("Sampling rate", "sampling rate", "Hz", 1),
}
_KINDS = {"Eyes": "blinks and eye movements", "Muscle": "muscle activity"}


def recording_conditions(
    spectra: Sequence[CollectiveSpectrum], have_baselines: bool
) -> list[Condition]:
    """Return the conditions of each recording."""
    removed = [
        spectrum.periodogram._blocks.coarsened(1).removed()[0] for spectrum in spectra
    ]
    conditions = removal_conditions(np.array(removed))
    measures = recording_measures(spectra)
    measures["rate"] = np.array(
        [spectrum.periodogram.picked_info["sfreq"] for spectrum in spectra]
    )
    conditions += [
        Condition(name, measures[column], unit, least, _SETTING, words)
        for column, (name, words, unit, least) in _SETTINGS.items()
    ]
    dates = [spectrum.periodogram.picked_info["meas_date"] for spectrum in spectra]
    days = np.array([date and date.date() for date in dates], "datetime64[D]")
    numbers = np.where(np.isnat(days), np.nan, days.astype(float))
    date = Condition(_DATE, numbers, "days", _MIN_DAYS, _SETTING, "the date")
    conditions.append(date._replace(shown=days, may_vary_within=True))
    conditions.append(_segment_condition(spectra))
    # A baseline is smoothed as much as its trials, so that the bias cancels.
    if not have_baselines:
        seconds = [
            np.median(spectrum.seconds_used)
            / spectrum.periodogram.settings.n_recordings
            for spectrum in spectra
        ]
        lengths = 10 * np.log10(seconds)
        limit = 10 * np.log10(_MIN_LENGTH_RATIO)
        length = Condition("Length (s)", lengths, "dB", limit, _LENGTH, "", 0.05)
        conditions.append(length._replace(shown=np.array(seconds, float)))
    return conditions


def _segment_condition(spectra: Sequence[CollectiveSpectrum]) -> Condition:
    seconds = np.array(
        [spectrum.periodogram.settings.typical_segment for spectrum in spectra], float
    )
    return Condition(
        "Segment length (s)",
        1 / seconds,
        "Hz",
        _MIN_RESOLUTION_CHANGE,
        _SEGMENTS,
        max_p_value=0.05,
        shown=seconds,
    )


def removal_conditions(removed: np.ndarray) -> list[Condition]:
    """Return a condition for each artifact and band, from dB (n_rows, 2, n_bands)."""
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
    return [
        x._replace(
            values=np.r_[x.values, y.values],
            shown=None if x.shown is None else np.r_[x.shown, y.shown],
        )
        for x, y in zip(a, b)
    ]


def busiest_day(conditions: list[Condition]) -> list[Condition]:
    """Return whether each row is from the day with most recordings, if there are dates.

    One group may be recorded on one day, and the other before and after it.
    """
    for date in conditions:
        if date.name != _DATE:
            continue
        is_known = np.isfinite(date.values)
        days, counts = np.unique(date.values[is_known], return_counts=True)
        if len(days) > 1:
            is_busiest = date.values == days[counts.argmax()]
            shares = np.where(is_known, 100.0 * is_busiest, np.nan)
            name = "Recorded on the busiest day"
            part = "the share recorded on one date"
            return [
                Condition(
                    name, shares, "%", _MIN_SHARE, _SETTING, part, may_vary_within=True
                )
            ]
    return []
