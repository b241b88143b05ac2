"""Opening saved results."""

from os import PathLike
from typing import Any

from .._io.hdf5 import opened_state
from .._results.base import of_kinds
from .._results.channel_clusters import ChannelClusters
from .._results.collective_spectrum import CollectiveSpectrum
from .._results.effect_clusters import EffectClusters
from .._results.epochs_spectrum import CollectiveEpochsSpectrum
from .._results.group_spectra import GroupSpectra
from .._results.judged_maps import ClusterComparison
from .._results.spectral_contrast import SpectralContrast
from .._results.spectral_effect import SpectralEffect
from .._results.spectral_sources import SpectralSources

_CLASSES = (
    CollectiveSpectrum,
    CollectiveEpochsSpectrum,
    GroupSpectra,
    ChannelClusters,
    SpectralContrast,
    SpectralEffect,
    SpectralSources,
    ClusterComparison,
    EffectClusters,
)


def read_ncsde(fname: str | PathLike) -> Any:
    """Read a result that was saved by this or any earlier release.

    Needs the ``hdf5`` extra.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    result : object
        Whichever kind of result was saved.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", rng=0)
    >>> ncsde.fit_ncsde(raw, verbose=False).save("rest-ncsde.h5")
    >>> ncsde.read_ncsde("rest-ncsde.h5").shape
    (16, 157)
    """
    with opened_state(fname) as state:
        return of_kinds(*_CLASSES).read(state)
