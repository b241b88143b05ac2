"""Reducing each recording to one number: a band in a region, or a difference."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._sensors.picks import rows_among
from .._spectral.ranges import Band, reach
from .._utils.logging import logger
from .._utils.validation import check_option, check_pair
from .observations import Observations
from .responses import Responses


@dataclass(frozen=True, eq=False)
class Reduction:
    """The measure in a region and band, minus that in any other region or band."""

    channels: np.ndarray
    band: Band
    minus: np.ndarray | None = None
    over: Band | None = None
    anchors: np.ndarray | None = None  # (n_rows,): the origin of the band edges, in Hz

    @property
    def typical_band(self) -> Band:
        """The band in Hz. If it is anchored to peaks, their median is used."""
        known = [] if self.anchors is None else self.anchors[np.isfinite(self.anchors)]
        shift = float(np.median(known)) if len(known) else 0
        return self.band[0] + shift, self.band[1] + shift

    def of(self, responses: Responses) -> np.ndarray:
        """Return each row's number; NaN if it lacks a region or an anchor."""
        values = self._in_region(responses, self.channels)
        if self.minus is None:
            return values
        return values - self._in_region(responses, self.minus)

    def _in_region(self, responses: Responses, channels: np.ndarray) -> np.ndarray:
        table = self._in_band(responses, channels, self.band)
        if self.over is not None:
            table -= self._in_band(responses, channels, self.over)
        known = np.isfinite(table)
        if not known.all():
            logger.info(
                f"{np.sum(~known)} of {known.size} values are missing. Where a row has "
                "other channels of the region, the value is estimated from those and "
                "from the other rows."
            )
        return region_means(table)

    def _in_band(
        self, responses: Responses, channels: np.ndarray, band: Band
    ) -> np.ndarray:
        n_rows = len(responses.values)
        if self.anchors is None:
            return responses.in_band(np.arange(n_rows), channels, band)
        table = np.full((n_rows, len(channels)), np.nan)
        lowest, highest = reach(responses.freqs)
        for anchor in np.unique(self.anchors[np.isfinite(self.anchors)]):
            low, high = anchor + band[0], anchor + band[1]
            if low < lowest or high > highest:
                raise ValueError(
                    f"With an individual alpha frequency of {anchor:.1f} Hz, the band "
                    f"runs from {low:.1f} to {high:.1f} Hz, beyond what was tested. "
                    "With anchor, the edges count from the peak, as in fmin=-2 and "
                    "fmax=2."
                )
            rows = np.flatnonzero(self.anchors == anchor)
            table[rows] = responses.in_band(rows, channels, (low, high))
        return table


def reduction_of(
    model: Observations,
    channels: tuple[list[str], str],
    regions: tuple[Any, Any],
    bands: tuple[tuple[Any, Any], Any],
    anchor: str | None,
) -> Reduction:
    """Check the user's region and its ``minus``, and the band and its ``over``."""
    responses = model.responses
    picks, minus = regions
    (fmin, fmax), over = bands
    if anchor is not None:
        check_option("anchor", anchor, ["alpha"])
    if not responses.has_freqs and (anchor or over is not None):
        raise ValueError(
            f"measure={responses.measure!r} has no bands, so over and anchor do not "
            "apply. Use measure='power'."
        )
    if anchor and None in (fmin, fmax):
        raise ValueError("anchor needs the band's edges, as in fmin=-2 and fmax=2.")
    band: Band = responses.freqs[0], responses.freqs[-1]
    if responses.has_freqs:
        low = band[0] if fmin is None else fmin
        high = band[1] if fmax is None else fmax
        if not low < high:
            raise ValueError(f"fmin must lie below fmax; got {low} and {high}.")
        band = low, high
    if over is not None:
        over = check_pair("over", over)
    rows = _estimable_rows(model, channels, picks)
    others = None if minus is None else _estimable_rows(model, channels, minus)
    if over == band or (others is not None and set(others) == set(rows)):
        raise ValueError("That compares a band or region with itself. Name another.")
    participants = model.design.units
    if model.people is None:  # the units are trials of one participant
        participants = np.zeros_like(participants)
    anchors = responses.alpha_peaks(participants) if anchor else None
    return Reduction(rows, band, others, over, anchors)


def _estimable_rows(
    model: Observations, channels: tuple[list[str], str], picks: Any
) -> np.ndarray:
    """Leave the channels without an estimate out of a region that has others."""
    rows = rows_among(*channels, picks)
    is_estimable = model.is_estimable[rows]
    return rows[is_estimable] if is_estimable.any() else rows


def region_means(table: np.ndarray) -> np.ndarray:
    """Average the channels of (n_rows, n_channels, ...) without bias from gaps.

    A missing value is estimated by least squares, as the sum of a row effect and a
    channel effect.
    """
    flat = table.reshape(*table.shape[:2], -1)
    is_known = np.isfinite(flat[..., 0])
    if is_known.all():
        return table.mean(1)
    counts = is_known.sum(1, keepdims=True)
    shares = is_known / np.where(counts > 0, counts, np.inf)
    means = np.nansum(flat, 1) / np.where(counts > 0, counts, np.nan)
    departures = np.nansum(flat, 0) - is_known.T @ np.nan_to_num(means)
    products = np.diag(is_known.sum(0)) - is_known.T @ shares
    # The minimum-norm solution has channel effects with a mean of zero.
    channel_levels = np.linalg.lstsq(products, departures, rcond=1e-10)[0]
    return (means - shares @ channel_levels).reshape(len(table), *table.shape[2:])
