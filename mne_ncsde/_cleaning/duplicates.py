"""Channels that hold the same samples."""

from collections.abc import Iterable

import numpy as np

from .._logging import warn
from .._recording.chunks import Chunks
from .._recording.source import Source
from .._wording import list_names


def warn_of_copies(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    high: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Name those of the rows that are equal, going by each chunk's highest value."""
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
    for pick, own in zip(picks, values):
        sets.setdefault(hash(own.tobytes()), []).append(pick)
    return [np.array(members) for members in sets.values() if len(members) > 1]
