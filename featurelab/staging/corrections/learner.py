"""Staging a night again in the light of a scorer's answers.

A model's errors in a night are of a few kinds, such as where this sleeper's N2 turns into N3. So
the answers fit a correction to its logits that is alike for epochs that are alike.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.stages import UNSCORED, class_names
from featurelab.staging.corrections.likeness import Likeness
from featurelab.staging.corrections.posterior import Posterior, softmax
from featurelab.staging.corrections.questions import best_questions, rival_contrasts

_LEAST_CHANCE = 4e-5  # Lets answers overrule a model that gives exact zeros.
_TRUST = 0.8  # The logits are scaled by this for the fit.
_STRENGTH = 1.125  # The mode of the correction falls short of its mean.
_SLIPS = 0.07  # The variance of what an answer says about its own epoch alone.
# How wrong a model can be about a stage throughout a night. Errors about N1 are seldom systematic.
_VARIANCES = {"W": 2.5, "N1": 0.5, "N3": 2.0, "deep": 2.0, "REM": 5.0}
_CANDIDATES, _ANSWERS_FOR_VARIANCE = 300, 150
_UNSCORABLE_EPOCHS = 3  # How far an artefact is likely to reach beyond an epoch left unscored.


@dataclass(frozen=True)
class Revision:
    """A night, given a set of answers. Every array has a row for each epoch.

    `questions(count)` gives up to that many epoch numbers, the one that would help most first.
    """

    probabilities: Floats  # 1 for an answer, and NaN where unscored.
    answered: Mask
    questions: Callable[[int], list[int]]

    @property
    def errors_left(self) -> float:
        """The number of epochs to which the scorer is expected to give another stage."""
        return float(np.nansum(1 - self.probabilities.max(axis=1)))


class Learner:
    """`probabilities` are the model's, NaN where unusable. `epochs` are ascending numbers."""

    def __init__(self, probabilities: Floats, features: Floats, epochs: Integers) -> None:
        self._model, self._features, self._epochs = probabilities.astype(float), features, epochs
        self._usable = ~np.isnan(probabilities[:, 0])
        self._logits = np.log(self._model[self._usable] + _LEAST_CHANCE)
        names = class_names(probabilities.shape[1])
        self._variances = np.array([_VARIANCES.get(name, 1.0) for name in names])

    def revise(self, answers: Mapping[int, int]) -> Revision:
        """`answers` maps an epoch's number to its class, or to UNSCORED. Order does not matter."""
        answered = np.isin(self._epochs, list(answers))
        given = np.full(len(answered), UNSCORED)
        given[answered] = [answers[epoch] for epoch in self._epochs[answered].tolist()]
        # From here on, rows count among the usable epochs.
        taught = np.flatnonzero(given[self._usable] != UNSCORED)
        waiting = np.flatnonzero(~answered[self._usable])
        probabilities = self._model.copy()
        questions: Callable[[int], list[int]] = _no_questions
        if waiting.size:
            posterior = self._fit(taught, given[self._usable][taught])
            shift = self._likeness.between(waiting, taught) @ posterior.weights.astype(np.float32)
            logits = self._logits[waiting] + _STRENGTH * shift
            if taught.size:
                probabilities[self._usable & ~answered] = softmax(logits)
            unscored = self._epochs[answered & (given == UNSCORED)]
            questions = partial(self._questions, posterior, taught, waiting, logits, unscored)
        probabilities[answered] = np.eye(probabilities.shape[1])[given[answered]]
        probabilities[answered & (given == UNSCORED)] = np.nan
        return Revision(probabilities, answered, questions)

    @cached_property
    def _likeness(self) -> Likeness:
        rows = self._usable
        return Likeness.of(self._model[rows], self._features[rows], self._epochs[rows])

    def _fit(self, taught: Integers, classes: Integers) -> Posterior:
        kernel = self._likeness.between(taught, taught)
        kernel[np.diag_indices(len(taught))] += _SLIPS
        return Posterior.fit(_TRUST * self._logits[taught], classes, kernel, self._variances)

    def _questions(
        self,
        posterior: Posterior,
        taught: Integers,
        waiting: Integers,
        logits: Floats,
        unscored: Integers,
        count: int,
    ) -> list[int]:
        doubtful = np.argsort(softmax(logits).max(axis=1), kind="stable")[: max(_CANDIDATES, count)]
        rows, logits = waiting[doubtful], logits[doubtful]
        used = posterior.most_informative(_ANSWERS_FOR_VARIANCE)
        among, across = (self._likeness.between(rows, other) for other in (rows, taught[used]))
        covariance = posterior.covariance(rival_contrasts(logits), among, across, used)
        epochs = self._epochs[self._usable][rows]
        scorable = (1 - np.exp(-np.abs(epochs[:, None] - unscored) / _UNSCORABLE_EPOCHS)).prod(1)
        return epochs[best_questions(logits, covariance, scorable, count)].tolist()


def _no_questions(count: int) -> list[int]:
    return []
