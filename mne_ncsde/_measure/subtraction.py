"""A copy of a recording from which sources have been subtracted."""

import mne
import numpy as np

from .._cleaning.bad_chunks import CLEAN, find_faults
from .._cleaning.correction import corrected
from .._cleaning.traces import scan_traces
from .._cleaning.unmixing import Unmixing
from .._logging import logger, quietly
from .._recording.chunks import Chunks
from .._recording.source import Recording, check_recording, open_source
from .._threads import single_blas_thread
from .._wording import counted, list_names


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
