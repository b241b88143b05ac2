"""Periodograms epoch by epoch: of Epochs, or of a Raw that is cut into windows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.logging import logger, warn
from .._utils.validation import check_number
from .._utils.wording import counted
from .cleaning.faults import REASONS
from .measurement import Measurement
from .opening import lay_out
from .options import MeasureOptions
from .pipeline import measure
from .recording.source import Recording, Source
from .separation import Correction

# A channel is used in an epoch if this fraction of it is clean. Any fault therefore
# rejects an epoch of 4 s or less, whereas a sleep epoch of 30 s survives a short one.
_MIN_CLEAN = 0.95
_PARTLY_SPOILED = "rest of a spoiled epoch"


@dataclass(frozen=True)
class EpochLabels:
    """The bookkeeping of epochs, with the meanings that it has in MNE."""

    events: np.ndarray
    event_id: dict[str, int]
    metadata: Any
    selection: np.ndarray
    drop_log: tuple[tuple[str, ...], ...]

    def without(self, reasons: dict[int, tuple[str, ...]]) -> "EpochLabels":
        """Drop the epochs at these positions, for these reasons."""
        log = list(self.drop_log)
        for position, why in reasons.items():
            log[self.selection[position]] = why
        kept = np.delete(np.arange(len(self.events)), list(reasons))
        metadata = None if self.metadata is None else self.metadata.iloc[kept].copy()
        return EpochLabels(
            self.events[kept], self.event_id, metadata, self.selection[kept], tuple(log)
        )


def measure_epochs(
    inst: Recording,
    duration: float | None,
    options: MeasureOptions,
    correction: Correction | None = None,
) -> tuple[Measurement, EpochLabels]:
    """Return a block for each epoch in which some channel is usable."""
    source = lay_out(inst, options)
    if source.is_epochs:
        if duration is not None:
            raise ValueError(
                "duration is for cutting a Raw. Leave it out for Epochs, or shorten "
                "them with tmin and tmax."
            )
        trials = _trials_of(source.inst)
    else:
        source, trials = _cut(source, duration)
    measurement = without_spoiled_cells(
        measure(source, options, correction, by_span=True), source
    )
    empty = np.flatnonzero(~measurement._blocks.weights.any(1))
    if len(empty) == len(measurement._blocks):
        raise ValueError(
            "No epoch is clean throughout in any channel. "
            + cause_and_remedy(measurement)
        )
    warn_of_losses(measurement)
    trials = trials.without(
        {i: _reasons(measurement, source, i) for i in empty.tolist()}
    )
    dropped = sum(why not in ((), ("IGNORED",)) for why in trials.drop_log)
    logger.info(f"Using {counted(len(trials.events), 'epoch')}; {dropped} were dropped")
    return of_blocks(measurement, measurement._blocks.weights.sum(1) > 0), trials


def warn_of_losses(measurement: Measurement) -> None:
    """Warn if most epochs are rejected, and name the cause."""
    if (kept := np.mean(measurement._blocks.weights > 0)) < 0.5:
        warn(
            f"A typical channel keeps only {kept:.0%} of the epochs. "
            f"{cause_and_remedy(measurement)}"
        )


def cause_and_remedy(measurement: Measurement) -> str:
    lost = {
        why: s.sum() for why, s in measurement.seconds_dropped.items() if why in REASONS
    }
    cause = max(lost, key=lambda why: lost[why], default="too short")
    remedy = "Use shorter epochs, or loosen artifacts, reject and flat."
    if cause in ("eyes", "muscle") and measurement._separation is None:
        remedy = "Use artifacts='correct', which subtracts them instead."
    return f"The main cause: {cause}. {remedy}"


def _trials_of(epochs: Any) -> EpochLabels:
    return EpochLabels(
        epochs.events.copy(),
        dict(epochs.event_id),
        epochs.metadata,
        epochs.selection.copy(),
        epochs.drop_log,
    )


def _cut(source: Source, duration: float | None) -> tuple[Source, EpochLabels]:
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
    events = np.zeros((len(starts), 3), int)
    events[:, 0] = starts + source.inst.first_samp
    events[:, 2] = 1
    trials = EpochLabels(
        events, {"1": 1}, None, np.arange(len(starts)), ((),) * len(starts)
    )
    broken: dict[int, tuple[str, ...]] = dict.fromkeys(
        np.flatnonzero(~whole).tolist(), ("annotated bad, or across a join",)
    )
    windows = starts[whole, None] + [0, length]
    unused = int(np.diff(source.spans).sum() - np.diff(windows).sum())
    return replace(source, spans=windows, n_unused=unused), trials.without(broken)


def without_spoiled_cells(measurement: Measurement, source: Source) -> Measurement:
    """Give no weight to a channel in an epoch of which too little is clean."""
    duration = np.diff(source.spans[0])[0] / source.sfreq
    assert measurement._blocks.seconds is not None
    spoiled = measurement._blocks.seconds < _MIN_CLEAN * duration
    return without_cells(measurement, spoiled, _PARTLY_SPOILED)


def without_cells(measurement: Measurement, cells: np.ndarray, why: str) -> Measurement:
    """Leave out some channels in some epochs, in place: (n_blocks, n_channels)."""
    blocks = measurement._blocks
    assert blocks.seconds is not None and blocks.n_segments is not None
    lost = (blocks.seconds * cells).sum(0)
    for values in blocks.weights, blocks.power, blocks.seconds, blocks.n_segments:
        values[cells] = 0
    more = {why: lost} if lost.any() else {}
    return replace(
        measurement._with_blocks(blocks),
        seconds_dropped=measurement.seconds_dropped | more,
    )


def _reasons(measurement: Measurement, source: Source, block: int) -> tuple[str, ...]:
    """Return the kinds of fault within an epoch."""
    start, end = measurement._blocks.times[block] + source.annotation_offset
    middles = measurement._marks.times.mean(1)
    codes = np.unique(measurement._marks.reasons[(middles > start) & (middles < end)])
    return tuple(REASONS[code] for code in codes) or ("annotated bad",)


def of_blocks(measurement: Measurement, wanted: np.ndarray) -> Measurement:
    """Keep the marked epochs, and the channels that are usable in one of them."""
    if not wanted.all():
        measurement = measurement._with_blocks(measurement._blocks.of_blocks(wanted))
    absent = np.flatnonzero(~measurement._blocks.weights.any(0)).tolist()
    if absent:
        names = [measurement.ch_names[row] for row in absent]
        logger.info(f"    Left out (usable in no epoch): {', '.join(names)}")
    return measurement._without(dict.fromkeys(absent, "usable in no epoch"))
