"""What must hold for any recording."""

import traceback
import warnings
from functools import cache
from pathlib import Path

import mne
import numpy as np
from helpers import with_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde

seeds = st.integers(0, 9)
methods = st.sampled_from(["adaptive", "original"])


@cache
def recording(seed):
    return ncsde.simulation.simulate_raw("biosemi16", 20, 128, blend=0.4, rng=seed)[0]


def cluster(inst, method="adaptive"):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The typical eeg amplitude")
        return ncsde.cluster_channels(inst, method=method)


def assert_same(a, b, gain=1.0):
    assert dict(zip(a.ch_names, a.labels)) == dict(zip(b.ch_names, b.labels))
    rows = [b.ch_names.index(name) for name in a.ch_names]
    assert_allclose(b.spectrum.get_data()[rows], gain * a.spectrum.get_data(), 1e-5)
    assert_allclose(b.spectrum.scores[rows], a.spectrum.scores, atol=1e-3)


@given(seeds, st.floats(-12, 12), methods)
def test_unit(seed, exponent, method):
    raw = recording(seed)
    scaled = with_data(raw, raw.get_data() * 10**exponent)
    assert_same(cluster(raw, method), cluster(scaled, method), 100**exponent)


@given(seeds, st.permutations(range(16)), methods)
def test_channel_order(seed, order, method):
    raw = recording(seed)
    shuffled = raw.copy().reorder_channels([raw.ch_names[i] for i in order])
    assert_same(cluster(raw, method), cluster(shuffled, method))


@given(seeds, st.lists(st.floats(-0.5, 0.5), min_size=16, max_size=16), methods)
def test_offset(seed, offsets, method):
    raw = recording(seed)
    shifted = with_data(raw, raw.get_data() + np.c_[offsets])
    assert_same(cluster(raw, method), cluster(shifted, method))


@settings(max_examples=8)
@given(seed=seeds, start=st.floats(0, 8))
def test_preloading(tmp_path_factory, seed, start):
    path = tmp_path_factory.mktemp("fif") / "a_raw.fif"
    recording(seed).save(path)
    lazy = mne.io.read_raw(path).crop(start)
    assert_same(cluster(lazy), cluster(lazy.copy().load_data()))


@given(
    seeds,
    st.lists(
        st.tuples(st.integers(0, 2200), st.integers(1, 300)), min_size=1, max_size=5
    ),
    st.sampled_from([0, 1e3, np.nan, np.inf]),
)
def test_what_lies_inside_bad_spans(seed, spans, value):
    raw = recording(seed)
    data = raw.get_data()
    for start, length in spans:
        data[:, start : start + length] = value
    marks = mne.Annotations(*np.transpose(spans) / 128, "BAD")
    a, b = (inst.set_annotations(marks) for inst in (raw.copy(), with_data(raw, data)))
    assert_same(cluster(a), cluster(b))


@given(seeds, st.integers(1, 8), st.sampled_from(["keep", "reject", "correct"]))
def test_a_few_samples_between_bad_spans_change_nothing(seed, length, artifacts):
    raw = ncsde.simulation.simulate_raw("biosemi16", 30, 128, blend=0.4, rng=seed)[0]
    apart = [[length, 200 - length], [2000, 100], [2100 + length, 100 - length]]
    fits = []
    for spans in apart, [[0, 200], [2000, 200]]:
        raw.set_annotations(mne.Annotations(*np.transpose(spans) / 128, "BAD"))
        fits.append(ncsde.fit_ncsde(raw, artifacts=artifacts))
    assert_allclose(fits[0].get_data(), fits[1].get_data(), 0.05)


FAULTS = {
    "none": lambda x, t: x,
    "zero": lambda x, t: 0 * x,
    "missing": lambda x, t: np.nan * x,
    "huge": lambda x, t: 1e9 * x,
    "tiny": lambda x, t: 1e-9 * x,
    "clipped": lambda x, t: x.clip(-0.3, 0.3),
    "coarse": lambda x, t: np.round(x / 3),
    "walk": lambda x, t: x.cumsum(-1).cumsum(-1),
    "ramp": lambda x, t: 0 * x + t,
    "tone": lambda x, t: 0 * x + np.sin(t * np.pi / 8),
    "alternating": lambda x, t: 0 * x + t % 2,
    "copies": lambda x, t: 0 * x + x[:1],
}


@st.composite
def any_recording(draw):
    n_channels = draw(st.integers(1, 8))
    n_times = draw(st.sampled_from([3, 16, 40, 128, 500, 1024, 3001]))
    sfreq = draw(st.sampled_from([1, 10, 100, 128, 256.41, 5000]))
    data = np.random.default_rng(draw(seeds)).standard_normal((n_channels, n_times))
    sound = data.copy()
    for fault in draw(st.lists(st.sampled_from(list(FAULTS)), max_size=3)):
        part = data[
            draw(st.slices(n_channels)), draw(st.just(slice(None)) | st.slices(n_times))
        ]
        part[:] = FAULTS[fault](part, np.arange(part.shape[1]))
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(n_channels, sfreq, "eeg"))
    # Half a second of one untouched channel is always enough.
    must_fit = (data == sound).all(1).any() and n_times >= max(3 * sfreq, 500)
    if draw(st.booleans()):
        return raw, must_fit
    n_epochs = draw(st.integers(1, min(6, n_times)))
    pieces = np.split(raw.get_data()[:, : n_times // n_epochs * n_epochs], n_epochs, 1)
    return mne.EpochsArray(np.array(pieces), raw.info), must_fit


@settings(max_examples=300)
@given(any_recording(), methods)
def test_any_recording_gives_spectra_or_our_own_error(drawn, method):
    inst, must_fit = drawn
    with warnings.catch_warnings():
        # Our own warnings are whole sentences; NumPy's still fail the test.
        warnings.filterwarnings("ignore", r"(?s).*\.$", RuntimeWarning)
        try:
            spectrum = ncsde.cluster_channels(inst, method=method).spectrum
        except ValueError as error:
            origin = traceback.extract_tb(error.__traceback__)[-1]
            assert Path(ncsde.__file__).parent in Path(origin.filename).parents
            assert origin.line.startswith("raise ValueError")
            assert not must_fit
            return
    assert np.isfinite(spectrum.get_data()).all()
    assert (spectrum.get_data() > 0).all()
    assert np.isfinite(spectrum.scores).all()
    assert np.isfinite(spectrum.goodness_of_fit).all()
    assert not np.isnan(spectrum.confidence_interval()).any()
