"""Who is who in a group, and in two groups that are joined."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._io.metadata import dataset_key, dataset_names
from .._utils.logging import logger, warn
from .._utils.validation import import_extra
from .._utils.wording import list_names
from .collective_spectrum import CollectiveSpectrum

if TYPE_CHECKING:
    from .group_spectra import GroupSpectra


class Origin(NamedTuple):
    """Where a group's entries came from."""

    datasets: dict[Any, str]  # the root of each entry that lay in a BIDS dataset
    is_folder: bool  # then their order is not the user's


def people_of(group: GroupSpectra) -> list[str]:
    """Return whose each entry is. One of nobody known is a person of its own."""
    whose = [spectrum._subject or key for key, spectrum in group.items()]
    if (table := group.metadata) is not None and "subject" in table:
        stated = zip(table["subject"], table["subject"].notna(), whose)
        whose = [who if is_known else other for who, is_known, other in stated]
    return [str(who) for who in whose]


def joined(a: GroupSpectra, b: Any) -> GroupSpectra:
    """Put two groups together, with their designs."""
    if not isinstance(b, type(a)):
        group = a.copy()
        group.update(b)
        return group
    a, b = _prefix_clashing_names(a, b)
    group = a.copy()
    group.update(b)
    group.skipped |= b.skipped
    group._statuses |= b._statuses
    group._warnings |= b._warnings
    group.baselines |= b.baselines
    is_folder = a._origin.is_folder or b._origin.is_folder
    group._origin = Origin(a._origin.datasets | b._origin.datasets, is_folder)
    if tables := [side.metadata for side in (a, b) if side.metadata is not None]:
        table = import_extra("pandas", "tables", "Metadata").concat(tables)
        # Factors with different levels would turn into slopes.
        factors = {name for part in tables for name in part.select_dtypes("category")}
        table = table.astype(dict.fromkeys(factors, "category"))
        group._metadata = table[~table.index.duplicated("last")]
    return group


def _prefix_clashing_names(
    a: GroupSpectra, b: GroupSpectra
) -> tuple[GroupSpectra, GroupSpectra]:
    """Rename the entries of two datasets if they clash, and warn of other clashes."""
    roots = [{group._origin.datasets.get(key) for key in group} for group in (a, b)]
    keys = [{dataset_key(root or "") for root in side} for side in roots]
    are_two_datasets = "" not in keys[0] | keys[1] and not keys[0] & keys[1]
    clashes = [str(key) for key in a if key in b and not _is_same_fit(a[key], b[key])]
    if clashes and are_two_datasets:
        names = dataset_names(roots[0] | roots[1])
        logger.info(f"The datasets are told apart as {list_names([*names.values()])}.")
        return _prefixed(a, names), _prefixed(b, names)
    if clashes:
        warn(
            f"Both groups have {list_names(clashes, 3)}, and the second's replace the "
            "first's. To keep both, fit them under different names."
        )
    elif are_two_datasets and (both := sorted({*people_of(a)} & {*people_of(b)})):
        warn(
            f"Two datasets have the subjects {list_names(both, 3)}, who count as the "
            "same people. If they are not, change the column subject of one."
        )
    return a, b


def _is_same_fit(a: CollectiveSpectrum, b: CollectiveSpectrum) -> bool:
    return np.array_equal(a.periodogram.get_data(), b.periodogram.get_data())


def _prefixed(group: GroupSpectra, names: dict[Any, str]) -> GroupSpectra:
    """Put its dataset's name before each entry's name and subject."""
    renamed, roots = type(group)(), {}
    for (key, spectrum), who in zip(group.items(), people_of(group)):
        root = group._origin.datasets[key]
        new = f"{names[root]}/{key}"
        renamed[new], roots[new] = (
            replace(spectrum, _subject=f"{names[root]}/{who}"),
            root,
        )
    for record in "skipped", "_statuses", "_warnings":
        entries = getattr(group, record).items()
        setattr(renamed, record, {f"{names[root]}/{key}": v for key, v in entries})
    renamed.baselines = dict(zip(renamed, group._ordered_baselines))
    renamed._origin = Origin(roots, group._origin.is_folder)
    if group.metadata is not None:
        table = group.metadata.assign(subject=people_of(renamed))
        renamed._metadata = table.set_axis(list(renamed))
    return renamed
