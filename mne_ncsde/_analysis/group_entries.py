"""From what the user gives, and what the workers return, to a group's entries."""

from collections.abc import Mapping
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from .._io.frames import aligned_metadata
from .._io.participants import describe_files, subjects_of
from .._io.study import find_recordings
from .._logging import logger, warn
from .._results.collective_spectrum import CollectiveSpectrum
from .._validation import (
    import_extra,
)
from .workers import Outcome


class Entry(NamedTuple):
    """One entry of the group: a recording, or one of its events."""

    recording: Any
    event: Any
    spectra: list[CollectiveSpectrum]  # the second is the baseline


def named_recordings(given: Any) -> tuple[Mapping[Any, Any], dict[str, str]]:
    """Return the recordings by name, and why a folder's other files are none."""
    if isinstance(given, str | PathLike):
        if not Path(given).expanduser().is_dir():
            raise FileNotFoundError(f"There is no folder {given}.")
        found = find_recordings([Path(given)])
        for name, why in found.skipped().items():
            logger.info(f"Not used: {name}. {why}")
        return found.by_name(), found.skipped()
    if not isinstance(given, Mapping) or not given:
        raise TypeError(
            "recordings must be a folder, or a dict from names to Raw, Epochs or paths "
            "that is not empty; try {path.stem: path for path in paths}."
        )
    return given, {}


def design_table(recordings: Mapping[Any, Any], metadata: Any) -> Any:
    """Return a row for each recording, from its file's name and the user's table."""
    files = {
        name: Path(own)
        for name, own in recordings.items()
        if isinstance(own, str | PathLike)
    }
    described = describe_files(files) if find_spec("pandas") else None
    if described is not None:
        described = aligned_metadata(described, list(recordings), True, partial=True)
    if metadata is None:
        return described
    table = aligned_metadata(metadata, list(recordings), by_name=True)
    if described is not None:
        for column in described.columns.difference(table.columns, sort=False):
            table[column] = described[column].to_numpy()
    return table


def gather_entries(
    outcomes: dict[Any, Outcome], table: Any
) -> tuple[dict[Any, Entry], dict[Any, str]]:
    """Pass on the workers' warnings, and note on each spectrum whose it is."""
    files = {name: Path(own.file) for name, own in outcomes.items() if own.file}
    subjects: dict[Any, Any] = subjects_of(files)
    if table is not None and "subject" in table:
        known = zip(outcomes, table["subject"], table["subject"].notna())
        subjects |= {name: who for name, who, is_known in known if is_known}
    entries, skipped = {}, {}
    for name, outcome in outcomes.items():
        for message in outcome.warnings:
            warn(f"Recording {name!r}: {message}")
        for event, fits in outcome.fits.items():
            key = name if event is None else f"{name}/{event}"
            if isinstance(fits, str):
                warn(f"Recording {key!r}: Skipped. {fits}")
                skipped[key] = fits
                continue
            if name in subjects or event is not None:
                fits[0].periodogram.settings["subject"] = str(subjects.get(name, name))
            entries[key] = Entry(name, event, fits)
    return entries, skipped


def rows_for(entries: dict[Any, Entry], table: Any) -> Any:
    """Repeat each recording's row for its events."""
    pandas = import_extra("pandas", "tables", "A study's metadata")
    names = [entry.recording for entry in entries.values()]
    rows = pandas.DataFrame(index=range(len(names)))
    if table is not None:
        place = {name: row for row, name in enumerate(table.index)}
        rows = table.iloc[[place[name] for name in names]].reset_index(drop=True)
    if next(iter(entries.values())).event is None:
        return rows
    if "event" in rows:
        raise ValueError(
            "With events, the column event is taken. Rename the metadata's."
        )
    settings = [entry.spectra[0].periodogram.settings for entry in entries.values()]
    for column in "subject", "event", "n_trials":
        if column not in rows:
            rows[column] = [own[column] for own in settings]
    return rows
