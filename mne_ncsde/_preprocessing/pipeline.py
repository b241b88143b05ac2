"""The steps from a recording to the periodograms of its good channels, in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._utils.logging import held_warnings, log_level
from .._utils.threads import single_blas_thread
from .cleaning.reference import reference_matrix, spread_faults, unfit_for_reference
from .frequencies import crop_to_passband, exclude_lines
from .measurement import Measurement, average_segments, log_account
from .opening import lay_out, open_recording
from .options import MeasureOptions
from .outcome import check_outcome
from .record import OpenRecording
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
    recording = open_recording(source, options, by_span)
    recording = mark_faults(recording, options)
    recording = drop_bad_channels(recording, options, correction)
    recording = remove_artifacts(recording, options, correction)
    recording = rereference(recording)
    measurement = average_segments(recording, options, by_span)
    measurement = check_outcome(measurement, recording, options)
    measurement = exclude_lines(measurement, recording, options)
    measurement = crop_to_passband(measurement, recording, options)
    log_account(measurement, recording)
    return measurement


@single_blas_thread()
def screened(inst: Recording, options: MeasureOptions) -> OpenRecording:
    """Run the steps that come before a correction, without a word of them."""
    with held_warnings(), log_level("warning"):
        recording = open_recording(lay_out(inst, options), options)
        recording = mark_faults(recording, options)
        recording = drop_bad_channels(recording, options)
        return cut_movements(recording)


def shared_correction(
    insts: Sequence[Recording], options: MeasureOptions
) -> Correction | None:
    """Learn one correction for all conditions, without seeing which is which."""
    if options.artifacts != "correct":
        return None
    return learn_correction([screened(inst, options) for inst in insts])


def rereference(recording: OpenRecording) -> OpenRecording:
    """Build any new reference from the good channels, whose faults it passes on."""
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
