"""Mains lines and notches: ranges of frequency that say nothing about the brain."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from .._model.fourier import FEWEST_BINS
from .._model.whittle import Ordinates, log_bias

Range = tuple[float, float, str]  # lowest and highest frequency in Hz, and why

CONTEXT = 20.0  # Hz around a line that is needed to judge it
_NOTCH_CONTEXT = 10.0
_TOLERATED_LEAK = 0.15  # of the background
_MAINS = (50.0, 60.0)
_CELL = 0.25  # Hz; finer spectra are averaged to this
_DRIFT = 0.005  # how far mains and clocks stray from the nominal frequency
_LEAST_HALF_WIDTH = 0.75  # Hz
_DIP_AT_MAINS, _DIP_ELSEWHERE = 0.5, 0.1  # power ratios that make a notch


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
        sides = ((near <= sign * offsets) & (sign * offsets <= far) for sign in (-1, 1))
        return np.array([np.median(values[..., s], axis=-1) for s in sides if s.any()])

    def extent(
        self, centre: int, affected: np.ndarray, least: float = 0
    ) -> tuple[float, float]:
        """Return the range of affected bins around one, with a margin."""
        offsets = self.freqs - self.freqs[centre]
        edges = []
        for sign in (-1, 1):
            free = sign * offsets[~affected & (sign * offsets > self.resolution)]
            reach = 1.25 * free.min(initial=_NOTCH_CONTEXT)
            edges.append(
                float(self.freqs[centre] + sign * max(reach, least, _LEAST_HALF_WIDTH))
            )
        return edges[0], edges[1]


def find_artefacts(
    ordinates: Ordinates,
    taper: np.ndarray,
    sfreq: float,
    line_freq: float | None,
    detect_lines: bool,
    detect_notches: bool,
) -> list[Range]:
    """Return the ranges taken by mains harmonics and by notch filters."""
    if len(ordinates.freqs) < FEWEST_BINS:
        return []
    spectra = _coarsen(ordinates, taper, sfreq)
    top = spectra.freqs[-1] + spectra.resolution
    ranges = []
    families = (line_freq,) if line_freq else _MAINS
    harmonics = [np.arange(base, top, base) for base in families]
    for family in harmonics if line_freq or detect_lines else ():
        present = [bool(line_freq) or _is_line(spectra, freq) for freq in family]
        for freq, found in zip(family, present):
            if found or present[0]:
                ranges.append((*_line_extent(spectra, freq), "mains"))
    if detect_notches:
        ranges += [
            (*edges, "notch") for edges in _notches(spectra, np.concatenate(harmonics))
        ]
    return sorted(set(ranges))


def usable_bins(freqs: np.ndarray, ranges: list[Range]) -> np.ndarray:
    """Mark the frequencies that lie in none of the ranges."""
    usable = np.ones(len(freqs), bool)
    for low, high, _ in ranges:
        usable &= (freqs < low - 1e-9) | (freqs > high + 1e-9)
    return usable


def _coarsen(ordinates: Ordinates, taper: np.ndarray, sfreq: float) -> _Spectra:
    step = ordinates.freqs[1] - ordinates.freqs[0]
    size = max(min(int(_CELL / step + 1e-6), len(ordinates.freqs) // 4), 1)
    n_bins = len(ordinates.freqs) // size * size
    freqs = ordinates.freqs[:n_bins].reshape(-1, size).mean(1)
    power = ordinates.observed[:, :n_bins].reshape(-1, len(freqs), size).mean(2)
    cell = max(size, ordinates.oversampling)
    shape = max(float(np.median(ordinates.weights)) * cell, 1)
    return _Spectra(freqs, power, shape, step * cell, taper, sfreq)


def _core(spectra: _Spectra, freq: float) -> np.ndarray:
    return np.flatnonzero(
        abs(spectra.freqs - freq) <= _DRIFT * freq + spectra.resolution / 2
    )


def _is_line(spectra: _Spectra, freq: float) -> bool:
    """Tell whether a peak stands here that is narrower than any rhythm."""
    core = _core(spectra, freq)
    near = max(0.7, 1.5 * spectra.resolution) + _DRIFT * freq
    flanks = spectra.flank(
        spectra.power, freq, near, near + max(1.5, 5 * spectra.resolution)
    )
    if not len(core) or not len(flanks):
        return False
    ratio = spectra.power[:, core].max(1) / flanks.mean(0)
    # The flanks are noisy too, which halves what the ordinates are worth.
    shape = spectra.shape / 2
    in_most, in_one = special.gammainccinv(shape, [1e-3, 1e-4 / len(ratio)]) / shape
    return bool(np.median(ratio) > max(in_most, 1.5) or ratio.max() > max(in_one, 3))


def _line_extent(spectra: _Spectra, freq: float) -> tuple[float, float]:
    """Follow a line's skirts until they sink into the background."""
    core = _core(spectra, freq)
    near = spectra.flank(spectra.power, freq, CONTEXT / 4, CONTEXT / 2)
    far = spectra.flank(spectra.power, freq, CONTEXT / 2, CONTEXT)
    if not len(core) or not len(far):
        return freq - _LEAST_HALF_WIDTH, freq + _LEAST_HALF_WIDTH
    median = special.gammaincinv(spectra.shape, 0.5) / spectra.shape
    # The line's own width, from hum that waxes and wanes, shows in the data.
    sides = np.where(spectra.freqs < freq, near[0][:, None], near[-1][:, None])
    background = np.maximum(sides, np.sqrt(near[0] * near[-1])[:, None])
    ratio = spectra.power * median / background
    humming = ratio[:, core].max(1)  # the channels with most hum count most
    excess = humming @ ratio / humming.sum()
    # The taper's leakage reaches farther, and has gaps, so it is calculated.
    height = (spectra.power[:, core].max(1) * median / far.max(0)).max()
    chance = special.gammainccinv(spectra.shape, 1e-3 / len(ratio)) / spectra.shape
    reach = _leakage_reach(spectra, height - chance)
    return spectra.extent(core[excess[core].argmax()], excess > 1.3, reach)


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
    chance = (
        special.gammaincinv(spectra.shape, np.where(at_mains, 1e-3, 1e-6))
        / spectra.shape
    )
    limit = np.log(
        np.minimum(chance, np.where(at_mains, _DIP_AT_MAINS, _DIP_ELSEWHERE))
    )
    deep = depth < limit
    # Near the ends, a dip is as likely the edge of the passband.
    deep &= at_mains | (
        np.minimum(spectra.freqs, spectra.freqs[-1] - spectra.freqs)
        > _NOTCH_CONTEXT / 2
    )
    notches = []
    while deep.any():
        centre = np.flatnonzero(deep)[depth[deep].argmin()]
        low, high = spectra.extent(centre, depth < np.log(0.75))
        notches.append((low, high))
        deep &= (spectra.freqs < low) | (spectra.freqs > high)
    return notches
