"""Whether the conditions of recording go along with the term that is tested."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._spectral.ranges import Band
from .._utils.logging import warn
from .._utils.wording import list_names
from .design import Design
from .linear_model import infer

# A test looks at about ten conditions, of which most are far from their limit. At this
# level, made-up labels on real studies give a warning in under one test of twenty.
_MAX_P_VALUE = 0.005


class Condition(NamedTuple):
    """One thing in which recordings or trials can differ without their brains."""

    name: str
    values: np.ndarray  # (n_rows,); NaN where it is unknown
    unit: str
    min_change: float  # over the range of the term; less cannot explain a finding
    warning: str  # may hold {parts}, or the {factor} of a change in dB
    part: str = ""
    max_p_value: float = _MAX_P_VALUE


class Balance(NamedTuple):
    """How far one condition goes along with the term."""

    name: str
    change: float  # over the range of the term
    unit: str
    p_value: float
    is_confounded: bool


def check_balance(design: Design, conditions: Sequence[Condition]) -> list[Balance]:
    """Fit the model to each condition, and warn of those that follow its term."""
    balances, confounded = [], []
    for condition in conditions:
        if (balance := _balance(design, condition)) is not None:
            balances.append(balance)
            confounded += [(condition, balance)] * balance.is_confounded
    for text in dict.fromkeys(condition.warning for condition, _ in confounded):
        own = [pair for pair in confounded if pair[0].warning == text]
        change = max(abs(balance.change) for _, balance in own)
        parts = list_names(
            [f"{c.part} (by {abs(b.change):.3g} {c.unit})" for c, b in own]
        )
        warn(text.format(factor=10 ** (change / 10), parts=parts))
    return balances


def _balance(design: Design, condition: Condition) -> Balance | None:
    """Return None where a condition is unknown, or the same in every row."""
    known = np.flatnonzero(np.isfinite(condition.values))
    if not len(known) or np.ptp(condition.values[known]) < 1e-9:
        return None
    if (found := infer(design, condition.values)) is None:
        return None
    changes = found.estimate * np.ptp(design.term, axis=0)
    worst = int(found.p_values.argmin())
    p_value = min(float(found.p_values[worst]) * len(changes), 1)
    is_large = abs(changes[worst]) > condition.min_change
    is_confounded = bool(is_large and p_value < condition.max_p_value)
    return Balance(
        condition.name, float(changes[worst]), condition.unit, p_value, is_confounded
    )


def missing_peaks(is_missing: np.ndarray, band: Band) -> Condition:
    """Return the condition for each row's share of channels without an alpha peak."""
    warning = (
        f"Whether there is a peak from {band[0]:g} to {band[1]:g} Hz goes along with "
        "what is tested. Those without one are left out, so the effect is biased. "
        "Widen peak_band, or use measure='rhythm'."
    )
    return Condition("No alpha peak", 100.0 * is_missing, "%", 10, warning, "", 0.05)
