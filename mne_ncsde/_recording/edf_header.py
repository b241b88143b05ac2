"""Each signal's own filter and rate, which MNE merges when it opens an EDF or BDF."""

import re
from pathlib import Path
from typing import NamedTuple

_FIXED_BYTES = 256
# Within the signals' part, per signal: where a field starts, and its width.
_LABEL, _PREFILTER, _SAMPLES = (0, 16), (136, 80), (216, 8)


class Signal(NamedTuple):
    """One signal's label, and its edges in Hz."""

    label: str
    highpass: float
    lowpass: float
    nyquist: float


def read_signals(path: Path) -> list[Signal]:
    """Return the signals of a file; none if it is no EDF or BDF, or is gone."""
    if path.suffix.lower() not in (".edf", ".bdf"):
        return []
    try:
        with path.open("rb") as file:
            fixed = file.read(_FIXED_BYTES).decode("latin-1")
            seconds, count = float(fixed[244:252]), int(fixed[252:256])
            text = file.read(_FIXED_BYTES * count).decode("latin-1")
        labels = _column(text, count, *_LABEL)
        filters = _column(text, count, *_PREFILTER)
        samples = _column(text, count, *_SAMPLES)
        return [
            Signal(label, *_edges(stated), nyquist=int(n) / seconds / 2)
            for label, stated, n in zip(labels, filters, samples)
            if "Annotations" not in label
        ]
    except (OSError, ValueError, ZeroDivisionError):
        return []


def _column(text: str, count: int, start: int, width: int) -> list[str]:
    starts = range(start * count, (start + width) * count, width)
    return [text[first : first + width].strip() for first in starts]


def _edges(filters: str) -> tuple[float, float]:
    return _edge("HP", filters), _edge("LP", filters) or float("inf")


def _edge(kind: str, filters: str) -> float:
    """Return 0 for a filter that is not stated."""
    match = re.search(rf"{kind}:\s*(\d*[.,]?\d+)", filters)
    return float(match[1].replace(",", ".")) if match else 0.0
