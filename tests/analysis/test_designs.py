"""Studies with people, covariates, events and baselines."""

import shutil

import mne
import numpy as np
import pytest
from helpers import with_data, write_edf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mne_ncsde as ncsde
from mne_ncsde._cli import main
from mne_ncsde._io.label_tables import read_metadata
from mne_ncsde.simulation import simulate_raw

pd = pytest.importorskip("pandas")
pytest.importorskip("formulaic")
FAST = {"n_permutations": 100, "rng": 0}
BACK = ["O1", "Oz", "O2"]


def record(seed, gain=1.0, alpha=1.0, duration=12):
    """Return 16 channels, whose power from 8 to 12 Hz is scaled at the back."""
    raw, _ = simulate_raw("biosemi16", duration, 128, n_regions=1, rng=seed)
    freqs = np.fft.rfftfreq(raw.n_times, 1 / 128)
    where = (abs(freqs - 10) < 2.5) & np.isin(raw.ch_names, BACK)[:, None]
    spectra = np.fft.rfft(raw.get_data()) * np.sqrt(gain * np.where(where, alpha, 1))
    return with_data(raw, np.fft.irfft(spectra))


@pytest.fixture(scope="module")
def study():
    """Ten people at three doses, twice each. A high dose halves patients' alpha."""
    rng, rows, recordings = np.random.default_rng(0), [], {}
    for who in range(10):
        side, gain, age = "ab"[who % 2], np.exp(rng.normal()), rng.uniform(20, 80)
        for dose, run in np.ndindex(3, 2):
            name, level = f"r{len(rows)}", ["high", "low", "none"][dose]
            alpha = 0.4 if (side, level) == ("b", "high") else 1
            recordings[name] = record(len(rows), gain, alpha)
            rows.append((name, f"p{who}", side, level, run, age))
    for name in "r0", "r1", "r9":
        del recordings[name]
    recordings["r20"].drop_channels("Oz")
    recordings["r30"].rename_channels(lambda name: f"{name.upper()}.")
    table = pd.DataFrame(
        rows, columns=["name", "subject", "side", "dose", "run", "age"]
    )
    return ncsde.fit_ncsde_group(recordings, metadata=table.set_index("name")[::-1])


def test_metadata_follow_the_entries(study, tmp_path):
    assert list(study.metadata.index) == list(study)
    assert "57 recordings of 10 participants" in repr(study)
    oldest = study.metadata.age.max()
    part = study.query("age == @oldest and dose != 'low'")
    assert len(part) == 4
    assert (part.metadata.age == oldest).all()
    joined = part | study.query("subject == 'p0'")
    assert joined.metadata.subject.nunique() == 2
    del joined[next(iter(joined))]
    assert list(joined.metadata.index) == list(joined)
    joined.metadata = joined.metadata[::-1].assign(x=range(7))
    assert joined.metadata.x.tolist() == [6, 5, 4, 3, 2, 1, 0]
    study.save(tmp_path / "a-ncsde.h5")
    again = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    pd.testing.assert_frame_equal(again.metadata, study.metadata)
    with pytest.raises(ValueError, match="no row for r2"):
        study.copy().metadata = study.metadata[1:]
    with pytest.raises(ValueError, match="Put text in quotes"):
        study.query("dose == high")


def test_people_who_are_not_named_as_such_warn(study):
    table = study.metadata
    renamed = table.rename(columns={"subject": "Participant_ID"})
    study.copy().metadata = renamed  # The entries still know their subjects.
    unknown = ncsde.GroupSpectra({k: s._of_subject(None) for k, s in study.items()})
    with pytest.warns(RuntimeWarning, match="rename it to subject"):
        unknown.copy().metadata = renamed
    with pytest.warns(RuntimeWarning, match="subject is missing for r2,"):
        unknown.copy().metadata = table.assign(subject=table.subject[1:])


@pytest.mark.parametrize(
    "text",
    [
        "file,subject,age\na,01,57.5\nb,02,n/a\n",
        "\ufefffile;Subject;age;\r\n\r\na; 01;57,5;\r\nb;02;;\r\n",
        '"file"\t"subject"\t"age"\na\t01\t５７.５\nb\t02\n',
    ],
)
def test_tables_of_metadata_as_people_save_them(tmp_path, text):
    (path := tmp_path / "design.csv").write_text(text, "utf-8", newline="")
    table = read_metadata(path)
    assert table.subject.to_dict() == {"a": "01", "b": "02"}
    assert_array_equal(table.age, [57.5, np.nan])
    path.write_text("My study,,\n" + text, "utf-8")
    with pytest.raises(ValueError, match="Remove any title"):
        read_metadata(path)


def test_arrays_and_tables(study):
    picked = study.pick(["Oz", "fz", "O1"])
    assert picked.ch_names == ["Oz", "Fz", "O1"]
    power, row = picked.band_power(8, 13), list(study).index("r20")
    assert np.argwhere(np.isnan(power)).tolist() == [[row, 0]]
    assert_allclose(power[0], study["r2"].pick(["Oz", "Fz", "O1"]).band_power(8, 13))
    assert_array_equal(picked.get_data(), study.get_data(["Oz", "Fz", "O1"]))
    parameters, table = picked.parameterize(), picked.to_data_frame()
    assert_allclose(parameters.exponent[0], picked["r2"].parameterize().exponent)
    assert {"recording", "dose", "age"} < set(parameters.to_data_frame())
    assert table["alpha peak (Hz)"].between(9, 11).mean() > 0.9
    assert (table.groupby("subject").age.nunique() == 1).all()


@pytest.mark.filterwarnings("ignore:This map is not tested")
def test_people_are_the_unit(study):
    """One person has six recordings here, and three have one."""
    few = study.query("subject == 'p1' or (subject < 'p4' and dose == 'low' and run)")
    each = [few.query(f"subject == 'p{i}'").get_data("Fz") for i in range(4)]
    expected = np.mean([np.log(psd).mean(0) for psd in each], axis=0)
    for group in few, {name: few[name] for name in few}:
        average = ncsde.cluster_channels(group, 2).spectrum
        assert_allclose(average.pick("Fz").log_psd, expected)
    assert (
        "within each participant, and then over 4 participants"
        in average.describe_methods()
    )
    with pytest.raises(ValueError, match="Too few participants to resample: 3"):
        ncsde.cluster_stability(study.query("subject < 'p3'"))
    sides = [study.query(f"side == '{side}' and subject < 'p6'") for side in "ab"]
    with pytest.raises(ValueError, match="Too few participants to test: 3 and 3"):
        ncsde.compare_spectra(*sides)
    high, low = (
        study.query(f"dose == '{d}' and subject > 'p0'") for d in ("high", "low")
    )
    assert ncsde.compare_spectra(high, low, paired=True, **FAST).n_units == (9, 9)
    with pytest.warns(RuntimeWarning, match="same participants, pass paired=True"):
        ncsde.compare_spectra(high, low, **FAST)


def test_an_interaction_within_people(study, tmp_path):
    effect = ncsde.regress_spectra(study, "side * dose", test="dose : side", rng=0)
    at = effect.ch_names.index("O1"), abs(effect.freqs - 10).argmin()
    assert (effect.n_subjects, effect.p_value < 0.02) == (10, True)
    assert effect.significant[at]
    assert not effect.significant[:, effect.freqs > 18].any()
    assert_allclose([effect.effect[at], *effect.coefficients[:, at[0], at[1]]], 4, 0.4)
    effect.save(tmp_path / "a-ncsde.h5")
    again = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    pd.testing.assert_frame_equal(
        again.estimate(BACK, 8, 12), effect.estimate(BACK, 8, 12)
    )
    assert "57 recordings of 10 participants" in again.describe_methods()
    assert len(again.plot(show=False).axes[3].get_xticklabels()) == 6


def test_estimates_are_those_of_statsmodels(study):
    ols = pytest.importorskip("statsmodels.formula.api").ols
    people = study.query("dose == 'high' and run == 0")
    power = 10 * np.log10(people.pick(["O1", "O2"]).band_power(8, 12)).mean(1)
    right = ols("y ~ side + age", people.metadata.assign(y=power)).fit()
    for term in "side", "age":
        effect = ncsde.regress_spectra(people, "side + age", test=term, **FAST)
        estimate = effect.estimate(["O1", "O2"], 8, 12, level=0.9)
        names = estimate.coefficient
        assert_allclose(estimate.estimate, right.params[names])
        assert_allclose(estimate[["ci_low", "ci_high"]], right.conf_int(0.1).loc[names])
        assert_allclose(estimate.p_value, right.pvalues[names])
        stated = float(estimate.sentence[0].split(" dB ")[0].split()[-1])
        assert stated == pytest.approx(abs(estimate.estimate[0]), rel=0.05, abs=0.005)


@pytest.mark.filterwarnings("ignore:A group of 4 is too small")
@pytest.mark.parametrize("measure", ["rhythm", "exponent", "offset", "peak_frequency"])
def test_other_measures(study, measure):
    people = study.query("dose == 'high' and run == 0")
    effect = ncsde.regress_spectra(people, "side", measure=measure, **FAST)
    parameters = people.parameterize()
    values = {
        "rhythm": 10 * parameters.rhythms,
        "peak_frequency": parameters.get_peaks(7, 14)[..., 0],
    }
    values = values[measure] if measure in values else getattr(parameters, measure)
    is_b = people.metadata.side == "b"
    assert_allclose(
        effect.effect, np.nanmean(values[is_b], 0) - np.nanmean(values[~is_b], 0)
    )
    assert len(effect.to_data_frame()) == effect.significant.size
    assert len(effect.plot(show=False).axes) == (5 if measure == "rhythm" else 3)


@pytest.mark.parametrize(
    ("formula", "test", "message"),
    [
        ("side + Age", "side", "no column 'Age'. Did you mean age"),
        ("side + age", "sde", "Did you mean side"),
        ("side + age", None, "must be one of"),
        ("power ~ side", "side", "right-hand side"),
        ("side + (1 | subject)", "side", "right-hand side"),
        ("side + subject", "side", "Leave subject out"),
        ("side + site + age", "side", "confounded with site:"),
        ("side + weight", "side", "weight is missing for r2"),
        ("side + height", "side", "numbers as text, such as '1,"),
        ("rare", "rare", "Too few participants with rare = True: 2"),
        ("side + bs(age, df=5)", "side", "Too few participants to test side: 10"),
        ("side +* age", "side", "cannot be read"),
    ],
)
def test_bad_designs_are_explained(study, formula, test, message):
    group, table = study.copy(), study.metadata
    group.metadata = table.assign(
        site=table.side.map({"a": "x", "b": "y"}),
        weight=table.age.mask(table.index == "r2"),
        height=[f"1,{age:.0f}" for age in table.age],
        rare=table.subject < "p2",
    )
    with pytest.raises(ValueError, match=message):
        ncsde.regress_spectra(group, formula, test=test)


def test_a_main_effect_beside_its_interaction_warns(study):
    with pytest.warns(RuntimeWarning, match="not the average effect"):
        ncsde.regress_spectra(study, "side * dose", test="side", **FAST)


def test_trials_of_one_person():
    raw, speed = record(0, duration=160), np.random.default_rng(0).random(80)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    data = epochs.get_data()
    data[:, 5] *= 10 ** (-6 * speed[:, None] / 20)
    data[3], data[7, 5] = np.nan, np.nan
    epochs = mne.EpochsArray(data, raw.info, metadata=pd.DataFrame({"speed": speed}))
    for given in epochs, ncsde.fit_ncsde_epochs(epochs):
        effect = ncsde.regress_spectra(given, "speed", **FAST)
        assert (effect.n_subjects, effect.p_value) == (1, 0.01)
        assert effect.effect[5].mean() == pytest.approx(-6, abs=0.7)
        assert np.delete(effect.significant, 5, 0).mean() < 0.03
    (row,) = effect.estimate(5, 15, 30).itertuples()
    assert (row.estimate, row.n) == (pytest.approx(-6, abs=1.5), 78)
    assert effect.plot(show=False).axes[3].get_xlabel() == "speed"
    with pytest.raises(ValueError, match="share information with each other"):
        ncsde.regress_spectra(epochs, "speed", measure="exponent")


def task(seed):
    """Power at C3 falls by 6 dB for 2 s after "move", and not after "stay"."""
    raw, onsets = record(seed, 2.0**seed, duration=96), np.arange(2, 94, 4.0)
    data, labels = raw.get_data(), np.resize(["move/left", "stay"], len(onsets))
    for onset in onsets[::2].astype(int):
        data[raw.ch_names.index("C3"), 128 * onset : 128 * (onset + 2)] /= 2
    raw = mne.io.RawArray(data, raw.info, first_samp=700 * seed)
    return raw.set_annotations(mne.Annotations([*onsets, 9.5], 0.2, [*labels, "BAD"]))


@pytest.mark.parametrize("baseline", [(-2, 0), (-1, 0)])
def test_events_over_a_baseline(baseline, tmp_path):
    recordings = {f"s{i}": task(i) for i in range(7)}
    recordings["s1"] = mne.Epochs(recordings["s1"], tmin=-2, tmax=2, baseline=None)
    times = {"tmin": 0, "tmax": 2, "baseline": baseline}
    group = ncsde.fit_ncsde_group(recordings, 4, events=["move", "stay"], **times)
    group.save(tmp_path / "a-ncsde.h5")
    group = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    assert group.metadata.loc["s2/move"].tolist() == ["s2", "move", 11]
    move, stay = (group.query(f"event == '{name}'") for name in ("move", "stay"))
    change = 10 * np.log10(move.pick(["C3", "C4"]).band_power(15, 35))
    assert_allclose(change.mean(0), [-6, 0], atol=0.4)
    effect = ncsde.regress_spectra(move, "1", **FAST)
    (row,) = effect.estimate("C3", 15, 35).itertuples()
    interval = stats.ttest_1samp(change[:, 0], 0).confidence_interval()
    assert_allclose([row.ci_low, row.ci_high], interval)
    assert effect.p_value < 0.05 < ncsde.regress_spectra(stay, "1", **FAST).p_value
    contrast = ncsde.compare_spectra(move, stay, paired=True, **FAST)
    c3 = contrast.ch_names.index("C3")
    assert contrast.difference[c3].mean() == pytest.approx(-6, abs=0.6)
    for result in effect, contrast, move:
        assert "over baseline" in result.plot(show=False).axes[0].get_ylabel()
    table = ncsde.cluster_channels(group, 2).apply(stay).to_data_frame()
    assert abs(table["beta (dB over baseline)"].mean()) < 0.3
    assert "after each event (move)" in effect.describe_methods()


def test_events_that_cannot_be_used():
    recordings, times = {"a": task(0)}, {"tmin": 0, "tmax": 2}
    for options, message in [
        ({"events": ["go"], **times}, "no event go. The events are: move/left, stay"),
        ({"events": ["stay"]}, "Give tmin and tmax"),
        ({"baseline": (-1, 0)}, "Give events"),
        (
            {"events": ["stay"], "baseline": (None, 0), **times},
            "a start and a later end",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            ncsde.fit_ncsde_group(recordings, **options)
    with pytest.warns(RuntimeWarning, match="'a/go': Skipped"):
        group = ncsde.fit_ncsde_group(recordings, events=["stay", "go"], **times)
    assert list(group) == ["a/stay"]


def test_events_of_a_stimulus_channel():
    raw = task(1)
    expected = ncsde.fit_ncsde_group({"a": raw}, events="move", tmin=0, tmax=2)
    codes = np.zeros((1, raw.n_times))
    codes[0, 256::1024] = 7
    stim = mne.io.RawArray(codes, mne.create_info(["STI"], 128, "stim"), raw.first_samp)
    raw.add_channels([stim], force_update_info=True)
    trials = ncsde.fit_ncsde_group({"a": raw}, events=[7], tmin=0, tmax=2)
    assert_allclose(trials.get_data(), expected.get_data())


def test_a_paired_difference_is_that_of_the_pairs():
    louder, sides = [*[5] * 2, *[1] * 5], ({}, {})
    for seed, gain in enumerate(louder):
        raw = record(seed).apply_function(lambda x, gain=gain: gain * x, picks="C3")
        sides[0][seed], sides[1][seed] = with_data(raw, 2 * raw.get_data()), raw
        sides[0][seed].drop_channels(["C3"] * (gain > 1))
    groups = map(ncsde.fit_ncsde_group, sides)
    contrast = ncsde.compare_spectra(*groups, paired=True, **FAST)
    assert_allclose(contrast.difference, 6.02, atol=0.5)


def test_the_groups_peak_does_not_depend_on_gain():
    people = {seed: record(seed, 1000.0 ** (seed % 2)) for seed in range(4)}
    people[0].info["bads"] = ["Fz"]
    average = ncsde.fit_ncsde_group(people).average()
    assert_allclose(average.parameterize().get_peaks()[:, 0], 10, atol=0.5)
    assert "1 left out of single recordings" in repr(average)


def test_epochs_stay_paired_when_each_side_loses_another():
    gains, sides = np.exp(np.random.default_rng(0).normal(0, 0.3, (12, 1, 1))), []
    for seed, lost in enumerate([0, 11]):
        epochs = mne.make_fixed_length_epochs(record(seed, duration=24), 2)
        data = epochs.get_data() * gains * (1.15 - 0.15 * seed)
        data[lost] = np.nan
        sides.append(ncsde.fit_ncsde_epochs(mne.EpochsArray(data, epochs.info)))
    contrast = ncsde.compare_spectra(*sides, paired=True, **FAST)
    assert (contrast.n_units, contrast.p_value < 0.03) == ((10, 10), True)


def test_what_would_give_false_alarms_warns():
    raw = record(0, duration=20)
    epochs = mne.make_fixed_length_epochs(raw, 4, overlap=3.8)
    with pytest.warns(RuntimeWarning, match="epochs overlap"):
        ncsde.compare_spectra(epochs, epochs, **FAST)
    long, short = (
        ncsde.fit_ncsde_group({(t, i): record(i, duration=t) for i in range(4)})
        for t in (30, 10)
    )
    with pytest.warns(RuntimeWarning, match="differ in length.*factor of 3"):
        ncsde.compare_spectra(long, short, **FAST)
    both = long | short
    both.metadata = pd.DataFrame({"side": list("aaaabbbb")})
    with pytest.warns(RuntimeWarning, match="differ in length"):
        ncsde.regress_spectra(both, "side", **FAST)


def test_methods_tell_of_mixed_references_and_applied_maps(clusters, spectrum):
    fits = {str(r): ncsde.fit_ncsde(record(0), reference=r) for r in ("average", None)}
    with pytest.warns(RuntimeWarning, match="different references"):
        text = ncsde.cluster_channels(fits).describe_methods()
    assert "differed in the setting reference (average; as recorded)" in text
    assert "The reference was" not in text
    assert "were clustered" not in clusters.apply(spectrum).describe_methods()


def test_maps_of_very_unequal_recordings():
    maps = [ncsde.cluster_channels(record(t, duration=t), 2) for t in (600, 60)]
    assert 0 < ncsde.compare_clusters(*maps, n_permutations=10, rng=0).p_value <= 1


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    root, lines = tmp_path_factory.mktemp("bids"), ["participant_id\tgroup\tage"]
    (root / "dataset_description.json").write_text("{}")
    for who, run in np.ndindex(8, 2):
        raw = record(2 * who + run, alpha=4 ** (who % 2))
        (folder := root / f"sub-0{who}" / "eeg").mkdir(parents=True, exist_ok=True)
        signals = [(n, 1e6 * x, "") for n, x in zip(raw.ch_names, raw.get_data())]
        write_edf(folder / f"sub-0{who}_task-rest_run-{run + 1}_eeg.edf", signals, 12)
        lines += [f"sub-0{who}\t{['none', 'some'][who % 2]}\t{who or 'n/a'}"] * run
    (root / "participants.tsv").write_text("\n".join(lines))
    return root


def test_a_bids_root_fills_the_metadata(bids):
    group = ncsde.fit_ncsde_group(bids, picks=["fz", "OZ"])
    assert group.ch_names == ["Fz", "Oz"]
    assert group.metadata.iloc[3].tolist() == ["01", "rest", "2", "some", 1]
    assert group.metadata.age.isna().sum() == 2
    opened = {path.stem: mne.io.read_raw(path) for path in bids.rglob("*.edf")}
    assert "16 recordings of 8 participants" in repr(ncsde.fit_ncsde_group(opened))


def test_a_trial_counts_only_where_both_its_parts_are_clean():
    raw = task(0).set_annotations(mne.Annotations([10, 30, 50], 0, "go"))
    raw.annotations.append(29.2, 0.3, "BAD", [["Cz"]])
    times = {"tmin": 0, "tmax": 2, "baseline": (-1, 0)}
    group = ncsde.fit_ncsde_group({"a": raw}, events=["go"], **times)
    after, before = (
        fit.pick(["Cz", "Fz"]) for fit in (group["a/go"], group.baselines["a/go"])
    )
    assert_allclose([after.seconds_used, before.seconds_used], [[4, 6], [2, 3]])
    # Both are smoothed alike, although one holds twice the data.
    assert_allclose(*(fit.periodogram._blocks.weights for fit in (after, before)))


@pytest.mark.filterwarnings("ignore:These hold the same data")
def test_a_missing_channel_does_not_shift_a_regions_estimate():
    recordings = {seed: record(0) for seed in range(8)}
    for seed, raw in recordings.items():
        raw.apply_function(lambda x, seed=seed: x * (1 + seed / 100))
        raw.apply_function(lambda x: 3 * x, picks="O1")
    recordings[1].drop_channels("O1")
    table = pd.DataFrame({"x": range(8)})
    group = ncsde.fit_ncsde_group(recordings, metadata=table)
    (row,) = (
        ncsde.regress_spectra(group, "x", **FAST).estimate(BACK, 8, 30).itertuples()
    )
    assert row.estimate == pytest.approx(20 * np.log10(1.07) / 7, 0.15)
    assert row.p_value < 1e-4


def test_a_pair_of_epochs_needs_both_sides_in_each_channel():
    epochs = mne.make_fixed_length_epochs(record(0, duration=24), 2)
    a, b = epochs.get_data(), epochs.get_data()
    a[3, 0], b[3, 0] = 4 * a[3, 0], np.nan
    sides = (mne.EpochsArray(data, epochs.info) for data in (a, b))
    contrast = ncsde.compare_spectra(*sides, paired=True, **FAST)
    assert abs(contrast.difference).max() < 0.01


def test_two_datasets_may_number_their_people_alike(bids, tmp_path):
    for name in "first", "second":
        shutil.copytree(bids / "sub-01", tmp_path / name / "sub-01")
        (tmp_path / name / "dataset_description.json").write_text("{}")
    people = ncsde.fit_ncsde_group(tmp_path).metadata.subject
    assert people.tolist() == ["first/01"] * 2 + ["second/01"] * 2


def test_a_model_on_the_command_line(bids, tmp_path, capsys):
    command = ["group", str(bids), "--out", str(tmp_path), "--n-permutations", "100"]
    flags = ["--model", "group", "--region", *BACK, "--band", "8", "12"]
    assert main([*command, *flags]) == 0
    assert "16 recordings of 8 participants" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "estimates.csv").estimate[0] == pytest.approx(
        6, abs=1
    )
    assert {"subject", "group"} < set(pd.read_csv(tmp_path / "recordings.csv"))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("Effect") < page.index("Each condition") < page.index("Group map")

    table = tmp_path / "design.csv"
    table.write_text(
        "id;site\n" + "\n".join(f"sub-0{i};{'xy'[i > 1]}" for i in range(8))
    )
    flags = ["--overwrite", "--metadata", str(table), "--model", "site"]
    assert main([*command, *flags]) == 1
    assert "Too few participants with site = x: 2" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:A group of 4 is too small")
@pytest.mark.slow
def test_reductions_and_the_map_on_the_command_line(bids, tmp_path, capsys):
    command = ["group", str(bids), "--out", str(tmp_path), "--n-permutations", "100"]
    flags = (
        "--model group --statistic collective --measure relative --pairs --band -1.5"
    )
    flags += " 1.5 --anchor alpha --region O1 O2 --minus Fz Cz --map-pair none some"
    assert main([*command, *flags.split()]) == 0
    assert "for the whole head and band" in capsys.readouterr().out
    assert "p_adjusted" in pd.read_csv(tmp_path / "findings.csv")
    assert (tmp_path / "findings.png").exists()
    effect = ncsde.regress_spectra(
        ncsde.read_ncsde(tmp_path / "fits-ncsde.h5"), "group", measure="relative"
    )
    options = {"anchor": "alpha", "minus": ["Fz", "Cz"], "pairs": True}
    expected = effect.estimate(["O1", "O2"], -1.5, 1.5, **options)
    written = pd.read_csv(tmp_path / "estimates.csv")
    assert_allclose(
        written[["estimate", "p_adjusted"]], expected[["estimate", "p_adjusted"]]
    )
    mapped = pd.read_csv(tmp_path / "effect_map.csv")
    assert set(mapped.comparison) == {"group: none minus some"}
    assert mapped.ch_name.tolist() == effect.ch_names


@pytest.mark.filterwarnings("ignore:A group of . is too small")
@pytest.mark.slow
def test_the_command_line_maps_each_pair_of_three_levels(tmp_path):
    (folder := tmp_path / "study").mkdir()
    for who in range(12):
        record(who).save(folder / f"p{who}_raw.fif")
    table = tmp_path / "design.csv"
    rows = (f"p{who}_raw.fif,{'abc'[who % 3]}" for who in range(12))
    table.write_text("\n".join(["file,group", *rows]))
    command = ["group", str(folder), "--out", str(tmp_path), "--metadata", str(table)]
    assert main([*command, "--model", "group", "--n-permutations", "40"]) == 0
    mapped = pd.read_csv(tmp_path / "effect_map.csv")
    pairs = "b minus a", "c minus a", "c minus b"
    assert set(mapped.comparison) == {f"group: {pair}" for pair in pairs}


def test_the_epochs_of_one_subject_count_as_one_person():
    rng = np.random.default_rng(0)
    gains = np.exp(rng.normal(0, 0.4, 12)).repeat(10)[:, None, None]
    info = mne.create_info(["C3", "Cz", "C4"], 100, "eeg")
    epochs = mne.EpochsArray(1e-5 * gains * rng.normal(size=(120, 3, 200)), info)
    subject = np.arange(12).repeat(10)
    epochs.metadata = pd.DataFrame({"subject": subject, "side": subject // 6})
    effect = ncsde.regress_spectra(epochs, "C(side)", rng=0)
    assert (effect.n_subjects, effect.estimate().n[0]) == (12, 12)
    contrast = ncsde.compare_spectra(epochs[60:], epochs[:60], rng=0)
    assert (contrast.permuted, contrast.n_units) == ("people", (6, 6))
    assert_allclose(contrast.difference, effect.effect, atol=1e-9)
    assert min(effect.p_value, contrast.p_value) > 0.05
    same_people = ncsde.compare_spectra(epochs[::2], epochs[1::2], rng=0)
    assert (same_people.paired, same_people.n_units) == (True, (12, 12))
    with pytest.warns(RuntimeWarning, match="these two participants alone"):
        ncsde.compare_spectra(epochs[:10], epochs[10:20], rng=0)


@pytest.mark.slow
def test_exclusions_on_the_command_line(bids, tmp_path, capsys):
    first, *_, last = sorted(path.stem for path in bids.rglob("*_eeg.*"))
    command = ["group", str(bids), "--out", str(tmp_path), "--drop"]
    query = ["--query", f"subject != '{last.split('_')[0][4:]}'"]
    assert main([*command, f"{first}=fell asleep", *query]) == 0
    losses = pd.read_csv(tmp_path / "losses.csv", index_col="recording")
    assert losses.status[[first, last]].tolist() == ["excluded", "filtered"]
    assert "1 recording (fell asleep)" in (tmp_path / "report.html").read_text()
    assert main([*command, "nobody", "--overwrite"]) == 1
    assert "must name one recording" in capsys.readouterr().err
