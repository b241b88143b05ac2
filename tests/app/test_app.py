"""The web app, in headless Chromium."""

import re
import runpy
import shutil
import socket
import subprocess
import sys
import time
import zipfile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytest.importorskip("shiny")
playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update"
)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def url():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    command = [sys.executable, "-m", "mne_ncsde", "app", "--port", str(address[1])]
    with subprocess.Popen(command) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if server.poll() is not None or not probe.connect_ex(address):
                        break
                time.sleep(0.1)
            yield "http://{}:{}".format(*address)
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET.split())


@pytest.fixture
def page(browser, url):
    with browser.new_page(viewport={"width": 1366, "height": 700}) as page:
        page.goto(url)
        expect(page.locator("#status")).to_contain_text("Choose a recording")
        yield page


@pytest.fixture
def short(raw):
    """Eight channels and 20 s, which are quick to fit."""
    raw.pick(["Fp1", "Fp2", "C3", "Cz", "C4", "Pz", "O1", "O2"])
    return raw.crop(0, 20, include_tmax=False)


def control(page, name):
    """Return a control of the source that is shown."""
    source = page.locator("[name=source]:checked").input_value()
    return page.locator(f"[id^={source}][id$=-{name}]")


def enter(page, **values):
    for name, value in values.items():
        control(page, name).fill(str(value))
        control(page, name).press("Enter")


def select(page, **values):
    for name, value in values.items():
        control(page, name).select_option(value)


def choose(page, name, *channels):
    script = "(field, names) => field.selectize.setValue(names)"
    control(page, name).evaluate(script, list(channels))


def unfold(page, *panels):
    for panel in panels:
        page.get_by_text(panel).locator("visible=true").click()


def shows(page, text, output="status"):
    expect(page.locator(f"#{output}")).to_contain_text(text)


def switch(page, source, text):
    page.check(f"input[value={source}]")
    shows(page, text)


def upload(page, paths, text):
    page.set_input_files("#files", paths)
    shows(page, text)


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def write_table(path, raw, names=None):
    header = ",".join(names or raw.ch_names)
    np.savetxt(path, 1e6 * raw.get_data().T, "%.2f", ",", header=header, comments="")
    return path


def write_fif(path, raw):
    raw.save(path)
    return path


def download(page, tab, button, folder):
    open_tab(page, tab)
    link = page.locator(f"{button}[href^=session]")
    expect(link).to_be_visible()
    with page.expect_download() as event:
        link.click()
    event.value.save_as(path := folder / event.value.suggested_filename)
    return path


def assert_script_gives_the_tables(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(plt, "show", lambda: None)
    names = runpy.run_path(str(download(page, "Python", "#python", folder)))
    with zipfile.ZipFile(download(page, "Tables", "#tables", folder)) as archive:
        archive.extractall(folder)
    assert_array_equal(pd.read_csv("channels.csv").label, names["clusters"].labels)
    spectra = pd.read_csv("spectra.csv", index_col="freq")
    assert spectra.pop("unit")[spectra.index[0]].endswith("/Hz")
    assert_allclose(spectra.T, names["spectrum"].get_data(), 1e-6)
    return names


def test_every_view_is_drawn(page):
    switch(page, "eeg", "4 clusters by rhythm")
    pictures = set()
    main = ["Topomap", "Spectra", "Sources", "Stability"]
    for tab in [*main, "Compare", "Elbow", "Dendrogram", "Scores"]:
        if tab not in main:
            page.locator(".nav .dropdown-toggle").click()
        page.locator(f".nav a[data-value={tab}]").click()
        picture = page.locator(f".active[data-value={tab}] img")
        pictures.add(picture.get_attribute("src"))
    assert len(pictures) == 8


@pytest.mark.filterwarnings("ignore:A power law")
def test_the_controls_reach_the_fit_and_the_script(page, tmp_path, monkeypatch):
    switch(page, "ar", "3 clusters")
    expect(page.locator(".active #spectra img")).to_be_visible()
    open_tab(page, "Python")
    unfold(page, "Channels, time and band", "Model")
    select(page, penalty="derivative", artifacts="reject")  # which is for EEG only
    control(page, "aic").check()
    shows(page, "smoothing='aic'", "code")
    enter(page, fmax=45, n_basis=12, n_components=3, smoothing=0.01, n_clusters=2)
    shows(page, "2 clusters")
    spectrum = assert_script_gives_the_tables(page, tmp_path, monkeypatch)["spectrum"]
    assert spectrum.freqs[-1] == 45
    assert spectrum.original.theta.shape == (12, 3)
    assert spectrum.original.smoothing == 0.01


def test_a_bad_upload_shows_a_message_and_a_good_one_follows(
    page, raw, tmp_path, monkeypatch
):
    (tmp_path / "<b>bad.edf").write_text("nothing")
    upload(page, tmp_path / "<b>bad.edf", "<b>bad.edf cannot be read")

    with (tmp_path / "big.edf").open("wb") as file:
        file.truncate(200_000_001)
    page.set_input_files("#files", tmp_path / "big.edf")
    shows(page, "limit of 200 MB", "files_progress")

    upload(page, write_table(tmp_path / "it's.csv", raw.crop(0, 20)), "sampling rate")
    enter(page, sfreq=250)
    shows(page, "of 32 channels")
    expect(page.locator("#topomap img")).to_be_visible()
    assert_script_gives_the_tables(page, tmp_path, monkeypatch)


def test_the_main_controls_are_in_view_and_browse_shows_its_focus(page):
    for name in "n_clusters", "by", "artifacts":
        box = control(page, name).bounding_box()
        assert box["y"] + box["height"] < 700
    expect(control(page, "n_basis")).to_be_hidden()

    browse = page.locator(".btn-file")
    expect(browse).to_have_css("outline-style", "none")
    page.focus("input[value=upload]")
    page.keyboard.press("Tab")
    expect(page.locator("#files")).to_be_focused()
    expect(browse).to_have_css("outline-style", "solid")


def test_cleaning_controls_and_downloads(page, tmp_path, monkeypatch):
    open_tab(page, "Python")
    switch(page, "eeg", "4 clusters by rhythm")
    unfold(page, "Channels, time and band")
    select(page, by="shape", reference="average")
    choose(page, "bads", "Cz")
    enter(page, tmin=2)
    shows(page, "63 channels (1 left out), 1-40 Hz, 28 s")
    open_tab(page, "Topomap")
    with page.expect_download() as event:
        page.locator("#topomap").get_by_text("Download PDF").click()
    assert event.value.path().read_bytes().startswith(b"%PDF")
    clusters = assert_script_gives_the_tables(page, tmp_path, monkeypatch)["clusters"]
    assert (clusters.by, clusters.spatial) == ("shape", 1)
    assert clusters.spectrum.sources is not None
    assert clusters.spectrum.reference == "average"
    assert clusters.spectrum.dropped == {"Cz": "marked bad"}
    shows(page, "alpha (µV²)", "details")


def test_stability_and_exponents_need_no_positions(page, short, tmp_path):
    names = [f"lead {index}" for index in range(8)]
    upload(page, write_table(tmp_path / "a.csv", short, names), "sampling rate")
    enter(page, sfreq=250)
    shows(page, "There is no map", "topomap")
    open_tab(page, "Stability")
    shows(page, "Split-half ARI", "stability")
    open_tab(page, "1/f and peaks")
    expect(page.locator("#parameters table")).to_contain_text("lead 7")


def test_settings_apply_to_one_upload(page, short, tmp_path):
    open_tab(page, "Python")
    unfold(page, "Channels, time and band", "Unit and table format")
    enter(page, tmin=2, tmax=12, sfreq=99)  # the rate is ignored, but for a table
    (tmp_path / "a.pdf").write_text("An unreadable file does not use them up.")
    upload(page, tmp_path / "a.pdf", "cannot be read")
    upload(page, write_fif(tmp_path / "a_raw.fif", short), "a_raw.fif at")
    shows(page, "tmin=2, tmax=12", "code")
    select(page, montage="biosemi32", by="shape", unit="mV")
    choose(page, "bads", "Cz")
    shows(page, re.compile("unit='mV'.*biosemi32.*Cz.*by='shape'", re.S), "code")

    upload(page, write_table(tmp_path / "b.csv", short), "states no sampling rate")
    for name in "unit", "montage", "tmin":
        expect(control(page, name)).to_have_value("")
    enter(page, sfreq=250)
    shows(page, "read_recording('b.csv', sfreq=250)", "code")
    assert not re.search("montage|Cz|tmin|shape", page.inner_text("#code"))
    upload(page, tmp_path / "a_raw.fif", "a_raw.fif at")
    expect(control(page, "sfreq")).to_have_value("")


def test_each_source_keeps_its_settings(page, short, tmp_path):
    open_tab(page, "Python")
    upload(page, write_fif(tmp_path / "a_raw.fif", short), "a_raw.fif at")
    unfold(page, "Channels, time and band")
    select(page, reference="average")
    choose(page, "bads", "O1")
    enter(page, fmin=4, fmax=30, n_clusters=5)
    shows(page, "n_clusters=5", "code")
    script = page.inner_text("#code")
    assert "fmin=4, fmax=30, reference='average'" in script and "O1" in script

    switch(page, "eeg", "4 clusters by rhythm")
    unfold(page, "Channels, time and band")
    select(page, reference="named")
    shows(page, 'Choose one or more "Reference channels"')
    choose(page, "ref_channels", "Cz")
    shows(page, "fit_ncsde(inst, reference=['Cz'], artifacts", "code")
    switch(page, "upload", "a_raw.fif at")
    expect(page.locator("#code")).to_have_text(script, use_inner_text=True)
    expect(control(page, "reference")).to_have_value("average")

    switch(page, "ar", "3 clusters by power (11, 10, 9) of 30 channels")
    shows(page, "0.25-49.75 Hz")
    open_tab(page, "Python")
    shows(page, "method='original'", "code")


def test_bad_channels_are_the_same_from_a_file_and_by_hand(page, short, tmp_path):
    open_tab(page, "Python")
    short.info["bads"] = ["Cz", "O1"]
    upload(page, write_fif(tmp_path / "a_raw.fif", short), "a_raw.fif at")
    assert "6 channels (2 left out)" in page.inner_text("#status")  # from the first fit
    unfold(page, "Channels, time and band")
    expect(control(page, "bads")).to_have_values(["Cz", "O1"])
    choose(page, "bads")
    shows(page, "8 channels (0 left out)")
    shows(page, "inst.info['bads'] = []", "code")

    choose(page, "bads", "Pz")
    select(page, reference="named")
    choose(page, "ref_channels", "Pz")
    shows(page, "The reference Pz is marked bad")
    shows(page, '"Reference: Average"')


def test_an_unreadable_file_gets_its_cause_and_what_to_upload(page, short, tmp_path):
    pytest.importorskip("pybv")
    short.export(tmp_path / "a.vhdr", verbose="error")
    for name in "a.pdf", "a.mat", "a_raw.fif":
        (tmp_path / name).write_text("Not a recording.\n" * 9)
    formats, together = "The app reads EDF", "all three (.vhdr, .vmrk and .eeg)"
    for name, cause, remedy in [
        ("a.pdf", "cannot be read", formats),
        ("a.mat", "is a MATLAB file", formats),
        ("a_raw.fif", "cannot be read", formats),
        ("a.vhdr", "needs a companion file", together),
        ("a.eeg", "has no header", together),
    ]:
        upload(page, tmp_path / name, f"{name} {cause}")
        text = page.inner_text("#status")
        assert text.startswith(name) and remedy in text
        assert not re.search(r"reader|Python|mne\.|Path|Errno|MarkerFile|/", text)
    files = [tmp_path / f"a.{ending}" for ending in ("vhdr", "vmrk", "eeg")]
    upload(page, files, "a.vhdr at 250 Hz")


def test_advice_names_the_controls(page, short, tmp_path):
    status = page.locator("#status")
    open_tab(page, "Sources")
    np.savetxt(tmp_path / "a.csv", 1e6 * short.get_data(stop=250), "%.2f", ",")
    upload(page, tmp_path / "a.csv", '"Sampling rate (Hz)"')
    assert not re.search("sfreq|The app reads", status.inner_text())
    unfold(page, "Unit and table format")
    select(page, unit="V")
    enter(page, sfreq=250)
    shows(page, '"Unit"')
    shows(page, '"Channels in: rows"')
    assert not re.search("[_=]", status.inner_text())
    select(page, unit="uV", channels_in="rows")
    expect(status).not_to_contain_text(re.compile("Unit|Channels in"))

    shows(page, "need 4 channels and 20 s", "separated")
    select(page, artifacts="keep")
    shows(page, '"Ocular and muscle artifacts: Correct"', "separated")
    open_tab(page, "Stability")
    expect(page.locator("#stability .alert-danger")).to_contain_text("segments")
    assert not re.search("[_=]", page.inner_text("#stability"))


def test_a_suspect_cluster_is_reported_without_python(page, raw, tmp_path):
    noise = np.random.default_rng(0).normal(0, 2e-5, raw.crop(0, 20).n_times)
    raw.apply_function(lambda signal: signal + noise, "T7")
    open_tab(page, "Tables")
    select(page, by="shape", artifacts="keep")
    upload(page, write_fif(tmp_path / "a_raw.fif", raw), "looks like")
    shows(page, '"Ocular and muscle artifacts: Correct"')
    shows(page, "Goodness of fit", "details")
    assert "artifacts=" not in page.inner_text(".main")
