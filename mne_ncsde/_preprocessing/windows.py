"""Periodograms epoch by epoch: of Epochs, or of a Raw that is cut into windows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.logging import logger, warn
from .._utils.validation import check_number
from .._utils.wording import counted
from .cleaning.faults import REASONS
from .cleaning.unmixing import Unmixing
from .measurement import Measurement
from .options import MeasureOptions
from .recording.source import Recording, Source
from .steps import measure, open_recording

# A channel counts as measured in an epoch that is clean to this share. So any fault
# costs an epoch of 4 s or less, and a sleep epoch of 30 s survives a short one.
_MIN_CLEAN = 0.95
_PARTLY_SPOILED = "rest of a spoiled epoch"


@dataclass(frozen=True)
class Trials:
    """The bookkeeping of epochs, with the meanings that it has in MNE."""

    events: np.ndarray
    event_id: dict[str, int]
    metadata: Any
    selection: np.ndarray
    drop_log: tuple[tuple[str, ...], ...]

    def without(self, reasons: dict[int, tuple[str, ...]]) -> "Trials":
        """Drop the epochs at these positions, for these reasons."""
        log = list(self.drop_log)
        for position, why in reasons.items():
            log[self.selection[position]] = why
        kept = np.delete(np.arange(len(self.events)), list(reasons))
        metadata = None if self.metadata is None else self.metadata.iloc[kept].copy()
        return Trials(
            self.events[kept], self.event_id, metadata, self.selection[kept], tuple(log)
        )


def measure_epochs(
    inst: Recording,
    duration: float | None,
    options: MeasureOptions,
    unmixing: Unmixing | None = None,
) -> tuple[Measurement, Trials]:
    """Return a block for each epoch in which some channel is usable."""
    source = open_recording(inst, options)
    if source.is_epochs:
        if duration is not None:
            raise ValueError(
                "duration is for cutting a Raw. Leave it out for Epochs, or shorten "
                "them with tmin and tmax."
            )
        trials = _trials_of(source.inst)
    else:
        source, trials = _cut(source, duration)
    found = without_spoiled_cells(measure(source, options, True, unmixing), source)
    empty = np.flatnonzero(~found.blocks.weights.any(1))
    if len(empty) == len(found.blocks):
        raise ValueError(
            f"No epoch is clean throughout in any channel. {cause_and_remedy(found)}"
        )
    warn_of_losses(found)
    trials = trials.without({i: _reasons(found, source, i) for i in empty.tolist()})
    dropped = sum(why not in ((), ("IGNORED",)) for why in trials.drop_log)
    logger.info(f"Using {counted(len(trials.events), 'epoch')}; {dropped} were dropped")
    return of_blocks(found, found.blocks.weights.sum(1) > 0), trials


def warn_of_losses(found: Measurement) -> None:
    """Warn if most epochs are lost, and say to what."""
    if (kept := np.mean(found.blocks.weights > 0)) < 0.5:
        warn(
            f"A typical channel keeps only {kept:.0%} of the epochs. "
            f"{cause_and_remedy(found)}"
        )


def cause_and_remedy(found: Measurement) -> str:
    lost = {why: s.sum() for why, s in found.seconds_dropped.items() if why in REASONS}
    cause = max(lost, key=lambda why: lost[why], default="too short")
    remedy = "Use shorter epochs, or loosen artifacts, reject and flat."
    if cause in ("eyes", "muscle") and found.separation is None:
        remedy = "Use artifacts='correct', which subtracts them instead."
    return f"The main cause: {cause}. {remedy}"


def _trials_of(epochs: Any) -> Trials:
    return Trials(
        epochs.events.copy(),
        dict(epochs.event_id),
        epochs.metadata,
        epochs.selection.copy(),
        epochs.drop_log,
    )


def _cut(source: Source, duration: float | None) -> tuple[Source, Trials]:
    """Lay windows end to end, and keep those that lie within an unbroken span."""
    if duration is None:
        raise ValueError("Give duration, the length in seconds of the Raw's windows.")
    longest = source.n_samples / source.sfreq
    note = " s, the length of the data"
    check_number("duration", duration, 1 / source.sfreq, longest, note=note)
    length = round(duration * source.sfreq)
    starts = source.first + length * np.arange(source.n_samples // length)
    whole = source.holds(starts, length)
    if not whole.any():
        raise ValueError(
            f"No window of {duration:g} s lies clear of BAD annotations and joins. "
            "Shorten duration, or pass reject_by_annotation=False."
        )
    events = np.column_stack(
        [starts + source.inst.first_samp, 0 * starts, 1 + 0 * starts]
    )
    trials = Trials(events, {"1": 1}, None, np.arange(len(starts)), ((),) * len(starts))
    broken: dict[int, tuple[str, ...]] = dict.fromkeys(
        np.flatnonzero(~whole).tolist(), ("annotated bad, or across a join",)
    )
    windows = starts[whole, None] + [0, length]
    unused = int(np.diff(source.spans).sum() - np.diff(windows).sum())
    return replace(source, spans=windows, n_unused=unused), trials.without(broken)


def without_spoiled_cells(found: Measurement, source: Source) -> Measurement:
    """Give no weight to a channel in an epoch of which too little is clean."""
    duration = np.diff(source.spans[0])[0] / source.sfreq
    spoiled = found.seconds_used < _MIN_CLEAN * duration
    lost = (found.seconds_used * spoiled).sum(0)
    more = {_PARTLY_SPOILED: lost} if lost.any() else {}
    found.blocks.weights[spoiled] = found.blocks.power[spoiled] = 0
    found.seconds_used[spoiled] = found.n_segments[spoiled] = 0
    return replace(found, seconds_dropped=found.seconds_dropped | more)


def _reasons(found: Measurement, source: Source, block: int) -> tuple[str, ...]:
    """Return the kinds of fault within an epoch."""
    start, end = found.blocks.times[block] + source.annotation_offset
    middles = found.marks.times.mean(1)
    codes = np.unique(found.marks.reasons[(middles > start) & (middles < end)])
    return tuple(REASONS[code] for code in codes) or ("annotated bad",)


def of_blocks(found: Measurement, wanted: np.ndarray) -> Measurement:
    """Keep the marked epochs, and the channels that are usable in one of them."""
    if not wanted.all():
        found = replace(
            found,
            blocks=found.blocks.of_blocks(wanted),
            n_segments=found.n_segments[wanted],
            seconds_used=found.seconds_used[wanted],
        )
    present = found.blocks.weights.sum(0) > 0
    absent = [name for name, has in zip(found.ch_names, present) if not has]
    if not absent:
        return found
    logger.info(f"    Left out (usable in no epoch): {', '.join(absent)}")
    rows = np.flatnonzero(present)
    return replace(
        found,
        ch_names=[found.ch_names[row] for row in rows],
        dropped=found.dropped | dict.fromkeys(absent, "usable in no epoch"),
        blocks=found.blocks.of_channels(rows),
        n_segments=found.n_segments[:, rows],
        seconds_used=found.seconds_used[:, rows],
        seconds_dropped={k: v[rows] for k, v in found.seconds_dropped.items()},
        marks=found.marks.of_channels(rows),
        blink_share=found.blink_share[rows],
    )
