"""The steps from a recording to the periodograms of its good channels, in order."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._logging import logger, warn
from .._model.fourier import FEWEST_SAMPLES
from .._validation import is_auto, list_names, names_by_reason
from . import quality
from .averaging import Averager, Averages, pool_blocks
from .band import resolve_band
from .faults import ANNOTATED, CLEAN, REASONS, check_thresholds, find_faults
from .lines import CONTEXT
from .picks import pick_channels
from .segments import Segmenter, SegmentOptions
from .source import Source


@dataclass(frozen=True)
class Measurement:
    """Periodograms that reach past the band, and an account of what was left out."""

    picked_info: mne.Info  # of the dropped channels too
    ch_names: list[str]
    dropped: dict[str, str]
    averages: Averages
    seconds_dropped: dict[str, np.ndarray]


def measure(
    source: Source,
    band: tuple[float, float],
    picks: Any,
    exclude: Any,
    reject: Any,
    flat: Any,
    options: SegmentOptions,
) -> Measurement:
    """Scan for faults, transform what is clean, and drop the unfit channels."""
    info = source.inst.info
    types = info.get_channel_types()
    check_thresholds("reject", reject, types)
    check_thresholds("flat", flat, types)
    picked, dropped = pick_channels(info, picks, exclude)
    indices = np.array([i for i in picked if info.ch_names[i] not in dropped], int)

    def drop(reasons: dict[int, str]) -> np.ndarray:
        """Record the reasons of some rows, and return the other rows."""
        dropped.update(
            {info.ch_names[indices[row]]: why for row, why in reasons.items()}
        )
        if len(reasons) == len(indices):
            raise ValueError(_no_channels_message(dropped))
        return np.delete(np.arange(len(indices)), list(reasons))

    drop({})
    _check_length(source)
    # Channels are judged on the default band, whichever band was asked for.
    low, high = resolve_band(info)
    highest = max(band[1] + CONTEXT, high)
    segmenter = Segmenter(options, source.spans, source.sfreq, band, highest)
    averager = Averager(source, indices, segmenter)
    faults = find_faults(
        source, indices, averager.chunks, averager.scan(), reject, flat
    )
    samples = faults.samples()
    rows = drop(quality.mostly_faulty(samples))
    averages = averager.finish(faults, rows)
    indices, samples, amplitudes = indices[rows], samples[rows], faults.amplitudes[rows]

    reasons = quality.too_fragmented(averages.samples_used)
    judged = (averages.freqs >= low) & (averages.freqs <= high)
    power = pool_blocks(averages.power, averages.weights)
    power = power[:, judged] if judged.sum() > 2 else power
    rest = np.delete(np.arange(len(indices)), list(reasons))
    outliers = quality.amplitude_outliers(
        power[rest], amplitudes[rest], is_auto(reject), is_auto(flat)
    )
    reasons |= {int(rest[row]): why for row, why in outliers.items()}
    rows = drop(reasons)
    if judged.sum() > 2:
        quality.check_amplitude(power[rows], averages.freqs[judged], types[picked[0]])

    averages = averages.of_channels(rows)
    names = [info.ch_names[i] for i in picked]
    dropped = {name: dropped[name] for name in names if name in dropped}
    seconds = _seconds_dropped(source, samples[rows], averages.samples_used)
    _report(len(names), dropped, seconds, source.n_samples / source.sfreq)
    everything = len(picked) == len(types)  # then a copy is four times as fast
    picked_info = info.copy() if everything else mne.pick_info(info, picked)
    return Measurement(
        picked_info, [n for n in names if n not in dropped], dropped, averages, seconds
    )


def _check_length(source: Source) -> None:
    if (longest := int(np.diff(source.spans).max())) < FEWEST_SAMPLES:
        broken = len(source.spans) > 1 and not source.is_epochs
        remedy = "Remove some annotations" if broken else "Pass longer data"
        raise ValueError(
            f"The data are too short: the longest unbroken run has {longest} samples, "
            f"and {FEWEST_SAMPLES} are needed. {remedy}, or widen tmin and tmax."
        )


def _no_channels_message(dropped: dict[str, str]) -> str:
    counts = ", ".join(f"{n} {why}" for why, n in Counter(dropped.values()).items())
    return (
        f"No usable channel is left ({counts}). Check the data, info['bads'] and the "
        "annotations, or loosen exclude, reject and flat."
    )


def _seconds_dropped(
    source: Source, samples: np.ndarray, used: np.ndarray
) -> dict[str, np.ndarray]:
    """Account for every sample of every kept channel that was not used."""
    samples[:, ANNOTATED] += source.n_samples - np.diff(source.spans).sum()
    lost = dict(zip(REASONS[1:], samples.T[1:])) | {
        "too short": samples[:, CLEAN] - used
    }
    return {why: counts / source.sfreq for why, counts in lost.items() if counts.any()}


def _report(
    n_picked: int, dropped: dict[str, str], seconds: dict[str, np.ndarray], total: float
) -> None:
    logger.info(f"Using {n_picked - len(dropped)} of {n_picked} channels")
    for why, names in names_by_reason(dropped).items():
        logger.info(f"    Left out ({why}): {list_names(names, 20)}")
    for why, lost in seconds.items():
        logger.info(
            f"    Left out ({why}): up to {lost.max():.3g} s of {total:.4g} s in "
            f"{np.count_nonzero(lost)} channels"
        )
    found = Counter(why for why in dropped.values() if why in (*REASONS, "noisy"))
    if found.total() > max(n_picked / 3, 2):
        warn(
            f"{found.total()} of {n_picked} channels were left out as "
            f"{' or '.join(found)}. Was the cap plugged in? See .dropped on the result."
        )
