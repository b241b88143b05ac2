"""Testing one term of a linear model at every channel and frequency."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._preprocessing.options import MeasureOptions
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._results.group_spectra import GroupSpectra, group_if_dict
from .._results.spectral_effect import SpectralEffect
from .._spectral.ranges import ALPHA
from .._stats.design import MIN_SHARE, Design
from .._stats.formula import build_design, check_enough
from .._stats.observations import Observations
from .._stats.responses import MEASURES
from .._stats.term import Term
from .._utils.labels import natural_key
from .._utils.logging import logger, verbose, warn
from .._utils.validation import (
    check_band,
    check_keywords,
    check_option,
    check_pair,
    import_extra,
    keywords_of,
)
from .rows import MeasuredTrials, Rows, picked_from_fit, rows_of
from .term_test import TermTest


@verbose
def regress_spectra(
    data: GroupSpectra | mne.BaseEpochs | CollectiveEpochsSpectrum,
    formula: str,
    *,
    test: str | None = None,
    measure: str = "power",
    statistic: str = "patches",
    peak_band: tuple[float, float] = ALPHA,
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
) -> SpectralEffect:
    """Fit a linear model at every channel and frequency, and test one of its terms.

    Use it for covariates, slopes, three or more groups, interactions, and
    within-participant factors. The participant is the unit of analysis: runs are
    averaged, and a term that varies within participants is tested within them. A
    cluster-based permutation test controls the family-wise error rate. Its clusters of
    neighbouring channels and frequencies are called patches. See
    :doc:`/guide/statistics`. Needs the ``stats`` extra.

    .. versionadded:: 0.3

    Parameters
    ----------
    data : GroupSpectra | mne.Epochs | CollectiveEpochsSpectrum
        A group or epochs, with ``metadata``. For epochs, each epoch's own periodogram
        is used.
    formula : str
        The right-hand side of a model in the metadata's columns, such as
        ``"group * dose + age"``. A text column is a factor whose first level in sorted
        order is the reference. A numeric column is a slope, unless it is written as
        ``C(name)``. A formula is run as code, so do not use one from an untrusted
        source.
    test : str | None
        The term of the formula to test, or ``"Intercept"``. The default, None, is for a
        formula with a single term.
    measure : "power" | "relative" | "rhythm" | "exponent" | "offset" | "peak_frequency"
        The dependent variable. ``"power"`` (default) is the power in dB. ``"relative"``
        is the power divided by the channel's total in the tested band. ``"rhythm"`` is
        the power above the aperiodic (1/f) component, and ``"exponent"`` and
        ``"offset"`` are the parameters of that component. ``"peak_frequency"`` is the
        frequency of the highest peak in ``peak_band``. With a baseline, the change from
        the baseline is tested. Epochs support only the first two measures.
    %(statistic)s
    peak_band : tuple of float
        The band in Hz in which the individual alpha frequency is sought. The default is
        7 to 14 Hz. Lower it for patients with slow alpha.

        .. versionadded:: 0.4
    n_permutations : int
        The number of permutations. The default is 1000. With few participants, all
        possible permutations are used instead.
    %(alpha)s
    fmin, fmax : float | None
        The frequency range in Hz that is tested, or to which the aperiodic component is
        fitted. The default, None, uses all frequencies of the spectra.
    %(rng)s
    %(picks)s
    %(artifacts)s
    %(reference)s
    %(verbose)s
    **kwargs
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

    Notes
    -----
    1. Each recording's measure is averaged in frequency bins, which are about 1 Hz wide
       at 10 Hz. Rows that the model cannot distinguish, such as runs, are averaged.
    2. The model without the term is fitted, and its residuals are permuted or flipped
       in sign, participant by participant.
    3. For each permutation, a robust t or F statistic is computed at every channel and
       frequency, and neighbouring large values are joined into patches. The collective
       statistic also tests the whole effect at once, after whitening.
    4. The same model is fitted to the recording conditions, such as the recordings'
       lengths. A condition that is confounded with the term gives a warning.

    References
    ----------
    %(cite_cluster_test)s

    Winkler et al. (2014). Permutation inference for the general linear model.
    *NeuroImage* 92, 381-397.

    Examples
    --------
    >>> import mne_ncsde as ncsde, pandas as pd
    >>> simulate = ncsde.simulation.simulate_raw
    >>> raws = {i: simulate("biosemi16", 10, rng=i)[0] for i in range(12)}
    >>> table = pd.DataFrame({"group": ["a", "b"] * 6, "age": range(20, 32)})
    >>> study = ncsde.fit_ncsde_group(raws, metadata=table, verbose=False)
    >>> effect = ncsde.regress_spectra(
    ...     study, "group + age", test="group", rng=0, verbose=False
    ... )
    >>> effect.estimate(["O1", "O2"], 8, 13).coefficient[0]
    'group[T.b]'
    """
    check_option("measure", measure, MEASURES)
    peak_band = check_pair("peak_band", peak_band)
    term_test = TermTest(statistic, n_permutations, alpha, rng)
    check_keywords(kwargs, keywords_of(regress_spectra, MeasureOptions))
    data = group_if_dict(data)
    options = MeasureOptions(
        fmin=fmin,
        fmax=fmax,
        picks=picks,
        artifacts=artifacts,
        reference=reference,
        **kwargs,
    )
    measured = _measured(data, options)
    rows = rows_of(measured, measure, check_band(fmin, fmax, 0, np.inf), peak_band)
    model = _observations(rows, formula, test)
    effect = SpectralEffect(
        **term_test.run(rows, model),
        coefficients=model.coefficients(),
        formula=formula,
        n_subjects=len(model.people) if model.people else 1,
        spectrum=rows.spectrum,
    )
    logger.info(effect._headline())
    return effect


def _measured(data: Any, options: MeasureOptions) -> GroupSpectra | MeasuredTrials:
    """Return the picked channels of a group, or the periodograms of epochs."""
    if not isinstance(data, GroupSpectra | mne.BaseEpochs | CollectiveEpochsSpectrum):
        raise TypeError(
            "data must be a result of fit_ncsde_group, or Epochs with metadata; got "
            f"{type(data).__name__}."
        )
    if not isinstance(data, mne.BaseEpochs):
        data = picked_from_fit(data, options)
    return data if isinstance(data, GroupSpectra) else MeasuredTrials.of(data, options)


def _table_of(rows: Rows) -> Any:
    """Return the variables that a formula may use."""
    pandas = import_extra("pandas", "stats", "A formula")
    table = rows.metadata
    if table is None:
        table = pandas.DataFrame(index=range(len(rows.responses.values)))
    if rows.events is not None and "event" not in table:
        table = table.assign(event=rows.events)
    return table


def _observations(rows: Rows, formula: str, test: str | None) -> Observations:
    """Return a formula's design, if enough participants or trials inform its term."""
    responses = rows.responses
    people = None
    units = rows.time_ranks
    if rows.people and (not responses.are_trials or len(set(rows.people)) > 1):
        people = sorted(set(rows.people), key=natural_key)
        number_of = {person: number for number, person in enumerate(people)}
        units = np.array([number_of[person] for person in rows.people])
    design, term = build_design(_table_of(rows), formula, test, units)
    known = np.isfinite(responses.values).reshape(len(units), -1).any(1)
    if not known.any():
        raise ValueError("No spectrum has a peak in peak_band. Widen it.")
    check_enough(design, term, known, "participants" if people else "trials")
    _warn_of_the_other_slope(design, term)
    return Observations(design, term, responses, people)


def _warn_of_the_other_slope(design: Design, term: Term) -> None:
    """Warn if a term varies within and between participants, as one part is ignored."""
    share = design.merged.within_shares[0].max()
    if not design.within and design.directions is None and share > 0:
        warn(
            f"{term.name} varies within participants ({share:.2%} of its variance), "
            "but mostly between them. The effect between participants is reported. For "
            "the effect within them, add a column with each participant's mean to the "
            "formula."
        )
    if design.within and term.variable and 1 - share > MIN_SHARE:
        warn(
            f"{term.name} also varies between participants ({1 - share:.0%} of its "
            "variance). The slope within participants is reported, and the slope "
            "between them may even have the opposite sign. To estimate that slope, "
            "test a column with each participant's mean."
        )
