"""A recording's sources: brain rhythms, and ocular and muscle artifacts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import mne
import numpy as np

from .. import viz
from .._io.fields import INFO, Codec, Field, fields, record
from .._model.adaptive.solver import AdaptiveSolver
from .._model.decomposition import Decomposition, Peaks, decompose
from .._model.named_peaks import NamedPeak, named_peaks
from .._model.solvers import solve
from .._model.whittle import Ordinates, lag_window
from .._preprocessing.applying import OTHER_REFERENCE, corrected_copy
from .._preprocessing.cleaning.eyes import Eyes
from .._preprocessing.cleaning.reference import ImpliedReference
from .._preprocessing.cleaning.source_kinds import BRAIN, EYES, KINDS
from .._preprocessing.cleaning.unmixing import UNMIXED_BAND, Unmixing
from .._preprocessing.options import Settings
from .._preprocessing.recording.source import Recording
from .._preprocessing.separation import Separation
from .._sensors.reference_state import earlier_reference
from .._spectral.frames import OVERSAMPLING, sine_window
from .._spectral.ranges import crop_band
from .._utils.logging import verbose
from .._utils.validation import check_integer, import_extra
from .._utils.wording import counted, reference_text
from .base import Described, Saved, as_method

if TYPE_CHECKING:
    from pandas import DataFrame


# The smallest fraction of a source's power that a peak must hold. In nine real
# recordings, bumps above 30 Hz held 0.04 at most in brain or ocular sources, and a
# typical peak in theta or alpha held 0.1.
_MIN_SHARE = 0.05

SETTINGS = Codec(dict, Settings.from_dict)
_UNMIXING = fields("ch_names filters patterns kinds freqs power limits n_frames")
_EYES_CODEC = record(
    Eyes,
    fields("ch_names patterns covariance leading tail referenced"),
)
_REFERENCE = record(ImpliedReference, fields(" ".join(ImpliedReference._fields)))
SEPARATION = record(
    Separation,
    fields(
        "patterns",
        info=INFO,
        unmixing=record(
            Unmixing,
            _UNMIXING
            | fields("is_reference_free", eyes=_EYES_CODEC, reference=_REFERENCE),
        ),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class SpectralSources(Described, Saved):
    """Sources that differ in their spectra, made by :func:`separate_sources`.

    Brain sources come first, from the strongest rhythm to the weakest.

    .. versionadded:: 0.3

    Attributes
    ----------
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    log_psd, log_std : ndarray, shape (n_sources, n_freqs)
        The natural log of the spectra, and its standard error.
    settings : dict
        The options of :func:`compute_periodogram` that were used.
    """

    _KIND, _TITLE = "sources", "Sources"

    freqs: np.ndarray
    log_psd: np.ndarray
    log_std: np.ndarray
    settings: Settings
    _separation: Separation

    @property
    def info(self) -> mne.Info:
        """The measurement info of the channels in the patterns."""
        return self._separation.info

    @property
    def ch_names(self) -> list[str]:
        """The channels in the patterns."""
        return list(self.info.ch_names)

    @property
    def patterns(self) -> np.ndarray:
        """The topographies, shape (n_sources, n_channels). Each has a maximum of 1."""
        return self._separation.patterns / _largest(self._separation.patterns)

    @property
    def kinds(self) -> list[str]:
        """For each source, ``"brain"``, ``"eyes"``, ``"muscle"`` or ``"other"``.

        ``"eyes"`` means ocular artifacts, and ``"muscle"`` means muscle artifacts.
        """
        return list(self._separation.unmixing.kinds)

    @property
    def peaks(self) -> np.ndarray:
        """The frequency of each source's main peak in Hz, or NaN, shape (n_sources,).

        A peak must have a prominence of 0.5 dB, and hold more than a negligible part
        of the source's power.
        """
        return np.array([peak.freq for peak in self._named_peaks])

    @cached_property
    def _named_peaks(self) -> list[NamedPeak]:
        peaks = self._decomposition.peaks
        psd = self.get_data()
        single = Peaks(np.arange(len(peaks.series)), peaks.values, len(peaks.series))
        around = psd[peaks.series]
        shares = (around * (1 - 10 ** -single.at(self.freqs))).sum(1) / around.sum(1)
        rhythms = peaks.where(shares > _MIN_SHARE)
        return named_peaks(rhythms, self.freqs, 10 * np.log10(psd))

    def get_data(self, *, corrected: bool = False) -> np.ndarray:
        """Return each source's spectrum at the channel where it is largest.

        Parameters
        ----------
        corrected : bool
            Whether to return, for ocular and muscle sources, the most power that
            remains after the correction. The default is False.

        Returns
        -------
        psd : ndarray, shape (n_sources, n_freqs)
            The one-sided power spectral density (PSD), in V²/Hz for EEG.
        """
        psd = np.exp(self.log_psd)
        unmixing = self._separation.unmixing
        if not corrected:
            return psd
        limits = unmixing.limits[:, np.isin(unmixing.freqs, self.freqs)]
        return np.minimum(psd, limits * _largest(self._separation.patterns) ** 2)

    def summary(self) -> "DataFrame":
        """Tabulate the sources. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            A row per source: its kind, largest channel, peak and exponent.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        columns = {
            "source": np.arange(len(self.kinds)),
            "kind": self.kinds,
            "largest at": [self.ch_names[i] for i in self.patterns.argmax(1)],
            "peak (Hz)": self.peaks,
            "exponent": self._decomposition.background.exponent,
        }
        return pandas.DataFrame(columns)

    @verbose
    def apply(
        self,
        inst: Recording,
        exclude: Sequence[int] | None = None,
        *,
        verbose: bool | str | int | None = None,
    ) -> Recording:
        """Return a copy of a recording without ocular and muscle artifacts.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs
            The recording that was separated, or another from the same session with the
            same channels and reference. It is never changed.
        exclude : list of int | None
            The sources to remove. The default, None, removes all ocular and muscle
            sources. An ocular source is subtracted during blinks and eye movements, and
            a muscle source as far as it exceeds the brain activity in it. Any other
            source is removed entirely.
        %(verbose)s

        Returns
        -------
        inst : mne.io.Raw | mne.Epochs
            A preloaded copy, with its own reference. Channels that are marked bad, are
            faulty or were not part of the separation are unchanged. So is the time of
            a movement or of a gross fault in any channel. A Raw has that time annotated
            as ``"BAD_uncorrected"``, and for Epochs a warning names the epochs.
        """
        unmixing = self._separation.unmixing
        rows = unmixing.artifacts if exclude is None else np.ravel(exclude).tolist()
        for row in rows:
            check_integer("each of exclude", row, 0, len(self.kinds) - 1)
        flags = {info["custom_ref_applied"] for info in (inst.info, self.info)}
        if len(flags) > 1 and "csd" not in inst.get_channel_types():
            raise ValueError(OTHER_REFERENCE)
        return corrected_copy(inst, unmixing, sorted(set(rows)), self.settings)

    plot = as_method(lambda: viz.plot_sources)

    @cached_property
    def _decomposition(self) -> Decomposition:
        everywhere = np.ones(len(self.freqs), bool)
        return decompose(self.log_psd, self.log_std, self.freqs, everywhere)

    def _in_order(self) -> "SpectralSources":
        """Sort by kind, and then by the power of the peaks, or of the artifact.

        A saved spectrum's sources are sorted on opening. Users exclude them by number,
        so this order must not change.
        """
        psd = self.get_data()
        rhythm = psd * (1 - 10 ** -self._decomposition.peaks.at(self.freqs))
        removed = np.log(psd / self.get_data(corrected=True))
        spread = (self.patterns**2).sum(1)
        is_brain = np.array(self.kinds) == BRAIN
        size = np.where(is_brain, rhythm.sum(1) * spread, removed.sum(1))
        if self._separation.unmixing.eyes is not None:  # its components have an order
            is_eyes = np.array(self.kinds) == EYES
            size[is_eyes] = -np.arange(is_eyes.sum())
        kinds = [KINDS.index(kind) for kind in self.kinds]
        order = np.lexsort([-psd.sum(1) * spread, -size, kinds])
        separation = replace(
            self._separation,
            unmixing=self._separation.unmixing.of_sources(order),
            patterns=self._separation.patterns[order],
        )
        log_psd, log_std = self.log_psd[order], self.log_std[order]
        return replace(self, log_psd=log_psd, log_std=log_std, _separation=separation)

    _FIELDS = fields(
        "freqs log_psd log_std",
        settings=SETTINGS,
        separation=Field("_separation", SEPARATION),
    )

    def _headline(self) -> str:
        counts = ", ".join(f"{self.kinds.count(kind)} {kind}" for kind in KINDS)
        return f"{counts}, from {counted(len(self.ch_names), 'channel')}"

    def _facts(self) -> list[tuple[str, str]]:
        options = self.settings.options
        reference = options.reference or earlier_reference(self.info, options.proj)
        return [
            ("Sources", self._headline()),
            ("Reference", reference_text(reference)),
            ("Band", f"{self.freqs[0]:.3g}-{self.freqs[-1]:.4g} Hz"),
        ]


def make_sources(
    separation: Separation, band: np.ndarray, settings: Settings
) -> SpectralSources:
    """Fit the sources' spectra together, and put the sources in order."""
    unmixing = separation.unmixing
    if unmixing.freqs[-1] < band[0] + 2:  # the fit lies above the sources' spectra
        band = np.array(UNMIXED_BAND)
    bins, _ = crop_band(unmixing.freqs, [], *band)
    freqs = unmixing.freqs[bins]
    ordinates = Ordinates(
        freqs,
        unmixing.power[:, bins] * _largest(separation.patterns) ** 2,
        np.full(len(unmixing.kinds), unmixing.n_frames / OVERSAMPLING),
        np.ones(len(freqs), bool),
        OVERSAMPLING,
        lag_window(sine_window(256), 256),
    )
    fit = solve(AdaptiveSolver(), ordinates)
    sources = SpectralSources(freqs, fit.log_psd, fit.log_std, settings, separation)
    return sources._in_order()


def _largest(patterns: np.ndarray) -> np.ndarray:
    """Return a column with each pattern's value of the largest size."""
    return np.take_along_axis(patterns, abs(patterns).argmax(1)[:, None], 1)
