"""Staging with a model that featurelab trained, bundled or the user's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.classifiers import learn_description
from featurelab.io.signals.recording import Recording, Signal
from featurelab.methods.model import Model, extraction_of, reads_signal
from featurelab.predicting.signal_input import InputPicker, probabilities, signal_sets
from featurelab.sleep.staging.leads import front_and_centre
from featurelab.sleep.staging.signal_input import read_input
from featurelab.sleep.staging.stager import ModelInput

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredRecording

_MOST_FEATURES = 100
_MOSTLY_NULL = 0.25


@dataclass(frozen=True)
class TrainedStager:
    name: str
    model: Model

    @property
    def classes(self) -> Sequence[str]:
        return self.model.info["classes"]

    @property
    def epoch_length(self) -> float:
        return self.model.info["extraction"]["epoch_length"]

    @property
    def description(self) -> str:
        method, training = self.model.info["method"], self.model.info["training"]
        steps = f"{method['description']} " if method.get("description") else ""
        return (
            f"{self.name} is {method['name']}, trained on {training['recordings']:,} recordings "
            f"of {training['subjects']:,} subjects. {steps}{training.get('note', '')}"
        ).strip()

    @property
    def simulated(self) -> bool:
        return self.model.info["training"].get("simulated", False)

    @property
    def takes_any_lead(self) -> bool:
        """An adapted model keeps to the lead that it was adapted to."""
        classify = self.model.info["method"]["settings"]["classify"]
        is_portable = classify.get("portable") and classify["name"] != "adapted-default"
        return bool(is_portable) and len(self.model.info["channels"]) == 1

    @property
    def compares_with_the_night(self) -> bool:
        return self.model._predictor.reads_nights

    def signal_sets(self, recording: Recording, asked: Sequence[str]) -> list[list[Signal]]:
        if self.takes_any_lead and not asked and "" not in self.model.info["channels"]:
            return [[recording.signal(name)] for name in front_and_centre(recording)]
        return signal_sets(self.model, recording, asked)

    def read_signals(
        self, signals: Sequence[Signal], in_bed: Mask, threads: int, where: object
    ) -> ModelInput:
        extraction = extraction_of(self.model)
        pick = InputPicker(self.model, extraction, where)
        return read_input(extraction, signals, in_bed, threads, where, pick=pick)

    def read_table(self, source: "StoredRecording", asked: Sequence[str]) -> list[ModelInput]:
        from featurelab.predicting.table_input import read_channels

        inputs = []
        for own in read_channels(self.model, source, asked):
            null = (np.isnan(own.values).sum(axis=1) - own.absent) / (
                own.values.shape[1] - own.absent
            )
            usable = (null < _MOSTLY_NULL) & ~own.flat.any(axis=1)
            inputs.append(ModelInput(" + ".join(own.channels), own.values, usable))
        return inputs

    def probabilities(self, values: Floats, epochs: Integers) -> Floats:
        return probabilities(self.model, self.name, values, epochs)

    def for_subject(self, subject: str) -> "TrainedStager":
        predictor = self.model._predictor.for_subject(subject)
        return replace(self, model=replace(self.model, _predictor=predictor))

    def features(self, values: Floats) -> Floats | None:
        if reads_signal(self.model.info) or self.model._predictor.families:
            return None
        # Where a selector chose the columns, the best come first.
        kept = np.flatnonzero(~np.isnan(values).all(axis=0))[:_MOST_FEATURES]
        names = [self.model._predictor.columns[index] for index in kept]
        return learn_description(values[:, kept], names, False)(values[:, kept])

    def unusual_values(self, values: Floats) -> list[str]:
        return self.model._predictor.unusual_values(values)
