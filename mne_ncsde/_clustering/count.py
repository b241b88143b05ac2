"""How many clusters there are."""

import numpy as np

from .._model.elbow import elbow

# A split of a gradient leaves a quarter of the sum of squares at first, and from the
# third cluster on, 0.44 or more. One that leaves less has found a distinct group.
_DISTINCT_SPLIT = 0.4
_NEGLIGIBLE = 1e-3  # of the total sum of squares; what is left then is noise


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
