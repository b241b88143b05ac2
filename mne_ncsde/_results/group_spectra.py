"""The spectra of many recordings."""

import inspect
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, MutableMapping
from dataclasses import replace
from operator import is_
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import viz
from .._io.fields import FRAME, PAIRS, Field, by_name, fields
from .._io.matching import IDENTITY, LIKE_SUBJECT, Identity, matched_metadata
from .._io.metadata import name_labels
from .._io.states import (
    names_index,
    rows_named,
    with_metadata,
)
from .._report.html import Section
from .._report.methods_text import analysis_topics, methods_text
from .._sensors.names import channel_keys
from .._sensors.picks import rows_among
from .._spectral.ranges import ALPHA, Bands, classic_bands
from .._utils.docs import fill_doc
from .._utils.labels import subject_id, warn_of_spellings
from .._utils.logging import logger, warn
from .._utils.missing import stacked
from .._utils.validation import import_extra
from .._utils.wording import counted, list_names, people
from .base import Described, Saved, as_method, report_method
from .baselines import Baselines
from .collective_spectrum import CollectiveSpectrum
from .joining import joined, people_of, warn_of_shared_subjects
from .losses import (
    BY_THE_ANALYST,
    EXCLUDED,
    NO_RECORDING,
    UNUSABLE,
    channel_and_time_losses,
    count_left_out,
)
from .pooling import (
    average_by_person,
    average_spectra,
    common_channels,
    on_one_basis,
    warn_of_needless_narrowing,
)
from .quality import quality_columns
from .queries import matching_rows
from .spectral_parameters import SpectralParameters, warn_if_poor

if TYPE_CHECKING:
    from pandas import DataFrame


class GroupSpectra(Described, Saved, dict[Any, CollectiveSpectrum]):
    """A dict from recordings' names to spectra, made by :func:`fit_ncsde_group`.

    Wherever recordings are combined, different spellings of one electrode's name, such
    as ``Fc5.`` and ``EEG FC5-REF``, count as one channel. Functions that take a group
    also take a plain dict of spectra, such as a part of a group. In such a dict each
    entry keeps its subject ID and its baseline, but the other metadata stay with the
    group.

    Attributes
    ----------
    skipped : dict
        For each recording that is not in the group, the reason. :meth:`losses` tells
        whether it was excluded, filtered or unusable.
    """

    _KIND, _TITLE = "group", "Spectra of a group"
    add_to_report = report_method("Group")

    skipped: dict[Any, str]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.skipped = {}
        self._statuses: dict[Any, str] = {}  # of what is skipped
        self._metadata: Any = None
        self._known_channels: Any = None  # caches _channels, with the entries it saw

    @property
    def metadata(self) -> "DataFrame | None":
        """The study's design, with a row for each entry, in order. It can be set.

        Its column ``subject`` identifies the participants: tests, maps and averages
        count participants, and not recordings. Rows are matched as in
        :func:`fit_ncsde_group`.

        .. versionadded:: 0.3
        """
        table = self._metadata
        if table is not None and list(table.index) != list(self):
            self._metadata = rows_named(table, list(self))
        return self._metadata

    @metadata.setter
    def metadata(self, table: "DataFrame | None") -> None:
        if table is not None:
            is_listed = any(spectrum._origin.is_listed for spectrum in self.values())
            table = matched_metadata(table, self._identities(), is_listed)
            _warn_of_unknown_people(table, self)
        self._metadata = table
        self._note_subjects()

    def _note_subjects(self) -> None:
        """Copy the subject IDs from the metadata, which users may edit, to entries."""
        table = self.metadata
        if table is None or "subject" not in table:
            return
        for name, subject in table["subject"].dropna().items():
            if self[name]._origin.subject != subject_id(subject):
                self[name] = self[name]._of_subject(subject_id(subject))

    @property
    def baselines(self) -> MutableMapping[Any, CollectiveSpectrum]:
        """Each entry's spectra in its baseline; empty if the group has none.

        Set it to ``{}`` to analyse the power after the events without a baseline.

        .. versionadded:: 0.3
        """
        return Baselines(self)

    @baselines.setter
    def baselines(self, spectra: Mapping[Any, CollectiveSpectrum]) -> None:
        spectra = {name: spectra[name] for name in self if name in spectra}
        self.baselines.clear()
        self.baselines.update(spectra)

    @property
    def freqs(self) -> np.ndarray:
        """The frequencies in Hz, shape (n_freqs,)."""
        return next(iter(on_one_basis(self).values())).freqs

    @property
    def ch_names(self) -> list[str]:
        """All channels that any recording has, in the order of :meth:`get_data`."""
        return self._channels()[0]

    def query(self, text: str) -> "GroupSpectra":
        """Return the entries whose metadata meet a condition.

        .. versionadded:: 0.3

        Parameters
        ----------
        text : str
            As for ``pandas.DataFrame.query``, such as ``"age > 60"``. Labels such as
            ``"01"`` may also be given as numbers.

        Returns
        -------
        group : GroupSpectra
            Those entries, with their metadata.
        """
        if (table := self.metadata) is None:
            raise ValueError("The group has no metadata to query. Set its metadata.")
        caller = inspect.stack(0)[1].frame
        names = set(matching_rows(table, text, {**caller.f_globals, **caller.f_locals}))
        if not names:
            raise ValueError(f"No recording matches {text!r}.")
        return self._mapped(
            lambda spectrum: spectrum, [name for name in self if name in names]
        )

    def pick(self, picks: Any) -> "GroupSpectra":
        """Return the spectra of some channels, however the files spell them.

        .. versionadded:: 0.3

        Parameters
        ----------
        picks : str | array-like | slice
            Channel names, or indices into ``ch_names``. The channels are returned in
            the order given.

        Returns
        -------
        group : GroupSpectra
            A group in which each entry has those of the picked channels that it had
            before. An entry with none of them is skipped, with a warning.
        """
        names = np.array(channel_keys(self.ch_names))[self._rows(picks)].tolist()

        def rows(spectrum: CollectiveSpectrum) -> np.ndarray:
            keys = channel_keys(spectrum.ch_names)
            return np.array([keys.index(name) for name in names if name in keys])

        empty = [key for key, spectrum in self.items() if not len(rows(spectrum))]
        if empty:
            listed = list_names([*map(str, empty)])
            warn(f"Recordings that have none of these channels are skipped: {listed}.")
        kept = [key for key in self if key not in empty]
        group = self._mapped(
            lambda spectrum: spectrum._of_channels(rows(spectrum)), kept
        )
        group._leave_out(
            dict.fromkeys(empty, "It has none of the picked channels."), UNUSABLE
        )
        return group

    def get_data(self, picks: Any = None) -> np.ndarray:
        """Return the power spectral density (PSD) of all recordings in one array.

        .. versionadded:: 0.3

        Parameters
        ----------
        picks : str | array-like | slice | None
            Channel names, or indices into ``ch_names``. The default, None, selects all
            channels.

        Returns
        -------
        psd : ndarray, shape (n_recordings, n_channels, n_freqs)
            In V²/Hz for EEG or, with a baseline, as a ratio to it. NaN where a
            recording lacks a channel.
        """
        return np.exp(
            divided_by_baselines(self)._stacked("log_psd")[:, self._rows(picks)]
        )

    def band_power(
        self, fmin: float, fmax: float, *, relative: bool = False
    ) -> np.ndarray:
        """Integrate the spectra over a band.

        .. versionadded:: 0.3

        Parameters
        ----------
        fmin, fmax : float
            The edges of the band in Hz, within the fitted band.
        relative : bool
            Whether to divide by the power in the whole fitted band. The default is
            False.

        Returns
        -------
        power : ndarray, shape (n_recordings, n_channels)
            In V² for EEG, or as a fraction if ``relative``. With a baseline, it is the
            ratio to the baseline's power, so that ``10 * np.log10(power)`` is the
            change in dB. NaN where a recording lacks a channel.
        """
        names, rows = self._channels()
        powers = [
            spectrum.band_power(fmin, fmax, relative=relative)
            for spectrum in self.values()
        ]
        for index, before in enumerate(baselines_of(self).values()):
            powers[index] /= before.band_power(fmin, fmax, relative=relative)
        return stacked(powers, rows, len(names))

    @fill_doc
    def parameterize(
        self,
        fmin: float | None = None,
        fmax: float | None = None,
        *,
        knee: bool = False,
    ) -> SpectralParameters:
        """Separate every spectrum into an aperiodic (1/f) component and peaks.

        .. versionadded:: 0.3

        Parameters
        ----------
        %(fmin_fmax_background)s
        %(knee)s

        Returns
        -------
        parameters : SpectralParameters
            The parameters, with the recordings as the first axis. No baseline
            correction is applied.
        """
        return warn_if_poor(self._parameterize(fmin, fmax, knee))

    def _parameterize(
        self, fmin: Any = None, fmax: Any = None, knee: bool = False
    ) -> SpectralParameters:
        curves = self.ch_names, self._stacked("log_psd"), self._stacked("log_std")
        parameters = self.average()._parameterize(fmin, fmax, knee, curves)
        return replace(parameters, _recordings=list(self), _metadata=self.metadata)

    def __or__(self, other: Any) -> Any:
        return joined(self, other) if isinstance(other, dict) else NotImplemented

    def __ior__(self, other: Any) -> Any:
        both = joined(self, other)
        self.clear()
        self.update(both)
        vars(self).update(vars(both))
        return self

    def copy(self) -> "GroupSpectra":
        """Return a group of the same spectra, to which entries can be added."""
        return self._mapped(lambda spectrum: spectrum)

    def _mapped(
        self,
        function: Callable[[CollectiveSpectrum], CollectiveSpectrum],
        names: list[Any] | None = None,
    ) -> "GroupSpectra":
        """Apply a function to the named entries, or to all, and keep the metadata."""
        names = list(self) if names is None else names
        self._note_subjects()
        group = GroupSpectra((key, function(self[key])) for key in names)
        group.skipped, group._statuses = dict(self.skipped), dict(self._statuses)
        if self._metadata is not None:
            group._metadata = rows_named(self._metadata, names)
        return group

    def _leave_out(self, reasons: dict[Any, str], status: str) -> None:
        """Record why some recordings are not in the group."""
        self.skipped |= reasons
        self._statuses |= dict.fromkeys(reasons, status)

    def _status_of_skipped(self) -> dict[Any, str]:
        """Return the status of each skipped recording that was not added again."""
        absent = [name for name in self.skipped if name not in self]
        return {name: self._statuses.get(name, UNUSABLE) for name in absent}

    @property
    def _people(self) -> list[str]:
        return people_of(self)

    def _identities(self) -> list[Identity]:
        """Return what the names and the present metadata say of each entry."""
        identities = []
        table = self.metadata
        for row, (key, spectrum) in enumerate(self.items()):
            named = name_labels(Path(str(key).rpartition("_")[0] or "unnamed"))
            labels = dict(named)
            if spectrum._origin.subject:
                labels["subject"] = spectrum._origin.subject
            if table is not None:
                labels |= table.iloc[row].filter(IDENTITY).dropna().to_dict()
            certain = {"subject": named["subject"]} if named else {}
            file = Path(spectrum._origin.file) if spectrum._origin.file else None
            identities.append(Identity(key, file, labels, certain))
        return identities

    def _channels(self) -> tuple[list[str], list[np.ndarray]]:
        """Return the channels in the fullest entry's order, and each entry's rows."""
        spectra = list(self.values())
        if self._known_channels:
            earlier, names, rows = self._known_channels
            if len(earlier) == len(spectra) and all(map(is_, earlier, spectra)):
                return list(names), rows
        names, rows = common_channels(spectra)
        order = list(dict.fromkeys([*max(rows, key=len), *range(len(names))]))
        names = [names[row] for row in order]
        places = np.argsort(order)
        rows = [places[entry_rows] for entry_rows in rows]
        self._known_channels = spectra, names, rows
        return list(names), rows

    def _stacked(self, attribute: str) -> np.ndarray:
        names, rows = self._channels()
        values = [
            getattr(spectrum, attribute) for spectrum in on_one_basis(self).values()
        ]
        return stacked(values, rows, len(names))

    def _rows(self, picks: Any) -> np.ndarray:
        return rows_among(self.ch_names, next(iter(self.values())).ch_type, picks)

    def average(self, *, over_baseline: bool = False) -> CollectiveSpectrum:
        """Return the geometric mean spectrum of each channel over the participants.

        Each participant's recordings are averaged first. A channel that some
        participants lack is kept, and its mean is corrected for their overall level.

        .. versionadded:: 0.2

        Parameters
        ----------
        over_baseline : bool
            Whether to divide each spectrum by its baseline first, if it has one. The
            default is False.

            .. versionadded:: 0.4

        Returns
        -------
        spectrum : CollectiveSpectrum
            The average. Its confidence intervals come from the standard error between
            participants, and its ``seconds_used`` are the totals of all recordings.
        """
        group = divided_by_baselines(self) if over_baseline else self
        average = average_spectra(list(spectra_by_person(group).values()))
        left_out = count_left_out(self.skipped, self._status_of_skipped())
        settings = replace(average.periodogram.settings, left_out=left_out or None)
        return replace(
            average, periodogram=replace(average.periodogram, settings=settings)
        )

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
            A row per recording and channel: ``recording``, the columns of
            :meth:`CollectiveSpectrum.summary`, the individual alpha frequency (the
            highest peak from 7 to 14 Hz), and the metadata. With a baseline, band power
            is in dB relative to it.
        """
        return with_metadata(self._channel_table(bands), self.metadata)

    def _channel_table(self, bands: Bands | None) -> "DataFrame":
        pandas = import_extra("pandas", "tables", "Making a table")
        names, rows = common_channels(list(self.values()))
        baselines = baselines_of(self)
        tables = []
        for (key, spectrum), channel_rows in zip(self.items(), rows):
            table = spectrum.summary(bands)
            table["alpha peak (Hz)"] = spectrum._parameterize().get_peaks(*ALPHA)[:, 0]
            if baselines:
                table = _over_baseline(table, baselines[key], bands)
            table["ch_name"] = [names[row] for row in channel_rows]
            table.insert(0, "recording", [key] * len(table))
            tables.append(table)
        return pandas.concat(tables, ignore_index=True)

    def losses(self) -> "DataFrame":
        """Tabulate the data that each recording lost. Needs the ``tables`` extra.

        .. versionadded:: 0.2

        Returns
        -------
        table : pandas.DataFrame
            A row per recording, including the skipped ones: the channels kept and
            rejected, and the seconds used and lost for each reason, averaged over
            channels. ``status`` is ``"used"``, ``"excluded"`` (by the analyst),
            ``"filtered"`` (outside the selection on the command line), ``"unusable"``
            or ``"no recording"`` (another file in the study's folder), and ``skipped``
            gives the reason. ``warnings`` holds the warnings of the recording's fit.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        used = [
            {"recording": key} | channel_and_time_losses(spectrum)
            for key, spectrum in self.items()
        ]
        others = [
            {"recording": key, "skipped": self.skipped[key], "status": status}
            for key, status in self._status_of_skipped().items()
        ]
        table = pandas.DataFrame(used).fillna(0).assign(skipped="", status="used")
        table = pandas.concat([table, pandas.DataFrame(others)], ignore_index=True)
        warnings = [" ".join(spectrum._origin.warnings) for spectrum in self.values()]
        warnings += [""] * len(others)
        return table.fillna({"left_out": ""}).assign(warnings=warnings)

    def quality(self) -> "DataFrame":
        """Compare each recording with the others. Needs the ``tables`` extra.

        Nothing is excluded; use :meth:`drop` for that. See :doc:`/guide/groups`.

        .. versionadded:: 0.4

        Returns
        -------
        table : pandas.DataFrame
            A row per recording, indexed by its name, with these columns:

            - ``level (dB)``, ``slow (dB)`` and ``fast (dB)``: the overall power, and
              the excess of low- and high-frequency power, over the study's median.
            - ``hum (dB)``: the line noise, over the neighbouring frequencies.
            - ``cut (%)`` and ``channels lost (%)``: the rejected time and channels.
            - ``eyes subtracted (dB)`` and ``muscle subtracted (dB)``: the power that
              was subtracted as ocular and as muscle artifacts.
            - ``unexplained loss (dB)``: the loss of low-frequency power that these
              artifacts cannot explain. It makes a recording an outlier from 2 dB.
            - ``map (1 - r)``: how much the topography differs from the median one.
            - ``outlier_score``: the worst of these, in robust standard deviations.
            - ``reason``: the explanation of a score above 4. It also names every copy
              of an earlier recording.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        columns = quality_columns(on_one_basis(self))
        return pandas.DataFrame(columns, names_index(list(self)))

    def drop(self, names: Any, reason: str | None = None) -> "GroupSpectra":
        """Return the group without some entries, which are listed under ``skipped``.

        .. versionadded:: 0.4

        Parameters
        ----------
        names : hashable | list
            One entry's name, or several.
        reason : str | None
            Why they are excluded, for :meth:`losses`, the methods text and the report.
            The default, None, records only that the analyst excluded them.

            .. versionadded:: 0.5

        Returns
        -------
        group : GroupSpectra
            The remaining entries, with their metadata.
        """
        is_one_name = isinstance(names, Hashable) and names in self
        if is_one_name or isinstance(names, str) or not isinstance(names, Iterable):
            names = [names]
        names = dict.fromkeys(names)
        if unknown := [str(name) for name in names if name not in self]:
            raise ValueError(f"The group has no entry {list_names(unknown)}.")
        logger.info(f"Excluding {list_names([*map(str, names)]) or 'nothing'}")
        group = self._mapped(
            lambda spectrum: spectrum, [key for key in self if key not in names]
        )
        if group:
            warn_of_needless_narrowing(dict(group), {key: self[key] for key in names})
        group._leave_out(dict.fromkeys(names, reason or BY_THE_ANALYST), EXCLUDED)
        return group

    @fill_doc
    def summary(self, bands: Bands | None = None) -> "DataFrame":
        """Tabulate each recording. Needs the ``tables`` extra.

        .. versionadded:: 0.4

        Parameters
        ----------
        %(bands)s

        Returns
        -------
        table : pandas.DataFrame
            A row per recording: its number of channels, the metadata, and the median
            over the channels of the individual alpha frequency, band powers, aperiodic
            exponent and seconds in :meth:`to_data_frame`.
        """
        by_recording = self._channel_table(bands).groupby("recording", sort=False)
        table = by_recording.median(numeric_only=True)
        unwanted = table.filter(regex=r"^(score_\d+|peak \(Hz\))$").columns
        table = table.drop(columns=unwanted)
        table.insert(0, "n_channels", by_recording.size())
        return with_metadata(table.reset_index(), self.metadata)

    def describe_methods(self) -> str:
        """Return a paragraph for a paper, from the settings that were used.

        .. versionadded:: 0.4

        Returns
        -------
        text : str
            How the recordings were cleaned and fitted.
        """
        average = self.average(over_baseline=True)
        return methods_text([analysis_topics(average, is_averaged=False)])

    def _fill(self, section: Section, plot_options: dict[str, Any]) -> None:
        section.add_figure(self.plot(show=False, **plot_options), "Spectra")
        section.add_figure(self.plot_quality(show=False), "Quality")
        quality = self.quality().sort_values("outlier_score", ascending=False)
        numbers = quality.drop(columns="reason").round(1) + 0  # adding 0 turns -0 to 0
        shown = quality[["reason"]].join(numbers)
        section.add_table(_by_recording(shown), "Quality, worst recordings first")
        if self.metadata is not None:
            section.add_table(_by_recording(self.metadata), "Each recording's labels")
        section.add_table(self.losses().to_dict("list"), "What each recording lost")
        section.add_text(self.describe_methods(), "Methods")

    plot = as_method(lambda: viz.plot_group_spectra)
    plot_quality = as_method(lambda: viz.plot_quality)

    _FIELDS = fields(
        spectra=Field("_entries", by_name(CollectiveSpectrum._codec())),
        metadata=Field("_numbered_metadata", FRAME),
        skipped=PAIRS,
        statuses=Field("_statuses", PAIRS),
    )

    @property
    def _entries(self) -> dict[Any, CollectiveSpectrum]:
        self._note_subjects()
        return self

    @property
    def _numbered_metadata(self) -> Any:
        return None if self.metadata is None else self.metadata.reset_index(drop=True)

    @classmethod
    def _from_fields(cls, **values: Any) -> "GroupSpectra":
        group = cls(values.pop("_entries"))
        if (table := values.pop("_numbered_metadata")) is not None:
            group._metadata = table.set_axis(names_index(list(group)))
        vars(group).update(values)
        group._note_subjects()  # before format 6, only the metadata might hold them
        return group

    def _headline(self) -> str:
        n_people = len(set(people_of(self)))
        of_whom = f" of {people(n_people)}" if n_people < len(self) else ""
        counts = Counter(self._status_of_skipped().values())
        del counts[NO_RECORDING]
        listed = ", ".join(f"{count} {status}" for status, count in counts.items())
        return f"{counted(len(self), 'recording')}{of_whom} ({listed or '0 skipped'})"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            *((str(key), spectrum._headline()) for key, spectrum in self.items()),
            *(
                (str(key), f"{status.capitalize()}: {self.skipped[key]}")
                for key, status in self._status_of_skipped().items()
            ),
        ]


def group_if_dict(given: Any) -> Any:
    """Return a dict of spectra as a group on one basis, and anything else as it is."""
    if not isinstance(given, dict | Baselines):
        return given
    group = given if isinstance(given, GroupSpectra) else GroupSpectra(given)
    spectra = on_one_basis(group)
    if spectra is not group:
        group = group.copy()
        group.update(spectra)
    if not isinstance(given, GroupSpectra):
        warn_of_shared_subjects(group)
    return group


def knows_people(group: GroupSpectra) -> bool:
    """Return whether the metadata or the file names identify the participants."""
    in_table = group.metadata is not None and "subject" in group.metadata
    return in_table or all(spectrum._origin.subject for spectrum in group.values())


def spectra_by_person(group: GroupSpectra) -> dict[str, CollectiveSpectrum]:
    """Return each participant's average spectra."""
    return average_by_person(people_of(group), list(on_one_basis(group).values()))


def baselines_of(group: GroupSpectra) -> GroupSpectra:
    """Return the entries' baselines as a group, which is empty if they have none."""
    baselines = GroupSpectra(group.baselines)
    if baselines and len(baselines) < len(group):
        missing = [str(key) for key in group if key not in baselines]
        raise ValueError(
            f"Some entries have a baseline, unlike {list_names(missing)}. "
            "Fit all with one, or none."
        )
    return baselines


def divided_by_baselines(group: GroupSpectra) -> GroupSpectra:
    """Return the group with each spectrum divided by its baseline, if it has one."""
    ratios = group.copy()
    for key, before in baselines_of(group).items():
        ratios[key] = replace(
            ratios[key],
            log_psd=group[key].log_psd - before.log_psd,
            log_std=np.hypot(group[key].log_std, before.log_std),
            over_baseline=True,
            _baseline=None,
        )
    return ratios


def _warn_of_unknown_people(table: Any, group: GroupSpectra) -> None:
    """Warn if one participant's recordings might count as several participants."""
    unknown = [key for key, entry in group.items() if not entry._origin.subject]
    if "subject" in table:
        warn_of_spellings("subject", table["subject"])
        missing = set(table.index[table["subject"].isna()])
        if names := [str(key) for key in unknown if key in missing]:
            warn(
                f"subject is missing for {list_names(names)}, so each counts as one "
                "more participant."
            )
        return
    if not unknown:
        return
    for name in table.columns:
        if LIKE_SUBJECT.fullmatch(str(name)) and table[name].duplicated().any():
            warn(
                f"Each recording counts as one participant. If the column {name} "
                "identifies the participants, rename it to subject."
            )


def paired_names(a: GroupSpectra, b: GroupSpectra) -> list[list[str]]:
    """Return the subject ID of each entry of two groups, by which they are paired.

    If either group has no subject IDs, the entries' names are used instead.
    """
    sides = [people_of(group) for group in (a, b)]
    are_single = all(len(set(side)) == len(side) for side in sides)
    if are_single and not (knows_people(a) and knows_people(b)):
        return [[str(key) for key in group] for group in (a, b)]
    return sides


def people_of_both(
    a: GroupSpectra, b: GroupSpectra
) -> list[dict[str, CollectiveSpectrum]]:
    """Return each participant's average spectra in two groups; see ``paired_names``."""
    return [
        average_by_person(names, list(group.values()))
        for names, group in zip(paired_names(a, b), (a, b))
    ]


def with_design(group: GroupSpectra, table: Any) -> GroupSpectra:
    """Give a new group a table that is already in its order."""
    if table is not None:
        group._metadata = table.set_axis(names_index(list(group)))
        _warn_of_unknown_people(group._metadata, group)
    return group


def _over_baseline(table: Any, before: CollectiveSpectrum, bands: Bands | None) -> Any:
    """Turn the band powers of a summary into dB over the baseline's."""
    if bands is None:
        bands = classic_bands(before.freqs)
    for name, band in bands.items():
        column = f"{name} ({before.power_unit})"
        table[column] = 10 * np.log10(table[column] / before.band_power(*band))
        table = table.rename(columns={column: f"{name} (dB over baseline)"})
    return table


def _by_recording(table: Any) -> list[tuple[Any, Any]]:
    """Return a table's columns as pairs, since a name may occur more than once."""
    return [("recording", table.index), *table.items()]
