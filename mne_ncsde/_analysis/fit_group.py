"""Many recordings on one shared basis."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import mne
import numpy as np
from scipy.interpolate import make_interp_spline

from .._cleaning.options import split_options
from .._cleaning.source import Recording
from .._logging import logger, warn
from .._model.components import principal_components
from .._model.methods import make_solver
from .._results.group import GroupSpectra
from .._results.spectrum import CollectiveSpectrum
from .._spectral.fourier import FEWEST_BINS
from .._spectral.ranges import usable_bins
from .._validation import check_integer, check_option, is_auto
from .._wording import list_names
from .keywords import check_keywords
from .workers import FitJob, fit_all

_EXPLAINED, _MOST_COMPONENTS = 0.99, 16


@mne.verbose
def fit_ncsde_group(
    recordings: Mapping[Any, Recording | str | PathLike | Callable[[], Recording]],
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    n_components: int | str = "auto",
    on_error: str = "raise",
    keep_blocks: bool = False,
    n_jobs: int | None = None,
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
        The band in Hz, as in :func:`fit_ncsde`. The results hold the part of it that
        all recordings have.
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
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.
    **method_kw
        ``n_basis``, ``max_iter``, ``tol`` and options of :func:`compute_periodogram`.

    Returns
    -------
    spectra : GroupSpectra
        A dict from name to :class:`CollectiveSpectrum`, in the order given.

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
    job = FitJob(
        options | {"fmin": fmin, "fmax": fmax},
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
    if not spectra:
        raise ValueError(
            f"No recording could be used. The first: {next(iter(skipped.values()))}"
        )
    group = GroupSpectra(_share_basis(spectra, n_components))
    group.skipped = skipped
    return group


def _share_basis(
    spectra: dict[Any, CollectiveSpectrum], n_components: int | str
) -> dict[Any, CollectiveSpectrum]:
    if len(types := sorted({spectrum.ch_type for spectrum in spectra.values()})) > 1:
        raise ValueError(
            f"The recordings hold different channel types ({', '.join(types)}), whose "
            "units cannot be pooled. Choose one with picks."
        )
    freqs = _common_grid(spectra)
    spectra = {name: _regrid(spectrum, freqs) for name, spectrum in spectra.items()}
    usable = usable_bins(freqs, [r for s in spectra.values() for r in s.excluded_freqs])
    if usable.sum() < FEWEST_BINS:
        raise ValueError(
            "The recordings' excluded ranges together cover the band. Widen it."
        )
    pooled = np.vstack([spectrum.log_psd for spectrum in spectra.values()])
    mean = pooled.mean(0)
    rank = _MOST_COMPONENTS
    if not is_auto(n_components):
        rank = check_integer(
            "n_components", n_components, 1, min(max(len(pooled) - 1, 1), usable.sum())
        )
    scores, components = principal_components(pooled - mean, usable, rank)
    if is_auto(n_components):
        enough = _EXPLAINED * pooled[:, usable].var(0).sum()
        rank = int(scores.var(0).cumsum().searchsorted(enough)) + 1
    ends = np.cumsum([len(spectrum.ch_names) for spectrum in spectra.values()])
    parts = np.split(scores[:, :rank], ends[:-1])
    return {
        name: replace(spectrum, mean=mean, components=components[:rank], scores=own)
        for (name, spectrum), own in zip(spectra.items(), parts)
    }


def _common_grid(spectra: dict[Any, CollectiveSpectrum]) -> np.ndarray:
    """Return the finest of the grids, within the band that all have."""
    grids = [spectrum.freqs for spectrum in spectra.values()]
    low = max(grid[0] for grid in grids) - 1e-9
    high = min(grid[-1] for grid in grids) + 1e-9
    inside = [grid[(grid >= low) & (grid <= high)] for grid in grids]
    freqs = max(inside, key=lambda grid: (len(grid), -grid.sum()))
    if len(freqs) < FEWEST_BINS:
        bands = [
            f"{name!r} {s.freqs[0]:g}-{s.freqs[-1]:g} Hz" for name, s in spectra.items()
        ]
        raise ValueError(
            f"The recordings share no band: {list_names(bands)}. Set fmin and fmax."
        )
    logger.info(f"All recordings cover {freqs[0]:g}-{freqs[-1]:g} Hz")
    return freqs


def _regrid(spectrum: CollectiveSpectrum, freqs: np.ndarray) -> CollectiveSpectrum:
    if np.array_equal(spectrum.freqs, freqs):
        return spectrum
    log_psd, log_std = (
        make_interp_spline(spectrum.freqs, values, k=degree, axis=1)(freqs)
        for values, degree in ((spectrum.log_psd, 3), (spectrum.log_std, 1))
    )
    return replace(spectrum, freqs=freqs, log_psd=log_psd, log_std=log_std)
