"""What all results share: how they show themselves, are saved and are plotted."""

import inspect
import re
from collections.abc import Callable
from functools import cached_property
from os import PathLike
from typing import Any, ClassVar, TypeVar, cast

from .._io.hdf5 import write_state
from .._report.html import facts_table

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FIRST_PARAMETER = re.compile(r"(Parameters\n-+\n).*\n(?: +.*\n)+")


class Described:
    """Gives ``repr`` and HTML to a result that can list its facts."""

    _TITLE: ClassVar[str]

    def _headline(self) -> str:
        raise NotImplementedError

    def _facts(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__} | {self._headline()}>"

    def _repr_html_(self) -> str:
        return facts_table(self._facts(), self._TITLE)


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
        write_state(state_of(self), fname, overwrite)


def state_of(result: Saved) -> dict[str, Any]:
    """Return what a file holds of a result."""
    return {"kind": result._KIND, "result": result._to_state()}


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


def as_method(find: Callable[[], _Function]) -> _Function:
    """Turn a function of a result into a method with the same parameters and help.

    The function is looked up on first use, so that a fit loads no plotting code.
    """
    return cast(_Function, _LazyMethod(find))


class _LazyMethod:
    def __init__(self, find: Callable[[], Callable]) -> None:
        self.find = find

    def __set_name__(self, owner: type, name: str) -> None:
        self.owner, self.name = owner, name

    def __get__(self, result: Any, owner: type | None = None) -> Any:
        return self.method.__get__(result, owner)

    @cached_property
    def method(self) -> Any:
        function = self.find()

        def method(result: Any, /, *args: Any, **kwargs: Any) -> Any:
            return function(result, *args, **kwargs)

        signature = inspect.signature(function)
        first, *others = signature.parameters.values()
        parameters = [inspect.Parameter("self", first.kind), *others]
        vars(method)["__signature__"] = signature.replace(parameters=parameters)
        method.__name__, method.__module__ = self.name, self.owner.__module__
        method.__qualname__ = f"{self.owner.__name__}.{self.name}"
        text = inspect.getdoc(function) or ""
        method.__doc__ = _FIRST_PARAMETER.sub(r"\1", text, count=1)
        return method


def headline(result: Described) -> str:
    """Return a result in one line."""
    return result._headline()


def as_html(result: Described) -> str:
    """Return a result's facts as an HTML table."""
    return result._repr_html_()
