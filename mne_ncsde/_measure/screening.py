"""Finding faults and artifacts before any periodogram is taken."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._cleaning.bad_channels import mostly_faulty, unlike_the_others
from .._cleaning.bad_chunks import CLEAN, Faults, find_faults
from .._cleaning.traces import Traces, scan_traces
from .._recording.chunks import Chunks
from .._recording.source import Source
from .._sensors.names import find_names
from .options import MeasureOptions
from .selection import Channels


@dataclass(frozen=True)
class Screening:
    """The faults and traces of the channels that are still in use."""

    source: Source
    chunks: Chunks
    channels: Channels
    faults: Faults
    traces: Traces

    @property
    def names(self) -> list[str]:
        """The channels, in the order of the rows."""
        return [self.channels.names[index] for index in self.channels.indices]

    def rows_of(self, names: list[str]) -> list[int]:
        """Return the rows of these channels, however their names are spelled."""
        own = self.names
        return [own.index(str(name)) for name in find_names(names, own)]

    def without(self, reasons: dict[int, str]) -> "Screening":
        """Leave out some rows for their reasons."""
        rows = self.channels.drop(reasons)
        faults, traces = self.faults.of_channels(rows), self.traces.of_channels(rows)
        return replace(self, faults=faults, traces=traces)

    def runs(self, clean: bool) -> np.ndarray:
        """Return the runs of samples in which all channels are clean, or not all."""
        all_clean = (self.faults.codes == CLEAN).all(0)
        return self.chunks.runs(slice(None), all_clean == clean)


def screen(
    source: Source, channels: Channels, options: MeasureOptions, trusted: Any = ()
) -> Screening:
    """Find gross faults, and leave out the channels that are broken or stand alone.

    The channels with the indices ``trusted`` were judged on more data, and stay.
    """
    chunks, picks = Chunks.tile(source), channels.indices
    traces, extremes = scan_traces(source, picks, chunks)
    faults = find_faults(source, picks, chunks, extremes, options.reject, options.flat)

    def untrusted(reasons: dict[int, str]) -> dict[int, str]:
        indices = channels.indices
        return {row: why for row, why in reasons.items() if indices[row] not in trusted}

    found = Screening(source, chunks, channels, faults, traces)
    found = found.without(untrusted(mostly_faulty(faults.samples())))
    amplitude, correlation = found.traces.amplitude, found.traces.best_correlation
    return found.without(untrusted(unlike_the_others(amplitude, correlation)))
