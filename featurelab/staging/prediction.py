"""Applying a model to one night, and judging whether to believe it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.classifiers import NightModel
from featurelab.errors import FeaturelabError, warn
from featurelab.methods.model import Model
from featurelab.stages import UNSCORED, Codes

_SHORT_HOURS = 3
_LOW_CONFIDENCE = 0.7
_UNUSUAL_VALUES = 3
_MOSTLY_WAKE = 0.7


@dataclass(frozen=True)
class ModelInput:
    """What a model is to read from one channel, or from one set where it takes several."""

    name: str
    values: Floats
    usable: Mask


@dataclass(frozen=True)
class NightPrediction:
    epochs: Integers
    onsets: Floats
    probabilities: Floats  # NaN where no channel is usable.
    channels: list[str]

    @property
    def classes(self) -> Codes:
        unscored = np.isnan(self.probabilities[:, 0])
        return np.where(unscored, UNSCORED, self.probabilities.argmax(axis=1)).astype(np.int8)


def is_portable(model: Model) -> bool:
    return bool(model.info["method"]["settings"]["classify"].get("portable"))


def predict_night(
    model: Model, inputs: Sequence[ModelInput], epochs: Integers, onsets: Floats, where: object
) -> NightPrediction:
    """Each epoch's probabilities are the mean over the channels that are usable in it."""
    predictor = model._predictor
    total = np.zeros((len(epochs), predictor.n_classes))
    for item in inputs:
        if not item.usable.any():
            continue
        values = item.values[item.usable]
        try:
            total[item.usable] += predictor.probabilities(values, epochs[item.usable])
        except (IndexError, ValueError, AttributeError) as error:
            raise FeaturelabError(f"{where}: the model cannot be applied ({error}).") from error
        night_model = predictor.classifier
        unusual = night_model.unusual_values(values) if isinstance(night_model, NightModel) else []
        if len(unusual) >= _UNUSUAL_VALUES:
            warn(
                f"{where}: {item.name} is unlike the nights that the model was trained on, in "
                f"{', '.join(name.rpartition('/')[2] for name in unusual[:3])}. "
                "Check the channel and its filters before trusting the stages."
            )
    count = np.sum([item.usable for item in inputs], axis=0)
    probabilities = total / np.where(count, count, np.nan)[:, None]
    scored = NightPrediction(epochs, onsets, probabilities, [item.name for item in inputs])
    _warn_of_doubts(model, scored, where)
    return scored


def _warn_of_doubts(model: Model, scored: NightPrediction, where: object) -> None:
    usable = scored.classes != UNSCORED
    if not usable.all():
        warn(
            f"{where}: {np.count_nonzero(~usable)} of {len(usable)} epochs are flat, clipped, "
            "disconnected or missing, and are left unscored."
        )
    if not usable.any() or not isinstance(model._predictor.classifier, NightModel):
        return
    minutes = usable.sum() * model.info["extraction"]["epoch_length"] / 60
    if minutes < 60 * _SHORT_HOURS:
        warn(
            f"{where}: has only {minutes:g} minutes of signal. The model compares each epoch with "
            "the rest of the night, so it is less accurate on short recordings."
        )
    elif (wake := np.mean(scored.classes[usable] == 0)) > _MOSTLY_WAKE:
        warn(
            f"{where}: {wake:.0%} of it is staged as wake, which makes the model less accurate on "
            "the rest. If it covers the day, cut it to the night."
        )
    if (confidence := scored.probabilities[usable].max(axis=1).mean()) < _LOW_CONFIDENCE:
        warn(
            f"{where}: the model is unsure, with a mean confidence of {confidence:.2f}. Review it."
        )
