"""Finding a study's recordings in its folders."""

from collections.abc import Iterable
from pathlib import Path

from .formats import ANY_TABLE, _suffix, stem_of

# In order of precedence, for a set of files that make up one recording.
_MAIN_FILES = (
    *(".vhdr", ".ahdr", ".set", ".edf", ".bdf", ".gdf", ".fif", ".cnt", ".cdt", ".lay"),
    *(".nedf", ".nxe", ".sqd", ".con", ".mff", ".ds", ".data", ".eeg", ".dat"),
)


def main_files(paths: Iterable[Path]) -> list[Path]:
    """Return the one file to open for each recording among these.

    Tables count only where there is nothing else, since they may be notes or sidecars.
    """
    paths = sorted(paths)
    sets: dict[Path, list[Path]] = {}
    for path in paths:
        if _suffix(path) in _MAIN_FILES:
            sets.setdefault(path.parent / stem_of(path), []).append(path)
    found = [
        min(files, key=lambda p: _MAIN_FILES.index(_suffix(p)))
        for files in sets.values()
    ]
    return found or [path for path in paths if _suffix(path) in ANY_TABLE]


def find_recordings(folder: Path) -> list[Path]:
    """Return the recordings in a folder or a BIDS dataset, at any depth."""
    patterns = ["**/*"]
    if (folder / "dataset_description.json").exists():
        patterns = [f"sub-*/**/*_{kind}.*" for kind in ("eeg", "ieeg", "meg")]
    paths = [path for pattern in patterns for path in folder.glob(pattern)]
    return main_files(path for path in paths if _is_visible(path.relative_to(folder)))


def _is_visible(path: Path) -> bool:
    """Skip hidden files, and the insides of recordings that are folders."""
    is_inside = any(parent.suffix in (".mff", ".ds") for parent in path.parents)
    return not is_inside and not any(part.startswith(".") for part in path.parts)
