"""What gets imported, and when."""

import subprocess
import sys

import mne
import pytest

import mne_ncsde as ncsde

MAIN_JOB = """
import mne, numpy, mne_ncsde
noise = numpy.random.default_rng(0).normal(0, 1e-5, (4, 5000))
raw = mne.io.RawArray(noise, mne.create_info(["Fz", "C3", "C4", "Oz"], 250, "eeg"))
mne_ncsde.cluster_channels(raw, 2)
"""
# Old versions of MNE import pyplot themselves.
PYPLOT = ["matplotlib.pyplot"] if mne.utils.check_version("mne", "1.13") else []


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        ("import mne_ncsde._cli", ["mne", "numpy"]),
        (MAIN_JOB, ["sklearn", "pandas", *PYPLOT]),
    ],
    ids=["command line", "main job"],
)
def test_slow_libraries_wait(program, unwanted):
    program += f"\nimport sys; print(sorted(sys.modules.keys() & {unwanted}))"
    said = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert said.splitlines()[-1] == "[]"


@pytest.mark.parametrize("module", [ncsde, ncsde.simulation, ncsde.viz])
def test_every_public_name_loads(module):
    assert all(getattr(module, name) is not None for name in module.__all__)
    assert set(module.__all__) <= set(dir(module))
