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
    _add_group_arguments(
        command("group", "Analyse a study; write one report and tables.")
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
    text = "a raw file, an epochs file or a table"
    parser.add_argument("file", type=Path, metavar="FILE", help=text)
    _add_common_arguments(parser)
    add = parser.add_argument_group("fit").add_argument
    add("--method", choices=("adaptive", "original"), default="adaptive")
    add(
        "--n-components",
        type=count,
        default="auto",
        metavar="K",
        help="(default: auto)",
    )


def _add_group_arguments(parser: argparse.ArgumentParser) -> None:
    text = "recordings, folders of them, or the root of a BIDS dataset"
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help=text)
    _add_common_arguments(parser)
    add = parser.add_argument_group("study").add_argument
    add(
        "--n-jobs", type=int, default=1, metavar="N", help="workers; -1 is one per core"
    )
    text = "compare the files that have A in their path with those that have B"
    add("--conditions", nargs=2, metavar=("A", "B"), help=text)
    text = "files whose paths differ only in A and B are of one person"
    add("--paired", action="store_true", help=text)
    text = "keep each recording's fit in this folder, and reuse it if nothing changed"
    add("--cache", type=Path, metavar="DIR", help=text)
    text = "a table whose first column names the files, and whose others describe them"
    add("--metadata", type=Path, metavar="FILE", help=text)
    text = "use only these recordings, such as \"Group != 'F'\""
    add("--query", metavar="TEXT", help=text)
    text = "exclude these recordings; a reason for the methods text may follow an ="
    add(
        "--drop",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME[=REASON]",
        help=text,
    )
    text = "the trigger channel whose codes are the events"
    add("--stim-channel", nargs="+", metavar="NAME", help=text)
    text = "fit a spectrum to each of these events; --tmin and --tmax count from them"
    add("--events", nargs="+", metavar="NAME", help=text)
    text = "give power in dB over this time, in seconds from the event"
    add("--baseline", nargs=2, type=float, metavar=("START", "END"), help=text)

    add = parser.add_argument_group("linear model").add_argument
    text = "a formula in the metadata's columns, such as 'group + age'"
    add("--model", metavar="FORMULA", help=text)
    add("--test", metavar="TERM", help="the term to test, or Intercept")
    measures = ("power", "relative", "rhythm", "exponent", "offset", "peak_frequency")
    add("--measure", choices=measures, default="power", help="(default: power)")
    text = "the channels for estimates.csv and the figure (default: all)"
    add("--region", nargs="+", metavar="NAME", help=text)
    text = "their band in Hz (default: each of delta to gamma)"
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help=text)
    text = "divide that band's power by this band's"
    add("--over", nargs=2, type=float, metavar=("LOW", "HIGH"), help=text)
    add("--minus", nargs="+", metavar="NAME", help="subtract this region's value")
    add("--anchor", choices=["alpha"], help="count bands from each person's alpha peak")
    text = "where that peak is sought, in Hz (default: 7 14)"
    add("--peak-band", nargs=2, type=float, metavar=("LOW", "HIGH"), help=text)
    add("--pairs", action="store_true", help="estimate every pair of levels")
    text = "map the first of these levels minus the second (default: each pair)"
    add("--map-pair", nargs=2, metavar="LEVEL", help=text)
    text = "collective finds most effects with fewer people (default: patches)"
    add("--statistic", choices=("patches", "collective"), default="patches", help=text)
    add("--n-permutations", type=int, default=1000, metavar="N", help="(default: 1000)")
    add("--seed", type=int, default=0, help="of the permutations (default: 0)")


def _add_common_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="where the results go")
    add("--overwrite", action="store_true", help="replace earlier results in it")

    add = parser.add_argument_group("data").add_argument
    add("--fmin", type=float, metavar="HZ", help="(default: 1, or the high-pass)")
    add("--fmax", type=float, metavar="HZ", help="(default: 40, or the low-pass)")
    add("--tmin", type=float, metavar="S", help="the first time to use")
    add("--tmax", type=float, metavar="S", help="the last time to use")
    add("--picks", nargs="+", metavar="NAME", help="a channel type, or channel names")
    add("--montage", help="a built-in montage's name, or a file of positions")
    text = "average, csd, or channel names (default: as recorded)"
    add("--reference", nargs="+", metavar="NAME", help=text)
    add("--segment-duration", type=float, metavar="S", help="(default: 4)")

    add = parser.add_argument_group("what is left out").add_argument
    text = "correct subtracts eyes and muscle, and reject cuts them out (default: keep)"
    add("--artifacts", choices=("keep", "reject", "correct"), default="keep", help=text)
    add("--bads", nargs="+", default=[], metavar="NAME", help="more bad channels")
    add("--no-reject", action="store_true", help="keep spikes, and noisy and flat data")
    add("--keep-annotated", action="store_true", help="keep spans annotated as BAD")
    add("--line-freq", type=float, metavar="HZ", help="of mains (default: detected)")
    text = "a range in Hz to leave out of the fit; may be repeated"
    ranges = {"nargs": 2, "type": float, "action": "append", "metavar": ("LOW", "HIGH")}
    add("--exclude-freqs", help=text, **ranges)  # type: ignore[arg-type]

    add = parser.add_argument_group("clusters").add_argument
    add("--n-clusters", type=count, default="auto", metavar="K", help="(default: auto)")
    text = "shape ignores each channel's level, and rhythm its 1/f background too"
    add("--by", choices=("power", "shape", "rhythm"), default="power", help=text)
    text = "let neighbours inform each other, at this strength (default: 1)"
    add("--spatial", type=float, nargs="?", const=1, default=0, metavar="X", help=text)

    add = parser.add_argument_group("tables").add_argument
    add("--sfreq", type=float, metavar="HZ", help="(default: the table's clock)")
    text = "of the numbers in any file (default: as stated, or uV in a table)"
    add("--unit", choices=("V", "mV", "uV", "nV"), help=text)
    add("--decimal", choices=(".", ","), metavar="MARK", help="(default: detected)")
    add("--encoding", help="such as cp1251 (default: detected)")
    add("--channels-in", choices=("columns", "rows"), help="(default: detected)")


def count(text: str) -> int | str:
    """Parse a whole number or ``auto``."""
    return text if text == "auto" else int(text)
