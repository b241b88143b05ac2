"""Steps that may fail or warn, and how their results reach the page."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from shiny import ui
from shiny.types import SilentException

from .._sensors.layout import NoPositionsError

_NO_MAP = (
    "There is no map, since these channels have no known positions. For an upload, "
    "choose a montage that has their names."
)
_FIELDS = {
    "artifacts='correct'": '"Eyes and muscle: Subtract"',
    "artifacts='reject'": '"Eyes and muscle: Cut out"',
    "artifacts='keep'": '"Eyes and muscle: Keep"',
    "by='rhythm'": '"Compare by: Rhythm"',
    "reference='average'": '"Reference: Average"',
    "info['bads']": '"Bad channels"',
    "the result's sources": 'the tab "Sources"',
    "fmin and fmax": '"From (Hz)" and "To (Hz)"',
    "tmin and tmax": '"From (s)" and "To (s)"',
    "fmax": '"To (Hz)"',
}


@dataclass(frozen=True)
class Outcome:
    """What a chain of steps gave or why it stopped, and what it warned of."""

    value: Any = None
    error: str | None = None
    messages: list[str] = field(default_factory=list)

    def then(self, step: Callable[[Any], Any]) -> "Outcome":
        """Take the next step, unless an earlier one failed."""
        if self.error is not None:
            return self
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            try:
                value, error = step(self.value), None
            except SilentException:
                raise
            except NoPositionsError:
                value, error = None, _NO_MAP
            except Exception as problem:  # no upload may end the visit
                value, error = None, str(problem) or repr(problem)
        return Outcome(value, error, self.messages + [str(w.message) for w in caught])

    def report(self, show: Callable[[Any], ui.Tag]) -> list[ui.Tag]:
        """Show the value or the error, and the warnings."""
        kind = "info" if self.error == _NO_MAP else "danger"
        main = show(self.value) if self.error is None else alert(kind, self.error)
        return [main, *(alert("warning", m) for m in dict.fromkeys(self.messages))]


def image(figure: Figure, name: str) -> ui.Tag:
    """Embed a figure as it was laid out, with links to download it."""
    width = f"width: {110 * figure.get_figwidth():.0f}px; max-width: 100%"
    files = {kind: _data_url(figure, kind) for kind in ("png", "pdf")}
    plt.close(figure)
    links = [
        ui.a(
            f"Download {kind.upper()}",
            href=url,
            download=f"{name}.{kind}",
            class_="me-3",
        )
        for kind, url in files.items()
    ]
    return ui.div(ui.img(src=files["png"], alt=name, style=width), ui.div(*links))


def alert(kind: str, text: str) -> ui.Tag:
    """Return a message in a coloured box, with the app's fields for any arguments."""
    for argument, field_name in _FIELDS.items():
        text = text.replace(argument, field_name)
    return ui.div(text, class_=f"alert alert-{kind} mb-2 py-2", role="alert")


def _data_url(figure: Figure, kind: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=200)
    media = "image/png" if kind == "png" else "application/pdf"
    return f"data:{media};base64,{base64.b64encode(content.getvalue()).decode()}"
