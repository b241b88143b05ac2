"""Uploaded files, put back under their own names."""

import shutil
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from shiny.types import FileInfo

from .._io.formats import main_files

MAX_BYTES = 200 * 10**6
TOO_LARGE = f"The upload is over the limit of {MAX_BYTES // 10**6} MB."


def restore_names(files: Sequence[FileInfo], folder: Path) -> Path:
    """Fill a folder with the files alone, and return the one to open.

    Shiny stores them under numbers, but a header finds its data by name.
    """
    if sum(file["size"] for file in files) > MAX_BYTES:
        raise ValueError(f"{TOO_LARGE} Use 'mne-ncsde run' for long recordings.")
    for old in folder.iterdir():
        old.unlink()
    paths = []
    for file in files:
        name = PureWindowsPath(file["name"]).name  # cut at either kind of slash
        paths.append(folder / (name if name.strip(".") else "upload"))
        shutil.copyfile(file["datapath"], paths[-1])
    main = main_files(paths) or paths
    if len(main) > 1:
        raise ValueError("Upload one recording at a time, with its companion files.")
    return main[0]
