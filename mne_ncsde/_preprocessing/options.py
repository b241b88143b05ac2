"""The options of ``compute_periodogram``, and the record of those that were used."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, NoReturn

import mne

from .._sensors.picks import channel_types
from .._spectral.ranges import check_ranges
from .._spectral.segments import SegmentOptions
from .._utils.docs import share_parameters
from .._utils.validation import check_number, check_option, is_auto
from .cleaning.faults import check_thresholds

ARTIFACTS = ("keep", "reject", "correct")
_SINGLE_VALUES = (
    *("passband", "typical_segment", "event", "baseline", "n_trials"),
    *("events_from", "recorded_reference", "recovered_reference"),
    *("left_out", "artifact_counts"),
    *("version", "mne_version"),
)


@dataclass(frozen=True)
class MeasureOptions:
    """What to read, what to leave out, and how to transform the rest.

    Parameters
    ----------
    fmin, fmax : float | None
        The frequency range in Hz. The default, None, is 1 to 40 Hz, narrowed to the
        passband of the recording's filter, to the Nyquist frequency, and to the
        frequencies that its clean spans are long enough to resolve.
    tmin, tmax : float | None
        The first and last time to use, in seconds. For Epochs, they apply within each
        epoch. The default, None, uses all the data.
    picks : str | array-like | slice | None
        The channels to use, as in MNE. They must be of one type. The default, None,
        selects the EEG channels, or else the only type of data channel. Channels picked
        by name or index are used even if they are marked bad.
    exclude : list of str | "bads"
        The channels to exclude. The default, ``"bads"``, excludes those in
        ``info["bads"]``.
    proj : bool
        Whether to apply the projectors that are not yet active. The default is False.
    reject_by_annotation : bool
        Whether to reject the spans of a Raw that are annotated as BAD. The default is
        True. With either value, no segment crosses the boundary between two
        concatenated runs.
    reject : dict | "auto" | None
        ``"auto"`` (default) rejects spikes and grossly noisy channels. A dict gives the
        maximum peak-to-peak amplitude for each channel type instead, as in MNE, such as
        ``dict(eeg=200e-6)``. It applies to each epoch, or to each second of a Raw. None
        rejects nothing.
    flat : dict | "auto" | None
        Like ``reject``, but for the minimum peak-to-peak amplitude. ``"auto"``
        (default) rejects flat and saturated data.
    artifacts : "keep" | "reject" | "correct"
        How to treat ocular and muscle artifacts in scalp EEG and MEG. ``"keep"``
        (default) leaves them in the data. ``"correct"`` subtracts them, using the
        sources that :func:`separate_sources` shows. ``"reject"`` rejects the time spans
        that they contaminate. The last two also reject head movements, and channels
        that are very noisy or correlate with no other channel. See
        :doc:`/guide/cleaning`.
    reference : None | "average" | "csd" | str | list of str
        The default, None, keeps the recording's reference. The other values are
        equivalent to MNE's average reference, its current source density, and its
        reference to the named channels. They are computed from all good channels,
        whether or not those are picked. A single all-zero channel that is not marked
        bad is taken to be the online reference, and is recovered.
    line_freq : float | "auto" | None
        The frequency of the line noise in Hz, which is excluded along with its
        harmonics. ``"auto"`` (default) uses ``info["line_freq"]``, or else looks for
        line noise at 50 and 60 Hz. None excludes no line noise.
    detect_notches : bool
        Whether to exclude the frequencies that notch filters have attenuated. The
        default is True.
    exclude_freqs : list of tuple
        Further frequency ranges to exclude, as ``(low, high)`` in Hz. By default, there
        are none.
    segment_duration : float | "auto" | "full"
        The length of a segment in seconds. A shorter span is transformed whole.
        ``"auto"`` (default) is up to 4 s, or more for a low or narrow band. ``"full"``
        transforms each clean span whole.
    overlap : float | "auto"
        The fraction of a segment that the next one overlaps. ``"auto"`` (default) is
        the length of the default taper's ramp, or one half for any other taper.
    taper : str | tuple
        A window for :func:`scipy.signal.get_window`. ``"auto"`` (default) is constant
        except for a short ramp at each end, so that almost no samples are wasted.
    detrend : int | "auto"
        The degree of the polynomial that is removed from each segment. ``"auto"``
        (default) grows with the length of the segment, to 6 for 4 s, so that slow drift
        does not leak into the band.
    """

    fmin: float | None = None
    fmax: float | None = None
    tmin: float | None = None
    tmax: float | None = None
    picks: Any = None
    exclude: Any = "bads"
    proj: bool = False
    reject_by_annotation: bool = True
    reject: Any = "auto"
    flat: Any = "auto"
    artifacts: str = "keep"
    reference: Any = None
    line_freq: Any = "auto"
    detect_notches: bool = True
    exclude_freqs: Any = ()
    segment_duration: float | str = "auto"
    overlap: float | str = "auto"
    taper: Any = "auto"
    detrend: int | str = "auto"

    def __post_init__(self) -> None:
        """Check what can be checked without the recording."""
        check_option("artifacts", self.artifacts, ARTIFACTS)
        check_ranges(self.exclude_freqs)
        if self.line_freq is not None and not is_auto(self.line_freq):
            check_number("line_freq", self.line_freq, 5, note=" Hz, 'auto' or None")
        self.segments()

    def check_against(self, info: mne.Info) -> None:
        """Refuse thresholds for channel types that a recording does not have."""
        types = channel_types(info)
        check_thresholds("reject", self.reject, types)
        check_thresholds("flat", self.flat, types)

    def segments(self) -> SegmentOptions:
        """Return the options of the Fourier transform."""
        return SegmentOptions(
            self.segment_duration, self.overlap, self.taper, self.detrend
        )

    def changed(self) -> list[str]:
        """Return the names of the options, other than the band, that were set."""
        names = [name for name in DEFAULTS if name not in ("fmin", "fmax")]
        return [name for name in names if not self._is_default(name)]

    def _is_default(self, name: str) -> bool:
        value, default = getattr(self, name), DEFAULTS[name]
        # The type comes first, since an array cannot be compared with a word.
        return type(value) is type(default) and value == default


share_parameters(MeasureOptions.__doc__)
DEFAULTS = {option.name: option.default for option in fields(MeasureOptions)}


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Separate the options of ``compute_periodogram`` from all others."""
    ours = {name: value for name, value in options.items() if name in DEFAULTS}
    others = {name: value for name, value in options.items() if name not in ours}
    return ours, others


class Pooled(NamedTuple):
    """The totals of an average over recordings."""

    n_recordings: int
    n_people: int
    n_channels_lost: int
    differing: dict[str, list[str]]  # the values of each setting that they do not share


@dataclass(frozen=True, eq=False, repr=False)
class Settings(dict[str, Any]):
    """How a result was made. To users it is also a read-only dict of all its values."""

    options: MeasureOptions = MeasureOptions()
    solver: dict[str, Any] = field(default_factory=dict)  # the options of any fit
    passband: tuple[float, float] | None = None  # in Hz, if it narrowed the band
    typical_segment: float | None = None  # in seconds
    event: str | None = None
    baseline: tuple[float, float] | None = None
    n_trials: int | None = None
    events_from: str | None = None  # the annotations, the triggers or a column
    recorded_reference: str | None = None  # as a sidecar states it
    recovered_reference: str | None = None  # the all-zero channel that was recovered
    # For an average: the status, reason and number of the excluded recordings, and the
    # number of recordings with each value of ``artifacts``, if these differ.
    left_out: list[tuple[str, str, int]] | None = None
    artifact_counts: dict[str, int] | None = None
    pooled: Pooled | None = None
    version: str | None = None  # None for 0.1, which recorded no settings
    mne_version: str | None = None

    def __post_init__(self) -> None:
        values = dict(vars(self.options)) if self.version else {}
        for name in _SINGLE_VALUES:
            if getattr(self, name) is not None:
                values[name] = getattr(self, name)
        if self.event is not None:
            values["baseline"] = self.baseline
        totals = self.pooled._asdict() if self.pooled else {}
        super().update(values | self.solver | totals)

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Settings":
        """Rebuild the record from its values, as files hold them."""
        options, others = split_options(values)
        single = {name: others.pop(name, None) for name in _SINGLE_VALUES}
        totals = [others.pop(name) for name in Pooled._fields if name in others]
        if len(totals) == len(Pooled._fields):
            single["pooled"] = Pooled(*totals)
        return cls(MeasureOptions(**options), others, **single)

    @property
    def differing(self) -> dict[str, list[str]]:
        """The values of each setting that averaged recordings do not share."""
        return self.pooled.differing if self.pooled else {}

    @property
    def n_recordings(self) -> int:
        """The number of recordings behind the result."""
        return self.pooled.n_recordings if self.pooled else 1

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_dict, (dict(self),)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("settings cannot be changed. Make a copy with dict(settings).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse
