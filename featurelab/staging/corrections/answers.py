"""The answers file, `<name>.answers.json`, which docs/reviewing.md describes.

It has one history for each recording that has been reviewed under that name, so that answers about
another recording are neither applied nor lost. Every change reads the file again under a lock.
"""

import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from featurelab.errors import FeaturelabError, first_line, unknown_choice, warn
from featurelab.io.atomic import WriteError, write_text
from featurelab.io.hypnograms.words import label_key, stage_of_word
from featurelab.io.text import read_text
from featurelab.io.versions import FORMAT_VERSIONS, require_readable
from featurelab.runtime.locking import locked
from featurelab.stages import STAGES, UNSCORED, class_names, to_classes

SUFFIX = ".answers.json"
_LOCK = ".answers.lock"
_LOCK_SECONDS = 10
_TRIES = 5


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True)
class Answer:
    """A `stage` of None is unscored. A `withdrawn` one hands the epoch back to the model."""

    epoch: int
    stage: str | None
    withdrawn: bool = False
    from_csv: str | None = None  # The checksum of the edited CSV file that it was taken from.
    time: str = field(default_factory=_now, compare=False)


History = tuple[Answer, ...]
_Owner = tuple[str, float]  # A fingerprint and an epoch length.


def latest_stages(history: History) -> dict[int, str | None]:
    """The latest answer about each epoch that has one."""
    latest = {answer.epoch: answer for answer in history}
    return {epoch: answer.stage for epoch, answer in latest.items() if not answer.withdrawn}


def without_last(history: History, epoch: int | None = None) -> History:
    """Undo the last answer, or the last about this epoch."""
    places = [i for i, answer in enumerate(history) if epoch in (None, answer.epoch)]
    return history[: places[-1]] + history[places[-1] + 1 :] if places else history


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


def as_classes(history: History, classes: Sequence[str]) -> dict[int, int]:
    """Epoch -> class or UNSCORED, for the learner, of the answers that these classes can hold."""
    stages = latest_stages(history)
    codes = {stage: class_of(stage, classes) for stage in set(stages.values())}
    return {epoch: code for epoch, stage in stages.items() if (code := codes[stage]) is not None}


class AnswersInMemory:
    """In place of an `AnswersFile`, for a review that has no output folder."""

    def __init__(self) -> None:
        self._history: History = ()

    def history(self) -> History:
        return self._history

    def change(self, edit: Callable[[History], History]) -> History:
        self._history = edit(self._history)
        return self._history


@dataclass(frozen=True)
class AnswersFile:
    """The answers about the recording with this fingerprint, in epochs of this length."""

    path: Path
    fingerprint: str
    epoch_length: float

    def history(self) -> History:
        return self._read().get(self._owner, ())

    def load(self, classes: Sequence[str]) -> dict[int, int]:
        """As `as_classes`, with a warning about the answers in the file that cannot be applied."""
        histories = self._read()
        own = histories.pop(self._owner, ())
        if others := sum(len(latest_stages(history)) for history in histories.values()):
            warn(
                f"{self.path}: {others} of its answers are about another recording of this name, "
                "or about epochs of another length. They stay in the file and are not applied."
            )
        answers = as_classes(own, classes)
        if unfit := len(latest_stages(own)) - len(answers):
            warn(
                f"{self.path}: {unfit} of its answers name a stage that is not one of the model's "
                f"({', '.join(classes)}). They stay in the file and are not applied."
            )
        return answers

    def change(self, edit: Callable[[History], History]) -> History:
        """The new history, which is on disk when this returns."""
        with _locked(self.path):
            histories = self._read()
            histories[self._owner] = edit(histories.get(self._owner, ()))
            _save(self.path, _as_text(histories))
        return histories[self._owner]

    @property
    def _owner(self) -> _Owner:
        return self.fingerprint, self.epoch_length

    def _read(self) -> dict[_Owner, History]:
        if not self.path.exists():
            return {}
        text = read_text(self.path)
        try:
            stored = json.loads(text)
            require_readable("answers", stored["format_version"], self.path)
            histories: dict[_Owner, History] = {}
            for own in stored["recordings"]:
                owner = str(own["fingerprint"]), float(own["epoch_length"])
                histories[owner] = histories.get(owner, ()) + tuple(map(_answer, own["history"]))
        except FeaturelabError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else first_line(error)
            raise FeaturelabError(
                f"{self.path}: cannot be read as answers ({cause}). Mend it, or move it away to "
                "start this night's review again."
            ) from error
        return histories


def _answer(stored: dict[str, Any]) -> Answer:
    epoch, withdrawn = stored["epoch"], "withdrawn" in stored and stored["withdrawn"] is True
    stage = None if withdrawn else stored["stage"]
    if type(epoch) is not int or not isinstance(stage, str | None):
        raise ValueError(f"{json.dumps(stored)[:80]} is not an epoch's number and a stage")
    return Answer(epoch, stage, withdrawn, stored.get("from_csv"), str(stored.get("time", "")))


def _as_text(histories: dict[_Owner, History]) -> str:
    """JSON with a line for each answer."""

    def line(answer: Answer) -> str:
        said: dict[str, object] = (
            {"withdrawn": True} if answer.withdrawn else {"stage": answer.stage}
        )
        said |= {"from_csv": answer.from_csv} if answer.from_csv else {}
        return "\n    " + json.dumps({"epoch": answer.epoch, **said, "time": answer.time})

    recordings = ",".join(
        f'\n  {{"fingerprint": {json.dumps(fingerprint)}, "epoch_length": {float(length)}, '
        f'"history": [{",".join(map(line, history))}\n  ]}}'
        for (fingerprint, length), history in histories.items()
        if history
    )
    head = f'"generator": "featurelab", "format_version": {FORMAT_VERSIONS["answers"]}'
    return f'{{{head}, "recordings": [{recordings}\n]}}\n'


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    try:
        with locked(path.with_name(_LOCK), most_seconds=_LOCK_SECONDS):
            yield
    except OSError as error:
        cause = "another program holds it" if isinstance(error, TimeoutError) else error.strerror
        raise WriteError(
            f"{path}: cannot be written ({cause}). Check the folder and its drive, and try again."
        ) from error


def _save(path: Path, text: str) -> None:
    """A run that starts in the folder sweeps partial files away, and Windows keeps a file that is
    being read from being replaced. Both pass in a moment."""
    for tries_left in reversed(range(_TRIES)):
        try:
            write_text(path, text)
            break
        except WriteError as error:
            if not (
                tries_left and isinstance(error.__cause__, FileNotFoundError | PermissionError)
            ):
                raise
            time.sleep(0.02)
    _flush_folder(path.parent)


def _flush_folder(folder: Path) -> None:
    """A rename survives a power cut only once its folder is written. Windows cannot open one."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
