"""Choosing a few of the significant regions and bands to describe an effect."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._spectral.ranges import Band, band_power
from .._utils.missing import known_mean
from .linear_model import coefficients, infer
from .observations import Observations
from .reduction import region_means
from .responses import total_power
from .search import search
from .search_space import SearchSpace
from .term import Comparison

# A finding covers the channels and frequencies that have this share of its largest
# effect, as a full width at half maximum does.
_HALF = 0.5
# An effect beside a finding is its flank if it is under this fraction of the finding's
# largest. At 0.5, the beta flank of alpha blocking gives three more findings.
_FLANK = 0.75


class Place(NamedTuple):
    """Indices into the arrays of a search."""

    comparison: int
    region: int
    band: int


class AbsolutePower(NamedTuple):
    """The effect on absolute power, where relative power differs."""

    estimate: float
    p_value: float  # not adjusted
    mirrored: Band | None  # the band that changed, if this one only follows the total


@dataclass(frozen=True, eq=False)
class Finding:
    """One comparison in one region and band."""

    comparison: Comparison
    measure: str
    channels: np.ndarray
    band: Band  # NaN for a measure without frequencies
    peak_freq: float  # where in the band the effect is largest
    estimate: float
    margin: float
    p_value: float
    by_channel: np.ndarray  # the band's effect at every channel
    by_row: np.ndarray  # the region's value in the band, in each recording or trial
    n_units: int
    absolute: AbsolutePower | None  # of a finding in relative power

    @property
    def is_mirror(self) -> bool:
        """Whether relative power may differ only because another band changed."""
        return self.absolute is not None and self.absolute.mirrored is not None


class Finder:
    """Searches a model, and picks the findings to report."""

    def __init__(
        self,
        model: Observations,
        space: SearchSpace,
        n_permutations: int,
        alpha: float,
    ) -> None:
        self.model, self.space, self.alpha = model, space, alpha
        self.comparisons = model.all_comparisons
        self.contrasts = np.array([pair.weights for pair in self.comparisons])
        self.values = space.channel_values(model.responses)
        self.members = np.zeros((len(space.regions), self.values.shape[1]), bool)
        for region, channels in enumerate(space.regions):
            self.members[region, channels] = True
        self.lows, self.highs = np.array([band for _, band in space.bands]).T
        self.measures = np.array([measure for measure, _ in space.bands])
        # Whether each band contains each other band. A step is a band that contains no
        # other.
        self.holds = self.lows[:, None] <= self.lows
        self.holds &= self.highs[:, None] >= self.highs
        self.holds &= self.measures[:, None] == self.measures
        self.is_step = self.holds.sum(1) == 1
        self.tested = search(
            model.design, self.contrasts, space, self.values, n_permutations, alpha
        )
        self.passed = self.tested.p_values <= alpha
        self.passed &= abs(self.tested.estimates) > self.tested.margins

    def find(self) -> list[Finding]:
        """Repeatedly take the largest remaining effect, and drop overlapping ones."""
        is_left = self.passed.copy()
        findings = []
        taken: list[tuple[Place, float]] = []  # with the largest effect in each
        while is_left.any():
            flat = np.where(is_left, abs(self.tested.estimates), 0).argmax()
            start = Place(*map(int, np.unravel_index(flat, is_left.shape)))
            size = abs(self.tested.estimates[start])
            place = self._as_absolute(self._half_maximum(start, self.passed))
            # The flank of an earlier finding leads back to that finding. So can an
            # equally large effect beside it, if no region holds just those two.
            is_beside = not is_left[place] and not self._is_flank(size, place, taken)
            if is_beside:
                place = self._as_absolute(self._half_maximum(start, is_left))
            finding = self._finding(place) if is_left[place] else None
            # More pieces of a mirror in relative power would only lengthen the table.
            if finding is not None and not (is_beside and finding.is_mirror):
                findings.append(finding)
                taken.append((place, size))
                is_left[place.comparison] &= ~self._overlapping(place)
            is_left[start] = False
        return sorted(findings, key=lambda one: (one.is_mirror, -abs(one.estimate)))

    def _is_flank(
        self, size: float, place: Place, taken: list[tuple[Place, float]]
    ) -> bool:
        """Tell whether an effect is clearly smaller than a finding at this place."""
        return any(
            size < _FLANK * earlier_size
            and earlier.comparison == place.comparison
            and self._overlapping(earlier)[place.region, place.band]
            for earlier, earlier_size in taken
        )

    def _signed(self, place: Place) -> np.ndarray:
        """Return the estimates, signed so that the one at ``place`` is positive."""
        estimates = np.nan_to_num(self.tested.estimates[place.comparison])
        return estimates * np.sign(estimates[place.region, place.band])

    def _half_maximum(self, start: Place, candidates: np.ndarray) -> Place:
        """Trim or widen a result to where the effect is half that of its largest step.

        Among the significant regions and bands around that step, the one with the
        largest sum of effects above that half is chosen.
        """
        effects = self._signed(start)
        sizes = self.members.sum(1)
        steps = np.flatnonzero(self.is_step & self.holds[start.band])
        peak = steps[effects[start.region, steps].argmax()]
        excess = np.where(
            self.is_step, effects - _HALF * effects[start.region, peak], 0
        )
        sums = sizes[:, None] * (excess @ self.holds.T)
        # On a cap, a larger region need not contain all of a smaller one.
        shared = self.members[:, self.members[start.region]].sum(1)
        is_around = 2 * shared > np.minimum(sizes, sizes[start.region])
        allowed = candidates[start.comparison] & (effects > 0)
        allowed &= is_around[:, None] & self.holds[:, peak]
        best = np.unravel_index(np.where(allowed, sums, -np.inf).argmax(), sums.shape)
        return Place(start.comparison, *map(int, best))

    def _as_absolute(self, place: Place) -> Place:
        """Prefer absolute power, which is more informative, if both are significant."""
        is_twin = self.lows == self.lows[place.band]
        is_twin &= self.highs == self.highs[place.band]
        is_twin &= (self.measures == "power") & self.passed[place[:2]]
        is_twin &= self._signed(place)[place.region] > 0
        return place._replace(band=int(is_twin.argmax())) if is_twin.any() else place

    def _overlapping(self, place: Place) -> np.ndarray:
        """Mark what has a finding's sign and touches it: (n_regions, n_bands)."""
        shares_channels = self.members @ self.members[place.region]
        touches = self.lows <= self.highs[place.band]
        touches &= self.highs >= self.lows[place.band]
        return (self._signed(place) > 0) & shares_channels[:, None] & touches

    def _finding(self, place: Place) -> Finding | None:
        """Return the finding, or None if its interval includes zero.

        The interval from the ordinary variance can include zero even though that from
        the shrunk variance does not.
        """
        design, contrast = self.model.design, self.contrasts[[place.comparison]]
        values = self.values[..., [place.band]]
        by_row = self.space.region_values(values, place.region)[:, 0]
        plain = infer(design, by_row, contrast)
        if plain is None:
            return None
        # An adjusted interval is never narrower than the unadjusted one.
        margin = max(self.tested.margins[place], plain.margin(1 - self.alpha)[0])
        if margin >= abs(plain.estimate[0]):
            return None
        measure, band = self.space.bands[place.band]
        has_freqs = self.model.responses.has_freqs
        return Finding(
            comparison=self.comparisons[place.comparison],
            measure=measure,
            channels=self.space.regions[place.region],
            band=band if has_freqs else (np.nan, np.nan),
            peak_freq=self._peak_freq(place) if has_freqs else np.nan,
            estimate=float(plain.estimate[0]),
            margin=float(margin),
            p_value=float(max(self.tested.p_values[place], plain.p_values[0])),
            by_channel=(contrast @ coefficients(design, values)[..., 0])[0],
            by_row=by_row,
            n_units=int(plain.n_units[0]),
            absolute=self._absolute(place, by_row) if measure == "relative" else None,
        )

    def _peak_freq(self, place: Place) -> float:
        responses = self.model.responses
        curves = region_means(responses.curves(self.space.regions[place.region]))
        effect = coefficients(self.model.design, curves[:, None])[:, 0]
        effect = self.contrasts[place.comparison] @ effect
        effect *= np.sign(self.tested.estimates[place])
        inside = responses.freqs >= self.lows[place.band]
        inside &= responses.freqs <= self.highs[place.band]
        return float(responses.freqs[np.where(inside, effect, -np.inf).argmax()])

    def _absolute(self, place: Place, relative: np.ndarray) -> AbsolutePower | None:
        """Add the total power back; None for a file from before version 0.6."""
        responses, channels = self.model.responses, self.space.regions[place.region]
        # These are views, because a copy of a large study would double the memory.
        spectra = [responses.values[:, channel] for channel in channels]
        if responses.measure == "power":
            totals = np.column_stack([total_power(s, responses.freqs) for s in spectra])
        elif responses.totals is not None:
            totals = responses.totals[:, channels]
        else:
            return None
        design, contrast = self.model.design, self.contrasts[[place.comparison]]
        total = infer(design, region_means(totals), contrast)
        absolute = infer(design, relative + region_means(totals), contrast)
        assert total and absolute  # the same rows gave the finding
        effects = self.tested.estimates[place[:2]]
        effect = effects[place.band]
        level = -total.estimate[0]
        if total.margin(0.95)[0] > max(abs(effect), abs(level)):
            # Differences in gain mask the change in total power. Assume that most steps
            # did not change.
            level = np.median(effects[self.is_step & (self.measures == "relative")])
        mirrored = None
        if (effect - level) / effect < _HALF:
            means = np.array([known_mean(values) for values in spectra])
            power = known_mean(10 ** (means / 10))
            mirrored = self._mirrored(place, power)
        return AbsolutePower(
            float(absolute.estimate[0]), float(absolute.p_values[0]), mirrored
        )

    def _mirrored(self, place: Place, power: np.ndarray) -> Band | None:
        """Return the band that changed the total power most."""
        effects = self.tested.estimates[place[:2]]
        steps = np.flatnonzero(self.is_step & (self.measures == "relative"))
        freqs, bands = self.model.responses.freqs, self.space.bands
        shares = np.array([band_power(power, freqs, *bands[step][1]) for step in steps])
        # How much each step differs from the finding's band, in the opposite direction.
        opposite = (effects[place.band] - effects[steps]) * np.sign(effects[place.band])
        opposite[self.holds[place.band, steps]] = 0
        first = last = peak = int((opposite * shares).argmax())
        if opposite[peak] <= 0:
            return None
        while first > 0 and opposite[first - 1] >= _HALF * opposite[peak]:
            first -= 1
        while last + 1 < len(steps) and opposite[last + 1] >= _HALF * opposite[peak]:
            last += 1
        return float(self.lows[steps[first]]), float(self.highs[steps[last]])
