"""When and where data were left out, in a form that is cheap to keep."""

from dataclasses import dataclass, replace

import mne
import numpy as np

from .._recording.chunks import Chunks
from .._recording.source import Source
from .bad_chunks import ANNOTATED, REASONS, Faults


@dataclass(frozen=True, eq=False)
class Marks:
    """Stretches of time that were left out, on the clock of the annotations."""

    times: np.ndarray  # (n_marks, 2): start and end in seconds
    reasons: np.ndarray  # (n_marks,), indices into REASONS
    channels: np.ndarray  # (n_marks, n_channels), True where a channel was affected

    @classmethod
    def none(cls, n_channels: int) -> "Marks":
        """Return no marks."""
        return cls(np.empty((0, 2)), np.empty(0, int), np.empty((0, n_channels), bool))

    @classmethod
    def of(cls, faults: Faults, chunks: Chunks, source: Source) -> "Marks":
        """Join consecutive chunks in which the same channels have the same fault."""
        found = [cls.none(len(faults.codes))]
        for code in np.unique(faults.codes[faults.codes > ANNOTATED]):
            affected = faults.codes == code
            same_channels = np.all(affected[:, 1:] == affected[:, :-1], axis=0)
            changes = ~(same_channels & chunks.joined)
            first = affected.any(0) & np.append(True, changes)
            last = affected.any(0) & np.append(changes, True)
            ends = np.column_stack([chunks.starts[first], chunks.stops[last] - 1])
            times = source.seconds_at(ends) + source.annotation_offset
            times[:, 1] += 1 / source.sfreq
            reasons = np.full(len(times), code)
            found.append(cls(times, reasons, affected[:, first].T))
        return cls(
            np.concatenate([marks.times for marks in found]),
            np.concatenate([marks.reasons for marks in found]),
            np.concatenate([marks.channels for marks in found]),
        )

    def of_channels(self, rows: np.ndarray) -> "Marks":
        """Keep what concerns some channels."""
        return replace(self, channels=self.channels[:, rows])

    def to_annotations(self, info: mne.Info) -> mne.Annotations:
        """Return BAD annotations, which name their channels unless it is all."""
        names, wanted = np.array(info.ch_names, object), self.channels.any(1)
        starts, ends = self.times[wanted].T
        return mne.Annotations(
            onset=starts,
            duration=ends - starts,
            description=[f"BAD_{REASONS[code]}" for code in self.reasons[wanted]],
            orig_time=info["meas_date"],
            ch_names=[() if row.all() else names[row] for row in self.channels[wanted]],
        )
