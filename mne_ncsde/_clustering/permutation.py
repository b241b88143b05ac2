"""Whether two maps differ by more than a reshuffling of their data would make them."""

import numpy as np

from .borders import membership
from .partition import labels_for
from .resampling import Units


def map_change(units: Units, in_first: np.ndarray, counts: tuple[int, int]) -> float:
    """Return how many pairs of channels parted or joined, by how clearly they did.

    The ARI would not do: it counts a channel that wavers on a border as much as one
    that has plainly changed sides.
    """
    together, nearness = [], []
    for emphasis, count in zip((in_first * 1.0, 1.0 - in_first), counts):
        curves = units.curves(emphasis)
        (labels,) = labels_for(curves, [count])
        shares = membership(curves, labels)
        together.append(labels[:, None] == labels)
        nearness.append(shares @ shares.T)
    changed = together[0] != together[1]
    return float(abs(nearness[0] - nearness[1])[changed].sum())


def reshuffled(
    in_first: np.ndarray, paired: bool, rng: np.random.Generator
) -> np.ndarray:
    """Deal the units to the two sides anew; a pair keeps one unit on each."""
    if not paired:
        return rng.permutation(in_first)
    stays = rng.random(len(in_first) // 2) < 0.5
    return np.concatenate([stays, ~stays])
