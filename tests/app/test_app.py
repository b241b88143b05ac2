"""The web app, in headless Chromium."""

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
        page.check("input[value=simulation]")
        expect(page.locator("#status")).to_contain_text("4 clusters by rhythm")
        yield page


def enter(page, **values):
    for name, value in values.items():
        page.fill(f"#{name}", str(value))
        page.press(f"#{name}", "Enter")


def unfold(page, *panels):
    for panel in panels:
        page.get_by_role("button", name=panel).click()


def download(page, tab, button, folder):
    page.get_by_role("tab", name=tab).click()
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
    page.check("input[value=ar]")
    expect(page.locator(".active #spectra img")).to_be_visible()
    expect(page.locator(".alert-danger")).to_have_count(0)
    unfold(page, "Channels, time and band", "Model")
    page.select_option("#method", "original")
    page.select_option("#penalty", "derivative")
    enter(page, fmax=45, n_basis=12, n_components=3, smoothing=0.01, n_clusters=2)
    expect(page.locator("#status")).to_contain_text("2 clusters")
    spectrum = assert_script_gives_the_tables(page, tmp_path, monkeypatch)["spectrum"]
    assert spectrum.freqs[-1] == 45
    assert spectrum.original.theta.shape == (12, 3)
    assert spectrum.original.smoothing == 0.01


def test_a_bad_upload_shows_a_message_and_a_good_one_follows(
    page, raw, tmp_path, monkeypatch
):
    status = page.locator("#status")
    page.check("input[value=upload]")
    (tmp_path / "<b>bad.edf").write_text("nothing")
    page.set_input_files("#files", tmp_path / "<b>bad.edf")
    expect(status).to_contain_text("<b>bad.edf cannot be read")

    with (tmp_path / "big.edf").open("wb") as file:
        file.truncate(200_000_001)
    page.set_input_files("#files", tmp_path / "big.edf")
    expect(page.locator("#files_progress")).to_contain_text("limit of 200 MB")

    table = tmp_path / "it's.csv"
    names = ",".join(raw.ch_names)
    np.savetxt(table, 1e6 * raw.get_data(tmax=20).T, "%.2f", ",", header=names)
    page.set_input_files("#files", table)
    expect(status).to_contain_text("sampling rate")
    enter(page, sfreq=250)
    expect(status).to_contain_text("of 32 channels")
    expect(page.locator("#topomap img")).to_be_visible()
    assert_script_gives_the_tables(page, tmp_path, monkeypatch)


def test_what_people_change_is_above_the_fold(page):
    for control in "#n_clusters", "#by", "#artifacts":
        box = page.locator(control).bounding_box()
        assert box["y"] + box["height"] < 700
    expect(page.locator("#n_basis")).to_be_hidden()


def test_cleaning_controls_and_downloads(page, tmp_path, monkeypatch):
    page.select_option("#by", "shape")
    unfold(page, "Channels, time and band")
    page.select_option("#reference", "average")
    page.evaluate("$('#bads')[0].selectize.addItem('Cz')")
    enter(page, tmin=2)
    expect(page.locator("#status")).to_contain_text(
        "63 channels (1 left out), 1-40 Hz, 28 s"
    )
    with page.expect_download() as event:
        page.locator("#topomap").get_by_text("Download PDF").click()
    assert event.value.path().read_bytes().startswith(b"%PDF")
    clusters = assert_script_gives_the_tables(page, tmp_path, monkeypatch)["clusters"]
    assert (clusters.by, clusters.spatial) == ("shape", 1)
    assert clusters.spectrum.sources is not None
    assert clusters.spectrum.reference == "average"
    assert clusters.spectrum.dropped == {"Cz": "excluded"}
    expect(page.locator("#details")).to_contain_text("alpha (µV²)")


def write_table(path, raw, names):
    values = 1e6 * raw.get_data(tmax=30).T
    np.savetxt(path, values, "%.2f", ",", header=",".join(names), comments="")
    return path


def test_settings_stay_with_their_file(page, raw, tmp_path):
    status = page.locator("#status")
    page.check("input[value=upload]")
    page.set_input_files("#files", write_table(tmp_path / "a.csv", raw, raw.ch_names))
    expect(status).to_contain_text("Table's rate (Hz)")
    enter(page, sfreq=256)
    expect(status).to_contain_text("a.csv at 256 Hz")
    page.evaluate("$('#bads')[0].selectize.addItem('Cz')")
    expect(status).to_contain_text("31 channels")
    enter(page, sfreq=250)
    page.select_option("#montage", "biosemi32")
    page.get_by_text("More options for tables").click()
    page.select_option("#unit", "uV")
    expect(status).to_contain_text("a.csv at 250 Hz")
    page.get_by_role("tab", name="Python").click()
    expect(page.locator("#code")).to_contain_text("unit='uV'")
    expect(page.locator("#code")).to_contain_text("exclude=['Cz']")

    page.set_input_files("#files", write_table(tmp_path / "b.csv", raw, raw.ch_names))
    expect(status).to_contain_text("states no sampling rate")
    for field in "#sfreq", "#unit", "#montage":
        expect(page.locator(field)).to_have_value("")
    enter(page, sfreq=250)
    expect(status).to_contain_text("b.csv at 250 Hz")
    expect(status).to_contain_text("of 32 channels")


def test_stability_and_exponents_need_no_positions(page, raw, tmp_path):
    names = [f"lead {index}" for index in range(len(raw.ch_names))]
    page.check("input[value=upload]")
    page.set_input_files("#files", write_table(tmp_path / "a.csv", raw, names))
    expect(page.locator("#status")).to_contain_text("sampling rate")
    enter(page, sfreq=250)
    expect(page.locator("#topomap")).to_contain_text("There is no map")
    page.get_by_role("tab", name="Stability").click()
    expect(page.locator("#stability")).to_contain_text("Split-half ARI")
    page.get_by_role("tab", name="1/f and peaks").click()
    expect(page.locator("#parameters table")).to_contain_text("lead 31")


def test_messages_do_not_advise_what_is_set(page):
    enter(page, duration=10)
    page.get_by_role("tab", name="Sources").click()
    expect(page.locator("#separated")).to_contain_text("need 4 channels and 20 s")
    expect(page.locator("#separated")).not_to_contain_text("Subtract")
    page.select_option("#artifacts", "keep")
    expect(page.locator("#separated")).to_contain_text('"Eyes and muscle: Subtract"')


def choose(page, field, name):
    page.evaluate(f"$('#{field}')[0].selectize.addItem('{name}')")


def test_each_recording_keeps_its_choices(page, raw, tmp_path):
    status, code = page.locator("#status"), page.locator("#code")
    raw.save(tmp_path / "a_raw.fif")
    page.check("input[value=upload]")
    page.set_input_files("#files", tmp_path / "a_raw.fif")
    expect(status).to_contain_text("a_raw.fif at")
    unfold(page, "Channels, time and band")
    page.get_by_role("tab", name="Python").click()
    choose(page, "bads", "O1")
    choose(page, "reference_names", "Cz")
    enter(page, tmin=35)
    expect(code).to_contain_text("tmin=35")
    script = code.inner_text()
    assert "exclude=['O1']" in script and "reference=['Cz']" in script

    page.check("input[value=simulation]")
    expect(status).to_contain_text("4 clusters by rhythm")
    expect(page.locator("#tmin")).to_have_value("")
    expect(code).not_to_contain_text("O1")
    page.check("input[value=upload]")
    expect(code).to_have_text(script, use_inner_text=True)
    expect(page.locator("#tmin")).to_have_value("35")

    page.select_option("#reference", "average")
    expect(code).to_contain_text("reference='average'")
    expect(page.locator("#reference_names")).to_have_values([])
    choose(page, "reference_names", "Pz")
    expect(code).to_contain_text("reference=['Pz']")
    expect(page.locator("#reference")).to_have_value("")


def test_a_tables_settings_may_come_first_and_advice_names_fields(page, raw, tmp_path):
    status = page.locator("#status")
    page.check("input[value=upload]")
    (tmp_path / "a.eeg").write_bytes(bytes(range(256)) * 40)
    page.set_input_files("#files", tmp_path / "a.eeg")
    expect(status).to_contain_text("Add the .vhdr")
    expect(status).not_to_contain_text("ncsde-")
    enter(page, sfreq=250)
    page.get_by_text("More options for tables").click()
    page.select_option("#unit", "V")
    np.savetxt(tmp_path / "b.csv", 1e6 * raw.get_data()[:8], "%.2f", ",")
    page.set_input_files("#files", tmp_path / "b.csv")
    expect(status).to_contain_text("b.csv at 250 Hz")
    expect(status).to_contain_text('choose a "Unit"')
    expect(status).to_contain_text('"Channels in: rows"')
    page.select_option("#unit", "uV")
    page.select_option("#channels_in", "rows")
    expect(status).not_to_contain_text("Channels in")
    expect(status).not_to_contain_text("Unit")
