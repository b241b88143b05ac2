"""What the commands do."""

import os
from argparse import Namespace
from html import escape
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
import mne

from .. import (
    ChannelClusters,
    cluster_channels,
    cluster_stability,
    read_recording,
    simulation,
)
from .._io.csv import TABLE_NAMES, csv_tables
from .._results.display import as_html, headline
from .._validation import import_extra, list_names, names_by_reason

_REPORT, _FIGURE = "report.html", "clusters.png"
_DPI = 150


def run(arguments: Namespace) -> None:
    """Analyse a recording; write a report, tables and the figure."""
    matplotlib.use("agg")
    import_extra("pandas", "tables", "Writing CSV tables")
    out, names = arguments.out, (_REPORT, _FIGURE, *TABLE_NAMES)
    _check_folder(out, names, arguments)
    montage = _read_montage(arguments.montage)

    def given(*options: str) -> dict:
        return {option: getattr(arguments, option) for option in options}

    inst = read_recording(
        arguments.file, **given("sfreq", "unit", "decimal", "encoding")
    )
    if unknown := [name for name in arguments.bads if name not in inst.ch_names]:
        raise ValueError(
            f"--bads names {list_names(unknown)}, but the channels are "
            f"{list_names(inst.ch_names)}."
        )
    inst.info["bads"] = sorted({*inst.info["bads"], *arguments.bads})
    clusters = cluster_channels(
        inst,
        **given(
            "n_clusters",
            "by",
            "fmin",
            "fmax",
            "tmin",
            "tmax",
            "picks",
            "method",
            "n_components",
        ),
        **dict.fromkeys(("reject", "flat"), None if arguments.no_reject else "auto"),
    )
    figure = clusters.plot(montage=montage, show=False)
    _print_clusters(clusters)
    report = mne.Report(title=escape(arguments.file.name))
    clusters.add_to_report(report, montage=montage)
    report.add_html(_stability(clusters), "Stability", tags=("ncsde",))

    out.mkdir(parents=True, exist_ok=True)
    # Earlier results stay whole until all the new ones exist.
    with TemporaryDirectory(dir=out, prefix=".ncsde-") as folder:
        figure.savefig(Path(folder, _FIGURE), dpi=_DPI)
        report.save(Path(folder, _REPORT), open_browser=False)
        for name, content in csv_tables(clusters).items():
            Path(folder, name).write_bytes(content)
        for name in names:
            os.replace(Path(folder, name), out / name)
    print(f"Wrote {', '.join(names)} to {out}")


def demo(arguments: Namespace) -> None:
    """Cluster a simulated 256-channel recording, and save the figure here."""
    matplotlib.use("agg")
    print("Simulating 60 s of EEG at 1000 Hz on 256 channels, 62 of them bad")
    raw, _ = simulation.simulate_raw("GSN-HydroCel-256", 60, 1000, n_bad=62, rng=0)
    clusters = cluster_channels(raw)
    _print_clusters(clusters)
    paths = (
        Path(f"ncsde-demo-{n}.png" if n > 1 else "ncsde-demo.png") for n in count(1)
    )
    path = next(path for path in paths if not path.exists())
    clusters.plot(show=False).savefig(path, dpi=_DPI)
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


def _check_folder(out: Path, names: tuple[str, ...], arguments: Namespace) -> None:
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"--out must be a folder, but {out} is a file.")
    existing = [name for name in names if (out / name).exists()]
    if arguments.file.resolve() in [(out / name).resolve() for name in existing]:
        raise FileExistsError(
            f"The results would replace {arguments.file}. Choose another --out."
        )
    if existing and not arguments.overwrite:
        raise FileExistsError(
            f"{out} already holds {', '.join(existing)}. Pass --overwrite, or another "
            "--out."
        )


def _read_montage(montage: str | None) -> mne.channels.DigMontage | None:
    if montage is None:
        return None
    if Path(montage).is_file():
        return mne.channels.read_custom_montage(montage)
    try:
        return mne.channels.make_standard_montage(montage)
    except ValueError as error:
        raise ValueError(
            f"--montage {montage} is neither a file nor a built-in montage: "
            f"{', '.join(mne.channels.get_builtin_montages())}."
        ) from error


def _print_clusters(clusters: ChannelClusters) -> None:
    spectrum = clusters.spectrum
    print(f"{clusters.n_clusters} clusters of {headline(spectrum.periodogram)}")
    for name, members in zip(clusters.names, clusters.groups.values()):
        print(f"  {name} ({len(members)}): {list_names(members)}")
    for why, names in names_by_reason(spectrum.dropped).items():
        print(f"  Left out, {why} ({len(names)}): {list_names(names)}")


def _stability(clusters: ChannelClusters) -> str:
    """Print how well the clusters repeat, and return it as HTML."""
    try:
        stability = cluster_stability(
            clusters.spectrum, clusters.n_clusters, by=clusters.by, rng=0
        )
    except ValueError as error:  # the results stand without it
        print(f"Stability was not assessed: {error}")
        return f"<p>Not assessed: {escape(str(error))}</p>"
    print(f"Split-half ARI {stability.split_half_ari:.2f}, {stability.verdict}")
    return as_html(stability)
