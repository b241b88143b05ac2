"""The spectra of many recordings."""

from typing import Any

from .spectrum import CollectiveSpectrum


class GroupSpectra(dict[Any, CollectiveSpectrum]):
    """A dict from recordings' names to spectra, made by :func:`fit_ncsde_group`.

    Attributes
    ----------
    skipped : dict
        For each recording that was skipped, the reason.
    """

    skipped: dict[Any, str]
