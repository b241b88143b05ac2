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
from .._io.readers import is_table
from .._report.html import columns_table
from .._report.tables import csv_tables
from .._results.channel_clusters import shown_columns, suspicions
from . import inputs as sources
from . import views
from .inputs import restore_names
from .views import Attempt, alert, image

_OF_A_TABLE = ("sfreq", "unit", "decimal", "channels_in")
_OF_A_RECORDING = ("bads", "reference_names", "tmin", "tmax")
_WELCOME = (
    "Choose a recording on the left. The settings there are the recommended ones for "
    "scalp EEG. Without a file at hand, try a simulation."
)


def server(input: Inputs, output: Outputs, session: Session) -> None:
    """Wire the controls to the outputs."""
    folder = TemporaryDirectory(prefix="ncsde-")
    session.on_ended(folder.cleanup)

    # What was sent to some fields. It counts in place of them until the browser has it.
    sent: dict[str, Any] = {}
    choices_by_recording: dict[Any, dict[str, Any]] = {}
    shown: dict[str, Any] = {}

    def value_of(name: str) -> Any:
        value = None if input[name]() in ("", ()) else input[name]()
        if name in sent and sent[name] == value:
            del sent[name]
        return sent.get(name, value)

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := value_of(name)) is not None}

    def send(name: str, value: Any) -> None:
        sent[name] = value
        session.send_input_message(name, {"value": "" if value is None else value})

    @reactive.effect(priority=2)
    @reactive.event(input.files)
    def _forget_the_last_file() -> None:
        has_table = any(is_table(Path(file["name"]), False) for file in input.files())
        if "has_table" in shown:
            # What was entered beside a recording can only be meant for this table.
            is_meant = has_table and not shown["has_table"]
            for name in given("montage", *() if is_meant else _OF_A_TABLE):
                send(name, None)
        shown["has_table"] = has_table

    @reactive.effect(priority=1)
    @reactive.event(input.reference)
    def _forget_the_reference_channels() -> None:
        if input.reference() and given("reference_names"):
            send("reference_names", None)

    @reactive.effect(priority=1)
    @reactive.event(input.reference_names)
    def _forget_the_other_reference() -> None:
        if input.reference_names() and input.reference():
            send("reference", None)

    def chosen(name: str, data: sources.Data) -> list[str]:
        """Return the chosen channels, but for those of an earlier recording."""
        return [label for label in value_of(name) or () if label in data.inst.ch_names]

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
        return sources.from_file(path, **given("montage", *_OF_A_TABLE))

    @reactive.calc
    def data() -> Attempt:
        return Attempt().then(load)

    @reactive.calc
    def fitted() -> Attempt:
        return data().then(lambda data: fit_ncsde(data.inst, **fit_options(data)))

    @reactive.calc
    def clustered() -> Attempt:
        options = cluster_options()
        return fitted().then(lambda spectrum: cluster_channels(spectrum, **options))

    def clusters() -> ChannelClusters:
        req(clustered().error is None)
        return clustered().value

    @reactive.calc
    def judged() -> Attempt:
        return Attempt(clusters()).then(lambda result: cluster_stability(result, rng=0))

    @reactive.effect(priority=1)
    def _keep_each_recordings_choices() -> None:
        files = req(input.files()) if source() == "upload" else ()
        recording = source(), *(file["datapath"] for file in files)
        names = data().value.inst.ch_names if data().error is None else None
        with reactive.isolate():
            choices_by_recording[shown.get("recording")] = given(*_OF_A_RECORDING)
            choices = choices_by_recording.get(recording, {})
            shown["recording"] = recording
            for name in _OF_A_RECORDING:
                if name in ("bads", "reference_names") and names is not None:
                    ui.update_selectize(
                        name, choices=names, selected=choices.get(name, [])
                    )
                if choices.get(name) != value_of(name):
                    send(name, choices.get(name))

    @reactive.effect
    def _leave_the_map_if_there_is_none() -> None:
        if source() == "ar":
            ui.update_navset("tab", "Spectra")

    @render.ui
    def status() -> list[ui.Tag]:
        if input.source() == "upload" and not input.files():
            return [alert("info", _WELCOME)]
        attempt = clustered()
        if attempt.error is not None:  # the visitor knows the file by its name alone
            error = attempt.error.replace(folder.name + os.sep, "")
            attempt = replace(attempt, error=error)
        return attempt.report(summary, in_use())

    def in_use() -> list[str]:
        """Return the settings that no message should advise."""
        settings = given("artifacts", "by", "reference").items()
        return [f"{name}={value!r}" for name, value in settings]

    def summary(result: ChannelClusters) -> ui.Tag:
        loaded = data().value
        text = (
            f"{loaded.name} at {loaded.inst.info['sfreq']:g} Hz: {result._headline()}"
        )
        doubts = [alert("warning", text, in_use()) for text in suspicions(result)]
        return ui.div(ui.div(text, class_="alert alert-light mb-2 py-2"), *doubts)

    def add_plot(
        name: str,
        draw: Callable[[Any], Figure | ui.HTML],
        of: Callable[[], Attempt] | None = None,
    ) -> None:
        @output(id=name)
        @render.ui
        def _() -> list[ui.Tag]:
            attempt = (of() if of else Attempt(clusters())).then(draw)
            return attempt.report(lambda figure: image(figure, name), in_use())

    def beside(result: ChannelClusters) -> Figure:
        loaded = data().value
        return views.plot_beside(loaded, result, input.rival(), fit_options(loaded))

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
        loaded = data().value
        return views.script(
            loaded, fit_options(loaded), cluster_options(), given("show_names")
        )

    @render.ui
    def details() -> list[Any]:
        return [
            ui.HTML(columns_table(shown_columns(clusters()))),
            ui.download_button("tables", "Download the CSV tables"),
            ui.HTML(clusters()._repr_html_()),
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
