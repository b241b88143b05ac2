"""Putting recordings together: one grid, one basis, and their average."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_high, median_low
from typing import Any

import mne
import numpy as np
from scipy.interpolate import make_interp_spline

from .._clustering.features import group_features
from .._model.bases import principal_components
from .._preprocessing.cleaning.bad_channels import NOT_SCALP
from .._preprocessing.cleaning.faults import Marks
from .._preprocessing.options import Pooled, Settings
from .._sensors.names import channel_keys
from .._sensors.picks import NOT_EEG
from .._sensors.positions import adjacency, stated_positions
from .._sensors.reference_state import with_reference_of
from .._spectral.blocks import Blocks, unknown_times
from .._spectral.fourier import MIN_BINS
from .._spectral.ranges import usable_bins
from .._stats.topography import shared_topography_p_value
from .._utils.logging import logger, warn
from .._utils.missing import fill_missing, known_mean, stacked
from .._utils.validation import check_integer, is_auto
from .._utils.wording import list_names, names_by_reason, number_text, reference_text
from .collective_spectrum import CollectiveSpectrum, Origin, channel_spectra
from .periodogram import Periodogram

ByName = dict[Any, CollectiveSpectrum]
# The grids of different sampling rates and lengths can miss the edges of one band by up
# to this many Hz at the bottom, and this fraction at the top.
_GRID_SLACK, _EDGE_SLACK = 0.5, 0.03
_EXPLAINED, _MAX_COMPONENTS = 0.99, 16

# In metres. MNE's montages with 10-05 names differ by up to 0.015, and its two large
# EGI nets by 0.1.
_MAX_DISTANCE = 0.04
# The methods text gives one length for segments that lie within this ratio.
_SIMILAR_SEGMENTS = 1.2
# The settings that the methods text states.
_DESCRIBED = (
    "reference",
    "artifacts",
    "tmin",
    "tmax",
    "reject",
    "flat",
    "proj",
    "event",
)


def on_one_basis(spectra: ByName) -> ByName:
    """Put spectra that the user gathered on one basis, unless they already are."""
    if not spectra:
        raise ValueError("The group is empty. Give it at least one recording.")
    others = [name for name, spectrum in spectra.items() if not _fits_a_group(spectrum)]
    if others:
        raise TypeError(
            "A group holds spectra that were fitted by the default method, unlike "
            f"{list_names([*map(repr, others)])}. Pass recordings to fit_ncsde_group."
        )
    first, *rest = spectra.values()
    if all(np.array_equal(spectrum.components, first.components) for spectrum in rest):
        return spectra
    return share_basis(spectra, "auto")


def _fits_a_group(spectrum: Any) -> bool:
    return getattr(spectrum, "method", None) == "adaptive"


def misfits(spectra: ByName) -> dict[Any, str]:
    """Return the recordings that cannot be pooled with most others, and why not."""
    types = Counter(spectrum.ch_type for spectrum in spectra.values())
    usual_type = max(types, key=lambda kind: (types[kind], kind == "eeg"))
    alike = {
        name: spectrum
        for name, spectrum in spectra.items()
        if spectrum.ch_type == usual_type
    }
    low, high = _usual_band(alike)
    keys = {
        name: set(channel_keys(spectrum.ch_names)) for name, spectrum in alike.items()
    }
    counts = Counter(key for channels in keys.values() for key in channels)
    common = {key for key, count in counts.items() if count > len(alike) / 2}
    reasons = {}
    for name, fit in spectra.items():
        if name not in alike:
            reasons[name] = (
                f"Its channels are {fit.ch_type}, and the others' {usual_type}."
            )
        elif np.count_nonzero((fit.freqs >= low) & (fit.freqs <= high)) < MIN_BINS:
            reasons[name] = (
                f"It covers {_band(fit)}, and the others {low:g}-{high:g} Hz."
            )
        elif common and not common & keys[name]:
            reasons[name] = (
                f"The others lack its channels, {list_names(fit.ch_names, 3)}."
            )
    return reasons


def _usual_band(spectra: ByName) -> tuple[float, float]:
    """Return the median band edges. Of two middle values, take the wider band's."""
    lows, highs = zip(*(spectrum.freqs[[0, -1]] for spectrum in spectra.values()))
    return median_low(lows), median_high(highs)


def _band(spectrum: CollectiveSpectrum) -> str:
    return f"{spectrum.freqs[0]:g}-{spectrum.freqs[-1]:g} Hz"


def _warn_of_narrowing(spectra: ByName, freqs: np.ndarray) -> None:
    """Warn of the recordings that narrow the common band."""
    low = min(spectrum.freqs[0] for spectrum in spectra.values())
    high = max(spectrum.freqs[-1] for spectrum in spectra.values())
    narrow = [
        f"{name!r} ({_band(spectrum)})"
        for name, spectrum in spectra.items()
        if _is_narrower((spectrum.freqs[0], spectrum.freqs[-1]), (low, high))
    ]
    if narrow:
        warn(
            f"All spectra were cut to {freqs[0]:g}-{freqs[-1]:g} Hz, because of the "
            f"filter, rate or length of {list_names(narrow)}. Leave those recordings "
            "out to keep the others' band, or give fmin and fmax."
        )


def warn_of_needless_narrowing(spectra: ByName, dropped: ByName) -> None:
    """Warn if the common band is narrow only because of dropped recordings."""
    low, high = _measured_band(spectra)
    shared_low, shared_high = _measured_band(spectra | dropped)
    if _is_narrower((shared_low, shared_high), (low, high)):
        warn(
            f"The spectra still cover only {shared_low:g}-{shared_high:g} Hz, because "
            "of a recording that is now dropped. A new fit without it would widen the "
            f"band to {low:g}-{high:g} Hz."
        )


def _measured_band(spectra: ByName) -> tuple[float, float]:
    """Return the band that all the periodograms cover."""
    grids = [spectrum.periodogram.freqs for spectrum in spectra.values()]
    return max(grid[0] for grid in grids), min(grid[-1] for grid in grids)


def _is_narrower(band: tuple[float, float], other: tuple[float, float]) -> bool:
    return band[0] > other[0] + _GRID_SLACK or band[1] < other[1] / (1 + _EDGE_SLACK)


def _warn_of_references(spectra: ByName) -> None:
    as_fitted = {repr(key): stated_reference(spectra[key]) for key in spectra}
    in_sidecars = {
        repr(key): " ".join(reference.casefold().split())
        for key, spectrum in spectra.items()
        if (reference := spectrum.periodogram.settings.recorded_reference)
        and stated_reference(spectrum) == reference_text(None)
    }
    kinds = max(map(names_by_reason, (as_fitted, in_sidecars)), key=len)
    if len(kinds) > 1:
        listed = "; ".join(f"{kind}: {list_names(n, 3)}" for kind, n in kinds.items())
        warn(
            f"The recordings have different references ({listed}), and that alone "
            "changes their spectra. Fit all with one, such as reference='average'."
        )


def _warn_of_other_positions(spectra: ByName) -> None:
    """Warn if channels of one name have different positions, as on two caps."""
    first_seen: dict[str, tuple[Any, np.ndarray]] = {}
    for name, spectrum in spectra.items():
        info = spectrum.periodogram.picked_info
        positions = stated_positions(info) if spectrum.ch_type in ("eeg", "csd") else {}
        by_key = dict(zip(channel_keys(list(positions)), positions.values()))
        if shared := [key for key in by_key if key in first_seen]:
            shifts = np.array([by_key[key] - first_seen[key][1] for key in shared])
            distance = np.median(np.linalg.norm(shifts - shifts.mean(0), axis=1))
            if distance > _MAX_DISTANCE:
                warn(
                    f"Channels of the same name have positions {100 * distance:.0f} cm "
                    f"apart in {first_seen[shared[0]][0]!r} and {name!r}, as on two "
                    "different caps. Pooling them gives a false effect of the cap. "
                    "Rename the channels by their positions, or set one montage."
                )
                return
        first_seen = {key: (name, xyz) for key, xyz in by_key.items()} | first_seen


def share_basis(spectra: ByName, n_components: int | str) -> ByName:
    """Return the spectra on their common band, with components learned from all."""
    types = sorted({spectrum.ch_type for spectrum in spectra.values()})
    if len(types) > 1:
        raise ValueError(
            f"The recordings hold different channel types ({', '.join(types)}), whose "
            "units cannot be pooled. Choose one with picks."
        )
    _warn_of_references(spectra)
    _warn_of_other_positions(spectra)
    freqs = _common_grid(spectra)
    spectra = {name: regrid(spectrum, freqs) for name, spectrum in spectra.items()}
    usable = usable_bins(freqs, [r for s in spectra.values() for r in s.excluded_freqs])
    if usable.sum() < MIN_BINS:
        raise ValueError(
            "The recordings' excluded ranges together cover the band. Widen it."
        )
    pooled = np.vstack([spectrum.log_psd for spectrum in spectra.values()])
    mean = pooled.mean(0)
    rank = _MAX_COMPONENTS
    if not is_auto(n_components):
        most = min(max(len(pooled) - 1, 1), usable.sum())
        rank = check_integer("n_components", n_components, 1, most)
    scores, components = principal_components(pooled - mean, usable, rank)
    if is_auto(n_components):
        enough = _EXPLAINED * pooled[:, usable].var(0).sum()
        rank = int(scores.var(0).cumsum().searchsorted(enough)) + 1
    ends = np.cumsum([len(spectrum.ch_names) for spectrum in spectra.values()])
    parts = np.split(scores[:, :rank], ends[:-1])
    return {
        name: replace(spectrum, mean=mean, components=components[:rank], scores=part)
        for (name, spectrum), part in zip(spectra.items(), parts)
    }


def _common_grid(spectra: ByName) -> np.ndarray:
    """Return the finest of the grids, within the band that all have."""
    grids = [spectrum.freqs for spectrum in spectra.values()]
    low = max(grid[0] for grid in grids) - 1e-9
    high = min(grid[-1] for grid in grids) + 1e-9
    inside = [grid[(grid >= low) & (grid <= high)] for grid in grids]
    freqs = max(inside, key=lambda grid: (len(grid), -grid.sum()))
    if len(freqs) < MIN_BINS:
        bands = [f"{name!r} {_band(spectrum)}" for name, spectrum in spectra.items()]
        raise ValueError(
            f"The recordings share no band: {list_names(bands)}. Set fmin and fmax."
        )
    logger.info(f"All recordings cover {freqs[0]:g}-{freqs[-1]:g} Hz")
    _warn_of_narrowing(spectra, freqs)
    return freqs


def regrid(spectrum: CollectiveSpectrum, freqs: np.ndarray) -> CollectiveSpectrum:
    """Interpolate fitted spectra at other frequencies."""
    if np.array_equal(spectrum.freqs, freqs):
        return spectrum
    log_psd = make_interp_spline(spectrum.freqs, spectrum.log_psd, k=3, axis=1)
    log_std = make_interp_spline(spectrum.freqs, spectrum.log_std, k=1, axis=1)
    return replace(
        spectrum,
        freqs=freqs,
        log_psd=log_psd(freqs),
        log_std=log_std(freqs),
        _baseline=spectrum._baseline and regrid(spectrum._baseline, freqs),
    )


def common_channels(results: Sequence[Any]) -> tuple[list[str], list[np.ndarray]]:
    """Return all channels that some result has, and each result's rows among them.

    A channel keeps its spelling if all results agree on it, and otherwise gets the
    standard one.
    """
    keys = [channel_keys(result.ch_names) for result in results]
    spellings: dict[str, set[str]] = {}
    for result, result_keys in zip(results, keys):
        for key, name in zip(result_keys, result.ch_names):
            spellings.setdefault(key, set()).add(name)
    # In the order of the first recording, with the channels that it lost in place.
    first = channel_keys(results[0].periodogram.picked_info.ch_names)
    order = [key for key in dict.fromkeys([*first, *spellings]) if key in spellings]
    row_of = {key: row for row, key in enumerate(order)}
    names = [min(spellings[key]) if len(spellings[key]) == 1 else key for key in order]
    return names, [
        np.array([row_of[key] for key in result_keys]) for result_keys in keys
    ]


def average_spectra(spectra: Sequence[CollectiveSpectrum]) -> CollectiveSpectrum:
    """Return the geometric mean over recordings, with its standard error."""
    first = spectra[0]
    names, rows = common_channels(spectra)

    def table(attribute: str) -> np.ndarray:
        return stacked([getattr(s, attribute) for s in spectra], rows, len(names))

    log_psd = table("log_psd")
    counts = np.isfinite(log_psd[..., :1]).sum(0)
    mean = fill_missing(log_psd).mean(0)
    squares = np.nansum((log_psd - mean) ** 2, axis=0)
    fit_error = np.nanmean(table("log_std"), 0)
    between = np.sqrt(squares / np.maximum(counts - 1, 1) / counts)
    scores = fill_missing(table("scores"))
    fits = table("goodness_of_fit")
    return replace(
        first,
        scores=scores.mean(0),
        goodness_of_fit=np.nanmean(fits, 0),
        converged=all(s.converged for s in spectra),
        n_iter=max(s.n_iter for s in spectra),
        periodogram=_average_periodogram(spectra, names, rows),
        log_psd=mean,
        log_std=np.where(counts > 1, between, fit_error),
        _origin=Origin(),
        _baseline=None,
    )


def average_by_person(subjects: list[str], spectra: list[Any]) -> dict[str, Any]:
    """Average the recordings of each participant."""
    grouped: dict[str, list[Any]] = {}
    for person, spectrum in zip(subjects, spectra):
        grouped.setdefault(person, []).append(spectrum)
    return {
        person: runs[0] if len(runs) == 1 else average_spectra(runs)
        for person, runs in grouped.items()
    }


def _average_periodogram(
    spectra: Sequence[CollectiveSpectrum], names: list[str], rows: list[np.ndarray]
) -> Periodogram:
    """Return the geometric mean periodogram, with the data of all added up."""
    parts = [spectrum.periodogram for spectrum in spectra]
    freqs = spectra[0].freqs

    def total(values: list[np.ndarray]) -> np.ndarray:
        return np.nansum(stacked(values, rows, len(names)), 0)

    logs = [_log_on_grid(part, freqs) for part in parts]
    mean_log = fill_missing(stacked(logs, rows, len(names))).mean(0)
    weights = total([part._blocks.weights.sum(0) for part in parts])
    blocks = Blocks(
        freqs,
        np.exp(mean_log)[None],
        weights[None],
        **unknown_times(1),
        oversampling=parts[0]._blocks.oversampling,
        lag_window=parts[0]._blocks.lag_window,
    )
    reasons = dict.fromkeys(why for part in parts for why in part.seconds_dropped)
    lost = {
        why: total([p.seconds_dropped.get(why, 0 * p.seconds_used) for p in parts])
        for why in reasons
    }
    info, dropped = _joint_info(parts, names)
    return replace(
        parts[0],
        ch_names=names,
        freqs=freqs,
        n_averaged=total([part.n_averaged for part in parts]).astype(int),
        dropped=dropped,
        seconds_used=total([part.seconds_used for part in parts]),
        seconds_dropped=lost,
        excluded_freqs=_merged([r for part in parts for r in part.excluded_freqs]),
        picked_info=info,
        not_picked={},
        settings=_joint_settings(spectra),
        _blocks=blocks,
        _marks=Marks.none(len(names)),
        _blink_share=known_mean(
            stacked([p._blink_share for p in parts], rows, len(names))
        ),
        power_removed={
            band: known_mean(
                stacked([p.power_removed[band] for p in parts], rows, len(names))
            )
            for band in min((part.power_removed for part in parts), key=len)
        },
        _separation=None,
    )


def stated_reference(spectrum: CollectiveSpectrum) -> str:
    """Name the reference, also one that was set before the fit."""
    return spectrum.periodogram._stated_reference


def warn_if_references_differ(a: CollectiveSpectrum, b: CollectiveSpectrum) -> None:
    """Warn if two results that are compared have different references."""
    if stated_reference(a) != stated_reference(b):
        warn(
            f"The references differ ({stated_reference(a)}; {stated_reference(b)}), "
            "and that alone changes the spectra."
        )


def _joint_settings(spectra: Sequence[CollectiveSpectrum]) -> Settings:
    """Return the first recording's settings, with the totals and what differs."""
    each = [spectrum.periodogram.settings for spectrum in spectra]
    differing = {}
    for name in _DESCRIBED:
        values = [str(setting.get(name)) for setting in each]
        if name == "reference":
            values = [stated_reference(spectrum) for spectrum in spectra]
        values += [
            value for setting in each for value in setting.differing.get(name, ())
        ]
        kinds = list(dict.fromkeys(values))
        if len(kinds) > 1:
            differing[name] = kinds
    segments = [setting.typical_segment or 0.0 for setting in each]
    if all(segments) and max(segments) > _SIMILAR_SEGMENTS * min(segments):
        ends = min(segments), max(segments)
        differing["typical_segment"] = [number_text(end, 2) for end in ends]
    n_lost = [
        setting.pooled.n_channels_lost if setting.pooled else n_lost_channels(spectrum)
        for setting, spectrum in zip(each, spectra)
    ]
    n_recordings = sum(setting.n_recordings for setting in each)
    pooled = Pooled(n_recordings, len(each), sum(n_lost), differing)
    counts: Counter[str] = Counter()
    for settings in each:
        alone = {settings.options.artifacts: settings.n_recordings}
        counts.update(settings.artifact_counts or alone)
    references = {settings.recorded_reference for settings in each}
    recovered = sorted({settings.recovered_reference or "" for settings in each} - {""})
    return replace(
        each[0],
        recovered_reference=", ".join(recovered) or None,
        options=replace(each[0].options, artifacts=counts.most_common(1)[0][0]),
        n_trials=None,
        typical_segment=float(np.median(segments)) if all(segments) else None,
        recorded_reference=references.pop() if len(references) == 1 else None,
        artifact_counts=dict(counts) if len(counts) > 1 else None,
        pooled=pooled,
    )


def _log_on_grid(periodogram: Periodogram, freqs: np.ndarray) -> np.ndarray:
    logs = np.log(np.maximum(periodogram.get_data(), np.finfo(float).tiny))
    return np.array([np.interp(freqs, periodogram.freqs, row) for row in logs])


def _merged(ranges: list[Any]) -> list[Any]:
    """Join excluded ranges that overlap."""
    merged: list[Any] = []
    for low, high, why in sorted(ranges):
        if merged and low <= merged[-1][1]:
            low, earlier_high, why = merged.pop()
            high = max(high, earlier_high)
        merged.append((low, high, why))
    return merged


def _joint_info(
    parts: list[Periodogram], names: list[str]
) -> tuple[mne.Info, dict[str, str]]:
    """Return an info with the channels of all, and those that no recording kept."""
    kept = dict(zip(channel_keys(names), names))
    channels: dict[str, dict] = {}
    dropped: dict[str, str] = {}
    for part in parts:
        info = part.picked_info
        for key, channel in zip(channel_keys(info.ch_names), info["chs"]):
            name = kept.get(key, key)
            if name not in channels or np.isnan(channels[name]["loc"][0]):
                channels[name] = channel
            if name not in names:
                why = part.dropped.get(channel["ch_name"], "left out")
                dropped.setdefault(name, why)
    joint = mne.create_info(list(channels), parts[0].picked_info["sfreq"])
    for new, old in zip(joint["chs"], channels.values()):
        new.update(old | {"ch_name": new["ch_name"], "loc": old["loc"].copy()})
    return with_reference_of(joint, parts[0].picked_info), dropped


def group_table(people: Sequence[CollectiveSpectrum], by: str) -> np.ndarray:
    """Return all participants' features: (n_channels, n_people, n_coordinates)."""
    _, rows = common_channels(people)
    return group_features([*map(channel_spectra, people)], rows, by)


def group_p_value(
    people: Sequence[CollectiveSpectrum], by: str, directions: np.ndarray
) -> float:
    """Test whether the channels differ in the same way in all participants."""
    _, rows = common_channels(people)
    spectra = [channel_spectra(person) for person in people]
    curves = [person.curves(by, spatial=0) for person in spectra]
    freqs = [person.freqs for person in spectra]
    return shared_topography_p_value(curves, freqs, rows, adjacency(directions))


def n_lost_channels(spectrum: CollectiveSpectrum) -> int:
    """Count the channels that were left out, other than those that are not EEG."""
    return sum(why not in (NOT_EEG, NOT_SCALP) for why in spectrum.dropped.values())
