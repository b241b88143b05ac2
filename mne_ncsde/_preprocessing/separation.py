"""Learning a recording's ocular and other sources, for ``artifacts="correct"``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import mne
import numpy as np

from .._sensors.eye_channels import EyeChannels, scalp_directions
from .._sensors.names import find_names
from .._spectral.segments import shortest_useful
from .._utils.logging import warn
from .._utils.threads import single_blas_thread
from .cleaning.correction import EyeCorrection
from .cleaning.eyes import Eyes, learn_eyes
from .cleaning.reference import ImpliedReference, often_faulty, retype_as_csd
from .cleaning.traces import SlowTraces
from .cleaning.unmixing import (
    FRAME_SECONDS,
    MIN_CHANNELS,
    MIN_SECONDS,
    UNMIXED_BAND,
    Frames,
    Unmixing,
    clean_frames,
    frame_length,
    picks_of,
    unmix,
    with_eyes,
)
from .record import CleanedRecording, ScreenedRecording
from .recording.passband import passband_of
from .recording.source import zero_if_missing

_MIN_FRAME_SECONDS = 0.9  # a blink must fit between two quiet moments
# In Hz. The band must include delta for ocular artifacts, and beta for muscle.
_MAX_HIGHPASS, _MIN_LOWPASS, _MIN_LOWPASS_FOR_MUSCLE = 3.0, 10.0, 25.0
_MAX_FREQ = 100.0  # Hz; the sources' spectra end here, which bounds the memory
# With fewer, a few muscles would take up most of the sources.
_MIN_CHANNELS_FOR_MUSCLE = 10


class CannotUnmix(ValueError):
    """The data do not allow sources to be separated; the message says why."""


class Correction(NamedTuple):
    """What was learned from one or more recordings for ``artifacts="correct"``."""

    unmixing: Unmixing | None  # None if the artifacts must be rejected instead


@dataclass(frozen=True, eq=False)
class Separation:
    """The sources behind a measurement, with their patterns under its reference."""

    unmixing: Unmixing
    info: mne.Info  # of the channels in the patterns
    patterns: np.ndarray  # (n_sources, n_channels)

    @classmethod
    def of(cls, recording: CleanedRecording) -> "Separation | None":
        """Pass any patterns through the reference, as the samples were."""
        unmixing, info = recording.unmixing, recording.info
        if unmixing is None:
            return None
        patterns = np.zeros((len(unmixing.kinds), info["nchan"]))
        patterns[:, picks_of(unmixing.ch_names, info)] = unmixing.patterns
        if recording.source.reference is not None:
            patterns = patterns @ recording.source.reference.T
        shown = mne.pick_info(info, recording.picks)
        if recording.reference == "csd":
            retype_as_csd(shown)
        return cls(unmixing, shown, patterns[:, recording.picks])


@single_blas_thread()
def learn_unmixing(recordings: Sequence[ScreenedRecording]) -> Unmixing:
    """Learn one set of sources from the channels that all the recordings share."""
    names = _in_all([_steady_channels(recording) for recording in recordings])
    if len(names) < MIN_CHANNELS:
        raise CannotUnmix(
            f"there are {len(names)} good channels, and {MIN_CHANNELS} are needed"
        )
    band = _band(recordings, names)
    n_times, runs = _clean_runs(recordings, names)
    info = recordings[0].source.inst.info
    picks = picks_of(names, info)
    eog = _in_all([recording.eog_names for recording in recordings])
    channels = EyeChannels.of(info, picks, eog)
    traces = [recording.slow_traces(channels.ch_names) for recording in recordings]
    eyes = learn_eyes(SlowTraces.joined(traces), channels)
    # The sources' spectra reach as high as the fit.
    highest = float(np.clip(recordings[0].request.band[1], band[1], _MAX_FREQ))
    parts = [
        clean_frames(
            _reader(each, names, eyes, slow),
            info["sfreq"],
            clean_runs,
            n_times,
            highest,
        )
        for each, slow, clean_runs in zip(recordings, traces, runs)
        if len(clean_runs)
    ]
    del traces  # to make room for the unmixing
    frames = reduce(Frames.joined, parts)
    directions = scalp_directions(info, picks)
    unmixing = unmix(
        frames,
        band,
        names,
        directions,
        _can_tell_muscle(names, band),
        recordings[0].is_reference_free,
    )
    unmixing = replace(unmixing, reference=ImpliedReference.of(recordings[0].source))
    return unmixing if eyes is None else with_eyes(unmixing, eyes, frames)


def learn_correction(recordings: Sequence[ScreenedRecording]) -> Correction:
    """Learn the sources, or warn that artifacts will be rejected instead."""
    try:
        return Correction(learn_unmixing(recordings))
    except CannotUnmix as error:
        warn(
            f"Ocular and muscle sources cannot be separated, since {error}. The "
            "artifacts are rejected instead, as with artifacts='reject'."
        )
        return Correction(None)


def _in_all(name_lists: list[list[str]]) -> list[str]:
    names = name_lists[0]
    for others in name_lists[1:]:
        names = [name for name, match in zip(names, find_names(names, others)) if match]
    return names


def _steady_channels(recording: ScreenedRecording) -> list[str]:
    faulty = often_faulty(recording.faults)
    return [name for row, name in enumerate(recording.ch_names) if row not in faulty]


def _band(
    recordings: Sequence[ScreenedRecording], names: list[str]
) -> tuple[float, float]:
    passbands = [passband_of(recording.source.inst, names) for recording in recordings]
    low = max(UNMIXED_BAND[0], *(passband.highpass for passband in passbands))
    high = min(UNMIXED_BAND[1], *(passband.lowpass for passband in passbands))
    high = min(high, *(0.9 * passband.nyquist for passband in passbands))
    if low > _MAX_HIGHPASS or high < _MIN_LOWPASS:
        raise CannotUnmix(
            f"filters and sampling rate leave {low:g}-{high:g} Hz, and "
            f"{_MAX_HIGHPASS:g}-{_MIN_LOWPASS:g} Hz are needed"
        )
    return low, high


def _can_tell_muscle(names: list[str], band: tuple[float, float]) -> bool:
    """Tell whether sources of muscle can be found, and warn if not."""
    if len(names) < _MIN_CHANNELS_FOR_MUSCLE:
        need = f"{_MIN_CHANNELS_FOR_MUSCLE} good channels, and there are {len(names)}"
    elif band[1] < _MIN_LOWPASS_FOR_MUSCLE:
        need = (
            f"data up to {_MIN_LOWPASS_FOR_MUSCLE:g} Hz, and these end at {band[1]:g}"
        )
    else:
        return True
    warn(
        f"Muscle is not subtracted, since that needs {need}. Its strongest bursts are "
        "rejected, and tonic muscle activity remains."
    )
    return False


def _clean_runs(
    recordings: Sequence[ScreenedRecording], names: list[str]
) -> tuple[int, list[np.ndarray]]:
    """Return the length of a frame, and each recording's runs that can hold one."""
    sfreq = recordings[0].source.sfreq
    if any(each.source.sfreq != sfreq for each in recordings):
        raise CannotUnmix("the recordings differ in their sampling rate")
    n_times = frame_length(FRAME_SECONDS, sfreq)
    for each in recordings:
        n_times = int(shortest_useful(each.source.spans, n_times)) // 2 * 2
    if n_times < _MIN_FRAME_SECONDS * sfreq:
        raise CannotUnmix(f"unbroken stretches last only {n_times / sfreq:.2g} s")
    runs = []
    for each in recordings:
        all_clean = each.faults.clean[each.rows_of(names)].all(0)
        spans = each.chunks.runs(slice(None), all_clean)
        runs.append(spans[np.diff(spans)[:, 0] >= n_times])
    seconds = sum(np.diff(spans).sum() for spans in runs) / sfreq
    if seconds < MIN_SECONDS:
        raise CannotUnmix(
            f"all channels are clean together for {seconds:.3g} s, and "
            f"{MIN_SECONDS:g} s are needed"
        )
    return n_times, runs


def _reader(
    recording: ScreenedRecording,
    names: list[str],
    eyes: Eyes | None,
    traces: SlowTraces,
) -> Callable[[int, int], np.ndarray]:
    """Return a reader of the channels after ocular correction.

    The channels are followed by the ocular components before their correction, and then
    by the same after it.
    """
    source = recording.source
    if eyes is None:
        picks = picks_of(names, source.inst.info)
        return lambda start, stop: source.read(picks, start, stop)
    correction = EyeCorrection(source, recording.chunks, eyes, traces)
    patterns = eyes.patterns[:, : len(names)].T

    def read(start: int, stop: int) -> np.ndarray:
        samples = zero_if_missing(source.read(correction.picks, start, stop))
        courses, removed = correction.filters @ samples, correction.removed(start, stop)
        channels = samples[: len(names)] - patterns @ removed
        return np.vstack([channels, courses, courses - removed])

    return read
