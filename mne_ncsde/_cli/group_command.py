"""``mne-ncsde group``."""

import os
from argparse import Namespace
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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
from .._analysis.cluster_times import matched_to
from .._io.formats import stem_of
from .._io.frames import csv_bytes
from .._io.study import find_recordings
from .._report.html import Section
from .._report.tables import TABLE_NAMES, csv_tables
from .._validation import import_extra
from .._wording import list_names
from . import output
from .flags import Loader, cluster_options, fit_options

_GROUP_TABLES = ("recordings.csv", "regions.csv", "losses.csv", "contrast.csv")
_MAPS_IN_A_FIGURE = 24


class _Role(NamedTuple):
    """A recording's place in the study."""

    condition: str
    person: str  # the same for the recordings that form a pair


def analyse_study(arguments: Namespace) -> None:
    """Analyse a study; write one report and tidy tables."""
    matplotlib.use("agg")
    import_extra("pandas", "tables", "Writing CSV tables")
    paths = _find(arguments.files, arguments.out)
    names = (output.REPORT, output.FIGURE, *TABLE_NAMES, *_GROUP_TABLES)
    output.check_folder(arguments, names, paths)
    files, roles = _name_files(paths, arguments)
    loader = Loader.of(arguments, strict=False)
    group = fit_ncsde_group(
        {name: partial(loader.load, path) for name, path in files.items()},
        on_error="skip",
        n_jobs=arguments.n_jobs,
        **fit_options(arguments),
    )
    print(f"Fitted {group._headline()}")
    sides = [_side(group, roles, word) for word in arguments.conditions or ["all"]]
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
    regions = clusters.apply(group).to_data_frame()
    regions = regions.rename(columns={"ch_name": "cluster"})
    frames = group.to_data_frame(), regions, group.losses()
    for name, frame in zip(_GROUP_TABLES, frames):
        tables[name] = csv_bytes(_with_conditions(frame, roles, arguments))
    output.write(arguments.out, report, clusters, tables)
    if "contrast.csv" not in tables:  # one from an earlier run would mislead
        (arguments.out / "contrast.csv").unlink(missing_ok=True)


def _find(given: list[Path], out: Path) -> list[Path]:
    """Replace each folder by the recordings in it."""
    paths = []
    for path in given:
        if not path.is_dir() or path.suffix in (".mff", ".ds"):
            paths.append(path)
            continue
        found = find_recordings(path)
        if not found:
            raise FileNotFoundError(f"There is no recording in {path}.")
        if out.resolve() != path.resolve():  # an earlier run's tables are no recordings
            found = [file for file in found if file.parent.resolve() != out.resolve()]
        paths += found
    return list(dict.fromkeys(path.absolute() for path in paths))


def _name_files(
    paths: list[Path], arguments: Namespace
) -> tuple[dict[str, Path], dict[str, _Role]]:
    """Return the files and their roles, by name."""
    root = Path(os.path.commonpath([path.parent for path in paths]))
    places = [path.relative_to(root).as_posix() for path in paths]
    stems = [stem_of(path) for path in paths]
    names = stems if len(set(stems)) == len(stems) else places
    if arguments.conditions:
        roles = _roles(dict(zip(names, places)), arguments.conditions)
    elif arguments.paired:
        raise ValueError("--paired needs --conditions.")
    else:
        roles = {name: _Role("all", name) for name in names}
    files = {name: path for name, path in zip(names, paths) if name in roles}
    return files, roles


def _roles(places: dict[str, str], conditions: list[str]) -> dict[str, _Role]:
    """Tell each file's condition by a word in its path, and its person by the rest."""
    roles = {}
    for name, place in places.items():
        words = [word for word in conditions if word in place]
        if len(words) == 2:
            raise ValueError(
                f"{place} fits both --conditions. Give words that tell them apart."
            )
        if words:
            roles[name] = _Role(words[0], place.replace(words[0], "*"))
    if others := [name for name in places if name not in roles]:
        print(f"In neither condition, and not used: {list_names(others)}")
    if unused := set(conditions) - {role.condition for role in roles.values()}:
        examples = list_names(list(places.values()), 3)
        raise ValueError(f"No file has {min(unused)} in its path: {examples}.")
    return roles


def _side(group: GroupSpectra, roles: dict[str, _Role], condition: str) -> GroupSpectra:
    """Return one condition's spectra, under the names that pair them."""
    names = [name for name in group if roles[name].condition == condition]
    if not names:
        raise ValueError(f"No recording of the condition {condition} could be used.")
    return GroupSpectra({roles[name].person: group[name] for name in names})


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
    print(f"{title}: {contrast._headline()}")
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
    options: dict[str, Any] = {
        "by": clusters.by,
        "spatial": clusters.spatial,
        "verbose": "error",
    }
    own = cluster_channels(spectrum, count, **options)
    with suppress(ValueError):  # it shares too few channels with the group's map
        return matched_to(clusters, own)
    return own


def _with_conditions(table: Any, roles: dict[str, _Role], arguments: Namespace) -> Any:
    if arguments.conditions:
        conditions, people = zip(*(roles[name] for name in table["recording"]))
        table.insert(1, "condition", conditions)
        if arguments.paired:
            table.insert(1, "person", people)
    return table
