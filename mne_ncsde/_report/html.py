"""Sections of an MNE report."""

from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._utils.logging import quietly

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne import Report

    from .._results.spectral_sources import SpectralSources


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


class Section:
    """Adds figures, tables and text under one title. The user's text stays text."""

    def __init__(self, report: "Report", title: str) -> None:
        self.report = report
        self.where: dict[str, Any] = {"section": _heading(title), "tags": ("ncsde",)}

    def add_figure(self, figure: "Figure", title: str, caption: str = "") -> None:
        """Add a figure, and close it."""
        import matplotlib.pyplot as plt

        self.report.add_figure(
            figure,
            _heading(title),
            caption=_heading(caption) or None,
            image_format="png",
            **self.where,
        )
        plt.close(figure)

    def add_sources(self, sources: "SpectralSources | None") -> None:
        """Add the figure of a correction's sources, if there was one."""
        if sources is not None:
            self.add_figure(sources.plot(show=False), "Rhythms and removed sources")

    def add_facts(self, facts: list[tuple[str, str]], title: str) -> None:
        """Add a table of labels and values."""
        self._add(facts_table(facts), title)

    def add_table(self, columns: Any, title: str, note: str = "") -> None:
        """Add a table of named columns."""
        self._add(columns_table(columns) + _paragraphs(note), title)

    def add_text(self, text: str, title: str) -> None:
        """Add a paragraph for each line."""
        self._add(_paragraphs(text), title)

    def _add(self, html: str, title: str) -> None:
        self.report.add_html(html, _heading(title), **self.where)


@cache
def mne_escapes_text() -> bool:
    """Tell whether this version of MNE escapes titles itself; older ones do not."""
    with quietly():
        probe = mne.Report()
    probe.add_html("", "<&>")
    return "<&>" not in "".join(probe.html)


def _heading(text: str) -> str:
    return text if mne_escapes_text() else escape(text)


def columns_table(columns: dict[str, Any] | list[tuple[Any, Any]]) -> str:
    """Return named columns as an HTML table, with numbers to three digits."""
    pairs = list(columns.items()) if isinstance(columns, dict) else columns
    head = "".join(f"<th>{escape(str(name))}</th>" for name, _ in pairs)
    rows = "".join(map(_row, zip(*(values for _, values in pairs))))
    table = f'<table class="table table-sm"><tr>{head}</tr>{rows}</table>'
    return f'<div class="table-responsive">{table}</div>'


def _row(values: tuple) -> str:
    cells = "".join(f"<td>{_cell(value)}</td>" for value in values)
    return f"<tr>{cells}</tr>"


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return escape(str(value))
    if np.isnan(value):
        return "–"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"


def _paragraphs(text: str) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in text.splitlines())
