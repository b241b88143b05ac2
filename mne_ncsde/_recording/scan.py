"""One pass over the samples that keeps each short chunk's lowest and highest value."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._logging import progress
from .source import Source

_CHUNK_SECONDS, _CHUNK_SAMPLES = 0.25, 16
BLOCK_VALUES = 2**19  # read at a time; small enough to stay in the processor's cache
LONG_WORK = 2e8  # samples; about a second or more


@dataclass(frozen=True)
class Chunks:
    """Short runs of samples that tile a source's spans."""

    starts: np.ndarray  # (n_chunks,)
    stops: np.ndarray
    spans: np.ndarray  # the span that each lies in

    @classmethod
    def tile(cls, source: Source) -> "Chunks":
        """Cut each span into chunks of about a quarter of a second."""
        size = max(round(_CHUNK_SECONDS * source.sfreq), _CHUNK_SAMPLES)
        first, lengths = source.spans[:, 0], np.diff(source.spans)[:, 0]
        counts = np.maximum(lengths // size, 1)
        spans = np.repeat(np.arange(len(counts)), counts)
        index = np.arange(len(spans)) - (counts.cumsum() - counts)[spans]
        starts, stops = (
            first[spans] + i * lengths[spans] // counts[spans]
            for i in (index, index + 1)
        )
        return cls(starts, stops, spans)

    @property
    def lengths(self) -> np.ndarray:
        """The samples in each chunk."""
        return self.stops - self.starts

    @property
    def joined(self) -> np.ndarray:
        """Whether each chunk but the last runs on into the next."""
        return self.spans[1:] == self.spans[:-1]

    def overlapping(self, start: int, stop: int) -> slice:
        """Return the chunks that share samples with a range."""
        return slice(
            int(self.stops.searchsorted(start, "right")),
            int(self.starts.searchsorted(stop)),
        )

    def blocks(self, n_channels: int) -> list[slice]:
        """Group the chunks of each span into blocks to read at once."""
        size = max(BLOCK_VALUES // (n_channels * int(self.lengths.max())), 1)
        edges = [0, *(np.flatnonzero(~self.joined) + 1), len(self.spans)]
        return [
            slice(first, min(first + size, stop))
            for start, stop in zip(edges, edges[1:])
            for first in range(start, stop, size)
        ]

    def read(
        self, source: Source, picks: np.ndarray, block: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a block's samples, and where in them each chunk starts."""
        starts = self.starts[block]
        return source.read(picks, starts[0], self.stops[block][-1]), starts - starts[0]


def extremes(
    source: Source, picks: np.ndarray, chunks: Chunks
) -> tuple[np.ndarray, np.ndarray]:
    """Return each chunk's lowest and highest value: (n_channels, n_chunks) twice."""
    low, high = np.empty((2, len(picks), len(chunks.starts)))
    long = source.n_samples * len(picks) > LONG_WORK
    for block in progress(chunks.blocks(len(picks)), "Checking the data", long=long):
        data, starts = chunks.read(source, picks, block)
        low[:, block] = np.minimum.reduceat(data, starts, axis=1)
        high[:, block] = np.maximum.reduceat(data, starts, axis=1)
    return low, high


def reread(
    source: Source, picks: np.ndarray, chunks: Chunks, wanted: np.ndarray
) -> Iterator[tuple[np.ndarray, slice, np.ndarray, np.ndarray]]:
    """Yield rows, block, samples and chunk starts wherever a closer look is wanted."""
    for block in chunks.blocks(len(picks)) if wanted.any() else ():
        if len(rows := np.flatnonzero(wanted[:, block].any(1))):
            yield rows, block, *chunks.read(source, picks[rows], block)
