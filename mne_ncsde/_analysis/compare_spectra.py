"""Testing where the spectra of two conditions or groups differ."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from .._preprocessing.options import MeasureOptions
from .._results.collective_spectrum import CollectiveSpectrum
from .._results.group_spectra import group_if_dict
from .._results.pooling import warn_if_references_differ
from .._results.spectral_contrast import SpectralContrast
from .._sensors.names import find_names, shared_rows
from .._spectral.ranges import Band, crop_band
from .._stats.design import Design
from .._stats.observations import Observations
from .._stats.responses import Responses, decibels
from .._stats.term import Term
from .._utils.labels import natural_key
from .._utils.logging import logger, verbose
from .._utils.validation import (
    check_band,
    check_keywords,
    check_testable,
    import_extra,
    keywords_of,
)
from .conditions import of_both_sides
from .rows import Rows
from .sides import Sides, sides_of
from .term_test import TermTest


@verbose
def compare_spectra(
    a: Any,
    b: Any,
    *,
    paired: bool = False,
    statistic: str = "patches",
    n_permutations: int = 1000,
    alpha: float = 0.05,
    fmin: float | None = None,
    fmax: float | None = None,
    rng: int | np.random.Generator | None = None,
    picks: Any = None,
    artifacts: str = "keep",
    reference: str | Sequence[str] | None = None,
    verbose: bool | str | int | None = None,
    **kwargs: Any,
) -> SpectralContrast:
    """Test where two conditions or groups differ, over channels and frequencies.

    This is a cluster-based permutation test, which controls the family-wise error rate.
    Its clusters of neighbouring channels and frequencies are called patches, to
    distinguish them from the clusters of :func:`cluster_channels`. The test permutes
    participants for groups, epochs for Epochs, and blocks of time for a Raw. A
    significant patch shows that the spectra differ, but not where the difference ends;
    see :doc:`/guide/statistics`.

    .. versionadded:: 0.2

    Parameters
    ----------
    a, b : GroupSpectra | mne.Epochs | mne.io.Raw | CollectiveEpochsSpectrum
        Two groups, or two conditions of one participant. For fitted epochs, the test
        uses the periodograms, because these share no information across epochs.
    paired : bool
        Whether the two sides are paired. Groups are paired by the metadata's
        ``subject`` column, or else by the names of their entries. Epochs are paired in
        their order. The default is False.
    %(statistic)s
    n_permutations : int
        The number of permutations. The default is 1000. With few pairs, all possible
        permutations are used instead.
    %(alpha)s
    fmin, fmax : float | None
        The frequency range in Hz. The default, None, uses all frequencies that both
        sides have.
    %(rng)s
    %(picks)s
    %(artifacts)s
    %(reference)s
    %(verbose)s
    **kwargs
        For Raw and Epochs, any other option of :func:`compute_periodogram`.

    Returns
    -------
    contrast : SpectralContrast
        The difference in dB, where it is significant, and the p-value.

    See Also
    --------
    regress_spectra : Test with covariates, or more than two levels.
    compare_clusters : Test whether two cluster maps differ.

    Notes
    -----
    This is the test of :func:`regress_spectra` for one factor with two levels. A Raw is
    cut into windows of 2 s, and blocks of consecutive windows are permuted together.
    With ``artifacts="correct"``, the same correction is applied to both sides.

    References
    ----------
    %(cite_cluster_test)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> a, _ = ncsde.simulation.simulate_raw("biosemi16", n_regions=1, rng=0)
    >>> b, _ = ncsde.simulation.simulate_raw("biosemi16", n_regions=2, rng=1)
    >>> contrast = ncsde.compare_spectra(a, b, n_permutations=100, rng=0, verbose=False)
    >>> contrast.p_value
    0.01
    """
    term_test = TermTest(statistic, n_permutations, alpha, rng)
    check_keywords(kwargs, keywords_of(compare_spectra, MeasureOptions))
    a, b = group_if_dict(a), group_if_dict(b)
    options = MeasureOptions(
        fmin=fmin,
        fmax=fmax,
        picks=picks,
        artifacts=artifacts,
        reference=reference,
        **kwargs,
    )
    sides = sides_of(a, b, paired, options)
    first, second = sides.rows
    _check_alike(first.spectrum, second.spectrum)
    n_units = len(set(sides.units[0])), len(set(sides.units[1]))
    check_testable(*n_units, sides.paired, sides.kind)
    rows, alone = _joined(first, second, check_band(fmin, fmax, 0, np.inf))
    model = _observations(sides, rows.responses)
    contrast = SpectralContrast(
        **term_test.run(rows, model),
        a=first.spectrum,
        b=second.spectrum,
        difference=_difference(sides, rows.ch_names, model),
        paired=bool(sides.paired),
        permuted=sides.kind,
        n_units=n_units,
        not_compared=[*alone, *sides.unpaired],
    )
    logger.info(contrast._headline())
    return contrast


def _check_alike(a: CollectiveSpectrum, b: CollectiveSpectrum) -> None:
    if a.ch_type != b.ch_type:
        raise ValueError(
            f"The channels are {a.ch_type} on one side and {b.ch_type} on the other. "
            "Fit both with the same picks and reference."
        )
    warn_if_references_differ(a, b)


def _joined(a: Rows, b: Rows, band: Band) -> tuple[Rows, list[str]]:
    """Stack two sides on their common channels and band; also return other channels."""
    *channels, alone = shared_rows(a.ch_names, b.ch_names, fewest=1)
    sides = [a.responses, b.responses]
    grid = a.responses.freqs
    low = max(band[0], *(side.freqs[0] for side in sides))
    high = min(band[1], *(side.freqs[-1] for side in sides))
    excluded = sorted({*sides[0].excluded, *sides[1].excluded})
    bins, excluded = crop_band(grid, excluded, low, high)

    def stack(field: str) -> np.ndarray:
        parts = [
            _on_grid(getattr(side, field)[:, rows], side.freqs, grid[bins])
            for side, rows in zip(sides, channels)
        ]
        return np.vstack(parts)

    responses = replace(
        sides[0],
        freqs=grid[bins],
        values=stack("values"),
        baseline=None if sides[0].baseline is None else stack("baseline"),
        excluded=excluded,
    )
    metadata = None
    if a.metadata is not None and b.metadata is not None:
        pandas = import_extra("pandas", "tables", "Metadata")
        metadata = pandas.concat([a.metadata, b.metadata], join="inner")
    rows = replace(
        a,
        responses=responses,
        ch_names=[a.ch_names[row] for row in channels[0]],
        metadata=metadata,
        conditions=of_both_sides(a.conditions, b.conditions),
        spectra=a.spectra + b.spectra,
    )
    return rows, alone


def _on_grid(values: np.ndarray, freqs: np.ndarray, grid: np.ndarray) -> np.ndarray:
    if np.isin(grid, freqs).all():
        return values[..., freqs.searchsorted(grid)]
    return make_interp_spline(freqs, values, 1, axis=-1, check_finite=False)(grid)


def _observations(sides: Sides, responses: Responses) -> Observations:
    """Return the design whose coefficient is the first side minus the second."""
    # Units are numbered by their names, and the sides by their first unit or else their
    # mean, so that neither the order of the rows nor that of the sides changes p.
    parts = np.split(responses.values, [len(sides.units[0])])
    a, b = (
        (min(map(natural_key, units)), np.nanmean(values))
        for units, values in zip(sides.units, parts)
    )
    # Unless the sides are paired, units of the same name on both are different units.
    places = (0, 0) if sides.paired else (a > b, a <= b)
    keys = [
        [(unit, place) for unit in units] for place, units in zip(places, sides.units)
    ]
    in_order = sorted(
        {*keys[0], *keys[1]}, key=lambda key: (key[1], natural_key(key[0]))
    )
    numbers = {key: number for number, key in enumerate(in_order)}
    design = Design.two_samples(
        *(np.array([numbers[k] for k in side]) for side in keys)
    )
    are_people = sides.kind in ("people", "recordings")
    people = [str(unit) for unit, _ in numbers] if are_people else None
    return Observations(design, Term.two_sides(*map(len, keys)), responses, people)


def _difference(sides: Sides, ch_names: list[str], model: Observations) -> np.ndarray:
    """Return the first side over the second in dB, weighting participants equally."""
    if model.responses.are_trials:
        uses_coefficient = sides.kind == "people"
    else:
        uses_coefficient = sides.paired
    if uses_coefficient:
        return model.coefficients()[0]
    means = []
    for side in sides.rows:
        names = find_names(ch_names, side.spectrum.ch_names)
        power = decibels(side.spectrum.get_data(names))
        means.append(_on_grid(power, side.spectrum.freqs, model.responses.freqs))
    return means[0] - means[1]
