"""The command line."""

import html
import re
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import blinks, named, plus, with_data
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde
from mne_ncsde._cli import main
from mne_ncsde._cli.messages import in_flags


@pytest.fixture(autouse=True)
def _work_in_a_folder(tmp_path, monkeypatch, raw):
    monkeypatch.chdir(tmp_path)
    raw.crop(0, 20).save("a_raw.fif", fmt="double")


def test_run_gives_what_the_api_gives(raw, tmp_path, capsys):
    options = "--fmin 2 --fmax 30 --tmax 18 --n-clusters 3 --by shape --bads Cz"
    assert main(f"run a_raw.fif --out out {options}".split()) == 0
    raw.info["bads"] = ["Cz"]
    expected = ncsde.cluster_channels(raw, 3, by="shape", fmin=2, fmax=30, tmax=18)
    assert_array_equal(pd.read_csv("out/channels.csv").label, expected.labels)
    spectra = pd.read_csv("out/spectra.csv", index_col="freq")
    assert_allclose(spectra.T, expected.spectrum.get_data())
    assert pd.read_csv("out/left_out.csv").values.tolist() == [["Cz", "marked bad"]]
    assert len(pd.read_csv("out/clusters.csv")) == 3
    assert (tmp_path / "out/clusters.png").read_bytes().startswith(b"\x89PNG")
    assert "Split-half ARI" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "Left out, marked bad (1): Cz" in capsys.readouterr().out


def test_earlier_results_are_kept_unless_asked(raw, tmp_path, capsys):
    mne.make_fixed_length_epochs(raw, 3)[:3].save("a-epo.fif")
    (tmp_path / "clusters.csv").write_text("mine")
    assert main(["run", "a-epo.fif", "--out", "."]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "clusters.csv").read_text() == "mine"
    assert main(["run", "a-epo.fif", "--out", ".", "--overwrite"]) == 0
    assert pd.read_csv("clusters.csv").n_channels.sum() == 32
    assert "Stability was not assessed" in capsys.readouterr().out


def test_names_in_a_table_stay_text(raw, tmp_path):
    names = "=1+1,<img src=x>,@sum,O1"
    values = 1e6 * raw.get_data([0, 1, 14, 15]).T
    np.savetxt("<b>.csv", values, delimiter=",", header=names, comments="")
    assert main(["run", "<b>.csv", "--sfreq", "250", "--out", "out"]) == 0
    safe = ["'=1+1", "<img src=x>", "'@sum", "O1"]
    assert list(pd.read_csv("out/channels.csv").ch_name) == safe
    assert list(pd.read_csv("out/spectra.csv"))[1:] == safe
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "<img src=x>" not in page
    assert "<b>.csv" not in page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("gone.edf", "no file gone.edf"),
        ("a_raw.fif --fmax 500", "Nyquist"),
        ("a_raw.fif --sfreq 100", "for text tables"),
        ("a_raw.fif --montage nope", "biosemi64"),
        ("a_raw.fif --bads nope", "--bads names nope"),
        ("a_raw.fif --n-clusters 99", "--n-clusters must"),
    ],
)
def test_an_error_is_one_line(tmp_path, capsys, arguments, cause):
    assert main(f"run {arguments} --out out".split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mne-ncsde: error:")
    assert cause in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("arguments", [["--out", "out"], []])
def test_as_a_module(tmp_path, arguments):
    (tmp_path / "bad.edf").write_text("nothing")
    command = [sys.executable, "-m", "mne_ncsde", "run", "bad.edf", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == (1 if arguments else 2)
    assert len((done.stdout + done.stderr).splitlines()) == 1


def test_demo(tmp_path, capsys):
    (tmp_path / "ncsde-demo.png").write_text("mine")
    assert main(["demo"]) == 0
    assert "4 clusters of 194 channels (62 left out)" in capsys.readouterr().out
    assert (tmp_path / "ncsde-demo.png").read_text() == "mine"
    assert (tmp_path / "ncsde-demo-2.png").read_bytes().startswith(b"\x89PNG")


def test_study(capsys):
    assert (
        main(["study", "--n-runs", "2", "--n-jobs", "1", "--log-level", "error"]) == 0
    )
    assert capsys.readouterr().out.count("400, 30 here") == 3


def test_the_report_stands_alone(raw, tmp_path, capsys):
    plus(raw, blinks(raw)).save("R&D's_raw.fif")
    assert main(["run", "R&D's_raw.fif", "--out", "out", "--reference", "Cz"]) == 0
    said = capsys.readouterr().out
    assert "SUSPECT (eyes)" in said
    assert "--artifacts correct" in said
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "R&D's_raw.fif" in html.unescape(re.search("<title>(.*)</title>", page)[1])
    for words in (
        "alpha (µV²)",
        "looks like blinks",
        "random halves",
        "re-referenced to Cz",
        "segment_duration",
        f"mne-ncsde {ncsde.__version__}",
    ):
        assert words in page
    assert "ChannelClusters" not in page
    assert pd.read_csv("out/channels.csv").confidence.between(0, 1).all()


def test_the_new_options_reach_the_fit(raw):
    options = "--artifacts reject --reference csd --by rhythm --spatial --n-clusters 4"
    assert main(f"run a_raw.fif --out out {options}".split()) == 0
    expected = ncsde.cluster_channels(
        raw, 4, by="rhythm", spatial=True, artifacts="reject", reference="csd"
    )
    assert_allclose(
        pd.read_csv("out/spectra.csv", index_col="freq").T,
        expected.spectrum.get_data(),
        1e-4,
    )


@pytest.mark.slow
def test_the_terminal_says_when_there_is_no_map(raw, capsys):
    named(raw, [f"E{i}" for i in range(1, 33)]).save("b_raw.fif")
    assert main(["run", "b_raw.fif", "--out", "out"]) == 0
    assert "There is no map" in capsys.readouterr().out
    assert (
        main(["run", "b_raw.fif", "--out", "out2", "--montage", "GSN-HydroCel-32"]) == 0
    )
    assert "There is no map" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("as in picks='grad'.", "as in --picks grad."),
        ("then give sfreq=255.9.", "then give --sfreq 255.9."),
        ("Narrow fmin and fmax.", "Narrow --fmin and --fmax."),
        ("There is no file data/fmin.edf.", "There is no file data/fmin.edf."),
    ],
)
def test_advice_names_flags(message, expected):
    assert in_flags(message) == expected


@pytest.mark.slow
def test_a_study_of_two_conditions(tmp_path, capsys):
    for subject in range(6):
        for condition, gain in ("closed", 2), ("open", 1):
            raw, _ = ncsde.simulation.simulate_raw(
                "biosemi16", 10, 100, rng=subject + 9 * gain
            )
            (folder := tmp_path / "study" / condition).mkdir(
                exist_ok=True, parents=True
            )
            with_data(raw, gain * raw.get_data()).save(folder / f"s{subject}_raw.fif")
    (folder / "broken.edf").write_text("nothing")
    assert (
        main(
            [
                "group",
                "study",
                "--out",
                "out",
                "--conditions",
                "closed",
                "open",
                "--paired",
            ]
        )
        == 0
    )
    said = capsys.readouterr()
    assert "open/broken.edf" in said.err
    assert "6 participants with 12 recordings" in said.out
    table = pd.read_csv("out/recordings.csv")
    alpha = table.pivot(
        index=["person", "ch_name"], columns="condition", values="alpha (V²)"
    )
    assert np.median(alpha.closed / alpha.open) == pytest.approx(4, 0.2)
    assert pd.read_csv("out/contrast.csv")["difference (dB)"].mean() == pytest.approx(
        6, 0.1
    )
    assert len(pd.read_csv("out/regions.csv")) == 12 * 4
    assert pd.read_csv("out/losses.csv").skipped.notna().sum() == 1
    assert "closed against open" in (tmp_path / "out/report.html").read_text("utf-8")
