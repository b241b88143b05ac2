"""What the app shows: its own figures, the script, and steps that may fail or warn."""

import base64
import io
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from shiny import ui
from shiny.types import SafeException, SilentException

from .. import ChannelClusters, ClusterStability, compute_periodogram, simulation, viz
from .._preprocessing.options import split_options
from .._report.html import columns_table, facts_table
from .._results.channel_clusters import suspicions
from .._sensors.layout import NoPositionsError
from .._utils.wording import unit_of
from .inputs import Data, call_code
from .messages import explain, reword

_NO_MAP = (
    "There is no map, since these channels have no known positions. For an upload, "
    'choose a "Montage" that has their names.'
)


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
        if (truth := _truth(data, clusters, freqs)) is not None and title != "Truth":
            error = np.sqrt(np.mean((10 * np.log10(psd / truth)) ** 2))
            title += f", RMS error {error:.2f} dB"
        ax.set(title=title, xlabel="Frequency (Hz)", xlim=spectrum.freqs[[0, -1]])
    axes[0].set_ylabel(f"Power spectral density ({unit.shown_power}/Hz)")
    return figure


def plot_sources(clusters: ChannelClusters, artifacts: str) -> Figure:
    """Draw the rhythms, and the sources that were subtracted."""
    if clusters.spectrum.sources is not None:
        return clusters.spectrum.sources.plot(show=False)
    if artifacts == "correct":
        raise ValueError("Sources need 4 channels and 20 s of scalp EEG or MEG.")
    raise ValueError("Sources are shown only with artifacts='correct'.")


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
        return facts(stability, stability.clusters)


def facts(result: Any, clusters: ChannelClusters) -> ui.HTML:
    """Tabulate a result, without the warnings that stand above the tabs."""
    rows = [row for row in result._facts() if row[1] not in suspicions(clusters)]
    return ui.HTML(facts_table(rows))


def _truth(data: Data, clusters: ChannelClusters, freqs: np.ndarray) -> Any:
    """Return the kept channels' true spectra, which a new reference would change."""
    if data.truth is None or clusters.spectrum.reference is not None:
        return None
    rows = [data.inst.ch_names.index(name) for name in clusters.ch_names]
    return data.truth(freqs)[rows]


def _rival_spectra(
    data: Data, clusters: ChannelClusters, rival: str, options: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    spectrum = clusters.spectrum
    if rival == "Welch":  # from the same clean data
        options = split_options(options)[0] | {"picks": clusters.ch_names}
        options |= {"segment_duration": 2, "taper": "hann"}
        welch = compute_periodogram(data.inst, **options)
        return welch.freqs, welch.get_data()
    if rival != "Truth":
        rivals = simulation.fit_competitors(spectrum.periodogram, spectrum.n_components)
        return spectrum.freqs, np.exp(rivals[rival].log_psd)
    if (truth := _truth(data, clusters, spectrum.freqs)) is None:
        raise ValueError("The truth is known only for simulated data, as recorded.")
    return spectrum.freqs, truth


def script(data: Data, fit: dict, cluster: dict, topomap: dict) -> str:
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
    error: Exception | None = None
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
            except SafeException as problem:  # a reader's warnings add nothing to it
                return Attempt(None, problem, self.messages)
            except Exception as problem:  # no upload may end the visit
                value, error = None, problem
        messages = self.messages + [str(warning.message) for warning in caught]
        return Attempt(value, error, list(dict.fromkeys(messages)))

    def report(self, show: Callable[[Any], ui.Tag], in_use: Collection[str]) -> list:
        """Show the value or the error, and the warnings."""
        warned = [alert("warning", reword(text, in_use)) for text in self.messages]
        if self.error is None:
            return [show(self.value), *warned]
        if isinstance(self.error, NoPositionsError):
            return [alert("info", _NO_MAP), *warned]
        return [alert("danger", explain(self.error, in_use)), *warned]


def image(figure: Figure | ui.HTML, name: str) -> ui.Tag:
    """Embed a table, or a figure as it was laid out with links to download it."""
    if not isinstance(figure, Figure):
        return ui.div(figure)
    width = f"width: {110 * figure.get_figwidth():.0f}px; max-width: 100%"
    files = {kind: _data_url(figure, kind) for kind in ("png", "pdf")}
    plt.close(figure)
    links = [
        ui.a(f"Download {kind.upper()}", href=url, download=f"{name}.{kind}")
        for kind, url in files.items()
    ]
    picture = ui.img(src=files["png"], alt=name, style=width)
    return ui.div(picture, ui.div(*links, class_="d-flex gap-3"))


def alert(kind: str, text: str) -> ui.Tag:
    """Return a message in a coloured box."""
    return ui.div(text, class_=f"alert alert-{kind} mb-2 py-2", role="alert")


def _data_url(figure: Figure, kind: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=200)
    media = "image/png" if kind == "png" else "application/pdf"
    return f"data:{media};base64,{base64.b64encode(content.getvalue()).decode()}"
