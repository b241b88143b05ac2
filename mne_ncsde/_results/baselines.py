"""The baselines of a group's entries, as a mapping."""

from collections.abc import Iterator, MutableMapping
from dataclasses import replace
from typing import Any

from .collective_spectrum import CollectiveSpectrum
from .pooling import regrid


class Baselines(MutableMapping[Any, CollectiveSpectrum]):
    """A view of the baselines that the entries carry, through which they can be set."""

    def __init__(self, entries: dict[Any, CollectiveSpectrum]) -> None:
        self._entries = entries

    def __getitem__(self, name: Any) -> CollectiveSpectrum:
        entry = self._entries[name]
        if entry._baseline is None:
            raise KeyError(name)
        return replace(entry._baseline, _origin=entry._origin)

    def __setitem__(self, name: Any, baseline: CollectiveSpectrum) -> None:
        entry = self._entries[name]
        baseline = regrid(replace(baseline, _baseline=None), entry.freqs)
        self._entries[name] = replace(entry, _baseline=baseline)

    def __delitem__(self, name: Any) -> None:
        self._entries[name] = replace(self._entries[name], _baseline=None)

    def __iter__(self) -> Iterator[Any]:
        entries = self._entries.items()
        return (name for name, entry in entries if entry._baseline is not None)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return repr(dict(self))
