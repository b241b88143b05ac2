"""Reading a recording from a file in any supported format."""

from functools import partial
from os import PathLike
from pathlib import Path

import mne
import numpy as np

from .._preprocessing.recording.edf_header import read_signals
from .._preprocessing.recording.pauses import annotations_with_pauses
from .._preprocessing.recording.source import Recording
from .._sensors.picks import types_by_name
from .._utils.logging import logger, verbose, warn
from .._utils.wording import VOLTS, list_names, parse_voltage
from .bids import Sidecars, set_onsets
from .readers import ANY_TABLE, header_of, is_table, read_with_mne, refuse_known_format
from .tables.reader import TableOptions, read_table

_VOLTAGE_TYPES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")
# The only spellings in an EDF header that MNE knows. It treats any other as volts.
_SCALED_BY_MNE = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}


@verbose
def read_recording(
    fname: str | PathLike,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    channels_in: str | None = None,
    verbose: bool | str | int | None = None,
) -> Recording:
    """Read a raw file, an epochs file or a table, with any BIDS sidecars.

    Parameters
    ----------
    fname : path-like
        The file to read. It can be in any format that :func:`mne.io.read_raw` reads, an
        EGI ``.raw`` or Nicolet file, FIF or EEGLAB epochs, or a table of samples. A
        table is a text file (which may be compressed as ``.gz``), an ``.xlsx`` file or
        an ``.npy`` file. Tables need the ``tables`` extra.
    sfreq : float | None
        The sampling rate of a table in Hz. The default, None, uses the rate that the
        table states above its header, or else that of its time column. It must be given
        if the table has neither.
    unit : "V" | "mV" | "uV" | "nV" | None
        The unit of the values in the file, which overrides any unit that the file
        states. The default, None, uses the stated unit. A table that states no unit is
        assumed to be in microvolts.
    decimal : "." | "," | None
        The decimal mark of a table. The default, None, detects it.
    encoding : str | None
        The text encoding of a table. The default, None, detects UTF-8, UTF-16 and
        UTF-32, and otherwise assumes Windows-1252.
    channels_in : "columns" | "rows" | None
        Whether each channel of a table is a column or a row. The default, None, detects
        the orientation.

        .. versionadded:: 0.2
    %(verbose)s

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        The recording. It is not preloaded if the format allows that. The index, time
        and marker columns of a table get the channel type ``misc``, so they are not
        fitted unless they are picked by name.

    Notes
    -----
    A file is read in three steps:

    1. A table is parsed, and its sampling rate and unit are determined. Any other file
       is read by MNE.
    2. Pauses in the recording are marked by annotations.
    3. Any BIDS sidecars set the channel types, bad channels and events.

    See :doc:`/guide/reading`.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_ncsde as ncsde
    >>> microvolts = np.random.default_rng(0).normal(0, 20, (1000, 2))
    >>> table = np.column_stack([np.arange(1000) / 250, microvolts])
    >>> np.savetxt("rest.csv", table, delimiter=",", header="time,C3,C4")
    >>> raw = ncsde.read_recording("rest.csv", verbose=False)
    >>> raw.info["sfreq"], raw.get_channel_types()
    (250.0, ['misc', 'eeg', 'eeg'])
    """
    path = Path(fname).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    options = TableOptions(sfreq, unit, decimal, encoding, channels_in)
    options.check()
    if is_table(path, sfreq is not None):
        return read_table(path, options)
    _refuse_table_options(options, path)

    path = header_of(path)
    refuse_known_format(path)
    inst = read_with_mne(path)
    sidecars = Sidecars.of(path)
    _rescale(inst, path, unit, sidecars.units(inst.ch_names))
    if isinstance(inst, mne.io.BaseRaw):
        set_onsets(inst, annotations_with_pauses(inst))
    sidecars.apply(inst)
    return inst


def _refuse_table_options(options: TableOptions, path: Path) -> None:
    given = [name for name, value in vars(options).items() if value is not None]
    given = [name for name in given if name != "unit"]
    if given:
        raise ValueError(
            f"{', '.join(given)}: such options are for text tables and arrays "
            f"({', '.join(ANY_TABLE)}). Leave them out for {path.name}."
        )


def _rescale(
    inst: Recording, path: Path, unit: str | None, in_sidecar: dict[str, str]
) -> None:
    """Convert voltages to volts where MNE has not done so. This loads the data."""
    gains, overruled = {}, set()
    types = types_by_name(inst.info)
    is_edf = path.suffix.lower() in (".edf", ".bdf")
    for name, (stated, applied) in _stated_units(inst, path).items():
        actual = unit or stated
        if not actual and is_edf:
            actual = in_sidecar.get(name)
        if actual and types[name] in _VOLTAGE_TYPES and VOLTS[actual] != applied:
            gains[name] = VOLTS[actual] / applied
            overruled |= {stated} - {actual, None}
    if overruled:
        warn(
            f"{path.name} states {', '.join(map(str, overruled))}; using unit={unit!r}."
        )
    for gain in set(gains.values()):
        names = [name for name in gains if gains[name] == gain]
        logger.info(f"Multiplying by {gain:g} to get volts: {list_names(names)}")
        inst.load_data().apply_function(partial(np.multiply, gain), names)


def _stated_units(inst: Recording, path: Path) -> dict[str, tuple[str | None, float]]:
    """Return the unit that each channel states, and the factor that MNE applied."""
    if signals := read_signals(path):
        return {
            name: (parse_voltage(signal.unit), _SCALED_BY_MNE.get(signal.unit, 1.0))
            for name, signal in zip(inst.ch_names, signals)
        }
    if path.suffix.lower() == ".vhdr":
        return {ch["ch_name"]: (None, ch["range"]) for ch in inst.info["chs"]}
    in_microvolts = path.suffix.lower() in (".set", ".cnt", ".raw", ".mff")
    return dict.fromkeys(inst.ch_names, (None, 1e-6 if in_microvolts else 1.0))
