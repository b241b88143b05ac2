"""From the spectra of an effect to the features of its map."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .features import principal_coordinates, smoothed
from .resampling import Halves, correlation

# An effect has few shapes, and the further components are mostly noise.
_N_COMPONENTS = 3


@dataclass(frozen=True)
class EffectResampler:
    """The participants behind an effect, who can be reweighted or split."""

    # From the participants' weights to the effect: (n_channels, n_features).
    effect: Callable[[np.ndarray], np.ndarray]
    whitening: np.ndarray  # (n_features, n_features)
    n_units: int
    neighbours: np.ndarray | None
    spatial: float

    def curves(self, sample_weight: np.ndarray) -> np.ndarray:
        """Return the whitened effect's leading components, averaged with neighbours."""
        whitened = self.effect(sample_weight) @ self.whitening
        leading = principal_coordinates(whitened)[:, :_N_COMPONENTS]
        if self.neighbours is not None:
            leading = smoothed(leading, self.neighbours, self.spatial)
        # The starts of k-means depend on the components' signs. Fix them, so that the
        # order of a pair of levels does not change the map.
        signs = np.where((leading**3).sum(0) < 0, -1, 1)
        return leading * signs

    def halves(self, first: np.ndarray) -> Halves:
        """Fit the model to each half.

        They are compared on the effect as it is drawn. Whitening raises many small
        directions of noise, which would hide how well the map repeats.
        """
        sides = first.astype(float), 1.0 - first
        a, b = (curves - curves.mean(0) for curves in map(self.effect, sides))
        curves = list(map(self.curves, sides))
        return Halves(curves, [a, b], np.arange(len(a)), correlation(a, b))
