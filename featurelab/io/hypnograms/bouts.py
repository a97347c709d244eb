"""A scoring before it meets a recording: timed bouts, or a bare list."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from featurelab.io.clock import Moment
from featurelab.stages import UNSCORED, Codes

Seconds = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Bouts:
    """Stretches of one stage each, in seconds from `start` or from the recording's start."""

    onsets: Seconds
    ends: Seconds
    stages: Codes
    start: Moment | None = None
    by_clock: bool = False
    is_open: bool = False  # The last one lasts until the recording ends.
    ends_may_be_lengths: bool = False
    from_first_sample: bool = False  # Even of a recording that was cropped.

    def shifted(self, seconds: float) -> "Bouts":
        return replace(self, onsets=self.onsets + seconds, ends=self.ends + seconds)

    def scored_seconds(self, begin: float = -math.inf, end: float = math.inf) -> float:
        lengths = np.clip(self.ends, begin, end) - np.clip(self.onsets, begin, end)
        return float(lengths[self.stages != UNSCORED].sum())


@dataclass(frozen=True, eq=False)
class StageList:
    """Stages that follow one another, at a step that the length of the recording shows."""

    stages: Codes
    doubt: str | None = None  # A skipped line that may have been an epoch.
    may_begin_with_header: bool = False
    from_first_sample: bool = False
