"""Time and memory for 10 and 100 files of 64 channels, beside compute_psd on each."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
from measures import fastest, process_peak_mib

import mne_ncsde as ncsde
from mne_ncsde._cli import main


def compare(paths):
    """Print the time for these files, and the most memory that was ever in use."""
    ours, theirs = fastest(
        lambda: ncsde.fit_ncsde_group({path.stem: path for path in paths}),
        lambda: [mne.io.read_raw(path).compute_psd(fmin=1, fmax=40) for path in paths],
        repeats=2,
    )
    mib = process_peak_mib()
    print(
        f"{len(paths)} recordings: {ours:.2f} s, {ours / theirs:.2f} x compute_psd; "
        f"the whole process peaked at {mib:.0f} MiB"
    )


if __name__ == "__main__":
    mne.set_log_level("warning")
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{seed}_raw.fif") for seed in range(100)]
        for seed, path in enumerate(paths):
            ncsde.simulation.simulate_raw(blend=0.5, rng=seed)[0].save(path)
        compare(paths[:10])
        compare(paths)
        start = time.perf_counter()
        main(["group", folder, "--out", str(Path(folder, "results"))])
        seconds = time.perf_counter() - start
        print(f"mne-ncsde group: {seconds:.0f} s, {process_peak_mib():.0f} MiB")
