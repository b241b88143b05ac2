"""The channels asked for: one type, less those that are marked or named unfit."""

import re
from collections import Counter
from typing import Any

import mne
import numpy as np

from .._logging import logger
from .._validation import list_names
from .names import electrode_name

OTHER_SIGNAL = re.compile(
    r"\$|(?<![a-z])(e[ck]g|[hvlr]?eog|emg|[lr]oc|chin|resp\w*|airflow|flow|snore|thor\w*"
    r"|chest|abdo?\w*|s[ap]o2|osat|pleth|ppg|pulse|hr|gsr|eda|temp|photic|trig\w*|status"
    r"|sti|stim|mark\w*|events?|accel\w*|acc|gyro\w*|counter|battery)[xyzlruv]?(?![a-z])"
    r"|^(pol )?dc ?\d+$",
    re.IGNORECASE,
)


def pick_channels(
    info: mne.Info, picks: Any, exclude: Any
) -> tuple[list[int], dict[str, str]]:
    """Return the picked indices, in the recording's order, and which not to use."""
    types = info.get_channel_types()
    indices, one_by_one = _resolve(info, picks, types)
    picked_types = sorted({types[i] for i in indices})
    if len(picked_types) > 1:
        raise ValueError(
            f"The channels are of several types ({', '.join(picked_types)}), whose "
            "units cannot be pooled. Fit one at a time, as in "
            f"picks={picked_types[0]!r}."
        )
    others = Counter(types) - Counter(types[i] for i in indices)
    if others:
        logger.info("Not picked: " + ", ".join(f"{n} {t}" for t, n in others.items()))

    names = [info.ch_names[i] for i in indices]
    reasons = {}
    # As in MNE, a channel picked by name or index is used even if it is marked bad.
    if not one_by_one and picked_types == ["eeg"]:
        reasons.update(dict.fromkeys(_not_eeg(names), "not EEG, by its name"))
    excluded = [exclude] if isinstance(exclude, str) else list(exclude or ())
    if excluded == ["bads"]:
        reasons.update(dict.fromkeys([] if one_by_one else info["bads"], "marked bad"))
    elif unknown := [str(name) for name in excluded if name not in info.ch_names]:
        raise ValueError(
            "exclude must be 'bads' or a list of channel names, but the recording has "
            f"no {list_names(unknown)}."
        )
    else:
        reasons.update(dict.fromkeys(excluded, "excluded"))
    return indices, {name: reasons[name] for name in names if name in reasons}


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

    words = [] if isinstance(picks, slice) else np.atleast_1d(picks).tolist()
    words = [word for word in words if isinstance(word, str)]
    missing = [word for word in words if word not in info.ch_names]
    if 0 < len(missing) < len(words):
        raise ValueError(
            f"picks names channels that are not there: {list_names(missing)}."
        )
    indices = sorted(
        {int(i) for group in _by_type(info, picks).values() for i in group}
    )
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


def _not_eeg(names: list[str]) -> list[str]:
    """Find other signals by name: EDF readers type every channel as EEG."""
    labelled = [name.upper().startswith("EEG ") for name in names]
    # Where most labels start with their signal type, the rest mean something else.
    typed = sum(labelled) > len(names) / 2
    return [
        name
        for name, is_labelled in zip(names, labelled)
        if OTHER_SIGNAL.search(name)
        or (typed and not is_labelled and not electrode_name(name))
    ]
