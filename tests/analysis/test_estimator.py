"""The scikit-learn estimator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from mne_ncsde import NCSDE
from mne_ncsde.simulation import ar_psd, simulate_ar

SERIES, LABELS = simulate_ar(30, 400, rng=0)


class Widened(NCSDE):
    """The checks pass rows of a few values; this makes a series of each row."""

    def _ordinates(self, series):
        rng = np.random.default_rng(0)
        base, *shapes = rng.normal(size=(series.shape[1] + 1, 64))
        return super()._ordinates(base + np.tanh(series) @ shapes)


@parametrize_with_checks([Widened(), Widened(1, method="original", smoothing=1.0)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("method", ["adaptive", "original"])
def test_recovers_spectra_and_clusters(method):
    model = clone(NCSDE(3, n_clusters=3, sfreq=200, method=method))
    assert adjusted_rand_score(LABELS, model.fit_predict(SERIES)) == 1
    assert_allclose(model.freqs_, np.arange(1, 200) / 2)
    error = model.log_psd_ - np.log(ar_psd(model.freqs_ / 200)[LABELS] / 200)
    assert abs(error.mean()) < 0.04
    assert error.std() < 0.16
    assert_allclose(model.transform(SERIES), model.scores_, atol=0.02)


@pytest.mark.parametrize("method", ["adaptive", "original"])
def test_scores_of_new_series_classify_them(method):
    pipeline = make_pipeline(NCSDE(3, method=method), LogisticRegression(max_iter=999))
    assert cross_val_score(pipeline, SERIES, LABELS, cv=3).mean() > 0.95


def test_band():
    assert_allclose(NCSDE(fmin=0.1, fmax=0.2).fit(SERIES).freqs_[[0, -1]], [0.1, 0.2])


def test_warns_without_convergence():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not NCSDE(max_iter=1).fit(SERIES).converged_


@pytest.mark.parametrize(
    ("series", "message"),
    [(SERIES[:, :8], "too short"), (SERIES * np.c_[LABELS], "Constant series")],
)
def test_unusable_series(series, message):
    with pytest.raises(ValueError, match=message):
        NCSDE().fit(series)


def test_a_failed_fit_leaves_it_unfitted():
    model = NCSDE().fit(SERIES)
    with pytest.raises(ValueError, match="too short"):
        model.fit(SERIES[:, :5])
    with pytest.raises(NotFittedError):
        model.transform(SERIES[:, :5])


def test_epochs_are_refused_with_advice():
    epochs = np.random.default_rng(0).standard_normal((5, 4, 128))
    fitted = NCSDE().fit(epochs[0])
    for method in NCSDE().fit, fitted.transform:
        with pytest.raises(ValueError, match="fit_ncsde_epochs.*Vectorizer"):
            method(epochs)
