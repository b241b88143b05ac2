"""Testing where the spectra of two conditions or groups differ."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from scipy.interpolate import make_interp_spline

from .._derived.averages import stated_reference
from .._logging import logger, verbose, warn
from .._measure.options import MeasureOptions, measure_options
from .._results.collective_spectrum import CollectiveSpectrum
from .._results.group_spectra import GroupSpectra, group_if_dict
from .._results.spectral_contrast import SpectralContrast
from .._spectral.ranges import crop_band, usable_bins
from .._stats.cells import Cells
from .._stats.cluster_test import cluster_test
from .._stats.design import Design
from .._stats.linear_model import Model
from .._stats.missing import known_mean
from .._threads import single_blas_thread
from .._validation import check_band, check_integer, check_number, check_testable
from .compare_maps import shared_rows
from .samples import Sample, group_samples, recording_samples
from .testing import decibels, in_cells, neighbours_of, warn_of_lengths


@verbose
def compare_spectra(
    a: Any,
    b: Any,
    *,
    paired: bool = False,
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
    check_integer("n_permutations", n_permutations, 20)
    check_number("alpha", alpha, 0, 1)
    options |= {"picks": picks, "artifacts": artifacts, "reference": reference}
    samples, unpaired = _samples(a, b, paired, measure_options(fmin, fmax, options))
    first, second = (sample.spectrum for sample in samples)
    _check_alike(first, second)
    *rows, alone = shared_rows(first.ch_names, second.ch_names, fewest=1)
    freqs, excluded = _common_band(first, second, fmin, fmax)
    usable = usable_bins(freqs, excluded)

    cells = Cells.covering(freqs[usable])
    sides = [_units_in_cells(s, own, cells, excluded) for s, own in zip(samples, rows)]
    n_units = len(sides[0]), len(sides[1])
    check_testable(*n_units, paired, samples[0].kind)
    design = Design.two_samples(*n_units)
    if paired:
        design = replace(design, units=np.tile(np.arange(n_units[0]), 2))
    model = Model.of(design)
    seconds = [own.seconds for own in samples if own.seconds is not None]
    if seconds and not first.periodogram.settings.get("over_baseline"):
        warn_of_lengths(model, np.log(np.hstack(seconds)))
    with single_blas_thread():
        neighbours = neighbours_of(first, rows[0])
        patches = cluster_test(model, np.vstack(sides), neighbours, n_permutations, rng)

    contrast = SpectralContrast(
        a=first,
        b=second,
        ch_names=[first.ch_names[row] for row in rows[0]],
        freqs=freqs,
        difference=_difference(samples, rows, freqs, paired),
        cluster_numbers=np.where(usable, patches.numbers[:, cells.nearest(freqs)], -1),
        cluster_p_values=patches.p_values,
        alpha=float(alpha),
        paired=bool(paired),
        permuted=samples[0].kind,
        n_units=n_units,
        n_permutations=patches.n_permutations,
        excluded_freqs=excluded,
        not_compared=[*alone, *unpaired],
    )
    logger.info(contrast._headline())
    return contrast


def _samples(
    a: Any, b: Any, paired: bool, options: MeasureOptions
) -> tuple[list[Sample], list[str]]:
    a, b = group_if_dict(a), group_if_dict(b)
    if any(isinstance(side, CollectiveSpectrum) for side in (a, b)):
        raise TypeError(
            "One averaged spectrum holds nothing to permute. Pass the Raw or Epochs "
            "themselves, or two results of fit_ncsde_group."
        )
    recorded = all(isinstance(side, mne.io.BaseRaw | mne.BaseEpochs) for side in (a, b))
    if not recorded and options.changed():
        raise TypeError(
            f"The spectra are already fitted, so {', '.join(options.changed())} cannot "
            "apply. Pass such options to the fit."
        )
    n_groups = sum(isinstance(side, GroupSpectra) for side in (a, b))
    if n_groups == 1:
        raise TypeError(
            "Compare a group with a group, or a recording with a recording."
        )
    if n_groups:
        return group_samples(a, b, paired)
    return recording_samples(a, b, paired, options), []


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


def _units_in_cells(
    sample: Sample, rows: np.ndarray, cells: Cells, excluded: list
) -> np.ndarray:
    """Return each unit's power in dB: (n_units, n_channels, n_cells)."""
    values = in_cells(sample.power, sample.freqs, cells, excluded)[:, rows]
    units = np.unique(sample.units)
    return np.array([known_mean(values[sample.units == unit]) for unit in units])


def _difference(
    samples: list[Sample], rows: list[np.ndarray], freqs: np.ndarray, paired: bool
) -> np.ndarray:
    """Return the first side over the second in dB; for people, the pairs' mean."""
    by_pairs = paired and samples[0].seconds is not None
    sides = []
    for sample, own in zip(samples, rows):
        power = sample.power if by_pairs else sample.spectrum.get_data()[None]
        grid = sample.spectrum.freqs
        values = decibels(power[:, own])
        sides.append(
            make_interp_spline(grid, values, 1, axis=2, check_finite=False)(freqs)
        )
    return known_mean(sides[0] - sides[1])
