"""The steps that all tests between spectra share."""

import numpy as np

from .._derived.map_features import directions_of
from .._logging import logger, warn
from .._results.collective_spectrum import CollectiveSpectrum
from .._sensors.scalp import adjacency
from .._spectral.blocks import Blocks
from .._spectral.ranges import Range, usable_bins
from .._stats.cells import Cells
from .._stats.linear_model import Model, infer

# Fits shrink short recordings more than long ones. Among 50 people, 10 s against 60 s
# shows as an effect. Cleaning alone seldom makes lengths differ by this ratio.
_UNEQUAL_LENGTHS = 1.5
_MOST_OVERLAPPING = 0.25  # the share of epochs that may overlap the next one by a tenth


def in_cells(
    power: np.ndarray, freqs: np.ndarray, cells: Cells, excluded: list[Range]
) -> np.ndarray:
    """Return the mean power of each cell in dB; the last axis is that of frequency."""
    weights = cells.weights(freqs, usable_bins(freqs, excluded))
    return decibels(power @ weights)


def decibels(power: np.ndarray) -> np.ndarray:
    """Return ten times the logarithm."""
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


def neighbours_of(spectrum: CollectiveSpectrum, rows: np.ndarray) -> np.ndarray:
    """Mark the pairs of channels over which a patch may extend."""
    directions = directions_of(spectrum)[rows]
    if np.isnan(directions).all():
        logger.info("Without positions, each channel is tested apart from the others.")
    return adjacency(directions)


def warn_of_lengths(model: Model, log_seconds: np.ndarray) -> None:
    """Warn if the amount of data in each row goes along with the tested term."""
    found = infer(model, log_seconds)
    ratios = np.exp(abs(found.estimate) * np.ptp(model.design.term, axis=0))
    if np.any((ratios > _UNEQUAL_LENGTHS) & (found.p_values < 0.05)):
        warn(
            "The recordings differ in length along with what is tested, by a factor "
            f"of {ratios.max():.2g}. Short ones are smoothed more, and that alone can "
            "be significant. Crop them to one length with tmin and tmax; for "
            "events, give a baseline."
        )


def warn_of_overlap(blocks: Blocks, sfreq: float) -> None:
    """Warn if epochs share samples, which a permutation would take for evidence."""
    steps = np.diff(np.sort(blocks.times[:, 0]))
    # The events that EpochsArray makes up lie a sample apart, and mean nothing.
    if not len(steps) or np.median(steps) < 1.5 / sfreq:
        return
    if np.mean(steps < 0.9 * np.diff(blocks.times[0])) > _MOST_OVERLAPPING:
        warn(
            "The epochs overlap, so they are not independent and the p-value is too "
            "small. Use epochs that do not overlap."
        )
