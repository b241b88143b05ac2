"""The curves between which distances are taken."""

import numpy as np

from .._model.components import leading_directions

_MAX_COORDINATES = 24  # fitted spectra have next to nothing beyond these


def spectral_features(log_psd: np.ndarray, by: str) -> np.ndarray:
    """Return a row of features for each log-spectrum."""
    return log_psd - log_psd.mean(1, keepdims=True) if by == "shape" else log_psd


def principal_coordinates(curves: np.ndarray) -> np.ndarray:
    """Return a few coordinates that keep the distances between smooth curves."""
    centred = curves - curves.mean(0)
    values, right = leading_directions(centred, _MAX_COORDINATES)
    rank = max((values > 1e-4 * values[0]).sum(), 1)
    return centred @ right[:rank].T
