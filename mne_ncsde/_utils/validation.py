"""Checks of arguments and optional dependencies, with errors that name the remedy."""

import inspect
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from math import inf, isnan
from numbers import Integral, Real
from types import ModuleType
from typing import Any

_SEGMENTS = "Give segment_duration, in seconds"
_NO_SMOOTHING = "Smoothing is learned from the data; only segment_duration can be set"
_ADVICE_BY_KEYWORD = {
    **dict.fromkeys(("n_fft", "n_per_seg", "nperseg", "nfft"), _SEGMENTS),
    **dict.fromkeys(
        ("n_overlap", "noverlap"), "Give overlap, as a fraction of a segment"
    ),
    **dict.fromkeys(("bandwidth", "adaptive", "low_bias"), _NO_SMOOTHING),
    **dict.fromkeys(
        ("random_state", "seed"),
        "Functions that resample take rng; fits and clusters use no randomness",
    ),
    **dict.fromkeys(("l_freq", "h_freq", "freq_range"), "Give fmin and fmax"),
    "window": "Give taper",
    "remove_dc": "Give detrend",
    "montage": "Call set_montage on the recording, or pass montage= to a plot",
    "ref_channels": "Give reference",
    "bads": "Give exclude, or set info['bads']",
    "sfreq": "A Raw knows its rate; read_recording takes sfreq for tables",
    "n_jobs": "One recording needs no workers; fit_ncsde_group takes n_jobs",
    "k": "Give n_clusters",
}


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


def check_band(
    fmin: Any, fmax: Any, low: float, high: float, *, note: str = ""
) -> tuple[float, float]:
    """Return edges within ``[low, high]``; None, and 0 for fmin, mean those limits."""
    if fmin is None or (_is_a(fmin, Real) and fmin == 0):
        fmin = low
    fmin = check_number("fmin", fmin, low, high, note=note)
    if fmax is None:
        fmax = high
    return fmin, check_number("fmax", fmax, fmin, high, note=note)


def check_kept(picks: Any, dropped: dict[str, str]) -> None:
    """Refuse to pick a channel that was left out, and say why it was."""
    is_sequence = isinstance(picks, Iterable) and not isinstance(picks, str)
    names = picks if is_sequence else [picks]
    for name in names:
        if isinstance(name, str) and name in dropped:
            raise ValueError(
                f"Channel {name} was left out ({dropped[name]}) and has no spectrum."
            )


def check_testable(n_a: int, n_b: int, paired: bool, units: str) -> None:
    """Refuse so few units that no permutation test could reach p = 0.05."""
    remedy = f"Add {units}."
    if units == "people":
        units = "participants"
        remedy = (
            "Add data from more people, because all recordings or epochs of one "
            "subject count as one participant."
        )
    elif units in ("epochs", "stretches"):
        remedy = (
            "Add data. If data were lost to ocular or muscle artifacts, use "
            "artifacts='correct'."
        )
    if paired and n_a < 6:
        raise ValueError(
            f"Too few pairs of {units} to test: {n_a}. With fewer than 6, no result "
            f"can be significant. {remedy}"
        )
    if not paired and min(n_a, n_b) < 4:
        raise ValueError(
            f"Too few {units} to test: {n_a} and {n_b}, where each side needs 4. "
            f"{remedy}"
        )


def is_auto(value: Any) -> bool:
    """Return whether a value is ``"auto"``. The value may be an array."""
    return isinstance(value, str) and value == "auto"


def _is_a(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _range(low: float, high: float) -> str:
    return f"of at least {low:g}" if high == inf else f"from {low:g} to {high:g}"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}, which comes with the {extra!r} extra. In the "
            f'mne-ncsde source folder, run: pip install ".[{extra}]"'
        ) from error


def check_keywords(names: Iterable[str], valid: Collection[str]) -> None:
    """Refuse an unknown keyword, and name the one that was probably meant."""
    for name in names:
        if name in valid:
            continue
        if name in _ADVICE_BY_KEYWORD:
            remedy = f" {_ADVICE_BY_KEYWORD[name]}."
        else:
            remedy = suggestion(name, valid) or f" The options are {', '.join(valid)}."
        raise TypeError(f"There is no option {name!r}.{remedy}")


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a question about the nearest known name, or nothing if none is near."""
    by_lower = {other.lower(): other for other in known}
    close = get_close_matches(name.lower(), by_lower, 1)
    return f" Did you mean {by_lower[close[0]]}?" if close else ""


@cache
def keywords_of(*functions: Callable[..., Any]) -> list[str]:
    """Return the names of the optional arguments of functions or dataclasses."""
    names = [
        name
        for function in functions
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty
    ]
    return list(dict.fromkeys(names))


def check_pair(name: str, pair: Any) -> tuple[float, float]:
    """Return the edges of a band in Hz."""
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        low = high = 0
    if not low < high:
        raise ValueError(
            f"{name} must be (low, high) in Hz with low below high; got {pair!r}."
        )
    return low, high
