"""When each event occurs: in annotations, on a trigger channel or in events.tsv."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import mne
import numpy as np

from .._utils.logging import logger, warn
from .._utils.wording import list_names
from .recording.pauses import annotations_with_pauses
from .recording.source import Source

# By column, the onset and duration in seconds, and the value, of each event.
EventColumns = dict[str, list[Any]]
_SUMS = ("STI101", "STI 014")  # composite trigger channels, which MNE prefers too
_ANNOTATIONS = "the annotations"
_MAX_PRESS = 0.25  # of the time for which the code is held; equal periods have 0.5
_SETTLING = 0.002  # s, or else one sample: the time in which a port's bits all change


class Onsets(NamedTuple):
    """Events on a source's axis."""

    samples: np.ndarray
    lengths: np.ndarray  # in samples; 0 for an instant
    labels: list[str]

    @classmethod
    def of_seconds(cls, events: Sequence[Any], sfreq: float) -> "Onsets":
        """Convert onsets, durations and labels."""
        times = np.reshape([event[:2] for event in events], (-1, 2))
        starts, stops = np.round(times.cumsum(1) * sfreq).astype(int).T
        return cls(starts, stops - starts, [str(event[2]) for event in events])

    def named(self, name: Any) -> "Onsets":
        """Return the events of one name, once each. As in MNE, "a" matches "a/1"."""
        known = list(dict.fromkeys(self.labels))
        matches = mne.event.match_event_names(known, str(name), on_missing="ignore")
        rows = np.flatnonzero(np.isin(self.labels, matches))
        rows = rows[np.unique(self.samples[rows], return_index=True)[1]]
        return Onsets(self.samples[rows], self.lengths[rows], [str(name)] * len(rows))

    def by_type(self, types: set[str]) -> "Onsets":
        """Strip the value from labels of the form "type/value"."""
        labels = [
            label if label in types else label.rpartition("/")[0] or label
            for label in self.labels
        ]
        kept = [new if new in types else old for new, old in zip(labels, self.labels)]
        return self._replace(labels=kept)


def find_onsets(
    source: Source, names: Sequence[Any], columns: EventColumns, stim_channel: Any
) -> tuple[list[Onsets], str]:
    """Return the events of each name, and the single place that they were read from.

    A name such as "column/value" specifies its column of events.tsv.
    """
    names = [str(name) for name in names]
    place, events = _recorded_events(source, names, stim_channel)
    places = {place: [events.named(name) for name in names]}
    types = {event[2] for event in columns.get("trial_type", ())}
    if place == _ANNOTATIONS and any(
        Onsets.of_seconds(columns.get("trial_type", []), 1).named(name).labels
        for name in names
    ):
        by_type = events.by_type(types)
        places[place] = [
            (events if name.rpartition("/")[0] in types else by_type).named(name)
            for name in names
        ]
    listed = {
        column: Onsets.of_seconds(rows, source.sfreq)
        for column, rows in columns.items()
    }
    if stim_channel is None:
        for column, values in listed.items():
            # A bare number can only be a code.
            bare = ["" if n.isdigit() and column != "value" else n for n in names]
            places[f"the column {column}"] = [_exactly(values, name) for name in bare]

    place = _one_place(places, names)
    onsets = [
        at_place if at_place.labels else _in_named_column(listed, name)
        for name, at_place in zip(names, places[place])
    ]
    if not any(at_place.labels for at_place in onsets):
        more = f" events.tsv has the columns {list_names(sorted(columns))}."
        raise ValueError(
            f"There is no event {' or '.join(names)}. The events are: "
            f"{list_names(list(dict.fromkeys(events.labels)), 20) or 'none'}."
            f"{more if columns else ''}"
        )
    return onsets, place


def _one_place(places: dict[str, list[Onsets]], names: list[str]) -> str:
    """Prefer the recording's own events, and else the only column that fits best."""
    first = next(iter(places))
    counts = {
        place: sum(bool(events.labels) for events in onsets)
        for place, onsets in places.items()
    }
    best = sorted(place for place in places if counts[place] == max(counts.values()))
    if first in best:
        return first
    name = next(n for n, events in zip(names, places[best[0]]) if events.labels)
    examples = " or ".join(repr(f"{place.split()[-1]}/{name}") for place in best)
    if counts[first]:
        warn(
            f"Only some of the events are among {first}, which are used. To take them "
            f"from {best[0]} of events.tsv, name them as in {examples}."
        )
        return first
    readings = {tuple(tuple(events.samples) for events in places[p]) for p in best}
    if len(readings) > 1:
        raise ValueError(
            f"Several columns of events.tsv have {name}. Name one, as in {examples}."
        )
    return best[0]


def _exactly(events: Onsets, value: str) -> Onsets:
    rows = np.flatnonzero([label == value for label in events.labels])
    return Onsets(events.samples[rows], events.lengths[rows], [value] * len(rows))


def _in_named_column(listed: dict[str, Onsets], name: str) -> Onsets:
    column, _, value = name.lower().partition("/")
    events = listed.get(column, Onsets.of_seconds([], 1))
    return _exactly(events._replace(labels=[*map(str.lower, events.labels)]), value)


def _recorded_events(
    source: Source, names: list[str], stim_channel: Any
) -> tuple[str, Onsets]:
    """Return the events of Epochs, a Raw's triggers for codes, or its annotations."""
    inst = source.inst
    if source.is_epochs:
        name_of = {code: name for name, code in inst.event_id.items()}
        zero = round(-inst.times[0] * source.sfreq)
        samples = len(inst.times) * np.arange(len(inst)) + zero
        lengths = np.full(len(inst), len(inst.times) - zero)
        labels = [name_of[code] for code in inst.events[:, 2]]
        return _ANNOTATIONS, Onsets(samples, lengths, labels)
    annotations = annotations_with_pauses(inst)
    labels = [str(label) for label in annotations.description]
    are_codes = all(name.isdigit() and name not in labels for name in names)
    if stim_channel is not None or (are_codes and "stim" in inst):
        return "the triggers", read_triggers(inst, names, stim_channel)
    onsets = annotations.onset - inst.first_time
    events = [*zip(onsets, annotations.duration, labels)]
    return _ANNOTATIONS, Onsets.of_seconds(events, source.sfreq)


def read_triggers(raw: Any, names: list[str], stim_channel: Any) -> Onsets:
    """Read the channels that were named, or else the only one that has the codes."""
    if not all(name.isdigit() for name in names):
        raise ValueError("With stim_channel, events must be its codes, such as [1, 2].")
    codes = [int(name) for name in names]
    channels = [
        raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True, exclude=())
    ]
    channels = [name for name in _SUMS if name in channels][:1] or channels
    if stim_channel is not None:
        channels = [stim_channel] if isinstance(stim_channel, str) else [*stim_channel]
    if unknown := [name for name in channels if name not in raw.ch_names]:
        raise ValueError(f"The recording has no stim_channel {list_names(unknown)}.")
    events = {
        name: trigger_events(raw.get_data([name])[0], raw.info["sfreq"], codes)
        for name in channels
    }
    wanted = {
        channel: tuple(tuple(events[channel].named(name).samples) for name in names)
        for channel in channels
    }
    used = [channel for channel in channels if any(wanted[channel])] or channels
    if stim_channel is None and len({wanted[channel] for channel in used}) > 1:
        raise ValueError(
            f"The trigger channels {list_names(used)} all have such codes. Name one "
            "with stim_channel."
        )
    logger.info(f"Reading the triggers on {list_names(used)}")
    samples, lengths, labels = zip(*(events[channel] for channel in used))
    return Onsets(np.hstack(samples), np.hstack(lengths), [*chain(*labels)])


def trigger_events(values: np.ndarray, sfreq: float, wanted: list[int]) -> Onsets:
    """Read a trigger channel, whose codes are pulses or are held until the next."""
    values = np.nan_to_num(values).round().astype(np.int64)
    starts, codes = _steps(np.arange(len(values)), values)
    starts, codes = _steps(starts, codes & ~_system_bits(codes, max(wanted)))
    # A value on the way from one code to the next belongs to the next.
    lengths, padded = np.diff(starts, append=len(values)), np.pad(codes, 1)
    before, after = padded[:-2], padded[2:]
    held = np.pad(lengths * (codes > 0), 1)
    is_brief = lengths <= max(_SETTLING * sfreq, 1)
    is_between = (codes & ~(before | after) == 0) & (before & after & ~codes == 0)
    is_settling = is_brief & is_between & (np.maximum(held[:-2], held[2:]) > lengths)
    settled = np.where(is_settling, len(codes) - 1, np.arange(len(codes)))
    starts, codes = _steps(starts, codes[np.minimum.accumulate(settled[::-1])[::-1]])
    lengths = np.diff(starts, append=len(values))
    starts, codes = _steps(starts, codes & ~_button_bits(codes, lengths, wanted))
    lengths, before = np.diff(starts, append=len(values)), np.r_[codes[0], codes[:-1]]
    is_event = (codes > 0) & (codes != before)
    if lengths[codes == 0].sum() > len(values) / 2:
        is_event &= codes & ~before > 0  # the end of one of two pulses is no event
    return Onsets(starts[is_event], lengths[is_event], [*map(str, codes[is_event])])


def _steps(starts: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_new = np.r_[True, np.diff(codes) != 0]
    return starts[is_new], codes[is_new]


def _button_bits(codes: np.ndarray, lengths: np.ndarray, wanted: list[int]) -> int:
    """Return the bits that come and go again while a wanted code is held."""
    held, pressed, after = codes[:-2], codes[1:-1], codes[2:]
    added = pressed & ~held
    is_press = np.isin(held, wanted) & (held == after) & (pressed & held == held)
    is_press &= added & np.bitwise_or.reduce(wanted) == 0
    # Codes that are held until the next can follow each other so too, but never rise
    # from zero, and the one between is not brief.
    is_from_zero = np.r_[-1, codes][: len(held)] == 0
    is_repeated = np.count_nonzero(codes == 0) > 2
    is_brief = lengths[1:-1] < _MAX_PRESS * (lengths[:-2] + lengths[2:])
    is_press &= is_brief | (is_from_zero & is_repeated)
    return int(np.bitwise_or.reduce(added[is_press]))


def _system_bits(codes: np.ndarray, highest_code: int) -> int:
    """Return the bits above the wanted codes that encode an amplifier's status.

    Such bits lie beyond the lowest 16, as a sign bit does, or are always on, or stay on
    while a code starts or ends.
    """
    low = codes & 0xFF
    comes_or_goes = (low[1:] == 0) != (low[:-1] == 0)
    outlasting = np.bitwise_or.reduce((codes[1:] & codes[:-1])[comes_or_goes])
    bits = ~0xFFFF | int(outlasting) | int(np.bitwise_and.reduce(codes))
    return bits & -(1 << highest_code.bit_length())
