"""The metadata of recordings, from BIDS file names and the tables of a dataset."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from .._utils.labels import plain_label
from .._utils.logging import warn
from .._utils.validation import import_extra
from .._utils.wording import list_names
from .bids import entities, folders_above, inherited_json
from .label_tables import Row, is_missing, is_not_available, sidecar_rows, with_numbers

_COLUMNS = {"sub": "subject", "ses": "session", "acq": "acquisition"}
_STAGES = {"proc": "processing", "desc": "description", "rec": "reconstruction"}
STAGE_COLUMNS = tuple(_STAGES.values())
_KEYS = {"participant_id": "sub", "session_id": "ses", "run_id": "run"}
_PARTICIPANTS = "participants.tsv"
_NUMBER_FORMATS = ("number", "integer", "index")


def name_labels(path: Path) -> dict[str, str]:
    """Return the labels in a BIDS name, under the names of the metadata's columns."""
    pairs = _entities(path)
    if "sub" not in pairs:
        return {}
    names = _COLUMNS | _STAGES
    return {names.get(key, key): label for key, label in pairs.items()}


def dataset_of(path: Path) -> Path | None:
    """Return the root of the BIDS dataset in which a file lies."""
    folders = path.absolute().parents[:4]
    roots = (
        folder for folder in folders if (folder / "dataset_description.json").is_file()
    )
    return next((root.resolve() for root in roots), None)


def dataset_key(root: Any) -> str:
    """Return a key for a dataset that does not reveal its path, and so its owner."""
    if not (PurePosixPath(root).is_absolute() or PureWindowsPath(root).is_absolute()):
        return root
    digest = hashlib.sha256(os.fsencode(root)).hexdigest()[:8]
    return f"{digest}/{PureWindowsPath(root).name}"


def dataset_names(roots: Iterable[Any]) -> dict[Any, str]:
    """Name datasets by their folders, with as much of the path as tells them apart."""
    names = {root: Path(root).name for root in roots}
    if len(set(names.values())) == len(names):
        return names
    if not all(Path(root).is_absolute() for root in names):
        return {root: dataset_key(root) for root in names}
    top = os.path.commonpath(list(names))
    return {root: Path(root).relative_to(top).as_posix() for root in names}


def subjects_of(files: Mapping[Any, Path]) -> dict[Any, str]:
    """Return the subject ID of each file with a BIDS name, unique across datasets."""
    labels = {name: _entities(path).get("sub") for name, path in files.items()}
    roots = {name: dataset_of(files[name]) for name, label in labels.items() if label}
    datasets = dataset_names(set(roots.values()) - {None})
    if len(datasets) < 2:
        return {name: str(labels[name]) for name in roots}
    # Different participants of two datasets can have the same ID.
    return {
        name: f"{datasets.get(root)}/{labels[name]}" for name, root in roots.items()
    }


def describe_files(files: Mapping[Any, Path]) -> Any:
    """Return a data frame with a row for each file, or None without BIDS names."""
    subjects = subjects_of(files)
    if not subjects:
        return None
    pandas = import_extra("pandas", "tables", "A study's metadata")
    read = cache(_Table.read)
    phenotypes = cache(_phenotypes)
    rows = []
    problems: dict[str, list[str]] = defaultdict(list)
    all_subjects = {_entities(path).get("sub", "") for path in files.values()}
    columns: dict[str, _Column] = {}
    for name, path in files.items():
        tables = [read(*table) for table in _tables_of(path)]
        if name in subjects:
            tables += phenotypes(dataset_of(path) or path.parent)
        listed, file_problems = _listed(path, tables, all_subjects)
        row = name_labels(path) | {"subject": subjects.get(name, str(name))}
        row |= {key: value for key, value in listed.items() if key not in row}
        rows.append(row)
        for problem in file_problems:
            problems[problem].append(f"sub-{_entities(path)['sub']}")
        for table in tables:
            columns |= table.columns
    for problem, labels in problems.items():
        warn(problem.replace("{}", list_names(sorted(set(labels)))))

    frame = pandas.DataFrame(rows, pandas.Index(list(files), tupleize_cols=False))
    in_names = {"subject"}.union(*map(name_labels, files.values()))
    for name in frame.columns.difference(list(in_names)):
        frame[name] = columns.get(name, _Column()).typed(frame[name])
    return frame


class _Column(NamedTuple):
    """What a table's JSON file says of a column."""

    levels: tuple[str, ...] = ()
    is_text: bool = False  # by its Format, or as a list with a Delimiter

    @classmethod
    def of(cls, description: dict[str, Any]) -> "_Column":
        is_text = description.get("Format", "number") not in _NUMBER_FORMATS
        levels = tuple(description.get("Levels") or ())
        return cls(levels, is_text or "Delimiter" in description)

    def is_missing(self, cell: str) -> bool:
        return is_not_available(cell) and cell not in self.levels

    def typed(self, cells: Any) -> Any:
        """Return text, numbers, or a factor if the numbers are codes for levels."""
        texts = cells.mask(cells.map(self.is_missing))
        if self.is_text or any(map(is_missing, set(self.levels) & set(texts))):
            return texts
        # Among numbers, NA and NaN can only be missing values.
        numbers = with_numbers(texts.to_frame(), keep=()).iloc[:, 0]
        if numbers.dtype.kind not in "if":
            return texts
        known = numbers.dropna()
        # A continuous variable may have a few codes too, such as 99 for a refusal.
        levels = [plain_label(level) for level in self.levels]
        if known.map(plain_label).isin(levels).mean() > 0.5:
            codes = numbers.astype("Int64" if (known % 1 == 0).all() else float)
            return codes.astype(object).astype("category").cat.as_ordered()
        return numbers


class _Table(NamedTuple):
    """One of a dataset's tables, and what its JSON files say of its columns."""

    path: Path
    rows: list[Row]
    columns: dict[str, _Column]

    @classmethod
    def read(cls, path: Path, key: str) -> "_Table":
        descriptions = inherited_json(path)
        columns = {
            name: _Column.of(description)
            for name, description in descriptions.items()
            if isinstance(description, dict)
        }
        return cls(path, sidecar_rows(path, key), columns)

    def prefixed(self, names: set[str]) -> "_Table":
        """Prefix the names of some columns with the table's name."""

        def renamed(items: dict[str, Any]) -> dict[str, Any]:
            new_names = {name: f"{self.path.stem}_{name}" for name in names}
            return {new_names.get(key, key): item for key, item in items.items()}

        return _Table(self.path, [*map(renamed, self.rows)], renamed(self.columns))

    def rows_of(self, path: Path, all_subjects: set[str]) -> list[tuple[int, Row]]:
        """Return (specificity, row) for each row that describes a file."""
        in_name = _entities(path)
        matching = []
        for row in self.rows:
            stated = {
                _KEYS[k]: v
                for k, v in row.items()
                if k in _KEYS and not is_not_available(v)
            }
            if "filename" in row:
                listed = Path(row["filename"].replace("\\", "/"))
                stated = _entities(listed)
                is_same_type = _data_type(listed) in (None, _data_type(path))
                fits = stated == in_name and is_same_type
            else:
                fits = all(
                    plain_label(v) == plain_label(in_name.get(k))
                    for k, v in stated.items()
                )
            # sub-1 stands for sub-01, unless the dataset has both.
            subject = stated.get("sub", in_name["sub"]).removeprefix("sub-")
            is_same_subject = subject == in_name["sub"] or subject not in all_subjects
            if fits and stated and is_same_subject:
                cells = {k: v for k, v in row.items() if k not in (*_KEYS, "filename")}
                matching.append((len({"sub", *stated}), cells))
        return matching


def _listed(
    path: Path, tables: list[_Table], all_subjects: set[str]
) -> tuple[Row, list[str]]:
    """Return a file's values from the most specific rows, and any problems."""
    values: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    problems = []
    for table in tables:
        rows = table.rows_of(path, all_subjects)
        if table.rows and not rows and table.path.name == _PARTICIPANTS:
            problems.append(f"{_PARTICIPANTS} has no row for {{}}.")
        for rank, row in rows:
            for name, cell in row.items():
                cell_rank = -1 if is_not_available(cell) else rank
                values[name][cell_rank].append(cell)
    listed = {}
    for name, by_rank in values.items():
        cells = by_rank[max(by_rank)]
        is_clear = max(by_rank) < 0 or len(set(cells)) == 1
        listed[name] = cells[0] if is_clear else "n/a"
        if not is_clear:
            problems.append(
                f"The dataset's tables give several values of {name} for {{}}, so it "
                "is treated as missing. Keep one row for each, or add a session_id."
            )
    return listed, problems


def _entities(path: Path) -> dict[str, str]:
    """Return the pairs in a file's name, also if it has no suffix such as ``_eeg``."""
    if not path.name:
        return {}
    stem = path.name.split(".")[0]
    pairs = entities(path.with_name(f"{stem}_"))
    return {key: value for key, value in pairs.items() if value and key != "split"}


def _data_type(path: Path) -> str | None:
    """Return the first part of a name that is not a key-value pair, such as eeg."""
    words = path.name.split(".")[0].split("_")
    return next((word for word in words if "-" not in word), None)


def _tables_of(path: Path) -> list[tuple[Path, str]]:
    """Return the tables that may describe a file, each with its key."""
    if (subject := _entities(path).get("sub")) is None:
        return []
    root = dataset_of(path) or path.parent
    participant = f"sub-{subject}"
    tables = dict.fromkeys(
        [root / _PARTICIPANTS, root / "sessions.tsv"], "participant_id"
    )
    tables[root / participant / f"{participant}_sessions.tsv"] = "session_id"
    for folder in folders_above(path):
        scans = [
            *folder.glob("scans.tsv"),
            *sorted(folder.glob(f"{participant}_*scans.tsv")),
        ]
        tables |= dict.fromkeys(scans, "filename")
    return [(table, key) for table, key in tables.items() if table.is_file()]


def _phenotypes(root: Path) -> list[_Table]:
    """Read a dataset's questionnaires, and rename the columns whose names clash."""
    paths = sorted(root.glob("phenotype/[!.]*.tsv"))
    tables = [_Table.read(path, "participant_id") for path in paths]
    contents: dict[str, set[frozenset]] = defaultdict(set)
    for table in tables:
        if not table.rows:
            continue
        for name in table.rows[0].keys() - _KEYS.keys():
            cells = ((row["participant_id"], row[name]) for row in table.rows)
            contents[name].add(frozenset(cells))
    clashing = {name for name in contents if len(contents[name]) > 1}
    if clashing:
        warn(
            f"Several tables in phenotype have {list_names(sorted(clashing))}. Each "
            "such column is prefixed with the name of its table."
        )
    return [table.prefixed(clashing) for table in tables]
