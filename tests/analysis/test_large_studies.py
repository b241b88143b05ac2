"""Bad recordings are shown, and no fit is lost."""

import os
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest
from helpers import with_data
from numpy.testing import assert_array_equal
from scipy import signal

import mne_ncsde as ncsde
from mne_ncsde._analysis import workers
from mne_ncsde._cli import main
from mne_ncsde.simulation import simulate_raw

pd = pytest.importorskip("pandas")
TIMES = np.arange(20 * 128) / 128
SLOPE = np.linspace(0.5, 2, 16)[:, None]


def person(seed, change=lambda data: data):
    raw, _ = simulate_raw("biosemi16", 20, 128, n_regions=1, rng=seed)
    return with_data(raw, change(raw.get_data() * SLOPE))


def noise(band):
    sections = signal.butter(4, band, "bandpass", fs=128, output="sos")
    return signal.sosfilt(
        sections, np.random.default_rng(0).normal(size=(16, len(TIMES)))
    )


def line(hertz, volts=1e-5):
    return lambda data: data + volts * SLOPE * np.sin(2 * np.pi * hertz * TIMES)


def flat_for(rows, columns):
    def change(data):
        data[rows, columns] = 0
        return data

    return change


FAULTS = {
    "more power overall": lambda data: 6 * data,
    "less power overall": lambda data: data / 6,
    "low-frequency": lambda data: data + 2e-4 * SLOPE * noise((0.5, 2.5)),
    "high-frequency": lambda data: data + 3e-5 * SLOPE * noise((25, 45)),
    "line noise": line(50),
    "time rejected": flat_for(slice(None), slice(0, 1000)),
    "channels lost": flat_for(slice(0, 4), slice(None)),
    "topography unlike": lambda data: data[::-1],
}


def test_each_fault_is_named_and_slowing_is_none():
    recordings = {f"s{seed}": person(seed) for seed in range(12)}
    recordings |= {
        why: person(20 + i, fault) for i, (why, fault) in enumerate(FAULTS.items())
    }
    recordings["slowed"] = person(30, lambda data: data + 4e-5 * SLOPE * noise((1, 8)))
    recordings["copy"] = person(0, lambda data: 1.3 * data)
    group = ncsde.fit_ncsde_group(recordings)
    reasons = group.quality().reason
    assert all(why in reasons[why] for why in FAULTS), reasons.to_dict()
    assert (reasons["copy"], reasons["s0"]) == (
        "the same data as s0",
        "",
    )
    good = group.drop(reasons.index[reasons != ""])
    assert list(good) == [*(f"s{seed}" for seed in range(12)), "slowed"]
    assert "excluded" in good.skipped["copy"]
    assert "9 of 22" in group.plot_quality(show=False).axes[0].get_title("left")


@pytest.mark.parametrize(("highest", "is_drift"), [(3, True), (8, False)])
def test_delta_is_an_excess_only_without_theta(highest, is_drift):
    group = ncsde.fit_ncsde_group({seed: person(seed) for seed in range(8)})
    gain = np.log(10) * (group.freqs <= highest)
    group[0] = replace(group[0], log_psd=group[0].log_psd + gain)
    assert ("low-frequency" in group.quality().reason[0]) == is_drift


def test_hum_that_goes_along_with_the_term_warns():
    recordings = {seed: person(seed, line(60, seed % 2 * 1e-5)) for seed in range(12)}
    table = pd.DataFrame({"site": list("ab") * 6, "side": list("aabb") * 3})
    group = ncsde.fit_ncsde_group(recordings, metadata=table)
    ncsde.regress_spectra(group, "side", n_permutations=20)
    with pytest.warns(RuntimeWarning, match="line noise"):
        effect = ncsde.regress_spectra(group, "site", n_permutations=20)
    effect.add_to_report(report := mne.Report())
    assert "Mains hum" in "".join(report.html)


def test_a_line_warns_only_if_nearly_all_have_it():
    def fit(count, **options):
        recordings = {s: person(s, line(16, 3e-6 * (s < count))) for s in range(10)}
        return ncsde.fit_ncsde_group(recordings, **options)

    fit(5)
    fit(10, exclude_freqs=[(15, 17)])
    with pytest.warns(RuntimeWarning, match=r"line at 16 Hz.*\(15, 17\)"):
        fit(9)


def test_short_recordings_have_no_line_by_chance():
    for first in range(0, 40, 4):
        short = {s: person(s).crop(0, 5).pick([0]) for s in range(first, first + 4)}
        ncsde.fit_ncsde_group(short)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "study").mkdir()
    paths = {i: tmp_path / "study" / f"sub-{i}_task-a_eeg.fif" for i in range(3)}
    for seed, path in paths.items():
        person(seed).save(path)
    return paths


def test_the_cache_refits_what_changed_and_nothing_else(files, tmp_path, monkeypatch):
    fit, fits = workers._fit, []
    monkeypatch.setattr(workers, "_fit", lambda *given: fits.append(1) or fit(*given))

    def n_fitted(recordings=files, **options):
        fits.clear()
        cached = ncsde.fit_ncsde_group(recordings, cache=tmp_path / "cache", **options)
        count = len(fits)
        fresh = ncsde.fit_ncsde_group(recordings, **options)
        assert_array_equal(cached.get_data(), fresh.get_data())
        return count

    assert (n_fitted(), n_fitted(), n_fitted(reference="average")) == (3, 0, 3)
    stamp = files[1].stat()
    person(1, lambda data: data * (1 + (TIMES > 10))).save(files[1], overwrite=True)
    os.utime(files[1], ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert n_fitted() == 1
    sidecar = files[2].with_name("sub-2_task-a_events.tsv")
    sidecar.write_text("onset\tduration\ttrial_type\n2\t5\tBAD\n")
    assert n_fitted() == 1
    for index, entry in enumerate((tmp_path / "cache").iterdir()):
        content = entry.read_bytes()
        entry.write_bytes(
            content[:5000] + bytes(9) + content[5009:] if index % 2 else content[:999]
        )
    assert n_fitted() == 3
    loaded = {
        "a": person(0),
        "b": mne.make_fixed_length_epochs(person(1), 4, preload=True),
    }
    assert (n_fitted(loaded), n_fitted(loaded)) == (2, 0)
    loaded["a"].apply_function(lambda x: x * (1 + (TIMES > 19)))
    assert n_fitted(loaded) == 1
    loaded["a"].info["bads"] = ["Cz"]
    assert n_fitted(loaded) == 1


def test_a_cached_fit_repeats_its_warnings(tmp_path):
    recordings = {"a": person(0, flat_for(slice(0, 8), slice(None)))}
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="plugged in"):
            ncsde.fit_ncsde_group(recordings, cache=tmp_path)


def test_a_killed_worker_costs_only_its_own_fit(files, tmp_path):
    def crash(cache=tmp_path / "cache"):
        import time

        deadline = time.time() + 60
        while len(list(cache.glob("*.npz"))) < 3 and time.time() < deadline:
            time.sleep(0.1)
        os._exit(9)

    with pytest.raises(
        RuntimeError, match=r"Unfinished recordings: .*fatal.*in the cache"
    ):
        ncsde.fit_ncsde_group(
            files | {"fatal": crash}, n_jobs=2, cache=tmp_path / "cache"
        )
    assert len(list((tmp_path / "cache").glob("*.npz"))) == 3


@pytest.fixture
def folder(files):
    root = files[0].parent
    for seed in range(3, 8):
        person(seed).save(root / f"sub-{seed}_task-a_eeg.fif")
    rows = "".join(f"sub-{i}\t{'ab'[i % 2]}\n" for i in range(8))
    (root / "participants.tsv").write_text(f"participant_id\tside\n{rows}")
    return root


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--model sid", "no column 'sid'"),
        ("--model side --query side==c", "Put text in quotes"),
        ("--model side --region O1 Q9", "channel Q9"),
        ("--model side --band 30 70", "outside 1-40"),
    ],
)
def test_mistakes_are_refused_before_the_fits(
    folder, monkeypatch, capsys, flags, words
):
    monkeypatch.setattr(workers, "fit_one", None)
    assert main(
        ["group", str(folder), "--out", str(folder.parent / "out"), *flags.split()]
    )
    assert words in capsys.readouterr().err


def test_an_interrupted_test_leaves_the_fits(folder, monkeypatch, capsys):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("mne_ncsde._cli.group_command.regress_spectra", interrupt)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    out = folder.parent / "out"
    assert main(["group", str(folder), "--model", "side", "--out", str(out)]) == 130
    assert "Recordings" in "".join(capsys.readouterr())
    assert (
        len(pd.read_csv(out / "quality.csv"))
        == len(ncsde.read_ncsde(out / "fits-ncsde.h5"))
        == 8
    )
