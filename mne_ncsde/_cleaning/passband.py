"""The band of frequencies to keep."""

import mne
import numpy as np

from .._logging import warn
from .._validation import check_number

_LOW, _HIGH = 1.0, 40.0


def resolve_band(
    info: mne.Info, fmin: float | None = None, fmax: float | None = None
) -> tuple[float, float]:
    """Fill in the default edges: 1 to 40 Hz, narrowed to the filter and Nyquist."""
    nyquist = info["sfreq"] / 2
    note = " Hz, the Nyquist frequency"
    if fmin is not None:
        fmin = check_number("fmin", fmin, 0, nyquist, note=note)
    if fmax is not None:
        fmax = (
            nyquist
            if fmax == np.inf
            else check_number("fmax", fmax, 0, nyquist, note=note)
        )
    highpass, lowpass = _passband(info)
    if fmax is None:
        start = highpass if fmin is None else fmin
        fmax = min(_HIGH, lowpass) if start < 0.75 * _HIGH else lowpass
        fmax = fmax if fmax > start else nyquist
    if fmin is None:
        fmin = _LOW if fmax > 4 * _LOW else fmax * _LOW / _HIGH
        fmin = max(fmin, highpass) if highpass < fmax else fmin
    if fmin >= fmax:
        raise ValueError(
            f"fmin must lie below fmax; got fmin={fmin:g} and fmax={fmax:g} Hz."
        )
    return fmin, fmax


def warn_beyond_filter(info: mne.Info, fmin: float, fmax: float) -> None:
    """Warn if the band takes in frequencies that a filter has removed."""
    highpass, lowpass = _passband(info)
    # Files hold the edges in single precision.
    if fmin < highpass * (1 - 1e-6) or fmax > lowpass * (1 + 1e-6):
        warn(
            f"The band {fmin:g}-{fmax:g} Hz reaches beyond the recording's filter "
            f"({highpass:g}-{lowpass:g} Hz), where spectra show the filter and not the "
            "brain. Narrow fmin and fmax, or leave them out."
        )


def _passband(info: mne.Info) -> tuple[float, float]:
    nyquist = info["sfreq"] / 2
    highpass, lowpass = (
        info["highpass"] or 0.0,
        min(info["lowpass"] or nyquist, nyquist),
    )
    # Headers sometimes hold nonsense, such as a time constant for the high-pass.
    return (highpass, lowpass) if 0 <= highpass < lowpass else (0.0, nyquist)
