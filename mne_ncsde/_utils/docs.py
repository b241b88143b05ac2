"""Parameter descriptions that many docstrings share, filled in as MNE does."""

import inspect
import re
from textwrap import indent
from typing import Any, TypeVar

_Documented = TypeVar("_Documented")
_PLACEHOLDER = re.compile(r"^( *)%\((\w+)\)s$", re.M)
_ENTRY = re.compile(r"^([\w, ]+) : .*\n(?:(?: +.*)?\n)+", re.M)
_TEXTS: dict[str, str] = {}


def share_parameters(text: str | None) -> None:
    """Register each numpydoc entry of a text as ``%(name)s`` or ``%(name1_name2)s``."""
    for entry in _ENTRY.finditer(inspect.cleandoc(text or "") + "\n"):
        _TEXTS[entry[1].replace(", ", "_")] = entry[0].rstrip()


def fill_doc(documented: _Documented) -> _Documented:
    """Replace each line ``%(name)s`` of a docstring by the shared text."""

    def shared(match: Any) -> str:
        return indent(_TEXTS[match[2]], match[1])

    if documented.__doc__:
        documented.__doc__ = _PLACEHOLDER.sub(shared, documented.__doc__)
    return documented


share_parameters("""
verbose : bool | str | int | None
    The logging level, as in :func:`mne.verbose`. The default, None, keeps MNE's current
    level.
rng : int | numpy.random.Generator | None
    The seed of the random number generator. The default, None, gives different random
    numbers at each call, so pass a seed to make the result reproducible.
alpha : float
    The family-wise error rate at which a result is called significant. The default is
    0.05.
statistic : "patches" | "collective"
    The test statistic. ``"patches"`` (default) tests the largest patch. A patch is a
    cluster of the cluster-based permutation test: a connected set of neighbouring
    channels and frequencies. ``"collective"`` also tests all channels and frequencies
    at once, and detects most real effects with fewer participants. Choose the statistic
    before you look at the result of either.

    .. versionadded:: 0.4
by : "power" | "shape" | "rhythm"
    The features on which the channels are clustered. ``"power"`` (default) compares the
    log-spectra, and numbers the clusters from highest to lowest power. ``"shape"``
    first removes each channel's overall level, and numbers the clusters from lowest to
    highest mean frequency. ``"rhythm"`` first removes each channel's aperiodic (1/f)
    component, so that gain, slope and sustained muscle activity have little influence,
    and numbers the clusters from strongest to weakest rhythms.
spatial : bool | float
    Whether to average each channel with those of its neighbours that have a similar
    spectrum before clustering, which gives smoother maps. A number up to 10 sets the
    strength, and True means 1. The default is False. Smoothing needs sensor positions,
    or 10-05 names. It is not applied to a group's map, because it would make
    participants agree through the geometry of the cap alone.
bands : dict | None
    The name of each frequency band, and its ``(fmin, fmax)`` in Hz. The default, None,
    uses those of delta (1-4), theta (4-8), alpha (8-13), beta (13-30) and gamma (30-40)
    that lie within the fitted band.
fitted : bool
    Whether to integrate the fitted spectra instead of each epoch's periodogram. The
    default is False. Do not use the fitted spectra for statistical tests: they share
    information across epochs, channels and bands, which shrinks and spreads an effect.

    .. versionadded:: 0.3
knee : bool
    Whether the aperiodic component may have a knee, below which it levels off. The
    default is False.
index : str | list of str | None
    The columns to use as the index, such as ``"freq"``. The default, None, numbers the
    rows.
long_format : bool
    Whether to return a row for each combination of channel and frequency, instead of a
    column for each channel. The default is False.
report : mne.Report
    The report to extend.
title : str
    The title of the new section.
montage : str | mne.channels.DigMontage | None
    The sensor positions. The default, None, uses those of the recording. If it has
    none, channels with 10-05 names get template positions, and the figure says so.
sphere : float | array-like | str | None
    The head outline, as in :func:`mne.viz.plot_topomap`. The default, None, chooses
    one that fits the channels.
show_names : bool
    Whether to show the channel names. The default is False.
colors : list | None
    A Matplotlib colour for each cluster. The default, None, uses the standard palette.
dB : bool
    Whether to plot the power in decibels. The default, False, plots it on a logarithmic
    axis.
xscale : "linear" | "log"
    The scale of the frequency axis. The default is ``"linear"``.
level : float | None
    The level of the confidence intervals, or None to omit them. The default is 0.95.
axes : matplotlib.axes.Axes | None
    The axes to plot in. The default, None, creates a new figure.
show : bool
    Whether to show the figure. The default is True.
figure : matplotlib.figure.Figure
    The figure.
""")
_TEXTS |= {
    "picks_result": """\
picks : str | array-like | slice | None
    Channel names, indices or a type, as in MNE. The default, None, selects all
    channels.""",
    "exclude_result": """\
exclude : list of str | "bads"
    The channels to exclude. By default, none are excluded.""",
    "fmin_fmax_background": """\
fmin, fmax : float | None
    The frequency range in Hz, which should not start or end within a peak. The default,
    None, uses the whole fitted band.""",
    "fmin_fmax_peak": """\
fmin, fmax : float | None
    The band in Hz in which a peak's centre must lie. The default, None, sets no
    limit.""",
    "cite_ncsde": """\
Maadooliat, Sun and Chen (2018). Nonparametric collective spectral density estimation
with an application to clustering the brain signals. *Statistics in Medicine* 37,
4789-4806. doi:10.1002/sim.7972""",
    "cite_cluster_test": """\
Maris and Oostenveld (2007). Nonparametric statistical testing of EEG- and MEG-data.
*Journal of Neuroscience Methods* 164, 177-190.""",
    "cite_specparam": """\
Donoghue et al. (2020). Parameterizing neural power spectra into periodic and aperiodic
components. *Nature Neuroscience* 23, 1655-1665.""",
    "cite_ari": """\
Hubert and Arabie (1985). Comparing partitions. *Journal of Classification* 2,
193-218.""",
}
