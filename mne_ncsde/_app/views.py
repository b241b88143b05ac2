"""What the app shows: its own figures, the script, and steps that may fail or warn."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from shiny import ui
from shiny.types import SilentException

from .. import ChannelClusters, ClusterStability, compute_periodogram, simulation, viz
from .._preprocessing.options import split_options
from .._report.html import columns_table
from .._sensors.layout import NoPositionsError
from .._utils.wording import unit_of
from .inputs import Data, call_code

TRUTH, WELCH = "Truth", "Welch"
REFERENCES = {
    WELCH: "Welch's method, with segments of 2 s",
    TRUTH: "The true spectra",
    "Ps": "Periodograms, unsmoothed (the paper's Ps)",
    "S.Ps": "Periodograms, each smoothed by splines (S.Ps)",
    "tSVD.Ps": "Those, cut to a few shared curves (tSVD.Ps)",
    "NSDE": "A Whittle fit of each channel alone (NSDE)",
    "tSVD.NSDE": "Those, cut to a few shared curves (tSVD.NSDE)",
}

_NO_MAP = (
    "There is no map, since these channels have no known positions. For an upload, "
    "choose a montage that has their names."
)
_FIELDS = {
    "open the file with read_recording and give its unit, or rescale them with "
    "apply_function": 'choose a "Unit" under "More options for tables"',
    "channels_in='rows'": '"Channels in: rows"',
    "pass channels_in='columns'": 'choose "Channels in: columns"',
    "artifacts='correct'": '"Eyes and muscle: Subtract"',
    "artifacts='reject'": '"Eyes and muscle: Cut out"',
    "artifacts='keep'": '"Eyes and muscle: Keep"',
    "by='rhythm'": '"Compare by: Rhythm"',
    "reference='average'": '"Reference: Average"',
    "info['bads']": '"Bad channels"',
    "the result's sources": 'the tab "Sources"',
    "fmin and fmax": '"From (Hz)" and "To (Hz)"',
    "tmin and tmax": '"From (s)" and "To (s)"',
    "tmin": '"From (s)"',
    "tmax": '"To (s)"',
    "fmax": '"To (Hz)"',
    "fmin": '"From (Hz)"',
    "sfreq in Hz": '"Table\'s rate (Hz)"',
    "sfreq=": "a rate of ",
    "unit=": "the unit ",
    "Set decimal": 'Set "Decimal mark"',
    "n_clusters": '"Number"',
    "n_components": '"Rank"',
    "n_basis": '"Basis size"',
    "Call set_montage on the recording": 'Choose a "Montage"',
}


def plot_beside(
    data: Data, clusters: ChannelClusters, rival: str, options: dict[str, Any]
) -> Figure:
    """Draw the fit beside the truth or a competitor, with errors if they are known."""
    spectrum = clusters.spectrum
    unit = unit_of(spectrum.ch_type)
    sides = {"NCSDE": (spectrum.freqs, spectrum.get_data())}
    sides[rival] = _rival_spectra(data, clusters, rival, options)
    figure, axes = plt.subplots(1, 2, figsize=(8, 4), sharey=True, layout="constrained")
    colors = np.array(viz.cluster_colors(clusters.n_clusters))[clusters.labels]
    for ax, (title, (freqs, psd)) in zip(axes, sides.items()):
        ax.set_prop_cycle(color=colors)
        ax.semilogy(freqs, unit.shown_scale * psd.T, lw=0.6)
        if (truth := _truth(data, clusters, freqs)) is not None and title != TRUTH:
            title += (
                f", {np.sqrt(np.mean((10 * np.log10(psd / truth)) ** 2)):.2f} dB off"
            )
        ax.set(title=title, xlabel="Frequency (Hz)", xlim=spectrum.freqs[[0, -1]])
    axes[0].set_ylabel(f"Power spectral density ({unit.shown_power}/Hz)")
    return figure


def plot_sources(clusters: ChannelClusters, artifacts: str) -> Figure:
    """Draw the rhythms, and the sources that were subtracted."""
    if clusters.spectrum.sources is not None:
        return clusters.spectrum.sources.plot(show=False)
    if artifacts == "correct":
        raise ValueError("Sources need 4 channels and 20 s of scalp EEG or MEG.")
    raise ValueError("Sources are shown with artifacts='correct'.")


def plot_parameters(clusters: ChannelClusters) -> Figure | ui.HTML:
    """Draw the exponents and peaks, or tabulate them if there are no positions."""
    parameters = clusters.spectrum.parameterize()
    try:
        return parameters.plot_topomap(show=False)
    except NoPositionsError:
        columns = {
            "channel": parameters.ch_names,
            "exponent": parameters.exponent,
            "peak (Hz)": parameters.get_peaks()[:, 0],
        }
        return ui.HTML(columns_table(columns))


def plot_stability(stability: ClusterStability, **options: Any) -> Figure | ui.HTML:
    """Draw the faded map, or tabulate the figures if there are no positions."""
    try:
        return stability.plot(show=False, **options)
    except NoPositionsError:
        return ui.HTML(stability._repr_html_())


def _truth(
    data: Data, clusters: ChannelClusters, freqs: np.ndarray
) -> np.ndarray | None:
    """Return the kept channels' true spectra, which a new reference would change."""
    if data.truth is None or clusters.spectrum.reference is not None:
        return None
    return data.truth(freqs)[
        [data.inst.ch_names.index(name) for name in clusters.ch_names]
    ]


def _rival_spectra(
    data: Data, clusters: ChannelClusters, rival: str, options: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    spectrum = clusters.spectrum
    if rival == WELCH:
        welch = compute_periodogram(data.inst, **_welch_options(options, clusters))
        return welch.freqs, welch.get_data()
    if rival != TRUTH:
        rivals = simulation.fit_competitors(spectrum.periodogram, spectrum.n_components)
        return spectrum.freqs, np.exp(rivals[rival].log_psd)
    if (truth := _truth(data, clusters, spectrum.freqs)) is None:
        raise ValueError("The truth is known only for simulated data, as recorded.")
    return spectrum.freqs, truth


def _welch_options(
    options: dict[str, Any], clusters: ChannelClusters
) -> dict[str, Any]:
    """Return the options that give Welch's estimate from the same clean data."""
    welch = {"picks": clusters.ch_names, "segment_duration": 2, "taper": "hann"}
    return split_options(options)[0] | welch


def script(
    data: Data,
    fit: dict[str, Any],
    cluster: dict[str, Any],
    topomap: dict[str, Any],
) -> str:
    """Return a program that repeats the analysis."""
    return f"""\
import matplotlib.pyplot as plt
import mne

import mne_ncsde as ncsde

{data.lines}
spectrum = {call_code("ncsde.fit_ncsde", "inst", fit)}
clusters = {call_code("ncsde.cluster_channels", "spectrum", cluster)}
{call_code("clusters.plot", "", topomap | {"show": False})}
clusters.plot_scores(show=False)
parameters = spectrum.parameterize()
# With 15 s or more, and the adaptive method:
# ncsde.cluster_stability(clusters, rng=0).plot()
plt.show()
"""


@dataclass(frozen=True)
class Attempt:
    """What a chain of steps gave or why it stopped, and what it warned of."""

    value: Any = None
    error: str | None = None
    messages: list[str] = field(default_factory=list)

    def then(self, step: Callable[[Any], Any]) -> "Attempt":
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
        return Attempt(value, error, self.messages + [str(w.message) for w in caught])

    def report(
        self, show: Callable[[Any], ui.Tag], in_use: Sequence[str]
    ) -> list[ui.Tag]:
        """Show the value or the error, and the warnings."""
        warned = [
            alert("warning", text, in_use) for text in dict.fromkeys(self.messages)
        ]
        if self.error is None:
            return [show(self.value), *warned]
        kind = "info" if self.error == _NO_MAP else "danger"
        return [alert(kind, self.error, in_use), *warned]


def image(figure: Figure | ui.HTML, name: str) -> ui.Tag:
    """Embed a table, or a figure as it was laid out with links to download it."""
    if not isinstance(figure, Figure):
        return ui.div(figure)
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


def alert(kind: str, text: str, in_use: Sequence[str] = ()) -> ui.Tag:
    """Return a message in a coloured box, with the app's fields for any arguments.

    Advice to use a setting that is ``in_use`` is left out.
    """
    for setting in map(re.escape, in_use):
        text = re.sub(rf" Use {setting}[^.]*\.", "", text)
        text = re.sub(rf"[;:] (try|or, if [^,]*, use) {setting}[^.]*", "", text)
    for argument, field_name in _FIELDS.items():
        text = text.replace(argument, field_name)
    return ui.div(text, class_=f"alert alert-{kind} mb-2 py-2", role="alert")


def _data_url(figure: Figure, kind: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=200)
    media = "image/png" if kind == "png" else "application/pdf"
    return f"data:{media};base64,{base64.b64encode(content.getvalue()).decode()}"
