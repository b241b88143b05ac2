"""What all results share: how they show themselves, are saved and are plotted."""

import inspect
import re
from collections.abc import Callable
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from .._io.fields import Codec, Fields, record
from .._io.hdf5 import write_state
from .._report.html import Section, facts_table
from .._utils.docs import fill_doc

if TYPE_CHECKING:
    from mne import Report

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
    """Gives ``save`` to a result that has a table of its fields."""

    _KIND: ClassVar[str]
    _FIELDS: ClassVar[Fields]

    @classmethod
    def _codec(cls) -> Codec:
        return record(cls._from_fields, cls._FIELDS)

    @classmethod
    def _from_fields(cls, **values: Any) -> Any:
        return cls(**values)

    def save(self, fname: str | PathLike, *, overwrite: bool = False) -> None:
        """Write an HDF5 file for :func:`read_ncsde`. Needs the ``hdf5`` extra.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-ncsde.h5``.
        overwrite : bool
            Whether to replace an existing file. The default is False.
        """
        write_state(of_kinds(type(self)).write(self), fname, overwrite)


def report_method(default_title: str) -> Callable[..., None]:
    """Return ``add_to_report`` for a result whose ``_fill`` fills a section."""

    @fill_doc
    def add_to_report(
        self: Any, report: "Report", title: str = default_title, **kwargs: Any
    ) -> None:
        """Add the figures, the tables and the methods to a report.

        Parameters
        ----------
        %(report)s
        title : str
            The title of the new section. By default, it names the kind of result.
        **kwargs
            Any option of this result's :meth:`plot`.
        """
        self._fill(Section(report, title), kwargs)

    return add_to_report


def of_kinds(*classes: type[Saved]) -> Codec:
    """Return the codec of results that are stored along with their kind."""
    by_kind = {cls._KIND: cls for cls in classes}
    return Codec(
        lambda result: {"kind": result._KIND, "result": result._codec().write(result)},
        lambda state: by_kind[state["kind"]]._codec().read(state["result"]),
    )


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
