"""From parsed flags to the arguments of the public functions, and a study's design."""

import re
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import mne

from .. import read_recording
from .._io.label_tables import read_metadata
from .._io.montages import read_montage
from .._io.readers import is_table
from .._io.study import StudyFiles
from .._io.study_table import StudyTable
from .._sensors.names import find_names
from .._sensors.positions import set_positions
from .._utils.logging import held_warnings, warn
from .._utils.validation import import_extra
from .._utils.wording import list_names


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Return these flags' values under their names."""
    return {name: getattr(arguments, name) for name in names}


def fit_options(arguments: Namespace) -> dict[str, Any]:
    """Return the options of ``compute_periodogram``."""
    options = given(arguments, "fmin", "fmax", "tmin", "tmax", "picks", "artifacts")
    options["reject"] = options["flat"] = None if arguments.no_reject else "auto"
    options["reject_by_annotation"] = not arguments.keep_annotated
    reference = arguments.reference
    if reference and len(reference) == 1:
        reference = reference[0]
    options["reference"] = reference
    optional = given(arguments, "line_freq", "segment_duration", "exclude_freqs")
    return options | {
        name: value for name, value in optional.items() if value is not None
    }


def cluster_options(arguments: Namespace) -> dict[str, Any]:
    """Return the options of ``cluster_channels``."""
    return given(arguments, "n_clusters", "by", "spatial")


@dataclass(frozen=True)
class Loader:
    """Opens a file, and gives it the bad channels and the montage of the flags."""

    table_options: dict[str, Any]
    bads: list[str]
    montage: Any
    strict: bool  # whether every bad channel must be in the file
    among_tables: bool = False  # if so, the flags for tables apply only to tables

    @classmethod
    def of(cls, arguments: Namespace, strict: bool) -> "Loader":
        """Read the flags, and any file of positions."""
        table = given(arguments, "sfreq", "unit", "decimal", "encoding", "channels_in")
        return cls(table, arguments.bads, _montage(arguments.montage), strict)

    def load(self, path: Path) -> Any:
        """Return the Raw or Epochs."""
        options = self.table_options
        if self.among_tables and not is_table(path, options["sfreq"] is not None):
            options = {}
        inst = read_recording(path, **options)
        matches = find_names(self.bads, inst.ch_names)
        unknown = [label for label, name in zip(self.bads, matches) if name is None]
        if unknown and self.strict:
            raise ValueError(
                f"--bads names {list_names(unknown)}, but the channels are "
                f"{list_names(inst.ch_names)}."
            )
        inst.info["bads"] = sorted({*inst.info["bads"], *filter(None, matches)})
        if self.montage is not None:
            set_positions(inst, self.montage)
        return inst


def _montage(montage: str | None) -> Any:
    if montage is None:
        return None
    if Path(montage).is_file():
        return read_montage(Path(montage))
    try:
        mne.channels.make_standard_montage(montage)
    except ValueError as error:
        raise ValueError(
            f"--montage {montage} is neither a file nor a built-in montage: "
            f"{', '.join(mne.channels.get_builtin_montages())}."
        ) from error
    return montage


def check_flags(arguments: Namespace) -> None:
    """Refuse flags that need another, before anything is read."""
    if arguments.paired and not arguments.conditions:
        raise ValueError("--paired needs --conditions.")
    names = "test", "region", "band", "over", "minus", "anchor", "peak_band", "pairs"
    model_flags = [
        name.replace("_", "-")
        for name in (*names, "map_pair")
        if getattr(arguments, name)
    ]
    if arguments.measure != "power":
        model_flags.append("measure")
    if model_flags and not arguments.model:
        raise ValueError(f"--{model_flags[0]} needs --model.")
    has_test = arguments.model or arguments.conditions
    if arguments.statistic != "patches" and not has_test:
        raise ValueError("--statistic needs --model or --conditions.")
    if (arguments.over or arguments.anchor) and not arguments.band:
        raise ValueError("--over and --anchor need --band.")
    if arguments.baseline and not arguments.events:
        raise ValueError("--baseline needs --events, --tmin and --tmax.")
    if arguments.model:
        import_extra("formulaic", "stats", "--model")


def study_design(study: StudyFiles, arguments: Namespace) -> tuple[Any, dict[str, str]]:
    """Return a row for each file that is to be used, and which others are filtered."""
    pandas = import_extra("pandas", "tables", "Writing CSV tables")
    files = study.by_name()
    skipped: dict[str, str] = {}
    metadata = read_metadata(arguments.metadata) if arguments.metadata else None
    with held_warnings():  # they are given later, for the files that are used
        table = StudyTable.of(files, metadata, is_folder=True).labels
    table = pandas.DataFrame(index=list(files)) if table is None else table
    if arguments.conditions:
        places = {name: study.place(path) for name, path in files.items()}
        roles = roles_of(places, arguments.conditions)
        others = [name for name in files if name not in roles]
        skipped |= dict.fromkeys(others, "It is in neither condition.")
        table = table.drop(index=others)
        table["condition"] = [role.condition for role in roles.values()]
        if arguments.paired:
            table = _with_pairs(table, [role.person for role in roles.values()])
    return table, skipped


def _with_pairs(table: Any, by_path: list[str]) -> Any:
    """Set the subject IDs. Keep them if they pair the conditions, else use paths."""
    table["person"] = by_path
    if "subject" in table:
        n_conditions = table.groupby("subject")["condition"].nunique()
        if (n_conditions > 1).any():
            return table
        # The pairs are in two datasets, or under two labels. The runs of one subject
        # must still count as one participant.
        first = table.groupby("subject")["person"].transform("min")
        return table.assign(subject=first)
    return table.assign(subject=by_path)


class Role(NamedTuple):
    """A recording's place in the study."""

    condition: str
    person: str  # the path without the condition: the same for files that form a pair


def roles_of(places: dict[str, str], conditions: list[str]) -> dict[str, Role]:
    """Return the role of each file whose path holds one of the conditions."""
    patterns = {word: _pattern(word, list(places.values())) for word in conditions}
    roles = {}
    for name, place in places.items():
        words = [word for word in conditions if patterns[word].search(place)]
        if len(words) == 2:
            raise ValueError(
                f"{place} fits both --conditions. Give words that tell them apart."
            )
        if words:
            roles[name] = Role(words[0], patterns[words[0]].sub("*", place))
    return roles


def _pattern(word: str, places: list[str]) -> re.Pattern:
    """Match whole words and numbers, so that ses-1 is not ses-10, nor male female."""
    first, last = _same_kind(word[:1]), _same_kind(word[-1:])
    whole = re.compile(f"(?<!{first}){re.escape(word)}(?!{last})")
    if any(map(whole.search, places)):
        return whole
    if within := [place for place in places if word in place]:
        warn(f"{word} is only a part of a longer word or number, as in {within[0]}.")
        return re.compile(re.escape(word))
    raise ValueError(f"No file has {word} in its path: {list_names(places, 3)}.")


def _same_kind(letter: str) -> str:
    """Return a pattern for the characters that would extend a word or number."""
    if letter.isdigit():
        return "[0-9]"
    if letter.islower():
        return "[a-z]"
    if letter.isupper():
        return "[A-Z]"
    return "\0"
