"""``mne-ncsde group``."""

import re
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import matplotlib
import mne

from .. import (
    ChannelClusters,
    GroupSpectra,
    cluster_channels,
    compare_spectra,
    fit_ncsde_group,
    regress_spectra,
    viz,
)
from .._analysis.compare_maps import matched_to
from .._io.hdf5 import file_content
from .._io.matching import Identity
from .._io.readers import is_table
from .._io.states import csv_bytes, with_metadata
from .._io.study import StudyFiles, find_recordings
from .._io.study_table import StudyTable
from .._report.effect_text import FINDINGS_CAUTION, no_finding_text
from .._report.html import Section
from .._report.tables import csv_tables
from .._results.base import of_kinds
from .._results.losses import BY_THE_ANALYST, EXCLUDED, FILTERED, NO_RECORDING
from .._results.tested import titled_tables
from .._sensors.names import find_names
from .._spectral.ranges import ALPHA, classic_bands
from .._utils.logging import warn
from .._utils.validation import import_extra
from .._utils.wording import counted, list_names, names_by_reason
from . import output
from .early_checks import check_bands, check_design, check_region
from .flags import (
    Loader,
    check_flags,
    cluster_options,
    fit_options,
    given,
    study_design,
)

_MAPS_IN_A_FIGURE, _MAX_LEVELS = 24, 6
_NOT_IN_QUERY = "It does not meet --query."


def analyse_study(arguments: Namespace) -> None:
    """Analyse a study; write one report and tidy tables."""
    matplotlib.use("agg")
    check_flags(arguments)
    study = find_recordings(arguments.files)
    output.check_folder(arguments, study.recordings)
    group = _fit(study, arguments)
    report = output.new_report(group._headline())
    files = _files_of_fits(group)
    failure = None
    if arguments.model or arguments.conditions:
        # Write the fits first, so that a failed or interrupted test does not lose them.
        output.write(arguments.out, report, files)
        if arguments.model:
            add_test, what = _add_effect, "The model was not tested"
        else:
            add_test, what = _add_contrast, "The conditions were not compared"
        try:
            files |= add_test(report, group, arguments)
        except ValueError as error:  # the other results are written all the same
            failure = f"{what}: {error}"
            output.not_done(what, error, report, "Test")

    # The map is that of the first condition, as the regions for both.
    mapped, title = group, "Group map"
    if arguments.conditions:
        mapped = _side(group, arguments.conditions[0])
        title += f" ({arguments.conditions[0]})"
    clusters = cluster_channels(mapped, **cluster_options(arguments))
    output.print_clusters(clusters)
    _add_condition_maps(report, group, clusters, arguments)
    clusters.add_to_report(report, title)
    files |= csv_tables(clusters, output.judge(clusters, report))
    _add_recordings(report, group, clusters)
    regions = (
        clusters.apply(group).to_data_frame().rename(columns={"ch_name": "cluster"})
    )
    files["regions.csv"] = csv_bytes(regions)
    files[output.FIGURE] = output.png(clusters.plot(show=False))
    output.write(arguments.out, report, files)
    if failure is not None:
        raise ValueError(failure)


def _fit(study: StudyFiles, arguments: Namespace) -> GroupSpectra:
    table, filtered = study_design(study, arguments)
    excluded = _to_drop(arguments.drop, study)
    table = table.drop(index=list(excluded), errors="ignore")
    needed = check_design(table, arguments)
    filtered |= dict.fromkeys(table.index.difference(needed), _NOT_IN_QUERY)
    table = table.loc[needed]
    paths = {name: study.by_name()[name] for name in needed}
    StudyTable.of(paths, None, is_folder=True)  # for its warnings
    loader = Loader.of(arguments, strict=False)
    has_tables = any(is_table(p, arguments.sfreq is not None) for p in paths.values())
    loader = replace(loader, among_tables=has_tables)
    loaders = {name: partial(loader.load, path) for name, path in paths.items()}
    check_bands(arguments)
    check_region(loaders.values(), arguments)
    group = fit_ncsde_group(
        loaders,
        metadata=table,
        events=arguments.events,
        baseline=arguments.baseline,
        on_error="skip",
        **given(arguments, "n_jobs", "cache", "stim_channel"),
        **fit_options(arguments),
    )
    if arguments.query:
        chosen = group.query(arguments.query)
        others = [name for name in group if name not in chosen]
        filtered |= dict.fromkeys(others, _NOT_IN_QUERY)
        group = chosen
    left_out = {NO_RECORDING: study.skipped(), FILTERED: filtered, EXCLUDED: excluded}
    for status, reasons in left_out.items():
        group._leave_out(reasons, status)
        for why, names in names_by_reason(reasons).items():
            if why == _NOT_IN_QUERY:
                listed = counted(len(names), "recording")
            else:
                listed = list_names(names)
            print(f"Not used: {listed}. {why}")
    _warn_of_unknown_bads(arguments.bads, group)
    print(f"Fitted {group._headline()}")
    return group


def _to_drop(entries: list[str], study: StudyFiles) -> dict[str, str]:
    """Return the reason for each recording of ``--drop NAME[=REASON]``."""
    files = study.by_name()
    reasons = {}
    for entry in entries:
        if entry in files:
            label, reason = entry, ""
        else:
            label, _, reason = entry.partition("=")
        names = [
            name for name in files if label in Identity(name, files[name]).spellings
        ]
        if len(names) != 1:
            raise ValueError(
                f"--drop {label} must name one recording. They are "
                f"{list_names(list(files), 4)}."
            )
        reasons[names[0]] = reason or BY_THE_ANALYST
    return reasons


def _files_of_fits(group: GroupSpectra) -> dict[str, bytes]:
    """Print the outliers, and return the tables and the saved group."""
    quality = group.quality().rename_axis("recording").reset_index()
    for row in quality[quality["reason"] != ""].itertuples():
        print(f"Outlier: {row.recording}, with {row.reason}")
    files = {
        "recordings.csv": csv_bytes(group.to_data_frame()),
        "losses.csv": csv_bytes(with_metadata(group.losses(), group.metadata)),
        "quality.csv": csv_bytes(with_metadata(quality, group.metadata)),
    }
    if find_spec("h5py"):
        files["fits-ncsde.h5"] = file_content(of_kinds(GroupSpectra).write(group))
    return files


def _side(group: GroupSpectra, condition: str) -> GroupSpectra:
    try:
        return group.query("condition == @condition")
    except ValueError:
        raise ValueError(
            f"No recording of the condition {condition} could be used."
        ) from None


def _add_contrast(
    report: mne.Report, group: GroupSpectra, arguments: Namespace
) -> dict[str, bytes]:
    title = " against ".join(arguments.conditions)
    contrast = compare_spectra(
        *(_side(group, word) for word in arguments.conditions),
        rng=arguments.seed,
        **given(arguments, "paired", "statistic", "n_permutations"),
    )
    print(f"{title}: {contrast._headline()}")
    contrast.add_to_report(report, title, titles=arguments.conditions)
    files = _files_of_findings(contrast, arguments.conditions)
    files["contrast.csv"] = csv_bytes(contrast.to_data_frame())
    return files | _add_effect_maps(
        report, contrast, [None], arguments, " minus ".join(arguments.conditions)
    )


def _files_of_findings(test: Any, sides: list[str] | None = None) -> dict[str, bytes]:
    """Print a test's findings, and return their tables and figure."""
    table, bands = titled_tables(test, sides)
    if sides:
        table["comparison"] = bands["comparison"] = " minus ".join(sides)
    if len(table):
        print("Findings:", *table["sentence"], FINDINGS_CAUTION, sep="\n  ")
    else:
        print(no_finding_text(test.p_value, test.alpha))
    return {
        "findings.csv": csv_bytes(
            table.assign(channels=table["channels"].map(", ".join))
        ),
        "band_effects.csv": csv_bytes(
            bands.assign(channels=bands["channels"].map(", ".join))
        ),
        "findings.png": output.png(test.plot_findings(titles=sides, show=False)),
    }


def _add_effect(
    report: mne.Report, group: GroupSpectra, arguments: Namespace
) -> dict[str, bytes]:
    pandas = import_extra("pandas", "tables", "Writing CSV tables")
    effect = regress_spectra(
        group,
        arguments.model,
        rng=arguments.seed,
        peak_band=arguments.peak_band or ALPHA,
        **given(arguments, "test", "measure", "statistic", "n_permutations"),
    )
    bands: list[Any] = [arguments.band or (None, None)]
    if arguments.band is None and effect.effect.ndim > 1:
        bands = list(classic_bands(effect.freqs).values()) or bands
    options = given(arguments, "over", "minus", "anchor", "pairs")
    estimates = pandas.concat(
        effect.estimate(arguments.region, low, high, **options).assign(
            fmin=low, fmax=high
        )
        for low, high in bands
    )
    print(effect._headline())
    files = _files_of_findings(effect)
    print("Estimates, not adjusted for a search:", *estimates["sentence"], sep="\n  ")
    shown = dict(zip(("fmin", "fmax"), arguments.band or ()), picks=arguments.region)
    shown |= given(arguments, "over", "minus", "anchor")
    effect.add_to_report(report, **shown)
    Section(report, "Effect").add_text("\n".join(estimates["sentence"]), "Estimates")
    pairs: list[Any] = [arguments.map_pair]
    if not arguments.map_pair and len(effect.coefficient_names) > 1:
        pairs = [
            comparison.pairs[0].levels
            for comparison in effect.model.comparisons
            if len(comparison.pairs) == 1
        ]
    return (
        files
        | _add_effect_maps(report, effect, pairs, arguments)
        | {
            "effect.csv": csv_bytes(effect.to_data_frame()),
            "estimates.csv": csv_bytes(estimates),
            "effect.png": output.png(effect.plot(show=False, **shown)),
        }
    )


def _add_effect_maps(
    report: mne.Report,
    effect: Any,
    pairs: list[Any],
    arguments: Namespace,
    name: str = "",
) -> dict[str, bytes]:
    """Map each of these pairs of levels; the file of the figure holds the first."""
    options = given(arguments, "n_clusters", "spatial")
    if len(effect.ch_names) < 2 or not pairs:
        return {}
    maps = [cluster_channels(effect, pair=pair, **options) for pair in pairs]
    maps = [
        replace(effect_map, comparison=name or effect_map.comparison)
        for effect_map in maps
    ]
    for effect_map in maps:
        print(effect_map._headline(), *effect_map.descriptions, sep="\n  ")
        effect_map.add_to_report(report, f"Map of {effect_map.comparison}")
    pandas = import_extra("pandas", "tables", "Writing CSV tables")
    return {
        "effect_map.csv": csv_bytes(
            pandas.concat(effect_map.to_data_frame() for effect_map in maps)
        ),
        "effect_map.png": output.png(maps[0].plot(show=False)),
    }


def _add_condition_maps(
    report: mne.Report,
    group: GroupSpectra,
    clusters: ChannelClusters,
    arguments: Namespace,
) -> None:
    """Add a map for each level of the tested factors, in the group's colours."""
    table = group.metadata
    assert table is not None
    words = re.findall(r"\w+", arguments.test or arguments.model or "")
    if arguments.conditions:
        words.append("condition")
    if arguments.events:
        words.append("event")
    factors = [
        name
        for name in dict.fromkeys(words)
        if name in table and table[name].nunique() <= _MAX_LEVELS
    ]
    if not factors:
        return
    maps = {}
    for level, rows in table.groupby(factors, observed=True):
        part = GroupSpectra((name, group[name]) for name in rows.index)
        maps[", ".join(map(str, level))] = _single_map(part, clusters)
    figure = viz.plot_cluster_maps(maps, show=False)
    Section(report, "Each condition").add_figure(
        figure, f"Maps by {', '.join(factors)}"
    )


def _warn_of_unknown_bads(bads: list[str], group: GroupSpectra) -> None:
    for spectrum in group.values():
        data = spectrum.periodogram
        matches = find_names(bads, [*data.picked_info.ch_names, *data.not_picked])
        bads = [label for label, name in zip(bads, matches) if name is None]
    if bads:
        warn(f"--bads names {list_names(bads)}, which no recording has.")


def _add_recordings(
    report: mne.Report, group: GroupSpectra, clusters: ChannelClusters
) -> None:
    """Add the recordings' quality and labels, and their maps in the group's colours."""
    group.add_to_report(report, "Each recording")
    section = Section(report, "Each recording")
    maps = [(name, _single_map(spectrum, clusters)) for name, spectrum in group.items()]
    for first in range(0, len(maps), _MAPS_IN_A_FIGURE):
        part = dict(maps[first : first + _MAPS_IN_A_FIGURE])
        title = f"Maps {first + 1} to {first + len(part)}"
        section.add_figure(viz.plot_cluster_maps(part, show=False), title)


def _single_map(spectrum: Any, clusters: ChannelClusters) -> ChannelClusters:
    count = min(clusters.n_clusters, len(spectrum.ch_names))
    options: dict[str, Any] = {
        "by": clusters.by,
        "spatial": clusters.spatial,
        "verbose": "error",
    }
    single_map = cluster_channels(spectrum, count, **options)
    with suppress(ValueError):  # it shares too few channels with the group's map
        return matched_to(clusters, single_map)
    return single_map
