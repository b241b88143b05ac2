"""The channels that are still in use, and the faults that are found in them."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._sensors.eye_channels import EyeChannels
from .._sensors.names import find_names
from .._sensors.picks import eog_channels, is_by_type, main_type, pick_channels
from .._utils.logging import held_warnings
from .cleaning.artifacts import check_artifacts, find_movements
from .cleaning.bad_channels import (
    NOT_SCALP,
    mostly_faulty,
    unlike_scalp_eeg,
    unlike_the_others,
)
from .cleaning.eyes import blink_map, blink_seeds
from .cleaning.faults import CLEAN, MOVEMENT, Faults, find_faults
from .cleaning.reference import check_reference
from .cleaning.traces import SlowTraces, Traces, scan_traces
from .cleaning.unmixing import picks_of
from .options import MeasureOptions
from .recording.chunks import Chunks
from .recording.source import Source

# No event is corrected while an EOG is faulty, so one that often is would do harm.
_MIN_CLEAN_EOG = 0.9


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


@dataclass(frozen=True)
class Screening:
    """The faults and traces of the channels that are still in use."""

    source: Source
    chunks: Chunks
    channels: Channels
    faults: Faults
    traces: Traces
    # The slow traces and clean chunks of EOG channels, which several steps ask for.
    eog: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = field(
        default_factory=dict
    )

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

    def slow_traces(
        self, names: list[str] | None = None, traces: Traces | None = None
    ) -> SlowTraces:
        """Return those of some channels, and then of EOG channels, or of all the cap.

        ``traces`` stand in for the cap's own, as those of corrected data do.
        """
        slow, clean = (traces or self.traces).slow, self.faults.codes == CLEAN
        if names is None:
            return SlowTraces.of(slow, clean, self.chunks)
        own = find_names(names, self.names)
        rows = self.rows_of([name for name in own if name])
        if rows != list(range(len(slow))):  # which spares a large copy
            slow, clean = slow[rows], clean[rows]
        if others := [name for name, found in zip(names, own) if found is None]:
            eog_slow, eog_clean = self._scan(picks_of(others, self.source.inst.info))
            slow, clean = np.vstack([slow, eog_slow]), np.vstack([clean, eog_clean])
        return SlowTraces.of(slow, clean, self.chunks)

    def usable_eog(self) -> list[str]:
        """Return the EOG channels that are not broken."""
        info = self.source.inst.info
        picks = np.setdiff1d(eog_channels(info), self.channels.indices).astype(int)
        if not len(picks):
            return []
        shares = self._scan(picks)[1].mean(1)
        return [info.ch_names[pick] for pick in picks[shares > _MIN_CLEAN_EOG]]

    def _scan(self, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        source, key = self.source, tuple(picks.tolist())
        if key not in self.eog:
            traces, extremes = scan_traces(source, picks, self.chunks)
            with held_warnings():
                found = find_faults(
                    source, picks, self.chunks, extremes, "auto", "auto"
                )
            self.eog[key] = traces.slow, found.codes == CLEAN
        return self.eog[key]


def screen(
    source: Source, channels: Channels, options: MeasureOptions, trusted: Any = ()
) -> Screening:
    """Find faults and movements, and leave out broken or uncorrelated channels.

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
    found = found.without(untrusted(unlike_the_others(amplitude, correlation)))
    slow = found.slow_traces()
    seeds = blink_seeds(slow, EyeChannels.of(source.inst.info, channels.indices), False)
    found.faults.mark(MOVEMENT, find_movements(slow, blink_map(slow, seeds)))
    return found
