"""The regions and bands in which findings are sought, chosen without the labels."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._spectral.ranges import Band, band_power, usable_bins
from .observations import Observations
from .reduction import region_means
from .responses import Responses

# In Hz: the classic bands' edges, with one or two steps between them. A band spans up
# to four steps, or all.
_EDGES = (2, 3, 4, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 65, 80, 100, 130, 170, 220)
_MAX_STEPS = 4
# Each channel lies in about _OVERLAP regions of each size. More regions would be near
# copies, which cost time. On a cap of up to _SPARSE_CAP channels, every channel is the
# centre of a region.
_OVERLAP, _SPARSE_CAP = 3, 32


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """Every region, in every band of every measure."""

    regions: list[np.ndarray]  # the rows of each one's channels
    bands: list[tuple[str, Band]]  # each with its measure

    @classmethod
    def of(
        cls, model: Observations, directions: np.ndarray, with_relative: bool
    ) -> "SearchSpace":
        """Lay regions over the channels with an estimate; directions may be NaN."""
        responses = model.responses
        rows = np.flatnonzero(model.is_estimable)
        bands = [(responses.measure, band) for band in _bands(responses)]
        if responses.measure == "relative" or with_relative:
            # Over the whole band, relative power is the same in every row.
            parts = [("relative", band) for _, band in bands[:-1]]
            bands = bands + parts if with_relative else parts
        return cls([rows[region] for region in _regions(directions[rows])], bands)

    def channel_values(self, responses: Responses) -> np.ndarray:
        """Return each band's measure: (n_rows, n_channels, n_bands)."""
        if not responses.has_freqs:
            return responses.curves()[..., None]
        freqs = responses.freqs
        bands = [band for _, band in self.bands] + [(freqs[0], freqs[-1])]
        weights = np.array([band_power(np.eye(len(freqs)), freqs, *b) for b in bands]).T
        if responses.measure == "rhythm":
            return responses.curves() @ (weights / weights.sum(0))[:, :-1]
        values = responses.in_bands(weights)
        for place, (measure, _) in enumerate(self.bands):
            if measure != responses.measure:
                values[..., place] -= values[..., -1]
        return values[..., :-1]

    def region_values(self, channel_values: np.ndarray, region: int) -> np.ndarray:
        """Return a region's mean in each band: (n_rows, n_bands)."""
        return region_means(channel_values[:, self.regions[region]])


def _bands(responses: Responses) -> list[Band]:
    """Return the bands, of which the last is the whole."""
    freqs = responses.freqs
    whole = float(freqs[0]), float(freqs[-1])
    if not responses.has_freqs:
        return [whole]
    step = max(freqs[1] - freqs[0], 0.5)
    inner = [
        float(edge) for edge in _EDGES if whole[0] + step <= edge <= whole[1] - step
    ]
    if not inner:
        inner = [sum(whole) / 2]
    edges = [whole[0], *inner, whole[1]]
    usable = usable_bins(freqs, responses.excluded)
    bands = [
        (edges[first], edges[last])
        for first, last in combinations(range(len(edges)), 2)
        if last - first <= _MAX_STEPS
    ]

    def is_measured(band: Band) -> bool:
        inside = (freqs >= band[0]) & (freqs <= band[1])
        return 2 * usable[inside].sum() > inside.sum()

    return [band for band in bands if band != whole and is_measured(band)] + [whole]


def _regions(directions: np.ndarray) -> list[np.ndarray]:
    """Return each channel, groups of 3, 6, 12 and so on around some, and the cap."""
    regions: list[tuple[int, ...]] = [(row,) for row in range(len(directions))]
    placed = np.flatnonzero(np.isfinite(directions[:, 0]))
    distances = np.linalg.norm(directions[placed, None] - directions[placed], axis=2)
    # Ties are settled by place, so that the order of the channels does not matter.
    ranks = np.lexsort(directions[placed].T).argsort()
    distances = distances.round(6) + 1e-9 * ranks
    centres = _spread_out(distances, ranks)
    size = 3
    is_sparse = len(placed) <= _SPARSE_CAP
    while size < 0.8 * len(placed):
        n_centres = len(placed) if is_sparse else _OVERLAP * len(placed) // size
        nearest = distances[centres[:n_centres]].argsort(1)
        regions += [tuple(sorted(placed[rows[:size]])) for rows in nearest]
        size *= 2
    regions.append(tuple(range(len(directions))))
    return [np.array(rows) for rows in dict.fromkeys(regions)]


def _spread_out(distances: np.ndarray, ranks: np.ndarray) -> list[int]:
    """Order the channels so that each lies as far as it can from those before it."""
    order = []
    gaps = 9.0 + ranks
    for _ in ranks:
        order.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, distances[order[-1]])
    return order
