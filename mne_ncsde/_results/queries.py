"""Queries of metadata, in which labels may look like numbers."""

import ast
import re
from collections.abc import Iterator
from numbers import Number
from typing import Any

from .._utils.labels import plain_label, warn_of_spellings
from .._utils.logging import warn
from .._utils.validation import import_extra
from .._utils.wording import list_names

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`([^`]*)`|@(\w+)|([&|])""")


def matching_rows(table: Any, text: str, variables: dict[str, Any]) -> list[Any]:
    """Return the index of the rows that meet a condition, given its ``@`` variables."""
    table = table.copy()
    try:
        compared: dict[str, list[Any]] = {}
        for name, values in _comparisons(text, variables):
            compared.setdefault(name, []).extend(values)
        for name in compared.keys() & set(table.columns):
            table[name] = _comparable(table[name], compared[name])
        return list(table.query(text, local_dict=variables, engine="python").index)
    except (NameError, SyntaxError, KeyError, TypeError) as error:
        raise ValueError(
            f"The query {text!r} failed: {error}. Put text in quotes. The columns "
            f"are {list_names([*map(str, table)], 30)}."
        ) from error


def _comparisons(text: str, variables: dict[str, Any]) -> Iterator[tuple[str, list]]:
    """Yield each column that is compared with values, and those values."""
    columns: dict[str, str] = {}

    def as_python(match: re.Match) -> str:
        if match[1] is not None:
            return columns.setdefault(match[1], f"_column_{len(columns)}")
        if match[2] is not None:
            return f"_variable_{match[2]}"
        return {"&": " and ", "|": " or "}.get(match[3], match[0])

    def values_in(node: ast.AST) -> Iterator[Any]:
        if isinstance(node, ast.List | ast.Tuple):
            yield from (value for item in node.elts for value in values_in(item))
        elif isinstance(node, ast.UnaryOp):  # the sign of a number
            yield from values_in(node.operand)
        elif isinstance(node, ast.Constant):
            yield node.value
        elif isinstance(node, ast.Name) and node.id.startswith("_variable_"):
            value: Any = variables.get(node.id.removeprefix("_variable_"))
            is_list = hasattr(value, "__len__") and not isinstance(value, str)
            yield from value if is_list else [value]

    for node in ast.walk(ast.parse(_TOKEN.sub(as_python, text).strip())):
        sides: list[ast.AST] = []
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "isin":
            sides = [*ast.iter_child_nodes(node.func), *node.args]
        names = {stand_in: name for name, stand_in in columns.items()}
        for side in sides:
            if isinstance(side, ast.Name):
                values = [value for other in sides for value in values_in(other)]
                yield names.get(side.id, side.id), values


def _comparable(column: Any, values: list[Any]) -> Any:
    """Return a column as numbers or as text, whichever it is compared with."""
    pandas = import_extra("pandas", "tables", "Metadata")
    cells = column.dropna().tolist()
    texts = [value for value in values if isinstance(value, str)]
    has_numbers = any(
        isinstance(value, Number) and not isinstance(value, bool) for value in values
    )
    if any(isinstance(cell, str) for cell in cells):
        if not has_numbers:
            wanted = set(map(plain_label, texts))
            alike = [cell for cell in cells if plain_label(cell) in wanted]
            if alike:
                warn_of_spellings(column.name, alike + texts)
            return column
        numbers = pandas.to_numeric(column.astype(object), errors="coerce")
        if texts or numbers.isna().all():
            raise TypeError(f"{column.name} holds text, such as {cells[0]!r}")
        others = column[numbers.isna()].dropna()
        if len(others):
            warn(f"{column.name} also holds {others.iloc[0]!r}, which is not a number.")
        return numbers
    if texts and not has_numbers and all(isinstance(cell, Number) for cell in cells):
        spelled = {plain_label(text): text for text in texts}
        return column.astype(object).map(
            lambda cell: spelled.get(plain_label(cell), str(cell))
        )
    return column
