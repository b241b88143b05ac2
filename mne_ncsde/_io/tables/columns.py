"""Which of a table's columns are EEG."""

import re

import numpy as np

from ..._sensors.names import electrode_name
from ..._sensors.signals import other_signals
from .table import Table

_BOOKKEEPING = re.compile(
    r"(?<![a-z])(index|idx|id|row|samples?|time\w*|date\w*|seconds?|epoch|trial|class"
    r"|label|condition|unnamed|not used|other|digital|packe?t|package|seq\w*"
    # What headsets derive from the EEG, or say about its quality:
    r"|delta|theta|alpha|beta[lh]?|gamma|pow|hsi|[ce]q|quality|impedance|headband\w*"
    r"|interpolated|attention|meditation|mot|pm)(?![a-z])",
    re.I,
)
_AUXILIARY = re.compile(r"(?<![a-z])(aux|analog)(?![a-z])", re.I)
# EEG changes from nearly every sample to the next. A slower signal is held or left
# blank in between, and a marker has few values.
_LEAST_CHANGING, _FEWEST_VALUES = 0.25, 8
# An accelerometer varies by under 1 g, and so by far less than microvolts of EEG do.
_SMALL, _SMALLER = 1.0, 20
_JUDGED_ROWS = 100_000


def is_bookkeeping(name: str) -> bool:
    """Tell whether a name is that of an index, a clock, a label or a derived value."""
    return _BOOKKEEPING.search(name) is not None


def classify(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Mark the columns that are EEG, and those that are other electrodes' voltages."""
    others = set(other_signals(table.names))
    is_other = np.array(
        [n in others or bool(_AUXILIARY.search(n)) for n in table.names]
    )
    samples = table.values[:, :_JUDGED_ROWS]
    is_eeg = np.array(
        [
            not (
                i in table.texts
                or i in table.times
                or is_bookkeeping(name)
                or rises(row)
            )
            for i, (name, row) in enumerate(zip(table.names, samples))
        ]
    )
    is_other &= is_eeg
    is_eeg &= ~is_other
    # A column with an electrode's name is left to the rules for bad channels.
    is_electrode = np.array([electrode_name(name) is not None for name in table.names])
    for rule in _slower_than_the_rest, _smaller_than_the_rest:
        rows = np.flatnonzero(is_eeg)
        is_eeg[rows] = is_electrode[rows] | ~rule([samples[row] for row in rows])
    return is_eeg, is_other


def rises(values: np.ndarray) -> bool:
    """Tell an index or a clock by its steady rise; both may start anew."""
    steps = np.diff(values[np.isfinite(values)])
    if not steps.any():
        return False
    is_counter = (steps == 1).mean() > 0.9
    return bool(
        is_counter
        or (steps >= 0).all()
        or (len(steps) > 99 and (steps > 0).mean() > 0.97)
    )


def _slower_than_the_rest(columns: list[np.ndarray]) -> np.ndarray:
    slow, lively = np.zeros((2, len(columns)), bool)
    for index, values in enumerate(columns):
        with np.errstate(invalid="ignore"):
            changes = abs(np.diff(values)) > 0
        n_values = len(np.unique(values[np.isfinite(values)]))
        # Counted after a change, so that a channel that is often dead still passes.
        goes_on = (changes[1:] & changes[:-1]).sum() > _LEAST_CHANGING * changes.sum()
        lively[index] = goes_on and n_values >= _FEWEST_VALUES
        slow[index] = n_values > 1 and not lively[index]
    return slow & lively.any()


def _smaller_than_the_rest(columns: list[np.ndarray]) -> np.ndarray:
    finite = [values[np.isfinite(values)] for values in columns]
    spread = np.array([values.std() if len(values) else 0 for values in finite])
    if not (large := spread[spread >= _SMALL]).size:
        return np.zeros(len(columns), bool)
    return (spread > 0) & (spread < min(_SMALL, np.median(large) / _SMALLER))
