"""Cells of frequency that widen as rhythms do, for tests between spectra."""

from dataclasses import dataclass

import numpy as np

# Cells are even in log(f + 4 Hz): 1 Hz apart at 10 Hz, and 3 Hz at 40 Hz. On even
# cells, chance clusters over the many fast frequencies outweigh a real one in alpha.
_KNEE, _SPACING = 4.0, 0.07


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
    return np.log(freqs + _KNEE)
