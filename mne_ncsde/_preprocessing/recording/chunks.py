"""Short chunks of time: the units in which faults are found and left out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .source import Source

_CHUNK_SECONDS, _CHUNK_SAMPLES = 0.25, 16
READ_VALUES = 2**19  # read at a time; small enough to stay in the processor's cache
_BATCH_VALUES = 2**16  # half a megabyte for each temporary array


@dataclass(frozen=True)
class Chunks:
    """Short runs of samples that tile a source's spans."""

    starts: np.ndarray  # (n_chunks,)
    stops: np.ndarray
    spans: np.ndarray  # the span that each lies in
    contiguous: np.ndarray  # likewise, among the source's contiguous spans

    @classmethod
    def tile(cls, source: Source) -> "Chunks":
        """Cut each span into chunks of about a quarter of a second."""
        size = max(round(_CHUNK_SECONDS * source.sfreq), _CHUNK_SAMPLES)
        first, lengths = source.spans[:, 0], np.diff(source.spans)[:, 0]
        counts = np.maximum(lengths // size, 1)
        spans = np.repeat(np.arange(len(counts)), counts)
        index = np.arange(len(spans)) - spans.searchsorted(spans)  # within its span
        first, lengths, counts = first[spans], lengths[spans], counts[spans]
        starts = first + index * lengths // counts
        stops = first + (index + 1) * lengths // counts
        contiguous = source.contiguous_spans[:, 0].searchsorted(starts, "right") - 1
        return cls(starts, stops, spans, contiguous)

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

    def first(self, count: int) -> "Chunks":
        """Keep the first chunks."""
        return Chunks(*(values[:count] for values in vars(self).values()))

    def runs(self, within: slice, good: Any) -> np.ndarray:
        """Return start and stop of each unbroken run of good chunks: (n_runs, 2)."""
        spans = self.spans[within]
        same_span = np.diff(spans) == 0
        continues = good[1:] & good[:-1] & same_span
        first = good & np.append(True, ~continues)
        last = good & np.append(~continues, True)
        return np.column_stack([self.starts[within][first], self.stops[within][last]])

    def reads(self, n_channels: int) -> list[slice]:
        """Group the chunks of each span into runs that are read at a time."""
        size = max(READ_VALUES // (n_channels * int(self.lengths.max())), 1)
        edges = [0, *(np.flatnonzero(~self.joined) + 1), len(self.spans)]
        return [
            slice(first, min(first + size, stop))
            for start, stop in zip(edges, edges[1:])
            for first in range(start, stop, size)
        ]

    def read(
        self, source: Source, picks: np.ndarray, wanted: np.ndarray
    ) -> Iterator[tuple[np.ndarray, slice, np.ndarray, np.ndarray]]:
        """Yield rows, chunks, samples and chunk starts of each read that is wanted."""
        if not wanted.any():
            return
        for within in self.reads(len(picks)):
            if len(rows := np.flatnonzero(wanted[:, within].any(1))):
                starts = self.starts[within]
                data = source.read(picks[rows], starts[0], self.stops[within][-1])
                yield rows, within, data, starts - starts[0]

    def widen(self, where: np.ndarray) -> np.ndarray:
        """Add the neighbouring chunks, in which a fault starts and ends."""
        wider = where.copy()
        wider[..., 1:] |= where[..., :-1] & self.joined
        wider[..., :-1] |= where[..., 1:] & self.joined
        return wider


def in_batches(function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """Apply a function to a few rows at a time, so that its temporaries stay small."""
    n_rows, n_columns = arrays[0].shape
    size = max(_BATCH_VALUES // max(n_columns, 1), 1)
    batches = [slice(first, first + size) for first in range(0, max(n_rows, 1), size)]
    results = [function(*(array[rows] for array in arrays)) for rows in batches]
    return np.concatenate(results)


def row_quantile(values: np.ndarray, quantile: float) -> np.ndarray:
    """Return a column of quantiles that ignore NaN, far faster than NumPy does."""

    def of_batch(batch: np.ndarray) -> np.ndarray:
        n_known = np.isfinite(batch).sum(1, keepdims=True)
        index = quantile * np.maximum(n_known - 1, 0)
        return np.take_along_axis(np.sort(batch), index.astype(int), 1)

    return in_batches(of_batch, values)


def chunk_extremes(
    data: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and highest value from each start to the next."""
    return np.minimum.reduceat(data, starts, 1), np.maximum.reduceat(data, starts, 1)
