"""The aperiodic component and the peaks of fitted spectra."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .. import viz
from .._io.states import with_metadata
from .._model.decomposition import Peaks, decompose
from .._spectral.ranges import Range, crop_band, reach, usable_bins
from .._utils.docs import fill_doc
from .._utils.logging import warn
from .._utils.missing import known_mean
from .._utils.threads import single_blas_thread
from .._utils.validation import check_band, import_extra
from .._utils.wording import list_names
from .base import Described, as_method

if TYPE_CHECKING:
    from pandas import DataFrame


# Clean public recordings reach an R² of 0.95. Channels whose spectra are flattened by
# muscle artifacts fall below this.
_POOR_FIT = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class SpectralParameters(Described):
    """Spectra as an aperiodic (1/f) component and peaks, made by ``parameterize``.

    The parameters are those of specparam: the aperiodic component is
    ``offset - log10(knee + f ** exponent)``. For single epochs or a group, every array
    has the epochs or recordings as an additional first axis, and is NaN where a channel
    was not measured.

    .. versionadded:: 0.2

    Attributes
    ----------
    ch_names : list of str
        The channels, or the names of the clusters.
    freqs : ndarray, shape (n_freqs,)
        The frequencies that were fitted, in Hz.
    exponent : ndarray, shape (n_channels,)
        The aperiodic exponent, which is how steeply the aperiodic component falls.
    offset : ndarray, shape (n_channels,)
        The aperiodic offset, in log10 of the spectra's unit (V²/Hz for EEG).
    knee : ndarray, shape (n_channels,)
        The knee parameter, which is zero unless a knee was fitted. The bend lies at
        ``knee ** (1 / exponent)`` Hz.
    r_squared : ndarray, shape (n_channels,)
        The squared correlation of each log-spectrum with its aperiodic component plus
        Gaussian peaks. Below 0.8, the exponent describes the spectrum poorly.

        .. versionadded:: 0.3
    rhythms : ndarray, shape (n_channels, n_freqs)
        The periodic component: log10 of the ratio of the spectra to their aperiodic
        component.
    excluded_freqs : list of tuple
        The ranges that were not fitted.
    picked_info : mne.Info
        The measurement info, including the channels that were rejected.
    """

    _TITLE = "Aperiodic component and peaks"

    ch_names: list[str]
    freqs: np.ndarray
    exponent: np.ndarray
    offset: np.ndarray
    knee: np.ndarray
    r_squared: np.ndarray
    rhythms: np.ndarray
    excluded_freqs: list[Range]
    picked_info: mne.Info
    _peaks: Peaks
    _selection: np.ndarray | None = None  # of single epochs
    _recordings: list[Any] | None = None  # of a group
    _metadata: Any = None

    @property
    def background(self) -> np.ndarray:
        """The aperiodic component in the spectra's unit, (n_channels, n_freqs)."""
        falling = self.knee[..., None] + self.freqs ** self.exponent[..., None]
        return 10 ** self.offset[..., None] / falling

    def get_peaks(
        self, fmin: float | None = None, fmax: float | None = None
    ) -> np.ndarray:
        """Return each channel's highest peak in a band.

        Parameters
        ----------
        fmin, fmax : float | None
            The band in Hz in which the peak's centre must lie. The default, None, sets
            no limit.

        Returns
        -------
        peaks : ndarray, shape (n_channels, 3)
            The frequency in Hz, the height in log10 above the aperiodic component, and
            the bandwidth in Hz (two standard deviations). NaN without a peak.
        """
        fmin, fmax = check_band(fmin, fmax, 0, np.inf)
        return self._peaks.strongest(fmin, fmax).reshape(*self.exponent.shape, 3)

    @fill_doc
    def to_data_frame(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        all_peaks: bool = False,
    ) -> "DataFrame":
        """Tabulate the aperiodic parameters and the peaks. Needs the ``tables`` extra.

        Parameters
        ----------
        %(fmin_fmax_peak)s
        all_peaks : bool
            Whether to return a row for every peak in the band. The default, False,
            returns a row for every channel, with its highest peak.

        Returns
        -------
        table : pandas.DataFrame
            Name, exponent, offset and knee, the peak's frequency, height and bandwidth,
            and ``r_squared``. For single epochs, ``epoch`` is the position in the
            arrays; merge with other tables on ``selection``, the epoch's own number.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        peaks = self.get_peaks(fmin, fmax).reshape(-1, 3)
        series = np.arange(len(peaks))
        if all_peaks:
            centres = self._peaks.values[:, 0]
            inside = (centres >= (fmin or 0)) & (centres <= (fmax or np.inf))
            series = self._peaks.series[inside]
            peaks = self._peaks.values[inside]
        epoch, channel = np.divmod(series, len(self.ch_names))
        columns = {"epoch": epoch} if self.exponent.ndim > 1 else {}
        columns["ch_name"] = np.array(self.ch_names, object)[channel]
        for name in "exponent", "offset", "knee":
            columns[name] = getattr(self, name).ravel()[series]
        columns |= dict(zip(("peak (Hz)", "height (log10)", "bandwidth (Hz)"), peaks.T))
        columns["r_squared"] = self.r_squared.ravel()[series]
        if self._selection is not None:
            columns["selection"] = self._selection[epoch]
        table = pandas.DataFrame(columns)
        if self._recordings is None:
            return table
        table.insert(0, "recording", [self._recordings[i] for i in table.pop("epoch")])
        return with_metadata(table, self._metadata)

    plot = as_method(lambda: viz.plot_decomposition)
    plot_topomap = as_method(lambda: viz.plot_parameter_topomaps)

    def _headline(self) -> str:
        return (
            f"{self.exponent.size} spectra, {self.freqs[0]:.3g}-{self.freqs[-1]:.4g} Hz"
            f", median exponent {np.nanmedian(self.exponent):.2f}"
        )

    def _facts(self) -> list[tuple[str, str]]:
        return [("Fitted", self._headline()), ("Peaks", str(len(self._peaks.series)))]


@single_blas_thread()
def parameterize(
    log_psd: np.ndarray,
    log_std: np.ndarray,
    freqs: np.ndarray,
    excluded: list[Range],
    band: tuple[float | None, float | None],
    knee: bool,
    names: list[str],
    picked_info: mne.Info,
) -> SpectralParameters:
    """Decompose log-spectra of any leading shape within a band."""
    fmin, fmax = check_band(*band, *reach(freqs), note=" Hz, the fitted band")
    bins, excluded = crop_band(freqs, excluded, fmin, fmax)
    freqs = freqs[bins]
    shape = log_psd.shape[:-1]
    curves = log_psd[..., bins].reshape(-1, len(freqs))
    errors = np.broadcast_to(log_std, log_psd.shape)[..., bins].reshape(curves.shape)
    decomposition = decompose(curves, errors, freqs, usable_bins(freqs, excluded), knee)
    rhythms = curves / np.log(10) - decomposition.background.at(freqs)
    return SpectralParameters(
        ch_names=list(names),
        freqs=freqs,
        exponent=decomposition.background.exponent.reshape(shape),
        offset=decomposition.background.offset.reshape(shape),
        knee=decomposition.background.knee.reshape(shape),
        r_squared=decomposition.r_squared.reshape(shape),
        rhythms=rhythms.reshape(*shape, -1),
        excluded_freqs=excluded,
        picked_info=picked_info,
        _peaks=decomposition.peaks,
    )


def warn_if_poor(parameters: SpectralParameters) -> SpectralParameters:
    """Warn of the channels that a power law with peaks does not describe."""
    typical = known_mean(np.atleast_2d(parameters.r_squared))
    if poor := [parameters.ch_names[i] for i in np.flatnonzero(typical < _POOR_FIT)]:
        warn(
            f"A power law with peaks describes {list_names(poor)} poorly (R² under "
            f"{_POOR_FIT}), so do not rely on their exponents. Muscle artifacts are "
            "the usual cause. Try artifacts='correct', or a lower fmax."
        )
    return parameters
