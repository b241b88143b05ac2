"""Bad channels beside MNE's LOF, and how well maps of real recordings repeat.

Each ARI has its chance level beside it: the same figure after the channels' spectra
were shuffled, separately in each recording.
"""

from dataclasses import replace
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


def shuffled(spectrum, rng):
    """Return the spectra in a random order of the channels."""
    return replace(spectrum, log_psd=rng.permutation(spectrum.log_psd))


def shuffled_group(group, rng):
    """Shuffle the channels in each recording separately."""
    group = group.copy()
    group.update({name: shuffled(spectrum, rng) for name, spectrum in group.items()})
    return group


def maps_of(spectrum, rng=None):
    """Return our maps, and those of k-means on the same periodograms."""
    per_hertz = abs(spectrum.freqs[:, None] - np.arange(1.5, 40)) <= 0.5
    welch = np.log(spectrum.periodogram.get_data() @ per_hertz)
    if rng is not None:
        spectrum, welch = shuffled(spectrum, rng), rng.permutation(welch)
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
    fits = [
        [
            ncsde.fit_ncsde(ncsde.datasets.load_movements(s, run), artifacts="correct")
            for s in SUBJECTS
        ]
        for run in (1, 2)
    ]
    rng, people = np.random.default_rng(0), range(len(SUBJECTS))
    real = [[maps_of(fit) for fit in run] for run in fits]
    chance = [[maps_of(fit, rng) for fit in run] for run in fits]
    pairings = {
        "one person": (real, list(zip(people, people))),
        "two people": (real, list(combinations(people, 2))),
        "chance": (chance, list(product(people, people))),
    }
    for name in "ours", "k-means by power", "k-means by shape":
        for who, ((first, second), pairs) in pairings.items():
            aris = [
                agreement(first[i][name, k], second[j][name, k])
                for (i, j), k in product(pairs, COUNTS)
            ]
            print(f"{name}, {who}: ARI {np.mean(aris):.2f}")


def group_agreement(group):
    """Return the mean split-half ARI for three to five clusters, and the p-value."""
    options = {"by": "rhythm", "n_resamples": 1, "n_splits": 40, "rng": 0}
    stabilities = ncsde.cluster_stability(group, COUNTS, **options)
    ari = np.mean([stability.split_half_ari for stability in stabilities.values()])
    return ari, stabilities[COUNTS[0]].p_value


def halves_of_the_people(recordings, title):
    """Compare the group maps of random halves of the people."""
    rng = np.random.default_rng(0)
    for artifacts in "reject", "correct":
        group = ncsde.fit_ncsde_group(recordings, artifacts=artifacts)
        ari, p_value = group_agreement(group)
        chance, _ = group_agreement(shuffled_group(group, rng))
        print(
            f"halves of the people, {title}, {artifacts}: ARI {ari:.2f} "
            f"(chance {chance:.2f}), p = {p_value:.3f}"
        )


def false_positives(n_studies=200):
    """Test the topography of real groups whose channels were shuffled."""
    study, rng = ncsde.fit_ncsde_group(data_path("dementia")), np.random.default_rng(0)
    for n_people in 6, 10, 30:
        p_values = []
        for _ in range(n_studies):
            group = study.drop(rng.permutation(list(study))[n_people:].tolist())
            stability = ncsde.cluster_stability(
                shuffled_group(group, rng), 3, by="rhythm", n_resamples=1, n_splits=1
            )
            p_values.append(stability.p_value)
        rate = np.mean(np.array(p_values) <= 0.05)
        print(f"{n_people} people with shuffled channels: {rate:.1%} significant")


def maps_of_effects():
    """Compare the maps of an effect in random halves of the people."""
    rng = np.random.default_rng(0)
    for name, (make, arguments, _) in REAL_EFFECTS.items():
        group, formula = make(*arguments)
        for spatial in False, True:
            count, aris = "auto", []
            for study in group, *(shuffled_group(group, rng) for _ in range(5)):
                effect = ncsde.regress_spectra(
                    study, formula, statistic="collective", rng=0
                )
                clusters = ncsde.cluster_channels(effect, count, spatial=spatial)
                count = clusters.n_clusters
                stability = ncsde.cluster_stability(
                    clusters, n_resamples=1, n_splits=40, rng=0
                )
                aris.append(stability.split_half_ari)
            print(
                f"{name}, spatial={spatial}: {count} clusters, ARI {aris[0]:.2f} "
                f"(chance {np.mean(aris[1:]):.2f})"
            )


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
    false_positives()
    maps_of_effects()
