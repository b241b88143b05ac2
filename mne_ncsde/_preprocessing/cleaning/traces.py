"""A few numbers for each chunk and channel, from which artifacts are found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from ..._utils.logging import progress
from ..recording.chunks import Chunks, chunk_extremes
from ..recording.source import Source
from .mains import MAINS
from .spans import fill_gaps, moving_percentile, smooth

SLOW_PARTS = 6  # means per chunk: 24 a second, which shows the shape of a blink
_BASELINE_VALUES = 37  # a moving baseline over 1.5 s, which passes 0.7 Hz
# Above beta, so that its bursts are not taken for muscle, and without line noise.
_MUSCLE_BAND, _MAINS_GAP = (32.0, 90.0), 5.0  # Hz
_MIN_MUSCLE_FREQS = 3
_SHARED_FREQS = np.arange(2.0, 31, 2)  # Hz; where neighbours share the brain's signal
_BATCH_VALUES = 2**18  # 2 MB for each temporary array
_WINDOW_CHUNKS = 8  # about 2 s for each correlation
_MAX_WINDOWS = 120  # enough for a median
_MAX_QUICK_CHUNKS = 1200  # five minutes are enough to tell whether someone blinks


def _median(values: np.ndarray, axis: int) -> np.ndarray:
    """Return the median along a short axis, several times faster than NumPy's."""
    ordered, size = np.sort(values, axis), values.shape[axis]
    return (ordered.take((size - 1) // 2, axis) + ordered.take(size // 2, axis)) / 2


@dataclass(frozen=True)
class Traces:
    """Each channel's slow course, fast power, and likeness to the others.

    A quick scan has only the slow course, and only of the first minutes.
    """

    slow: np.ndarray  # (n_rows, n_chunks, SLOW_PARTS)
    # (n_rows, n_chunks); None if the sampling rate is too low.
    fast_power: np.ndarray | None = None
    # (n_rows, n_windows, n_coefficients), in the band that neighbours share. It is let
    # go once the channels are judged.
    windows: np.ndarray | None = None

    _CHANNEL_AXES = {"slow": 0, "fast_power": 0, "windows": 0}

    def amplitude_and_correlation(self) -> np.ndarray:
        """Return each row's RMS, and its highest correlation with another row.

        Both are medians over the windows in which the channel is live.
        """
        assert self.windows is not None
        windows = self.windows.swapaxes(0, 1)
        best = []
        for window in windows:
            correlations = abs(channel_correlations(window))
            np.fill_diagonal(correlations, 0)
            best.append(correlations.max(1))
        values = np.array([np.linalg.norm(windows, axis=2), best])
        dead = values[0] <= 1e-6 * np.median(values[0], axis=1, keepdims=True)
        values[:, dead & ~dead.all(0)] = np.nan
        return np.nanmedian(values, axis=1) if dead.any() else np.median(values, axis=1)


@dataclass(frozen=True, eq=False)
class SlowTraces:
    """Channels or leads at 24 values a second, on which spans lie end to end."""

    values: np.ndarray  # (n_rows, n_values), less each span's mean; 0 if not clean
    clean: np.ndarray  # likewise
    spans: np.ndarray  # (n_values,): the contiguous span that each lies in
    # (n_values,): the mean of the cap, if it was subtracted from the cap's rows.
    common_mode: np.ndarray | None = None

    @classmethod
    def of(cls, slow: np.ndarray, clean: np.ndarray, chunks: Chunks) -> "SlowTraces":
        """Take ``Traces.slow``, and the mask of each row's clean chunks."""
        starts = np.flatnonzero(np.diff(chunks.contiguous, prepend=-1))
        sums = np.add.reduceat(np.where(clean, slow.mean(2), 0), starts, 1, float)
        means = sums / np.maximum(np.add.reduceat(clean, starts, 1, int), 1)
        offsets = means.astype(np.float32)[:, chunks.contiguous, None]
        values = slow - offsets
        values[~clean] = 0
        values = values.reshape(len(slow), -1)
        return cls(
            values, clean.repeat(SLOW_PARTS, 1), chunks.contiguous.repeat(SLOW_PARTS)
        )

    @classmethod
    def joined(cls, parts: Sequence["SlowTraces"]) -> "SlowTraces":
        """Put the same rows of several recordings end to end."""
        if len(parts) == 1:
            return parts[0]
        modes = [part.common_mode for part in parts if part.common_mode is not None]
        firsts = np.cumsum([0, *(part.spans[-1] + 1 for part in parts)])
        return cls(
            np.hstack([part.values for part in parts]),
            np.hstack([part.clean for part in parts]),
            np.hstack([part.spans + first for part, first in zip(parts, firsts)]),
            np.hstack(modes) if modes else None,
        )

    def reference_free(self, n_scalp: int) -> "SlowTraces":
        """Refer the first rows to the mean of those of them that are clean."""
        clean = self.clean[:n_scalp]
        n_clean = np.maximum(clean.sum(0, np.float32), 1)
        common_mode = self.values[:n_scalp].sum(0) / n_clean
        values = self.values.copy()
        values[:n_scalp] -= common_mode
        values[:n_scalp] *= clean
        return SlowTraces(values, self.clean, self.spans, common_mode)

    @property
    def n_values(self) -> int:
        """The length of a row."""
        return len(self.spans)

    def mixed(self, weights: np.ndarray) -> "SlowTraces":
        """Return weighted sums of the rows, each clean where all its rows are."""
        clean = np.array([self.clean[row != 0].all(0) for row in weights])
        values = weights.astype(np.float32) @ self.values
        return SlowTraces(values * clean, clean, self.spans)

    @cached_property
    def courses(self) -> np.ndarray:
        """The rows less their moving mean. Several steps share this array."""
        return self.without_mean(True)

    def without_mean(self, quiet: np.ndarray | bool) -> np.ndarray:
        """Subtract a baseline: the moving mean of the clean and quiet values nearby."""
        courses = np.empty_like(self.values)
        n_batches = 1 + self.values.size // _BATCH_VALUES
        for rows in np.array_split(np.arange(len(courses)), n_batches):
            used = self.clean[rows] & quiet
            is_shared = (used == used[:1]).all()
            counts = self._moving_sum(used[:1] if is_shared else used)
            sums = self._moving_sum(self.values[rows] * used)
            baseline = sums / np.maximum(counts, 1)
            # Within a long event there is no quiet value, so it is interpolated.
            parts = [baseline] if is_shared else baseline
            for means, known in zip(parts, counts > 0.5):
                if not known.all():
                    fill_gaps(np.atleast_2d(means), known, self.spans)
            courses[rows] = (self.values[rows] - baseline) * self.clean[rows]
        return courses

    def _moving_sum(self, values: np.ndarray) -> np.ndarray:
        """Add up the values around each one, without reaching into other spans."""
        n_gaps = self.spans[-1] - self.spans[0]
        gap = _BASELINE_VALUES // 2
        places: np.ndarray | slice = slice(None)
        if n_gaps:
            places = np.arange(self.n_values) + gap * (self.spans - self.spans[0])
        apart = np.zeros((len(values), self.n_values + gap * n_gaps), np.float32)
        apart[:, places] = values
        means = ndimage.uniform_filter1d(apart, _BASELINE_VALUES, mode="constant")
        return _BASELINE_VALUES * means[:, places]

    def without_median(self) -> np.ndarray:
        """Subtract the moving median, which a pulse does not move."""
        courses = self.courses
        medians = [
            moving_percentile(row, self.spans, _BASELINE_VALUES) for row in courses
        ]
        return (courses - np.array(medians)) * self.clean

    def around(
        self, places: np.ndarray, reach: int, average: Callable = _median
    ) -> np.ndarray:
        """Return the values near some places: (n_rows, n_places, 2 * reach + 1).

        Each place's own baseline, an average around it, is taken off.
        """
        context = self.values[:, self.neighbours(places, _BASELINE_VALUES // 2)[:, ::2]]
        near = self.values[:, self.neighbours(places, reach)]
        return near - average(context, axis=2)[..., None]

    def neighbours(self, places: np.ndarray, reach: int) -> np.ndarray:
        """Return the indices near some places, which stop at the ends of the span."""
        first = self.spans.searchsorted(self.spans[places])[:, None]
        last = self.spans.searchsorted(self.spans[places], "right")[:, None] - 1
        return (places[:, None] + np.arange(-reach, reach + 1)).clip(first, last)

    def power_against(self, reference: np.ndarray) -> np.ndarray:
        """Return each row's power under 8 Hz, against the median of some rows."""
        common = _median(self.courses[reference], axis=0) if len(reference) else 0
        power = np.empty(len(self.courses))
        is_joined = self.spans[1:] == self.spans[:-1]
        for row, (course, clean) in enumerate(zip(self.courses, self.clean)):
            difference = (course - common).astype(float)
            slow = (difference[1:] + difference[:-1]) * (clean[1:] & is_joined) / 2
            power[row] = slow @ slow / max(np.count_nonzero(clean), 1)
        return power

    def pulses(self) -> np.ndarray:
        """Return the rows filtered to about 2-6 Hz, where blinks stand out most."""
        kernel = np.array([-1, -1, -1, 0, 1.5, 3, 1.5, 0, -1, -1, -1]) / 6
        is_whole = ndimage.minimum_filter1d(self.clean.all(0), len(kernel))
        padded = np.pad(self.spans, len(kernel) // 2, constant_values=(-1, -2))
        is_whole &= padded[: self.n_values] == padded[-self.n_values :]
        filtered = ndimage.convolve1d(self.values, kernel)
        filtered *= is_whole
        return filtered

    def most_skewed(self, n_rows: int) -> int:
        """Return the one of the first rows that has the largest upward pulses."""
        pulses = self.pulses()[:n_rows]
        common = np.median(pulses, axis=0) if n_rows > 2 else 0
        return int(
            np.argmax([np.mean((row - common).astype(float) ** 3) for row in pulses])
        )


class Scanner:
    """Takes the extremes and traces of each chunk, from samples as they are read."""

    def __init__(
        self,
        n_rows: int,
        chunks: Chunks,
        sfreq: float,
        quick: bool = False,
        for_faults: bool = True,
    ) -> None:
        self.chunks, self.sfreq, self.quick = chunks, sfreq, quick
        n_chunks = len(chunks.starts)
        # The lowest and highest value of each chunk, where gross faults are sought.
        self.extremes = np.empty((2, n_rows, n_chunks)) if for_faults else None
        n_slow = min(n_chunks, _MAX_QUICK_CHUNKS) if quick else n_chunks
        self.slow = np.zeros((n_rows, n_slow, SLOW_PARTS), np.float32)
        if not quick:
            # An amplitude, since the power of teslas would underflow.
            self.fast_rms = np.empty((n_rows, n_chunks), np.float32)
        self.sampled = _window_chunks(n_chunks)
        self.shared = None  # by which bad channels are found
        if for_faults and not quick:
            self.shared = np.empty((n_rows, self.sampled.size, len(_SHARED_FREQS)))

    def add(self, rows: np.ndarray | slice, within: slice, data: np.ndarray) -> None:
        """Take in the samples that start with these chunks."""
        starts = self.chunks.starts[within] - self.chunks.starts[within.start]
        if self.extremes is not None:
            self.extremes[:, rows, within] = chunk_extremes(data, starts)
        if self.quick:
            if n_slow := len(self.slow[0, within]):
                means = _quick_means(data, starts, self.chunks.lengths[within])
                self.slow[rows, within] = means[:, :n_slow]
            return
        values = _project(data, starts, self.sfreq)
        self.slow[rows, within] = values[..., :SLOW_PARTS]
        fast = values[..., SLOW_PARTS : -len(_SHARED_FREQS)]
        self.fast_rms[rows, within] = np.sqrt(np.einsum("rcf,rcf->rc", fast, fast))
        if self.shared is None:
            return
        places = slice(*self.sampled.ravel().searchsorted([within.start, within.stop]))
        sampled = self.sampled.ravel()[places] - within.start
        self.shared[rows, places] = values[:, sampled, -len(_SHARED_FREQS) :]

    def read(
        self, source: Source, picks: np.ndarray, reference_free: bool = False
    ) -> "Scanner":
        """Take in all the samples, where no other step is reading them."""
        reads = self.chunks.reads(len(picks))
        long = source.is_long(len(picks))
        for within in progress(reads, "Looking for artifacts", long=long):
            start, stop = self.chunks.starts[within][0], self.chunks.stops[within][-1]
            data = source.read(picks, start, stop)
            if reference_free:
                with np.errstate(invalid="ignore", over="ignore"):
                    data = data - data.mean(0)
            self.add(slice(None), within, data)
        return self

    def traces(self) -> Traces:
        """Return the traces of all that was taken in."""
        if self.quick:
            return Traces(self.slow)
        windows = None
        if self.shared is not None:
            windows = self.shared.reshape(len(self.slow), len(self.sampled), -1)
        if not len(_muscle_freqs(self.sfreq)):
            return Traces(self.slow, None, windows)
        usual = np.median(self.fast_rms, axis=1, keepdims=True)
        relative = self.fast_rms / np.where(usual > 0, usual, np.inf)
        return Traces(self.slow, np.minimum(relative, 1e6) ** 2, windows)


def _window_chunks(n_chunks: int) -> np.ndarray:
    """Return the chunks of windows from all over the recording: (n_windows, size)."""
    size = min(_WINDOW_CHUNKS, n_chunks)
    every = max(n_chunks // (size * _MAX_WINDOWS), 1)
    return np.arange(0, n_chunks - size + 1, size * every)[:, None] + np.arange(size)


def _project(data: np.ndarray, starts: np.ndarray, sfreq: float) -> np.ndarray:
    """Return each chunk's products with the filters: (n_rows, n_chunks, n_filters)."""
    lengths = np.diff(starts, append=data.shape[1])
    values = np.empty((len(data), len(starts), _filters(lengths[0], sfreq).shape[1]))
    for length in np.unique(lengths):
        alike = lengths == length
        samples = data if alike.all() else data[:, alike.repeat(lengths)]
        with np.errstate(invalid="ignore", over="ignore"):
            products = samples.reshape(-1, length) @ _filters(length, sfreq)
        values[:, alike] = products.reshape(len(data), alike.sum(), -1)
    values[~(abs(values) < 1e18)] = 0  # such chunks are faults already
    return values


@lru_cache(maxsize=64)
def _slow_filters(n_times: int, sfreq: float) -> np.ndarray:
    """Return columns for the means of a chunk's parts, which cancel line noise."""
    steps = np.eye(SLOW_PARTS)[np.arange(n_times) * SLOW_PARTS // n_times]
    design = np.hstack([steps, _line_waves(np.arange(n_times) / sfreq, sfreq)])
    return np.linalg.pinv(design, 1e-3)[:SLOW_PARTS].T


@lru_cache(maxsize=64)
def _filters(n_times: int, sfreq: float) -> np.ndarray:
    """Return columns for the slow means, the muscle band and the shared band."""
    times = (np.arange(n_times) + 0.5) / sfreq
    window = np.sin(np.pi * times * sfreq / n_times) ** 2
    fast = _cosines(times, _muscle_freqs(sfreq), window, sfreq)
    shared_freqs = _SHARED_FREQS * min(0.45 * sfreq / _SHARED_FREQS[-1], 1)
    shared = _cosines(times, shared_freqs, np.ones(n_times), sfreq)
    return np.hstack([_slow_filters(n_times, sfreq), fast, shared])


def _line_waves(times: np.ndarray, sfreq: float) -> np.ndarray:
    """Return a cosine and a sine for each line frequency under Nyquist."""
    phases = 2 * np.pi * np.outer(times, [f for f in MAINS if f < sfreq / 2])
    return np.hstack([np.cos(phases), np.sin(phases)])


def _muscle_freqs(sfreq: float) -> np.ndarray:
    freqs = np.arange(_MUSCLE_BAND[0], min(_MUSCLE_BAND[1], 0.45 * sfreq) + 1e-9, 2)
    freqs = freqs[abs(freqs[:, None] - MAINS).min(1) > _MAINS_GAP]
    return freqs if len(freqs) >= _MIN_MUSCLE_FREQS else freqs[:0]


def _cosines(
    times: np.ndarray, freqs: np.ndarray, window: np.ndarray, sfreq: float
) -> np.ndarray:
    """Return windowed cosines that cancel an offset and line noise."""
    blind = np.column_stack([np.ones(len(times)), _line_waves(times, sfreq)])
    waves = window[:, None] * np.cos(2 * np.pi * np.outer(times, freqs))
    windowed = window[:, None] * blind
    leak = np.linalg.lstsq(blind.T @ windowed, blind.T @ waves, rcond=None)[0]
    return (waves - windowed @ leak) / len(times)


def channel_correlations(coefficients: np.ndarray) -> np.ndarray:
    """Correlate the channels, given as (..., n_channels, n_coefficients)."""
    norms = np.linalg.norm(coefficients, axis=-1, keepdims=True)
    units = coefficients / np.maximum(norms, 1e-300)
    return (units @ units.conj().swapaxes(-1, -2)).real


def chunk_power(courses: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return the mean square of slow traces around each chunk: (n_rows, n_chunks)."""
    parts = courses.reshape(len(courses), -1, SLOW_PARTS)
    power = np.einsum("rcp,rcp->rc", parts, parts, dtype=float) / SLOW_PARTS
    return smooth(power, spans[::SLOW_PARTS])


def part_starts(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the first sample behind each slow value of some chunks."""
    offsets = -(-np.arange(SLOW_PARTS) * lengths[:, None] // SLOW_PARTS)
    return (starts[:, None] + offsets).ravel()


def _quick_means(
    data: np.ndarray, starts: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """Return a quick ``Traces.slow``, from a few samples of each part."""
    firsts = part_starts(starts, lengths)
    offsets = np.arange(3) * (lengths.min() // SLOW_PARTS) // 3
    # A span between two annotations can have fewer samples than parts.
    samples = data[:, np.minimum(offsets[:, None] + firsts, data.shape[1] - 1)]
    with np.errstate(invalid="ignore"):
        means = samples.mean(1)
    means[~(abs(means) < 1e18)] = 0  # such chunks are faults already
    return means.reshape(len(data), -1, SLOW_PARTS)


def covariance_at(courses: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Return the rows' mean products over the marked values."""
    total = np.zeros((len(courses), len(courses)))
    for places in np.array_split(
        np.flatnonzero(where), 1 + courses.size // _BATCH_VALUES
    ):
        part = courses[:, places].astype(float)
        total += part @ part.T
    return total / max(where.sum(), 1)


def deviation(course: np.ndarray, clean: np.ndarray) -> float:
    """Return a standard deviation that events in half of the time hardly raise."""
    # 0.524 is that quantile of the absolute value of a standard normal variable.
    deviation = np.quantile(abs(course[clean]), 0.4) / 0.524 if clean.any() else 0
    return float(deviation or np.inf)


def solve_scaled(covariance: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Return ``patterns @ inv(covariance)``, for channels of any units."""
    scales = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(scales, scales)
    return np.linalg.solve(correlation, (patterns / scales).T).T / scales
