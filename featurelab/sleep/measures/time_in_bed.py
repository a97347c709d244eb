"""Lights off and on, and the epochs that lie between them."""

import math
from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.io.hypnograms.lights import LightsSource
from featurelab.stages import UNSCORED


@dataclass(frozen=True)
class Lights:
    """Seconds from the recording's start. An epoch is in bed if its middle lies between them."""

    off: float
    on: float
    off_source: LightsSource = "none"
    on_source: LightsSource = "none"

    @property
    def known(self) -> bool:
        return (self.off_source, self.on_source) != ("none", "none")

    def window(self, epoch_length: float, first_onset: float = 0.0) -> slice:
        """The epochs in bed, among consecutive ones of which the first begins at `first_onset`."""
        first, stop = self._epochs(epoch_length, first_onset)
        return slice(max(first, 0), max(stop, 0))

    def holds(self, onsets: Floats, epoch_length: float) -> Mask:
        """Which of the epochs that begin at `onsets` are in bed."""
        middles = onsets + epoch_length / 2
        return (self.off <= middles) & (middles < self.on)

    def in_bed(
        self, hypnogram: Integers, epoch_length: float, first_onset: float = 0.0
    ) -> Integers:
        """The part of a hypnogram that is in bed. Whole epochs that it lacks are unscored."""
        before = max(-self._epochs(epoch_length, first_onset)[0], 0)
        after = max(int((self.on - first_onset) / epoch_length + 1e-9) - len(hypnogram), 0)
        inside = hypnogram[self.window(epoch_length, first_onset)]
        return np.pad(inside, (before, after), constant_values=UNSCORED)

    def bedtime(self, epoch_length: float, first_onset: float) -> float:
        """The onset of the first epoch of `in_bed`."""
        return first_onset + self._epochs(epoch_length, first_onset)[0] * epoch_length

    def columns(self) -> dict[str, float | str]:
        """As in summary.csv."""
        return {
            "lights_off_s": self.off,
            "lights_on_s": self.on,
            "lights_off_source": self.off_source,
            "lights_on_source": self.on_source,
        }

    def _epochs(self, epoch_length: float, first_onset: float) -> tuple[int, int]:
        first, stop = ((time - first_onset) / epoch_length - 0.5 for time in (self.off, self.on))
        return math.ceil(first), math.ceil(stop)
