"""Gradient boosting on each epoch in the context of its night."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_random_state

from featurelab._arrays import Array, Floats, Integers
from featurelab._progress import track
from featurelab._splits import inner_splits
from featurelab._threads import blas_threads, thread_count
from featurelab._validation import (
    nights_of,
    one_per_row,
    prediction_data,
    require_counts,
    require_range,
    training_data,
)
from featurelab.classifiers._description import Description, learn_description
from featurelab.classifiers._forest import MOST_LEAVES, Forest, fit_forest
from featurelab.classifiers._night_model import NightModel, first_inputs, second_inputs
from featurelab.classifiers._smoothing import learn_transitions
from featurelab.errors import FeaturelabError
from featurelab.stages import UNSCORED

_INNER_FOLDS = 3
_FIRST_PASS_ROUNDS, _FIRST_PASS_ROWS = 0.65, 0.3  # As shares of the second pass's.
_MOST_COLUMNS = 1000


class ContextBoost(ClassifierMixin, BaseEstimator):
    """Stage each epoch from its own features, its neighbours' and the whole night's.

    LightGBM stages the night once, and again relative to what each stage looks like in that night.
    The result is smoothed with the chances of moving between stages. Context never crosses
    recordings or gaps, and position in the night is not a feature. NaN is allowed.

    All this needs to know which rows form a night, so pass `recordings` to `fit`. Without it the
    rows count as unrelated epochs, and this is plain boosting.

    Parameters
    ----------
    n_estimators, learning_rate, num_leaves : as in LightGBM.
    smoothing : the power to which the transition matrix is raised; 0 is no smoothing.
    portable : use only the spectral features, and only in ways that the gain does not affect.
    max_rows : above this many scored epochs, the trees learn from a random sample of them. The
        first pass has 30 % of this limit.

    Attributes
    ----------
    importances_ : for each value made from the columns, its share of the first pass's gain.
    """

    def __init__(
        self,
        *,
        n_estimators: int = 200,
        learning_rate: float = 0.08,
        num_leaves: int = 24,
        smoothing: float = 0.2,
        portable: bool = False,
        max_rows: int = 200_000,
        n_jobs: int | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.n_estimators = n_estimators
        self.learning_rate = learning_rate
        self.num_leaves = num_leaves
        self.smoothing = smoothing
        self.portable = portable
        self.max_rows = max_rows
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        recordings: ArrayLike | None = None,
        epochs: ArrayLike | None = None,
        scored: ArrayLike | None = None,
        feature_names: Sequence[str] | None = None,
    ) -> Self:
        """Every argument but `feature_names` has one value for each row.

        `groups` names the subject and `recordings` the night. `epochs` numbers the rows of a night,
        which are otherwise taken as consecutive. Rows that are not `scored` serve only as context.
        `feature_names`, or a data frame's columns, let it find the spectral features.
        """
        self._check_parameters()
        features, self.classes_, codes = training_data(self, X, y, allow_nan=True, scored=scored)
        if features.shape[1] > _MOST_COLUMNS:
            raise FeaturelabError(
                f"{features.shape[1]:,} features are too many to put in context. "
                f"Select {_MOST_COLUMNS:,} or fewer first."
            )
        if feature_names is None:
            default = [f"x{index}" for index in range(features.shape[1])]
            feature_names = getattr(self, "feature_names_in_", default)
        random = check_random_state(self.random_state)
        self.samples_: dict[str, dict[str, int]] = {}
        with blas_threads(1):
            description = learn_description(features, list(feature_names), self.portable)
            if recordings is None:
                self.night_model_ = None
                self._fit_unrelated(description, features, codes, random)
            else:
                subjects = one_per_row(
                    "groups", recordings if groups is None else groups, len(codes)
                )
                nights = nights_of(len(codes), recordings, epochs)
                self.night_model_ = self._fit_nights(
                    description, features, codes, subjects, nights, random
                )
        return self

    def predict(
        self, X: ArrayLike, *, recordings: ArrayLike | None = None, epochs: ArrayLike | None = None
    ) -> Array:
        winners = self.predict_proba(X, recordings=recordings, epochs=epochs).argmax(axis=1)
        return self.classes_[winners]

    def predict_proba(
        self, X: ArrayLike, *, recordings: ArrayLike | None = None, epochs: ArrayLike | None = None
    ) -> Floats:
        """After a fit to nights, X is one night unless `recordings` says otherwise."""
        features = prediction_data(self, X, allow_nan=True)
        if self.night_model_ is None:
            return np.exp(self.forest_.log_probabilities(self.description_(features)))
        out = np.empty((len(features), len(self.classes_)))
        for rows, numbers in nights_of(len(features), recordings, epochs):
            out[rows] = self.night_model_.probabilities(features[rows], numbers)
        return out

    def _check_parameters(self) -> None:
        require_counts(self, "n_estimators", "num_leaves")
        require_counts(self, "max_rows", least=10)
        require_range(self, "num_leaves", 2, MOST_LEAVES)
        require_range(self, "learning_rate", 1e-6, 1)
        require_range(self, "smoothing", 0, 1)

    def _fit_unrelated(
        self, description: Description, X: Floats, y: Integers, random: np.random.RandomState
    ) -> None:
        rows = _sample(np.flatnonzero(y != UNSCORED), self.max_rows, random)
        self.description_ = description
        self.forest_, gains = self._boost(description(X)[rows], y[rows], 1, random)
        self.importances_ = _shares(description.names, gains)

    def _fit_nights(
        self,
        description: Description,
        X: Floats,
        y: Integers,
        subjects: Array,
        nights: list[tuple[Integers, Integers]],
        random: np.random.RandomState,
    ) -> NightModel:
        values = np.empty((len(X), len(description.names)), np.float32)
        for rows, _ in nights:
            values[rows] = description(X[rows])
        scored = np.flatnonzero(y != UNSCORED)

        def first(rows: Integers, epochs: Integers) -> Floats:
            return first_inputs(values[rows], epochs)

        # The second pass must learn from the kind of mistakes that the first makes on strangers.
        first_pass, gains, chances = [], [], np.empty((len(X), len(self.classes_)))
        for train, test in track(inner_splits(_INNER_FOLDS, y + 1, subjects), "First pass"):
            usable = np.intersect1d(train, scored) if (y[train] != UNSCORED).any() else scored
            sample = _sample(usable, int(_FIRST_PASS_ROWS * self.max_rows), random)
            inputs = _gather(first, nights, sample, len(X))
            forest, gain = self._boost(inputs, y[sample], _FIRST_PASS_ROUNDS, random)
            del inputs
            chances[test] = _gather(
                lambda *night, forest=forest: np.exp(forest.log_probabilities(first(*night))),
                nights,
                test,
                len(X),
            )
            self.samples_["first_pass_rows"] = {"rows": len(sample), "available_rows": len(usable)}
            first_pass.append(forest)
            gains.append(gain.reshape(-1, values.shape[1]).sum(axis=0))
        self.importances_ = _shares(description.names, np.sum(gains, axis=0))

        means, covariance = _class_geometry(values, y, len(self.classes_), nights)
        sample = _sample(scored, self.max_rows, random)
        self.samples_["boosting_rows"] = {"rows": len(sample), "available_rows": len(scored)}
        inputs = _gather(
            lambda rows, n: second_inputs(values[rows], n, chances[rows], means, covariance),
            nights,
            sample,
            len(X),
        )
        second_pass, _ = self._boost(inputs, y[sample], 1, random)
        sequences = [(y[rows], epochs) for rows, epochs in nights]
        transitions = learn_transitions(sequences, len(self.classes_), self.smoothing)
        medians = np.array([np.median(values[rows], axis=0) for rows, _ in nights])
        usual = np.percentile(medians, [0.5, 99.5], axis=0)
        return NightModel(
            description, first_pass, means, covariance, second_pass, transitions, usual
        )

    def _boost(
        self, X: Floats, y: Integers, share_of_rounds: float, random: np.random.RandomState
    ) -> tuple[Forest, Floats]:
        parameters = {
            "learning_rate": self.learning_rate / share_of_rounds**0.5,
            "num_leaves": self.num_leaves,
            # Randomised, well-regularised trees: the errors that matter are on new sleepers.
            "extra_trees": True,
            "feature_fraction": min(max(0.12, 10 / X.shape[1]), 1),
            "bagging_fraction": 0.4 if len(X) > 1000 else 1,
            "bagging_freq": 1,
            "min_data_in_leaf": int(np.clip(len(X) // 100, 2, 60)),
            "lambda_l2": min(len(X) / 500, 10),
            "max_bin": 63,
            "bin_construct_sample_cnt": 30_000,
            "num_threads": thread_count(self.n_jobs),
            "seed": random.randint(2**31 - 1),
        }
        rounds = max(round(share_of_rounds * self.n_estimators), 1)
        return fit_forest(X, y, len(self.classes_), rounds, parameters)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _sample(rows: Integers, size: int, random: np.random.RandomState) -> Integers:
    return rows if len(rows) <= size else np.sort(random.choice(rows, size, replace=False))


def _gather(
    of_night: Callable[..., Floats],
    nights: list[tuple[Integers, Integers]],
    wanted: Integers,
    n_rows: int,
) -> Floats:
    """The `wanted` rows of a function that has to see each night whole."""
    place = np.full(n_rows, -1)
    place[wanted] = np.arange(len(wanted))
    out = np.empty((0, 0), np.float32)
    for rows, epochs in nights:
        if (kept := place[rows] >= 0).any():
            result = of_night(rows, epochs)
            if not out.size:
                out = np.empty((len(wanted), result.shape[1]), np.float32)
            out[place[rows][kept]] = result[kept]
    return out


def _class_geometry(
    values: Floats, y: Integers, n_classes: int, nights: list[tuple[Integers, Integers]]
) -> tuple[Floats, Floats]:
    """Each class's mean, and the covariance within a class and a night."""
    means = np.array([values[y == label].mean(axis=0, dtype=float) for label in range(n_classes)])
    scatter = np.zeros((values.shape[1], values.shape[1]))
    for rows, _ in nights:
        for label in np.setdiff1d(y[rows], UNSCORED):
            alike = values[rows[y[rows] == label]]
            deviations = alike - alike.mean(axis=0, dtype=float)
            scatter += deviations.T @ deviations
    return means, scatter / np.count_nonzero(y != UNSCORED)


def _shares(names: Sequence[str], gains: Floats) -> dict[str, float]:
    return dict(zip(names, (gains / (gains.sum() or 1)).tolist(), strict=True))
