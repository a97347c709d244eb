"""What the classifiers that read an epoch in the context of its recording share."""

from abc import ABC, abstractmethod
from typing import ClassVar

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags

from featurelab._arrays import Array, Floats
from featurelab._validation import scored_accuracy

_NIGHTS = {"recordings": True, "epochs": True}


class ContextClassifier(ClassifierMixin, BaseEstimator, ABC):
    __metadata_request__fit: ClassVar = _NIGHTS | dict.fromkeys(
        ("groups", "scored", "feature_names"), True
    )
    __metadata_request__predict: ClassVar = _NIGHTS
    __metadata_request__predict_proba: ClassVar = _NIGHTS
    __metadata_request__score: ClassVar = _NIGHTS | {"scored": True}

    classes_: Array

    @abstractmethod
    def predict_proba(
        self, X: ArrayLike, *, recordings: ArrayLike | None = None, epochs: ArrayLike | None = None
    ) -> Floats: ...

    def predict(
        self, X: ArrayLike, *, recordings: ArrayLike | None = None, epochs: ArrayLike | None = None
    ) -> Array:
        """The likeliest class of each row. The arguments are those of `predict_proba`."""
        winners = self.predict_proba(X, recordings=recordings, epochs=epochs).argmax(axis=1)
        return self.classes_[winners]

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        recordings: ArrayLike | None = None,
        epochs: ArrayLike | None = None,
        scored: ArrayLike | None = None,
    ) -> float:
        """The accuracy on the `scored` rows, with each of the `recordings` staged by itself."""
        predicted = self.predict(X, recordings=recordings, epochs=epochs)
        return scored_accuracy(y, predicted, sample_weight, scored)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
