"""The tables that the command line and the web app hand out."""

from typing import Any

import numpy as np

from .._extras import import_extra
from .._io.csv import csv_bytes
from .clusters import ChannelClusters
from .stability import ClusterStability

TABLE_NAMES = ("channels.csv", "clusters.csv", "spectra.csv", "left_out.csv")


def csv_tables(
    clusters: ChannelClusters, stability: ClusterStability | None
) -> dict[str, bytes]:
    """Return the content of each table under its file name."""
    confidence = np.nan if stability is None else stability.confidence
    tables = (
        clusters.to_data_frame().assign(confidence=confidence),
        clusters.summary(),
        clusters.spectrum.to_data_frame(),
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
