"""The options of ``compute_periodogram``: their defaults, descriptions and checks."""

from dataclasses import dataclass, fields
from typing import Any

import mne

from .._cleaning.bad_chunks import check_thresholds
from .._docs import share_parameters
from .._spectral.ranges import check_ranges
from .._spectral.segments import SegmentOptions
from .._validation import check_keywords, check_number, check_option, is_auto

ARTIFACTS = ("keep", "reject", "correct")


@dataclass(frozen=True)
class MeasureOptions:
    """What to read, what to leave out, and how to transform the rest.

    Parameters
    ----------
    fmin, fmax : float | None
        The band in Hz. The default is 1 to 40 Hz, narrowed to the recording's filter,
        to Nyquist, and to what its clean spans are long enough to resolve.
    tmin, tmax : float | None
        The first and last time to use in seconds; for epochs, within each epoch.
    picks : str | array-like | slice | None
        Channels of one type, as in MNE. None takes the EEG channels, or else the only
        type of data channel. Channels picked by name or index are used even if they
        are marked bad.
    exclude : list of str | "bads"
        Channels to leave out.
    proj : bool
        Whether to apply the projectors that are not yet active.
    reject_by_annotation : bool
        Whether to leave out the spans of a Raw that BAD annotations cover. Segments
        never cross a join between runs either way.
    reject : dict | "auto" | None
        ``"auto"`` leaves out spikes and grossly noisy channels. A dict holds MNE's
        largest peak-to-peak amplitudes by channel type instead, such as
        ``dict(eeg=200e-6)``; it applies to each epoch, or each second of a Raw. None
        rejects nothing.
    flat : dict | "auto" | None
        Likewise for too small amplitudes. ``"auto"`` leaves out flat and railed data.
    artifacts : "keep" | "reject" | "correct"
        What to do about eyes and muscle in scalp EEG and MEG. ``"correct"`` subtracts
        them, as :func:`separate_sources` shows; ``"reject"`` cuts out the time that
        they spoil. Both leave out channels that are very noisy or correlate with no
        other. See :doc:`/guide/cleaning`.
    reference : None | "average" | "csd" | str | list of str
        None keeps the recording's. The others equal MNE's average reference, current
        source density, or reference to these channels, and are built from all good
        channels, picked or not.
    line_freq : float | "auto" | None
        The mains frequency in Hz, which is excluded with its harmonics. ``"auto"``
        takes ``info["line_freq"]``, or else looks for lines of 50 and 60 Hz mains.
        None excludes no line.
    detect_notches : bool
        Whether to exclude the dips that notch filters leave.
    exclude_freqs : list of tuple
        More ranges to exclude, as ``(low, high)`` in Hz.
    segment_duration : float | "auto" | "full"
        The longest segment in seconds. ``"auto"`` is 4 s, or more for a low or narrow
        band. ``"full"`` transforms each clean span whole.
    overlap : float | "auto"
        The share of a segment that the next one overlaps. ``"auto"`` is the ramp of
        the default taper, or one half for any other taper.
    taper : str | tuple
        A window for :func:`scipy.signal.get_window`. ``"auto"`` is flat, with ramps
        that waste almost no samples.
    detrend : int | "auto"
        The degree of the polynomial removed from each segment. ``"auto"`` grows
        with the segment, to 6 for 4 s, so that drift stays out of the band.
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
        types = info.get_channel_types()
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


def measure_options(
    fmin: float | None, fmax: float | None, options: dict[str, Any]
) -> MeasureOptions:
    """Gather options of ``compute_periodogram``, and refuse any other."""
    check_keywords(options)
    if unknown := options.keys() - DEFAULTS.keys():
        valid = ", ".join(DEFAULTS)
        raise TypeError(
            f"There is no option {min(unknown)!r}; the options are {valid}."
        )
    return MeasureOptions(fmin, fmax, **options)
