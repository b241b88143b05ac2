"""Messages for the command line, with its flags in place of Python's arguments."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

_PHRASES = {
    r"reject=None and flat=None": "--no-reject",
    r"loosen exclude, reject and flat": "pass --no-reject",
    r"loosen artifacts, reject and flat": "pass --no-reject",
    r"reject_by_annotation=False": "--keep-annotated",
    r"Pass cache= ": "Pass --cache ",
    r"Look at the group's quality": "Look at quality.csv",
    r"fit with exclude_freqs=\[(.*)\]": r"leave out \1 with --exclude-freqs",
    r"The group's losses\(\) lists": "losses.csv lists",
    r"Drop the copies that quality\(\) names": "Give --drop the copies in quality.csv",
    r"Give pair two": "Give --map-pair two",
    r"by the query": "by --query",
    r"Look at the result's sources": "Look at the sources in the report",
    r"info\['bads'\]": "--bads",
    r"open the file with read_recording .*?apply_function": "give --unit",
    r"name it with the others in picks, or give it a position": "name it with the "
    "others in --picks, or give a --montage that has it",
    r"Call set_montage on the recording, or choose": "Give --montage, or choose",
    r"Give the recordings the same names with rename_channels": "Rename the channels",
    r"Call set_montage on the recording(,| before the fit,)": "Give --montage,",
    r"or pass montage= here; .*?ready-made ones": "with a name or a file",
    r"See the result's dropped": "See left_out.csv",
    r"Choose some with picks, or correct .*?set_channel_types": "Give --picks",
    r"\b(its|Set|with|leave) (encoding|decimal|picks|spatial)\b": r"\1 --\2",
}
_ALWAYS_FLAGS = (
    "fmin|fmax|tmin|tmax|sfreq|n_clusters|n_components|segment_duration|line_freq"
    "|channels_in|n_permutations|peak_band|n_jobs|stim_channel"
)
_FLAGS = (
    f"{_ALWAYS_FLAGS}|picks|by|artifacts|reference|method|measure|unit|decimal|paired"
)
_WITH_VALUE = re.compile(rf"(?<![\w/.-])({_FLAGS})=(?:'([^']*)'|([\w.]*\w))")
_BARE = re.compile(rf"(?<![\w/.-])({_ALWAYS_FLAGS})(?![\w/]|\.\w)")


def in_flags(message: str) -> str:
    """Rewrite ``picks='grad'`` as ``--picks grad``, and so on."""
    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, phrase, message)
    message = _WITH_VALUE.sub(_flag_with_value, message)
    return _BARE.sub(lambda match: _flag(match[1]), message)


@contextmanager
def logging_in_flags() -> Iterator[None]:
    """Rewrite what is logged within a ``with`` block."""

    def rewrite(record: logging.LogRecord) -> bool:
        record.msg, record.args = in_flags(record.getMessage()), ()
        return True

    logger = logging.getLogger("mne")
    logger.addFilter(rewrite)
    try:
        yield
    finally:
        logger.removeFilter(rewrite)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _flag_with_value(match: re.Match) -> str:
    value = match[2] or match[3]
    return _flag(match[1]) if value == "True" else f"{_flag(match[1])} {value}"
