"""The clearest blinks and saccades, detected by their shape and topography.

They are the seeds from which a spatial filter is learned. Each criterion is graded from
0 to 1, and the lowest grade is the confidence that the whole set is ocular. In the
code, a horizontal saccade is called a glance.
"""

from typing import NamedTuple

import numpy as np

from ..._sensors.eye_channels import EyeChannels
from .fading import fade
from .spans import moving_maximum, moving_mean, smooth
from .traces import SlowTraces, covariance_at, deviation, solve_scaled

# The constants were judged on real blinks under eight caps and references, on cleaned
# recordings of dementia, and on simulated slow waves and seizures. Lengths of time are
# in values of the slow traces, of which there are 24 a second.

# A clear event is this many standard deviations high. Real blinks reach 6 to 18.
_MIN_PEAK = 4.0
# Nine in ten blinks are at most this wide at half their height.
MAX_WIDTH = 6
_REACH = 12  # the values on either side of a peak that show its shape
# Ocular artifacts hardly change the differences between posterior channels. Around a
# blink, their power is within twice the usual one, plus this fraction of the frontal
# power. Real blinks stay under 0.02 with any reference, whereas discharges and bursts
# reach 0.04 to 0.3.
_MAX_BACK_RISE, _MAX_BACK_SHARE = 2.0, 0.03
_USUAL_QUANTILE = 0.2  # discharges can fill most of the time
_MIN_LIKENESS = 0.9  # the cosine between two maps of blinks
# A glance's smaller side over its larger one, and their difference over the far ones.
_MIN_BALANCE, _MIN_LATERAL_RATIO = 0.3, 1.3
MIN_EVENTS, _MIN_EVENTS_WITHOUT_MAP = 2, 6
_N_SHARPENING_STEPS, _SHARPENING_RIDGE = 3, 0.01  # the ridge is of each variance
LIKELY = 0.5  # the confidence from which events count where a yes or no is needed

# Each pair is where a criterion starts to count, and where it counts in full.
# The amplitude near the eyes over that elsewhere. Real blinks reach 1.4 to 4, and
# frontal slow waves about 1.
_FRONTAL_RATIO = (1.15, 1.45)
# The width at half height, where simulated K-complexes have 7 to 10.
_WIDTH = (7.5, 5.5)
# A blink rises from the baseline, whereas a wave follows on a swing the other way.
_SWING_BEFORE = (0.55, 0.35)
# The typical event's posterior power, over the most that an ocular artifact can cause.
_BACK_POWER = (1.2, 0.8)
# The share of a lead's clear peaks that are blinks. Real blinks among tails and glances
# reach 0.25, and the first waves of bursts of frontal delta less.
_PULSE_SHARE = (0.17, 0.27)
_GLANCE_SHARE = (0.35, 0.65)  # likewise, for the difference between the two sides
# The sum of the squared heights. Two plain blinks reach the upper end, and cleaned real
# recordings mostly stay under the middle.
_EVIDENCE = (80.0, 160.0)
# The same without the largest event, which alone could be any artifact.
_EVIDENCE_OF_THE_REST = (16.0, 64.0)


class Seeds(NamedTuple):
    """The peaks of some clear events."""

    places: np.ndarray  # indices into the slow traces
    confidence: float  # from 0 to 1, that the events are ocular


_NO_SEEDS = Seeds(np.empty(0, int), 0.0)


def blink_map(
    traces: SlowTraces, channels: EyeChannels, thorough: bool = True
) -> np.ndarray:
    """Return the cap's map of the mean blink, as an RMS over all time."""
    places, confidence = blink_seeds(traces, channels, thorough)
    if confidence < LIKELY:
        return np.zeros(channels.n_scalp)
    blink = traces.around(places, MAX_WIDTH)[: channels.n_scalp].mean(1, float)
    blink = smooth(blink, np.zeros(blink.shape[1], int))  # which removes alpha
    maps, sizes, _ = np.linalg.svd(blink, full_matrices=False)
    n_clean = np.median(traces.clean.sum(1))
    return maps[:, 0] * sizes[0] * np.sqrt(len(places) / n_clean)


def blink_seeds(
    traces: SlowTraces, channels: EyeChannels, thorough: bool = True
) -> Seeds:
    """Return the clearest blinks, from the lead that shows them best.

    Without ``thorough`` it is faster, and finds only obvious blinks.
    """
    best, best_score = _NO_SEEDS, 0.0
    n_needed = MIN_EVENTS if len(channels.near) else _MIN_EVENTS_WITHOUT_MAP
    gains = eog_gains(traces, channels)
    for mixture, signs in _blink_leads(traces, channels, thorough):
        lead = traces.mixed(mixture[None])
        course = _standardised(lead.without_median()[0], lead)
        places = _peak_places(course, traces.spans)
        maps = traces.around(places, 0)[..., 0] * gains
        frontality = _frontality(maps, channels)
        likeness = np.minimum(frontality, _pulse_likeness(course, places, traces))
        for sign in signs:
            is_upright = sign * course[places] > 0
            weights = likeness * is_upright
            if np.count_nonzero(weights) < n_needed:
                continue
            power = weights * course[places] ** 2
            confidence = min(_evidence(power), fade(weights.mean(), _PULSE_SHARE))
            are_upright = is_upright & (frontality >= LIKELY)
            are_sure = weights >= min(LIKELY, np.sort(weights)[-n_needed])
            if (score := confidence * power.sum()) > best_score:
                # Those of another shape, such as double ones, have the same map.
                units = maps / (np.linalg.norm(maps.astype(float), axis=0) + 1e-300)
                typical = units[:, are_sure].mean(1)
                are_alike = typical @ units > _MIN_LIKENESS * np.linalg.norm(typical)
                best = Seeds(places[are_sure | (are_upright & are_alike)], confidence)
                best_score = score
    return _judged_at_the_back(best, traces, channels, gains)


def glance_seeds(traces: SlowTraces, channels: EyeChannels) -> Seeds:
    """Return the peaks at which the two sides swing in opposite directions."""
    gains = eog_gains(traces, channels)
    single = np.eye(len(channels.picks)) * gains
    found = []
    for left, right in channels.sides:
        lead = traces.mixed((single[left] - single[right])[None])
        course = _standardised(lead.courses[0], lead)
        places = _peak_places(course, traces.spans)
        maps = traces.around(places, 0, np.mean)[..., 0] * gains
        are_glances = _are_lateral(maps, channels)
        if not are_glances.any():
            continue
        power = course[places[are_glances]] ** 2
        confidence = min(_evidence(power), fade(are_glances.mean(), _GLANCE_SHARE))
        seeds = Seeds(places[are_glances], confidence)
        found.append(_judged_at_the_back(seeds, traces, channels, gains))
    confidence = max((seeds.confidence for seeds in found), default=0)
    if not confidence:
        return _NO_SEEDS
    surest = [seeds.places for seeds in found if seeds.confidence == confidence]
    return Seeds(np.unique(np.concatenate(surest)), confidence)


def _evidence(squares: np.ndarray) -> float:
    """Tell from 0 to 1 whether peaks of these squared heights are more than chance."""
    rest = squares.sum() - squares.max()
    return min(fade(squares.sum(), _EVIDENCE), fade(rest, _EVIDENCE_OF_THE_REST))


def _judged_at_the_back(
    seeds: Seeds, traces: SlowTraces, channels: EyeChannels, gains: np.ndarray
) -> Seeds:
    """Lower the confidence in events that are too large at the back to be ocular."""
    if not seeds.confidence or len(channels.back) < 2 or not len(channels.near):
        return seeds
    back = traces.courses[channels.back]
    common, width = back.mean(0), 2 * MAX_WIDTH + 1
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
    possible = _MAX_BACK_RISE * usual + _MAX_BACK_SHARE * front_power[seeds.places]
    typical = np.median(back_power[seeds.places] / (possible + 1e-300))
    return Seeds(seeds.places, min(seeds.confidence, fade(typical, _BACK_POWER)))


def eog_gains(traces: SlowTraces, channels: EyeChannels) -> np.ndarray:
    """Return factors that scale each EOG to the ongoing EEG: (n_rows, 1)."""
    gains = np.ones((len(channels.picks), 1))
    if len(channels.eog):
        steps = np.diff(traces.values)
        usable = traces.clean[:, 1:] & (np.diff(traces.spans) == 0)
        levels = np.array([*map(deviation, steps, usable)])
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
    covariance = covariance_at(pulses, np.asarray(traces.clean.all(0)))
    if not covariance.diagonal().all():  # as when all channels are never clean together
        return weights
    covariance += _SHARPENING_RIDGE * np.diag(np.diag(covariance))
    for _ in range(_N_SHARPENING_STEPS):
        scaled = weights / np.sqrt(weights @ covariance @ weights)
        course = scaled.astype(np.float32) @ pulses
        # Capped, so that one large artifact cannot draw the lead to itself.
        pattern = pulses @ course.clip(0, _MIN_PEAK) ** 2
        if not pattern.any():
            break
        weights = solve_scaled(covariance, pattern[None].astype(float))[0]
    return weights / abs(weights).max()


def _standardised(course: np.ndarray, lead: SlowTraces) -> np.ndarray:
    """Smooth alpha away, and divide by the standard deviation between events."""
    smoothed = smooth(course.astype(float), lead.spans)
    return smoothed / deviation(smoothed, lead.clean[0])


def _peak_places(course: np.ndarray, spans: np.ndarray) -> np.ndarray:
    sizes = abs(course)
    is_peak = sizes == moving_maximum(sizes, spans, MAX_WIDTH + 1)
    return np.flatnonzero(is_peak & (sizes > _MIN_PEAK))


def _pulse_likeness(
    course: np.ndarray, places: np.ndarray, traces: SlowTraces
) -> np.ndarray:
    """Tell from 0 to 1 whether each peak has the shape of a blink."""
    shapes = course[traces.neighbours(places, _REACH)] / course[places, None]
    # Values near half of the height count in part, so the width is not a whole number.
    is_high = fade(shapes, (0.35, 0.65))
    before = np.minimum.accumulate(is_high[:, _REACH::-1], axis=1)
    after = np.minimum.accumulate(is_high[:, _REACH:], axis=1)
    widths = before.sum(1) + after.sum(1) - 1
    swings = -shapes[:, :_REACH].min(1)
    return np.minimum(fade(widths, _WIDTH), fade(swings, _SWING_BEFORE))


def _frontality(maps: np.ndarray, channels: EyeChannels) -> np.ndarray:
    """Tell from 0 to 1 whether each column is largest near the eyes; 1 if unknown."""
    if not len(channels.far):
        return np.ones(maps.shape[1])
    sizes = abs(_without_reference(maps, channels)).astype(float)
    nearest = sizes[channels.near].max(0, initial=0)
    # A few of many channels may be noisy.
    elsewhere = np.sort(sizes[channels.far], axis=0)[-1 - len(channels.far) // 12]
    return fade(nearest / np.maximum(elsewhere, 1e-100), _FRONTAL_RATIO)


def _are_lateral(maps: np.ndarray, channels: EyeChannels) -> np.ndarray:
    """Mark the columns that are largest beside the eyes, with opposite signs."""
    maps = _without_reference(maps, channels)
    elsewhere = abs(maps[channels.far]).max(0, initial=0)
    are_lateral = np.zeros(maps.shape[1], bool)
    for pair in channels.sides:
        left, right = maps[list(pair)]
        is_balanced = -left * right > _MIN_BALANCE * np.maximum(left**2, right**2)
        are_lateral |= is_balanced & (
            abs(left - right) > _MIN_LATERAL_RATIO * elsewhere
        )
    return are_lateral


def _without_reference(maps: np.ndarray, channels: EyeChannels) -> np.ndarray:
    """Refer the cap's channels to the median of those that are far from the eyes."""
    referred = maps.copy()
    if len(channels.far) > 2:
        referred[: channels.n_scalp] -= np.median(maps[channels.far], axis=0)
    return referred
