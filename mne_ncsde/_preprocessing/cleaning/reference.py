"""A new reference, as a matrix that is built from good channels only."""

from collections.abc import Collection
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._sensors.names import find_names
from ..._sensors.picks import respelled
from ..._sensors.positions import known_positions
from ..._utils.logging import logger, quietly, warn
from ..._utils.wording import list_names
from ..recording.source import Source
from .faults import BLINK, CLEAN, MUSCLE_BURST, POP, Faults

Reference = str | list[str] | None
_COMPUTED = ("average", "csd")
_VOLTAGES = ("eeg", "seeg", "ecog", "dbs")
ZERO = 0.02  # of the usual amplitude: an integer format rounds zero to about this
N_PROBES = 20
_MIN_FOR_CSD = 8  # its splines have nothing to go by with fewer
# While a channel of the reference is faulty, all channels lose that time. So a channel
# is left out if its faulty share of the time exceeds the median channel's by this much.
_MAX_FAULTY = 0.1
# Of a channel's own weight. A burst or a pop that enters with less is under a hundredth
# of its power.
_SMALL_WEIGHT = 0.1
# Of the channels' usual power: an average over one channel fewer leaves about 1% in the
# old reference, and another reference 20% or more. As recorded, the quietest mixture of
# real channels varies 15-fold between one person's runs.
_MAX_REFERENCE_POWER, _MAX_REFERENCE_RISE = 0.05, 30


class ImpliedReference(NamedTuple):
    """The quietest weighted mean of a recording's channels.

    Under a reference that was set in software, it is that reference, and is zero.
    """

    ch_names: list[str]
    weights: np.ndarray  # (n_channels,), which add up to one
    power: float  # over that of the median channel

    @classmethod
    def of(cls, source: Source) -> "ImpliedReference | None":
        """Look at all EEG channels that are not marked bad; None if there are none."""
        info = source.inst.info
        if not len(picks := mne.pick_types(info, eeg=True)):
            return None
        covariance = _relative_covariance(source, picks)
        ones = np.ones(len(picks))
        weights = np.linalg.solve(covariance + 1e-6 * np.diag(ones), ones)
        weights /= weights.sum()
        names = [info.ch_names[pick] for pick in picks]
        return cls(names, weights, float(weights @ covariance @ weights))

    def holds_in(self, source: Source, broken: Collection[str] = ()) -> bool:
        """Tell whether it is as quiet in another recording; True if unknown."""
        info = source.inst.info
        matches = find_names(self.ch_names, info.ch_names)
        has = np.array([name not in (None, *info["bads"], *broken) for name in matches])
        if abs(self.weights[~has]).sum() > 2.5 / len(has):  # more than in an average
            return True
        picks = np.array([info.ch_names.index(name) for name in np.array(matches)[has]])
        power = (
            self.weights[has] @ _relative_covariance(source, picks) @ self.weights[has]
        )
        return bool(power < max(_MAX_REFERENCE_POWER, _MAX_REFERENCE_RISE * self.power))


def _relative_covariance(source: Source, picks: np.ndarray) -> np.ndarray:
    """Return the covariance, in units of each second's median variance."""
    windows = source.sample_windows(picks, source.sfreq, N_PROBES)
    windows = np.nan_to_num(windows, posinf=0, neginf=0)
    windows -= windows.mean(2, keepdims=True)
    windows /= np.median(windows.std(2), axis=1)[:, None, None] + 1e-300
    return np.mean(windows @ windows.swapaxes(1, 2), axis=0) / windows.shape[2]


def check_reference(reference: Any, info: mne.Info, ch_type: str) -> Reference:
    """Return None, ``"average"``, ``"csd"`` or a list of channel names."""
    if reference is None:
        return None
    if ch_type not in _VOLTAGES or (ch_type != "eeg" and str(reference) == "csd"):
        raise ValueError(
            f"reference={reference!r} does not apply to {ch_type} channels. Leave it "
            "out."
        )
    if isinstance(reference, str) and reference in _COMPUTED:
        return reference
    names = respelled(np.ravel(reference), info.ch_names)
    if not names or not all(name in info.ch_names for name in names):
        raise ValueError(
            "reference must be None, 'average', 'csd' or channel names; got "
            f"{reference!r}. The channels are {list_names(info.ch_names)}."
        )
    return list(dict.fromkeys(names))


def often_faulty(faults: Faults) -> list[int]:
    """Return the rows whose gross faults would cost the others too much time."""
    gross = (faults.codes != CLEAN) & (faults.codes < BLINK)
    share = gross @ faults.lengths / faults.lengths.sum()
    return np.flatnonzero(share > np.median(share) + _MAX_FAULTY).tolist()


def unfit_for_reference(
    reference: Reference, info: mne.Info, picks: np.ndarray, faults: Faults
) -> dict[int, str]:
    """Return the rows that cannot enter an average or a CSD."""
    if reference not in _COMPUTED:
        return {}
    reasons = dict.fromkeys(often_faulty(faults), "too faulty to enter the reference")
    if reference == "csd":
        known = known_positions(info)
        placed = np.array([info.ch_names[pick] in known for pick in picks])
        if placed.sum() < _MIN_FOR_CSD:
            raise ValueError(
                f"reference='csd' needs {_MIN_FOR_CSD} good channels with "
                f"positions; there are {placed.sum()}. Call set_montage on the "
                "recording, or choose another reference."
            )
        reasons |= dict.fromkeys(np.flatnonzero(~placed).tolist(), "no position")
    return reasons


def reference_matrix(
    reference: str | list[str], source: Source, picks: np.ndarray, faults: Faults
) -> tuple[np.ndarray, Reference]:
    """Return the weights of the picks in each new channel, and the reference used."""
    info = source.inst.info
    if reference == "csd":
        return _csd_matrix(info, picks), reference
    names = [info.ch_names[pick] for pick in picks]
    if reference == "average":
        return np.eye(len(picks)) - 1 / len(picks), reference
    usual = float(np.nanmedian(faults.amplitudes))
    zeros = [
        name
        for name in reference
        if name not in names and _is_zero(source, name, usual)
    ]
    if zeros:
        logger.info(
            f"{list_names(zeros)} is zero, and taken as the recording's reference"
        )
    used = _good_part(list(reference), names + zeros)
    return np.eye(len(picks)) - np.isin(names, used) / len(used), used


def _is_zero(source: Source, name: str, usual_amplitude: float) -> bool:
    """Return whether a channel is all zeros, as the online reference is."""
    pick = np.array([source.inst.ch_names.index(name)])
    samples = source.sample_windows(pick, source.sfreq, N_PROBES)
    return bool(abs(samples).max() < ZERO * usual_amplitude)


def spread_faults(faults: Faults, matrix: np.ndarray) -> Faults:
    """Pass each fault on to the channels that its channel enters."""
    spread = faults
    weights = abs(matrix) / np.maximum(abs(matrix.diagonal()), 1e-300)[:, None]
    for code in np.unique(faults.codes[faults.codes != CLEAN]):
        enters = weights > (_SMALL_WEIGHT if code in (MUSCLE_BURST, POP) else 0)
        count = enters.astype(np.float32) @ (faults.codes == code)
        spread = spread.marked(code, count > 0)
    return spread


def retype_as_csd(info: mne.Info) -> None:
    """Give all channels the type and unit of a current source density."""
    for channel in info["chs"]:
        channel.update(coil_type=FIFF.FIFFV_COIL_EEG_CSD, unit=FIFF.FIFF_UNIT_V_M2)


def _good_part(wanted: list[str], good: list[str]) -> list[str]:
    broken = [name for name in wanted if name not in good]
    used = [name for name in wanted if name in good]
    if not used:
        raise ValueError(
            f"The reference {list_names(broken)} is marked bad or broken, and would "
            "spoil every channel. Choose another, such as reference='average'."
        )
    if broken:
        warn(
            f"The reference channels {list_names(broken)} are marked bad or broken, so "
            f"the reference is {list_names(used)} alone."
        )
    return used


def _csd_matrix(info: mne.Info, picks: np.ndarray) -> np.ndarray:
    """Let MNE transform the identity."""
    good = mne.pick_info(info, picks)
    good["bads"] = []
    locations = np.array([channel["loc"][:3] for channel in good["chs"]])
    if not good["dig"] or not np.isfinite(locations).all():
        logger.info("The recording has no montage: using template positions for CSD.")
        known = known_positions(info)
        positions = {name: known[name] for name in good.ch_names}
        montage = mne.channels.make_dig_montage(positions, coord_frame="head")
        with quietly():
            good.set_montage(montage)
    with quietly():
        identity = mne.EvokedArray(np.eye(len(picks)), good)
        identity.data[:] = np.eye(len(picks))  # active projectors were applied to it
        transformed = mne.preprocessing.compute_current_source_density(identity)
    return transformed.data
