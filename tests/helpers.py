import logging
from contextlib import contextmanager

import mne
import numpy as np

import mne_ncsde as ncsde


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
