"""The two tables of where an effect lies: its findings, and its regions by bands."""

from typing import Any

import numpy as np

from .._report.effect_text import finding_sentence, place_text
from .._stats.band_effects import BandEffect
from .._stats.findings import Finding
from .._stats.observations import Observations
from .._utils.validation import import_extra

_NUMBERS = ("fmin", "fmax", "estimate", "ci_low", "ci_high", "p_adjusted")


def findings_table(
    model: Observations,
    findings: list[Finding],
    ch_names: list[str],
    directions: np.ndarray,
    alpha: float,
) -> Any:
    """Return the table of ``Tested.findings``, in the model's names for the levels."""
    rows = []
    for finding in findings:
        names = tuple(ch_names[row] for row in finding.channels)
        n_in_all = int(model.is_estimable.sum())
        place = place_text(names, directions[finding.channels], n_in_all)
        rows.append(
            {
                "comparison": model.term.renamed(finding.comparison).name,
                "measure": finding.measure,
                "channels": names,
                **_numbers(finding.band, finding),
                "sentence": finding_sentence(model, finding, place, alpha),
            }
        )
    return _table(rows, ["comparison", "measure", "channels", *_NUMBERS, "sentence"])


def band_effects_table(
    model: Observations, effects: list[BandEffect], ch_names: list[str]
) -> Any:
    """Return the table of ``Tested.band_effects``."""
    rows = [
        {
            "comparison": model.term.renamed(effect.comparison).name,
            "region": effect.region,
            "channels": tuple(ch_names[row] for row in effect.channels),
            "band": effect.band,
            **_numbers(effect.edges, effect),
        }
        for effect in effects
    ]
    return _table(rows, ["comparison", "region", "channels", "band", *_NUMBERS])


def _numbers(band: tuple[float, float], row: Finding | BandEffect) -> dict[str, float]:
    interval = row.estimate - row.margin, row.estimate + row.margin
    return dict(zip(_NUMBERS, (*band, row.estimate, *interval, row.p_value)))


def _table(rows: list[dict[str, Any]], columns: list[str]) -> Any:
    pandas = import_extra("pandas", "tables", "Making a table")
    table = pandas.DataFrame(rows, columns=columns)
    return table.astype(dict.fromkeys(_NUMBERS, float))
