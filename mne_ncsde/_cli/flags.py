"""From parsed flags to the arguments of the public functions."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from .. import read_recording
from .._io.formats import is_table
from .._io.montages import read_montage
from .._sensors.names import find_names
from .._sensors.positions import set_positions
from .._wording import list_names


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Return these flags' values under their names."""
    return {name: getattr(arguments, name) for name in names}


def fit_options(arguments: Namespace) -> dict[str, Any]:
    """Return the options of ``compute_periodogram``."""
    options = given(arguments, "fmin", "fmax", "tmin", "tmax", "picks", "artifacts")
    options |= dict.fromkeys(
        ("reject", "flat"), None if arguments.no_reject else "auto"
    )
    options["reject_by_annotation"] = not arguments.keep_annotated
    reference = arguments.reference
    options["reference"] = (
        reference[0] if reference and len(reference) == 1 else reference
    )
    optional = given(arguments, "line_freq", "segment_duration")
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
    among_tables: bool = False  # then the flags for tables are for those alone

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
        found = find_names(self.bads, inst.ch_names)
        unknown = [label for label, name in zip(self.bads, found) if name is None]
        if unknown and self.strict:
            raise ValueError(
                f"--bads names {list_names(unknown)}, but the channels are "
                f"{list_names(inst.ch_names)}."
            )
        inst.info["bads"] = sorted({*inst.info["bads"], *filter(None, found)})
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
