"""An order of epochs that depends on their samples alone.

Several rules learn from a subsample of the recording, which must not change when the
epochs are sorted or shuffled. Their events cannot give such an order, because
``concatenate_epochs`` and ``EpochsArray`` make up new ones.
"""

import mne
import numpy as np

from ..._utils.logging import quietly

_N_SAMPLES = 32  # of each epoch; any number that tells epochs apart would do


def rank_epochs(epochs: mne.BaseEpochs, start: int, stop: int) -> np.ndarray:
    """Rank the epochs by their samples from start to stop: (n_epochs,)."""
    by_type = mne.channel_indices_by_type(epochs.info, "all")
    signals = by_type["eeg"] or range(epochs.info["nchan"])
    picks = [
        pick for pick in signals if epochs.ch_names[pick] not in epochs.info["bads"]
    ]
    times = slice(start, stop, max((stop - start) // _N_SAMPLES, 1))
    with quietly():
        each = epochs.get_data(copy=False) if epochs.preload else epochs
        keys = [_sort_key(samples[picks, times]) for samples in each]
    return np.argsort(np.argsort(keys, kind="stable"))


def _sort_key(samples: np.ndarray) -> float:
    """Return the centre in time of each channel's variation, summed over channels.

    It does not depend on the gain or the order of the channels. Nor does it follow the
    amplitude, so the first epochs are a fair sample of all.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        steps = abs(np.diff(samples))
        centres = steps @ np.arange(steps.shape[1]) / steps.sum(1)
    return float(centres[np.isfinite(centres)].sum())
