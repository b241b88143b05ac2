"""Bringing the states of released files up to date."""

from collections.abc import Iterator
from typing import Any

import numpy as np

VERSION = 6


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Return a state of any released version in the present one."""
    if state["version"] == 1:
        state = _from_version_1(state)
    if state["version"] <= 2:
        _add_version_3_fields(state["result"])
    if state["version"] <= 3:
        _add_version_4_fields(state["result"])
    if state["version"] <= 4:
        _add_version_5_fields(state["result"])
    if state["version"] <= 5:
        _add_version_6_fields(state["result"])
    return state | {"version": VERSION}


def _parts(state: Any) -> Iterator[dict[str, Any]]:
    """Yield a state's dicts, however deeply they are nested, the inner ones first."""
    if isinstance(state, list | tuple):
        for item in state:
            yield from _parts(item)
    elif isinstance(state, dict):
        for item in state.values():
            yield from _parts(item)
        yield state


def _add_version_6_fields(result: dict[str, Any]) -> None:
    """Move a group's information about each entry to that entry, and add new fields."""
    if "not_compared" in result and "matching" in result:
        result["n_permutations"] = None
    for part in _parts(result):
        if "are_trials" in part:
            part["totals"] = None
        if "block_power" in part:
            part["unexplained_loss"] = np.nan
        if "unmixing" in part:
            part["unmixing"]["is_reference_free"] = False
            if part["unmixing"]["eyes"] is not None:
                part["unmixing"]["eyes"]["referenced"] = None
        if "goodness_of_fit" in part:
            origin = {"file": "", "dataset": "", "is_listed": False, "warnings": []}
            part["origin"] = origin | {"subject": part.pop("subject")}
            part["baseline"] = None
        if "skipped" in part:
            warnings = dict(part.pop("warnings"))
            is_listed = part.pop("is_folder")
            for name, entry in part["spectra"]:
                said = warnings.get(name, [])
                entry["origin"] |= {"warnings": said, "is_listed": is_listed}
            entries = [entry for _, entry in part["spectra"]]
            for entry, dataset in zip(entries, part.pop("datasets")):
                entry["origin"]["dataset"] = dataset
            for entry, baseline in zip(entries, part.pop("baselines") or ()):
                entry["baseline"] = baseline


def _add_version_5_fields(result: dict[str, Any]) -> None:
    """Add what was not recorded as unknown."""
    for part in _parts(result):
        if "block_power" in part:
            part |= {"power_removed": {}, "block_seconds": None, "block_segments": None}
        if "drop_log" in part:
            part["periodogram"]["block_seconds"] = part.pop("seconds")
            part["periodogram"]["block_segments"] = part.pop("n_segments")
        if "unmixing" in part:
            part["unmixing"] |= {key: part.pop(key) for key in ("eyes", "reference")}
        if "difference" in part and part["model"] and not part["paired"]:
            people = part["model"]["people"]  # each had its side after its name
            part["model"]["people"] = [name[: -len(" (a)")] for name in people]
        if "skipped" in part:
            part["warnings"] = []
            part["statuses"] = [
                (name, _status_of_version_4(why)) for name, why in part["skipped"]
            ]


def _status_of_version_4(reason: str) -> str:
    if reason == "It was excluded by the analyst.":
        return "excluded"
    if reason in ("It does not meet --query.", "It is in neither condition."):
        return "filtered"
    other_file = (
        "It lies outside",
        "It is a ",
        "It is not a recording",
        "It holds derived",
    )
    if reason.startswith(other_file) or reason.endswith("was used in its place."):
        return "no recording"
    return "unusable"


def _add_version_4_fields(result: dict[str, Any]) -> None:
    """Move two settings to their spectrum, and add what was not measured."""
    for part in _parts(result):
        if "goodness_of_fit" in part:
            settings = part["periodogram"]["settings"]
            part["subject"] = settings.pop("subject", None)
            part["over_baseline"] = settings.pop("over_baseline", False)
        if "skipped" in part:
            part |= {"datasets": [], "is_folder": False}
        if "unmixing" in part:
            part |= {"eyes": None, "reference": None}
        if "block_power" in part:
            part |= {"block_stages": None, "hum": np.nan}
            part["blink_share"] = np.full(len(part["ch_names"]), np.nan)
    if "cluster_p_values" in result:
        p_value = float(result["cluster_p_values"].min(initial=1))
        result |= {"p_value": p_value, "statistic": "patches", "balance": []}
        result["model"] = _model_of_version_3(result) if "design" in result else None


def _model_of_version_3(effect: dict[str, Any]) -> dict[str, Any]:
    """Gather an effect's design, and split the joined levels of its term by factor."""
    old, responses = effect["term"], effect["responses"]
    n_rows = len(responses["values"])
    n_parts = old["name"].count(":") + 1
    cells = [name.split(", ", n_parts - 1) for name in old["level_order"]]
    levels = [list(dict.fromkeys(column)) for column in zip(*cells)]
    places = [
        [factor_levels.index(level) for factor_levels, level in zip(levels, cell)]
        for cell in cells
    ]
    rows = [old["level_order"].index(name) for name in old["levels"] or ()]
    parts = old["name"].split(":")
    factors = [part for part in parts if f"{part}[" in old["coefficients"][0]]
    slope = old["numbers"] if "(" not in old["name"] else None
    if old["numbers"] is not None and not levels and len(old["coefficients"]) == 1:
        slope = effect["design"]["term"][:, 0]
    term = {
        "name": old["name"],
        "coefficients": old["coefficients"],
        "factors": (factors or parts)[: len(levels)],
        "levels": levels,
        "codes": np.array([places[row] for row in rows], int).reshape(
            n_rows, len(levels)
        ),
        "numbers": old["numbers"],
        "slope": slope,
        "variable": "",
        "column": "",
    }
    if old["numbers"] is not None:
        variable = " × ".join(part for part in parts if part not in factors)
        term |= {"variable": variable, "column": variable}
    n_people = effect["n_subjects"]
    return {
        "design": effect["design"],
        "term": term,
        "responses": {"peak_band": (7.0, 14.0)}
        | responses
        | {"excluded": effect["excluded_freqs"]},
        "people": list(map(str, range(n_people))) if n_people > 1 else None,
    }


def _add_version_3_fields(result: dict[str, Any]) -> None:
    """Give periodograms no sources, and groups no design."""
    for part in _parts(result):
        if "block_power" in part:
            part["sources"] = None
        if "skipped" in part:
            part |= {"metadata": None, "baselines": None}


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Nest the parts, and add what was not recorded as unknown."""
    periodogram = state["periodogram"]
    n_blocks = len(periodogram["block_weights"])
    periodogram |= {
        "block_times": np.full((n_blocks, 2), np.nan),
        "block_epochs": np.full((n_blocks, 2), -1),
        "not_picked": [],
        "settings": {},
        "marks": {
            "times": np.empty((0, 2)),
            "reasons": np.empty(0, int),
            "channels": np.empty((0, len(periodogram["ch_names"])), bool),
        },
    }
    spectrum = state["spectrum"]
    spectrum |= {"periodogram": periodogram, "original": state["original"]}
    if state["clusters"] is None:
        return {"version": 2, "kind": "spectrum", "result": spectrum}
    clusters = state["clusters"] | {"spectrum": spectrum}
    clusters |= {"spatial": 0.0, "group": None, "applied": False, "auto": None}
    return {"version": 2, "kind": "clusters", "result": clusters}
