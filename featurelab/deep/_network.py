"""What the three networks share as scikit-learn classifiers."""

from typing import Any, ClassVar, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data
from torch import nn

from featurelab._arrays import Array, Floats, Integers
from featurelab._validation import (
    encode_labels,
    one_per_row,
    require_counts,
    require_range,
    scored_accuracy,
)
from featurelab.deep import _training
from featurelab.deep._epochs import EpochArray
from featurelab.deep._training import Examples, Inputs, Schedule
from featurelab.errors import FeaturelabError
from featurelab.labels import UNLABELLED

_NIGHTS = {"recordings": True, "epochs": True}


class NetworkClassifier(ClassifierMixin, BaseEstimator):
    """The fitted state is plain arrays, so a network is saved like any other estimator."""

    __metadata_request__fit: ClassVar = _NIGHTS | {"groups": True, "scored": True}
    __metadata_request__predict: ClassVar = _NIGHTS
    __metadata_request__predict_proba: ClassVar = _NIGHTS
    __metadata_request__score: ClassVar = _NIGHTS | {"scored": True}

    learning_rate: float
    batch_size: int
    max_passes: int
    patience: int
    validation_share: float
    device: str
    threads: int
    random_state: int | None

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        recordings: ArrayLike | None = None,
        epochs: ArrayLike | None = None,
        scored: ArrayLike | None = None,
    ) -> Self:
        """Train the network. scikit-learn's metadata routing brings the last four by default.

        Parameters
        ----------
        X : array of shape (n_epochs, n_samples) or (n_epochs, n_channels, n_samples)
            The signal, which may be memory-mapped.
        y : array of shape (n_epochs,)
            The labels.
        groups : array of shape (n_epochs,), optional
            Each epoch's subject. Without several, blocks of time are held out for validation.
        recordings, epochs : array of shape (n_epochs,), optional
            Each epoch's night, and its number there. Without them, X is one unbroken night.
        scored : array of shape (n_epochs,), optional
            False for the epochs that serve only as context.

        Returns
        -------
        self
        """
        self._check_parameters()
        data = EpochArray(X, recordings, epochs)
        self.classes_, codes = encode_labels(self, one_per_row("y", y, len(data)), scored)
        validate_data(self, X, skip_check_array=True)
        self.input_shape_ = list(data.shape[1:])
        in_sequence = recordings is not None and getattr(self, "n_epochs", 1) != 1
        self.recording_lengths_ = [len(own) for own, _ in data.nights] if in_sequence else None
        subjects = None if groups is None else one_per_row("groups", groups, len(data))
        random = check_random_state(self.random_state)
        rows = np.flatnonzero(codes != UNLABELLED)
        training, held = _training.hold_out(rows, codes, subjects, self.validation_share, random)
        decay = getattr(self, "decay", 0.0)
        schedule = Schedule(
            self.learning_rate, decay, self.batch_size, self.max_passes, self.patience
        )

        with _training.seeded(self.device, self.threads, random.randint(2**31 - 1)) as device:
            network = self._network().to(device)
            self._learn_scaling(data, training)
            inputs = self._inputs(data)
            examples = self._balanced(Examples(inputs, training, codes[training]), random)
            validation = Examples(inputs, held, codes[held])
            self.learning_curve_ = _training.train(
                network, self._network, examples, validation, schedule, random
            )
        self.weights_ = {
            name: value.cpu().numpy().copy() for name, value in network.state_dict().items()
        }
        return self

    def predict(
        self, X: Any, *, recordings: ArrayLike | None = None, epochs: ArrayLike | None = None
    ) -> Array:
        """The most probable class of each epoch. The arguments are as in `fit`."""
        winners = self.predict_proba(X, recordings=recordings, epochs=epochs).argmax(axis=1)
        return self.classes_[winners]

    def predict_proba(
        self, X: Any, *, recordings: ArrayLike | None = None, epochs: ArrayLike | None = None
    ) -> Floats:
        """(n_epochs, n_classes), in the order of `classes_`. The arguments are as in `fit`."""
        check_is_fitted(self)
        data = EpochArray(X, recordings, epochs, self)
        validate_data(self, X, skip_check_array=True, reset=False)
        if list(data.shape[1:]) != self.input_shape_:
            raise FeaturelabError(
                f"the network was trained on epochs of (channels, samples) = "
                f"{tuple(self.input_shape_)}; got {data.shape[1:]}."
            )
        with _training.seeded(self.device, self.threads, 0) as device:
            network = self._network()
            network.load_state_dict({name: torch.tensor(v) for name, v in self.weights_.items()})
            rows = np.arange(len(data))
            return np.exp(_training.predict(network.to(device), self._inputs(data), rows))

    def score(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        recordings: ArrayLike | None = None,
        epochs: ArrayLike | None = None,
        scored: ArrayLike | None = None,
    ) -> float:
        """The accuracy on the `scored` epochs. The arguments are as in `fit`."""
        predicted = self.predict(X, recordings=recordings, epochs=epochs)
        return scored_accuracy(y, predicted, sample_weight, scored)

    def _check_parameters(self) -> None:
        require_counts(self, "batch_size", "max_passes", "patience", "threads")
        require_range(self, "learning_rate", 0)
        require_range(self, "validation_share", 0, 0.9)

    def _network(self) -> nn.Module:
        raise NotImplementedError

    def _inputs(self, data: EpochArray) -> Inputs:
        raise NotImplementedError

    def _learn_scaling(self, data: EpochArray, rows: Integers) -> None:
        self.scale_ = data.typical_deviation(rows)

    def _balanced(self, examples: Examples, random: np.random.RandomState) -> Examples:
        return examples

    def _standardized(self, epochs: Floats) -> Floats:
        return ((epochs - epochs.mean(axis=-1, keepdims=True)) / self.scale_).astype(np.float32)

    def _require_samples(self, least: int) -> None:
        if self.input_shape_[1] < least:
            raise FeaturelabError(
                f"an epoch of {self.input_shape_[1]} samples is too short for "
                f"{type(self).__name__}: {least} are needed. Use longer epochs."
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags
