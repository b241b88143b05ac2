"""A study's design, from its files' names, a table and the flags."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from .._io.formats import stem_of
from .._io.frames import aligned_metadata
from .._io.participants import describe_files, read_metadata
from .._io.study import StudyFiles
from .._validation import import_extra
from .conditions import roles_of


def check_flags(arguments: Namespace) -> None:
    """Refuse flags that need another, before anything is read."""
    if arguments.paired and not arguments.conditions:
        raise ValueError("--paired needs --conditions.")
    given = [name for name in ("test", "region", "band") if getattr(arguments, name)]
    given += ["measure"] * (arguments.measure != "power")
    if given and not arguments.model:
        raise ValueError(f"--{given[0]} needs --model.")
    if arguments.baseline and not arguments.events:
        raise ValueError("--baseline needs --events, --tmin and --tmax.")
    if arguments.model:
        import_extra("formulaic", "stats", "--model")


def study_design(found: StudyFiles, arguments: Namespace) -> tuple[Any, dict[str, str]]:
    """Return a row for each file that is to be used, and why the others are not."""
    pandas = import_extra("pandas", "tables", "Writing CSV tables")
    files, skipped = found.by_name(), found.skipped()
    table = describe_files(files)
    table = pandas.DataFrame(index=list(files)) if table is None else table
    if arguments.metadata:
        own = _user_table(arguments.metadata, found, table)
        table = table.drop(columns=table.columns.intersection(own.columns)).join(own)
    if arguments.conditions:
        places = {name: found.place(path) for name, path in files.items()}
        roles = roles_of(places, arguments.conditions)
        others = [name for name in files if name not in roles]
        skipped |= dict.fromkeys(others, "It is in neither condition.")
        table = table.drop(index=others)
        table["condition"] = [role.condition for role in roles.values()]
        if arguments.paired:
            table = _with_pairs(table, [role.person for role in roles.values()])
    return table, skipped


def _user_table(path: Path, found: StudyFiles, described: Any) -> Any:
    """Match a table's rows to the files: by name, by place, or by their subject."""
    table, files = read_metadata(path), found.by_name()
    spellings = {stem_of(own): name for name, own in files.items()}
    spellings |= {own.name: name for name, own in files.items()}
    spellings |= {found.place(own): name for name, own in files.items()}
    if "subject" in described and not table.index.isin([*spellings, *files]).any():
        by_person = table.rename(index=lambda label: label.removeprefix("sub-"))
        people = list(described["subject"])
        return aligned_metadata(by_person, people, by_name=True).set_axis(list(files))
    return aligned_metadata(table.rename(index=spellings), list(files), by_name=True)


def _with_pairs(table: Any, by_path: list[str]) -> Any:
    """Say who is who: by the subject if that pairs the conditions, or else by path."""
    table["person"] = by_path
    if "subject" in table:
        n_conditions = table.groupby("subject")["condition"].nunique()
        if (n_conditions > 1).any():
            return table
        # The pairs are in two datasets, or under two labels. Runs stay one person.
        first = table.groupby("subject")["person"].transform("min")
        return table.assign(subject=first)
    return table.assign(subject=by_path)
