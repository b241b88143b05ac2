"""The tables that results, the command line and the web app hand out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._io.states import csv_bytes
from .._spectral.ranges import Bands, band_power, classic_bands
from .._utils.validation import import_extra

if TYPE_CHECKING:
    from .._results.channel_clusters import ChannelClusters
    from .._results.judged_maps import ClusterStability
    from .._results.spectral_parameters import SpectralParameters


TABLE_NAMES = ("channels.csv", "clusters.csv", "spectra.csv", "left_out.csv")


def csv_tables(
    clusters: ChannelClusters,
    stability: ClusterStability | None,
    with_unit: bool = False,
) -> dict[str, bytes]:
    """Return the content of each table under its file name."""
    confidence = np.nan if stability is None else stability.confidence
    spectra = clusters.spectrum.to_data_frame()
    if with_unit:  # scripts that read the command line's file expect channels alone
        spectra["unit"] = f"{clusters.spectrum.power_unit}/Hz"
    tables = (
        clusters.to_data_frame().assign(confidence=confidence),
        clusters.summary(),
        spectra,
        _left_out(clusters),
    )
    return {name: csv_bytes(table) for name, table in zip(TABLE_NAMES, tables)}


def _left_out(clusters: ChannelClusters) -> Any:
    pandas = import_extra("pandas", "tables", "Writing CSV tables")
    data = clusters.spectrum.periodogram
    others = [(name, f"not picked ({kind})") for name, kind in data.not_picked.items()]
    return pandas.DataFrame(
        [*data.dropped.items(), *others], columns=["ch_name", "reason"]
    )


def describe(
    psd: np.ndarray,
    freqs: np.ndarray,
    parameters: SpectralParameters,
    bands: Bands | None,
    unit: str,
) -> dict[str, np.ndarray]:
    """Return flat columns, named with their units: the peak and the band powers."""
    columns = {"peak (Hz)": parameters.get_peaks()[..., 0]}
    for name, band in (classic_bands(freqs) if bands is None else bands).items():
        columns[f"{name} ({unit})"] = band_power(psd, freqs, *band)
    return {name: values.ravel() for name, values in columns.items()}
