"""Conversion between results and the plain values that a file holds.

Each result has a table that lists the fields to store, so that a change to a class
cannot alter the file format.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from .states import frame_from_state, frame_to_state, info_from_state


class Codec(NamedTuple):
    """How a value other than None is written and read."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


class Field(NamedTuple):
    """An attribute to store. A dotted name such as "blocks.power" is a nested one."""

    attribute: str
    codec: Codec | None = None


Fields = dict[str, Field]  # by their keys in the file

INFO = Codec(dict, info_from_state)
FRAME = Codec(frame_to_state, frame_from_state)
# A dict is stored as pairs, because users' names need not be strings.
PAIRS = Codec(lambda mapping: list(mapping.items()), dict)


def fields(plain: str = "", **others: str | Codec | Field) -> Fields:
    """Make a table of fields.

    ``plain`` lists the attributes that are stored as they are, under their own names.
    Each keyword is a key in the file. Its value is the attribute's name if that differs
    from the key, or a codec, or a ``Field`` with both.
    """
    table = {name: Field(name) for name in plain.split()}
    for key, entry in others.items():
        if isinstance(entry, Field):
            table[key] = entry
        elif isinstance(entry, str):
            table[key] = Field(entry)
        else:
            table[key] = Field(key, entry)
    return table


def record(make: Callable[..., Any], table: Fields) -> Codec:
    """Return the codec of objects that ``make`` builds from their fields.

    The fields of a nested object are passed to ``make`` as one dict.
    """

    def write(value: Any) -> dict[str, Any]:
        state = {}
        for key, (attribute, codec) in table.items():
            item = attrgetter(attribute)(value)
            if codec is not None and item is not None:
                item = codec.write(item)
            state[key] = item
        return state

    def read(state: dict[str, Any]) -> Any:
        arguments: dict[str, Any] = {}
        for key, (attribute, codec) in table.items():
            item = state[key]
            if codec is not None and item is not None:
                item = codec.read(item)
            part, _, name = attribute.rpartition(".")
            owner = arguments.setdefault(part, {}) if part else arguments
            owner[name] = item
        return make(**arguments)

    return Codec(write, read)


def each(codec: Codec) -> Codec:
    """Return the codec of a list."""
    return Codec(
        lambda items: list(map(codec.write, items)),
        lambda items: list(map(codec.read, items)),
    )


def by_name(codec: Codec) -> Codec:
    """Return the codec of a dict, which is stored as pairs."""
    return Codec(
        lambda mapping: [(name, codec.write(item)) for name, item in mapping.items()],
        lambda pairs: {name: codec.read(item) for name, item in pairs},
    )
