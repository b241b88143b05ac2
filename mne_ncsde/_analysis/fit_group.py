"""Many recordings on one shared basis."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from .._derived.shared_basis import misfits, share_basis
from .._logging import logger, verbose, warn
from .._measure.options import MeasureOptions, split_options
from .._model.solvers import make_solver
from .._recording.source import Recording
from .._results.group_spectra import GroupSpectra
from .._validation import check_integer, check_keywords, check_option, is_auto
from .workers import FitJob, fit_all


@verbose
def fit_ncsde_group(
    recordings: Mapping[Any, Recording | str | PathLike | Callable[[], Recording]],
    fmin: float | None = None,
    fmax: float | None = None,
    *,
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
    recordings : dict
        From a name to a Raw, Epochs, the path of one, or a function without arguments
        that returns one. They may differ in length, sampling rate and channels. Paths
        are opened, and functions called, in the workers.
    fmin, fmax : float | None
        The band in Hz; by default 1 to 40 Hz. The results hold the part of it that all
        recordings have.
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
    if not isinstance(recordings, Mapping) or not recordings:
        raise TypeError(
            "recordings must be a dict from names to Raw, Epochs or paths, and not "
            "empty; try {path.stem: path for path in paths}."
        )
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
    job = FitJob(
        MeasureOptions(fmin, fmax, **options),
        make_solver("adaptive", **solver_options),
        on_error,
        keep_blocks,
        logger.getEffectiveLevel(),
    )
    spectra, skipped = {}, {}
    for (outcome, messages), name in zip(fit_all(job, recordings, n_jobs), recordings):
        if isinstance(outcome, str):
            skipped[name] = outcome
            messages.append(f"Skipped. {outcome}")
        else:
            spectra[name] = outcome
        for message in messages:
            warn(f"Recording {name!r}: {message}")
    for name, why in misfits(spectra).items() if spectra and on_error == "skip" else ():
        warn(f"Recording {name!r}: Skipped. {why}")
        skipped[name] = why
        del spectra[name]
    if not spectra:
        raise ValueError(
            f"No recording could be used. The first: {next(iter(skipped.values()))}"
        )
    group = GroupSpectra(share_basis(spectra, n_components))
    group.skipped = skipped
    return group
