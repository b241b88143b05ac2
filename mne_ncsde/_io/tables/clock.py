"""What a table's clock and sample counter say: the rate, and where samples are lost."""

import re
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .columns import rises
from .table import Table

_CLOCK = re.compile(
    r"time|stamp|date|clock|(?<![a-z])(t|ms|msec|sec\w*)(?![a-z])", re.I
)
_COUNTER = re.compile(r"index|counter|sample|pack|seq", re.I)
_UNITS = {
    r"ms|msec\w*|milli\w*": 1e-3,
    r"[uµμ]s|usec\w*|micro\w*": 1e-6,
    r"ns|nano\w*": 1e-9,
    r"s|secs?|seconds?": 1.0,
}
_SCALES = np.array([1, 1e-3, 1e-6, 1e-9, 86400])  # the last: days, as in spreadsheets
_USUAL_RATE = 560.0  # Hz; of rates a thousand times apart, 18 to 18,000 are nearest
_UNIX_NOW = 1.5e9
_RESET_SAMPLES = 50  # a clock that goes back by less only jitters
_GAP_PACKETS, _GAP_JITTERS = 0.75, 3.0  # a lasting delay beyond both is a gap
_ROUND = 1e-3  # a rate this near to a whole number is that number


@dataclass(frozen=True)
class Timing:
    """The timing of a table's rows."""

    rate: float | None  # Hz
    gaps: np.ndarray  # the rows before which samples were lost
    resets: np.ndarray  # the rows at which the clock starts anew
    start: float = 0.0  # the first row's time in seconds


def read_timing(table: Table, sfreq: float | None) -> Timing:
    """Read the finest clock, and any counter. ``sfreq`` only settles a clock's unit."""
    lost = [_counter_gaps(table.values[i]) for i in _counters(table)]
    gaps = np.concatenate([np.empty(0, int), *lost])
    if not (clocks := _clocks(table)):
        return Timing(None, np.unique(gaps), np.empty(0, int))
    column = max(
        clocks, key=lambda i: np.count_nonzero(np.diff(table.values[i, :10_000]))
    )
    times = _filled(table.values[column])
    if column in table.times:
        times = np.unwrap(times, period=12 * 3600)  # midnight, or a 12-hour clock
    running, resets = _without_resets(times)
    step, late = _fit_clock(running)
    if not step > 0:
        return Timing(None, np.unique(gaps), resets)
    unit = (
        1.0
        if column in table.times
        else _unit(table.names[column], times[0], step, sfreq)
    )
    # A counter knows better than a clock, which may only have stalled.
    gaps = gaps if len(gaps) else late
    return Timing(_rounded(1 / (step * unit)), np.unique(gaps), resets, times[0] * unit)


def _clocks(table: Table) -> list[int]:
    found = []
    for column, (name, values) in enumerate(zip(table.names, table.values)):
        known = values[np.isfinite(values)]
        if column in table.texts or len(known) < max(0.9 * len(values), 3):
            continue
        is_named = column in table.times or bool(_CLOCK.search(name))
        if is_named and (_named_unit(name) == 1e-3 or not _counts(known)):
            found += [column] * _advances(known)
        elif (
            name.startswith(("Column ", "Channel "))
            and not _counts(known)
            and rises(known)
        ):
            # Unnamed, it must tick more often than a number of trials would.
            found += [column] * bool(np.mean(np.diff(known) > 0) > 0.02)
    return found


def _counters(table: Table) -> list[int]:
    return [
        column
        for column, (name, values) in enumerate(zip(table.names, table.values))
        if column not in table.texts
        and (_COUNTER.search(name) or _CLOCK.search(name) or name.startswith("Column "))
        and _counts(values)
    ]


def _counts(values: np.ndarray) -> bool:
    with np.errstate(invalid="ignore"):
        return len(values) > 2 and bool((np.diff(values) == 1).mean() > 0.9)


def _advances(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).sum() > max((steps < 0).sum(), 1))


def _counter_gaps(counter: np.ndarray) -> np.ndarray:
    """Return where a counter skips, other than by its usual wrapping around."""
    counter = _filled(counter)
    jumps = np.flatnonzero(np.diff(counter) != 1)
    pairs = np.column_stack([counter[jumps], counter[jumps + 1]])
    wraps = pairs[:, 1] < pairs[:, 0]
    if wraps.any():
        kinds, counts = np.unique(pairs[wraps], axis=0, return_counts=True)
        jumps = jumps[(pairs != kinds[counts.argmax()]).any(1)]
    return jumps + 1


def _filled(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _without_resets(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a clock that runs on from zero, and the rows at which it went back."""
    steps = np.diff(times)
    usual = np.maximum(steps, 0).mean()
    is_reset = (steps < -_RESET_SAMPLES * usual) | (
        (steps < -usual) & (times[1:] == times[0])
    )
    steps[is_reset] = np.median(steps)
    return np.append(0, steps.cumsum()), np.flatnonzero(is_reset) + 1


def _fit_clock(times: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the time per sample, and the rows before which some are missing.

    Samples may be stamped late, and in bursts, but never early. So the earliest of the
    coming stamps keeps to a line, and leaves it for good only where samples were lost.
    """
    rows = _ends_of_bursts(times)
    if len(rows) < 3:
        return np.nan, np.empty(0, int)
    stamps, lag = times[rows], min(8, len(rows) // 2)
    step = float(np.median((stamps[lag:] - stamps[:-lag]) / (rows[lag:] - rows[:-lag])))
    packet = np.median(np.diff(rows))
    window = int(max(256 // packet, 8))
    for _ in range(3):
        delay = stamps - step * rows
        least = ndimage.minimum_filter1d(
            delay, window, origin=-(window // 2), mode="nearest"
        )
        limit = max(
            _GAP_PACKETS * packet * step, _GAP_JITTERS * np.median(delay - least)
        )
        # The last stamps have too few after them to tell a stall from a loss.
        gaps = np.flatnonzero((np.diff(least) > limit)[: max(len(rows) - 4, 0)])
        gaps = np.array([at + np.diff(delay[at : at + 9]).argmax() for at in gaps], int)
        step = _slope_within_runs(rows, stamps, gaps) or step
    return step, rows[gaps] + 1


def _ends_of_bursts(times: np.ndarray) -> np.ndarray:
    """Return the last row of each burst, or all rows if the clock ticks evenly."""
    steps = np.diff(times)
    usual = np.minimum(steps, np.quantile(steps, 0.9995)).mean()
    if np.median(steps) > usual / 2:
        return np.arange(len(times))
    return np.flatnonzero(steps > usual)


def _slope_within_runs(rows: np.ndarray, stamps: np.ndarray, gaps: np.ndarray) -> float:
    run = np.searchsorted(np.unique(gaps), np.arange(len(rows)))
    x, y = (v - (np.bincount(run, v) / np.bincount(run))[run] for v in (rows, stamps))
    return float(x @ y / max(x @ x, 1e-300))


def _named_unit(name: str) -> float | None:
    for pattern, unit in _UNITS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", name, re.I):
            return unit
    return None


def _unit(name: str, first: float, step: float, sfreq: float | None) -> float:
    """Return a clock's unit in seconds: by name, as Unix time, or by a likely rate."""
    if (named := _named_unit(name)) is not None:
        return named
    rates = 1 / (step * _SCALES)
    is_unix = (abs(first * _SCALES[:4] / _UNIX_NOW - 1) < 0.5) & (rates[:4] > 1)
    if is_unix.any():
        return float(_SCALES[is_unix.argmax()])
    return float(_SCALES[abs(np.log(rates / (sfreq or _USUAL_RATE))).argmin()])


def _rounded(rate: float) -> float:
    return float(round(rate)) if abs(rate - round(rate)) < _ROUND * rate else rate
