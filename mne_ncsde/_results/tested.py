"""What the results of cluster permutation tests have in common."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils.validation import import_extra
from .._utils.wording import counted
from .base import Described, Saved

if TYPE_CHECKING:
    from pandas import DataFrame

CAUTION = (
    "A patch is a stretch of neighbouring channels and frequencies that the test "
    "found. A significant one shows that there is an effect somewhere. It does not "
    "prove one at each place within it, nor that there is none outside."
)


class Tested(Described, Saved):
    """An effect at each channel, or each channel and frequency, and its patches."""

    ch_names: list[str]
    freqs: np.ndarray
    cluster_numbers: np.ndarray
    cluster_p_values: np.ndarray
    alpha: float

    @property
    def p_value(self) -> float:
        """The chance of so large a patch anywhere, if there is no effect."""
        return float(self.cluster_p_values.min(initial=1))

    @property
    def significant(self) -> np.ndarray:
        """Whether each value of the effect lies in a significant patch."""
        return self._p_at_each_value() <= self.alpha

    def summary(self) -> "DataFrame":
        """Tabulate the significant patches. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            For each, its p-value, its extent, and its mean and largest effect.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        columns = [
            *("p_value", "from (Hz)", "to (Hz)", "n_channels"),
            *(
                "mean {} ({})".format(*self._effect_name()),
                "largest at",
                "largest at (Hz)",
            ),
        ]
        return pandas.DataFrame(self._patch_rows(), columns=columns)

    def to_data_frame(self) -> "DataFrame":
        """Tabulate every channel and frequency. Needs the ``tables`` extra.

        Returns
        -------
        table : pandas.DataFrame
            ``ch_name``, ``freq``, the effect, the p-value of the patch that holds it (1
            outside all), and ``significant``.
        """
        pandas = import_extra("pandas", "tables", "Making a table")
        values = self._by_channel(self._effect())
        columns: dict[str, Any] = {"ch_name": np.repeat(self.ch_names, values.shape[1])}
        if self._effect().ndim > 1:
            columns["freq"] = np.tile(self.freqs, len(self.ch_names))
        columns["{} ({})".format(*self._effect_name())] = values.ravel()
        columns["cluster_p_value"] = self._p_at_each_value().ravel()
        columns["significant"] = self.significant.ravel()
        return pandas.DataFrame(columns)

    def _effect(self) -> np.ndarray:
        raise NotImplementedError

    def _effect_name(self) -> tuple[str, str]:
        """Return what the effect is called, and its unit."""
        raise NotImplementedError

    def _by_channel(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(len(self.ch_names), -1)

    def _p_at_each_value(self) -> np.ndarray:
        return np.append(self.cluster_p_values, 1.0)[self.cluster_numbers]

    def _patch_rows(self) -> list[tuple]:
        values = np.nan_to_num(self._by_channel(self._effect()))
        grid = self.freqs if self._effect().ndim > 1 else np.array([np.nan])
        rows = []
        for number in np.argsort(self.cluster_p_values, kind="stable"):
            inside = self._by_channel(
                (self.cluster_numbers == number) & self.significant
            )
            if inside.any():
                freqs = grid[inside.any(0)]
                channel, at = np.unravel_index(
                    abs(values * inside).argmax(), inside.shape
                )
                extent = freqs[0], freqs[-1], int(inside.any(1).sum())
                peak = self.ch_names[channel], grid[at]
                mean = values[inside].mean()
                rows.append((self.cluster_p_values[number], *extent, mean, *peak))
        return rows

    def _verdict(self) -> str:
        count = int((self.cluster_p_values <= self.alpha).sum())
        patches = (
            "1 significant patch" if count == 1 else f"{count} significant patches"
        )
        return f"p = {self.p_value:.3g}, {patches}"

    def _patch_facts(self) -> list[tuple[str, str]]:
        facts, unit = [], self._effect_name()[1]
        for p, low, high, n_channels, mean, *_ in self._patch_rows():
            band = "" if np.isnan(low) else f" over {low:.3g}-{high:.3g} Hz"
            where = f"{band} in {counted(n_channels, 'channel')}"
            facts.append((f"p = {p:.3g}", f"{mean:+.3g} {unit}{where}"))
        return facts
