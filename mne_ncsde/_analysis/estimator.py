"""The scikit-learn estimator on plain arrays."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from .._clustering.features import Features
from .._clustering.partition import check_request, partition_spectra
from .._model.solvers import make_solver
from .._model.whittle import Ordinates
from .._spectral.fourier import series_ordinates
from .._utils.docs import fill_doc
from .._utils.threads import single_blas_thread

# Without a taper, a steep spectrum leaks. A longer ramp would lose too many samples.
_RAMP_SHARE = 0.03
_SOLVER_DEFAULTS = {
    "n_basis": "auto",
    "basis": "bspline",
    "penalty": "auto",
    "penalty_order": 2,
    "smoothing": "auto",
    "max_iter": None,
}


@fill_doc
class NCSDE(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Estimate the power spectral densities of equally long time series together.

    The series are used as they are: nothing is rejected, and line noise is not
    detected. For recordings, use :func:`fit_ncsde`.

    Parameters
    ----------
    n_components : int | "auto"
        The number of components, which are the curves that all log-spectra share. Each
        series has a score on each. ``"auto"`` (default) chooses it from the data.
    n_clusters : int | "auto" | None
        The number of clusters. ``"auto"`` takes the elbow of the within-cluster sum of
        squares. The default, None, does not cluster.
    sfreq : float
        The sampling rate in Hz. The default is 1.
    fmin, fmax : float | None
        The frequency range in Hz. The default, None, uses all frequencies between zero
        and the Nyquist frequency.
    method : "adaptive" | "original"
        ``"adaptive"`` (default) learns its smoothing from the data. ``"original"`` is
        the published algorithm.
    by : "power" | "shape" | "rhythm"
        The features on which the series are clustered; see :func:`cluster_channels`.
        The default is ``"power"``.
    n_basis : int | "auto"
        The number of basis functions from which the components are built. The default,
        ``"auto"``, chooses it from the band and the length of the series.
    basis : "bspline" | "fourier" | "polynomial"
        The basis functions of ``method="original"``. The default is ``"bspline"``.
    penalty : "auto" | "difference" | "derivative"
        The roughness penalty of ``method="original"``. The default is ``"auto"``; see
        :func:`fit_ncsde`.
    penalty_order : int
        The order of the differences in that penalty. The default is 2.
    smoothing : float | array-like | "auto" | "aic"
        The weight λ of that penalty. The default is ``"auto"``; see :func:`fit_ncsde`.
    max_iter : int | None
        The maximum number of iterations. The default, None, is 200, or 500 for
        ``method="original"``.
    tol : float
        Iterations stop when the log-spectra change by less than this, in RMS. The
        default is 1e-4.

    Attributes
    ----------
    freqs_ : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    log_psd_ : ndarray, shape (n_series, n_freqs)
        The natural log of the one-sided power spectral density (PSD).
    mean_ : ndarray, shape (n_freqs,)
        The log-spectrum from which the components depart.
    components_ : ndarray, shape (n_components, n_freqs)
        The shared curves.
    scores_ : ndarray, shape (n_series, n_components)
        Each series' weight on each component.
    labels_ : ndarray, shape (n_series,) | None
        The clusters, if ``n_clusters`` is not None.
    linkage_ : ndarray, shape (n_series - 1, 4) | None
        The tree of Ward's hierarchical clustering in SciPy's format, if ``n_clusters``
        is not None.
    wss_ : ndarray | None
        The within-cluster sum of squares for 1, 2, ... clusters, if ``n_clusters`` is
        not None.
    original_ : OriginalFit | None
        Θ, A, λ, df and AIC of ``method="original"``.
    converged_ : bool
        Whether the iterations met the tolerance.
    n_iter_ : int
        The number of iterations.
    n_features_in_ : int
        The length of the series.

    See Also
    --------
    fit_ncsde : The same fit for MNE's Raw and Epochs.

    References
    ----------
    %(cite_ncsde)s

    Examples
    --------
    >>> import mne_ncsde as ncsde
    >>> series, _ = ncsde.simulation.simulate_ar(30, 400, rng=0)
    >>> ncsde.NCSDE(2).fit_transform(series).shape
    (30, 2)
    """

    def __init__(
        self,
        n_components: int | str = "auto",
        *,
        n_clusters: int | str | None = None,
        sfreq: float = 1.0,
        fmin: float | None = None,
        fmax: float | None = None,
        method: str = "adaptive",
        by: str = "power",
        n_basis: int | str = "auto",
        basis: str = "bspline",
        penalty: str = "auto",
        penalty_order: int = 2,
        smoothing: ArrayLike = "auto",
        max_iter: int | None = None,
        tol: float = 1e-4,
    ) -> None:
        self.n_components = n_components
        self.n_clusters = n_clusters
        self.sfreq = sfreq
        self.fmin = fmin
        self.fmax = fmax
        self.method = method
        self.by = by
        self.n_basis = n_basis
        self.basis = basis
        self.penalty = penalty
        self.penalty_order = penalty_order
        self.smoothing = smoothing
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: ArrayLike, y: Any = None) -> "NCSDE":
        """Learn the components and the spectrum of every series.

        Parameters
        ----------
        X : array-like, shape (n_series, n_times)
            The series, of 16 samples or more.
        y : None
            Ignored.

        Returns
        -------
        self : NCSDE
            The fitted estimator.
        """
        self.__dict__.pop("_fit", None)  # a failed fit must not leave the last one
        changed = {
            name: getattr(self, name)
            for name, default in _SOLVER_DEFAULTS.items()
            if not np.array_equal(getattr(self, name), default)  # type: ignore[arg-type]
        }
        solver = make_solver(
            self.method, n_components=self.n_components, tol=self.tol, **changed
        )
        series = self._series(X, reset=True)
        if self.n_clusters is not None:
            check_request(self.n_clusters, self.by, len(series))
        ordinates = self._ordinates(series)
        with single_blas_thread():
            fit = solver.fit(ordinates)
            partition: tuple = (None, None, None)
            if self.n_clusters is not None:
                features = Features(self.by, ordinates.freqs)
                partition = partition_spectra(
                    fit.log_psd, fit.log_std, self.n_clusters, features, fit.original
                )
        if not fit.converged:
            warnings.warn(
                f"The fit did not converge in {fit.n_iter} iterations. Raise max_iter.",
                ConvergenceWarning,
                stacklevel=2,
            )
        self._solver = solver
        self._fit = fit
        self._n_features_out = len(fit.components)
        self.freqs_ = ordinates.freqs
        self.log_psd_ = fit.log_psd
        self.mean_ = fit.mean
        self.components_ = fit.components
        self.scores_ = fit.scores
        self.labels_, self.linkage_, self.wss_ = partition
        self.converged_ = fit.converged
        self.n_iter_ = fit.n_iter
        self.original_ = fit.original
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Score series on the learned components.

        Parameters
        ----------
        X : array-like, shape (n_series, n_times)
            Series as long as those that were fitted.

        Returns
        -------
        scores : ndarray, shape (n_series, n_components)
            Each row depends on its own series alone.
        """
        check_is_fitted(self)
        series = self._series(X, reset=False)
        with single_blas_thread():
            return self._solver.score(self._fit, self._ordinates(series))

    @available_if(lambda self: self.n_clusters is not None)
    def fit_predict(self, X: ArrayLike, y: Any = None) -> np.ndarray:
        """Fit, and return the clusters. Needs ``n_clusters``.

        Parameters
        ----------
        X : array-like, shape (n_series, n_times)
            The series.
        y : None
            Ignored.

        Returns
        -------
        labels : ndarray, shape (n_series,)
            The cluster of each series.
        """
        return np.asarray(self.fit(X).labels_)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    def _series(self, X: ArrayLike, reset: bool) -> np.ndarray:
        if getattr(X, "ndim", 2) > 2:
            raise ValueError(
                f"X must have the shape (n_series, n_times); got {np.shape(X)}. For "
                "epochs, use fit_ncsde_epochs, or pass X.reshape(-1, X.shape[-1]) with "
                "a row for each channel of each epoch, and reshape the scores to "
                "(n_epochs, -1). Do not use MNE's Vectorizer, which would join the "
                "channels end to end."
            )
        return validate_data(self, X, dtype=np.float64, reset=reset)

    def _ordinates(self, series: np.ndarray) -> Ordinates:
        ramp_share = 0.0 if self.method == "original" else _RAMP_SHARE
        return series_ordinates(series, self.sfreq, self.fmin, self.fmax, ramp_share)
