"""MNE's measurement info as plain values, which open under any version of MNE."""

from typing import Any

import mne

from .._logging import quietly, warn
from .hdf5 import plain

_ESSENTIAL = ("sfreq", "chs", "bads")


def info_to_state(info: mne.Info) -> dict[str, Any]:
    """Return the info as a plain dict; what is not plain in it becomes text."""
    return plain(dict(info))


def info_from_state(state: dict[str, Any]) -> mne.Info:
    """Rebuild an info, though MNE may have grown stricter since it was stored."""
    state = _modernised(state)
    if (info := _try_info(state)) is not None:
        return info
    names = [channel["ch_name"] for channel in state["chs"]]
    accepted = dict(mne.create_info(names, state["sfreq"]))
    accepted |= {key: state[key] for key in _ESSENTIAL}
    refused = {}
    for key, value in state.items():
        if _try_info(accepted | {key: value}) is None:
            refused[key] = value
        else:
            accepted[key] = value
    warn(
        f"This version of MNE does not accept the saved {', '.join(refused)}. They are "
        "kept in info['temp']; the results are not affected."
    )
    return mne.Info(**accepted | {"temp": refused})


def _modernised(state: dict[str, Any]) -> dict[str, Any]:
    """Undo two habits of older readers: None for unknown, and a boxed number."""
    state = dict(state)
    if subject := state.get("subject_info"):
        state["subject_info"] = {k: v for k, v in subject.items() if v is not None}
    if getattr(state.get("proj_id"), "size", 0) == 1:
        state["proj_id"] = int(state["proj_id"].item())
    return state


def _try_info(state: dict[str, Any]) -> mne.Info | None:
    """Return an info if MNE will build it, and also work with it."""
    try:
        info = mne.Info(**state)
        with quietly():
            mne.pick_info(info, [0])
    except Exception:  # MNE's checks raise all kinds
        return None
    return info
