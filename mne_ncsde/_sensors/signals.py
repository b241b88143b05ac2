"""Telling other signals from EEG by their names."""

import re
from collections import Counter

from .names import electrode_name, name_parts

_EYES = r"[hvlri]?eog|[hv]eo|[lr]oc"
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
    rf"(?<![a-z]){_SIDE}(({_EYES}){_SIDE}(?![a-z])|[hv]?eog)", re.I
)
_OTHER_SIGNAL = re.compile(
    rf"\$|(?<![a-z])({_EYES}|{_BODY}|{_APPARATUS}){_SIDE}(?![a-z])"
    rf"|(?<![a-z]){_SIDE}(e[cmok]g){_SIDE}(?![a-z])|(?<![a-z])(emg|e[ck]g|[hvlr]?eog)"
    r"|^(pol )?dc ?\d+$",
    re.I,
)
_EAR_TO_EAR = re.compile(r"[am][12]-?[am][12](-ref)?")
_EXTERNAL = re.compile(r"exg[ _]?\d+", re.I)
# Short names that surgeons also give to depth electrodes, whose contacts are numbered.
_SHAFT = re.compile(r"(?:eeg |pol )?([lr]oc|acc|hr|sti|temp|mic)[ _']?\d{1,2}\b", re.I)
_FEWEST_CONTACTS = 4  # an accelerometer has three axes


def other_signals(names: list[str]) -> list[str]:
    """Return the names that are not EEG; EDF readers type every channel as EEG."""
    labelled = {name for name in names if name.upper().startswith("EEG ")}
    external = {name for name in names if _EXTERNAL.fullmatch(name)}
    found = {name for name in names if _OTHER_SIGNAL.search(name)} - _contacts(names)
    found |= {
        name for name in names if _EAR_TO_EAR.fullmatch("-".join(name_parts(name)))
    }
    # Where most labels start with their signal type, the rest mean something else.
    if len(labelled) > len(names) / 2:
        found |= {name for name in set(names) - labelled if not electrode_name(name)}
    # BioSemi's leads beside the cap; on other amplifiers, all leads are named so.
    if len(external) < len(names) / 2:
        found |= external
    return [name for name in names if name in found]


def eye_signals(names: list[str]) -> list[str]:
    """Return the names of EOG channels."""
    contacts = _contacts(names)
    return [name for name in names if _EYE_SIGNAL.search(name) and name not in contacts]


def _contacts(names: list[str]) -> set[str]:
    shafts = {name: match[1] for name in names if (match := _SHAFT.match(name))}
    sizes = Counter(shafts.values())
    return {name for name, shaft in shafts.items() if sizes[shaft] >= _FEWEST_CONTACTS}
