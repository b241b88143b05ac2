"""Glitches: huge values, jumps, and single samples that break the signal's course."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..recording.chunks import Chunks, in_batches, row_quantile
from ..recording.source import Source
from .spans import propagate

# In multiples of a channel's usual peak-to-peak amplitude within a chunk. A blink can
# reach 30 but rises slowly, so size alone must be far larger than a jump.
_SETTLED, _JUMP, _HUGE = 2, 8, 60
_WIDESPREAD = 0.25  # a spike in this share of the channels is in the others too
_RARE = 0.05  # of the time, unless that part of the cap keeps failing
_MIN_WIDESPREAD = 3  # channels; two can be a single loose pair

# A sample is predicted from this many before it. That cancels drift, alpha, and
# line noise with several harmonics, any of which can hide a glitch.
_ORDER = 16
_N_PROBES = 5  # stretches of a second, from which the predictor is learned
# A glitch matters if it doubles the power at the top of the default band in this time.
_TOP_BAND, _HARMED_SECONDS = (30.0, 40.0), 4.0
# Its prediction error must also exceed the upper quartile of the errors around it by
# this factor, which is 11 standard deviations. Bursts of muscle stay under it.
_ISOLATED = 10.0


def find_spikes(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    low: np.ndarray,
    high: np.ndarray,
    size: np.ndarray,
) -> np.ndarray:
    """Mark the chunks with a glitch, given their extremes and peak-to-peak size."""
    usual = row_quantile(size, 0.5)
    spikes = size > _HUGE * usual
    spikes |= _jumps(source, picks, chunks, (size > _JUMP * usual) & ~spikes, usual)
    spikes[:, 1:] |= in_batches(_jumps_between_chunks, low, high, usual) & chunks.joined
    for row in np.flatnonzero(spikes.any(1)):  # a pop takes a while to die away
        unsettled = size[row] > _SETTLED * usual[row]
        spikes[row] = propagate(spikes[row], unsettled, chunks.contiguous)
    spikes |= _unpredictable(source, picks, chunks, np.where(spikes, np.nan, size))
    widespread = spikes.sum(0) >= max(_WIDESPREAD * len(picks), _MIN_WIDESPREAD)
    return spikes | widespread if widespread.mean() < _RARE else spikes


def _jumps(
    source: Source,
    picks: np.ndarray,
    chunks: Chunks,
    suspect: np.ndarray,
    usual: np.ndarray,
) -> np.ndarray:
    """Mark the suspect chunks that jump from one sample to the next."""
    is_jump = np.zeros_like(suspect)
    for rows, within, data, starts in chunks.read(source, picks, suspect):
        with np.errstate(invalid="ignore"):
            steps = abs(np.diff(data, append=data[:, -1:]))
        steps[:, starts[1:] - 1] = 0  # steps between chunks have a rule of their own
        is_jump[rows, within] = (
            np.maximum.reduceat(steps, starts, 1) > _JUMP * usual[rows]
        )
    return is_jump & suspect


def _jumps_between_chunks(
    low: np.ndarray, high: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """Tell whether each chunk but the first lies far above or below the one before."""
    up, down = low[:, 1:] - high[:, :-1], low[:, :-1] - high[:, 1:]
    return np.maximum(up, down) > _JUMP * usual


def _unpredictable(
    source: Source, picks: np.ndarray, chunks: Chunks, size: np.ndarray
) -> np.ndarray:
    """Mark the chunks with a sample that is far off its prediction, and matters."""
    is_glitch = np.zeros(size.shape, bool)
    probes = _probes(source, picks)
    if probes.shape[-1] < 3 * _ORDER:
        return is_glitch
    harmful = _harmful_amplitude(probes, source.sfreq)
    suspect = size > harmful[:, None]
    suspect_rows = np.flatnonzero(suspect.any(1))
    filters = {row: _error_filter(probes[row], source.sfreq) for row in suspect_rows}
    reach = max(round(source.sfreq / 4), 3 * _ORDER)
    for rows, within, data, starts in chunks.read(source, picks, suspect):
        if data.shape[1] <= 3 * _ORDER:
            continue
        for row, samples in zip(rows, data):
            errors = _prediction_errors(samples, filters[row])
            peaks = np.maximum.reduceat(errors, starts)
            for chunk in np.flatnonzero((peaks > harmful[row]) & suspect[row, within]):
                at = starts[chunk] + (errors[starts[chunk] :] == peaks[chunk]).argmax()
                is_glitch[row, within.start + chunk] = _is_isolated(errors, at, reach)
    return is_glitch


def _is_isolated(errors: np.ndarray, at: int, reach: int) -> bool:
    """Tell whether one prediction error stands far above those around it."""
    first = max(min(at - reach, len(errors) - 2 * reach), 0)
    around = np.arange(first, min(first + 2 * reach, len(errors)))
    others = np.sort(errors[around[abs(around - at) > _ORDER]])  # beyond its own echo
    return bool(errors[at] > _ISOLATED * others[3 * len(others) // 4])


def _probes(source: Source, picks: np.ndarray) -> np.ndarray:
    """Return stretches from all over the recording: (n_rows, n_probes, n_times)."""
    length = max(source.sfreq, 8 * _ORDER)
    probes = source.sample_windows(picks, length, _N_PROBES).swapaxes(0, 1)
    probes[~np.isfinite(probes)] = 0
    probes -= probes.mean(2, keepdims=True)
    return probes


def _top_band(sfreq: float) -> np.ndarray:
    return np.array(_TOP_BAND) * min(0.45 * sfreq / _TOP_BAND[1], 1)


def _harmful_amplitude(probes: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the size of a single sample whose energy matters: (n_rows,)."""
    window = np.hanning(probes.shape[-1])
    freqs = fft.rfftfreq(len(window), 1 / sfreq)
    low, high = _top_band(sfreq)
    step = freqs[1]
    inside = (freqs > low - step) & (freqs < high + step)
    phases = 2 * np.pi * np.outer(np.arange(len(window)) / sfreq, freqs[inside])
    waves = np.hstack([np.cos(phases), np.sin(phases)]) * window[:, None]
    flat = probes.reshape(-1, len(window))  # one product is faster than a stack
    variance = 2 * np.mean((flat @ waves) ** 2, axis=1) / (window @ window)
    typical = np.median(variance.reshape(len(probes), -1), axis=1)
    return np.sqrt(typical * _HARMED_SECONDS * sfreq)


def _error_filter(probes: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the filter that leaves the prediction error, scaled to the top band."""
    taps = _prediction_filter(probes)
    # The probes may hold glitches themselves, so it is learned again from the best.
    worst = np.array([_prediction_errors(probe, taps).max() for probe in probes])
    taps = _prediction_filter(
        probes[worst <= np.median(worst[worst > 0].tolist() or 0)]
    )
    cycles = np.mean(_top_band(sfreq)) / sfreq
    gain = abs(taps @ np.exp(2j * np.pi * cycles * np.arange(len(taps))))
    return taps / min(gain, abs(taps).max())


def _prediction_filter(probes: np.ndarray) -> np.ndarray:
    steps = np.diff(probes)  # so that the filter ignores any offset
    windows = sliding_window_view(steps, _ORDER, axis=1).reshape(-1, _ORDER)
    windows = np.vstack([windows, windows[:, ::-1]])  # it will also run backwards
    gram = windows.T @ windows
    ridge = (1e-10 * gram[0, 0] or 1.0) * np.eye(_ORDER - 1)
    weights = np.linalg.solve(gram[1:, 1:] + ridge, gram[1:, 0])
    return np.convolve(np.append(1, -weights), [1, -1])


def _prediction_errors(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Predict each sample from those before it, and the first ones from those after."""
    with np.errstate(invalid="ignore", over="ignore"):
        backwards = np.convolve(samples[: 2 * _ORDER], taps[::-1], "valid")
        errors = np.append(backwards, np.convolve(samples, taps, "valid"))
    return abs(np.nan_to_num(errors, posinf=0, neginf=0))
