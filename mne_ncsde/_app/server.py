"""From the controls to the figures, for one visitor."""

import base64
import io
import os
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from shiny import Inputs, Outputs, Session, reactive, render, req, ui
from shiny.types import SilentException

from .. import ChannelClusters, cluster_channels, cluster_stability, fit_ncsde
from .._io.csv import csv_tables
from .._results.display import as_html, headline
from .._sensors.layout import NoPositionsError
from . import sources, views
from .uploads import restore_names

_NO_MAP = (
    "There is no map, since these channels have no known positions. For an upload, "
    "choose a montage that has their names."
)


@dataclass(frozen=True)
class _Outcome:
    """What a chain of steps gave or why it stopped, and what it warned of."""

    value: Any = None
    error: str | None = None
    messages: list[str] = field(default_factory=list)

    def then(self, step: Callable[[Any], Any]) -> "_Outcome":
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
        return _Outcome(value, error, self.messages + [str(w.message) for w in caught])

    def report(self, show: Callable[[Any], ui.Tag]) -> list[ui.Tag]:
        main = show(self.value) if self.error is None else _alert("danger", self.error)
        return [main, *(_alert("warning", m) for m in dict.fromkeys(self.messages))]


def server(input: Inputs, output: Outputs, session: Session) -> None:
    """Wire the controls to the outputs."""
    folder = TemporaryDirectory(prefix="ncsde-")
    session.on_ended(folder.cleanup)

    def given(*names: str) -> dict[str, Any]:
        return {n: input[n]() for n in names if input[n]() not in (None, "")}

    def fit_options(data: sources.Data) -> dict[str, Any]:
        options = given("fmin", "fmax", "n_components", "n_basis", "method")
        if input.method() == "original":
            options |= {"smoothing": "aic"} if input.aic() else {}
            options |= given("basis", "penalty", "penalty_order", "smoothing")
        return data.fit_options | options

    def map_options() -> dict[str, Any]:
        return given("show_names", *["montage"] * (input.source() == "upload"))

    def reference() -> str:
        return input.reference() if data().value.truth else _rival(input.reference())

    def load(_: None) -> sources.Data:
        if input.source() == "eeg":
            return sources.simulated_eeg(input.duration(), input.seed())
        if input.source() == "ar":
            return sources.simulated_ar(input.n_series(), input.n_times(), input.seed())
        path = restore_names(req(input.files()), Path(folder.name))
        return sources.from_file(path, **given("sfreq", "unit", "decimal"))

    @reactive.calc
    def data() -> _Outcome:
        return _Outcome().then(load)

    @reactive.calc
    def fitted() -> _Outcome:
        return data().then(lambda data: fit_ncsde(data.inst, **fit_options(data)))

    @reactive.calc
    def clustered() -> _Outcome:
        options = given("n_clusters", "by")
        return fitted().then(lambda spectrum: cluster_channels(spectrum, **options))

    def clusters() -> ChannelClusters:
        req(clustered().error is None)
        return clustered().value

    @reactive.effect
    def _offer_truth_if_known() -> None:
        known = input.source() != "upload"
        choices = [*[views.TRUTH] * known, *views.COMPETITORS]
        ui.update_radio_buttons("reference", choices=choices, inline=True)

    @render.ui
    def status() -> list[ui.Tag]:
        if input.source() == "upload" and not input.files():
            return [_alert("info", "Choose a file.")]
        outcome = clustered()
        if outcome.error is not None:  # the visitor knows the file by its name alone
            error = outcome.error.replace(folder.name + os.sep, "")
            outcome = replace(outcome, error=error)
        return outcome.report(lambda clusters: _alert("light", headline(clusters)))

    def add_plot(name: str, draw: Callable[[ChannelClusters], Figure]) -> None:
        @output(id=name)
        @render.ui
        def _() -> list[ui.Tag]:
            outcome = _Outcome(clusters()).then(draw)
            return outcome.report(lambda figure: _image(figure, name))

    add_plot("topomap", lambda c: c.plot_topomap(**map_options(), show=False))
    add_plot("spectra", lambda c: c.plot_spectra(show=False))
    add_plot("compare", lambda c: views.plot_beside(data().value, c, reference()))
    add_plot("elbow", lambda c: c.plot_elbow(show=False))
    add_plot("dendrogram", lambda c: c.plot_dendrogram(show=False))
    add_plot("scores", lambda c: c.plot_scores(show=False))
    add_plot("stability", lambda c: _plot_stability(c, map_options()))

    def script() -> str:
        clusters()
        source = data().value
        options = fit_options(source), given("n_clusters", "by"), map_options()
        return views.script(source, *options, reference())

    @render.ui
    def details() -> list[Any]:
        button = ui.download_button("tables", "Download the CSV tables")
        return [button, ui.HTML(as_html(clusters()))]

    @render.ui
    def code() -> list[ui.Tag]:
        button = ui.download_button("python", "Download these lines")
        return [button, ui.pre(script(), class_="mt-3")]

    @render.download_button(filename="ncsde-tables.zip")
    def tables() -> Iterator[bytes]:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, table in csv_tables(clusters()).items():
                archive.writestr(name, table)
        yield content.getvalue()

    @render.download_button(filename="ncsde_view.py")
    def python() -> Iterator[str]:
        yield script()


def _rival(reference: str) -> str:
    """Stand in for the truth until the page has withdrawn that choice."""
    return views.COMPETITORS[0] if reference == views.TRUTH else reference


def _plot_stability(clusters: ChannelClusters, options: dict[str, Any]) -> Figure:
    stability = cluster_stability(
        clusters.spectrum, clusters.n_clusters, by=clusters.by, rng=0
    )
    figure = stability.plot(**options, show=False)
    figure.suptitle(
        f"Split-half ARI {stability.split_half_ari:.2f}, {stability.verdict}",
        size="medium",
    )
    return figure


def _image(figure: Figure, description: str) -> ui.Tag:
    """Embed a figure as it was laid out; Shiny's plot output would redo that."""
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=200)
    plt.close(figure)
    return ui.img(
        src="data:image/png;base64," + base64.b64encode(content.getvalue()).decode(),
        alt=description,
        style=f"width: {130 * figure.get_figwidth():.0f}px; max-width: 100%",
    )


def _alert(kind: str, text: str) -> ui.Tag:
    return ui.div(text, class_=f"alert alert-{kind} mb-2 py-2", role="alert")
