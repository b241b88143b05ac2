"""Subtracting sources from a copy of a recording."""

import numpy as np

from .._sensors.names import find_names
from .._utils.logging import logger, quietly, warn
from .._utils.threads import single_blas_thread
from .._utils.wording import counted, list_names
from .cleaning.reference import often_faulty
from .cleaning.unmixing import Unmixing, picks_of
from .options import MeasureOptions, Settings
from .pipeline import screened
from .recording.chunks import READ_VALUES
from .recording.source import Recording, Source, check_recording
from .removal import subtracted

UNCORRECTED = "BAD_uncorrected"
OTHER_REFERENCE = (
    "This recording has another reference than the one that was separated. Apply the "
    "sources first, and set the reference afterwards."
)


@single_blas_thread()
def corrected_copy(
    inst: Recording, unmixing: Unmixing, rows: list[int], settings: Settings
) -> Recording:
    """Subtract some sources from the good channels everywhere, also in BAD spans."""
    check_recording(inst)
    proj = settings.options.proj
    names = [inst.ch_names[pick] for pick in picks_of(unmixing.ch_names, inst.info)]
    good = [name for name in names if name not in inst.info["bads"]]
    # The channels are screened under the same reference as when they were separated.
    options = MeasureOptions(
        picks=good,
        exclude=[name for name in inst.ch_names if name not in good],
        proj=proj,
        reject_by_annotation=False,
        artifacts="correct",
        reference="average" if unmixing.is_reference_free else None,
    )
    recording = screened(inst, options)
    recording = recording.without(dict.fromkeys(often_faulty(recording.faults), ""))
    (recovered_before,) = find_names([settings.recovered_reference or ""], good)
    if recovered_before != recording.recovered_name:
        # The all-zero channel had a signal when the sources were learned, so it is bad.
        dead = np.flatnonzero(recording.is_online_reference).tolist()
        recording = recording.without(dict.fromkeys(dead, ""))
    reference, broken = unmixing.reference, set(good) - set(recording.ch_names)
    if reference is not None and not reference.holds_in(recording.source, broken):
        raise ValueError(OTHER_REFERENCE)
    is_used = [bool(name) for name in find_names(unmixing.ch_names, recording.ch_names)]
    source = subtracted(recording, unmixing.limited_to(np.flatnonzero(is_used)), rows)
    if recording.recovered_name is not None:  # which must stay zero
        matrix = np.eye(len(recording.picks)) - recording.is_online_reference
        source = source.referenced(recording.picks, matrix)
    copy = _copy_of(source, recording.picks, proj)
    n_channels = len(recording.picks)
    logger.info(f"Subtracted {counted(len(rows), 'source')} from {n_channels} channels")
    if others := np.delete(inst.ch_names, recording.picks).tolist():
        logger.info(f"    Not corrected: {list_names(others, 20)}")
    if rows:
        _warn_of_channels([name for name in good if name in broken])
        _mark_uncorrected(copy, recording.source, recording.runs(False))
    return copy


def _copy_of(source: Source, picks: np.ndarray, proj: bool) -> Recording:
    """Copy a recording, and write the source's samples into it piece by piece."""
    with quietly():
        copy = source.inst.copy().load_data()
        if proj:
            copy.apply_proj()
    if source.is_epochs:
        data = copy.get_data(copy=False)
        assert source.indices is not None
        for index, span in zip(source.indices, source.spans):
            data[index, picks] = source.read(picks, *span)
        return copy
    size = max(READ_VALUES // len(picks), 1)
    for first, last in source.spans:
        for start in range(first, last, size):
            stop = min(start + size, last)
            copy[picks, start:stop] = source.read(picks, start, stop)
    return copy


def _warn_of_channels(names: list[str]) -> None:
    if names:
        warn(
            f"The channels {list_names(names)} look bad in these data, and were not "
            "corrected. Add them to info['bads']. To treat all conditions alike, apply "
            "the sources before you split the data."
        )


def _mark_uncorrected(copy: Recording, source: Source, runs: np.ndarray) -> None:
    """Annotate the samples of a Raw that keep their artifacts, or name such epochs."""
    if not len(runs):
        return
    if source.is_epochs:
        indices = np.unique(source.epoch_index_at(runs[:, 0]))
        warn(
            f"The epochs at the positions {list_names([*map(str, indices)], 20)} have "
            "movements or gross faults, during which no channel is corrected. Remove "
            "them with drop."
        )
        return
    onsets = source.seconds_at(runs[:, 0]) + copy.first_time
    durations = np.diff(runs)[:, 0] / source.sfreq
    copy.annotations.append(onsets, durations, [UNCORRECTED] * len(runs))
    logger.info(
        f"    Annotated as {UNCORRECTED}: {durations.sum():.3g} s with movements or "
        "gross faults"
    )
