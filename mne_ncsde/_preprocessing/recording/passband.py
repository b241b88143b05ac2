"""The band of frequencies to keep, from the stated and the measured filters."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._sensors.names import channel_keys, other_signals
from ..._utils.logging import logger, warn
from ..._utils.validation import check_number
from .edf_header import Signal, read_signals

DEFAULT_FMIN, DEFAULT_FMAX = 1.0, 40.0
# An edge in the data is the stated filter's own if it lies within these factors of it,
# as for MNE's Butterworth filters, or for the filter that precedes resampling.
_HIGHPASS_SLOPE, _LOWPASS_SLOPE, _NYQUIST_SLOPE = 2.5, 1.6, 1.25
_EDGE_ERROR = 1.1  # edges are measured to about a tenth
_NARROW = 4  # a default band of under two octaves is more likely a header's fault

_STEP = 1.03  # the ratio of neighbouring frequencies at which the spectrum is judged
# A spectrum may fall as steeply as this exponent. A low-pass takes it this many
# decibels lower still, and it stays there. Unfiltered public recordings reach 3 dB, one
# with a gentle filter at 35 Hz reaches 7 dB, and MNE's default filters pass 20 dB.
_STEEPEST, _LOWPASS_DROP = 2.0, 8.0
# Beyond a resonance, an unfiltered spectrum can drop as much, but then it levels off.
# Mixtures of AR(1) and AR(3) sources drop by up to 13 dB. So a smaller drop than this
# counts only if the exponent stays steep between these multiples of the edge. Three
# poles alone stay under 6, and real EEG behind a second-order filter nearly never does.
_CERTAIN_DROP, _STOPBAND, _STOPBAND_EXPONENT = 14.0, (1.8, 3.0), 6.0
_HIGHPASS_DROP = 6.0  # dB under the lower quartile of the frequencies above
_LOWEST_LOWPASS = _HIGHEST_HIGHPASS = 8.0  # Hz
_HIGHPASS_TRANSITION = 2.0  # Hz; the width that MNE gives it up to 8 Hz


class Passband(NamedTuple):
    """What the filters and the sampling rate let through, in Hz."""

    highpass: float
    lowpass: float
    nyquist: float


def passband_of(inst: Any, names: list[str]) -> Passband:
    """Return the passband of these channels.

    For an EDF, MNE gives the narrowest of all its signals, breathing and EMG included.
    """
    nyquist = inst.info["sfreq"] / 2
    highpass, lowpass = inst.info["highpass"] or 0.0, inst.info["lowpass"] or nyquist
    paths = [path for path in getattr(inst, "filenames", ()) if path]
    signals = read_signals(Path(paths[0])) if paths else []
    if fitted := _fitted_signals(signals, names):
        # An edge that is not the header's comes from a later filter, and stands.
        if np.isclose(highpass, max(signal.highpass for signal in signals)):
            highpass = max(signal.highpass for signal in fitted)
        if np.isclose(lowpass, min(signal.lowpass for signal in signals)):
            lowpass = min(signal.lowpass for signal in fitted)
        lowpass = min(lowpass, max(signal.nyquist for signal in fitted))
    lowpass = min(lowpass, nyquist)
    # Headers sometimes hold nonsense, such as a time constant for the high-pass.
    if not 0 <= highpass < lowpass:
        return Passband(0.0, nyquist, nyquist)
    return Passband(highpass, lowpass, nyquist)


def resolve_band(
    passband: Passband, fmin: float | None = None, fmax: float | None = None
) -> tuple[float, float]:
    """Fill in the default edges: 1 to 40 Hz, narrowed to the filter and Nyquist."""
    highpass, lowpass, nyquist = passband
    note = " Hz, the Nyquist frequency"
    if fmin is not None:
        fmin = check_number("fmin", fmin, 0, nyquist, note=note)
    if fmax == np.inf:
        fmax = nyquist
    elif fmax is not None:
        fmax = check_number("fmax", fmax, 0, nyquist, note=note)
    if fmax is None:
        start = highpass if fmin is None else fmin
        fmax = min(DEFAULT_FMAX, lowpass) if start < 0.75 * DEFAULT_FMAX else lowpass
        fmax = fmax if fmax > start else nyquist
    if fmin is None:
        fmin = (
            DEFAULT_FMIN
            if fmax > 4 * DEFAULT_FMIN
            else fmax * DEFAULT_FMIN / DEFAULT_FMAX
        )
        fmin = max(fmin, highpass) if highpass < fmax else fmin
    if fmin >= fmax:
        raise ValueError(
            f"fmin must lie below fmax; got fmin={fmin:g} and fmax={fmax:g} Hz."
        )
    return fmin, fmax


def report_band(
    passband: Passband, band: tuple[float, float], fmin: Any, fmax: Any
) -> bool:
    """Say if the filter narrowed the default band, or if the band reaches beyond it.

    Returns whether it narrowed the band.
    """
    low, high = band
    edges = f"{passband.highpass:g}-{passband.lowpass:g} Hz"
    # Files hold the edges in single precision.
    too_low = low < passband.highpass * (1 - 1e-6)
    too_high = high > passband.lowpass * (1 + 1e-6)
    if too_low or too_high:
        warn(
            f"The band {low:g}-{high:g} Hz reaches beyond the recording's filter "
            f"({edges}), where spectra show the filter and not the brain. Narrow fmin "
            "and fmax, or leave them out."
        )
    unfiltered = passband._replace(highpass=0, lowpass=passband.nyquist)
    narrowed = band != resolve_band(unfiltered, fmin, fmax)
    if narrowed:
        say = warn if high < _NARROW * low else logger.info
        say(
            f"The recording's header states a filter of {edges}, so the band is "
            f"{low:g}-{high:g} Hz. If that filter is another signal's, give fmin and "
            "fmax."
        )
    return narrowed


def _fitted_signals(signals: list[Signal], names: list[str]) -> list[Signal]:
    """Find the channels among a file's signals; if they were renamed, take its EEG."""
    labels, keys = [signal.label for signal in signals], set(channel_keys(names))
    named = [s for s, key in zip(signals, channel_keys(labels)) if key in keys]
    others = other_signals(labels)
    return named or [signal for signal in signals if signal.label not in others]


def narrow_to_edges(
    passband: Passband,
    band: tuple[float, float],
    edges: tuple[float, float],
    fmin: Any,
    fmax: Any,
) -> tuple[float, float]:
    """End the default band at a filter that only the data show, with a warning."""
    low, high = round(edges[0], 1), round(edges[1], 1)
    slope = _LOWPASS_SLOPE if passband.lowpass < passband.nyquist else _NYQUIST_SLOPE
    cuts_low = low > max(band[0], _HIGHPASS_SLOPE * passband.highpass)
    cuts_high = high < min(band[1] / _EDGE_ERROR, passband.lowpass / slope)
    if not (cuts_low or cuts_high):
        return band
    shown = []
    if cuts_low:
        shown.append(f"below {low:g} Hz")
    if cuts_high:
        shown.append(f"above {high:g} Hz")
    low = low if cuts_low and fmin is None else band[0]
    high = high if cuts_high and fmax is None else band[1]
    low, high = (low, high) if 2 * low <= high else band
    outcome = f"So the band is {low:g}-{high:g} Hz; give fmin and fmax to set another."
    if (low, high) == band:
        outcome = "Exponents and power are wrong there: narrow fmin and fmax."
    warn(
        f"The spectra fall off {' and '.join(shown)}, as after a filter that the "
        f"recording does not state. {outcome}"
    )
    return low, high


def measured_edges(
    freqs: np.ndarray, power: np.ndarray, band: tuple[float, float]
) -> tuple[float, float]:
    """Return the high-pass and low-pass that cut into a band: 0 and inf for none.

    ``power`` has shape (n_channels, n_freqs), and should reach beyond the band.
    """
    lowest, highest = band
    if len(freqs) < 8 or freqs[-1] < 4 * lowest:
        return 0.0, np.inf
    grid = lowest * _STEP ** np.arange(_n_steps(freqs[-1] / lowest))
    widths = np.maximum(0.04 * grid, freqs[1] - freqs[0])
    distances = np.minimum(abs(freqs[:, None] - grid) / widths, 30)
    kernels = np.exp(-0.5 * distances**2)
    typical = np.median(10 * np.log10(power + 1e-300), axis=0)
    decibels = typical @ kernels / kernels.sum(0)
    return _highpass(grid, decibels), _lowpass(grid, decibels, highest)


def _n_steps(ratio: float) -> int:
    return round(np.log(ratio) / np.log(_STEP))


def _lowpass(grid: np.ndarray, decibels: np.ndarray, highest: float) -> float:
    """Compare the half octave above each frequency with the octave well below it."""
    flattened = decibels + 10 * _STEEPEST * np.log10(grid)
    n_before, n_gap = _n_steps(2.5), _n_steps(1.5)
    padded = np.pad(flattened, (n_before, n_gap), "edge")
    windows = sliding_window_view(padded, n_before + 1 + n_gap)
    passed = windows[:, : n_before - n_gap].min(1)
    stopped = np.quantile(windows[:, n_before:], 0.9, axis=1)
    searched = (grid > max(_LOWEST_LOWPASS, 2.5 * grid[0])) & (grid <= _STEP * highest)
    edges = np.flatnonzero(searched & (passed - stopped > _LOWPASS_DROP))
    if not len(edges):
        return np.inf
    last_passed = np.flatnonzero(flattened[: edges[0]] >= passed[edges[0]])[-1]
    edge = float(grid[last_passed] / 1.1)  # where the fall begins, it is hard to see
    is_certain = (passed - stopped)[edges].max() > _CERTAIN_DROP
    return edge if is_certain or not _levels_off(grid, decibels, edge) else np.inf


def _levels_off(grid: np.ndarray, decibels: np.ndarray, edge: float) -> bool:
    """Tell whether a spectrum falls too slowly beyond an edge; False if unknown."""
    beyond = (grid >= _STOPBAND[0] * edge) & (grid <= _STOPBAND[1] * edge)
    if beyond.sum() < _n_steps(1.2):
        return False
    exponent = -np.polyfit(10 * np.log10(grid[beyond]), decibels[beyond], 1)[0]
    return bool(exponent < _STOPBAND_EXPONENT)


def _highpass(grid: np.ndarray, decibels: np.ndarray) -> float:
    """Compare all that lies below each frequency with a wide range above it."""
    candidates = grid[grid < _HIGHEST_HIGHPASS]
    tops = np.maximum(4 * candidates, candidates + 4)
    above = np.interp(np.linspace(1.5 * candidates, tops, 16), grid, decibels)
    passed = np.quantile(above, 0.25, axis=0) if len(candidates) else candidates
    stopped = np.maximum.accumulate(decibels)[: len(candidates)]
    edges = np.flatnonzero(passed - stopped > _HIGHPASS_DROP)
    if not len(edges):
        return 0.0
    crossing = grid[(decibels >= passed[edges[-1]]).argmax()]
    levelled = np.diff(decibels, append=-np.inf) <= 0
    levelled |= grid >= crossing + _HIGHPASS_TRANSITION
    return float(grid[levelled & (grid >= crossing)][0])
