"""How many clusters there are."""

import numpy as np

from .._model.elbow import elbow

# A split of a gradient leaves a quarter of the sum of squares at first, and from the
# third cluster on, 0.44 or more. One that leaves less has found a distinct group.
_DISTINCT_SPLIT = 0.4
_NEGLIGIBLE = 1e-3  # of the total sum of squares; what is left then is noise
# The variance between series over that of their errors. Identical spectra give 0.1, and
# rarely 0.8 even where few channels share nearly all their noise. Eighteen real minutes
# gave 8 or more by power, and 0.8 or more by rhythm.
_LEAST_CONTRAST = 0.8


def automatic_count(wss: np.ndarray, n_series: int, contrast: float) -> int:
    """Return 1 if the series differ by no more than chance, else the elbow."""
    return 1 if contrast < _LEAST_CONTRAST else extended_elbow(wss, n_series)


def extended_elbow(wss: np.ndarray, n_series: int) -> int:
    """Go on past the elbow to the last split that removes most of what is left.

    Small, distinct groups hide from the chord behind one large contrast.
    """
    best = elbow(wss)
    for count in range(best + 1, min(len(wss), n_series // 3) + 1):
        before, after = wss[count - 2 : count]
        if after < _DISTINCT_SPLIT * before and before > _NEGLIGIBLE * wss[0]:
            best = count
    return best
