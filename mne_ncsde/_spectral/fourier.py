"""Tapered, detrended periodograms of equally long pieces of signal."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from .._model.whittle import Ordinates, lag_window
from .._utils.validation import check_band, check_number
from .._utils.wording import list_names

# Decimation saves time only if the factor, and the factor times the number of rows,
# reach these values.
_MIN_FACTOR, _MIN_WORK = 4, 200
_HIGHEST = 0.36  # the top bin, as a share of the decimated rate
# In decimated samples. This filter lets about a millionth of an amplitude alias.
_FILTER_LENGTH, _STRIDE = 10, 16

MIN_SAMPLES, MIN_BINS = 16, 4
_CACHE_VALUES = 2**17


@dataclass(frozen=True)
class Decimator:
    """Filters and decimates before the FFT, and undoes the filter's gain after it."""

    factor: int
    n_fft: int
    bins: slice
    strided_filter: np.ndarray  # from a run of samples to _STRIDE decimated ones
    correction: np.ndarray  # (n_bins,)
    last: list[Any] = field(default_factory=list)  # a taper, and its filters

    @classmethod
    def plan(cls, n_fft: int, bins: slice) -> "Decimator | None":
        """Return a decimator for these bins, or None if they are too high for one."""
        most = min(int(_HIGHEST * n_fft / bins.stop), n_fft // (2 * _STRIDE))
        factors = [f for f in range(_MIN_FACTOR, most + 1) if n_fft % f == 0]
        if not factors:
            return None
        factor = factors[-1]
        beta = np.pi * _FILTER_LENGTH * (1 - factor * bins.stop / n_fft)
        kernel = np.kaiser(_FILTER_LENGTH * factor + 1, beta)
        # The kernel is symmetric, so its shifts are a convolution as they stand.
        padded = np.pad(kernel, (0, (_STRIDE - 1) * factor))
        shifts = np.column_stack([np.roll(padded, i * factor) for i in range(_STRIDE)])
        correction = factor / fft.rfft(kernel, n_fft)[bins]
        return cls(factor, n_fft, bins, shifts, correction)

    def repays(self, n_rows: int) -> bool:
        """Tell whether decimating this many rows is faster than the plain FFT."""
        return n_rows * self.factor >= _MIN_WORK

    def spectra(self, pieces: np.ndarray, taper: np.ndarray) -> np.ndarray:
        """Return ``rfft(pieces * taper, n_fft)[:, bins]``."""
        n_short = self.n_fft // self.factor
        short = np.zeros(
            (len(pieces), n_short + _FILTER_LENGTH + _STRIDE), pieces.dtype
        )
        # As matrix products this is over twice as fast as scipy.signal.upfirdn.
        for step, (inside, weights) in enumerate(self._tapered_filters(taper)):
            first = step * _STRIDE
            np.matmul(pieces[:, inside], weights, out=short[:, first : first + _STRIDE])
        short[:, :_FILTER_LENGTH] += short[:, n_short:-_STRIDE]  # the FFT is circular
        return fft.rfft(short[:, :n_short])[:, self.bins] * self.correction

    def _tapered_filters(self, taper: np.ndarray) -> list[tuple[slice, np.ndarray]]:
        """Return each run of samples with its weights; most segments share them."""
        if not self.last or self.last[0] is not taper:
            filters = []
            lead = _FILTER_LENGTH * self.factor
            for start in range(-lead, len(taper), _STRIDE * self.factor):
                inside = slice(max(start, 0), start + len(self.strided_filter))
                overlap = slice(inside.start - start, len(taper) - start)
                weights = self.strided_filter[overlap] * taper[inside, None]
                filters.append((inside, weights.astype(np.float32)))
            self.last[:] = taper, filters
        return self.last[1]


def flat_top_taper(n_times: int, n_ramp: int) -> np.ndarray:
    """Return a flat taper whose squared ramps add up to one where two overlap.

    Segments that overlap by ``n_ramp`` samples therefore weigh every sample alike.
    """
    phase = np.pi / 2 * (np.arange(n_ramp) + 0.5) / max(n_ramp, 1)
    ramp = np.sin(np.pi / 2 * np.sin(phase) ** 2)
    return np.concatenate([ramp, np.ones(n_times - 2 * n_ramp), ramp[::-1]])


@dataclass(frozen=True)
class Transform:
    """All that the periodograms of one length of piece have in common."""

    taper: np.ndarray  # (n_times,)
    trends: np.ndarray  # (n_times, degree + 1), orthonormal
    trend_spectra: np.ndarray  # (degree + 1, n_bins), of the tapered trends
    density: np.ndarray  # (n_bins,), from squared modulus to one-sided density
    n_fft: int
    bins: slice
    effective_length: float  # the equivalent number of untapered samples
    lag_window: np.ndarray

    @classmethod
    def plan(
        cls, taper: np.ndarray, degree: int, n_fft: int, bins: slice, sfreq: float
    ) -> "Transform":
        """Prepare for pieces as long as the taper, zero-padded to ``n_fft``."""
        time = np.linspace(-1, 1, len(taper))
        trends = np.asfortranarray(np.linalg.qr(legendre.legvander(time, degree))[0])
        trend_spectra = fft.rfft(trends.T * taper, n_fft)[:, bins].copy()
        # Detrending removes power from the lowest bins. This gain restores it, so that
        # white noise has a flat spectrum.
        energy = taper @ taper
        gain = np.maximum(energy - (abs(trend_spectra) ** 2).sum(0), 0.05 * energy)
        density = 2 / (sfreq * gain)
        effective = energy**2 / (taper**2 @ taper**2)
        window = lag_window(taper, n_fft)
        return cls(
            taper, trends, trend_spectra, density, n_fft, bins, effective, window
        )

    def periodogram(
        self, pieces: np.ndarray, decimator: Decimator | None = None
    ) -> np.ndarray:
        """Return the one-sided power spectral density of each row."""
        if decimator is not None and decimator.repays(len(pieces)):
            pieces = _in_single_precision(pieces)
            spectra = decimator.spectra(pieces, self.taper)
        else:
            # A few rows at a time stay in the processor's cache, which gains more
            # than threads do.
            size = max(_CACHE_VALUES // self.n_fft // 4, 1) * 4
            batches = np.split(pieces, range(size, len(pieces), size))
            spectra = np.concatenate([self._spectra(batch) for batch in batches])
        # One trend at a time, which spares BLAS from copying the pieces.
        shapes = self.trends.T.astype(pieces.dtype, copy=False)
        trends = np.empty((len(pieces), len(shapes)))
        for column, shape in enumerate(shapes):
            trends[:, column] = pieces @ shape
        # Detrending is cheaper on the spectra than on the samples, and on real numbers
        # than on complex ones.
        parts = spectra.view(float)
        parts -= trends @ self.trend_spectra.view(float)
        parts *= parts
        return (parts[:, ::2] + parts[:, 1::2]) * self.density

    def _spectra(self, pieces: np.ndarray) -> np.ndarray:
        padded = np.empty((len(pieces), self.n_fft))
        np.multiply(pieces, self.taper, out=padded[:, : len(self.taper)])
        padded[:, len(self.taper) :] = 0
        return fft.rfft(padded)[:, self.bins].copy()  # which frees the other bins


def _in_single_precision(pieces: np.ndarray) -> np.ndarray:
    """Convert to float32, after removing any offset that is larger than the signal.

    The rounding error is then about as large as the filter's aliasing.
    """
    single = pieces.astype(np.float32)
    probes = pieces[:, :: max(pieces.shape[1] // _STRIDE, 1)]
    far = np.flatnonzero(abs(probes[:, 0]) > np.ptp(probes, axis=1))
    single[far] = pieces[far] - pieces[far, :1]
    return single


def band_bins(fmin: float, fmax: float, n_fft: int, sfreq: float) -> slice:
    """Return the Fourier bins in a band, without those at zero and Nyquist."""
    first = int(np.ceil(fmin * n_fft / sfreq - 1e-6))
    last = int(np.floor(fmax * n_fft / sfreq + 1e-6))
    first, last = max(first, 1), min(last, (n_fft - 1) // 2)
    return slice(first, max(last + 1, first))


def series_ordinates(
    series: np.ndarray,
    sfreq: float,
    fmin: float | None,
    fmax: float | None,
    ramp_share: float,
) -> Ordinates:
    """Return the full-length periodogram of each row, cut to a band."""
    n_times = series.shape[1]
    if n_times < MIN_SAMPLES:
        raise ValueError(
            f"The series are too short: {n_times} samples (n_features={n_times}), "
            f"where {MIN_SAMPLES} are needed. Pass an array of shape (n_series, "
            "n_times)."
        )
    constant = np.flatnonzero(np.ptp(series, axis=1) == 0)
    if len(constant):
        rows = list_names([str(row) for row in constant])
        raise ValueError(f"Constant series have no spectrum. Remove rows {rows}.")
    nyquist = check_number("sfreq", sfreq, 1e-12, 1e12) / 2
    fmin, fmax = check_band(fmin, fmax, 0, nyquist, note=" Hz, the Nyquist frequency")
    bins = band_bins(fmin, fmax, n_times, sfreq)
    freqs = np.arange(bins.start, bins.stop) * sfreq / n_times
    if len(freqs) < MIN_BINS:
        raise ValueError(
            f"The band holds {len(freqs)} frequencies, and {MIN_BINS} are needed. "
            "Widen it with fmin and fmax, or pass longer series."
        )
    taper = flat_top_taper(n_times, round(ramp_share * n_times))
    transform = Transform.plan(taper, 0, n_times, bins, sfreq)
    weight = transform.effective_length / n_times
    return Ordinates(
        freqs,
        transform.periodogram(series),
        np.full(len(series), weight),
        np.ones(len(freqs), bool),
        1 / weight,
        transform.lag_window,
    )
