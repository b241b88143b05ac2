"""References equal MNE's, and a broken channel does not spread."""

import mne
import numpy as np
import pytest
from helpers import muscle, named, plus, with_data
from numpy.testing import assert_allclose

import mne_ncsde as ncsde


def by_mne(inst, reference):
    if reference == "csd":
        return mne.preprocessing.compute_current_source_density(inst)
    return inst.copy().set_eeg_reference(reference)


@pytest.mark.parametrize("reference", ["average", "csd", ["T7", "T8"], ["Cz"]])
@pytest.mark.parametrize("as_epochs", [False, True])
def test_equals_mne_on_the_good_channels(raw, reference, as_epochs):
    data = raw.get_data()
    data[3] = np.random.default_rng(0).normal(0, 2e-3, raw.n_times)
    data[4] = np.nan
    broken, good = with_data(raw, data), raw.drop_channels(raw.ch_names[3:5])
    if as_epochs:
        broken, good = (
            mne.make_fixed_length_epochs(x, 2, True) for x in (broken, good)
        )
    ours = ncsde.fit_ncsde(broken, reference=reference)
    theirs = ncsde.fit_ncsde(by_mne(good, reference))
    assert (ours.ch_names, ours.power_unit) == (theirs.ch_names, theirs.power_unit)
    assert_allclose(ours.get_data(), theirs.get_data(), 1e-4)
    assert ours.reference == reference
    assert ours.dropped.get("Cz") == (
        "is the reference" if reference == ["Cz"] else None
    )


@pytest.mark.parametrize("reference", ["average", ["T7"]])
def test_channels_that_were_not_picked_enter_it(raw, reference):
    ours = ncsde.compute_periodogram(raw, picks=["O1", "O2"], reference=reference)
    theirs = ncsde.compute_periodogram(by_mne(raw, reference), picks=["O1", "O2"])
    assert_allclose(ours.get_data(), theirs.get_data(), 1e-6)


@pytest.mark.parametrize("value", [np.nan, 1e-2])
def test_a_fault_costs_just_the_channels_that_it_enters(raw, value):
    data = raw.get_data()
    data[3, 5010] = value
    faulty = with_data(raw, data)
    assert ncsde.fit_ncsde(faulty, reference="average").seconds_used.max() < 60
    spectrum = ncsde.fit_ncsde(faulty, reference="Cz")
    assert np.flatnonzero(spectrum.seconds_used < 60).tolist() == [3]
    clean = ncsde.fit_ncsde(raw, reference="Cz")
    assert_allclose(spectrum.band_power(1, 40), clean.band_power(1, 40), 0.05)


def test_muscle_spreads_through_a_named_reference_but_not_the_average(raw):
    bursts = plus(raw, muscle(raw, raw.times % 9 < 1))
    seconds = [
        ncsde.fit_ncsde(
            bursts, picks="Pz", artifacts="reject", reference=r
        ).seconds_used
        for r in ("average", "T7")
    ]
    assert seconds[0] > 57 > 54 > seconds[1]


def test_a_channel_that_is_often_dead_does_not_cost_all_their_time(raw):
    data = raw.get_data()
    data[3, :6000] = 0
    spectrum = ncsde.fit_ncsde(with_data(raw, data), reference="average")
    assert spectrum.dropped == {"F3": "too faulty to enter the reference"}
    assert_allclose(spectrum.seconds_used, 60)


def test_a_bad_reference_channel(raw):
    raw.info["bads"] = ["T7"]
    with pytest.warns(RuntimeWarning, match="reference is T8 alone"):
        assert ncsde.fit_ncsde(raw, reference=["T7", "T8"]).reference == ["T8"]
    with pytest.raises(ValueError, match="T7 is marked bad or broken"):
        ncsde.fit_ncsde(raw, reference="T7")
    with pytest.raises(ValueError, match="reference must be None"):
        ncsde.fit_ncsde(raw, reference="mastoids")


def test_csd_takes_template_positions_or_asks_for_some(raw):
    template = ncsde.fit_ncsde(named(raw, raw.ch_names), reference="csd")
    laplacian = ncsde.fit_ncsde(raw, reference="csd")
    assert (
        abs(np.log(template.band_power(1, 40) / laplacian.band_power(1, 40))).mean()
        < 0.4
    )
    with pytest.raises(ValueError, match="set_montage"):
        ncsde.fit_ncsde(named(raw, [f"E{i}" for i in range(32)]), reference="csd")
