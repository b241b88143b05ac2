"""The first step: which channels and which band the options ask for."""

import mne
import numpy as np

from .._sensors.names import doubtful_signals
from .._sensors.picks import NOT_EEG, is_by_type, main_type, pick_channels
from .._spectral.fourier import MIN_SAMPLES
from .._spectral.segments import Segmenter
from .._utils.logging import warn
from .._utils.wording import list_names
from .cleaning.artifacts import check_artifacts
from .cleaning.bad_channels import NOT_SCALP, unlike_scalp_eeg
from .cleaning.mains import CONTEXT, MAINS
from .cleaning.online_reference import find_online_reference
from .cleaning.reference import check_reference
from .options import MeasureOptions
from .record import OpenRecording, Request, no_channel_left
from .recording.chunks import Chunks
from .recording.passband import passband_of, report_band, resolve_band
from .recording.source import Recording, Source, check_recording, open_source


def lay_out(inst: Recording, options: MeasureOptions) -> Source:
    """Lay out the samples that the options ask for, without reading them."""
    check_recording(inst)
    return open_source(
        inst, options.tmin, options.tmax, options.proj, options.reject_by_annotation
    )


def open_recording(source: Source, options: MeasureOptions) -> OpenRecording:
    """Choose the channels to read, the band, and the segments to transform."""
    info = source.inst.info
    options.check_against(info)
    _check_length(source)
    source = source.in_fixed_order()
    picked, dropped = pick_channels(info, options.picks, options.exclude)
    by_name = [name for name, why in dropped.items() if why == NOT_EEG]
    if doubtful := doubtful_signals(by_name, [info.ch_names[pick] for pick in picked]):
        warn(
            f"By their names, {list_names(doubtful)} were taken for other signals than "
            "EEG, and left out. If they are regions of the brain, name all channels in "
            "picks."
        )
    ch_type = main_type(info, picked)
    check_artifacts(options.artifacts, ch_type)
    reference = check_reference(options.reference, info, ch_type)

    online_reference = None
    if reference is not None:
        online_reference = find_online_reference(source, _good(info, options, ch_type))

    needs_cap = options.artifacts != "keep" or isinstance(reference, str)
    helpers: list[int] = []
    if needs_cap or is_by_type(info, options.picks):
        cap, off_scalp = _cap(source, options, picked, ch_type, online_reference)
        dropped |= dict.fromkeys(off_scalp, NOT_SCALP)
        helpers = cap if needs_cap else []
    if isinstance(reference, list):
        helpers += map(info.ch_names.index, set(reference) - set(info["bads"]))
    wanted = np.array([pick for pick in picked if info.ch_names[pick] not in dropped])
    if not len(wanted):
        raise ValueError(no_channel_left(dropped))
    picks = np.union1d(wanted, helpers).astype(int)
    source = source.in_one_unit(picks)

    passband = passband_of(source.inst, [info.ch_names[pick] for pick in picks])
    band = resolve_band(passband, options.fmin, options.fmax)
    is_narrowed = report_band(passband, band, options.fmin, options.fmax)
    # Bad channels are found in the default band, and line noise against its flanks.
    highest = max(band[1] + CONTEXT, resolve_band(passband)[1], MAINS[1] + 1)
    segmenter = Segmenter(options.segments(), source.spans, source.sfreq, band, highest)
    return OpenRecording(
        source,
        segmenter,
        Chunks.tile(source),
        Request(picked, wanted, ch_type, passband, band, is_narrowed),
        reference,
        dropped,
        picks,
        online_reference,
    )


def _good(info: mne.Info, options: MeasureOptions, ch_type: str) -> list[int]:
    """Return the channels of a type that are not excluded, whether picked or not."""
    cap, excluded = pick_channels(info, ch_type, options.exclude)
    return [pick for pick in cap if info.ch_names[pick] not in excluded]


def _cap(
    source: Source,
    options: MeasureOptions,
    picked: list[int],
    ch_type: str,
    online_reference: int | None,
) -> tuple[list[int], list[str]]:
    """Return the good channels of the picked type, and the names of non-scalp ones."""
    info = source.inst.info
    names = info.ch_names
    good = _good(info, options, ch_type)
    if ch_type != "eeg":
        return good, []
    named_by_user = (
        [] if is_by_type(info, options.picks) else [names[i] for i in picked]
    )
    measured = [pick for pick in good if pick != online_reference]
    off_scalp = unlike_scalp_eeg(source, measured, named_by_user)
    return [pick for pick in good if names[pick] not in off_scalp], off_scalp


def _check_length(source: Source) -> None:
    if (longest := int(np.diff(source.spans).max())) < MIN_SAMPLES:
        broken = len(source.spans) > 1 and not source.is_epochs
        remedy = "Remove some annotations" if broken else "Pass longer data"
        raise ValueError(
            f"The data are too short: the longest unbroken run has {longest} samples, "
            f"and {MIN_SAMPLES} are needed. {remedy}, or widen tmin and tmax."
        )
