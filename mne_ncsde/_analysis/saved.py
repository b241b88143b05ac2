"""Opening saved results."""

from os import PathLike
from typing import Any

from .._io.hdf5 import opened_state
from .._results.clusters import ChannelClusters
from .._results.saving import restore
from .._results.spectrum import CollectiveSpectrum

_CLASSES = (CollectiveSpectrum, ChannelClusters)


def read_ncsde(fname: str | PathLike) -> Any:
    """Read what ``save`` wrote, in this or any earlier release.

    Needs the ``hdf5`` extra.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    result : CollectiveSpectrum | ChannelClusters
        Whichever was saved.
    """
    with opened_state(fname) as state:
        return restore(state, _CLASSES)
