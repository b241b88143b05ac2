"""When each event occurs: in annotations, on a trigger channel or in events.tsv."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mne
import numpy as np

from .._utils.logging import logger
from .._utils.wording import list_names
from .recording.pauses import annotations_with_pauses
from .recording.source import Source

# By column, the onset and duration in seconds, and the value, of each event.
EventColumns = dict[str, list[Any]]
_TRIGGER_CHANNELS = ("STI101", "STI 014")  # the sums of several, which MNE takes too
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
        """Return those of one name, once each. As in MNE, "a" matches "a/1"."""
        known = list(dict.fromkeys(self.labels))
        matches = mne.event.match_event_names(known, str(name), on_missing="ignore")
        rows = np.flatnonzero(np.isin(self.labels, matches))
        rows = rows[np.unique(self.samples[rows], return_index=True)[1]]
        return Onsets(self.samples[rows], self.lengths[rows], [str(name)] * len(rows))


def find_onsets(
    source: Source, names: Sequence[Any], columns: EventColumns
) -> list[Onsets]:
    """Return the events of each name."""
    own = _own_events(source, names)
    found = [own.named(name) for name in names]
    found = [
        events if events.labels else _in_columns(columns, str(name), source.sfreq)
        for name, events in zip(names, found)
    ]
    if not any(events.labels for events in found):
        listed = f" events.tsv has the columns {list_names(sorted(columns))}."
        raise ValueError(
            f"There is no event {' or '.join(map(str, names))}. The events are: "
            f"{list_names(list(dict.fromkeys(own.labels)), 20) or 'none'}."
            f"{listed if columns else ''}"
        )
    return found


def _own_events(source: Source, names: Sequence[Any]) -> Onsets:
    inst = source.inst
    if source.is_epochs:
        name_of = {code: name for name, code in inst.event_id.items()}
        zero = round(-inst.times[0] * source.sfreq)
        samples = len(inst.times) * np.arange(len(inst)) + zero
        lengths = np.full(len(inst), len(inst.times) - zero)
        return Onsets(samples, lengths, [name_of[code] for code in inst.events[:, 2]])
    annotations = annotations_with_pauses(inst)
    labels = [str(label) for label in annotations.description]
    are_codes = all(str(name).isdigit() and str(name) not in labels for name in names)
    triggers = [
        inst.ch_names[i] for i in mne.pick_types(inst.info, stim=True, exclude=())
    ]
    if are_codes and triggers:
        channel = next(
            (own for own in _TRIGGER_CHANNELS if own in triggers), triggers[0]
        )
        logger.info(f"Reading the triggers on {channel}")
        values = inst.get_data([channel])[0]
        return trigger_events(values, source.sfreq, max(map(int, names)))
    onsets = annotations.onset - inst.first_time
    return Onsets.of_seconds([*zip(onsets, annotations.duration, labels)], source.sfreq)


def _in_columns(columns: EventColumns, name: str, sfreq: float) -> Onsets:
    """Look for "value" or "column/value". A bare number can only be a code."""
    found: EventColumns = {}
    for column, events in columns.items():
        is_bare = column == "value" or not name.isdigit()
        own = [
            event
            for event in events
            if name.lower() == f"{column}/{event[2]}".lower()
            or (is_bare and name == event[2])
        ]
        found |= {column: own} if own else {}
    if len({tuple(map(tuple, own)) for own in found.values()}) > 1:
        raise ValueError(
            f"Several columns of events.tsv have {name}. Name one, as in "
            f"{' or '.join(repr(f'{column}/{name}') for column in sorted(found))}."
        )
    return Onsets.of_seconds(next(iter(found.values()), []), sfreq)


def trigger_events(values: np.ndarray, sfreq: float, highest_code: int) -> Onsets:
    """Read a trigger channel, whose codes are pulses or are held until the next."""
    values = np.nan_to_num(values).round().astype(np.int64)
    starts, codes = _steps(np.arange(len(values)), values)
    starts, codes = _steps(starts, codes & ~_system_bits(codes, highest_code))
    # A value on the way from one code to the next belongs to the next.
    lengths, padded = np.diff(starts, append=len(values)), np.pad(codes, 1)
    before, after = padded[:-2], padded[2:]
    held = np.pad(lengths * (codes > 0), 1)
    is_brief = lengths <= max(_SETTLING * sfreq, 1)
    is_between = (codes & ~(before | after) == 0) & (before & after & ~codes == 0)
    is_settling = is_brief & is_between & (np.maximum(held[:-2], held[2:]) > lengths)
    settled = np.where(is_settling, len(codes) - 1, np.arange(len(codes)))
    starts, codes = _steps(starts, codes[np.minimum.accumulate(settled[::-1])[::-1]])
    lengths, before = np.diff(starts, append=len(values)), np.r_[codes[0], codes[:-1]]
    is_event = (codes > 0) & (codes != before)
    if lengths[codes == 0].sum() > len(values) / 2:
        is_event &= codes & ~before > 0  # the end of one of two pulses is no event
    return Onsets(starts[is_event], lengths[is_event], [*map(str, codes[is_event])])


def _steps(starts: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_new = np.r_[True, np.diff(codes) != 0]
    return starts[is_new], codes[is_new]


def _system_bits(codes: np.ndarray, highest_code: int) -> int:
    """Return the bits above the wanted codes that tell an amplifier's state.

    Those lie beyond 16 bits, as a sign does, or are always on, or stay on while a code
    comes or goes.
    """
    low = codes & 0xFF
    comes_or_goes = (low[1:] == 0) != (low[:-1] == 0)
    outlasting = np.bitwise_or.reduce((codes[1:] & codes[:-1])[comes_or_goes])
    bits = ~0xFFFF | int(outlasting) | int(np.bitwise_and.reduce(codes))
    return bits & -(1 << highest_code.bit_length())
