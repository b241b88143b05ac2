"""Graded decisions, which a small change in the data cannot switch on or off."""

from typing import Any

import numpy as np


def fade(values: Any, ends: tuple[float, float]) -> Any:
    """Rise linearly from 0 at the first end to 1 at the second."""
    return np.clip((values - ends[0]) / (ends[1] - ends[0]), 0, 1)
