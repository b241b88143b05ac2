"""The last steps: which frequencies are excluded, and where the band ends."""

from dataclasses import replace

from .._spectral.ranges import Band, check_ranges, usable_bins
from .._utils.logging import warn
from .._utils.validation import is_auto
from .cleaning.mains import find_lines_and_notches, stated_line_freq
from .measurement import Measurement
from .options import MeasureOptions
from .record import CleanedRecording
from .recording.passband import measured_edges, narrow_to_edges

_BROADBAND_TYPES = ("eeg", "csd", "seeg", "ecog", "dbs", "mag", "grad")


def exclude_lines(
    measurement: Measurement, recording: CleanedRecording, options: MeasureOptions
) -> Measurement:
    """Mark the line noise, the notches and the user's own ranges."""
    segmenter, info = recording.segmenter, recording.info
    n_times = round(measurement.settings["typical_segment"] * info["sfreq"])
    is_sought = is_auto(options.line_freq)
    lines = find_lines_and_notches(
        measurement._blocks.ordinates(),
        segmenter.transform(n_times).taper,
        info["sfreq"],
        stated_line_freq(info) if is_sought else options.line_freq,
        is_sought,
        options.detect_notches,
    )
    ranges = sorted(lines + check_ranges(options.exclude_freqs))
    return replace(measurement, excluded_freqs=ranges)


def crop_to_passband(
    measurement: Measurement, recording: CleanedRecording, options: MeasureOptions
) -> Measurement:
    """Keep the band that was asked for, as far as segments and filters allow."""
    request, seconds = recording.request, measurement.settings["typical_segment"]
    band = _resolvable(request.band, seconds, options.fmin)
    if request.ch_type in _BROADBAND_TYPES:
        # A filter is a property of the recording, whatever was cleaned or referenced.
        freqs = measurement.freqs
        is_measured = ~recording.is_online_reference
        rows = recording.wanted_rows[is_measured[recording.wanted_rows]]
        power = recording.recorded_power[rows if len(rows) else is_measured]
        usable = usable_bins(freqs, measurement.excluded_freqs)
        edges = measured_edges(freqs[usable], power[:, usable], band)
        band = narrow_to_edges(
            request.passband, band, edges, options.fmin, options.fmax
        )
    return measurement._cropped(*band)


def _resolvable(band: Band, seconds: float, asked: float | None) -> Band:
    """Start the band where segments of this length hold a cycle."""
    lowest = 0.95 / seconds  # give or take a sample
    if asked and asked < lowest / 1.25:
        warn(
            f"Segments of about {seconds:.3g} s are too short to resolve "
            f"fmin={asked:g} Hz, so the band starts at about {1 / seconds:.3g} Hz."
        )
    return max(band[0], lowest), band[1]
