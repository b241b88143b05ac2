"""The steps from a recording to the periodograms of its good channels, in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._utils.logging import held_warnings, log_level
from .._utils.threads import single_blas_thread
from .averager import Averager
from .cleaning.reference import reference_matrix, spread_faults, unfit_for_reference
from .frequencies import crop_to_passband, exclude_lines
from .measurement import Measurement, average_segments, log_account
from .opening import lay_out, open_recording
from .options import MeasureOptions
from .outcome import check_outcome
from .record import CleanedRecording, ScreenedRecording
from .recording.source import Recording, Source
from .removal import remove_artifacts
from .screening import cut_movements, drop_bad_channels, mark_faults
from .separation import Correction, learn_correction


@single_blas_thread()
def measure(
    source: Source,
    options: MeasureOptions,
    correction: Correction | None = None,
    by_span: bool = False,
) -> Measurement:
    """Clean a recording, and average its periodograms in blocks or span by span.

    ``correction`` is one that several recordings share.
    """
    recording, averager = _screen(source, options, correction, by_span)
    cleaned = rereference(remove_artifacts(recording, options, correction))
    del recording  # to free the traces from before the correction
    measurement = average_segments(cleaned, averager, options, by_span)
    measurement = check_outcome(measurement, cleaned, averager, options)
    measurement = exclude_lines(measurement, cleaned, options)
    measurement = crop_to_passband(measurement, cleaned, options)
    log_account(measurement, cleaned)
    return measurement


def _screen(
    source: Source,
    options: MeasureOptions,
    correction: Correction | None = None,
    by_span: bool = False,
) -> tuple[ScreenedRecording, Averager]:
    """Find gross faults and bad channels. The averager keeps the periodograms."""
    opened = open_recording(source, options)
    averager = Averager.planned(
        opened.source, opened.picks, opened.segmenter, opened.chunks, by_span
    )
    scanned = mark_faults(opened, averager, options)
    return drop_bad_channels(scanned, averager, options, correction), averager


@single_blas_thread()
def screened(inst: Recording, options: MeasureOptions) -> ScreenedRecording:
    """Run the steps that come before a correction, with logging suppressed."""
    with held_warnings(), log_level("warning"):
        recording, _ = _screen(lay_out(inst, options), options)
        return cut_movements(recording)


def shared_correction(
    insts: Sequence[Recording], options: MeasureOptions
) -> Correction | None:
    """Learn one correction for all conditions, blind to the condition."""
    if options.artifacts != "correct":
        return None
    return learn_correction([screened(inst, options) for inst in insts])


def rereference(recording: CleanedRecording) -> CleanedRecording:
    """Apply any new reference, which spreads the faults of the channels in it."""
    if (wanted := recording.reference) is None:
        return recording
    unfit = unfit_for_reference(
        wanted, recording.info, recording.picks, recording.faults
    )
    recording = recording.without(unfit)
    source, picks, faults = recording.source, recording.picks, recording.faults
    matrix, reference = reference_matrix(wanted, source, picks, faults)
    recording = replace(
        recording,
        source=source.referenced(picks, matrix),
        reference=reference,
        faults=spread_faults(faults, matrix),
        gross_faults=spread_faults(recording.gross_faults, matrix),
        blinks=matrix @ recording.blinks,
    )
    silenced = np.flatnonzero(~matrix.any(1)).tolist()
    return recording.without(dict.fromkeys(silenced, "is the reference"))
