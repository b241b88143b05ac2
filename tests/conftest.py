import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import mne
import pytest
from hypothesis import settings

import mne_ncsde as ncsde
from mne_ncsde._preprocessing.recording import source

matplotlib.use("agg")
mne.set_log_level("warning")
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def simulated():
    """32 channels in four regions: 60 s at 250 Hz, and the truth. Do not change it."""
    return ncsde.simulation.simulate_raw("biosemi32", rng=0)


@pytest.fixture
def raw(simulated):
    return simulated[0].copy()


@pytest.fixture(scope="session")
def truth(simulated):
    return simulated[1]


@pytest.fixture(scope="session")
def spectrum(simulated):
    return ncsde.fit_ncsde(simulated[0])


@pytest.fixture(scope="session")
def clusters(spectrum):
    return ncsde.cluster_channels(spectrum)


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings; see doc/contributing.rst."""
    default = Path(__file__).parents[1] / "data"
    folder = Path(os.environ.get("MNE_NCSDE_TEST_DATA") or default).absolute()
    if not folder.is_dir():
        pytest.skip("The real recordings are missing. Run make data.")
    return folder


@pytest.fixture
def read_in_pieces(monkeypatch):
    """Treat small recordings as large ones are treated."""
    monkeypatch.setattr(source, "_SMALL_VALUES", 0)
