"""Bursts of muscle: fast power that rises far above a channel's usual level."""

import numpy as np
from scipy import ndimage

from .chunks import row_quantile

# Over the channel's median power. Gaussian noise reaches a burst in under one chunk of
# a thousand. Where a filter leaves few frequencies, the bar follows the wider scatter.
_BURST, _BURST_SCATTERS = 3.5, 3.5
# During a burst elsewhere, this much is its fringe. Less adds under a tenth to the
# spectrum, if bursts fill a sixth of the time.
_FRINGE = 1.6


def find_muscle_bursts(fast_power: np.ndarray, clean: np.ndarray) -> np.ndarray:
    """Mark the chunks of each channel that a burst reaches: (n_rows, n_chunks)."""
    power = np.where(clean, fast_power, np.float32(np.nan))
    power /= np.fmax(row_quantile(power, 0.5), 1e-6)
    power[~clean] = 1
    smooth = ndimage.convolve1d(power, [0.25, 0.5, 0.25])
    lower, median = (row_quantile(smooth, q) for q in (0.16, 0.5))
    scatter = median / np.maximum(lower, 0.1 * median + 1e-6)
    bursting = smooth > median * np.maximum(_BURST, scatter**_BURST_SCATTERS)

    # One burst is cut from all of its channels alike, so that few pieces arise.
    marked = np.zeros(clean.shape, bool)
    bursts, _ = ndimage.label(bursting.any(0))
    for (during,) in ndimage.find_objects(bursts):
        raised = power[:, during].mean(1) > _FRINGE * median[:, 0]
        marked[raised | bursting[:, during].any(1), during] = True
    return marked
