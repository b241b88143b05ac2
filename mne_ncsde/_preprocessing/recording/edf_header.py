"""What an EDF or BDF file says, and MNE merges or drops when it opens one."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

_FIXED_BYTES = 256
# Within the signals' part, per signal: where a field starts, and its width.
_LABEL, _UNIT, _PREFILTER, _SAMPLES = (0, 16), (96, 8), (136, 80), (216, 8)
_STAMP = re.compile(rb"[+-]\d+\.?\d*(?=\x14\x14)")


class Signal(NamedTuple):
    """One signal's label and unit, and its edges in Hz."""

    label: str
    unit: str
    highpass: float
    lowpass: float
    nyquist: float


class _Header(NamedTuple):
    fixed: str
    per_signal: str

    @property
    def record_seconds(self) -> float:
        return float(self.fixed[244:252].strip("\0"))

    def column(self, start: int, width: int) -> list[str]:
        count = len(self.per_signal) // _FIXED_BYTES
        starts = range(start * count, (start + width) * count, width)
        return [self.per_signal[at : at + width].strip(" \0") for at in starts]


def read_signals(path: Path) -> list[Signal]:
    """Return the signals of a file; none if it is no EDF or BDF, or is gone."""
    try:
        header = _read_header(path)
        columns = (header.column(*at) for at in (_LABEL, _UNIT, _PREFILTER, _SAMPLES))
        return [
            Signal(label, unit, *_edges(filters), int(n) / header.record_seconds / 2)
            for label, unit, filters, n in zip(*columns)
            if "Annotations" not in label
        ]
    except (OSError, ValueError, ZeroDivisionError):
        return []


def read_record_onsets(path: Path) -> tuple[np.ndarray, float] | None:
    """Return each record's start and their length in seconds, for an EDF+D or BDF+D."""
    try:
        header = _read_header(path)
    except (OSError, ValueError):
        return None
    notes = ["Annotations" in label for label in header.column(*_LABEL)]
    if header.fixed[195:197] != "+D" or not any(notes):
        return None
    sample_bytes = 3 if path.suffix.lower() == ".bdf" else 2
    ends = sample_bytes * np.cumsum([0, *map(int, header.column(*_SAMPLES))])
    first, last = ends[notes.index(True) :][:2]
    header_bytes = _FIXED_BYTES + len(header.per_signal)
    onsets: list[float] = []
    with path.open("rb") as file:
        for record in range((path.stat().st_size - header_bytes) // ends[-1]):
            file.seek(header_bytes + record * ends[-1] + first)
            stamp = _STAMP.match(file.read(last - first))
            # A record without a time stamp follows on from the one before.
            following = onsets[-1] + header.record_seconds if onsets else 0.0
            onsets.append(float(stamp[0]) if stamp else following)
    return np.array(onsets) - onsets[0], header.record_seconds


def _read_header(path: Path) -> _Header:
    if path.suffix.lower() not in (".edf", ".bdf"):
        raise ValueError("Not an EDF or BDF file.")
    with path.open("rb") as file:
        fixed = file.read(_FIXED_BYTES).decode("latin-1")
        count = int(fixed[252:256].strip("\0"))
        return _Header(fixed, file.read(_FIXED_BYTES * count).decode("latin-1"))


def _edges(filters: str) -> tuple[float, float]:
    return _edge("HP", filters), _edge("LP", filters) or float("inf")


def _edge(kind: str, filters: str) -> float:
    """Return 0 for a filter that is not stated."""
    match = re.search(rf"{kind}:\s*(\d*[.,]?\d+)", filters)
    return float(match[1].replace(",", ".")) if match else 0.0
