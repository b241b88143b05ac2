"""Subtracting sources from the samples, as they are read."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..._spectral.frames import frame_spectra, join_frames, split_frames
from ..recording.chunks import READ_VALUES
from ..recording.source import Source
from .source_kinds import ARTIFACT_KINDS, EYES
from .unmixing import UNMIXED_BAND, Unmixing, frame_length

_CACHED_VALUES = 2**21  # 16 MB; a short recording is unmixed once for all its passes
# A frame's power is averaged over this share of each frequency, or at least over a bin.
_SMOOTHING = 0.15


def corrected(
    source: Source, unmixing: Unmixing, rows: list[int], spoiled: np.ndarray
) -> Source:
    """Return a source without these sources' artifacts.

    ``spoiled`` holds start and stop of the runs in which some channel has a gross
    fault, which must not reach the others. A source that is no artifact goes whole.
    """
    if not len(rows):
        return source
    return replace(source, correction=_Correction(source, unmixing, rows, spoiled).read)


class _Correction:
    """Works in blocks that are fixed, so that no sample depends on how it is read."""

    def __init__(
        self, source: Source, unmixing: Unmixing, rows: list[int], spoiled: np.ndarray
    ) -> None:
        self.source, self.spoiled = source, spoiled
        self.picks = unmixing.picks_in(source.inst.info)
        self.filters = unmixing.filters[rows]
        self.patterns = np.zeros((source.inst.info["nchan"], len(rows)))
        self.patterns[self.picks] = unmixing.patterns[rows].T
        self.kinds = np.array(unmixing.kinds)[rows]

        self.n_times = frame_length(1 / unmixing.freqs[0], source.sfreq)
        freqs = np.fft.rfftfreq(self.n_times, 1 / source.sfreq)
        n_judged = min(int(np.sum(unmixing.freqs <= UNMIXED_BAND[1])), len(freqs) - 1)
        self.limits = unmixing.limits[rows, None, :n_judged]
        # Smoothing would spread an artifact's excess over a narrow rhythm within it.
        shares = np.minimum(unmixing.limits / unmixing.power, 1)[rows, :n_judged]
        ends = (0, 0), (1, len(freqs) - 1 - n_judged)
        self.least_kept = np.pad(shares, ends, "edge")[:, None]
        self.smoothing = _smoothing_matrix(unmixing.freqs[:n_judged], freqs)
        n_frames = max(READ_VALUES // (len(self.picks) * self.n_times), 8)
        self.size = n_frames * self.n_times
        longest = min(self.size, int(np.diff(source.spans).max()))
        n_cached = max(_CACHED_VALUES // (len(rows) * longest), 2)
        self.block = lru_cache(n_cached)(self._artifact_courses)

    def read(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return what to subtract from some channels, within one span."""
        spans = self.source.spans
        first, last = spans[spans[:, 0].searchsorted(start, "right") - 1].tolist()
        begin = start - (start - first) % self.size
        parts = [
            self.block(at, first, last)[:, max(start - at, 0) : stop - at]
            for at in range(begin, stop, self.size)
        ]
        return self.patterns[picks] @ np.hstack(parts)

    def _artifact_courses(self, at: int, first: int, last: int) -> np.ndarray:
        """Return the block that starts at a sample of the span from first to last."""
        start = max(at - self.n_times, first)
        stop = min(at + self.size + self.n_times, last)
        with np.errstate(invalid="ignore", over="ignore"):
            courses = self.filters @ self.source.read(self.picks, start, stop)
        self._bridge_faults(courses, start)
        sfreq = self.source.sfreq
        spectra = frame_spectra(split_frames(courses, self.n_times), sfreq)
        kept = self._kept_amplitude(spectra)
        # Eyes also lose the slow swings that the frames' spectra leave out.
        is_eyes = self.kinds == EYES
        kept[~is_eyes] -= 1
        change = join_frames(spectra * kept, sfreq)[:, : stop - start]
        whole = ~np.isin(self.kinds, ARTIFACT_KINDS)
        removed = courses * (is_eyes | whole)[:, None] - change
        return removed[:, at - start :][:, : self.size]

    def _kept_amplitude(self, spectra: np.ndarray) -> np.ndarray:
        """Scale each frame down to the brain's share, where it has more than that."""
        judged = spectra[..., 1 : 1 + len(self.smoothing)]
        excess = (abs(judged) ** 2 / self.limits) @ self.smoothing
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
    return weights / weights.sum(0)
