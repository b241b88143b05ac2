"""A recording at each stage of the cleaning: open, scanned, screened and cleaned.

Each stage has its own type, so that a step cannot run before its inputs exist.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import mne
import numpy as np

from .._sensors.eye_channels import EyeChannels
from .._sensors.names import find_names
from .._spectral.ranges import Band
from .._spectral.segments import Segmenter
from .._utils.channel_axis import take_channels
from .averager import Averager, Averages
from .cleaning.faults import Faults
from .cleaning.reference import Reference
from .cleaning.traces import SlowTraces, Traces
from .cleaning.unmixing import Unmixing
from .recording.chunks import Chunks
from .recording.passband import Passband
from .recording.source import Source

_Scanned = TypeVar("_Scanned", bound="ScannedRecording")


class Request(NamedTuple):
    """What the options mean for one recording."""

    picked: list[int]  # the channels that were asked for, usable or not
    wanted: np.ndarray  # those of them that nothing excluded beforehand
    ch_type: str
    passband: Passband
    band: Band
    is_narrowed: bool  # whether the stated filter narrowed the band


class Eog(NamedTuple):
    """The EOG channels that are not broken."""

    ch_names: list[str]
    slow: np.ndarray  # as Traces.slow
    clean: np.ndarray  # (n_channels, n_chunks)


@dataclass(frozen=True, eq=False)
class OpenRecording:
    """A recording whose channels, band and segments are chosen.

    A reference and the search for artifacts draw on the whole cap, so the channels in
    use may include some that were not picked.
    """

    source: Source  # reads the samples through every correction and the reference
    segmenter: Segmenter
    chunks: Chunks
    request: Request
    reference: Reference
    dropped: dict[str, str]
    picks: np.ndarray  # the channels in use, as indices into the info
    online_reference: int | None  # an all-zero channel that the new reference recovers

    @property
    def info(self) -> mne.Info:
        """The measurement info of all the recording's channels."""
        return self.source.inst.info

    @property
    def ch_names(self) -> list[str]:
        """The channels in use."""
        names = self.info.ch_names
        return [names[pick] for pick in self.picks]

    @property
    def is_reference_free(self) -> bool:
        """Whether artifacts are sought in the differences between channels alone.

        They are if a new reference will replace the recorded one, which then has no
        influence on the result.
        """
        return self.reference is not None

    @property
    def wanted_rows(self) -> np.ndarray:
        """The rows of the channels that were asked for."""
        return np.flatnonzero(np.isin(self.picks, self.request.wanted))

    @property
    def is_online_reference(self) -> np.ndarray:
        """Whether each channel in use is the recovered reference."""
        return self.picks == self.online_reference

    @property
    def recovered_name(self) -> str | None:
        """The name of the recovered reference, if it is still in use."""
        rows = np.flatnonzero(self.is_online_reference)
        return self.ch_names[rows[0]] if len(rows) else None

    def rows_of(self, names: list[str]) -> list[int]:
        """Return the rows of these channels, however their names are spelled."""
        in_use = self.ch_names
        return [in_use.index(str(name)) for name in find_names(names, in_use)]


@dataclass(frozen=True, eq=False)
class ScannedRecording(OpenRecording):
    """A recording that has been read once, and whose gross faults are marked."""

    faults: Faults
    gross_faults: Faults  # those that artifacts="keep" rejects too
    traces: Traces  # before any new reference
    eog: Eog | None

    _CHANNEL_AXES = {"picks": 0, "faults": 0, "gross_faults": 0, "traces": 0}

    @property
    def eog_names(self) -> list[str]:
        """The EOG channels that help to detect ocular artifacts."""
        return self.eog.ch_names if self.eog else []

    def without(self: _Scanned, reasons: dict[int, str]) -> _Scanned:
        """Drop some rows, given as a dict from row to reason."""
        if not reasons:
            return self
        names = self.ch_names
        dropped = {names[row]: why for row, why in reasons.items()} | self.dropped
        kept = take_channels(self, np.delete(np.arange(len(names)), list(reasons)))
        if not len(kept.wanted_rows):
            raise ValueError(no_channel_left(dropped))
        return replace(kept, dropped=dropped)

    def marked(self: _Scanned, code: int, where: np.ndarray) -> _Scanned:
        """Give a fault to these chunks, if they were clean."""
        if not where.any():
            return self
        return replace(self, faults=self.faults.marked(code, where))

    def averages(self, averager: Averager) -> Averages:
        """Average the periodograms of the clean chunks."""
        averager = averager.of(self.source, self.picks)
        return averager.average(self.picks, self.faults.clean)

    def runs(self, clean: bool) -> np.ndarray:
        """Return the runs of samples in which all channels are clean, or not all."""
        return self.chunks.runs(slice(None), self.faults.clean.all(0) == clean)

    def eye_channels(self) -> EyeChannels:
        """Return the roles of the channels in use and the EOG in ocular detection."""
        return EyeChannels.of(self.info, self.picks, self.eog_names)

    def slow_traces(self, names: list[str] | None = None) -> SlowTraces:
        """Return the slow traces of the channels in use, or of the named ones."""
        slow = self.traces.slow
        n_chunks = slow.shape[1]
        clean, n_scalp = self.faults.clean[:, :n_chunks], len(slow)
        if names is not None and names != self.ch_names:
            if self.eog:
                slow = np.vstack([slow, self.eog.slow])
                clean = np.vstack([clean, self.eog.clean])
            known = self.ch_names + self.eog_names
            rows = [known.index(str(name)) for name in find_names(names, known)]
            slow, clean = slow[rows], clean[rows]
            n_scalp = sum(row < n_scalp for row in rows)
        traces = SlowTraces.of(slow, clean, self.chunks.first(n_chunks))
        return traces.reference_free(n_scalp) if self.is_reference_free else traces


@dataclass(frozen=True, eq=False)
class ScreenedRecording(ScannedRecording):
    """A recording without its bad channels."""

    # (n_channels, n_freqs): the density with nothing but gross faults left out.
    recorded_power: np.ndarray
    # (n_channels,): likewise, the slow power against the back of the head. It is None
    # unless artifacts are removed.
    recorded_slow_power: np.ndarray | None

    _CHANNEL_AXES = ScannedRecording._CHANNEL_AXES | {
        "recorded_power": 0,
        "recorded_slow_power": 0,
    }


@dataclass(frozen=True, eq=False)
class CleanedRecording(ScreenedRecording):
    """A recording whose artifacts were rejected, subtracted or kept."""

    blinks: np.ndarray  # the RMS of the remaining blinks in each channel
    unmixing: Unmixing | None  # if ocular and muscle artifacts are subtracted

    _CHANNEL_AXES = ScreenedRecording._CHANNEL_AXES | {"blinks": 0}


def no_channel_left(dropped: dict[str, str]) -> str:
    """Say why a recording has no usable channel."""
    listed = ", ".join(f"{n} {why}" for why, n in Counter(dropped.values()).items())
    return (
        f"No usable channel is left ({listed}). Check the data, info['bads'] and the "
        "annotations, or loosen exclude, reject and flat."
    )
