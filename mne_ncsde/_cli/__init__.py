"""The ``mne-ncsde`` command."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

import mne

from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), mne.use_log_level(arguments.log_level):
            warnings.showwarning = _show_warning
            arguments.command(arguments)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if arguments.log_level == "debug":
            raise
        _say("error", error if str(error) else repr(error))
        return 1
    return 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def _say(kind: str, message: object) -> None:
    print(f"mne-ncsde: {kind}: {' '.join(str(message).split())}", file=sys.stderr)
