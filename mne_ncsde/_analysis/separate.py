"""Separating a recording into sources."""

from collections.abc import Sequence
from typing import Any

from .._logging import verbose
from .._measure.options import measure_options
from .._measure.separation import CannotUnmix, learn_unmixing
from .._measure.steps import measure, open_recording, screenings_of
from .._recording.source import Recording
from .._results.periodogram import make_periodogram
from .._results.spectral_sources import SpectralSources


@verbose
def separate_sources(
    inst: Recording,
    fmin: float | None = None,
    fmax: float | None = None,
    *,
    picks: Any = None,
    reference: str | Sequence[str] | None = None,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> SpectralSources:
    r"""Find a recording's rhythms, eyes and muscles, each with a map and a spectrum.

    These are the sources that ``artifacts="correct"`` works with. Like ICA, the method
    finds fixed maps whose signals are independent; unlike ICA, it tells them apart by
    their spectra, needs no seed, and names each source's kind. It does not localise
    sources, and cannot split two that have the same spectrum. See
    :doc:`/guide/sources`.

    .. versionadded:: 0.3

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording, with at least 10 good channels and 20 s. It is never changed.
    fmin, fmax : float | None
        The band of the sources' spectra, within 0.5 to 100 Hz; by default 1 to 40 Hz.
        The sources themselves are always found from 1 to 45 Hz.
    picks : str | None
        The type of channels. All good channels of that type are unmixed.
    %(reference)s
    %(verbose)s
    **options
        Any other option of :func:`compute_periodogram`.

    Returns
    -------
    sources : SpectralSources
        The maps, spectra and kinds. Its ``apply`` returns a corrected recording.

    See Also
    --------
    fit_ncsde : Spectra of the channels, with ``artifacts="correct"``.

    Notes
    -----
    The unmixing matrix :math:`B` minimises :math:`\sum_f [\log\det\mathrm{diag}(B C_f
    B^T) - \log\det(B C_f B^T)]` over the real cross-spectra :math:`C_f`. This is the
    Whittle likelihood of independent sources.

    References
    ----------
    Pham (2001). Joint approximate diagonalization of positive definite Hermitian
    matrices. *SIAM Journal on Matrix Analysis and Applications* 22, 1136-1152.

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> raw, _ = ncsde.simulation.simulate_raw("biosemi16", n_regions=2, rng=0)
    >>> sources = ncsde.separate_sources(raw, verbose=False)
    >>> sources.patterns.shape
    (16, 16)
    >>> cleaned = sources.apply(raw, verbose=False)
    """
    if "artifacts" in options:
        raise TypeError("separate_sources takes no artifacts; it always finds them.")
    options |= {"picks": picks, "reference": reference, "artifacts": "correct"}
    settings = measure_options(fmin, fmax, options)
    try:
        unmixing = learn_unmixing(screenings_of([inst], settings), fmax or 0)
    except CannotUnmix as error:
        raise ValueError(
            f"Sources cannot be separated, since {error}. Pass a recording with more "
            "channels or more data."
        ) from None
    found = measure(open_recording(inst, settings), settings, unmixing=unmixing)
    sources = make_periodogram(found).sources
    assert sources is not None
    return sources
