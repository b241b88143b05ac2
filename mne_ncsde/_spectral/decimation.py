"""The low bins of a Fourier transform, without paying for all the others."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

# Less does not repay the filter: the factor, and the factor times the rows.
_LEAST_FACTOR, _LEAST_WORK = 4, 200
_HIGHEST = 0.36  # the top bin, as a share of the decimated rate
# In decimated samples. This filter lets about a millionth of an amplitude alias.
_FILTER_LENGTH, _STRIDE = 10, 16


@dataclass(frozen=True)
class Decimator:
    """Filters and decimates before the FFT, and undoes the filter's gain after it."""

    factor: int
    n_fft: int
    bins: slice
    strided_filter: np.ndarray  # from a run of samples to _STRIDE decimated ones
    correction: np.ndarray  # (n_bins,)

    @classmethod
    def plan(cls, n_fft: int, bins: slice) -> "Decimator | None":
        """Prepare for these bins, unless they reach too high for any gain."""
        most = min(int(_HIGHEST * n_fft / bins.stop), n_fft // (2 * _STRIDE))
        factors = [f for f in range(_LEAST_FACTOR, most + 1) if n_fft % f == 0]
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
        """Tell whether this many rows go faster than by the plain FFT."""
        return n_rows * self.factor >= _LEAST_WORK

    def spectra(self, pieces: np.ndarray, taper: np.ndarray) -> np.ndarray:
        """Return ``rfft(pieces * taper, n_fft)[:, bins]``."""
        n_short = self.n_fft // self.factor
        short = np.zeros(
            (len(pieces), n_short + _FILTER_LENGTH + _STRIDE), pieces.dtype
        )
        lead = _FILTER_LENGTH * self.factor
        # As matrix products this is over twice as fast as scipy.signal.upfirdn.
        for start in range(-lead, len(taper), _STRIDE * self.factor):
            inside = slice(max(start, 0), start + len(self.strided_filter))
            overlap = slice(inside.start - start, len(taper) - start)
            weights = self.strided_filter[overlap] * taper[inside, None]
            weights = weights.astype(pieces.dtype, copy=False)
            first = (start + lead) // self.factor
            np.matmul(pieces[:, inside], weights, out=short[:, first : first + _STRIDE])
        short[:, :_FILTER_LENGTH] += short[:, n_short:-_STRIDE]  # the FFT is circular
        return fft.rfft(short[:, :n_short])[:, self.bins] * self.correction
