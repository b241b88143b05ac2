"""Spatial filters for blinks and saccades, learned from the events themselves.

A multichannel Wiener filter (Somers, Francart and Bertrand 2018) is learned from the
covariances during and between the clearest events. It finds the other events far more
surely than any channel does, and is learned again from those. Steady brain activity is
in both covariances, so the filter blocks it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..._sensors.eye_channels import EyeChannels
from .eye_seeds import (
    LIKELY,
    MAX_WIDTH,
    MIN_EVENTS,
    Seeds,
    blink_seeds,
    eog_gains,
    glance_seeds,
)
from .fading import fade
from .spans import extend, propagate
from .traces import SlowTraces, covariance_at, deviation, solve_scaled

# The constants were judged as those of eye_seeds.py were, and have the same units.

_N_ROUNDS = 2  # a third removes 0.1 dB more, and makes the result less steady
# A component has this many times more power during the events than between them, and
# counts in full once it exceeds that by the second factor. With a hard limit, a small
# change in the data can move delta at F7 by 5 dB.
_MIN_EIGENVALUE, _EIGENVALUE_FADE = 2.0, 4.0
# It also fades in between these sizes, in standard deviations of the EEG where it is
# largest. Subtracting smaller ones gains nothing, and the maps of weak rhythms then
# repeat worse.
_SIZE = (0.4, 1.2)
# Lid and eyeball give a blink two or three, and an amplifier that clips it adds more:
# with five, 3 dB of one person's stay in a Laplacian.
_MAX_BLINK_COMPONENTS, _MAX_GLANCE_COMPONENTS = 10, 1
# In standard deviations between events: an event reaches the first, and lasts while it
# is above the second.
_EVENT_PEAK, _EVENT_EDGE = 4.0, 2.0
# An amplifier's high-pass gives a blink a slow tail of the other sign. An event lasts
# until that has fallen to this share of the peak. Without it, up to 8 dB of delta stay
# in people who blink often.
_ONSET, _MAX_TAIL, _TAIL_HEIGHT = 2, 16, 0.08
# This share of each variance is added to it, times the channels over the quiet values.
# A new reference or ICA leaves empty directions, and so does too little time.
_RIDGE = 0.2


@dataclass(frozen=True, eq=False)
class Eyes:
    """The topographies of blinks and saccades, and the covariance of the EEG."""

    ch_names: list[str]  # of the cap, and then of any EOG
    patterns: np.ndarray  # (n_components, n_channels): RMS in events
    covariance: np.ndarray  # between events
    leading: list[int]  # the main component of the blinks, and of the glances
    tail: int  # the slow values for which an event lasts after its peak has ended
    # (n_channels,): the channels whose common mode the filters ignore, if any.
    referenced: np.ndarray | None = None

    _CHANNEL_AXES = {
        "ch_names": 0,
        "patterns": 1,
        "covariance": (0, 1),
        "referenced": 0,
    }

    @property
    def filters(self) -> np.ndarray:
        """From the channels to the components: (n_components, n_channels)."""
        return self._solved(
            self.covariance + self.patterns.T @ self.patterns, self.patterns
        )

    @property
    def sizes(self) -> np.ndarray:
        """The largest value of each leading map, in standard deviations of the EEG."""
        deviations = np.sqrt(np.diag(self.covariance))
        return abs(self._centred(self.patterns[self.leading]) / deviations).max(1)

    def _centred(self, maps: np.ndarray) -> np.ndarray:
        """Subtract any common mode from each row."""
        if self.referenced is None:
            return maps
        return maps - maps[:, self.referenced].mean(1, keepdims=True) * self.referenced

    def _solved(self, covariance: np.ndarray, patterns: np.ndarray) -> np.ndarray:
        """Return filters for some maps, which ignore any common mode."""
        if self.referenced is not None:
            covariance = self._centred(self._centred(covariance).T)
            # Any variance of the common mode makes the matrix invertible again.
            variance = covariance.diagonal()[self.referenced].mean()
            covariance += variance * np.outer(self.referenced, self.referenced)
        return solve_scaled(covariance, self._centred(patterns))

    def completed(self, traces: SlowTraces) -> SlowTraces:
        """Return the traces with each faulty value predicted from the clean rows."""
        covariance = self.covariance + self.patterns.T @ self.patterns
        scales = np.sqrt(covariance.diagonal())  # since units may differ
        precision = self._solved(covariance, np.eye(len(scales)))
        precision *= np.outer(scales, scales)
        courses = traces.courses.copy()
        places = np.flatnonzero(~traces.clean.all(0))
        masks, mask_at = np.unique(traces.clean[:, places], return_inverse=True, axis=1)
        for index, known in enumerate(masks.T):
            inverse = np.linalg.pinv(precision[np.ix_(~known, ~known)], hermitian=True)
            weights = -inverse @ precision[np.ix_(~known, known)]
            weights *= scales[~known, None] / scales[known]
            at = places[mask_at.ravel() == index]
            courses[np.ix_(~known, at)] = weights @ courses[np.ix_(known, at)]
        clean = np.broadcast_to(traces.clean.any(0), courses.shape)
        return SlowTraces(courses, clean, traces.spans)

    def events(self, traces: SlowTraces, min_size: float = 0) -> np.ndarray:
        """Mark the values at which the eyes move: (n_values,).

        ``min_size`` is in standard deviations of the channel that is most affected.
        """
        patterns = self.patterns[self.leading]
        filters = self._solved(self.covariance, patterns)
        gains = (filters * patterns).sum(1)  # also the variance of the outputs
        scales = np.maximum(gains**0.5, gains * min_size / self.sizes / _EVENT_PEAK)
        courses = traces.mixed(filters / scales[:, None])
        # Long tails can inflate the covariance, but hardly the spread around a median.
        pulses = courses.without_median()
        spreads = np.array([*map(deviation, pulses, courses.clean)])
        floors = np.minimum(gains * min_size / self.sizes / _EVENT_PEAK / scales, 1)
        limits = _EVENT_PEAK * np.maximum(np.minimum(spreads, 1), floors)
        are_pulses = (abs(pulses) > limits[:, None]).any(0)
        quiet = ~are_pulses
        # An event at either end of a span may have its peak outside. Its size is then
        # unknown, so it does not count where a least size is asked for.
        is_border = np.diff(traces.spans, prepend=-1, append=-1) != 0
        is_at_border = is_border[:-1] | is_border[1:]
        for _ in range(2):  # the baseline is drawn through what is quiet
            between = ~with_margin(~quiet, traces.spans, self.tail)
            heights = abs(courses.without_mean(between)).max(0)
            peaks, edges = are_pulses | (heights > _EVENT_PEAK), heights > _EVENT_EDGE
            if not min_size:
                peaks |= edges & is_at_border
            quiet = ~propagate(peaks, edges, traces.spans)
        return ~quiet


def learn_eyes(
    traces: SlowTraces, channels: EyeChannels, graded: bool = True
) -> Eyes | None:
    """Return the model of a recording's blinks and saccades; None if it has neither.

    If ``graded``, the filter is as strong as the confidence that the events are ocular.
    Otherwise likely events count in full, and others not at all.
    """
    blink_peaks, glance_peaks = (
        seeds if graded else Seeds(seeds.places, float(seeds.confidence >= LIKELY))
        for seeds in (blink_seeds(traces, channels), glance_seeds(traces, channels))
    )
    # Many glances come with a blink. If the others counted as quiet, the blinks' filter
    # would block them all.
    likely: ArrayLike = glance_peaks.places if glance_peaks.confidence >= LIKELY else ()
    usable = np.asarray(traces.clean.all(0))
    blinks, during_blinks = _refine(
        traces, channels, blink_peaks, usable, _MAX_BLINK_COMPONENTS, likely
    )
    glances, during_glances = _refine(
        traces, channels, glance_peaks, usable & ~during_blinks, _MAX_GLANCE_COMPONENTS
    )
    eyes = blinks or glances
    if blinks is not None and glances is not None:
        patterns = np.vstack([blinks.patterns, glances.patterns])
        eyes = replace(blinks, patterns=patterns, leading=[0, len(blinks.patterns)])
    if eyes is None or traces.common_mode is None:
        return eyes
    referenced = np.arange(len(channels.picks)) < channels.n_scalp
    eyes = replace(eyes, referenced=referenced)
    return _with_common_mode(eyes, traces, during_blinks | during_glances)


def _with_common_mode(eyes: Eyes, traces: SlowTraces, during: np.ndarray) -> Eyes:
    """Give reference-free maps their offset under the recording's own reference."""
    assert traces.common_mode is not None and eyes.referenced is not None
    components = traces.mixed(eyes.filters)
    clean = np.asarray(components.clean.all(0))
    values = np.vstack([components.values, traces.common_mode * clean])
    both = SlowTraces(values, np.broadcast_to(clean, values.shape), traces.spans)
    courses = both.without_mean(~during)
    active = covariance_at(courses, clean & during)
    excess = active - covariance_at(courses, clean & ~during)
    offsets = np.linalg.lstsq(active[:-1, :-1], excess[:-1, -1], rcond=None)[0]
    return replace(eyes, patterns=eyes.patterns + np.outer(offsets, eyes.referenced))


def with_margin(
    events: np.ndarray, spans: np.ndarray, after: int = _ONSET
) -> np.ndarray:
    """Extend events over their slow start, and over so many values of their tail."""
    return extend(events, spans, _ONSET, after)


def _refine(
    traces: SlowTraces,
    channels: EyeChannels,
    seeds: Seeds,
    usable: np.ndarray,
    most: int,
    other_peaks: ArrayLike = (),
) -> tuple[Eyes | None, np.ndarray]:
    """Learn a filter from some events, find the events with it, and learn it again.

    ``other_peaks`` count as events while learning, but are not returned as such.
    """
    nothing = None, np.zeros_like(usable)
    places = seeds.places[usable[seeds.places]]
    if not seeds.confidence or len(places) < MIN_EVENTS:
        return nothing
    tail = _tail_length(traces, places, eog_gains(traces, channels))
    # A blink that counts as quiet would teach the filter to block the others.
    during = sure = _around_peaks(places, traces) & usable
    others = _around_peaks(other_peaks, traces) & usable
    for _ in range(_N_ROUNDS):
        between = usable & ~with_margin(during | others, traces.spans, tail)
        if between.sum() < 2 * _MAX_TAIL:
            return nothing
        eyes = _wiener_filter(traces, during | others, between, channels.ch_names, most)
        if eyes is None:
            return nothing
        eyes = replace(eyes, tail=tail)
        during = sure | (eyes.events(traces) & usable)
    assert eyes is not None
    return _weakened(eyes, seeds.confidence), with_margin(during, traces.spans, tail)


def _around_peaks(places: ArrayLike, traces: SlowTraces) -> np.ndarray:
    """Mark the width of a blink around each place."""
    peaks = np.isin(np.arange(traces.n_values), places)
    return extend(peaks, traces.spans, MAX_WIDTH // 2, MAX_WIDTH // 2)


def _weakened(eyes: Eyes, share: float) -> Eyes:
    """Shrink the maps until the filter passes this share of what it passed."""
    if share == 1:
        return eyes
    patterns = eyes.patterns
    ratios, axes = np.linalg.eigh(solve_scaled(eyes.covariance, patterns) @ patterns.T)
    # Along an axis with a signal-to-noise ratio r, a Wiener filter passes r / (1 + r).
    scales = np.sqrt(share / (1 + (1 - share) * ratios))
    return replace(eyes, patterns=axes * scales @ axes.T @ patterns)


def _tail_length(traces: SlowTraces, places: np.ndarray, gains: np.ndarray) -> int:
    """Return how long the typical event stays on the other side of its baseline."""
    event = np.median(traces.around(places, _MAX_TAIL + MAX_WIDTH), axis=1) * gains
    peak = event.shape[1] // 2
    event -= event[:, [peak - MAX_WIDTH]]
    course = event[:, peak] @ event[:, peak:].astype(float)
    is_tail = course < -_TAIL_HEIGHT * course[0]
    length = np.flatnonzero(is_tail).max(initial=0) - MAX_WIDTH // 2
    return int(np.clip(length, _ONSET, _MAX_TAIL))


def _wiener_filter(
    traces: SlowTraces,
    during: np.ndarray,
    between: np.ndarray,
    names: list[str],
    most: int,
) -> Eyes | None:
    """Keep the leading generalised eigenvectors of the two covariances."""
    courses = traces.without_mean(between)
    active, quiet = covariance_at(courses, during), covariance_at(courses, between)
    scales = np.sqrt(np.diag(quiet)) + 1e-300  # since units may differ
    units, ridge = np.outer(scales, scales), _RIDGE * len(names) / between.sum()
    quiet = quiet / units + ridge * np.eye(len(quiet))
    ratios, vectors = linalg.eigh(active / units, quiet)
    # Few values give large ratios by chance; neighbouring ones are worth half.
    by_chance = (1 + np.sqrt(2 * len(names) / during.sum())) ** 2
    least = max(_MIN_EIGENVALUE, by_chance)
    kept = np.flatnonzero(ratios > least)
    if not len(kept):
        return None
    fades = fade(np.log(ratios[kept] / least), (0, np.log(_EIGENVALUE_FADE)))
    fades[-1] = 1
    patterns = quiet @ vectors[:, kept] * np.sqrt(fades * (ratios[kept] - 1))
    # The same filter, rotated so that its first maps hold most of the events.
    maps, sizes, _ = np.linalg.svd(patterns, full_matrices=False)
    patterns = (maps * sizes).T[:most]
    shares = fade(abs(patterns).max(1), _SIZE)
    shares[0] = 1
    patterns = (shares[:, None] * patterns * scales)[shares > 0]
    return Eyes(names, patterns, quiet * units, [0], _ONSET)
