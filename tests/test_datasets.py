"""Downloads, from a server on loopback."""

import functools
import http.server
import socket
import threading
import time
from contextlib import contextmanager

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
    with serving(tmp_path) as url, pytest.raises(OSError, match="SHA-256 is wrong"):
        load_resting(path=tmp_path / "cache", base_url=url)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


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
