"""Many recordings on one shared basis."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from .._derived.shared_basis import misfits, regrid, share_basis
from .._logging import logger, verbose, warn
from .._measure.event_windows import Events
from .._measure.options import MeasureOptions, split_options
from .._model.solvers import make_solver
from .._recording.source import Recording
from .._results.group_spectra import GroupSpectra
from .._validation import (
    check_integer,
    check_keywords,
    check_option,
    is_auto,
)
from .group_entries import design_table, gather_entries, named_recordings, rows_for
from .workers import FitJob, fit_all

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
    n_components: int | str = "auto",
    on_error: str = "raise",
    keep_blocks: bool = False,
    n_jobs: int | None = None,
    picks: Any = None,
    artifacts: str = "keep",
    reference: str | Sequence[str] | None = None,
    verbose: bool | str | int | None = None,
    **method_kw: Any,
) -> GroupSpectra:
    """Fit many recordings on one basis, so that their scores can be compared.

    Each recording is smoothed by the default method, under a prior of its own. All
    results then share ``freqs``, ``mean`` and ``components``, which are learned from
    all their channels together.

    Parameters
    ----------
    recordings : dict | path-like
        From a name to a Raw, Epochs, the path of one, or a function without arguments
        that returns one. They may differ in length, sampling rate and channels. Paths
        are opened, and functions called, in the workers. Or a folder, such as the root
        of a BIDS dataset, whose recordings are named after their files.
    fmin, fmax : float | None
        The band in Hz; by default 1 to 40 Hz. The results hold the part of it that all
        recordings have.
    metadata : pandas.DataFrame | None
        The study's design, indexed by the recordings' names. Its column ``subject``
        says who is who, so that a person's runs count as one person. BIDS file names
        and ``participants.tsv`` supply what this table does not.

        .. versionadded:: 0.3
    events : list of str | None
        The annotations or event names for each of which a spectrum is fitted, under
        the name ``"recording/event"``. Then ``tmin`` and ``tmax`` are needed, and count
        from the event. Numbers mean the codes of a stimulus channel.

        .. versionadded:: 0.3
    baseline : tuple of float | None
        The start and end of each trial's baseline, in seconds from the event. Tests,
        tables and plots then give power in dB over it.

        .. versionadded:: 0.3
    n_components : int | "auto"
        The number of shared curves. ``"auto"`` takes as many as hold 99 percent of the
        variance, but 16 at most.
    on_error : "raise" | "skip"
        What to do with a recording that cannot be read or used. ``"skip"`` warns, and
        lists it under ``skipped`` on the result.
    keep_blocks : bool
        Whether each result keeps its blocks of time, which :func:`cluster_stability`
        needs to judge one recording's map. They take up to 32 times the memory.
    n_jobs : int | None
        The number of workers, as in joblib, whose ``parallel_config`` applies.
    %(picks)s
    %(artifacts)s
    %(reference)s
    %(verbose)s
    **method_kw
        ``n_basis``, ``max_iter``, ``tol`` and options of :func:`compute_periodogram`.

    Returns
    -------
    spectra : GroupSpectra
        A dict from name to :class:`CollectiveSpectrum`, in the order given.

    See Also
    --------
    regress_spectra : Test a term of the study's design.
    compare_spectra : Test two groups or conditions against each other.
    cluster_channels : Make one map for the group.

    References
    ----------
    %(cite_ncsde)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> simulate = ncsde.simulation.simulate_raw
    >>> people = {f"s{i}": simulate("biosemi16", 20, rng=i)[0] for i in range(3)}
    >>> group = ncsde.fit_ncsde_group(people, verbose=False)
    >>> ncsde.cluster_channels(group, verbose=False).n_clusters
    4
    """
    recordings, unused = named_recordings(recordings)
    check_option("on_error", on_error, ("raise", "skip"))
    if not is_auto(n_components):
        check_integer("n_components", n_components, 1, note=", or 'auto'")
    check_keywords(method_kw)
    options, solver_options = split_options(method_kw)
    options |= {"picks": picks, "artifacts": artifacts, "reference": reference}
    if solver_options.pop("method", "adaptive") != "adaptive":
        raise ValueError(
            "A group is fitted by the default method only. For method='original', call "
            "fit_ncsde on each recording."
        )
    table = design_table(recordings, metadata)
    trials = None
    if events is not None:
        times = options.pop("tmin", None), options.pop("tmax", None)
        trials = Events.checked(events, *times, baseline)
    elif baseline is not None:
        raise ValueError("A baseline counts from events. Give events, tmin and tmax.")
    job = FitJob(
        MeasureOptions(fmin, fmax, **options),
        make_solver("adaptive", **solver_options),
        on_error,
        keep_blocks,
        logger.getEffectiveLevel(),
        trials,
    )
    outcomes = dict(zip(recordings, list(fit_all(job, recordings, n_jobs))))
    entries, skipped = gather_entries(outcomes, table)
    spectra = {key: entry.spectra[0] for key, entry in entries.items()}
    for key, why in misfits(spectra).items() if spectra and on_error == "skip" else ():
        warn(f"Recording {key!r}: Skipped. {why}")
        skipped[key] = why
        del spectra[key], entries[key]
    if not spectra:
        raise ValueError(
            f"No recording could be used. The first: {next(iter(skipped.values()))}"
        )
    group = GroupSpectra(share_basis(spectra, n_components))
    group.skipped = skipped | unused
    if baseline is not None:
        group.baselines = {
            key: regrid(entries[key].spectra[1], group[key].freqs) for key in group
        }
    if table is not None or trials is not None:
        group.metadata = rows_for(entries, table)
    logger.info(f"Fitted {group._headline()}")
    return group
