"""The periodograms of a cleaned recording, with a record of what was excluded."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import mne
import numpy as np

from .._model.whittle import Ordinates
from .._sensors.picks import types_by_name
from .._spectral.blocks import Blocks
from .._spectral.ranges import Range, crop_band, usable_bins
from .._utils.channel_axis import take_channels
from .._utils.logging import logger, warn
from .._utils.wording import duration_text, list_names, names_by_reason
from .._version import __version__
from .averager import Averager
from .cleaning.bad_channels import too_fragmented
from .cleaning.faults import ANNOTATED, CLEAN, REASONS, Marks
from .cleaning.mains import hum_of
from .cleaning.reference import retype_as_csd
from .cleaning.unmixing import sources_text
from .options import MeasureOptions, Settings
from .record import CleanedRecording
from .separation import Separation

_Self = TypeVar("_Self", bound="Measurement")
_BLINK_BAND = (1.0, 8.0)  # Hz


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """The fields of a ``Periodogram``, which describes the public ones."""

    ch_names: list[str]
    freqs: np.ndarray
    n_averaged: np.ndarray
    dropped: dict[str, str]
    seconds_used: np.ndarray
    seconds_dropped: dict[str, np.ndarray]
    excluded_freqs: list[Range]
    picked_info: mne.Info
    not_picked: dict[str, str]
    settings: Settings
    power_removed: dict[str, np.ndarray]
    _blocks: Blocks
    _marks: Marks
    _blink_share: np.ndarray  # of the slow power; NaN if unknown
    _hum: float  # dB of the line noise over its flanks; NaN if unknown
    _separation: Separation | None = None  # if artifacts were subtracted
    # The loss of slow power in dB that ocular and muscle artifacts cannot explain. It
    # is NaN if unknown.
    _unexplained_loss: float = np.nan

    _CHANNEL_AXES = {
        "ch_names": 0,
        "n_averaged": 0,
        "seconds_used": 0,
        "seconds_dropped": 0,
        "power_removed": 0,
        "_blocks": 0,
        "_marks": 0,
        "_blink_share": 0,
    }

    def _ordinates(self, sample_weight: np.ndarray | None = None) -> Ordinates:
        """Pool the blocks for a fit, each counted ``sample_weight`` times."""
        usable = usable_bins(self.freqs, self.excluded_freqs)
        return self._blocks.ordinates(usable, sample_weight)

    def _with_blocks(self: _Self, blocks: Blocks) -> _Self:
        """Return a copy that holds other blocks of the same channels."""
        totals: dict[str, Any] = {}
        if blocks.seconds is not None and blocks.n_segments is not None:
            totals["seconds_used"] = _total_seconds(blocks)
            totals["n_averaged"] = blocks.n_segments.sum(0)
        return replace(self, freqs=blocks.freqs, _blocks=blocks, **totals)

    def _cropped(self: _Self, fmin: float, fmax: float) -> _Self:
        """Return the part that lies in a band."""
        bins, ranges = crop_band(self.freqs, self.excluded_freqs, fmin, fmax)
        narrow = self._with_blocks(self._blocks.of_bins(bins))
        return replace(narrow, excluded_freqs=ranges)

    def _of_channels(self: _Self, rows: np.ndarray) -> _Self:
        """Return a copy with some channels; the others count as not picked."""
        if not len(rows):
            raise ValueError("No channel is left. Pick at least one.")
        kept, types = take_channels(self, rows), types_by_name(self.picked_info)
        others = {n: types[n] for n in self.ch_names if n not in kept.ch_names}
        staying = [index for index, name in enumerate(types) if name not in others]
        return replace(
            kept,
            picked_info=mne.pick_info(self.picked_info, staying),
            not_picked=self.not_picked | others,
        )

    def _without(self: _Self, reasons: dict[int, str]) -> _Self:
        """Return a copy in which some rows count as left out, for their reasons."""
        dropped = {self.ch_names[row]: why for row, why in reasons.items()}
        rows = np.delete(np.arange(len(self.ch_names)), list(reasons))
        return replace(take_channels(self, rows), dropped=self.dropped | dropped)


def _total_seconds(blocks: Blocks) -> np.ndarray:
    """Sum each channel's time, rounded so that a whole minute is exactly 60 s."""
    assert blocks.seconds is not None
    return blocks.seconds.sum(0).round(9)


def average_segments(
    recording: CleanedRecording,
    averager: Averager,
    options: MeasureOptions,
    by_span: bool,
) -> Measurement:
    """Average the picked channels' clean segments, and account for the rest."""
    averages = recording.averages(averager)
    recording = recording.without(too_fragmented(_total_seconds(averages.blocks)))
    separation = Separation.of(recording)
    recovered = recording.recovered_name
    recording = take_channels(recording, recording.wanted_rows)
    averages = take_channels(averages, averages.picks.searchsorted(recording.picks))
    blocks = averages.blocks
    assert blocks.n_segments is not None
    seconds_used = _total_seconds(blocks)
    pooled, source = blocks.ordinates(), recording.source
    picked = [recording.info.ch_names[pick] for pick in recording.request.picked]
    types = types_by_name(recording.info)
    return Measurement(
        ch_names=recording.ch_names,
        freqs=blocks.freqs,
        n_averaged=blocks.n_segments.sum(0),
        dropped={n: recording.dropped[n] for n in picked if n in recording.dropped},
        seconds_used=seconds_used,
        seconds_dropped=_seconds_dropped(recording, seconds_used),
        excluded_freqs=[],
        picked_info=_picked_info(recording),
        not_picked={name: types[name] for name in _others(types, picked)},
        settings=_settings(
            recording, options, len(averages.taper) / source.sfreq, recovered
        ),
        _blocks=blocks if by_span else replace(blocks, n_segments=None, seconds=None),
        _marks=Marks.of(recording.faults, recording.chunks, source),
        power_removed={},
        _blink_share=_blink_share(recording.blinks, pooled),
        _hum=hum_of(pooled.freqs, pooled.power),
        _separation=separation,
    )


def _settings(
    recording: CleanedRecording,
    options: MeasureOptions,
    typical_segment: float,
    recovered: str | None,
) -> Settings:
    """Record the options as they were applied, which may differ from the request."""
    artifacts, request = options.artifacts, recording.request
    if artifacts == "correct" and recording.unmixing is None:
        artifacts = "reject"
    return Settings(
        replace(options, artifacts=artifacts, reference=recording.reference),
        passband=request.passband[:2] if request.is_narrowed else None,
        typical_segment=typical_segment,
        recovered_reference=recovered,
        version=__version__,
        mne_version=mne.__version__,
    )


def _blink_share(blinks: np.ndarray, pooled: Ordinates) -> np.ndarray:
    """Return the fraction of each channel's slow power due to blinks of this RMS."""
    inside = (pooled.freqs >= _BLINK_BAND[0]) & (pooled.freqs <= _BLINK_BAND[1])
    slow_power = pooled.power[:, inside].sum(1) * (pooled.freqs[1] - pooled.freqs[0])
    return np.minimum(blinks**2 / np.where(slow_power > 0, slow_power, np.inf), 1)


def _others(names: dict[str, str], picked: list[str]) -> list[str]:
    unwanted = set(picked)
    return [name for name in names if name not in unwanted]


def _picked_info(recording: CleanedRecording) -> mne.Info:
    info, request = recording.info, recording.request
    everything = len(request.picked) == info["nchan"]  # then a copy is much faster
    picked = info.copy() if everything else mne.pick_info(info, request.picked)
    types = types_by_name(picked)
    if auxiliary := [name for name, kind in types.items() if kind != request.ch_type]:
        retyped = dict.fromkeys(auxiliary, request.ch_type)
        picked.set_channel_types(retyped, on_unit_change="ignore")
    if recording.reference == "csd":
        retype_as_csd(picked)
    return picked


def _seconds_dropped(
    recording: CleanedRecording, seconds_used: np.ndarray
) -> dict[str, np.ndarray]:
    """Account for every sample of every kept channel that was not used."""
    source, samples = recording.source, recording.faults.samples()
    outside = source.n_samples - np.diff(source.spans).sum()
    samples[:, ANNOTATED] += outside - source.n_unused
    lost = dict(zip(REASONS[1:], samples.T[1:]))
    used = np.round(seconds_used * source.sfreq)
    lost["too short"] = samples[:, CLEAN] - used + source.n_unused
    return {why: counts / source.sfreq for why, counts in lost.items() if counts.any()}


def log_account(measurement: Measurement, recording: CleanedRecording) -> None:
    """Log what was excluded, and warn if that includes many channels."""
    n_picked = measurement.picked_info["nchan"]
    total = recording.source.n_samples / recording.source.sfreq
    logger.info(f"Using {len(measurement.ch_names)} of {n_picked} channels")
    if recording.recovered_name is not None:
        logger.info(
            f"    {recording.recovered_name} is zero throughout, so it was taken as "
            "the online reference and recovered. If it is a broken electrode, add it "
            "to info['bads']."
        )
    for kind, names in names_by_reason(measurement.not_picked).items():
        logger.info(f"    Not picked ({kind}): {list_names(names, 20)}")
    for why, names in names_by_reason(measurement.dropped).items():
        logger.info(f"    Left out ({why}): {list_names(names, 20)}")
    for name in _others(recording.dropped, measurement.picked_info.ch_names):
        logger.info(
            "    Not used for the reference or the correction "
            f"({recording.dropped[name]}): {name}"
        )
    for why, lost in measurement.seconds_dropped.items():
        logger.info(
            f"    Left out ({why}): up to {duration_text(round(lost.max(), 1))} "
            f"of {duration_text(total)} in {np.count_nonzero(lost)} channels"
        )
    if recording.unmixing is not None:
        logger.info(f"    Subtracted: {sources_text(recording.unmixing.kinds)}")
    for low, high, why in measurement.excluded_freqs:
        logger.info(f"    Left out ({why}): {low:.4g}-{high:.4g} Hz")
    reasons = measurement.dropped.values()
    broken = Counter(why for why in reasons if why in (*REASONS, "noisy"))
    if broken.total() > max(n_picked / 3, 2):
        warn(
            f"{broken.total()} of {n_picked} channels were left out as "
            f"{' or '.join(broken)}. Was the cap plugged in? See the result's dropped."
        )
