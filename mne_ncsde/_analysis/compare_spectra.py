"""Testing where the spectra of two conditions or groups differ."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy.interpolate import make_interp_spline

from .._derived.map_features import directions_of
from .._logging import logger, verbose, warn
from .._measure.options import MeasureOptions, measure_options
from .._results.collective_spectrum import CollectiveSpectrum
from .._results.group_spectra import GroupSpectra, group_if_dict
from .._results.spectral_contrast import SpectralContrast
from .._sensors.scalp import adjacency
from .._spectral.ranges import crop_band, usable_bins
from .._stats.cells import Cells
from .._stats.cluster_test import cluster_test
from .._threads import single_blas_thread
from .._validation import check_band, check_integer, check_number, check_testable
from .._wording import reference_text
from .compare_maps import shared_rows
from .samples import Sample, group_samples, recording_samples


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
    significant cluster shows that the spectra differ, not where the difference ends;
    see :doc:`/guide/statistics`.

    .. versionadded:: 0.2

    Parameters
    ----------
    a, b : GroupSpectra | mne.Epochs | mne.io.Raw | CollectiveEpochsSpectrum
        Two groups, or two conditions of one person. Of fitted epochs, the test takes
        the periodograms, which have borrowed nothing from each other.
    paired : bool
        Whether recordings of one name, or epochs in one position, belong together.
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
    sides = [sample.log_cells(cells, excluded) for sample in samples]
    data, n_units = _arrange(sides, rows, paired)
    check_testable(*n_units, paired, samples[0].kind)
    with single_blas_thread():
        numbers, p_values = cluster_test(
            data, _neighbours(first, rows[0]), n_permutations, rng
        )

    numbers = np.where(usable, numbers[:, cells.nearest(freqs)], -1)
    log_a = _log_psd_at(first, rows[0], freqs)
    log_b = _log_psd_at(second, rows[1], freqs)
    if paired:  # there are no more ways to flip the signs
        n_permutations = min(n_permutations, 2 ** (n_units[0] - 1))
    contrast = SpectralContrast(
        a=first,
        b=second,
        ch_names=[first.ch_names[row] for row in rows[0]],
        freqs=freqs,
        difference=10 / np.log(10) * (log_a - log_b),
        cluster_numbers=numbers,
        cluster_p_values=p_values,
        alpha=float(alpha),
        paired=bool(paired),
        permuted=samples[0].kind,
        n_units=n_units,
        n_permutations=n_permutations,
        excluded_freqs=excluded,
        not_compared=[*alone, *map(str, unpaired)],
    )
    logger.info(contrast._headline())
    return contrast


def _samples(
    a: Any, b: Any, paired: bool, options: MeasureOptions
) -> tuple[list[Sample], list[Any]]:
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
            f"The references differ ({reference_text(a.reference)}; "
            f"{reference_text(b.reference)}), and that alone changes the spectra."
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


def _arrange(
    sides: list[dict[int, np.ndarray]], rows: list[np.ndarray], paired: bool
) -> tuple[list[np.ndarray], tuple[int, int]]:
    """Return both samples on the common channels, or the pairs' differences."""
    (a, b), (rows_a, rows_b) = sides, rows
    if paired:
        differences = [a[key][rows_a] - b[key][rows_b] for key in a if key in b]
        return [np.array(differences)], (len(differences), len(differences))
    data_a = np.array([unit[rows_a] for unit in a.values()])
    data_b = np.array([unit[rows_b] for unit in b.values()])
    return [data_a, data_b], (len(a), len(b))


def _neighbours(spectrum: CollectiveSpectrum, rows: np.ndarray) -> np.ndarray:
    directions = directions_of(spectrum)[rows]
    if np.isnan(directions).all():
        logger.info("Without positions, clusters extend over frequency alone.")
    return adjacency(directions)


def _log_psd_at(
    spectrum: CollectiveSpectrum, rows: np.ndarray, freqs: np.ndarray
) -> np.ndarray:
    lines = make_interp_spline(spectrum.freqs, spectrum.log_psd[rows], k=1, axis=1)
    return lines(freqs)
