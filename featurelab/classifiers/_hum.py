"""Replacing the values that mains hum spoils, with estimates from those that it leaves alone.

Hum lands in the top wavelet level, d1, where it looks like the muscle of wake. But muscle raises
the level below as well: even white noise has only twice as much in d1 as in d2.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Mask

_MARKER = "spectral/d2_over_d1"
_SPOILT = ("d1", "relative_", "total_power", "spectral_entropy", "spectral_edge")
# Each step has the log of d2 over d1 below which it applies, and words in the names that it
# replaces. Loud hum also leaks from the edges of the epoch into the bands next to it.
_STEPS = [(-1.2, _SPOILT), (-3.0, (*_SPOILT, "gamma", "d2"))]
_SOUND_IN_WAVEFORM = ("/slow_wave_power", "/spindle_power")
_LEAST_ROWS = 200


@dataclass(frozen=True)
class HumRepair:
    marker: int  # The value that falls below the limit in an epoch with hum.
    limit: float
    sound: Mask
    spoilt: Mask
    weights: Floats  # (1 + n_sound, n_spoilt), the intercepts first

    def apply(self, values: Floats, out: Floats) -> None:
        rows = values[:, self.marker] < self.limit
        out[np.ix_(rows, self.spoilt)] = _with_intercept(values[rows][:, self.sound]) @ self.weights


def learn_repairs(values: Floats, names: Sequence[str]) -> list[HumRepair]:
    """By regression on the epochs without hum. A channel that mostly has it is left as it is."""
    repairs = []
    for marker in (index for index, name in enumerate(names) if name.endswith(_MARKER)):
        channel = names[marker].removesuffix(_MARKER)
        clean = values[values[:, marker] >= _STEPS[0][0]].astype(float)
        if len(clean) < max(len(values) / 2, _LEAST_ROWS):
            continue
        for limit, words in _STEPS:
            kinds = np.array([_kind(name, channel, words) for name in names])
            sound, spoilt = kinds == "sound", kinds == "spoilt"
            inputs = _with_intercept(clean[:, sound])
            weights = np.linalg.lstsq(inputs, clean[:, spoilt], rcond=1e-5)[0]
            repairs.append(HumRepair(marker, limit, sound, spoilt, weights))
    return repairs


def _kind(name: str, channel: str, words: Sequence[str]) -> str:
    if name.startswith(f"{channel}spectral/"):
        return "spoilt" if any(word in name.rpartition("/")[2] for word in words) else "sound"
    if name.startswith(f"{channel}waveform/"):
        return "sound" if name.endswith(_SOUND_IN_WAVEFORM) else "spoilt"
    # The ratios of `bands` end at 30 Hz in every channel, and do not depend on the night's level.
    return "sound" if "/bands/" in name and "_over_" in name else "other"


def _with_intercept(values: Floats) -> Floats:
    return np.column_stack([np.ones(len(values)), values])
