"""What a linear model was fitted to, from which one number per row can be drawn."""

from dataclasses import dataclass

import numpy as np

from .._logging import logger
from .._spectral.ranges import band_power
from .._stats.cells import Cells
from .._stats.missing import fill_missing

# Each measure's name in a sentence, and its unit.
MEASURES = {
    "power": ("power", "dB"),
    "rhythm": ("power above the 1/f background", "dB"),
    "exponent": ("the exponent", "exponent"),
    "offset": ("the offset", "log10"),
    "peak_frequency": ("the alpha frequency", "Hz"),
}


@dataclass(frozen=True, eq=False)
class Responses:
    """A measure for each recording or trial; NaN where a channel is missing."""

    measure: str
    freqs: np.ndarray
    values: np.ndarray  # (n_rows, n_channels[, n_freqs]); spectra are in dB
    baseline: np.ndarray | None  # likewise
    are_trials: bool  # then the spectra are periodograms

    @property
    def has_freqs(self) -> bool:
        """Whether the measure is a spectrum."""
        return self.values.ndim > 2

    def curves(self) -> np.ndarray:
        """Return the values over any baseline; those of trials are smoothed."""
        if self.are_trials:
            cells = Cells.covering(self.freqs)
            weights = cells.weights(self.freqs, np.ones(len(self.freqs), bool))
            smooth = 10 * np.log10(10 ** (self.values / 10) @ weights)
            return smooth @ cells.interpolation(self.freqs)
        return self.values if self.baseline is None else self.values - self.baseline

    def in_region(self, rows: np.ndarray, fmin: float, fmax: float) -> np.ndarray:
        """Return each row's mean over some channels and a band; NaN without any."""
        table = self._in_band(self.values[:, rows], fmin, fmax)
        if self.baseline is not None:
            table = table - self._in_band(self.baseline[:, rows], fmin, fmax)
        known = np.isfinite(table)
        if not known.all():
            logger.info(
                f"{np.sum(~known)} of {known.size} values are missing. Where a row has "
                "other channels of the region, they and the other rows stand in."
            )
        means = np.full(len(table), np.nan)
        if known.any():
            present = np.ix_(known.any(1), known.any(0))
            means[known.any(1)] = fill_missing(table[present]).mean(1)
        return means

    def _in_band(self, values: np.ndarray, fmin: float, fmax: float) -> np.ndarray:
        if not self.has_freqs:
            return values
        if self.measure == "rhythm":
            return band_power(values, self.freqs, fmin, fmax) / (fmax - fmin)
        return 10 * np.log10(band_power(10 ** (values / 10), self.freqs, fmin, fmax))
