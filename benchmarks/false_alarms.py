"""How often the tests find a difference in real data where there is none."""

from itertools import cycle, product

import mne
import numpy as np

import mne_ncsde as ncsde

N_NULLS, N_OTHERS = 2000, 100


def report(title, p_values):
    """Print the share of p-values at or under 0.05."""
    count = np.count_nonzero(np.array(p_values) <= 0.05)
    print(f"{title}: {count} of {len(p_values)} ({count / len(p_values):.1%})")


def random_parts(fits, count, rng):
    """Yield unequal random parts of each recording's epochs, in turn."""
    for _, fit in zip(range(count), cycle(fits)):
        order, size = rng.permutation(len(fit)), rng.integers(6, 16)
        yield fit[order[:size]], fit[order[size:]]


def p_of_spectra(a, b, rng):
    """Test the spectra."""
    return ncsde.compare_spectra(a, b, n_permutations=100, rng=rng).p_value


def p_of_maps(a, b, rng):
    """Test maps of three clusters."""
    maps = (ncsde.cluster_channels(side.average(), 3) for side in (a, b))
    return ncsde.compare_clusters(*maps, n_permutations=19, rng=rng).p_value


if __name__ == "__main__":
    mne.set_log_level("error")
    rng = np.random.default_rng(0)
    raws = [
        ncsde.datasets.load_resting(*run).pick(range(0, 64, 2))
        for run in product(range(1, 10), ("open", "closed"))
    ]
    fits = [ncsde.fit_ncsde_epochs(raw, duration=2) for raw in raws]
    parts = random_parts(fits, N_NULLS, rng)
    report("spectra, random epochs", [p_of_spectra(*pair, rng) for pair in parts])
    parts = random_parts(fits, N_OTHERS, rng)
    report("maps, random epochs", [p_of_maps(*pair, rng) for pair in parts])
    halves = [(raw.copy().crop(0, 30), raw.copy().crop(30)) for raw in raws]
    report("spectra, consecutive halves", [p_of_spectra(*pair, rng) for pair in halves])
