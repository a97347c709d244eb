"""The stretches of a staged night that a person should look at."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from featurelab._arrays import Floats
from featurelab.report._style import stretches

LOW_CONFIDENCE = 0.6
FEWEST_EPOCHS = 3


class DoubtfulStretch(NamedTuple):
    start: int
    stop: int
    reason: str
    confidence: float | None


def worth_reviewing(probabilities: Floats, classes: Sequence[str]) -> list[DoubtfulStretch]:
    """In order of time. `probabilities` is (n_epochs, n_classes), and NaN where unscored."""
    confidence = probabilities.max(axis=1)
    found = [DoubtfulStretch(*ends, "unscored", None) for ends in stretches(np.isnan(confidence))]
    for start, stop in stretches(confidence < LOW_CONFIDENCE):
        # One or two doubtful epochs come with nearly every change of stage.
        if stop - start >= FEWEST_EPOCHS:
            first, second = np.argsort(-probabilities[start:stop].mean(axis=0), kind="stable")[:2]
            reason = f"{classes[first]} or {classes[second]}"
            found.append(DoubtfulStretch(start, stop, reason, float(confidence[start:stop].mean())))
    return sorted(found)
