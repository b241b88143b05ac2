"""Periodograms, averaged within consecutive blocks of time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from .._model.whittle import Ordinates
from .ranges import CLASSIC_BANDS

MAX_BLOCKS = 32  # enough to resample
# In Hz, this is about the bandwidth of a burst of half a second. The limit in bins
# bounds the computation time.
_BURST_WIDTH, _MAX_BINS = 0.5, 50
_BY_BLOCK = ("power", "weights", "times", "epochs", "stages", "n_segments", "seconds")


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each block's periodograms, with their weights and times."""

    freqs: np.ndarray  # (n_freqs,)
    power: np.ndarray  # (n_blocks, n_channels, n_freqs)
    # (n_blocks, n_channels), in independent ordinates per bin.
    weights: np.ndarray
    # (n_blocks, 2): start and end in seconds, and the first and last epoch. Times
    # are NaN, and epochs -1, where there are none.
    times: np.ndarray
    epochs: np.ndarray
    # Of the typical segment; see Ordinates.
    oversampling: float
    lag_window: np.ndarray
    # (n_blocks, 3, n_bands), after a correction: the channels' mean power in the
    # classic bands as recorded, without ocular artifacts, and also without muscle
    # artifacts.
    stages: np.ndarray | None = None
    # (n_blocks, n_channels). Only single epochs keep these once they are measured.
    n_segments: np.ndarray | None = None
    seconds: np.ndarray | None = None

    _CHANNEL_AXES = {"power": 1, "weights": 1, "n_segments": 1, "seconds": 1}

    def __len__(self) -> int:
        return len(self.weights)

    def pooled(self, sample_weight: np.ndarray | None = None) -> np.ndarray:
        """Return the weighted mean over blocks: (n_channels, n_freqs)."""
        weights = self._weighted(sample_weight)
        shares = weights / np.maximum(weights.sum(0), 1e-300)
        return np.einsum("bc,bcf->cf", shares, self.power)

    def ordinates(
        self, usable: np.ndarray | None = None, sample_weight: np.ndarray | None = None
    ) -> Ordinates:
        """Pool the blocks for a fit, each counted ``sample_weight`` times."""
        if usable is None:
            usable = np.ones(len(self.freqs), bool)
        return Ordinates(
            self.freqs,
            self.pooled(sample_weight),
            self._weighted(sample_weight).sum(0),
            usable,
            self.oversampling,
            self.lag_window,
        )

    def excess_variance(self) -> np.ndarray:
        """Return the variance of log power that bursts add: (n_channels, n_freqs).

        It is the variance between blocks in excess of that of a stationary Gaussian
        signal.
        """
        sigma = min(_BURST_WIDTH / (self.freqs[1] - self.freqs[0]), _MAX_BINS)
        shares = self.weights / np.maximum(self.weights.sum(0), 1e-300)
        n_blocks = 1 / np.maximum((shares**2).sum(0), 1e-300)[:, None]
        smooth = ndimage.gaussian_filter1d(self.power, sigma)
        mean = np.einsum("bc,bcf->cf", shares, smooth) + 1e-300
        variance = np.einsum("bc,bcf->cf", shares**2, (smooth / mean - 1) ** 2)
        variance *= n_blocks / np.maximum(n_blocks - 1, 1)
        n_bins = max(2 * np.sqrt(np.pi) * sigma, self.oversampling)
        steady = 1 / np.maximum(self.weights.sum(0)[:, None] * n_bins, 1e-300)
        return np.maximum(ndimage.gaussian_filter1d(variance, sigma) - steady, 0)

    def of_blocks(self, index: Any) -> "Blocks":
        """Keep some blocks."""
        arrays = {name: getattr(self, name) for name in _BY_BLOCK}
        kept = {name: a[index] for name, a in arrays.items() if a is not None}
        return replace(self, **kept)

    def of_bins(self, bins: Any) -> "Blocks":
        """Keep some frequencies."""
        return replace(self, freqs=self.freqs[bins], power=self.power[..., bins])

    def scaled(self, gain: np.ndarray) -> "Blocks":
        """Multiply the power at each frequency by a factor."""
        return replace(self, power=self.power * gain)

    def coarsened(self, most: int = MAX_BLOCKS) -> "Blocks":
        """Pool consecutive blocks until there are at most ``most``."""
        if len(self) <= most:
            return self
        starts = np.ceil(np.arange(most) * len(self) / most).astype(int)
        lasts = np.append(starts[1:], len(self)) - 1
        weights = np.add.reduceat(self.weights, starts)
        sums = np.add.reduceat(self.power * self.weights[..., None], starts)
        return replace(
            self,
            power=sums / np.maximum(weights, 1e-300)[..., None],
            weights=weights,
            times=np.column_stack([self.times[starts, 0], self.times[lasts, 1]]),
            epochs=np.column_stack([self.epochs[starts, 0], self.epochs[lasts, 1]]),
            stages=self._pooled_stages(starts),
            n_segments=None,
            seconds=None,
        )

    def removed(self) -> np.ndarray:
        """Return the dB of ocular and of muscle artifacts: (n_blocks, 2, n_bands).

        These are the amounts that the correction subtracted.
        """
        if self.stages is None:
            return np.zeros((len(self), 2, len(CLASSIC_BANDS)))
        return -10 * np.diff(np.log10(self.stages + 1e-300), axis=1)

    def band_means(self) -> np.ndarray:
        """Return the channels' mean power in the classic bands: (n_blocks, n_bands)."""
        shares = self.weights / np.maximum(self.weights.sum(1, keepdims=True), 1e-300)
        lows, highs = np.transpose(list(CLASSIC_BANDS.values()))
        inside = (self.freqs[:, None] >= lows) & (self.freqs[:, None] < highs)
        return np.einsum("bc,bcf->bf", shares, self.power) @ inside

    def _pooled_stages(self, starts: np.ndarray) -> np.ndarray | None:
        if self.stages is None:
            return None
        weights = self.weights.mean(1)[:, None, None]
        totals = np.maximum(np.add.reduceat(weights, starts), 1e-300)
        return np.add.reduceat(self.stages * weights, starts) / totals

    def _weighted(self, sample_weight: np.ndarray | None) -> np.ndarray:
        if sample_weight is None:
            return self.weights
        return self.weights * sample_weight[:, None]


def joined(a: Blocks, b: Blocks) -> Blocks:
    """Return the blocks of two recordings with the same channels and frequencies."""
    return replace(
        a,
        power=np.concatenate([a.power, b.power]),
        weights=np.concatenate([a.weights, b.weights]),
        times=np.concatenate([a.times, b.times]),
        epochs=np.concatenate([a.epochs, b.epochs]),
        stages=None,
        n_segments=None,
        seconds=None,
    )


def unknown_times(n_blocks: int) -> dict[str, np.ndarray]:
    """Return ``times`` and ``epochs`` for blocks that have neither."""
    shape = (n_blocks, 2)
    return {"times": np.full(shape, np.nan), "epochs": np.full(shape, -1)}
