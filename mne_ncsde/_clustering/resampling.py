"""How clusters change when blocks of time are reweighted or split."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._model.adaptive.prior import SpectralPrior
from .._model.adaptive.solver import AdaptiveSolver
from .._model.elbow import ward_tree
from .._model.whittle import Ordinates
from .features import principal_coordinates, spectral_features
from .kmeans import refine
from .matching import adjusted_rand_index, match_labels
from .ward import cut_tree

Pool = Callable[[np.ndarray], Ordinates]  # from each block's emphasis to periodograms
_TOL = 1e-2  # far below the noise that resampling adds


def resampled_agreement(
    pool: Pool,
    prior: SpectralPrior,
    references: Sequence[np.ndarray],
    by: str,
    emphasis: np.ndarray,
) -> np.ndarray:
    """Tell which series stay in their cluster: (n_references, n_series)."""
    ordinates = pool(emphasis)
    curves = spectral_features(
        prior.fit(ordinates, 20, _TOL).log_psd[:, ordinates.usable], by
    )
    stayed = []
    for reference, labels in zip(references, _partitions(curves, references)):
        partners = match_labels(reference, labels)
        stayed.append(np.array([partners[label] for label in labels]) == reference)
    return np.array(stayed)


def split_half_agreement(
    pool: Pool, references: Sequence[np.ndarray], by: str, first_half: np.ndarray
) -> tuple[list[float], float]:
    """Return the ARI between two halves for each reference, and their correlation.

    Each half learns its own prior: a shared one would carry noise across.
    """
    halves = [pool(first_half * 1.0), pool(1.0 - first_half)]
    present = (halves[0].weights > 0) & (halves[1].weights > 0)
    if present.sum() <= max(labels.max() for labels in references):
        return [np.nan] * len(references), np.nan
    curves = []
    for half in halves:
        half = replace(half, power=half.power[present], weights=half.weights[present])
        log_psd = AdaptiveSolver(tol=_TOL).fit(half).log_psd
        curves.append(spectral_features(log_psd[:, half.usable], by))
    first, second = (_partitions(half, references) for half in curves)
    a, b = (half - half.mean(0) for half in curves)
    correlation = (a * b).sum() / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300)
    return [adjusted_rand_index(*pair) for pair in zip(first, second)], correlation


def _partitions(
    curves: np.ndarray, references: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """Cluster afresh, into as many clusters as each reference has."""
    coordinates = principal_coordinates(curves)
    tree = ward_tree(coordinates)
    cuts = (cut_tree(tree, labels.max() + 1) for labels in references)
    return [refine(coordinates, cut) for cut in cuts]
