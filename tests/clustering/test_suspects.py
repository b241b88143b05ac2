"""The limits of each rule for suspect clusters, on exact curves."""

import numpy as np
import pytest

from mne_ncsde._clustering.suspects import find_suspects
from mne_ncsde._sensors.positions import head_directions
from mne_ncsde.simulation import simulate_raw

FREQS = np.arange(1, 40.1, 0.5)
INFO = simulate_raw(duration=1, rng=0)[0].info
DIRECTIONS = dict(zip(INFO.ch_names, head_directions(INFO)))
SLOW, FAST = 10.0 * (FREQS < 4), 10.0 * (FREQS > 20)


def cause(members, decibels, names=INFO.ch_names, fmax=40, blinks=0.5):
    """Raise a cluster over an even 1/f background."""
    labels = np.isin(names, members.split()).astype(int)
    log_psd = labels[:, None] * decibels * np.log(10) / 10 - np.log(FREQS)
    directions = np.array([DIRECTIONS[name] for name in names])
    band = fmax >= FREQS
    shares = np.full(len(names), blinks)
    flagged = find_suspects(log_psd[:, band], FREQS[band], labels, directions, shares)
    return flagged.get(1)


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ("T8 TP8 FT8", "reference"),
        ("T7 T8 Oz", None),
        ("Cz C1 C2 CPz CP1 CP2 FCz FC1 FC2 Pz P1 P2 C3 C4", None),
    ],
    ids=["patch", "scattered", "large"],
)
def test_only_a_small_quiet_patch_is_beside_the_reference(members, expected):
    assert cause(members, -8) == expected


def test_among_a_few_channels_one_may_differ():
    assert cause("Oz", 6) == "electrode"
    assert cause("Oz", 6, names=["Fz", "C3", "C4", "Oz"]) is None


def test_a_short_band_cannot_tell_muscle_from_beta():
    assert cause("T7 T8 FT7 FT8", FAST) == "muscle"
    assert cause("T7 T8 FT7 FT8", FAST, fmax=27) is None


@pytest.mark.parametrize(
    ("share", "expected"), [(0.5, "eyes"), (0, None), (np.nan, "eyes")]
)
def test_frontal_delta_is_eyes_unless_the_recording_had_no_blinks(share, expected):
    assert cause("Fp1 Fpz Fp2 AF7 AF8", SLOW, blinks=share) == expected
