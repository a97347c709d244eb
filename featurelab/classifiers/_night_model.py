"""What a fitted ContextBoost computes for one night. It needs only NumPy.

A first pass stages the night from each epoch and its surroundings. That gives an estimate of what
each stage looks like in this sleeper on this amplifier, and a second pass stages the night again
relative to those.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.classifiers._context import (
    by_stretch,
    mean_around,
    neighbour,
    scale_by_night,
    surroundings,
)
from featurelab.classifiers._context_network import ContextNetwork
from featurelab.classifiers._description import Description
from featurelab.classifiers._forest import Forest, log_softmax
from featurelab.classifiers._smoothing import smooth

VALUE_BLOCKS = 7  # The second pass's inputs begin with so many forms of the values.
_EPOCHS_OF_PRIOR = 10
_RIDGE = 0.1


@dataclass(frozen=True)
class NightModel:
    description: Description
    first_pass: list[ContextNetwork] | list[Forest]  # Forests in the first release's files.
    class_means: Floats  # (n_classes, n_values), in the average training night
    covariance: Floats  # (n_values, n_values), within a class and a night
    second_pass: Forest
    transitions: Floats | None
    usual_range: Floats  # (2, n_values), of the training nights' medians
    sharpness: float = 1  # The power to which the probabilities are raised, to calibrate them.
    class_weights: Floats | None = None  # By which they are then multiplied.
    second_pass_share: float = 0.65

    def unusual_values(self, night: Floats) -> list[str]:
        """The values whose median over this night lies well outside the training nights'."""
        low, high = self.usual_range
        medians = np.median(self.description(night), axis=0)
        slack = np.sqrt(self.covariance.diagonal()) / 2
        outside = (medians < low - slack) | (medians > high + slack)
        return [self.description.names[index] for index in np.flatnonzero(outside)]

    def probabilities(self, night: Floats, epochs: Integers) -> Floats:
        """(n_epochs, n_columns) and their ascending numbers -> (n_epochs, n_classes)."""
        values = self.description(night)
        # A mean of logs would let a member that never saw a rare class veto it.
        first = log_softmax(np.logaddexp.reduce(self._first_opinions(values, epochs)))
        inputs = second_inputs(values, epochs, np.exp(first), self.class_means, self.covariance)
        second = self.second_pass.log_probabilities(inputs)
        both = log_softmax(first + self.second_pass_share * (second - first))
        if self.transitions is not None:
            chances = smooth(np.exp(both), epochs, self.transitions)
        else:
            chances = np.exp(both)
        chances = chances**self.sharpness * (
            1 if self.class_weights is None else self.class_weights
        )
        return chances / chances.sum(axis=1, keepdims=True)

    def _first_opinions(self, values: Floats, epochs: Integers) -> list[Floats]:
        inputs = cache(lambda: _forest_inputs(values, epochs))
        return [
            member.log_probabilities(inputs())
            if isinstance(member, Forest)
            else member.log_probabilities(values, epochs)
            for member in self.first_pass
        ]


def _forest_inputs(values: Floats, epochs: Integers) -> Floats:
    scaled = scale_by_night(values)

    def changes(part: Floats) -> Floats:
        unrest = mean_around(np.abs(neighbour(part, 1) - neighbour(part, -1)), 3)
        near = mean_around(part, 1)
        return np.hstack([near, near - mean_around(part, 8), part - mean_around(part, 20), unrest])

    steady = by_stretch(lambda part: mean_around(part, 2), values, epochs)
    around = surroundings(scaled, epochs, 1, (3, 15))
    return np.hstack([values, steady, around, by_stretch(changes, scaled, epochs)])


def second_inputs(
    values: Floats, epochs: Integers, chances: Floats, class_means: Floats, covariance: Floats
) -> Floats:
    """`chances` are the first pass's: (n_epochs, n_classes)."""
    # A stage that the night hardly has keeps its usual place, moved by the night's offset.
    offset = np.mean(values - chances @ class_means, axis=0)
    means = chances.T @ values + _EPOCHS_OF_PRIOR * (class_means + offset)
    means /= chances.sum(axis=0)[:, None] + _EPOCHS_OF_PRIOR
    likeness = np.maximum(_discriminant(values, chances, means, covariance), -12)

    centred = (values - offset).astype(np.float32)
    parts = [
        values,
        surroundings(centred, epochs, 1, (3,)),
        by_stretch(lambda part: mean_around(part, 1), centred, epochs),
        likeness,
        surroundings(np.exp(likeness), epochs, 2, (2, 6)),
        surroundings(chances, epochs, 0, (15, 60))[:, len(means) :],
    ]
    return np.hstack(parts, dtype=np.float32)


def _discriminant(values: Floats, chances: Floats, means: Floats, covariance: Floats) -> Floats:
    """Log probabilities under a linear discriminant that is fitted to this night alone."""
    scatter = 5 * _EPOCHS_OF_PRIOR * covariance
    for chance, mean in zip(chances.T, means, strict=True):
        scatter = scatter + (chance[:, None] * (values - mean)).T @ (values - mean)
    pooled = scatter / (len(values) + 5 * _EPOCHS_OF_PRIOR)
    directions = np.linalg.solve(pooled + np.diag(_RIDGE * pooled.diagonal() + 1e-9), means.T)
    return log_softmax(values @ directions - (means * directions.T).sum(axis=1) / 2)
