"""Staging a night again in the light of a scorer's answers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.stages import UNSCORED


@dataclass(frozen=True)
class Revision:
    """A night, given a set of answers. Every array has a row for each epoch."""

    epochs: Integers
    probabilities: Floats  # 1 for an answer, and NaN where unscored.
    answered: Mask
    error_chances: Floats  # That the scorer would give another stage; 0 if answered or unscored.

    @property
    def errors_left(self) -> float:
        return float(self.error_chances.sum())

    def questions(self, count: int) -> list[int]:
        """Up to `count` epoch numbers, the one whose answer would help most first."""
        worth, chosen = np.where(self.error_chances > 0, self.error_chances, -np.inf), []
        while len(chosen) < count and np.isfinite(worth.max(initial=-np.inf)):
            chosen.append(int(self.epochs[row := worth.argmax()]))
            worth[np.abs(self.epochs - chosen[-1]) <= 2] -= 0.15
            worth[row] = -np.inf
        return chosen


class Learner:
    """`probabilities` are the model's, NaN where unusable. `epochs` are ascending numbers."""

    def __init__(self, probabilities: Floats, features: Floats, epochs: Integers) -> None:
        self._model, self._features, self._epochs = probabilities, features, epochs

    def revise(self, answers: Mapping[int, int]) -> Revision:
        """`answers` maps an epoch's number to its class, or to UNSCORED."""
        answered = np.isin(self._epochs, list(answers))
        given = np.array([answers[epoch] for epoch in self._epochs[answered].tolist()], int)
        probabilities = self._model.astype(float)
        certain = np.eye(probabilities.shape[1])[given]
        probabilities[answered] = np.where(given[:, None] == UNSCORED, np.nan, certain)
        chances = np.nan_to_num(1 - probabilities.max(axis=1))
        return Revision(self._epochs, probabilities, answered, chances)
