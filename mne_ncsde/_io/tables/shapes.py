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


def oriented(table: Table, in_rows: bool, guess: bool) -> Table:
    """Turn a table without names, if its channels seem to stand in rows."""
    if not in_rows and guess and not table.named and _runs_along_rows(table):
        table, in_rows = (
            replace(
                Table.unnamed(table.values.T.copy(), "Channel"), preamble=table.preamble
            ),
            True,
        )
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
        across, down = (np.median(abs(np.diff(values, 2, axis))) for axis in (0, 1))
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
    texts = table.texts.get(column)
    names = [texts[int(label)] if texts else f"{label:g}" for label in labels[order]]
    value = int(is_eeg.argmax())
    # What a channel's rows say of themselves, such as their index, no longer holds.
    shared = [
        i
        for i, values in enumerate(table.values)
        if i not in (column, value)
        and np.array_equal(values[rows[0]], values[rows[-1]], True)
    ]
    return Table(
        np.vstack([table.values[shared][:, rows[0]], table.values[value, rows]]),
        [table.names[i] for i in shared] + names,
        [table.units[i] for i in shared + [value] * len(names)],
        named=True,
        texts={shared.index(i): text for i, text in table.texts.items() if i in shared},
        times=frozenset(shared.index(i) for i in table.times if i in shared),
        preamble=table.preamble,
    )


def _channel_column(table: Table) -> int | None:
    for column, name in enumerate(table.names):
        values = table.values[column]
        if not np.isfinite(values).all():
            continue
        repeats = len(np.unique(values[:10_000])) < min(len(values), 10_000) / 4
        is_label = column in table.texts or (repeats and (values % 1 == 0).all())
        names = table.texts.get(column, [])
        has_electrodes = sum(map(bool, map(electrode_name, names))) > max(
            len(names) / 2, 1
        )
        if (_CHANNEL.match(name) or has_electrodes) and is_label:
            return column
    return None
