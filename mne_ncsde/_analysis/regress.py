"""Testing one term of a linear model at every channel and frequency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._preprocessing.options import MeasureOptions
from .._results.base import headline
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._results.group_spectra import GroupSpectra, group_if_dict
from .._results.spectral_effect import SpectralEffect
from .._spectral.ranges import crop_band, usable_bins
from .._stats.cluster_test import cluster_test
from .._stats.confounds import check_balance
from .._stats.formula import Observations, build_design, check_enough
from .._stats.linear_model import Model, coefficients
from .._stats.responses import MEASURES, Cells, Responses
from .._utils.logging import logger, verbose, warn
from .._utils.threads import single_blas_thread
from .._utils.validation import (
    check_band,
    check_integer,
    check_keywords,
    check_number,
    check_option,
    import_extra,
    keywords_of,
)
from .rows import Rows, Trials, refuse_fit_options, rows_of


@verbose
def regress_spectra(
    data: GroupSpectra | mne.BaseEpochs | CollectiveEpochsSpectrum,
    formula: str,
    *,
    test: str | None = None,
    measure: str = "power",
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
) -> SpectralEffect:
    """Fit a linear model at every channel and frequency, and test one of its terms.

    Use it for covariates, slopes, three or more groups, interactions, and factors
    within people. The person is the unit: runs are averaged, and a term that varies
    within people is tested within them. A cluster permutation test holds the
    family-wise error. See :doc:`/guide/statistics`. Needs the ``stats`` extra.

    .. versionadded:: 0.3

    Parameters
    ----------
    data : GroupSpectra | mne.Epochs | CollectiveEpochsSpectrum
        A group or epochs, with ``metadata``. Of epochs, each one's own periodogram is
        used.
    formula : str
        The right-hand side of a model in the metadata's columns, such as
        ``"group * dose + age"``. Text is a factor whose first level in sorted order is
        the reference, and numbers are slopes unless written as ``C(name)``. A formula
        is run as code, so take none from a stranger.
    test : str | None
        One of the formula's terms, or ``"Intercept"``. None is for a formula with one.
    measure : "power" | "rhythm" | "exponent" | "offset" | "peak_frequency"
        What to explain: power in dB, power above the 1/f background in dB, a parameter
        of that background, or the highest peak from 7 to 14 Hz. With a baseline, it is
        the change from it. Epochs have only ``"power"``.
    n_permutations : int
        The number of permutations. With few people, all are tried instead.
    %(alpha)s
    fmin, fmax : float | None
        The band in Hz that is tested, or to which the background is fitted.
    %(rng)s
    %(picks)s
    %(artifacts)s
    %(reference)s
    %(verbose)s
    **options
        For Epochs, any other option of :func:`compute_periodogram`.

    Returns
    -------
    effect : SpectralEffect
        The coefficient, where it is significant, and the p-value. Its ``estimate``
        gives a region's effect with a confidence interval.

    See Also
    --------
    fit_ncsde_group : Fit the spectra, with the study's design.
    compare_spectra : Test two groups or conditions, without a formula.

    References
    ----------
    %(cite_cluster_test)s

    Winkler et al. (2014). Permutation inference for the general linear model.
    *NeuroImage* 92, 381-397.

    Examples
    --------
    >>> import mne_ncsde as ncsde, pandas as pd
    >>> simulate = ncsde.simulation.simulate_raw
    >>> people = {i: simulate("biosemi16", 10, rng=i)[0] for i in range(12)}
    >>> table = pd.DataFrame({"group": ["a", "b"] * 6, "age": range(20, 32)})
    >>> study = ncsde.fit_ncsde_group(people, metadata=table, verbose=False)
    >>> effect = ncsde.regress_spectra(
    ...     study, "group + age", test="group", rng=0, verbose=False
    ... )
    >>> effect.estimate(["O1", "O2"], 8, 13).coefficient[0]
    'group[T.b]'
    """
    check_option("measure", measure, MEASURES)
    check_integer("n_permutations", n_permutations, 20)
    check_number("alpha", alpha, 0, 1)
    check_keywords(options, keywords_of(regress_spectra, MeasureOptions))
    options |= {"picks": picks, "artifacts": artifacts, "reference": reference}
    measured = _measured(group_if_dict(data), MeasureOptions(fmin, fmax, **options))
    rows = rows_of(measured, measure, check_band(fmin, fmax, 0, np.inf))
    responses, spectrum = rows.responses, rows.spectrum
    units = np.arange(len(responses.values))
    are_people = rows.people is not None and (
        not responses.are_trials or len(set(rows.people)) > 1
    )
    if are_people:
        units = np.unique(np.array(rows.people), return_inverse=True)[1]
    design, term = build_design(_table_of(rows), formula, test, units)
    check_enough(design, term, units, "people" if are_people else "trials")
    merged, curves = design.merge_repeats(responses.curves())
    model = Model.of(merged)
    check_balance(design, rows.conditions)
    _warn_of_missing_peaks(responses)

    freqs = responses.freqs
    excluded = crop_band(freqs, spectrum.excluded_freqs, freqs[0], freqs[-1])[1]
    usable = usable_bins(freqs, excluded)
    cells = Cells.covering(freqs[usable])
    tested = design.merge_repeats(responses.in_cells(cells, excluded))[1]
    with single_blas_thread():
        patches = cluster_test(model, tested, rows.neighbours, n_permutations, rng)
    numbers = patches.numbers[:, 0]
    if responses.has_freqs:
        numbers = np.where(usable, patches.numbers[:, cells.nearest(freqs)], -1)
    effect = SpectralEffect(
        ch_names=rows.ch_names,
        freqs=freqs,
        coefficients=coefficients(model, curves),
        cluster_numbers=numbers,
        cluster_p_values=patches.p_values,
        alpha=float(alpha),
        formula=formula,
        n_subjects=design.n_units if are_people else 1,
        n_permutations=patches.n_permutations,
        excluded_freqs=excluded,
        spectrum=spectrum,
        model=Observations(design, term, responses),
    )
    logger.info(headline(effect))
    return effect


def _measured(data: Any, options: MeasureOptions) -> GroupSpectra | Trials:
    """Return the picked channels of a group, or the periodograms of epochs."""
    if not isinstance(data, GroupSpectra | mne.BaseEpochs | CollectiveEpochsSpectrum):
        raise TypeError(
            "data must be a result of fit_ncsde_group, or Epochs with metadata; got "
            f"{type(data).__name__}."
        )
    if not isinstance(data, mne.BaseEpochs):
        data = data if options.picks is None else data.pick(options.picks)
        refuse_fit_options(replace(options, picks=None))
    return data if isinstance(data, GroupSpectra) else Trials.of(data, options)


def _table_of(rows: Rows) -> Any:
    """Return the variables that a formula may use."""
    pandas = import_extra("pandas", "stats", "A formula")
    table = rows.metadata
    if table is None:
        table = pandas.DataFrame(index=range(len(rows.responses.values)))
    if rows.events is not None and "event" not in table:
        table = table.assign(event=rows.events)
    return table


def _warn_of_missing_peaks(responses: Responses) -> None:
    if responses.measure != "peak_frequency":
        return
    if (share := np.isnan(responses.curves()).mean()) > 0.25:
        warn(
            f"{share:.0%} of the spectra have no peak from 7 to 14 Hz, and were left "
            "out. If that goes along with the tested term, the effect is biased. Pick "
            "channels with alpha, or use measure='rhythm'."
        )
