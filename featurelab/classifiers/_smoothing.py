"""Smoothing a night's probabilities with the chances of moving between stages."""

from collections.abc import Iterable

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.classifiers._context import by_stretch


def learn_transitions(
    nights: Iterable[tuple[Integers, Integers]], n_classes: int, strength: float
) -> Floats:
    """From each night's classes (negative where unscored) and epoch numbers.

    The matrix is raised to `strength`: a classifier's errors on adjacent epochs are far from
    independent, and the full matrix would smooth away real awakenings.
    """
    counts = np.ones((n_classes, n_classes))
    for classes, epochs in nights:
        adjacent = (np.diff(epochs) == 1) & (classes[:-1] >= 0) & (classes[1:] >= 0)
        np.add.at(counts, (classes[:-1][adjacent], classes[1:][adjacent]), 1)
    tempered = counts**strength
    return tempered / tempered.sum(axis=1, keepdims=True)


def smooth(probabilities: Floats, epochs: Integers, transitions: Floats) -> Floats:
    """The forward-backward posterior of each stretch: (n_epochs, n_classes)."""

    def posterior(evidence: Floats) -> Floats:
        forward, backward = evidence.copy(), np.ones_like(evidence)
        for t in range(1, len(evidence)):
            forward[t] *= forward[t - 1] @ transitions
            forward[t] /= forward[t].sum()
            later = transitions @ (backward[-t] * evidence[-t])
            backward[-t - 1] = later / later.sum()
        joint = forward * backward
        return joint / joint.sum(axis=1, keepdims=True)

    return by_stretch(posterior, probabilities, epochs)
