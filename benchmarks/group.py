"""A study from its files to a p-value, beside compute_psd, specparam and MNE's test."""

import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd
from measures import peak_mib, process_peak_mib

import mne_ncsde as ncsde


def ours(paths, artifacts="keep"):
    """Fit, parameterize and test."""
    table = pd.DataFrame({"side": np.resize(["a", "b"], len(paths))})
    files = {path.stem: path for path in paths}
    group = ncsde.fit_ncsde_group(files, metadata=table, artifacts=artifacts)
    group.parameterize()
    ncsde.regress_spectra(group, "side", rng=0)


def peer(paths):
    """Do the same with Welch's spectra; return the seconds that specparam took."""
    from specparam import SpectralGroupModel

    logs, seconds = [], 0
    for path in paths:
        raw = mne.io.read_raw(path)
        psd = raw.compute_psd(fmin=1, fmax=40, n_fft=500, n_overlap=250)
        logs.append(np.log(psd.get_data()))
        model = SpectralGroupModel(max_n_peaks=4, min_peak_height=0.1, verbose=False)
        seconds += timed(model.fit, psd.freqs, psd.get_data())
    graph = mne.channels.find_ch_adjacency(raw.info, "eeg")[0]
    graph = mne.stats.combine_adjacency(graph, len(psd.freqs))
    sides = [np.array(logs[::2]), np.array(logs[1::2])]
    mne.stats.permutation_cluster_test(sides, n_permutations=1000, adjacency=graph)
    return seconds


def timed(job, *arguments):
    """Return the seconds that a job takes."""
    start = time.perf_counter()
    job(*arguments)
    return time.perf_counter() - start


def waiting(paths, folder):
    """Print saving, reading and a rerun with one file changed, over the first fit."""
    files, saved = {path.stem: path for path in paths}, folder / "group-ncsde.h5"
    fit = partial(ncsde.fit_ncsde_group, files, artifacts="correct")
    group, first = fit(), timed(fit)
    fit(cache=folder / "fits")
    changed = ncsde.simulation.simulate_raw(rng=1000)[0]
    changed.save(paths[0], overwrite=True)
    jobs = {
        "saving": partial(group.save, saved),
        "reading": partial(ncsde.read_ncsde, saved),
        "a rerun": partial(fit, cache=folder / "fits"),
    }
    for name, job in jobs.items():
        print(f"{name}: {timed(job) / first:.2f} x the fit of {len(paths)} files")


def memory_of_apply():
    """Print the memory for correcting real EEG of 20 minutes, in copies of it."""
    raw = ncsde.datasets.load_movements(1)
    sources = ncsde.separate_sources(raw)
    raw = mne.io.RawArray(np.tile(raw.get_data(), 10), raw.info)
    copies = peak_mib(lambda: sources.apply(raw)) * 2**20 / raw.get_data().nbytes
    print(f"sources.apply: {copies:.2f} copies of the recording")


if __name__ == "__main__":
    mne.set_log_level("error")
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{seed}_raw.fif") for seed in range(100)]
        for seed, path in enumerate(paths):
            ncsde.simulation.simulate_raw(blend=0.5, rng=seed)[0].save(path)
        for count in 10, 100:
            seconds = timed(ours, paths[:count])
            print(f"{count} files: {seconds:.1f} s, {process_peak_mib():.0f} MiB")
        corrected = timed(ours, paths, "correct")
        start = time.perf_counter()
        in_specparam = peer(paths)
        theirs = time.perf_counter() - start
        waiting(paths[:12], Path(folder))
    memory_of_apply()
    print(
        f"the peer: {theirs:.0f} s; ours over it {seconds / theirs:.2f}, corrected "
        f"{corrected / theirs:.2f}; over the peer without specparam "
        f"{seconds / (theirs - in_specparam):.2f}"
    )
