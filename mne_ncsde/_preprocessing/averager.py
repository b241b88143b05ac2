"""Reading the samples, and averaging the periodograms of what is clean."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._model.whittle import LAGS
from .._spectral.blocks import MAX_BLOCKS, Blocks
from .._spectral.segments import Segment, Segmenter, shortest_useful
from .._utils.logging import progress
from .cleaning.traces import SLOW_PARTS, slow_means
from .recording.chunks import READ_VALUES, Chunks, chunk_extremes
from .recording.source import Source

_BLOCK_BUDGET = 8_000_000  # values; 64 MB
_MAX_SLOW_CHUNKS = 1200  # five minutes are enough to tell whether someone blinks
_MAX_ORDINATES = 100_000_000  # 800 MB


@dataclass(frozen=True)
class Averages:
    """Blocks of periodograms, and how much of each channel went into them."""

    blocks: Blocks
    n_segments: np.ndarray  # (n_blocks, n_channels)
    samples_used: np.ndarray  # (n_blocks, n_channels)
    taper: np.ndarray  # of the typical segment

    def of_channels(self, rows: np.ndarray) -> "Averages":
        """Keep some channels."""
        return replace(
            self,
            blocks=self.blocks.of_channels(rows),
            n_segments=self.n_segments[:, rows],
            samples_used=self.samples_used[:, rows],
        )


class _Piece(NamedTuple):
    """A segment, or a part of one, that is clean in some channels."""

    rows: np.ndarray
    start: int
    stop: int


class Averager:
    """Sums periodograms in two steps, so that clean data are read only once.

    Faults show only against the whole recording. So ``scan`` takes every segment for
    clean, and ``finish`` does a block of a channel again if it was not. Without a
    ``scan``, it does them all.
    """

    def __init__(
        self, source: Source, picks: np.ndarray, segmenter: Segmenter, by_span: bool
    ) -> None:
        self.source, self.picks, self.segmenter = source, picks, segmenter
        self.chunks = Chunks.tile(source)
        n_values = len(picks) * max(len(segmenter.freqs), 1)
        _check_size(n_values * (len(source.spans) if by_span else 1))
        self.plan = _plan_blocks(source, segmenter, n_values, by_span)
        self.scanned = False

    @cached_property
    def sums(self) -> np.ndarray:
        """Each block's power; not held while artifacts are still being sought."""
        n_blocks = self.plan[-1][0] + 1
        return np.zeros((n_blocks, len(self.picks), len(self.segmenter.freqs)))

    def scan(self) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
        """Transform every segment, and return each chunk's lowest and highest value.

        Also return the slow traces of the first minutes: (n_rows, n_chunks, n_parts).
        """
        chunks, done = self.chunks, 0
        low, high = np.empty((2, len(self.picks), len(chunks.starts)))
        slow = np.zeros((*low[:, :_MAX_SLOW_CHUNKS].shape, SLOW_PARTS), np.float32)
        for block, segment in self._in_turn(self.plan):
            start, length = segment.start, segment.stop - segment.start
            new = slice(done, chunks.overlapping(start, segment.stop).stop)
            done = new.stop
            for rows in self._batches(len(self.picks)):
                data = self.source.read(self.picks[rows], start, chunks.stops[done - 1])
                offsets = chunks.starts[new] - start
                low[rows, new], high[rows, new] = chunk_extremes(data, offsets)
                if n_slow := slow[0, new].shape[0]:
                    means = slow_means(data, offsets, chunks.lengths[new])
                    slow[rows, new] = means[:, :n_slow]
                if length >= self.segmenter.shortest:
                    with np.errstate(invalid="ignore", over="ignore"):
                        self._add(block, rows, segment, data[:, :length])
        self.scanned = True
        return (low, high), slow

    def finish(self, clean: np.ndarray, kept: np.ndarray) -> Averages:
        """Average the kept rows over their clean chunks: (n_rows, n_chunks)."""
        spoiled = self._spoiled(clean)
        self.sums[spoiled] = 0
        tally = _Tally(self.segmenter, spoiled.shape)
        for block, segment, pieces in self._clean_pieces(clean, kept):
            self._redo(block, segment, pieces, spoiled[block])
            for piece in pieces:
                tally.add(block, segment, piece)
        if not tally.weights.any():
            raise ValueError(
                "The clean data lie in pieces that are too short to use. Check for "
                "missing samples and dense annotations, or pass reject=None and "
                "flat=None."
            )
        self.sums /= np.maximum(tally.weights, 1e-300)[..., None]
        return self._averages(tally).of_channels(kept)

    def _spoiled(self, clean: np.ndarray) -> np.ndarray:
        """Mark the sums that the scan did not get right: (n_blocks, n_rows)."""
        spoiled = np.full(self.sums.shape[:2], not self.scanned)
        for block, segment in self.plan:
            within = self.chunks.overlapping(segment.start, segment.stop)
            spoiled[block] |= ~clean[:, within].all(1)
        return spoiled

    def _clean_pieces(
        self, clean: np.ndarray, kept: np.ndarray
    ) -> Iterator[tuple[int, Segment, list[_Piece]]]:
        """Yield each block and segment with the pieces that are worth using."""
        runs = self.chunks.runs(slice(None), clean[kept].any(0))
        shortest = shortest_useful(runs, self.segmenter.shortest)
        for block, segment in self.plan if self.scanned else self._in_turn(self.plan):
            start, stop, _ = segment
            within = self.chunks.overlapping(start, stop)
            good = clean[kept, within]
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
        self, block: int, segment: Segment, pieces: list[_Piece], spoiled: np.ndarray
    ) -> None:
        """Read a segment once, and add its pieces for the rows that were spoiled."""
        wanted = np.zeros((len(pieces), len(spoiled)), bool)
        for index, piece in enumerate(pieces):
            wanted[index, piece.rows] = spoiled[piece.rows]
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
        self.sums[block, rows] += self.segmenter.weight(segment, data.shape[1]) * power

    def _averages(self, tally: "_Tally") -> Averages:
        total = tally.weights.sum()
        ends = self._block_ends()
        blocks = Blocks(
            freqs=self.segmenter.freqs,
            power=self.sums,
            weights=tally.weights,
            times=self.source.seconds_at(ends) + [0, 1 / self.source.sfreq],
            epochs=self.source.epoch_at(ends),
            oversampling=self.segmenter.n_fft * total / tally.effective_length,
            lag_window=tally.lag_window / total,
        )
        taper = self.segmenter.transform(round(tally.length / total)).taper
        return Averages(blocks, tally.n_segments, tally.samples_used, taper)

    def _block_ends(self) -> np.ndarray:
        """Return each block's first and last sample."""
        first = {block: segment.start for block, segment in reversed(self.plan)}
        last = {block: segment.stop - 1 for block, segment in self.plan}
        return np.array([(first[block], last[block]) for block in last])

    def _in_turn(self, plan: list[tuple[int, Segment]]) -> Iterator:
        long = self.source.is_long(len(self.picks))
        return iter(progress(plan, "Computing periodograms", long=long))

    def _batches(self, n_rows: int) -> list[slice]:
        size = max(2 * READ_VALUES // self.segmenter.n_fft, 4)
        return [slice(first, first + size) for first in range(0, n_rows, size)]


class _Tally:
    """How much each block and channel got, and weighted sums over all pieces."""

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
    plan = [
        (index, segment)
        for index, span in enumerate(source.spans.tolist())
        for segment in segmenter.cut(*span)
    ]
    if by_span:
        return plan
    n_blocks = max(min(len(plan), MAX_BLOCKS, _BLOCK_BUDGET // n_values), 1)
    return [(i * n_blocks // len(plan), segment) for i, (_, segment) in enumerate(plan)]


def _check_size(n_values: int) -> None:
    if n_values > _MAX_ORDINATES:
        raise ValueError(
            f"The periodograms would hold {n_values:,} values; the limit is "
            f"{_MAX_ORDINATES:,}. Lower fmax or segment_duration, pick fewer channels, "
            "or take a part of the data."
        )
