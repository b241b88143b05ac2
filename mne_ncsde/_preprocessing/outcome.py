"""Checks of the cleaning's outcome: what it removed, and what it missed."""

from dataclasses import replace

import numpy as np

from .._spectral.ranges import CLASSIC_BANDS
from .._utils.channel_axis import take_channels
from .._utils.logging import warn
from .averager import Averager
from .measurement import Measurement
from .options import MeasureOptions
from .record import CleanedRecording
from .removal import remedy_for

# Real blinks have 0.003 to 0.006 of their frontal power at posterior channels.
_POSTERIOR_BLINK_POWER = 0.004
# In dB. Ordinary runs mostly lose under 1, and the bursts of a newborn 5 to 9.
MAX_UNEXPLAINED_LOSS = 2.0
# The fraction of a channel's slow power, which is then 1.5 dB too high. With half of
# this value, four in five warnings on real recordings were about negligible blinks.
_MAX_BLINK_SHARE = 0.3


def check_outcome(
    measurement: Measurement,
    recording: CleanedRecording,
    averager: Averager,
    options: MeasureOptions,
) -> Measurement:
    """Record how much the cleaning changed, and warn if it removed or left too much."""
    if options.artifacts == "keep":
        return measurement
    loss = unexplained_loss(recording)
    if loss > MAX_UNEXPLAINED_LOSS:
        warn(
            f"Cleaning took {loss:.0f} dB of delta and theta that ocular and muscle "
            "artifacts cannot explain. The cause may be movement, or the brain's own "
            "bursts, discharges or seizures. Inspect the data and the result's "
            "power_removed. To keep such activity, use artifacts='keep'."
        )
    if measurement._blink_share.max() > _MAX_BLINK_SHARE:
        warn(
            "Some blinks could not be removed, and still raise frontal delta. "
            f"{remedy_for(options)}"
        )
    measurement = replace(measurement, _unexplained_loss=loss)
    return _with_power_removed(measurement, recording, averager)


def unexplained_loss(recording: CleanedRecording) -> float:
    """Return the loss of slow power in dB, in differences between posterior channels.

    Ocular artifacts hardly reach those differences, and muscle artifacts have little
    slow power.
    """
    channels = recording.eye_channels()
    back = channels.back_or_all
    before = recording.recorded_slow_power
    if before is None or len(back) < 3:
        return 0.0
    after = recording.slow_traces().power_against(back)
    front = channels.forehead if channels.is_placed else back
    frontal_loss = (before - after)[front].max(initial=0)
    explained = after[back] + _POSTERIOR_BLINK_POWER * frontal_loss
    return float(np.median(_decibels(before[back], explained)))


def _decibels(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return 10 * np.log10((before + 1e-300) / (after + 1e-300))


def _with_power_removed(
    measurement: Measurement, recording: CleanedRecording, averager: Averager
) -> Measurement:
    """Average the uncorrected samples too, under the result's reference."""
    rows = recording.rows_of(measurement.ch_names)
    recording = take_channels(recording, np.array(rows))
    picks, clean = recording.picks, recording.faults.clean
    blocks = measurement._blocks
    uncorrected = averager.of(replace(recording.source, eyes=None, muscle=None), picks)
    if recording.unmixing is not None:
        recorded = uncorrected.average(picks, clean).blocks.band_means()
        stages = [recorded, recorded, blocks.band_means()]
        if recording.source.muscle is None:
            stages[1] = stages[2]
        elif recording.source.eyes is not None:
            without_eyes = replace(recording.source, muscle=None)
            averages = replace(recording, source=without_eyes).averages(averager)
            stages[1] = averages.blocks.band_means()
        blocks = replace(blocks, stages=np.stack(stages, 1))

    before = uncorrected.average(picks, recording.gross_faults.clean).blocks.pooled()
    after = blocks.pooled()
    power_removed = {}
    for band, (low, high) in CLASSIC_BANDS.items():
        inside = (blocks.freqs >= low) & (blocks.freqs < high)
        power_removed[band] = _decibels(before @ inside, after @ inside)
    return replace(measurement, power_removed=power_removed, _blocks=blocks)
