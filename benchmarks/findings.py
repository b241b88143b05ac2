"""How often small studies can say where, and whether that holds in other people."""

import time
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
from measures import peak_mib
from power import N_PERMUTATIONS, N_STUDIES, REAL_EFFECTS, drawn, fitted
from scipy import stats

import mne_ncsde as ncsde

BANDS = (1, 4), (4, 8), (8, 13), (13, 30), (30, 40)
LOBES = "Fp1 Fp2 F7 F3 Fz F4 F8", "C3 Cz C4", "T3 T4 T5 T6", "P3 Pz P4", "O1 O2"
SIZES = {"Alzheimer's disease": (9, 16), "frontotemporal dementia": (9, 16)}


def sides(group, column):
    """Return each level's band powers in dB, (n_people, n_bands, n_channels)."""
    power = 10 * np.log10([group.band_power(*band) for band in BANDS]).swapaxes(0, 1)
    power = np.where(np.isnan(power), np.nanmean(power, 2, keepdims=True), power)
    table = group.metadata.reset_index(drop=True).sort_values("subject")
    a, b = (power[rows.index] for _, rows in table.groupby(column))
    return a, b, table.subject.duplicated().any()


def t_test(a, b, paired):
    """Run the paired or Welch's test along the first axis."""
    return stats.ttest_rel(a, b) if paired else stats.ttest_ind(a, b, equal_var=False)


def usual_script(group, column):
    """Test five lobes in five bands; Holm's first step decides whether any passes."""
    *levels, paired = sides(group, column)
    names = [name.removeprefix("EEG ") for name in group.ch_names]
    lobes = np.array([np.isin(names, lobe.split()) for lobe in LOBES]).T
    p_values = t_test(*(side @ lobes for side in levels), paired).pvalue
    return p_values.min() * p_values.size <= 0.05


def maximum_t(group, column, rng):
    """Test each channel in five bands against the largest t of each permutation."""
    a, b, paired = sides(group, column)

    both, null = np.vstack([a, b]), []
    for _ in range(N_PERMUTATIONS - 1):
        order = rng.permutation(len(both))
        if paired:
            swapped = len(a) * rng.integers(2, size=len(a))
            order = (np.arange(len(both)) + np.tile(swapped, 2)) % len(both)
        null.append(abs(t_test(*np.split(both[order], 2), paired).statistic).max())
    observed = abs(t_test(a, b, paired).statistic).max()
    return (1 + np.sum(np.array(null) >= observed)) / N_PERMUTATIONS <= 0.05


def in_the_others(table, group, small, column):
    """Tell whether the others' effect lies in each interval, and has its sign."""
    others = group.drop(list(small))
    effects = {
        measure: ncsde.regress_spectra(
            others, column, measure=measure, n_permutations=20
        )
        for measure in set(table.measure)
    }
    for row in table.itertuples():
        effect = effects[row.measure].estimate(list(row.channels), row.fmin, row.fmax)
        size = effect.estimate[0]
        yield row.ci_low <= size <= row.ci_high, size * row.estimate > 0


def places(name):
    """Print the share of studies with a finding, for one real effect."""
    make, arguments, _ = REAL_EFFECTS[name]
    (group, column), rng = make(*arguments), np.random.default_rng(0)
    for count in SIZES.get(name, (7, 10)):
        hits, repeats = [], []
        for _ in range(N_STUDIES):
            small = drawn(group, column, count, rng)
            effect = ncsde.regress_spectra(
                small,
                column,
                statistic="collective",
                n_permutations=N_PERMUTATIONS,
                rng=rng,
            )
            table = effect.findings()
            peers = usual_script(small, column), maximum_t(small, column, rng)
            hits.append([effect.p_value <= 0.05, len(table) > 0, *peers])
            repeats += in_the_others(table, group, small, column)
        print(
            f"{name}, {count}:",
            "test {:.0%}, findings {:.0%}, script {:.0%}, maximum t {:.0%};".format(
                *np.mean(hits, 0)
            ),
            "interval holds {:.0%}, same sign {:.0%}".format(*np.mean(repeats, 0)),
            flush=True,
        )


def beside_a_real_effect(n_studies=300):
    """Count false findings between two groups, while a third differs by 15 dB."""
    everyone, rng = fitted("dementia", "dementia_even"), np.random.default_rng(0)
    n_false = 0
    for _ in range(n_studies):
        names = rng.permutation(list(everyone))[:36]
        group = ncsde.GroupSpectra({name: everyone[name] for name in names})
        for name in names[24:]:
            group[name] = replace(group[name], log_psd=group[name].log_psd + 3.45)
        group.metadata = pd.DataFrame({"side": np.repeat(["a", "b", "c"], 12)}, names)
        table = ncsde.regress_spectra(
            group, "side", n_permutations=N_PERMUTATIONS, rng=rng
        ).findings()
        is_null = (table.comparison == "side: b minus a") | (table.measure != "power")
        n_false += is_null.any()
    print(f"beside a real effect, {n_false / n_studies:.1%} have a false finding")


def simulated_study(cap, n_people):
    """Return people with noisy gains, of whom half have more slow power."""
    fit = ncsde.fit_ncsde(ncsde.simulation.simulate_raw(cap, 20, rng=0)[0])
    rng, group = np.random.default_rng(0), ncsde.GroupSpectra()
    for row in range(n_people):
        change = rng.normal(0, 0.3, fit.log_psd.shape) + row % 2 * 0.3 * (fit.freqs < 8)
        group[row] = replace(fit, log_psd=fit.log_psd + change + rng.normal(0, 0.3))
    group.metadata = pd.DataFrame({"side": np.resize(["a", "b"], n_people)})
    return group


def cost():
    """Print the search's time over the test's, and its memory in a large study."""
    group, times = simulated_study("biosemi64", 40), []
    for _ in range(7):
        start = time.perf_counter()
        effect = ncsde.regress_spectra(group, "side", statistic="collective", rng=0)
        middle = time.perf_counter()
        effect.findings()
        times.append([middle - start, time.perf_counter() - middle])
    test, search = np.min(times, 0)
    print(f"40 people, 64 channels: {search / test:.2f} of the test's time")
    group = simulated_study("biosemi256", 1000)
    effect = ncsde.regress_spectra(group, "side", n_permutations=100, rng=0)
    print(f"1000 people, 256 channels: {peak_mib(effect.findings):.0f} MiB")


if __name__ == "__main__":
    mne.set_log_level("error")
    cost()
    beside_a_real_effect()
    for name in REAL_EFFECTS:
        places(name)
