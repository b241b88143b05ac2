"""What a linear model is fitted to: a measure for each row, in cells of frequency."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._model.adaptive.constants import KNEE
from .._model.decomposition import decompose
from .._spectral.ranges import ALPHA, Band, Range, band_power, usable_bins
from .._utils.missing import known_mean

# Cells are evenly spaced in log(f + 4 Hz): 1 Hz apart at 10 Hz, and 3 Hz apart at 40
# Hz. With even spacing in Hz, chance patches over the many high frequencies outweigh a
# real one in the alpha band.
_SPACING = 0.07

# Each measure's name in a sentence, and its unit.
MEASURES = {
    "power": ("power", "dB"),
    "relative": ("relative power", "dB"),
    "rhythm": ("power above the aperiodic component", "dB"),
    "exponent": ("the aperiodic exponent", "exponent"),
    "offset": ("the aperiodic offset", "log10"),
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

    @property
    def freqs(self) -> np.ndarray:
        """The centres in Hz."""
        return np.exp(self.centres) - KNEE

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
    excluded: list[Range]
    peak_band: Band = ALPHA
    # For relative power: the total power in dB, minus that of any baseline.
    totals: np.ndarray | None = None  # (n_rows, n_channels)

    @property
    def has_freqs(self) -> bool:
        """Whether the measure is a spectrum."""
        return self.values.ndim > 2

    @property
    def cells(self) -> Cells:
        """The cells that cover the usable frequencies."""
        return Cells.covering(self.freqs[usable_bins(self.freqs, self.excluded)])

    def as_relative(self) -> "Responses":
        """Divide power by each channel's total."""
        totals = total_power(self.values, self.freqs)
        values = self.values - totals[..., None]
        baseline = self.baseline
        if baseline is not None:
            totals = totals - total_power(baseline, self.freqs)
            baseline = relative(baseline, self.freqs)
        return replace(
            self, measure="relative", values=values, baseline=baseline, totals=totals
        )

    def of_channels(self, rows: np.ndarray) -> "Responses":
        """Return some channels."""
        return replace(
            self,
            values=self.values[:, rows],
            baseline=None if self.baseline is None else self.baseline[:, rows],
            totals=None if self.totals is None else self.totals[:, rows],
        )

    def tested(self) -> np.ndarray:
        """Return what is tested: (n_rows, n_channels, n_cells), over any baseline."""
        if not self.has_freqs:
            return self.curves()[..., None]
        usable = usable_bins(self.freqs, self.excluded)
        return self.in_bands(self.cells.weights(self.freqs, usable))

    def in_bands(self, weights: np.ndarray) -> np.ndarray:
        """Add up power with weights of shape (n_freqs, n), in dB over any baseline."""
        values = _mixed_power(self.values, weights)
        if self.baseline is not None:
            values -= _mixed_power(self.baseline, weights)
        return values

    def curves(self, channels: Any = slice(None)) -> np.ndarray:
        """Return the values over any baseline; those of trials are smoothed."""
        values = self.values[:, channels]
        if self.are_trials:
            cells = Cells.covering(self.freqs)
            weights = cells.weights(self.freqs, np.ones(len(self.freqs), bool))
            return _mixed_power(values, weights) @ cells.interpolation(self.freqs)
        return values if self.baseline is None else values - self.baseline[:, channels]

    def in_band(self, rows: np.ndarray, channels: np.ndarray, band: Band) -> np.ndarray:
        """Return the measure in a band, over any baseline: (n_rows, n_channels)."""
        table = self._integrated(self.values[np.ix_(rows, channels)], band)
        if self.baseline is None:
            return table
        return table - self._integrated(self.baseline[np.ix_(rows, channels)], band)

    def alpha_peaks(self, participants: np.ndarray) -> np.ndarray:
        """Return each row's individual alpha frequency in Hz, or NaN.

        It is the peak of the mean spectrum of the row's participant.
        """
        power = 10 ** (self.values / 10)
        shapes = known_mean(power / power.mean(2, keepdims=True), axis=1)
        means = np.array(
            [known_mean(shapes[participants == who]) for who in np.unique(participants)]
        )
        # Fitted spectra are smooth, but the mean of a few periodograms is not.
        errors = 0 * means  # NaN where the mean is NaN
        if self.are_trials:
            errors += 1 / np.sqrt(np.bincount(participants))[:, None]
        usable = usable_bins(self.freqs, self.excluded)
        decomposition = decompose(np.log(means), errors, self.freqs, usable)
        return decomposition.peaks.strongest(*self.peak_band)[participants, 0]

    def _integrated(self, values: np.ndarray, band: Band) -> np.ndarray:
        if not self.has_freqs:
            return values
        if self.measure == "rhythm":
            return band_power(values, self.freqs, *band) / (band[1] - band[0])
        return decibels(band_power(10 ** (values / 10), self.freqs, *band))


def _mixed_power(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weigh spectra in dB as power, a row at a time, since they can be large."""
    mixed = np.empty((*values.shape[:2], weights.shape[1]))
    for row, spectra in enumerate(values):
        mixed[row] = decibels(10 ** (spectra / 10) @ weights)
    return mixed


def decibels(power: np.ndarray) -> np.ndarray:
    """Return ten times the logarithm."""
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


def relative(values: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Divide spectra in dB by their total power."""
    return values - total_power(values, freqs)[..., None]


def total_power(values: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Integrate spectra in dB over all their frequencies, and return dB."""
    return decibels(band_power(10 ** (values / 10), freqs, freqs[0], freqs[-1]))
