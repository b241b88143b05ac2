"""The commands' arguments."""

import argparse
from pathlib import Path
from typing import NoReturn

from .. import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mne-ncsde: error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all the commands."""
    parser = _Parser(
        "mne-ncsde",
        description="Estimate EEG spectra together, and cluster the channels.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, text: str, level: str = "warning"
    ) -> argparse.ArgumentParser:
        # Without abbreviations, a new flag can never break an old script.
        sub = subparsers.add_parser(
            name,
            help=text,
            description=text,
            allow_abbrev=False,
        )
        sub.add_argument(
            "--log-level",
            choices=("debug", "info", "warning", "error"),
            default=level,
            help="debug also shows tracebacks (default: %(default)s)",
        )
        sub.set_defaults(command=name)
        return sub

    _add_run_arguments(
        command("run", "Analyse a recording; write a report, tables and the figure.")
    )
    command("demo", "Cluster a simulated recording, and save the figure here.")

    study = command(
        "study", "Print the tables of the published simulation study.", "info"
    ).add_argument
    study("--n-runs", type=int, default=100, help="per cell (default: %(default)s)")
    study("--n-jobs", type=int, default=-1, help="workers (default: one per core)")
    study("--seed", type=int, default=0, help="(default: %(default)s)")

    app = command("app", "Serve the web app.").add_argument
    app(
        "--host",
        default="127.0.0.1",
        help="(default: %(default)s, this computer alone)",
    )
    app("--port", type=int, default=8000, help="(default: %(default)s)")
    return parser


def _add_run_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="a raw file, an epochs file or a text table",
    )
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the results",
    )
    add("--overwrite", action="store_true", help="replace earlier results in it")

    add = parser.add_argument_group("data").add_argument
    add("--fmin", type=float, metavar="HZ", help="(default: 1, or the high-pass)")
    add("--fmax", type=float, metavar="HZ", help="(default: 40, or the low-pass)")
    add("--tmin", type=float, metavar="S", help="the first time to use")
    add("--tmax", type=float, metavar="S", help="the last time to use")
    add("--picks", nargs="+", metavar="NAME", help="a channel type, or channel names")
    add(
        "--bads",
        nargs="+",
        default=[],
        metavar="NAME",
        help="more channels to leave out",
    )
    add("--no-reject", action="store_true", help="keep spikes, and noisy and flat data")
    add("--montage", help="a built-in montage's name, or a file of positions")

    add = parser.add_argument_group("fit and clusters").add_argument
    add("--method", choices=("adaptive", "original"), default="adaptive")
    add(
        "--n-components",
        type=count,
        default="auto",
        metavar="K",
        help="(default: auto)",
    )
    add("--n-clusters", type=count, default="auto", metavar="K", help="(default: auto)")
    add(
        "--by",
        choices=("power", "shape"),
        default="power",
        help="shape ignores each channel's level",
    )

    add = parser.add_argument_group("text tables").add_argument
    add("--sfreq", type=float, metavar="HZ", help="the sampling rate")
    add(
        "--unit", choices=("V", "mV", "uV", "nV"), help="(default: the header's, or uV)"
    )
    add(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help=". or , (default: detected)",
    )
    add("--encoding", help="such as cp1251 (default: detected)")


def count(text: str) -> int | str:
    """Parse a whole number or ``auto``."""
    return text if text == "auto" else int(text)
