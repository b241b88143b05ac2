"""A few distinct findings, out of all regions and bands that pass the search."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._report.effect_text import claim_text, interval_text, p_text, place_text
from .._spectral.ranges import Band
from .._stats.linear_model import coefficients, infer
from .._stats.observations import Observations
from .._stats.responses import MEASURES
from .._stats.search import Search, search
from .._stats.search_space import SearchSpace
from .._stats.term import Comparison
from .._utils.validation import import_extra
from .estimates import sample_text

# A finding takes in further channels or frequencies while they have this share of its
# effect, as a width at half the maximum does.
_HALF = 0.5
# It keeps this share of its z. Without that, clear effects widen until their intervals
# all but touch zero.
_MIN_STRENGTH = 0.8
_COLUMNS = (
    *("comparison", "measure", "channels", "fmin", "fmax", "estimate"),
    *("ci_low", "ci_high", "p_adjusted", "sentence"),
)
Place = tuple[int, int, int]  # the comparison, the region and the band


@dataclass(frozen=True, eq=False)
class Finding:
    """One comparison in one region and band."""

    comparison: Comparison
    measure: str
    channels: np.ndarray
    band: Band  # NaN for a measure without frequencies
    estimate: float
    margin: float
    p_value: float
    by_channel: np.ndarray  # the band's effect at every channel
    n_units: int
    absolute: float  # the effect on absolute power there; NaN if that was not searched


class Finder:
    """Searches a model, and picks the findings to report."""

    def __init__(
        self, model: Observations, directions: np.ndarray, with_relative: bool
    ) -> None:
        self.model = model
        pairs = model.term.pairs(model.design.term)
        self.comparisons = pairs if pairs[1:] else model.comparisons
        self.contrasts = np.array([pair.weights for pair in self.comparisons])
        self.space = SearchSpace.of(model, directions, with_relative)
        self.values = self.space.channel_values(model.responses)
        self.members = np.zeros((len(self.space.regions), len(directions)), bool)
        for region, channels in enumerate(self.space.regions):
            self.members[region, channels] = True
        self.edges = np.array([band for _, band in self.space.bands])
        self.measures = np.array([measure for measure, _ in self.space.bands])

    def find(self, n_permutations: int, alpha: float) -> list[Finding]:
        """Take the strongest that is left, widen it, and set aside what it overlaps."""
        design = self.model.design
        tested = search(
            design, self.contrasts, self.space, self.values, n_permutations, alpha
        )
        passed = (tested.p_values <= alpha) & (abs(tested.estimates) > tested.margins)
        is_left, findings = passed.copy(), {}
        while is_left.any():
            strongest = np.unravel_index(
                np.where(is_left, tested.z, 0).argmax(), is_left.shape
            )
            place = self._widened(tested, passed, *map(int, strongest))
            # A channel beside an earlier finding may widen into that one.
            finding = self._finding(tested, place, alpha) if is_left[place] else None
            if finding is None:
                is_left[strongest] = False
                continue
            findings[place] = finding
            is_left[place[0]] &= ~self._overlapping(tested, place)
        order = sorted(findings, key=lambda at: (findings[at].p_value, -tested.z[at]))
        return [findings[place] for place in order]

    def _widened(
        self,
        tested: Search,
        passed: np.ndarray,
        comparison: int,
        region: int,
        band: int,
    ) -> Place:
        """Grow the region, and then the band, as far as the effect reaches."""
        estimates, z = tested.estimates[comparison], tested.z[comparison]
        passed = passed[comparison] & (z >= _MIN_STRENGTH * z[region, band])
        region = self._widest_region(estimates[:, band], passed[:, band], region)
        band = self._widest_band(estimates[region], passed[region], band)
        return comparison, region, band

    def _widest_region(
        self, estimates: np.ndarray, passed: np.ndarray, start: int
    ) -> int:
        """Step to larger regions, while the added channels have half the effect."""
        shares, sizes = estimates / estimates[start], self.members.sum(1)
        # On a cap, a larger patch need not hold all of a smaller one.
        allowed = passed & (self.members[:, self.members[start]].mean(1) > 0.8)
        region = start
        for size in np.unique(sizes[allowed & (sizes > sizes[start])]):
            candidates = np.flatnonzero(allowed & (sizes == size))
            best = int(candidates[shares[candidates].argmax()])
            added = size * shares[best] - sizes[region] * shares[region]
            if added / (size - sizes[region]) >= _HALF:
                region = best
        return region

    def _widest_band(
        self, estimates: np.ndarray, passed: np.ndarray, start: int
    ) -> int:
        """Return the widest band in which every added part has half of the effect."""
        lows, highs = self.edges.T
        holds = (lows[:, None] <= lows) & (highs[:, None] >= highs)
        holds &= self.measures[:, None] == self.measures
        is_weak = ~(estimates / estimates[start] >= _HALF) & ~holds[start]
        allowed = passed & holds[:, start] & ~(holds & is_weak).any(1)
        return int(np.where(allowed, highs - lows, -1).argmax())

    def _overlapping(self, tested: Search, place: Place) -> np.ndarray:
        """Mark what has a finding's sign and touches it: (n_regions, n_bands)."""
        comparison, region, band = place
        low, high = self.edges[band]
        shares_channels = self.members[:, self.members[region]].max(1)
        touches = (self.edges[:, 0] <= high) & (self.edges[:, 1] >= low)
        has_its_sign = tested.estimates[comparison] * tested.estimates[place] > 0
        return has_its_sign & shares_channels[:, None] & touches

    def _finding(self, tested: Search, place: Place, alpha: float) -> Finding | None:
        """Return None if the ordinary interval holds zero, as a shrunk one may not."""
        comparison, region, band = place
        design, contrast = self.model.design, self.contrasts[[comparison]]
        values = self.values[..., [band]]
        plain = infer(design, self.space.region_values(values, region)[:, 0], contrast)
        if plain is None:
            return None
        # A finding is never as sure as the same estimate, chosen beforehand.
        quantile = special.stdtrit(plain.dof[0], 1 - 0.9 * alpha / 2)
        margin = max(tested.margins[place], quantile * plain.error[0])
        if margin >= abs(plain.estimate[0]):
            return None
        has_freqs = self.model.responses.has_freqs
        return Finding(
            self.comparisons[comparison],
            str(self.measures[band]),
            self.space.regions[region],
            self.space.bands[band][1] if has_freqs else (np.nan, np.nan),
            float(plain.estimate[0]),
            float(margin),
            float(max(tested.p_values[place], plain.p_values[0])),
            (contrast @ coefficients(design, values)[..., 0])[0],
            int(plain.n_units[0]),
            self._absolute(tested, place),
        )

    def _absolute(self, tested: Search, place: Place) -> float:
        """Return the effect on absolute power behind one on relative power, or NaN."""
        same_band = (self.edges == self.edges[place[2]]).all(1)
        absolute = np.flatnonzero(same_band & (self.measures == "power"))
        return (
            float(tested.estimates[place[:2]][absolute[0]]) if len(absolute) else np.nan
        )


def finding_sentence(
    model: Observations,
    finding: Finding,
    others: list[Finding],
    place: str,
    alpha: float,
) -> str:
    """Write a finding for a paper."""
    name, unit = MEASURES[finding.measure]
    outcome = f"{name} {place}"
    if model.responses.has_freqs:
        low, high = finding.band
        outcome = f"{name} from {low:.3g} to {high:.3g} Hz {place}"
    if model.responses.baseline is not None:
        outcome = f"the change from baseline in {outcome}"
    details = [
        interval_text(finding.estimate, finding.margin, 1 - alpha, "simultaneous CI"),
        sample_text(model, finding.comparison.weights, finding.n_units),
        p_text(finding.p_value, "adjusted p"),
    ]
    claim = claim_text(outcome, unit, model.term, finding.comparison, finding.estimate)
    sentence = f"{claim} ({', '.join(details)})."
    if mirrored := _mirrored(finding, others):
        low, high = mirrored.band
        sentence += (
            f" Absolute power there differed by {finding.absolute:+.2g} dB, so this "
            f"may only mirror the change from {low:.3g} to {high:.3g} Hz."
        )
    return sentence


def _mirrored(finding: Finding, others: list[Finding]) -> Finding | None:
    """Return an opposite finding in the same place, if absolute power hardly moved."""
    if not finding.absolute / finding.estimate < _HALF:
        return None
    opposite = (
        other
        for other in others
        if other.comparison.name == finding.comparison.name
        and other.estimate * finding.estimate < 0
        and other.absolute / other.estimate >= _HALF
        and np.isin(other.channels, finding.channels).any()
    )
    return next(opposite, None)


def findings_table(
    model: Observations,
    findings: list[Finding],
    ch_names: list[str],
    directions: np.ndarray,
    alpha: float,
) -> Any:
    """Return the table of ``Tested.findings``."""
    pandas = import_extra("pandas", "tables", "Making a table")
    rows = []
    for finding in findings:
        names = tuple(ch_names[row] for row in finding.channels)
        place = place_text(
            names, directions[finding.channels], model.is_estimable.sum()
        )
        rows.append(
            (
                finding.comparison.name,
                finding.measure,
                names,
                *finding.band,
                finding.estimate,
                finding.estimate - finding.margin,
                finding.estimate + finding.margin,
                finding.p_value,
                finding_sentence(model, finding, findings, place, alpha),
            )
        )
    table = pandas.DataFrame(rows, columns=list(_COLUMNS))
    return table.astype(dict.fromkeys(_COLUMNS[3:-1], float))
