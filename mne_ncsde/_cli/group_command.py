"""``mne-ncsde group``."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial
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
from .._analysis.cluster_times import matched_to
from .._io.formats import is_table
from .._io.frames import csv_bytes
from .._io.study import find_recordings
from .._logging import warn
from .._report.html import Section
from .._report.tables import csv_tables
from .._sensors.names import find_names
from .._validation import import_extra
from .._wording import list_names, names_by_reason
from . import output
from .conditions import Role, roles_of
from .flags import Loader, cluster_options, fit_options

_GROUP_TABLES = ("recordings.csv", "regions.csv", "losses.csv", "contrast.csv")
_MAPS_IN_A_FIGURE = 24


def analyse_study(arguments: Namespace) -> None:
    """Analyse a study; write one report and tidy tables."""
    matplotlib.use("agg")
    import_extra("pandas", "tables", "Writing CSV tables")
    found = find_recordings(arguments.files)
    output.check_folder(arguments, found.recordings)
    files, skipped = found.by_name(), found.skipped()
    roles = {name: Role("all", name) for name in files}
    if arguments.conditions:
        roles = roles_of(
            {n: found.place(p) for n, p in files.items()}, arguments.conditions
        )
    elif arguments.paired:
        raise ValueError("--paired needs --conditions.")
    skipped |= {
        name: "It is in neither condition." for name in files if name not in roles
    }
    files = {name: files[name] for name in roles}
    loader = Loader.of(arguments, strict=False)
    has_tables = any(is_table(p, arguments.sfreq is not None) for p in files.values())
    loader = replace(loader, among_tables=has_tables)
    group = fit_ncsde_group(
        {name: partial(loader.load, path) for name, path in files.items()},
        on_error="skip",
        n_jobs=arguments.n_jobs,
        **fit_options(arguments),
    )
    group.skipped |= skipped
    _warn_of_unknown_bads(arguments.bads, group)
    for why, names in names_by_reason(skipped).items():
        print(f"Not used: {list_names(names)}. {why}")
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
    tables[output.FIGURE] = output.png(clusters.plot(show=False))
    output.write(arguments.out, report, tables)


def _warn_of_unknown_bads(bads: list[str], group: GroupSpectra) -> None:
    for spectrum in group.values():
        data = spectrum.periodogram
        found = find_names(bads, [*data.picked_info.ch_names, *data.not_picked])
        bads = [label for label, name in zip(bads, found) if name is None]
    if bads:
        warn(f"--bads names {list_names(bads)}, which no recording has.")


def _side(group: GroupSpectra, roles: dict[str, Role], condition: str) -> GroupSpectra:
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


def _with_conditions(table: Any, roles: dict[str, Role], arguments: Namespace) -> Any:
    if arguments.conditions:
        conditions, people = zip(
            *(roles.get(name, ("", "")) for name in table["recording"])
        )
        table.insert(1, "condition", conditions)
        if arguments.paired:
            table.insert(1, "person", people)
    return table
