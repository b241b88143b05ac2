"""Build the folder of real recordings that the tests and the benchmarks read.

Every source file has a pinned address and a SHA-256 in ``data_sources.json``. Files
that are already in place are not downloaded again. See ``doc/contributing.rst``.
"""

import argparse
import csv
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import mne
import pooch

import mne_ncsde as ncsde

Sources = Mapping[str, Mapping[str, str]]  # the "url" and "sha256" of each file

SOURCES = Path(__file__).with_name("data_sources.json")
ARITHMETIC_TASKS = {"1": "rest", "2": "counting"}
ARITHMETIC_COLUMNS = {
    "Age": "age",
    "Gender": "sex",
    "Number of subtractions": "subtractions",
}


def download(sources: Sources, folder: Path) -> dict[str, Path]:
    """Return the path of each file, after checking its SHA-256."""
    cache = pooch.create(
        folder,
        base_url="",
        registry={name: source["sha256"] for name, source in sources.items()},
        urls={name: source["url"] for name, source in sources.items()},
        retry_if_failed=2,
    )
    return {name: Path(cache.fetch(name)) for name in sources}


def build_dementia(files: Mapping[str, Path], folder: Path) -> None:
    """Join each participant's chunks, and split the study by odd and even numbers."""
    rows = _read_table(files["participants.tsv"], "\t")
    description = {"Name": "An excerpt of ds004504", "License": "CC0"}
    for name, remainder in ("dementia", 1), ("dementia_even", 0):
        included = []
        for row in rows:
            subject = row["participant_id"]
            chunks = sorted(key for key in files if key.startswith(f"{subject}_"))
            if not chunks or int(subject.removeprefix("sub-")) % 2 != remainder:
                continue
            raw = mne.concatenate_raws([mne.io.read_raw(files[key]) for key in chunks])
            raw.set_annotations(
                None
            )  # The chunks are contiguous, so no join is marked.
            _export(raw, folder / name, subject, "eyesclosed", "auto")
            included.append(row)
        _write_dataset(folder / name, description, included)


def build_arithmetic(files: Mapping[str, Path], folder: Path) -> None:
    """Resample the first minute of each recording to 125 Hz."""
    root, numbers = folder / "arithmetic", set()
    for name, path in files.items():
        if match := re.fullmatch(r"Subject(\d+)_([12])\.edf", name):
            number, task = match[1], ARITHMETIC_TASKS[match[2]]
            raw = mne.io.read_raw_edf(path, preload=True)
            raw.resample(125)
            raw.crop(0, 60, include_tmax=False)
            _export(raw, root, f"sub-{number}", task, "channelwise")
            numbers.add(number)
    included = []
    for row in _read_table(files["subject-info.csv"], ","):
        number = row["Subject"].removeprefix("Subject")
        if number in numbers:
            columns = {new: row[old] for old, new in ARITHMETIC_COLUMNS.items()}
            included.append({"participant_id": f"sub-{number}", **columns})
    _write_dataset(root, {"Name": "An excerpt of eegmat"}, included)


def build(sources: Mapping[str, Sources], folder: Path) -> None:
    """Download the files that are used as they are, and convert the two studies."""
    download(sources["as_is"], folder)
    originals = folder / "originals"
    build_dementia(download(sources["dementia"], originals / "dementia"), folder)
    build_arithmetic(download(sources["arithmetic"], originals / "arithmetic"), folder)


def download_physionet(folder: Path, subjects: Iterable[int]) -> None:
    """Fill MNE's cache with both baselines and two runs of the movement task."""
    for subject in subjects:
        for eyes in "open", "closed":
            ncsde.datasets.load_resting(subject, eyes, path=folder)
        for run in 1, 2:
            ncsde.datasets.load_movements(subject, run, path=folder)


def _read_table(path: Path, separator: str) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter=separator))


def _export(
    raw: mne.io.BaseRaw, root: Path, subject: str, task: str, physical_range: str
) -> None:
    path = root / subject / "eeg" / f"{subject}_task-{task}_eeg.edf"
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.export(path, physical_range=physical_range, overwrite=True)


def _write_dataset(
    root: Path, description: dict[str, str], participants: list[dict[str, str]]
) -> None:
    if not participants:
        return
    text = json.dumps(description | {"BIDSVersion": "1.9.0"})
    (root / "dataset_description.json").write_text(text, encoding="utf-8")
    with (root / "participants.tsv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(
            file, list(participants[0]), delimiter="\t", lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(participants)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to put the recordings")
    target = parser.parse_args().folder
    mne.set_log_level("error")
    build(json.loads(SOURCES.read_text(encoding="utf-8")), target)
    download_physionet(target, range(1, 10))
    print(f"The recordings are in {target}.")
