"""The steps from a recording to the periodograms of its good channels, in order."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from .._model.whittle import Ordinates
from .._sensors.eye_channels import EyeChannels
from .._spectral.blocks import Blocks
from .._spectral.fourier import MIN_SAMPLES
from .._spectral.ranges import Range, check_ranges, crop_band, usable_bins
from .._spectral.segments import Segmenter
from .._utils.logging import held_warnings, log_level, warn
from .._utils.threads import single_blas_thread
from .._utils.validation import is_auto
from .._version import __version__
from .averager import Averager, Averages
from .cleaning.artifacts import CLEAN_BY_HAND, SCALP_TYPES, TRY_CORRECTING
from .cleaning.bad_channels import (
    amplitude_outliers,
    check_amplitude,
    mostly_faulty,
    too_fragmented,
)
from .cleaning.eyes import blink_map, blink_seeds
from .cleaning.faults import CLEAN, Faults, find_faults
from .cleaning.mains import (
    CONTEXT,
    MAINS,
    find_lines_and_notches,
    hum_of,
    stated_line_freq,
)
from .cleaning.reference import reference_matrix, spread_faults, unfit_for_reference
from .cleaning.traces import SlowTraces
from .cleaning.unmixing import Unmixing, picks_of
from .measurement import Measurement, build_measurement
from .options import MeasureOptions, Settings
from .recording.passband import (
    Passband,
    measured_edges,
    narrow_to_edges,
    passband_of,
    report_band,
    resolve_band,
)
from .recording.source import Recording, Source, check_recording, open_source
from .removal import Cleaned, cut_artifacts, subtract_artifacts
from .screening import Channels, Screening, screen
from .separation import Separation, unmixing_or_warning

# Blinks are reported if they hold this share of a channel's power in this band, in Hz.
# That is 0.7 dB. Nine in ten real runs stay under 0.1 after a correction.
_MAX_BLINK_SHARE, _BLINK_BAND = 0.15, (1.0, 8.0)
_BROADBAND_TYPES = ("eeg", "csd", "seeg", "ecog", "dbs", "mag", "grad")


def open_recording(inst: Recording, options: MeasureOptions) -> Source:
    """Lay out the samples that the options ask for."""
    check_recording(inst)
    return open_source(
        inst, options.tmin, options.tmax, options.proj, options.reject_by_annotation
    )


@single_blas_thread()
def measure(
    source: Source,
    options: MeasureOptions,
    by_span: bool = False,
    unmixing: Unmixing | None = None,
) -> Measurement:
    """Leave out what is unfit, and transform the rest in blocks or span by span.

    ``unmixing`` is one that several recordings share, for ``artifacts="correct"``.
    """
    info = source.inst.info
    options.check_against(info)
    _check_length(source)
    channels = Channels(source, options)
    source = source.in_one_unit(channels.indices)
    passband = passband_of(source.inst, [info.ch_names[i] for i in channels.indices])
    band = resolve_band(passband, options.fmin, options.fmax)
    narrowed = report_band(passband, band, options.fmin, options.fmax)
    # Channels are judged on the default band, whichever band was asked for.
    judged_band = resolve_band(passband)
    segmenter = _segmenter(source, options, band, judged_band[1])

    if options.artifacts == "keep":
        averages, faults, blinks = _scan_and_average(
            source, channels, options, segmenter, by_span
        )
        uncorrected = None
    else:
        cleaned, unmixing = _without_artifacts(
            source, channels, options, band[1], unmixing
        )
        source, faults, blinks = (
            cleaned.stages[-1],
            cleaned.screening.faults,
            cleaned.blinks,
        )
        averages, uncorrected = _average_stages(cleaned, segmenter, by_span)
    if options.artifacts == "correct" and unmixing is None:
        options = replace(options, artifacts="reject")
    rows = channels.drop(_unfit(averages, faults, judged_band, options))
    averages, faults = averages.of_channels(rows), faults.of_channels(rows)
    _check_unit(averages.blocks, judged_band, channels.ch_type)
    if channels.reference is not None:
        stages = averages.blocks.stages
        del averages  # before as much is needed again
        source, faults = _rereference(source, channels, faults)
        averages = _average(source, channels, faults, segmenter, by_span)
        averages = replace(averages, blocks=replace(averages.blocks, stages=stages))
        blinks = source.reference @ blinks

    rows = channels.picked_rows
    averages, faults = averages.of_channels(rows), faults.of_channels(rows)
    pooled = averages.blocks.ordinates()
    blink_share = _blink_share(blinks[channels.indices[rows]], pooled, options)
    hum = hum_of(pooled.freqs, pooled.power)
    ranges = _excluded_ranges(pooled, averages.taper, info, options)
    band = _resolvable(band, len(averages.taper) / source.sfreq, options.fmin)
    if channels.ch_type in _BROADBAND_TYPES:
        # What a correction takes from the fast power could pass for a low-pass.
        band = _within_filters(uncorrected or pooled, ranges, passband, band, options)
    bins, ranges = crop_band(averages.blocks.freqs, ranges, *band)
    averages = replace(averages, blocks=averages.blocks.of_bins(bins))
    settings = Settings(
        replace(options, reference=channels.reference),
        passband=(passband.highpass, passband.lowpass) if narrowed else None,
        typical_segment=len(averages.taper) / source.sfreq,
        version=__version__,
        mne_version=mne.__version__,
    )
    separation = Separation.of(unmixing, source, channels) if unmixing else None
    return build_measurement(
        source,
        channels,
        averages,
        faults,
        ranges,
        settings,
        separation,
        blink_share,
        hum,
    )


def shared_correction(
    insts: Sequence[Recording], options: MeasureOptions
) -> tuple[MeasureOptions, Unmixing | None]:
    """Learn one correction for all conditions, without seeing which is which."""
    if options.artifacts != "correct":
        return options, None
    unmixing = unmixing_or_warning(screenings_of(insts, options))
    return options if unmixing else replace(options, artifacts="reject"), unmixing


@single_blas_thread()
def screenings_of(
    insts: Sequence[Recording], options: MeasureOptions
) -> list[Screening]:
    """Screen recordings from which a correction is learned before ``measure``."""
    screenings = []
    with held_warnings(), log_level("warning"):  # measure will say it all again
        for inst in insts:
            source = open_recording(inst, options)
            options.check_against(inst.info)
            _check_length(source)
            channels = Channels(source, options)
            source = source.in_one_unit(channels.indices)
            screenings.append(screen(source, channels, options))
    return screenings


def _check_length(source: Source) -> None:
    if (longest := int(np.diff(source.spans).max())) < MIN_SAMPLES:
        broken = len(source.spans) > 1 and not source.is_epochs
        remedy = "Remove some annotations" if broken else "Pass longer data"
        raise ValueError(
            f"The data are too short: the longest unbroken run has {longest} samples, "
            f"and {MIN_SAMPLES} are needed. {remedy}, or widen tmin and tmax."
        )


def _segmenter(
    source: Source, options: MeasureOptions, band: tuple[float, float], judged: float
) -> Segmenter:
    highest = max(band[1] + CONTEXT, judged, MAINS[1] + 1)
    return Segmenter(options.segments(), source.spans, source.sfreq, band, highest)


def _scan_and_average(
    source: Source,
    channels: Channels,
    options: MeasureOptions,
    segmenter: Segmenter,
    by_span: bool,
) -> tuple[Averages, Faults, np.ndarray]:
    """Find gross faults, and the map of any blinks, in the pass that transforms."""
    info, picks = source.inst.info, channels.indices
    averager = Averager(source, picks, segmenter, by_span)
    extremes, slow = averager.scan()
    chunks = averager.chunks
    faults = find_faults(source, picks, chunks, extremes, options.reject, options.flat)
    rows = channels.drop(mostly_faulty(faults.samples()))
    averages, faults = (
        averager.finish(faults.codes == CLEAN, rows),
        faults.of_channels(rows),
    )
    blinks = np.zeros(info["nchan"])
    if channels.ch_type in SCALP_TYPES:
        clean = faults.codes[:, : slow.shape[1]] == CLEAN
        traces = SlowTraces.of(slow[rows], clean, chunks.first(slow.shape[1]))
        seeds = blink_seeds(traces, EyeChannels.of(info, channels.indices), False)
        blinks[channels.indices] = blink_map(traces, seeds)
    return averages, faults, blinks


def _without_artifacts(
    source: Source,
    channels: Channels,
    options: MeasureOptions,
    highest: float,
    unmixing: Unmixing | None,
) -> tuple[Cleaned, Unmixing | None]:
    """Subtract eyes and muscle if that is asked for and possible, or else mark them."""
    trusted = () if unmixing is None else picks_of(unmixing.ch_names, source.inst.info)
    found = screen(source, channels, options, trusted)
    if options.artifacts == "correct":
        unmixing = unmixing or unmixing_or_warning([found], highest)
    if unmixing is not None:
        return subtract_artifacts(found, unmixing), unmixing
    remedy = TRY_CORRECTING if options.artifacts == "reject" else CLEAN_BY_HAND
    return cut_artifacts(found, remedy), None


def _average_stages(
    cleaned: Cleaned, segmenter: Segmenter, by_span: bool
) -> tuple[Averages, Ordinates]:
    """Return the corrected averages with what each step removed, and the first ones."""
    channels, faults = cleaned.screening.channels, cleaned.screening.faults
    powers, last = [], None
    for source in cleaned.stages:
        if source is not last:
            averages = _average(source, channels, faults, segmenter, by_span)
        if last is None:
            uncorrected = averages.blocks.ordinates()
        powers.append(averages.blocks.band_means())
        last = source
    stages = np.stack(powers, 1) if len(powers) > 1 else None
    blocks = replace(averages.blocks, stages=stages)
    return replace(averages, blocks=blocks), uncorrected


def _blink_share(
    blinks: np.ndarray, pooled: Ordinates, options: MeasureOptions
) -> np.ndarray:
    """Return the blinks' share of each channel's slow power; warn of missed ones."""
    power, _ = _power_within(pooled, _BLINK_BAND)
    slow_power = power.sum(1) * (pooled.freqs[1] - pooled.freqs[0])
    shares = np.minimum(blinks**2 / (slow_power + 1e-300), 1) * (slow_power > 0)
    if options.artifacts != "keep" and shares.max() > _MAX_BLINK_SHARE:
        remedy = TRY_CORRECTING
        if options.artifacts == "correct":
            remedy = "Distrust delta and theta there, and look at the result's sources."
        warn(
            f"Some blinks could not be removed, and still raise frontal delta. {remedy}"
        )
    return shares


def _average(
    source: Source,
    channels: Channels,
    faults: Faults,
    segmenter: Segmenter,
    by_span: bool,
) -> Averages:
    averager = Averager(source, channels.indices, segmenter, by_span)
    return averager.finish(faults.codes == CLEAN, np.arange(len(faults.codes)))


def _rereference(
    source: Source, channels: Channels, faults: Faults
) -> tuple[Source, Faults]:
    """Build the reference from the good channels, whose faults it passes on."""
    info, wanted = source.inst.info, channels.reference
    assert wanted is not None
    unfit = unfit_for_reference(wanted, info, channels.indices, faults)
    faults = faults.of_channels(channels.drop(unfit))
    matrix, channels.reference = reference_matrix(
        wanted, source, channels.indices, faults
    )
    source = source.referenced(channels.indices, matrix)
    faults = spread_faults(faults, matrix)
    silenced = np.flatnonzero(~matrix.any(1)).tolist()
    rows = channels.drop(dict.fromkeys(silenced, "is the reference"))
    return source, faults.of_channels(rows)


def _power_within(
    pooled: Ordinates, band: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    inside = (pooled.freqs >= band[0]) & (pooled.freqs <= band[1])
    return pooled.power[:, inside], pooled.freqs[inside]


def _unfit(
    averages: Averages,
    faults: Faults,
    band: tuple[float, float],
    options: MeasureOptions,
) -> dict[int, str]:
    """Return the rows that are too fragmented, too loud or too quiet."""
    reasons = too_fragmented(averages.samples_used.sum(0))
    pooled = averages.blocks.ordinates()
    power, freqs = _power_within(pooled, band)
    if len(freqs) <= 2:
        power = pooled.power
    rest = np.delete(np.arange(len(power)), list(reasons))
    outliers = amplitude_outliers(
        power[rest],
        faults.amplitudes[rest],
        noisy=is_auto(options.reject),
        flat=is_auto(options.flat),
    )
    return reasons | {int(rest[row]): why for row, why in outliers.items()}


def _check_unit(blocks: Blocks, band: tuple[float, float], ch_type: str) -> None:
    power, freqs = _power_within(blocks.ordinates(), band)
    if len(freqs) > 2:
        check_amplitude(power, freqs, ch_type)


def _excluded_ranges(
    pooled: Ordinates, taper: np.ndarray, info: mne.Info, options: MeasureOptions
) -> list[Range]:
    """Return the mains lines, the notches and the user's own ranges."""
    searching = is_auto(options.line_freq)
    found = find_lines_and_notches(
        pooled,
        taper,
        info["sfreq"],
        stated_line_freq(info) if searching else options.line_freq,
        searching,
        options.detect_notches,
    )
    return sorted(found + check_ranges(options.exclude_freqs))


def _within_filters(
    pooled: Ordinates,
    ranges: list[Range],
    passband: Passband,
    band: tuple[float, float],
    options: MeasureOptions,
) -> tuple[float, float]:
    usable = usable_bins(pooled.freqs, ranges)
    edges = measured_edges(pooled.freqs[usable], pooled.power[:, usable], band)
    return narrow_to_edges(passband, band, edges, options.fmin, options.fmax)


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
