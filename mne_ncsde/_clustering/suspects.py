"""Detecting clusters that reflect artifacts, from how they differ from the rest."""

from dataclasses import dataclass

import numpy as np

# All levels are in dB relative to the median of the other channels. Rhythms are narrow,
# so each measure is a quantile over a band, which a peak hardly changes.
_OCULAR_BAND, _MIDDLE_BAND, _MUSCLE_BAND = (1, 3), (5, 15), (25, 60)  # Hz
_MIN_MUSCLE_REACH = 30.0  # Hz; a band that ends lower cannot tell muscle from beta
_RAISED = 3.0  # twice the power; the rhythms of simulated scalps stay under it
_LOW_POWER = -4.5  # sensors beside a real ear reference lie 5 to 10 dB low
_MIN_CHANNELS = 8  # with fewer, a cluster of one or two is nothing unusual
_MAX_BESIDE_REFERENCE = 0.2  # of the channels
# Muscle artifacts covered 70% of a real cap. Beyond this share, too few other channels
# are left to compare with.
_MAX_SUSPECT = 0.75
# On the unit sphere: the minimum mean y of a frontal cluster, and the minimum length of
# the mean direction of a compact cluster.
_FRONT, _COMPACT = 0.3, 0.8
_MIN_BLINK_SHARE = 0.1  # of the slow power, as where blinks are removed or reported


@dataclass(frozen=True)
class _Cluster:
    freqs: np.ndarray
    excess: np.ndarray  # (n_freqs,), in dB
    directions: np.ndarray  # (n_members, 3), without unknown ones
    share: float  # of the channels

    def within(self, band: tuple[float, float], quantile: float = 0.5) -> float:
        return float(_band_quantile(self.excess, self.freqs, band, quantile))


def find_suspects(
    log_psd: np.ndarray,
    freqs: np.ndarray,
    labels: np.ndarray,
    directions: np.ndarray,
    blink_share: np.ndarray,
) -> dict[int, str]:
    """Return "eyes", "muscle", "reference" or "electrode" for some labels."""
    decibels = log_psd * (10 / np.log(10))
    placed = np.isfinite(directions[:, 0])
    suspects = {}
    for label in range(labels.max() + 1):
        members = labels == label
        if members.mean() > _MAX_SUSPECT:
            continue
        excess = decibels[members].mean(0) - np.median(decibels[~members], axis=0)
        cluster = _Cluster(freqs, excess, directions[members & placed], members.mean())
        scores = {
            "eyes": _ocular_excess(cluster, blink_share[members]),
            "muscle": _muscle_excess(cluster),
        }
        cause = max(scores, key=scores.__getitem__)
        if scores[cause] > _RAISED:
            suspects[label] = cause
        elif len(labels) < _MIN_CHANNELS:
            continue
        elif _is_beside_reference(cluster):
            suspects[label] = "reference"
        elif _is_loose(excess, members.sum()):
            suspects[label] = "electrode"
    return suspects


def _band_quantile(
    curves: np.ndarray, freqs: np.ndarray, band: tuple[float, float], quantile: float
) -> np.ndarray:
    inside = (freqs >= band[0]) & (freqs <= band[1])
    if not inside.any():
        return np.full(curves.shape[:-1], np.nan)
    return np.quantile(curves[..., inside], quantile, axis=-1)


def _ocular_excess(cluster: _Cluster, blink_shares: np.ndarray) -> float:
    """Return the excess of low-frequency power alone, if blinks were seen there.

    In older files the shares are NaN, and the spectrum alone decides.
    """
    if blink_shares.mean() < _MIN_BLINK_SHARE:
        return 0
    if len(cluster.directions) and cluster.directions[:, 1].mean() < _FRONT:
        return 0
    slow = cluster.within(_OCULAR_BAND, 0.25)
    if cluster.within((0, 8), 1) > slow + 2 * _RAISED:  # a peak, and so a rhythm
        return 0
    return _raised(slow, cluster.within((8, 20)))


def _muscle_excess(cluster: _Cluster) -> float:
    """Return the broadband excess of high-frequency power over lower frequencies."""
    if cluster.freqs[-1] < _MIN_MUSCLE_REACH - 1:
        return 0
    return _raised(
        cluster.within(_MUSCLE_BAND, 0.15), cluster.within(_MIDDLE_BAND, 0.25)
    )


def _raised(level: float, other_band: float) -> float:
    return float(np.nan_to_num(level - np.maximum(other_band, 0)))


def _is_beside_reference(cluster: _Cluster) -> bool:
    """Detect a small, compact cluster with low power, as beside the reference.

    Its channels share most of the reference's signal.
    """
    known = cluster.directions
    if len(known) and np.linalg.norm(known.mean(0)) < _COMPACT:
        return False
    is_low = cluster.within((2, 15), 0.75) < _LOW_POWER
    return is_low and cluster.share <= _MAX_BESIDE_REFERENCE


def _is_loose(excess: np.ndarray, n_members: int) -> bool:
    """Detect one channel that differs at most frequencies, or two with high power."""
    if n_members == 1:
        return bool(np.median(abs(excess)) > _RAISED)
    return bool(n_members == 2 and np.quantile(excess, 0.25) > _RAISED)
