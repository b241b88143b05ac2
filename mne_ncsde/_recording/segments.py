"""Cutting clean data into segments, and averaging their periodograms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft, signal

from .._logging import progress
from .._model.fourier import FEWEST_SAMPLES, Transform, band_bins, flat_top_taper
from .._validation import check_integer, check_number, is_auto
from .faults import CLEAN, Faults
from .scan import BLOCK_VALUES, LONG_WORK, Chunks
from .source import Source

_USUAL_SECONDS = 4.0
_RAMP_SHARE, _RAMP_SECONDS = 1 / 16, 0.125
_MAX_BLOCKS, _BLOCK_BUDGET = 32, 8_000_000
_MAX_ORDINATES = 100_000_000  # 800 MB


@dataclass(frozen=True)
class SegmentOptions:
    """How to cut, detrend and taper; see ``compute_periodogram``."""

    duration: float | str
    overlap: float | str
    taper: Any
    detrend: int | str

    def __post_init__(self) -> None:
        if self.duration not in ("auto", "full"):
            check_number(
                "segment_duration",
                self.duration,
                1e-6,
                1e9,
                note=" s, 'auto' or 'full'",
            )
        if not is_auto(self.overlap):
            check_number("overlap", self.overlap, 0, 0.95, note=", or 'auto'")
        if not is_auto(self.detrend):
            check_integer("detrend", self.detrend, 0, 5, note=", or 'auto'")
        if not is_auto(self.taper):
            try:
                signal.get_window(self.taper, FEWEST_SAMPLES)
            except (ValueError, TypeError) as error:
                raise ValueError(
                    "taper must be 'auto' or a window that scipy.signal.get_window "
                    f"knows, such as 'hann'; got {self.taper!r}."
                ) from error


@dataclass(frozen=True)
class Averages:
    """Periodograms, averaged within consecutive blocks of time."""

    freqs: np.ndarray  # (n_freqs,)
    power: np.ndarray  # (n_blocks, n_channels, n_freqs)
    weights: np.ndarray  # (n_blocks, n_channels), in independent ordinates per bin
    n_segments: np.ndarray  # (n_channels,)
    samples_used: np.ndarray  # (n_channels,)
    oversampling: float
    seconds: float  # of a typical segment

    def pooled(self) -> np.ndarray:
        """Average over all blocks: (n_channels, n_freqs)."""
        return pool_blocks(self.power, self.weights)

    def of_channels(self, rows: np.ndarray) -> "Averages":
        """Keep some channels."""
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


class Segmenter:
    """The segment lengths, tapers and frequency grid for one recording."""

    def __init__(
        self,
        options: SegmentOptions,
        spans: np.ndarray,
        sfreq: float,
        band: tuple[float, float],
        highest: float,
    ) -> None:
        self.options, self.sfreq = options, sfreq
        fmin, fmax = band
        # Two cycles of the lowest frequency, and 16 bins in the band.
        needed = max(
            2 / fmin if fmin else 0, 16 / (fmax - fmin), 64 / sfreq, _USUAL_SECONDS
        )
        self.usual = (
            _USUAL_SECONDS * 2 ** np.ceil(np.log2(needed / _USUAL_SECONDS)) * sfreq
        )
        lengths = np.sort(np.diff(spans)[:, 0])
        longest = int(lengths[-1])
        if is_auto(options.duration):
            halvings = max(np.floor(np.log2(self.usual / (4 * longest))), 0)
            n_fft = self.usual / 2**halvings
            exact = n_fft == round(n_fft)  # then keep the round grid, fast or not
            self.n_fft = (
                round(n_fft) if exact else fft.next_fast_len(int(np.ceil(n_fft)), True)
            )
        elif options.duration == "full":
            self.n_fft = longest
        else:
            self.n_fft = min(round(float(options.duration) * sfreq), longest)
        if self.n_fft < FEWEST_SAMPLES:
            raise ValueError(
                f"segment_duration is too short: it must hold {FEWEST_SAMPLES} samples "
                f"({FEWEST_SAMPLES / sfreq:g} s) or more."
            )
        # Scraps leak more than they tell, unless scraps are what there is.
        common = lengths[lengths.cumsum().searchsorted(0.1 * lengths.sum())]
        self.shortest = max(min(self.usual / 8, self.n_fft / 2, common), FEWEST_SAMPLES)
        self.bins = band_bins(0, highest, self.n_fft, sfreq)
        self.freqs = np.arange(self.bins.start, self.bins.stop) * sfreq / self.n_fft
        self._transforms: dict[int, Transform] = {}

    def cut(self, start: int, stop: int) -> list[tuple[int, int, int]]:
        """Cover a span with equal segments: start, stop and the overlap of each."""
        n_times, options = stop - start, self.options
        if n_times <= self.n_fft:
            return [(start, stop, 0)] if n_times >= self.shortest else []
        if not is_auto(options.overlap):
            overlap = int(float(options.overlap) * self.n_fft)
        else:
            overlap = (
                self._ramp(self.n_fft) if is_auto(options.taper) else self.n_fft // 2
            )
        count = -((overlap - n_times) // (self.n_fft - overlap))
        length = -(-(n_times + (count - 1) * overlap) // count)
        starts = np.linspace(start, stop - length, count).round().astype(int)
        shared = np.append(0, length - np.diff(starts))
        return list(zip(starts.tolist(), (starts + length).tolist(), shared.tolist()))

    def transform(self, n_times: int) -> Transform:
        """Return the transform for pieces of this length."""
        if n_times not in self._transforms:
            if len(self._transforms) * self.n_fft > 4 * BLOCK_VALUES:
                self._transforms.clear()
            options = self.options
            if is_auto(options.taper):
                taper = flat_top_taper(n_times, self._ramp(n_times))
            else:
                taper = signal.get_window(options.taper, n_times)
            degree = 3 if n_times > 0.7 * self.usual else 1
            degree = degree if is_auto(options.detrend) else int(options.detrend)
            self._transforms[n_times] = Transform.plan(
                taper, degree, self.n_fft, self.bins, self.sfreq
            )
        return self._transforms[n_times]

    def _ramp(self, n_times: int) -> int:
        # Short segments spend more on their ramps, or a mains line would leak far.
        return int(
            np.clip(_RAMP_SECONDS * self.sfreq, n_times * _RAMP_SHARE, n_times / 4)
        )


def clean_spans(faults: Faults) -> np.ndarray:
    """Return the runs of samples in which at least one channel is clean."""
    return _runs(faults.chunks, slice(None), (faults.codes == CLEAN).any(0))


def average_periodograms(
    source: Source,
    picks: np.ndarray,
    faults: Faults,
    segmenter: Segmenter,
    workers: int,
) -> Averages:
    """Transform all the clean data of each channel, one segment at a time."""
    segments = [
        part for span in clean_spans(faults).tolist() for part in segmenter.cut(*span)
    ]
    n_values = len(picks) * max(len(segmenter.freqs), 1)
    if n_values > _MAX_ORDINATES:
        raise ValueError(
            f"The periodograms would hold {n_values:,} values; the limit is "
            f"{_MAX_ORDINATES:,}. Lower fmax or segment_duration, or pick fewer channels."
        )
    n_blocks = max(min(len(segments), _MAX_BLOCKS, _BLOCK_BUDGET // n_values), 1)
    power = np.zeros((n_blocks, len(picks), len(segmenter.freqs)))
    weights = np.zeros((n_blocks, len(picks)))
    n_segments, samples_used = np.zeros((2, len(picks)), int)
    used_until = np.zeros(len(picks), int)
    moments = np.zeros(3)  # weighted sums of 1, length and effective length

    long = source.n_samples * len(picks) > LONG_WORK
    for index, segment in enumerate(
        progress(segments, "Computing periodograms", long=long)
    ):
        block = index * n_blocks // len(segments)
        for rows, start, stop in _clean_pieces(faults, segmenter, *segment[:2]):
            transform = segmenter.transform(stop - start)
            new = stop - np.maximum(used_until[rows], start)
            # Overlapping segments cannot be worth more than their new samples.
            worth = min(
                transform.effective_length, segment[1] - segment[0] - segment[2]
            )
            weight = worth / segmenter.n_fft
            data = source.read(picks[rows], start, stop)
            power[block, rows] += weight * transform.periodogram(data, workers)
            weights[block, rows] += weight
            n_segments[rows] += 1
            samples_used[rows] += new
            used_until[rows] = stop
            moments += (
                weight
                * len(rows)
                * np.array([1, stop - start, transform.effective_length])
            )
    power /= np.maximum(weights, 1e-300)[..., None]
    length, effective = moments[1:] / moments[0] if moments[0] else (1, 1)
    return Averages(
        segmenter.freqs,
        power,
        weights,
        n_segments,
        samples_used,
        segmenter.n_fft / effective,
        length / source.sfreq,
    )


def _clean_pieces(
    faults: Faults, segmenter: Segmenter, start: int, stop: int
) -> Iterator[tuple[np.ndarray, int, int]]:
    """Yield rows, start and stop of a segment's clean pieces, in batches of rows."""
    within = faults.chunks.overlapping(start, stop)
    clean = faults.codes[:, within] == CLEAN
    whole = clean.all(1)
    pieces = [(np.flatnonzero(whole), start, stop)]
    for pattern in () if whole.all() else np.unique(clean[~whole], axis=0):
        rows = np.flatnonzero((clean == pattern).all(1))
        for first, last in (
            _runs(faults.chunks, within, pattern).clip(start, stop).tolist()
        ):
            if last - first >= segmenter.shortest:
                pieces.append((rows, first, last))
    batch = max(BLOCK_VALUES // segmenter.n_fft, 4)
    for rows, first, last in pieces:
        for offset in range(0, len(rows), batch):
            yield rows[offset : offset + batch], first, last


def _runs(chunks: Chunks, within: slice, good: np.ndarray) -> np.ndarray:
    """Return start and stop of each unbroken run of good chunks: (n_runs, 2)."""
    spans = chunks.spans[within]
    continues = good[1:] & good[:-1] & (spans[1:] == spans[:-1])
    first, last = good & np.append(True, ~continues), good & np.append(~continues, True)
    return np.column_stack([chunks.starts[within][first], chunks.stops[within][last]])
