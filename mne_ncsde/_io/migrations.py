"""Bringing the states of older files up to date."""

from typing import Any

from .._cleaning.marks import Marks
from .._spectral.blocks import unknown_times

VERSION = 2


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Return a state of any released version in the present one."""
    if state["version"] == 1:
        state = _from_version_1(state)
    return state


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Nest the parts, and add what was not recorded as unknown."""
    periodogram = state["periodogram"]
    unknown = unknown_times(len(periodogram["block_weights"]))
    periodogram |= {"block_times": unknown["times"], "block_epochs": unknown["epochs"]}
    periodogram |= {"not_picked": [], "settings": {}}
    periodogram["marks"] = vars(Marks.none(len(periodogram["ch_names"])))
    spectrum = state["spectrum"]
    spectrum |= {"periodogram": periodogram, "original": state["original"]}
    if state["clusters"] is None:
        return {"version": 2, "kind": "spectrum", "result": spectrum}
    clusters = state["clusters"] | {"spectrum": spectrum}
    clusters |= {"spatial": 0.0, "group": None, "applied": False, "auto": None}
    return {"version": 2, "kind": "clusters", "result": clusters}
