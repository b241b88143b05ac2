"""Reading channels' names: 10-05 electrodes as files spell them, and other signals."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache

import mne
import numpy as np

from .._utils.logging import logger
from .._utils.wording import list_names

_REFERENCES = {"ref", "le", "avg", "av", "car", "a1", "a2", "m1", "m2"}
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_CHANNEL_NUMBER = re.compile(r"\s*[\[(]\d+[\])]$")  # as in Fp1[1]
_PREFIX = re.compile(r"^(eeg|pol)[\s_:.-]*", re.IGNORECASE)

_EOG_NAME = r"[hvlri]?eog|[hv]eo|[lr]oc"
_BODY = (
    r"e[ck]g|emg|chin|resp\w*|airflow|flow|snore|thor\w*|chest|abdo?\w*|s[ap]o2|osat"
    r"|pleth|ppg|pulse|hr|gsr|eda|temp|ergo?|plet|legs?|tibial\w*|nasal|cannula"
    r"|therm\w*|position|effort|cpap"
)
_APPARATUS = (
    r"photic|trig\w*|status|sti|stim|mark\w*|events?|accel\w*|acc|gyro\w*|counter"
    r"|battery|audio|sound|mic|microphone|photo\w*|diode"
)
_SIDE = r"(left|right|up(per)?|down|low(er)?|horiz\w*|vert\w*|[xyzlruvhd])?"
_EYE_SIGNAL = re.compile(
    rf"(?<![a-z]){_SIDE}(({_EOG_NAME}){_SIDE}(?![a-z])|[hv]?eog)", re.I
)
_OTHER_SIGNAL = re.compile(
    rf"\$|(?<![a-z])({_EOG_NAME}|{_BODY}|{_APPARATUS}){_SIDE}(?![a-z])"
    rf"|(?<![a-z]){_SIDE}(e[cmok]g){_SIDE}(?![a-z])|(?<![a-z])(emg|e[ck]g|[hvlr]?eog)"
    r"|^(pol )?dc ?\d+$",
    re.I,
)
# These also stand for temporal, anterior cingulate, lateral occipital and so on.
_ALSO_ANATOMY = re.compile(
    r"(?<![a-z])(temp|acc|[lr]oc|hr|sti|mic|audio)(?![a-z])", re.I
)
_NUMBERED = re.compile(r"(eeg|exg|ch\w*|[a-h])?[ _-]?\d+", re.I)
_EAR_TO_EAR = re.compile(r"[am][12]-?[am][12](-ref)?")
_EXTERNAL = re.compile(r"exg[ _]?\d+", re.I)
# Short names that surgeons also give to depth electrodes, whose contacts are numbered.
_SHAFT = re.compile(r"(?:eeg |pol )?([lr]oc|acc|hr|sti|temp|mic)[ _']?\d{1,2}\b", re.I)
_MIN_CONTACTS = 4  # an accelerometer has three axes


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
    get the same key, and those of unknown electrodes, keep their own spelling.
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


def other_signals(names: list[str]) -> list[str]:
    """Return the names that are not EEG; EDF readers type every channel as EEG."""
    labelled = {name for name in names if name.upper().startswith("EEG ")}
    external = {name for name in names if _EXTERNAL.fullmatch(name)}
    others = {name for name in names if _OTHER_SIGNAL.search(name)} - _contacts(names)
    others |= {
        name for name in names if _EAR_TO_EAR.fullmatch("-".join(name_parts(name)))
    }
    # Where most labels start with their signal type, the rest mean something else.
    if len(labelled) > len(names) / 2:
        others |= {name for name in set(names) - labelled if not electrode_name(name)}
    # On a BioSemi, these are the external leads. Other amplifiers name all leads so.
    if len(external) < len(names) / 2:
        others |= external
    return [name for name in names if name in others]


def doubtful_signals(others: list[str], names: list[str]) -> list[str]:
    """Return the names among ``others`` that may also denote regions of the brain."""
    doubtful = [name for name in others if _ALSO_ANATOMY.search(name)]
    are_electrodes = (
        electrode_name(name) or _NUMBERED.fullmatch(name) for name in names
    )
    if doubtful and sum(map(bool, are_electrodes)) > len(names) / 2:
        return []
    return doubtful


def eye_signals(names: list[str]) -> list[str]:
    """Return the names of EOG channels."""
    contacts = _contacts(names)
    return [name for name in names if _EYE_SIGNAL.search(name) and name not in contacts]


def _contacts(names: list[str]) -> set[str]:
    shafts = {name: match[1] for name in names if (match := _SHAFT.match(name))}
    sizes = Counter(shafts.values())
    return {name for name, shaft in shafts.items() if sizes[shaft] >= _MIN_CONTACTS}


def shared_rows(
    names_a: list[str], names_b: list[str], fewest: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return each side's rows of the channels that both have, and the other names."""
    in_a, in_b = rows_by_key(names_a), rows_by_key(names_b)
    common = [key for key in in_a if key in in_b]
    if len(common) < fewest:
        raise ValueError(
            f"The two sides share {len(common)} channel names, and need {fewest}: a "
            f"has {list_names(names_a, 3)}; b has {list_names(names_b, 3)}. Give "
            "the recordings the same names with rename_channels."
        )
    alone = [names_a[row] for key, row in in_a.items() if key not in in_b]
    alone += [names_b[row] for key, row in in_b.items() if key not in in_a]
    if alone:
        logger.info(f"On one side only, and not compared: {list_names(alone)}")
    rows_a, rows_b = np.array([(in_a[key], in_b[key]) for key in common]).T
    return rows_a, rows_b, alone


def rows_by_key(names: list[str]) -> dict[str, int]:
    """Return each channel's row under its standard spelling."""
    return {key: row for row, key in enumerate(channel_keys(names))}
