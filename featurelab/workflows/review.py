"""`review`: correcting a staged night, with a model that learns from each answer."""

import csv
import io
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from featurelab._threads import blas_threads
from featurelab.cohort.inputs import Inputs, ReadingOptions
from featurelab.errors import FeaturelabError, warn
from featurelab.runtime.folders import Failures, nothing_done
from featurelab.runtime.workers import Workers
from featurelab.sleep.lights import LightsOptions, LightsTime
from featurelab.sleep.reviewing.desk import Desk
from featurelab.sleep.reviewing.files import open_review, update_folder, update_night
from featurelab.sleep.reviewing.night_review import NightReview
from featurelab.sleep.staging.corrections.answers import AnswersInMemory
from featurelab.sleep.staging.corrections.copies import mention_copies
from featurelab.sleep.staging.corrections.history import latest_stages
from featurelab.sleep.staging.folder import StagedFolder
from featurelab.sleep.staging.jobs import NightJob
from featurelab.sleep.staging.models import ModelsLike
from featurelab.sleep.staging.night import stage_night
from featurelab.sleep.staging.outputs import table_of
from featurelab.sleep.staging.request import StagingRequest
from featurelab.stages import to_names
from featurelab.workflows.stage import Staging

if TYPE_CHECKING:
    import pandas as pd

    from featurelab.cohort.in_memory import HypnogramLike


class Review:
    """One night under review, as `review` gives it.

    Attributes
    ----------
    answers : dict
        The stage that was given for each answered epoch, or None where it was left unscored.
    expected_errors : float
        The number of unanswered epochs to which the scorer is expected to give another stage.
    suggestions : dict
        The stage that the model would now give to an epoch that was confirmed, or kept in an edited
        CSV file. It changes none of those until you `answer` or `withdraw` them.

    Examples
    --------
    >>> import featurelab
    >>> night = featurelab.review("demo/recordings/sim01.edf")
    >>> night.answer(20, "N3")
    >>> night.answer(21, None)
    >>> night.undo()
    21
    >>> night.answers
    {20: 'N3'}
    """

    def __init__(self, _review: NightReview, _saved_as: NightJob | None) -> None:
        self._review, self._job = _review, _saved_as
        self._asked: set[int] = set()

    @property
    def answers(self) -> dict[int, str | None]:
        return latest_stages(self._review.progress().history)

    @property
    def expected_errors(self) -> float:
        return self._review.progress().revision.errors_left

    @property
    def suggestions(self) -> dict[int, str]:
        classes = self._review.night.classes
        return {epoch: classes[own] for epoch, own in self._review.progress().suggestions.items()}

    def next_epoch(self) -> int | None:
        """The number of the epoch whose answer would help most, or None if none is left."""
        with blas_threads(1):
            first = self._review.progress().questions[:1]
        self._asked.update(first)
        return next(iter(first), None)

    def answer(self, epoch: int, stage: str | None) -> None:
        """Give an epoch its stage, such as "N2", or None for unscored, and stage the night again.

        `epoch` is a number from the column `epoch`, whether or not `next_epoch` gave it. A second
        answer replaces the first.
        """
        with self._changing():
            self._review.answer(epoch, _as_text(stage), self._review.checked(epoch) in self._asked)

    def confirm(self, epochs: Iterable[int]) -> None:
        """Say that you looked at these epochs and found them right. Their stages then stand."""
        with self._changing():
            night, numbers = self._review.night, list(map(self._review.checked, epochs))
            stages = self._review.progress().stages[night.epochs.searchsorted(numbers)]
            self._review.leave(dict(zip(numbers, to_names(stages, night.classes), strict=True)))

    def withdraw(self, epoch: int) -> None:
        """Hand an epoch that was answered, confirmed or kept back to the model."""
        with self._changing():
            self._review.withdraw(epoch)

    def undo(self) -> int | None:
        """Take back the last answer, and return its epoch, or None if there was none."""
        if (epoch := self._review.progress().last) is not None:
            with self._changing():
                self._review.undo(epoch)
        return epoch

    def to_frame(self) -> "pd.DataFrame":
        """A row for each epoch, as from `stage`. Once there are answers, `scored_by` marks them."""
        header, rows = table_of(self._review.night, self._review.progress().revision)
        csv.writer(text := io.StringIO()).writerows([header, *rows])
        return Staging({}, {}, {self._review.name: text.getvalue().encode()}).to_frame()

    def __repr__(self) -> str:
        answers, errors = len(self.answers), self.expected_errors
        return f"<Review of {self._review.name}: {answers} answered, about {errors:.0f} wrong>"

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with blas_threads(1):
            yield
            try:
                if self._job:
                    update_folder(self._job, self._review.night)
            except FeaturelabError as error:
                warn(f"{error} The answer is saved, and the night's files will then follow.")


def review(
    source: Inputs,
    out: str | Path | None = None,
    *,
    model: ModelsLike = None,
    sampling_frequency: float | None = None,
    hypnogram: "HypnogramLike" = None,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    lights_off: LightsTime | None = None,
    lights_on: LightsTime | None = None,
    trust: Collection[str] = (),
) -> Review:
    """Stage one night, and correct it by answering questions. No server is started.

    Parameters
    ----------
    source : path, Raw, array or data frame
        One night, in any form that `stage` takes, a features table included.
    out : path, optional
        The output folder. Each answer is saved there at once, and the night's files follow. Earlier
        answers there, and stages edited in the night's CSV file, are taken up. Without it, nothing
        is left on disk.
    model : str, path, Model, or a list of those, optional
        "default", "default-1", "yasa", or a model from `train`. Several are averaged.
    sampling_frequency : float, optional
        The rate of an array, in Hz.
    hypnogram : path, Hypnogram or sequence of stages, optional
        A scorer's stages for the night's page to compare with. They are never used as answers.
    channels : str or list of str, optional
        The channels to stage from, or the names of an array's rows. By default the model chooses.
    coding : str, optional
        What a hypnogram's integers mean, as in `stage`.
    stage_column, time_column : str, optional
        The columns of a hypnogram table, where their names do not tell.
    lights_off, lights_on : str, float or datetime.time, optional
        A clock time such as "23:15", or seconds from the start. They bound the time in bed.
    trust : list of str
        The code that a model file may run, as in `load_model`.

    Returns
    -------
    Review
        It gives the next epoch to ask about, takes answers, and gives the stages as they stand.

    Examples
    --------
    >>> import featurelab
    >>> night = featurelab.review("demo/recordings/sim01.edf", "out")
    >>> epoch = night.next_epoch()
    >>> night.answer(epoch, "N2")
    >>> night.to_frame().loc[epoch, ["stage", "scored_by"]].tolist()
    ['N2', 'person']
    """
    reading = ReadingOptions(channels, coding, stage_column, time_column=time_column)
    lights = LightsOptions(lights_off, lights_on)
    request = StagingRequest.of(
        source,
        reading,
        lights,
        hypnogram=hypnogram,
        sampling_frequency=sampling_frequency,
        model=model,
        trust=trust,
    )
    if request.failures:
        raise nothing_done(request.failures)
    if (count := len(request.sources)) != 1:
        raise FeaturelabError(
            f"review takes one night, and was given {count}. Give one recording, or one "
            "night's rows of a features table. The command `featurelab review` takes many."
        )
    with StagedFolder.held(out) as folder, blas_threads(1):
        if not (jobs := request.plan(folder, pages=out is not None)):
            raise nothing_done(request.failures)
        (job,) = jobs
        if out is None:
            opened = NightReview(job.name, stage_night(job.source, job.options), AnswersInMemory())
            warnings = opened.night.warnings
        else:
            opened = open_review(job)
            warnings = update_night(job, opened.night)["warnings"]
            request.conclude(folder, {})
            mention_copies(folder, [job.name], request.found.files())
    for message in warnings:
        warn(message)
    return Review(opened, None if out is None else job)


def serve_review(
    source: Inputs,
    out: Path,
    announce: Callable[[str], None],
    *,
    port: int = 0,
    browser: bool = True,
    model: ModelsLike = None,
    hypnogram: Path | None = None,
    lights_off: LightsTime | None = None,
    lights_on: LightsTime | None = None,
    trust: Collection[str] = (),
    n_jobs: int | None = -1,
    **reading_options: Any,
) -> Failures:
    """What the command does: stage the nights, and serve their page until it is interrupted."""
    from featurelab.sleep.reviewing.server import listen, serve

    reading, workers = ReadingOptions(**reading_options), Workers(n_jobs)
    lights = LightsOptions(lights_off, lights_on)
    request = StagingRequest.of(
        source, reading, lights, hypnogram=hypnogram, model=model, trust=trust
    )
    workers.check()
    with listen(port) as listener, blas_threads(1):
        with StagedFolder.held(out) as folder:
            desk = Desk(request.plan(folder), request.failures)
            desk.prepare(workers)
            request.conclude(folder, desk.failures)
            mention_copies(folder, [job.name for job in desk.jobs], request.found.files())
        if not desk.jobs:
            raise nothing_done(desk.failures)
        with desk:
            serve(desk, listener, announce, browser=browser)
    return desk.failures


def _as_text(stage: object) -> str | None:
    """A data frame has NaN or NA where a stage is missing."""
    return None if stage is None or str(stage) == "<NA>" else str(stage)
