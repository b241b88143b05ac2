"""False alarms of tests and findings, and coverage, for made-up labels."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pandas as pd
from measures import data_path

import mne_ncsde as ncsde

N_NULLS, N_PIECES = 500, 3


@cache
def mean_spectra():
    """Return each channel's mean log-spectrum."""
    fits = fit_people()[0]
    return dict(zip(fits.ch_names, np.nanmean(np.log(fits.get_data()), 0)))


@cache
def fit_people():
    """Return everyone's spectra from three pieces of 20 s, and from epochs."""
    raws = [
        ncsde.read_recording(p)
        for p in sorted(data_path("dementia").rglob("*_eeg.edf"))
    ]
    pieces = {
        (who, piece): raw.copy().crop(20 * piece, 20 * piece + 19.9)
        for who, raw in enumerate(raws)
        for piece in range(N_PIECES)
    }
    group = ncsde.fit_ncsde_group(pieces, 1, 40, reference="average")
    return group, [ncsde.fit_ncsde_epochs(raw, 1, 40, duration=1) for raw in raws]


def study(fits, who, pieces, scatter=1, shift=0, **columns):
    """Gather spectra, with their departures from the mean scaled and then shifted."""
    mean = mean_spectra()
    group = ncsde.GroupSpectra()
    for row, (*key, gain, step) in enumerate(np.broadcast(who, pieces, scatter, shift)):
        fit = fits[tuple(key)]
        usual = np.array([mean[name] for name in fit.ch_names])
        group[row] = replace(fit, log_psd=usual + gain * (fit.log_psd - usual) + step)
    group.metadata = pd.DataFrame({"subject": who, **columns})
    return group


def groups(fits, rng, sizes, scatters):
    """Draw groups of these sizes, whose people differ by these factors."""
    labels = np.repeat(range(len(sizes)), sizes)
    who, names = rng.permutation(44)[: len(labels)], labels.astype(str)
    return study(fits, who, 0, np.array(scatters)[labels], side=names), "side", "side"


def covariate(fits, rng):
    """Let age raise the power, and let the groups differ in age alone."""
    who, age = rng.permutation(44)[:36], np.sort(rng.normal(size=36))
    side = np.where((age + rng.normal(size=36)).argsort().argsort() < 12, "a", "b")
    return study(fits, who, 0, shift=age, age=age, side=side), "side + age", "side"


def slope(fits, rng):
    """Let people scatter more at one end of a skewed variable."""
    who, x = rng.permutation(44)[:30], rng.exponential(size=30)
    return study(fits, who, 0, np.sqrt(1 + x), x=x), "x", "x"


def missing(fits, rng):
    """Take a fifth of the channels from one group, and a twentieth from the other."""
    group, formula, test = groups(fits, rng, (15, 15), (1, 1))
    for (name, spectrum), side in zip(group.items(), group.metadata.side):
        kept = rng.random(len(spectrum.ch_names)) > (0.2 if side == "0" else 0.05)
        group[name] = spectrum.pick(np.flatnonzero(kept))
    return group, formula, test


def repeated(fits, rng, formula, test, slopes=0):
    """Give 8 and 16 people three doses in random order, and lose a tenth of them.

    With ``slopes``, each person responds to one dose in their own way.
    """
    who, side = rng.permutation(44)[:24].repeat(3), np.repeat(["a", "b"], [24, 48])
    pieces = rng.permuted(np.tile(range(3), (24, 1)), axis=1).ravel()
    dose, scatter = np.tile(["high", "low", "none"], 24), np.where(side == "a", 1.5, 1)
    kept = rng.permutation(72) >= 7
    shift = slopes * rng.normal(size=24).repeat(3) * (dose == "low")
    group = study(fits, who, pieces, scatter, shift, side=side, dose=dose, kept=kept)
    return group.query("kept"), formula, test


def off_and_on(fits, rng):
    """Record 10 controls once, and 12 patients twice, of whom two drop out."""
    who = rng.permutation(44)[:22].repeat([1] * 12 + [2] * 10)
    pieces = np.r_[[0] * 12, rng.permuted(np.tile([0, 1], (10, 1)), axis=1).ravel()]
    state = ["control"] * 10 + ["off"] * 2 + ["off", "on"] * 10
    return study(fits, who, pieces, state=state), "state", "state"


def baseline(fits, rng):
    """Take one piece over another, in random order."""
    who, first = rng.permutation(44)[:15], rng.integers(2, size=15)
    group = study(fits, who, first)
    before = study(fits, who, 1 - first)
    group.baselines = dict(before)
    return group, "1", "Intercept"


def trials(epochs, rng):
    """Give one person's epochs a skewed variable and a covariate."""
    chosen = epochs[rng.integers(len(epochs))]
    table = pd.DataFrame(
        {"x": rng.exponential(size=len(chosen)), "time": chosen.onsets}
    )
    return replace(chosen, metadata=table), "x + time", "x"


DESIGNS = {
    "two groups, 20 and 20": (groups, (20, 20), (1, 1)),
    "10 and 30, the smaller varying twice as much": (groups, (10, 30), (2, 1)),
    "10 and 30, the larger varying twice as much": (groups, (10, 30), (1, 2)),
    "three groups, 8, 14 and 22, unequal variances": (groups, (8, 14, 22), (2, 1, 0.7)),
    "a covariate": (covariate,),
    "a slope": (slope,),
    "runs within people": (repeated, "side", "side"),
    "three levels within people": (repeated, "dose", "dose"),
    "the same, with random slopes": (repeated, "dose", "dose", 0.7),
    "an interaction": (repeated, "side * dose", "side:dose"),
    "the same, with random slopes too": (repeated, "side * dose", "side:dose", 0.7),
    "missing channels, mostly in one group": (missing,),
    "a baseline": (baseline,),
    "trials": (trials,),
    "controls once, patients off and on": (off_and_on,),
    "4 and 4, one varying three times as much": (groups, (4, 4), (1, 1 / 3)),
    "6 and 6, one varying three times as much": (groups, (6, 6), (1, 1 / 3)),
    "7 and 12, the smaller varying twice as much": (groups, (7, 12), (2, 1)),
}


def false_alarms(name):
    """Print how many null studies of one design reach p = 0.05."""
    mne.set_log_level("error")
    (make, *arguments), (fits, epochs) = DESIGNS[name], fit_people()
    rng, alarms, covered = np.random.default_rng(list(DESIGNS).index(name)), [], []
    for _ in range(N_NULLS):
        data, formula, test = make(epochs if make is trials else fits, rng, *arguments)
        options = {"test": test, "n_permutations": 100, "rng": rng}
        effects = [
            ncsde.regress_spectra(data, formula, statistic=statistic, **options)
            for statistic in ("patches", "collective")
        ]
        alarms.append([effect.p_value <= 0.05 for effect in effects])
        alarms[-1].append(len(effects[1].findings()) > 0)
        bands = effects[1].band_effects()
        alarms[-1].append((bands.p_adjusted <= 0.05).any())
        # In a wide band, a group whose dB scatter more truly has more power.
        estimate = effects[0].estimate(["O1", "O2"], 9.95, 10.05)
        covered.append(estimate.ci_low * estimate.ci_high < 0)
    coverage = np.mean(covered, 0)
    print(
        "{}: patches {:.1%}, collective {:.1%}, findings {:.1%}, bands {:.1%};".format(
            name, *np.mean(alarms, 0)
        ),
        f"intervals cover {min(coverage):.1%} to {max(coverage):.1%}",
        flush=True,
    )


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        list(workers.map(false_alarms, DESIGNS))
