"""Means over values of which some are missing."""

from collections.abc import Sequence

import numpy as np
from scipy import special

_SWEEPS = 20  # of the two-way fit; each halves the error or better


def known_mean(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Return the mean without NaNs, like ``nanmean`` but without its warning."""
    counts = np.count_nonzero(~np.isnan(values), axis)
    return np.nansum(values, axis) / np.where(counts > 0, counts, np.nan)


def mean_and_margin(
    values: np.ndarray, level: float = 0.95
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean over the first axis, and its confidence interval's half-width."""
    mean = known_mean(values)
    dof = np.maximum(np.isfinite(values).sum(0) - 1, 1)
    error = np.sqrt(known_mean((values - mean) ** 2) / dof)
    return mean, special.stdtrit(dof, (1 + level) / 2) * error


def stacked(
    values: Sequence[np.ndarray], rows: Sequence[np.ndarray], n_channels: int
) -> np.ndarray:
    """Stack each recording's values by channel, with NaN where it lacks one."""
    table = np.full((len(values), n_channels, *values[0].shape[1:]), np.nan)
    for array, present, layer in zip(values, rows, table):
        layer[present] = array
    return table


def fill_missing(table: np.ndarray) -> np.ndarray:
    """Fill in missing channels as the recording's level plus the channel's.

    Otherwise a channel that only participants with high power have would itself seem to
    have high power.
    """
    missing = np.isnan(table)
    channel = np.nanmean(table, 0)
    level = np.zeros_like(table[:, :1])
    if missing.any():
        for _ in range(_SWEEPS):
            level = np.nanmean(table - channel, 1, keepdims=True)
            channel = np.nanmean(table - level, 0)
    return np.where(missing, level + channel, table)
