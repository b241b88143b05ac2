"""Argument checks and optional imports, with errors that name the remedy."""

from collections.abc import Collection, Sequence
from importlib import import_module
from math import inf, isnan
from numbers import Integral, Real
from types import ModuleType
from typing import Any


def check_option(name: str, value: Any, options: Collection[str]) -> None:
    """Refuse a value that is not one of the options."""
    if not isinstance(value, str) or value not in options:
        valid = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {valid}; got {value!r}.")


def check_integer(
    name: str, value: Any, low: int, high: float = inf, *, note: str = ""
) -> int:
    """Return an integer that lies in ``[low, high]``."""
    if not _is_a(value, Integral) or not low <= value <= high:
        raise ValueError(
            f"{name} must be an integer {_range(low, high)}{note}; got {value!r}."
        )
    return int(value)


def check_number(
    name: str, value: Any, low: float, high: float = inf, *, note: str = ""
) -> float:
    """Return a real number that lies in ``[low, high]``."""
    if not _is_a(value, Real) or isnan(value) or not low <= value <= high:
        raise ValueError(
            f"{name} must be a number {_range(low, high)}{note}; got {value!r}."
        )
    return float(value)


def is_auto(value: Any) -> bool:
    """Tell ``"auto"`` from any other value, arrays included."""
    return isinstance(value, str) and value == "auto"


def names_by_reason(dropped: dict[str, str]) -> dict[str, list[str]]:
    """Group the channels that were left out by their reason, keeping the order."""
    groups: dict[str, list[str]] = {}
    for name, why in dropped.items():
        groups.setdefault(why, []).append(name)
    return groups


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}, which comes with the {extra!r} extra. In the "
            f'mne-ncsde source folder, run: pip install ".[{extra}]"'
        ) from error


def list_names(names: Sequence[str], limit: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def _is_a(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _range(low: float, high: float) -> str:
    return f"of at least {low:g}" if high == inf else f"from {low:g} to {high:g}"
