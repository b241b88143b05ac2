"""Finding events, and the periodograms after each kind and of its baseline."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.logging import logger, warn
from .._utils.validation import check_number
from .._utils.wording import counted
from .measurement import Measurement
from .onsets import EventColumns, Onsets, find_onsets
from .opening import lay_out
from .options import MeasureOptions
from .pipeline import measure, shared_correction
from .recording.source import Recording, Source
from .windows import (
    cause_and_remedy,
    of_blocks,
    warn_of_losses,
    without_cells,
    without_spoiled_cells,
)

Interval = tuple[float, float]  # seconds from the event
# In seconds. A shorter annotation is a stimulus, and windows are meant to outlast it.
_MIN_PERIOD = 1.0


@dataclass(frozen=True)
class Events:
    """Which events to use, and what time around them."""

    names: list[Any]
    active: Interval  # which ends at infinity if each annotation is used to its end
    baseline: Interval | None
    stim_channel: str | list[str] | None = None

    @classmethod
    def checked(cls, events: Any, tmin: Any, tmax: Any, baseline: Any) -> "Events":
        """Gather the user's arguments."""
        names = [events] if isinstance(events, str | int) else list(events)
        if isinstance(events, dict) or np.ndim(names) != 1 or not names:
            raise TypeError(
                "events must be a list of event names, such as ['T1', 'T2']."
            )
        if tmax is None and baseline is None:
            start = check_number("tmin", tmin or 0, 0, note=" s, without tmax")
            return cls(list(dict.fromkeys(names)), (start, np.inf), None)
        if tmin is None or tmax is None:
            raise ValueError(
                "With events, give tmin and tmax in seconds from the event. Without a "
                "baseline, you may leave both out to use each annotation whole."
            )
        active = _interval("tmin and tmax", (tmin, tmax))
        if baseline is not None:
            baseline = _interval("baseline", baseline)
            if baseline[0] < active[1] and active[0] < baseline[1]:
                warn("The baseline overlaps tmin to tmax, which shrinks any effect.")
        return cls(list(dict.fromkeys(names)), active, baseline)

    @property
    def intervals(self) -> list[Interval]:
        """The active time, and then any baseline."""
        return [self.active] + ([self.baseline] if self.baseline else [])


def _interval(name: str, edges: Any) -> Interval:
    if np.shape(edges) != (2,) or None in tuple(edges) or not edges[0] < edges[1]:
        raise ValueError(
            f"{name} must be a start and a later end, in seconds from the event; got "
            f"{edges!r}."
        )
    start, end = (check_number(name, edge, -1e6, 1e6) for edge in edges)
    return start, end


def measure_events(
    inst: Recording, events: Events, options: MeasureOptions, columns: EventColumns
) -> dict[Any, list[Measurement] | str]:
    """Return each event's active time and any baseline, or the reason for no data."""
    source = lay_out(inst, options)
    onsets, place = find_onsets(source, events.names, columns, events.stim_channel)
    outcomes = _measure_onsets(source, events, onsets, options)
    for sides in outcomes.values():
        if not isinstance(sides, str):
            settings = replace(sides[0].settings, events_from=place)
            sides[0] = replace(sides[0], settings=settings)
    return outcomes


def _measure_onsets(
    source: Source, events: Events, onsets: list[Onsets], options: MeasureOptions
) -> dict[Any, list[Measurement] | str]:
    if np.isinf(events.active[1]):
        if source.is_epochs:  # which may start after their event
            start = max(events.active[0], float(source.inst.times[0]))
            events = replace(events, active=(start, np.inf))
        return _measure_periods(source, events, onsets, options)
    offsets, parts, length = _window_offsets(events, source)
    trials = []
    for name, of_event in zip(events.names, onsets):
        _warn_of_overrun(name, of_event.lengths / source.sfreq, events.active[1])
        trials.append(_whole_trials(source, name, of_event.samples, offsets, length))
    starts = np.concatenate(trials)[:, None] + offsets
    if not len(starts):
        raise ValueError(
            "No trial lies clear of BAD annotations and the ends of the data. Check "
            "tmin, tmax and baseline."
        )
    correction = shared_correction([source.inst], options)
    windows = source.windows(starts.ravel(), length)
    measurement = without_spoiled_cells(
        measure(windows, options, correction, by_span=True), windows
    )
    measurement = _without_incomplete_trials(measurement, len(offsets))
    warn_of_losses(measurement)

    kinds = np.repeat(
        range(len(trials)),
        [len(offsets) * len(event_trials) for event_trials in trials],
    )
    usable, parts = measurement._blocks.weights.any(1), np.tile(parts, len(starts))
    outcomes: dict[Any, list[Measurement] | str] = {}
    for kind, name in enumerate(events.names):
        of_event = usable & (kinds == kind)
        if of_event.any():
            sides = [
                of_blocks(measurement, of_event & (parts == p))
                for p in range(parts.max() + 1)
            ]
            outcomes[name] = _labelled(
                sides, name, events, of_event.sum() // len(offsets)
            )
        elif len(trials[kind]):
            outcomes[name] = f"No trial is clean. {cause_and_remedy(measurement)}"
        else:
            outcomes[name] = "The recording has no whole trial of this event."
    return outcomes


def _measure_periods(
    source: Source, events: Events, onsets: list[Onsets], options: MeasureOptions
) -> dict[Any, list[Measurement] | str]:
    """Measure each event over the whole of its annotations, which may overlap."""
    delay = round(events.active[0] * source.sfreq)
    periods = [
        np.column_stack([onset.samples + delay, onset.samples + onset.lengths])
        for onset in onsets
    ]
    for name, spans in zip(events.names, periods):
        if len(spans) and np.diff(spans).max() < _MIN_PERIOD * source.sfreq:
            raise ValueError(
                f"No event {name} lasts {_MIN_PERIOD:g} s or more. Give tmin and tmax "
                "in seconds from the event."
            )
    edges = np.unique(np.vstack([source.spans, *periods]))
    pieces = np.column_stack([edges[:-1], edges[1:]])
    # For each event, which of its periods holds which piece.
    holds = [
        (spans[:, :1] <= pieces[:, 0]) & (pieces[:, 1] <= spans[:, 1:])
        for spans in periods
    ]
    used = source.holds(pieces[:, 0], np.diff(pieces)[:, 0]) & np.vstack(holds).any(0)
    if not used.any():
        raise ValueError("No event lies clear of BAD annotations, and within the data.")
    correction = shared_correction([source.inst], options)
    unused = int(np.diff(source.spans).sum() - np.diff(pieces[used]).sum())
    measurement = measure(
        replace(source, spans=pieces[used], n_unused=unused),
        options,
        correction,
        by_span=True,
    )
    outcomes: dict[Any, list[Measurement] | str] = {}
    for name, in_period in zip(events.names, holds):
        in_period = in_period[:, used] & measurement._blocks.weights.any(1)
        outcomes[name] = "The recording has no clean stretch of this event."
        if in_period.any():
            side = of_blocks(measurement, in_period.sum(0) > 0)
            outcomes[name] = _labelled([side], name, events, in_period.any(1).sum())
    return outcomes


def _warn_of_overrun(name: Any, durations: np.ndarray, tmax: float) -> None:
    # Durations are often rounded, to a tenth of a second or so.
    short = durations[(durations >= _MIN_PERIOD) & (durations < 0.97 * tmax)]
    if len(short):
        warn(
            f"tmax={tmax:g} runs past the end of {len(short)} of {len(durations)} "
            f"events {name}, which last from {short.min():.3g} s, into what follows. "
            "Lower tmax, or leave it out to use each event's own duration."
        )


def _window_offsets(
    events: Events, source: Source
) -> tuple[np.ndarray, np.ndarray, int]:
    """Cover the intervals with windows of one length, and so of one resolution."""
    edges = np.round(np.array(events.intervals) * source.sfreq).astype(int)
    length = max(int(np.diff(edges).min()), 1)
    if source.is_epochs:
        first, last = source.inst.times[[0, -1]] * source.sfreq
        if edges.min() < first - 0.5 or edges.max() > last + 1.5:
            raise ValueError(
                "tmin, tmax and baseline must lie within the epochs, from "
                "{:g} to {:g} s.".format(*source.inst.times[[0, -1]])
            )
    offsets = [
        np.linspace(start, stop - length, max(-(-(stop - start - 1) // length), 1))
        for start, stop in edges
    ]
    parts = np.repeat(range(len(offsets)), [len(starts) for starts in offsets])
    return np.concatenate(offsets).round().astype(int), parts, length


def _whole_trials(
    source: Source, name: Any, samples: np.ndarray, offsets: np.ndarray, length: int
) -> np.ndarray:
    whole = source.holds(samples[:, None] + offsets, length).min(1)
    if not whole.all():
        logger.info(
            f"    Left out (annotated bad, or beyond the data): {np.sum(~whole)} of "
            f"{counted(len(whole), 'trial')} of {name}"
        )
    return samples[whole]


def _without_incomplete_trials(measurement: Measurement, n_windows: int) -> Measurement:
    """Use a channel's trial only if its baseline and active time are both clean."""
    weights = measurement._blocks.weights
    whole = (weights.reshape(-1, n_windows, weights.shape[1]) > 0).all(1)
    broken = ~whole.repeat(n_windows, axis=0)
    return without_cells(measurement, broken, "rest of a spoiled trial")


def _labelled(
    sides: list[Measurement], name: Any, events: Events, n_trials: int
) -> list[Measurement]:
    """Record the times, and weight both sides equally, so that they shrink equally."""
    least = min(len(side._blocks) for side in sides)
    labelled: list[Measurement] = []
    for side, (tmin, tmax) in zip(sides, events.intervals):
        weights = side._blocks.weights * least / len(side._blocks)
        settings = replace(
            side.settings,
            options=replace(
                side.settings.options, tmin=tmin, tmax=None if np.isinf(tmax) else tmax
            ),
            event=str(name),
            baseline=events.baseline,
            n_trials=int(n_trials),
        )
        blocks = replace(side._blocks, weights=weights).coarsened()
        # The baseline has the same sources, which need not be kept twice.
        sources = None if labelled else side._separation
        labelled.append(
            replace(side, _blocks=blocks, settings=settings, _separation=sources)
        )
    return labelled
