"""The steps from a table's file to Raw or Epochs, in order."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._cleaning.source import Recording
from ..._logging import logger, warn
from ..._validation import check_number, check_option, counted, list_names
from ..text import TextFile
from .clock import Timing, read_timing
from .columns import classify
from .containers import read_array, spreadsheet_to_text
from .header import VOLTS, stated_rate, stated_unit
from .parsing import parse_text
from .shapes import oriented, widened
from .table import Table

_SAME_RATE = 0.02  # amplifiers and computers' clocks agree to well within this
_EPOCH = re.compile(r"^(epoch|trial)", re.I)
_CONDITION = re.compile(r"^(condition|class|label|event)", re.I)


@dataclass(frozen=True)
class TableOptions:
    """How to read a table; see ``read_recording``."""

    sfreq: float | None
    unit: str | None
    decimal: str | None
    encoding: str | None
    channels_in: str | None

    def check(self) -> None:
        """Refuse values that cannot be meant."""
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
    options.check()
    try:
        table, n_epochs = _load(path, options)
        table = widened(table)
        is_eeg, is_other = classify(table)
        if not is_eeg.any():
            raise ValueError(
                f"It has no column of EEG, only {list_names(table.names)}."
            )
        table = _without_notes(table, is_eeg)
        timing = read_timing(table, options.sfreq)
        sfreq = _sampling_rate(options.sfreq, stated_rate(table.preamble), timing.rate)
    except (ValueError, OSError, EOFError) as error:
        if isinstance(error, PermissionError):
            raise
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
        tmin = timing.start if abs(timing.start) < 1e3 else 0
        return mne.EpochsArray(epochs, info, events, tmin, event_id)
    joins = _joins(table, timing, sfreq)
    raw = mne.io.RawArray(*_samples(table, is_eeg, is_other, sfreq, options.unit))
    return raw.set_annotations(joins)


def _load(path: Path, options: TableOptions) -> tuple[Table, int]:
    """Return a column per channel, and the number of epochs if the file states one."""
    suffix, guess = path.suffix.lower(), options.channels_in is None
    if suffix == ".npy":
        array = read_array(path)
        if array.ndim == 3:
            return Table.unnamed(np.hstack(list(array)), "Channel"), len(array)
        in_rows = (
            len(array) <= array.shape[1] if guess else options.channels_in == "rows"
        )
        return Table.unnamed(array if in_rows else array.T.copy(), "Channel"), 0
    with TemporaryDirectory() as folder:
        if suffix == ".xlsx":
            spreadsheet_to_text(path, path := Path(folder, "sheet.tsv"))
        file = TextFile.open(path, options.encoding)
        return oriented(
            *parse_text(file, options.decimal, options.channels_in), guess
        ), 0


def _without_notes(table: Table, is_eeg: np.ndarray) -> Table:
    """Drop the rows that a headset writes between samples, for a note in words."""
    is_note = np.zeros(table.values.shape[1], bool)
    for column in table.texts:
        if (has_text := np.isfinite(table.values[column])).mean() < 0.5:
            is_note |= has_text
    is_note[is_note] = np.isnan(table.values[:, is_note][is_eeg]).all(0)
    if not is_note.any():
        return table
    logger.info(f"Skipped {counted(is_note.sum(), 'row')} with a note and no samples")
    return table.of_rows(~is_note)


def _sampling_rate(
    given: float | None, stated: float | None, clock: float | None
) -> float:
    sfreq = given or stated or clock
    if sfreq is None:
        raise ValueError(
            "It has no clock, and does not state its sampling rate: give sfreq in Hz."
        )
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
    units = [unit or own or default for own in table.units]
    logger.info(f"Taking the values to be in {units[is_eeg.argmax()]}")
    words = sorted({*table.texts, *table.times})
    kept = np.delete(np.arange(len(units)), words)
    if words:
        logger.info(
            f"Left out, as text: {list_names([table.names[i] for i in words], 20)}"
        )
    if others := [table.names[i] for i in kept if not is_eeg[i]]:
        logger.info(f"Typed as misc, not EEG: {list_names(others, 20)}")

    # MNE numbers repeated names and warns, which matters for the EEG alone.
    eeg_names = [table.names[i] for i in np.flatnonzero(is_eeg)]
    level = None if len(set(eeg_names)) < len(eeg_names) else "error"
    types = np.where(is_eeg[kept], "eeg", "misc").tolist()
    info = mne.create_info([table.names[i] for i in kept], sfreq, types, verbose=level)
    for row, (column, channel) in enumerate(zip(kept, info["chs"])):
        volts = VOLTS[units[column]]
        table.values[row] = table.values[column] * (volts if is_eeg[column] else 1)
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
            texts = table.texts.get(column)
            names = [texts[int(value)] if texts else f"{value:g}" for value in values]
            break
    event_id = {name: code for code, name in enumerate(sorted(set(names)), 1)}
    return np.column_stack([starts, 0 * starts, [event_id[n] for n in names]]), event_id


def _joins(table: Table, timing: Timing, sfreq: float) -> mne.Annotations:
    """Mark where one row does not follow on from the last."""
    rows = np.union1d(timing.gaps, timing.resets)
    if len(rows):
        warn(
            f"The table's clock or counter shows {counted(len(rows), 'gap')}, the "
            f"first after {rows[0] / sfreq:.4g} s. No segment will cross one, and "
            "times count the samples that are there."
        )
    for name, values in zip(table.names, table.values):
        if timing.rate is None and _EPOCH.match(name) and np.isfinite(values).all():
            rows = np.union1d(rows, 1 + np.flatnonzero(np.diff(values)))
    return mne.Annotations(rows / sfreq, 0, "EDGE gap")
