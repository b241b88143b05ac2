"""How results describe themselves in a terminal and a notebook."""

from html import escape
from typing import ClassVar

from .._wording import list_names, names_by_reason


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


def facts_table(facts: list[tuple[str, str]], caption: str = "") -> str:
    """Return labels and values as an HTML table."""
    rows = "".join(
        f'<tr><th style="text-align: left">{escape(label)}</th>'
        f'<td style="text-align: left">{escape(value)}</td></tr>'
        for label, value in facts
    )
    if caption:
        rows = f'<caption style="caption-side: top">{escape(caption)}</caption>{rows}'
    return f'<table class="table table-sm">{rows}</table>'


def reference_text(reference: str | list[str] | None) -> str:
    """Name a reference in words."""
    if isinstance(reference, list):
        return " and ".join(reference)
    names = {"average": "average", "csd": "current source density", None: "as recorded"}
    return names.get(reference, str(reference))


def dropped_facts(
    dropped: dict[str, str], title: str = "Left out"
) -> list[tuple[str, str]]:
    """List the channels that were left out, by reason."""
    return [
        (f"{title}: {why}", list_names(names, 300))
        for why, names in names_by_reason(dropped).items()
    ]


def headline(result: Described) -> str:
    """Return a result's description in one line."""
    return result._headline()


def as_html(result: Described) -> str:
    """Return a result's facts as an HTML table."""
    return result._repr_html_()


def facts(result: Described) -> list[tuple[str, str]]:
    """Return a result's labels and values."""
    return result._facts()
