"""Figures as methods of the results."""

import inspect
import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FIRST_PARAMETER = re.compile(r"(Parameters\n-+\n).*\n(?: +.*\n)+")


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
