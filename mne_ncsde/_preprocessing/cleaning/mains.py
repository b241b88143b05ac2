"""Line noise and notches: frequency ranges that are excluded from the fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, special

from ..._model.whittle import Ordinates, log_bias
from ..._spectral.fourier import MIN_BINS
from ..._spectral.ranges import Range

MAINS = (50.0, 60.0)
_DRIFT = 0.005  # the relative error of the line frequency and of amplifiers' clocks
_CELL = 0.25  # Hz; finer spectra are averaged to this
CONTEXT = 20.0  # Hz around a line that is needed to judge it
_NOTCH_CONTEXT = 10.0

# A line is narrower than any rhythm: its flanks start this near and are this wide,
# in Hz or in resolved cells, whichever is more.
_FLANK_START_HZ, _FLANK_START_CELLS = 0.7, 1.5
_FLANK_WIDTH_HZ, _FLANK_WIDTH_CELLS = 1.5, 5
# The false positive rate of a line, and its minimum power over the flanks: in most
# channels, and in a single one. Long recordings make even harmless ripples significant.
_CHANCE_IN_MOST, _MIN_IN_MOST = 1e-3, 1.5
_CHANCE_IN_ONE, _MIN_IN_ONE = 1e-4, 3.0

# A range ends where power is back within about a quarter of the surrounding spectrum,
# or where the taper's leakage is under the error of a minute's periodogram. A margin is
# added to that.
_SKIRT, _NOTCH_EDGE, _TOLERATED_LEAK = 1.3, 0.75, 0.15
_MARGIN, _MIN_HALF_WIDTH = 1.25, 0.75  # a factor, and Hz

# The power ratio that defines a notch, and its false positive rate. Away from the line
# frequency there are many more places to try, and troughs between rhythms.
_DIP_AT_MAINS, _CHANCE_AT_MAINS = 0.5, 1e-3
_DIP_ELSEWHERE, _CHANCE_ELSEWHERE = 0.1, 1e-6


@dataclass(frozen=True)
class _Spectra:
    freqs: np.ndarray
    power: np.ndarray  # (n_channels, n_freqs)
    shape: float  # of the gamma distribution that the ordinates follow
    resolution: float  # Hz
    taper: np.ndarray
    sfreq: float

    def flank(
        self, values: np.ndarray, centre: float, near: float, far: float
    ) -> np.ndarray:
        """Return the medians on each side that has bins: (n_sides, ...)."""
        offsets = self.freqs - centre
        beside = (near <= abs(offsets)) & (abs(offsets) <= far)
        sides = beside & (offsets <= 0), beside & (offsets >= 0)
        return np.array([np.median(values[..., s], axis=-1) for s in sides if s.any()])

    def extent(
        self, centre: int, affected: np.ndarray, least: float = 0
    ) -> tuple[float, float]:
        """Return the range of affected bins around one, with a margin."""
        offsets = self.freqs - self.freqs[centre]
        edges = []
        for sign in (-1, 1):
            free = sign * offsets[~affected & (sign * offsets > self.resolution)]
            reach = _MARGIN * free.min(initial=_NOTCH_CONTEXT)
            edges.append(
                float(self.freqs[centre] + sign * max(reach, least, _MIN_HALF_WIDTH))
            )
        return edges[0], edges[1]


def stated_line_freq(info: Any) -> float | None:
    """Return ``info["line_freq"]``, unless it is NaN or zero for "unknown"."""
    stated = info["line_freq"]
    return stated if stated is not None and 5 <= stated < np.inf else None


def find_lines_and_notches(
    ordinates: Ordinates,
    taper: np.ndarray,
    sfreq: float,
    line_freq: float | None,
    detect_lines: bool,
    detect_notches: bool,
) -> list[Range]:
    """Return the ranges of line noise, of its harmonics and of notch filters."""
    if len(ordinates.freqs) < MIN_BINS:
        return []
    spectra = _coarsen(ordinates, taper, sfreq)
    top = spectra.freqs[-1] + spectra.resolution
    ranges = []
    families = (line_freq,) if line_freq else MAINS
    harmonics = [np.arange(base, top, base) for base in families]
    if line_freq or detect_lines:
        for family in harmonics:
            present = [bool(line_freq) or _is_line(spectra, freq) for freq in family]
            for freq, is_present in zip(family, present):
                if is_present or present[0]:
                    ranges.append((*_line_extent(spectra, freq), "mains"))
    if detect_notches:
        ranges += [
            (*edges, "notch") for edges in _notches(spectra, np.concatenate(harmonics))
        ]
    return sorted(set(ranges))


def line_heights(freqs: np.ndarray, power: np.ndarray, bins: Any = ...) -> np.ndarray:
    """Return by how many dB a typical channel's bins stand above both their flanks."""
    near = max(round(_FLANK_START_HZ / (freqs[1] - freqs[0])), 2)
    padded = np.pad(power + 1e-300, ((0, 0), (near, near)))
    places = np.arange(len(freqs))[bins]
    flanks = np.maximum(padded[:, places], padded[:, places + 2 * near])
    return 10 * np.log10(np.median(padded[:, places + near] / flanks, axis=0))


def hum_of(freqs: np.ndarray, power: np.ndarray) -> float:
    """Return the height in dB of the line at 50 or 60 Hz; NaN if both lie too high."""
    reach = (freqs[1] - freqs[0]) / 2 + _DRIFT * freqs
    at_mains = (abs(freqs - np.array(MAINS)[:, None]) <= reach).any(0)
    upper = freqs > MAINS[0] / 2
    if not at_mains.any() or upper.sum() < MIN_BINS:
        return np.nan
    return float(line_heights(freqs[upper], power[:, upper], at_mains[upper]).max())


def _coarsen(ordinates: Ordinates, taper: np.ndarray, sfreq: float) -> _Spectra:
    step = ordinates.freqs[1] - ordinates.freqs[0]
    size = int(_CELL / step + 1e-6)
    size = max(min(size, len(ordinates.freqs) // 4), 1)
    n_bins = len(ordinates.freqs) // size * size
    freqs = ordinates.freqs[:n_bins].reshape(-1, size).mean(1)
    power = ordinates.observed[:, :n_bins].reshape(-1, len(freqs), size).mean(2)
    cell = max(size, ordinates.oversampling)
    shape = max(float(np.median(ordinates.weights)) * cell, 1)
    return _Spectra(freqs, power, shape, step * cell, taper, sfreq)


def _core(spectra: _Spectra, freq: float) -> np.ndarray:
    reach = _DRIFT * freq + spectra.resolution / 2
    return np.flatnonzero(abs(spectra.freqs - freq) <= reach)


def _is_line(spectra: _Spectra, freq: float) -> bool:
    """Tell whether a peak stands here that is narrower than any rhythm."""
    core = _core(spectra, freq)
    near = max(_FLANK_START_HZ, _FLANK_START_CELLS * spectra.resolution)
    near += _DRIFT * freq
    width = max(_FLANK_WIDTH_HZ, _FLANK_WIDTH_CELLS * spectra.resolution)
    flanks = spectra.flank(spectra.power, freq, near, near + width)
    if not len(core) or not len(flanks):
        return False
    ratio = spectra.power[:, core].max(1) / flanks.mean(0)
    # The flanks are noisy too, which halves what the ordinates are worth.
    shape = spectra.shape / 2
    in_most = max(_chance_ratio(shape, _CHANCE_IN_MOST), _MIN_IN_MOST)
    in_one = max(_chance_ratio(shape, _CHANCE_IN_ONE / len(ratio)), _MIN_IN_ONE)
    return bool(np.median(ratio) > in_most or ratio.max() > in_one)


def _chance_ratio(shape: float, chance: float) -> float:
    """Return the power over its expectation that is exceeded with this chance."""
    return special.gammainccinv(shape, chance) / shape


def _line_extent(spectra: _Spectra, freq: float) -> tuple[float, float]:
    """Return the range in which a line raises the surrounding spectrum."""
    core = _core(spectra, freq)
    near = spectra.flank(spectra.power, freq, CONTEXT / 4, CONTEXT / 2)
    far = spectra.flank(spectra.power, freq, CONTEXT / 2, CONTEXT)
    if not len(core) or not len(far):
        return freq - _MIN_HALF_WIDTH, freq + _MIN_HALF_WIDTH
    # The flanks are medians, which lie below the mean of a gamma distribution.
    power = spectra.power * _chance_ratio(spectra.shape, 0.5)
    flanks = near if len(near) else far  # a coarse grid may have no bin nearby
    excess = _excess_over_flanks(power, spectra.freqs < freq, flanks, core)
    height = (power[:, core].max(1) / far.max(0)).max()
    height -= _chance_ratio(spectra.shape, _CHANCE_IN_MOST / len(power))
    # The line's own width, from its changing amplitude, shows in the data. The
    # taper's leakage reaches farther, and has gaps, so it is calculated.
    top = core[excess[core].argmax()]
    return spectra.extent(top, excess > _SKIRT, _leakage_reach(spectra, height))


def _excess_over_flanks(
    power: np.ndarray, below: np.ndarray, flanks: np.ndarray, core: np.ndarray
) -> np.ndarray:
    """Return power over each side's flank, weighted by the channels' line noise."""
    lower, upper = flanks[0][:, None], flanks[-1][:, None]
    background = np.maximum(np.where(below, lower, upper), np.sqrt(lower * upper))
    ratio = power / background
    line_height = ratio[:, core].max(1)
    return line_height @ ratio / line_height.sum()


def _leakage_reach(spectra: _Spectra, height: float) -> float:
    """Return how far a line of this height over the background leaks, in Hz."""
    size = fft.next_fast_len(4 * len(spectra.taper), real=True)
    kernel = abs(fft.rfft(spectra.taper, size)) ** 2
    # The height was measured in a cell that may be wider than the taper's main lobe.
    height *= max(spectra.resolution * len(spectra.taper) / spectra.sfreq, 1)
    leaking = np.flatnonzero(height * kernel > _TOLERATED_LEAK * kernel[0])
    return min(leaking.max(initial=0) * spectra.sfreq / size, CONTEXT)


def _notches(spectra: _Spectra, mains: np.ndarray) -> list[tuple[float, float]]:
    """Find dips that all channels share, and that lie below both of their sides."""
    pooled = np.log(spectra.power).mean(0) + log_bias(np.array(spectra.shape))
    step = spectra.freqs[1] - spectra.freqs[0]
    width = max(int(_NOTCH_CONTEXT / step), 1)
    padded = np.pad(pooled, width, "reflect")
    medians = np.median(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1)
    depth = pooled - np.minimum(medians[: len(pooled)], medians[width + 1 :])

    at_mains = np.zeros(len(pooled), bool)
    for freq in mains:
        at_mains[_core(spectra, freq)] = True
    # Channels may share all of their noise, so they count as one.
    chance = np.where(at_mains, _CHANCE_AT_MAINS, _CHANCE_ELSEWHERE)
    by_chance = special.gammaincinv(spectra.shape, chance) / spectra.shape
    dip = np.where(at_mains, _DIP_AT_MAINS, _DIP_ELSEWHERE)
    deep = depth < np.log(np.minimum(by_chance, dip))
    # Near the ends, a dip is as likely the edge of the passband.
    from_ends = np.minimum(spectra.freqs, spectra.freqs[-1] - spectra.freqs)
    deep &= at_mains | (from_ends > _NOTCH_CONTEXT / 2)
    notches = []
    while deep.any():
        centre = np.flatnonzero(deep)[depth[deep].argmin()]
        low, high = spectra.extent(centre, depth < np.log(_NOTCH_EDGE))
        notches.append((low, high))
        deep &= (spectra.freqs < low) | (spectra.freqs > high)
    return notches
