"""``mne-ncsde study``."""

from argparse import Namespace

from .. import simulation


def main(arguments: Namespace) -> None:
    """Print the tables of the published simulation study."""
    print(
        simulation.run_study(
            arguments.n_runs, n_jobs=arguments.n_jobs, rng=arguments.seed
        )
    )
