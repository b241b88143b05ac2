"""Reading text files in the common encodings."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._utils.logging import warn
from .._utils.wording import list_names

_FALLBACK_ENCODING = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 2**16  # the names are at the top, and only digits follow
_HAS_CONTENT = re.compile(r"\w")


@dataclass(frozen=True)
class TextFile:
    """A file that can be read line by line, any number of times."""

    path: Path
    encoding: str
    guessed: bool  # whether the encoding is only the fallback

    @classmethod
    def open(cls, path: Path, encoding: str | None = None) -> "TextFile":
        """Work out the encoding from the first bytes, unless it is given."""
        with _binary(path) as file:
            head = file.read(_HEAD_BYTES)
        encoding = encoding or _marked_encoding(head)
        try:
            codecs.getincrementaldecoder(encoding or "utf-8")().decode(head)
        except LookupError as error:
            raise ValueError(
                f"There is no encoding {encoding!r}. Try 'cp1252'."
            ) from error
        except UnicodeError as error:
            if encoding is not None:
                raise ValueError(
                    f"It is not {encoding} text. Give its encoding."
                ) from error
            return cls(path, _FALLBACK_ENCODING, guessed=True)
        return cls(path, encoding or "utf-8", guessed=False)

    @property
    def bytes_per_letter(self) -> int:
        """The number of bytes that a digit takes in this encoding."""
        return len("00".encode(self.encoding)) - len("0".encode(self.encoding))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield number and text of each line that holds a letter or a digit."""
        with io.TextIOWrapper(_binary(self.path), self.encoding, "replace") as file:
            for number, line in enumerate(file, 1):
                if _HAS_CONTENT.search(line):
                    yield number, line.rstrip("\n").lstrip("\ufeff")

    def read(self) -> str:
        """Return all the text."""
        with io.TextIOWrapper(_binary(self.path), self.encoding, "replace") as file:
            return file.read().lstrip("\ufeff")

    def warn_if_guessed(self, names: list[str], remedy: str) -> None:
        """Warn of the names whose spelling depends on the fallback encoding."""
        doubtful = [name for name in names if not name.isascii()]
        if self.guessed and doubtful:
            warn(
                f"{self.path.name} is not Unicode and was read as {self.encoding}. If "
                f"{list_names(doubtful)} should be spelled differently, {remedy}."
            )


def _binary(path: Path) -> Any:
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")


def _marked_encoding(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None
