"""Whether the metadata and the conditions of recording are confounded with the term."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._spectral.ranges import Band
from .._utils.logging import warn
from .._utils.wording import list_names, number_text
from .design import Design, basis, rank, without
from .linear_model import Model, infer
from .observations import Observations

# A test checks about ten conditions, of which most are far from their limit. At this
# level, random labels on real studies give a warning in fewer than 5% of tests.
_MAX_P_VALUE = 0.005
_MAX_LABELS = 12  # a column with more holds names or notes


class Condition(NamedTuple):
    """A way in which recordings or trials can differ other than in brain activity."""

    name: str
    values: np.ndarray  # (n_rows,); NaN where it is unknown
    unit: str
    min_change: float  # over the range of the term; less cannot explain a finding
    # The text may hold {term}, {parts}, {factor} for a change in dB as a ratio, and
    # {least} for the smallest value in ``shown``.
    warning: str
    part: str = ""
    max_p_value: float = _MAX_P_VALUE
    shown: np.ndarray | None = None  # in a table, in place of the values
    may_vary_within: bool = False  # within units by design, which gives no warning


class Balance(NamedTuple):
    """How far a condition or a column of the metadata is confounded with the term."""

    name: str
    change: float  # over the range of the term
    unit: str
    p_value: float
    is_confounded: bool
    by_level: Sequence[tuple[str, str]] = ()


def check_balance(
    model: Observations, conditions: Sequence[Condition]
) -> list[Balance]:
    """Fit the model to each condition, and warn of those confounded with its term."""
    known = [c for c in conditions if np.nan_to_num(c.values).round(2).any()]
    balances = [_balance(model, condition) for condition in known]
    confounded = [(c, b) for c, b in zip(known, balances) if b.is_confounded]
    for text in dict.fromkeys(condition.warning for condition, _ in confounded):
        pairs = [pair for pair in confounded if pair[0].warning == text]
        change = max(abs(balance.change) for _, balance in pairs)
        parts = [f"{c.part} (by {abs(b.change):.3g} {c.unit})" for c, b in pairs]
        factor = 10 ** min(change / 10, 99)
        term = model.term.name
        shown = pairs[0][0].shown
        least = np.nan if shown is None else np.nanmin(shown)
        warn(
            text.format(term=term, factor=factor, least=least, parts=list_names(parts))
        )
    return balances


def _balance(model: Observations, condition: Condition) -> Balance:
    design, values = model.design, condition.values
    shown = values.round(2) + 0.0 if condition.shown is None else condition.shown
    by_level = _by_level(model, shown)
    varies = np.ptp(values[np.isfinite(values)]) > 1e-9
    if not varies or (fit := infer(design, values)) is None:
        return Balance(condition.name, 0.0, condition.unit, np.nan, False, by_level)
    changes = fit.estimate * np.ptp(design.term, axis=0)
    worst = int(fit.p_values.argmin())
    p_value = min(float(fit.p_values[worst]) * len(changes), 1)
    is_confounded = (
        abs(changes[worst]) > condition.min_change and p_value < condition.max_p_value
    )
    if condition.may_vary_within and (design.within or design.directions is not None):
        is_confounded = False
    change = float(changes[worst])
    return Balance(
        condition.name, change, condition.unit, p_value, bool(is_confounded), by_level
    )


def describe_columns(model: Observations, metadata: Any) -> list[Balance]:
    """Compare the levels in each other column, as a table of participants does."""
    if metadata is None:
        return []
    tested = {"subject", model.term.column, *model.term.factors}
    balances = []
    for name, column in metadata.items():
        if str(name) in tested or not column.notna().any():
            continue
        if column.dtype.kind in "iuf":
            values = column.to_numpy(float, na_value=np.nan)
            outcomes = values[:, None]
        else:
            values = np.array([*map(str, column)], object)
            values[column.isna()] = None
            labels = sorted(set(values) - {None})
            outcomes = (values[:, None] == labels[: _MAX_LABELS + 1]).astype(float)
            outcomes[column.isna()] = np.nan
        p_value = np.nan
        if outcomes.shape[1] <= _MAX_LABELS:
            p_value = _association(model, outcomes)
        by_level = _by_level(model, values)
        balances.append(Balance(str(name), np.nan, "", p_value, False, by_level))
    return balances


def _association(model: Observations, outcomes: np.ndarray) -> float:
    """Test numbers by an analysis of variance, or labels' indicators by chi-squared.

    The model's other terms are left out, since these columns may be among them.
    """
    cells = list(model.term.cells().values())
    term = model.design.term
    if len(cells) > 1:
        term = np.column_stack(cells)[:, 1:].astype(float)
    if not np.ptp(term, axis=0).all():
        return np.nan
    design = Design.of(term, np.ones((len(term), 1)), model.design.units)
    design, outcomes = design.known_rows(outcomes)
    fitted = Model.of(design)
    left = basis(without(fitted.prepared(outcomes)[0], fitted.others[0]), outcomes)
    n_outcomes, n_columns = rank(left), rank(fitted.term_basis[0])
    n_free = len(outcomes) - design.n_units if design.within else design.n_units - 1
    if not n_outcomes or not 0 < n_columns < n_free:
        return np.nan
    explained = np.sum((fitted.term_basis[0].T @ left) ** 2)
    if outcomes.shape[1] > 1:
        return float(special.chdtrc(n_outcomes * n_columns, (n_free + 1) * explained))
    ratio = explained / n_columns / max(1 - explained, 1e-300) * (n_free - n_columns)
    return float(special.fdtrc(n_columns, n_free - n_columns, ratio))


def _by_level(model: Observations, values: np.ndarray) -> list[tuple[str, str]]:
    """Summarise numbers, dates or labels by level, counting each participant once."""
    units = model.design.units
    summaries = []
    for level, rows in model.levels().items():
        if values.dtype.kind == "f":
            rows = rows & np.isfinite(values)
            counts = np.bincount(units[rows])
            sums = np.bincount(units[rows], values[rows])
            means = sums[counts > 0] / counts[counts > 0]
            text = number_text(means.mean()) if len(means) else ""
            if len(means) > 1:
                text += f" ± {number_text(_standard_deviation(means), 2)}"
        elif values.dtype.kind == "M":
            days = np.sort(values[rows & ~np.isnat(values)])
            text = " to ".join(dict.fromkeys(map(str, [*days[:1], *days[-1:]])))
        else:
            labelled = {pair for pair in zip(units[rows], values[rows]) if pair[1]}
            tally = sorted(Counter(label for _, label in labelled).items())
            text = ", ".join(f"{label}: {count}" for label, count in tally)
            if len(tally) > _MAX_LABELS:
                text = f"{len(tally)} values"
        summaries.append((level, text))
    return summaries


def _standard_deviation(values: np.ndarray) -> float:
    """Return the standard deviation, which is exactly zero for equal values."""
    return float(np.std(values - values[0], ddof=1))


def missing_peaks(is_missing: np.ndarray, band: Band) -> Condition:
    """Return the condition for each row's share of channels without an alpha peak."""
    warning = (
        f"Whether there is a peak from {band[0]:g} to {band[1]:g} Hz is confounded "
        "with {term}. Recordings without a peak are left out, so the effect is "
        "biased. Widen peak_band, or use measure='rhythm'."
    )
    return Condition("No alpha peak", 100.0 * is_missing, "%", 10, warning, "", 0.05)
