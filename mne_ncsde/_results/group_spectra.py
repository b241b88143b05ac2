"""The spectra of many recordings."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import viz
from .._derived.averages import average_spectra, common_channels
from .._derived.shared_basis import on_one_basis
from .._docs import fill_doc
from .._spectral.ranges import Bands
from .._validation import import_extra
from .._wording import counted, names_by_reason
from .base import Described, Saved, as_method
from .collective_spectrum import CollectiveSpectrum

if TYPE_CHECKING:
    from pandas import DataFrame


class GroupSpectra(Described, Saved, dict[Any, CollectiveSpectrum]):
    """A dict from recordings' names to spectra, made by :func:`fit_ncsde_group`.

    Wherever recordings are put together, spellings of one electrode, such as ``Fc5.``
    and ``EEG FC5-REF``, are one channel. Functions that take a group also take a plain
    dict of spectra, such as a part of a group, or two groups joined with ``|``.

    Attributes
    ----------
    skipped : dict
        For each recording that was skipped, the reason.
    """

    _KIND, _TITLE = "group", "Spectra of a group"

    skipped: dict[Any, str]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.skipped = {}

    def copy(self) -> "GroupSpectra":
        """Return a group of the same spectra, to which entries can be added."""
        return self._mapped(lambda own: own)

    def _mapped(
        self, function: Callable[[CollectiveSpectrum], CollectiveSpectrum]
    ) -> "GroupSpectra":
        group = GroupSpectra((key, function(own)) for key, own in self.items())
        group.skipped = dict(self.skipped)
        return group

    def average(self) -> CollectiveSpectrum:
        """Return the geometric mean spectrum of each channel over the recordings.

        A channel that some recordings lack is kept, and is corrected for their overall
        level.

        .. versionadded:: 0.2

        Returns
        -------
        spectrum : CollectiveSpectrum
            Its bands show the standard error between recordings, and its seconds are
            those of all together.
        """
        return average_spectra(list(on_one_basis(self).values()))

    @fill_doc
    def to_data_frame(self, bands: Bands | None = None) -> "DataFrame":
        """Tabulate each recording's channels. Needs the ``tables`` extra.

        .. versionadded:: 0.2

        Parameters
        ----------
        %(bands)s

        Returns
        -------
        table : pandas.DataFrame
            A row per recording and channel: ``recording``, then the columns of
            :meth:`CollectiveSpectrum.summary`.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        names, rows = common_channels(list(self.values()))
        tables = []
        for (key, spectrum), own in zip(self.items(), rows):
            table = spectrum.summary(bands)
            table["ch_name"] = [names[row] for row in own]
            table.insert(0, "recording", [key] * len(table))
            tables.append(table)
        return pandas.concat(tables, ignore_index=True)

    def losses(self) -> "DataFrame":
        """Tabulate what each recording lost. Needs the ``tables`` extra.

        .. versionadded:: 0.2

        Returns
        -------
        table : pandas.DataFrame
            A row per recording, skipped ones included: the channels kept and left out,
            and the seconds used and lost for each reason, averaged over channels.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        rows = [{"recording": key} | _losses(own) for key, own in self.items()]
        table = pandas.DataFrame(rows).fillna(0)
        skipped = pandas.DataFrame(
            self.skipped.items(), columns=["recording", "skipped"]
        )
        table = pandas.concat([table.assign(skipped=""), skipped], ignore_index=True)
        return table.fillna({"left_out": ""})

    plot = as_method(lambda: viz.plot_group_spectra)

    def _to_state(self) -> dict[str, Any]:
        # Pairs, since names need not be text.
        return {
            "spectra": [(key, own._to_state()) for key, own in self.items()],
            "skipped": list(self.skipped.items()),
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "GroupSpectra":
        group = cls((k, CollectiveSpectrum._from_state(s)) for k, s in state["spectra"])
        group.skipped = dict(state["skipped"])
        return group

    def _headline(self) -> str:
        return f"{counted(len(self), 'recording')} ({len(self.skipped)} skipped)"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            *((str(key), own._headline()) for key, own in self.items()),
            *((str(key), f"Skipped: {why}") for key, why in self.skipped.items()),
        ]


def group_if_dict(given: Any) -> Any:
    """Return a dict of spectra as a group on one basis, and anything else as it is."""
    if not isinstance(given, dict):
        return given
    spectra = on_one_basis(given)
    if isinstance(spectra, GroupSpectra):
        return spectra
    group = GroupSpectra(spectra)
    group.skipped = dict(getattr(given, "skipped", {}))
    return group


def _losses(spectrum: CollectiveSpectrum) -> dict[str, Any]:
    by_reason = names_by_reason(spectrum.dropped).items()
    left_out = [f"{', '.join(names)} ({why})" for why, names in by_reason]
    return {
        "n_channels": len(spectrum.ch_names),
        "n_left_out": len(spectrum.dropped),
        "left_out": "; ".join(left_out),
        "seconds_used": np.mean(spectrum.seconds_used),
        **{f"{why} (s)": lost.mean() for why, lost in spectrum.seconds_dropped.items()},
    }
