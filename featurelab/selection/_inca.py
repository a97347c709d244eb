"""Iterative NCA, alone and behind a threshold and ReliefF."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import check_random_state

from featurelab._arrays import Array, Floats, Integers
from featurelab._progress import track
from featurelab._splits import Split, inner_splits
from featurelab._threads import blas_threads, thread_map
from featurelab._validation import one_per_row, require_counts, require_range, training_data
from featurelab.classifiers import standardization
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.selection._manhattan import min_max_scaled
from featurelab.selection._nca import NCA
from featurelab.selection._relieff import ReliefF
from featurelab.selection._sampling import balanced_sample
from featurelab.selection._selector import RankingSelector
from featurelab.selection._sweep import svm_losses

_SEARCHES = ("linear", "coarse-to-fine")


class INCA(RankingSelector):
    """Rank the columns by NCA weight, and keep the number of them that cross-validates best.

    Parameters
    ----------
    min_features, max_features : int
        The least and the most columns to try. Both are lowered to the columns available.
    cv : int or a scikit-learn splitter
        The inner folds. They are by subject when `fit` is given several `groups`, blocks of time
        when it is given one, and stratified otherwise.
    estimator : classifier, optional
        Its error is the loss. The default, the cubic SVM, takes a route that is many times faster
        than fitting it for each size.
    step : int
        The distance between the sizes tried.
    search : str
        "linear", or "coarse-to-fine" to try a sparse grid and then the sizes near its best.
    max_rows : int or None
        Above this many rows, select on a sample that is balanced over classes and groups.
    n_jobs : int or None
        The threads to use; -1 is every core. The result does not depend on it.
    random_state : int or None
        Fixes that sample, and the order in which NCA takes the rows.

    Attributes
    ----------
    feature_importances_ : ndarray of shape (n_columns,)
        The NCA weights.
    order_ : ndarray
        The indices of the columns, best first. The first `n_features_` are kept.
    sizes_, losses_ : ndarray of shape (n_sizes,)
        Each size tried, and the share misclassified with it. The first minimum wins.
    n_rows_ : int
        The rows used.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.selection import INCA
    >>> X = np.random.default_rng(0).random((90, 8))
    >>> y = X[:, 2] > X[:, 5]
    >>> subjects = np.arange(90) // 30
    >>> INCA(1, 4).fit(X, y, groups=subjects).get_support(indices=True).tolist()
    [2, 5]
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        min_features: int = 100,
        max_features: int = 1000,
        cv: Any = 10,
        *,
        estimator: Any = None,
        step: int = 1,
        search: str = "linear",
        max_rows: int | None = 3000,
        n_jobs: int | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.min_features = min_features
        self.max_features = max_features
        self.cv = cv
        self.estimator = estimator
        self.step = step
        self.search = search
        self.max_rows = max_rows
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """`groups` names the subject of each row; rows of one subject are in order of time."""
        self._check_parameters()
        features, _, codes = training_data(self, X, y)
        subjects = None if groups is None else one_per_row("groups", groups, len(codes))
        random = check_random_state(self.random_state)
        rows = balanced_sample(codes, subjects, self.max_rows, random)
        if len(rows) < len(codes):
            if not isinstance(self.cv, int) and not hasattr(self.cv, "split"):
                raise FeaturelabError("given splits cannot be sampled. Set max_rows=None.")
            features, codes = features[rows], codes[rows]
            subjects = None if subjects is None else subjects[rows]
        self.n_rows_ = len(rows)
        splits = inner_splits(self.cv, codes, subjects)

        scaled = min_max_scaled(features)
        candidates = self._candidates(scaled, codes)
        nca = NCA(n_jobs=self.n_jobs, random_state=self.random_state)
        nca.fit(scaled.take(candidates, axis=1), codes)
        self.feature_importances_ = np.zeros(features.shape[1])
        self.feature_importances_[candidates] = nca.feature_importances_
        self.order_ = candidates[nca.order_]

        best = features[:, self.order_[: self.max_features]].astype(np.float64)
        mean, scale = standardization(best)
        self._search((best - mean) / scale, codes, splits)
        self.n_features_ = int(self.sizes_[self.losses_.argmin()])
        return self

    def _check_parameters(self) -> None:
        require_counts(self, "min_features", "max_features", "step")
        require_counts(self, "max_rows", least=10, optional=True)
        if self.min_features > self.max_features:
            raise FeaturelabError(
                f"min_features ({self.min_features}) is above max_features ({self.max_features}). "
                "Set both."
            )
        if self.search not in _SEARCHES:
            raise unknown_choice("search", self.search, _SEARCHES)

    def _candidates(self, scaled: Floats, y: Integers) -> Integers:
        return np.arange(scaled.shape[1])

    def _search(self, X: Floats, y: Integers, splits: list[Split]) -> None:
        sizes = np.arange(min(self.min_features, X.shape[1]), X.shape[1] + 1, self.step)
        stride = int(np.sqrt(len(sizes))) if self.search == "coarse-to-fine" else 1
        losses = np.full(len(sizes), np.nan)
        losses[::stride] = self._losses(X, y, splits, sizes[::stride])
        near_best = np.abs(np.arange(len(sizes)) - np.nanargmin(losses)) < stride
        if (fine := near_best & np.isnan(losses)).any():
            losses[fine] = self._losses(X, y, splits, sizes[fine])
        self.sizes_, self.losses_ = sizes[~np.isnan(losses)], losses[~np.isnan(losses)]

    def _losses(self, X: Floats, y: Integers, splits: list[Split], sizes: Integers) -> Floats:
        if self.estimator is None:
            return svm_losses(X, y, splits, sizes, self.n_jobs)

        def predict(train: Integers, test: Integers, size: int) -> Array:
            if len(np.unique(y[train])) == 1:
                return y[train[:1]]
            return clone(self.estimator).fit(X[train, :size], y[train]).predict(X[test, :size])

        def loss(size: int) -> float:
            wrong = [predict(train, test, size) != y[test] for train, test in splits]
            return float(np.concatenate(wrong).mean())

        with blas_threads(1):
            return np.array(list(track(thread_map(loss, sizes, self.n_jobs), "INCA", len(sizes))))


class TSRFINCA(INCA):
    """The selector of Barua et al. (2022): a threshold, then ReliefF, then `INCA`.

    Columns are min-max scaled. Those whose sum is above `threshold` go to ReliefF, and those of
    positive ReliefF weight go on to INCA.

    Parameters
    ----------
    min_features, max_features : int
        The least and the most columns to try. Both are lowered to the columns available.
    cv : int or a scikit-learn splitter
        The inner folds. They are by subject when `fit` is given several `groups`, blocks of time
        when it is given one, and stratified otherwise.
    threshold : float
        What the sum of a scaled column must exceed.
    n_neighbors : int
        As in `ReliefF`.
    relief : str
        The `algorithm` of `ReliefF`.
    estimator : classifier, optional
        Its error is the loss. The default, the cubic SVM, takes a route that is many times faster
        than fitting it for each size.
    step : int
        The distance between the sizes tried.
    search : str
        "linear", or "coarse-to-fine" to try a sparse grid and then the sizes near its best.
    max_rows : int or None
        Above this many rows, select on a sample that is balanced over classes and groups.
    n_jobs : int or None
        The threads to use; -1 is every core. The result does not depend on it.
    random_state : int or None
        Fixes that sample, and the order in which NCA takes the rows.

    Attributes
    ----------
    feature_importances_ : ndarray of shape (n_columns,)
        The NCA weights.
    order_ : ndarray
        The indices of the columns that reached INCA, best first. The first `n_features_` are kept.
    sizes_, losses_ : ndarray of shape (n_sizes,)
        Each size tried, and the share misclassified with it. The first minimum wins.
    n_rows_ : int
        The rows used.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.selection import TSRFINCA
    >>> X = np.random.default_rng(0).random((90, 8))
    >>> y = X[:, 2] > X[:, 5]
    >>> subjects = np.arange(90) // 30
    >>> TSRFINCA(1, 4).fit(X, y, groups=subjects).get_support(indices=True).tolist()
    [2, 5]
    """

    def __init__(
        self,
        min_features: int = 100,
        max_features: int = 1000,
        cv: Any = 10,
        *,
        threshold: float = 0.0,
        n_neighbors: int = 10,
        relief: str = "relieff",
        estimator: Any = None,
        step: int = 1,
        search: str = "linear",
        max_rows: int | None = 3000,
        n_jobs: int | None = None,
        random_state: int | None = 0,
    ) -> None:
        super().__init__(
            min_features,
            max_features,
            cv,
            estimator=estimator,
            step=step,
            search=search,
            max_rows=max_rows,
            n_jobs=n_jobs,
            random_state=random_state,
        )
        self.threshold = threshold
        self.n_neighbors = n_neighbors
        self.relief = relief

    def _candidates(self, scaled: Floats, y: Integers) -> Integers:
        require_range(self, "threshold", 0)
        above = np.flatnonzero(scaled.sum(axis=0) > self.threshold)
        if not above.size:
            raise FeaturelabError(
                f"no scaled column sums to more than the threshold, {self.threshold}. "
                "Lower it, or check that the features are not all constant."
            )
        relief = ReliefF(self.n_neighbors, algorithm=self.relief, n_jobs=self.n_jobs)
        return above[relief.fit(scaled.take(above, axis=1), y).get_support()]
