"""Testing every region and band at once, by the maximum statistic of each resample.

The maximum gives one threshold that controls the family-wise error rate (Westfall and
Young 1993). The model and the resamples are those of the test, but the residuals are
those of the full model (ter Braak 1992). The threshold therefore does not depend on
which effects are real.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .cluster_test import resampling_schemes, share_as_large, z_of_wald
from .collective import Resample
from .design import Design, without
from .linear_model import Model
from .search_space import SearchSpace

# Each variance is shrunk towards the mean variance of the regions of its size in that
# band, which is given these degrees of freedom. Of 360 small real studies, 41% had a
# finding with 8, 44% with 24, and 47 to 49% with 60 to 300.
_PRIOR_DOF = 100
# The size of each array over resamples, regions and bands, so that it fits in the
# cache.
_BATCH_VALUES = 2**17


@dataclass(frozen=True, eq=False)
class Search:
    """Arrays of shape (n_comparisons, n_regions, n_bands); NaN where none is known."""

    estimates: np.ndarray
    z: np.ndarray
    p_values: np.ndarray  # adjusted for all that was searched
    margins: np.ndarray  # half the width of simultaneous confidence intervals


def search(
    design: Design,
    contrasts: np.ndarray,
    space: SearchSpace,
    channel_values: np.ndarray,
    n_permutations: int,
    alpha: float,
    prior_dof: float = _PRIOR_DOF,
) -> Search:
    """Test contrasts of the term, (n_comparisons, n_coefficients), everywhere."""
    design, channel_values = design.known_rows(channel_values)
    # Weights of unit length keep a slope's unit out of the single-precision sums.
    lengths = np.linalg.norm(Model.of(design).weights[0] @ contrasts.T, axis=0)
    contrasts = contrasts / lengths[:, None]
    statistic = _Statistic(design, contrasts, space, channel_values, prior_dof)
    scales = lengths[:, None, None] * statistic.scales
    estimates, variances = statistic.estimates, statistic.variances
    dof = np.maximum(statistic.dof[..., None] + prior_dof, 1)
    z = z_of_wald(estimates**2 / variances, dof, 1)

    # Fixed resamples give the same findings at every call.
    rng = np.random.default_rng(0)
    p_values = np.zeros(z.shape)
    limit = 0.0
    for resamples in resampling_schemes(Model.of(design), n_permutations, rng):
        # The observed arrangement counts as one resample, so no p-value is zero.
        largest = np.sort([np.inf, *statistic.largest(resamples)])
        p_values = np.maximum(p_values, share_as_large(largest, z))
        n_above = int(np.clip(alpha * len(largest), 1, len(largest) - 1))
        limit = max(limit, largest[-1 - n_above])

    wald = dof * np.expm1(limit**2 / (dof - 0.5))  # the inverse of z_of_wald
    return Search(
        np.where(statistic.dof[..., None] > 0, estimates * scales, np.nan),
        z,
        p_values,
        np.sqrt(wald * variances) * scales,
    )


class _Statistic:
    """A robust t for each comparison, region and band, with its variance shrunk."""

    def __init__(
        self,
        design: Design,
        contrasts: np.ndarray,
        space: SearchSpace,
        channel_values: np.ndarray,
        prior_dof: float,
    ) -> None:
        self.prior_dof = prior_dof
        is_known = np.isfinite(channel_values[..., 0])
        self.shape = len(contrasts), len(space.regions), len(space.bands)
        # One scale for all regions of a band keeps the values safe in single precision.
        self.scales = np.nanstd(channel_values[is_known.sum(1).argmax()], 0)
        self.scales += (
            np.nanstd(channel_values[:, is_known.sum(0).argmax()], 0) + 1e-300
        )

        # Regions that have data in the same rows share one model.
        alike: dict[bytes, list[int]] = {}
        for region, channels in enumerate(space.regions):
            alike.setdefault(is_known[:, channels].any(1).tobytes(), []).append(region)
        self.parts = []
        self.dof = np.zeros(self.shape[:2])
        self.estimates = np.zeros(self.shape)
        for pattern, regions in alike.items():
            rows = np.flatnonzero(np.frombuffer(pattern, bool))
            if not len(rows):
                continue
            model = Model.of(design.of_rows(rows))
            if not model.is_estimable[0] or model.n_spare_units < 1:
                continue
            residuals = np.empty((len(rows), len(regions), self.shape[2]), np.float32)
            weights = contrasts @ model.weights[0].T
            for place, region in enumerate(regions):
                values = space.region_values(channel_values, region)[rows] / self.scales
                prepared = model.prepared(values)[0]
                self.estimates[:, region] = weights @ prepared
                residuals[:, place] = without(prepared, model.full[0])
            self.parts.append(_Part(model, contrasts, rows, regions, residuals))
            self.dof[:, regions] = self.parts[-1].dof[:, None]

        # From here on, the regions are in the order of the parts.
        self.regions = [region for part in self.parts for region in part.regions]
        sizes = np.array([len(space.regions[region]) for region in self.regions])
        members = np.unique(sizes)[:, None] == sizes
        dof = self.dof[:, None, self.regions]
        self.mean_of_size = (members / members.sum(1, keepdims=True)).astype(np.float32)
        self.prior = (members.T * prior_dof / dof[..., None]).astype(np.float32)
        self.data_share = dof / (dof + prior_dof)

        self.variances = np.ones(self.shape)
        shrunk = self._moments([(None, 1)])[1] * self.data_share[..., None]
        self.variances[:, self.regions] = shrunk[:, 0]
        for part in self.parts:
            part.undo_leverage()

    def _moments(self, resamples: list[Resample]) -> tuple[np.ndarray, np.ndarray]:
        """Return estimates, and their shrunk variances over ``data_share``.

        Their shape is (n_comparisons, n_resamples, n_regions, n_bands).
        """
        parts = [part.moments(resamples) for part in self.parts]
        estimates, variances = np.concatenate(parts, 3) if len(parts) > 1 else parts[0]
        variances += self.prior @ (self.mean_of_size @ variances)
        return estimates, np.maximum(variances, 1e-12, out=variances)

    def largest(self, resamples: Iterable[Resample]) -> list[float]:
        """Return the largest statistic of each resample, on the scale of z."""
        # Larger batches are faster if there are many parts or rows.
        size = max(_BATCH_VALUES // int(np.prod(self.shape)), 4 * len(self.parts))
        size = min(max(size, len(self.parts[0].rows) // 8), 64)
        largest = []
        dof = self.dof[:, None, self.regions] + self.prior_dof
        while batch := list(islice(resamples, size)):
            estimates, variances = self._moments(batch)
            estimates *= estimates
            estimates /= variances
            wald = estimates.max(3) / self.data_share
            largest += z_of_wald(wald, dof, 1).max((0, 2)).tolist()
        return largest


class _Part:
    """Some regions' residuals under the full model, with the weights that test them.

    A resample moves the weights in place of the data, so a batch of resamples takes a
    few matrix products.
    """

    def __init__(
        self,
        model: Model,
        contrasts: np.ndarray,
        rows: np.ndarray,
        regions: list[int],
        residuals: np.ndarray,
    ) -> None:
        self.rows, self.regions, self.shape = rows, regions, residuals.shape[1:]
        self.residuals = residuals.reshape(len(rows), -1)
        design = model.design
        full = model.full[0][:, model.full[0].any(0)]
        weights = model.weights @ contrasts.T
        robust = model.robust(weights)
        self.dof = model.dof(robust)[0]
        self.robust = robust[0].T.astype(np.float32)

        # A unit's score is its weighted sum of residuals, minus that of the fitted
        # values. The variance is the sum of the squared scores. When expanded, that is
        # the squared sums plus a product of two weighted sums for each axis of the fit.
        self.weights = []
        for contrast, unit_weights in zip(weights[0].T, self.robust[..., None]):
            of_fit = design.unit_sums(unit_weights * full)
            sizes, axes = np.linalg.eigh(of_fit.T @ of_fit)
            crossed = design.to_rows(of_fit) * unit_weights
            factors = full @ axes, full @ axes * sizes - 2 * crossed @ axes
            self.weights.append(
                np.column_stack([contrast, *factors]).T.astype(np.float32)
            )
        self.design = design
        self.leverages = (full**2).sum(1, keepdims=True)
        self.squared_sums = self._squared_sums()  # sign flips do not change these

    def undo_leverage(self) -> None:
        """Enlarge the residuals of rows with high leverage, as HC3 does.

        Without this, a skewed slope with unequal variances gives 9% false positives.
        """
        self.residuals /= np.maximum(1 - self.design.unit_means(self.leverages), 0.1)
        self.squared_sums = self._squared_sums()

    def _squared_sums(self) -> np.ndarray:
        squares = []
        for weights in self.robust[..., None]:
            sums = (self.design.unit_sums(weights * part) for part in self._columns())
            squares.append(np.hstack([np.square(part).sum(0) for part in sums]))
        return np.array(squares)

    def _columns(self) -> list[np.ndarray]:
        n_batches = 1 + self.residuals.size // (8 * _BATCH_VALUES)
        return np.array_split(self.residuals, n_batches, 1)

    def moments(self, resamples: list[Resample]) -> np.ndarray:
        """Return estimates and variances: (2, n_comparisons, n_resamples, ...)."""
        places, signs = self._moves(resamples)
        shape = 2, len(self.weights), len(resamples)
        moments = np.empty((*shape, self.residuals.shape[1]), np.float32)
        for index, weights in enumerate(self.weights):
            estimates, variances = moments[:, index]
            if resamples[0][0] is None:
                variances[:] = self.squared_sums[index]
            else:
                squares = self.robust[index, places] ** 2
                parts = [squares @ np.square(part) for part in self._columns()]
                np.concatenate(parts, 1, out=variances)
            moved = weights[:, places] * signs
            np.matmul(moved[0], self.residuals, out=estimates)
            for first, second in zip(*np.split(moved[1:], 2)):
                product = first @ self.residuals
                product *= second @ self.residuals
                variances += product
        return moments.reshape(*shape, *self.shape)

    def _moves(self, resamples: list[Resample]) -> tuple[np.ndarray, np.ndarray]:
        """Return the place to which each known row goes, and its sign."""
        places = np.tile(np.arange(len(self.rows)), (len(resamples), 1))
        signs = np.ones(places.shape, np.float32)
        for index, (order, flips) in enumerate(resamples):
            if order is not None:
                places[index] = order[self.rows].argsort().argsort()
            elif isinstance(flips, np.ndarray):
                signs[index] = flips[self.rows, 0]
        return places, signs
