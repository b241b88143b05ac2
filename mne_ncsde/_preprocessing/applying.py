"""Subtracting sources from a copy of a recording."""

import mne
import numpy as np

from .._sensors.names import find_names
from .._utils.logging import logger, quietly
from .._utils.threads import single_blas_thread
from .._utils.wording import counted, list_names
from .cleaning.reference import often_faulty
from .cleaning.unmixing import Unmixing, picks_of
from .options import MeasureOptions, Settings
from .pipeline import screened
from .recording.chunks import READ_VALUES
from .recording.source import Recording, Source, check_recording
from .removal import subtracted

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
    options = MeasureOptions(
        picks=good,
        exclude=[name for name in inst.ch_names if name not in good],
        proj=proj,
        reject_by_annotation=False,
        artifacts="correct",
        reference="average"
        if unmixing.is_reference_free
        else None,  # as it was screened
    )
    recording = screened(inst, options)
    recording = recording.without(dict.fromkeys(often_faulty(recording.faults), ""))
    if find_names([settings.recovered_reference or ""], good) != [
        recording.recovered_name
    ]:
        # An all-zero channel that the sources knew as a live one has broken since.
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
    spoiled = np.diff(recording.runs(False)).sum() / source.sfreq
    _log(copy.info, recording.picks, len(rows), spoiled)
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


def _log(info: mne.Info, picks: np.ndarray, n_sources: int, spoiled: float) -> None:
    logger.info(f"Subtracted {counted(n_sources, 'source')} from {len(picks)} channels")
    if others := np.delete(info.ch_names, picks).tolist():
        logger.info(f"    Not corrected: {list_names(others, 20)}")
    if spoiled:
        logger.info(
            f"    Not corrected: {spoiled:.3g} s that faults or movements spoil"
        )
