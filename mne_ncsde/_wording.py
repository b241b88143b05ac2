"""Pieces of messages and captions."""

from collections.abc import Sequence
from math import floor


def list_names(names: Sequence[str], limit: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, in the singular or plural."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def people(number: int) -> str:
    """Write a number of people."""
    return "1 person" if number == 1 else f"{number} people"


def names_by_reason(dropped: dict[str, str]) -> dict[str, list[str]]:
    """Group the channels that were left out by their reason, keeping the order."""
    groups: dict[str, list[str]] = {}
    for name, why in dropped.items():
        groups.setdefault(why, []).append(name)
    return groups


def shown_ari(ari: float) -> str:
    """Round down, so that a figure never seems to reach a threshold that it missed."""
    return f"{floor(100 * ari + 1e-9) / 100:.2f}"


def reference_text(reference: str | list[str] | None) -> str:
    """Name a reference in words."""
    if isinstance(reference, list):
        return " and ".join(reference)
    names = {"average": "average", "csd": "current source density", None: "as recorded"}
    return names.get(reference, str(reference))


def dropped_facts(
    dropped: dict[str, str], title: str = "Left out"
) -> list[tuple[str, str]]:
    """List the channels that were left out, by reason."""
    return [
        (f"{title}: {why}", list_names(names, 300))
        for why, names in names_by_reason(dropped).items()
    ]
