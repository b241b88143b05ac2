"""Raw and Epochs as one thing: spans of samples that are read piece by piece."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeAlias

import mne
import numpy as np

from ..._sensors.picks import channel_types
from ..._utils.logging import logger, quietly
from ..._utils.validation import check_number
from .edf_header import read_signals
from .epoch_order import rank_epochs
from .pauses import annotations_with_pauses, is_join

Recording: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs
# From channels, start and stop to what is subtracted there.
Artifact: TypeAlias = Callable[[np.ndarray, int, int], np.ndarray]
_LONG_WORK = 2e8  # samples; about a second or more

_SMALL_VALUES = 2**21  # 16 MB; up to here, one read is faster than hundreds of pieces
_HELD_VALUES = 2**24  # 128 MB; more goes to a temporary file, and is read in batches
# The probe reads a stretch and then a part of it. An odd start and a round length upset
# the readers that count in records.
_PROBE, _PART_START, _PART_LENGTH = 600, 37, 240


@dataclass(frozen=True)
class Source:
    """A recording on one axis of samples, on which epochs lie end to end."""

    inst: Recording
    spans: np.ndarray  # (n_spans, 2): start and stop of each unbroken, unmarked run
    n_samples: int  # between tmin and tmax, marked or not
    projector: np.ndarray | None
    breaks: np.ndarray  # the samples of the recording that do not follow on the last
    event_times: np.ndarray | None = None  # of epochs, in seconds
    epoch_ranks: np.ndarray | None = None  # the order in which epochs are processed
    # Start, stop and channel names of BAD annotations that name channels.
    channel_marks: list[tuple[int, int, tuple[str, ...]]] = field(default_factory=list)
    # (n_channels, n_channels): the weight of each channel in each re-referenced one.
    reference: np.ndarray | None = None
    pieces: "PieceReader | None" = None  # of a Raw
    gains: np.ndarray | None = None  # (n_channels,), for channels in another unit
    # What is subtracted from the samples, in this order.
    eyes: Artifact | None = None
    muscle: Artifact | None = None
    # (n_spans,): where each span begins in the recording, if it was moved; see windows.
    origins: np.ndarray | None = None
    # (n_spans,): then also its index among the windows or epochs as they were given.
    indices: np.ndarray | None = None
    first: int = 0  # the sample at tmin
    n_unused: int = 0  # unmarked samples that fill no whole window

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return float(self.inst.info["sfreq"])

    @property
    def is_epochs(self) -> bool:
        """Whether each span is an epoch."""
        return isinstance(self.inst, mne.BaseEpochs)

    @property
    def annotation_offset(self) -> float:
        """What turns ``seconds_at`` into the onsets that ``set_annotations`` takes."""
        dated = self.inst.info["meas_date"] is not None
        return self.inst.first_time if dated and not self.is_epochs else 0.0

    def in_one_unit(self, picks: np.ndarray) -> "Source":
        """Bring auxiliary channels, if they are picked beside others, to volts."""
        info = self.inst.info
        is_misc = np.array(channel_types(info)) == "misc"
        if not 0 < is_misc[picks].sum() < len(picks):
            return self
        exponents = np.array([channel["unit_mul"] for channel in info["chs"]])
        return replace(self, gains=10.0 ** (exponents * is_misc))

    def referenced(self, picks: np.ndarray, matrix: np.ndarray) -> "Source":
        """Return a source in which these channels are mixed by a matrix."""
        reference = np.eye(self.inst.info["nchan"])
        reference[np.ix_(picks, picks)] = matrix
        return replace(self, reference=reference)

    def windows(self, starts: np.ndarray, length: int) -> "Source":
        """Lay windows end to end, in an order that does not depend on the given one.

        In the recording, they may overlap.
        """
        indices = np.argsort(starts, kind="stable")
        if self.epoch_ranks is not None:
            ranks = self.epoch_ranks[starts // len(self.inst.times)]
            indices = np.lexsort([starts, ranks])
        starts = starts[indices]
        places = length * np.arange(len(starts))
        marks = [
            (place + max(first - at, 0), place + min(stop - at, length), names)
            for first, stop, names in self.channel_marks
            for at, place in zip(starts.tolist(), places.tolist())
            if first < at + length and stop > at
        ]
        return replace(
            self,
            spans=places[:, None] + [0, length],
            n_samples=length * len(starts),
            channel_marks=marks,
            origins=starts,
            indices=indices,
        )

    def in_fixed_order(self) -> "Source":
        """Rearrange epochs, so that the order in which they were given is lost."""
        if not self.is_epochs or self.origins is not None:
            return self
        windows = self.windows(self.spans[:, 0], int(np.diff(self.spans[0])[0]))
        return replace(windows, n_samples=self.n_samples)

    @cached_property
    def contiguous_spans(self) -> np.ndarray:
        """The spans, joined where one was cut from right after the other: (n, 2).

        Epochs are never joined, because their events may have been rewritten.
        """
        starts = self._unmoved(self.spans[:, 0])
        stops = starts + np.diff(self.spans)[:, 0]
        is_apart = (starts[1:] != stops[:-1]) | np.isin(starts[1:], self.breaks)
        is_first, is_last = np.append(True, is_apart), np.append(is_apart, True)
        return np.column_stack([self.spans[is_first, 0], self.spans[is_last, 1]])

    def holds(self, starts: np.ndarray, length: int | np.ndarray) -> np.ndarray:
        """Mark the windows that lie within one span."""
        span = (self.spans[:, 0].searchsorted(starts, "right") - 1).clip(0)
        return (starts >= self.spans[span, 0]) & (
            starts + length <= self.spans[span, 1]
        )

    def _unmoved(self, samples: Any) -> Any:
        if self.origins is None:
            return samples
        window, within = np.divmod(samples, self.spans[0, 1])
        return self.origins[window] + within

    def read(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return samples from within one span: (len(picks), stop - start)."""
        if self.reference is None:
            return self._read_corrected(picks, start, stop)
        inputs = np.flatnonzero(self.reference[picks].any(0))
        data = self._read_corrected(inputs, start, stop)
        return self.reference[np.ix_(picks, inputs)] @ zero_if_missing(data)

    def _read_corrected(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        data = self._read_projected(picks, start, stop)
        for artifact in filter(None, (self.eyes, self.muscle)):
            data = data - artifact(picks, int(start), int(stop))
        return data

    def _read_projected(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        if self.projector is None:
            return self._read(picks, start, stop)
        inputs = np.flatnonzero(self.projector[picks].any(0))
        with np.errstate(invalid="ignore"):
            return self.projector[np.ix_(picks, inputs)] @ self._read(
                inputs, start, stop
            )

    def sample_windows(self, picks: np.ndarray, length: float, most: int) -> np.ndarray:
        """Return windows from all over the recording: (n_windows, n_picks, n_times).

        They hold ``length`` samples, or those of the longest span.
        """
        n_times = max(int(min(length, np.diff(self.spans).max())), 1)
        starts = np.concatenate(
            [
                np.arange(start, stop - n_times + 1, n_times)
                for start, stop in self.spans
            ]
        )
        places = np.unique(np.linspace(0, len(starts) - 1, most).astype(int))
        return np.array([self.read(picks, at, at + n_times) for at in starts[places]])

    def is_long(self, n_channels: int) -> bool:
        """Tell whether a pass over the samples deserves a progress bar."""
        return self.n_samples * n_channels > _LONG_WORK

    def seconds_at(self, samples: np.ndarray) -> np.ndarray:
        """Return times: as ``raw.times``, or on the clock of the epochs' events."""
        samples = self._unmoved(samples)
        if self.event_times is None:
            return samples / self.sfreq
        epoch, within = np.divmod(samples, len(self.inst.times))
        return self.event_times[epoch] + self.inst.times[within]

    def epoch_at(self, samples: np.ndarray) -> np.ndarray:
        """Return the epochs' numbers in ``selection``, or -1 for a Raw."""
        if not self.is_epochs:
            return np.full(samples.shape, -1)
        return self.inst.selection[self.epoch_index_at(samples)]

    def epoch_index_at(self, samples: np.ndarray) -> np.ndarray:
        """Return the epochs' positions in the Epochs object."""
        return self._unmoved(samples) // len(self.inst.times)

    def _read(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        start, stop = self._unmoved(start) + np.array([0, stop - start])
        if self.pieces is None:
            epoch, first = divmod(int(start), len(self.inst.times))
            with quietly("warning"):
                data = self.inst.get_data(picks, item=[epoch])
            data = data[0, :, first : first + stop - start]
        else:
            data = self.pieces.read(np.asarray(picks), int(start), int(stop))
        if np.iscomplexobj(data):
            raise TypeError(
                "The data are complex. Pass the recording from before apply_hilbert."
            )
        data = np.asarray(data, float)
        return data if self.gains is None else data * self.gains[picks, None]


def check_recording(inst: Any) -> None:
    """Refuse anything but Raw and Epochs."""
    if not isinstance(inst, Recording):
        raise TypeError(
            f"Expected an MNE Raw or Epochs object; got {type(inst).__name__}. Open a "
            "file with mne.io.read_raw, wrap an array in mne.io.RawArray, or fit plain "
            "arrays with mne_ncsde.NCSDE."
        )


def open_source(
    inst: Recording,
    tmin: float | None,
    tmax: float | None,
    proj: bool,
    reject_by_annotation: bool,
) -> Source:
    """Lay out the samples between tmin and tmax, without reading them."""
    projector = _projector(inst.info, proj)
    if isinstance(inst, mne.io.BaseRaw):
        start, stop = _time_window(tmin, tmax, 0, inst.n_times, inst.info["sfreq"])
        cuts, marks = _annotated(inst, reject_by_annotation)
        marks = [(a, b, _reached(inst.info, names, projector)) for a, b, names in marks]
        spans = _between(cuts, start, stop)
        if not len(spans):
            raise ValueError(
                "BAD annotations cover all the data. Remove some of them, or pass "
                "reject_by_annotation=False."
            )
        return Source(
            inst,
            spans,
            stop - start,
            projector,
            breaks=spans[:, 0],
            channel_marks=marks,
            pieces=PieceReader(inst),
            first=start,
        )

    n_times = len(inst.times)
    start, stop = _time_window(tmin, tmax, inst.times[0], n_times, inst.info["sfreq"])
    if not inst.preload:  # reading would drop bad epochs from the user's object
        inst = inst.copy()
        with quietly():
            inst.drop_bad()
    if not len(inst):
        raise ValueError(
            "No epochs are left. Their drop_log tells which annotations or thresholds "
            "rejected them."
        )
    spans = n_times * np.arange(len(inst))[:, None] + [start, stop]
    return Source(
        inst,
        spans,
        len(inst) * (stop - start),
        projector,
        breaks=spans[:, 0],
        event_times=_event_times(inst),
        epoch_ranks=rank_epochs(inst, start, stop),
    )


def _event_times(epochs: mne.BaseEpochs) -> np.ndarray:
    """Return each event's time in seconds.

    Events keep the Raw's rate when epochs are decimated. MNE shows that rate only in
    where it places an annotation.
    """
    samples = epochs.events[:, 0]
    latest = int(abs(samples).argmax())
    probe = epochs[latest]
    start = -1e6
    probe.set_annotations(mne.Annotations(start, 1e10, "all"))
    ((onset, *_),) = probe.get_annotations_per_epoch()[0]
    if not samples[latest]:
        return np.zeros(len(samples))
    rate = samples[latest] / (start - onset)
    return samples / float(f"{rate:.7g}")


def _time_window(
    tmin: float | None, tmax: float | None, first: float, n_times: int, sfreq: float
) -> tuple[int, int]:
    """Return the samples from tmin to tmax, both included."""
    last = first + (n_times - 1) / sfreq
    start, stop = 0, int(n_times)
    if tmin is not None:
        tmin = check_number("tmin", tmin, -np.inf, last, note=" s, the end of the data")
        start = round(max(tmin - first, 0) * sfreq)
    if tmax is not None:
        tmax = check_number("tmax", tmax, first + start / sfreq, note=" s, after tmin")
        stop = round((min(tmax, last) - first) * sfreq) + 1
    return start, stop


def _annotated(raw: mne.io.BaseRaw, reject: bool) -> tuple[list[tuple[int, int]], list]:
    """Return the sample ranges to cut from all channels, and from some alone."""
    annotations, sfreq = annotations_with_pauses(raw), raw.info["sfreq"]
    cuts, marks = [], []
    onsets = annotations.onset - raw.first_time
    durations = np.nan_to_num(annotations.duration)
    entries = zip(onsets, durations, annotations.description, annotations.ch_names)
    for onset, duration, description, names in entries:
        start, stop = round(onset * sfreq), round((onset + duration) * sfreq)
        description = str(description).lower()
        if reject and description.startswith("bad"):
            if len(names):
                marks.append((start, max(stop, start + 1), tuple(names)))
            else:
                cuts.append((start, stop))
        elif is_join(description):
            # EEGLAB's boundaries last as long as the data that is no longer there.
            cuts.append((start, stop if description == "bad_acq_skip" else start))
    return cuts, marks


def _reached(
    info: mne.Info, names: tuple[str, ...], projector: np.ndarray | None
) -> tuple[str, ...]:
    """Return these channels, and those into which a projector mixes them."""
    if projector is None:
        return names
    mixed = abs(projector[:, np.isin(info.ch_names, names)]).sum(1) > 1e-9
    return (*names, *np.array(info.ch_names)[mixed])


def _between(cuts: list[tuple[int, int]], start: int, stop: int) -> np.ndarray:
    """Return what the cuts leave of a range; a cut of no length splits it."""
    spans = []
    for cut_start, cut_stop in [*sorted(cuts), (stop, stop)]:
        if (end := min(cut_start, stop)) > start:
            spans.append((start, end))
        start = max(start, cut_stop)
    return np.array(spans, int).reshape(-1, 2)


def _projector(info: mne.Info, proj: bool) -> np.ndarray | None:
    waiting = [p["desc"] for p in info["projs"] if not p["active"]]
    if not waiting:
        return None
    if not proj:
        logger.info(
            f"Projectors not applied (proj=True applies them): {', '.join(waiting)}"
        )
        return None
    with quietly():
        identity = mne.EvokedArray(np.eye(info["nchan"]), info)
        return identity.apply_proj().data


class PieceReader:
    """Reads straight from a Raw, but for channels whose pieces cannot be trusted.

    MNE resamples each piece of an EDF with mixed rates on its own, and some readers
    fail on a piece that starts within a record. Such channels are read whole, once.
    """

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self.raw = raw
        self.is_small = raw.info["nchan"] * raw.n_times <= _SMALL_VALUES
        self.untrusted = np.zeros(raw.info["nchan"], bool)
        if not (raw.preload or self.is_small):
            self.untrusted = _untrusted(raw)
        self.is_stored = np.zeros(raw.info["nchan"], bool)
        self.store: np.ndarray | None = None

    @cached_property
    def whole(self) -> np.ndarray:
        """All the samples of a small recording."""
        with quietly():
            return self.raw.get_data()

    def read(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return samples: (len(picks), stop - start)."""
        if self.is_small:
            return self.whole[picks, start:stop]
        if not self.untrusted.any():
            return self.raw.get_data(picks, start, stop)
        if not self.untrusted[picks].any():
            with quietly():
                return self.raw.get_data(picks, start, stop)
        if self.store is None:
            self.store = _empty_store((len(self.is_stored), self.raw.n_times))
        missing = picks[~self.is_stored[picks]]
        size = max(_HELD_VALUES // self.raw.n_times, 1)
        # MNE 1.8 reads slow signals only beside one at the full rate.
        companion = np.flatnonzero(~self.untrusted)[:1]
        for first in range(0, len(missing), size):
            batch = np.union1d(missing[first : first + size], companion)
            with quietly():
                self.store[batch] = self.raw.get_data(batch)
            self.is_stored[batch] = True
        return np.asarray(self.store[picks, start:stop])


def _untrusted(raw: mne.io.BaseRaw) -> np.ndarray:
    """Mark the channels that must be read whole."""
    paths = [Path(path) for path in raw.filenames if path]
    if any(path.suffix.lower() == ".gdf" for path in paths):  # rates may be mixed
        return np.ones(raw.info["nchan"], bool)
    signals = [signal for path in paths for signal in read_signals(path)]
    if not signals:
        return _probe(raw)
    resampled = {
        s.label for s in signals if not np.isclose(2 * s.nyquist, raw.info["sfreq"])
    }
    direct = {signal.label for signal in signals} - resampled
    # A renamed channel could be any of the file's signals.
    return ~np.isin(raw.ch_names, list(direct)) & bool(resampled)


def _probe(raw: mne.io.BaseRaw) -> np.ndarray:
    """Mark the channels whose samples depend on where a read starts and stops."""
    if raw.n_times < _PROBE:
        return np.ones(raw.info["nchan"], bool)
    untrusted = np.zeros(raw.info["nchan"], bool)
    places = np.linspace(0, raw.n_times - _PROBE, 5)[1:-1].astype(int)
    for start in places:
        first = start + _PART_START
        try:
            with quietly():
                whole = raw.get_data(None, start, start + _PROBE)
                part = raw.get_data(None, first, first + _PART_LENGTH)
        except Exception:  # a real fault will show again when the whole is read
            return np.ones_like(untrusted)
        same = whole[:, _PART_START : _PART_START + _PART_LENGTH]
        untrusted |= ~np.isclose(part, same, rtol=1e-9, atol=0, equal_nan=True).all(1)
    return untrusted


def _empty_store(shape: tuple[int, int]) -> np.ndarray:
    if shape[0] * shape[1] <= _HELD_VALUES:
        return np.empty(shape)
    with TemporaryFile() as file:  # the map outlives the file's name and handle
        return np.memmap(file, float, "w+", shape=shape)


def zero_if_missing(data: np.ndarray) -> np.ndarray:
    """Zero the missing samples, which are marked as faults, so they do not spread."""
    is_finite = np.isfinite(data)
    return data if is_finite.all() else np.where(is_finite, data, 0)
