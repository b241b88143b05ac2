"""What one recording's spectra and those of single epochs have in common."""

import copy
from typing import Any, TypeVar

import mne
import numpy as np

from .._sensors.picks import main_type, pick_rows, types_by_name
from .._sensors.reference_state import with_new_reference
from .._spectral import ranges
from .._spectral.ranges import Range
from .._utils.docs import fill_doc
from .._utils.logging import logger
from .._utils.validation import check_kept, import_extra
from .._utils.wording import unit_of
from .base import Described, Saved
from .periodogram import Periodogram
from .spectral_parameters import SpectralParameters, parameterize, warn_if_poor
from .spectral_sources import SpectralSources

_Self = TypeVar("_Self", bound="Spectra")
_MNE_TAKES = ("eeg", "csd", "seeg", "ecog", "dbs", "mag", "grad", "hbo", "hbr")


class Spectra(Described, Saved):
    """Fitted spectra whose last two axes are channels and frequencies."""

    freqs: np.ndarray
    periodogram: Periodogram
    log_psd: np.ndarray
    log_std: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of :meth:`get_data`."""
        return self.log_psd.shape

    @property
    def ch_names(self) -> list[str]:
        """The channels kept, in the recording's order."""
        return list(self.periodogram.ch_names)

    @property
    def info(self) -> mne.Info:
        """The measurement info of the channels kept."""
        return self.periodogram.info

    @property
    def ch_type(self) -> str:
        """The type of all the channels."""
        return main_type(self.periodogram.picked_info)

    @property
    def power_unit(self) -> str:
        """The unit of band power, such as V². The spectra are in this per hertz."""
        return unit_of(self.ch_type).power

    @property
    def dropped(self) -> dict[str, str]:
        """For each picked channel that was rejected, the reason."""
        return self.periodogram.dropped

    @property
    def seconds_used(self) -> np.ndarray:
        """How much data went into each spectrum in seconds, shape (n_channels,)."""
        return self.periodogram.seconds_used

    @property
    def seconds_dropped(self) -> dict[str, np.ndarray]:
        """For each reason, the seconds that were rejected in each kept channel."""
        return self.periodogram.seconds_dropped

    @property
    def excluded_freqs(self) -> list[Range]:
        """The frequency ranges that were interpolated instead of fitted.

        Each has its lowest and highest frequency in Hz, and a reason: ``"mains"`` for
        line noise, ``"notch"`` for a notch filter, or ``"user"`` for a range in
        ``exclude_freqs``.
        """
        return self.periodogram.excluded_freqs

    @property
    def reference(self) -> str | list[str] | None:
        """``"average"``, ``"csd"``, channel names, or None for the recording's own."""
        return self.periodogram.reference

    @property
    def annotations(self) -> mne.Annotations:
        """The faults and artifacts that were rejected, for ``raw.set_annotations``."""
        return self.periodogram.annotations

    @property
    def sources(self) -> SpectralSources | None:
        """The sources that ``artifacts="correct"`` worked with, or else None."""
        return self.periodogram.sources

    @property
    def removed(self) -> dict[str, dict[str, float]]:
        """The power in dB that was subtracted as artifacts, in each classic band.

        The keys are ``"eyes"`` for ocular artifacts and ``"muscle"`` for muscle
        artifacts.

        .. versionadded:: 0.4
        """
        return self.periodogram.removed

    @property
    def power_removed(self) -> dict[str, np.ndarray]:
        """For each classic band, the dB that cleaning removed, shape (n_channels,).

        .. versionadded:: 0.5
        """
        return self.periodogram.power_removed

    def copy(self: _Self) -> _Self:
        """Return a copy that shares nothing with this result."""
        return copy.deepcopy(self)

    @fill_doc
    def pick(self: _Self, picks: Any, exclude: Any = ()) -> _Self:
        """Return the spectra of some channels, without a new fit.

        Unlike MNE's ``pick``, this does not modify the object in place.

        Parameters
        ----------
        picks : str | array-like | slice | None
            Channel names, indices or a type, as in MNE. The channels are returned in
            the order given.
        %(exclude_result)s

        Returns
        -------
        spectra : same type
            The chosen channels.
        """
        return self._of_channels(self._rows(picks, exclude))

    @fill_doc
    def get_data(
        self,
        picks: Any = None,
        exclude: Any = (),
        fmin: float = 0,
        fmax: float = np.inf,
        return_freqs: bool = False,
    ) -> Any:
        """Return the one-sided power spectral density (PSD).

        Parameters
        ----------
        %(picks_result)s
        %(exclude_result)s
        fmin, fmax : float
            The lowest and highest frequency in Hz. By default, all frequencies are
            returned.
        return_freqs : bool
            Whether to return the frequencies too. The default is False.

        Returns
        -------
        psd : ndarray, shape ([n_epochs,] n_channels, n_freqs)
            In ``power_unit`` per hertz: V²/Hz for EEG.
        freqs : ndarray, shape (n_freqs,)
            The frequencies in Hz, if ``return_freqs`` is True.
        """
        first = self.freqs.searchsorted(fmin or 0)
        stop = self.freqs.searchsorted(np.inf if fmax is None else fmax, "right")
        psd = np.exp(self.log_psd[..., self._rows(picks, exclude), first:stop])
        return (psd, self.freqs[first:stop].copy()) if return_freqs else psd

    def band_power(
        self, fmin: float, fmax: float, *, relative: bool = False
    ) -> np.ndarray:
        """Integrate the spectra over a band.

        Parameters
        ----------
        fmin, fmax : float
            The edges of the band in Hz, within the fitted band.
        relative : bool
            Whether to divide by the power in the whole fitted band. The default is
            False.

        Returns
        -------
        power : ndarray, shape ([n_epochs,] n_channels)
            In ``power_unit``, which is V² for EEG, or as a fraction if ``relative``.
        """
        return self._integrate(self.get_data(), fmin, fmax, relative)

    def _integrate(
        self, psd: np.ndarray, fmin: float, fmax: float, relative: bool
    ) -> np.ndarray:
        power = ranges.band_power(psd, self.freqs, fmin, fmax)
        if relative:
            power /= ranges.band_power(psd, self.freqs, *self.freqs[[0, -1]])
        return power

    @fill_doc
    def parameterize(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        knee: bool = False,
    ) -> SpectralParameters:
        """Separate the spectra into an aperiodic (1/f) component and peaks.

        .. versionadded:: 0.2

        Parameters
        ----------
        %(fmin_fmax_background)s
        %(knee)s

        Returns
        -------
        parameters : SpectralParameters
            Each channel's exponent, offset and peaks.

        References
        ----------
        %(cite_specparam)s
        """
        return warn_if_poor(self._parameterize(fmin, fmax, knee))

    def _parameterize(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        knee: bool = False,
        rows: tuple[list[str], np.ndarray, np.ndarray] | None = None,
    ) -> SpectralParameters:
        """Decompose the channels, or the names, log-spectra and errors in ``rows``."""
        if rows is None:
            rows = self.ch_names, self.log_psd, self._peak_error
        names, log_psd, log_std = rows
        info = self.periodogram.picked_info
        excluded = self.excluded_freqs
        band = fmin, fmax
        return parameterize(
            log_psd, log_std, self.freqs, excluded, band, knee, names, info
        )

    @property
    def _peak_error(self) -> np.ndarray:
        """The error that a peak must exceed.

        For a group's average, it is the noise of the pooled data. The variation between
        participants is mostly in gain, which does not make a peak less certain.
        """
        if self.periodogram.settings.pooled is None:
            return self.log_std
        weights = self.periodogram._blocks.weights.sum(0)[:, None]
        return np.broadcast_to(0.5 / np.sqrt(weights), self.log_std.shape)

    def _tabulate(
        self, keys: dict[str, Any], picks: Any, index: Any, long_format: bool
    ) -> Any:
        """Return a row for each value of the keys, or for each value and channel."""
        pandas = import_extra("pandas", "tables", "Making a table")
        rows = self._rows(picks, ())
        names = np.array(self.ch_names, object)[rows]
        psd = np.exp(self.log_psd[..., rows, :])
        values = psd.swapaxes(-1, -2).reshape(-1, len(rows))
        if long_format:
            columns = {
                key: np.repeat(column, len(rows)) for key, column in keys.items()
            }
            columns["channel"] = np.tile(names, len(values))
            table = pandas.DataFrame(columns)
            table = table.assign(ch_type=self.ch_type, value=values.ravel())
        else:
            parts = (
                pandas.DataFrame(keys),
                pandas.DataFrame(values, columns=list(names)),
            )
            table = pandas.concat(parts, axis=1)
        return table if index is None else table.set_index(index)

    def _mne_info(self) -> mne.Info:
        """Return an info that MNE's containers take: they refuse ``misc`` channels."""
        info = self.info.copy()
        options = self.periodogram.settings.options
        if self.reference is not None:
            info = with_new_reference(info, self.reference)
        if options.proj:
            for projector in info["projs"]:
                projector["active"] = True
        types = types_by_name(info)
        as_eeg = {name: "eeg" for name, kind in types.items() if kind not in _MNE_TAKES}
        if as_eeg:
            logger.info(
                "MNE's spectra hold data channels only, so these are given the type "
                "eeg."
            )
            info.set_channel_types(as_eeg, on_unit_change="ignore")
        return info

    def _rows(self, picks: Any, exclude: Any) -> np.ndarray:
        if picks is None and not len(exclude):
            return np.arange(len(self.ch_names))
        check_kept(picks, self.dropped)
        return pick_rows(self.info, picks, exclude)

    def _of_channels(self: _Self, rows: np.ndarray) -> _Self:
        raise NotImplementedError
