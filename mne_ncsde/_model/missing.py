"""Means over values of which some are missing."""

import numpy as np


def known_mean(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Return the mean of what is not NaN; unlike ``nanmean``, silent if nothing is."""
    counts = np.count_nonzero(~np.isnan(values), axis)
    return np.nansum(values, axis) / np.where(counts > 0, counts, np.nan)
