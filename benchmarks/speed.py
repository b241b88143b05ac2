"""Time and memory of the whole job, beside compute_psd and a bare FFT."""

import sys
from functools import partial
from pathlib import Path
from subprocess import check_output
from tempfile import TemporaryDirectory

import mne
import numpy as np
from measures import fastest, peak_mib
from scipy import fft

import mne_ncsde as ncsde
from mne_ncsde.simulation import simulate_raw


def whole_job(raw):
    """Select channels, compute periodograms, fit and cluster."""
    return ncsde.cluster_channels(raw, fmin=1, fmax=50)


def peer(raw):
    """Compute MNE's default Welch spectra alone."""
    return raw.compute_psd(fmin=1, fmax=50)


def simulate(n_channels, minutes, sfreq):
    """Return EEG on the first sensors of a dense montage, one minute repeated."""
    raw, _ = simulate_raw("GSN-HydroCel-256", 60, sfreq, blend=0.5, rng=0)
    raw.pick(range(n_channels))
    return mne.io.RawArray(np.tile(raw.get_data(), minutes), raw.info)


def at_the_papers_size():
    """Time both methods on 194 channels, 60 s and 1 kHz."""
    raw = simulate(194, 1, 1000)
    data = raw.get_data()
    jobs = {
        "compute_psd": lambda: peer(raw),
        "bare FFT": lambda: fft.rfft(data),
        "whole job": lambda: whole_job(raw),
        "original": lambda: ncsde.fit_ncsde(
            raw, 0, 50, method="original", n_components=4
        ),
    }
    times = fastest(*jobs.values())
    for name, seconds in zip(jobs, times):
        print(f"{name}: {seconds:.3f} s, {seconds / times[0]:.2f} x compute_psd")


def at_other_sizes():
    """Time the whole job at ten times the length and the channels, and when small."""
    for size in (25, 1, 1000), (250, 1, 1000), (25, 10, 1000), (64, 1, 160):
        raw = simulate(*size)
        ours, theirs = fastest(lambda r=raw: whole_job(r), lambda r=raw: peer(r))
        label = "{} channels, {} min, {} Hz".format(*size)
        print(f"{label}: {ours:.3f} s, {ours / theirs:.2f} x compute_psd")


def stability():
    """Time 100 resamples and 10 splits."""
    raw = simulate(64, 1, 250)
    once, resampled = fastest(
        lambda: whole_job(raw),
        lambda: ncsde.cluster_stability(raw, 4, fmax=50, rng=0),
        repeats=3,
    )
    print(f"stability: {resampled:.2f} s, {resampled / once:.0f} x the whole job")


def artifacts():
    """Time the whole job with eyes and muscle cut out or subtracted, on real EEG."""
    raw = ncsde.datasets.load_resting(1, "open")
    job = partial(ncsde.cluster_channels, raw, verbose="error")
    choices = "keep", "reject", "correct"
    times = fastest(*(partial(job, artifacts=choice) for choice in choices))
    for choice, ratio in zip(choices[1:], times[1:] / times[0]):
        print(f"artifacts={choice!r}: {ratio:.2f} x the plain job")


def whole_script():
    """Time a fresh Python that reads a file and does the job, imports included."""
    with TemporaryDirectory() as folder:
        simulate(32, 3, 250).save(path := Path(folder, "a_raw.fif"))
        start = f"import mne; raw = mne.io.read_raw({str(path)!r}); "
        ends = "import mne_ncsde; mne_ncsde.cluster_channels(raw)", "raw.compute_psd()"
        commands = ([sys.executable, "-c", start + end] for end in ends)
        ours, theirs = fastest(*(partial(check_output, c) for c in commands))
    print(f"a whole script: {ours:.2f} s, {ours / theirs:.2f} x one with compute_psd")


def memory():
    """Measure the memory for an hour of 64 channels at 500 Hz."""
    hour = simulate(64, 60, 500)
    with TemporaryDirectory() as folder:
        hour.save(path := Path(folder, "hour_raw.fif"))
        for name, raw in ("preloaded", hour), ("on disk", mne.io.read_raw(path)):
            ours, theirs = (
                peak_mib(lambda j=j, r=raw: j(r)) for j in (whole_job, peer)
            )
            print(
                f"one hour, {name}: {ours:.0f} MiB, {ours / theirs:.3f} x compute_psd"
            )
        for choice in "reject", "correct":
            job = partial(ncsde.cluster_channels, hour, artifacts=choice)
            print(f"one hour, artifacts={choice!r}: {peak_mib(job):.0f} MiB")


if __name__ == "__main__":
    mne.set_log_level("warning")
    at_the_papers_size()
    at_other_sizes()
    stability()
    artifacts()
    whole_script()
    memory()
