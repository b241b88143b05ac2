"""Reading pieces of a lazy Raw, and getting what loading it would give."""

from pathlib import Path
from tempfile import TemporaryFile

import mne
import numpy as np

from .._logging import quietly
from .edf_header import read_signals

_HELD_VALUES = 2**24  # 128 MB; more goes to a temporary file, and is read in batches
# The probe reads a stretch and then a part of it. An odd start and a round length upset
# the readers that count in records.
_PROBE, _PART_START, _PART_LENGTH = 600, 37, 240


class PieceReader:
    """Reads straight from a Raw, but for channels whose pieces cannot be trusted.

    MNE resamples each piece of an EDF with mixed rates on its own, and some readers
    fail on a piece that starts within a record. Such channels are read whole, once.
    """

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self.raw = raw
        self.untrusted = (
            np.zeros(raw.info["nchan"], bool) if raw.preload else _untrusted(raw)
        )
        self.is_stored = np.zeros(raw.info["nchan"], bool)
        self.store: np.ndarray | None = None

    def read(self, picks: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Return samples: (len(picks), stop - start)."""
        if not self.untrusted.any():
            return self.raw.get_data(picks, start, stop)
        if not self.untrusted[picks].any():
            with quietly():
                return self.raw.get_data(picks, start, stop)
        if self.store is None:
            self.store = _empty_store((len(self.is_stored), self.raw.n_times))
        missing = picks[~self.is_stored[picks]]
        size = max(_HELD_VALUES // self.raw.n_times, 1)
        # MNE 1.8 reads slow signals only beside one at the full rate.
        companion = np.flatnonzero(~self.untrusted)[:1]
        for first in range(0, len(missing), size):
            batch = np.union1d(missing[first : first + size], companion)
            with quietly():
                self.store[batch] = self.raw.get_data(batch)
            self.is_stored[batch] = True
        return np.asarray(self.store[picks, start:stop])


def _untrusted(raw: mne.io.BaseRaw) -> np.ndarray:
    """Mark the channels that must be read whole."""
    paths = [Path(path) for path in raw.filenames if path]
    if any(path.suffix.lower() == ".gdf" for path in paths):  # rates may be mixed
        return np.ones(raw.info["nchan"], bool)
    signals = [signal for path in paths for signal in read_signals(path)]
    if not signals:
        return _probe(raw)
    resampled = {
        s.label for s in signals if not np.isclose(2 * s.nyquist, raw.info["sfreq"])
    }
    direct = {signal.label for signal in signals} - resampled
    # A renamed channel could be any of the file's signals.
    return ~np.isin(raw.ch_names, list(direct)) & bool(resampled)


def _probe(raw: mne.io.BaseRaw) -> np.ndarray:
    """Mark the channels whose samples depend on where a read starts and stops."""
    untrusted = np.full(raw.info["nchan"], raw.n_times < _PROBE)
    places = np.linspace(0, raw.n_times - _PROBE, 5)[1:-1].astype(int)
    for start in places if raw.n_times >= _PROBE else ():
        first = start + _PART_START
        try:
            with quietly():
                whole = raw.get_data(None, start, start + _PROBE)
                part = raw.get_data(None, first, first + _PART_LENGTH)
        except Exception:  # a real fault will show again when the whole is read
            return np.ones_like(untrusted)
        same = whole[:, _PART_START : _PART_START + _PART_LENGTH]
        untrusted |= ~np.isclose(part, same, rtol=1e-9, atol=0, equal_nan=True).all(1)
    return untrusted


def _empty_store(shape: tuple[int, int]) -> np.ndarray:
    if shape[0] * shape[1] <= _HELD_VALUES:
        return np.empty(shape)
    with TemporaryFile() as file:  # the map outlives the file's name and handle
        return np.memmap(file, float, "w+", shape=shape)
