"""How often small studies find an effect, by their size, beside MNE's cluster test."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import mne
import numpy as np
from measures import data_path, fastest
from scipy import stats

import mne_ncsde as ncsde

N_STUDIES, N_PERMUTATIONS = 100, 200
FIT = {"artifacts": "correct", "reference": "average"}


@cache
def fitted(*names):
    """Return a study, joined from its parts."""
    first, *others = (ncsde.fit_ncsde_group(data_path(name), **FIT) for name in names)
    return first | others[0] if others else first


def patients(kind):
    """Return one kind of patients, and the controls."""
    everyone = fitted("dementia", "dementia_even")
    return everyone.query(f"Group in ['{kind}', 'C']"), "Group"


def counting():
    """Return rest and mental arithmetic, within people."""
    return fitted("arithmetic"), "task"


def focal(decibels):
    """Give half of the people more power around 20 Hz, at C3 alone."""
    group = fitted("dementia", "dementia_even").copy()
    side = np.random.default_rng(0).permutation(len(group)) % 2
    group.metadata = group.metadata.assign(side=side.astype(str))
    for name, spectrum in list(group.items()):
        is_c3 = np.array(spectrum.ch_names) == "C3"
        bump = np.outer(is_c3, np.exp(-(((spectrum.freqs - 20) / 2) ** 2)))
        gain = int(group.metadata.side[name]) * decibels / 10 * np.log(10)
        group[name] = replace(spectrum, log_psd=spectrum.log_psd + gain * bump)
    return group, "side"


REAL_EFFECTS = {
    "Alzheimer's disease": (patients, ["A"], (6, 9, 12, 16, 20, 26)),
    "frontotemporal dementia": (patients, ["F"], (6, 9, 12, 16, 20)),
    "counting, within people": (counting, [], (6, 7, 8, 10, 12)),
}
EFFECTS = REAL_EFFECTS | {
    "4 dB under one electrode": (focal, [4], (9, 16, 26, 36)),
    "12 dB under one electrode": (focal, [12], (9, 16, 26, 36)),
}


def drawn(group, column, count, rng):
    """Return so many people of each level, or so many who have both."""
    table = group.metadata
    is_within = table.subject.duplicated().any()
    levels = [table] if is_within else [rows for _, rows in table.groupby(column)]
    people = [
        rng.choice(level.subject.unique(), count, replace=False) for level in levels
    ]
    return group.query(f"subject in {np.concatenate(people).tolist()}")


def mne_p_value(group, column, rng):
    """Run MNE's test with its defaults on the same spectra, in bins of 1 Hz."""
    power = 10 * np.log10(group.get_data())
    power = power[..., : power.shape[2] // 4 * 4]
    power = power.reshape(*power.shape[:2], -1, 4).mean(3)
    power = np.where(np.isnan(power), np.nanmean(power, 1, keepdims=True), power)
    info = mne.create_info(
        [name.removeprefix("EEG ") for name in group.ch_names], 100, "eeg"
    )
    neighbours, _ = mne.channels.find_ch_adjacency(
        info.set_montage("standard_1020"), "eeg"
    )
    options = {
        "adjacency": mne.stats.combine_adjacency(neighbours, power.shape[2]),
        "n_permutations": N_PERMUTATIONS,
        "seed": int(rng.integers(2**31)),
    }
    table = group.metadata.reset_index(drop=True).sort_values("subject")
    a, b = (power[rows.index] for _, rows in table.groupby(column))
    if table.subject.duplicated().any():
        threshold = stats.t.isf(0.025, len(a) - 1)
        outcome = mne.stats.permutation_cluster_1samp_test(a - b, threshold, **options)
    else:
        threshold = stats.f.isf(0.05, 1, len(a) + len(b) - 2)
        outcome = mne.stats.permutation_cluster_test([a, b], threshold, **options)
    return min(outcome[2], default=1)


def power(name):
    """Print the share of studies in which each test finds one effect."""
    mne.set_log_level("error")
    make, arguments, sizes = EFFECTS[name]
    (group, column), rng, lines = make(*arguments), np.random.default_rng(0), [name]
    for count in sizes:
        p_values = []
        for _ in range(N_STUDIES):
            small = drawn(group, column, count, rng)
            options = {"n_permutations": N_PERMUTATIONS, "rng": rng}
            ours = [
                ncsde.regress_spectra(
                    small, column, statistic=statistic, **options
                ).p_value
                for statistic in ("collective", "patches")
            ]
            p_values.append([*ours, mne_p_value(small, column, rng)])
        shares = np.mean(np.array(p_values) <= 0.05, 0)
        lines.append(
            "  {}: collective {:.0%}, patches {:.0%}, MNE {:.0%}".format(count, *shares)
        )
    print(*lines, sep="\n", flush=True)


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        list(workers.map(power, EFFECTS))
    mne.set_log_level("error")
    study, column = patients("A")
    times = fastest(
        lambda: ncsde.regress_spectra(study, column, statistic="collective"),
        lambda: ncsde.regress_spectra(study, column),
    )
    print(f"time over the patches alone: {times[0] / times[1]:.2f}")
