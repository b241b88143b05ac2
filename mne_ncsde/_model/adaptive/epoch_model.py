"""A spectrum for every epoch, from a channel mean, shared patterns and rare events."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..._utils.logging import progress
from ..whittle import Ordinates, fisher_scoring, log_bias
from . import constants
from .learning import DiagonalBasis, spline_basis
from .prior import log_evidence, working_residual
from .solver import AdaptiveSolver

_BATCH_VALUES = 2**17  # small enough to stay in the processor's cache
_LONG_WORK = 5e6  # ordinates; about a second or more


def fit_epochs(
    power: np.ndarray, weights: np.ndarray, pooled: Ordinates
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log-spectra and their standard errors.

    ``power`` has shape (n_epochs, n_channels, n_freqs), and ``weights`` lacks the last
    axis. ``pooled`` holds the same periodograms, averaged over the epochs. A spectrum
    with zero weight is NaN. The standard errors have shape (n_channels, n_freqs).
    """
    model = _EpochModel(power, weights, pooled)
    rounds = range(constants.EPOCH_ROUNDS)
    for _ in progress(rounds, "Fitting epochs", long=power.size > _LONG_WORK):
        model.update()
    return model.finish()


class _EpochModel:
    """Log-PSD = channel mean + low-rank change across epochs + sparse outliers.

    These are ``usual``, ``shared`` and ``outliers``, as coefficients on orthonormal
    splines. A view is a noisy observation of such coefficients.
    """

    def __init__(
        self, power: np.ndarray, weights: np.ndarray, pooled: Ordinates
    ) -> None:
        self.power, self.weights, self.pooled = power, weights, pooled
        self.measured = weights > 0
        self.weight = float(np.median(weights[self.measured]))
        self.full_basis, roughness = _orthonormal_splines(pooled)
        self.basis = self.full_basis[pooled.usable]
        self.smoothness = 1 / (1 + constants.EPOCH_PENALTY / self.weight * roughness)
        outlier_precision = constants.EVENT_PENALTY * roughness
        self.outlier_variance = 1 / (
            outlier_precision + 1 / constants.EVENT_LEVEL_VARIANCE
        )

        # The pooled periodograms set the scale, and hold what no spline can follow.
        self.scale = pooled.observed
        self.usual = np.zeros((power.shape[1], self.basis.shape[1]))
        self.shared = np.zeros((*weights.shape, self.basis.shape[1]))
        self.outliers = np.zeros_like(self.shared)
        self.left = np.zeros_like(self.shared)  # the views minus usual and shared
        self.variation: Variation | None = None
        self._start()

    def update(self) -> None:
        """Take a Fisher scoring step, under a prior that is learned from it."""
        views, noise = self._working_views()
        self._shrink(views, noise)
        self._fit_events()

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        """Fit the channel means collectively, and add each epoch's departure."""
        log_psd = (self.shared + self.outliers) @ self.full_basis.T
        sums = np.zeros(self.power.shape[1:])
        for batch in self._batches():
            level = self.power[batch] * np.exp(-log_psd[batch])
            sums += np.einsum("ec,ecf->cf", self.weights[batch], level)
        level = sums / self.pooled.weights[:, None]
        usual = AdaptiveSolver().fit(replace(self.pooled, power=level))
        log_psd += usual.log_psd
        self._restore_focal_changes(log_psd)
        log_psd[~self.measured] = np.nan
        assert self.variation is not None
        curves = self.full_basis @ self.variation.curves
        variance = usual.log_std**2 + self.variation.variance @ curves.T**2
        return log_psd, np.sqrt(variance)

    def _restore_focal_changes(self, log_psd: np.ndarray) -> None:
        """Follow each epoch's power in bands where it varies more than the fit does.

        A change in one channel and band is too small a pattern to be learned as shared.
        """
        freqs, usable = self.pooled.freqs, self.pooled.usable
        n_bands = round(np.ptp(freqs) / constants.FOCAL_SPACING) + 1
        centres = np.linspace(freqs[0], freqs[-1], min(max(n_bands, 2), len(freqs)))
        triangles = np.array(
            [np.interp(freqs, centres, row) for row in np.eye(len(centres))]
        )
        kernels = (triangles * usable).T
        ratios = np.empty((*self.weights.shape, len(centres)))
        for batch in self._batches():
            fitted = np.exp(log_psd[batch]) @ kernels + 1e-300
            ratios[batch] = np.log((self.power[batch] @ kernels + 1e-300) / fitted)
        counts = self.measured.sum(0)[:, None]
        ratios *= self.measured[..., None]
        ratios = (ratios - ratios.sum(0) / counts) * self.measured[..., None]
        variance = (ratios**2).sum(0) / np.maximum(counts - 1, 1) + 1e-300

        usual = self.pooled.power / self.pooled.power.mean(1, keepdims=True)
        n_bins = (usual @ kernels) ** 2 / (usual**2 @ kernels**2 + 1e-300)
        n_bins = np.maximum(n_bins, self.pooled.oversampling)
        noise = special.polygamma(1, np.maximum(self.weight * n_bins, 1))
        chance = noise * (1 + constants.FOCAL_ERRORS * np.sqrt(2 / counts))
        gain = np.where(variance > chance, 1 - noise / variance, 0)
        log_psd += (gain * ratios) @ triangles

    def _start(self) -> None:
        """Initialise from the log-periodograms, which are robust against outliers."""
        views = np.empty_like(self.shared)
        noise = _NoiseMeter(self.basis, len(self.usual))
        n_averaged = np.maximum(self.weight * self.pooled.oversampling, 1)
        for batch in self._batches():
            logs = np.log(self._relative(batch)) + log_bias(n_averaged)
            logs *= self.measured[batch, :, None]
            views[batch] = logs @ self.basis
            noise.add(logs, views[batch])
        inflation = n_averaged * special.polygamma(1, n_averaged)
        mean = views.sum(0) / self.measured.sum(0)[:, None]
        views = np.where(self.measured[..., None], views, mean)
        self._set_events_aside(views, inflation / self.weight)
        self._shrink(views, noise.noise(inflation / self.weight))

    def _set_events_aside(self, views: np.ndarray, noise: float) -> None:
        """Remove outlying changes, so that they are not learned as shared patterns."""
        departures = views - views.mean(0)
        # A robust estimate, from the mean absolute deviation of a normal distribution.
        variance = np.pi / 2 * abs(departures).mean(0) ** 2
        variance = np.maximum(variance, noise)
        as_rows = (-1, views.shape[2])
        scaled = departures * np.sqrt(self.outlier_variance)
        variance_rows = np.broadcast_to(variance, views.shape).reshape(as_rows)
        evidence = log_evidence(
            scaled.reshape(as_rows), self.outlier_variance, variance_rows
        )
        unusual = evidence.reshape(self.weights.shape) > constants.EVENT_PRICE
        gain = self.outlier_variance / (self.outlier_variance + noise)
        self.outliers[unusual] = gain * departures[unusual]
        views -= self.outliers

    def _working_views(self) -> tuple[np.ndarray, "Noise"]:
        """Return the present fit plus its residual, and the noise in that."""
        views = self.usual + self.shared
        noise = _NoiseMeter(self.basis, len(self.usual))
        for batch in self._batches():
            fitted = (views[batch] + self.outliers[batch]) @ self.basis.T
            residual = working_residual(fitted, self._relative(batch))
            residual *= self.measured[batch, :, None]
            step = residual @ self.basis
            noise.add(residual, step)
            views[batch] += step
        return views, noise.noise(1 / self.weight)

    def _shrink(self, views: np.ndarray, noise: "Noise") -> None:
        self.usual = views.mean(0)
        views -= self.usual
        self.variation = shrink_departures(views, noise, self.smoothness)
        self.shared = self.variation.departures
        self.left = views - self.shared + self.outliers

    def _fit_events(self) -> None:
        """Fit a separate curve to each spectrum that the shared patterns fit poorly."""
        root = np.sqrt(self.outlier_variance)
        noise = np.array([[1 / self.weight]])
        left = self.left.reshape(-1, len(root))
        evidence = log_evidence(left * root, self.outlier_variance, noise)
        unusual = evidence.reshape(self.weights.shape) > constants.EVENT_PRICE
        epochs, channels = np.nonzero(unusual & self.measured)
        self.outliers[:] = 0
        size = max(_BATCH_VALUES // len(self.basis), 1)
        for first in range(0, len(epochs), size):
            cells = epochs[first : first + size], channels[first : first + size]
            self.outliers[cells] = self._fit_outliers(cells)

    def _fit_outliers(self, cells: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        power = self.power[cells][:, self.pooled.usable] / self.scale[cells[1]]
        offset = (self.usual[cells[1]] + self.shared[cells]) @ self.basis.T
        precision = 1 / (self.weight * self.outlier_variance)
        start = self.left[cells] / (1 + precision)
        power = np.maximum(power, 1e-12)
        return fisher_scoring(power, offset, self.basis, precision, start, 10, 0.02)[0]

    def _relative(self, batch: slice) -> np.ndarray:
        power = self.power[batch]
        if not self.pooled.usable.all():
            power = power[..., self.pooled.usable]
        return np.maximum(power / self.scale, 1e-12)

    def _batches(self) -> Iterator[slice]:
        size = max(_BATCH_VALUES // self.power[0].size, 1)
        return (slice(at, at + size) for at in range(0, len(self.power), size))


class _NoiseMeter:
    """Estimates the channels' noise correlation from what the splines cannot fit."""

    def __init__(self, basis: np.ndarray, n_channels: int) -> None:
        self.basis = basis
        # Bands of equal leverage are narrow where the knots are dense.
        leverage = (basis**2).sum(1).cumsum()
        steps = np.linspace(0, leverage[-1], constants.NOISE_BANDS + 1)[1:-1]
        edges = np.unique([0, *leverage.searchsorted(steps), len(basis)])
        self.bands = [slice(*band) for band in zip(edges, edges[1:])]
        self.products = np.zeros((len(self.bands), n_channels, n_channels))

    def add(self, residual: np.ndarray, projected: np.ndarray) -> None:
        rough = (residual - projected @ self.basis.T).transpose(1, 2, 0)
        for products, band in zip(self.products, self.bands):
            within = rough[:, band].reshape(len(rough), -1)
            products += within @ within.T

    def noise(self, variance: float) -> "Noise":
        norms = np.sqrt(np.einsum("bcc->bc", self.products)) + 1e-150
        correlations = self.products / (norms[:, :, None] * norms[:, None])
        diagonal = np.arange(norms.shape[1])
        correlations[:, diagonal, diagonal] = 1
        grams = [self.basis[band].T @ self.basis[band] for band in self.bands]
        return Noise(variance * correlations, np.array(grams))


def _orthonormal_splines(pooled: Ordinates) -> tuple[np.ndarray, np.ndarray]:
    """Return splines from smoothest to roughest, and the roughness of each."""
    splines = spline_basis(pooled)
    diagonal = DiagonalBasis.of(splines[pooled.usable])
    # One epoch supports no more splines than this, because the remaining degrees of
    # freedom are needed to estimate the noise.
    most = max(pooled.n_independent * 2 // 3, 2)
    order = np.argsort(-diagonal.size)[:most]
    order = order[diagonal.size[order] > 1e-6]
    size = diagonal.size[order]
    return splines @ diagonal.rotation[:, order] / np.sqrt(size), (1 - size) / size


@dataclass(frozen=True)
class Variation:
    """Each epoch's most probable departure from its channel's usual spectrum."""

    departures: np.ndarray  # (n_epochs, n_channels, n_basis)
    variance: np.ndarray  # (n_channels, n_curves), of each curve's coefficient
    curves: np.ndarray  # (n_basis, n_curves)


@dataclass(frozen=True)
class Noise:
    """The noise's covariance between channels, which changes with frequency."""

    covariances: np.ndarray  # (n_bands, n_channels, n_channels)
    grams: np.ndarray  # (n_bands, n_basis, n_basis), of the splines within each band

    def along(self, curves: np.ndarray) -> np.ndarray:
        """Return the covariance of each curve's coefficients."""
        shares = ((self.grams @ curves) * curves).sum(1)
        return np.tensordot(shares.T, self.covariances, 1)


def shrink_departures(
    views: np.ndarray, noise: "Noise", smoothness: np.ndarray
) -> Variation:
    """Keep the part of each view that varies more between epochs than noise would.

    ``views`` has shape (n_epochs, n_channels, n_basis) and mean zero over epochs.
    """
    n_epochs, n_channels, _ = views.shape
    curves = _leading_curves(views, noise, smoothness)
    variances, modes = np.linalg.eigh(noise.along(curves))
    floor = constants.MIN_MODE_NOISE * variances.mean()
    scales = np.sqrt(np.maximum(variances, floor))[:, None]

    # Each column holds one curve in one spatial mode, in noise of variance 1.
    whitened = (views @ curves).transpose(2, 0, 1) @ (modes / scales)
    columns = whitened.transpose(1, 0, 2).reshape(n_epochs, -1)
    kept, variance = _patterns(columns)
    kept = kept.reshape(n_epochs, -1, n_channels)

    unwhiten = (modes * scales).transpose(0, 2, 1)
    departures = (kept.transpose(1, 0, 2) @ unwhiten).transpose(1, 2, 0) @ curves.T
    variance = variance.reshape(-1, 1, n_channels) @ unwhiten**2
    return Variation(departures, variance[:, 0].T, curves)


def _leading_curves(
    views: np.ndarray, noise: "Noise", smoothness: np.ndarray
) -> np.ndarray:
    """Return the smooth, orthonormal curves along which the epochs differ most."""
    n_epochs, n_channels, n_basis = views.shape
    rows = views.reshape(-1, n_basis)
    covariance = rows.T @ rows / (n_channels * max(n_epochs - 1, 1))
    covariance -= noise.covariances[0, 0, 0] * np.eye(n_basis)
    covariance *= np.outer(smoothness, smoothness)
    return np.linalg.eigh(covariance)[1][:, ::-1][:, : constants.EPOCH_CURVES]


def _patterns(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return what a few patterns with a score per epoch explain, and its variance."""
    n = max(len(columns) - 1, 1)
    # Columns without excess variance would only add noise to the patterns.
    active = (columns**2).sum(0) / n > 1 + constants.ACTIVE_ERRORS * np.sqrt(2 / n)
    shared, variance = np.zeros_like(columns), np.zeros(columns.shape[1])
    if not active.any():
        return shared, variance
    left, values, right = np.linalg.svd(columns[:, active], full_matrices=False)
    gain = _singular_gain(values**2 / n, active.sum() / n)
    shared[:, active] = (left * values * gain) @ right
    variance[active] = gain @ right**2
    return shared, variance


def _singular_gain(eigenvalues: np.ndarray, ratio: float) -> np.ndarray:
    """Return the factors that minimise the squared error of a low-rank matrix.

    In unit noise they are √((λ - β - 1)² - 4β) / λ above the noise's edge, where β is
    columns over rows (Gavish and Donoho, 2017, IEEE Trans. Inf. Theory 63, 2137).
    """
    above = eigenvalues > (1 + np.sqrt(ratio)) ** 2
    square = np.maximum((eigenvalues - ratio - 1) ** 2 - 4 * ratio, 0)
    return np.where(above, np.sqrt(square) / np.maximum(eigenvalues, 1e-300), 0.0)
