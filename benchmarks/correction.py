"""Subtracting eyes and muscle, beside cutting, MNE's ICA and regression on the EOG."""

import time
import warnings
from collections import defaultdict
from functools import partial

import mne
import numpy as np
from measures import data_path
from scipy import signal
from scipy.spatial.distance import cdist

import mne_ncsde as ncsde

PEOPLE = range(1, 10)
BLINKING_WITH_EYES_CLOSED = 2, 8  # by 200 µV and more, so that minute is no truth
CHAINS = ["Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2"]
PAIRS = [pair for c in CHAINS for pair in zip(c.split(), c.split()[1:])]
TEN_TWENTY = sorted({*" ".join(CHAINS).split(), "Fz", "Cz", "Pz"})
MOTOR = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
HELD_OUT = 3, 6, 9  # steadiness was tuned on the others
OTHER_RECORDINGS = {
    "dementia and counting": ["dementia*/**/*.edf", "arithmetic/**/*.edf"],
    "clinical": ["clinical/*.edf", "clinical_25ch.edf"],
    "four other devices": ["rest_30ch.edf", "emotiv*", "openbci*", "ssvep/*raw.fif"],
}
BANDS, GAIN = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 40)), 3
SMALL = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"


def bipolar(raw):
    """Return the four chains of the double banana."""
    names = list(map("-".join, PAIRS))
    anodes, cathodes = map(list, zip(*PAIRS))
    return mne.set_bipolar_reference(raw, anodes, cathodes, names).pick(names)


# How each cap is made, and the channel that is judged.
CAPS = {
    "64 channels": (lambda raw: raw, "Fp1"),
    "19, average": (lambda raw: raw.pick(TEN_TWENTY).set_eeg_reference(), "Fp1"),
    "double banana": (bipolar, "Fp1-F3"),
    "8 channels": (lambda raw: raw.pick(SMALL.split()), "Fp1"),
    "motor cap": (lambda raw: raw.pick(MOTOR.split()), "Fz"),
}


def on_cap(raw, cap):
    """Make a cap, with Fpz as an EOG channel that every method may use."""
    eog = raw.copy().pick("Fpz").set_channel_types({"Fpz": "eog"})
    made = CAPS[cap][0](raw.copy().drop_channels("Fpz"))
    return made.add_channels([eog], force_update_info=True)


def after_ica(raw):
    """Fit what is left by ICA with MNE's automatic choice of components."""
    filtered = raw.copy().filter(1, None, picks=["eeg", "eog"])
    n_components = min(20, len(raw.ch_names) - 4)
    ica = mne.preprocessing.ICA(n_components, max_iter=200, random_state=0)
    ica.fit(filtered)
    # A z-score cannot single out one of a few components.
    eyes = ica.find_bads_eog(filtered, measure="correlation", threshold=0.5)[0]
    has_many = len(raw.ch_names) > 18 and "Fp1-F3" not in raw.ch_names
    muscle = ica.find_bads_muscle(filtered)[0] if has_many else []
    return ncsde.fit_ncsde(ica.apply(raw.copy(), exclude=[*eyes, *muscle]))


def after_regression(raw):
    """Fit what is left by MNE's regression on the EOG."""
    raw = raw.copy().set_eeg_reference([])
    filtered = raw.copy().filter(1, None, picks=["eeg", "eog"])
    return ncsde.fit_ncsde(mne.preprocessing.EOGRegression().fit(filtered).apply(raw))


METHODS = {
    **{
        name: partial(ncsde.fit_ncsde, artifacts=name)
        for name in ("keep", "reject", "correct")
    },
    "ICA": after_ica,
    "regression": after_regression,
}


def with_own_blinks(person, rng):
    """Add a person's mean blink to their eyes-closed minute, 20 times."""
    task, closed = (
        ncsde.datasets.load_movements(person),
        ncsde.datasets.load_resting(person),
    )
    data = task.filter(0.3, 15).get_data()
    lead = task.get_data(["Fp1", "Fp2"]).mean(0) - task.get_data("Pz")[0]
    height = max(6e-5, 0.4 * np.quantile(lead, 0.999))
    peaks = signal.find_peaks(lead[160:-160], height, distance=80)[0] + 160
    blink = np.mean([data[:, peak - 48 : peak + 112] for peak in peaks], axis=0)
    blink = (blink - blink[:, :8].mean(1, keepdims=True)) * signal.get_window(
        ("tukey", 0.3), 160
    )
    onsets = np.zeros(closed.n_times)
    onsets[(480 * (np.arange(20) + 0.6 * rng.random(20))).astype(int)] = rng.uniform(
        0.7, 1.3, 20
    )
    added = signal.fftconvolve(onsets[None], blink, axes=1)[:, : closed.n_times]
    return closed, mne.io.RawArray(closed.get_data() + added, closed.info)


def power(fit, name, band):
    """Return one channel's band power in dB, or NaN if it was left out."""
    has = name in fit.ch_names
    return 10 * np.log10(fit.pick(name).band_power(*band)[0]) if has else np.nan


def real_blinks():
    """Print each method's error from 1 to 8 Hz, against the data without the blinks."""
    pairs = [
        with_own_blinks(person, np.random.default_rng(person))
        for person in PEOPLE
        if person not in BLINKING_WITH_EYES_CLOSED
    ]
    for cap, (_, name) in CAPS.items():
        errors = defaultdict(list)
        for pair in pairs:
            clean, dirty = (on_cap(raw, cap) for raw in pair)
            right = power(ncsde.fit_ncsde(clean), name, (1, 8))
            for method, fit in METHODS.items():
                errors[method].append(abs(power(fit(dirty), name, (1, 8)) - right))
        listed = [
            f"{k} {np.nanmean(v):.1f} ({np.nanmax(v):.1f})" for k, v in errors.items()
        ]
        print(f"{cap}, mean (worst) error in dB: {', '.join(listed)}", flush=True)


def two_runs(runs):
    """Print how exponents repeat between runs of a real task, and the time taken."""
    runs, differences = [on_cap(raw, "64 channels") for raw in runs], {}
    for name, method in METHODS.items():
        start = time.perf_counter()
        fits = {index: method(raw) for index, raw in enumerate(runs)}
        seconds = (time.perf_counter() - start) / len(runs)
        exponents = ncsde.GroupSpectra(fits).parameterize(2, 40).exponent
        squares = np.nanmean((exponents[::2] - exponents[1::2]) ** 2, axis=1)
        differences[name] = np.sqrt(squares)
        print(
            f"{name}: runs differ by {np.sqrt(squares.mean()):.2f} (worst person "
            f"{differences[name].max():.2f}), {seconds:.2f} s a recording"
        )
    ratios = differences["correct"] / differences["ICA"]
    print("correct over ICA, by person:", np.sort(ratios).round(2))


def trials_kept(runs):
    """Print the share of channels and epochs of 3 s that are usable."""
    for artifacts in "reject", "correct":
        shares = []
        for raw in runs:
            try:
                fit = ncsde.fit_ncsde_epochs(raw, duration=3, artifacts=artifacts)
                shares.append(fit.measured.sum() / (len(fit.drop_log) * 64))
            except ValueError:  # no epoch is left
                shares.append(0)
        print(f"{artifacts}: {np.mean(shares):.0%} of epochs kept")


def rhythm_at_the_rim(runs):
    """Print what is found of a rise of 6 dB in beta, within 3 cm of an electrode."""
    rng, band = np.random.default_rng(0), (18, 22)
    band_pass = signal.butter(4, band, "band", fs=160, output="sos")
    for picks, name in [(p, n) for p in (None, TEN_TWENTY) for n in ("T7", "C3")]:
        rises = []
        for raw in (raw.copy().pick(picks) for raw in runs[::2]):
            before = power(METHODS["correct"](raw), name, band)
            places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
            distances = cdist(places, places[[raw.ch_names.index(name)]])
            course = signal.sosfilt(band_pass, rng.normal(size=raw.n_times))
            course *= np.sqrt(3.3 * 10 ** (np.nan_to_num(before) / 10)) / course.std()
            added = (
                np.exp(-((distances / 0.03) ** 2) / 2) * course * np.isfinite(before)
            )
            louder = mne.io.RawArray(raw.get_data() + added, raw.info)
            rises.append(power(METHODS["correct"](louder), name, band) - before)
        text = f"{np.nanmedian(rises):.1f} dB (least {np.nanmin(rises):.1f})"
        print(f"{name} on {len(raw.ch_names)} channels: {text}")


def clinical_recordings():
    """Print what each method takes of delta, and whether it says that it did."""
    if not data_path("clinical").exists():
        print("The clinical recordings are skipped, since make data cannot build them.")
    for path in sorted(data_path("clinical").glob("*.edf")):
        raw, cells = mne.io.read_raw(path, preload=True), []
        for artifacts in "correct", "reject":
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                fit = ncsde.fit_ncsde(
                    raw, 1, 40, artifacts=artifacts, verbose="warning"
                )
            warned = any("brain" in str(warning.message) for warning in caught)
            lost = np.median(fit.power_removed["delta"])
            cells.append(f"{artifacts} {lost:.1f} dB{', warns' * warned}")
        print(f"{path.stem}: {'; '.join(cells)}")


def small_changes(raw, rng):
    """Return changed copies by name, each with the reference to fit it under."""
    end, names = raw.times[-1], raw.ch_names
    one, *two = rng.choice(names, 3, replace=False).tolist()
    shuffled = raw.copy().reorder_channels(rng.permutation(names).tolist())
    return {
        "5 s less at the start": (raw.copy().crop(5), None),
        "5 s less at the end": (raw.copy().crop(0, end - 5), None),
        "one channel less": (raw.copy().drop_channels(one), None),
        "average set beforehand": (raw.copy().set_eeg_reference(), "average"),
        # No constant was chosen on the following.
        "1.7 s less at both ends": (raw.copy().crop(1.7, end - 1.7), None),
        "two channels less": (raw.copy().drop_channels(two), None),
        "two channels as the reference": (raw.copy().set_eeg_reference(two), "average"),
        "order and gain": (shuffled.apply_function(lambda x: GAIN * x), None),
    }


def steadiness_sets():
    """Yield each real recording with the name of its set."""
    for person in PEOPLE:
        name = f"PhysioNet, {'held out' if person in HELD_OUT else 'tuned on'}"
        raws = [ncsde.datasets.load_resting(person, e) for e in ("open", "closed")]
        raws += [ncsde.datasets.load_movements(person, run) for run in (1, 2)]
        for raw in raws:
            yield f"{name}, 19 channels", raw.copy().pick(TEN_TWENTY)
            yield f"{name}, 64 channels", raw
    for name, patterns in OTHER_RECORDINGS.items():
        for path in sorted(p for each in patterns for p in data_path("").glob(each)):
            options = {"sfreq": 128} if path.suffix == ".csv" else {}
            raw = ncsde.read_recording(path, **options).load_data()
            yield name, raw.pick(ncsde.select_good_channels(raw).ch_names)


def band_levels(raw, artifacts, reference):
    """Return each channel's power in the classic bands in dB; nothing if refused."""
    try:
        fit = ncsde.fit_ncsde(raw, 1, 40, artifacts=artifacts, reference=reference)
    except ValueError:  # too little is left
        return {}
    levels = 10 * np.log10([fit.band_power(*band) for band in BANDS])
    return dict(zip(fit.ch_names, levels.T))


def steadiness(artifacts):
    """Print how far small changes move the channel and band that move most."""
    rng = np.random.default_rng(0)
    by_set, by_change = defaultdict(list), defaultdict(list)
    for name, raw in steadiness_sets():
        before = {ref: band_levels(raw, artifacts, ref) for ref in (None, "average")}
        for change, (changed, reference) in small_changes(raw, rng).items():
            old, new = before[reference], band_levels(changed, artifacts, reference)
            gain = 20 * np.log10(GAIN) if change == "order and gain" else 0
            moves = [abs(new[ch] - gain - old[ch]).max() for ch in new if ch in old]
            if moves:
                by_set[name].append(max(moves))
                by_change[change].append(max(moves))
    for name, moves in (by_set | by_change).items():
        print(
            f"{artifacts}, {name}: of {len(moves)}, {np.sum(np.array(moves) > 2)} over "
            f"2 dB and {np.sum(np.array(moves) > 3)} over 3; median "
            f"{np.median(moves):.1f}, largest {max(moves):.1f}"
        )


if __name__ == "__main__":
    mne.set_log_level("error")
    clinical_recordings()
    real_blinks()
    runs = [ncsde.datasets.load_movements(s, r) for s in PEOPLE for r in (1, 2)]
    two_runs(runs)
    trials_kept(runs)
    rhythm_at_the_rim(runs)
    for artifacts in "keep", "correct":
        steadiness(artifacts)
