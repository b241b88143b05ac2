"""The steps from a table's file to Raw or Epochs, in order."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._preprocessing.recording.source import Recording
from ..._sensors.names import electrode_name
from ..._utils.logging import logger, quietly, warn
from ..._utils.validation import check_number, check_option
from ..._utils.wording import VOLTS, counted, list_names
from ..text import TextFile
from .clock import Timing, read_timing
from .dialect import stated_rate, stated_unit
from .parsing import parse_text
from .table import Table, classify, read_array, spreadsheet_to_text

_SAME_RATE = 0.02  # amplifiers and computers' clocks agree to well within this
_LONGEST_TMIN = 1e3  # s; a later first time stamp is a date, and not a latency
_EPOCH = re.compile(r"^(epoch|trial)", re.I)
_CONDITION = re.compile(r"^(condition|class|label|event)", re.I)

_CHANNEL = re.compile(
    r"^(chan(nel)?s?|ch|electrodes?|sensors?|variable|lead)([ _]?(name|label|id|no))?$",
    re.I,
)
_MIN_SAMPLES = 16
# If the sides of a table differ by less than the first factor, time runs along the
# axis that is smoother by the second factor.
_NEARLY_SQUARE, _SMOOTHER = 4, 3
_JUDGED_ROWS, _MIN_REPEATS = 10_000, 4  # of a number that labels a channel


@dataclass(frozen=True)
class TableOptions:
    """How to read a table; see ``read_recording``."""

    sfreq: float | None
    unit: str | None
    decimal: str | None
    encoding: str | None
    channels_in: str | None

    def check(self) -> None:
        """Refuse invalid values."""
        if self.sfreq is not None:
            check_number("sfreq", self.sfreq, 1e-6, 1e9, note=" Hz")
        valid = {
            "unit": VOLTS,
            "decimal": (".", ","),
            "channels_in": ("rows", "columns"),
        }
        for name, choices in valid.items():
            if getattr(self, name) is not None:
                check_option(name, getattr(self, name), choices)


def read_table(path: Path, options: TableOptions) -> Recording:
    """Read a text table, a spreadsheet or an array."""
    try:
        table, n_epochs = _load(path, options)
        table = widened(table)
        is_eeg, is_other = classify(table)
        if not is_eeg.any():
            raise ValueError(_why_no_eeg(table))
        table = _without_notes(table, is_eeg)
        timing = read_timing(table, options.sfreq)
        sfreq = _sampling_rate(options.sfreq, stated_rate(table.preamble), timing)
    except PermissionError:
        raise
    except (ValueError, OSError, EOFError) as error:
        raise ValueError(f"Cannot read the table {path.name}. {error}") from error
    if n_epochs:
        length = table.values.shape[1] // n_epochs
        timing = replace(timing, resets=length * np.arange(1, n_epochs))
    lengths = np.diff([0, *timing.resets, table.values.shape[1]])
    if len(lengths) > 1 and np.ptp(lengths) == 0:
        events, event_id = _events(table, lengths)
        data, info = _samples(table, is_eeg, is_other, sfreq, options.unit)
        logger.info(f"The table holds {len(lengths)} epochs")
        epochs = data.reshape(len(data), len(lengths), -1).swapaxes(0, 1)
        tmin = timing.start if abs(timing.start) < _LONGEST_TMIN else 0
        return mne.EpochsArray(epochs, info, events, tmin, event_id)
    joins = _joins(table, timing, sfreq)
    data, info = _samples(table, is_eeg, is_other, sfreq, options.unit)
    return mne.io.RawArray(data, info).set_annotations(joins)


def _load(path: Path, options: TableOptions) -> tuple[Table, int]:
    """Return a column per channel, and the number of epochs if the file states one."""
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return _from_array(read_array(path), options.channels_in)
    with TemporaryDirectory() as folder:
        text_path = path
        if suffix == ".xlsx":
            text_path = Path(folder, "sheet.tsv")
            spreadsheet_to_text(path, text_path)
        file = TextFile.open(text_path, options.encoding)
        table, in_rows = parse_text(file, options.decimal, options.channels_in)
    return oriented(table, in_rows, guess=options.channels_in is None), 0


def _from_array(array: np.ndarray, channels_in: str | None) -> tuple[Table, int]:
    if array.ndim == 3:
        return Table.unnamed(np.hstack(list(array)), "Channel"), len(array)
    is_tall = len(array) > array.shape[1]
    if channels_in == "columns" or (channels_in is None and is_tall):
        array = array.T.copy()
    return Table.unnamed(array, "Channel"), 0


def _why_no_eeg(table: Table) -> str:
    message = f"It has no column of EEG, only {list_names(table.names)}."
    if table.texts:
        worded = list_names([table.names[column] for column in table.texts])
        message += f" Cells of {worded} are text; write samples as in -12.5."
    return message


def _without_notes(table: Table, is_eeg: np.ndarray) -> Table:
    """Drop the rows of text notes that some headsets write between samples."""
    is_note = np.zeros(table.values.shape[1], bool)
    for column in table.texts:
        has_text = np.isfinite(table.values[column])
        if has_text.mean() < 0.5:
            is_note |= has_text
    samples = table.values[np.ix_(is_eeg, is_note)]
    is_note[is_note] = np.isnan(samples).all(0)
    if not is_note.any():
        return table
    logger.info(f"Skipped {counted(is_note.sum(), 'row')} with a note and no samples")
    return table.of_rows(~is_note)


def _sampling_rate(given: float | None, stated: float | None, timing: Timing) -> float:
    clock = timing.rate
    sfreq = given or stated or clock
    if sfreq is None:
        cause = timing.doubt or "It has no clock"
        raise ValueError(f"{cause}, and it states no sampling rate. Give sfreq in Hz.")
    if timing.doubt:
        warn(f"{timing.doubt}. It was ignored, so any gaps in the data are not marked.")
    if given is None:
        source = "that the table states" if stated else "of the table's clock"
        logger.info(f"Using the sampling rate {source}, {sfreq:g} Hz")
    if stated and not np.isclose(stated, sfreq, rtol=1e-3):
        warn(
            f"The table states a sampling rate of {stated:g} Hz; using sfreq={sfreq:g}."
        )
    if clock and not np.isclose(clock, sfreq, rtol=_SAME_RATE):
        warn(
            f"The table's clock runs at {clock:.5g} Hz, but {sfreq:g} Hz is used. If "
            "the clock is right, every frequency is wrong: then give "
            f"sfreq={clock:.5g}."
        )
    return sfreq


def _samples(
    table: Table,
    is_eeg: np.ndarray,
    is_other: np.ndarray,
    sfreq: float,
    unit: str | None,
) -> tuple[np.ndarray, mne.Info]:
    """Return the columns of numbers, with the EEG in volts, and their info."""
    default = stated_unit(table.preamble) or "uV"
    units = [unit or stated or default for stated in table.units]
    logger.info(f"Assuming that the values are in {units[is_eeg.argmax()]}")
    text_columns = sorted({*table.texts, *table.times})
    kept = np.delete(np.arange(len(units)), text_columns)
    if left_out := [table.names[i] for i in text_columns]:
        logger.info(f"Columns of text are left out: {list_names(left_out, 20)}")
    if others := [table.names[i] for i in kept if not is_eeg[i]]:
        logger.info(f"Typed as misc, not EEG: {list_names(others, 20)}")

    # MNE numbers repeated names and warns, which matters for the EEG alone.
    eeg_names = [table.names[i] for i in np.flatnonzero(is_eeg)]
    level = "warning" if len(set(eeg_names)) < len(eeg_names) else "error"
    types = np.where(is_eeg[kept], "eeg", "misc").tolist()
    with quietly(level):
        info = mne.create_info([table.names[i] for i in kept], sfreq, types)
    for row, (column, channel) in enumerate(zip(kept, info["chs"])):
        volts = VOLTS[units[column]]
        scale = volts if is_eeg[column] else 1
        table.values[row] = table.values[column] * scale
        if is_other[column]:  # so that it can be picked beside the EEG
            channel.update(unit=FIFF.FIFF_UNIT_V, unit_mul=round(np.log10(volts)))
    return table.values[: len(kept)], info


def _events(table: Table, lengths: np.ndarray) -> tuple[np.ndarray, dict[str, int]]:
    """Return an event for each epoch, named by any column of conditions."""
    starts = lengths.cumsum() - lengths
    names = ["1"] * len(starts)
    for column, name in enumerate(table.names):
        values = table.values[column, starts]
        if _CONDITION.match(name) and np.isfinite(values).all():
            names = [table.text_of(column, value) for value in values]
            break
    event_id = {name: code for code, name in enumerate(sorted(set(names)), 1)}
    codes = [event_id[name] for name in names]
    return np.column_stack([starts, np.zeros_like(starts), codes]), event_id


def _joins(table: Table, timing: Timing, sfreq: float) -> mne.Annotations:
    """Annotate the discontinuities between rows."""
    rows = np.union1d(timing.gaps, timing.resets)
    if len(rows):
        warn(
            f"The table's clock or counter shows {counted(len(rows), 'gap')}, the "
            f"first after {rows[0] / sfreq:.4g} s. No segment will cross a gap, and "
            "times do not include the missing samples."
        )
    for name, values in zip(table.names, table.values):
        if timing.rate is None and _EPOCH.match(name) and np.isfinite(values).all():
            rows = np.union1d(rows, 1 + np.flatnonzero(np.diff(values)))
    return mne.Annotations(rows / sfreq, 0, "EDGE gap")


def oriented(table: Table, in_rows: bool, guess: bool) -> Table:
    """Transpose a table without names, if its channels seem to be in rows."""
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
            f"Reading each of the {n_channels} rows as a channel of {n_times} samples. "
            "Confirm that with channels_in='rows', or pass channels_in='columns'."
        )
    return table


def _runs_along_rows(table: Table) -> bool:
    """Assume that time is the longer axis, unless the other is far smoother."""
    n_columns, n_rows = table.values.shape
    if table.texts or table.times or n_columns < _MIN_SAMPLES:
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
            f"It is in long format, with a column {table.names[column]}, but does not "
            "have exactly one value for each channel and time. Save it with a column "
            "for each channel."
        )
    logger.info(f"The table is in long format, with {len(labels)} channels")
    order = first.argsort()
    rows = codes.argsort(kind="stable").reshape(len(labels), -1)[order]
    names = [table.text_of(column, label) for label in labels[order]]
    value = int(is_eeg.argmax())
    # Columns that differ between the channels, such as a row index, are dropped.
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
    return repeats > _MIN_REPEATS and bool(np.all(values % 1 == 0))
