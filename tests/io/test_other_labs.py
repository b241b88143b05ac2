"""Files as other labs write them: pauses, units, rates, names and formats."""

import mne
import numpy as np
import pytest
from helpers import named, with_data, write_edf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde
from mne_ncsde._sensors.positions import look_up, montage_positions

pytestmark = pytest.mark.usefixtures("read_in_pieces")

edfio = pytest.importorskip("edfio")
NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]


def noise(n_times, seed=0, n_channels=6):
    """Microvolts with a falling spectrum."""
    white = np.random.default_rng(seed).normal(0, 5, (n_channels, n_times + 3))
    return sum(white[:, lag : lag + n_times] for lag in range(4))


def edf(path, values, unit="uV", notes=None, names=NAMES):
    signals = [
        edfio.EdfSignal(row, 100, label=name, physical_dimension=unit)
        for name, row in zip(names, values)
    ]
    edfio.Edf(signals, annotations=notes).write(path)
    return path


@settings(max_examples=10)
@given(
    st.sampled_from([100, 128, 250]),
    st.sampled_from([10, 100, 320, 500]),
    st.sampled_from([1, 4, 20]),
    st.booleans(),
)
def test_lazy_equals_loaded_at_any_rates(tmp_path_factory, rate, other, record, rename):
    signals = [(name, row, "") for name, row in zip(NAMES, noise(60 * rate))]
    signals.append(("ECG", noise(60 * other)[0], ""))
    path = write_edf(tmp_path_factory.mktemp("edf") / "a.edf", signals, 60, record)
    both = [mne.io.read_raw(path, preload=preload) for preload in (False, True)]
    for raw in both if rename else ():
        raw.rename_channels({"C3": "Cz"})
    lazy, loaded = (ncsde.compute_periodogram(raw).get_data() for raw in both)
    assert_allclose(lazy, loaded, rtol=1e-6)


@pytest.mark.parametrize(
    ("unit", "scale", "given"),
    [("uv", 1, None), ("UV", 1, None), ("[uV]", 1, None), ("microV", 1, None)]
    + [("nV", 1e3, None), ("MV", 1e-3, None), ("", 1, "uV"), ("", 1e-3, "mV")],
)
def test_edf_units_in_any_spelling(tmp_path, unit, scale, given):
    values = noise(1000)
    raw = ncsde.read_recording(
        edf(tmp_path / "a.edf", scale * values, unit), unit=given
    )
    assert_allclose(raw.get_data(), 1e-6 * values, atol=1e-8)


def test_unit_overrules_a_header_with_a_warning(tmp_path):
    path = edf(tmp_path / "a.edf", values := noise(1000), "mV")
    with pytest.warns(RuntimeWarning, match="give its unit"):
        ncsde.fit_ncsde(ncsde.read_recording(path))
    with pytest.warns(RuntimeWarning, match="states mV; using unit='uV'"):
        raw = ncsde.read_recording(path, unit="uV")
    assert_allclose(raw.get_data(), 1e-6 * values, atol=1e-8)


def test_unit_rescales_a_fif_file(raw, tmp_path):
    with_data(raw, 1e6 * raw.get_data()).save(path := tmp_path / "a_raw.fif")
    assert_allclose(
        ncsde.read_recording(path, unit="uV").get_data(), raw.get_data(), 1e-5
    )


def discontinuous(path, values, onsets, bad_onset):
    room = [edfio.EdfAnnotation(0, None, "room for the stamps and for one note")]
    content = bytearray(edf(path, values, notes=room).read_bytes())
    content[192:197], start = b"EDF+D", 256 * (len(values) + 2)
    size = (len(content) - start) // len(onsets)
    for number, onset in enumerate(onsets, 1):
        note = f"+{onset}\x152\x14BAD_move\x14\0" if onset == bad_onset else ""
        stamp = f"+{onset}\x14\x14\0{note}".encode().ljust(
            size - 200 * len(values), b"\0"
        )
        content[start + number * size - len(stamp) : start + number * size] = stamp
    path.write_bytes(content)
    return path


@settings(max_examples=10)
@given(
    st.dictionaries(st.integers(1, 9), st.integers(1, 500), min_size=1),
    st.integers(0, 9),
)
def test_pauses_and_bad_spans_of_a_discontinuous_edf(tmp_path_factory, pauses, bad):
    late = np.zeros(40, int)
    late[4 * np.array(list(pauses))] = list(pauses.values())
    onsets = np.arange(40) + late.cumsum()
    values = noise(4000) + 30 * (late > 0).cumsum().repeat(100)
    path = tmp_path_factory.mktemp("edf") / "a.edf"
    discontinuous(path, values, onsets, onsets[4 * bad + 1])

    right = mne.io.read_raw(edf(path.with_name("b.edf"), values))
    right.annotations.append(np.flatnonzero(late), 0, "EDGE boundary")
    right.annotations.append(4 * bad + 1, 2, "BAD_move")
    for raw in ncsde.read_recording(path), mne.io.read_raw(path, verbose="error"):
        measured, expected = (
            ncsde.compute_periodogram(x.copy().crop(2)) for x in (raw, right)
        )
        assert_allclose(measured.get_data(), expected.get_data(), rtol=1e-6)


@pytest.mark.parametrize("mark", ["-99", "boundary", "Stimulus/boundary", "status"])
def test_other_marks_of_a_pause(raw, mark):
    stepping = with_data(raw, raw.get_data() + 4e-5 * (raw.times // 7 % 2))
    pauses = np.arange(7, 60, 7)
    right = stepping.copy().set_annotations(mne.Annotations(pauses, 0, "EDGE boundary"))
    if mark == "status":
        status = 2**16 * (raw.times % 7 < 1) + 3
        info = mne.create_info(["Status"], 250, "stim")
        stepping.add_channels([mne.io.RawArray([status], info)], force_update_info=True)
    else:
        stepping.set_annotations(mne.Annotations(pauses, 0, mark))
    measured, expected = (
        ncsde.compute_periodogram(x).get_data() for x in (stepping, right)
    )
    assert_allclose(measured, expected)


def test_latin_1_annotations(tmp_path):
    path = edf(
        tmp_path / "a.edf", noise(500), notes=[edfio.EdfAnnotation(1, 0, "ferm?")]
    )
    path.write_bytes(path.read_bytes().replace(b"ferm?", b"ferm\xe9"))
    assert list(ncsde.read_recording(path).annotations.description) == ["fermé"]


def test_renamed_brainvision_files(tmp_path):
    pybv, values = pytest.importorskip("pybv"), 1e-6 * noise(500)
    options = {"sfreq": 100, "ch_names": NAMES, "events": np.array([[50, 1]])}
    pybv.write_brainvision(data=values, fname_base="a", folder_out=tmp_path, **options)
    for ending in "vhdr", "vmrk", "eeg":
        (tmp_path / f"a.{ending}").rename(tmp_path / f"b.{ending}")
    raw = ncsde.read_recording(tmp_path / "b.eeg")
    assert_allclose(raw.get_data(), values, atol=1e-9)
    assert raw.annotations.onset[-1] == 0.5


@pytest.mark.filterwarnings("ignore:.*annotation", "ignore:.*(date|event|channel)")
def test_egi_and_neuroscan(recordings):
    path = recordings / "formats/egi.raw"
    assert_allclose(
        ncsde.read_recording(path).get_data(), mne.io.read_raw_egi(path).get_data()
    )
    path = recordings / "formats/neuroscan_int32.cnt"
    right = mne.io.read_raw_cnt(path, data_format="int32")
    assert_allclose(ncsde.read_recording(path).get_data(), right.get_data())


@pytest.mark.parametrize("share", [0, 0.3, 0.77, 0.99])
@pytest.mark.parametrize("name", ["a_raw.fif", "a-epo.fif"])
def test_a_truncated_file_is_named(raw, tmp_path, share, name):
    inst = raw if "raw" in name else mne.make_fixed_length_epochs(raw, 2, preload=True)
    inst.save(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name}.*truncated"):
        ncsde.read_recording(path)


@pytest.mark.parametrize("name", ["A2-A1", "EEG M1-M2", "VEOGo", "hEOGleft", "L Leg"])
def test_other_signals_by_name(raw, name):
    assert ncsde.fit_ncsde(named(raw, [*NAMES, name])).dropped == {
        name: "not EEG, by its name"
    }


@pytest.mark.parametrize("scale", [0.1, 1, 5])
def test_a_signal_without_a_position_that_is_unlike_the_cap(raw, scale):
    data = raw.get_data()
    data[5] = scale * 1e-6 * noise(raw.n_times)[0]
    odd = with_data(raw, data).set_montage(None).rename_channels({"FC5": "BIP 7"})
    with pytest.warns(RuntimeWarning, match="not scalp EEG: BIP 7.*picks"):
        assert list(ncsde.fit_ncsde(odd, reference="average").dropped) == ["BIP 7"]
    assert "BIP 7" in ncsde.fit_ncsde(odd, picks=odd.ch_names, reject=None).ch_names


def test_a_real_electrode_with_an_odd_name_stays(recordings):
    raw = mne.io.read_raw(recordings / "rest_30ch.edf")
    raw.rename_channels({"C3": "left motor", "O2": "x17", "Fz": "E9"})
    assert not ncsde.fit_ncsde(raw).dropped


def test_numbers_in_names():
    net = montage_positions("GSN-HydroCel-128")
    matched = look_up(["EEG 1", "EEG 017", "E002"], net)
    assert_allclose(list(matched.values()), [net["E1"], net["E17"], net["E2"]])
    assert len(look_up(["Fp1[1]", "Cz (2)"], montage_positions("biosemi16"))) == 2


def test_every_map_of_a_single_channel(raw):
    clusters = ncsde.cluster_channels(raw, picks=["Cz"], spatial=True)
    spectrum = clusters.spectrum
    for plot in (
        *(clusters.plot, clusters.plot_topomap, clusters.plot_gradient),
        *(spectrum.plot_topomap, spectrum.plot_components),
        spectrum.parameterize().plot_topomap,
    ):
        cells = [patch for ax in plot().axes for patch in ax.patches]
        assert "Cz" in [cell.get_label() for cell in cells]
