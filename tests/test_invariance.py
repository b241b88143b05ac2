"""Nothing incidental changes an answer.

Each table lists transformations of one kind of input, and each is applied to all the
answers that the public functions give for it, on generated data.
"""

from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde

pd = pytest.importorskip("pandas")
pytest.importorskip("formulaic")
pytest.importorskip("h5io")

NAMES = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
BACK = ["P3", "P4", "O1", "O2"]
TEST = {"n_permutations": 60, "rng": 0, "statistic": "collective"}
SEEDS = st.integers(0, 10**6)


def recording(rng, seconds, alpha=0.0):
    """Return 1/f noise whose alpha power is so many dB higher at the back."""
    freqs = np.fft.rfftfreq(100 * seconds, 0.01)
    in_peak = np.outer(np.isin(NAMES, BACK), np.exp(-(((freqs - 10) / 2) ** 2)))
    amplitude = 10 ** ((6 + alpha) * in_peak / 20) / np.sqrt(1 + freqs)
    noise = np.fft.rfft(rng.standard_normal((len(NAMES), 100 * seconds)))
    data = 2e-5 * np.fft.irfft(noise * amplitude)
    return mne.io.RawArray(data, mne.create_info(NAMES, 100, "eeg"))


def assert_same(answers, others, rtol=1e-3):
    assert answers.keys() == others.keys()
    for name, answer in answers.items():
        if isinstance(answer, np.ndarray | float):
            scale = rtol * np.nanmax(np.abs(answer))
            assert_allclose(others[name], answer, rtol, scale, err_msg=name)
        else:
            assert others[name] == answer, name


def partition(clusters):
    return sorted(map(sorted, clusters.groups.values()))


def of_a_test(result):
    """Return what a test says, without the signs and units of its effect."""
    findings = result.findings()
    places = zip(findings.measure, findings.channels, findings.fmin, findings.fmax)
    estimate = result.estimate(BACK, 8, 13)
    return {
        "p": float(result.p_value),
        "findings": sorted((m, sorted(names), a, b) for m, names, a, b in places),
        "adjusted p": np.sort(np.append(findings.p_adjusted, 1)),
        "p of the estimate": np.log(estimate.p_value.to_numpy(float)),
        "effect size": abs(estimate.effect_size.to_numpy(float)),
    }


# A recording. Each transformation returns it with the options that undo any change.


def with_data(raw, data, **options):
    return mne.io.RawArray(data, raw.info, **options)


def from_a_file(raw, folder):
    raw.save(folder / "a_raw.fif", fmt="double", overwrite=True)
    return mne.io.read_raw(folder / "a_raw.fif", preload=False)


RECORDING = {
    "order of channels": lambda raw, rng, folder: raw.copy().reorder_channels(
        list(rng.permutation(NAMES))
    ),
    "gain": lambda raw, rng, folder: with_data(raw, 3 * raw.get_data()),
    "first sample": lambda raw, rng, folder: with_data(
        raw, raw.get_data(), first_samp=int(rng.integers(1, 9999))
    ),
    "preloading": lambda raw, rng, folder: from_a_file(raw, folder),
    "reference set beforehand": lambda raw, rng, folder: raw.copy().set_eeg_reference(),
}


def of_a_recording(raw):
    spectrum = ncsde.fit_ncsde(raw, reference="average")
    clusters = ncsde.cluster_channels(spectrum, 2, by="rhythm", spatial=True)
    windows = ncsde.fit_ncsde_epochs(raw, duration=2, reference="average")
    parameters = spectrum.pick(NAMES).parameterize()
    level = spectrum.get_data().mean()
    return {
        "spectra": np.log(spectrum.get_data(NAMES) / level),
        "single epochs": np.log(windows.pick(NAMES).band_power(8, 13) / level),
        "exponents": parameters.exponent,
        "clusters": partition(clusters),
        "legends": clusters.descriptions,
    }


@pytest.mark.filterwarnings("ignore:A power law with peaks describes")
@pytest.mark.parametrize("change", RECORDING)
@settings(max_examples=2)
@given(seed=SEEDS)
def test_a_recording(tmp_path_factory, change, seed):
    rng = np.random.default_rng(seed)
    raw = recording(rng, 24, alpha=6)
    changed = RECORDING[change](raw, rng, tmp_path_factory.mktemp("raw"))
    assert_same(of_a_recording(raw), of_a_recording(changed))


@settings(max_examples=2)
@given(SEEDS)
def test_the_order_of_epochs_and_of_the_sides(seed):
    rng = np.random.default_rng(seed)
    a, b = (
        mne.make_fixed_length_epochs(recording(rng, 30, alpha), 2, preload=True)
        for alpha in (0, 1.5)
    )
    a.metadata = pd.DataFrame({"speed": rng.standard_normal(len(a))})
    shuffled = a[rng.permutation(len(a))]
    assert_allclose(
        ncsde.fit_ncsde(shuffled).log_psd, ncsde.fit_ncsde(a).log_psd, atol=1e-3
    )
    assert_same(
        of_a_test(ncsde.regress_spectra(a, "speed", **TEST)),
        of_a_test(ncsde.regress_spectra(shuffled, "speed", **TEST)),
    )
    assert_same(
        of_a_test(ncsde.compare_spectra(a, b, **TEST)),
        of_a_test(ncsde.compare_spectra(b, shuffled, **TEST)),
    )


# A study: twelve people in two groups, with two runs of trials over a baseline.

TRIALS = {"events": ["go"], "tmin": 0, "tmax": 2, "baseline": (-2, 0)}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("study"), np.random.default_rng(0), []
    for person in range(12):
        for run in "ba" if person % 4 == 0 else "a":
            data = recording(rng, 16).get_data()
            is_after = np.arange(1600) % 400 >= 200
            louder = recording(rng, 16, alpha=6 * (person % 2)).get_data()
            raw = mne.io.RawArray(
                2 ** (person % 2) * np.where(is_after, louder, data),
                mne.create_info(NAMES, 100, "eeg"),
            )
            raw.set_annotations(mne.Annotations([2, 6, 10, 14], 0, "go"))
            name = f"p{person}_{run}_raw"
            raw.save(folder / f"{name}.fif")
            rows.append((name, f"p{person}", "xy"[person % 2]))
    table = pd.DataFrame(rows, columns=["file", "subject", "side"])
    return folder, table


def fitted(recordings, table, **options):
    return ncsde.fit_ncsde_group(recordings, metadata=table, **TRIALS, **options)


def paths(folder, table):
    return {name: folder / f"{name}.fif" for name in table.file}


def shuffled_table(table, rng):
    table = table.iloc[rng.permutation(len(table))].reset_index(drop=True)
    return table[list(rng.permutation(list(table)))]


def with_keys(folder, table, make_key):
    keys = [make_key(row) for row in range(len(table))]
    return fitted(dict(zip(keys, paths(folder, table).values())), table)


def saved(group, folder):
    group.save(folder / "group-ncsde.h5", overwrite=True)
    return ncsde.read_ncsde(folder / "group-ncsde.h5")


def labelled_later(folder, table):
    group = ncsde.fit_ncsde_group(paths(folder, table), **TRIALS)
    group.metadata = table.set_axis(list(group))
    return group


def twice(folder, table, cache):
    fitted(folder, table, cache=cache)
    return fitted(folder, table, cache=cache)


STUDY = {
    "a dict for a folder": lambda f, t, rng, tmp: fitted(paths(f, t), t),
    "order of files": lambda f, t, rng, tmp: fitted(
        paths(f, shuffled_table(t, rng)), t
    ),
    "order of rows and columns": lambda f, t, rng, tmp: fitted(
        f, shuffled_table(t, rng)
    ),
    "an index for a column": lambda f, t, rng, tmp: fitted(f, t.set_index("file")),
    "NumPy integers as keys": lambda f, t, rng, tmp: with_keys(f, t, np.int64),
    "tuples as keys": lambda f, t, rng, tmp: with_keys(f, t, lambda row: ("s", row)),
    "paths as keys": lambda f, t, rng, tmp: with_keys(
        f, t, lambda row: Path(f"s{row}")
    ),
    "metadata set later": lambda f, t, rng, tmp: labelled_later(f, t),
    "saving and reading": lambda f, t, rng, tmp: saved(fitted(f, t), tmp),
    "two workers": lambda f, t, rng, tmp: fitted(f, t, n_jobs=2),
    "a cache": lambda f, t, rng, tmp: twice(f, t, tmp),
}


def of_a_study(group, as_given=lambda group: group):
    x, y = (as_given(group.query(f"side == '{side}'")) for side in "xy")
    contrast = ncsde.compare_spectra(x, y, **TEST)
    stability = ncsde.cluster_stability(
        as_given(group), 3, n_resamples=3, n_splits=2, rng=0
    )
    regions = stability.clusters.apply(as_given(group))
    effect = ncsde.regress_spectra(group, "side", **TEST)
    return {
        **{f"contrast: {name}": value for name, value in of_a_test(contrast).items()},
        **{f"effect: {name}": value for name, value in of_a_test(effect).items()},
        "difference": contrast.difference,
        "people": contrast.n_units,
        "map": partition(stability.clusters),
        "stability": np.append(stability.confidence, stability.split_half_ari),
        "p of the map": stability.p_value,
        "regions": np.sort(regions.band_power(8, 13), 0),
        "quality": np.sort(group.quality().outlier_score.to_numpy()),
    }


@pytest.fixture(scope="module")
def answers(study):
    group = fitted(*study)
    answers = of_a_study(group)
    assert answers["people"] == (6, 6) and answers["contrast: findings"]
    assert abs(answers["difference"][:4].mean()) < 0.5  # the gain cancels
    return answers


@pytest.mark.parametrize("change", STUDY)
def test_a_study(study, answers, change, tmp_path):
    group = STUDY[change](*study, np.random.default_rng(1), tmp_path)
    assert_same(answers, of_a_study(group))


@pytest.mark.parametrize("change", ["a dict for a folder", "metadata set later"])
def test_a_plain_dict_of_entries(study, answers, change, tmp_path):
    group = STUDY[change](*study, None, tmp_path)
    assert_same(answers, of_a_study(group, lambda part: {k: part[k] for k in part}))


# A model of one recording for each person.


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    age = rng.permutation(np.arange(20, 80, 3))
    table = pd.DataFrame({"age": age, "arm": np.resize([0, 1, 2], 20)})
    rise = 1e-3 * (age - 50) ** 2 + 0.15 * age + 3 * table.arm
    group = ncsde.fit_ncsde_group(
        {f"s{i}": recording(rng, 10, alpha) for i, alpha in enumerate(rise)}
    )
    return group, table.set_axis(list(group))


def of_a_model(group, table):
    group = group.copy()
    group.metadata = table
    answers = {}
    for formula, term in [
        ("age + C(arm)", "age"),
        ("age + I(age**2)", "I(age**2)"),
        ("age + C(arm)", "arm"),
    ]:
        effect = ncsde.regress_spectra(group, formula, test=term, **TEST)
        own = of_a_test(effect)
        if term == "arm":  # which has a row for each coefficient
            pairs = effect.estimate(BACK, 8, 13, pairs=True)
            own["p of the estimate"] = np.sort(pairs.p_value)
            own["effect size"] = np.sort(abs(pairs.effect_size))
        if "**" in term:  # its size is per SD of the square, which an origin changes
            del own["effect size"]
        own["levels"] = effect.balance().shape
        answers |= {f"{term}: {name}": value for name, value in own.items()}
    return answers


MODEL = {
    **{
        f"dtype {kind}": lambda table, kind=kind: table.astype(kind)
        for kind in ("int8", "uint8", "float32", "Int8", "Float64")
    },
    "categorical levels": lambda table: table.astype({"arm": "category"}),
    "a small unit": lambda table: table.assign(age=table.age * 10**8),
    "a large unit": lambda table: table.assign(age=table.age / 1e9),
    "origin": lambda table: table.assign(age=table.age + 1950),
    "names and order of levels": lambda table: table.assign(
        arm=table.arm.map({0: "placebo", 1: "low", 2: "high"})
    ),
}


@pytest.fixture(scope="module")
def model_answers(people):
    answers = of_a_model(*people)
    assert answers["age: findings"] and answers["arm: findings"]
    return answers


@pytest.mark.parametrize("change", MODEL)
def test_a_model(people, model_answers, change):
    group, table = people
    assert_same(model_answers, of_a_model(group, MODEL[change](table)))


def test_the_order_of_single_recordings(people, model_answers):
    group, table = people
    names = np.random.default_rng(0).permutation(list(group))
    reordered = ncsde.GroupSpectra({str(name): group[name] for name in names})
    assert_same(model_answers, of_a_model(reordered, table))
