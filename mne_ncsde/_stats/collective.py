"""The collective statistic: a term's effect on shared curves and topographies.

Participants differ mostly along a few curves over frequency and a few topographies,
such as their overall gain. These are learned without the labels and down-weighted by
whitening, so that they do not mask a change in the shape of the spectrum. The whitened
effect is tested at once, over all channels and frequencies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .design import Design, without
from .linear_model import Model, coefficients, reduced_residuals

# This many times the mean variance is added to each variance, because in a small study
# the effect is itself among the leading curves, and whitening would down-weight it too.
# Over eight real effects, values from 1 to 4 detected 62 to 69%, against 55% at 0.5 and
# 57% at 8.
_RIDGE = 2.0
_MAX_RANK = 100  # limits the time for thousands of trials
_N_FOLDS = 20  # likewise; smaller studies leave out one participant at a time

Resample = tuple[np.ndarray | None, np.ndarray | int]  # the rows' order, and signs


class Whitening(NamedTuple):
    """Symmetric whitening matrices over channels and over cells of frequency."""

    channels: np.ndarray
    cells: np.ndarray

    @classmethod
    def of(cls, residuals: np.ndarray) -> "Whitening":
        """Learn them from complete residuals: (n_rows, n_channels, n_cells)."""
        cells = _inverse_root(_covariance(residuals))
        channels = _inverse_root(_covariance((residuals @ cells).swapaxes(1, 2)))
        return cls(channels, cells)

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Whiten values of shape (..., n_channels, n_cells)."""
        return self.channels @ values @ self.cells


def _covariance(values: np.ndarray) -> np.ndarray:
    """Return the covariance of the last axis, shrunk towards the identity."""
    columns = values.reshape(-1, values.shape[-1])
    products = columns.T @ columns
    mean_variance = np.diag(products).mean() + 1e-300
    return products / mean_variance + _RIDGE * np.eye(len(products))


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    variances, axes = np.linalg.eigh(covariance)
    return axes / np.sqrt(variances) @ axes.T


def _completed(residuals: np.ndarray) -> np.ndarray:
    """Predict each row's missing channels from its others.

    With 15% of the channels missing, three real effects were found in 70% of small
    studies, against 64% with zeros in their place.
    """
    missing = np.isnan(residuals[..., 0])
    filled = np.nan_to_num(residuals)
    covariance = _covariance(filled.swapaxes(1, 2))
    for row in np.flatnonzero(missing.any(1)):
        lacks, has = missing[row], ~missing[row]
        solved = np.linalg.solve(covariance[np.ix_(has, has)], filled[row, has])
        filled[row, lacks] = covariance[np.ix_(lacks, has)] @ solved
    return filled


def _inverse_lengths(design: Design, values: np.ndarray) -> np.ndarray:
    """Return a column with the inverse of the relative norm of each row's unit."""
    squares = design.unit_sums(np.nansum(values**2, (1, 2))[:, None])
    typical = squares.mean() + 1e-300
    relative = np.where(squares > 1e-9 * typical, squares / typical, 1)
    return design.to_rows(relative**-0.5)


def _with_equal_parts(design: Design, residuals: np.ndarray) -> np.ndarray:
    """Scale the variance between units to equal the variance within them.

    Participants differ far more than the sessions of one participant, and would
    otherwise mask the differences between sessions.
    """
    flat = residuals.reshape(len(residuals), -1)
    between = design.unit_means(flat)
    within = flat - between
    variance_within = np.sum(within**2) / (len(flat) - design.n_units)
    variance_between = np.sum(between**2) / design.n_units + 1e-300
    balanced = within + between * np.sqrt(variance_within / variance_between)
    return balanced.reshape(residuals.shape)


class CollectiveStatistic:
    """The squared norm of the whitened effect, standardised as by Chen and Qin.

    Each unit's own contribution to that norm is subtracted, so that a group that merely
    has a larger variance does not count as an effect.
    """

    def __init__(self, design: Design, residuals: np.ndarray) -> None:
        residuals = _completed(residuals)
        if design.directions is not None:
            residuals = _with_equal_parts(design, residuals)
        whitened = Whitening.of(residuals).apply(residuals)
        # Units with a larger variance get less weight, so that an outlier cannot decide
        # the test. The model is weighted as well, or unequal variances would mimic an
        # effect.
        self.design = design
        self.gains = _inverse_lengths(design, whitened)
        weighted = whitened.reshape(len(whitened), -1) * self.gains
        if len(weighted) < weighted.shape[1]:  # the same scores, from a smaller matrix
            squares, left = np.linalg.eigh(weighted @ weighted.T)
            left, sizes = left[:, ::-1], np.sqrt(squares[::-1].clip(0))
        else:
            left, sizes, _ = np.linalg.svd(weighted, full_matrices=False)
        scores = (left * sizes)[:, :_MAX_RANK] / (sizes[0] + 1e-300)
        self.scores = scores.astype(np.float32)

    def __call__(self, resamples: Sequence[Resample]) -> np.ndarray:
        """Return the statistic of each resample."""
        unpermuted = np.arange(len(self.scores))
        orders = np.array(
            [unpermuted if order is None else order for order, _ in resamples]
        )
        scores = self.scores[orders]
        signs = [np.ones_like(self.gains) * flips for _, flips in resamples]
        scores *= np.array(signs, np.float32)
        # Permuted rows keep their weights. All sign flips share one model.
        are_flips = resamples[0][0] is None
        gains = self.gains[orders[:1]] if are_flips else self.gains[orders]
        model = Model(self.design, np.ones_like(gains), gains)
        arrays = model.full, model.term_basis, model.robust(model.term_basis)
        full, term, robust = (array.astype(np.float32) for array in arrays)
        length = _squares(term.swapaxes(1, 2) @ scores).sum(1)
        parts = robust[..., None] * without(scores, full)[:, :, None]
        parts = self.design.unit_sums(parts.reshape(*scores.shape[:2], -1))
        squares = _squares(parts)
        if parts.shape[1] > parts.shape[2]:  # the smaller product has the same norm
            parts = parts.swapaxes(1, 2)
        products = parts @ parts.swapaxes(1, 2)
        variance = _squares(products).sum(1) - (squares**2).sum(1)
        return (length - squares.sum(1)) / np.sqrt(np.maximum(variance, 1e-300))


def _squares(values: np.ndarray) -> np.ndarray:
    """Return the sums of squares along the last axis, in double precision."""
    return np.einsum("...i,...i->...", values, values).astype(float)


class LeadingPart(NamedTuple):
    """The product of a topography and a curve that holds most of a whitened effect."""

    comparison: int  # the one in which it is largest
    curve: np.ndarray  # (n_cells,), in the measure's unit where the topography is 1
    topography: np.ndarray  # (n_channels,), from -1 to 1
    scores: np.ndarray  # (n_rows,), each on a pattern learned without its unit


def leading_part(
    design: Design, values: np.ndarray, comparisons: np.ndarray
) -> LeadingPart:
    """Describe values of shape (n_rows, n_channels, n_cells).

    ``comparisons`` weighs the term's coefficients: (n_comparisons, n_coefficients).
    """
    merged, values = design.merged, design.merge(values)
    residuals = reduced_residuals(merged, values)
    is_known = np.isfinite(residuals).any((1, 2))
    residuals = _completed(residuals)
    whitening = Whitening.of(residuals)
    whitened = whitening.apply(residuals)
    if not merged.within:
        whitened = _unweighted(merged, whitened)
    whitened[~is_known] = np.nan
    equalised = whitened * _inverse_lengths(merged, whitened)[..., None]

    def effects(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        fitted = coefficients(merged.of_rows(rows), values[rows])
        return np.tensordot(comparisons, np.nan_to_num(fitted), 1)

    _, channels, cells = _rank_one(effects(equalised, is_known))
    sizes = channels @ effects(whitened, is_known) @ cells
    largest = int(abs(sizes).argmax())
    # Within-participant residuals sum to zero, so the scores keep each one's mean.
    every_row = Design(merged.term[:, :0], merged.others, np.arange(len(values)), False)
    scored = whitening.apply(_completed(reduced_residuals(every_row, values)))
    scored[~is_known] = np.nan
    scores = np.empty(len(values))
    folds = merged.units % _N_FOLDS
    for fold in np.unique(folds):
        part_sizes, part_channels, part_cells = _rank_one(
            effects(equalised, is_known & (folds != fold))
        )
        held_out = part_channels @ scored[folds == fold] @ part_cells
        scores[folds == fold] = np.sign(part_sizes[largest]) * held_out
    scores /= np.sqrt(np.nanmean(scores**2)) + 1e-300
    topography = np.linalg.solve(whitening.channels, channels)
    peak = topography[abs(topography).argmax()]
    curve = np.linalg.solve(whitening.cells, cells) * sizes[largest] * peak
    return LeadingPart(largest, curve, topography / peak, scores[design.merged_rows])


def _unweighted(design: Design, values: np.ndarray) -> np.ndarray:
    """Undo the weights that ``Model.prepared`` gives to the units' means."""
    flat = values.reshape(len(values), -1)
    roots = np.sqrt(np.bincount(design.units))
    weighted = flat if design.directions is None else design.unit_means(flat)
    return (flat + (roots[design.units, None] - 1) * weighted).reshape(values.shape)


def _rank_one(effects: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each effect's size, and the leading topography and curve of them all."""
    by_cell = effects.reshape(-1, effects.shape[2])
    cells = np.linalg.svd(by_cell, full_matrices=False)[2][0]
    channels = np.linalg.svd(effects @ cells, full_matrices=False)[2][0]
    return channels @ effects @ cells, channels, cells
