"""The sampling rate and the lost samples, from a table's clock and sample counter.

A clock is a column of time stamps.
"""

import re
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._sensors.names import electrode_name
from .table import Table, counts_up, rises

_CLOCK = re.compile(
    r"time|stamp|date|clock|(?<![a-z])(t(?!\d)|ms|msec|sec\w*)(?![a-z])", re.I
)
_COUNTER = re.compile(r"index|counter|sample|pack|seq", re.I)
_UNITS = {
    r"ms|msec\w*|milli\w*": 1e-3,
    r"[uµμ]s|usec\w*|micro\w*": 1e-6,
    r"ns|nano\w*": 1e-9,
    r"s|secs?|seconds?": 1.0,
}
_UNIX_SCALES = np.array([1, 1e-3, 1e-6, 1e-9])
_SCALES = np.append(_UNIX_SCALES, 86400)  # days, as in spreadsheets
# A clock without a unit is accepted if it gives 40 to 8,000 Hz in some unit.
_USUAL_RATE, _RATE_RANGE = 566.0, 14.2
_EVEN_SHARE = 0.97  # of the steps; in bursts of up to 32 samples, fewer are alike
# A clock is unsteady if it drifts by this many times the length of a stall, or if the
# rates of its two halves differ by this factor.
_MAX_DRIFT, _RATE_CHANGE = 4.0, 1.5
_UNIX_NOW = 1.5e9
_RESET_SAMPLES = 50  # a smaller step backwards is jitter, and not a reset
_GAP_PACKETS, _GAP_JITTERS = 0.75, 3.0  # a lasting delay beyond both is a gap
_ROUND = 1e-3  # a rate this near to a whole number is that number
_HALF_A_DAY = 12 * 3600  # s; a time of day wraps at midnight, or at noon too
_JUDGED_ROWS = 10_000  # enough to tell which clock is the finest
_MIN_STAMPED = 0.9  # of the rows; an event's onset column has far fewer
_MIN_TICKING = 0.02  # of the rows; a trial number increases less often
_BURSTS = 8  # this many consecutive bursts average out the jitter
_STALL_SAMPLES = 256  # a stalled link catches up within about a second
_LAST_BURSTS = 4  # too few bursts follow these to tell a stall from a loss
_ROUNDS = 3  # of finding gaps and refitting the rate; a coarse clock needs two


@dataclass(frozen=True)
class Timing:
    """The timing of a table's rows."""

    rate: float | None  # Hz
    gaps: np.ndarray  # the rows before which samples were lost
    resets: np.ndarray  # the rows at which the clock starts anew
    start: float = 0.0  # the first row's time in seconds
    doubt: str = ""  # why a clock was rejected


def read_timing(table: Table, sfreq: float | None) -> Timing:
    """Read the finest clock, and any counter. ``sfreq`` only settles a clock's unit."""
    columns = [i for i in range(len(table.names)) if i not in table.texts]
    lost = [_counter_gaps(table.values[i]) for i in columns if _is_counter(table, i)]
    gaps = np.unique(np.concatenate([np.empty(0, int), *lost]))
    clocks = [i for i in columns if _is_clock(table, i)]
    if not clocks:
        return Timing(None, gaps, np.empty(0, int))
    column = max(clocks, key=lambda i: _n_ticks(table.values[i]))
    is_time_of_day = column in table.times
    times = _filled(table.values[column])
    if is_time_of_day:
        times = np.unwrap(times, period=_HALF_A_DAY)
    running, resets = _without_resets(times)
    step, late = _fit_clock(running)
    if not step > 0:
        return Timing(None, gaps, resets)
    name = table.names[column]
    if _is_unsteady(running, step, late):
        doubt = f"The clock {name} has no steady rate"
        return Timing(None, gaps, resets, doubt=doubt)
    unit = 1.0 if is_time_of_day else _unit(name, times[0], step, sfreq)
    if unit is None:
        doubt = f"The unit of the clock {name} is unclear"
        return Timing(None, gaps, resets, doubt=doubt)
    if not len(gaps):  # a counter is more reliable than a clock, which may have stalled
        gaps = np.unique(late)
    rate = _rounded(1 / (step * unit))
    return Timing(rate, gaps, resets, start=times[0] * unit)


def _is_clock(table: Table, column: int) -> bool:
    name, values = table.names[column], table.values[column]
    known = values[np.isfinite(values)]
    if electrode_name(name) or len(known) < max(_MIN_STAMPED * len(values), 3):
        return False
    # Steps of one mean a counter, except for a clock in milliseconds at 1 kHz.
    if counts_up(known) and _named_unit(name) != 1e-3:
        return False
    if column in table.times or _CLOCK.search(name):
        return _advances(known)
    is_unnamed = name.startswith(("Column ", "Channel "))
    ticking = float(np.mean(np.diff(known) > 0))
    return is_unnamed and ticking > _MIN_TICKING and rises(known)


def _is_counter(table: Table, column: int) -> bool:
    name = table.names[column]
    is_named = _COUNTER.search(name) or _CLOCK.search(name)
    if not is_named and not name.startswith("Column "):
        return False
    return counts_up(table.values[column])


def _n_ticks(clock: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(clock[:_JUDGED_ROWS])))


def _advances(values: np.ndarray) -> bool:
    steps = np.diff(values)
    forward, back = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return forward > max(back, 1)


def _counter_gaps(counter: np.ndarray) -> np.ndarray:
    """Return where a counter skips, other than by its usual wrapping around."""
    counter = _filled(counter)
    jumps = np.flatnonzero(np.diff(counter) != 1)
    pairs = np.column_stack([counter[jumps], counter[jumps + 1]])
    wraps = pairs[:, 1] < pairs[:, 0]
    if wraps.any():
        kinds, counts = np.unique(pairs[wraps], axis=0, return_counts=True)
        usual_wrap = kinds[counts.argmax()]
        jumps = jumps[(pairs != usual_wrap).any(1)]
    return jumps + 1


def _filled(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _without_resets(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a clock that runs on from zero, and the rows at which it went back."""
    steps = np.diff(times)
    usual = _rough_step(np.append(0, np.maximum(steps, 0).cumsum()))
    far_back = steps < -_RESET_SAMPLES * usual
    back_to_start = (steps < -usual) & (times[1:] == times[0])
    is_reset = far_back | back_to_start
    steps[is_reset] = np.median(steps)
    return np.append(0, steps.cumsum()), np.flatnonzero(is_reset) + 1


def _fit_clock(times: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the time per sample, and the rows before which some are missing."""
    rows = _ends_of_bursts(times)
    if len(rows) < 3:
        return np.nan, np.empty(0, int)
    stamps = times[rows]
    lag = min(_BURSTS, len(rows) // 2)
    elapsed = stamps[lag:] - stamps[:-lag]
    step = float(np.median(elapsed / (rows[lag:] - rows[:-lag])))
    for _ in range(_ROUNDS):
        gaps = _lasting_delays(rows, stamps, step)
        step = _slope_within_runs(rows, stamps, gaps) or step
    return step, rows[gaps] + 1


def _lasting_delays(rows: np.ndarray, stamps: np.ndarray, step: float) -> np.ndarray:
    """Return the bursts after which samples were lost.

    Samples may be stamped late, and in bursts, but never early. The smallest delay
    among the following time stamps is therefore constant, and rises permanently only
    where samples were lost.
    """
    packet = np.median(np.diff(rows))
    ahead = int(max(_STALL_SAMPLES // packet, _BURSTS))
    delay = stamps - step * rows
    least = ndimage.minimum_filter1d(delay, ahead, origin=-(ahead // 2), mode="nearest")
    jitter = np.median(delay - least)
    limit = max(_GAP_PACKETS * packet * step, _GAP_JITTERS * jitter)
    near = np.flatnonzero(np.diff(least) > limit)
    growth = np.diff(delay)
    is_pause = growth[near] > _MAX_DRIFT * _STALL_SAMPLES * step
    near = near[is_pause | (near < len(rows) - _LAST_BURSTS)]
    return np.array([at + growth[at : at + _BURSTS].argmax() for at in near], int)


def _rough_step(times: np.ndarray) -> float:
    """Return the approximate time per sample, robustly against bursts and pauses."""
    steps = np.diff(times)
    tick = np.median(steps)
    if tick > 0 and np.mean(abs(steps - tick) <= tick / 2) > _EVEN_SHARE:
        return float(tick)
    lag = min(_STALL_SAMPLES, max(len(times) // 4, 1))
    while lag < len(times) // 2 and np.median(times[lag:] - times[:-lag]) <= 0:
        lag *= 2  # the clock ticks less often than that
    return float(np.median(times[lag:] - times[:-lag]) / lag)


def _is_unsteady(times: np.ndarray, step: float, gaps: np.ndarray) -> bool:
    """Tell whether the fitted rate fails to describe the clock between its gaps."""
    rows = _ends_of_bursts(times)
    lateness = times[rows] / step - rows
    runs = np.split(lateness, rows.searchsorted(np.unique(gaps)))
    drift = max(np.ptp(run) for run in runs if len(run))
    if drift > _MAX_DRIFT * max(_STALL_SAMPLES, np.median(np.diff(rows))):
        return True
    slower, faster = sorted(map(_rough_step, np.array_split(times, 2)), reverse=True)
    return len(rows) > 4 * _BURSTS and slower > _RATE_CHANGE * faster


def _ends_of_bursts(times: np.ndarray) -> np.ndarray:
    """Return the last row of each burst, or all rows if the clock ticks evenly."""
    steps = np.diff(times)
    usual = _rough_step(times)
    if np.median(steps) > usual / 2:
        return np.arange(len(times))
    return np.flatnonzero(steps > usual)


def _slope_within_runs(rows: np.ndarray, stamps: np.ndarray, gaps: np.ndarray) -> float:
    run = np.searchsorted(np.unique(gaps), np.arange(len(rows)))

    def centred(values: np.ndarray) -> np.ndarray:
        means = np.bincount(run, values) / np.bincount(run)
        return values - means[run]

    x, y = centred(rows), centred(stamps)
    return float(x @ y / max(x @ x, 1e-300))


def _named_unit(name: str) -> float | None:
    for pattern, unit in _UNITS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", name, re.I):
            return unit
    return None


def _unit(name: str, first: float, step: float, sfreq: float | None) -> float | None:
    """Return a clock's unit in seconds: by name, as Unix time, or by a likely rate."""
    if (named := _named_unit(name)) is not None:
        return named
    for scale in _UNIX_SCALES:
        is_recent = abs(first * scale / _UNIX_NOW - 1) < 0.5
        if is_recent and step * scale < 1:
            return float(scale)
    rates = 1 / (step * _SCALES)
    distances = abs(np.log(rates / (sfreq or _USUAL_RATE)))
    is_clear = sfreq or distances.min() < np.log(_RATE_RANGE)
    return float(_SCALES[distances.argmin()]) if is_clear else None


def _rounded(rate: float) -> float:
    whole = float(round(rate))
    return whole if abs(rate - whole) < _ROUND * rate else rate
