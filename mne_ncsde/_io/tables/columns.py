"""Which of a table's columns are EEG."""

import re

import numpy as np

from ..._sensors.names import electrode_name
from ..._sensors.signals import other_signals
from .table import Table

_BOOKKEEPING = re.compile(
    r"(?<![a-z])(index|idx|id|row|samples?|time\w*|date\w*|seconds?|epoch|trial|class"
    r"|total|label|condition|unnamed|not used|other|digital|packe?t|package|seq\w*"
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
# Of a column's steps: a counter wraps and loses packets, and a clock jitters. Drifting
# EEG can rise as steadily, but not for long.
_COUNTING, _RISING, _FEWEST_STEPS = 0.9, 0.97, 100


def is_bookkeeping(name: str) -> bool:
    """Tell whether a name is that of an index, a clock, a label or a derived value."""
    return _BOOKKEEPING.search(name) is not None


def classify(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Mark the columns that are EEG, and those that are other electrodes' voltages."""
    names, samples = table.names, table.values[:, :_JUDGED_ROWS]
    is_signal = np.array([_is_signal(table, column) for column in range(len(names))])
    is_auxiliary = np.array([bool(_AUXILIARY.search(name)) for name in names])
    is_other = is_auxiliary | np.isin(names, other_signals(names))
    is_eeg = is_signal & ~is_other
    # A column with an electrode's name is left to the rules for bad channels.
    is_electrode = np.array([electrode_name(name) is not None for name in names])
    for rule in _slower_than_the_rest, _smaller_than_the_rest:
        columns = np.flatnonzero(is_eeg)
        is_odd = rule([samples[column] for column in columns])
        is_eeg[columns] = is_electrode[columns] | ~is_odd
    return is_eeg, is_signal & is_other


def counts_up(values: np.ndarray) -> bool:
    """Tell a counter by its steps of one."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(values)
    return len(steps) > 1 and bool(np.mean(steps == 1) > _COUNTING)


def rises(values: np.ndarray) -> bool:
    """Tell an index or a clock by its steady rise; both may start anew."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    if not steps.any():
        return False
    if counts_up(known) or (steps >= 0).all():
        return True
    return len(steps) >= _FEWEST_STEPS and bool(np.mean(steps > 0) > _RISING)


def _is_signal(table: Table, column: int) -> bool:
    if column in table.texts or column in table.times:
        return False
    if is_bookkeeping(table.names[column]):
        return False
    return not rises(table.values[column, :_JUDGED_ROWS])


def _slower_than_the_rest(columns: list[np.ndarray]) -> np.ndarray:
    slow, lively = np.zeros((2, len(columns)), bool)
    for index, values in enumerate(columns):
        with np.errstate(invalid="ignore"):
            changes = abs(np.diff(values)) > 0
        n_values = len(np.unique(values[np.isfinite(values)]))
        # Counted after a change, so that a channel that is often dead still passes.
        twice = changes[1:] & changes[:-1]
        goes_on = twice.sum() > _LEAST_CHANGING * changes.sum()
        lively[index] = goes_on and n_values >= _FEWEST_VALUES
        slow[index] = n_values > 1 and not lively[index]
    return slow & lively.any()


def _smaller_than_the_rest(columns: list[np.ndarray]) -> np.ndarray:
    finite = [values[np.isfinite(values)] for values in columns]
    spread = np.array([values.std() if len(values) else 0 for values in finite])
    large = spread[spread >= _SMALL]
    if not len(large):
        return np.zeros(len(columns), bool)
    limit = min(_SMALL, np.median(large) / _SMALLER)
    return (spread > 0) & (spread < limit)
