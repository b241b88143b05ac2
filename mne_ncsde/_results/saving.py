"""What all results that can be saved have in common."""

from os import PathLike
from typing import Any, ClassVar

from .._io.hdf5 import write_state


class Saved:
    """Gives ``save`` to a result that can turn itself into a plain dict and back.

    What is stored is spelled out, so that a change to a class cannot alter the format.
    """

    _KIND: ClassVar[str]

    def _to_state(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Any:
        raise NotImplementedError

    def save(self, fname: str | PathLike, *, overwrite: bool = False) -> None:
        """Write an HDF5 file for :func:`read_ncsde`. Needs the ``hdf5`` extra.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-ncsde.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_state({"kind": self._KIND, "result": self._to_state()}, fname, overwrite)


def restore(state: dict[str, Any], classes: tuple[type[Saved], ...]) -> Any:
    """Rebuild the result of whichever of these classes wrote the state."""
    by_kind = {cls._KIND: cls for cls in classes}
    return by_kind[state["kind"]]._from_state(state["result"])


def attributes(result: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Return these attributes under their names."""
    return {name: getattr(result, name) for name in names}


def entries(state: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Return these entries of a state."""
    return {name: state[name] for name in names}
