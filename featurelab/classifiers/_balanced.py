"""SMOTE as part of a classifier, so that it only ever sees that classifier's training rows."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.metaestimators import available_if

from featurelab._arrays import Array, Floats
from featurelab.classifiers._svm import standardization

_NEIGHBOURS = 5


class Oversampled(ClassifierMixin, BaseEstimator):
    def __init__(self, estimator: Any, *, random_state: int | None = None) -> None:
        self.estimator = estimator
        self.random_state = random_state

    def fit(self, X: Floats, y: Array) -> Self:
        from imblearn.over_sampling import SMOTE

        self.classes_, counts = np.unique(y, return_counts=True)
        # A class of one row has no neighbour to mix with, and stays as it is.
        targets = dict.fromkeys(self.classes_[counts > 1], counts.max())
        if targets:
            neighbours = int(min(_NEIGHBOURS, counts[counts > 1].min() - 1))
            smote = SMOTE(
                sampling_strategy=targets, k_neighbors=neighbours, random_state=self.random_state
            )
            scale = standardization(X)[1].astype(X.dtype)
            X, y = smote.fit_resample(X / scale, y)
            X = X * scale
        self.estimator_ = clone(self.estimator).fit(X, y)
        return self

    def predict(self, X: Floats) -> Array:
        return self.estimator_.predict(X)

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))
    def predict_proba(self, X: Floats) -> Floats:
        return self.estimator_.predict_proba(X)
