"""Knowing a night by its samples, so that renaming, moving or anonymising it changes nothing."""

import hashlib
from typing import TYPE_CHECKING

import numpy as np

from featurelab.io.signals.recording import Recording

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredNight

# Stored answers name their recording by these. Changing them would orphan the answers.
_CHANNELS, _WINDOWS, _WINDOW_SAMPLES, _COLUMNS, _DIGITS = 16, 24, 64, 8, 20


def of_recording(recording: Recording) -> str:
    hashed = hashlib.sha256()
    for index, channel in enumerate(recording.channels[:_CHANNELS]):
        length = min(_WINDOW_SAMPLES, channel.n_samples)
        hashed.update(str(channel.n_samples).encode())
        for window in range(_WINDOWS if length else 0):
            start = window * (channel.n_samples - length) // (_WINDOWS - 1)
            hashed.update(_as_bytes(recording.read_window(index, start, start + length)))
    return hashed.hexdigest()[:_DIGITS]


def of_table(source: "StoredNight") -> str:
    from featurelab.io.tables.reading import read_values

    values = read_values(source.table.path, source.table.columns[:_COLUMNS])[source.night.rows]
    return hashlib.sha256(_as_bytes(source.night.epochs) + _as_bytes(values)).hexdigest()[:_DIGITS]


def _as_bytes(values: np.ndarray) -> bytes:
    return np.nan_to_num(values).astype("<f4").tobytes()
