"""What an MNE user types without looking it up."""

import inspect
import json
import pickle
import pydoc

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import named
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde


@pytest.mark.parametrize(
    "picks", [None, "eeg", "all", "Oz", ["O2", "Fz"], [3, 1, -1], slice(2, 9, 3)]
)
def test_picks_mean_what_they_do_in_mne(spectrum, picks):
    theirs = spectrum.to_spectrum()
    for ours, expected in zip(
        *(
            x.get_data(picks, fmin=8, fmax=13, return_freqs=True)
            for x in (spectrum, theirs)
        )
    ):
        assert_array_equal(ours, expected)
    picked = spectrum.pick(picks)
    assert picked.ch_names == picked.info.ch_names == theirs.pick(picks).ch_names
    assert picked.shape == picked.periodogram.get_data().shape == theirs.shape
    assert len(spectrum.ch_names) == 32


def test_a_channel_that_was_left_out_says_so(raw):
    spectrum = ncsde.fit_ncsde(raw, exclude=["Cz"])
    with pytest.raises(ValueError, match=r"Cz was left out \(excluded\)"):
        spectrum.get_data(["Cz"])


def test_a_copy_shares_nothing(spectrum):
    copy = spectrum.copy()
    copy.log_psd[:] = 0
    copy.info["bads"] = ["Cz"]
    assert spectrum.log_psd.all()
    assert not spectrum.info["bads"]


def test_the_long_table_is_mnes(spectrum):
    ours, theirs = (
        x.to_data_frame(long_format=True) for x in (spectrum, spectrum.to_spectrum())
    )
    pd.testing.assert_frame_equal(
        ours, theirs, check_dtype=False, check_categorical=False
    )


def test_relative_band_powers_add_up_to_one(spectrum):
    parts = [
        spectrum.band_power(*band, relative=True) for band in [(1, 7.3), (7.3, 40)]
    ]
    assert_allclose(sum(parts), 1)


def test_misc_channels_convert(raw):
    misc = mne.io.RawArray(raw.get_data(), mne.create_info(32, 250, "misc"))
    spectrum = ncsde.fit_ncsde(misc, picks="misc")
    assert_array_equal(spectrum.to_spectrum().get_data(), spectrum.get_data())


def test_decibels_average_and_log_axis(spectrum):
    ax = spectrum.plot(
        picks=[0, 1], dB=True, average=True, xscale="log", show=False
    ).axes[0]
    expected = 10 * np.log10(1e12 * spectrum.get_data([0, 1])).mean(0)
    assert_allclose(ax.lines[0].get_ydata(), expected)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")


def test_band_maps_with_template_positions(raw):
    spectrum = ncsde.fit_ncsde(named(raw, raw.ch_names))
    ax = spectrum.plot_topomap({"alpha": (8, 13), "20 Hz": 20}, show=False).axes[0]
    power = 1e12 * spectrum.band_power(8, 13)
    assert_allclose(ax.images[0].get_clim(), [power.min(), power.max()])
    image = ax.images[0].get_array()
    assert image[12, 32] > 2 * image[-12, 32]  # the back is at the bottom


@pytest.mark.parametrize(
    ("function", "keyword", "ours"),
    [
        (ncsde.fit_ncsde, "n_fft", "segment_duration"),
        (ncsde.fit_ncsde_epochs, "bandwidth", "learned"),
        (ncsde.cluster_channels, "montage", "set_montage"),
        (ncsde.cluster_stability, "random_state", "rng"),
    ],
)
def test_a_neighbours_keyword_names_ours(raw, function, keyword, ours):
    with pytest.raises(TypeError, match=ours):
        function(raw, **{keyword: 1})


def test_plot_methods_show_their_parameters(clusters):
    assert list(inspect.signature(clusters.plot_topomap).parameters)[:2] == [
        "montage",
        "sphere",
    ]
    text = pydoc.render_doc(ncsde.ChannelClusters.plot_topomap)
    assert "show_names : bool" in text
    assert "clusters : ChannelClusters" not in text


def test_the_methods_paragraph_follows_the_settings(raw, clusters):
    raw.info["bads"] = ["Cz"]
    options = {"reference": "average", "artifacts": "reject", "fmax": 30, "tmin": 10}
    text = ncsde.cluster_channels(
        raw, 3, by="rhythm", spatial=True, **options
    ).describe_methods()
    for words in (
        "average",
        "blinks, eye movements",
        "to 30 Hz",
        "from 10 s",
        "Cz: marked bad",
        "aperiodic",
        "neighbours",
        "3, was set by the analyst",
    ):
        assert words in text
        assert words not in clusters.describe_methods()
    assert f"mne-ncsde {ncsde.__version__}" in text


@pytest.mark.parametrize(
    "function",
    [
        ncsde.fit_ncsde,
        ncsde.fit_ncsde_epochs,
        ncsde.cluster_channels,
        ncsde.cluster_stability,
        ncsde.separate_sources,
        lambda raw, **options: ncsde.fit_ncsde_group({"a": raw}, **options),
        lambda raw, **options: ncsde.compare_spectra(raw, raw, **options),
        lambda raw, **options: ncsde.regress_spectra(raw, "x", **options),
    ],
)
@pytest.mark.parametrize(
    ("wrong", "right"), [("artefacts", "artifacts"), ("refrence", "reference")]
)
def test_a_misspelled_option_suggests_the_right_one(raw, function, wrong, right):
    with pytest.raises(TypeError, match=f"Did you mean {right}"):
        function(raw, **{wrong: "correct"})


def test_settings_read_as_a_dict_and_cannot_be_changed(spectrum):
    settings = spectrum.periodogram.settings
    assert settings["artifacts"] == settings.options.artifacts == "keep"
    assert json.loads(json.dumps(settings))["max_iter"] == 200
    assert pickle.loads(pickle.dumps(settings)) == settings == dict(settings)
    with pytest.raises(TypeError, match="Make a copy"):
        settings["artifacts"] = "correct"
    with pytest.raises(AttributeError):
        settings.event = "go"


def test_a_group_has_what_other_results_have(raw):
    pytest.importorskip("pandas")
    louder = raw.copy().apply_function(lambda x: 2 * x)
    group = ncsde.fit_ncsde_group({"a": raw, "<b>": louder})
    table = group.summary()
    assert list(table["recording"]) == ["a", "<b>"]
    assert table["alpha (V²)"][1] == pytest.approx(4 * table["alpha (V²)"][0], 1e-3, 0)
    assert "in each of 2 recordings" in group.describe_methods()
    group.add_to_report(report := mne.Report())
    assert "&lt;b&gt;" in "".join(report.html)


@pytest.mark.filterwarnings("ignore:The maps have 4 and 2 clusters")
def test_a_comparison_of_maps_is_saved(clusters, spectrum, tmp_path):
    comparison = ncsde.compare_clusters(clusters, ncsde.cluster_channels(spectrum, 2))
    comparison.save(tmp_path / "a-ncsde.h5")
    again = ncsde.read_ncsde(tmp_path / "a-ncsde.h5")
    assert (again.matching, again.moved) == (comparison.matching, comparison.moved)
    assert repr(again) == repr(comparison)
