"""A recording's sources: their patterns, their kinds, and how much of each to keep."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._model.unmixing import diagonalise, whitener
from ..._sensors.names import find_names
from ..._spectral.frames import band_cross_spectra, frame_spectra
from ..._utils.wording import counted, list_names
from .eyes import Eyes
from .reference import ImpliedReference
from .source_kinds import ARTIFACT_KINDS, BRAIN, EYES, brain_share, classify_sources

UNMIXED_BAND = (1.0, 45.0)  # Hz; from blinks to muscle, and under the line noise
FRAME_SECONDS = 2.0
_MAX_FRAMES = 300  # spread over the recording; this bounds time and memory
_BATCH_VALUES = 2**17  # 1 MB
# With 40, maps are less individual, and more of frequent blinks is left. The time
# grows with the cube of this number.
_MAX_SOURCES = 64
# With less, an ocular filter would remove much brain signal too.
MIN_CHANNELS, MIN_SECONDS = 4, 20.0


@dataclass(frozen=True, eq=False)
class Unmixing:
    """Sources of some channels, under the recording's own reference."""

    ch_names: list[str]
    filters: np.ndarray  # (n_sources, n_channels), from channels to sources
    patterns: np.ndarray  # (n_sources, n_channels), and back
    kinds: list[str]
    freqs: np.ndarray  # (n_freqs,), those of the frames
    power: np.ndarray  # (n_sources, n_freqs), each source's mean density
    limits: np.ndarray  # likewise, the most that it may keep; inf where there is none
    n_frames: float  # independent ones
    # Its components are the ocular sources, in order. The other sources were found
    # after their subtraction. In files of release 0.3 it is None, and ocular sources
    # are treated as muscle sources are.
    eyes: Eyes | None = None
    reference: ImpliedReference | None = None
    is_reference_free: bool = False  # whether the filters ignore the common mode

    @property
    def artifacts(self) -> list[int]:
        """The sources that are ocular or muscle artifacts."""
        return [row for row, kind in enumerate(self.kinds) if kind in ARTIFACT_KINDS]

    def of_sources(self, rows: np.ndarray) -> "Unmixing":
        """Keep some sources, in this order."""
        return replace(
            self,
            filters=self.filters[rows],
            patterns=self.patterns[rows],
            kinds=[self.kinds[row] for row in rows],
            power=self.power[rows],
            limits=self.limits[rows],
        )

    def limited_to(self, rows: np.ndarray) -> "Unmixing":
        """Keep some channels, from which the filters then predict the others."""
        if len(rows) == len(self.ch_names):
            return self
        # Every frequency is weighted equally, so that muscle counts as much as alpha.
        patterns = self.patterns
        if self.is_reference_free:
            patterns = patterns - patterns[:, rows].mean(1, keepdims=True)
        totals = (patterns**2).sum(1) @ self.power
        covariance = patterns.T * (self.power / totals).sum(1) @ patterns
        inverse = np.linalg.pinv(covariance[np.ix_(rows, rows)], 1e-7, hermitian=True)
        return replace(
            self,
            ch_names=[self.ch_names[row] for row in rows],
            filters=self.filters @ covariance[:, rows] @ inverse,
            patterns=self.patterns[:, rows],
        )


class Frames(NamedTuple):
    """The spectra of frames in which every channel is clean."""

    spectra: np.ndarray  # (n_freqs, n_rows, n_frames)
    freqs: np.ndarray
    n_independent: float

    def joined(self, other: "Frames") -> "Frames":
        """Pool the frames of two recordings."""
        spectra = np.concatenate([self.spectra, other.spectra], axis=2)
        return Frames(spectra, self.freqs, self.n_independent + other.n_independent)


def frame_length(seconds: float, sfreq: float) -> int:
    """Return the even number of samples in a frame."""
    return 2 * round(seconds * sfreq / 2)


def clean_frames(
    read: Callable[[int, int], np.ndarray],
    sfreq: float,
    runs: np.ndarray,
    n_times: int,
    highest: float,
) -> Frames:
    """Transform frames from all over the clean runs of samples: (n_runs, 2)."""
    starts = np.concatenate(
        [np.arange(start, stop - n_times + 1, n_times // 2) for start, stop in runs]
    )
    n_apart = int((np.diff(runs) // n_times).sum())
    starts = starts[np.unique(np.linspace(0, len(starts) - 1, _MAX_FRAMES).astype(int))]
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    bins = slice(1, min(freqs.searchsorted(highest * 1.001), len(freqs) - 1))
    n_rows = len(read(starts[0], starts[0] + 1))
    spectra = np.empty((len(freqs[bins]), n_rows, len(starts)), np.complex64)
    # Frames that follow each other are read together, a few at a time.
    is_first = np.diff(starts, prepend=-n_times) != n_times // 2
    is_first[:: max(_BATCH_VALUES // (n_rows * n_times), 1)] = True
    for batch in np.split(np.arange(len(starts)), np.flatnonzero(is_first)[1:]):
        samples = read(starts[batch[0]], starts[batch[-1]] + n_times)
        # Single precision halves the time, once an amplifier's offset is gone.
        samples = (samples - samples[:, :1]).astype(np.float32)
        frames = sliding_window_view(samples, n_times, 1)[:, :: n_times // 2]
        batch_spectra = frame_spectra(frames, sfreq)[..., bins]
        spectra[..., batch[0] : batch[-1] + 1] = batch_spectra.transpose(2, 0, 1)
    # Frames that overlap by half are worth 0.83 of those that do not.
    return Frames(spectra, freqs[bins], min(len(starts), 1.66 * n_apart))


def unmix(
    frames: Frames,
    band: tuple[float, float],
    names: list[str],
    directions: np.ndarray,
    seek_muscle: bool,
    reference_free: bool,
) -> Unmixing:
    """Separate the sources in a band; the frames' first rows are ``names``."""
    spectra = frames.spectra[:, : len(names)]
    inside = slice(*frames.freqs.searchsorted([0.999 * band[0], 1.001 * band[1]]))
    freqs = frames.freqs[inside]
    cross_spectra = recorded = band_cross_spectra(spectra[inside], freqs)
    if reference_free:
        cross_spectra = _centred(_centred(recorded).swapaxes(1, 2))
    most = min(_MAX_SOURCES, int(frames.n_independent))
    whitening, colouring = whitener(cross_spectra, most)
    rotation = diagonalise(whitening @ cross_spectra @ whitening.T)
    filters, patterns = rotation @ whitening, np.linalg.solve(rotation.T, colouring)
    parts = filters.astype(np.float32) @ spectra.view(np.float32)
    power = np.einsum("fsp,fsp->sf", parts, parts).astype(float) / spectra.shape[2]
    kinds, weights = np.full(len(filters), BRAIN), np.zeros(len(filters))
    if seek_muscle:
        kinds, weights = classify_sources(patterns, power[:, inside], freqs, directions)
    limits = brain_share(weights, patterns, power[:, inside], freqs)
    # Beyond the band there is no limit to go by, and a source keeps the same share.
    outside = (0, 0), (inside.start, len(frames.freqs) - inside.stop)
    shares = np.pad(limits / power[:, inside], outside, "edge")
    if reference_free:
        patterns = patterns + _common_mode(filters, recorded)[:, None]
    return Unmixing(
        ch_names=names,
        filters=filters,
        patterns=patterns,
        kinds=kinds.tolist(),
        freqs=frames.freqs,
        power=power,
        limits=shares * power,
        n_frames=frames.n_independent,
        is_reference_free=reference_free,
    )


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(-1, keepdims=True)


def _common_mode(filters: np.ndarray, cross_spectra: np.ndarray) -> np.ndarray:
    """Regress the mean of the channels on the sources, with equal say for each band."""
    variances = cross_spectra.mean((1, 2))
    # Under an average reference, the mean holds nothing but rounding errors.
    floors = 1e-6 * cross_spectra.diagonal(0, 1, 2).mean(1)
    pooled = np.tensordot(1 / np.maximum(variances, floors), cross_spectra, 1)
    return np.linalg.solve(filters @ pooled @ filters.T, filters @ pooled.mean(1))


def with_eyes(unmixing: Unmixing, eyes: Eyes, frames: Frames) -> Unmixing:
    """Add the ocular sources, whose time courses are the frames' last rows."""
    n_channels, n_eyes = len(unmixing.ch_names), len(eyes.patterns)
    power = np.mean(abs(frames.spectra[:, n_channels:]) ** 2, 2, float).T
    return replace(
        unmixing,
        filters=np.vstack([unmixing.filters, eyes.filters[:, :n_channels]]),
        patterns=np.vstack([unmixing.patterns, eyes.patterns[:, :n_channels]]),
        kinds=unmixing.kinds + [EYES] * n_eyes,
        power=np.vstack([unmixing.power, power[:n_eyes]]),
        limits=np.vstack([unmixing.limits, power[n_eyes:]]),
        eyes=eyes,
    )


def picks_of(names: list[str], info: mne.Info) -> np.ndarray:
    """Return where a recording has the sources' channels, however it spells them."""
    matches = find_names(names, info.ch_names)
    if missing := [name for name, match in zip(names, matches) if match is None]:
        raise ValueError(
            f"The sources are made of channels that this recording lacks: "
            f"{list_names(missing)}. Separate this recording's own sources."
        )
    return np.array([info.ch_names.index(name) for name in matches])


def sources_text(kinds: list[str]) -> str:
    """Count the ocular and muscle sources in words."""
    eyes, muscle = (kinds.count(kind) for kind in ARTIFACT_KINDS)
    return f"{eyes} eye and {counted(muscle, 'muscle source')} of {len(kinds)}"
