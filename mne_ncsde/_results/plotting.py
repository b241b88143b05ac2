"""Figures as methods of the results."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FIRST_PARAMETER = re.compile(r"(Parameters\n-+\n).*\n(?: +.*\n)+")


def as_method(function: _Function) -> _Function:
    """Turn a function of a result into a method with the same parameters and help."""

    def method(self: Any, *args: Any, **kwargs: Any) -> Any:
        return function(self, *args, **kwargs)

    signature = inspect.signature(function)
    first, *others = signature.parameters.values()
    first = inspect.Parameter("self", first.kind)
    method.__dict__["__signature__"] = signature.replace(parameters=[first, *others])
    method.__name__ = method.__qualname__ = function.__name__
    method.__doc__ = _FIRST_PARAMETER.sub(r"\1", inspect.getdoc(function) or "", 1)
    return cast(_Function, method)
