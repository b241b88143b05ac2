"""Where the data come from: simulations and uploads, with the lines that load them."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np
from shiny.types import FileInfo, SafeException

from .. import read_recording, simulation
from .._io.readers import is_table, suffix_of
from .._io.study import main_files
from .._sensors.positions import look_up, montage_positions, set_positions
from .._utils.validation import check_integer, check_number
from .messages import controls_in, explain
from .page import MAX_BYTES, MAX_SECONDS, MAX_SERIES, MAX_TIMES

TOO_LARGE = f"The upload is over the limit of {MAX_BYTES // 10**6} MB."
_FORMATS = (
    "The app reads EDF, BDF, GDF, FIF, BrainVision, EEGLAB, Neuroscan and EGI raw "
    "files, and tables (.csv, .tsv, .txt, .xlsx, .npy)."
)
_COMPANIONS = (".vmrk", ".eeg", ".fdt")
_TOGETHER = (
    "Each upload replaces the last, so select the files together: all three (.vhdr, "
    ".vmrk and .eeg) for BrainVision, and .set and .fdt for EEGLAB."
)


@dataclass(frozen=True)
class Data:
    """A recording, the lines that make it as ``inst``, and any known spectra."""

    name: str
    inst: Any
    lines: str
    truth: Callable[[np.ndarray], np.ndarray] | None = None  # at some frequencies
    fit_options: dict[str, Any] = field(default_factory=dict)

    def with_bads(self, bads: list[str]) -> "Data":
        """Return the recording with these bad channels in place of its own."""
        if set(bads) == set(self.inst.info["bads"]):
            return self
        inst, line = self.inst.copy(), f"\ninst.info['bads'] = {bads!r}"
        inst.info["bads"] = bads
        return replace(self, inst=inst, lines=self.lines + line)


def simulated_eeg(duration: float, seed: int) -> Data:
    """Simulate 64 channels in four regions."""
    check_number("The duration", duration, 1, MAX_SECONDS, note=" s")
    check_integer("The seed", seed, 0)
    raw, truth = simulation.simulate_raw(duration=duration, rng=seed)
    line = f"inst, truth = ncsde.simulation.simulate_raw({duration=}, rng={seed})"
    return Data("Simulated EEG", raw, line, truth.get_psd)


def simulated_ar(n_series: int, n_times: int, seed: int) -> Data:
    """Simulate the paper's series, as if sampled at 100 Hz."""
    check_integer("The number of series", n_series, 3, MAX_SERIES)
    check_integer("The length", n_times, 50, MAX_TIMES)
    check_integer("The seed", seed, 0)
    series, labels = simulation.simulate_ar(n_series, n_times, rng=seed)
    return Data(
        "Simulated series",
        mne.io.RawArray(series, mne.create_info(n_series, 100, "misc")),
        f"series, labels = ncsde.simulation.simulate_ar({n_series}, {n_times}, "
        f"rng={seed})\n"
        f"inst = mne.io.RawArray(series, mne.create_info({n_series}, 100, 'misc'))",
        lambda freqs: simulation.ar_psd(freqs / 100)[labels] / 100,
        {"fmin": 0, "fmax": 50, "picks": "misc", "line_freq": None},
    )


def from_file(path: Path, montage: str | None = None, **options: Any) -> Data:
    """Open a recording; the lines look for it in the current folder."""
    if not is_table(path, "sfreq" in options):  # the other fields are for tables
        options = {name: options[name] for name in options.keys() & {"unit"}}
    try:
        inst = read_recording(path, **options)
    except Exception as error:
        text = explain(error)
        if isinstance(error, FileNotFoundError) or suffix_of(path) in _COMPANIONS:
            text += f" {_TOGETHER}"
        elif not controls_in(text):
            text += f" {_FORMATS}"
        raise SafeException(text) from error
    lines = "inst = " + call_code("ncsde.read_recording", repr(path.name), options)
    if montage is not None:
        set_positions(inst, montage)
        lines += "\n" + _montage_code(inst, montage)
    return Data(path.name, inst, lines)


def _montage_code(inst: Any, montage: str) -> str:
    """Write the call that sets a montage, spelled out if MNE would miss some names."""
    placed = look_up(inst.ch_names, montage_positions(montage))
    if placed.keys() <= set(mne.channels.make_standard_montage(montage).ch_names):
        return f"inst.set_montage({montage!r}, on_missing='ignore')"
    positions = inst.get_montage().get_positions()["ch_pos"]
    listed = {
        name: positions[name].round(5).tolist() for name in placed if name in positions
    }
    return (
        f"montage = mne.channels.make_dig_montage({listed!r}, coord_frame='head')\n"
        "inst.set_montage(montage, on_missing='ignore')"
    )


def call_code(function: str, first: str, options: dict[str, Any]) -> str:
    """Write a call, in which the user's text stays a string."""
    arguments = [first, *(f"{name}={value!r}" for name, value in options.items())]
    return f"{function}({', '.join(filter(None, arguments))})"


def restore_names(files: Sequence[FileInfo], folder: Path) -> Path:
    """Fill a folder with the files alone, and return the one to open.

    Shiny stores them under numbers, but a header finds its data by name.
    """
    if sum(file["size"] for file in files) > MAX_BYTES:
        raise ValueError(TOO_LARGE)
    for old in folder.iterdir():
        old.unlink()
    paths = []
    for file in files:
        name = PureWindowsPath(file["name"]).name  # cut at either kind of slash
        paths.append(folder / (name if name.strip(".") else "upload"))
        shutil.copyfile(file["datapath"], paths[-1])
    main = main_files(paths) or paths
    if len(main) > 1:
        raise ValueError("Upload one recording at a time, with its companion files.")
    return main[0]
