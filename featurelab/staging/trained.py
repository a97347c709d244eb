"""Staging with a model that featurelab trained, bundled or the user's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.classifiers import learn_description
from featurelab.errors import FeaturelabError
from featurelab.io.signals.recording import Recording, Signal
from featurelab.methods.definition import NETWORKS
from featurelab.methods.extraction import Extraction
from featurelab.methods.model import Model
from featurelab.staging.leads import front_and_centre, nearest_channels, sets_of
from featurelab.staging.signal_input import read_input
from featurelab.staging.stager import ModelInput

if TYPE_CHECKING:
    from featurelab.cohort.table_settings import StoredNight

_MOST_FEATURES = 100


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
        return (
            f"{self.name} is {method['name']}, trained on {training['recordings']:,} recordings "
            f"of {training['subjects']:,} subjects. {training.get('note', '')}"
        ).strip()

    @property
    def simulated(self) -> bool:
        return self.model.info["training"].get("simulated", False)

    @property
    def is_portable(self) -> bool:
        return bool(self.model.info["method"]["settings"]["classify"].get("portable"))

    @property
    def is_network(self) -> bool:
        return self.model.info["method"]["settings"]["classify"]["name"] in NETWORKS

    @property
    def takes_any_lead(self) -> bool:
        return self.is_portable and len(self.model.info["channels"]) == 1

    @property
    def compares_with_the_night(self) -> bool:
        return self.model._predictor.reads_nights

    def signal_sets(self, recording: Recording, asked: Sequence[str]) -> list[list[Signal]]:
        trained = self.model.info["channels"]
        if "" in trained:
            return [[recording.signal()]]
        if asked:
            signals = {signal.name: signal for signal in map(recording.signal, asked)}
            sets = sets_of(list(signals), trained, recording)
            return [[signals[name] for name in names] for names in sets]
        if self.takes_any_lead:
            return [[recording.signal(name)] for name in front_and_centre(recording)]
        return [[recording.signal(name) for name in nearest_channels(recording, trained)]]

    def read_signals(
        self, signals: Sequence[Signal], in_bed: Mask, threads: int, where: object
    ) -> ModelInput:
        extraction = self._extraction()
        index = {name: i for i, name in enumerate(extraction.columns(self.model.info["channels"]))}
        needed = [] if self.is_network else self.model._predictor.columns
        if foreign := [name for name in needed if name not in index]:
            raise FeaturelabError(
                f"{where}: the model was trained on columns that featurelab cannot compute, such "
                f"as {foreign[0]}. Give it features tables with those columns."
            )
        columns = [index[name] for name in needed]
        return read_input(extraction, signals, in_bed, threads, where, columns=columns)

    def read_table(self, source: "StoredNight", asked: Sequence[str]) -> list[ModelInput]:
        from featurelab.staging.table_input import read_inputs

        if self.is_network:
            raise FeaturelabError(
                f"{source.table.path}: is a features table, and a network needs the recording."
            )
        return read_inputs(self.model, source, asked, portable=self.is_portable)

    def probabilities(self, values: Floats, epochs: Integers) -> Floats:
        try:
            return self.model._predictor.probabilities(values, epochs)
        except (IndexError, ValueError, AttributeError) as error:
            raise FeaturelabError(f"the model {self.name} cannot be applied ({error}).") from error

    def features(self, values: Floats) -> Floats | None:
        if self.is_network:
            return None
        # Where a selector chose the columns, the best come first.
        kept = np.flatnonzero(~np.isnan(values).all(axis=0))[:_MOST_FEATURES]
        names = [self.model._predictor.columns[index] for index in kept]
        return learn_description(values[:, kept], names, False)(values[:, kept])

    def unusual_values(self, values: Floats) -> list[str]:
        return self.model._predictor.unusual_values(values)

    def _extraction(self) -> Extraction:
        stored = self.model.info["extraction"]
        conditioned = {"conditioned": True} if self.is_portable else {}
        extraction = Extraction.from_settings(stored | conditioned)
        for name, current in extraction.settings()["families"].items():
            if (version := stored["families"][name]["version"]) != current["version"]:
                raise FeaturelabError(
                    f"the model was trained on version {version} of the {name} features, and this "
                    f"featurelab computes version {current['version']}. Upgrade featurelab, or "
                    "train the model again."
                )
        return extraction
