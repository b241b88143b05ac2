"""What a study lost: recordings, channels and time, and the warnings on the way."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.logging import warn
from .._utils.wording import list_names, names_by_reason
from .collective_spectrum import CollectiveSpectrum

# Why an entry is not in a group: by the analyst's decision, by a query, or by a fault.
EXCLUDED, FILTERED, UNUSABLE = "excluded", "filtered", "unusable"
NO_RECORDING = "no recording"  # another file in a study's folder
BY_THE_ANALYST = "It was excluded by the analyst."
# Two warnings are of one kind if they share this fraction of their plain words. Names,
# numbers and plurals make up under a fifth of a message.
_SAME_WORDS = 0.7
_PLAIN_WORD = re.compile(r"(?<![\w.'/-])[A-Z]?[a-z]{3,}(?![\w'/-]|\.\w)")
# Where a warning says how much was lost (1), or how much is left (-1).
_AMOUNTS = {
    r"Cleaning took (\d+) dB": 1,
    r"(\d+)% of the time was rejected": 1,
    r"(\d+) of \d+ channels were left out": 1,
    r"keeps only (\d+)%": -1,
    r"fall off .*above ([\d.]+) Hz": -1,
}


def warn_once_of_each_kind(messages: Mapping[Any, list[str]]) -> None:
    """Give one warning of each kind, quoting the recording that is affected most."""
    kinds: list[tuple[set[str], dict[Any, str]]] = []
    for name, recording_messages in messages.items():
        for message in recording_messages:
            words = set(_PLAIN_WORD.findall(message))
            for known, by_name in kinds:
                if len(words & known) >= _SAME_WORDS * len(words | known):
                    by_name.setdefault(name, message)
                    break
            else:
                kinds.append((words, {name: message}))
    for _, by_name in kinds:
        worst = max(by_name, key=lambda name: _severity(by_name[name]))
        message = by_name[worst]
        if len(by_name) == 1:
            warn(f"Recording {worst!r}: {message}")
            continue
        quoted = f"the worst, {worst!r}," if _severity(message) else "the first"
        warn(
            f"{len(by_name)} recordings ({list_names([*map(str, by_name)], 3)}), of "
            f"which {quoted} says: {message} The group's losses() lists them all."
        )


def _severity(message: str) -> list[float]:
    """Return the amount that a warning states, signed so that larger is worse."""
    return [
        sign * float(amount)
        for pattern, sign in _AMOUNTS.items()
        for amount in re.findall(pattern, message)
    ]


def channel_and_time_losses(spectrum: CollectiveSpectrum) -> dict[str, Any]:
    """Return one recording's row of ``GroupSpectra.losses``."""
    by_reason = names_by_reason(spectrum.dropped).items()
    left_out = [f"{', '.join(names)} ({why})" for why, names in by_reason]
    return {
        "n_channels": len(spectrum.ch_names),
        "n_left_out": len(spectrum.dropped),
        "left_out": "; ".join(left_out),
        "seconds_used": np.mean(spectrum.seconds_used),
        **{f"{why} (s)": lost.mean() for why, lost in spectrum.seconds_dropped.items()},
    }


def count_left_out(
    reasons: Mapping[Any, str], statuses: Mapping[Any, str]
) -> list[tuple[str, str, int]]:
    """Count the recordings of each status, and the excluded ones by their reason."""
    counts = Counter(
        (status, reasons[name] if status == EXCLUDED else "")
        for name, status in statuses.items()
        if status != NO_RECORDING
    )
    return [(status, reason, count) for (status, reason), count in counts.items()]
