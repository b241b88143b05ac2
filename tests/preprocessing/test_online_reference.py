"""An all-zero reference electrode is a channel again under a new reference."""

import mne
import pytest
from head import CORRECT, blinks, brain, muscles
from helpers import logged, plus, with_data, write_edf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mne_ncsde as ncsde

AVERAGE = {"reference": "average"}


@pytest.fixture(scope="module")
def recorded():
    """Return 32 channels with artifacts, referred to Cz."""
    clean = brain()
    raw = plus(clean, blinks(clean), muscles(clean)).crop(0, 40)
    return with_data(raw, raw.get_data() - raw.get_data("Cz"))


def by_mne(inst, reference):
    if reference == "csd":
        return mne.preprocessing.compute_current_source_density(inst)
    return inst.copy().set_eeg_reference(reference)


@settings(max_examples=12)
@given(
    st.sampled_from(["average", "csd", ["T7", "T8"], ["Cz", "Pz"]]),
    st.sampled_from([None, ["Cz"], ["O1", "Cz"], ["O1"]]),
    st.booleans(),
    st.sampled_from(["auto", None, {"eeg": 1e-7}]),
)
def test_equals_mne(recorded, reference, picks, as_epochs, flat):
    inst = mne.make_fixed_length_epochs(recorded, 2, True) if as_epochs else recorded
    ours = ncsde.compute_periodogram(inst, picks=picks, reference=reference, flat=flat)
    theirs = ncsde.compute_periodogram(by_mne(inst, reference), picks=picks)
    assert ours.ch_names == theirs.ch_names
    assert_allclose(ours.get_data(), theirs.get_data(), 1e-4)


@pytest.mark.parametrize("artifacts", ["correct", "reject"])
def test_it_is_cleaned_like_any_channel(recorded, artifacts):
    ours, theirs = (
        ncsde.fit_ncsde(raw, artifacts=artifacts, **AVERAGE)
        for raw in (recorded, by_mne(recorded, "average"))
    )
    assert ours.ch_names == recorded.ch_names
    assert abs(ours.log_psd - theirs.log_psd).max() < 0.05


def test_applied_sources_leave_it_zero(recorded):
    applied = ncsde.separate_sources(recorded, **AVERAGE).apply(recorded)
    assert not applied.get_data("Cz").any()
    fitted = ncsde.compute_periodogram(recorded, **AVERAGE, **CORRECT)
    measured = ncsde.compute_periodogram(applied, **AVERAGE)
    assert_allclose(measured.get_data(), fitted.get_data(), 1e-3)


def test_it_is_logged_and_saved(recorded, tmp_path):
    with logged() as lines:
        spectrum = ncsde.fit_ncsde(recorded, picks=["O1", "O2"], **AVERAGE)
    assert any("Cz is zero" in line and "online reference" in line for line in lines)
    spectrum.save(tmp_path / "a-ncsde.h5")
    again = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    assert again.periodogram.settings["recovered_reference"] == "Cz"


def test_the_methods_name_it(recorded):
    fits = [ncsde.fit_ncsde(raw, **AVERAGE) for raw in (brain(), recorded)]
    assert "online reference" not in fits[0].describe_methods()
    for spectrum in fits[1], ncsde.GroupSpectra(dict(enumerate(fits))).average():
        assert "(Cz) was taken as the online reference" in spectrum.describe_methods()


def test_it_needs_no_position_and_shares_the_faults_of_all(recorded):
    data = recorded.get_data()
    data[:, -256:] = 0
    raw = with_data(recorded, data).drop_channels("Cz")
    raw = mne.add_reference_channels(raw.set_montage(None), "REF")
    spectrum = ncsde.fit_ncsde(raw, reference=["REF", "T7"])
    assert "REF" in spectrum.ch_names
    assert spectrum.seconds_used.max() < 38.1


def test_an_integer_format_rounds_zero(recorded, tmp_path):
    data = 1e6 * recorded.get_data(stop=128 * 40) + 0.02
    signals = [(name, row, "") for name, row in zip(recorded.ch_names, data)]
    raw = mne.io.read_raw(write_edf(tmp_path / "a.edf", signals, 40))
    assert raw.get_data("Cz").all()
    assert "Cz" in ncsde.fit_ncsde(raw, **AVERAGE).ch_names


def marked_bad(raw):
    raw.info["bads"] = ["Cz"]
    return raw


def alive_for_a_moment(raw):
    raw[raw.ch_names.index("Cz"), 140:150] = 1e-5
    return raw


def zeroed_after_averaging(raw):
    return by_mne(raw, "average").apply_function(lambda x: 0 * x, "Cz")


@pytest.mark.parametrize(
    "change",
    [
        marked_bad,
        alive_for_a_moment,
        zeroed_after_averaging,
        lambda raw: raw.apply_function(lambda x: 0 * x, "P4"),
        lambda raw: raw.apply_function(lambda x: x + 1e-4, "Cz"),
    ],
)
def test_a_dead_channel_is_not_recovered(recorded, change):
    spectrum = ncsde.fit_ncsde(change(recorded.copy()), exclude=(), **AVERAGE)
    assert spectrum.dropped["Cz"] == "flat"
    assert "recovered_reference" not in spectrum.periodogram.settings


@pytest.mark.parametrize(
    ("reference", "why"), [(None, "flat"), ("Cz", "is the reference")]
)
def test_it_stays_out_while_it_is_the_reference(recorded, reference, why):
    spectrum = ncsde.fit_ncsde(recorded, reference=reference)
    assert spectrum.dropped == {"Cz": why}
    assert "recovered_reference" not in spectrum.periodogram.settings
