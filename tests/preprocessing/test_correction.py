"""Eyes and muscle are subtracted, and the brain is left alone."""

from contextlib import nullcontext
from pathlib import Path

import mne
import numpy as np
import pytest
from head import (
    CORRECT,
    N_TIMES,
    SFREQ,
    TIMES,
    blinks,
    brain,
    decibels,
    muscles,
    noise,
    rms_error,
)
from helpers import logged, named, near, plus, pulses, with_data
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._model.unmixing import diagonalise
from mne_ncsde._preprocessing import frequencies
from mne_ncsde._preprocessing.cleaning import correction, source_kinds
from mne_ncsde._spectral import frames


@pytest.fixture(scope="module")
def clean():
    return brain()


@pytest.fixture(scope="module")
def dirty(clean):
    return plus(clean, blinks(clean), muscles(clean))


@pytest.fixture(scope="module")
def sources(dirty):
    return ncsde.separate_sources(dirty, reference="average")


@given(st.integers(0, 999), st.integers(3, 12))
def test_exact_cross_spectra_are_diagonalised(seed, n_sources):
    rng = np.random.default_rng(seed)
    mixing = np.linalg.qr(rng.normal(size=(n_sources, n_sources)))[0]
    mixing += 0.1 * rng.normal(size=mixing.shape)
    spectra = np.exp(rng.normal(size=(20, 1, n_sources)))
    product = abs(diagonalise(mixing * spectra @ mixing.T) @ mixing)
    assert (product.max(1) / np.linalg.norm(product, axis=1)).min() > 0.999


def test_frames_give_scipys_density_and_join_again():
    samples = np.random.default_rng(0).normal(size=(2, 12_837))
    spectra = frames.frame_spectra(frames.split_frames(samples, 256), SFREQ)
    assert np.mean(abs(spectra[..., 4:-1]) ** 2) == pytest.approx(2 / SFREQ, 0.03)
    fast = signal.sosfiltfilt(signal.butter(4, 0.2, "high", output="sos"), samples)
    spectra = frames.frame_spectra(frames.split_frames(fast, 256), SFREQ)
    assert_allclose(frames.join_frames(spectra, SFREQ)[:, :12_837], fast, atol=0.03)


@settings(max_examples=8)
@given(
    st.integers(0, 999),
    st.integers(5, 45),
    st.sets(st.sampled_from(["T7", "T8", "Fp1", "F8", "O2", "P7"]), min_size=1),
    st.sampled_from([None, "average", "csd", "Cz"]),
)
def test_known_artifacts_are_removed(seed, per_minute, places, reference):
    clean = brain(seed)
    dirty = plus(clean, blinks(clean, per_minute), muscles(clean, sorted(places)))
    assert rms_error(dirty, clean, reference=reference) < 0.9


def test_kinds_patterns_and_order(sources, clean):
    assert sources.kinds[0] == "brain"
    assert sources.peaks[0] == pytest.approx(10, abs=0.3)
    true = {"brain": near(clean, ["Oz"], 0.06), "eyes": blinks(clean).max(1)}
    for kind, pattern in true.items():
        separated_map = sources.patterns[sources.kinds.index(kind)]
        assert np.corrcoef(separated_map, pattern.ravel())[0, 1] > 0.97
    assert_allclose(sources.patterns.mean(1), 0, atol=1e-9)
    table = pytest.importorskip("pandas") and sources.summary()
    assert {"T7", "T8"} <= set(table.query("kind == 'muscle'")["largest at"])


def test_a_sources_spectrum_is_that_at_its_largest_channel(clean):
    separated = ncsde.separate_sources(clean)
    assert separated.get_data()[0, separated.freqs == 10] == pytest.approx(60e-12, 0.25)


def test_untidy_recordings(dirty, clean, tmp_path):
    order = np.random.default_rng(0).permutation(32)
    data = dirty.get_data()[order] + 0.02
    data[3, 4000], data[7, 6000:6100], data[9] = 1.0, np.nan, 0
    info = mne.pick_info(dirty.info, order)
    raw = mne.io.RawArray(data, info, first_samp=5000)
    raw.set_annotations(mne.Annotations([20, 70], [3, 1.3], "BAD_x"))
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif")
    corrected = ncsde.fit_ncsde(lazy, **CORRECT)
    assert corrected.dropped == {raw.ch_names[9]: "flat"}
    assert abs(decibels(corrected, ncsde.fit_ncsde(clean))).mean() < 0.5
    assert_allclose(
        corrected.log_psd, ncsde.fit_ncsde(raw, **CORRECT).log_psd, atol=1e-6
    )


@pytest.mark.parametrize("seconds", [1, 2.7])
def test_epochs(dirty, clean, seconds):
    both = [mne.make_fixed_length_epochs(raw, seconds) for raw in (dirty, clean)]
    assert rms_error(*both) < 0.8
    assert ncsde.fit_ncsde_epochs(both[0], **CORRECT).measured.mean() > 0.95


def test_reduced_rank_and_no_positions(dirty, clean):
    both = [raw.copy() for raw in (dirty, clean)]
    for raw in both:
        raw.info["bads"] = ["C3", "Pz"]
        raw.interpolate_bads(origin=(0, 0, 0.04)).set_eeg_reference()
    assert sum(kind != "eyes" for kind in ncsde.separate_sources(both[0]).kinds) == 29
    assert rms_error(*both) < 0.7
    assert rms_error(*(named(raw, [*map(str, range(32))]) for raw in both)) < 0.7


def test_picks_do_not_change_the_correction(dirty):
    whole = ncsde.compute_periodogram(dirty, **CORRECT)
    part = ncsde.compute_periodogram(dirty, picks=["Fp1", "T7"], **CORRECT)
    assert_allclose(part.get_data(), whole.get_data()[[0, 6]], 1e-6)


def slow_waves(raw):
    on = np.sin(2 * np.pi * TIMES / 9).clip(0.7) - 0.7
    return 3e-4 * near(raw, ["Fz", "AF3", "AF4"], 0.08) * on * np.sin(13 * TIMES)


def seizure(raw):
    spikes = np.exp(12 * (np.cos(2 * np.pi * (3 + TIMES / 60) * TIMES) - 1))
    during = (TIMES > 50) & (TIMES < 75)
    return 1e-4 * near(raw, ["T7", "C3"], 0.08) * (spikes - spikes.mean()) * during


def tone(raw):
    return 4e-6 * near(raw, ["Oz"], 0.03) * np.sin(2 * np.pi * 30 * TIMES)


def beta(raw):
    rng = np.random.default_rng(3)
    course = noise(rng, 1, lambda f: 4 * np.exp(-(((f - 26) / 9) ** 2)))
    return near(raw, ["C3"], 0.025) * course


@pytest.mark.parametrize("activity", [slow_waves, seizure, tone, beta])
def test_brain_signal_is_left_alone(clean, activity):
    raw = plus(clean, activity(clean))
    corrected = ncsde.fit_ncsde(plus(raw, blinks(raw), muscles(raw)), **CORRECT)
    lost = decibels(corrected, ncsde.fit_ncsde(raw))
    strongest = activity(clean).std(1).argmax()
    at = signal.welch(activity(clean)[strongest], SFREQ, nperseg=512)[1][4:161].argmax()
    assert abs(lost[strongest, at]) < 1
    assert corrected.seconds_used.min() > 87


def test_beta_on_the_crown_is_no_muscle(clean, monkeypatch):
    raw = plus(clean, beta(clean))
    assert "muscle" not in ncsde.separate_sources(raw).kinds
    monkeypatch.setattr(source_kinds, "_CROWN", 2)
    assert "muscle" in ncsde.separate_sources(raw).kinds


def test_a_fault_in_one_channel_does_not_reach_the_others(dirty, sources):
    data = dirty.get_data()
    data[0, 5000:5003] = 0.5
    raw = with_data(dirty, data)
    change = sources.apply(raw).get_data() - sources.apply(dirty).get_data()
    assert abs(change[1:]).max() < 3e-4
    assert ncsde.fit_ncsde(raw, **CORRECT).seconds_dropped["spikes"].min() > 0


def test_no_sample_depends_on_where_a_block_begins(dirty, sources, monkeypatch):
    whole = sources.apply(dirty).get_data()
    monkeypatch.setattr(correction, "READ_VALUES", 1)
    assert_allclose(sources.apply(dirty).get_data(), whole, atol=1e-11)


@pytest.mark.parametrize(
    ("freq", "size", "share"), [(25, 8e-6, 0.5), (10, 1.5e-6, 0.8)]
)
def test_a_rhythm_with_a_muscles_own_map_mostly_stays(clean, freq, size, share):
    rhythm = size * near(clean, ["T7"], 0.02) * np.sin(2 * np.pi * freq * TIMES)
    raw = plus(clean, rhythm)
    corrected = ncsde.fit_ncsde(plus(raw, muscles(raw, ["T7"])), **CORRECT)
    band = freq - 0.5, freq + 0.5
    right = ncsde.fit_ncsde(raw).pick("T7").band_power(*band)
    assert corrected.pick("T7").band_power(*band) > share * right


def glances(raw):
    steps = np.tanh(9 * np.sin(TIMES * 2.1)) * np.sin(TIMES / 2).clip(0) ** 2
    return 6e-5 * (near(raw, ["F7"], 0.03) - near(raw, ["F8"], 0.03)) * steps


def steady_frontal_delta(raw):
    course = noise(np.random.default_rng(4), 1, lambda f: 400 / (1 + (f / 2) ** 4))
    return near(raw, ["Fp1", "Fp2"], 0.03) * course


def widespread_gamma(raw):
    course = noise(np.random.default_rng(4), 1, lambda f: 0.5 + 0 * f)
    return (near(raw, ["O1"], 0.15) - near(raw, ["Fp2"], 0.15)) * course


@pytest.mark.parametrize(
    ("activity", "kinds"),
    [(glances, {"eyes"}), (steady_frontal_delta, set()), (widespread_gamma, set())],
)
def test_what_counts_as_an_artifact(clean, activity, kinds):
    separated = ncsde.separate_sources(plus(clean, activity(clean)))
    assert set(separated.kinds) - {"brain", "other"} == kinds


def test_a_burst_that_no_source_holds_is_cut(clean):
    burst = noise(np.random.default_rng(0), 1, lambda f: 20.0 * (f > 30))
    raw = plus(clean, near(clean, ["Cz"], 0.02) * burst * (abs(TIMES - 40) < 0.5))
    lost = ncsde.fit_ncsde(raw, **CORRECT).seconds_dropped["muscle"]
    assert 0.7 < lost[raw.ch_names.index("Cz")] < 1.6
    assert np.median(lost) == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda raw: raw.pick(range(3)), "3 good channels"),
        (lambda raw: raw.crop(0, 12), "clean together for 12 s"),
        (lambda raw: raw.filter(4, None), "leave 4-45 Hz"),
        (lambda raw: mne.make_fixed_length_epochs(raw, 0.75), "only 0.75 s"),
    ],
)
def test_falls_back_to_reject(clean, change, cause):
    inst = change(clean.copy())
    with pytest.warns(RuntimeWarning, match=f"{cause}.*artifacts='reject'"):
        corrected = ncsde.fit_ncsde(inst, **CORRECT)
    assert corrected.sources is None
    assert "subtracted" not in corrected.describe_methods()
    assert_array_equal(
        corrected.log_psd, ncsde.fit_ncsde(inst, artifacts="reject").log_psd
    )
    with pytest.raises(ValueError, match=cause):
        ncsde.separate_sources(inst)


def test_what_was_removed_is_told_and_saved(dirty, tmp_path):
    with logged() as lines:
        clusters = ncsde.cluster_channels(dirty, **CORRECT)
    (said,) = [line.split(": ")[1] for line in lines if "Subtracted" in line]
    assert said.startswith("1 eye and ")
    assert said in clusters.describe_methods()
    clusters.add_to_report(report := mne.Report())
    assert "removed sources" in "".join(report.html)
    clusters.save(tmp_path / "a-ncsde.h5")
    again = ncsde.read_ncsde(tmp_path / "a-ncsde.h5").spectrum.sources
    assert_array_equal(again.patterns, clusters.spectrum.sources.patterns)


def test_apply_gives_what_the_fit_sees(dirty, sources, tmp_path):
    sources.save(tmp_path / "a-ncsde.h5")
    before = dirty.get_data()
    shuffled = dirty.copy().reorder_channels(dirty.ch_names[::-1])
    cleaned = ncsde.read_ncsde(tmp_path / "a-ncsde.h5").apply(shuffled)
    assert_array_equal(dirty.get_data(), before)
    measured = ncsde.compute_periodogram(cleaned, reference="average").get_data()[::-1]
    fitted = ncsde.compute_periodogram(dirty, reference="average", **CORRECT)
    assert_allclose(measured, fitted.get_data(), 1e-3)
    epochs = mne.make_fixed_length_epochs(dirty, 3)
    assert np.ptp(sources.apply(epochs).get_data("Fp1")) < 0.6 * np.ptp(before[0])


def test_apply_takes_the_users_choice(dirty, sources):
    assert_array_equal(sources.apply(dirty, []).get_data(), dirty.get_data())
    with_alpha, without = (
        ncsde.fit_ncsde(sources.apply(dirty, rows)).pick("Oz") for rows in ([], [0])
    )
    assert without.band_power(9, 11) < 0.1 * with_alpha.band_power(9, 11)
    with pytest.raises(ValueError, match="exclude"):
        sources.apply(dirty, [99])
    with pytest.raises(ValueError, match="lacks: Cz"):
        sources.apply(dirty.copy().drop_channels("Cz"))
    with pytest.raises(ValueError, match="another reference"):
        sources.apply(dirty.copy().set_eeg_reference())


def test_two_conditions_get_one_correction(dirty):
    epochs = mne.make_fixed_length_epochs(dirty, 2, preload=True)
    options = {"n_permutations": 50, "rng": 0, **CORRECT}
    contrast = ncsde.compare_spectra(epochs[::2], epochs[1::2], **options)
    assert_array_equal(contrast.a.sources.kinds, contrast.b.sources.kinds)
    assert_array_equal(contrast.a.sources.patterns, contrast.b.sources.patterns)
    assert contrast.p_value > 0.05


@pytest.mark.filterwarnings("ignore:.*Some blinks")
def test_events_keep_the_channels_of_the_recordings_correction(dirty):
    pytest.importorskip("pandas")
    onsets, data = np.arange(5, 85, 10), dirty.get_data()
    during = (TIMES % 10 >= 5) & (TIMES % 10 < 7)
    data[12, during] = np.random.default_rng(0).normal(0, 1e-5, during.sum())
    raw = with_data(dirty, data).set_annotations(mne.Annotations(onsets, 0, "go"))
    times = {"events": ["go"], "tmin": 0, "tmax": 2}
    (corrected,) = ncsde.fit_ncsde_group({"a": raw}, **times, **CORRECT).values()
    assert_array_equal(corrected.sources.kinds, ncsde.separate_sources(raw).kinds)
    assert len(corrected.ch_names) == 32


def test_the_figure_shows_removed_sources_apart(sources):
    rhythms, removed = sources.plot(show=False).subfigs
    assert "alpha, 10" in rhythms.axes[1].get_title()
    assert ": eyes, at Fp" in removed.axes[1].get_title()


def test_reject_says_what_it_cannot_do(clean):
    with pytest.warns(RuntimeWarning, match="A seizure.*'correct'"):
        ncsde.fit_ncsde(plus(clean, seizure(clean)), artifacts="reject")
    raw = plus(clean, blinks(clean, 12))
    with pytest.warns(RuntimeWarning, match="keeps only.*cause: eyes.*'correct'"):
        ncsde.fit_ncsde_epochs(raw, duration=3, artifacts="reject")


def test_real_muscle_goes_and_real_alpha_stays(recordings):
    raw = ncsde.datasets.load_resting(1, path=recordings)
    change = decibels(ncsde.fit_ncsde(raw, **CORRECT), kept := ncsde.fit_ncsde(raw))
    assert abs(change[kept.ch_names.index("Oz"), kept.freqs == 10]) < 0.2
    assert change[kept.ch_names.index("T8"), kept.freqs > 30].mean() < -3


def test_strong_real_muscle_takes_no_alpha_with_it(recordings, monkeypatch):
    raw = ncsde.datasets.load_resting(9, path=recordings)

    def alpha_lost():
        corrected = ncsde.fit_ncsde(raw, **CORRECT)
        lost = -decibels(corrected, ncsde.fit_ncsde(raw))
        return lost[:, (corrected.freqs >= 7) & (corrected.freqs <= 9)].mean()

    ours = alpha_lost()
    monkeypatch.setattr(source_kinds, "_MUSCLE_ONSET", (0, 1))
    assert ours < min(alpha_lost() - 0.05, 0.3)


def test_a_muscle_that_starts_late_in_a_long_recording_is_found():
    early = [brain(seed) for seed in range(4)]
    late = plus(early[0], 2 * muscles(early[0], ["T7"]))
    table = (
        pytest.importorskip("pandas")
        and ncsde.separate_sources(mne.concatenate_raws([*early, late])).summary()
    )
    assert "T7" in set(table.query("kind == 'muscle'")["largest at"])


def test_sources_that_0_3_saved_apply_as_they_did(dirty):
    """The values are that release's own. Never write this file again."""
    path = Path(__file__).parents[1] / "data/version-3-artifacts-ncsde.h5"
    names = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 Cz T8 Pz Oz"
    cleaned = ncsde.read_ncsde(path).apply(dirty.copy().pick(names.split()))
    right = [
        [6.27062, 0.76922, -0.53097, 7.60386],
        [10.1638, 8.1367, -8.69479, 23.87672],
    ]
    samples = 1e6 * cleaned.get_data(["Fp1", "T7"])[:, 1000:9000:2000]
    assert_allclose(samples, right, atol=1e-4)


@pytest.mark.parametrize("name", ["Fp1", "F3", "T7", "Pz"])
@pytest.mark.parametrize(("size", "marked"), [(0, False), (3e-4, False), (3e-4, True)])
def test_a_broken_channel_does_not_spoil_what_is_applied(
    dirty, sources, name, size, marked
):
    noise = np.random.default_rng(0).normal(0, size, N_TIMES)
    later = dirty.copy().apply_function(lambda _: noise, name)
    later.info["bads"] = [name] * marked
    good = [other for other in dirty.ch_names if other != name]
    warns = pytest.warns(RuntimeWarning, match=f"channels {name} look bad")
    with nullcontext() if marked else warns:
        applied = sources.apply(later)
    right = sources.apply(dirty)
    assert_array_equal(applied.get_data(name)[0], noise)
    change = decibels(*(ncsde.fit_ncsde(raw, picks=good) for raw in (applied, right)))
    assert abs(change).mean(1).max() < 2.5


def with_dropout(raw):
    """Return a copy in which P7 is flat from 30 to 36 s."""
    return raw.copy().apply_function(lambda x: x * (abs(TIMES - 33) > 3), "P7")


@pytest.mark.parametrize("date", [None, 1e9])
def test_apply_annotates_the_time_that_keeps_its_artifacts(dirty, sources, date):
    later = with_dropout(dirty).set_meas_date(date).crop(10)
    applied = sources.apply(later)
    assert not len(later.annotations)
    assert list(applied.annotations.description) == ["BAD_uncorrected"]
    samples = applied.get_data("Fp1", reject_by_annotation="nan")[0]
    assert_allclose(applied.times[np.isnan(samples)][[0, -1]], [20, 26], atol=0.3)
    assert np.nanmax(abs(samples)) < 0.5 * abs(applied.get_data("Fp1")).max()
    assert not len(sources.apply(later, []).annotations)


def test_apply_names_the_epochs_that_keep_their_artifacts(dirty, sources):
    epochs = mne.make_fixed_length_epochs(with_dropout(dirty), 4, preload=True)
    with pytest.warns(RuntimeWarning, match="positions 5, 6 have"):
        sources.apply(epochs[2:])


def test_an_epoch_that_is_one_long_event_keeps_its_level(clean, sources):
    course = pulses(clean, [10.02, 10.5, 10.98])
    raw = plus(clean, 2e-4 * near(clean, ["Fp1", "Fp2"], 0.03) * course)
    applied = sources.apply(mne.make_fixed_length_epochs(raw, 1))
    assert applied.get_data("Fp1")[10].mean() < 1e-4


@pytest.mark.parametrize("first", [["P7", "P8"], "average", ["Cz"]])
@pytest.mark.parametrize("second", [["P7", "P8"], "average", ["Cz"]])
def test_sources_refuse_another_reference(dirty, first, second):
    separated = ncsde.separate_sources(
        dirty.copy().crop(0, 40).set_eeg_reference(first)
    )
    later = dirty.copy().crop(45).set_eeg_reference(second)
    if first == second:
        assert np.ptp(separated.apply(later).get_data("Fp1")) < 1e-4
    else:
        with pytest.raises(ValueError, match="another reference"):
            separated.apply(later)


@pytest.mark.filterwarnings("ignore:The spectra fall off")
def test_muscle_is_found_behind_a_gentle_low_pass(clean, monkeypatch):
    low_pass = signal.butter(2, 20, fs=SFREQ, output="sos")
    data = signal.sosfilt(low_pass, clean.get_data() + muscles(clean, ["T7", "T8"]))
    raw = with_data(clean, data)
    assert ncsde.separate_sources(raw, 1, 30).kinds.count("muscle") == 2
    monkeypatch.setattr(source_kinds, "_EXPONENT_GAP", (8, 9))
    assert "muscle" not in ncsde.separate_sources(raw, 1, 30).kinds


def test_a_filter_is_sought_before_the_correction(dirty, monkeypatch):
    seen = []
    monkeypatch.setattr(
        frequencies,
        "measured_edges",
        lambda _, power, __: seen.append(power) or (0, np.inf),
    )
    for artifacts in "keep", "correct":
        ncsde.compute_periodogram(dirty, artifacts=artifacts)
    assert_allclose(*seen, rtol=1e-6)


def test_what_was_removed_is_kept_by_kind_and_band(dirty, clean, tmp_path):
    ncsde.fit_ncsde(dirty, **CORRECT).save(tmp_path / "a-ncsde.h5")
    removed = ncsde.read_ncsde(tmp_path / "a-ncsde.h5").removed
    before, after = ncsde.fit_ncsde(dirty), ncsde.fit_ncsde(clean)
    for kind, band, edges in ("eyes", "delta", (1, 4)), ("muscle", "gamma", (30, 40)):
        ratio = before.band_power(*edges).mean() / after.band_power(*edges).mean()
        assert removed[kind][band] == pytest.approx(10 * np.log10(ratio), abs=1)
    assert abs(removed["eyes"]["gamma"]) + abs(removed["muscle"]["delta"]) < 0.2
    assert before.removed == {}


@pytest.mark.parametrize("dirty_first", [True, False])
def test_a_test_warns_if_one_side_had_more_muscle(clean, dirty_first):
    sides = [plus(brain(1), muscles(clean)), clean][:: 1 if dirty_first else -1]
    with pytest.warns(RuntimeWarning, match=r"of muscle.*beta, 13-30 Hz.*gamma"):
        ncsde.compare_spectra(*sides, n_permutations=20, **CORRECT)


def test_a_focal_peak_in_beta_on_a_flat_floor_is_no_muscle(clean, monkeypatch):
    course = noise(
        np.random.default_rng(3), 1, lambda f: 0.5 + 40 * np.exp(-((f - 24) ** 2))
    )
    raw = plus(clean, near(clean, ["T7"], 0.02) * course)
    assert "muscle" not in ncsde.separate_sources(raw).kinds
    monkeypatch.setattr(source_kinds, "_PEAK_SHARE", (2, 1))
    assert "muscle" in ncsde.separate_sources(raw).kinds
