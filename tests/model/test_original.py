"""The published method, against calculus and SciPy."""

import numpy as np
import pytest
from helpers import log_error
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, signal
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

import mne_ncsde as ncsde
from mne_ncsde._model import bases
from mne_ncsde._model.original import LowRankModel

SERIES, LABELS = ncsde.simulation.simulate_ar(12, 256, rng=1)


def fit(series=SERIES, n_components=3, **options):
    options = {"n_basis": 10} | options
    return ncsde.NCSDE(n_components, method="original", **options).fit(series)


def periodograms(series):
    return signal.periodogram(series)[1][:, 1:-1]


def objective(theta, scores, power, basis, penalty, smoothing):
    """The published objective, with the penalty on an orthonormal Θ."""
    log_psd, q = scores @ (basis @ theta).T, np.linalg.qr(theta)[0]
    deviance = 2 * (log_psd + power * np.exp(-log_psd)).sum()
    return deviance + smoothing * np.trace(q.T @ penalty @ q)


def central_differences(function, x, step=1e-5):
    steps = step * np.eye(len(x))
    return np.array([(function(x + h) - function(x - h)) / (2 * step) for h in steps])


@pytest.fixture
def model():
    rng = np.random.default_rng(0)
    basis = bases.evaluate_basis("bspline", 6, np.linspace(0, 1, 30))
    return LowRankModel(
        rng.exponential(size=(4, 30)),
        np.ones(4),
        basis,
        bases.difference_penalty(6, 2),
        3.0,
        rng.normal(size=(6, 2)),
        0.3 * rng.normal(size=(4, 2)),
    )


def test_score_derivatives_match_finite_differences(model):
    gradients, hessians = model.score_derivatives()
    for i, scores in enumerate(model.scores):

        def loss(a, i=i):
            u = model.basis @ model.theta @ a
            return (u + model.power[i] * np.exp(-u)).sum()

        def gradient(a):
            return central_differences(loss, a, 1e-4)

        assert_allclose(gradients[i], gradient(scores), 1e-5)
        assert_allclose(hessians[i], central_differences(gradient, scores, 1e-3), 1e-4)


@pytest.mark.parametrize("k", [0, 1])
def test_theta_derivatives_match_finite_differences(model, k):
    def half(column, smoothing):
        theta = model.theta.copy()
        theta[:, k] = column
        fixed = model.power, model.basis, model.penalty
        return objective(theta, model.scores, *fixed, smoothing) / 2

    def unpenalised_gradient(column):
        return central_differences(lambda c: half(c, 0), column, 1e-4)

    gradient, hessian = model.theta_derivatives(k)
    at = model.theta[:, k]
    assert_allclose(gradient, central_differences(lambda c: half(c, 3), at), 1e-5)
    expected = central_differences(unpenalised_gradient, at, 1e-3)
    assert_allclose(hessian, expected, 1e-4, 1e-5)


@pytest.mark.parametrize("basis", bases.BASES)
@pytest.mark.parametrize("smoothing", [0, 0.01, 100])
def test_objective_never_rises(basis, smoothing):
    trace = fit(basis=basis, smoothing=smoothing).original_.objective
    assert np.diff(trace).max() < 1e-8
    assert trace[-1] < trace[0]


def test_solution_matches_a_general_optimiser():
    series = SERIES[:5, :128]
    fitted = fit(series, 2, n_basis=6, smoothing=5.0, tol=1e-8, max_iter=5000)
    solution = fitted.original_
    fixed = (
        periodograms(series) / np.exp(solution.log_scale),
        solution.basis,
        solution.penalty,
    )

    def unpack(x):
        return x[:12].reshape(6, 2), x[12:].reshape(5, 2)

    start = np.r_[solution.theta.ravel(), solution.scores.ravel()]
    start += 0.2 * np.random.default_rng(0).normal(size=22)
    best = optimize.minimize(lambda x: objective(*unpack(x), *fixed, 5.0), start)
    theta, scores = unpack(best.x)
    assert solution.objective[-1] == pytest.approx(best.fun, abs=1e-5)
    expected = solution.log_scale + scores @ (solution.basis @ theta).T
    assert_allclose(fitted.log_psd_, expected, atol=1e-3)


@pytest.mark.parametrize("kind", bases.BASES)
def test_derivative_penalty_matches_quadrature(kind):
    def products(x, h=1e-4):
        x = np.clip(x, h, 1 - h) + np.array([-h, 0, h])
        curvature = np.array([1, -2, 1]) @ bases.evaluate_basis(kind, 7, x) / h**2
        return np.outer(curvature, curvature)

    expected = integrate.quad_vec(products, 0, 1, epsrel=1e-6, points=[0.25, 0.5, 0.75])
    penalty = bases.derivative_penalty(kind, 7)
    assert_allclose(penalty, expected[0], atol=1e-4 * penalty.max())


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_difference_penalty(order):
    theta = np.random.default_rng(0).normal(size=10)
    penalty = fit(penalty_order=order).original_.penalty
    assert theta @ penalty @ theta == pytest.approx((np.diff(theta, order) ** 2).sum())


def test_full_rank_without_penalty_is_nsde():
    series = SERIES[:4]
    fitted = fit(series, 4, smoothing=0, tol=1e-8, max_iter=5000)
    separate = ncsde.simulation.fit_competitors(series, n_basis=10)["NSDE"].log_psd
    assert_allclose(fitted.log_psd_, separate, atol=1e-4)
    # Both solve each series' own likelihood equations.
    residual = periodograms(series) * np.exp(-separate) - 1
    assert_allclose(residual @ fitted.original_.basis, 0, atol=1e-4)


def test_identifiability_conditions():
    fitted = fit()
    theta, scores = fitted.original_.theta, fitted.original_.scores
    assert_allclose(theta.T @ theta, np.eye(3), atol=1e-10)
    moments = scores.T @ scores
    assert_allclose(moments, np.diag(np.diag(moments)), atol=1e-8)
    assert (np.diff(np.diag(moments)) < 0).all()
    assert (theta[0] > 0).all()
    curves = fitted.original_.basis @ theta
    assert_allclose(fitted.log_psd_, fitted.original_.log_scale + scores @ curves.T)


def test_df_falls_with_smoothing_and_enters_aic():
    free, stiff = (fit(smoothing=s) for s in (0, 1e3))
    assert free.original_.df == pytest.approx(30)
    assert stiff.original_.df < 15
    u = stiff.log_psd_ - stiff.original_.log_scale
    deviance = 2 * (u + periodograms(SERIES) * np.exp(-stiff.log_psd_)).sum()
    assert stiff.original_.aic == pytest.approx(deviance + 2 * stiff.original_.df)


def test_aic_chooses_from_the_grid():
    grid = [1e-3, 10, 1e5]
    aics = [fit(smoothing=s).original_.aic for s in grid]
    chosen = fit(smoothing=grid).original_
    assert_allclose(chosen.aic_path, np.column_stack([grid, aics]))
    assert chosen.smoothing == grid[np.argmin(aics)]
    assert fit(smoothing="aic").original_.aic <= fit().original_.aic + 0.1


def test_updated_smoothing_is_a_fixed_point():
    solution = fit(tol=1e-7).original_
    roughness = np.trace(solution.theta.T @ solution.penalty @ solution.theta)
    assert solution.smoothing == pytest.approx((solution.df - 1) / roughness, 1e-3)


def test_elbow_gives_rank_and_plain_ward_the_clusters():
    series, labels = ncsde.simulation.simulate_ar(30, 1000, rng=0)
    fitted = fit(series, "auto", n_clusters="auto")
    assert fitted.scores_.shape == (30, 3)
    assert_allclose(fitted.linkage_, hierarchy.linkage(fitted.scores_, "ward"))
    assert adjusted_rand_score(labels, fitted.labels_) == 1


def test_unit_does_not_matter():
    a, b = (fit(SERIES * scale, n_clusters=3) for scale in (1, 1e-6))
    assert_allclose(b.log_psd_, a.log_psd_ + np.log(1e-12), atol=1e-7)
    assert_array_equal(a.labels_, b.labels_)


def test_a_minute_gives_the_papers_3000_ordinates():
    raw, truth = ncsde.simulation.simulate_raw("biosemi16", 60, 1000, rng=0)
    spectrum = ncsde.fit_ncsde(raw, 0, 50, method="original", n_components=4)
    expected = signal.periodogram(raw.get_data(), 1000)[1][:, 1:3001]
    assert_allclose(spectrum.periodogram.get_data(), expected, 1e-6)
    assert log_error(spectrum, truth).mean() < 0.2
