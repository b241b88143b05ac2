"""The online reference, which some files hold as a channel of zeros.

Under a new reference it is a channel like any other, as in MNE.
"""

from dataclasses import replace

import numpy as np

from ..recording.source import Source
from .faults import ANNOTATED, CLEAN, Faults
from .reference import N_PROBES, ZERO

# If the other channels were averaged before one was set to zero, their mean has about
# 1 / n of their amplitude. Independent channels leave 1 / sqrt(n), and EEG far more.
_LEFT_OF_ONE_CHANNEL, _MAX_AVERAGED = 2.0, 0.15


def find_online_reference(source: Source, cap: list[int]) -> int | None:
    """Return the only channel that is zero in windows from all over the recording."""
    info = source.inst.info
    picks = np.array([p for p in cap if info.ch_names[p] not in info["bads"]], int)
    if len(picks) < 2:
        return None
    first = source.sample_windows(picks, source.sfreq, 1)[0]
    # Most recordings have no constant channel, and are spared the other windows.
    if not (first == first[:, :1]).all(1).any():
        return None
    windows = source.sample_windows(picks, source.sfreq, N_PROBES)
    is_constant = (windows == windows[:1, :, :1]).all((0, 2))
    values = abs(windows[0, :, 0])
    live = np.nan_to_num(windows[:, ~is_constant], posinf=0, neginf=0)
    if not live.size:
        return None
    usual = np.median(np.ptp(live, axis=2))
    zeros = picks[is_constant & (values <= ZERO * usual)]
    if len(zeros) != 1:
        return None
    averaged = min(_LEFT_OF_ONE_CHANNEL / live.shape[1], _MAX_AVERAGED)
    is_averaged = np.median(np.ptp(live.mean(1), axis=1)) < averaged * usual
    return None if is_averaged else int(zeros[0])


def as_reference(faults: Faults, row: int) -> Faults:
    """Give a row only its annotations, and the faults that all other rows share."""
    others = np.delete(faults.codes, row, 0)
    shared = np.where((others != CLEAN).all(0), others.max(0, initial=CLEAN), CLEAN)
    codes = faults.codes.copy()
    codes[row] = np.where(codes[row] == ANNOTATED, ANNOTATED, shared)
    return replace(faults, codes=codes)
