"""Telling an electrode with an odd name from a signal that is not scalp EEG."""

import mne
import numpy as np
from scipy import fft

from .._logging import warn
from .._recording.source import Source
from .._sensors.positions import off_the_scalp
from .._wording import list_names

NOT_SCALP = "no position, and unlike scalp EEG"

_BAND, _N_BANDS = (1.0, 40.0), 5  # Hz, and bands that are even in log frequency
_WINDOW_SECONDS, _MOST_WINDOWS = 2.0, 20
# Volume conduction makes each electrode correlate with some other. Independent
# signals stay under 0.3.
_LEAST_CORRELATION = 0.5
_MARGIN = np.log(4)  # by which band power may lie beyond that of all placed channels


def unlike_scalp_eeg(
    source: Source, picks: list[int], vouched_for: list[str]
) -> list[str]:
    """Return the channels that neither a position nor their signal puts on the cap."""
    if not picks:
        return []
    info = source.inst.info
    names = np.array(info.ch_names, object)[picks]
    doubtful = np.isin(names, off_the_scalp(_bare_info(info, picks)))
    doubtful &= ~np.isin(names, vouched_for)
    if not doubtful.any():
        return []
    spectra, freqs = _window_spectra(source, np.array(picks))
    is_eeg = np.zeros(doubtful.sum(), bool)
    if len(freqs) >= _N_BANDS:
        is_eeg = _best_correlation(spectra, doubtful) > _LEAST_CORRELATION
        is_eeg &= _has_usual_power(spectra, freqs, doubtful)
    left_out = names[doubtful][~is_eeg].tolist()
    if left_out:
        warn(
            f"Left out as not scalp EEG: {list_names(left_out, 20)}. They have no "
            "known position, and their signals do not resemble those of the channels "
            "that have one. To keep an electrode, name it with the others in picks, or "
            "give it a position."
        )
    return left_out


def _bare_info(info: mne.Info, picks: list[int]) -> mne.Info:
    return info if len(picks) == info["nchan"] else mne.pick_info(info, picks)


def _window_spectra(source: Source, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Fourier coefficients, (n_windows, n_rows, n_freqs), and frequencies."""
    windows = source.sample_windows(
        picks, _WINDOW_SECONDS * source.sfreq, _MOST_WINDOWS
    )
    windows = np.nan_to_num(windows, posinf=0, neginf=0)
    windows -= windows.mean(2, keepdims=True)
    freqs = fft.rfftfreq(windows.shape[2], 1 / source.sfreq)
    inside = (freqs >= _BAND[0]) & (freqs <= _BAND[1])
    return fft.rfft(windows * np.hanning(windows.shape[2]))[..., inside], freqs[inside]


def _best_correlation(spectra: np.ndarray, doubtful: np.ndarray) -> np.ndarray:
    """Return each doubtful channel's highest correlation with a placed one."""
    # Each frequency counts alike, or shared drift and blinks would decide.
    white = spectra / (np.median(abs(spectra), axis=(0, 1)) + 1e-300)
    white /= np.linalg.norm(white, axis=2, keepdims=True) + 1e-300
    products = white[:, doubtful] @ white[:, ~doubtful].conj().swapaxes(1, 2)
    return abs(np.median(products.real, axis=0)).max(1)


def _has_usual_power(
    spectra: np.ndarray, freqs: np.ndarray, doubtful: np.ndarray
) -> np.ndarray:
    """Tell whether each band's power is about that of some placed channel."""
    edges = np.geomspace(freqs[0], freqs[-1], _N_BANDS + 1)[:-1]
    power = np.add.reduceat(abs(spectra) ** 2, freqs.searchsorted(edges), axis=2)
    levels = np.log(np.median(power, axis=0) + 1e-300)
    lowest, highest = levels[~doubtful].min(0), levels[~doubtful].max(0)
    within = (levels > lowest - _MARGIN) & (levels < highest + _MARGIN)
    return within[doubtful].all(1)
