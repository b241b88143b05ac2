"""What the solvers return."""

from dataclasses import dataclass

import numpy as np

from .adaptive.prior import SpectralPrior
from .original.quantities import OriginalFit


@dataclass(frozen=True, eq=False)
class Solution:
    """Log-spectra as mean + scores @ components, plus any remainder."""

    log_psd: np.ndarray  # (n_series, n_freqs)
    log_std: np.ndarray  # (n_series, n_freqs)
    goodness_of_fit: np.ndarray  # (n_series,)
    mean: np.ndarray  # (n_freqs,)
    components: np.ndarray  # (n_components, n_freqs)
    scores: np.ndarray  # (n_series, n_components)
    n_iter: int
    converged: bool
    prior: SpectralPrior | None = None  # of the adaptive method
    original: OriginalFit | None = None  # of the published method
