"""The channels of a recording in which ocular artifacts can be detected."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import mne
import numpy as np

from .._utils.logging import warn
from .positions import directions_from, look_up, stated_positions, template_positions

# Unit vectors from the centre of the head to the eyes, and to F7 and F8.
_EYE_DIRECTIONS = np.array([[-0.33, 0.878, -0.347], [0.33, 0.878, -0.347]])
_TEMPLES = np.array([[-0.78, 0.592, -0.2], [0.78, 0.592, -0.2]])
# In radians. On the template, Fp1 lies 0.2 from an eye, AF3 0.5, F7 0.5, AFz 0.7, F3
# 0.8, F1 0.9 and Fz 1.1. The nearest row ends before AF3, and the temple before F3.
_NEAR_EYES, _FAR_FROM_EYES, _NEAREST_ROW, _NEAR_TEMPLE = 0.66, 0.9, 0.25, 0.45
# The back of the head starts at C3, which lies 1.5 from an eye; T7 lies 1.2.
_BACK_OF_HEAD = 1.4
# The median angle in radians between own and template positions. MNE's montages with
# 10-05 names reach 0.25; a head that is rotated or mirrored gives over 1.
_MAX_DISAGREEMENT = 0.6


class EyeChannels(NamedTuple):
    """Rows among ``picks``, which are the cap's channels and then any EOG."""

    picks: np.ndarray
    ch_names: list[str]
    n_scalp: int
    forehead: np.ndarray  # the row of sensors that is nearest to the eyes
    near: np.ndarray  # all in which ocular artifacts may be largest, EOG included
    # Those in which brain activity is larger. It is empty if the layout is unknown.
    far: np.ndarray
    back: np.ndarray  # those between which ocular artifacts hardly differ
    sides: list[tuple[int, int]]  # pairs in which a saccade has opposite signs
    is_placed: bool

    @classmethod
    def of(
        cls, info: mne.Info, scalp: np.ndarray, eog_names: Sequence[str] = ()
    ) -> "EyeChannels":
        """Find the channels by their names, or else by their positions."""
        directions = scalp_directions(info, scalp)
        is_placed = bool(np.isfinite(directions).any())
        eog = np.array([info.ch_names.index(name) for name in eog_names], int)
        eog_rows = len(scalp) + np.arange(len(eog))
        to_eyes = _angles(directions, _EYE_DIRECTIONS).min(1)
        near = np.flatnonzero(to_eyes < _NEAR_EYES)
        forehead = near[to_eyes[near] < to_eyes[near].min(initial=9) + _NEAREST_ROW]
        far = np.flatnonzero(to_eyes > _FAR_FROM_EYES)
        back = np.flatnonzero(to_eyes > _BACK_OF_HEAD)
        near = np.append(near, eog_rows)

        sides = list(combinations(eog_rows.tolist(), 2))
        to_temples = np.nan_to_num(_angles(directions, _TEMPLES), nan=np.pi)
        if to_temples.min(0).max() < _NEAR_TEMPLE:
            left, right = to_temples.argmin(0).tolist()
            sides.append((left, right))
        picks = np.append(scalp, eog)
        names = [info.ch_names[pick] for pick in picks]
        return cls(
            picks, names, len(scalp), forehead, near, far, back, sides, is_placed
        )

    @property
    def eog(self) -> np.ndarray:
        """The rows of the EOG channels."""
        return np.arange(self.n_scalp, len(self.picks))

    @property
    def back_or_all(self) -> np.ndarray:
        """The back of the head, or the whole cap if its layout is unknown."""
        return self.back if self.is_placed else np.arange(self.n_scalp)

    def warn_if_blind(self) -> None:
        """Warn if no channel is close enough to the eyes to detect ocular artifacts."""
        if self.is_placed and not len(self.near):
            warn(
                "No good channel lies near the eyes, and there is no EOG, so blinks "
                "cannot be detected. They remain in the data. If the recording has an "
                "EOG channel, give it the type 'eog'."
            )


def scalp_directions(info: mne.Info, picks: np.ndarray) -> np.ndarray:
    """Return unit vectors, by name if most names are known: (n_picks, 3).

    They are NaN for MEG, where a blink has opposite signs on the two sides.
    """
    names = [info.ch_names[pick] for pick in picks]
    if info.get_channel_types(picks[:1])[0] not in ("eeg", "csd"):
        return np.full((len(names), 3), np.nan)
    by_name = look_up(names, template_positions())
    if len(by_name) >= len(names) / 2:
        return directions_from(by_name, names)
    return directions_from(_stated_on_the_head(info, names), names)


def warn_of_turned_positions(info: mne.Info, picks: np.ndarray) -> None:
    """Warn if the positions are not where the channels' names put them."""
    names = [info.ch_names[pick] for pick in picks]
    placed = directions_from(_stated_on_the_head(info, names), names)
    cosines = (placed * scalp_directions(info, picks)).sum(1)
    cosines = cosines[np.isfinite(cosines)]
    if len(cosines) and np.median(cosines) < np.cos(_MAX_DISAGREEMENT):
        warn(
            "The channels' positions contradict their names, as if the head were "
            "rotated or mirrored. Ocular artifacts were located by the names, but "
            "topographies follow the positions. Set a montage with the nose along y."
        )


def _stated_on_the_head(info: mne.Info, names: list[str]) -> dict[str, np.ndarray]:
    positions = stated_positions(info)
    return {name: positions[name] for name in names if name in positions}


def _angles(directions: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return np.arccos((directions @ targets.T).clip(-1, 1))
