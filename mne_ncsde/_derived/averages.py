"""Matching channels across recordings, and averaging their spectra."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._cleaning.marks import Marks
from .._interfaces import replace
from .._sensors.names import channel_keys
from .._spectral.blocks import Blocks, unknown_times
from .._stats.missing import fill_missing, stacked
from .._wording import reference_text

if TYPE_CHECKING:
    from .._interfaces import PeriodogramLike, SpectrumLike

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


def common_channels(results: Sequence[Any]) -> tuple[list[str], list[np.ndarray]]:
    """Return all channels that some result has, and each result's rows among them.

    A channel keeps its spelling if all agree on it, and else gets the standard one.
    """
    keys = [channel_keys(result.ch_names) for result in results]
    spellings: dict[str, set[str]] = {}
    for result, own in zip(results, keys):
        for key, name in zip(own, result.ch_names):
            spellings.setdefault(key, set()).add(name)
    # In the order of the first recording, with the channels that it lost in place.
    first = channel_keys(results[0].periodogram.picked_info.ch_names)
    order = [key for key in dict.fromkeys([*first, *spellings]) if key in spellings]
    row_of = {key: row for row, key in enumerate(order)}
    names = [min(spellings[key]) if len(spellings[key]) == 1 else key for key in order]
    return names, [np.array([row_of[key] for key in own]) for own in keys]


def average_spectra(spectra: Sequence[SpectrumLike]) -> Any:
    """Return the geometric mean over recordings, with its standard error."""
    first = spectra[0]
    names, rows = common_channels(spectra)

    def table(attribute: str) -> np.ndarray:
        return stacked([getattr(s, attribute) for s in spectra], rows, len(names))

    log_psd = table("log_psd")
    counts = np.isfinite(log_psd[..., :1]).sum(0)
    mean = fill_missing(log_psd).mean(0)
    squares = np.nansum((log_psd - mean) ** 2, axis=0)
    own_error = np.nanmean(table("log_std"), 0)
    between = np.sqrt(squares / np.maximum(counts - 1, 1) / counts)
    scores, fits = fill_missing(table("scores")), table("goodness_of_fit")
    return replace(
        first,
        scores=scores.mean(0),
        goodness_of_fit=np.nanmean(fits, 0),
        converged=all(s.converged for s in spectra),
        n_iter=max(s.n_iter for s in spectra),
        periodogram=_average_periodogram(spectra, names, rows),
        log_psd=mean,
        log_std=np.where(counts > 1, between, own_error),
    )


def average_by_person(who: list[str], spectra: list[Any]) -> dict[str, Any]:
    """Average the recordings of each person."""
    grouped: dict[str, list[Any]] = {}
    for person, spectrum in zip(who, spectra):
        grouped.setdefault(person, []).append(spectrum)
    return {
        person: own[0] if len(own) == 1 else average_spectra(own)
        for person, own in grouped.items()
    }


def _average_periodogram(
    spectra: Sequence[SpectrumLike], names: list[str], rows: list[np.ndarray]
) -> PeriodogramLike:
    """Return the geometric mean periodogram, with the data of all added up."""
    parts, freqs = [s.periodogram for s in spectra], spectra[0].freqs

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
        _separation=None,
    )


def stated_reference(spectrum: SpectrumLike) -> str:
    """Name the reference, also one that was set before the fit."""
    was_set = spectrum.periodogram.picked_info["custom_ref_applied"]
    if spectrum.reference is None and was_set:
        return "set before the fit"
    return reference_text(spectrum.reference)


def _joint_settings(spectra: Sequence[SpectrumLike]) -> dict[str, Any]:
    """Return the first one's settings, with the totals and with what differs."""
    each = [spectrum.periodogram.settings for spectrum in spectra]
    settings = {k: v for k, v in each[0].items() if k not in ("subject", "n_trials")}
    differing = {}
    for name in _DESCRIBED:
        values = [str(own.get(name)) for own in each]
        if name == "reference":
            values = [reference_text(own.get(name)) for own in each]
        values += [v for own in each for v in own.get("differing", {}).get(name, ())]
        if len(kinds := list(dict.fromkeys(values))) > 1:
            differing[name] = kinds
    n_lost = [
        own.get("n_channels_lost", len(spectrum.dropped))
        for own, spectrum in zip(each, spectra)
    ]
    return settings | {
        "n_recordings": sum(own.get("n_recordings", 1) for own in each),
        "n_people": len(each),
        "n_channels_lost": sum(n_lost),
        "differing": differing,
    }


def _log_on_grid(periodogram: PeriodogramLike, freqs: np.ndarray) -> np.ndarray:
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
    parts: list[PeriodogramLike], names: list[str]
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
    return joint, dropped
