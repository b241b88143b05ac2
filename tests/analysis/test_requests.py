"""Impossible requests name the argument and what would be valid."""

import subprocess
import sys

import numpy as np
import pytest

import mne_ncsde as ncsde


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fmin": 30, "fmax": 10}, "fmin must lie below fmax"),
        ({"fmax": 200}, "fmax.*0 to 125 Hz, the Nyquist"),
        ({"fmin": np.nan}, "fmin must be a number"),
        ({"tmin": 100}, "tmin.*the end of the data"),
        ({"tmin": 5, "tmax": 2}, "tmax.*after tmin"),
        ({"tmax": 0.03}, "too short"),
        ({"picks": ["Fp1", "nope"]}, "picks.*nope"),
        ({"picks": "meg"}, "picks"),
        ({"exclude": ["nope"]}, "exclude.*nope"),
        ({"n_components": 500}, "n_components.*from 1 to 31"),
        ({"n_components": 2.5}, "n_components must be an integer"),
        ({"n_basis": 10**9}, "n_basis.*from 4 to 500"),
        ({"method": "welch"}, "method.*'adaptive', 'original'"),
        ({"reject": 1e-4}, "reject must be"),
        ({"flat": {"eeg": -1}}, r"flat\['eeg'\]"),
        ({"taper": "nope"}, "taper must be"),
        ({"overlap": 1}, "overlap.*0 to 0.95"),
        ({"segment_duration": 0.01}, "segment_duration is too short"),
        ({"exclude_freqs": [(20, 10)]}, "exclude_freqs must hold"),
        ({"exclude_freqs": [(0, 100)]}, "Too few frequencies"),
        ({"method": "original", "smoothing": -1}, "smoothing"),
        ({"method": "original", "basis": "wavelet"}, "basis must be one of"),
        ({"method": "original", "penalty_order": 99}, "penalty_order"),
        ({"n_clusters": 33}, "n_clusters.*from 1 to 32"),
        ({"n_clusters": 0}, "n_clusters.*from 1 to 32"),
        ({"by": "colour"}, "by must be one of"),
    ],
)
def test_bad_value(raw, options, message):
    with pytest.raises(ValueError, match=message):
        ncsde.cluster_channels(raw, **options)


def test_bad_kind(raw, spectrum):
    with pytest.raises(TypeError, match="Raw or Epochs.*NCSDE"):
        ncsde.fit_ncsde(raw.get_data())
    with pytest.raises(TypeError, match="no option 'smoothing'"):
        ncsde.fit_ncsde(raw, smoothing=1)
    with pytest.raises(TypeError, match="already fitted"):
        ncsde.cluster_channels(spectrum, fmax=30)
    with pytest.raises(TypeError, match="complex"):
        ncsde.fit_ncsde(raw.apply_hilbert())


def test_too_many_series_to_cluster():
    with pytest.raises(ValueError, match="At most 10000 series"):
        ncsde.NCSDE(n_clusters=2).fit(np.zeros((10_001, 16)))


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("pandas", "tables", lambda spectrum: spectrum.to_data_frame()),
        ("h5py", "hdf5", lambda spectrum: spectrum.save("unused.h5")),
    ],
)
def test_a_missing_extra_is_named(spectrum, monkeypatch, tmp_path, module, extra, call):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"\[{extra}\]"):
        call(spectrum)


def test_the_main_job_needs_no_extra():
    program = (
        "import sys; sys.modules.update(dict.fromkeys(['pandas', 'h5py', 'shiny']));"
        "import mne_ncsde as n; raw = n.simulation.simulate_raw(rng=0)[0];"
        "print(n.cluster_channels(raw, verbose=False).n_clusters)"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"4"
