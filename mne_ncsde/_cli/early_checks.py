"""Mistakes in a study's flags that can be found before anything is fitted."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from .._preprocessing.recording.passband import DEFAULT_FMAX, DEFAULT_FMIN
from .._results.queries import matching_rows
from .._sensors.names import find_names
from .._stats.formula import build_design, check_enough
from .._utils.logging import held_warnings, quietly
from .._utils.wording import list_names


def check_design(table: Any, arguments: Namespace) -> list[str]:
    """Try the query and the model on the labels; return the files that are needed."""
    # The number of trials is known only after the fit.
    if "n_trials" in f"{arguments.query} {arguments.model}":
        return list(table.index)
    file_of = {name: name for name in table.index}
    people = table["subject"] if "subject" in table else table.index.to_series()
    table = table.assign(subject=people.fillna(table.index.to_series()))
    if arguments.events:
        events = np.tile(arguments.events, len(table))
        table = table.loc[table.index.repeat(len(arguments.events))]
        table = table.assign(event=events)
        file_of = dict(zip(table.index + "/" + events, table.index))
        table.index = list(file_of)
    with held_warnings():  # the real query and test give the same warnings
        if arguments.query:
            table = table.loc[matching_rows(table, arguments.query, {})]
            if not len(table):
                raise ValueError(f"No recording matches {arguments.query!r}.")
        if arguments.model:
            units = np.unique(table["subject"].astype(str), return_inverse=True)[1]
            design, term = build_design(table, arguments.model, arguments.test, units)
            check_enough(design, term, np.ones(len(table), bool), "participants")
            if arguments.pairs and not term.pairs(design.term):
                raise ValueError(
                    f"{term.name} has no levels to pair. Leave --pairs out."
                )
    return list(dict.fromkeys(file_of[name] for name in table.index))


def check_bands(arguments: Namespace) -> None:
    """Refuse a band that lies outside the widest one that could be fitted."""
    lowest = DEFAULT_FMIN if arguments.fmin is None else arguments.fmin
    highest = arguments.fmax or DEFAULT_FMAX
    for flag, band in ("--band", arguments.band), ("--over", arguments.over):
        if not band:
            continue
        if band[0] >= band[1]:
            raise ValueError(f"{flag} needs a low and then a high frequency.")
        is_outside = band[0] < lowest - 1 or band[1] > highest + 1
        if is_outside and not arguments.anchor:
            raise ValueError(
                f"{flag} lies outside {lowest:g}-{highest:g} Hz. Set fmin and fmax."
            )


def check_region(loaders: Iterable[Callable[[], Any]], arguments: Namespace) -> None:
    """Read headers until each channel of the regions is found in some recording."""
    missing = [*(arguments.region or ()), *(arguments.minus or ())]
    known: list[str] = []
    for load in loaders:
        if not missing:
            return
        with suppress(Exception), quietly():  # the fit says why a file is unreadable
            inst = load()
            known = inst.ch_names
            matches = find_names(missing, [*known, *set(inst.get_channel_types())])
            missing = [label for label, name in zip(missing, matches) if name is None]
    if missing and known:
        raise ValueError(
            f"No recording has the region's channel {list_names(missing)}. They have "
            f"{list_names(known)}."
        )
