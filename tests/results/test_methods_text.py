"""The methods text states the whole analysis, and only what was done."""

import mne
import numpy as np
import pytest
from mne.io.constants import FIFF

import mne_ncsde as ncsde

pd = pytest.importorskip("pandas")
QUICK = {"n_permutations": 20, "rng": 0}


def noise(seed, seconds=16):
    data = np.random.default_rng(seed).normal(0, 1e-5, (4, 100 * seconds))
    raw = mne.io.RawArray(data, mne.create_info(["Fz", "Cz", "Pz", "Oz"], 100, "eeg"))
    return raw.set_annotations(mne.Annotations([2, 6, 10], 0, "go"))


def projected(raw):
    return raw.set_eeg_reference(projection=True)


@pytest.mark.parametrize(
    "prepare, options, words",
    [
        (lambda raw: raw, {}, "The reference was as recorded."),
        (projected, {}, "The reference was as recorded."),
        (projected, {"proj": True}, "average reference was applied"),
        (lambda raw: projected(raw).apply_proj(), {}, "average reference was applied"),
        (lambda raw: raw.set_eeg_reference(), {}, "re-referenced beforehand"),
        (lambda raw: raw, {"reference": ["Cz", "Pz"]}, "re-referenced to Cz and Pz."),
    ],
)
def test_every_result_states_the_reference(prepare, options, words):
    pytest.importorskip("formulaic")
    recordings = {seed: prepare(noise(seed)) for seed in range(6)}
    group = ncsde.fit_ncsde_group(recordings, **options)
    regions = ncsde.cluster_channels(group[0], 2).apply(group)
    results = [
        group[0],
        group,
        regions,
        ncsde.regress_spectra(group, "1", **QUICK),
        ncsde.compare_spectra(recordings[0], recordings[1], **options, **QUICK),
    ]
    for result in results:
        text = result.describe_methods()
        assert words in text and text.count("referenc") == 1
        assert "Maadooliat" in text and text.endswith(f"{mne.__version__}.")


def test_the_converted_spectrum_shows_its_reference(raw):
    def info(raw, **options):
        return ncsde.fit_ncsde(raw, tmax=10, **options).to_spectrum().info

    assert not info(raw)["custom_ref_applied"]
    flag = info(raw, reference="csd")["custom_ref_applied"]
    assert flag == FIFF.FIFFV_MNE_CUSTOM_REF_CSD
    assert info(projected(raw), proj=True)["projs"][0]["active"]
    new = info(raw, reference="Cz")
    assert new["custom_ref_applied"] and not new["projs"]
    assert not raw.info["projs"][0]["active"]


def test_a_contrast_states_once_what_its_sides_share():
    trials = {"events": ["go"], "tmin": 0, "tmax": 2, "baseline": (-2, 0)}
    a = ncsde.fit_ncsde_group({seed: noise(seed) for seed in range(5)}, **trials)
    others = {seed: noise(seed).set_eeg_reference() for seed in range(5, 10)}
    with pytest.warns(RuntimeWarning, match="references differ"):
        contrast = ncsde.compare_spectra(
            a, ncsde.fit_ncsde_group(others, **trials), **QUICK
        )
    text = contrast.describe_methods()
    assert text.count("after each event (go)") == 1
    assert text.count("baseline from -2 to 0 s") == 1
    assert "In the first group, the reference was as recorded." in text
    assert "In the second group, the data had been re-referenced beforehand." in text


def test_reports_use_the_titles_and_name_the_units():
    raws = noise(0, 40), noise(1, 40).apply_function(lambda x: 2 * x)
    sides = [mne.make_fixed_length_epochs(raw, 2, preload=True) for raw in raws]
    paired, report = ncsde.compare_spectra(*sides, paired=True, **QUICK), mne.Report()
    paired.add_to_report(report, titles=["quiet", "loud"])
    html = "".join(report.html)
    assert "lower in quiet than in loud" in html and "in a than in b" not in html
    assert "quiet minus loud" in html and "20 pairs of trials" in html
    for inputs, units in (sides, "20 and 20 trials"), (raws, "10 and 10 stretches"):
        assert units in ncsde.compare_spectra(*inputs, **QUICK).estimate().sentence[0]


@pytest.mark.parametrize(
    "options, present, absent",
    [
        ({}, "spikes, noisy channels and flat data", "peak-to-peak"),
        ({"flat": None}, "spikes and noisy channels", "flat"),
        ({"reject": None}, "flat data", "spikes"),
        ({"reject": {"eeg": 2e-4}}, "EEG amplitude above 200 µV", "spikes"),
        ({"flat": {"eeg": 1e-6}}, "EEG amplitude below 1 µV", "flat"),
    ],
)
def test_only_the_rejection_rules_in_use_are_stated(options, present, absent):
    text = ncsde.fit_ncsde(noise(0), **options).describe_methods()
    assert present in text and absent not in text


def test_an_average_says_whether_runs_were_averaged_first():
    group = ncsde.fit_ncsde_group({seed: noise(seed) for seed in range(4)})
    assert "averaged over the recordings" in group.average().describe_methods()
    group.metadata = pd.DataFrame({"subject": ["a", "a", "b", "b"]}, index=list(group))
    assert "then over 2 participants" in group.average().describe_methods()
