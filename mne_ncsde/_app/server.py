"""From the controls to the figures, for one visitor."""

import io
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from shiny import Inputs, Outputs, Session, module, reactive, render, req, ui

from .. import ChannelClusters, cluster_channels, cluster_stability, fit_ncsde
from .._report.html import columns_table
from .._report.tables import csv_tables
from .._results.channel_clusters import shown_columns, suspicions
from . import inputs as sources
from . import views
from .messages import reword
from .page import controls
from .views import Attempt, alert, image

_WELCOME = (
    "Choose a recording on the left, or try a simulation. The default settings are "
    "recommended for scalp EEG, and empty fields are automatic."
)


def server(input: Inputs, output: Outputs, session: Session) -> None:
    """Wire the controls to the outputs."""
    folder = TemporaryDirectory(prefix="ncsde-")
    session.on_ended(folder.cleanup)

    # The browser keeps each source's settings, in controls with their own namespace.
    upload_number = reactive.value(0)
    listed_channels: dict[str, list[str]] = {}  # by namespace, once its data are open

    def namespace() -> str:
        source = input.source()
        return f"upload{upload_number()}" if source == "upload" else source

    def control(name: str) -> module.ResolvedId:
        return module.ResolvedId(f"{namespace()}-{name}")

    def setting(name: str) -> Any:
        return input[control(name)]()

    def given(*names: str) -> dict[str, Any]:
        values = {name: setting(name) for name in names}
        return {name: v for name, v in values.items() if v not in (None, "")}

    @reactive.effect(priority=2)
    @reactive.event(input.files)
    def _start_the_next_upload() -> None:
        """Start from the defaults, unless the settings have had no recording yet."""
        if f"upload{upload_number()}" in listed_channels:
            upload_number.set(upload_number() + 1)

    @output(suspend_when_hidden=False)
    @render.ui
    def upload() -> ui.Tag:
        return controls(f"upload{upload_number()}", "upload")

    @reactive.effect(priority=1)
    def _list_the_channels() -> None:
        info = req(opened().value).inst.info
        if listed_channels.get(namespace()) == info.ch_names:
            return
        listed_channels[namespace()] = info.ch_names
        for name, selected in ("bads", info["bads"]), ("ref_channels", []):
            ui.update_selectize(control(name), choices=info.ch_names, selected=selected)
            with reactive.isolate():
                if set(setting(name) or ()) != set(selected):
                    input[control(name)].freeze()  # the fit waits for the new value

    def fit_options(data: sources.Data) -> dict[str, Any]:
        options = given("fmin", "fmax", "tmin", "tmax", "reference")
        if setting("reference") == "named":
            options["reference"] = list(setting("ref_channels") or ())
            if not options["reference"]:
                raise ValueError('Choose one or more "Reference channels".')
        if {"eeg", "mag", "grad"} & set(data.inst.get_channel_types()):
            options |= given("artifacts")
        options |= given("n_components", "n_basis", "method")
        if setting("method") == "original":
            options |= {"smoothing": "aic"} if setting("aic") else {}
            options |= given("basis", "penalty", "penalty_order", "smoothing")
        return data.fit_options | options

    def cluster_options(spectrum: Any) -> dict[str, Any]:
        options = given("n_clusters", "by")
        if np.isfinite(spectrum.periodogram._directions).any():
            options |= given("spatial")
        return options

    def load(_: None) -> sources.Data:
        if input.source() == "eeg":
            return sources.simulated_eeg(setting("duration"), setting("seed"))
        if input.source() == "ar":
            return sources.simulated_ar(*map(setting, ("n_series", "n_times", "seed")))
        options = given("montage", "sfreq", "unit", "decimal", "channels_in")
        path = sources.restore_names(req(input.files()), Path(folder.name))
        return sources.from_file(path, **options)

    @reactive.calc
    def opened() -> Attempt:
        return Attempt().then(load)

    @reactive.calc
    def data() -> Attempt:
        return opened().then(lambda data: data.with_bads(list(setting("bads") or ())))

    @reactive.calc
    def fitted() -> Attempt:
        return data().then(lambda data: fit_ncsde(data.inst, **fit_options(data)))

    @reactive.calc
    def clustered() -> Attempt:
        return fitted().then(lambda fit: cluster_channels(fit, **cluster_options(fit)))

    def clusters() -> ChannelClusters:
        req(clustered().error is None)
        return clustered().value

    @reactive.calc
    def judged() -> Attempt:
        return Attempt(clusters()).then(lambda result: cluster_stability(result, rng=0))

    @reactive.effect
    def _leave_the_map_if_there_is_none() -> None:
        if input.source() == "ar":
            ui.update_navset("tab", "Spectra")

    @render.ui
    def status() -> list[ui.Tag]:
        if input.source() == "upload" and not input.files():
            return [alert("info", _WELCOME)]
        return clustered().report(summary, in_use())

    def in_use() -> list[str]:
        """Return the settings that no message should advise."""
        settings = given("artifacts", "by", "reference").items()
        return [f"{name}={value!r}" for name, value in settings]

    def summary(result: ChannelClusters) -> ui.Tag:
        name, sfreq = data().value.name, data().value.inst.info["sfreq"]
        headline = alert("light", f"{name} at {sfreq:g} Hz: {result._headline()}")
        doubts = [alert("warning", reword(s, in_use())) for s in suspicions(result)]
        return ui.div(headline, *doubts)

    def add_plot(name: str, draw: Callable, of: Callable | None = None) -> None:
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
    add_plot("separated", lambda c: views.plot_sources(c, setting("artifacts")))
    add_plot("compare", beside)
    add_plot("elbow", lambda c: c.plot_elbow(show=False))
    add_plot("dendrogram", lambda c: c.plot_dendrogram(show=False))
    add_plot("scores", lambda c: c.plot_scores(show=False))
    add_plot(
        "stability", lambda s: views.plot_stability(s, **given("show_names")), judged
    )

    def script() -> str:
        cluster, loaded = cluster_options(clusters().spectrum), data().value
        return views.script(loaded, fit_options(loaded), cluster, given("show_names"))

    @render.ui
    def details() -> list[Any]:
        return [
            ui.HTML(columns_table(shown_columns(clusters()))),
            ui.download_button("tables", "Download the CSV tables"),
            views.facts(clusters(), clusters()),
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
