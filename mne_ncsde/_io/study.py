"""Finding a study's recordings in its folders, and explaining each unused file."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import mne

from .._utils.logging import quietly
from .readers import ANY_TABLE, refuse_known_format, stem_of, suffix_of

# What the command line writes. Beside its report, these are not recordings.
RESULT_FILES = (
    *("report.html", "clusters.png", "channels.csv", "clusters.csv", "spectra.csv"),
    *("left_out.csv", "recordings.csv", "regions.csv", "losses.csv", "contrast.csv"),
    *("effect.csv", "effect.png", "estimates.csv", "sources.png", "quality.csv"),
    *(
        "effect_map.csv",
        "effect_map.png",
        "findings.csv",
        "band_effects.csv",
        "findings.png",
        "fits-ncsde.h5",
    ),
)
# In order of precedence, for a set of files that make up one recording.
_MAIN_FILES = (
    *(".vhdr", ".ahdr", ".set", ".edf", ".bdf", ".gdf", ".fif", ".cnt", ".cdt", ".lay"),
    *(".nedf", ".nxe", ".sqd", ".con", ".mff", ".ds", ".raw", ".data", ".eeg", ".dat"),
)
_COMPANIONS = (".eeg", ".dat", ".vmrk", ".amrk", ".fdt", ".head", ".json", ".event")
_FOLDER_FORMATS = (".mff", ".ds")
_DESCRIPTION = "dataset_description.json"
_DOCUMENTS = re.compile(
    r"(readme|changes|licen[cs]e|citation)(\..*)?|.*\.json|(participants|samples)\.tsv"
    r"|(.*_)?(channels|events|electrodes|scans|sessions)\.tsv",
    re.I,
)
_NOT_RECORDINGS = re.compile(r".*[-_](eve|ave|cov|ica|fwd|inv|trans|proj|annot)\.fif")
_EMPTY_ROOM = re.compile(r"^sub-emptyroom(_|$)|_task-noise_.*meg\.")
_SPLIT = re.compile(r"(.*)-\d+(\.fif(?:\.gz)?)")
_BIDS_SPLIT = re.compile(r"_split-0*(?!1_)[1-9]\d*_")


@dataclass
class StudyFiles:
    """The recordings that were found, and the reason for each other file or folder."""

    recordings: list[Path] = field(default_factory=list)
    unused: dict[Path, str] = field(default_factory=dict)

    def by_name(self) -> dict[str, Path]:
        """Name recordings by their files, and by their folders too if need be."""
        stems = [stem_of(path) for path in self.recordings]
        are_unique = len(set(stems)) == len(stems)
        names = stems if are_unique else [self.place(path) for path in self.recordings]
        return dict(zip(names, self.recordings))

    def skipped(self) -> dict[str, str]:
        """Return the reason for each unused file, under its place in the study."""
        return {self.place(path): why for path, why in self.unused.items()}

    def place(self, path: Path) -> str:
        """Return a path relative to the folder that holds all recordings."""
        root = os.path.commonpath([recording.parent for recording in self.recordings])
        return Path(os.path.relpath(path, root)).as_posix()


def find_recordings(given: Iterable[Path]) -> StudyFiles:
    """Return the files given, and the recordings at any depth in the folders given."""
    study = StudyFiles()
    for path in (path.expanduser().absolute() for path in given):
        if not path.is_dir() or path.suffix in _FOLDER_FORMATS:
            study.recordings.append(path)
            continue
        files = list(_walk(path, study.unused))
        recordings = main_files(files)
        if not recordings:
            for file in files:
                refuse_known_format(file)
            raise FileNotFoundError(f"There is no recording in {path}.")
        study.recordings += recordings
        study.unused |= _why_unused(files, recordings)
    later_parts = _later_parts(study.recordings)
    kept = (path for path in study.recordings if path not in later_parts)
    study.recordings = list(dict.fromkeys(kept))
    study.unused = {
        p: why for p, why in study.unused.items() if p not in study.recordings
    }
    return study


def main_files(paths: Iterable[Path]) -> list[Path]:
    """Return the one file to open for each recording among these.

    Tables count only where there is nothing else, since they may be notes.
    """
    paths = sorted(path for path in paths if not _NOT_RECORDINGS.fullmatch(path.name))
    sets = defaultdict(list)
    for path in paths:
        if suffix_of(path) in _MAIN_FILES:
            sets[path.parent, stem_of(path)].append(path)
    chosen = [
        min(files, key=lambda path: _MAIN_FILES.index(suffix_of(path)))
        for files in sets.values()
    ]
    return chosen or [path for path in paths if suffix_of(path) in ANY_TABLE]


def _walk(folder: Path, unused: dict[Path, str]) -> Iterator[Path]:
    """Yield the files that may be recordings, and note the folders that hold none."""
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    names = {path.name for path in entries}
    has_results = RESULT_FILES[0] in names and not names.isdisjoint(RESULT_FILES[1:])
    has_subjects = any(name.startswith("sub-") for name in names)
    is_dataset = _DESCRIPTION in names and has_subjects
    for path in entries:
        is_result = has_results and path.name in RESULT_FILES
        if is_result or _DOCUMENTS.fullmatch(path.name):
            continue
        if path.name.endswith(("-ncsde.h5", "-ncsde.npz")):
            continue
        if is_dataset and not path.name.startswith("sub-"):
            unused[path] = "It lies outside the subjects' folders of a BIDS dataset."
        elif _EMPTY_ROOM.search(path.name):
            unused[path] = "It is a recording of the empty room."
        elif path.name == "derivatives" and len(entries) > 1:
            unused[path] = "It holds derived data. Give it as the folder to use those."
        elif path.is_dir() and path.suffix not in _FOLDER_FORMATS:
            yield from _walk(path, unused)
        else:
            yield path


def _why_unused(files: list[Path], recordings: list[Path]) -> dict[Path, str]:
    """Explain each file that is neither a recording nor a part of one."""
    by_stem = {(path.parent, stem_of(path)): path for path in recordings}
    reasons = {}
    for path in sorted(set(files) - set(recordings)):
        twin = by_stem.get((path.parent, stem_of(path)))
        if twin is not None and suffix_of(path) in _COMPANIONS:
            continue
        if twin is not None:
            reasons[path] = f"{twin.name} was used in its place."
        elif suffix_of(path) in ANY_TABLE:
            reasons[path] = (
                "It is a table among other formats. Give its name to use it."
            )
        else:
            reasons[path] = "It is not a recording in a format that can be read."
    return reasons


def _later_parts(paths: list[Path]) -> set[Path]:
    """Return the parts of split FIF files, which are read along with their first."""
    parts = {path for path in paths if _BIDS_SPLIT.search(path.name)}
    matches = {path: _SPLIT.fullmatch(path.name) for path in paths}
    for path, match in matches.items():
        if match is None:
            continue
        first = path.with_name(match[1] + match[2])
        if first != path and first in matches and _continues(first, path):
            parts.add(path)
    return parts


def _continues(first: Path, other: Path) -> bool:
    """Tell whether a FIF file continues in another. The names alone do not show it.

    For example, s.fif and s-1.fif may also belong to two participants.
    """
    try:
        with quietly():
            raw = mne.io.read_raw_fif(first, allow_maxshield="yes")
    except Exception:  # epochs, whose parts MNE does not list
        return stem_of(first).endswith("epo")
    return other.name in [Path(name).name for name in raw.filenames]
