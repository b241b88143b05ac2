"""The package's errors and warnings, worded for the page.

A message states its cause in its first sentence, which is always shown. A later
sentence is shown only if the app has a control for all the Python that it names.
"""

import re
import traceback
from collections.abc import Collection
from pathlib import Path
from tempfile import gettempdir

from shiny.types import SafeException

from .. import read_recording
from .._preprocessing.options import MeasureOptions
from .._utils.validation import keywords_of
from .page import CHOICES, controls

_LABELS = dict(re.findall(r'for="x-(\w+)">(.*?)</label>', str(controls("x", "upload"))))
_NO_CONTROL = set(keywords_of(MeasureOptions, read_recording)) - _LABELS.keys()
_FOLDER = re.compile(re.escape(gettempdir()) + r"[/\\][\w-]+[/\\]")  # of the upload
_SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z]|[a-z]+[_=])|\s*\n\s*")
# Without a value, a name such as "unit" is an English word, and stays as it is.
_ARGUMENT = re.compile(
    r"(?<![\w.-])(?:info\[')?(\w+(?==)|\w+_\w+|[ft]min|[ft]max|sfreq|bads)(?:'\])?"
    r"(?:='?([\w.+-]*\w)'?|(?![.-]?\w))"
)
_PYTHON = re.compile(
    r"\b[a-z]+(_[a-z]+)+\b(?!\.\w)"  # an identifier, but not a file name
    r"|\w[=(\[]|'[a-z]\w*'|\bmne\.|\bresult's "  # syntax, a string or an attribute
    rf"|\b({'|'.join(_NO_CONTROL)}|Python|pip|Pass|Call)\b"
)
_NOUN = re.compile(r" (?:set_)?(montage|unit|reference|decimal)(?![.-]?\w)")


def explain(error: BaseException, in_use: Collection[str] = ()) -> str:
    """Word an error. What another library said goes to the terminal instead."""
    text, inner = str(error), error.__cause__
    if isinstance(error, SafeException):
        return text
    if not _is_own(error):
        traceback.print_exception(error)
        return "This step failed unexpectedly. The app's terminal shows the details."
    if inner is not None and (quote := str(inner).rstrip(".")) and quote in text:
        before, _, after = text.rpartition(quote)
        if not _is_own(inner):
            traceback.print_exception(inner, limit=0)
            text = f"{before.rstrip(' (:.')}. {after.lstrip(' ).')}"
        elif text.endswith(str(inner)):
            return f"{reword(before)} {explain(inner, in_use)}"
    return reword(text, in_use)


def reword(message: str, in_use: Collection[str] = ()) -> str:
    """Word a message, without advice to use a setting that is ``in_use``."""
    cause, *rest = _SENTENCE_END.split(_FOLDER.sub("", message).strip())
    shown = [re.sub(r"'auto'|(?<= )None\b", "empty", _ARGUMENT.sub(_label, cause))]
    for sentence in rest:
        untried = re.sub("|".join(map(re.escape, in_use)), "", sentence)
        worded = _ARGUMENT.sub(_label, untried)
        if untried == sentence and not _PYTHON.search(worded):
            shown.append(worded)
        elif labels := controls_in(worded):
            shown.append(f"See {' and '.join(labels)}.")
    return " ".join(dict.fromkeys(shown))


def controls_in(text: str) -> list[str]:
    """Return the quoted label of each control that a reworded text names."""
    named = re.findall(r'"([^":]+)[^"]*"', text)
    named += [_LABELS[noun] for noun in _NOUN.findall(text)]
    return [f'"{label}"' for label in _LABELS.values() if label in named]


def _label(match: re.Match) -> str:
    """Write ``fmax`` as "To (Hz)", and ``by='shape'`` as "Compare by: Shape"."""
    name, value = match.groups()
    if name not in _LABELS:
        return match[0]
    choice = f": {CHOICES.get(name, {}).get(value, value)}" if value else ""
    return f'"{_LABELS[name]}{choice}"'


def _is_own(error: BaseException) -> bool:
    """Tell whether a ``raise`` statement of this package made an error."""
    origin = traceback.extract_tb(error.__traceback__)[-1]
    is_here = Path(origin.filename).is_relative_to(Path(__file__).parents[1])
    return is_here and (origin.line or "").startswith("raise ")
