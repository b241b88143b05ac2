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
        description="Estimate the power spectral densities of EEG channels together, "
        "and cluster the channels.",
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
            help="the log level; debug also shows tracebacks (default: %(default)s)",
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
    text = "the number of runs in each cell of the tables (default: %(default)s)"
    study("--n-runs", type=int, default=100, help=text)
    text = "the number of workers (default: one per core)"
    study("--n-jobs", type=int, default=-1, help=text)
    study("--seed", type=int, default=0, help="the random seed (default: %(default)s)")

    app = command("app", "Serve the web app.").add_argument
    app(
        "--host",
        default="127.0.0.1",
        help="the address to listen on (default: %(default)s, this computer only)",
    )
    app("--port", type=int, default=8000, help="the port (default: %(default)s)")
    return parser


def _add_run_arguments(parser: argparse.ArgumentParser) -> None:
    text = "a raw file, an epochs file or a table"
    parser.add_argument("file", type=Path, metavar="FILE", help=text)
    _add_common_arguments(parser)
    add = parser.add_argument_group("fit").add_argument
    text = "original is the published algorithm (default: adaptive)"
    add("--method", choices=("adaptive", "original"), default="adaptive", help=text)
    add(
        "--n-components",
        type=count,
        default="auto",
        metavar="K",
        help="the number of components that the spectra share (default: auto)",
    )


def _add_group_arguments(parser: argparse.ArgumentParser) -> None:
    text = "recordings, folders of them, or the root of a BIDS dataset"
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help=text)
    _add_common_arguments(parser)
    add = parser.add_argument_group("study").add_argument
    text = "the number of workers; -1 is one per core (default: 1)"
    add("--n-jobs", type=int, default=1, metavar="N", help=text)
    text = "compare the files that have A in their path with those that have B"
    add("--conditions", nargs=2, metavar=("A", "B"), help=text)
    text = "files whose paths differ only in A and B belong to one participant"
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
    text = (
        "fit a spectrum to each of these events; --tmin and --tmax are relative to it"
    )
    add("--events", nargs="+", metavar="NAME", help=text)
    text = "give power in dB relative to this baseline, in seconds from the event"
    add("--baseline", nargs=2, type=float, metavar=("START", "END"), help=text)

    add = parser.add_argument_group("linear model").add_argument
    text = "a formula in the metadata's columns, such as 'group + age'"
    add("--model", metavar="FORMULA", help=text)
    add("--test", metavar="TERM", help="the term to test, or Intercept")
    measures = ("power", "relative", "rhythm", "exponent", "offset", "peak_frequency")
    text = (
        "the dependent variable; rhythm is the power above the aperiodic (1/f) "
        "component, and exponent and offset describe that component (default: power)"
    )
    add("--measure", choices=measures, default="power", help=text)
    text = "the channels for estimates.csv and the figure (default: all)"
    add("--region", nargs="+", metavar="NAME", help=text)
    text = "their band in Hz (default: each of delta to gamma)"
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help=text)
    text = "divide that band's power by this band's"
    add("--over", nargs=2, type=float, metavar=("LOW", "HIGH"), help=text)
    add("--minus", nargs="+", metavar="NAME", help="subtract this region's value")
    text = "make bands relative to each participant's individual alpha frequency"
    add("--anchor", choices=["alpha"], help=text)
    text = "where the individual alpha frequency is sought, in Hz (default: 7 14)"
    add("--peak-band", nargs=2, type=float, metavar=("LOW", "HIGH"), help=text)
    add("--pairs", action="store_true", help="estimate every pair of levels")
    text = "map the first of these levels minus the second (default: each pair)"
    add("--map-pair", nargs=2, metavar="LEVEL", help=text)
    text = (
        "patches tests the largest cluster of the cluster-based permutation test; "
        "collective also tests all channels and frequencies at once, and detects most "
        "effects with fewer participants (default: patches)"
    )
    add("--statistic", choices=("patches", "collective"), default="patches", help=text)
    text = "the number of permutations (default: 1000)"
    add("--n-permutations", type=int, default=1000, metavar="N", help=text)
    add("--seed", type=int, default=0, help="the seed of the permutations (default: 0)")


def _add_common_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the output folder")
    add("--overwrite", action="store_true", help="replace earlier results in it")

    add = parser.add_argument_group("data").add_argument
    text = "the lowest frequency (default: 1, or the high-pass cutoff)"
    add("--fmin", type=float, metavar="HZ", help=text)
    text = "the highest frequency (default: 40, or the low-pass cutoff)"
    add("--fmax", type=float, metavar="HZ", help=text)
    text = "the first time to use (default: the start)"
    add("--tmin", type=float, metavar="S", help=text)
    text = "the last time to use (default: the end)"
    add("--tmax", type=float, metavar="S", help=text)
    text = "a channel type, or channel names (default: the EEG channels)"
    add("--picks", nargs="+", metavar="NAME", help=text)
    add("--montage", help="a built-in montage's name, or a file of positions")
    text = "average, csd, or channel names (default: as recorded)"
    add("--reference", nargs="+", metavar="NAME", help=text)
    text = "the length of the segments that are transformed (default: 4)"
    add("--segment-duration", type=float, metavar="S", help=text)

    add = parser.add_argument_group("artifacts and rejection").add_argument
    text = (
        "correct subtracts ocular and muscle artifacts, and reject rejects the time "
        "spans that they contaminate (default: keep)"
    )
    add("--artifacts", choices=("keep", "reject", "correct"), default="keep", help=text)
    add("--bads", nargs="+", default=[], metavar="NAME", help="more bad channels")
    add("--no-reject", action="store_true", help="keep spikes, and noisy and flat data")
    add("--keep-annotated", action="store_true", help="keep spans annotated as BAD")
    text = "the frequency of the line noise (default: detected)"
    add("--line-freq", type=float, metavar="HZ", help=text)
    text = "a range in Hz to leave out of the fit; may be repeated"
    ranges = {"nargs": 2, "type": float, "action": "append", "metavar": ("LOW", "HIGH")}
    add("--exclude-freqs", help=text, **ranges)  # type: ignore[arg-type]

    add = parser.add_argument_group("clusters").add_argument
    text = "the number of clusters (default: auto)"
    add("--n-clusters", type=count, default="auto", metavar="K", help=text)
    text = (
        "the features to cluster; shape ignores each channel's overall level, and "
        "rhythm its whole aperiodic (1/f) component (default: power)"
    )
    add("--by", choices=("power", "shape", "rhythm"), default="power", help=text)
    text = (
        "smooth over neighbouring channels before clustering, with strength X "
        "(default: no smoothing, or 1 if X is omitted)"
    )
    add("--spatial", type=float, nargs="?", const=1, default=0, metavar="X", help=text)

    add = parser.add_argument_group("tables").add_argument
    text = "the sampling rate (default: from the table's time column)"
    add("--sfreq", type=float, metavar="HZ", help=text)
    text = "the unit of the values in any file (default: as stated, or uV in a table)"
    add("--unit", choices=("V", "mV", "uV", "nV"), help=text)
    text = "the decimal mark (default: detected)"
    add("--decimal", choices=(".", ","), metavar="MARK", help=text)
    add("--encoding", help="the text encoding, such as cp1251 (default: detected)")
    text = "whether each channel is a column or a row (default: detected)"
    add("--channels-in", choices=("columns", "rows"), help=text)


def count(text: str) -> int | str:
    """Parse a whole number or ``auto``."""
    return text if text == "auto" else int(text)
