"""``mne-ncsde run``."""

from argparse import Namespace

import matplotlib

from .. import cluster_channels
from .._extras import import_extra
from .._results.tables import TABLE_NAMES, csv_tables
from . import output
from .options import Loader, cluster_options, fit_options

_NAMES = (output.REPORT, output.FIGURE, *TABLE_NAMES)


def main(arguments: Namespace) -> None:
    """Analyse a recording; write a report, tables and the figure."""
    matplotlib.use("agg")
    import_extra("pandas", "tables", "Writing CSV tables")
    output.check_folder(arguments, _NAMES, [arguments.file])
    inst = Loader.of(arguments, strict=True).load(arguments.file)
    clusters = cluster_channels(
        inst,
        method=arguments.method,
        n_components=arguments.n_components,
        **cluster_options(arguments),
        **fit_options(arguments),
    )
    output.print_clusters(clusters)
    report = output.new_report(arguments.file.name)
    clusters.add_to_report(report)
    stability = output.judge(clusters, report)
    output.write(arguments.out, report, clusters, csv_tables(clusters, stability))
