"""The app's own figure."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_ncsde as ncsde

pytest.importorskip("shiny")
from mne_ncsde._app.inputs import simulated_ar
from mne_ncsde._app.views import plot_beside


def test_the_fit_is_drawn_beside_the_truth_with_its_error():
    data = simulated_ar(6, 200, 0)
    spectrum = ncsde.fit_ncsde(data.inst, **data.fit_options)
    axes = plot_beside(data, ncsde.cluster_channels(spectrum), "Truth", {}).axes
    fit, truth = (np.array([line.get_ydata() for line in ax.lines]) for ax in axes)
    assert_allclose(fit, spectrum.get_data())
    error = 10 * np.linalg.norm(np.log10(fit / truth)) / np.sqrt(fit.size)
    titles = [ax.get_title() for ax in axes]
    assert titles == [f"NCSDE, RMS error {error:.2f} dB", "Truth"]
