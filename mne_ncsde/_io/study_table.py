"""The table of a study's recordings and their labels, built before any fit."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from .._utils.labels import subject_id
from .._utils.logging import warn
from .._utils.wording import list_names
from .bids import Sidecars
from .matching import Identity, matched_metadata
from .metadata import (
    STAGE_COLUMNS,
    dataset_of,
    describe_files,
    name_labels,
    subjects_of,
)
from .readers import stem_of
from .states import rows_named

_ENDINGS_OF_STAGES = ("raw", "epo")  # MNE's, for a recording and for its epochs


@dataclass(frozen=True)
class StudyRow:
    """One recording of a study."""

    name: Any
    source: Any  # an absolute path, a Raw, Epochs, or a function that returns one
    file: Path | None  # absolute
    subject: str | None = None


@dataclass(frozen=True)
class StudyTable:
    """A row for each recording, and their labels."""

    rows: dict[Any, StudyRow]
    labels: Any = None  # a data frame in the order of the rows, or None
    origins: dict[Any, str] = field(default_factory=dict)  # of each column of labels

    @classmethod
    def of(
        cls, recordings: Mapping[Any, Any], metadata: Any, is_folder: bool
    ) -> "StudyTable":
        """Label recordings by the user's table, and by their files and sidecars."""
        rows = {name: _row(name, source) for name, source in recordings.items()}
        paths = {name: row.source for name, row in rows.items() if is_path(row.source)}
        _warn_of_stages(paths)
        labels = describe_files(paths) if find_spec("pandas") else None
        origins = {}
        if labels is not None:
            labels = rows_named(labels, list(rows))
            origins = dict.fromkeys(labels, "the files' names and tables")
        if metadata is not None:
            given = matched_metadata(metadata, cls(rows)._identities(), is_folder)
            origins |= dict.fromkeys(given, "metadata")
            for column in origins.keys() - set(given):
                given[column] = labels[column]  # type: ignore[index]
            added = [column for column in origins if column not in metadata]
            labels = given[[*metadata, *added]]
        return cls(rows, labels, origins)._with_subjects()

    def with_files(self, files: Mapping[Any, Path | None]) -> "StudyTable":
        """Add the files that became known only when a function opened them."""
        rows = {
            name: replace(row, file=row.file or files[name])
            for name, row in self.rows.items()
        }
        return replace(self, rows=rows)._with_subjects()

    def dataset(self, name: Any) -> Path | None:
        """Return the root of the BIDS dataset in which a recording lies."""
        file = self.rows[name].file
        return dataset_of(file) if file else None

    def recorded_reference(self, name: Any) -> str | None:
        """Return the reference that a recording's sidecar states."""
        file = self.rows[name].file
        return Sidecars.of(file).reference() if file else None

    @property
    def _files(self) -> dict[Any, Path]:
        return {name: row.file for name, row in self.rows.items() if row.file}

    def _identities(self) -> list[Identity]:
        subjects = subjects_of(self._files)
        identities = []
        for name, row in self.rows.items():
            in_name = name_labels(row.file) if row.file else {}
            subject = {"subject": subjects[name]} if name in subjects else {}
            identities.append(Identity(name, row.file, in_name | subject, in_name))
        return identities

    def _with_subjects(self) -> "StudyTable":
        """Set each recording's subject ID from the labels, or else its file name."""
        subjects = subjects_of(self._files)
        if self.labels is not None and "subject" in self.labels:
            stated = self.labels["subject"].dropna()
            subjects |= {name: subject_id(subject) for name, subject in stated.items()}
        rows = {
            name: replace(row, subject=subjects.get(name))
            for name, row in self.rows.items()
        }
        return replace(self, rows=rows)


def is_path(recording: Any) -> bool:
    """Tell whether a recording is given by its path."""
    return isinstance(recording, str | PathLike)


def file_of(recording: Any) -> Path | None:
    """Return the absolute file of a path, a Raw or Epochs, if there is one."""
    if not is_path(recording):
        files = getattr(recording, "filenames", None)
        recording = files[0] if files else getattr(recording, "filename", None)
    return Path(recording).expanduser().absolute() if recording else None


def _row(name: Any, source: Any) -> StudyRow:
    # Workers that were started earlier have another working directory.
    file = file_of(source)
    return StudyRow(name, file if is_path(source) else source, file)


def _warn_of_stages(files: Mapping[Any, Path]) -> None:
    """Warn of files whose names show them to be stages of the same recording."""
    by_recording: dict[Any, dict[Path, str]] = defaultdict(dict)
    for name, path in files.items():
        by_recording[_recording_of(path)][path] = str(name)
    twins = [[*names.values()] for names in by_recording.values() if len(names) > 1]
    if not twins:
        return
    in_names = {column for path in files.values() for column in name_labels(path)}
    columns = [column for column in STAGE_COLUMNS if column in in_names]
    remedy = "Pass the files of one stage. If they are runs, add run-1 to their names."
    if columns:
        remedy = f"Choose one stage with query, by the column {' or '.join(columns)}."
    warn(
        f"By their names, {list_names(twins[0])} are processing stages of one "
        f"recording, and would count as separate recordings. {remedy}"
    )


def _recording_of(path: Path) -> tuple:
    """Return the parts of a file's name, without its processing stage."""
    if labels := name_labels(path):
        pairs = [pair for pair in labels.items() if pair[0] not in STAGE_COLUMNS]
        return dataset_of(path), Sidecars.of(path).kind in ("meg", "ieeg"), *pairs
    words = stem_of(path).replace("-", "_").split("_")
    return path.parent, *(word for word in words if word not in _ENDINGS_OF_STAGES)
