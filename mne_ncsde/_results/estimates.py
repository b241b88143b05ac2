"""An effect in one number per recording, with its interval and its sentence."""

from typing import Any

import numpy as np

from .._report.effect_text import Claim, outcome_text, p_text, sample_text
from .._stats.balance import check_balance, missing_peaks
from .._stats.linear_model import Inference, infer
from .._stats.observations import Observations
from .._stats.reduction import Reduction
from .._stats.responses import MEASURES
from .._utils.logging import logger, warn
from .._utils.validation import import_extra
from .._utils.wording import list_names


def estimate_table(
    model: Observations,
    reduction: Reduction,
    ch_names: list[str],
    level: float,
    pairs: bool,
) -> Any:
    """Return the table of ``SpectralEffect.estimate``."""
    pandas = import_extra("pandas", "tables", "Making a table")
    design, term = model.design, model.term
    comparisons = term.pairs(design.term) if pairs else term.meanings(design.term)
    if not comparisons:
        raise ValueError(f"{term.name} has no levels to pair. Leave pairs out.")
    outcome = outcome_text(model.responses, reduction, ch_names)
    values = reduction.of(model.responses)
    weights = np.array([comparison.weights for comparison in comparisons])
    if (inference := infer(design, values, weights)) is None:
        raise ValueError(
            f"Too few recordings have a value for {outcome}. Add channels."
        )
    _report_missing(model, reduction, np.isnan(values))
    # Under sum coding, a coefficient is a fraction of the difference it stands for.
    scales = 1 if pairs else weights.sum(1)
    margins = inference.margin(level)
    groups = [model.compared_groups(comparison, values) for comparison in comparisons]
    sizes = _effect_sizes(model, inference, weights)
    counts = inference.n_units.copy()
    for row, compared in enumerate(groups):
        if compared:
            sizes[row] = inference.estimate[row] / _pooled_sd(compared)
            counts[row] = sum(map(len, compared))
    names = term.coefficients
    if pairs:
        names = [comparison.name for comparison in comparisons]
    table = pandas.DataFrame(
        {
            "coefficient": names,
            "estimate": inference.estimate / scales,
            "ci_low": (inference.estimate - margins) / scales,
            "ci_high": (inference.estimate + margins) / scales,
            "effect_size": sizes,
            "n": counts,
            "df": inference.dof,
            "p_value": inference.p_values,
        }
    )
    texts = [p_text(p_value) for p_value in inference.p_values]
    if pairs:
        table["p_adjusted"] = _holm(inference.p_values)
        texts = [p_text(p_value, "Holm's p") for p_value in table["p_adjusted"]]
    unit = MEASURES[model.responses.measure][1]
    sentences = []
    for row, comparison in enumerate(comparisons):
        claim = Claim(term, comparison, inference.estimate[row], margins[row], unit)
        size = claim.sign * sizes[row]
        size_text = f"d = {size:.2f}"
        if term.variable:
            size_text = f"{size:.2f} residual SD per SD of {term.variable}"
        details = [
            claim.interval_text(level, "unadjusted CI" if pairs else "CI"),
            size_text,
            sample_text(model, comparison, values, counts[row]),
            texts[row],
        ]
        sentences.append(f"{claim.text(outcome)} ({', '.join(details)}).")
    table["sentence"] = sentences
    return table


def _report_missing(
    model: Observations, reduction: Reduction, is_missing: np.ndarray
) -> None:
    if not is_missing.any():
        return
    names = dict.fromkeys(np.array(model.row_names())[is_missing])
    listed = list_names(list(names))
    band = model.responses.peak_band
    logger.info(f"Left out because the value is missing: {listed}")
    if reduction.anchors is not None and np.isnan(reduction.anchors).any():
        warn(
            f"Participants without an alpha peak from {band[0]:g} to {band[1]:g} Hz "
            f"were left out ({listed}), which can bias the effect. Widen peak_band."
        )
    if model.responses.measure == "peak_frequency":
        check_balance(model, [missing_peaks(is_missing, band)])


def _pooled_sd(groups: list[np.ndarray]) -> float:
    squares = sum(np.sum((values - values.mean()) ** 2) for values in groups)
    return float(np.sqrt(squares / sum(len(values) - 1 for values in groups))) + 1e-300


def _effect_sizes(
    model: Observations, inference: Inference, weights: np.ndarray
) -> np.ndarray:
    """Return d of the units' differences, or a slope in residual SDs per SD."""
    design, term = model.design, model.term
    if term.variable:
        columns = design.term if term.slope is None else term.slope[:, None]
        return inference.estimate * columns.std(0, ddof=1) / inference.residual_sd
    n_between_factors = sum(
        len({*zip(design.units, codes)}) == design.n_units for codes in term.codes.T
    )
    exponents = [
        n_between_factors if design.is_within(contrast) else len(term.factors)
        for contrast in weights
    ]
    return (
        inference.estimate * 2.0 ** np.array(exponents) / (inference.unit_sd + 1e-300)
    )


def _holm(p_values: np.ndarray) -> np.ndarray:
    order = p_values.argsort()
    scaled = p_values[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(scaled), 1)[order.argsort()]
