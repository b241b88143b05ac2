"""Finding events, and the periodograms after each kind and of its baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from .._utils.logging import logger, quietly, warn
from .._utils.validation import check_number
from .._utils.wording import counted, list_names
from .measurement import Measurement
from .options import MeasureOptions
from .recording.pauses import annotations_with_pauses
from .recording.source import Recording, Source
from .steps import measure, open_recording, shared_correction
from .windows import cause_and_remedy, of_blocks, warn_of_losses, without_spoiled_cells

Interval = tuple[float, float]  # seconds from the event


@dataclass(frozen=True)
class Events:
    """Which events to use, and what time around them."""

    names: list[Any]
    active: Interval
    baseline: Interval | None

    @classmethod
    def checked(cls, events: Any, tmin: Any, tmax: Any, baseline: Any) -> "Events":
        """Gather the user's arguments."""
        names = [events] if isinstance(events, str | int) else list(events)
        if isinstance(events, dict) or np.ndim(names) != 1 or not names:
            raise TypeError(
                "events must be a list of event names, such as ['T1', 'T2']."
            )
        if tmin is None or tmax is None:
            raise ValueError(
                "With events, give tmin and tmax in seconds from the event."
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
    inst: Recording, events: Events, options: MeasureOptions
) -> dict[Any, list[Measurement] | str]:
    """Return each event's active time and any baseline, or why it has none."""
    source = open_recording(inst, options)
    offsets, parts, length = _window_offsets(events, source)
    trials = [
        _whole_trials(source, name, samples, offsets, length)
        for name, samples in zip(events.names, event_samples(source, events.names))
    ]
    starts = np.concatenate(trials)[:, None] + offsets
    if not len(starts):
        raise ValueError(
            "No trial lies clear of BAD annotations and the ends of the data. Check "
            "tmin, tmax and baseline."
        )
    options, unmixing = shared_correction([inst], options)
    windows = source.windows(starts.ravel(), length)
    found = without_spoiled_cells(measure(windows, options, True, unmixing), windows)
    _drop_incomplete_trials(found, len(offsets))
    warn_of_losses(found)

    kinds = np.repeat(range(len(trials)), [len(offsets) * len(own) for own in trials])
    usable, parts = found.blocks.weights.any(1), np.tile(parts, len(starts))
    outcomes: dict[Any, list[Measurement] | str] = {}
    for kind, name in enumerate(events.names):
        own = usable & (kinds == kind)
        if own.any():
            sides = [
                of_blocks(found, own & (parts == p)) for p in range(parts.max() + 1)
            ]
            outcomes[name] = _labelled(sides, name, events, own.sum() // len(offsets))
        elif len(trials[kind]):
            outcomes[name] = f"No trial is clean. {cause_and_remedy(found)}"
        else:
            outcomes[name] = "The recording has no whole trial of this event."
    return outcomes


def _window_offsets(
    events: Events, source: Source
) -> tuple[np.ndarray, np.ndarray, int]:
    """Cover the intervals with windows of one length, so that all are blurred alike."""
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
    parts = np.repeat(range(len(offsets)), [len(own) for own in offsets])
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


def _drop_incomplete_trials(found: Measurement, n_windows: int) -> None:
    """Use a channel's trial only if its baseline and active time are both clean."""
    weights = found.blocks.weights
    whole = (weights.reshape(-1, n_windows, weights.shape[1]) > 0).all(1)
    broken = ~whole.repeat(n_windows, axis=0)
    if (lost := (found.seconds_used * broken).sum(0)).any():
        found.seconds_dropped["rest of a spoiled trial"] = lost
    weights[broken] = found.seconds_used[broken] = found.n_segments[broken] = 0


def _labelled(
    sides: list[Measurement], name: Any, events: Events, n_trials: int
) -> list[Measurement]:
    """Record the times, and give both sides one weight, so that they shrink alike."""
    least = min(len(side.blocks) for side in sides)
    labelled: list[Measurement] = []
    for side, (tmin, tmax) in zip(sides, events.intervals):
        weights = side.blocks.weights * least / len(side.blocks)
        settings = replace(
            side.settings,
            options=replace(side.settings.options, tmin=tmin, tmax=tmax),
            event=str(name),
            baseline=events.baseline,
            n_trials=int(n_trials),
        )
        blocks = replace(side.blocks, weights=weights).coarsened()
        # The baseline has the same sources, which need not be kept twice.
        sources = None if labelled else side.separation
        labelled.append(
            replace(side, blocks=blocks, settings=settings, separation=sources)
        )
    return labelled


def event_samples(source: Source, names: Sequence[Any]) -> list[np.ndarray]:
    """Return each event's samples on a source's axis; as in MNE, "a" matches "a/1"."""
    samples, labels = _all_events(source, names)
    known = list(dict.fromkeys(labels))
    matches = [
        mne.event.match_event_names(known, str(name), on_missing="ignore")
        for name in names
    ]
    if not any(matches):
        raise ValueError(
            f"There is no event {' or '.join(map(str, names))}. The events are: "
            f"{list_names(known, 20) or 'none'}."
        )
    return [np.unique(samples[np.isin(labels, match)]) for match in matches]


def _all_events(source: Source, names: Sequence[Any]) -> tuple[np.ndarray, list[str]]:
    inst = source.inst
    if source.is_epochs:
        name_of = {code: name for name, code in inst.event_id.items()}
        zero = round(-inst.times[0] * source.sfreq)
        samples = len(inst.times) * np.arange(len(inst)) + zero
        return samples, [name_of[code] for code in inst.events[:, 2]]
    annotations = annotations_with_pauses(inst)
    labels = [str(label) for label in annotations.description]
    are_codes = all(str(name).isdigit() and str(name) not in labels for name in names)
    if are_codes and "stim" in inst.get_channel_types():
        with quietly():
            events = mne.find_events(inst, shortest_event=1)
        return events[:, 0] - inst.first_samp, [str(code) for code in events[:, 2]]
    samples = np.round((annotations.onset - inst.first_time) * source.sfreq)
    return samples.astype(int), labels
