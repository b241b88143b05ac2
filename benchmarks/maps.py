"""Bad channels beside MNE's LOF, and how well maps repeat, on nine real subjects."""

from itertools import combinations, product

import mne
import numpy as np
from measures import data_path
from power import REAL_EFFECTS
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import mne_ncsde as ncsde

SUBJECTS, COUNTS = range(1, 10), (3, 4, 5)
RHYTHMS = {"by": "rhythm", "spatial": True, "verbose": "error"}


def with_broken_channels(raw, rng):
    """Reverse one channel, shift another, and drown a third in noise."""
    data = raw.get_data()
    rows = a, b, c = rng.choice(len(data), 3, replace=False)
    data[a] = data[a, ::-1].copy()
    data[b] = 1.5 * np.roll(data[b], 3000)
    data[c] += 2 * data[c].std() * rng.standard_normal(raw.n_times)
    return mne.io.RawArray(data, raw.info), {raw.ch_names[row] for row in rows}


def bad_channels(recordings):
    """Count the planted faults that are found, and the other channels taken."""
    methods = {
        "ours": lambda raw: ncsde.select_good_channels(raw, artifacts="reject").dropped,
        "LOF": mne.preprocessing.find_bad_channels_lof,
    }
    rng = np.random.default_rng(0)
    cases = [with_broken_channels(raw, rng) for raw in recordings]
    for name, find in methods.items():
        taken = [(set(find(raw)), broken) for raw, broken in cases]
        share = np.mean([len(bad & broken) / 3 for bad, broken in taken])
        others = np.mean([len(bad - broken) for bad, broken in taken])
        print(f"{name}: {share:.0%} found, {others:.1f} other channels a recording")


def maps_of(subject, run):
    """Return our maps of a task run, and those of k-means on its clean periodograms."""
    raw = ncsde.datasets.load_movements(subject, run)
    spectrum = ncsde.fit_ncsde(raw, artifacts="correct")
    per_hertz = abs(spectrum.freqs[:, None] - np.arange(1.5, 40)) <= 0.5
    welch = np.log(spectrum.periodogram.get_data() @ per_hertz)
    maps = {}
    for k in COUNTS:
        maps["ours", k] = ncsde.cluster_channels(spectrum, k, **RHYTHMS).labels
        for by, x in ("power", welch), ("shape", welch - welch.mean(1, keepdims=True)):
            labels = KMeans(k, n_init=10, random_state=0).fit_predict(x)
            maps[f"k-means by {by}", k] = labels
    return {key: dict(zip(spectrum.ch_names, labels)) for key, labels in maps.items()}


def agreement(a, b):
    """Return the ARI on the channels that two maps share."""
    common = [name for name in a if name in b]
    return adjusted_rand_score(
        [a[name] for name in common], [b[name] for name in common]
    )


def retest():
    """Compare two runs of one task, within and between people."""
    first, second = ([maps_of(subject, run) for subject in SUBJECTS] for run in (1, 2))
    people = range(len(first))
    pairings = {"one person": [*zip(people, people)], "two": [*combinations(people, 2)]}
    for name, (who, pairs) in product(
        ("ours", "k-means by power", "k-means by shape"), pairings.items()
    ):
        aris = [
            agreement(first[i][name, k], second[j][name, k])
            for (i, j), k in product(pairs, COUNTS)
        ]
        print(f"{name}, {who}: ARI {np.mean(aris):.2f}")


def halves_of_the_people(recordings, title):
    """Compare the group maps of random halves, for three to five clusters."""
    for artifacts in "reject", "correct":
        group = ncsde.fit_ncsde_group(recordings, artifacts=artifacts)
        options = {"n_resamples": 1, "n_splits": 40, "rng": 0, **RHYTHMS}
        stabilities = ncsde.cluster_stability(group, COUNTS, **options).values()
        ari = np.mean([stability.split_half_ari for stability in stabilities])
        print(f"halves of the people, {title}, {artifacts}: ARI {ari:.2f}")


def maps_of_effects():
    """Compare the maps of an effect in random halves of the people."""
    for name, (make, arguments, _) in REAL_EFFECTS.items():
        effect = ncsde.regress_spectra(*make(*arguments), statistic="collective", rng=0)
        clusters = ncsde.cluster_channels(effect, spatial=True)
        ari = ncsde.cluster_stability(clusters, n_splits=40, rng=0).split_half_ari
        print(f"{name}: {clusters.n_clusters} clusters, ARI {ari:.2f}")


if __name__ == "__main__":
    mne.set_log_level("error")
    resting = {
        eyes: [ncsde.datasets.load_resting(s, eyes) for s in SUBJECTS]
        for eyes in ("closed", "open")
    }
    bad_channels(resting["closed"] + resting["open"])
    retest()
    for eyes, recordings in resting.items():
        halves_of_the_people(dict(enumerate(recordings)), f"eyes {eyes}")
    tasks = {s: ncsde.datasets.load_movements(s) for s in SUBJECTS}
    halves_of_the_people(tasks, "moving")
    halves_of_the_people(data_path("dementia"), "dementia")
    maps_of_effects()
