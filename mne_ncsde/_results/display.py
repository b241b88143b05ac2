"""How results describe themselves in a terminal, a notebook and a report."""

from html import escape
from typing import TYPE_CHECKING

import mne

from .._validation import list_names, names_by_reason

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Described:
    """Gives ``repr`` and HTML to a result that can list its facts."""

    def _headline(self) -> str:
        raise NotImplementedError

    def _facts(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__} | {self._headline()}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align: left">{escape(label)}</th>'
            f'<td style="text-align: left">{escape(value)}</td></tr>'
            for label, value in self._facts()
        )
        return (
            '<table class="table table-sm"><caption style="caption-side: top">'
            f"{type(self).__name__}</caption>{rows}</table>"
        )

    def _add_to_report(
        self, report: "mne.Report", title: str, figure: "Figure"
    ) -> None:
        import matplotlib.pyplot as plt

        # MNE's templates insert titles as they are.
        section, tags = escape(title), ("ncsde",)
        report.add_figure(
            figure, "Figure", section=section, tags=tags, image_format="png"
        )
        report.add_html(self._repr_html_(), "Details", section=section, tags=tags)
        plt.close(figure)


def dropped_facts(dropped: dict[str, str]) -> list[tuple[str, str]]:
    """List the channels that were left out, by reason."""
    return [
        (f"Left out: {why}", list_names(names, 300))
        for why, names in names_by_reason(dropped).items()
    ]


def headline(result: Described) -> str:
    """Return a result's description in one line."""
    return result._headline()


def as_html(result: Described) -> str:
    """Return a result's facts as an HTML table."""
    return result._repr_html_()
