"""The options of ``compute_periodogram``, on their way through the steps."""

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class MeasureOptions:
    """What to read, what to leave out, and how to transform the rest."""

    fmin: float | None = None
    fmax: float | None = None
    tmin: float | None = None
    tmax: float | None = None
    picks: Any = None
    exclude: Any = "bads"
    proj: bool = False
    reject_by_annotation: bool = True
    reject: Any = "auto"
    flat: Any = "auto"
    artifacts: str = "keep"
    reference: Any = None
    line_freq: Any = "auto"
    detect_notches: bool = True
    exclude_freqs: Any = ()
    segment_duration: float | str = "auto"
    overlap: float | str = "auto"
    taper: Any = "auto"
    detrend: int | str = "auto"

    def changed(self) -> list[str]:
        """Return the names of the options, other than the band, that were set."""
        names = [name for name in DEFAULTS if name not in ("fmin", "fmax")]
        return [name for name in names if not self._is_default(name)]

    def _is_default(self, name: str) -> bool:
        value, default = getattr(self, name), DEFAULTS[name]
        # The type comes first, since an array cannot be compared with a word.
        return type(value) is type(default) and value == default


DEFAULTS = {option.name: option.default for option in fields(MeasureOptions)}


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Separate the options of ``compute_periodogram`` from all others."""
    ours = {name: value for name, value in options.items() if name in DEFAULTS}
    others = {name: value for name, value in options.items() if name not in ours}
    return ours, others
