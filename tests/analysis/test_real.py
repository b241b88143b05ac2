"""Real recordings, as they came."""

import numpy as np
import pytest
from helpers import without_a_source
from numpy.testing import assert_allclose
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._clustering import features


@pytest.mark.parametrize("subject", [1, 2, 3, 4, 5])
def test_closing_the_eyes_raises_posterior_alpha(recordings, subject):
    alpha = {}
    for eyes in "open", "closed":
        raw = ncsde.datasets.load_resting(subject, eyes, path=recordings)
        spectrum = ncsde.fit_ncsde(raw)
        assert not spectrum.dropped
        freqs, psd = signal.welch(raw.get_data(), 160, nperseg=640)
        welch = psd[:, (freqs >= 4) & (freqs < 30)].sum(1) / 4
        assert np.median(abs(np.log(spectrum.band_power(4, 30) / welch))) < 0.06
        alpha[eyes] = spectrum.band_power(8, 13)[raw.ch_names.index("Oz")]
    assert alpha["closed"] > alpha["open"]


@pytest.fixture(scope="module")
def nine_people(recordings):
    people = {s: ncsde.datasets.load_resting(s, path=recordings) for s in range(1, 10)}
    return ncsde.fit_ncsde_group(people, artifacts="reject")


@pytest.mark.parametrize(
    ("name", "without"), [("_BACKGROUND_DEGREE", 1), ("KNEE", 1e6), ("_SMOOTHING", 0)]
)
@pytest.mark.slow
def test_what_makes_maps_of_rhythms_repeat(nine_people, monkeypatch, name, without):
    def agreement_of_halves():
        options = {"by": "rhythm", "n_resamples": 1, "n_splits": 40, "rng": 0}
        judged = ncsde.cluster_stability(nine_people, [3, 4, 5, 6], **options)
        return np.mean([stability.split_half_ari for stability in judged.values()])

    ours = agreement_of_halves()
    monkeypatch.setattr(features, name, without)
    assert ours > agreement_of_halves() + 0.02


@pytest.mark.filterwarnings("ignore:The spectra fall off above")
@pytest.mark.filterwarnings("ignore:This map is mostly noise.* 1 s of data")
@pytest.mark.filterwarnings("ignore:Channels without positions are not plotted. P.$")
@pytest.mark.parametrize(
    ("pattern", "options", "n_kept", "mains"),
    [
        ("**/S003R02.edf", {}, 64, 60),
        ("rest_30ch.edf", {}, 30, 50),
        ("clinical_25ch.edf", {}, 21, 50),
        ("rest_194ch_1s.csv", {"sfreq": 1000}, 194, 60),
        ("emotiv_14ch.csv", {"sfreq": 128}, 14, None),
        ("openbci_8ch.txt", {}, 8, 60),
        ("eeglab/*.set", {}, 30, 60),
    ],
)
def test_files(recordings, tmp_path, pattern, options, n_kept, mains):
    path = without_a_source(next(recordings.glob(pattern), recordings / pattern))
    inst = ncsde.read_recording(path, **options, verbose="error")
    clusters = ncsde.cluster_channels(inst, fmax=min(63, inst.info["lowpass"]))
    spectrum = clusters.spectrum
    assert len(spectrum.ch_names) == n_kept
    lines = [
        (low, high) for low, high, why in spectrum.excluded_freqs if why == "mains"
    ]
    assert mains is None or any(low < mains < high for low, high in lines)
    assert spectrum.converged
    assert np.median(spectrum.band_power(2, 10) / spectrum.band_power(30, 38)) > 2
    clusters.save(tmp_path / "a-ncsde.h5")
    again = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    assert_allclose(again.spectrum.get_data(), spectrum.get_data())
    assert len(again.plot(show=False).axes) == 4
