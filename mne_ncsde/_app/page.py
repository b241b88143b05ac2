"""The controls and tabs."""

from typing import Any

import mne
from shiny import ui

from .inputs import MAX_BYTES, MAX_SECONDS, MAX_SERIES, MAX_TIMES
from .views import REFERENCES

_SOURCES = {"upload": "Your recording or table", "simulation": "A simulation"}
_SIMULATIONS = {"eeg": "EEG", "ar": "The paper's AR(3) series"}
_ARTIFACTS = {"correct": "Subtract", "reject": "Cut out", "keep": "Keep"}
_STYLE = """
.shiny-file-input-progress { height: auto !important; }
.shiny-file-input-progress .progress-bar { white-space: normal; }
.sidebar .accordion-body { padding-block: 0.5rem; }
.sidebar .accordion-button { padding-block: 0.6rem; }
.sidebar .form-group { margin-bottom: 0.5rem; }
.bslib-sidebar-layout > .sidebar > .sidebar-content { padding-top: 2.5rem !important; }
"""


def page() -> ui.Tag:
    """Return the whole page."""
    controls = ui.accordion(
        _data(), _clusters(), _cleaning(), _fit(), open=["Data", "Clusters"]
    )
    return ui.page_sidebar(
        ui.sidebar(controls, width=360),
        ui.tags.style(_STYLE),
        ui.output_ui("status"),
        _tabs(),
        title="Collective spectra and channel clusters",
    )


def _data() -> Any:
    return ui.accordion_panel(
        "Data",
        ui.input_radio_buttons("source", None, _SOURCES),
        ui.panel_conditional(
            "input.source != 'upload'",
            ui.input_radio_buttons("simulation", None, _SIMULATIONS, inline=True),
            _pair(
                ui.panel_conditional(
                    "input.simulation == 'eeg'",
                    _number("duration", "Duration (s)", 30, min=1, max=MAX_SECONDS),
                ),
                _number("seed", "Seed", 0, min=0),
            ),
        ),
        ui.panel_conditional(
            "input.source != 'upload' && input.simulation == 'ar'",
            _pair(
                _number("n_series", "Series", 30, min=3, max=MAX_SERIES),
                _number("n_times", "Samples at 100 Hz", 400, min=50, max=MAX_TIMES),
            ),
        ),
        ui.panel_conditional(
            "input.source == 'upload'",
            ui.input_file(
                "files",
                f"Up to {MAX_BYTES // 10**6} MB, with any companion files",
                multiple=True,
            ),
            _pair(
                _number("sfreq", "Table's rate (Hz)", min=0),
                _select("montage", "Montage", *mne.channels.get_builtin_montages()),
            ),
            ui.tags.details(
                ui.tags.summary("More options for tables"),
                _pair(
                    _select("unit", "Unit", "uV", "mV", "V", "nV"),
                    _select("decimal", "Decimal mark", ".", ","),
                ),
                _select("channels_in", "Channels in", "rows", "columns"),
            ),
        ),
    )


def _fit() -> Any:
    return ui.accordion_panel(
        "Model (rarely needed)",
        _pair(
            _number("n_basis", "Basis size", min=4),
            _number("n_components", "Rank", min=1),
        ),
        ui.input_select(
            "method", "Method", {"adaptive": "Adaptive", "original": "As published"}
        ),
        ui.panel_conditional(
            "input.method == 'original'",
            _pair(
                _select("basis", "Basis", "bspline", "fourier", "polynomial"),
                _select("penalty", "Penalty", "difference", "derivative"),
            ),
            _pair(
                _number("penalty_order", "Difference order", min=1),
                _number("smoothing", "λ", min=0),
            ),
            ui.input_checkbox("aic", "Choose an empty λ by AIC"),
        ),
    )


def _clusters() -> Any:
    by = {"power": "Power", "shape": "Shape", "rhythm": "Rhythm"}
    return ui.accordion_panel(
        "Clusters",
        _pair(
            _number("n_clusters", "Number (or auto)", min=1),
            ui.input_select("by", "Compare by", by, selected="rhythm"),
        ),
        ui.input_select("artifacts", "Eyes and muscle", _ARTIFACTS),
        ui.input_checkbox("spatial", "Let neighbours inform each other", True),
        ui.input_checkbox("show_names", "Name the channels on the map"),
    )


def _cleaning() -> Any:
    references = {
        "": "As recorded",
        "average": "Average",
        "csd": "Current source density",
    }
    return ui.accordion_panel(
        "Channels, time and band",
        ui.input_selectize("bads", "Bad channels", [], multiple=True),
        ui.input_select("reference", "Reference", references),
        ui.input_selectize(
            "reference_names", "Or these reference channels", [], multiple=True
        ),
        _pair(_number("tmin", "From (s)"), _number("tmax", "To (s)")),
        _pair(_number("fmin", "From (Hz)", min=0), _number("fmax", "To (Hz)", min=0)),
    )


def _tabs() -> Any:
    rival = ui.input_select("rival", "Beside", REFERENCES, width="28rem")
    return ui.navset_underline(
        ui.nav_panel("Topomap", ui.output_ui("topomap")),
        ui.nav_panel("Spectra", ui.output_ui("spectra")),
        ui.nav_panel("Sources", ui.output_ui("separated")),
        ui.nav_panel("1/f and peaks", ui.output_ui("parameters")),
        ui.nav_panel("Stability", ui.output_ui("stability")),
        ui.nav_panel("Tables", ui.output_ui("details")),
        ui.nav_panel("Python", ui.output_ui("code")),
        ui.nav_menu(
            "Method",
            ui.nav_panel("Compare", rival, ui.output_ui("compare")),
            ui.nav_panel("Elbow", ui.output_ui("elbow")),
            ui.nav_panel("Dendrogram", ui.output_ui("dendrogram")),
            ui.nav_panel("Scores", ui.output_ui("scores")),
        ),
        header=ui.div(class_="mb-3"),
        id="tab",
    )


def _number(name: str, label: str, value: Any = None, **limits: Any) -> ui.Tag:
    return ui.input_numeric(name, label, value, update_on="blur", **limits)


def _select(name: str, label: str, *choices: str) -> ui.Tag:
    return ui.input_select(name, label, {"": "auto", **{c: c for c in choices}})


def _pair(left: ui.Tag, right: ui.Tag) -> ui.Tag:
    return ui.div(left, right, class_="d-flex gap-2")
