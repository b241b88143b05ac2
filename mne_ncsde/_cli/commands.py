"""The commands of ``mne-ncsde``."""

from argparse import Namespace
from itertools import count
from pathlib import Path

import matplotlib

from .. import cluster_channels, simulation
from .._report.tables import csv_tables
from .._utils.validation import import_extra
from . import output
from .flags import Loader, cluster_options, fit_options
from .group_command import analyse_study


def run(arguments: Namespace) -> None:
    """Analyse a recording; write a report, tables and the figure."""
    matplotlib.use("agg")
    import_extra("pandas", "tables", "Writing CSV tables")
    output.check_folder(arguments, [arguments.file])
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
    files = {output.FIGURE: output.png(clusters.plot(show=False))}
    if (sources := clusters.spectrum.sources) is not None:
        files["sources.png"] = output.png(sources.plot(show=False))
    output.write(arguments.out, report, files | csv_tables(clusters, stability))


def demo(arguments: Namespace) -> None:
    """Cluster a simulated 256-channel recording, and save the figure here."""
    matplotlib.use("agg")
    print("Simulating 60 s of EEG at 1000 Hz on 256 channels, 62 of them bad")
    raw, _ = simulation.simulate_raw("GSN-HydroCel-256", 60, 1000, n_bad=62, rng=0)
    clusters = cluster_channels(raw)
    output.print_clusters(clusters)
    path = Path("ncsde-demo.png")
    numbers = count(2)
    while path.exists():
        path = Path(f"ncsde-demo-{next(numbers)}.png")
    clusters.plot(show=False).savefig(path, dpi=output.DPI)
    print(f"Saved {path}")


def study(arguments: Namespace) -> None:
    """Print the tables of the published simulation study."""
    print(
        simulation.run_study(
            arguments.n_runs, n_jobs=arguments.n_jobs, rng=arguments.seed
        )
    )


def app(arguments: Namespace) -> None:
    """Serve the web app."""
    for module in "shiny", "pandas":
        import_extra(module, "app", "The web app")
    from .._app import serve

    matplotlib.use("agg")
    serve(arguments.host, arguments.port)


COMMANDS = {
    "run": run,
    "group": analyse_study,
    "demo": demo,
    "study": study,
    "app": app,
}
