"""Signals with known spectra: resting EEG, and the published study's AR models."""

from dataclasses import dataclass, field

import mne
import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal, special
from scipy.spatial.distance import cdist

from .._utils.logging import quietly
from .._utils.validation import check_integer, check_number

# Direction from the centre of the head; then the rhythm's frequency in Hz, its width in
# Hz, and its height over the aperiodic component.
_REGIONS = np.array(
    [
        (0.0, -1.0, 0.2, 10.0, 0.9, 14.0),  # posterior alpha
        (0.0, 1.0, 0.3, 6.0, 1.1, 8.0),  # frontal theta
        (-0.9, 0.0, 0.5, 20.0, 1.8, 5.0),  # left beta
        (0.9, 0.0, 0.5, 28.0, 2.0, 5.0),  # right beta
        (0.0, -0.3, 1.0, 14.0, 1.0, 9.0),  # parietal sigma
        (0.0, 0.4, 0.9, 35.0, 1.6, 6.0),  # central gamma
    ]
)
_APERIODIC_LEVEL = 6e-11  # V²/Hz at 0 Hz
_EXPONENT = 1.3
_FLOOR = 5e-14  # V²/Hz of white noise
_GAIN_SPREAD = 0.08  # the SD of log power between channels
_SHARED = 0.8  # the fraction of the noise that neighbours share
_REACH = 0.5  # how far on the unit sphere they share it

#: The coefficients of the three AR(3) models.
AR_MODELS = ((0.1, 0.5, 0.1), (0.1, 0.1, 0.5), (0.5, 0.1, 0.1))
_BURN_IN = 200


@dataclass(frozen=True, eq=False)
class ScalpTruth:
    """The ground truth of a recording from :func:`~mne_ncsde.simulation.simulate_raw`.

    Attributes
    ----------
    ch_names : list of str
        The good channels, in the recording's order.
    labels : ndarray, shape (n_channels,)
        The region of each good channel.
    broken : dict
        For each bad channel, ``"marked bad"``, ``"flat"`` or ``"noisy"``.
    """

    ch_names: list[str] = field(repr=False)
    labels: np.ndarray
    broken: dict[str, str]
    _rhythms: np.ndarray = field(repr=False)  # (n_channels, n_regions), their shares
    _gains: np.ndarray = field(repr=False)

    def get_psd(self, freqs: ArrayLike) -> np.ndarray:
        """Return the good channels' exact one-sided power spectral density (PSD).

        Parameters
        ----------
        freqs : array-like, shape (n_freqs,)
            The frequencies in Hz.

        Returns
        -------
        psd : ndarray, shape (n_channels, n_freqs)
            In V²/Hz.
        """
        return _psd(np.asarray(freqs, float), self._rhythms, self._gains)


def simulate_raw(
    montage: str | mne.channels.DigMontage = "biosemi64",
    duration: float = 60.0,
    sfreq: float = 250.0,
    *,
    n_regions: int = 4,
    blend: float = 0.0,
    n_bad: int = 0,
    rng: int | np.random.Generator | None = None,
) -> tuple[mne.io.RawArray, ScalpTruth]:
    """Simulate Gaussian resting EEG in which neighbours are correlated.

    Every channel has an aperiodic (1/f) component, and each region has a rhythm:
    posterior at 10 Hz, frontal at 6, left at 20, right at 28, parietal at 14 and
    central at 35.

    Parameters
    ----------
    montage : str | mne.channels.DigMontage
        The sensors, such as any of :func:`mne.channels.get_builtin_montages`. The
        default is ``"biosemi64"``.
    duration : float
        The length in seconds. The default is 60.
    sfreq : float
        The sampling rate in Hz. The default is 250.
    n_regions : int
        The number of regions, from 1 to 6. The default is 4.
    blend : float
        How much the regions blend, from 0 (default) for sharp borders to 1 for rhythms
        that fade across the whole scalp.
    n_bad : int
        The number of bad channels. The default is 0. They are the lowest on the head:
        of every four, two are in ``info["bads"]``, one is flat and one is noisy.
    rng : int | numpy.random.Generator | None
        The seed of the random number generator. The default, None, gives different data
        at each call.

    Returns
    -------
    raw : mne.io.RawArray
        The recording, in volts.
    truth : ScalpTruth
        Its regions, spectra and bad channels.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, truth = ncsde.simulation.simulate_raw("biosemi16", 10, rng=0)
    >>> truth.get_psd([10, 20]).shape
    (16, 2)
    """
    if isinstance(montage, str):
        montage = mne.channels.make_standard_montage(montage)
    names = montage.ch_names
    check_number("sfreq", sfreq, 1, 1e5, note=" Hz")
    check_number("duration", duration, 2 / sfreq, 2e8 / (sfreq * len(names)), note=" s")
    check_integer("n_regions", n_regions, 1, len(_REGIONS))
    check_number("blend", blend, 0, 1)
    check_integer("n_bad", n_bad, 0, len(names) - 1)
    generator = np.random.default_rng(rng)
    info = mne.create_info(names, sfreq, "eeg").set_montage(montage)
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    directions = positions - [0, positions[:, 1].mean(), 0.04]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)

    centres = _REGIONS[:n_regions, :3]
    nearness = directions @ (centres.T / np.linalg.norm(centres, axis=1))
    labels = nearness.argmax(1)
    if blend:
        rhythms = special.softmax(2 * nearness / blend, 1)
    else:
        rhythms = np.eye(n_regions)[labels]
    gains = np.exp(_GAIN_SPREAD * generator.standard_normal(len(names)))

    n_times = round(duration * sfreq)
    # Longer than needed, so that the end does not wrap around to the start.
    n_fft = fft.next_fast_len(n_times + round(4 * sfreq), real=True)
    shared = np.exp(-cdist(directions, directions, "sqeuclidean") / (2 * _REACH**2))
    mixing = np.linalg.cholesky(_SHARED * shared + (1 - _SHARED) * np.eye(len(names)))
    spectra = fft.rfft(mixing @ generator.standard_normal((len(names), n_fft)))
    spectra *= np.sqrt(_psd(fft.rfftfreq(n_fft, 1 / sfreq), rhythms, gains) * sfreq / 2)
    data = fft.irfft(spectra, n_fft)[:, :n_times].copy()

    bad = np.argsort(positions[:, 2], kind="stable")[:n_bad]
    faults = np.resize(["marked bad", "flat", "marked bad", "noisy"], n_bad)
    data[bad[faults == "flat"]] = 0
    data[bad[faults == "noisy"]] *= 40
    info["bads"] = [names[i] for i in bad[faults == "marked bad"]]
    good = np.delete(np.arange(len(names)), bad)
    broken = {names[i]: str(fault) for i, fault in zip(bad, faults)}
    truth = ScalpTruth(
        [names[i] for i in good], labels[good], broken, rhythms[good], gains[good]
    )
    with quietly("warning"):
        return mne.io.RawArray(data, info), truth


def _psd(freqs: np.ndarray, rhythms: np.ndarray, gains: np.ndarray) -> np.ndarray:
    centre, width, height = _REGIONS[: rhythms.shape[1], 3:].T[..., None]
    peaks = height * np.exp(-(((freqs - centre) / width) ** 2) / 2)
    aperiodic = _APERIODIC_LEVEL * (1 + freqs**2) ** (-_EXPONENT / 2)
    return gains[:, None] * (aperiodic * (1 + rhythms @ peaks) + _FLOOR)


def ar_psd(freqs: ArrayLike) -> np.ndarray:
    """Return the exact one-sided power spectral densities of the three AR(3) models.

    Parameters
    ----------
    freqs : array-like, shape (n_freqs,)
        Frequencies in cycles per sample, from 0 to 0.5.

    Returns
    -------
    psd : ndarray, shape (3, n_freqs)
        Twice the two-sided density that the paper draws.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> ncsde.simulation.ar_psd([0.1, 0.2]).shape
    (3, 2)
    """
    delays = np.exp(-2j * np.pi * np.outer([1, 2, 3], np.asarray(freqs, float)))
    return 2 / abs(1 - np.array(AR_MODELS) @ delays) ** 2


def simulate_ar(
    n_series: int = 30,
    n_times: int = 400,
    *,
    rng: int | np.random.Generator | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw independent series from the three AR(3) models, with unit innovations.

    Parameters
    ----------
    n_series : int
        The number of series. The default is 30. Each is assigned a model at random, and
        the draw is repeated until all three models occur.
    n_times : int
        The number of samples in each series. The default is 400.
    rng : int | numpy.random.Generator | None
        The seed of the random number generator. The default, None, gives different data
        at each call.

    Returns
    -------
    series : ndarray, shape (n_series, n_times)
        The series.
    labels : ndarray, shape (n_series,)
        The index of each series' model in ``AR_MODELS``.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> series, labels = ncsde.simulation.simulate_ar(6, 100, rng=0)
    >>> series.shape
    (6, 100)
    """
    check_integer("n_series", n_series, 3)
    check_integer("n_times", n_times, 1)
    generator = np.random.default_rng(rng)
    labels = np.zeros(n_series, int)
    while len(set(labels)) < len(AR_MODELS):
        labels = generator.integers(len(AR_MODELS), size=n_series)
    series = generator.standard_normal((n_series, n_times + _BURN_IN))
    for label, model in enumerate(AR_MODELS):
        rows = labels == label
        series[rows] = signal.lfilter(
            [1], np.append(1, np.negative(model)), series[rows]
        )
    return series[:, _BURN_IN:], labels
