"""Labels of participants and conditions, and their different spellings."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from .logging import warn


def plain_label(label: Any) -> str:
    """Return a form that ignores case, spaces, a BIDS prefix and padding by zeros."""
    text = re.sub(r"^(sub|ses|run)-", "", "".join(str(label).casefold().split()))
    number = re.fullmatch(r"0*(\d+)(\.0*)?", text)
    return number[1] if number else text


def subject_id(label: Any) -> str:
    """Return a subject ID as text, also if pandas has turned 1 into 1.0."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label)) if is_whole else str(label)


def natural_key(label: Any) -> tuple[list[Any], str]:
    """Return a key that sorts s2 before s10, whatever the label's type."""
    parts = re.split(r"(\d+)", str(label))
    numbered = [int(part) if place % 2 else part for place, part in enumerate(parts)]
    return numbered, str(label)


def warn_of_spellings(name: str, labels: Iterable[Any]) -> None:
    """Warn of labels that differ only in what ``plain_label`` ignores.

    They are not merged, because labels such as AA and Aa may be meant to differ.
    """
    spellings = defaultdict(set)
    for label in labels:
        if isinstance(label, str):
            spellings[plain_label(label)].add(label)
    twins = next((group for group in spellings.values() if len(group) > 1), None)
    if twins:
        warn(
            f"{' and '.join(map(repr, sorted(twins)))} count as different values of "
            f"{name}. If they mean the same, spell them identically."
        )
