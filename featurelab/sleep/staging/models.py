"""From what `--model` names to the stagers that a worker can open."""

from collections.abc import Collection, Sequence

from featurelab.errors import FeaturelabError, warn
from featurelab.methods.model import BUNDLED, labels_of
from featurelab.predicting.models import AND, ChosenModel, ModelLike
from featurelab.sleep.staging.stager import Stager
from featurelab.sleep.staging.trained import TrainedStager
from featurelab.sleep.staging.yasa import YasaStager, yasa_version

ModelsLike = ModelLike | Sequence[ModelLike] | None

DEFAULT, FIRST_DEFAULT, YASA = "default", "default-1", "yasa"


class ModelChoice(ChosenModel):
    def open(self) -> Stager:
        if self.source is None:
            return YasaStager()
        model = self.load()
        if not (labels := labels_of(model.info)).are_stages:
            raise FeaturelabError(
                f"{self.name}: predicts {labels.column}, not sleep stages. Apply it with "
                "`featurelab predict`."
            )
        return TrainedStager(self.name, model)


def choose_model(model: ModelLike, trust: Collection[str] = ()) -> ModelChoice:
    if isinstance(model, str) and model.strip().lower() == YASA:
        return ModelChoice(f"{YASA}-{yasa_version()}", "", None)
    return ModelChoice.of(model, trust, [YASA])


def choose_models(models: ModelsLike, trust: Collection[str] = ()) -> tuple[ModelChoice, ...]:
    """Models whose probabilities are to be combined. Each is opened, so that faults show now."""
    chosen = [choose_model(model, trust) for model in listed_models(models) or [DEFAULT]]
    if len(distinct := {choice.checksum: choice for choice in chosen}) < len(chosen):
        warn("--model names one model twice. It counts once.")
    first, *others = (choice.open() for choice in distinct.values())
    for other in others:
        if (own := _scheme(other)) != _scheme(first):
            raise FeaturelabError(
                f"{other.name} gives {own}, and {first.name} gives {_scheme(first)}, so they "
                "cannot be combined. Use one at a time, or train them alike."
            )
    return tuple(distinct.values())


def listed_models(models: ModelsLike) -> list[ModelLike]:
    listed = [models] if isinstance(models, str) or not isinstance(models, Sequence) else models
    return [model for model in listed if model is not None]


def name_of(models: Sequence[ModelChoice]) -> str:
    return AND.join(model.name for model in models)


def default_name() -> str:
    return BUNDLED[DEFAULT].stem


def _scheme(stager: Stager) -> str:
    return f"{len(stager.classes)} classes in epochs of {stager.epoch_length:g} s"
