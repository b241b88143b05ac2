"""The CSV tables that the command line and the web app hand out."""

from typing import TYPE_CHECKING, Any

from .._validation import import_extra

if TYPE_CHECKING:
    from .. import ChannelClusters

TABLE_NAMES = ("channels.csv", "clusters.csv", "spectra.csv", "left_out.csv")


def csv_tables(clusters: "ChannelClusters") -> dict[str, bytes]:
    """Return the content of each table under its file name."""
    pandas = import_extra("pandas", "tables", "Writing CSV tables")
    spectrum = clusters.spectrum
    left_out = pandas.DataFrame(spectrum.dropped.items(), columns=["ch_name", "reason"])
    tables = (
        clusters.to_data_frame(),
        clusters.summary(),
        spectrum.to_data_frame(),
        left_out,
    )
    # Without the byte-order mark, Excel misreads the units.
    return {
        name: table.map(_as_text)
        .rename(columns=_as_text)
        .to_csv(index=False)
        .encode("utf-8-sig")
        for name, table in zip(TABLE_NAMES, tables)
    }


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky else value
