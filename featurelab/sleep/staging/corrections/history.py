"""What a person has said about a night, in the order in which they said it."""

import json
from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal

import numpy as np

from featurelab.errors import unknown_choice
from featurelab.io.hypnograms.words import label_key, stage_of_word
from featurelab.stages import STAGES, UNSCORED, class_names, to_classes

_FEWEST_EDITS = 20


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True)
class Answer:
    """A `stage` of None is unscored. A `withdrawn` one hands the epoch back to the model."""

    epoch: int
    stage: str | None
    withdrawn: bool = False
    asked: bool | None = None  # Version 0.2 did not record it.
    from_csv: str | None = None  # The checksum of the edited CSV file that it was taken from.
    # If it was given on a walk through the night, the stages on the way to it, which are kept.
    passed: Mapping[int, str | None] | None = None
    time: str = field(default_factory=_now, compare=False)

    @cached_property
    def as_json(self) -> str:
        """Its keys and values in the answers file."""
        said: dict[str, object] = {"withdrawn": True} if self.withdrawn else {"stage": self.stage}
        if self.from_csv:
            said["from_csv"] = self.from_csv
        elif self.asked is not None:
            said["asked"] = self.asked
        if self.passed is not None:
            said["passed"] = self.passed
        return json.dumps({"epoch": self.epoch, **said, "time": self.time})[1:-1]


@dataclass(frozen=True)
class LetStand:
    """Stages of the model's that a person looked at and `left`, or `kept` in a file they edited."""

    how: Literal["left", "kept"]
    stages: Mapping[int, str | None]

    @cached_property
    def as_json(self) -> str:
        return json.dumps({"how": self.how, "stages": self.stages})[1:-1]


History = tuple[Answer | LetStand, ...]


@dataclass(frozen=True)
class Scoring:
    """Where a history ends. Each maps an epoch to a class or to UNSCORED, and none share one."""

    answers: Mapping[int, int]
    left: Mapping[int, int] = field(default_factory=dict)
    kept: Mapping[int, int] = field(default_factory=dict)
    unasked: AbstractSet[int] = frozenset()  # The answers that the person chose to give.
    perhaps_unasked: AbstractSet[int] = frozenset()

    @classmethod
    def of(cls, history: History, classes: Sequence[str]) -> "Scoring":
        """It leaves out the stages that these classes cannot hold."""

        def coded(stages: Mapping[int, str | None]) -> dict[int, int]:
            codes = {stage: class_of(stage, classes) for stage in set(stages.values())}
            return {e: code for e, stage in stages.items() if (code := codes[stage]) is not None}

        answers, left, kept = _outcome(history)
        return cls(
            coded({epoch: own.stage for epoch, own in answers.items()}),
            coded(left),
            coded(kept),
            {epoch for epoch, own in answers.items() if own.asked is False},
            {epoch for epoch, own in answers.items() if own.asked is None},
        )


def latest_answers(history: History) -> dict[int, Answer]:
    """The latest answer about each epoch that has one."""
    latest = {own.epoch: own for own in history if isinstance(own, Answer)}
    return {epoch: answer for epoch, answer in latest.items() if not answer.withdrawn}


def latest_stages(history: History) -> dict[int, str | None]:
    return {epoch: answer.stage for epoch, answer in latest_answers(history).items()}


def settled_stages(history: History) -> dict[int, str | None]:
    """The stage of each epoch that only a person may change."""
    answers, left, kept = _outcome(history)
    return kept | left | {epoch: answer.stage for epoch, answer in answers.items()}


def vouched_stages(history: History) -> dict[int, str | None]:
    """What a person answered, looked at and left, or kept between their edits of a file.

    A few edits here and there do not show that the rest was read.
    """
    answers, left, kept = _outcome(history)
    edited = sorted(epoch for epoch, own in answers.items() if own.from_csv)
    if len(edited) >= _FEWEST_EDITS:
        left |= {epoch: stage for epoch, stage in kept.items() if edited[0] < epoch < edited[-1]}
    return left | latest_stages(history)


def last_place(history: History, epoch: int) -> int | None:
    """Of the last answer about this epoch."""
    for place in reversed(range(len(history))):
        if isinstance(own := history[place], Answer) and own.epoch == epoch:
            return place
    return None


def without_last(history: History, epoch: int) -> History:
    """Undo the last answer about this epoch."""
    place = last_place(history, epoch)
    return history if place is None else history[:place] + history[place + 1 :]


def _outcome(
    history: History,
) -> tuple[dict[int, Answer], dict[int, str | None], dict[int, str | None]]:
    """The answers, then the other stages that were left, then the others that were kept."""
    standing: dict[str, dict[int, str | None]] = {"left": {}, "kept": {}}
    for own in history:
        if isinstance(own, LetStand):
            standing[own.how].update(own.stages)
        elif own.passed:
            standing["kept"].update(own.passed)
        elif own.withdrawn:
            for stages in standing.values():
                stages.pop(own.epoch, None)
    answers = latest_answers(history)
    left = {epoch: stage for epoch, stage in standing["left"].items() if epoch not in answers}
    kept = {e: stage for e, stage in standing["kept"].items() if e not in answers and e not in left}
    return answers, left, kept


def class_of(stage: str | None, classes: Sequence[str]) -> int | None:
    """The class that holds this stage, or None if the classes divide it or know nothing of it."""
    if stage is None:
        return UNSCORED
    if stage in classes:
        return list(classes).index(stage)
    every_stage = np.arange(len(STAGES), dtype=np.int8)
    merged = to_classes(every_stage, len(classes))
    for n_classes in range(2, 7):
        if stage in (names := class_names(n_classes)):
            own = to_classes(every_stage, n_classes) == names.index(stage)
            if len(found := set(merged[own].tolist())) == 1:
                return int(found.pop())
    return None


def stage_named(text: str, classes: Sequence[str], where: object) -> str | None:
    """The stage that a person means, in any usual spelling. Integers mean different stages."""
    key = label_key(text)
    if own := [name for name in classes if name.casefold() == key]:
        return own[0]
    if (stage := stage_of_word(key)) is None:
        raise unknown_choice("stage", text[:40], classes, where=where)
    return None if stage == UNSCORED else STAGES[stage]
