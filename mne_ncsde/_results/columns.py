"""The columns that describe spectra in a table."""

from typing import TYPE_CHECKING

import numpy as np

from .._spectral.ranges import Bands, band_power, classic_bands

if TYPE_CHECKING:
    from .parameters import SpectralParameters


def describe(
    psd: np.ndarray,
    freqs: np.ndarray,
    parameters: "SpectralParameters",
    bands: Bands | None,
    unit: str,
) -> dict[str, np.ndarray]:
    """Return flat columns, named with their units: the peak and the band powers."""
    columns = {"peak (Hz)": parameters.get_peaks()[..., 0]}
    for name, band in (classic_bands(freqs) if bands is None else bands).items():
        columns[f"{name} ({unit})"] = band_power(psd, freqs, *band)
    return {name: values.ravel() for name, values in columns.items()}
