"""Segment lengths, tapers and the frequency grid."""

from dataclasses import dataclass
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from .._utils.validation import check_integer, check_number, is_auto
from .fourier import (
    MIN_BINS,
    MIN_SAMPLES,
    Decimator,
    Transform,
    band_bins,
    flat_top_taper,
)

_USUAL_SECONDS = 4.0
_RAMP_SHARE, _RAMP_SECONDS = 1 / 16, 0.125
# The detrending polynomial has degree 6 for 4 s, 3 for 2 s and 2 for 1 s, if the band
# starts at 1 Hz. A drift of 100 µV at 0.3 Hz then leaks under 2 µV² into the delta band
# at any length, and a 1/f spectrum keeps nine tenths of its delta power. With one
# degree less, ten times as much leaks.
_DEGREES_PER_CYCLE, _DEGREE_OFFSET, _HIGHEST_DEGREE = 1.5, 0.55, 12
_CACHED_VALUES = 2**20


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
                _named_taper(self.taper, MIN_SAMPLES)
            except (ValueError, TypeError) as error:
                raise ValueError(
                    "taper must be 'auto' or a window that scipy.signal.get_window "
                    f"knows, such as 'hann'; got {self.taper!r}."
                ) from error


class Segment(NamedTuple):
    """A run of samples, and how many of them count as its own where runs overlap."""

    start: int
    stop: int
    n_counted: float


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
        two_cycles = 2 / fmin if fmin else 0
        needed = max(two_cycles, 16 / (fmax - fmin), 64 / sfreq, _USUAL_SECONDS)
        doublings = np.ceil(np.log2(needed / _USUAL_SECONDS))
        self.usual = _USUAL_SECONDS * 2**doublings * sfreq
        # The lowest frequency in Hz that detrending must preserve.
        self.slowest = min(fmin or 2 * sfreq / self.usual, 1.0)
        longest = int(np.diff(spans).max())
        if is_auto(options.duration):
            halvings = max(np.floor(np.log2(self.usual / (4 * longest))), 0)
            n_fft = self.usual / 2**halvings
            if n_fft == round(n_fft):  # keep the round grid, even if its FFT is slow
                self.n_fft = round(n_fft)
            else:
                self.n_fft = fft.next_fast_len(int(np.ceil(n_fft)), real=True)
        elif options.duration == "full":
            self.n_fft = longest
        else:
            self.n_fft = min(round(float(options.duration) * sfreq), longest)
        if self.n_fft < MIN_SAMPLES:
            raise ValueError(
                f"segment_duration is too short: it must hold {MIN_SAMPLES} samples "
                f"({MIN_SAMPLES / sfreq:g} s) or more."
            )
        self.shortest = shortest_useful(spans, min(self.usual / 8, self.n_fft / 2))
        self.bins = band_bins(0, highest, self.n_fft, sfreq)
        self.freqs = np.arange(self.bins.start, self.bins.stop) * sfreq / self.n_fft
        if len(self.freqs) < MIN_BINS:
            raise ValueError(
                f"Segments of {min(self.n_fft, longest) / sfreq:.3g} s are too short "
                f"for the band {fmin:g}-{fmax:g} Hz. Pass longer data, or raise fmax."
            )
        self._transforms: dict[int, Transform] = {}
        # A taper asked for by name gets the plain FFT, to match other tools exactly.
        self.decimator = (
            Decimator.plan(self.n_fft, self.bins) if is_auto(options.taper) else None
        )

    def cut(self, start: int, stop: int) -> list[Segment]:
        """Cover a span with equally long segments."""
        n_times, options = stop - start, self.options
        if n_times <= self.n_fft:
            return [Segment(start, stop, n_times)]
        if not is_auto(options.overlap):
            overlap = int(float(options.overlap) * self.n_fft)
        elif is_auto(options.taper):
            overlap = self._ramp(self.n_fft)
        else:
            overlap = self.n_fft // 2
        count = ceil((n_times - overlap) / (self.n_fft - overlap))
        length = ceil((n_times + (count - 1) * overlap) / count)
        if is_auto(options.overlap) and not isinstance(options.duration, str):
            # Exactly the length asked for makes epochs of any length comparable.
            length = self.n_fft
        starts = np.linspace(start, stop - length, count).round().astype(int)
        return [Segment(at, at + length, n_times / count) for at in starts.tolist()]

    def transform(self, n_times: int) -> Transform:
        """Return the transform for pieces of this length."""
        if n_times not in self._transforms:
            if len(self._transforms) * self.n_fft > _CACHED_VALUES:
                self._transforms.clear()
            options = self.options
            if is_auto(options.taper):
                taper = flat_top_taper(n_times, self._ramp(n_times))
            else:
                taper = _named_taper(options.taper, n_times)
            degree = self._degree(n_times)
            self._transforms[n_times] = Transform.plan(
                taper, degree, self.n_fft, self.bins, self.sfreq
            )
        return self._transforms[n_times]

    def weight(self, segment: Segment, n_times: int) -> float:
        """Return the independent ordinates per bin that a piece of a segment adds."""
        effective_length = self.transform(n_times).effective_length
        return min(effective_length, segment.n_counted) / self.n_fft

    def _degree(self, n_times: int) -> int:
        """Return the degree of the polynomial that removes the drift from a piece."""
        if not is_auto(self.options.detrend):
            return int(self.options.detrend)
        cycles = self.slowest * n_times / self.sfreq
        degree = int(_DEGREES_PER_CYCLE * cycles + _DEGREE_OFFSET)
        return max(min(degree, _HIGHEST_DEGREE, n_times // 8), 1)

    def _ramp(self, n_times: int) -> int:
        # The ramps take a larger share of short segments, or line noise would leak far.
        return int(
            np.clip(_RAMP_SECONDS * self.sfreq, n_times * _RAMP_SHARE, n_times / 4)
        )


def shortest_useful(spans: np.ndarray, wanted: float) -> float:
    """Return the minimum length of a span to transform.

    Short spans leak, but they are used if the recording has few longer ones.
    """
    lengths = np.sort(np.diff(spans)[:, 0])
    common = lengths[lengths.cumsum().searchsorted(0.1 * lengths.sum())]
    return max(min(wanted, common), MIN_SAMPLES)


def _named_taper(name: Any, n_times: int) -> np.ndarray:
    from scipy.signal import get_window  # takes longer to import than a fit takes

    return get_window(name, n_times)
