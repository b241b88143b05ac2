"""The ``mne-ncsde`` command."""

import sys
import warnings
from collections.abc import Sequence

from .messages import in_flags, logging_in_flags
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    # These are imported after parsing, so that --help and --version answer at once.
    from .._utils.logging import log_level, on_terminal
    from .commands import COMMANDS

    terminal_token = on_terminal.set(sys.stderr.isatty())
    debugging = arguments.log_level == "debug"
    try:
        # Warnings are printed at the end, so that an error is not buried among them.
        with (
            warnings.catch_warnings(record=not debugging) as caught,
            log_level(arguments.log_level),
            logging_in_flags(),
        ):
            warnings.simplefilter("default", RuntimeWarning)
            COMMANDS[arguments.command](arguments)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if debugging:
            raise
        _say("error", str(error) or repr(error))
        return 1
    finally:
        on_terminal.reset(terminal_token)
    for message in dict.fromkeys(str(warning.message) for warning in caught or ()):
        _say("warning", message)
    return 0


def _say(kind: str, message: str) -> None:
    line = in_flags(" ".join(message.split()))
    print(f"mne-ncsde: {kind}: {line}", file=sys.stderr)
