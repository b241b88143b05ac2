"""The account of what was left out, and what the log says of it."""

from collections import Counter

import numpy as np

from .._logging import logger, warn
from .._validation import list_names, names_by_reason
from .bad_chunks import ANNOTATED, CLEAN, REASONS
from .source import Source


def seconds_dropped(
    source: Source, samples: np.ndarray, used: np.ndarray
) -> dict[str, np.ndarray]:
    """Account for every sample of every kept channel that was not used."""
    samples[:, ANNOTATED] += source.n_samples - np.diff(source.spans).sum()
    lost = dict(zip(REASONS[1:], samples.T[1:])) | {
        "too short": samples[:, CLEAN] - used
    }
    return {why: counts / source.sfreq for why, counts in lost.items() if counts.any()}


def log_losses(
    n_picked: int, dropped: dict[str, str], seconds: dict[str, np.ndarray], total: float
) -> None:
    """Log the channels and the time that were left out."""
    logger.info(f"Using {n_picked - len(dropped)} of {n_picked} channels")
    for why, names in names_by_reason(dropped).items():
        logger.info(f"    Left out ({why}): {list_names(names, 20)}")
    for why, lost in seconds.items():
        logger.info(
            f"    Left out ({why}): up to {lost.max():.3g} s of {total:.4g} s in "
            f"{np.count_nonzero(lost)} channels"
        )
    found = Counter(why for why in dropped.values() if why in (*REASONS, "noisy"))
    if found.total() > max(n_picked / 3, 2):
        warn(
            f"{found.total()} of {n_picked} channels were left out as "
            f"{' or '.join(found)}. Was the cap plugged in? See .dropped on the result."
        )
