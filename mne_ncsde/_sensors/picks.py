"""Picking channels of one type, without those that are marked bad or are not EEG."""

from typing import Any

import mne
import numpy as np

from .._utils.wording import list_names
from .names import electrode_name, eye_signals, find_names, other_signals

NOT_EEG = "not EEG, by its name"


def channel_types(info: mne.Info) -> list[str]:
    """Return ``info.get_channel_types()``, without its slow search among the names."""
    return [mne.channel_type(info, index) for index in range(info["nchan"])]


def types_by_name(info: mne.Info) -> dict[str, str]:
    """Return each channel's type, in the recording's order."""
    return dict(zip(info.ch_names, channel_types(info)))


def pick_channels(
    info: mne.Info, picks: Any, exclude: Any
) -> tuple[list[int], dict[str, str]]:
    """Return the picked indices in the recording's order, and reasons to drop any."""
    types = channel_types(info)
    indices, one_by_one = _resolve(info, picks, types)
    picked_types = sorted({types[i] for i in indices})
    if one_by_one and picked_types == ["eeg", "misc"]:
        # An auxiliary electrode was named along with the EEG channels.
        picked_types = ["eeg"]
    if len(picked_types) > 1:
        raise ValueError(
            f"The channels are of several types ({', '.join(picked_types)}), whose "
            "units cannot be pooled. Fit one at a time, as in "
            f"picks={picked_types[0]!r}."
        )

    names = [info.ch_names[i] for i in indices]
    reasons = {}
    # As in MNE, a channel picked by name or index is used even if it is marked bad.
    if not one_by_one and picked_types == ["eeg"]:
        reasons.update(dict.fromkeys(other_signals(names), NOT_EEG))
    excluded = [exclude] if isinstance(exclude, str) else list(exclude or ())
    excluded = respelled(excluded, info.ch_names)
    if excluded == ["bads"]:
        if not one_by_one:
            reasons.update(dict.fromkeys(info["bads"], "marked bad"))
    elif unknown := [str(name) for name in excluded if name not in info.ch_names]:
        raise ValueError(
            "exclude must be 'bads' or a list of channel names, but the recording has "
            f"no {list_names(unknown)}."
        )
    else:
        reasons.update(dict.fromkeys(excluded, "excluded"))
    return indices, {name: reasons[name] for name in names if name in reasons}


def is_by_type(info: mne.Info, picks: Any) -> bool:
    """Tell whether channels are picked by their type, and not one by one."""
    return not _resolve(info, picks, channel_types(info))[1]


def main_type(info: mne.Info, picks: Any = None) -> str:
    """Return the type of picked channels, beside which a few may be ``misc``."""
    types = channel_types(info) if picks is None else info.get_channel_types(picks)
    data_types = set(types) - {"misc"}
    return min(data_types or types)


def eog_channels(info: mne.Info) -> list[int]:
    """Return the good EOG channels, found by type or by name."""
    named = eye_signals(info.ch_names)
    indices = []
    for index, (name, kind) in enumerate(zip(info.ch_names, channel_types(info))):
        is_eog = kind == "eog" or (name in named and kind in ("eeg", "misc"))
        if is_eog and name not in info["bads"]:
            indices.append(index)
    return indices


def pick_rows(info: mne.Info, picks: Any, exclude: Any = ()) -> np.ndarray:
    """Return the rows of a result that MNE's ``picks`` mean, in the order given."""
    rows = list(range(info["nchan"]))
    is_everything = picks is None or (
        isinstance(picks, str) and picks in ("all", "data")
    )
    if isinstance(picks, slice):
        rows = rows[picks]
    elif not is_everything:
        rows, one_by_one = _resolve(info, picks, channel_types(info))
        if one_by_one:
            rows = [_row(info, pick) for pick in respelled(picks, info.ch_names)]
    excluded = [exclude] if isinstance(exclude, str) else list(exclude)
    if excluded == ["bads"]:
        excluded = info["bads"]
    excluded = respelled(excluded, info.ch_names)
    return np.array([row for row in rows if info.ch_names[row] not in excluded], int)


def respelled(picks: Any, names: list[str]) -> list[Any]:
    """Spell the names in ``picks`` as the recording does: ``Fz`` may be ``Fz..``."""
    picks = np.atleast_1d(picks).tolist()
    if not all(isinstance(pick, str) for pick in picks) or set(picks) <= set(names):
        return picks
    if not any(map(electrode_name, picks)):
        return picks
    return [match or pick for match, pick in zip(find_names(picks, names), picks)]


def rows_among(names: list[str], ch_type: str, picks: Any) -> np.ndarray:
    """Return the rows that ``picks`` mean among channels of one type."""
    return pick_rows(mne.create_info(names, 1.0, ch_type), picks)


def _row(info: mne.Info, pick: str | int) -> int:
    return info.ch_names.index(pick) if isinstance(pick, str) else pick % info["nchan"]


def _resolve(info: mne.Info, picks: Any, types: list[str]) -> tuple[list[int], bool]:
    """Return the indices, and whether the user picked them one by one."""
    if picks is None:
        by_type = {"eeg": []} if "eeg" in types else _by_type(info, "data")
        by_type.pop("ref_meg", None)
        if not by_type:
            raise ValueError(
                "The recording has no data channels, only "
                f"{', '.join(sorted(set(types)))}. Choose some with picks, or correct "
                "the types with set_channel_types."
            )
        return [i for i, kind in enumerate(types) if kind in by_type], False

    if isinstance(picks, str) and picks in types and picks not in info.ch_names:
        return [i for i, kind in enumerate(types) if kind == picks], False

    words = [] if isinstance(picks, slice) else respelled(picks, info.ch_names)
    words = [word for word in words if isinstance(word, str)]
    if set(words) & set(info.ch_names):
        picks = words
    missing = [word for word in words if word not in info.ch_names]
    if 0 < len(missing) < len(words):
        raise ValueError(
            f"picks names channels that are not there: {list_names(missing)}."
        )
    groups = _by_type(info, picks).values()
    indices = sorted({int(index) for group in groups for index in group})
    if missing and len({types[i] for i in indices}) > 1:
        indices = [i for i in indices if types[i] != "ref_meg"]
    if not indices:
        raise ValueError(
            f"picks={picks!r} matches no channel. The recording has the types "
            f"{', '.join(sorted(set(types)))} and the names "
            f"{list_names(info.ch_names)}."
        )
    return indices, not missing


def _by_type(info: mne.Info, picks: Any) -> dict[str, list[int]]:
    groups = mne.channel_indices_by_type(info, picks)
    return {kind: group for kind, group in groups.items() if len(group)}
