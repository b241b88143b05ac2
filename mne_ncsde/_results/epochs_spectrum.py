"""A spectrum for every epoch and channel."""

import json
from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .. import viz
from .._io.fields import FRAME, PAIRS, Codec, fields
from .._model.adaptive.solver import AdaptiveSolver
from .._preprocessing.measurement import Measurement
from .._preprocessing.windows import EpochLabels
from .._report.tables import describe
from .._spectral.ranges import Bands, interpolate_gaps, usable_bins
from .._utils.docs import fill_doc
from .._utils.logging import quietly
from .._utils.validation import import_extra
from .._utils.wording import counted
from .base import as_method
from .collective_spectrum import CollectiveSpectrum, fit_periodogram
from .periodogram import PERIODOGRAM, Periodogram, make_periodogram
from .spectra_base import Spectra
from .spectral_parameters import SpectralParameters

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class CollectiveEpochsSpectrum(Spectra):
    """The power spectral densities of single epochs, from :func:`fit_ncsde_epochs`.

    Select from it as from :class:`mne.Epochs`: by event name, index, mask or a query
    of the metadata. Where a channel was unusable in an epoch, its values are NaN.

    .. versionadded:: 0.2

    Attributes
    ----------
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    log_psd : ndarray, shape (n_epochs, n_channels, n_freqs)
        The natural log of the spectra.
    log_std : ndarray, shape (n_channels, n_freqs)
        Its standard error in a typical epoch, under the learned model.
    periodogram : Periodogram
        The periodograms of these epochs, and a record of the data that were rejected in
        the whole fit.
    events : ndarray, shape (n_epochs, 3)
        The events. Those of a Raw's windows mark their first samples.
    event_id : dict
        The code of each event name.
    metadata : pandas.DataFrame | None
        The epochs' metadata.
    selection : ndarray, shape (n_epochs,)
        Each epoch's index in ``drop_log``.
    drop_log : tuple of tuple
        For each original epoch or window, the reasons why it was dropped.
    """

    _KIND, _TITLE = "epochs", "Spectra of single epochs"

    freqs: np.ndarray
    log_psd: np.ndarray
    log_std: np.ndarray
    periodogram: Periodogram
    events: np.ndarray
    event_id: dict[str, int]
    metadata: "DataFrame | None"
    selection: np.ndarray
    drop_log: tuple[tuple[str, ...], ...]

    @property
    def onsets(self) -> np.ndarray:
        """The start of each epoch in seconds, shape (n_epochs,).

        For a Raw, these are in terms of ``raw.times``. For Epochs, they are on the same
        time axis as the events.
        """
        return self.periodogram._blocks.times[:, 0].copy()

    @property
    def duration(self) -> float:
        """The length of an epoch in seconds."""
        return float(np.diff(self.periodogram._blocks.times[0])[0])

    @property
    def measured(self) -> np.ndarray:
        """Where a channel was usable, shape (n_epochs, n_channels)."""
        return np.isfinite(self.log_psd[..., 0])

    def __len__(self) -> int:
        return len(self.events)

    def __iter__(self) -> Any:
        return (np.exp(log_psd) for log_psd in self.log_psd)

    def __getitem__(self, item: Any) -> "CollectiveEpochsSpectrum":
        # MNE makes the selection, on stand-in epochs whose one sample is their index.
        positions = np.arange(len(self), dtype=float).reshape(-1, 1, 1)
        events = np.column_stack([np.arange(len(self)), self.events[:, 1:]])
        with quietly():
            stand_in = mne.EpochsArray(
                positions,
                mne.create_info(1, 1.0),
                events,
                event_id=self.event_id,
                metadata=self.metadata,
                on_missing="ignore",
            )
        chosen = stand_in[item]
        if not len(chosen):
            raise ValueError(f"No epoch matches {item!r}.")
        index = chosen.get_data().ravel().astype(int)
        return replace(self._of_epochs(index), event_id=chosen.event_id)

    def average(self) -> CollectiveSpectrum:
        """Fit the mean spectrum of these epochs anew, from their periodograms.

        The information that the fitted epochs share is not used, so a condition's
        effect is not shrunk. A channel that was usable in none of the epochs is
        dropped.

        Returns
        -------
        spectrum : CollectiveSpectrum
            A result like that of :func:`fit_ncsde`, which can be clustered and
            resampled.
        """
        present = self.measured.sum(0) > 0
        data = self.periodogram._of_channels(np.flatnonzero(present))
        absent = [name for name, has in zip(self.ch_names, present) if not has]
        data = replace(
            data,
            dropped=data.dropped | dict.fromkeys(absent, "unusable in these epochs"),
            picked_info=self.periodogram.picked_info,
            not_picked=self.periodogram.not_picked,
            _blocks=data._blocks.coarsened(),
        )
        return fit_periodogram(data, AdaptiveSolver())

    @fill_doc
    def band_power(
        self, fmin: float, fmax: float, *, relative: bool = False, fitted: bool = False
    ) -> np.ndarray:
        """Return each epoch's own measured power in a band.

        It comes from that epoch's periodogram alone, so it is safe for statistics and
        classifiers.

        Parameters
        ----------
        fmin, fmax : float
            The edges of the band in Hz, within the fitted band.
        relative : bool
            Whether to divide by the power in the whole fitted band. The default is
            False.
        %(fitted)s

        Returns
        -------
        power : ndarray, shape (n_epochs, n_channels)
            In ``power_unit``, which is V² for EEG, or as a fraction if ``relative``.
            NaN where a channel was unusable.
        """
        return self._integrate(self._density(fitted), fmin, fmax, relative)

    def _density(self, fitted: bool = False) -> np.ndarray:
        if fitted:
            return self.get_data()
        usable = usable_bins(self.freqs, self.excluded_freqs)
        power = interpolate_gaps(self.periodogram._blocks.power, usable)
        return np.where(self.measured[..., None], power, np.nan)

    def _parameterize(self, *args: Any, **kwargs: Any) -> SpectralParameters:
        parameters = super()._parameterize(*args, **kwargs)
        return replace(parameters, _selection=self.selection)

    @fill_doc
    def summary(
        self, bands: Bands | None = None, *, fitted: bool = False
    ) -> "DataFrame":
        """Tabulate each epoch's channels. Needs the ``tables`` extra.

        Parameters
        ----------
        %(bands)s
        %(fitted)s

        Returns
        -------
        table : pandas.DataFrame
            A row per epoch and channel: its condition, onset and band powers, and the
            highest peak and aperiodic exponent of its fitted spectrum. Merge tables on
            ``selection``, the epoch's own number.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        parameters = self._parameterize()
        psd = self._density(fitted)
        columns = self._keys(len(self.ch_names))
        columns["onset (s)"] = self.onsets.repeat(len(self.ch_names))
        columns["ch_name"] = self.ch_names * len(self)
        columns |= describe(psd, self.freqs, parameters, bands, self.power_unit)
        columns["exponent"] = parameters.exponent.ravel()
        return pandas.DataFrame(columns | {"selection": columns["epoch"]})

    @fill_doc
    def to_data_frame(
        self,
        picks: Any = None,
        index: str | list[str] | None = None,
        *,
        long_format: bool = False,
    ) -> "DataFrame":
        """Return the spectra as a table, as MNE does. Needs the ``tables`` extra.

        Parameters
        ----------
        %(picks_result)s
        %(index)s
        %(long_format)s

        Returns
        -------
        table : pandas.DataFrame
            The columns of :meth:`CollectiveSpectrum.to_data_frame`, and also
            ``condition`` and ``epoch``.
        """
        keys = self._keys(len(self.freqs)) | {"freq": np.tile(self.freqs, len(self))}
        return self._tabulate(keys, picks, index, long_format)

    def to_spectrum(self) -> "mne.time_frequency.EpochsSpectrumArray":
        """Convert the smooth spectra to MNE's container.

        For a table, call ``spectra.to_data_frame()`` without converting, because MNE's
        method of that name fails on any ``EpochsSpectrumArray``. A channel is NaN in
        the epochs in which it was not measured, which MNE's ``plot`` refuses and its
        ``average`` propagates. To test single epochs, use :meth:`band_power`.

        Returns
        -------
        spectrum : mne.time_frequency.EpochsSpectrumArray
            A copy of the spectra, with the events and the metadata.
        """
        spectrum = mne.time_frequency.EpochsSpectrumArray(
            self.get_data(),
            self._mne_info(),
            self.freqs.copy(),
            self.events.copy(),
            dict(self.event_id),
        )
        spectrum.selection, spectrum.drop_log = self.selection.copy(), self.drop_log
        if self.metadata is not None:
            spectrum.metadata = self.metadata.copy()
        return spectrum

    plot = as_method(lambda: viz.plot_spectrogram)
    plot_band_power = as_method(lambda: viz.plot_band_power)

    def _keys(self, repeats: int) -> dict[str, Any]:
        name_of = {code: name for name, code in self.event_id.items()}
        conditions = np.array([name_of[code] for code in self.events[:, 2]], object)
        return {
            "condition": conditions.repeat(repeats),
            "epoch": self.selection.repeat(repeats),
        }

    def _of_epochs(self, index: np.ndarray) -> "CollectiveEpochsSpectrum":
        ignored = set(self.selection) - set(self.selection[index])
        log = tuple(
            ("IGNORED",) if i in ignored else why for i, why in enumerate(self.drop_log)
        )
        periodogram = self.periodogram._with_blocks(
            self.periodogram._blocks.of_blocks(index)
        )
        return replace(
            self,
            log_psd=self.log_psd[index],
            periodogram=periodogram,
            events=self.events[index],
            metadata=None if self.metadata is None else self.metadata.iloc[index],
            selection=self.selection[index],
            drop_log=log,
        )

    def _of_channels(self, rows: np.ndarray) -> "CollectiveEpochsSpectrum":
        return replace(
            self,
            log_psd=self.log_psd[:, rows],
            log_std=self.log_std[rows],
            periodogram=self.periodogram._of_channels(rows),
        )

    _FIELDS = fields(
        "freqs log_psd log_std events selection",
        periodogram=PERIODOGRAM,
        event_id=PAIRS,
        metadata=FRAME,
        drop_log=Codec(json.dumps, lambda text: tuple(map(tuple, json.loads(text)))),
    )

    def _headline(self) -> str:
        size = f"{counted(len(self), 'epoch')} of {self.duration:.3g} s"
        return f"{size}, {self.periodogram._headline()}"

    def _facts(self) -> list[tuple[str, str]]:
        reasons = Counter(
            why for log in self.drop_log for why in log if why != "IGNORED"
        )
        missing = f"{(~self.measured).sum()} of {self.measured.size}"
        return [
            ("Epochs", f"{len(self)} of {self.duration:.3g} s"),
            *((f"Epochs dropped: {why}", str(count)) for why, count in reasons.items()),
            ("Channels unusable in an epoch", missing),
            *self.periodogram._facts(),
        ]


def make_epochs_spectrum(
    measurement: Measurement,
    trials: EpochLabels,
    log_psd: np.ndarray,
    log_std: np.ndarray,
) -> CollectiveEpochsSpectrum:
    """Wrap the fit of a measurement that has a block for each of these trials."""
    return CollectiveEpochsSpectrum(
        freqs=measurement._blocks.freqs,
        log_psd=log_psd,
        log_std=log_std,
        periodogram=make_periodogram(measurement),
        **vars(trials),
    )
