import logging
from contextlib import contextmanager

import mne
import numpy as np
import pytest
from scipy import signal
from scipy.spatial.distance import cdist

import mne_ncsde as ncsde


def without_a_source(path):
    """Return a real recording that ``make data`` cannot build, or skip the test."""
    if not path.exists():
        pytest.skip(
            f"{path.name} has no pinned source, so make data does not build it."
        )
    return path


def with_data(raw, data):
    return mne.io.RawArray(data, raw.info.copy())


def named(raw, names):
    """Return the first channels under other names, and without positions."""
    info = mne.create_info(list(names), raw.info["sfreq"], "eeg")
    return mne.io.RawArray(raw.get_data()[: len(names)], info)


def log_error(spectrum, truth):
    """Return each channel's RMS error of log power, outside the excluded ranges."""
    rows = [truth.ch_names.index(name) for name in spectrum.ch_names]
    error = np.log(spectrum.get_data() / truth.get_psd(spectrum.freqs)[rows])
    keep = np.ones(len(spectrum.freqs), bool)
    for low, high, _ in spectrum.excluded_freqs:
        keep &= (spectrum.freqs < low) | (spectrum.freqs > high)
    return np.sqrt((error[:, keep] ** 2).mean(1))


def fit_clean(inst, truth, dropped=(), tolerance=0.15, **options):
    """Fit, and assert the clean answer with just these channels left out."""
    spectrum = ncsde.fit_ncsde(inst, **options)
    assert set(spectrum.dropped) == set(dropped)
    assert spectrum.converged
    assert log_error(spectrum, truth).max() < tolerance
    return spectrum


@contextmanager
def logged():
    """Collect what MNE's logger says at the level "info"."""
    lines, handler = [], logging.Handler()
    handler.emit = lambda record: lines.append(record.getMessage())
    logging.getLogger("mne").addHandler(handler)
    try:
        with mne.use_log_level("info"):
            yield lines
    finally:
        logging.getLogger("mne").removeHandler(handler)


def near(raw, names, metres):
    """Return a column of gains that fall off with the distance from some channels."""
    xyz = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    sources = xyz[[raw.ch_names.index(name) for name in names]]
    return np.exp(-cdist(xyz, sources).min(1, keepdims=True) / metres)


BLINK_TIMES = np.arange(2.0, 58, 3.7)


def pulses(raw, seconds, width=0.1):
    """Return a time course with a pulse of height 1 at each of these times."""
    return np.exp(-(((raw.times - np.c_[seconds]) / width) ** 2)).sum(0)


def blinks(raw):
    course = pulses(raw, BLINK_TIMES, 0.12)
    return 2e-4 * near(raw, ["Fp1", "Fp2"], 0.05) * course


def muscle(raw, active=True):
    noise = np.random.default_rng(1).normal(size=raw.get_data().shape)
    band = signal.butter(1, [22, 100], "band", fs=raw.info["sfreq"], output="sos")
    return 4e-5 * near(raw, ["T7", "T8"], 0.03) * signal.sosfilt(band, noise) * active


def plus(raw, *extras):
    return with_data(raw, raw.get_data() + sum(extras))


def write_edf(path, signals, seconds, record=1):
    """Write (label, microvolts, prefilter) signals, each at the rate of its length."""
    n, n_records = len(signals), seconds // record
    fields = [(0, 8), ("X", 80), ("X", 80), ("01.01.20", 8), ("00.00.00", 8)]
    fields += [(256 * (n + 1), 8), ("", 44), (n_records, 8), (record, 8), (n, 4)]
    fields += [(label, 16) for label, _, _ in signals]
    for same in ("", 80), ("uV", 8), (-500, 8), (500, 8), (-32000, 8), (32000, 8):
        fields += [same] * n
    fields += [(text, 80) for _, _, text in signals]
    fields += [(len(values) // n_records, 8) for _, values, _ in signals]
    header = "".join(str(v).ljust(width) for v, width in fields + [("", 32)] * n)
    records = np.hstack(
        [64 * values.reshape(n_records, -1) for _, values, _ in signals]
    )
    path.write_bytes(header.encode() + records.round().astype("<i2").tobytes())
    return path
