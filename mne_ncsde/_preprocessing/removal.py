"""The step that rejects or subtracts ocular, muscle and movement artifacts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._sensors.eye_channels import EyeChannels, warn_of_turned_positions
from .._sensors.names import find_names
from .._utils.channel_axis import take_channels
from .._utils.logging import logger
from .cleaning.artifacts import (
    CLEAN_BY_HAND,
    TRY_CORRECTING,
    check_enough_is_left,
    find_muscle_bursts,
    find_pops,
    find_uncorrected_bursts,
    warn_of_long_bursts,
)
from .cleaning.correction import EyeCorrection, SourceCorrection
from .cleaning.eye_seeds import blink_map
from .cleaning.eyes import learn_eyes, with_margin
from .cleaning.faults import BLINK, MUSCLE_BURST, POP
from .cleaning.reference import spread_faults
from .cleaning.traces import SLOW_PARTS, Scanner, SlowTraces, Traces
from .cleaning.unmixing import Unmixing
from .options import MeasureOptions
from .record import CleanedRecording, ScreenedRecording
from .recording.source import Source
from .screening import cut_movements, plain_blinks
from .separation import Correction, learn_correction

_TOO_FAULTY = "too faulty to enter the unmixing"
# An ocular event is rejected from this many standard deviations of the EEG, in the
# channel where it is largest. Rejecting smaller ones would cost much data and change
# little.
_MIN_SIZE_TO_CUT = 2.0


def remove_artifacts(
    recording: ScreenedRecording, options: MeasureOptions, correction: Correction | None
) -> CleanedRecording:
    """Reject movements and pops, and subtract or reject ocular and muscle artifacts."""
    if options.artifacts == "keep":
        blinks = plain_blinks(recording, recording.slow_traces())
        return CleanedRecording(**vars(recording), blinks=blinks, unmixing=None)
    recording = cut_movements(recording)
    if options.artifacts == "correct":
        correction = correction or learn_correction([recording])
    if correction is None or correction.unmixing is None:
        return _reject_artifacts(recording, remedy_for(options))
    return _subtract_artifacts(recording, correction.unmixing)


def remedy_for(options: MeasureOptions) -> str:
    """Say what to try if rejection has failed."""
    return TRY_CORRECTING if options.artifacts == "reject" else CLEAN_BY_HAND


def _reject_artifacts(recording: ScreenedRecording, remedy: str) -> CleanedRecording:
    """Add blinks, saccades and muscle bursts to the faults."""
    channels, was_clean = _eye_channels(recording), recording.faults.clean
    traces = recording.slow_traces(channels.ch_names)
    if (eyes := learn_eyes(traces, channels, graded=False)) is not None:
        events = eyes.events(traces, _MIN_SIZE_TO_CUT)
        # The filter needs every channel, but the others are kept while one is faulty.
        is_partial = traces.clean.any(0) & ~traces.clean.all(0)
        if is_partial.any():
            events |= is_partial & eyes.events(eyes.completed(traces), _MIN_SIZE_TO_CUT)
        events = with_margin(events, traces.spans)
        recording = recording.marked(BLINK, events.reshape(-1, SLOW_PARTS).max(1))
    # A pop's step is also a burst of fast power, so pops are sought first.
    recording = recording.marked(POP, find_pops(recording.slow_traces()))
    if (fast_power := recording.traces.fast_power) is None:
        logger.info("The sampling rate is too low to look for muscle.")
    else:
        bursts = find_muscle_bursts(fast_power, was_clean, recording.chunks.contiguous)
        recording = recording.marked(MUSCLE_BURST, bursts)
    check_enough_is_left(was_clean, recording.faults, recording.source.sfreq, remedy)
    times = recording.source.seconds_at(recording.chunks.starts)
    warn_of_long_bursts(recording.faults, times, remedy)
    blinks = _blinks_left(recording, channels, recording.slow_traces())
    return CleanedRecording(**vars(recording), blinks=blinks, unmixing=None)


def _subtract_artifacts(
    recording: ScreenedRecording, unmixing: Unmixing
) -> CleanedRecording:
    """Subtract ocular and muscle sources, and mark what cannot be corrected."""
    others = np.delete(
        range(len(recording.picks)), recording.rows_of(unmixing.ch_names)
    )
    recording = recording.without(dict.fromkeys(others.tolist(), _TOO_FAULTY))
    channels = _eye_channels(recording)
    if unmixing.artifacts:
        source = subtracted(recording, unmixing, unmixing.artifacts)
        picks = recording.picks
        recording = replace(
            recording,
            source=source,
            faults=spread_faults(recording.faults, np.ones((len(picks), len(picks)))),
            traces=_traces_of(source, recording),
        )
    traces = recording.slow_traces()
    if (fast_power := recording.traces.fast_power) is not None:
        recording = recording.marked(
            MUSCLE_BURST, find_uncorrected_bursts(fast_power, traces)
        )
    recording = recording.marked(POP, find_pops(traces))
    blinks = _blinks_left(recording, channels, traces)
    return CleanedRecording(**vars(recording), blinks=blinks, unmixing=unmixing)


def _traces_of(source: Source, recording: ScreenedRecording) -> Traces:
    """Read all samples for their slow courses and fast power."""
    picks, chunks = recording.picks, recording.chunks
    scanner = Scanner(len(picks), chunks, source.sfreq, for_faults=False)
    return scanner.read(source, picks, recording.is_reference_free).traces()


def _eye_channels(recording: ScreenedRecording) -> EyeChannels:
    """Return the channels that detect ocular artifacts, and warn if unreliable."""
    warn_of_turned_positions(recording.info, recording.picks)
    channels = recording.eye_channels()
    channels.warn_if_blind()
    return channels


def _blinks_left(
    recording: ScreenedRecording, channels: EyeChannels, traces: SlowTraces
) -> np.ndarray:
    """Return the RMS in each channel of the blinks that the cleaned traces hold."""
    if recording.eog_names:
        traces = recording.slow_traces(channels.ch_names)
    return blink_map(traces, channels)


def subtracted(
    recording: ScreenedRecording, unmixing: Unmixing, rows: Sequence[int]
) -> Source:
    """Return the samples minus some sources, of which the ocular ones come first."""
    source = recording.source
    if (eyes := unmixing.eyes) is not None:
        eye_rows = [row for row, kind in enumerate(unmixing.kinds) if kind == "eyes"]
        components = [eye_rows.index(row) for row in rows if row in eye_rows]
        rows = [row for row in rows if row not in eye_rows]
        known = find_names(eyes.ch_names, recording.ch_names + recording.eog_names)
        eyes = take_channels(eyes, np.flatnonzero([bool(name) for name in known]))
        if components:
            traces = recording.slow_traces(eyes.ch_names)
            correction = EyeCorrection(
                source, recording.chunks, eyes, traces, components
            )
            source = replace(source, eyes=correction.read)
    if rows:
        others = SourceCorrection(source, unmixing, list(rows), recording.runs(False))
        source = replace(source, muscle=others.read)
    return source
