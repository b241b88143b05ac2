"""``artifacts="correct"``: learning a recording's sources, and taking artifacts out."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from .._sensors.names import find_names
from .._spectral.segments import shortest_useful
from .._utils.logging import logger, quietly, warn
from .._utils.threads import single_blas_thread
from .._utils.wording import counted, list_names
from .cleaning.artifacts import eye_directions, mark_uncorrected
from .cleaning.correction import corrected
from .cleaning.eyes import without_baseline
from .cleaning.faults import CLEAN, find_faults
from .cleaning.reference import often_faulty, retype_as_csd, spread_faults
from .cleaning.traces import scan_traces
from .cleaning.unmixing import (
    FRAME_SECONDS,
    MIN_SECONDS,
    MIN_SOURCES,
    UNMIXED_BAND,
    Frames,
    Unmixing,
    clean_frames,
    frame_length,
    unmix,
)
from .recording.chunks import Chunks
from .recording.passband import passband_of
from .recording.source import Recording, Source, check_recording, open_source
from .screening import Channels, Screening

_SHORTEST_FRAME = 0.9  # s; shorter ones cannot tell blinks from theta
# Hz: the band must hold the delta of eyes, and the beta in which muscle takes over.
_NEEDED_BAND = (3.0, 25.0)
_HIGHEST = 100.0  # Hz; the sources' spectra end here, which bounds the memory
_TOO_FAULTY = "too faulty to enter the unmixing"


class CannotUnmix(ValueError):
    """The data do not allow sources to be separated; the message says why."""


@dataclass(frozen=True, eq=False)
class Separation:
    """The sources behind a measurement, with their patterns under its reference."""

    unmixing: Unmixing
    info: mne.Info  # of the channels in the patterns
    patterns: np.ndarray  # (n_sources, n_channels)

    @classmethod
    def of(cls, unmixing: Unmixing, source: Source, channels: Channels) -> "Separation":
        """Pass the patterns through the reference, as the samples were."""
        info = source.inst.info
        patterns = np.zeros((len(unmixing.kinds), info["nchan"]))
        patterns[:, unmixing.picks_in(info)] = unmixing.patterns
        if source.reference is not None:
            patterns = patterns @ source.reference.T
        shown = mne.pick_info(info, channels.indices)
        if channels.reference == "csd":
            retype_as_csd(shown)
        return cls(unmixing, shown, patterns[:, channels.indices])


@single_blas_thread()
def learn_unmixing(screenings: Sequence[Screening], highest: float = 0) -> Unmixing:
    """Learn one set of sources from the channels that all the recordings share.

    The sources' spectra reach to ``highest`` Hz, if that is above the unmixed band.
    """
    steady = [_steady_channels(screening) for screening in screenings]
    names = steady[0]
    for others in steady[1:]:
        names = [name for name, match in zip(names, find_names(names, others)) if match]
    if len(names) < MIN_SOURCES:
        raise CannotUnmix(
            f"there are {len(names)} good channels, and {MIN_SOURCES} are needed"
        )
    band = _band(screenings, names)
    frames = _pooled_frames(screenings, names, np.clip(highest, band[1], _HIGHEST))
    first = screenings[0]
    rows = first.rows_of(names)
    clean = first.faults.codes[rows] == CLEAN
    slow = without_baseline(first.traces.slow[rows], clean, first.chunks)
    directions = eye_directions(first.source.inst.info, first.channels.indices[rows])
    if (unmixing := unmix(frames, band, names, slow, directions)) is None:
        raise CannotUnmix(f"the rank of the data is under {MIN_SOURCES}")
    return unmixing


def unmixing_or_warning(
    screenings: Sequence[Screening], highest: float = 0
) -> Unmixing | None:
    """Learn the sources, or say why artifacts will be cut instead."""
    try:
        return learn_unmixing(screenings, highest)
    except CannotUnmix as error:
        warn(
            f"Eyes and muscle cannot be separated, since {error}. They are cut "
            "instead, as with artifacts='reject'."
        )
        return None


def correct(screening: Screening, unmixing: Unmixing) -> tuple[Source, Screening]:
    """Subtract eyes and muscle, and mark the time that cannot be corrected."""
    unmixed = screening.rows_of(unmixing.ch_names)
    others = [row for row in range(len(screening.names)) if row not in unmixed]
    screening = screening.without(dict.fromkeys(others, _TOO_FAULTY))
    source, faults = screening.source, screening.faults
    if unmixing.artifacts:
        source = corrected(source, unmixing, unmixing.artifacts, screening.runs(False))
        faults.codes[:] = spread_faults(faults, np.ones([len(unmixed)] * 2)).codes
    mark_uncorrected(source, screening.channels.indices, screening.chunks, faults)
    return source, screening


def _steady_channels(screening: Screening) -> list[str]:
    faulty = often_faulty(screening.faults)
    return [name for row, name in enumerate(screening.names) if row not in faulty]


def _band(screenings: Sequence[Screening], names: list[str]) -> tuple[float, float]:
    passbands = [passband_of(screening.source.inst, names) for screening in screenings]
    low = max(UNMIXED_BAND[0], *(passband.highpass for passband in passbands))
    high = min(UNMIXED_BAND[1], *(passband.lowpass for passband in passbands))
    high = min(high, *(0.9 * passband.nyquist for passband in passbands))
    if low > _NEEDED_BAND[0] or high < _NEEDED_BAND[1]:
        raise CannotUnmix(
            f"filters and sampling rate leave {low:g}-{high:g} Hz, and "
            "{:g}-{:g} Hz are needed".format(*_NEEDED_BAND)
        )
    return low, high


def _pooled_frames(
    screenings: Sequence[Screening], names: list[str], highest: float
) -> Frames:
    rows = [each.rows_of(names) for each in screenings]
    runs = [
        each.chunks.runs(slice(None), (each.faults.codes[own] == CLEAN).all(0))
        for each, own in zip(screenings, rows)
    ]
    sfreq = screenings[0].source.sfreq
    if any(each.source.sfreq != sfreq for each in screenings):
        raise CannotUnmix("the recordings differ in their sampling rate")
    n_times = frame_length(FRAME_SECONDS, sfreq)
    for each in screenings:
        n_times = int(shortest_useful(each.source.spans, n_times)) // 2 * 2
    if n_times < _SHORTEST_FRAME * sfreq:
        raise CannotUnmix(f"unbroken stretches last only {n_times / sfreq:.2g} s")
    runs = [own[np.diff(own)[:, 0] >= n_times] for own in runs]
    seconds = sum(np.diff(own).sum() for own in runs) / sfreq
    if seconds < MIN_SECONDS:
        raise CannotUnmix(
            f"all channels are clean together for {seconds:.3g} s, and "
            f"{MIN_SECONDS:g} s are needed"
        )
    parts = [
        clean_frames(each.source, each.channels.indices[own], usable, n_times, highest)
        for each, own, usable in zip(screenings, rows, runs)
        if len(usable)
    ]
    spectra = np.concatenate([part.spectra for part in parts], axis=2)
    return Frames(spectra, parts[0].freqs, sum(part.n_independent for part in parts))


@single_blas_thread()
def corrected_copy(
    inst: Recording, unmixing: Unmixing, rows: list[int], proj: bool
) -> Recording:
    """Subtract some sources everywhere, also within BAD spans."""
    check_recording(inst)
    picks = unmixing.picks_in(inst.info)
    with quietly():
        copy = inst.copy().load_data()
        if proj:
            copy.apply_proj()
    source = open_source(copy, None, None, False, False)
    chunks = Chunks.tile(source)
    extremes = scan_traces(source, picks, chunks)[1]
    faults = find_faults(source, picks, chunks, extremes, "auto", "auto")
    spoiled = chunks.runs(slice(None), (faults.codes != CLEAN).any(0))
    without = corrected(source, unmixing, rows, spoiled)

    data = copy.get_data(picks)
    for index, (start, stop) in enumerate(source.spans):
        place = index if source.is_epochs else np.s_[:, start:stop]
        data[place] = without.read(picks, start, stop)
    with quietly():
        copy.apply_function(lambda _: data, picks, channel_wise=False)
    _log(copy.info, picks, len(rows), np.diff(spoiled).sum() / source.sfreq)
    return copy


def _log(info: mne.Info, picks: np.ndarray, n_sources: int, spoiled: float) -> None:
    logger.info(f"Subtracted {counted(n_sources, 'source')} from {len(picks)} channels")
    if others := np.delete(info.ch_names, picks).tolist():
        logger.info(f"    Not corrected: {list_names(others, 20)}")
    if spoiled:
        logger.info(f"    Not corrected: {spoiled:.3g} s in which a channel is faulty")
