"""Finding the samples at which named events happen."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._logging import quietly
from .._wording import list_names
from .pauses import annotations_with_pauses
from .source import Source


def event_samples(source: Source, names: Sequence[Any]) -> list[np.ndarray]:
    """Return each event's samples on a source's axis; as in MNE, "a" matches "a/1"."""
    samples, labels = _all_events(source, names)
    known = list(dict.fromkeys(labels))
    matches = [
        mne.event.match_event_names(known, str(name), on_missing="ignore")
        for name in names
    ]
    if not any(matches):
        raise ValueError(
            f"There is no event {' or '.join(map(str, names))}. The events are: "
            f"{list_names(known, 20) or 'none'}."
        )
    return [np.unique(samples[np.isin(labels, match)]) for match in matches]


def _all_events(source: Source, names: Sequence[Any]) -> tuple[np.ndarray, list[str]]:
    inst = source.inst
    if source.is_epochs:
        name_of = {code: name for name, code in inst.event_id.items()}
        zero = round(-inst.times[0] * source.sfreq)
        samples = len(inst.times) * np.arange(len(inst)) + zero
        return samples, [name_of[code] for code in inst.events[:, 2]]
    annotations = annotations_with_pauses(inst)
    labels = [str(label) for label in annotations.description]
    are_codes = all(str(name).isdigit() and str(name) not in labels for name in names)
    if are_codes and "stim" in inst.get_channel_types():
        with quietly():
            events = mne.find_events(inst, shortest_event=1)
        return events[:, 0] - inst.first_samp, [str(code) for code in events[:, 2]]
    samples = np.round((annotations.onset - inst.first_time) * source.sfreq)
    return samples.astype(int), labels
