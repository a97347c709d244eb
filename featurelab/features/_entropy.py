"""Differential entropy of nine overlapping bands."""

from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats
from featurelab.errors import FeaturelabError
from featurelab.features._family import Family, require_length
from featurelab.features._power import in_band, mean_frame_power

BANDS = ((0.5, 4), (2, 6), (4, 8), (6, 11), (8, 14), (11, 22), (14, 31), (22, 40), (31, 49))
_LEAST_POWER = 1e-30


@dataclass(frozen=True)
class EntropyFamily(Family):
    def names(self) -> list[str]:
        return [f"band_{low}_to_{high}_hz" for low, high in BANDS]

    def compute(self, epochs: Floats, sampling_frequency: float) -> Floats:
        highest = BANDS[-1][1]
        if sampling_frequency <= 2 * highest:
            raise FeaturelabError(
                f"bands up to {highest} Hz cannot be measured at {sampling_frequency:g} Hz. "
                "Use a sampling frequency of 100 Hz or more."
            )
        require_length(epochs, round(sampling_frequency), "band differential entropy")
        n = epochs.shape[1]
        power = mean_frame_power(epochs, n)
        means = [power[:, in_band(n, sampling_frequency, *band)].mean(axis=1) for band in BANDS]
        return np.log(np.maximum(np.column_stack(means), _LEAST_POWER))
