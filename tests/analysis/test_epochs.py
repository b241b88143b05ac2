"""A spectrum for every epoch."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import logged, with_data
from numpy.testing import assert_allclose, assert_array_equal

import mne_ncsde as ncsde
from mne_ncsde._model.adaptive import constants
from mne_ncsde._preprocessing import averager
from mne_ncsde.simulation import simulate_raw

BINS = np.fft.rfftfreq(500, 1 / 250)


def gains(freqs, n_epochs):
    """Return how each epoch's power departs: alpha at the back, and a tilt."""
    alpha, tilt = np.random.default_rng(0).normal(size=(2, n_epochs, 1, 1))
    back = np.sin(np.linspace(0, np.pi, 32))[:, None]
    bump = back * np.exp(-(((freqs - 10) / 2) ** 2))
    return np.exp(alpha * bump + 0.15 * tilt * np.log((freqs + 1) / 10))


@pytest.fixture(scope="module")
def made():
    raw, truth = simulate_raw("biosemi32", 120, blend=0.5, rng=0)
    data = raw.get_data().reshape(32, 60, 500).swapaxes(0, 1)
    data = np.fft.irfft(np.fft.rfft(data) * np.sqrt(gains(BINS, 60)))
    events = np.column_stack([500 * np.arange(60), [0] * 60, [1, 2, 3] * 20])
    metadata = pd.DataFrame(
        {"rt": np.arange(60) / 10, "hand": ["left", "right", None] * 20}
    )
    event_id = {"seen/left": 1, "seen/right": 2, "missed": 3}
    return mne.EpochsArray(
        data, raw.info, events, 0, event_id, metadata=metadata
    ), truth


@pytest.fixture(scope="module")
def fitted(made):
    return ncsde.fit_ncsde_epochs(made[0])


def error(psd, freqs, truth):
    return np.sqrt(np.mean(np.log(psd / truth.get_psd(freqs) / gains(freqs, 60)) ** 2))


def test_far_closer_to_the_truth_than_multitaper(made, fitted):
    epochs, truth = made
    peers = (
        epochs.compute_psd(fmin=1, fmax=40, bandwidth=b, normalization="full")
        for b in (2, 4, 6)
    )
    best = min(error(peer.get_data(), peer.freqs, truth) for peer in peers)
    ours = error(fitted.get_data(), fitted.freqs, truth)
    assert ours < 0.35 * best
    assert ours < 0.75 * error(fitted.average().get_data(), fitted.freqs, truth)
    assert 0.5 < np.sqrt(np.mean(fitted.log_std**2)) / ours < 1.5


@pytest.mark.parametrize(
    ("name", "without"),
    [("EPOCH_CURVES", 1), ("EPOCH_PENALTY", 0), ("ACTIVE_ERRORS", -99)],
)
def test_each_constant_lowers_the_error(made, fitted, monkeypatch, name, without):
    monkeypatch.setattr(constants, name, without)
    other = ncsde.fit_ncsde_epochs(made[0])
    errors = [error(fit.get_data(), fit.freqs, made[1]) for fit in (fitted, other)]
    assert errors[1] > 1.01 * errors[0]


def test_a_rare_local_event_stays_and_disturbs_nothing(made, fitted):
    epochs = made[0].copy()
    data = epochs.get_data(copy=False)
    data[7, 3:5] = np.fft.irfft(
        np.fft.rfft(data[7, 3:5]) * np.where(abs(BINS - 25) < 3, 5, 1)
    )
    rise = ncsde.fit_ncsde_epochs(epochs).log_psd - fitted.log_psd
    assert rise[7, 3:5][:, abs(fitted.freqs - 25) < 1].mean() > 0.7 * np.log(25)
    assert abs(np.delete(rise, 7, 0)).mean() < 0.03


def test_noise_that_channels_share_in_one_band_is_no_change(made, monkeypatch):
    noise = np.fft.rfft(np.random.default_rng(0).normal(0, 1e-5, (60, 32, 500)))
    shared = np.where(abs(BINS - 10) < 5, noise[:, :1], 0)
    gain = np.where(abs(BINS - 10) < 5, 0.3, 1)
    epochs = mne.EpochsArray(np.fft.irfft(gain * noise + shared), made[0].info)
    ours = ncsde.fit_ncsde_epochs(epochs).log_psd.std(0).mean()
    monkeypatch.setattr(constants, "NOISE_BANDS", 1)
    assert ours < 0.6 * ncsde.fit_ncsde_epochs(epochs).log_psd.std(0).mean()


def test_a_duplicate_channel_gets_its_originals_spectra(made, fitted):
    epochs = made[0].copy()
    data = epochs.get_data(copy=False)
    data[:, 1] = data[:, 0]
    with pytest.warns(RuntimeWarning, match="duplicates"):
        log_psd = ncsde.fit_ncsde_epochs(epochs).log_psd
    assert_allclose(log_psd[:, 1], log_psd[:, 0], atol=1e-6)
    assert np.std(log_psd[:, 2:] - fitted.log_psd[:, 2:]) < 0.05


def test_labels_never_reach_the_fit(made, fitted):
    unlabelled = mne.EpochsArray(made[0].get_data(), made[0].info)
    assert_array_equal(ncsde.fit_ncsde_epochs(unlabelled).log_psd, fitted.log_psd)


@pytest.mark.parametrize(
    "item",
    [
        "seen",
        "left",
        ["missed", "right"],
        4,
        slice(5, 20, 3),
        [9, 2],
        np.arange(60) > 50,
        "rt > 4 and hand == 'left'",
    ],
)
def test_selects_as_epochs_do(made, fitted, item):
    ours, theirs = fitted[item], made[0][item]
    assert_array_equal(ours.events, theirs.events)
    assert_array_equal(ours.selection, theirs.selection)
    assert (ours.event_id, ours.drop_log) == (theirs.event_id, theirs.drop_log)
    assert ours.metadata.equals(theirs.metadata)
    assert_array_equal(ours.get_data(), fitted.get_data()[theirs.selection])
    assert_allclose(ours.onsets, 2 * theirs.selection)


def test_an_average_is_the_plain_fit_of_those_epochs(made, fitted):
    ours, theirs = fitted["seen"].average(), ncsde.fit_ncsde(made[0]["seen"])
    assert_allclose(ours.get_data(), theirs.get_data(), 1e-6)
    assert_allclose(ours.seconds_used, 80)
    options = {"n_clusters": 4, "n_resamples": 3, "rng": 0}
    aris = [
        ncsde.cluster_stability(fit, **options).split_half_ari for fit in (ours, theirs)
    ]
    assert aris[0] == pytest.approx(aris[1])


def test_pooling_event_types_is_logged(made):
    with logged() as lines:
        ncsde.fit_ncsde(made[0])
    assert any("Pooling 3 event types" in line for line in lines)


def test_other_forms(made, fitted):
    few = fitted[:5].pick(["Oz", "Fz"])
    converted = few.to_spectrum()
    assert isinstance(converted, mne.time_frequency.EpochsSpectrum)
    assert_array_equal(converted["rt > 0.25"].get_data(), few.get_data()[3:])
    theirs = made[0][:5].compute_psd(picks=["Oz", "Fz"])
    for long_format in False, True:
        tables = (x.to_data_frame(long_format=long_format) for x in (few, theirs))
        assert list(next(tables)) == list(next(tables))
    table = few.to_data_frame(long_format=True).query("epoch == 2 and channel == 'Fz'")
    assert_array_equal(table.value, few.get_data()[2, 1])
    assert set(table.condition) == {"missed"}
    assert few.parameterize().get_peaks().shape == (5, 2, 3)
    assert_allclose(few.summary()["alpha (V²)"], few.band_power(8, 13).ravel())


@pytest.fixture(scope="module")
def windows(simulated):
    data = simulated[0].get_data()
    data[3, 2600] = np.nan  # in the window from 10 s
    data[:, 10100] += 1e-2  # from 40 s
    raw = with_data(simulated[0], data).set_annotations(mne.Annotations(21, 2, "BAD"))
    return ncsde.fit_ncsde_epochs(raw, duration=2, tmax=58.9)


def test_what_is_unusable_is_marked_and_accounted_for(windows):
    assert_allclose(windows.onsets, np.delete(np.arange(0, 58, 2), [10, 11, 20]))
    assert windows.drop_log[20] == ("spikes",)
    assert "annotated" in windows.drop_log[10][0]
    assert np.argwhere(~windows.measured).tolist() == [[5, 3]]
    for values in (
        windows.get_data()[..., 0],
        windows.band_power(8, 13),
        windows.parameterize().exponent,
    ):
        assert_array_equal(np.isfinite(values), windows.measured)
    assert_allclose(
        windows.seconds_used + sum(windows.seconds_dropped.values()), 58.904
    )
    assert_allclose(windows.seconds_dropped["annotated bad"], 2)
    assert windows[5].average().dropped == {"F3": "unusable in these epochs"}


def test_a_long_epoch_survives_a_short_fault(raw):
    data = raw.get_data()
    data[3, 2600] = np.nan
    assert ncsde.fit_ncsde_epochs(with_data(raw, data), duration=30).measured.all()


def test_regions_do_not_jump_where_a_channel_is_missing(windows, clusters):
    regions = clusters.apply(windows)
    assert regions.ch_names == clusters.names
    assert regions.measured.all()
    assert_allclose(
        regions.log_psd[0, 1], windows.log_psd[0, clusters.labels == 1].mean(0)
    )
    assert_allclose(regions.average().get_data(), clusters.get_data(), 0.35)


def test_figures_leave_gaps_blank(windows, clusters):
    ax = windows.plot(picks="F3", show=False).axes[0]
    values = ax.collections[0].get_array().reshape(len(windows.freqs), -1)
    edges = ax.collections[0].get_coordinates()[0, :, 0]
    assert np.diff(edges)[values.mask[0]].sum() == pytest.approx(8)
    assert_allclose(values[:, 0], 10 * np.log10(1e12 * windows.get_data("F3")[0, 0]))
    figure = windows.plot_band_power({"alpha": (8, 13)}, picks="F3", show=False)
    assert np.isnan(figure.axes[0].lines[0].get_ydata()).sum() == 3
    assert len(windows.plot(clusters=clusters, relative=True, show=False).axes) == 5


def test_maps_over_time_match(windows, clusters):
    maps = ncsde.cluster_over_time(windows, 3)
    assert [round(start) for start, _ in maps] == [0, 18, 42]
    for epoch_map in maps.values():
        assert_array_equal(epoch_map.labels, clusters.labels)
    assert ncsde.viz.plot_cluster_maps(maps, show=False).axes[0].get_title() == "0-18 s"


@pytest.mark.parametrize(("n_channels", "seconds"), [(1, 2), (1, 60), (2, 4), (32, 2)])
def test_few_channels_or_epochs(raw, n_channels, seconds):
    raw.pick(range(n_channels)).crop(0, seconds, include_tmax=False)
    ours, pooled = ncsde.fit_ncsde_epochs(raw, duration=2), ncsde.fit_ncsde(raw)
    assert_allclose(ours.band_power(4, 40).mean(0), pooled.band_power(4, 40), 0.3)


def test_refusals(raw, made, monkeypatch):
    with pytest.raises(ValueError, match="Give duration"):
        ncsde.fit_ncsde_epochs(raw)
    with pytest.raises(ValueError, match="duration is for cutting a Raw"):
        ncsde.fit_ncsde_epochs(made[0], duration=1)
    monkeypatch.setattr(averager, "_MAX_ORDINATES", 100_000)
    monkeypatch.setattr(raw, "get_data", None)  # so it must refuse before it reads
    with pytest.raises(ValueError, match="the limit is 100,000"):
        ncsde.fit_ncsde_epochs(raw, duration=2)
