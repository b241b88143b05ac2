"""What the commands print and write."""

import io
from argparse import Namespace
from collections.abc import Sequence
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import mne
import numpy as np

from .. import ChannelClusters, ClusterStability, __version__, cluster_stability
from .._io.hdf5 import replace_file
from .._io.study import RESULT_FILES
from .._report.html import Section, mne_escapes_text
from .._utils.wording import (
    counted,
    list_names,
    names_by_reason,
    shown_ari,
)
from .messages import in_flags

REPORT, FIGURE = "report.html", "clusters.png"
DPI = 150


def check_folder(arguments: Namespace, inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot be written, or whose files must not be replaced."""
    out = arguments.out
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"--out must be a folder, but {out} is a file.")
    existing = _earlier_results(out)
    targets = {path.resolve() for path in existing}
    for path in inputs:
        if path.resolve() in targets:
            raise FileExistsError(
                f"The results would replace {path}. Choose another --out."
            )
    if existing and not arguments.overwrite:
        raise FileExistsError(
            f"{out} already holds {', '.join(path.name for path in existing)}. Pass "
            "--overwrite, or another --out."
        )
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    try:
        TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise PermissionError(
            f"Nothing can be written to {out} ({error.strerror}). Choose another --out."
        ) from error


def _earlier_results(out: Path) -> list[Path]:
    return [out / name for name in RESULT_FILES if (out / name).exists()]


def print_clusters(clusters: ChannelClusters) -> None:
    """Print each cluster, and the channels that are in none."""
    data = clusters.spectrum.periodogram
    print(f"{counted(clusters.n_clusters, 'cluster')} of {data._headline()}")
    for label, members in clusters.groups.items():
        text = clusters.descriptions[label]
        if label in clusters.suspect:
            text = f"SUSPECT ({clusters.suspect[label]})"
        print(
            f"  {clusters.names[label]} ({len(members)}), {text}: {list_names(members)}"
        )
    for title, reasons in ("Left out", data.dropped), ("Not picked", data.not_picked):
        for why, names in names_by_reason(reasons).items():
            print(f"  {title}, {why} ({len(names)}): {list_names(names)}")
    print(f"  Reference: {data._stated_reference}")
    if (passband := data.settings.passband) is not None:
        print(
            "  The header's filter, {:g}-{:g} Hz, narrowed the band".format(*passband)
        )
    if np.isnan(clusters.spectrum.periodogram._directions).all():
        print(
            "There is no map, since the channels have no known positions. Give "
            "--montage."
        )


def new_report(title: str) -> mne.Report:
    """Return an empty report that names what made it."""
    name = f"{title}: channel clusters by mne-ncsde {__version__}"
    return mne.Report(title=name if mne_escapes_text() else escape(name))


def judge(clusters: ChannelClusters, report: mne.Report) -> ClusterStability | None:
    """Print how well the clusters repeat, and add that to the report."""
    try:
        stability = cluster_stability(clusters, rng=0, verbose="error")
    except ValueError as error:  # the other results are still valid
        not_done("Stability was not assessed", error, report, "Stability")
        return None
    print(f"Split-half ARI {shown_ari(stability.split_half_ari)}, {stability.verdict}")
    print(f"  {stability.worth}")
    stability.add_to_report(report)
    return stability


def not_done(what: str, error: Exception, report: mne.Report, title: str) -> None:
    """Say in the terminal and in the report why a step was left out."""
    text = f"{what}: {in_flags(str(error))}"
    print(text)
    Section(report, title).add_text(text, "Not done")


def write(out: Path, report: mne.Report, files: dict[str, bytes]) -> None:
    """Write all files; earlier results stay whole until the new ones exist."""
    out.mkdir(parents=True, exist_ok=True)
    names = (REPORT, *files)
    # Without a report, files of these names are the user's own.
    earlier = _earlier_results(out) if (out / REPORT).exists() else []
    with TemporaryDirectory(dir=out, prefix=".ncsde-") as folder:
        report.save(Path(folder, REPORT), open_browser=False)
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        for name in names:
            replace_file(Path(folder, name), out / name)
    for path in earlier:
        if path.name not in names:
            path.unlink()
    print(f"Wrote {', '.join(names)} to {out}")


def png(figure: Any) -> bytes:
    """Return a figure's file."""
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=DPI)
    return content.getvalue()
