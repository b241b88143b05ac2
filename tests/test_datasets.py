"""Downloads, from a server on loopback."""

import functools
import http.server
import json
import re
import socket
import threading
import time
from contextlib import contextmanager

import make_data
import mne
import pytest
from numpy.testing import assert_array_equal

from mne_ncsde.datasets import load_resting

FOLDER = "MNE-eegbci-data/files/eegmmidb/1.0.0"


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(time, "sleep", lambda seconds: None)  # between tries
    monkeypatch.delenv("MNE_DATASETS_EEGBCI_PATH", raising=False)


@contextmanager
def serving(folder, kind=http.server.SimpleHTTPRequestHandler):
    handler = functools.partial(kind, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture
def down():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


def test_downloads_once_and_mends_the_cache(recordings, tmp_path, down, capsys):
    cached = tmp_path / FOLDER / "S002/S002R01.edf"
    cached.parent.mkdir(parents=True)
    cached.write_text("damaged")
    with serving(recordings / FOLDER) as url:
        raw = load_resting(2, "open", path=tmp_path, base_url=url, verbose=True)
    assert "100%" in capsys.readouterr().err
    assert (
        cached.read_bytes() == (recordings / FOLDER / "S002/S002R01.edf").read_bytes()
    )
    again = load_resting(2, "open", path=tmp_path, base_url=down)
    assert_array_equal(again.get_data(), raw.get_data())


def test_mnes_cache_gives_a_ready_raw(recordings, monkeypatch, down):
    monkeypatch.setenv("MNE_DATA", str(recordings))
    raw = load_resting(base_url=down)
    assert raw.ch_names[:2] == ["FC5", "FC3"]
    assert len(raw.get_montage().ch_names) == 64
    assert 60 <= raw.times[-1] < 60.5
    assert raw.get_data()[:, -1].any()


def test_a_corrupt_download_is_not_kept(tmp_path):
    (tmp_path / "S001").mkdir()
    (tmp_path / "S001/S001R02.edf").write_text("corrupt")
    with (
        serving(tmp_path) as url,
        pytest.raises(OSError, match="SHA256 hash .* does not match"),
    ):
        load_resting(path=tmp_path / "cache", base_url=url)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_bad_address_is_not_called_a_wrong_checksum(tmp_path):
    with pytest.raises(OSError, match="Unrecognized URL protocol") as caught:
        load_resting(path=tmp_path, base_url="htp://127.0.0.1")
    assert "SHA" not in str(caught.value)


def test_make_data_rebuilds_the_studies_from_their_sources(recordings, tmp_path):
    """One participant of each study is downloaded and converted."""
    pytest.importorskip("edfio")
    pinned = json.loads(make_data.SOURCES.read_text())
    wanted = {
        "as_is": ("", "clinical_25ch.edf"),
        "dementia": ("originals/dementia/", "participants.tsv|sub-001_.*"),
        "arithmetic": ("originals/arithmetic/", "subject-info.csv|Subject00_.*"),
    }
    with serving(recordings) as url:
        sources = {
            key: {
                name: source | {"url": f"{url}/{folder}{name}"}
                for name, source in pinned[key].items()
                if re.fullmatch(pattern, name)
            }
            for key, (folder, pattern) in wanted.items()
        }
        with mne.use_log_level("error"):
            make_data.build(sources, tmp_path)
    built = [path for path in tmp_path.rglob("*.edf") if "originals" not in path.parts]
    assert len(built) == 4
    for path in built:
        ours, theirs = (
            mne.io.read_raw(file, verbose="error")
            for file in (path, recordings / path.relative_to(tmp_path))
        )
        assert ours.ch_names == theirs.ch_names
        assert list(ours.annotations.description) == list(
            theirs.annotations.description
        )
        assert_array_equal(ours.get_data(), theirs.get_data())
    for study in "dementia", "arithmetic":
        ours, theirs = (
            (root / study / "participants.tsv").read_text().splitlines()
            for root in (tmp_path, recordings)
        )
        assert ours == theirs[:2]
        assert (tmp_path / study / "dataset_description.json").is_file()


def test_make_data_sorts_even_participants_into_their_own_study(recordings, tmp_path):
    pytest.importorskip("edfio")
    folder = recordings / "originals/dementia"
    files = {
        "participants.tsv": folder / "participants.tsv",
        "sub-002_eeg_chunk_0.set": folder / "sub-001_eeg_chunk_0.set",
    }
    with mne.use_log_level("error"):
        make_data.build_dementia(files, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["dementia_even"]


def test_the_server_is_down(tmp_path, down):
    with pytest.raises(OSError, match="Could not download.*MNE_DATA"):
        load_resting(path=tmp_path, base_url=down)


def test_a_failed_download_is_tried_again(recordings, tmp_path):
    failures = [503, 503]

    class Flaky(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            self.send_error(failures.pop()) if failures else super().do_GET()

    with serving(recordings / FOLDER, Flaky) as url:
        assert len(load_resting(path=tmp_path, base_url=url).ch_names) == 64
    assert not failures
