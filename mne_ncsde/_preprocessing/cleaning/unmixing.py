"""A recording's sources: where they are, what they are, and what of them to keep."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import mne
import numpy as np

from ..._model.unmixing import diagonalise, whitener
from ..._sensors.names import find_names
from ..._spectral.frames import band_cross_spectra, frame_spectra
from ..._utils.wording import counted, list_names
from ..recording.source import Source
from .eyes import beside_the_eyes
from .source_kinds import ARTIFACT_KINDS, brain_share, classify_sources

UNMIXED_BAND = (1.0, 45.0)  # Hz; from blinks to muscle, and under the mains
FRAME_SECONDS = 2.0
_MAX_FRAMES = 300  # spread over the recording; this bounds time and memory
# With 40, maps are less individual, and more of frequent blinks is left. The time
# grows with the cube of this number.
_MAX_SOURCES = 64
# With less, eyes and a few muscles would take up most sources, or be poorly estimated.
MIN_SOURCES, MIN_SECONDS = 10, 20.0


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

    @property
    def artifacts(self) -> list[int]:
        """The sources that are eyes or muscle."""
        return [row for row, kind in enumerate(self.kinds) if kind in ARTIFACT_KINDS]

    def picks_in(self, info: mne.Info) -> np.ndarray:
        """Return where a recording has these channels, however it spells them."""
        found = find_names(self.ch_names, info.ch_names)
        if missing := [name for name, own in zip(self.ch_names, found) if own is None]:
            raise ValueError(
                f"The sources are made of channels that this recording lacks: "
                f"{list_names(missing)}. Separate this recording's own sources."
            )
        return np.array([info.ch_names.index(name) for name in found])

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


class Frames(NamedTuple):
    """The spectra of frames in which every channel is clean."""

    spectra: np.ndarray  # (n_freqs, n_channels, n_frames)
    freqs: np.ndarray
    n_independent: float


def frame_length(seconds: float, sfreq: float) -> int:
    """Return the even number of samples in a frame."""
    return 2 * round(seconds * sfreq / 2)


def clean_frames(
    source: Source,
    picks: np.ndarray,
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
    freqs = np.fft.rfftfreq(n_times, 1 / source.sfreq)
    bins = slice(1, min(freqs.searchsorted(highest * 1.001), len(freqs) - 1))
    spectra = np.empty((len(freqs[bins]), len(picks), len(starts)), complex)
    for index, start in enumerate(starts):
        samples = source.read(picks, start, start + n_times)
        spectra[..., index] = frame_spectra(samples, source.sfreq)[:, bins].T
    # Frames that overlap by half are worth 0.83 of those that do not.
    return Frames(spectra, freqs[bins], min(len(starts), 1.66 * n_apart))


def unmix(
    frames: Frames,
    band: tuple[float, float],
    names: list[str],
    slow_courses: np.ndarray,
    directions: np.ndarray,
) -> Unmixing | None:
    """Separate the sources within a band; None if the data's rank is too low."""
    inside = slice(*frames.freqs.searchsorted([0.999 * band[0], 1.001 * band[1]]))
    freqs = frames.freqs[inside]
    cross_spectra = band_cross_spectra(frames.spectra[inside], freqs)
    most = min(_MAX_SOURCES, int(frames.n_independent))
    whitening, colouring = whitener(cross_spectra, most)
    if len(whitening) < MIN_SOURCES:
        return None
    rotation = diagonalise(whitening @ cross_spectra @ whitening.T)
    filters, patterns = rotation @ whitening, np.linalg.solve(rotation.T, colouring)

    parts = filters @ frames.spectra.view(float)
    frame_power = (parts[..., ::2] ** 2 + parts[..., 1::2] ** 2).transpose(1, 2, 0)
    power = frame_power.mean(1)
    beside_eyes = beside_the_eyes(patterns, slow_courses, directions)
    judged = frame_power[..., inside]
    kinds = classify_sources(patterns, judged, freqs, beside_eyes, directions)
    limits = brain_share(kinds, patterns, judged, freqs)
    # Beyond the band there is no limit to go by, and a source keeps the same share.
    shares = np.pad(
        limits / power[:, inside],
        ((0, 0), (inside.start, len(frames.freqs) - inside.stop)),
        "edge",
    )
    return Unmixing(
        ch_names=names,
        filters=filters,
        patterns=patterns,
        kinds=kinds.tolist(),
        freqs=frames.freqs,
        power=power,
        limits=shares * power,
        n_frames=frames.n_independent,
    )


def sources_text(kinds: list[str]) -> str:
    """Count the sources of eyes and muscle in words."""
    eyes, muscle = (kinds.count(kind) for kind in ARTIFACT_KINDS)
    return f"{eyes} eye and {counted(muscle, 'muscle source')} of {len(kinds)}"
