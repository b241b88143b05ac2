"""The steps that find gross faults in time, and leave out bad channels."""

from dataclasses import replace

import numpy as np

from .._model.whittle import Ordinates
from .._sensors.eye_channels import EyeChannels
from .._sensors.picks import eog_channels
from .._utils.logging import held_warnings
from .._utils.validation import is_auto
from .averager import Averager
from .cleaning.artifacts import SCALP_TYPES, find_movements
from .cleaning.bad_channels import (
    amplitude_outliers,
    check_amplitude,
    mostly_faulty,
    too_fragmented,
    unlike_the_others,
)
from .cleaning.eye_seeds import blink_map
from .cleaning.faults import MOVEMENT, find_faults
from .cleaning.online_reference import as_reference
from .cleaning.traces import Scanner, SlowTraces
from .cleaning.unmixing import picks_of
from .options import MeasureOptions
from .record import Eog, OpenRecording, ScannedRecording, ScreenedRecording
from .recording.passband import resolve_band
from .separation import Correction

# No ocular event is corrected while an EOG is faulty, so an EOG channel is used only if
# it is clean for this fraction of the time.
_MIN_CLEAN_EOG = 0.9


def mark_faults(
    recording: OpenRecording, averager: Averager, options: MeasureOptions
) -> ScannedRecording:
    """Read all samples once: transform them, take their traces, and find faults."""
    source, picks, chunks = recording.source, recording.picks, recording.chunks
    is_plain = options.artifacts == "keep"
    scanner = Scanner(len(picks), chunks, source.sfreq, quick=is_plain)
    averager.scan(scanner)
    extremes = scanner.extremes
    assert extremes is not None
    faults = find_faults(source, picks, chunks, extremes, options.reject, options.flat)
    for row in np.flatnonzero(recording.is_online_reference).tolist():
        # So far, the channel is only known to be zero in some windows.
        known = extremes[:, row, np.isfinite(extremes[0, row])]
        if known.size and known.min() == known.max():
            faults = as_reference(faults, row)
        else:
            recording = replace(recording, online_reference=None)
    return ScannedRecording(
        **vars(recording),
        faults=faults,
        gross_faults=faults,
        traces=scanner.traces(),
        eog=None if is_plain else _usable_eog(recording),
    )


def _usable_eog(recording: OpenRecording) -> Eog | None:
    source, chunks = recording.source, recording.chunks
    picks = np.setdiff1d(eog_channels(recording.info), recording.picks).astype(int)
    if not len(picks):
        return None
    scanner = Scanner(len(picks), chunks, source.sfreq).read(source, picks)
    extremes = scanner.extremes
    assert extremes is not None
    with held_warnings():
        clean = find_faults(source, picks, chunks, extremes, "auto", "auto").clean
    is_usable = clean.mean(1) > _MIN_CLEAN_EOG
    names = [recording.info.ch_names[pick] for pick in picks[is_usable]]
    return Eog(names, scanner.slow[is_usable], clean[is_usable])


def drop_bad_channels(
    recording: ScannedRecording,
    averager: Averager,
    options: MeasureOptions,
    correction: Correction | None = None,
) -> ScreenedRecording:
    """Drop channels that are mostly faulty, noisy or flat.

    If artifacts will be removed, channels must also correlate with others. The channels
    of a shared ``correction`` were judged on more data and are kept, as is the online
    reference.
    """
    trusted = [recording.online_reference]
    if correction is not None and correction.unmixing is not None:
        trusted += picks_of(correction.unmixing.ch_names, recording.info).tolist()

    def untrusted(reasons: dict[int, str]) -> dict[int, str]:
        picks = recording.picks
        return {row: why for row, why in reasons.items() if picks[row] not in trusted}

    recording = recording.without(untrusted(mostly_faulty(recording.faults.samples())))
    if options.artifacts != "keep":
        likeness = recording.traces.amplitude_and_correlation()
        recording = replace(recording, traces=replace(recording.traces, windows=None))
        recording = recording.without(untrusted(unlike_the_others(*likeness)))
    blocks = recording.averages(averager).blocks
    assert blocks.seconds is not None
    pooled = blocks.ordinates()
    power, freqs = _in_default_band(recording, pooled)
    reasons = too_fragmented(blocks.seconds.sum(0))
    rest = np.setdiff1d(np.flatnonzero(~recording.is_online_reference), list(reasons))
    outliers = amplitude_outliers(
        power[rest],
        recording.faults.amplitudes[rest],
        noisy=is_auto(options.reject),
        flat=is_auto(options.flat),
    )
    reasons |= {int(rest[row]): why for row, why in outliers.items()}
    screened = ScreenedRecording(
        **vars(recording), recorded_power=pooled.power, recorded_slow_power=None
    )
    screened = screened.without(untrusted(reasons))
    good = np.setdiff1d(rest, list(reasons))
    if freqs is not None and len(good):
        check_amplitude(power[good], freqs, recording.request.ch_type)
    return screened


def _in_default_band(
    recording: OpenRecording, pooled: Ordinates
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return power and frequencies; all the power and None if that band is missed."""
    low, high = resolve_band(recording.request.passband)
    inside = (pooled.freqs >= low) & (pooled.freqs <= high)
    if inside.sum() <= 2:
        return pooled.power, None
    return pooled.power[:, inside], pooled.freqs[inside]


def plain_blinks(recording: ScannedRecording, traces: SlowTraces) -> np.ndarray:
    """Return the RMS of the obvious blinks in each channel."""
    if recording.request.ch_type not in SCALP_TYPES:
        return np.zeros(len(recording.picks))
    channels = EyeChannels.of(recording.info, recording.picks)
    return blink_map(traces, channels, thorough=False)


def cut_movements(recording: ScreenedRecording) -> ScreenedRecording:
    """Mark head movements, after recording the slow power before any cleaning."""
    traces = recording.slow_traces()
    slow_power = traces.power_against(recording.eye_channels().back_or_all)
    recording = replace(recording, recorded_slow_power=slow_power)
    movements = find_movements(traces, plain_blinks(recording, traces))
    return recording.marked(MOVEMENT, movements)
