"""The participants of a group, and the joining of two groups."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from .._io.metadata import dataset_key, dataset_names
from .._utils.labels import warn_of_spellings
from .._utils.logging import logger, warn
from .._utils.validation import import_extra
from .._utils.wording import list_names
from .collective_spectrum import CollectiveSpectrum

if TYPE_CHECKING:
    from .group_spectra import GroupSpectra


def people_of(group: GroupSpectra) -> list[str]:
    """Return each entry's subject ID, which defaults to its name."""
    group._note_subjects()
    return [spectrum._origin.subject or str(key) for key, spectrum in group.items()]


def joined(a: GroupSpectra, b: Any) -> GroupSpectra:
    """Put two groups together, with their metadata."""
    if not isinstance(b, type(a)):
        group = a.copy()
        group.update(b)
        warn_of_shared_subjects(group)
        return group
    a, b = _prefix_clashing_names(a.copy(), b.copy())
    group = type(a)({**a, **b})
    group.skipped, group._statuses = a.skipped | b.skipped, a._statuses | b._statuses
    if tables := [side.metadata for side in (a, b) if side.metadata is not None]:
        table = import_extra("pandas", "tables", "Metadata").concat(tables)
        # Factors with different levels would turn into slopes.
        factors = {name for part in tables for name in part.select_dtypes("category")}
        table = table.astype(dict.fromkeys(factors, "category"))
        group._metadata = table[~table.index.duplicated("last")]
    warn_of_shared_subjects(group)
    return group


def warn_of_shared_subjects(group: GroupSpectra) -> None:
    """Warn of one subject ID in two BIDS datasets, and of two spellings of one ID."""
    warn_of_spellings("subject", people_of(group))
    datasets = defaultdict(set)
    for subject, spectrum in zip(people_of(group), group.values()):
        if spectrum._origin.dataset:
            datasets[subject].add(dataset_key(spectrum._origin.dataset))
    if shared := sorted(subject for subject in datasets if len(datasets[subject]) > 1):
        warn(
            f"Two datasets have the subject IDs {list_names(shared, 3)}, which count "
            "as the same participants. If they are not the same, change the column "
            "subject of one dataset."
        )


def _prefix_clashing_names(
    a: GroupSpectra, b: GroupSpectra
) -> tuple[GroupSpectra, GroupSpectra]:
    """Rename the entries of two datasets if they clash, and warn of other clashes."""
    clashes = [str(key) for key in a if key in b and not _is_same_fit(a[key], b[key])]
    if not clashes:
        return a, b
    roots = [{entry._origin.dataset for entry in side.values()} for side in (a, b)]
    keys = [set(map(dataset_key, side)) for side in roots]
    if "" not in keys[0] | keys[1] and not keys[0] & keys[1]:
        names = dataset_names(roots[0] | roots[1])
        logger.info(f"The datasets get the prefixes {list_names([*names.values()])}.")
        return _prefixed(a, names), _prefixed(b, names)
    warn(
        f"Both groups have {list_names(clashes, 3)}, and the entries of the second "
        "group replace those of the first. To keep both, fit them under different "
        "names."
    )
    return a, b


def _is_same_fit(a: CollectiveSpectrum, b: CollectiveSpectrum) -> bool:
    return np.array_equal(a.periodogram.get_data(), b.periodogram.get_data())


def _prefixed(group: GroupSpectra, names: dict[Any, str]) -> GroupSpectra:
    """Put its dataset's name before each entry's name and subject."""
    renamed = type(group)()
    for (key, spectrum), subject in zip(group.items(), people_of(group)):
        prefix = names[spectrum._origin.dataset]
        renamed[f"{prefix}/{key}"] = spectrum._of_subject(f"{prefix}/{subject}")
    # A skipped recording has no fit to tell which of the datasets it is from.
    prefix = "+".join(sorted({names[fit._origin.dataset] for fit in group.values()}))
    renamed.skipped = {f"{prefix}/{key}": why for key, why in group.skipped.items()}
    renamed._statuses = {f"{prefix}/{key}": s for key, s in group._statuses.items()}
    if group.metadata is not None:
        table = group.metadata.assign(subject=people_of(renamed))
        renamed._metadata = table.set_axis(list(renamed))
    return renamed
