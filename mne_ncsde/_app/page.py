"""The tabs, and the controls, each of which is named after the argument it sets."""

from typing import Any

import mne
from shiny import module, ui

MAX_SECONDS, MAX_SERIES, MAX_TIMES, MAX_BYTES = 600, 300, 10_000, 200 * 10**6
CHOICES = {
    "by": {"power": "Power", "shape": "Shape", "rhythm": "Rhythm"},
    "artifacts": {"correct": "Correct", "reject": "Reject", "keep": "Keep"},
    "reference": {
        "": "As recorded",
        "average": "Average",
        "csd": "Current source density",
        "named": "Selected channels",
    },
    "method": {"adaptive": "Adaptive", "original": "Original (as published)"},
}
_SOURCES = {"upload": "Your file", "eeg": "Simulated EEG", "ar": "Paper's simulation"}
_RIVALS = {
    "Welch": "Welch's method, with segments of 2 s",
    "Truth": "The true spectra",
    "Ps": "Periodograms, unsmoothed (the paper's Ps)",
    "S.Ps": "Periodograms, each smoothed by splines (S.Ps)",
    "tSVD.Ps": "Truncated SVD of S.Ps (tSVD.Ps)",
    "NSDE": "A Whittle fit of each channel alone (NSDE)",
    "tSVD.NSDE": "Truncated SVD of NSDE (tSVD.NSDE)",
}
_STYLE = """
.shiny-file-input-progress { height: auto !important; }
.shiny-file-input-progress .progress-bar { white-space: normal; }
.btn-file:has(:focus-visible) { outline: 3px solid var(--bs-primary); z-index: 3; }
.sidebar .accordion-body, .sidebar .accordion-button { padding: 0.5rem 0; }
.sidebar .form-group { margin-bottom: 0.5rem; }
.bslib-sidebar-layout > .sidebar > .sidebar-content { padding-top: 1rem !important; }
"""


def page() -> ui.Tag:
    """Return the whole page, on which each source has controls of its own."""
    limit = f"Up to {MAX_BYTES // 10**6} MB, with any companion files"
    files = ui.input_file("files", limit, multiple=True)
    sidebar = ui.div(
        ui.input_radio_buttons("source", None, _SOURCES),
        ui.panel_conditional("input.source == 'upload'", files, ui.output_ui("upload")),
        ui.panel_conditional("input.source == 'eeg'", controls("eeg", "eeg")),
        ui.panel_conditional("input.source == 'ar'", controls("ar", "ar")),
    )
    return ui.page_sidebar(
        ui.sidebar(sidebar, width=360),
        ui.tags.style(_STYLE),
        ui.output_ui("status"),
        _tabs(),
        title="Collective spectra and channel clusters",
    )


@module.ui
def controls(source: str) -> ui.Tag:
    """Return controls at a source's defaults; a call takes their namespace first."""
    is_paper = source == "ar"
    panels = _clusters(is_paper), _selection(), _model(is_paper)
    return ui.div(*_data(source), ui.accordion(*panels, class_="accordion-flush"))


def _data(source: str) -> list[ui.Tag]:
    seed = _number("seed", "Seed", 0, min=0)
    if source == "eeg":
        duration = _number("duration", "Duration (s)", 30, min=1, max=MAX_SECONDS)
        return [_pair(duration, seed)]
    if source == "ar":
        n_series = _number("n_series", "AR(3) series", 30, min=3, max=MAX_SERIES)
        n_times = _number("n_times", "Samples at 100 Hz", 400, min=50, max=MAX_TIMES)
        return [_pair(n_series, n_times), seed]
    montage = _auto("montage", "Montage", *mne.channels.get_builtin_montages())
    unit = _auto("unit", "Unit", "uV", "mV", "V", "nV")
    details = ui.tags.details(
        ui.tags.summary("Unit and table format"),
        _pair(unit, _auto("decimal", "Decimal mark", ".", ",")),
        _auto("channels_in", "Channels in", "rows", "columns"),
    )
    return [_pair(_number("sfreq", "Sampling rate (Hz)", min=0), montage), details]


def _clusters(is_paper: bool) -> Any:
    by = _select("by", "Compare by", "power" if is_paper else "rhythm")
    artifacts = "keep" if is_paper else "correct"
    return ui.accordion_panel(
        "Clusters",
        _pair(_number("n_clusters", "Number of clusters", min=1), by),
        _select("artifacts", "Ocular and muscle artifacts", artifacts),
        ui.input_checkbox("spatial", "Spatial smoothing", not is_paper),
        ui.input_checkbox("show_names", "Show channel names"),
    )


def _selection() -> Any:
    named = ui.input_selectize("ref_channels", "Reference channels", [], multiple=True)
    return ui.accordion_panel(
        "Channels, time and band",
        ui.input_selectize("bads", "Bad channels", [], multiple=True),
        _select("reference", "Reference", ""),
        ui.panel_conditional("input.reference == 'named'", named),
        _pair(_number("tmin", "From (s)"), _number("tmax", "To (s)")),
        _pair(_number("fmin", "From (Hz)", min=0), _number("fmax", "To (Hz)", min=0)),
    )


def _model(is_paper: bool) -> Any:
    n_basis = _number("n_basis", "Basis size", min=4)
    basis = _auto("basis", "Basis", "bspline", "fourier", "polynomial")
    order = _number("penalty_order", "Difference order", min=1)
    return ui.accordion_panel(
        "Model (rarely needed)",
        _pair(n_basis, _number("n_components", "Components", min=1)),
        _select("method", "Method", "original" if is_paper else "adaptive"),
        ui.panel_conditional(
            "input.method == 'original'",
            _pair(basis, _auto("penalty", "Penalty", "difference", "derivative")),
            _pair(order, _number("smoothing", "Smoothing (λ)", min=0)),
            ui.input_checkbox("aic", "Choose λ by AIC if it is empty"),
        ),
    )


def _tabs() -> Any:
    rival = ui.input_select("rival", "Compare with", _RIVALS, width="28rem")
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


def _select(name: str, label: str, selected: str) -> ui.Tag:
    return ui.input_select(name, label, CHOICES[name], selected=selected)


def _auto(name: str, label: str, *choices: str) -> ui.Tag:
    return ui.input_select(name, label, {"": "auto", **{c: c for c in choices}})


def _pair(left: ui.Tag, right: ui.Tag) -> ui.Tag:
    return ui.div(left, right, class_="d-flex gap-2")
