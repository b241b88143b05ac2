"""``mne-ncsde demo``."""

from argparse import Namespace
from itertools import count
from pathlib import Path

import matplotlib

from .. import cluster_channels, simulation
from .output import DPI, print_clusters


def main(arguments: Namespace) -> None:
    """Cluster a simulated 256-channel recording, and save the figure here."""
    matplotlib.use("agg")
    print("Simulating 60 s of EEG at 1000 Hz on 256 channels, 62 of them bad")
    raw, _ = simulation.simulate_raw("GSN-HydroCel-256", 60, 1000, n_bad=62, rng=0)
    clusters = cluster_channels(raw)
    print_clusters(clusters)
    path, numbers = Path("ncsde-demo.png"), count(2)
    while path.exists():
        path = Path(f"ncsde-demo-{next(numbers)}.png")
    clusters.plot(show=False).savefig(path, dpi=DPI)
    print(f"Saved {path}")
