"""Who and what was recorded, from BIDS names and the tables of a dataset."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from .._utils.labels import plain_label
from .._utils.logging import warn
from .._utils.validation import import_extra
from .._utils.wording import list_names
from .bids import entities
from .label_tables import Row, is_missing, sidecar_rows, with_numbers
from .text import TextFile

_COLUMNS = {"sub": "subject", "ses": "session", "acq": "acquisition"}
_STAGES = {"proc": "processing", "desc": "description", "rec": "reconstruction"}
_KEYS = {"participant_id": "sub", "session_id": "ses", "run_id": "run"}
_PARTICIPANTS = "participants.tsv"


def name_labels(path: Path) -> dict[str, str]:
    """Return the labels in a BIDS name, under the names of the metadata's columns."""
    found, names = _entities(path), _COLUMNS | _STAGES
    found.pop("split", None)
    return {names.get(key, key): found[key] for key in found} if "sub" in found else {}


def dataset_of(path: Path) -> Path | None:
    """Return the root of the BIDS dataset in which a file lies."""
    folders = path.absolute().parents[:4]
    roots = (own for own in folders if (own / "dataset_description.json").is_file())
    return next((root.resolve() for root in roots), None)


def dataset_names(roots: Iterable[Any]) -> dict[Any, str]:
    """Name datasets by their folders, and by as much of their paths as need be."""
    names = {root: Path(root).name for root in roots}
    if len(set(names.values())) == len(names):
        return names
    top = os.path.commonpath(list(names))
    return {root: Path(root).relative_to(top).as_posix() for root in names}


def subjects_of(files: Mapping[Any, Path]) -> dict[Any, str]:
    """Return the person of each file that BIDS names, also across several datasets."""
    labels = {name: _entities(path).get("sub") for name, path in files.items()}
    roots = {name: dataset_of(files[name]) for name, label in labels.items() if label}
    datasets = dataset_names(set(roots.values()) - {None})
    if len(datasets) < 2:
        return {name: str(labels[name]) for name in roots}
    # Two datasets number their people alike, though they are not the same.
    return {name: f"{datasets.get(own)}/{labels[name]}" for name, own in roots.items()}


def describe_files(files: Mapping[Any, Path]) -> Any:
    """Return a data frame with a row for each file; None if the names say nothing."""
    subjects = subjects_of(files)
    if not subjects:
        return None
    pandas = import_extra("pandas", "tables", "A study's metadata")
    read, rows = cache(_Table.read), []
    problems: dict[str, list[str]] = defaultdict(list)
    named = {"subject"}.union(*map(name_labels, files.values()))
    people = {_entities(path).get("sub", "") for path in files.values()}
    levels: dict[str, list[str]] = {}
    for name, path in files.items():
        tables = [read(*own) for own in _tables_of(path)]
        listed, own_problems = _listed(path, tables, people)
        rows.append(name_labels(path) | {"subject": subjects.get(name, str(name))})
        rows[-1] |= {key: value for key, value in listed.items() if key not in rows[-1]}
        for problem in own_problems:
            problems[problem].append(f"sub-{_entities(path)['sub']}")
        levels |= {key: own for table in tables for key, own in table.levels.items()}
    for problem, labels in problems.items():
        warn(problem.replace("{}", list_names(sorted(set(labels)))))
    _warn_of_stages(files)
    frame = pandas.DataFrame(rows, pandas.Index(list(files), tupleize_cols=False))
    return _with_levels(with_numbers(frame, keep=named), levels)


class _Table(NamedTuple):
    """One of a dataset's tables, and the levels that its JSON file lists."""

    path: Path
    rows: list[Row]
    levels: dict[str, list[str]]

    @classmethod
    def read(cls, path: Path, key: str, root: Path) -> "_Table":
        levels = {}
        inherited = root / f"{path.stem.split('_')[-1]}.json"
        for sidecar in filter(Path.is_file, (inherited, path.with_suffix(".json"))):
            try:
                for name, column in json.loads(TextFile.open(sidecar).read()).items():
                    if isinstance(column, dict) and column.get("Levels"):
                        levels[name] = list(column["Levels"])
            except (ValueError, TypeError, AttributeError):
                warn(f"The sidecar {sidecar.name} is no valid JSON, and was ignored.")
        return cls(path, sidecar_rows(path, key), levels)

    def rows_of(self, path: Path, people: set[str]) -> list[tuple[int, Row]]:
        """Return the rows that describe a file, each after how specific it is."""
        own, found = _entities(path), []
        for row in self.rows:
            stated = {
                _KEYS[k]: v for k, v in row.items() if k in _KEYS and not is_missing(v)
            }
            if "filename" in row:
                stated = _entities(Path(row["filename"].replace("\\", "/")))
                fits = stated == own
            else:
                fits = all(
                    plain_label(v) == plain_label(own.get(k)) for k, v in stated.items()
                )
            # sub-1 stands for sub-01, unless the dataset has both.
            person = stated.get("sub", own["sub"]).removeprefix("sub-")
            if fits and stated and (person == own["sub"] or person not in people):
                cells = {k: v for k, v in row.items() if k not in (*_KEYS, "filename")}
                found.append((len({"sub", *stated}), cells))
        return found


def _listed(
    path: Path, tables: list[_Table], people: set[str]
) -> tuple[Row, list[str]]:
    """Return what the most specific rows say of a file, and any problems."""
    values: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    problems = []
    for table in tables:
        rows = table.rows_of(path, people)
        if table.rows and not rows and table.path.name == _PARTICIPANTS:
            problems.append(f"{_PARTICIPANTS} has no row for {{}}.")
        for rank, row in rows:
            for name, cell in row.items():
                values[name][-1 if is_missing(cell) else rank].append(cell)
    listed = {}
    for name, by_rank in values.items():
        cells = by_rank[max(by_rank)]
        is_clear = max(by_rank) < 0 or len(set(cells)) == 1
        listed[name] = cells[0] if is_clear else "n/a"
        if not is_clear:
            problems.append(
                f"The dataset's tables give several values of {name} for {{}}, so it "
                "is taken as unknown. Keep one row for each, or add a session_id."
            )
    return listed, problems


def _with_levels(frame: Any, levels: dict[str, list[str]]) -> Any:
    """Make factors of the numbers that are codes for levels."""
    for name in frame.select_dtypes("number").columns.intersection(list(levels)):
        codes = set(map(plain_label, levels[name]))
        # A slope may have a few codes too, such as 99 for a refusal.
        if frame[name].dropna().map(plain_label).isin(codes).mean() > 0.5:
            whole = (frame[name].dropna() % 1 == 0).all()
            column = frame[name].astype("Int64" if whole else float).astype(object)
            frame[name] = column.astype("category").cat.as_ordered()
    return frame


def _warn_of_stages(files: Mapping[Any, Path]) -> None:
    stages: dict[tuple, dict[tuple, str]] = defaultdict(dict)
    for name, path in files.items():
        labels = name_labels(path)
        stage = tuple(labels.pop(column, None) for column in _STAGES.values())
        stages[(dataset_of(path), *labels.items())][stage] = str(name)
    if twins := next((own for own in stages.values() if len(own) > 1), None):
        columns = [name for name, own in zip(_STAGES.values(), zip(*twins)) if any(own)]
        warn(
            f"{list_names(list(twins.values()))} are stages of one recording, and "
            "would count as its runs. Choose one stage with query, by the column "
            f"{' or '.join(columns)}."
        )


def _entities(path: Path) -> dict[str, str]:
    """Return the pairs in a file's name, also if it has no suffix such as ``_eeg``."""
    pairs = entities(path.with_name(f"{path.name.split('.')[0]}_")) if path.name else {}
    return {key: value for key, value in pairs.items() if value}


def _tables_of(path: Path) -> list[tuple[Path, str, Path]]:
    """Return the tables that may describe a file, each with its key and the root."""
    found = _entities(path)
    if "sub" not in found:
        return []
    root, person = dataset_of(path) or path.parent, f"sub-{found['sub']}"
    tables = dict.fromkeys(
        [root / _PARTICIPANTS, root / "sessions.tsv"], "participant_id"
    )
    tables |= dict.fromkeys(sorted(root.glob("phenotype/[!.]*.tsv")), "participant_id")
    tables[root / person / f"{person}_sessions.tsv"] = "session_id"
    for folder in path.absolute().parents[:2]:
        tables |= dict.fromkeys(folder.glob(f"{person}_*scans.tsv"), "filename")
    return [(table, key, root) for table, key in tables.items() if table.is_file()]
