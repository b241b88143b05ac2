"""``mne-ncsde group``."""

import os
from argparse import Namespace
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import mne

from .. import (
    ChannelClusters,
    GroupSpectra,
    cluster_channels,
    compare_spectra,
    fit_ncsde_group,
    viz,
)
from .._analysis.over_time import matched_to
from .._io.csv import csv_bytes
from .._io.formats import find_recordings, stem_of
from .._results.display import headline
from .._results.report import Section
from .._results.tables import TABLE_NAMES, csv_tables
from .._validation import import_extra, list_names
from . import output
from .options import Loader, cluster_options, fit_options

_GROUP_TABLES = ("recordings.csv", "regions.csv", "losses.csv", "contrast.csv")
_MAPS_IN_A_FIGURE = 24


def main(arguments: Namespace) -> None:
    """Analyse a study; write one report and tidy tables."""
    matplotlib.use("agg")
    import_extra("pandas", "tables", "Writing CSV tables")
    paths = _find(arguments.files, arguments.out)
    names = (output.REPORT, output.FIGURE, *TABLE_NAMES, *_GROUP_TABLES)
    output.check_folder(arguments, names, paths)
    files, members = _name_files(paths, arguments)
    loader = Loader.of(arguments, strict=False)
    group = fit_ncsde_group(
        {name: partial(loader.load, path) for name, path in files.items()},
        on_error="skip",
        n_jobs=arguments.n_jobs,
        **fit_options(arguments),
    )
    print(f"Fitted {headline(group)}")
    sides = _sides(group, members, arguments.conditions or ["all"])
    # With both conditions in it, a person would count twice.
    clusters = cluster_channels(sides[0], **cluster_options(arguments))
    output.print_clusters(clusters)

    report = output.new_report(f"{len(group)} recordings")
    of_what = f" ({arguments.conditions[0]})" if arguments.conditions else ""
    clusters.add_to_report(report, f"Group map{of_what}")
    tables = csv_tables(clusters, output.judge(clusters, report))
    if arguments.conditions:
        tables |= _contrast(sides, arguments, report)
    _add_recordings(report, group, clusters)
    regions = (
        clusters.apply(group).to_data_frame().rename(columns={"ch_name": "cluster"})
    )
    frames = group.to_data_frame(), regions, group.losses()
    for name, frame in zip(_GROUP_TABLES, frames):
        tables[name] = csv_bytes(_with_conditions(frame, members, arguments))
    output.write(arguments.out, report, clusters, tables)
    if "contrast.csv" not in tables:  # one from an earlier run would mislead
        (arguments.out / "contrast.csv").unlink(missing_ok=True)


def _find(given: list[Path], out: Path) -> list[Path]:
    """Replace each folder by the recordings in it."""
    paths = []
    for path in given:
        is_folder = path.is_dir() and path.suffix not in (".mff", ".ds")
        found = find_recordings(path) if is_folder else [path]
        if not found:
            raise FileNotFoundError(f"There is no recording in {path}.")
        is_result = [
            is_folder and p.parent.resolve() == out.resolve() != path.resolve()
            for p in found
        ]
        paths += [p for p, skip in zip(found, is_result) if not skip]
    return list(dict.fromkeys(path.absolute() for path in paths))


def _name_files(
    paths: list[Path], arguments: Namespace
) -> tuple[dict[str, Path], dict[str, tuple[str, str]]]:
    """Return the files by name, and each name's condition and person."""
    root = Path(os.path.commonpath([path.parent for path in paths]))
    places = [path.relative_to(root).as_posix() for path in paths]
    stems = [stem_of(path) for path in paths]
    names = stems if len(set(stems)) == len(stems) else places
    if not arguments.conditions:
        if arguments.paired:
            raise ValueError("--paired needs --conditions.")
        return dict(zip(names, paths)), {name: ("all", name) for name in names}
    members, files = {}, {}
    for name, place, path in zip(names, places, paths):
        matching = [word for word in arguments.conditions if word in place]
        if len(matching) == 2:
            raise ValueError(
                f"{place} fits both --conditions. Give words that tell them apart."
            )
        if matching:
            members[name], files[name] = (
                (matching[0], place.replace(matching[0], "*")),
                path,
            )
    if others := [name for name in names if name not in files]:
        print(f"In neither condition, and not used: {list_names(others)}")
    for word in set(arguments.conditions) - {
        condition for condition, _ in members.values()
    }:
        raise ValueError(f"No file has {word} in its path: {list_names(places, 3)}.")
    return files, members


def _sides(
    group: GroupSpectra, members: dict[str, tuple[str, str]], conditions: list[str]
) -> list[GroupSpectra]:
    """Return each condition's spectra, under the names that pair them."""
    sides = [
        GroupSpectra(
            (members[n][1], own) for n, own in group.items() if members[n][0] == word
        )
        for word in conditions
    ]
    for word, side in zip(conditions, sides):
        if not side:
            raise ValueError(f"No recording of the condition {word} could be used.")
    return sides


def _contrast(
    sides: list[GroupSpectra], arguments: Namespace, report: mne.Report
) -> dict[str, bytes]:
    title = " against ".join(arguments.conditions)
    try:
        contrast = compare_spectra(
            *sides,
            paired=arguments.paired,
            n_permutations=arguments.n_permutations,
            rng=arguments.seed,
        )
    except ValueError as error:  # the other results stand without it
        output.not_done("The conditions were not compared", error, report, title)
        return {}
    print(f"{title}: {headline(contrast)}")
    contrast.add_to_report(report, title, titles=arguments.conditions)
    return {"contrast.csv": csv_bytes(contrast.to_data_frame())}


def _add_recordings(
    report: mne.Report, group: GroupSpectra, clusters: ChannelClusters
) -> None:
    """Add each recording's own map, in the group's colours, and what it lost."""
    section = Section(report, "Each recording")
    section.add_figure(group.plot(show=False), "Spectra")
    maps = [(name, _own_map(spectrum, clusters)) for name, spectrum in group.items()]
    for first in range(0, len(maps), _MAPS_IN_A_FIGURE):
        part = dict(maps[first : first + _MAPS_IN_A_FIGURE])
        title = f"Maps {first + 1} to {first + len(part)}"
        section.add_figure(viz.plot_cluster_maps(part, show=False), title)
    section.add_table(group.losses().to_dict("list"), "What each recording lost")


def _own_map(spectrum: Any, clusters: ChannelClusters) -> ChannelClusters:
    count = min(clusters.n_clusters, len(spectrum.ch_names))
    options = {"by": clusters.by, "spatial": clusters.spatial, "verbose": "error"}
    own = cluster_channels(spectrum, count, **options)
    with suppress(ValueError):  # it shares too few channels with the group's map
        return matched_to(clusters, own)
    return own


def _with_conditions(
    table: Any, members: dict[str, tuple[str, str]], arguments: Namespace
) -> Any:
    if arguments.conditions:
        conditions, people = zip(*(members[name] for name in table["recording"]))
        table.insert(1, "condition", conditions)
        if arguments.paired:
            table.insert(1, "person", people)
    return table
