"""Reading 10-05 electrode names as files spell them."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache

import mne

_REFERENCES = {"ref", "le", "avg", "av", "car", "a1", "a2", "m1", "m2"}
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_CHANNEL_NUMBER = re.compile(r"\s*[\[(]\d+[\])]$")  # as in Fp1[1]
_PREFIX = re.compile(r"^(eeg|pol)[\s_:.-]*", re.IGNORECASE)


@cache
def template_montage() -> "mne.channels.DigMontage":
    """Return MNE's 10-05 template, under whichever name this version gives it."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if renamed else "standard_1005"
    )


@lru_cache(maxsize=1024)
def name_parts(name: str) -> tuple[str, ...]:
    """Split a label into its electrode and what follows: ``EEG T3-REF`` → t7, ref."""
    label = _CHANNEL_NUMBER.sub("", _PREFIX.sub("", name.strip()))
    parts = re.split(r"[\s_:.-]+", label.lower().strip(". "))
    return tuple(_OLD_NAMES.get(part, part) for part in parts)


def electrode_name(name: str) -> str | None:
    """Return the template's name for the electrode that a label starts with."""
    return _template_names().get(name_parts(name)[0])


@cache
def _template_names() -> dict[str, str]:
    return {name.lower(): name for name in template_montage().ch_names}


def channel_keys(names: Sequence[str]) -> list[str]:
    """Return one spelling for each label, so that recordings can be matched.

    ``Fc5.`` and ``EEG FC5-REF`` both give ``FC5``. Labels of one recording that would
    fall together, and those of unknown electrodes, keep their own spelling.
    """
    keys = [_standard_name(name) for name in names]
    counts = Counter(keys)
    return [key if counts[key] == 1 else name for key, name in zip(keys, names)]


def _standard_name(name: str) -> str:
    first, *others = name_parts(name)
    parts = [first, *(part for part in others if part not in _REFERENCES)]
    known = _template_names()
    if all(part in known for part in parts):
        return "-".join(known[part] for part in parts)
    return name


def find_names(wanted: Sequence[str], names: Sequence[str]) -> list[str | None]:
    """Return the one of ``names`` that each wanted label means, in any spelling."""
    by_key = {key.lower(): name for key, name in zip(channel_keys(names), names)}
    return [
        label if label in names else by_key.get(_standard_name(label).lower())
        for label in wanted
    ]
