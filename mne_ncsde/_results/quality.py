"""How each recording compares with the rest of its study."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._preprocessing.cleaning.mains import line_heights
from .._preprocessing.outcome import MAX_UNEXPLAINED_LOSS
from .._spectral.ranges import CLASSIC_BANDS, usable_bins
from .._stats.responses import decibels
from .._utils.logging import warn
from .._utils.missing import fill_missing, known_mean, stacked
from .._utils.wording import list_names
from .collective_spectrum import CollectiveSpectrum
from .pooling import common_channels, n_lost_channels

# In robust standard deviations. Under 4% of 160 recordings from three labs lie above.
OUTLYING = 4.0
# Copies agree to within rounding. The log periodograms of other data differ by 0.05 in
# each bin even after an hour's averaging, so agreement this close cannot be chance.
_SAME_LOG_POWER = 1e-3
_N_COMPARED_BINS = 9
# A narrow line must be this many dB high in four of five participants. Real rhythms
# reached 0.6 dB in groups of four participants, and less in larger groups.
_MIN_LINE, _MIN_PEOPLE = 1.5, 4


class Measure(NamedTuple):
    """How one column of the table is scored."""

    # The spread has a floor, so that harmless differences are not outliers in a very
    # uniform study. These are about the spreads of real studies, except that the
    # percentages are a judgement.
    least_spread: float
    above: str  # the reason, with the distance from the median
    below: str = ""
    is_absolute: bool = False  # whether it is scored from zero, and not from the median


MEASURES = {
    "level (dB)": Measure(
        2, "{:.0f} dB more power overall", "{:.0f} dB less power overall"
    ),
    "slow (dB)": Measure(
        1.5, "{:.0f} dB more low-frequency power, as from drift or ocular artifacts"
    ),
    "fast (dB)": Measure(
        2, "{:.0f} dB more high-frequency power, as from muscle artifacts or noise"
    ),
    "hum (dB)": Measure(3, "{:.0f} dB more line noise"),
    "cut (%)": Measure(7, "{:.0f}% more of the time rejected"),
    "eyes subtracted (dB)": Measure(2, "{:.0f} dB more subtracted as ocular artifacts"),
    "muscle subtracted (dB)": Measure(
        2, "{:.0f} dB more subtracted as muscle artifacts"
    ),
    # This is an outlier exactly when the recording's own fit warns.
    "unexplained loss (dB)": Measure(
        MAX_UNEXPLAINED_LOSS / OUTLYING,
        "{:.0f} dB of delta and theta removed that ocular and muscle artifacts cannot "
        "explain",
        is_absolute=True,
    ),
    "channels lost (%)": Measure(4, "{:.0f}% more of the channels lost"),
    "map (1 - r)": Measure(
        0.15, "a topography unlike the others', as from swapped channels"
    ),
}


def recording_measures(spectra: Sequence[CollectiveSpectrum]) -> dict[str, np.ndarray]:
    """Return the columns that describe the recording, and not the brain."""
    rows = []
    for spectrum in spectra:
        lost = sum(
            seconds.mean()
            for why, seconds in spectrum.seconds_dropped.items()
            if why != "too short"
        )
        n_lost = n_lost_channels(spectrum)
        removed = spectrum.periodogram._blocks.coarsened(1).removed()[0].max(1)
        cut = 100 * lost / (lost + spectrum.seconds_used.mean())
        rows.append(
            [
                spectrum.periodogram._hum,
                cut,
                *removed,
                spectrum.periodogram._unexplained_loss,
                100 * n_lost / (n_lost + len(spectrum.ch_names)),
            ]
        )
    return dict(zip(list(MEASURES)[3:-1], np.transpose(rows)))


def quality_columns(spectra: Mapping[Any, CollectiveSpectrum]) -> dict[str, Any]:
    """Return the table of ``GroupSpectra.quality`` for spectra on one grid."""
    fits = list(spectra.values())
    names, rows = common_channels(fits)
    power = stacked([decibels(fit.get_data()) for fit in fits], rows, len(names))
    columns = _spectral_measures(power, fits[0].freqs) | recording_measures(fits)
    columns = {name: columns[name] for name in MEASURES}
    scores = np.zeros(len(fits))
    reasons: list[list[str]] = [[] for _ in fits]
    for name, measure in MEASURES.items():
        distances, column_scores = outlier_scores(columns[name], measure)
        scores = np.fmax(scores, column_scores)
        for row in np.flatnonzero(column_scores > OUTLYING).tolist():
            text = measure.above if distances[row] > 0 else measure.below
            reasons[row].append(text.format(abs(distances[row])))
    for copy, original in find_copies(fits).items():
        reasons[copy].append(f"the same data as {list(spectra)[original]}")
        scores[copy] = max(scores[copy], 2 * OUTLYING)
    return columns | {"outlier_score": scores, "reason": list(map("; ".join, reasons))}


def outlier_scores(
    values: np.ndarray, measure: Measure
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances from the median, and how bad each is in robust SDs."""
    if measure.is_absolute:
        return values, values / measure.least_spread
    known = values[np.isfinite(values)]
    if not len(known):
        return values, values
    distances = values - np.median(known)
    spread = max(1.4826 * np.nanmedian(abs(distances)), measure.least_spread)
    return distances, (abs(distances) if measure.below else distances) / spread


def _spectral_measures(power: np.ndarray, freqs: np.ndarray) -> dict[str, np.ndarray]:
    """Describe spectra in dB: (n_recordings, n_channels, n_freqs)."""

    def band(low: float, high: float) -> np.ndarray:
        return known_mean(power[..., (freqs >= low) & (freqs <= high)], axis=2)

    # A patient's slowing raises theta along with delta, and so is no excess.
    slow = band(0, 2.5) - band(4, 8)
    fast = known_mean(band(max(20, 0.75 * freqs[-1]), np.inf), axis=1)
    level = _from_median(known_mean(band(0, max(20, freqs.mean())), axis=1))
    # Noise raises the level too, so the level is subtracted only if it is an outlier.
    _, level_scores = outlier_scores(level, MEASURES["level (dB)"])
    fast -= np.where(level_scores > OUTLYING, level, 0)
    return {
        "level (dB)": level,
        "slow (dB)": _from_median(known_mean(slow, axis=1)),
        "fast (dB)": _from_median(fast),
        "map (1 - r)": _map_distances(
            np.stack([band(*edges) for edges in CLASSIC_BANDS.values()], 2)
        ),
    }


def _from_median(values: np.ndarray) -> np.ndarray:
    return values - np.nanmedian(values) if np.isfinite(values).any() else values


def _map_distances(powers: np.ndarray) -> np.ndarray:
    """Return one minus each recording's correlation with the median topographies."""
    maps = fill_missing(powers[..., np.isfinite(powers).any((0, 1))])
    maps = (maps - maps.mean(1, keepdims=True)).reshape(len(maps), -1)
    maps /= np.linalg.norm(maps, axis=1, keepdims=True) + 1e-300
    usual = np.median(maps, axis=0)
    return 1 - maps @ usual / (np.linalg.norm(usual) or np.nan)


def find_copies(fits: Sequence[CollectiveSpectrum]) -> dict[int, int]:
    """Return each copy's first original, as indices.

    A recording's fingerprint is the ratios of its periodograms at a few frequencies. It
    is the same for the same samples at any gain. A copy that was cropped, filtered or
    cleaned differently has another fingerprint, and is not detected.
    """
    names, rows = common_channels(fits)
    compared = np.linspace(fits[0].freqs[0], fits[0].freqs[-1], _N_COMPARED_BINS)
    fingerprints = []
    for fit in fits:
        periodogram = fit.periodogram
        bins = abs(periodogram.freqs - compared[:, None]).argmin(1)
        fingerprints.append(np.diff(np.log(periodogram.get_data()[:, bins] + 1e-300)))
    table = stacked(fingerprints, rows, len(names))
    copies = {}
    for row in range(1, len(fits)):
        gaps = abs(table[:row] - table[row]).max(2)
        is_copy = (gaps < _SAME_LOG_POWER).sum(1) > np.isfinite(gaps).sum(1) / 2
        if is_copy.any():
            copies[row] = int(is_copy.argmax())
    return copies


def warn_of_copies(
    spectra: Sequence[tuple[Any, CollectiveSpectrum]], people: np.ndarray
) -> None:
    """Warn if copies of one recording count as different participants."""
    names, fits = zip(*spectra)
    pairs = [
        f"{names[copy]} and {names[original]}"
        for copy, original in find_copies(fits).items()
        if people[copy] != people[original]
    ]
    if pairs:
        warn(
            "These hold the same data, but count as different participants: "
            f"{list_names(pairs, 3)}. Drop the copies that quality() names."
        )


def warn_of_shared_lines(
    spectra: Sequence[CollectiveSpectrum], people: list[str]
) -> None:
    """Warn of narrow lines that nearly all participants have at one frequency."""
    if len(set(people)) < _MIN_PEOPLE:
        return
    freqs = spectra[0].freqs
    heights = []
    for spectrum in spectra:
        data = spectrum.periodogram
        line_sizes = line_heights(data.freqs, data.get_data())
        line_sizes[~usable_bins(data.freqs, data.excluded_freqs)] = 0
        heights.append(np.interp(freqs, data.freqs, line_sizes))
    by_person = [
        np.mean(heights, 0, where=np.equal(people, who)[:, None]) for who in set(people)
    ]
    usual = np.quantile(by_person, 0.2, axis=0)
    inner = usual[1:-1]
    # Short recordings have high ripples by chance.
    scores = outlier_scores(inner, Measure(1e-9, ""))[1]
    is_line = (
        (inner > _MIN_LINE)
        & (scores > OUTLYING)
        & (inner > usual[:-2])
        & (inner >= usual[2:])
    )
    is_line &= freqs[1:-1] > freqs[0] + 1  # nearer to the end, one flank is missing
    if lines := freqs[1:-1][is_line].round(1).tolist():
        ranges = ", ".join(f"({line - 1:.3g}, {line + 1:.3g})" for line in lines)
        listed = ", ".join(f"{line:g}" for line in lines)
        warn(
            f"Nearly all recordings have a narrow line at {listed} Hz, which can be "
            "mistaken for a rhythm. Unless it is a response to your stimulus, it comes "
            f"from a device: fit with exclude_freqs=[{ranges}]."
        )
