"""Subtracting sources from the samples, as they are read."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from scipy import ndimage

from ..._spectral.frames import frame_spectra, join_frames, split_frames
from ..recording.chunks import READ_VALUES, Chunks
from ..recording.source import Source
from .eyes import Eyes, with_margin
from .source_kinds import ARTIFACT_KINDS, EYES
from .spans import find_runs
from .traces import SLOW_PARTS, SlowTraces, part_starts
from .unmixing import UNMIXED_BAND, Unmixing, frame_length, picks_of

_CACHED_VALUES = 2**21  # 16 MB; a short recording is unmixed once for all its passes
# A frame's power is averaged over this share of each frequency, or at least over a bin.
_SMOOTHING = 0.15
# In seconds. It passes 94% at 10 Hz and 15% at 30 Hz, where the filters, which were
# learned from slow traces, would spread muscle.
_EYE_SMOOTHING = 0.012


class EyeCorrection:
    """Subtracts ocular components during their events, and changes nothing else."""

    def __init__(
        self,
        source: Source,
        chunks: Chunks,
        eyes: Eyes,
        traces: SlowTraces,
        components: Sequence[int] | slice = slice(None),
    ) -> None:
        self.source = source
        self.picks = picks_of(eyes.ch_names, source.inst.info)
        self.filters = eyes.filters[components]
        self.patterns = np.zeros((source.inst.info["nchan"], len(self.filters)))
        self.patterns[self.picks] = eyes.patterns[components].T
        events = eyes.events(traces)
        wanted = with_margin(events, traces.spans, eyes.tail) & traces.clean.all(0)
        first, last = (find_runs(wanted, traces.spans) - [0, 1]).T
        starts = part_starts(chunks.starts, chunks.lengths)
        stops = np.minimum(
            np.append(starts[1:], np.inf), chunks.stops.repeat(SLOW_PARTS)
        )
        self.runs = np.column_stack([starts[first], stops[last]]).astype(int)
        # An event may be cut short by a fault, or by the end of an epoch.
        self.has_baseline = ~np.column_stack([events[first], events[last]])
        self.course_of = cache(self._course)

    def read(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return what to subtract from some channels, within one span."""
        return self.patterns[picks] @ self.removed(start, stop)

    def removed(self, start: int, stop: int) -> np.ndarray:
        """Return what the components lose: (n_components, stop - start)."""
        removed = np.zeros((len(self.filters), stop - start))
        first = self.runs[:, 1].searchsorted(start, "right")
        for index in range(first, self.runs[:, 0].searchsorted(stop)):
            onset = self.runs[index, 0]
            part = self.course_of(index)[:, max(start - onset, 0) : stop - onset]
            removed[:, max(onset - start, 0) :][:, : part.shape[1]] = part
        return removed

    def _course(self, index: int) -> np.ndarray:
        """Return one event's components, above a line between its ends."""
        courses = self.filters @ self.source.read(self.picks, *self.runs[index])
        width = _EYE_SMOOTHING * self.source.sfreq
        smooth = ndimage.gaussian_filter1d(courses, width)
        smooth += ndimage.gaussian_filter1d(courses - smooth, width)  # a sharper edge
        ends = smooth[:, [0, -1]]
        if not self.has_baseline[index].any():
            ends[:] = np.median(smooth, axis=1, keepdims=True)
        elif not self.has_baseline[index].all():
            ends[:] = ends[:, [self.has_baseline[index].argmax()]]
        ramp = np.arange(smooth.shape[1]) / max(smooth.shape[1] - 1, 1)
        baseline = ends[:, :1] + np.diff(ends) * ramp
        return (smooth - baseline).astype(np.float32)


class SourceCorrection:
    """Attenuates muscle sources to their brain signal, and removes others entirely.

    It works in fixed pieces, so that no sample depends on how it is read. ``spoiled``
    holds the start and stop of the runs in which some channel has a gross fault, which
    must not spread to the others.
    """

    def __init__(
        self, source: Source, unmixing: Unmixing, rows: list[int], spoiled: np.ndarray
    ) -> None:
        self.source, self.spoiled = source, spoiled
        self.picks = picks_of(unmixing.ch_names, source.inst.info)
        self.filters = unmixing.filters[rows]
        self.patterns = np.zeros((source.inst.info["nchan"], len(rows)))
        self.patterns[self.picks] = unmixing.patterns[rows].T
        self.kinds = np.array(unmixing.kinds)[rows]

        self.n_times = frame_length(1 / unmixing.freqs[0], source.sfreq)
        freqs = np.fft.rfftfreq(self.n_times, 1 / source.sfreq)
        n_judged = min(int(np.sum(unmixing.freqs <= UNMIXED_BAND[1])), len(freqs) - 1)
        self.limits = unmixing.limits[rows, None, :n_judged].astype(np.float32)
        # Smoothing would spread an artifact's excess over a narrow rhythm within it.
        shares = np.minimum(unmixing.limits / unmixing.power, 1)[rows, :n_judged]
        ends = (0, 0), (1, len(freqs) - 1 - n_judged)
        self.least_kept = np.pad(shares, ends, "edge")[:, None].astype(np.float32)
        self.smoothing = _smoothing_matrix(unmixing.freqs[:n_judged], freqs)
        n_frames = max(READ_VALUES // (len(self.picks) * self.n_times), 8)
        self.size = n_frames * self.n_times
        is_short = len(rows) * source.n_samples <= _CACHED_VALUES
        # A long recording is read in order, so a read reaches two pieces at most.
        self.piece = lru_cache(None if is_short else 2)(self._artifact_courses)

    def read(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return what to subtract from some channels, within one span."""
        spans = self.source.contiguous_spans
        first, last = spans[spans[:, 0].searchsorted(start, "right") - 1].tolist()
        begin = start - (start - first) % self.size
        parts = [
            self.piece(at, first, last)[:, max(start - at, 0) : stop - at]
            for at in range(begin, stop, self.size)
        ]
        return self.patterns[picks] @ (
            parts[0] if len(parts) == 1 else np.hstack(parts)
        )

    def _artifact_courses(self, at: int, first: int, last: int) -> np.ndarray:
        """Return the piece that starts at a sample of the span from first to last."""
        start = max(at - self.n_times, first)
        stop = min(at + self.size + self.n_times, last)
        with np.errstate(invalid="ignore", over="ignore"):
            courses = self.filters @ self.source.read(self.picks, start, stop)
        self._bridge_faults(courses, start)
        sfreq = self.source.sfreq
        # Single precision halves the time, and rounds far less than an amplifier does.
        frames = split_frames(courses.astype(np.float32), self.n_times)
        spectra = frame_spectra(frames, sfreq)
        kept = self._kept_amplitude(spectra)
        # Ocular sources saved by release 0.3 also lose what is slower than a frame.
        is_eyes = self.kinds == EYES
        kept[~is_eyes] -= 1
        change = join_frames(spectra * kept, sfreq)[:, : stop - start]
        whole = ~np.isin(self.kinds, ARTIFACT_KINDS)
        removed = courses * (is_eyes | whole)[:, None] - change
        return removed[:, at - start :][:, : self.size]

    def _kept_amplitude(self, spectra: np.ndarray) -> np.ndarray:
        """Scale each frame down to the brain's share, where it has more than that."""
        judged = spectra[..., 1 : 1 + len(self.smoothing)]
        power = judged.real**2 + judged.imag**2
        excess = (power / self.limits) @ self.smoothing
        return np.maximum(1 / np.sqrt(np.maximum(excess, 1)), self.least_kept)

    def _bridge_faults(self, courses: np.ndarray, start: int) -> None:
        good = np.ones(courses.shape[1], bool)
        runs = self.spoiled - start
        for first, stop in runs[(runs[:, 1] > 0) & (runs[:, 0] < len(good))]:
            good[max(first, 0) : stop] = False
        if not good.any():
            courses[:] = 0
        elif not good.all():
            known, missing = np.flatnonzero(good), np.flatnonzero(~good)
            for course in courses:
                course[missing] = np.interp(missing, known, course[known])


def _smoothing_matrix(judged: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Return weights from the judged frequencies to all; the ends extend outwards."""
    centres = freqs.clip(judged[0], judged[-1])
    widths = np.maximum(_SMOOTHING * centres, judged[0])
    distances = abs(judged[:, None] - centres) / widths
    weights = np.maximum(1 - distances / 2, 0)
    return (weights / weights.sum(0)).astype(np.float32)
