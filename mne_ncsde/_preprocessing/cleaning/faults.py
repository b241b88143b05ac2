"""Gross faults in time: which chunks of which channels cannot be used, and why."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ..._utils.logging import warn
from ..._utils.validation import check_number, is_auto
from ..._utils.wording import list_names
from ..recording.chunks import Chunks, chunk_extremes, in_batches, row_quantile
from ..recording.source import Source
from .glitches import find_spikes

REASONS = (
    "",
    "annotated bad",
    "non-finite",
    "flat",
    "railed",
    "spikes",
    "above the reject threshold",
    "below the flat threshold",
    "eyes",
    "muscle",
    "movement",
    "electrode pop",
)
CLEAN, ANNOTATED, NON_FINITE, FLAT, RAILED, SPIKE, ABOVE, BELOW = range(8)
BLINK, MUSCLE_BURST, MOVEMENT, POP = range(8, 12)  # never with artifacts="keep"

# Of the peak-to-peak amplitude of a channel's active chunks.
_MIN_AMPLITUDE_RATIO = 1 / 50
_ROUNDING = 1e-13  # of a value: what double precision cannot tell from constant
_MIN_EQUAL = 5  # samples; fewer equal ones prove nothing
_ACTIVE_QUANTILE = 0.9  # finds a channel's live chunks if it is mostly dead
# Only clipping reaches one extreme again and again: in this many chunks, and share.
_MIN_TOUCHES, _TOUCHING_SHARE = 3, 0.01
_THRESHOLD_WINDOW = 4  # chunks; an epoch is one window


@dataclass(frozen=True)
class Faults:
    """A code for every chunk of every channel."""

    lengths: np.ndarray  # (n_chunks,)
    codes: np.ndarray  # (n_channels, n_chunks), indices into REASONS
    amplitudes: np.ndarray  # the usual peak-to-peak of a chunk

    _CHANNEL_AXES = {"codes": 0, "amplitudes": 0}

    @property
    def clean(self) -> np.ndarray:
        """Whether each chunk can be used: (n_channels, n_chunks)."""
        return self.codes == CLEAN

    def marked(self, code: int, where: np.ndarray) -> "Faults":
        """Return a copy in which these chunks have this code, if they were clean."""
        codes = self.codes.copy()
        codes[where & self.clean] = code
        return replace(self, codes=codes)

    def samples(self) -> np.ndarray:
        """Count each channel's samples by code: (n_channels, len(REASONS))."""
        return np.array(
            [np.bincount(row, self.lengths, len(REASONS)) for row in self.codes]
        )


def check_thresholds(name: str, value: Any, types: list[str]) -> None:
    """Refuse what is neither "auto", None nor MNE's peak-to-peak thresholds."""
    if value is None or is_auto(value):
        return
    if not isinstance(value, dict) or not value.keys() <= set(types):
        raise ValueError(
            f"{name} must be 'auto', None, or a dict from channel type "
            f"({', '.join(sorted(set(types)))}) to peak-to-peak amplitude; got "
            f"{value!r}."
        )
    for kind, threshold in value.items():
        check_number(f"{name}[{kind!r}]", threshold, 0)


def find_faults(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    extremes: np.ndarray,
    reject: Any,
    flat: Any,
) -> Faults:
    """Judge chunks by their lowest and highest values, and a closer look at a few.

    No automatic rule depends on the channels' unit or offset.
    """
    low, high = extremes
    codes = np.zeros(low.shape, np.uint8)

    def mark(code: int, where: np.ndarray) -> None:
        codes[where & (codes == CLEAN)] = code

    mark(ANNOTATED, _annotated(source, picks, chunks))
    mark(NON_FINITE, ~(np.isfinite(low) & np.isfinite(high)))
    low[codes != CLEAN] = high[codes != CLEAN] = np.nan
    size = high - low
    constant = in_batches(_is_constant, size, high)
    mark(FLAT, (constant | (codes != CLEAN)).all(1, keepdims=True))
    if is_auto(flat):
        constant &= chunks.lengths >= _MIN_EQUAL
        mark(RAILED, _railed(source, picks, chunks, low, high, constant))
        mark(FLAT, chunks.widen(constant | _dead(size, constant)))
    size[codes != CLEAN] = np.nan
    if is_auto(reject):
        mark(SPIKE, find_spikes(source, picks, chunks, low, high, size))
    for code, thresholds in (ABOVE, reject), (BELOW, flat):
        if isinstance(thresholds, dict):
            mark(code, _beyond(source, picks, chunks, low, high, thresholds, code))
    alive = np.flatnonzero((codes == CLEAN).sum(1) > 2)
    warn_of_copies(source, picks, chunks, high, alive)
    return Faults(chunks.lengths, codes, row_quantile(size, 0.5)[:, 0])


def _annotated(source: Source, picks: np.ndarray, chunks: Chunks) -> np.ndarray:
    marked = np.zeros((len(picks), len(chunks.starts)), bool)
    names = np.array(source.inst.ch_names)[picks]
    for start, stop, marked_names in source.channel_marks:
        marked[np.isin(names, marked_names), chunks.overlapping(start, stop)] = True
    return marked


def _is_constant(size: np.ndarray, high: np.ndarray) -> np.ndarray:
    return size <= _ROUNDING * abs(high)


def _dead(size: np.ndarray, constant: np.ndarray) -> np.ndarray:
    """Find chunks far smaller than both their channel's active ones and the rest."""
    active = in_batches(_active_size, size, constant)
    return size < _MIN_AMPLITUDE_RATIO * np.minimum(active, row_quantile(active.T, 0.5))


def _active_size(size: np.ndarray, constant: np.ndarray) -> np.ndarray:
    return row_quantile(np.where(constant, np.nan, size), _ACTIVE_QUANTILE)


def _railed(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    low: np.ndarray,
    high: np.ndarray,
    constant: np.ndarray,
) -> np.ndarray:
    """Find chunks that touch a limit at which their channel gets stuck."""
    railed = np.zeros(low.shape, bool)
    fewest = max(_MIN_TOUCHES, _TOUCHING_SHARE * low.shape[1])
    for extreme, reduce in (high, np.fmax.reduce), (low, np.fmin.reduce):
        limit = reduce(extreme, axis=1, keepdims=True)
        touching = (extreme == limit) & ~constant
        touching &= touching.sum(1, keepdims=True) >= fewest
        stuck = np.zeros(len(picks), bool)
        for rows, _, data, _ in chunks.read(source, picks, touching):
            at = data == limit[rows]
            thrice = at[:, 2:] & at[:, 1:-1] & at[:, :-2]
            stuck[rows] |= thrice.any(1)
        railed |= stuck[:, None] & (extreme == limit)
    return railed


def _beyond(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    low: np.ndarray,
    high: np.ndarray,
    thresholds: dict[str, float],
    code: int,
) -> np.ndarray:
    """Apply MNE's thresholds: one channel beyond them rejects the window for all."""
    index = np.arange(len(chunks.spans)) - chunks.spans.searchsorted(chunks.spans)
    is_first = index == 0 if source.is_epochs else index % _THRESHOLD_WINDOW == 0
    starts, window = np.flatnonzero(is_first), is_first.cumsum() - 1
    info = source.inst.info
    types = np.array(info.get_channel_types())
    good = ~np.isin(info.ch_names, info["bads"])

    def violations(low: np.ndarray, high: np.ndarray, limit: float) -> np.ndarray:
        size = np.fmax.reduceat(high, starts, 1) - np.fmin.reduceat(low, starts, 1)
        return (size > limit if code == ABOVE else size < limit)[:, window]

    beyond = np.zeros(low.shape, bool)
    for kind, limit in thresholds.items():
        if kind == types[picks[0]]:
            violated = violations(low, high, limit)
            # A channel that mostly fails is left out, rather than most of the time.
            failing = violated.mean(1) > 0.5
            beyond |= violated[~failing].any(0) | failing[:, None]
        elif len(others := np.flatnonzero((types == kind) & good)):
            bounds = np.empty((2, len(others), low.shape[1]))
            everything = np.ones(bounds.shape[1:], bool)
            for _, within, data, offsets in chunks.read(source, others, everything):
                bounds[..., within] = chunk_extremes(data, offsets)
            beyond |= violations(bounds[0], bounds[1], limit).any(0)
    return beyond


def warn_of_copies(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    high: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Warn of duplicate channels, which are found by each chunk's maximum."""
    copies = []
    for alike in _equal(picks[rows], (high[row] for row in rows)):
        # Test signals can peak alike in every chunk, so the samples of one decide.
        peaks = high[picks.tolist().index(alike[0])]
        chunk = np.nanargmax(peaks)
        samples = source.read(alike, chunks.starts[chunk], chunks.stops[chunk])
        for same in _equal(alike, samples):
            copies.append(" = ".join(source.inst.ch_names[pick] for pick in same))
    if copies:
        warn(
            f"Some channels are duplicates: {list_names(copies)}. All are kept, since "
            "the data cannot tell which is the true one; add the others to "
            "info['bads']."
        )


def _equal(picks: np.ndarray, values: Iterable[np.ndarray]) -> list[np.ndarray]:
    """Return each set of two or more picks whose values are the same."""
    sets: dict[int, list[int]] = {}
    for pick, samples in zip(picks, values):
        sets.setdefault(hash(samples.tobytes()), []).append(pick)
    return [np.array(members) for members in sets.values() if len(members) > 1]


@dataclass(frozen=True, eq=False)
class Marks:
    """Stretches of time that were left out, on the clock of the annotations."""

    times: np.ndarray  # (n_marks, 2): start and end in seconds
    reasons: np.ndarray  # (n_marks,), indices into REASONS
    channels: np.ndarray  # (n_marks, n_channels): those affected

    _CHANNEL_AXES = {"channels": 1}

    @classmethod
    def none(cls, n_channels: int) -> "Marks":
        """Return no marks."""
        return cls(np.empty((0, 2)), np.empty(0, int), np.empty((0, n_channels), bool))

    @classmethod
    def of(cls, faults: Faults, chunks: Chunks, source: Source) -> "Marks":
        """Join consecutive chunks in which the same channels have the same fault."""
        parts = [cls.none(len(faults.codes))]
        for code in np.unique(faults.codes[faults.codes > ANNOTATED]):
            affected = faults.codes == code
            same_channels = np.all(affected[:, 1:] == affected[:, :-1], axis=0)
            changes = ~(same_channels & chunks.joined)
            first = affected.any(0) & np.append(True, changes)
            last = affected.any(0) & np.append(changes, True)
            ends = np.column_stack([chunks.starts[first], chunks.stops[last] - 1])
            times = source.seconds_at(ends) + source.annotation_offset
            times[:, 1] += 1 / source.sfreq
            reasons = np.full(len(times), code)
            parts.append(cls(times, reasons, affected[:, first].T))
        return cls(
            np.concatenate([marks.times for marks in parts]),
            np.concatenate([marks.reasons for marks in parts]),
            np.concatenate([marks.channels for marks in parts]),
        )

    def to_annotations(self, info: mne.Info) -> mne.Annotations:
        """Return BAD annotations, which name their channels unless it is all."""
        names, wanted = np.array(info.ch_names, object), self.channels.any(1)
        starts, ends = self.times[wanted].T
        return mne.Annotations(
            onset=starts,
            duration=ends - starts,
            description=[f"BAD_{REASONS[code]}" for code in self.reasons[wanted]],
            orig_time=info["meas_date"],
            ch_names=[() if row.all() else names[row] for row in self.channels[wanted]],
        )
