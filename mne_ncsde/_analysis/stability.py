"""Judging a cluster map by resampling."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import mne
import numpy as np

from .._cleaning.source import Recording
from .._clustering.resampling import resampled_agreement, split_half_agreement
from .._logging import logger, progress, warn
from .._model.adaptive.solver import AdaptiveSolver
from .._results.display import headline
from .._results.periodogram import Periodogram, blocks_of, ordinates_of
from .._results.spectrum import CollectiveSpectrum
from .._results.stability import ClusterStability
from .._threads import single_blas_thread
from .._validation import check_integer, is_auto
from .cluster import as_spectrum, cluster_channels

_FEWEST_BLOCKS = 4


@mne.verbose
def cluster_stability(
    inst: Recording | Periodogram | CollectiveSpectrum,
    n_clusters: int | str | Sequence[int] = "auto",
    *,
    by: str = "power",
    n_resamples: int = 100,
    n_splits: int = 10,
    rng: int | np.random.Generator | None = None,
    verbose: bool | str | int | None = None,
    **fit_kw: Any,
) -> Any:
    """Resample segments or epochs to see how well the clusters repeat.

    The periodograms are computed once. Long recordings are resampled in 32 blocks of
    consecutive segments.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | Periodogram | CollectiveSpectrum
        Data of four segments or epochs at least, or its fit by the default method.
    n_clusters : int | "auto" | list of int
        One number of clusters, or several to judge on the same resamples.
    by : "power" | "shape"
        As in :func:`cluster_channels`.
    n_resamples : int
        The number of bootstrap resamples behind ``confidence``.
    n_splits : int
        The number of random splits into halves.
    rng : int | numpy.random.Generator | None
        The seed.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.
    **fit_kw
        Passed to :func:`fit_ncsde`, unless spectra are given.

    Returns
    -------
    stability : ClusterStability | dict
        For several numbers of clusters, a dict from each number to its result.
    """
    several = np.ndim(n_clusters) > 0
    counts: list[Any] = np.ravel(n_clusters).tolist()
    for count in counts or [n_clusters]:
        if not is_auto(count):
            check_integer("n_clusters", count, 2, note=", or 'auto'")
    check_integer("n_resamples", n_resamples, 1)
    check_integer("n_splits", n_splits, 1)
    spectrum = as_spectrum(inst, counts, by, fit_kw)
    periodogram = spectrum.periodogram
    n_blocks = _check_resamplable(spectrum)
    clusterings = [cluster_channels(spectrum, count, by=by) for count in counts]
    references = [clusters.labels for clusters in clusterings]

    generator, pool = np.random.default_rng(rng), partial(ordinates_of, periodogram)
    # The Bayesian bootstrap: no block, and so no channel, ever drops out wholly.
    emphases = list(n_blocks * generator.dirichlet(np.ones(n_blocks), n_resamples))
    splits = [generator.permutation(n_blocks) % 2 == 0 for _ in range(n_splits)]
    with single_blas_thread():
        prior = AdaptiveSolver().fit(pool()).prior
        assert prior is not None
        stayed = [
            resampled_agreement(pool, prior, references, by, emphasis)
            for emphasis in progress(emphases, "Resampling")
        ]
        aris, correlations = zip(
            *(split_half_agreement(pool, references, by, s) for s in splits)
        )
    if np.isnan(correlations).all():
        raise ValueError(
            "Too few channels have clean data in both halves. Lower n_clusters."
        )

    results = [
        ClusterStability(
            clusters, confidence, float(ari), float(np.nanmean(correlations))
        )
        for clusters, confidence, ari in zip(
            clusterings, np.mean(stayed, 0), np.nanmean(aris, 0)
        )
    ]
    for result in results:
        logger.info(headline(result))
    if not any(result.has_structure for result in results):
        warn(
            "The channels show no structure: clusters from two halves of the data do "
            "not agree. Do not interpret the map."
        )
    return dict(zip(counts, results)) if several else results[0]


def _check_resamplable(spectrum: CollectiveSpectrum) -> int:
    """Return the number of blocks, if there are enough."""
    if spectrum.original is not None:
        raise ValueError(
            "Stability is judged for the default method, not for 'original'."
        )
    n_blocks = len(blocks_of(spectrum.periodogram))
    if n_blocks < _FEWEST_BLOCKS:
        raise ValueError(
            f"Too few segments to resample: {n_blocks}, where {_FEWEST_BLOCKS} are "
            "needed. Use 15 s or more, or shorter segments (segment_duration=1). A "
            "group fit needs keep_blocks=True."
        )
    return n_blocks
