"""A map's clusters as regions of interest in other spectra."""

from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np

from .._preprocessing.cleaning.faults import Marks
from .._sensors.names import channel_keys
from .._sensors.reference_state import with_reference_of
from .._utils.logging import logger
from .._utils.missing import known_mean
from .._utils.wording import list_names
from .collective_spectrum import CollectiveSpectrum
from .epochs_spectrum import CollectiveEpochsSpectrum
from .periodogram import Periodogram


class Regions(NamedTuple):
    """The clusters' names, and the cluster of each of a map's channels."""

    names: list[str]
    ch_names: list[str]
    labels: np.ndarray


def region_members(regions: Regions, target: Any) -> np.ndarray:
    """Mark each region's channels among the target's: (n_clusters, n_channels)."""
    label_of = dict(zip(channel_keys(regions.ch_names), regions.labels))
    labels = np.array([label_of.get(key, -1) for key in channel_keys(target.ch_names)])
    if (labels < 0).all():
        raise ValueError(
            "The map and the spectra share no channel: one has "
            f"{list_names(regions.ch_names, 3)}, the other "
            f"{list_names(target.ch_names, 3)}. Give the recordings the same names "
            "with rename_channels."
        )
    if outside := [name for name, k in zip(target.ch_names, labels) if k < 0]:
        logger.info(f"Not on the map, and so in no region: {list_names(outside)}")
    return labels == np.arange(len(regions.names))[:, None]


def empty_regions(regions: Regions, members: np.ndarray) -> list[str]:
    """Return the regions of which the target has no channel."""
    return [
        name for name, is_member in zip(regions.names, members) if not is_member.any()
    ]


def _means(values: np.ndarray, members: np.ndarray, axis: int) -> np.ndarray:
    """Average each region's channels along an axis, over those that are not NaN."""
    values = np.moveaxis(values, axis, -1)
    known = np.isfinite(values)
    counts = known @ members.T.astype(float)
    sums = np.where(known, values, 0) @ members.T
    return np.moveaxis(sums / np.where(counts > 0, counts, np.nan), -1, axis)


def region_spectrum(
    regions: Regions, spectrum: CollectiveSpectrum
) -> CollectiveSpectrum:
    """Return spectra with a channel for each region."""
    members = region_members(regions, spectrum)
    periodogram = _region_periodogram(regions, spectrum.periodogram, members)
    members = members[members.any(1)]
    return replace(
        spectrum,
        _baseline=spectrum._baseline and region_spectrum(regions, spectrum._baseline),
        periodogram=periodogram,
        scores=_means(spectrum.scores, members, 0),
        goodness_of_fit=_means(spectrum.goodness_of_fit, members, 0),
        log_psd=_means(spectrum.log_psd, members, 0),
        log_std=_means(spectrum.log_std, members, 0),
    )


def region_epochs(
    regions: Regions, epochs: CollectiveEpochsSpectrum
) -> CollectiveEpochsSpectrum:
    """Return the spectra of single epochs with a channel for each region."""
    members = region_members(regions, epochs)
    # A region's channels differ in level, so a missing one must not shift its mean.
    usual = known_mean(epochs.log_psd)
    periodogram = _region_periodogram(regions, epochs.periodogram, members, usual)
    members = members[members.any(1)]
    departures = _means(epochs.log_psd - usual, members, 1)
    return replace(
        epochs,
        periodogram=periodogram,
        log_psd=_means(usual, members, 0) + departures,
        log_std=_means(epochs.log_std, members, 0),
    )


def _region_periodogram(
    regions: Regions,
    periodogram: Periodogram,
    members: np.ndarray,
    usual: np.ndarray | None = None,
) -> Periodogram:
    """Pool each region's periodograms, once they are brought to its mean level.

    Their noise is assumed to be fully correlated, so a region has the weight of one
    channel.
    """
    lost = empty_regions(regions, members)
    members = members[members.any(1)]
    blocks = periodogram._blocks
    if usual is None:
        usual = np.log(blocks.pooled()).mean(1, keepdims=True)
    weights = blocks.weights[..., None]
    relative = _means(weights * blocks.power / np.exp(usual), members, 1)
    mean_weights = _means(weights, members, 1)
    level = np.exp(_means(usual, members, 0))
    power = relative / np.maximum(mean_weights, 1e-300) * level

    blocks = replace(blocks, power=power, weights=mean_weights[..., 0])
    if blocks.seconds is not None and blocks.n_segments is not None:
        n_segments = np.ceil(_means(blocks.n_segments, members, 1)).astype(int)
        seconds = _means(blocks.seconds, members, 1)
        blocks = replace(blocks, n_segments=n_segments, seconds=seconds)

    old = periodogram.info
    info = mne.create_info(regions.names, old["sfreq"])
    for channel in info["chs"]:
        channel.update(
            {key: old["chs"][0][key] for key in ("kind", "coil_type", "unit")}
        )
    lost_time = periodogram.seconds_dropped.items()
    return replace(
        periodogram,
        ch_names=[name for name in regions.names if name not in lost],
        n_averaged=_means(periodogram.n_averaged, members, 0).round().astype(int),
        dropped=dict.fromkeys(lost, "has none of its channels"),
        seconds_used=_means(periodogram.seconds_used, members, 0),
        seconds_dropped={why: _means(time, members, 0) for why, time in lost_time},
        picked_info=with_reference_of(info, old),
        not_picked={},
        power_removed={
            band: _means(dB, members, 0)
            for band, dB in periodogram.power_removed.items()
        },
        _separation=None,
        _blink_share=_means(periodogram._blink_share, members, 0),
        _blocks=blocks,
        _marks=Marks.none(len(members)),
    )
