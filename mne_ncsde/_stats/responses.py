"""What a linear model is fitted to: a measure for each row, in cells of frequency."""

from dataclasses import dataclass

import numpy as np

from .._model.adaptive.constants import KNEE
from .._spectral.ranges import Range, band_power, usable_bins
from .._utils.logging import logger
from .._utils.missing import fill_missing

# Cells are even in log(f + 4 Hz): 1 Hz apart at 10 Hz, and 3 Hz at 40 Hz. On even
# cells, chance clusters over the many fast frequencies outweigh a real one in alpha.
_SPACING = 0.07

# Each measure's name in a sentence, and its unit.
MEASURES = {
    "power": ("power", "dB"),
    "rhythm": ("power above the 1/f background", "dB"),
    "exponent": ("the exponent", "exponent"),
    "offset": ("the offset", "log10"),
    "peak_frequency": ("the alpha frequency", "Hz"),
}


@dataclass(frozen=True)
class Cells:
    """Overlapping triangles around some frequencies."""

    centres: np.ndarray  # in warped frequency

    @classmethod
    def covering(cls, freqs: np.ndarray) -> "Cells":
        """Return the cells that are nearest to some of these frequencies."""
        steps = np.unique(np.round(_warped(freqs) / _SPACING))
        return cls(steps * _SPACING)

    def weights(self, freqs: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Return what each frequency adds to each cell's mean: (n_freqs, n_cells)."""
        distance = abs(_warped(freqs)[:, None] - self.centres) / _SPACING
        distance[~usable] = np.inf
        # A cell between the bins of a coarse grid takes the nearest one.
        weights = np.maximum(1.2 + distance.min(0) - distance, 0)
        return weights / weights.sum(0)

    def nearest(self, freqs: np.ndarray) -> np.ndarray:
        """Return the cell in which each frequency lies."""
        return abs(_warped(freqs)[:, None] - self.centres).argmin(1)

    def interpolation(self, freqs: np.ndarray) -> np.ndarray:
        """Return the matrix that draws lines between the cells: (n_cells, n_freqs)."""
        unit_rows = np.eye(len(self.centres))
        return np.array(
            [np.interp(_warped(freqs), self.centres, row) for row in unit_rows]
        )


def _warped(freqs: np.ndarray) -> np.ndarray:
    return np.log(freqs + KNEE)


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

    def in_cells(self, cells: Cells, excluded: list[Range]) -> np.ndarray:
        """Return what is tested: (n_rows, n_channels, n_cells), over any baseline."""
        if not self.has_freqs:
            return self.curves()[..., None]
        weights = cells.weights(self.freqs, usable_bins(self.freqs, excluded))
        values = decibels(10 ** (self.values / 10) @ weights)
        if self.baseline is None:
            return values
        return values - decibels(10 ** (self.baseline / 10) @ weights)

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


def decibels(power: np.ndarray) -> np.ndarray:
    """Return ten times the logarithm."""
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))
