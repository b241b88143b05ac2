"""The account of what was measured and left out, and what the log says of it."""

from collections import Counter
from dataclasses import dataclass

import mne
import numpy as np

from .._sensors.picks import types_by_name
from .._spectral.blocks import Blocks
from .._spectral.ranges import Range
from .._utils.logging import logger, warn
from .._utils.wording import list_names, names_by_reason
from .averager import Averages
from .cleaning.faults import ANNOTATED, CLEAN, REASONS, Faults, Marks
from .cleaning.reference import retype_as_csd
from .cleaning.unmixing import sources_text
from .options import Settings
from .recording.chunks import Chunks
from .recording.source import Source
from .screening import Channels
from .separation import Separation


@dataclass(frozen=True)
class Measurement:
    """Periodograms in the band, and an account of what was left out."""

    picked_info: mne.Info  # of the dropped channels too
    ch_names: list[str]
    dropped: dict[str, str]
    not_picked: dict[str, str]
    blocks: Blocks
    n_segments: np.ndarray  # (n_blocks, n_channels)
    seconds_used: np.ndarray  # (n_blocks, n_channels)
    seconds_dropped: dict[str, np.ndarray]
    marks: Marks
    excluded_freqs: list[Range]
    settings: Settings
    separation: Separation | None  # if eyes and muscle were subtracted
    blink_share: np.ndarray  # (n_channels,), of the slow power that was measured
    hum: float  # dB of the mains line over its flanks


def build_measurement(
    source: Source,
    channels: Channels,
    averages: Averages,
    faults: Faults,
    ranges: list[Range],
    settings: Settings,
    separation: Separation | None,
    blink_share: np.ndarray,
    hum: float,
) -> Measurement:
    """Put the periodograms and the account together, and log the account."""
    info, used = source.inst.info, averages.samples_used
    names = [info.ch_names[i] for i in channels.picked]
    dropped = {n: channels.dropped[n] for n in names if n in channels.dropped}
    types = types_by_name(info)
    found = Measurement(
        picked_info=_picked_info(info, channels),
        ch_names=[name for name in names if name not in dropped],
        dropped=dropped,
        not_picked={name: types[name] for name in _without(types, names)},
        blocks=averages.blocks,
        n_segments=averages.n_segments,
        seconds_used=used / source.sfreq,
        seconds_dropped=_seconds_dropped(source, faults.samples(), used.sum(0)),
        marks=Marks.of(faults, Chunks.tile(source), source),
        excluded_freqs=ranges,
        separation=separation,
        blink_share=blink_share,
        hum=hum,
        settings=settings,
    )
    _log(found, source.n_samples / source.sfreq)
    for name in _without(channels.dropped, names):
        logger.info(f"    Not drawn on ({channels.dropped[name]}): {name}")
    return found


def _without(names: dict[str, str], others: list[str]) -> list[str]:
    unwanted = set(others)
    return [name for name in names if name not in unwanted]


def _picked_info(info: mne.Info, channels: Channels) -> mne.Info:
    everything = len(channels.picked) == info["nchan"]  # then a copy is much faster
    picked = info.copy() if everything else mne.pick_info(info, channels.picked)
    types = types_by_name(picked)
    if auxiliary := [name for name, kind in types.items() if kind != channels.ch_type]:
        retyped = dict.fromkeys(auxiliary, channels.ch_type)
        picked.set_channel_types(retyped, on_unit_change="ignore")
    if channels.reference == "csd":
        retype_as_csd(picked)
    return picked


def _seconds_dropped(
    source: Source, samples: np.ndarray, used: np.ndarray
) -> dict[str, np.ndarray]:
    """Account for every sample of every kept channel that was not used."""
    outside = source.n_samples - np.diff(source.spans).sum()
    samples[:, ANNOTATED] += outside - source.n_unused
    lost = dict(zip(REASONS[1:], samples.T[1:]))
    lost["too short"] = samples[:, CLEAN] - used + source.n_unused
    return {why: counts / source.sfreq for why, counts in lost.items() if counts.any()}


def _log(found: Measurement, total: float) -> None:
    n_picked = found.picked_info["nchan"]
    logger.info(f"Using {len(found.ch_names)} of {n_picked} channels")
    for kind, names in names_by_reason(found.not_picked).items():
        logger.info(f"    Not picked ({kind}): {list_names(names, 20)}")
    for why, names in names_by_reason(found.dropped).items():
        logger.info(f"    Left out ({why}): {list_names(names, 20)}")
    for why, lost in found.seconds_dropped.items():
        logger.info(
            f"    Left out ({why}): up to {lost.max():.3g} s of {total:.4g} s in "
            f"{np.count_nonzero(lost)} channels"
        )
    if found.separation is not None:
        logger.info(f"    Subtracted: {sources_text(found.separation.unmixing.kinds)}")
    for low, high, why in found.excluded_freqs:
        logger.info(f"    Left out ({why}): {low:.4g}-{high:.4g} Hz")
    broken = Counter(
        why for why in found.dropped.values() if why in (*REASONS, "noisy")
    )
    if broken.total() > max(n_picked / 3, 2):
        warn(
            f"{broken.total()} of {n_picked} channels were left out as "
            f"{' or '.join(broken)}. Was the cap plugged in? See the result's dropped."
        )
