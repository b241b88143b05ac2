"""Marking the time that eyes and muscle spoil."""

import mne
import numpy as np
from scipy import ndimage

from ..._sensors.picks import eog_channels
from ..._sensors.positions import head_directions
from ..._utils.logging import logger, warn
from ..recording.chunks import Chunks, row_quantile
from ..recording.source import Source
from .eyes import blinks_remain, envelope, find_eye_artifacts, without_baseline
from .faults import CLEAN, EYES, MUSCLE, Faults
from .traces import SLOW_PARTS, Traces, scan_traces

_SCALP_TYPES = ("eeg", "csd", "mag", "grad")
# Less than this, and than this share of what there was, is not worth a spectrum.
_MIN_SECONDS, _MIN_SHARE = 10.0, 0.25

# Over the channel's median power. Gaussian noise reaches a burst in under one chunk of
# a thousand. Where a filter leaves few frequencies, the bar follows the wider scatter.
_BURST, _BURST_SCATTERS = 3.5, 3.5
# During a burst elsewhere, this much is its fringe. Less adds under a tenth to the
# spectrum, if bursts fill a sixth of the time.
_FRINGE = 1.6
# After a correction, a burst is cut if it has this many times the median power, so that
# it would double that of an epoch of 5 s.
_UNCORRECTED = 20.0
# Ten seconds, the least length of an electrographic seizure; and the share of them and
# of the channels that must be cut.
_LONG_CHUNKS, _MOSTLY, _WIDESPREAD = 40, 0.6, 0.25

# The remedies for what cutting cannot do, before and after a correction was tried.
TRY_CORRECTING = "Use artifacts='correct', which subtracts only eyes and muscle."
CLEAN_BY_HAND = "Mark bad spans with annotations, and use artifacts='keep'."


def check_artifacts(artifacts: str, ch_type: str) -> None:
    """Refuse to look for eyes and muscle where they cannot be told from signal."""
    if artifacts != "keep" and ch_type not in _SCALP_TYPES:
        raise ValueError(
            f"artifacts={artifacts!r} is for scalp EEG and MEG; in {ch_type} channels "
            "it would remove real signal. Mark bad spans with annotations instead."
        )


def mark_artifacts(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    traces: Traces,
    faults: Faults,
    remedy: str,
) -> None:
    """Add blinks, eye movements and muscle bursts to the faults."""
    clean = faults.codes == CLEAN
    directions = eye_directions(source.inst.info, picks)
    eog = _eog_traces(source, picks, chunks)
    faults.mark(EYES, find_eye_artifacts(traces.slow, clean, directions, eog, chunks))
    if traces.fast_power is None:
        logger.info("The sampling rate is too low to look for muscle.")
    else:
        faults.mark(MUSCLE, find_muscle_bursts(traces.fast_power, clean))
    _check_enough(clean, faults, source.sfreq, remedy)
    if blinks_remain(traces.slow, faults.codes == CLEAN, directions, chunks):
        warn(
            "Blinks are too frequent to be cut out, and still raise frontal delta. "
            f"{remedy}"
        )
    _warn_of_long_bursts(faults, remedy)


def mark_uncorrected(
    source: Source, picks: np.ndarray, chunks: Chunks, faults: Faults
) -> None:
    """Add the bursts of muscle that are left in corrected data to the faults."""
    traces, clean = scan_traces(source, picks, chunks)[0], faults.codes == CLEAN
    if traces.fast_power is None:
        return
    fast = _over_median(traces.fast_power, clean)
    slow = _over_median(envelope(without_baseline(traces.slow, clean, chunks)), clean)
    # A seizure raises the slow activity as much as the fast.
    faults.mark(MUSCLE, fast > _UNCORRECTED * np.maximum(slow**2, 1))


def _over_median(values: np.ndarray, clean: np.ndarray) -> np.ndarray:
    known = np.where(clean, values, np.nan)
    return np.nan_to_num(known / np.fmax(row_quantile(known, 0.5), 1e-300))


def eye_directions(info: mne.Info, picks: np.ndarray) -> np.ndarray:
    """Return the sensors' directions, or NaN if the data must show the eyes."""
    # MEG sees the two eyes with opposite signs.
    if info.get_channel_types(picks[:1])[0] in ("eeg", "csd"):
        return head_directions(info)[picks]
    return np.full((len(picks), 3), np.nan)


def _eog_traces(source: Source, picks: np.ndarray, chunks: Chunks) -> np.ndarray:
    eog = np.setdiff1d(eog_channels(source.inst.info), picks).astype(int)
    if not len(eog):
        return np.empty((0, len(chunks.starts), SLOW_PARTS))
    return scan_traces(source, eog, chunks)[0].slow


def _check_enough(
    was_clean: np.ndarray, faults: Faults, sfreq: float, remedy: str
) -> None:
    before = np.median(was_clean @ faults.lengths) / sfreq
    after = np.median((faults.codes == CLEAN) @ faults.lengths) / sfreq
    if after < min(_MIN_SECONDS, _MIN_SHARE * before):
        raise ValueError(
            f"Too little clean data: eyes and muscle leave {after:.1f} s of "
            f"{before:.1f} s. Use a longer recording. {remedy}"
        )


def _warn_of_long_bursts(faults: Faults, remedy: str) -> None:
    # A seizure's slow waves may have been taken for eyes already.
    cut = np.mean(faults.codes >= EYES, axis=0) >= _WIDESPREAD
    muscle = np.mean(faults.codes == MUSCLE, axis=0) >= _WIDESPREAD
    shares = ndimage.uniform_filter1d(1.0 * np.array([cut, muscle]), _LONG_CHUNKS)
    if np.any((shares[0] > _MOSTLY) & (shares[1] > _MOSTLY / 2)):
        warn(
            f"{muscle.mean():.0%} of the time was cut as muscle, some of it in long "
            "stretches. A seizure or other fast brain activity looks the same to this "
            f"rule. {remedy}"
        )


def find_muscle_bursts(fast_power: np.ndarray, clean: np.ndarray) -> np.ndarray:
    """Mark the chunks of each channel that a burst reaches: (n_rows, n_chunks)."""
    power = np.where(clean, fast_power, np.float32(np.nan))
    power /= np.fmax(row_quantile(power, 0.5), 1e-6)
    power[~clean] = 1
    smooth = ndimage.convolve1d(power, [0.25, 0.5, 0.25])
    lower, median = (row_quantile(smooth, q) for q in (0.16, 0.5))
    scatter = median / np.maximum(lower, 0.1 * median + 1e-6)
    bursting = smooth > median * np.maximum(_BURST, scatter**_BURST_SCATTERS)

    # One burst is cut from all of its channels alike, so that few pieces arise.
    marked = np.zeros(clean.shape, bool)
    bursts, _ = ndimage.label(bursting.any(0))
    for (during,) in ndimage.find_objects(bursts):
        raised = power[:, during].mean(1) > _FRINGE * median[:, 0]
        marked[raised | bursting[:, during].any(1), during] = True
    return marked
