"""What the benchmarks share: timing, memory and data."""

import os
import resource
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np


def fastest(*jobs, repeats=7):
    """Return each job's best time in seconds; they take turns, to share the noise."""
    times = np.empty((repeats, len(jobs)))
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[index]()
        times[repeat, index] = time.perf_counter() - start
    return times.min(0)


def peak_mib(job):
    """Return the most memory that a job holds on top of its input, in MiB."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def process_peak_mib():
    """Return the most memory that this process has ever held, in MiB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2 ** (20 if sys.platform == "darwin" else 10)


def data_path(name):
    """Return a real recording or study, which ``make data`` builds."""
    default = Path(__file__).parents[1] / "data"
    return Path(os.environ.get("MNE_NCSDE_TEST_DATA") or default, name)
