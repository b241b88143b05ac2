"""Regions are named by their place on the head, whichever channels the cap has."""

import re

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_ncsde as ncsde
from mne_ncsde._sensors.names import template_montage
from mne_ncsde._sensors.scalp_regions import (
    anatomical_directions,
    region_name,
    row_groups,
    zone_of,
)

# The rows between two zones, such as FFC and CPP, may take the name of either.
ZONES_OF_LETTERS = {
    "Fp AFp AF AFF F": {"frontal"},
    "FFC": {"frontal", "central"},
    "FFT": {"frontal", "temporal"},
    "FC FCC C CCP CP": {"central"},
    "FT FTT T TTP TP M A": {"temporal"},
    "CPP": {"central", "posterior"},
    "TPP": {"temporal", "posterior"},
    "P PPO PO POO O OI I": {"posterior"},
}
OLD_NAMES = {"T3", "T4", "T5", "T6"}
NAMES = [name for name in template_montage().ch_names if name not in OLD_NAMES]


def zones_by_letters(name):
    letters = re.match(r"(.*?)(z|\d)", name)[1]
    return next(z for rows, z in ZONES_OF_LETTERS.items() if letters in rows.split())


def zones_on(info):
    return dict(zip(info.ch_names, map(zone_of, anatomical_directions(info))))


def cap(montage, names=None):
    montage = mne.channels.make_standard_montage(montage)
    info = mne.create_info(names or montage.ch_names, 100, "eeg")
    return info.set_montage(montage)


def numbered(info):
    """Return the same positions under names that say nothing."""
    info = info.copy()
    mne.rename_channels(info, {name: f"ch{i}" for i, name in enumerate(info.ch_names)})
    return info


def test_every_10_05_electrode_lies_in_the_zone_of_its_letters():
    zones = zones_on(mne.create_info(NAMES, 100, "eeg"))
    wrong = {n: zone for n, zone in zones.items() if zone not in zones_by_letters(n)}
    assert len(zones) > 330 and not wrong


@given(st.lists(st.sampled_from(NAMES), min_size=2, max_size=40, unique=True))
def test_a_zone_does_not_depend_on_the_other_channels(names):
    info = mne.create_info(
        ["Fz", *(name for name in names if name != "Fz")], 100, "eeg"
    )
    zones = zones_on(info.set_montage(template_montage()))
    assert all(zone in zones_by_letters(name) for name, zone in zones.items())


@pytest.mark.parametrize("montage", ["biosemi64", "easycap-M1"])
@pytest.mark.parametrize("part", [".", "^(Fp|AF|F\\d|Fz)", "^(P|O)", "[13579]$"])
def test_positions_alone_give_the_same_zones(montage, part):
    names = [name for name in cap(montage).ch_names if re.search(part, name)]
    zones = zip(names, zones_on(numbered(cap(montage, names))).values())
    assert not [(n, zone) for n, zone in zones if zone not in zones_by_letters(n)]


def test_the_centre_of_a_whole_cap_is_fitted():
    """Some files put the origin at the centre of the head, and not between the ears."""
    info = numbered(cap("biosemi64"))
    lowered = info.copy()
    for channel in lowered["chs"]:
        channel["loc"][2] -= 0.04
    assert zones_on(lowered) == zones_on(info)


@pytest.mark.parametrize(
    "montage, cheeks",
    [("GSN-HydroCel-257", "E238 E241 E242 E245"), ("GSN-HydroCel-129", "E126 E127")],
)
def test_the_cheeks_of_a_net_are_facial(montage, cheeks):
    info = cap(montage)
    zones, directions = zones_on(info), anatomical_directions(info)
    assert {zones[name] for name in cheeks.split()} == {"facial"}
    is_central = np.array([zone == "central" for zone in zones.values()])
    assert zones["Cz"] == "central" and directions[is_central, 2].min() > 0.2


@pytest.mark.parametrize(
    "members, name",
    [
        ("FT9 FT10 TP9 TP10 M1 M2", "temporal"),
        ("F7 T7 P7", "left temporal"),
        ("F7 F8 C5 C6", "frontal and central"),
        ("C4 CP4 P4 O2", "right central and posterior"),
        ("Fz F3 Pz P4", "widespread"),
        ("Fz T7 Cz Pz", "widespread"),
        ("Fp1 Fp2 O1 O2", "rim"),
    ],
)
def test_regions_are_named_by_most_of_their_members(members, name):
    for names in members.split(), members.split()[::-1]:
        directions = anatomical_directions(mne.create_info(names, 100, "eeg"))
        assert region_name(directions) == name


def test_rows_run_from_left_to_right_and_from_front_to_back():
    names = ["O2", "X", "Pz", "F3", "T7", "Fz", "Fp1"]
    groups = row_groups(anatomical_directions(mne.create_info(names, 100, "eeg")))
    assert [(key, [names[row] for row in rows]) for key, rows in groups.items()] == [
        ("left frontal", ["Fp1", "F3"]),
        ("left temporal", ["T7"]),
        ("midline", ["Fz", "Pz"]),
        ("right posterior", ["O2"]),
        ("", ["X"]),
    ]


def test_a_channel_that_was_added_to_the_template_is_on_the_map(raw):
    added = mne.io.RawArray(raw.get_data("Cz"), mne.create_info(["Cz"], 250, "eeg"))
    raw.drop_channels("Cz").set_montage(template_montage())
    raw.add_channels([added], force_update_info=True)
    ax = ncsde.cluster_channels(raw, 2).plot_topomap(show=False).axes[0]
    (cell,) = (patch for patch in ax.patches if patch.get_label() == "Cz")
    assert cell.get_path().contains_point((0, 0))
