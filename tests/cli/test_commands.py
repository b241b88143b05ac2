"""The command line."""

import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde
from mne_ncsde._cli import main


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
    html = (tmp_path / "out/report.html").read_text("utf-8")
    assert "<img src=x>" not in html
    assert "<b>.csv" not in html


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("gone.edf", "no file gone.edf"),
        ("a_raw.fif --fmax 500", "Nyquist"),
        ("a_raw.fif --sfreq 100", "for text tables"),
        ("a_raw.fif --montage nope", "biosemi64"),
        ("a_raw.fif --bads nope", "--bads names nope"),
        ("a_raw.fif --n-clusters 99", "n_clusters"),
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
