"""Many recordings on one shared basis."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from .._io.study import find_recordings
from .._io.study_table import StudyTable, is_path
from .._model.solvers import make_solver
from .._preprocessing.events import Events
from .._preprocessing.options import MeasureOptions, split_options
from .._preprocessing.recording.source import Recording
from .._results.collective_spectrum import CollectiveSpectrum, Origin
from .._results.group_spectra import GroupSpectra, with_design
from .._results.joining import people_of
from .._results.losses import NO_RECORDING, UNUSABLE, warn_once_of_each_kind
from .._results.pooling import misfits, regrid, share_basis
from .._results.quality import warn_of_shared_lines
from .._utils.logging import logger, verbose, warn
from .._utils.validation import (
    check_integer,
    check_option,
    import_extra,
    is_auto,
)
from .._utils.wording import list_names, names_by_reason
from .fit import check_fit_keywords
from .workers import FitJob, Fitted, fit_all

_Given = Recording | str | PathLike | Callable[[], Recording]


@verbose
def fit_ncsde_group(
    recordings: Mapping[Any, _Given] | str | PathLike,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    metadata: Any = None,
    events: Sequence[str | int] | None = None,
    baseline: tuple[float, float] | None = None,
    stim_channel: str | Sequence[str] | None = None,
    n_components: int | str = "auto",
    on_error: str = "raise",
    keep_blocks: bool = False,
    n_jobs: int | None = None,
    cache: str | PathLike | None = None,
    picks: Any = None,
    artifacts: str = "keep",
    reference: str | Sequence[str] | None = None,
    verbose: bool | str | int | None = None,
    **kwargs: Any,
) -> GroupSpectra:
    """Estimate the power spectral densities of many recordings on a common basis.

    Each recording is smoothed by the default method, under a prior of its own. All
    results then share ``freqs``, ``mean`` and ``components``, which are learned from
    all their channels together, so that their scores can be compared.

    Parameters
    ----------
    recordings : dict | path-like
        A dict from each recording's name to a Raw, Epochs, the path of either, or a
        function without arguments that returns either. The recordings may differ in
        length, sampling rate and channels. Paths are opened, and functions are called,
        in the workers. Alternatively, give a folder, such as the root of a BIDS
        dataset, whose recordings are then named after their files.
    fmin, fmax : float | None
        The frequency range in Hz. The default, None, is 1 to 40 Hz. The results cover
        the part of it that all recordings have.
    metadata : pandas.DataFrame | None
        The study's design. Its column ``subject`` identifies the participants, so that
        several runs of one participant count once. Rows are matched by the recordings'
        names, in the index or in a column, or else by ``subject``. The order of the
        rows is used only for a dict of the same length, and never for a folder. BIDS
        file names and tables supply what this table does not, so with the default,
        None, they are the only source. See :doc:`/guide/groups`.

        .. versionadded:: 0.3
    events : list of str | None
        The annotations or event names for each of which a spectrum is fitted, under the
        name ``"recording/event"``. ``tmin`` and ``tmax`` are then relative to the
        event. Without ``tmax``, each annotation is used to its end. Numbers mean the
        codes of a stimulus channel. All events must come from one source: the
        annotations, the triggers or one column of ``events.tsv``, which
        ``"column/value"`` selects. The default, None, fits one spectrum for each
        recording.

        .. versionadded:: 0.3
    baseline : tuple of float | None
        The start and end of each trial's baseline, in seconds relative to the event.
        Tests, tables and plots then give power in dB relative to the baseline. The
        default, None, uses no baseline.

        .. versionadded:: 0.3
    stim_channel : str | list of str | None
        The channel whose codes are the events, as in :func:`mne.find_events`. The
        default is None. It is needed only if several trigger channels have those codes.

        .. versionadded:: 0.5
    n_components : int | "auto"
        The number of components, which are the curves that all log-spectra share.
        ``"auto"`` (default) takes as many as explain 99 percent of the variance, but at
        most 16.
    on_error : "raise" | "skip"
        What to do with a recording that cannot be read or used. ``"raise"`` (default)
        raises an error. ``"skip"`` warns, and lists the recording in the result's
        ``skipped``.
    keep_blocks : bool
        Whether each result keeps the periodograms of its blocks of time, which
        :func:`cluster_stability` needs to assess a single recording's map. They take up
        to 32 times the memory. The default is False.
    n_jobs : int | None
        The number of workers, as in joblib. The default, None, means one, unless
        joblib's ``parallel_config`` sets another number.
    cache : path-like | None
        A folder in which each recording's fit is stored as soon as it is made. A later
        call reuses a fit if the data, the sidecars, the options and the release are the
        same. The default, None, stores nothing.

        .. versionadded:: 0.4
    %(picks)s
    %(artifacts)s
    %(reference)s
    %(verbose)s
    **kwargs
        Any other option of :func:`compute_periodogram`, and ``n_basis``, ``max_iter``
        and ``tol`` as in :func:`fit_ncsde`.

    Returns
    -------
    spectra : GroupSpectra
        A dict from name to :class:`CollectiveSpectrum`, in the order given.

    See Also
    --------
    regress_spectra : Test a term of the study's design.
    compare_spectra : Test two groups or conditions against each other.
    cluster_channels : Make one map for the group.

    Notes
    -----
    1. The metadata are matched to the recordings, before anything is read.
    2. Each recording is cleaned and fitted by itself, as by :func:`fit_ncsde`. With
       events, one correction serves all of a recording's trials.
    3. The spectra are put on their common frequencies, and the shared components are
       learned from all of them.

    References
    ----------
    %(cite_ncsde)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> simulate = ncsde.simulation.simulate_raw
    >>> raws = {f"s{i}": simulate("biosemi16", 10, rng=i)[0] for i in range(6)}
    >>> group = ncsde.fit_ncsde_group(raws, verbose=False)
    >>> ncsde.cluster_channels(group, verbose=False).n_clusters
    4
    """
    is_folder = is_path(recordings)
    recordings, unused = named_recordings(recordings)
    check_option("on_error", on_error, ("raise", "skip"))
    if not is_auto(n_components):
        check_integer("n_components", n_components, 1, note=", or 'auto'")
    check_fit_keywords(kwargs, fit_ncsde_group)
    measure_options, solver_options = split_options(kwargs)
    options = MeasureOptions(
        fmin=fmin,
        fmax=fmax,
        picks=picks,
        artifacts=artifacts,
        reference=reference,
        **measure_options,
    )
    if solver_options.pop("method", "adaptive") != "adaptive":
        raise ValueError(
            "A group is fitted by the default method only. For method='original', call "
            "fit_ncsde on each recording."
        )
    table = StudyTable.of(recordings, metadata, is_folder)
    trials = None
    if events is not None:
        trials = Events.checked(events, options.tmin, options.tmax, baseline)
        trials = replace(trials, stim_channel=stim_channel)  # type: ignore[arg-type]
        # The times are relative to the events, so they must not crop the recording.
        options = replace(options, tmin=None, tmax=None)
    elif baseline is not None:
        raise ValueError(
            "A baseline is defined relative to events. Give events, tmin and tmax."
        )
    elif stim_channel is not None:
        raise ValueError("stim_channel is used only to find events. Give events too.")
    job = FitJob(
        options,
        make_solver("adaptive", **solver_options),
        on_error,
        keep_blocks,
        logger.getEffectiveLevel(),
        trials,
        None if cache is None else Path(cache).expanduser().absolute(),
    )
    if job.cache:
        job.cache.mkdir(parents=True, exist_ok=True)
    sources = {name: row.source for name, row in table.rows.items()}
    fitted = fit_all(job, sources, n_jobs)
    table = table.with_files({name: fits.file for name, fits in fitted.items()})
    entries, skipped = _gather_entries(fitted, table, is_folder)
    spectra = {key: entry.spectrum for key, entry in entries.items()}
    if spectra and on_error == "skip":
        for key, why in misfits(spectra).items():
            skipped[key] = why
            del spectra[key], entries[key]
    warn_once_of_each_kind({name: fits.warnings for name, fits in fitted.items()})
    warn_once_of_each_kind({key: [f"Skipped. {why}"] for key, why in skipped.items()})
    if not spectra:
        raise ValueError(
            f"No recording could be used. The first: {next(iter(skipped.values()))}"
        )
    _warn_of_mixed_events(spectra)

    group = GroupSpectra(share_basis(spectra, n_components))
    group._leave_out(skipped, UNUSABLE)
    group._leave_out(unused, NO_RECORDING)
    labels = None
    if table.labels is not None or trials is not None:
        labels = _labels_of_entries(entries, table.labels)
    group = with_design(group, labels)
    warn_of_shared_lines(list(group.values()), people_of(group))
    logger.info(f"Fitted {group._headline()}")
    if group.metadata is not None and logger.isEnabledFor(logging.INFO):
        for origin, columns in names_by_reason(table.origins).items():
            logger.info(f"From {origin}: {list_names([*map(str, columns)], 20)}")
        logger.info(f"Their labels:\n{group.metadata.to_string(max_cols=10)}")
    return group


class Entry(NamedTuple):
    """One entry of the group: a recording, or one of its events."""

    recording: Any
    event: Any
    spectrum: CollectiveSpectrum


def named_recordings(given: Any) -> tuple[Mapping[Any, Any], dict[str, str]]:
    """Return the recordings by name, and why a folder's other files are not used."""
    if is_path(given):
        if not Path(given).expanduser().is_dir():
            raise FileNotFoundError(f"There is no folder {given}.")
        files = find_recordings([Path(given)])
        for name, why in files.skipped().items():
            logger.info(f"Not used: {name}. {why}")
        return files.by_name(), files.skipped()
    if not isinstance(given, Mapping) or not given:
        raise TypeError(
            "recordings must be a folder, or a dict from names to Raw, Epochs or paths "
            "that is not empty; try {path.stem: path for path in paths}."
        )
    return given, {}


def _gather_entries(
    fitted: dict[Any, Fitted], table: StudyTable, is_folder: bool
) -> tuple[dict[Any, Entry], dict[Any, str]]:
    """Add each recording's origin to its spectra, and list the entries that failed."""
    entries, skipped = {}, {}
    for name, row in table.rows.items():
        reference = table.recorded_reference(name)
        dataset = str(table.dataset(name) or "")
        warnings = tuple(fitted[name].warnings)
        for event, spectra in fitted[name].fits.items():
            key = name if event is None else f"{name}/{event}"
            if isinstance(spectra, str):
                skipped[key] = spectra
                continue
            # All events of a recording belong to one participant, even an unknown one.
            subject = row.subject or None
            if subject is None and event is not None:
                subject = str(name)
            origin = Origin(subject, str(row.file or ""), dataset, is_folder, warnings)
            spectrum, *baseline = spectra
            periodogram = spectrum.periodogram
            settings = replace(periodogram.settings, recorded_reference=reference)
            spectrum = replace(
                spectrum,
                periodogram=replace(periodogram, settings=settings),
                _origin=origin,
                _baseline=regrid(baseline[0], spectrum.freqs) if baseline else None,
            )
            entries[key] = Entry(name, event, spectrum)
    return entries, skipped


def _warn_of_mixed_events(spectra: dict[Any, CollectiveSpectrum]) -> None:
    places = names_by_reason(
        {
            str(key): str(spectrum.periodogram.settings.events_from)
            for key, spectrum in spectra.items()
        }
    )
    if len(places) > 1:
        listed = "; ".join(
            f"{at}: {list_names(keys, 2)}" for at, keys in places.items()
        )
        warn(
            f"The recordings' events come from different sources ({listed}). Unless "
            "they mean the same, name the column, as in 'trial_type/left'."
        )


def _labels_of_entries(entries: dict[Any, Entry], table: Any) -> Any:
    """Repeat each recording's row for its events."""
    pandas = import_extra("pandas", "tables", "A study's metadata")
    names = [entry.recording for entry in entries.values()]
    rows = pandas.DataFrame(index=range(len(names)))
    if table is not None:
        place = {name: row for row, name in enumerate(table.index)}
        rows = table.iloc[[place[name] for name in names]].reset_index(drop=True)
    if next(iter(entries.values())).event is None:
        return rows
    if "event" in rows:
        raise ValueError(
            "The metadata already have a column event, and that name is needed for the "
            "events. Rename the column."
        )
    settings = [entry.spectrum.periodogram.settings for entry in entries.values()]
    if "subject" not in rows:
        rows["subject"] = [entry.spectrum._origin.subject for entry in entries.values()]
    rows["event"] = [setting.event for setting in settings]
    if "n_trials" not in rows:
        rows["n_trials"] = [setting.n_trials for setting in settings]
    return rows
