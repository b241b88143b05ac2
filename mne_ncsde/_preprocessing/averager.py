"""Reading the samples, and averaging the periodograms of what is clean."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._model.whittle import LAGS
from .._spectral.blocks import MAX_BLOCKS, Blocks
from .._spectral.segments import Segment, Segmenter, shortest_useful
from .._utils.channel_axis import take_channels
from .._utils.logging import progress
from .cleaning.traces import Scanner
from .recording.chunks import READ_VALUES, Chunks
from .recording.source import Source

_BLOCK_BUDGET = 8_000_000  # values; 64 MB
_MAX_ORDINATES = 100_000_000  # 800 MB


@dataclass(frozen=True)
class Averages:
    """Blocks of periodograms, with the chunks that went into them."""

    taper: np.ndarray  # of the typical segment
    blocks: Blocks
    picks: np.ndarray
    clean: np.ndarray  # (n_channels, n_chunks)

    _CHANNEL_AXES = {"blocks": 0, "picks": 0, "clean": 0}


class _Piece(NamedTuple):
    """A segment, or a part of one, that is clean in some channels."""

    rows: np.ndarray
    start: int
    stop: int


class Averager:
    """Averages the periodograms of a source, and reuses the blocks that are unchanged.

    Gross artifacts can only be judged against the whole recording. Therefore ``scan``
    treats every segment as clean, and ``average`` recomputes a block of a channel if it
    was not.
    """

    def __init__(
        self,
        source: Source,
        picks: np.ndarray,
        segmenter: Segmenter,
        chunks: Chunks,
        plan: list[tuple[int, Segment]],
    ) -> None:
        self.source, self.picks = source, picks
        self.segmenter, self.chunks, self.plan = segmenter, chunks, plan
        shape = (max(block for block, _ in plan) + 1, len(picks))
        self.power = np.zeros((*shape, len(segmenter.freqs)))
        self.is_sum = np.ones(shape, bool)  # and not yet a mean
        self.used: np.ndarray | None = None  # the chunks that the power is of
        self.latest: Averages | None = None

    @classmethod
    def planned(
        cls,
        source: Source,
        picks: np.ndarray,
        segmenter: Segmenter,
        chunks: Chunks,
        by_span: bool = False,
    ) -> "Averager":
        """Prepare for a few long blocks, or for one block of each span."""
        n_values = len(picks) * max(len(segmenter.freqs), 1)
        _check_size(n_values * (len(source.spans) if by_span else 1))
        plan = _plan_blocks(source, segmenter, n_values, by_span)
        return cls(source, picks, segmenter, chunks, plan)

    def of(self, source: Source, picks: np.ndarray) -> "Averager":
        """Return an averager of the same blocks for these samples."""
        if not (source.eyes or source.muscle) and source.reference is None:
            return self
        return Averager(source, picks, self.segmenter, self.chunks, self.plan)

    def scan(self, scanner: Scanner) -> None:
        """Transform every segment, and pass each chunk to the scanner on the way."""
        chunks, done = self.chunks, 0
        for block, segment in self._with_progress(self.plan):
            start, length = segment.start, segment.stop - segment.start
            new = slice(done, chunks.overlapping(start, segment.stop).stop)
            done = new.stop
            for rows in self._batches(len(self.picks)):
                data = self.source.read(self.picks[rows], start, chunks.stops[done - 1])
                if new.start < new.stop:
                    scanner.add(rows, new, data[:, chunks.starts[new.start] - start :])
                if length >= self.segmenter.shortest:
                    with np.errstate(invalid="ignore", over="ignore"):
                        self._add(block, rows, segment, data[:, :length])
        self.used = np.ones((len(self.picks), len(chunks.starts)), bool)

    def average(self, picks: np.ndarray, clean: np.ndarray) -> Averages:
        """Average some of the channels over their clean chunks: (n_picks, n_chunks)."""
        if (latest := self.latest) is not None:
            latest = take_channels(latest, latest.picks.searchsorted(picks))
            if np.array_equal(latest.clean, clean):
                return latest
            self.power = self.power.copy()  # the latest averages still hold it
        rows = self.picks.searchsorted(picks)
        stale = self._stale(rows, clean)
        self.power[stale] = 0
        self.is_sum |= stale
        tally = _Tally(self.segmenter, stale.shape)
        for block, segment, pieces in self._clean_pieces(clean, rows):
            self._redo(block, segment, pieces, stale[block])
            for piece in pieces:
                tally.add(block, segment, piece)
        if not tally.weights.any():
            raise ValueError(
                "The clean data lie in pieces that are too short to use. Check for "
                "missing samples and dense annotations, or pass reject=None and "
                "flat=None."
            )
        is_divided = self.is_sum & (tally.weights > 0)
        self.power /= np.where(is_divided, tally.weights, 1)[..., None]
        self.is_sum &= ~is_divided
        self.used = np.zeros((len(self.picks), clean.shape[1]), bool)
        self.used[rows] = clean
        self.latest = take_channels(self._averages(tally, self.used), rows)
        return self.latest

    def _stale(self, rows: np.ndarray, clean: np.ndarray) -> np.ndarray:
        """Mark the blocks that hold other chunks than these: (n_blocks, n_rows)."""
        stale = np.full(self.is_sum.shape, self.used is None)
        if self.used is None:
            return stale
        differs = self.used[rows] != clean
        if differs.any():
            for block, segment in self.plan:
                within = self.chunks.overlapping(segment.start, segment.stop)
                stale[block, rows] |= differs[:, within].any(1)
        return stale

    def _clean_pieces(
        self, clean: np.ndarray, kept: np.ndarray
    ) -> Iterator[tuple[int, Segment, list[_Piece]]]:
        """Yield each block and segment with the pieces that are worth using."""
        runs = self.chunks.runs(slice(None), clean.any(0))
        shortest = shortest_useful(runs, self.segmenter.shortest)
        is_first_pass = self.used is None
        plan = self._with_progress(self.plan) if is_first_pass else self.plan
        for block, segment in plan:
            start, stop, _ = segment
            within = self.chunks.overlapping(start, stop)
            good = clean[:, within]
            whole = good.all(1)
            pieces = []
            if whole.any() and stop - start >= self.segmenter.shortest:
                pieces.append(_Piece(kept[whole], start, stop))
            for run, rows in self._shared_runs(within, good[~whole], kept[~whole]):
                first, last = max(run[0], start), min(run[1], stop)
                if last - first >= shortest:
                    pieces.append(_Piece(rows, first, last))
            yield block, segment, pieces

    def _shared_runs(
        self, within: slice, good: np.ndarray, rows: np.ndarray
    ) -> list[tuple[tuple[int, int], np.ndarray]]:
        """Return the clean runs in order of time, each with the rows that have it."""
        alike: dict[bytes, list[int]] = {}
        for row, pattern in zip(rows, good):
            alike.setdefault(pattern.tobytes(), []).append(row)
        sharing: dict[tuple[int, int], list[int]] = {}
        for key, members in alike.items():
            for start, stop in self.chunks.runs(within, np.frombuffer(key, bool)):
                sharing.setdefault((int(start), int(stop)), []).extend(members)
        return [(run, np.sort(sharing[run])) for run in sorted(sharing)]

    def _redo(
        self, block: int, segment: Segment, pieces: list[_Piece], stale: np.ndarray
    ) -> None:
        """Read a segment once, and add its pieces for the rows that are stale."""
        if not stale.any():
            return
        wanted = np.zeros((len(pieces), len(stale)), bool)
        for index, piece in enumerate(pieces):
            wanted[index, piece.rows] = stale[piece.rows]
        redone = np.flatnonzero(wanted.any(0))
        for batch in self._batches(len(redone)):
            rows = redone[batch]
            data = self.source.read(self.picks[rows], segment.start, segment.stop)
            for piece, has in zip(pieces, wanted[:, rows]):
                times = slice(piece.start - segment.start, piece.stop - segment.start)
                if has.all():
                    self._add(block, rows, segment, data[:, times])
                elif has.any():
                    self._add(block, rows[has], segment, data[has, times])

    def _add(
        self, block: int, rows: np.ndarray | slice, segment: Segment, data: np.ndarray
    ) -> None:
        transform = self.segmenter.transform(data.shape[1])
        power = transform.periodogram(data, self.segmenter.decimator)
        self.power[block, rows] += self.segmenter.weight(segment, data.shape[1]) * power

    def _averages(self, tally: "_Tally", clean: np.ndarray) -> Averages:
        total = tally.weights.sum()
        ends = self._block_ends()
        blocks = Blocks(
            freqs=self.segmenter.freqs,
            power=self.power,
            weights=tally.weights,
            times=self.source.seconds_at(ends) + [0, 1 / self.source.sfreq],
            epochs=self.source.epoch_at(ends),
            oversampling=self.segmenter.n_fft * total / tally.effective_length,
            lag_window=tally.lag_window / total,
            n_segments=tally.n_segments,
            seconds=tally.samples_used / self.source.sfreq,
        )
        taper = self.segmenter.transform(round(tally.length / total)).taper
        return Averages(taper, blocks, self.picks, clean)

    def _block_ends(self) -> np.ndarray:
        """Return each block's first and last sample."""
        in_time = [self.plan[i] for i in _time_order(self.source, self.plan)]
        first = {block: segment.start for block, segment in reversed(in_time)}
        last = {block: segment.stop - 1 for block, segment in in_time}
        return np.array([(first[block], last[block]) for block in sorted(last)])

    def _with_progress(self, plan: list[tuple[int, Segment]]) -> Iterator:
        long = self.source.is_long(len(self.picks))
        return iter(progress(plan, "Computing periodograms", long=long))

    def _batches(self, n_rows: int) -> list[slice]:
        size = max(2 * READ_VALUES // self.segmenter.n_fft, 4)
        return [slice(first, first + size) for first in range(0, n_rows, size)]


class _Tally:
    """The amount of data in each block and channel, and weighted sums over pieces."""

    def __init__(self, segmenter: Segmenter, shape: tuple[int, ...]) -> None:
        self.segmenter = segmenter
        self.weights = np.zeros(shape)
        self.n_segments = np.zeros(shape, int)
        self.samples_used = np.zeros(shape, int)
        self.used_until = np.zeros(shape[1], int)  # segments overlap
        self.length = self.effective_length = 0.0
        self.lag_window = np.zeros(len(LAGS))

    def add(self, block: int, segment: Segment, piece: _Piece) -> None:
        rows, start, stop = piece
        transform = self.segmenter.transform(stop - start)
        weight = self.segmenter.weight(segment, stop - start)
        self.weights[block, rows] += weight
        self.n_segments[block, rows] += 1
        unused_from = np.maximum(self.used_until[rows], start)
        self.samples_used[block, rows] += stop - unused_from
        self.used_until[rows] = stop
        weight *= len(rows)
        self.length += weight * (stop - start)
        self.effective_length += weight * transform.effective_length
        self.lag_window += weight * transform.lag_window


def _plan_blocks(
    source: Source, segmenter: Segmenter, n_values: int, by_span: bool
) -> list[tuple[int, Segment]]:
    """Return every segment with the number of its block."""
    indices = range(len(source.spans)) if source.indices is None else source.indices
    plan = [
        (int(index), segment)
        for index, span in zip(indices, source.spans.tolist())
        for segment in segmenter.cut(*span)
    ]
    if by_span:
        return plan
    n_blocks = max(min(len(plan), MAX_BLOCKS, _BLOCK_BUDGET // n_values), 1)
    blocks = np.argsort(_time_order(source, plan)) * n_blocks // len(plan)
    return [(block, segment) for block, (_, segment) in zip(blocks.tolist(), plan)]


def _time_order(source: Source, plan: list[tuple[int, Segment]]) -> np.ndarray:
    """Return the indices that sort segments by their epoch's event, then by time."""
    starts = np.array([segment.start for _, segment in plan])
    if source.event_times is None:
        return np.argsort(starts)
    return np.lexsort([starts, source.event_times[source.epoch_index_at(starts)]])


def _check_size(n_values: int) -> None:
    if n_values > _MAX_ORDINATES:
        raise ValueError(
            f"The periodograms would hold {n_values:,} values; the limit is "
            f"{_MAX_ORDINATES:,}. Lower fmax or segment_duration, pick fewer channels, "
            "or take a part of the data."
        )
