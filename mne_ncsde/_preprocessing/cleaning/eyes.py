"""Blinks and glances, learned from the events themselves.

A few clear events are picked out by their shape and map. A multichannel Wiener filter
(Somers, Francart and Bertrand 2018) is learned from the covariances during and between
them. It finds the other events far more surely than any channel does, and is learned
again from those. Steady brain activity is in both covariances, so the filter blocks it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ..._sensors.eye_channels import EyeChannels
from .spans import extend, moving_maximum, moving_mean, propagate, smooth
from .traces import SlowTraces, covariance_at

# The constants were judged on real blinks under eight caps and references, on cleaned
# recordings of dementia, and on simulated slow waves and seizures. Lengths of time are
# in values of the slow traces, of which there are 24 a second.

# A clear event is this many standard deviations high. Real blinks reach 6 to 18.
_MIN_PEAK = 4.0
# It is this many times larger near the eyes than elsewhere. Real blinks reach 1.4 to 4,
# and frontal slow waves about 1.
_MIN_FRONTAL_RATIO = 1.3
# A blink is a pulse that rises from the baseline, where a wave follows on a swing the
# other way. Nine in ten are under 0.2 s wide at half their height.
_MAX_WIDTH, _MAX_SWING_BEFORE, _REACH = 6, 0.45, 12
# Eyes leave the differences at the back of the head nearly as they are. Around a blink
# their power is within twice the usual one, plus this share of the frontal power. Real
# blinks stay under 0.02 with any reference; discharges and bursts reach 0.04 to 0.3.
_MAX_BACK_RISE, _MAX_BACK_SHARE = 2.0, 0.03
_USUAL_QUANTILE = 0.2  # discharges can fill most of the time
# Of a lead's clear peaks. Real blinks among tails and glances reach 0.25, and the first
# waves of bursts of frontal delta less.
_MIN_PULSE_SHARE = 0.15
_MIN_LIKENESS = 0.9  # the cosine between two maps of blinks
_MIN_BALANCE = 0.3  # a glance's smaller side over its larger one
# The squared heights must add up to this, as those of two plain blinks do. Cleaned real
# recordings mostly stay under it. Where no map vouches for them, more are needed.
_MIN_EVIDENCE, _MIN_EVENTS, _MIN_EVENTS_WITHOUT_MAP = 120.0, 2, 6
_N_ROUNDS = 3
_SHARPENING_RIDGE = 0.01  # of each variance
# A component has this many times more power during the events than between them.
_MIN_EIGENVALUE = 4.0
# It fades in between these sizes, in standard deviations of the EEG where it is
# largest. Subtracting smaller ones gains nothing, and the maps of weak rhythms then
# repeat worse.
_SIZE = (0.5, 0.9)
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
    """The maps of blinks and glances, and the EEG from which they must be told."""

    ch_names: list[str]  # of the cap, and then of any EOG
    patterns: np.ndarray  # (n_components, n_channels): RMS in events
    covariance: np.ndarray  # between events
    leading: list[int]  # the main component of the blinks, and of the glances
    tail: int  # the slow values for which an event lasts after its peak has ended

    _CHANNEL_AXES = {"ch_names": 0, "patterns": 1, "covariance": (0, 1)}

    @property
    def filters(self) -> np.ndarray:
        """From the channels to the components: (n_components, n_channels)."""
        return _solve(self.covariance + self.patterns.T @ self.patterns, self.patterns)

    @property
    def sizes(self) -> np.ndarray:
        """The largest value of each leading map, in standard deviations of the EEG."""
        deviations = np.sqrt(np.diag(self.covariance))
        return abs(self.patterns[self.leading] / deviations).max(1)

    def events(self, traces: SlowTraces, min_size: float = 0) -> np.ndarray:
        """Mark the values at which the eyes move: (n_values,).

        ``min_size`` is in standard deviations of the channel that is most affected.
        """
        patterns = self.patterns[self.leading]
        filters = _solve(self.covariance, patterns)
        gains = (filters * patterns).sum(1)  # also the variance of the outputs
        scales = np.maximum(gains**0.5, gains * min_size / self.sizes / _EVENT_PEAK)
        courses = traces.mixed(filters / scales[:, None])
        # Long tails can inflate the covariance, but hardly the spread around a median.
        pulses = courses.without_median()
        spreads = np.array([*map(_deviation, pulses, courses.clean)])
        floors = np.minimum(gains * min_size / self.sizes / _EVENT_PEAK / scales, 1)
        limits = _EVENT_PEAK * np.maximum(np.minimum(spreads, 1), floors)
        are_pulses = (abs(pulses) > limits[:, None]).any(0)
        quiet = ~are_pulses
        for _ in range(2):  # the baseline is drawn through what is quiet
            between = ~with_margin(~quiet, traces.spans, self.tail)
            heights = abs(courses.without_mean(between)).max(0)
            peaks, edges = are_pulses | (heights > _EVENT_PEAK), heights > _EVENT_EDGE
            quiet = ~propagate(peaks, edges, traces.spans)
        return ~quiet


def learn_eyes(traces: SlowTraces, channels: EyeChannels) -> Eyes | None:
    """Return the maps of a recording's blinks and glances; None if it has neither."""
    seeds = blink_seeds(traces, channels)
    blinks, during_blinks = _refine(
        traces, channels, seeds, np.zeros_like(seeds), _MAX_BLINK_COMPONENTS
    )
    seeds = _glance_seeds(traces, channels) & ~during_blinks
    glances, _ = _refine(traces, channels, seeds, during_blinks, _MAX_GLANCE_COMPONENTS)
    if blinks is None or glances is None:
        return blinks or glances
    patterns = np.vstack([blinks.patterns, glances.patterns])
    leading = [0, len(blinks.patterns)]
    return Eyes(channels.ch_names, patterns, glances.covariance, leading, blinks.tail)


def blink_map(traces: SlowTraces, seeds: np.ndarray, n_scalp: int) -> np.ndarray:
    """Return the cap's map of the mean blink at some peaks, as an RMS over all time."""
    places = np.flatnonzero(seeds)
    if not len(places):
        return np.zeros(n_scalp)
    blink = traces.around(places, _MAX_WIDTH)[:n_scalp].mean(1, float)
    blink = smooth(blink, np.zeros(blink.shape[1], int))  # which removes alpha
    maps, sizes, _ = np.linalg.svd(blink, full_matrices=False)
    n_clean = np.median(traces.clean.sum(1))
    return maps[:, 0] * sizes[0] * np.sqrt(len(places) / n_clean)


def with_margin(
    events: np.ndarray, spans: np.ndarray, after: int = _ONSET
) -> np.ndarray:
    """Extend events over their slow start, and over so many values of their tail."""
    return extend(events, spans, _ONSET, after)


def _refine(
    traces: SlowTraces,
    channels: EyeChannels,
    seeds: np.ndarray,
    ignored: np.ndarray,
    most: int,
) -> tuple[Eyes | None, np.ndarray]:
    """Learn a filter from some events, find the events with it, and learn it again."""
    nothing = None, np.zeros_like(seeds)
    if seeds.sum() < _MIN_EVENTS:
        return nothing
    usable = traces.clean.all(0) & ~ignored
    tail = _tail_length(traces, np.flatnonzero(seeds), _eog_gains(traces, channels))
    # A blink that counts as quiet would teach the filter to block the others.
    sure = extend(seeds, traces.spans, _MAX_WIDTH // 2, _MAX_WIDTH // 2) & usable
    during = sure
    for _ in range(_N_ROUNDS):
        between = usable & ~with_margin(during, traces.spans, tail)
        if not during.any() or between.sum() < 2 * _MAX_TAIL:
            return nothing
        eyes = _wiener_filter(traces, during, between, channels.ch_names, most)
        if eyes is None:
            return nothing
        eyes = replace(eyes, tail=tail)
        during = sure | (eyes.events(traces) & usable)
    assert eyes is not None
    return eyes, with_margin(during, traces.spans, tail)


def _tail_length(traces: SlowTraces, places: np.ndarray, gains: np.ndarray) -> int:
    """Return how long the typical event stays on the other side of its baseline."""
    event = np.median(traces.around(places, _MAX_TAIL + _MAX_WIDTH), axis=1) * gains
    peak = event.shape[1] // 2
    event -= event[:, [peak - _MAX_WIDTH]]
    course = event[:, peak] @ event[:, peak:].astype(float)
    is_tail = course < -_TAIL_HEIGHT * course[0]
    length = np.flatnonzero(is_tail).max(initial=0) - _MAX_WIDTH // 2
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
    kept = np.flatnonzero(ratios > max(_MIN_EIGENVALUE, by_chance))
    if not len(kept):
        return None
    patterns = quiet @ vectors[:, kept] * np.sqrt(ratios[kept] - 1)
    # The same filter, turned so that its first maps hold most of the events.
    maps, sizes, _ = np.linalg.svd(patterns, full_matrices=False)
    patterns = (maps * sizes).T[:most]
    shares = np.interp(abs(patterns).max(1), _SIZE, [0, 1])
    shares[0] = 1
    patterns = (shares[:, None] * patterns * scales)[shares > 0]
    return Eyes(names, patterns, quiet * units, [0], _ONSET)


def _solve(covariance: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Return ``patterns @ inv(covariance)``, for channels of any units."""
    scales = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(scales, scales)
    return np.linalg.solve(correlation, (patterns / scales).T).T / scales


def blink_seeds(
    traces: SlowTraces, channels: EyeChannels, thorough: bool = True
) -> np.ndarray:
    """Mark the peaks of the clearest blinks, in the lead that shows most of them.

    Without ``thorough`` it is quick, and finds only those that are plain to see.
    """
    best, most = np.empty(0, int), _MIN_EVIDENCE
    n_needed = _MIN_EVENTS if len(channels.near) else _MIN_EVENTS_WITHOUT_MAP
    gains = _eog_gains(traces, channels)
    for weights, signs in _blink_leads(traces, channels, thorough):
        lead = traces.mixed(weights[None])
        course = _standardised(lead.without_median()[0], lead)
        places = _peak_places(course, traces.spans)
        maps = traces.around(places, 0)[..., 0] * gains
        are_frontal = _are_frontal(maps, channels)
        are_pulses = _are_pulses(course[traces.neighbours(places, _REACH)])
        for sign in signs:
            are_upright = are_frontal & (sign * course[places] > 0)
            are_sure = are_upright & are_pulses
            if are_sure.sum() < max(n_needed, _MIN_PULSE_SHARE * len(places)):
                continue
            if (power := np.sum(course[places[are_sure]] ** 2)) > most:
                # Those of another shape, such as double ones, have the same map.
                units = maps / (np.linalg.norm(maps.astype(float), axis=0) + 1e-300)
                typical = units[:, are_sure].mean(1)
                are_alike = typical @ units > _MIN_LIKENESS * np.linalg.norm(typical)
                best, most = places[are_sure | (are_upright & are_alike)], power
    if len(best) and _reach_the_back(traces, channels, best, gains):
        best = best[:0]
    return np.isin(np.arange(traces.n_values), best)


def _reach_the_back(
    traces: SlowTraces, channels: EyeChannels, places: np.ndarray, gains: np.ndarray
) -> bool:
    """Tell whether the typical event is larger at the back than eyes can make it."""
    if len(channels.back) < 2 or not len(channels.near):
        return False
    back = traces.courses[channels.back]
    common, width = back.mean(0), 2 * _MAX_WIDTH + 1
    back -= common
    back_power = np.einsum("cv,cv->v", back, back, dtype=float) / len(back)
    back_power = moving_mean(back_power, traces.spans, width)
    front_power = np.zeros(traces.n_values)
    for row in channels.near:
        course = gains[row] * traces.courses[row] - common * (row < channels.n_scalp)
        power = moving_mean(course**2, traces.spans, width)
        front_power = np.maximum(front_power, power)
    is_clean = traces.clean[channels.back].any(0)
    usual = np.quantile(back_power[is_clean], _USUAL_QUANTILE)
    possible = _MAX_BACK_RISE * usual + _MAX_BACK_SHARE * front_power[places]
    return bool(np.mean(back_power[places] > possible) > 0.5)


def _eog_gains(traces: SlowTraces, channels: EyeChannels) -> np.ndarray:
    """Return factors that give each EOG the cap's background: (n_rows, 1)."""
    gains = np.ones((len(channels.picks), 1))
    if len(channels.eog):
        steps = np.diff(traces.values)
        usable = traces.clean[:, 1:] & (np.diff(traces.spans) == 0)
        levels = np.array([*map(_deviation, steps, usable)])
        gains[channels.eog, 0] = (
            np.median(levels[: channels.n_scalp]) / levels[channels.eog]
        )
    return gains


def _blink_leads(
    traces: SlowTraces, channels: EyeChannels, thorough: bool
) -> list[tuple[np.ndarray, list[int]]]:
    """Return the weights of each lead, and the signs that a blink may have in it."""
    single = np.eye(len(channels.picks))
    leads = list(single[channels.eog])
    if len(channels.forehead):
        # Bipolar channels and a Laplacian need no reference.
        leads.append(single[channels.forehead].mean(0))
    if len(channels.forehead) and len(channels.far):
        leads.append(leads[-1] - single[channels.far].mean(0))
    either_way = [(lead, [1, -1]) for lead in leads]
    if len(channels.forehead) and thorough:
        either_way.append((_sharpened(traces, leads[-1]), [1]))
    if channels.is_placed:
        return either_way
    # With no map to go by, spikes and vertex waves differ by being downward.
    scalp = single[: channels.n_scalp]
    common = scalp.mean(0) if len(scalp) > 1 else 0
    return [*either_way, (scalp[traces.most_skewed(len(scalp))] - common, [1])]


def _sharpened(traces: SlowTraces, weights: np.ndarray) -> np.ndarray:
    """Turn a lead towards the nearest one whose upward pulses stand out most.

    These are FastICA's steps for skewness. They show blinks that are too small or too
    frequent to stand out in any channel.
    """
    pulses = traces.pulses()
    covariance = covariance_at(pulses, np.asarray(traces.clean.all(0))) + 1e-300
    covariance += _SHARPENING_RIDGE * np.diag(np.diag(covariance))
    for _ in range(_N_ROUNDS):
        course = (weights / np.sqrt(weights @ covariance @ weights)).astype(
            np.float32
        ) @ pulses
        # Capped, so that one large artifact cannot draw the lead to itself.
        pattern = pulses @ course.clip(0, _EVENT_PEAK) ** 2
        if not pattern.any():
            break
        weights = _solve(covariance, pattern[None].astype(float))[0]
    return weights / abs(weights).max()


def _glance_seeds(traces: SlowTraces, channels: EyeChannels) -> np.ndarray:
    """Mark the peaks at which the two sides swing in opposite directions."""
    seeds, single = np.zeros(traces.n_values, bool), np.eye(len(channels.picks))
    gains = _eog_gains(traces, channels)
    single *= gains
    for left, right in channels.sides:
        lead = traces.mixed((single[left] - single[right])[None])
        course = _standardised(lead.courses[0], lead)
        places = _peak_places(course, traces.spans)
        maps = traces.around(places, 0, np.mean)[..., 0] * gains
        are_glances = _are_lateral(maps, channels)
        is_sure = np.sum(course[places[are_glances]] ** 2) > _MIN_EVIDENCE
        if is_sure and are_glances.sum() > len(places) / 2:
            glances = places[are_glances]
            seeds[glances] |= not _reach_the_back(traces, channels, glances, gains)
    return seeds


def _standardised(course: np.ndarray, lead: SlowTraces) -> np.ndarray:
    """Smooth alpha away, and divide by the standard deviation between events."""
    smoothed = smooth(course.astype(float), lead.spans)
    return smoothed / _deviation(smoothed, lead.clean[0])


def _deviation(course: np.ndarray, clean: np.ndarray) -> float:
    """Return a standard deviation that events in half of the time hardly raise."""
    # 0.524 is that quantile of the absolute value of a standard normal variable.
    deviation = np.quantile(abs(course[clean]), 0.4) / 0.524 if clean.any() else 0
    return float(deviation or np.inf)


def _peak_places(course: np.ndarray, spans: np.ndarray) -> np.ndarray:
    sizes = abs(course)
    is_peak = sizes == moving_maximum(sizes, spans, _MAX_WIDTH + 1)
    return np.flatnonzero(is_peak & (sizes > _MIN_PEAK))


def _are_pulses(windows: np.ndarray) -> np.ndarray:
    """Mark the peaks that have the shape of a blink, given the values around each."""
    shapes = windows / windows[:, [_REACH]]
    is_low = np.pad(shapes < 0.5, ((0, 0), (1, 1)), constant_values=True)
    rises = is_low[:, _REACH + 1 :: -1].argmax(1)
    falls = is_low[:, _REACH + 1 :].argmax(1)
    from_baseline = shapes[:, :_REACH].min(1) > -_MAX_SWING_BEFORE
    return from_baseline & (rises + falls - 1 <= _MAX_WIDTH)


def _are_frontal(maps: np.ndarray, channels: EyeChannels) -> np.ndarray:
    """Mark the columns that are clearly largest near the eyes, where that is known."""
    if not len(channels.far):
        return np.ones(maps.shape[1], bool)
    sizes = abs(_without_reference(maps, channels))
    nearest = sizes[channels.near].max(0, initial=0)
    # A few of many channels may be noisy.
    elsewhere = np.sort(sizes[channels.far], axis=0)[-1 - len(channels.far) // 12]
    return nearest > _MIN_FRONTAL_RATIO * elsewhere


def _are_lateral(maps: np.ndarray, channels: EyeChannels) -> np.ndarray:
    """Mark the columns that are largest beside the eyes, with opposite signs."""
    maps = _without_reference(maps, channels)
    elsewhere = abs(maps[channels.far]).max(0, initial=0)
    are_lateral = np.zeros(maps.shape[1], bool)
    for pair in channels.sides:
        left, right = maps[list(pair)]
        is_balanced = -left * right > _MIN_BALANCE * np.maximum(left**2, right**2)
        are_lateral |= is_balanced & (
            abs(left - right) > _MIN_FRONTAL_RATIO * elsewhere
        )
    return are_lateral


def _without_reference(maps: np.ndarray, channels: EyeChannels) -> np.ndarray:
    """Refer the cap's channels to the median of those that are far from the eyes."""
    referred = maps.copy()
    if len(channels.far) > 2:
        referred[: channels.n_scalp] -= np.median(maps[channels.far], axis=0)
    return referred
