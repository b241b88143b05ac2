"""Testing where the spectra of two conditions or groups differ."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from .._preprocessing.options import MeasureOptions
from .._results.base import headline
from .._results.collective_spectrum import CollectiveSpectrum
from .._results.group_spectra import group_if_dict
from .._results.pooling import stated_reference
from .._results.spectral_contrast import SpectralContrast
from .._sensors.names import shared_rows
from .._spectral.ranges import crop_band, usable_bins
from .._stats.cluster_test import STATISTICS, permutation_test
from .._stats.confounds import check_balance
from .._stats.design import Design
from .._stats.linear_model import coefficients
from .._stats.observations import Observations
from .._stats.responses import Cells, Responses, decibels
from .._stats.term import Term
from .._utils.logging import logger, verbose, warn
from .._utils.threads import single_blas_thread
from .._utils.validation import (
    check_band,
    check_integer,
    check_keywords,
    check_number,
    check_option,
    check_testable,
    keywords_of,
)
from .conditions import of_both_sides
from .sides import Sides, sides_of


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
    **options: Any,
) -> SpectralContrast:
    """Test where two conditions or groups differ, over channels and frequencies.

    This is a cluster permutation test, which holds the family-wise error. People are
    permuted for groups, epochs for Epochs, and stretches of time for a Raw. A
    significant patch shows that the spectra differ, not where the difference ends;
    see :doc:`/guide/statistics`.

    .. versionadded:: 0.2

    Parameters
    ----------
    a, b : GroupSpectra | mne.Epochs | mne.io.Raw | CollectiveEpochsSpectrum
        Two groups, or two conditions of one person. Of fitted epochs, the test takes
        the periodograms, which have borrowed nothing from each other.
    paired : bool
        Whether the sides hold the same people, by their ``subject`` or else their
        names; or epochs that belong together, in the same order.
    %(statistic)s
    n_permutations : int
        The number of permutations. With few pairs, all are tried instead.
    %(alpha)s
    fmin, fmax : float | None
        The band in Hz. By default, all that both sides have.
    %(rng)s
    %(picks)s
    %(artifacts)s
    %(reference)s
    %(verbose)s
    **options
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
    cut into windows of 2 s, and runs of neighbouring windows change places together.
    With ``artifacts="correct"``, both sides get one correction.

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
    check_option("statistic", statistic, STATISTICS)
    check_integer("n_permutations", n_permutations, 20)
    check_number("alpha", alpha, 0, 1)
    check_keywords(options, keywords_of(compare_spectra, MeasureOptions))
    a, b = group_if_dict(a), group_if_dict(b)
    sides = sides_of(a, b, paired, MeasureOptions.of(locals(), options))
    first, second = sides.rows
    _check_alike(first.spectrum, second.spectrum)
    *channels, alone = shared_rows(first.ch_names, second.ch_names, fewest=1)
    freqs, excluded = _common_band(first.spectrum, second.spectrum, fmin, fmax)
    usable = usable_bins(freqs, excluded)
    cells = Cells.covering(freqs[usable])
    values = np.vstack(
        [
            side.responses.in_cells(cells, excluded)[:, own]
            for side, own in zip(sides.rows, channels)
        ]
    )
    n_units = len(set(sides.units[0])), len(set(sides.units[1]))
    check_testable(*n_units, sides.paired, sides.kind)
    model = _observations(
        sides, Responses("power", cells.freqs, values, None, False, [])
    )
    design = model.design
    balance = check_balance(design, of_both_sides(first.conditions, second.conditions))
    with single_blas_thread():
        neighbours = first.neighbours[np.ix_(channels[0], channels[0])]
        found = permutation_test(
            design, values, neighbours, statistic, n_permutations, rng
        )
    contrast = SpectralContrast(
        a=first.spectrum,
        b=second.spectrum,
        ch_names=[first.ch_names[row] for row in channels[0]],
        freqs=freqs,
        difference=_difference(sides, design, channels, freqs),
        cluster_numbers=np.where(usable, found.numbers[:, cells.nearest(freqs)], -1),
        cluster_p_values=found.p_values,
        alpha=float(alpha),
        paired=bool(sides.paired),
        permuted=sides.kind,
        n_units=n_units,
        n_permutations=found.n_permutations,
        excluded_freqs=excluded,
        not_compared=[*alone, *sides.unpaired],
        model=model,
        p_value=found.p_value,
        statistic=statistic,
        _balance=balance,
    )
    logger.info(headline(contrast))
    return contrast


def _check_alike(a: CollectiveSpectrum, b: CollectiveSpectrum) -> None:
    if a.ch_type != b.ch_type:
        raise ValueError(
            f"The channels are {a.ch_type} on one side and {b.ch_type} on the other. "
            "Fit both with the same picks and reference."
        )
    if a.reference != b.reference:
        warn(
            f"The references differ ({stated_reference(a)}; "
            f"{stated_reference(b)}), and that alone changes the spectra."
        )


def _common_band(
    a: CollectiveSpectrum, b: CollectiveSpectrum, fmin: float | None, fmax: float | None
) -> tuple[np.ndarray, list]:
    """Return a's frequencies within b's and the band, and what either excludes."""
    fmin, fmax = check_band(fmin, fmax, 0, np.inf)
    low = max(a.freqs[0], b.freqs[0], fmin)
    high = min(a.freqs[-1], b.freqs[-1], fmax)
    excluded = sorted({*a.excluded_freqs, *b.excluded_freqs})
    bins, excluded = crop_band(a.freqs, excluded, low, high)
    return a.freqs[bins], excluded


def _observations(sides: Sides, responses: Responses) -> Observations:
    """Return the design whose coefficient is the first side minus the second."""
    keys = [
        [str(unit) if sides.paired else f"{unit} ({side})" for unit in units]
        for side, units in zip("ab", sides.units)
    ]
    numbers = {key: i for i, key in enumerate(dict.fromkeys(keys[0] + keys[1]))}
    design = Design.two_samples(*(np.array([numbers[k] for k in own]) for own in keys))
    return Observations(
        design, Term.two_sides(*map(len, keys)), responses, list(numbers)
    )


def _difference(
    sides: Sides, design: Design, channels: list[np.ndarray], freqs: np.ndarray
) -> np.ndarray:
    """Return the first side over the second in dB, with people weighted equally."""
    are_trials = sides.rows[0].responses.are_trials
    by_row = sides.kind == "people" if are_trials else sides.paired
    curves = []
    for side, own in zip(sides.rows, channels):
        if by_row:
            values = side.responses.curves()[:, own]
        else:
            names = [side.ch_names[row] for row in own]
            values = decibels(side.spectrum.get_data(names))[None]
        line = make_interp_spline(
            side.spectrum.freqs, values, 1, axis=2, check_finite=False
        )
        curves.append(line(freqs))
    if not by_row:
        return curves[0][0] - curves[1][0]
    return coefficients(design, np.vstack(curves))[0]
