"""The review of one night. Its answers file is the only state, so any number may be open on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from featurelab._arrays import Integers
from featurelab.errors import FeaturelabError
from featurelab.stages import Codes
from featurelab.staging.corrections.answers import (
    Answer,
    AnswersFile,
    AnswersInMemory,
    History,
    as_classes,
    latest_stages,
    stage_named,
    without_last,
)
from featurelab.staging.corrections.learner import Learner, Revision
from featurelab.staging.night import StagedNight
from featurelab.staging.prediction import most_probable

_QUESTIONS_AHEAD = 12


@dataclass(frozen=True)
class Progress:
    """The night as it stands after a history of answers."""

    history: History
    revision: Revision

    @cached_property
    def stages(self) -> Codes:
        return most_probable(self.revision.probabilities)

    @cached_property
    def questions(self) -> list[int]:
        return self.revision.questions(_QUESTIONS_AHEAD)


class NightReview:
    def __init__(
        self, name: str, night: StagedNight, answers: AnswersFile | AnswersInMemory
    ) -> None:
        self.name, self.night, self._answers = name, night, answers
        found = night.prediction
        self._learner = Learner(found.probabilities, found.features, night.epochs)
        self._recent: tuple[Progress, ...] = ()

    def progress(self) -> Progress:
        return self._after(self._answers.history())

    def answer(self, epoch: object, stage: str | None) -> Progress:
        named = None if stage is None else stage_named(stage, self.night.classes, self.name)
        answer = Answer(self.checked(epoch), named)
        return self._after(self._answers.change(lambda history: (*history, answer)))

    def withdraw(self, epoch: object) -> Progress:
        answer = Answer(self.checked(epoch), None, withdrawn=True)

        def withdrawn(history: History) -> History:
            return (*history, answer) if answer.epoch in latest_stages(history) else history

        return self._after(self._answers.change(withdrawn))

    def undo(self, epoch: object) -> Progress:
        """The last answer about this epoch. The last of all may be one from another tab."""
        number = self.checked(epoch)
        return self._after(self._answers.change(lambda history: without_last(history, number)))

    def changed_by(self, history: History, epoch: int) -> Integers:
        """The other epochs whose stage changed when this one got its latest answer."""
        places = [place for place, answer in enumerate(history) if answer.epoch == epoch]
        if not places:
            return self.night.epochs[:0]
        before, after = (self._after(history[: places[-1] + own]).stages for own in (0, 1))
        return self.night.epochs[(before != after) & (self.night.epochs != epoch)]

    def checked(self, epoch: object) -> int:
        epochs = self.night.epochs
        is_number = isinstance(epoch, int | float | np.number) and not isinstance(epoch, bool)
        if is_number and (found := epochs[epochs == epoch]).size:
            return int(found[0])
        skips = ", with gaps" * bool(epochs[-1] - epochs[0] >= len(epochs))
        raise FeaturelabError(
            f"{self.name}: has no epoch {epoch!r}. Give a whole number from {epochs[0]} to "
            f"{epochs[-1]}{skips}."
        )

    def _after(self, history: History) -> Progress:
        for recent in self._recent:
            if recent.history == history:
                return recent
        progress = Progress(history, self._learner.revise(as_classes(history, self.night.classes)))
        self._recent = (progress, *self._recent[:3])
        return progress
