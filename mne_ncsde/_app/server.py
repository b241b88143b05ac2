"""From the controls to the figures, for one visitor."""

import io
import os
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from shiny import Inputs, Outputs, Session, reactive, render, req, ui

from .. import ChannelClusters, cluster_channels, cluster_stability, fit_ncsde
from .._report.html import columns_table
from .._report.tables import csv_tables
from .._results.base import as_html, headline
from .._results.channel_clusters import shown_columns, suspicions
from . import inputs as sources
from . import views
from .inputs import restore_names
from .views import Outcome, alert, image

_OF_A_FILE = ("sfreq", "unit", "decimal", "montage", "tmin", "tmax")
_WELCOME = (
    "Choose a recording on the left. The settings there are the recommended ones for "
    "scalp EEG. Without a file at hand, try a simulation."
)


def server(input: Inputs, output: Outputs, session: Session) -> None:
    """Wire the controls to the outputs."""
    folder = TemporaryDirectory(prefix="ncsde-")
    session.on_ended(folder.cleanup)

    # The fields that hold an earlier file's values, until the browser clears them.
    stale: set[str] = set()
    seen: dict[str, Any] = {}

    def given(*names: str) -> dict[str, Any]:
        filled = {n: input[n]() for n in names if input[n]() not in (None, "")}
        stale.difference_update(set(names) - set(filled))
        return {name: value for name, value in filled.items() if name not in stale}

    @reactive.effect(priority=1)
    @reactive.event(input.files)
    def _forget_the_last_file() -> None:
        if seen.get("files"):
            stale.update(given(*_OF_A_FILE))
            for name in _OF_A_FILE:
                session.send_input_message(name, {"value": ""})
        seen["files"] = input.files()

    def chosen(name: str, data: sources.Data) -> list[str]:
        """Return the chosen channels, but for those of an earlier recording."""
        return [channel for channel in input[name]() if channel in data.inst.ch_names]

    def fit_options(data: sources.Data) -> dict[str, Any]:
        options = given("fmin", "fmax", "tmin", "tmax", "reference")
        if names := chosen("reference_names", data):
            options["reference"] = names
        if bads := chosen("bads", data):
            options["exclude"] = sorted({*bads, *data.inst.info["bads"]})
        if {"eeg", "mag", "grad"} & set(data.inst.get_channel_types()):
            options["artifacts"] = input.artifacts()
        options |= given("n_components", "n_basis", "method")
        if input.method() == "original":
            options |= {"smoothing": "aic"} if input.aic() else {}
            options |= given("basis", "penalty", "penalty_order", "smoothing")
        return data.fit_options | options

    def cluster_options() -> dict[str, Any]:
        options = given("n_clusters", "by")
        spectrum = fitted().value
        if spectrum is not None and np.isfinite(spectrum.periodogram._directions).any():
            options |= given("spatial")
        return options

    def source() -> str:
        return "upload" if input.source() == "upload" else input.simulation()

    def load(_: None) -> sources.Data:
        if source() == "eeg":
            return sources.simulated_eeg(input.duration(), input.seed())
        if source() == "ar":
            return sources.simulated_ar(input.n_series(), input.n_times(), input.seed())
        path = restore_names(req(input.files()), Path(folder.name))
        return sources.from_file(path, **given("montage", "sfreq", "unit", "decimal"))

    @reactive.calc
    def data() -> Outcome:
        return Outcome().then(load)

    @reactive.calc
    def fitted() -> Outcome:
        return data().then(lambda data: fit_ncsde(data.inst, **fit_options(data)))

    @reactive.calc
    def clustered() -> Outcome:
        options = cluster_options()
        return fitted().then(lambda spectrum: cluster_channels(spectrum, **options))

    def clusters() -> ChannelClusters:
        req(clustered().error is None)
        return clustered().value

    @reactive.calc
    def judged() -> Outcome:
        return Outcome(clusters()).then(lambda found: cluster_stability(found, rng=0))

    @reactive.effect
    def _offer_the_channels() -> None:
        req(data().error is None)
        recording = source(), input.files() if source() == "upload" else None
        is_same, seen["recording"] = seen.get("recording") == recording, recording
        for name in "bads", "reference_names":
            with reactive.isolate():
                kept = chosen(name, data().value) if is_same else []
            ui.update_selectize(name, choices=data().value.inst.ch_names, selected=kept)

    @reactive.effect
    def _leave_the_map_if_there_is_none() -> None:
        if source() == "ar":
            ui.update_navset("tab", "Spectra")

    @render.ui
    def status() -> list[ui.Tag]:
        if input.source() == "upload" and not input.files():
            return [alert("info", _WELCOME)]
        outcome = clustered()
        if outcome.error is not None:  # the visitor knows the file by its name alone
            error = outcome.error.replace(folder.name + os.sep, "")
            outcome = replace(outcome, error=error)
        return outcome.report(summary, in_use())

    def in_use() -> list[str]:
        """Return the settings that no message should advise."""
        settings = given("artifacts", "by", "reference").items()
        return [f"{name}={value!r}" for name, value in settings]

    def summary(found: ChannelClusters) -> ui.Tag:
        shown = data().value
        text = f"{shown.name} at {shown.inst.info['sfreq']:g} Hz: {headline(found)}"
        doubts = [alert("warning", own, in_use()) for own in suspicions(found)]
        return ui.div(ui.div(text, class_="alert alert-light mb-2 py-2"), *doubts)

    def add_plot(
        name: str,
        draw: Callable[[Any], Figure | ui.HTML],
        of: Callable[[], Outcome] | None = None,
    ) -> None:
        @output(id=name)
        @render.ui
        def _() -> list[ui.Tag]:
            outcome = (of() if of else Outcome(clusters())).then(draw)
            return outcome.report(lambda figure: image(figure, name), in_use())

    def beside(found: ChannelClusters) -> Figure:
        shown = data().value
        return views.plot_beside(shown, found, input.rival(), fit_options(shown))

    add_plot("topomap", lambda c: c.plot_topomap(**given("show_names"), show=False))
    add_plot("spectra", lambda c: c.plot_spectra(show=False))
    add_plot("parameters", views.plot_parameters)
    add_plot("separated", lambda c: views.plot_sources(c, input.artifacts()))
    add_plot("compare", beside)
    add_plot("elbow", lambda c: c.plot_elbow(show=False))
    add_plot("dendrogram", lambda c: c.plot_dendrogram(show=False))
    add_plot("scores", lambda c: c.plot_scores(show=False))
    add_plot(
        "stability", lambda s: views.plot_stability(s, **given("show_names")), judged
    )

    def script() -> str:
        clusters()
        shown = data().value
        return views.script(
            shown, fit_options(shown), cluster_options(), given("show_names")
        )

    @render.ui
    def details() -> list[Any]:
        return [
            ui.HTML(columns_table(shown_columns(clusters()))),
            ui.download_button("tables", "Download the CSV tables"),
            ui.HTML(as_html(clusters())),
            ui.p(clusters().describe_methods()),
        ]

    @render.ui
    def code() -> list[ui.Tag]:
        button = ui.download_button("python", "Download these lines")
        return [button, ui.pre(script(), class_="mt-3")]

    @render.download_button(filename="ncsde-tables.zip")
    def tables() -> Iterator[bytes]:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            files = csv_tables(clusters(), judged().value, with_unit=True)
            for name, table in files.items():
                archive.writestr(name, table)
        yield content.getvalue()

    @render.download_button(filename="ncsde_view.py")
    def python() -> Iterator[str]:
        yield script()
