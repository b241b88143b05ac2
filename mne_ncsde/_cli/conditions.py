"""Telling each file's condition from a word in its path."""

import re
from typing import NamedTuple

from .._logging import warn
from .._wording import list_names


class Role(NamedTuple):
    """A recording's place in the study."""

    condition: str
    person: str  # the path without the condition: the same for files that form a pair


def roles_of(places: dict[str, str], conditions: list[str]) -> dict[str, Role]:
    """Return the role of each file whose path holds one of the conditions."""
    patterns = {word: _pattern(word, list(places.values())) for word in conditions}
    roles = {}
    for name, place in places.items():
        words = [word for word in conditions if patterns[word].search(place)]
        if len(words) == 2:
            raise ValueError(
                f"{place} fits both --conditions. Give words that tell them apart."
            )
        if words:
            roles[name] = Role(words[0], patterns[words[0]].sub("*", place))
    return roles


def _pattern(word: str, places: list[str]) -> re.Pattern:
    """Match whole words and numbers, so that ses-1 is not ses-10, nor male female."""
    first, last = _same_kind(word[:1]), _same_kind(word[-1:])
    whole = re.compile(f"(?<!{first}){re.escape(word)}(?!{last})")
    if any(map(whole.search, places)):
        return whole
    if within := [place for place in places if word in place]:
        warn(f"{word} is only a part of a longer word or number, as in {within[0]}.")
        return re.compile(re.escape(word))
    raise ValueError(f"No file has {word} in its path: {list_names(places, 3)}.")


def _same_kind(letter: str) -> str:
    """Return the signs that would make a word or number longer."""
    if letter.isdigit():
        return "[0-9]"
    return "[a-z]" if letter.islower() else "[A-Z]" if letter.isupper() else "\0"
