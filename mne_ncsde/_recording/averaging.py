"""Reading the samples, and averaging the periodograms of what is clean."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._logging import progress
from .._model.leakage import LAGS
from .chunks import BLOCK_VALUES, Chunks, chunk_extremes
from .faults import CLEAN, Faults
from .segments import Segment, Segmenter, shortest_useful
from .source import Source

_MAX_BLOCKS, _BLOCK_BUDGET = 32, 8_000_000
_MAX_ORDINATES = 100_000_000  # 800 MB
_LONG_WORK = 2e8  # samples; about a second or more


@dataclass(frozen=True)
class Averages:
    """Periodograms, averaged within consecutive blocks of time."""

    freqs: np.ndarray  # (n_freqs,)
    power: np.ndarray  # (n_blocks, n_channels, n_freqs)
    weights: np.ndarray  # (n_blocks, n_channels), in independent ordinates per bin
    n_segments: np.ndarray  # (n_channels,)
    samples_used: np.ndarray  # (n_channels,)
    # Of the typical segment:
    oversampling: float
    lag_window: np.ndarray
    taper: np.ndarray

    def of_channels(self, rows: np.ndarray) -> "Averages":
        """Keep some channels."""
        if len(rows) == len(self.n_segments):
            return self
        return replace(
            self,
            power=self.power[:, rows],
            weights=self.weights[:, rows],
            n_segments=self.n_segments[rows],
            samples_used=self.samples_used[rows],
        )


def pool_blocks(power: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted mean over blocks: (n_channels, n_freqs)."""
    shares = weights / np.maximum(weights.sum(0), 1e-300)
    return np.einsum("bc,bcf->cf", shares, power)


class Averager:
    """Sums periodograms in two steps, so that clean data are read only once.

    Faults show only against the whole recording. So ``scan`` takes every segment for
    clean, and ``finish`` does a block of a channel again if it was not.
    """

    def __init__(self, source: Source, picks: np.ndarray, segmenter: Segmenter) -> None:
        self.source, self.picks, self.segmenter = source, picks, segmenter
        self.chunks = Chunks.tile(source)
        n_values = len(picks) * max(len(segmenter.freqs), 1)
        if n_values > _MAX_ORDINATES:
            raise ValueError(
                f"The periodograms would hold {n_values:,} values; the limit is "
                f"{_MAX_ORDINATES:,}. Lower fmax or segment_duration, or pick fewer "
                "channels."
            )
        segments = [
            part for span in source.spans.tolist() for part in segmenter.cut(*span)
        ]
        n_blocks = max(min(len(segments), _MAX_BLOCKS, _BLOCK_BUDGET // n_values), 1)
        self.plan = [(i * n_blocks // len(segments), s) for i, s in enumerate(segments)]
        self.sums = np.zeros((n_blocks, len(picks), len(segmenter.freqs)))

    def scan(self) -> tuple[np.ndarray, np.ndarray]:
        """Transform every segment; return each chunk's lowest and highest value."""
        chunks, done = self.chunks, 0
        low, high = np.empty((2, len(self.picks), len(chunks.starts)))
        long = self.source.n_samples * len(self.picks) > _LONG_WORK
        for block, segment in progress(self.plan, "Computing periodograms", long=long):
            start, length = segment.start, segment.stop - segment.start
            new = slice(done, done := chunks.overlapping(start, segment.stop).stop)
            for rows in self._batches(np.arange(len(self.picks))):
                data = self.source.read(self.picks[rows], start, chunks.stops[done - 1])
                low[rows, new], high[rows, new] = chunk_extremes(
                    data, chunks.starts[new] - start
                )
                if length >= self.segmenter.shortest:
                    with np.errstate(invalid="ignore", over="ignore"):
                        self._add(block, rows, segment, data[:, :length])
        return low, high

    def finish(self, faults: Faults, kept: np.ndarray) -> Averages:
        """Replace what faults spoiled by their clean pieces, for the kept rows."""
        clean = faults.codes == CLEAN
        spoiled = np.zeros(self.sums.shape[:2], bool)
        for block, segment in self.plan:
            spoiled[block] |= ~clean[:, self.chunks.overlapping(*segment[:2])].all(1)
        self.sums[spoiled] = 0

        weights = np.zeros(spoiled.shape)
        n_segments, used, used_until = np.zeros((3, len(self.picks)), int)
        length, effective, window = 0.0, 0.0, np.zeros(len(LAGS))
        for block, segment, rows, start, stop in self._clean_pieces(clean, kept):
            for again in self._batches(rows[spoiled[block, rows]]):
                self._add(
                    block,
                    again,
                    segment,
                    self.source.read(self.picks[again], start, stop),
                )
            transform = self.segmenter.transform(stop - start)
            weight = self.segmenter.weight(segment, stop - start)
            weights[block, rows] += weight
            n_segments[rows] += 1
            used[rows] += stop - np.maximum(used_until[rows], start)
            used_until[rows] = stop
            length += weight * len(rows) * (stop - start)
            effective += weight * len(rows) * transform.effective_length
            window += weight * len(rows) * transform.lag_window
        if not (total := weights.sum()):
            raise ValueError(
                "The clean data lie in pieces that are too short to use. Check for "
                "missing samples and dense annotations, or pass reject=None and "
                "flat=None."
            )
        self.sums /= np.maximum(weights, 1e-300)[..., None]
        filled = slice(None) if weights.any(1).all() else weights.any(1)
        return Averages(
            self.segmenter.freqs,
            self.sums[filled],
            weights[filled],
            n_segments,
            used,
            oversampling=self.segmenter.n_fft * total / effective,
            lag_window=window / total,
            taper=self.segmenter.transform(round(length / total)).taper,
        ).of_channels(kept)

    def _add(
        self, block: int, rows: np.ndarray, segment: Segment, data: np.ndarray
    ) -> None:
        transform = self.segmenter.transform(data.shape[1])
        power = transform.periodogram(data, self.segmenter.decimator)
        self.sums[block, rows] += self.segmenter.weight(segment, data.shape[1]) * power

    def _batches(self, rows: np.ndarray) -> list[np.ndarray]:
        size = max(2 * BLOCK_VALUES // self.segmenter.n_fft, 4)
        return [rows[first : first + size] for first in range(0, len(rows), size)]

    def _clean_pieces(
        self, clean: np.ndarray, kept: np.ndarray
    ) -> Iterator[tuple[int, Segment, np.ndarray, int, int]]:
        """Yield block, segment, rows, start and stop of each piece worth using."""
        runs = self.chunks.runs(slice(None), clean[kept].any(0))
        shortest = shortest_useful(runs, self.segmenter.shortest)
        for block, segment in self.plan:
            start, stop, _ = segment
            within = self.chunks.overlapping(start, stop)
            good = clean[kept, within]
            whole = good.all(1)
            if stop - start >= self.segmenter.shortest:
                yield block, segment, kept[whole], start, stop
            for pattern in () if whole.all() else np.unique(good[~whole], axis=0):
                rows = kept[(good == pattern).all(1)]
                for first, last in (
                    self.chunks.runs(within, pattern).clip(start, stop).tolist()
                ):
                    if last - first >= shortest:
                        yield block, segment, rows, first, last
