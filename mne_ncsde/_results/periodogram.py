"""The periodograms of the good channels' clean data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import mne
import numpy as np

from .._io.fields import INFO, PAIRS, Field, fields, record
from .._preprocessing.cleaning.faults import Marks
from .._preprocessing.cleaning.source_kinds import ARTIFACT_KINDS
from .._preprocessing.cleaning.unmixing import sources_text
from .._preprocessing.measurement import Measurement
from .._sensors.positions import head_directions
from .._sensors.reference_state import earlier_reference
from .._sensors.scalp_regions import anatomical_directions
from .._spectral.blocks import Blocks
from .._spectral.ranges import CLASSIC_BANDS
from .._utils.wording import (
    dropped_facts,
    duration_text,
    exclusion_text,
    reference_text,
)
from .base import Described
from .spectral_sources import (
    SEPARATION,
    SETTINGS,
    SpectralSources,
    make_sources,
)


class ChannelSelection(NamedTuple):
    """The outcome of :func:`select_good_channels`."""

    #: The channels kept, in the recording's order.
    ch_names: list[str]
    #: For each picked channel that was rejected, the reason.
    dropped: dict[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class Periodogram(Measurement, Described):
    """Averaged periodograms, made by :func:`compute_periodogram`.

    Attributes
    ----------
    ch_names : list of str
        The channels kept, in the recording's order.
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    n_averaged : ndarray, shape (n_channels,)
        The number of segments averaged.
    dropped : dict
        For each picked channel that was rejected, the reason.
    seconds_used : ndarray, shape (n_channels,)
        How much data went into each periodogram, in seconds.
    seconds_dropped : dict
        For each reason, the seconds that were rejected in each kept channel, shape
        (n_channels,).
    excluded_freqs : list of tuple
        The frequency ranges that fits and clusters ignore. Each has its lowest and
        highest frequency in Hz, and a reason: ``"mains"`` for line noise, ``"notch"``
        for a notch filter, or ``"user"`` for a range in ``exclude_freqs``.
    picked_info : mne.Info
        The measurement info of the kept and the dropped channels.
    not_picked : dict
        The type of each of the recording's other channels.
    settings : dict
        The options of :func:`compute_periodogram` and of any fit, and
        ``typical_segment`` in seconds. It is read-only, and empty for results that
        version 0.1 saved.
    power_removed : dict
        For each classic band, the power in dB that each channel lost through all
        rejection and correction of artifacts, shape (n_channels,). It is empty with
        ``artifacts="keep"``, and for results that were saved before version 0.5.
    """

    _TITLE = "Periodograms"

    @cached_property
    def info(self) -> mne.Info:
        """The measurement info of the channels kept."""
        picked = self.picked_info
        return mne.pick_info(
            picked, [picked.ch_names.index(name) for name in self.ch_names]
        )

    @cached_property
    def _directions(self) -> np.ndarray:
        names = self.picked_info.ch_names
        return head_directions(self.picked_info)[[*map(names.index, self.ch_names)]]

    @cached_property
    def _anatomy(self) -> np.ndarray:
        """Each channel's place on a standard head, for naming regions."""
        names = self.picked_info.ch_names
        rows = [names.index(name) for name in self.ch_names]
        return anatomical_directions(self.picked_info)[rows]

    @property
    def reference(self) -> str | list[str] | None:
        """``"average"``, ``"csd"``, channel names, or None for the recording's own."""
        return self.settings.options.reference

    @property
    def _stated_reference(self) -> str:
        """The name of the reference, also of one that was set before the fit."""
        earlier = earlier_reference(self.picked_info, self.settings.options.proj)
        return reference_text(self.reference or earlier)

    @property
    def annotations(self) -> mne.Annotations:
        """The faults and artifacts that were rejected, for ``raw.set_annotations``."""
        return self._marks.to_annotations(self.info)

    @cached_property
    def sources(self) -> SpectralSources | None:
        """The sources that ``artifacts="correct"`` worked with, or else None."""
        if self._separation is None:
            return None
        return make_sources(self._separation, self.freqs[[0, -1]], self.settings)

    @property
    def removed(self) -> dict[str, dict[str, float]]:
        """The power in dB that was subtracted as artifacts, in each classic band.

        The keys are ``"eyes"`` for ocular artifacts and ``"muscle"`` for muscle
        artifacts. The values refer to the channels' mean power. It is empty if nothing
        was corrected.

        .. versionadded:: 0.4
        """
        if self._blocks.stages is None:
            return {}
        amounts = self._blocks.coarsened(1).removed()[0].tolist()
        return {
            kind: dict(zip(CLASSIC_BANDS, by_band))
            for kind, by_band in zip(ARTIFACT_KINDS, amounts)
        }

    def get_data(self) -> np.ndarray:
        """Return the one-sided power spectral density (PSD).

        Returns
        -------
        power : ndarray, shape (n_channels, n_freqs)
            In the channels' squared unit per hertz: V²/Hz for EEG.
        """
        return self._blocks.pooled()

    def _headline(self) -> str:
        lost = f"{len(self.dropped)} left out"
        if (pooled := self.settings.pooled) and pooled.n_channels_lost:
            lost = f"{pooled.n_channels_lost} left out of single recordings"
        return (
            f"{len(self.ch_names)} channels ({lost}), "
            f"{self.freqs[0]:.3g}-{self.freqs[-1]:.4g} Hz, "
            f"{duration_text(np.median(self.seconds_used))}"
        )

    def _facts(self) -> list[tuple[str, str]]:
        used = self.seconds_used
        total = len(self.picked_info.ch_names)
        fewest = ""
        if used.min() < np.median(used):
            fewest = f" (least: {duration_text(used.min())})"
        n_segments = np.median(self.n_averaged)
        references = self.settings.differing.get("reference")
        facts = [
            ("Channels", f"{len(self.ch_names)} of {total}"),
            *dropped_facts(self.dropped),
            *dropped_facts(self.not_picked, "Not picked"),
            ("Reference", "; ".join(references or [self._stated_reference])),
            ("Band", f"{self.freqs[0]:.3g}-{self.freqs[-1]:.4g} Hz"),
        ]
        if self._separation is not None:
            facts.append(("Subtracted", sources_text(self._separation.unmixing.kinds)))
        for kind, amounts in self.removed.items():
            listed = ", ".join(f"{band} {dB:.1f}" for band, dB in amounts.items())
            facts.append((f"Subtracted: {kind} (dB)", listed.replace("-0.0", "0.0")))
        if self.power_removed:
            listed = ", ".join(
                f"{band} {np.median(dB):.1f}" for band, dB in self.power_removed.items()
            )
            facts.append(("Removed in all (median dB)", listed.replace("-0.0", "0.0")))
        for low, high, why in self.excluded_freqs:
            label = f"Excluded: {exclusion_text(why)}"
            facts.append((label, f"{low:.4g}-{high:.4g} Hz"))
        amount = (
            f"{duration_text(np.median(used))} in {n_segments:.0f} segments{fewest}"
        )
        facts.append(("Data used", amount))
        for why, lost in self.seconds_dropped.items():
            n_channels = np.count_nonzero(lost)
            amount = (
                f"up to {duration_text(round(lost.max(), 1))} in {n_channels} channels"
            )
            facts.append((f"Time left out: {why}", amount))
        return facts


def _from_fields(_blocks: dict[str, Any], **values: Any) -> Periodogram:
    return Periodogram(_blocks=Blocks(values["freqs"], **_blocks), **values)


PERIODOGRAM = record(
    _from_fields,
    fields(
        "ch_names freqs n_averaged seconds_used excluded_freqs power_removed",
        dropped=PAIRS,
        seconds_dropped=PAIRS,
        not_picked=PAIRS,
        info=Field("picked_info", INFO),
        settings=SETTINGS,
        marks=Field("_marks", record(Marks, fields("times reasons channels"))),
        sources=Field("_separation", SEPARATION),
        blink_share="_blink_share",
        hum="_hum",
        unexplained_loss="_unexplained_loss",
        block_power="_blocks.power",
        block_weights="_blocks.weights",
        block_times="_blocks.times",
        block_epochs="_blocks.epochs",
        block_stages="_blocks.stages",
        block_seconds="_blocks.seconds",
        block_segments="_blocks.n_segments",
        oversampling="_blocks.oversampling",
        lag_window="_blocks.lag_window",
    ),
)


def make_periodogram(measurement: Measurement) -> Periodogram:
    """Wrap a measurement, without the blocks in which nothing was clean."""
    blocks = measurement._blocks
    is_filled = blocks.weights.any(1)
    if not is_filled.all():
        measurement = measurement._with_blocks(blocks.of_blocks(is_filled))
    return Periodogram(**vars(measurement))


def blocks_to_resample(periodogram: Periodogram) -> Blocks:
    """Return the blocks, unless a group fit has merged them into one."""
    blocks = periodogram._blocks
    if len(blocks) == 1 and periodogram.n_averaged.max() > 1:
        raise ValueError(
            "These spectra keep no segments to resample. For one recording of a group, "
            "fit it with keep_blocks=True; for a group's average, pass the group."
        )
    return blocks
