"""Reading and setting the state of the reference in MNE's measurement info."""

from typing import Any

import mne
from mne.io.constants import FIFF


def earlier_reference(info: mne.Info, applies_projectors: bool) -> str | None:
    """Return "average", "csd" or "custom" if the data were re-referenced.

    MNE names an average reference only if it is a projector. Any other one that
    ``set_eeg_reference`` applied is custom.
    """
    if "csd" in info.get_channel_types():
        return "csd"
    if not {"eeg", "seeg", "ecog", "dbs"} & set(info.get_channel_types()):
        return None
    if any(applies_projectors or proj["active"] for proj in _averages(info)):
        return "average"
    return "custom" if info["custom_ref_applied"] else None


def with_new_reference(info: mne.Info, reference: Any) -> mne.Info:
    """Return a copy that shows a new reference, as ``set_eeg_reference`` leaves it."""
    flag = FIFF.FIFFV_MNE_CUSTOM_REF_ON
    if reference == "csd":
        flag = FIFF.FIFFV_MNE_CUSTOM_REF_CSD
    others = [proj for proj in info["projs"] if not _is_average(proj)]
    return mne.Info(**dict(info.copy(), custom_ref_applied=flag, projs=others))


def with_reference_of(info: mne.Info, source: mne.Info) -> mne.Info:
    """Return a new info with the reference that another one shows."""
    flag, averages = source["custom_ref_applied"], _averages(source)
    if not flag and not averages:
        return info
    return mne.Info(**dict(info, custom_ref_applied=flag, projs=averages))


def _averages(info: mne.Info) -> list[mne.Projection]:
    return [proj for proj in info["projs"] if _is_average(proj)]


def _is_average(proj: mne.Projection) -> bool:
    return bool(proj["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF)
