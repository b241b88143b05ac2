"""The channels that are still in use, while the cleaning steps leave some out."""

from collections import Counter

import mne
import numpy as np

from .._cleaning.artifacts import check_artifacts
from .._cleaning.reference import check_reference
from .._sensors.picks import main_type, pick_channels
from .options import MeasureOptions


class Channels:
    """The rows being read, and why other channels are not among them.

    A reference and the search for artifacts draw on the whole cap, so the rows may
    include helpers that were not picked.
    """

    def __init__(self, info: mne.Info, options: MeasureOptions) -> None:
        self.names = info.ch_names
        self.picked, self.dropped = pick_channels(info, options.picks, options.exclude)
        self.ch_type = main_type(info, self.picked)
        check_artifacts(options.artifacts, self.ch_type)
        self.reference = check_reference(options.reference, info, self.ch_type)
        good = [i for i in self.picked if self.names[i] not in self.dropped]
        self.indices = np.union1d(good, self._helpers(info, options)).astype(int)
        self.drop({})

    @property
    def picked_rows(self) -> np.ndarray:
        """The rows that were asked for."""
        return np.flatnonzero(np.isin(self.indices, self.picked))

    def drop(self, reasons: dict[int, str]) -> np.ndarray:
        """Leave out some rows for their reasons, and return the other rows."""
        for row, why in reasons.items():
            self.dropped[self.names[self.indices[row]]] = why
        rows = np.delete(np.arange(len(self.indices)), list(reasons))
        self.indices = self.indices[rows]
        if not len(self.picked_rows):
            counts = Counter(self.dropped.values())
            listed = ", ".join(f"{n} {why}" for why, n in counts.items())
            raise ValueError(
                f"No usable channel is left ({listed}). Check the data, info['bads'] "
                "and the annotations, or loosen exclude, reject and flat."
            )
        return rows

    def _helpers(self, info: mne.Info, options: MeasureOptions) -> list[int]:
        names = set()
        if options.artifacts == "reject" or isinstance(self.reference, str):
            cap, unfit = pick_channels(info, self.ch_type, options.exclude)
            names = {self.names[i] for i in cap} - unfit.keys()
        if isinstance(self.reference, list):
            names |= set(self.reference) - set(info["bads"]) - self.dropped.keys()
        return [self.names.index(name) for name in names]
