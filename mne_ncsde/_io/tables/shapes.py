"""Tables that are not one row per sample: transposed ones, and those in long format."""

import re
from dataclasses import replace

import numpy as np

from ..._logging import logger, warn
from ..._sensors.names import electrode_name
from .columns import classify
from .table import Table

_CHANNEL = re.compile(
    r"^(chan(nel)?s?|ch|electrodes?|sensors?|variable|lead)([ _]?(name|label|id|no))?$",
    re.I,
)
_FEWEST_SAMPLES = 16
_NEARLY_SQUARE, _SMOOTHER = 4, 3  # then smoothness decides, if it is this clear
_JUDGED_ROWS, _FEWEST_REPEATS = 10_000, 4  # of a number that labels a channel


def oriented(table: Table, in_rows: bool, guess: bool) -> Table:
    """Turn a table without names, if its channels seem to stand in rows."""
    if not in_rows and guess and not table.named and _runs_along_rows(table):
        turned = Table.unnamed(table.values.T.copy(), "Channel")
        table = replace(turned, preamble=table.preamble)
        in_rows = True
    if not in_rows or table.named:
        return table
    first = table.values[:, 0]
    if len(first) > 2 and (np.diff(first) == 1).all():  # the rows were numbered
        table = replace(table, values=table.values[:, 1:])
    if guess:
        n_channels, n_times = table.values.shape
        warn(
            f"Taking each of the {n_channels} rows for a channel of {n_times} samples. "
            "Confirm that with channels_in='rows', or pass channels_in='columns'."
        )
    return table


def _runs_along_rows(table: Table) -> bool:
    """Take the longer side for time, unless the other is far smoother."""
    n_columns, n_rows = table.values.shape
    if table.texts or table.times or n_columns < _FEWEST_SAMPLES:
        return False
    if max(n_columns, n_rows) < _NEARLY_SQUARE * min(n_columns, n_rows):
        values = np.nan_to_num(table.values, posinf=0, neginf=0)
        across = np.median(abs(np.diff(values, 2, axis=0)))
        down = np.median(abs(np.diff(values, 2, axis=1)))
        if max(across, down) > _SMOOTHER * min(across, down):
            return bool(across < down)
    return n_columns > n_rows


def widened(table: Table) -> Table:
    """Give each channel a column, if the table has a row per channel and sample."""
    column = _channel_column(table)
    if column is None:
        return table
    is_eeg = classify(table)[0]
    is_eeg[column] = False
    labels, first, codes = np.unique(
        table.values[column], return_index=True, return_inverse=True
    )
    counts = np.bincount(codes)
    if is_eeg.sum() != 1 or counts.min() != counts.max():
        raise ValueError(
            f"It is in long format, with a column {table.names[column]}, but has not "
            "exactly one value for each channel and time. Save it with a column for "
            "each channel."
        )
    logger.info(f"The table is in long format, with {len(labels)} channels")
    order = first.argsort()
    rows = codes.argsort(kind="stable").reshape(len(labels), -1)[order]
    names = [table.text_of(column, label) for label in labels[order]]
    value = int(is_eeg.argmax())
    # What a channel's rows say of themselves, such as their index, no longer holds.
    shared = [
        other
        for other, values in enumerate(table.values)
        if other not in (column, value)
        and np.array_equal(values[rows[0]], values[rows[-1]], equal_nan=True)
    ]
    rest = table.of_rows(rows[0]).of_columns(shared)
    return replace(
        rest,
        values=np.vstack([rest.values, table.values[value, rows]]),
        names=rest.names + names,
        units=rest.units + [table.units[value]] * len(names),
        named=True,
    )


def _channel_column(table: Table) -> int | None:
    """Return the column that says which channel each row belongs to."""
    for column, (name, values) in enumerate(zip(table.names, table.values)):
        if not np.isfinite(values).all():
            continue
        if column in table.texts:
            if _CHANNEL.match(name) or _are_electrodes(table.texts[column]):
                return column
        elif _CHANNEL.match(name) and _are_labels(values):
            return column
    return None


def _are_electrodes(texts: list[str]) -> bool:
    electrodes = [text for text in texts if electrode_name(text)]
    return len(electrodes) > max(len(texts) / 2, 1)


def _are_labels(values: np.ndarray) -> bool:
    judged = values[:_JUDGED_ROWS]
    repeats = len(judged) / len(np.unique(judged))
    return repeats > _FEWEST_REPEATS and bool(np.all(values % 1 == 0))
