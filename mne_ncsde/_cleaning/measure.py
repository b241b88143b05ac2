"""The steps from a recording to the periodograms of its good channels, in order."""

from collections import Counter
from dataclasses import dataclass

import mne
import numpy as np

from .._logging import logger, warn
from .._sensors.picks import pick_channels
from .._spectral.blocks import Blocks
from .._spectral.fourier import FEWEST_SAMPLES
from .._spectral.ranges import Range, check_ranges, crop_band
from .._spectral.segments import Segmenter, SegmentOptions
from .._threads import single_blas_thread
from .._validation import check_number, is_auto
from . import account, bad_channels
from .averager import Averager, Averages
from .bad_chunks import CLEAN, Faults, check_thresholds, find_faults
from .mains import CONTEXT, find_lines_and_notches
from .options import MeasureOptions
from .passband import resolve_band, warn_beyond_filter
from .source import Recording, Source, check_recording, open_source


@dataclass(frozen=True)
class Measurement:
    """Periodograms in the band, and an account of what was left out."""

    picked_info: mne.Info  # of the dropped channels too
    ch_names: list[str]
    dropped: dict[str, str]
    blocks: Blocks
    n_segments: np.ndarray  # (n_blocks, n_channels)
    seconds_used: np.ndarray  # (n_blocks, n_channels)
    seconds_dropped: dict[str, np.ndarray]
    excluded_freqs: list[Range]


class _Channels:
    """The channels still in use, and why the others are not."""

    def __init__(self, info: mne.Info, options: MeasureOptions) -> None:
        self.names = info.ch_names
        self.picked, self.dropped = pick_channels(info, options.picks, options.exclude)
        good = [i for i in self.picked if self.names[i] not in self.dropped]
        self.indices = np.array(good, int)
        self.drop({})

    def drop(self, reasons: dict[int, str]) -> np.ndarray:
        """Leave out some rows for their reasons, and return the other rows."""
        for row, why in reasons.items():
            self.dropped[self.names[self.indices[row]]] = why
        rows = np.delete(np.arange(len(self.indices)), list(reasons))
        self.indices = self.indices[rows]
        if not len(rows):
            counts = Counter(self.dropped.values())
            listed = ", ".join(f"{n} {why}" for why, n in counts.items())
            raise ValueError(
                f"No usable channel is left ({listed}). Check the data, info['bads'] "
                "and the annotations, or loosen exclude, reject and flat."
            )
        return rows


def open_recording(inst: Recording, options: MeasureOptions) -> Source:
    """Lay out the samples that the options ask for."""
    check_recording(inst)
    return open_source(
        inst, options.tmin, options.tmax, options.proj, options.reject_by_annotation
    )


@single_blas_thread()
def measure(
    source: Source, options: MeasureOptions, by_span: bool = False
) -> Measurement:
    """Leave out what is unfit, and transform the rest in blocks or span by span."""
    info = source.inst.info
    _check_options(options, info)
    _check_length(source)
    channels = _Channels(info, options)
    band = resolve_band(info, options.fmin, options.fmax)
    warn_beyond_filter(info, *band)
    # Channels are judged on the default band, whichever band was asked for.
    judged_band = resolve_band(info)
    segmenter = _segmenter(source, options, band, judged_band[1])

    averager = Averager(source, channels.indices, segmenter, by_span)
    faults = _find_faults(averager, options)
    rows = channels.drop(bad_channels.mostly_faulty(faults.samples()))
    averages = averager.finish(faults.codes == CLEAN, rows)
    faults = faults.of_channels(rows)
    rows = channels.drop(_unfit(averages, faults, judged_band, options))
    averages, faults = averages.of_channels(rows), faults.of_channels(rows)
    _check_unit(
        averages.blocks, judged_band, mne.channel_type(info, channels.picked[0])
    )

    ranges = _excluded_ranges(averages, info, options)
    band = _resolvable(band, len(averages.taper) / source.sfreq, options.fmin)
    return _measurement(source, channels, averages, faults, ranges, band)


def _check_options(options: MeasureOptions, info: mne.Info) -> None:
    types = info.get_channel_types()
    check_thresholds("reject", options.reject, types)
    check_thresholds("flat", options.flat, types)
    check_ranges(options.exclude_freqs)
    if options.line_freq is not None and not is_auto(options.line_freq):
        check_number("line_freq", options.line_freq, 5, note=" Hz, 'auto' or None")


def _check_length(source: Source) -> None:
    if (longest := int(np.diff(source.spans).max())) < FEWEST_SAMPLES:
        broken = len(source.spans) > 1 and not source.is_epochs
        remedy = "Remove some annotations" if broken else "Pass longer data"
        raise ValueError(
            f"The data are too short: the longest unbroken run has {longest} samples, "
            f"and {FEWEST_SAMPLES} are needed. {remedy}, or widen tmin and tmax."
        )


def _segmenter(
    source: Source, options: MeasureOptions, band: tuple[float, float], judged: float
) -> Segmenter:
    cutting = SegmentOptions(
        options.segment_duration, options.overlap, options.taper, options.detrend
    )
    highest = max(band[1] + CONTEXT, judged)
    return Segmenter(cutting, source.spans, source.sfreq, band, highest)


def _find_faults(averager: Averager, options: MeasureOptions) -> Faults:
    source, picks, chunks = averager.source, averager.picks, averager.chunks
    extremes = averager.scan()
    return find_faults(source, picks, chunks, extremes, options.reject, options.flat)


def _power_within(blocks: Blocks, band: tuple[float, float]) -> tuple[np.ndarray, ...]:
    inside = (blocks.freqs >= band[0]) & (blocks.freqs <= band[1])
    return blocks.pooled()[:, inside], blocks.freqs[inside]


def _unfit(
    averages: Averages,
    faults: Faults,
    band: tuple[float, float],
    options: MeasureOptions,
) -> dict[int, str]:
    """Return the rows that are too fragmented, too loud or too quiet."""
    reasons = bad_channels.too_fragmented(averages.samples_used.sum(0))
    power, freqs = _power_within(averages.blocks, band)
    if len(freqs) <= 2:
        power = averages.blocks.pooled()
    rest = np.delete(np.arange(len(power)), list(reasons))
    outliers = bad_channels.amplitude_outliers(
        power[rest],
        faults.amplitudes[rest],
        noisy=is_auto(options.reject),
        flat=is_auto(options.flat),
    )
    return reasons | {int(rest[row]): why for row, why in outliers.items()}


def _check_unit(blocks: Blocks, band: tuple[float, float], ch_type: str) -> None:
    power, freqs = _power_within(blocks, band)
    if len(freqs) > 2:
        bad_channels.check_amplitude(power, freqs, ch_type)


def _excluded_ranges(
    averages: Averages, info: mne.Info, options: MeasureOptions
) -> list[Range]:
    """Return the mains lines, the notches and the user's own ranges."""
    searching = is_auto(options.line_freq)
    everywhere = np.ones(len(averages.blocks.freqs), bool)
    found = find_lines_and_notches(
        averages.blocks.ordinates(everywhere),
        averages.taper,
        info["sfreq"],
        info["line_freq"] if searching else options.line_freq,
        searching,
        options.detect_notches,
    )
    return sorted(found + check_ranges(options.exclude_freqs))


def _resolvable(
    band: tuple[float, float], seconds: float, asked: float | None
) -> tuple[float, float]:
    """Start the band where segments of this length hold a cycle."""
    lowest = 0.95 / seconds  # give or take a sample
    if asked and asked < lowest / 1.25:
        warn(
            f"Segments of about {seconds:.3g} s are too short to resolve "
            f"fmin={asked:g} Hz, so the band starts at about {1 / seconds:.3g} Hz."
        )
    return max(band[0], lowest), band[1]


def _measurement(
    source: Source,
    channels: _Channels,
    averages: Averages,
    faults: Faults,
    ranges: list[Range],
    band: tuple[float, float],
) -> Measurement:
    """Cut to the band, and draw up and log the account."""
    info, picked = source.inst.info, channels.picked
    bins, ranges = crop_band(averages.blocks.freqs, ranges, *band)
    names = [info.ch_names[i] for i in picked]
    dropped = {n: channels.dropped[n] for n in names if n in channels.dropped}
    used = averages.samples_used
    seconds = account.seconds_dropped(source, faults.samples(), used.sum(0))
    account.log_losses(len(names), dropped, seconds, source.n_samples / source.sfreq)
    for low, high, why in ranges:
        logger.info(f"    Left out ({why}): {low:.4g}-{high:.4g} Hz")
    everything = len(picked) == info["nchan"]  # then a copy is four times as fast
    return Measurement(
        picked_info=info.copy() if everything else mne.pick_info(info, picked),
        ch_names=[name for name in names if name not in dropped],
        dropped=dropped,
        blocks=averages.blocks.of_bins(bins),
        n_segments=averages.n_segments,
        seconds_used=used / source.sfreq,
        seconds_dropped=seconds,
        excluded_freqs=ranges,
    )
