"""Keywords of neighbouring libraries, and what they are called here."""

from collections.abc import Iterable

_SEGMENTS = "Give segment_duration, in seconds"
_NO_SMOOTHING = "Smoothing is learned from the data; only segment_duration can be set"
_OURS = {
    **dict.fromkeys(("n_fft", "n_per_seg", "nperseg", "nfft"), _SEGMENTS),
    **dict.fromkeys(("n_overlap", "noverlap"), "Give overlap, as a share of a segment"),
    **dict.fromkeys(("bandwidth", "adaptive", "low_bias"), _NO_SMOOTHING),
    **dict.fromkeys(
        ("random_state", "seed"),
        "Functions that resample take rng; fits and clusters use no randomness",
    ),
    **dict.fromkeys(("l_freq", "h_freq", "freq_range"), "Give fmin and fmax"),
    "window": "Give taper",
    "remove_dc": "Give detrend",
    "montage": "Call set_montage on the recording, or pass montage= to a plot",
    "ref_channels": "Give reference",
    "bads": "Give exclude, or set info['bads']",
    "sfreq": "A Raw knows its rate; read_recording takes sfreq for tables",
    "n_jobs": "One recording needs no workers; fit_ncsde_group takes n_jobs",
    "k": "Give n_clusters",
}


def check_keywords(names: Iterable[str]) -> None:
    """Refuse a keyword from MNE, SciPy or scikit-learn, and name ours."""
    for name in names:
        if name in _OURS:
            raise TypeError(f"There is no option {name!r}. {_OURS[name]}.")
