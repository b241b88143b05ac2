"""What all maps of clusters have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .. import viz
from .._sensors.scalp_regions import region_name
from .._utils.validation import check_integer
from .._utils.wording import list_names
from .base import Described, Saved, as_method
from .collective_spectrum import CollectiveSpectrum
from .epochs_spectrum import CollectiveEpochsSpectrum
from .group_spectra import GroupSpectra
from .regions import Regions, region_epochs, region_spectrum

_Map = TypeVar("_Map", bound="ChannelMap")


@dataclass(frozen=True, eq=False, repr=False)
class ChannelMap(Described, Saved):
    """A label for each channel, and a name for each label."""

    spectrum: CollectiveSpectrum
    labels: np.ndarray
    names: list[str]

    @property
    def suspect(self) -> dict[int, str]:
        """The labels of clusters that do not look like brain activity, and why."""
        return {}

    @property
    def descriptions(self) -> list[str]:
        """Each cluster in words."""
        raise NotImplementedError

    @property
    def ch_names(self) -> list[str]:
        """The channels, in the order of ``labels``."""
        return self.spectrum.ch_names

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self.names)

    @property
    def groups(self) -> dict[int, list[str]]:
        """The channel names under each label."""
        names = self.ch_names
        return {
            label: [names[i] for i in np.flatnonzero(self.labels == label)]
            for label in range(self.n_clusters)
        }

    def get_picks(self, inst: Any) -> dict[str, list[int]]:
        """Return the clusters in the form of :func:`mne.channels.combine_channels`.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            Any object that has these channels, in any order.

        Returns
        -------
        groups : dict
            For each cluster's name, the indices of its channels in ``inst``.
        """
        if missing := [name for name in self.ch_names if name not in inst.ch_names]:
            raise ValueError(
                f"inst lacks the clustered channels {list_names(missing)}."
            )
        return {
            name: [inst.ch_names.index(member) for member in members]
            for name, members in zip(self.names, self.groups.values())
        }

    def rename(self: _Map, mapping: Mapping[int, str]) -> _Map:
        """Return a copy in which clusters have other names.

        Parameters
        ----------
        mapping : dict
            From label to new name, such as ``{0: "posterior"}``.

        Returns
        -------
        clusters : ChannelClusters | EffectClusters
            The renamed copy.
        """
        names = list(self.names)
        for label, name in mapping.items():
            index = check_integer("A label", label, 0, self.n_clusters - 1)
            names[index] = str(name)
        if len(set(names)) < len(names):
            raise ValueError(f"Each cluster needs a name of its own; got {names}.")
        return replace(self, names=names)

    def reorder(self: _Map, order: Sequence[int]) -> _Map:
        """Return a copy in which clusters have other labels, and so other colours.

        Parameters
        ----------
        order : list of int
            The current labels in their new order. Custom names stay with their
            clusters.

        Returns
        -------
        clusters : ChannelClusters | EffectClusters
            The reordered copy.
        """
        if sorted(order) != list(range(self.n_clusters)):
            raise ValueError(
                f"order must hold each label from 0 to {self.n_clusters - 1} once; got "
                f"{order}."
            )
        plain = plain_names(self.n_clusters)
        names = [
            plain[new] if self.names[old] in plain else self.names[old]
            for new, old in enumerate(order)
        ]
        return replace(self, labels=np.argsort(order)[self.labels], names=names)

    @property
    def _regions(self) -> Regions:
        return Regions(self.names, self.ch_names, self.labels)

    @cached_property
    def _directions(self) -> np.ndarray:
        return self.spectrum.periodogram._directions

    @property
    def _caution(self) -> str:
        """A sentence to print under the map, if its data do not support it."""
        return ""

    def _place(self, label: int) -> str:
        """Say where a cluster lies; empty if that is unknown."""
        members = self.groups[label]
        if len(members) == 1:
            return members[0]
        directions = self.spectrum.periodogram._anatomy[self.labels == label]
        return region_name(directions, len(self.labels))

    plot_topomap = as_method(lambda: viz.plot_cluster_topomap)

    def _by_region(self, target: Any) -> Any:
        """Return a group or epochs with a channel for each cluster."""
        regions = self._regions
        if isinstance(target, GroupSpectra):
            return target._mapped(lambda spectrum: region_spectrum(regions, spectrum))
        if isinstance(target, CollectiveEpochsSpectrum):
            return region_epochs(regions, target)
        if isinstance(target, CollectiveSpectrum):
            return region_spectrum(regions, target)
        raise TypeError(
            "apply takes fitted spectra, from fit_ncsde, fit_ncsde_group or "
            f"fit_ncsde_epochs; got {type(target).__name__}."
        )


def plain_names(n_clusters: int) -> list[str]:
    """Return the names of clusters that were given none."""
    return [f"Cluster {label}" for label in range(n_clusters)]
