"""Testing one term of a linear model at every channel and frequency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np

from .._derived.responses import MEASURES, Responses
from .._logging import logger, verbose, warn
from .._measure.options import MeasureOptions, measure_options
from .._results.collective_spectrum import CollectiveSpectrum
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._results.group_spectra import ALPHA, GroupSpectra, group_if_dict
from .._results.spectral_effect import SpectralEffect
from .._sensors.names import find_names
from .._spectral.ranges import crop_band, interpolate_gaps, usable_bins
from .._stats.cells import Cells
from .._stats.cluster_test import cluster_test
from .._stats.formula import build_design, check_enough
from .._stats.linear_model import Model, coefficients
from .._threads import single_blas_thread
from .._validation import (
    check_band,
    check_integer,
    check_number,
    check_option,
    import_extra,
)
from .samples import epoch_periodograms, sample_of_epochs, seconds_per_recording
from .testing import decibels, in_cells, neighbours_of, warn_of_lengths


class _Rows(NamedTuple):
    """The recordings or trials that a model is fitted to."""

    table: Any
    people: list[str] | None  # None for the trials of one person
    ch_names: list[str]
    responses: Responses
    spectrum: CollectiveSpectrum
    seconds: np.ndarray | None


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
    options |= {"picks": picks, "artifacts": artifacts, "reference": reference}
    rows = _rows_of(group_if_dict(data), measure, measure_options(fmin, fmax, options))
    responses, spectrum = rows.responses, rows.spectrum

    units = np.arange(len(rows.table))
    if rows.people is not None:
        units = np.unique(rows.people, return_inverse=True)[1]
    design, term = build_design(rows.table, formula, test, units)
    check_enough(design, term, units, "trials" if rows.people is None else "people")
    merged, curves = design.merge_repeats(responses.curves())
    model = Model.of(merged)
    # A baseline is smoothed as much as what follows it, so that cancels.
    if rows.seconds is not None and responses.baseline is None:
        warn_of_lengths(model, design.merge_repeats(np.log(rows.seconds))[1])
    _warn_of_missing_peaks(responses)

    freqs = responses.freqs
    excluded = crop_band(freqs, spectrum.excluded_freqs, freqs[0], freqs[-1])[1]
    usable = usable_bins(freqs, excluded)
    cells = Cells.covering(freqs[usable])
    tested = design.merge_repeats(_tested_values(responses, cells, excluded))[1]
    own = find_names(rows.ch_names, spectrum.ch_names)
    places = np.array([spectrum.ch_names.index(str(name)) for name in own])
    with single_blas_thread():
        neighbours = neighbours_of(spectrum, places)
        patches = cluster_test(model, tested, neighbours, n_permutations, rng)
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
        n_subjects=1 if rows.people is None else design.n_units,
        n_permutations=patches.n_permutations,
        excluded_freqs=excluded,
        spectrum=spectrum,
        _design=design,
        _term=term,
        _responses=responses,
    )
    logger.info(effect._headline())
    return effect


def _rows_of(data: Any, measure: str, options: MeasureOptions) -> _Rows:
    if not isinstance(data, GroupSpectra | mne.BaseEpochs | CollectiveEpochsSpectrum):
        raise TypeError(
            "data must be a result of fit_ncsde_group, or Epochs with metadata; got "
            f"{type(data).__name__}."
        )
    if not isinstance(data, mne.BaseEpochs):
        if options.picks is not None:
            data, options = data.pick(options.picks), replace(options, picks=None)
        if options.changed():
            raise TypeError(
                f"The spectra are already fitted, so {', '.join(options.changed())} "
                "cannot apply. Pass such options to the fit."
            )
    band = check_band(options.fmin, options.fmax, 0, np.inf)
    if isinstance(data, GroupSpectra):
        return _recordings(data, measure, band)
    if measure != "power":
        raise ValueError(
            f"measure={measure!r} needs smooth spectra, and those of single epochs "
            "borrow from each other, which makes a test invalid. Use measure='power'."
        )
    return _trials(data, options, band)


def _table_of(metadata: Any, n_rows: int) -> Any:
    pandas = import_extra("pandas", "stats", "A formula")
    return pandas.DataFrame(index=range(n_rows)) if metadata is None else metadata


def _recordings(group: GroupSpectra, measure: str, band: tuple[float, float]) -> _Rows:
    bins, _ = crop_band(group.freqs, [], *band)
    freqs, baseline = group.freqs[bins], None
    if group.baselines:
        before = GroupSpectra(zip(group, group._baselines_in_order()))
        baseline = _measured(before, measure, bins)
    return _Rows(
        _table_of(group.metadata, len(group)),
        group._people,
        group.ch_names,
        Responses(measure, freqs, _measured(group, measure, bins), baseline, False),
        group._relative.average(),
        np.array([seconds_per_recording(own) for own in group.values()]),
    )


def _measured(group: GroupSpectra, measure: str, bins: slice) -> np.ndarray:
    if measure == "power":
        return 10 / np.log(10) * group._stacked("log_psd")[..., bins]
    parameters = group._parameterize(*group.freqs[bins][[0, -1]])
    if measure == "peak_frequency":
        return parameters.get_peaks(*ALPHA)[..., 0]
    if measure == "rhythm":
        return 10 * parameters.rhythms
    return getattr(parameters._warn_if_poor(), measure)


def _trials(epochs: Any, options: MeasureOptions, band: tuple[float, float]) -> _Rows:
    periodogram, numbers = epoch_periodograms(epochs, 0, options)
    sample = sample_of_epochs(periodogram)
    place = {number: row for row, number in enumerate(epochs.selection)}
    table = _table_of(epochs.metadata, len(place)).iloc[[place[n] for n in numbers]]
    if "event" not in table:
        name_of = {code: name for name, code in epochs.event_id.items()}
        codes = epochs.events[[place[number] for number in numbers], 2]
        table = table.assign(event=[name_of[code] for code in codes])
    people = None
    if "subject" in table and table["subject"].nunique(dropna=False) > 1:
        people = [str(who) for who in table["subject"]]
    usable = usable_bins(sample.freqs, periodogram.excluded_freqs)
    bins, _ = crop_band(sample.freqs, [], *band)
    values = decibels(interpolate_gaps(sample.power, usable)[..., bins])
    responses = Responses("power", sample.freqs[bins], values, None, True)
    return _Rows(
        table, people, sample.spectrum.ch_names, responses, sample.spectrum, None
    )


def _tested_values(responses: Responses, cells: Cells, excluded: list) -> np.ndarray:
    """Return the measure over any baseline: (n_rows, n_channels, n_cells)."""
    if not responses.has_freqs:
        return responses.curves()[..., None]
    sides = [responses.values, responses.baseline]
    active, *before = (
        in_cells(10 ** (side / 10), responses.freqs, cells, excluded)
        for side in sides
        if side is not None
    )
    return active - before[0] if before else active


def _warn_of_missing_peaks(responses: Responses) -> None:
    if responses.measure != "peak_frequency":
        return
    if (share := np.isnan(responses.curves()).mean()) > 0.25:
        warn(
            f"{share:.0%} of the spectra have no peak from 7 to 14 Hz, and were left "
            "out. If that goes along with the tested term, the effect is biased. Pick "
            "channels with alpha, or use measure='rhythm'."
        )
