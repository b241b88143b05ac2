"""A few numbers for each chunk and channel, from which artifacts are found."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._utils.logging import progress
from ..recording.chunks import Chunks, chunk_extremes
from ..recording.source import Source
from .mains import MAINS

SLOW_PARTS = 3  # means per chunk: 12 a second, which holds a blink
# Above beta, so that its bursts are not taken for muscle, and clear of mains.
_MUSCLE_BAND, _MAINS_GAP = (32.0, 90.0), 5.0  # Hz
_MIN_MUSCLE_FREQS = 3
_SHARED_BAND = (2.0, 30.0)  # Hz; where neighbours share the brain's signal
_WINDOW_CHUNKS = 8  # about 2 s for each correlation
_MAX_WINDOWS = 120  # enough for a median


@dataclass(frozen=True)
class Traces:
    """Each channel's slow course, fast power, and likeness to the others."""

    slow: np.ndarray  # (n_rows, n_chunks, SLOW_PARTS)
    fast_power: np.ndarray | None  # (n_rows, n_chunks); None if the rate is too low
    # (n_rows,), the medians over windows of:
    amplitude: np.ndarray  # the RMS in the shared band
    best_correlation: np.ndarray  # the largest with any other channel

    def of_channels(self, rows: np.ndarray) -> "Traces":
        """Keep some channels."""
        if len(rows) == len(self.slow):
            return self
        return replace(
            self,
            slow=self.slow[rows],
            fast_power=None if self.fast_power is None else self.fast_power[rows],
            amplitude=self.amplitude[rows],
            best_correlation=self.best_correlation[rows],
        )


def scan_traces(
    source: Source, picks: np.ndarray, chunks: Chunks
) -> tuple[Traces, tuple[np.ndarray, np.ndarray]]:
    """Read all samples once; return the traces, and each chunk's extremes."""
    shape = (len(picks), len(chunks.starts))
    low, high = np.empty((2, *shape))
    slow = np.empty((*shape, SLOW_PARTS), np.float32)
    n_fast = len(_muscle_freqs(source.sfreq))
    fast_rms = np.empty(shape, np.float32)  # the power of teslas would underflow
    windows = _Windows(shape[1])

    reads = chunks.read(source, picks, np.ones(shape, bool))
    if source.is_long(len(picks)):
        total = len(chunks.reads(len(picks)))
        reads = iter(progress(reads, "Looking for artifacts", total=total))
    for _, within, data, starts in reads:
        low[:, within], high[:, within] = chunk_extremes(data, starts)
        values = _project(data, starts, source.sfreq)
        means, fast, shared = np.split(values, [SLOW_PARTS, SLOW_PARTS + n_fast], 2)
        slow[:, within] = means
        fast_rms[:, within] = np.linalg.norm(fast, axis=2)
        windows.add(shared)

    usual = np.median(fast_rms, axis=1, keepdims=True)
    fast_rms /= np.where(usual > 0, usual, np.inf)
    fast_power = np.minimum(fast_rms, 1e6) ** 2 if n_fast else None
    return Traces(slow, fast_power, *windows.medians()), (low, high)


def _project(data: np.ndarray, starts: np.ndarray, sfreq: float) -> np.ndarray:
    """Return each chunk's products with the filters: (n_rows, n_chunks, n_filters)."""
    with np.errstate(invalid="ignore", over="ignore"):
        parts = [
            chunk @ _filters(chunk.shape[1], sfreq)
            for chunk in np.split(data, starts[1:], axis=1)
        ]
    values = np.stack(parts, 1)
    values[~(abs(values) < 1e18)] = 0  # such chunks are faults already
    return values


@lru_cache(maxsize=64)
def _filters(n_times: int, sfreq: float) -> np.ndarray:
    """Return columns for the slow means, the muscle band and the shared band."""
    part = np.arange(n_times) * SLOW_PARTS // n_times
    means = np.eye(SLOW_PARTS)[part]
    means /= np.maximum(means.sum(0), 1)
    times = (np.arange(n_times) + 0.5) / sfreq
    window = np.sin(np.pi * times * sfreq / n_times) ** 2
    fast = _cosines(times, _muscle_freqs(sfreq), window, sfreq)
    shared_freqs = np.arange(_SHARED_BAND[0], _SHARED_BAND[1] + 1, 2)
    shared_freqs = shared_freqs * min(0.45 * sfreq / _SHARED_BAND[1], 1)
    shared = _cosines(times, shared_freqs, np.ones(n_times), sfreq)
    return np.hstack([means, fast, shared])


def _muscle_freqs(sfreq: float) -> np.ndarray:
    freqs = np.arange(_MUSCLE_BAND[0], min(_MUSCLE_BAND[1], 0.45 * sfreq) + 1e-9, 2)
    freqs = freqs[abs(freqs[:, None] - MAINS).min(1) > _MAINS_GAP]
    return freqs if len(freqs) >= _MIN_MUSCLE_FREQS else freqs[:0]


def _cosines(
    times: np.ndarray, freqs: np.ndarray, window: np.ndarray, sfreq: float
) -> np.ndarray:
    """Return windowed cosines that are blind to an offset and to mains."""
    phases = 2 * np.pi * np.outer(times, [f for f in MAINS if f < sfreq / 2])
    blind = np.column_stack([np.ones(len(times)), np.cos(phases), np.sin(phases)])
    waves = window[:, None] * np.cos(2 * np.pi * np.outer(times, freqs))
    windowed = window[:, None] * blind
    leak = np.linalg.lstsq(blind.T @ windowed, blind.T @ waves, rcond=None)[0]
    return (waves - windowed @ leak) / len(times)


class _Windows:
    """Correlates the channels within windows that are spread over the recording."""

    def __init__(self, n_chunks: int) -> None:
        self.size = min(_WINDOW_CHUNKS, n_chunks)
        self.every = max(n_chunks // (self.size * _MAX_WINDOWS), 1)
        self.waiting: list[np.ndarray] = []
        self.n_seen = 0
        self.amplitudes: list[np.ndarray] = []
        self.correlations: list[np.ndarray] = []

    def add(self, values: np.ndarray) -> None:
        self.waiting.extend(values.transpose(1, 0, 2))
        while len(self.waiting) >= self.size:
            if self.n_seen % self.every == 0:
                self._correlate(np.hstack(self.waiting[: self.size]))
            del self.waiting[: self.size]
            self.n_seen += 1

    def medians(self) -> np.ndarray:
        """Return amplitude and best correlation, over each channel's live windows."""
        values = np.array([self.amplitudes, self.correlations])
        dead = values[0] <= 1e-6 * np.median(values[0], axis=1, keepdims=True)
        values[:, dead & ~dead.all(0)] = np.nan
        return np.nanmedian(values, axis=1) if dead.any() else np.median(values, axis=1)

    def _correlate(self, window: np.ndarray) -> None:
        correlations = abs(channel_correlations(window))
        np.fill_diagonal(correlations, 0)
        self.amplitudes.append(np.linalg.norm(window, axis=1))
        self.correlations.append(correlations.max(1))


def channel_correlations(coefficients: np.ndarray) -> np.ndarray:
    """Correlate the channels, given as (..., n_channels, n_coefficients)."""
    norms = np.linalg.norm(coefficients, axis=-1, keepdims=True)
    units = coefficients / np.maximum(norms, 1e-300)
    return (units @ units.conj().swapaxes(-1, -2)).real
