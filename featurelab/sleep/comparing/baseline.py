"""A pre-trained model's stages for a scored cohort, as a baseline in a comparison."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.cohort.loading import LoadedCohort
from featurelab.cohort.source import Source
from featurelab.comparison.entrants import Baseline
from featurelab.errors import FeaturelabError
from featurelab.io.signals.channels import channel_kind
from featurelab.methods.model import Model, library_of, read_model_info
from featurelab.methods.model_info import ModelInfo
from featurelab.runtime.jobs import each_outcome
from featurelab.runtime.processes import Library, call_with
from featurelab.runtime.workers import Workers
from featurelab.sleep.comparing.overlap import training_overlap
from featurelab.sleep.staging.models import (
    BUNDLED,
    YASA,
    ModelChoice,
    ModelLike,
    ModelsLike,
    choose_model,
    listed_models,
)
from featurelab.sleep.staging.night import StagingOptions, predict_night
from featurelab.stages import STAGES, to_classes


class _Facts(NamedTuple):
    n_classes: int
    epoch_length: float
    description: str


@dataclass(frozen=True)
class _Task:
    source: Source
    night: int
    choice: ModelChoice
    library: Library | None


@dataclass(frozen=True)
class PretrainedModel:
    name: str
    source: str
    choice: ModelChoice
    info: ModelInfo | None  # None for YASA.
    library: Library | None
    facts: _Facts

    def baseline(
        self, loaded: LoadedCohort, nights: Sequence[int], asked: Sequence[str], workers: Workers
    ) -> Baseline:
        """Each night is staged whole, as `stage` would, whatever part of it is tested."""
        if self.facts.epoch_length != loaded.epoch_length:
            raise FeaturelabError(
                f"{self.name}: stages epochs of {self.facts.epoch_length:g} s, and these are of "
                f"{loaded.epoch_length:g} s. Set --epoch-length to match, or leave the model out."
            )
        tasks = [self._task(loaded, night, asked) for night in nights]
        merge = _merging(self.facts.n_classes, len(loaded.cohort.labels))
        staged: dict[int, Floats | str] = {}
        seconds = 0.0
        for task, outcome in each_outcome(_stage, tasks, workers, self.name):
            night = task.night
            if isinstance(outcome, FeaturelabError):
                (staged[night],) = task.source.failure(outcome).values()
            else:
                epochs, probabilities, spent = outcome
                places = np.searchsorted(epochs, loaded.cohort.nights[night].epochs)
                staged[night], seconds = probabilities[places] @ merge, seconds + spent
        known = self.info["training"].get("fingerprints") if self.info else None
        # A bundled model is known by its name, even as a file or an object.
        origin = self.info.get("name") or self.info.get("base") if self.info else YASA
        leaks = training_overlap(self.name, origin, known, loaded, nights)
        description, in_order = self.facts.description, dict(sorted(staged.items()))
        return Baseline(
            self.name, "pre-trained", self.source, description, in_order, leaks, round(seconds, 3)
        )

    def _task(self, loaded: LoadedCohort, night: int, asked: Sequence[str]) -> _Task:
        given = loaded.given[night]
        channels = self._suitable(given.channels or asked)
        source = given.described(given.subject, given.attributes, channels)
        return _Task(source, night, self.choice, self.library)

    def _suitable(self, asked: Sequence[str]) -> tuple[str, ...]:
        """The channels were chosen for the trained methods, and a model of EEG wants no EOG."""
        if self.info is None:
            return tuple(asked)
        trained = self.info["channels"]
        alike = [name for name in asked if channel_kind(name) in map(channel_kind, trained)]
        return tuple(alike) if len(trained) in (1, len(alike)) else ()


def pretrained_models(
    models: ModelsLike, trust: Collection[str], n_classes: int
) -> list[PretrainedModel]:
    """Each is opened, so that faults show before the work."""
    found = [_pretrained(model, trust) for model in listed_models(models)]
    for model in found:
        if model.facts.n_classes < n_classes:
            raise FeaturelabError(
                f"{model.name}: tells {model.facts.n_classes} classes apart, not {n_classes}. "
                f"Give --classes {model.facts.n_classes}, or leave the model out."
            )
    names = [model.name for model in found]
    return [replace(m, name=m.choice.name) if names.count(m.name) > 1 else m for m in found]


def _pretrained(model: ModelLike, trust: Collection[str]) -> PretrainedModel:
    choice = choose_model(model, trust)
    if isinstance(model, Model):
        name = source = choice.name
    elif isinstance(model, str) and model.strip().lower() in (*BUNDLED, YASA):
        name = source = model.strip().lower()
    else:
        name, source = Path(model).stem, Path(model).as_posix()
    info = None
    library: Library | None = "lightgbm"
    if (held := choice.source) is not None:
        info = held.info if isinstance(held, Model) else read_model_info(held)
        library = library_of(info)
    return PretrainedModel(name, source, choice, info, library, call_with(library, _facts, choice))


def _facts(choice: ModelChoice) -> _Facts:
    stager = choice.open()
    return _Facts(len(stager.classes), stager.epoch_length, stager.description)


def _stage(task: _Task, threads: int) -> tuple[Integers, Floats, float]:
    return call_with(task.library, _stage_here, task, threads)


def _stage_here(task: _Task, threads: int) -> tuple[Integers, Floats, float]:
    """The night's epoch numbers, their probabilities, and the seconds that it took."""
    started = time.perf_counter()
    night = predict_night(task.source, StagingOptions((task.choice,)), threads)
    return night.epochs, night.prediction.probabilities, time.perf_counter() - started


def _merging(n_classes: int, n_merged: int) -> Floats:
    """(n_classes, n_merged): 1 where a class is part of one of a coarser scheme."""
    stages = np.arange(len(STAGES), dtype=np.int8)
    matrix = np.zeros((n_classes, n_merged))
    matrix[to_classes(stages, n_classes), to_classes(stages, n_merged)] = 1
    return matrix
