"""Effects in fixed regions and the classic bands, with simultaneous intervals."""

from itertools import product
from typing import NamedTuple

import numpy as np

from .._sensors.scalp_regions import ZONES, zone_of
from .._spectral.ranges import Band, classic_bands
from .linear_model import infer
from .observations import Observations
from .search import search
from .search_space import SearchSpace
from .term import Comparison

WHOLE_CAP = "whole cap"
# The table is small, so it can afford more permutations than the test may have used.
_N_PERMUTATIONS = 2000


class BandEffect(NamedTuple):
    """One comparison in one region and band; NaN where it cannot be estimated."""

    comparison: Comparison
    region: str
    channels: np.ndarray
    band: str
    edges: Band  # NaN for a measure without frequencies
    estimate: float = np.nan
    margin: float = np.nan
    p_value: float = np.nan


def band_effects(
    model: Observations, directions: np.ndarray, alpha: float
) -> list[BandEffect]:
    """Estimate every comparison in every region and band.

    ``directions`` are the channels' places on a standard head, or NaN.
    """
    regions, bands = _regions(model, directions), _bands(model)
    responses, comparisons = model.responses, model.all_comparisons
    space = SearchSpace(
        list(regions.values()), [(responses.measure, band) for band in bands.values()]
    )
    values = space.channel_values(responses)
    contrasts = np.array([comparison.weights for comparison in comparisons])
    # These regions have too little in common to share their variances.
    tested = search(
        model.design, contrasts, space, values, _N_PERMUTATIONS, alpha, prior_dof=0
    )
    rows = []
    for place in product(*map(range, tested.z.shape)):
        comparison, region, band = place
        row = BandEffect(
            comparisons[comparison],
            *list(regions.items())[region],
            *list(bands.items())[band],
        )
        by_row = space.region_values(values, region)[:, band]
        if plain := infer(model.design, by_row, contrasts[[comparison]]):
            # An adjusted interval is never narrower than the unadjusted one.
            row = row._replace(
                estimate=float(plain.estimate[0]),
                margin=float(max(tested.margins[place], plain.margin(1 - alpha)[0])),
                p_value=float(max(tested.p_values[place], plain.p_values[0])),
            )
        rows.append(row)
    return rows


def _regions(model: Observations, directions: np.ndarray) -> dict[str, np.ndarray]:
    """Return the whole cap, and each zone that has some but not all of its channels."""
    rows = np.flatnonzero(model.is_estimable)
    zones = np.array([zone_of(direction) for direction in directions[rows]])
    parts = {zone: rows[zones == zone] for zone in ZONES}
    return {WHOLE_CAP: rows} | {
        zone: part for zone, part in parts.items() if 0 < len(part) < len(rows)
    }


def _bands(model: Observations) -> dict[str, Band]:
    """Return the classic bands that were tested, or else the tested band itself."""
    if not model.responses.has_freqs:
        return {"": (np.nan, np.nan)}
    freqs = model.responses.freqs
    return classic_bands(freqs) or {"tested band": (float(freqs[0]), float(freqs[-1]))}
