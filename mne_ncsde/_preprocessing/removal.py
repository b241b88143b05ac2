"""Taking eyes, muscle and movements out: by cutting time, or by subtracting sources."""

from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np

from .._sensors.eye_channels import EyeChannels, warn_of_turned_positions
from .._sensors.names import find_names
from .._utils.logging import held_warnings, logger, quietly
from .._utils.threads import single_blas_thread
from .._utils.wording import counted, list_names
from .cleaning.artifacts import (
    check_enough_is_left,
    find_muscle_bursts,
    find_uncorrected_bursts,
    warn_of_long_bursts,
)
from .cleaning.correction import EyeCorrection, SourceCorrection, subtracting
from .cleaning.eyes import blink_map, blink_seeds, learn_eyes, with_margin
from .cleaning.faults import CLEAN, EYES, MUSCLE
from .cleaning.reference import often_faulty, spread_faults
from .cleaning.traces import SLOW_PARTS, Traces, scan_traces
from .cleaning.unmixing import Unmixing, picks_of
from .options import MeasureOptions
from .recording.chunks import READ_VALUES
from .recording.source import Recording, Source, check_recording, open_source
from .screening import Channels, Screening, screen

_TOO_FAULTY = "too faulty to enter the unmixing"
# Time is cut for an eye event of this many standard deviations of the EEG, in the
# channel where it is largest. Smaller ones would cost much time and change little.
_MIN_SIZE_TO_CUT = 2.0
OTHER_REFERENCE = (
    "This recording has another reference than the one that was separated. Apply the "
    "sources first, and set the reference afterwards."
)


class Cleaned(NamedTuple):
    """A recording after its artifacts were dealt with."""

    screening: Screening
    stages: list[Source]  # as it was, without the eyes, and without muscle too
    blinks: np.ndarray  # (n_channels of the info,): the RMS of those that are left


def cut_artifacts(screening: Screening, remedy: str) -> Cleaned:
    """Add blinks, glances and bursts of muscle to the faults."""
    faults, channels = screening.faults, _eye_channels(screening)
    was_clean = faults.codes == CLEAN
    traces = screening.slow_traces(channels.ch_names)
    if (eyes := learn_eyes(traces, channels)) is not None:
        events = eyes.events(traces, _MIN_SIZE_TO_CUT)
        by_chunk = with_margin(events).reshape(-1, SLOW_PARTS)
        faults.mark(EYES, np.asarray(by_chunk.any(1)))
    if screening.traces.fast_power is None:
        logger.info("The sampling rate is too low to look for muscle.")
    else:
        faults.mark(MUSCLE, find_muscle_bursts(screening.traces.fast_power, was_clean))
    check_enough_is_left(was_clean, faults, screening.source.sfreq, remedy)
    warn_of_long_bursts(faults, remedy)
    blinks = _blinks_left(screening, channels, screening.traces)
    return Cleaned(screening, [screening.source], blinks)


def subtract_artifacts(screening: Screening, unmixing: Unmixing) -> Cleaned:
    """Subtract eyes and muscle, and mark the time that cannot be corrected."""
    unmixed = screening.rows_of(unmixing.ch_names)
    others = [row for row in range(len(screening.names)) if row not in unmixed]
    screening = screening.without(dict.fromkeys(others, _TOO_FAULTY))
    stages = _stages(screening, unmixing, unmixing.artifacts)
    faults, traces, channels = (
        screening.faults,
        screening.traces,
        _eye_channels(screening),
    )
    seeds = blink_seeds(screening.slow_traces(channels.ch_names), channels)
    if unmixing.artifacts:
        faults.codes[:] = spread_faults(faults, np.ones([len(unmixed)] * 2)).codes
        traces = scan_traces(stages[-1], screening.channels.indices, screening.chunks)[
            0
        ]
    if traces.fast_power is not None:
        bursts = find_uncorrected_bursts(
            traces.fast_power, screening.slow_traces(None, traces)
        )
        faults.mark(MUSCLE, bursts)
    blinks = _blinks_left(screening, channels, traces, seeds)
    return Cleaned(screening, stages, blinks)


def _eye_channels(screening: Screening) -> EyeChannels:
    """Return the channels that see the eyes, and warn if they cannot be trusted to."""
    info, picks = screening.source.inst.info, screening.channels.indices
    warn_of_turned_positions(info, picks)
    channels = EyeChannels.of(info, picks, screening.usable_eog())
    channels.warn_if_blind()
    return channels


def _blinks_left(
    screening: Screening,
    channels: EyeChannels,
    traces: Traces,
    seeds: np.ndarray | None = None,
) -> np.ndarray:
    """Seek blinks afresh, and look at what is left where the ``seeds`` were."""
    slow = screening.slow_traces(channels.ch_names, traces)
    blinks = np.zeros(screening.source.inst.info["nchan"])
    places = [blink_seeds(slow, channels)] + ([] if seeds is None else [seeds])
    maps = [blink_map(slow, own)[: channels.n_scalp] for own in places]
    blinks[channels.picks[: channels.n_scalp]] = max(maps, key=lambda own: own @ own)
    return blinks


def _stages(
    screening: Screening, unmixing: Unmixing, rows: Sequence[int]
) -> list[Source]:
    """Subtract some of the sources: first the eyes among them, and then the others."""
    original = without_eyes = screening.source
    if (eyes := unmixing.eyes) is not None:
        eye_rows = [row for row, kind in enumerate(unmixing.kinds) if kind == "eyes"]
        components = [eye_rows.index(row) for row in rows if row in eye_rows]
        rows = [row for row in rows if row not in eye_rows]
        known = find_names(eyes.ch_names, screening.names + screening.usable_eog())
        eyes = eyes.of_channels(np.flatnonzero([bool(name) for name in known]))
        if components:
            traces = screening.slow_traces(eyes.ch_names)
            correction = EyeCorrection(
                original, screening.chunks, eyes, traces, components
            )
            without_eyes = subtracting(original, correction)
    if not rows:
        return [original, without_eyes, without_eyes]
    others = SourceCorrection(without_eyes, unmixing, list(rows), screening.runs(False))
    return [original, without_eyes, subtracting(without_eyes, others)]


@single_blas_thread()
def corrected_copy(
    inst: Recording, unmixing: Unmixing, rows: list[int], proj: bool
) -> Recording:
    """Subtract some sources from the good channels everywhere, also in BAD spans."""
    check_recording(inst)
    picks = picks_of(unmixing.ch_names, inst.info)
    good = [
        inst.ch_names[i] for i in picks if inst.ch_names[i] not in inst.info["bads"]
    ]
    options = MeasureOptions(picks=good, proj=proj, reject_by_annotation=False)
    source = open_source(inst, None, None, proj, False)
    with held_warnings():
        screening = screen(source, Channels(source, options), options)
        screening = screening.without(dict.fromkeys(often_faulty(screening.faults), ""))
    known = find_names(unmixing.ch_names, screening.names)
    is_good = np.flatnonzero([bool(name) for name in known])
    reference, broken = unmixing.reference, set(good) - set(screening.names)
    if reference is not None and not reference.holds_in(source, broken):
        raise ValueError(OTHER_REFERENCE)
    picks = screening.channels.indices
    corrected = _stages(screening, unmixing.of_channels(is_good), rows)[-1]
    copy = _copy_of(corrected, picks, proj)
    spoiled = np.diff(screening.runs(False)).sum() / source.sfreq
    _log(copy.info, picks, len(rows), spoiled)
    return copy


def _copy_of(source: Source, picks: np.ndarray, proj: bool) -> Recording:
    """Copy a recording, and write the source's samples into it piece by piece."""
    with quietly():
        copy = source.inst.copy().load_data()
        if proj:
            copy.apply_proj()
    if source.is_epochs:
        data = copy.get_data(copy=False)
        for index, span in enumerate(source.spans):
            data[index, picks] = source.read(picks, *span)
        return copy
    size = max(READ_VALUES // len(picks), 1)
    for first, last in source.spans:
        for start in range(first, last, size):
            stop = min(start + size, last)
            copy[picks, start:stop] = source.read(picks, start, stop)
    return copy


def _log(info: mne.Info, picks: np.ndarray, n_sources: int, spoiled: float) -> None:
    logger.info(f"Subtracted {counted(n_sources, 'source')} from {len(picks)} channels")
    if others := np.delete(info.ch_names, picks).tolist():
        logger.info(f"    Not corrected: {list_names(others, 20)}")
    if spoiled:
        logger.info(
            f"    Not corrected: {spoiled:.3g} s that faults or movements spoil"
        )
