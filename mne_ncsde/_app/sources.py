"""Where the data come from. Each source also gives the Python lines that load it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .. import CollectiveSpectrum, read_recording, simulation
from .._io.recordings import TABLES, TABLES_GIVEN_SFREQ
from .._validation import check_integer, check_number

MAX_SECONDS, MAX_SERIES, MAX_TIMES = 600, 300, 10_000


@dataclass(frozen=True)
class Data:
    """A recording, the lines that make it as ``inst``, and any known spectra."""

    inst: Any
    lines: str
    truth: Callable[[CollectiveSpectrum], np.ndarray] | None = None
    truth_code: str = ""  # the same, as an expression in ``spectrum``
    fit_options: dict[str, Any] = field(default_factory=dict)


def simulated_eeg(duration: float, seed: int) -> Data:
    """Simulate 64 channels in four regions."""
    check_number("The duration", duration, 1, MAX_SECONDS, note=" s")
    raw, truth = simulation.simulate_raw(
        duration=duration, rng=check_integer("The seed", seed, 0)
    )
    return Data(
        raw,
        f"inst, truth = ncsde.simulation.simulate_raw(duration={duration}, rng={seed})",
        lambda spectrum: truth.get_psd(spectrum.freqs),
        "truth.get_psd(spectrum.freqs)",
    )


def simulated_ar(n_series: int, n_times: int, seed: int) -> Data:
    """Simulate the paper's series, as if sampled at 100 Hz."""
    check_integer("The number of series", n_series, 3, MAX_SERIES)
    check_integer("The length", n_times, 50, MAX_TIMES)
    series, labels = simulation.simulate_ar(
        n_series, n_times, rng=check_integer("The seed", seed, 0)
    )
    return Data(
        mne.io.RawArray(series, mne.create_info(n_series, 100, "misc")),
        f"series, labels = ncsde.simulation.simulate_ar({n_series}, {n_times}, "
        f"rng={seed})\n"
        f"inst = mne.io.RawArray(series, mne.create_info({n_series}, 100, 'misc'))",
        lambda spectrum: simulation.ar_psd(spectrum.freqs / 100)[labels] / 100,
        "ncsde.simulation.ar_psd(spectrum.freqs / 100)[labels] / 100",
        {"fmin": 0, "fmax": 50, "picks": "misc", "line_freq": None},
    )


def from_file(path: Path, **options: Any) -> Data:
    """Open a recording; the lines look for it in the current folder."""
    if path.suffix.lower() not in TABLES + TABLES_GIVEN_SFREQ:
        options = {}  # left over from an earlier table
    return Data(
        read_recording(path, **options),
        "inst = " + call_code("ncsde.read_recording", repr(path.name), options),
    )


def call_code(function: str, first: str, options: dict[str, Any]) -> str:
    """Write a call, in which the user's text stays a string."""
    arguments = [first, *(f"{name}={value!r}" for name, value in options.items())]
    return f"{function}({', '.join(filter(None, arguments))})"
