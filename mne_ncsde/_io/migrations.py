"""Bringing the states of older files up to date.

Each step spells out its target's layout, which stays as it is when the classes change.
"""

from typing import Any

import numpy as np

VERSION = 3


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Return a state of any released version in the present one."""
    if state["version"] == 1:
        state = _from_version_1(state)
    if state["version"] == 2:
        _add_version_3_fields(state["result"])
    return state | {"version": VERSION}


def _add_version_3_fields(part: Any) -> None:
    """Give periodograms no sources and groups no design, wherever they are nested."""
    if isinstance(part, list | tuple):
        for item in part:
            _add_version_3_fields(item)
    elif isinstance(part, dict) and "block_power" in part:
        part["sources"] = None
    elif isinstance(part, dict):
        _add_version_3_fields(list(part.values()))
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
