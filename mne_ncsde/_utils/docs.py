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
    """Offer each numpydoc entry of a text as ``%(name)s`` or ``%(name1_name2)s``."""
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
    The logging level, as in :func:`mne.verbose`.
rng : int | numpy.random.Generator | None
    The seed of the random numbers. Give one to make the result repeatable.
alpha : float
    The family-wise error rate at which a result is called significant.
statistic : "patches" | "collective"
    ``"patches"`` tests the largest patch of neighbouring channels and frequencies.
    ``"collective"`` also tests the whole head and band at once, and finds most real
    effects with fewer people. Choose before you look at either.

    .. versionadded:: 0.4
by : "power" | "shape" | "rhythm"
    ``"power"`` compares the log-spectra, and numbers the clusters from highest to
    lowest power. ``"shape"`` first removes each channel's overall level, and numbers
    them from lowest to highest mean frequency. ``"rhythm"`` compares what stands above
    each channel's 1/f background, so that gain, slope and steady muscle do not count,
    and numbers them from strongest to weakest rhythms.
spatial : bool | float
    Whether to average each channel with those of its neighbours that have a similar
    spectrum before clustering, which gives smoother maps. A number sets the strength,
    up to 10; True is 1. It needs sensor positions, or 10-05 names. A group's map
    ignores it, because it would make participants agree by the shape of the cap alone.
bands : dict | None
    Names and ``(fmin, fmax)`` in Hz. None takes those of delta (1-4), theta (4-8),
    alpha (8-13), beta (13-30) and gamma (30-40) that lie within the fitted band.
fitted : bool
    Whether to integrate the smooth spectra instead. They borrow from other epochs,
    channels and bands, which shrinks and spreads an effect: do not test them.

    .. versionadded:: 0.3
knee : bool
    Whether the background may level off at low frequencies.
index : str | list of str | None
    The columns to use as the index, such as ``"freq"``.
long_format : bool
    Whether to give every channel and frequency a row of its own.
report : mne.Report
    The report to extend.
title : str
    The title of the new section.
montage : str | mne.channels.DigMontage | None
    Positions to use instead of the recording's. Without either, channels with 10-05
    names get template positions, and the figure says so.
sphere : float | array-like | str | None
    The head outline, as in :func:`mne.viz.plot_topomap`.
show_names : bool
    Whether to write the channel names.
colors : list | None
    A Matplotlib colour for each cluster, in place of the usual ones.
dB : bool
    Whether to give the power in decibels, and not on a logarithmic axis.
xscale : "linear" | "log"
    The scale of the frequency axis.
level : float | None
    The confidence level of the error bands, or None for no bands.
axes : matplotlib.axes.Axes | None
    Where to draw.
show : bool
    Whether to show the figure.
figure : matplotlib.figure.Figure
    The figure.
""")
_TEXTS |= {
    "picks_result": """\
picks : str | array-like | slice | None
    Names, indices or a type, as in MNE. None takes all channels.""",
    "exclude_result": """\
exclude : list of str | "bads"
    Channels to leave out.""",
    "fmin_fmax_background": """\
fmin, fmax : float | None
    The band in Hz; by default, all that was fitted. It should not start or end within
    a peak.""",
    "fmin_fmax_peak": """\
fmin, fmax : float | None
    The band in Hz in which a peak's centre must lie. None sets no limit.""",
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
