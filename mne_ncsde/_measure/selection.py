"""The channels that are still in use, while the cleaning steps leave some out."""

from collections import Counter

import numpy as np

from .._cleaning.artifacts import check_artifacts
from .._cleaning.reference import check_reference
from .._cleaning.scalp_evidence import NOT_SCALP, unlike_scalp_eeg
from .._recording.source import Source
from .._sensors.picks import is_by_type, main_type, pick_channels
from .options import MeasureOptions


class Channels:
    """The rows being read, and why other channels are not among them.

    A reference and the search for artifacts draw on the whole cap, so the rows may
    include helpers that were not picked.
    """

    def __init__(self, source: Source, options: MeasureOptions) -> None:
        info = source.inst.info
        self.names = info.ch_names
        self.picked, self.dropped = pick_channels(info, options.picks, options.exclude)
        self.ch_type = main_type(info, self.picked)
        check_artifacts(options.artifacts, self.ch_type)
        self.reference = check_reference(options.reference, info, self.ch_type)
        cap = self._cap(source, options)
        self.wanted = [i for i in self.picked if self.names[i] not in self.dropped]
        helpers = cap if self._draws_on_cap(options) else []
        if isinstance(self.reference, list):
            named = set(self.reference) - set(info["bads"])
            helpers = [*helpers, *map(self.names.index, named)]
        self.indices = np.union1d(self.wanted, helpers).astype(int)
        self.drop({})

    @property
    def picked_rows(self) -> np.ndarray:
        """The rows that were asked for."""
        return np.flatnonzero(np.isin(self.indices, self.wanted))

    def drop(self, reasons: dict[int, str]) -> np.ndarray:
        """Leave out some rows for their reasons, and return the other rows."""
        for row, why in reasons.items():
            self.dropped.setdefault(self.names[self.indices[row]], why)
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

    def _draws_on_cap(self, options: MeasureOptions) -> bool:
        return options.artifacts != "keep" or isinstance(self.reference, str)

    def _cap(self, source: Source, options: MeasureOptions) -> list[int]:
        """Return the good channels of the picked type; drop those off the scalp."""
        info = source.inst.info
        by_type = is_by_type(info, options.picks)
        if not by_type and not self._draws_on_cap(options):
            return []
        cap, unfit = pick_channels(info, self.ch_type, options.exclude)
        cap = [i for i in cap if self.names[i] not in unfit]
        if self.ch_type == "eeg":
            vouched_for = [] if by_type else [self.names[i] for i in self.picked]
            others = unlike_scalp_eeg(source, cap, vouched_for)
            self.dropped |= dict.fromkeys(others, NOT_SCALP)
            cap = [i for i in cap if self.names[i] not in others]
        return cap
