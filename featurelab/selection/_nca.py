"""Neighbourhood component feature weighting."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from sklearn.utils import check_random_state

from featurelab._arrays import Floats, Integers
from featurelab._progress import task, track
from featurelab._threads import Mapper, blas_threads, blocks, thread_pool
from featurelab._validation import require_counts, require_range, training_data
from featurelab.errors import unknown_choice
from featurelab.selection._manhattan import (
    cross_distances,
    difference_sums,
    pairwise_distances,
    working_copy,
)
from featurelab.selection._selector import RankingSelector

_SOLVERS = ("auto", "lbfgs", "sgd")
_MOST_ROWS_FOR_LBFGS = 1000
_BATCH, _PASSES = 10, 5
_TUNING_ROWS, _TUNING_STEPS, _RATES = 100, 10, 0.2 * 2.0 ** np.arange(20)
_NEGLIGIBLE_PAIR = 1e-6
_NEGLIGIBLE_WEIGHT = 1e-7
_VANISHED_WEIGHT = 1e-4


class NCA(RankingSelector):
    """Learn one weight per feature, so that a soft nearest-neighbour rule classifies well.

    The method of Yang, Wang and Zuo (2012), and not scikit-learn's NeighborhoodComponentsAnalysis.
    Columns are used as they are, so give them similar ranges first.

    Parameters
    ----------
    regularization : float, optional
        The factor of the sum of squared weights; by default 1 / n_rows.
    solver : str
        "lbfgs", "sgd", or "auto" for L-BFGS up to 1,000 rows and SGD above.
    max_iter : int
        The most iterations of L-BFGS.
    n_features : int, optional
        How many columns to keep; by default those above 2 % of the largest weight.
    n_jobs : int or None
        The threads to use; -1 is every core. The result does not depend on it.
    random_state : int or None
        Fixes the order in which SGD takes the rows.

    Attributes
    ----------
    feature_importances_ : ndarray of shape (n_columns,)
        The absolute weights.
    order_ : ndarray of shape (n_columns,)
        The indices of the columns, best first. The first `n_features_` are kept. Of the columns
        whose weight is zero, those nearest to gaining one come first.
    objective_ : float
        The minimised function at those weights.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.selection import NCA
    >>> X = np.random.default_rng(0).random((90, 8))
    >>> y = X[:, 2] > X[:, 5]
    >>> NCA().fit(X, y).get_support(indices=True).tolist()
    [2, 5]
    """

    def __init__(
        self,
        *,
        regularization: float | None = None,
        solver: str = "auto",
        max_iter: int = 60,
        n_features: int | None = None,
        n_jobs: int | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.regularization = regularization
        self.solver = solver
        self.max_iter = max_iter
        self.n_features = n_features
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        self._check_parameters()
        features, _, codes = training_data(self, X, y)
        n = len(features)
        pull: Floats = np.zeros(features.shape[1])
        penalty = 1 / n if self.regularization is None else self.regularization
        with thread_pool(self.n_jobs) as run, blas_threads(1):
            objective = Objective(working_copy(features), codes, penalty, run)
            if self.solver == "sgd" or (self.solver == "auto" and n > _MOST_ROWS_FOR_LBFGS):
                weights = _sgd(objective, check_random_state(self.random_state))
                self.n_iter_ = _PASSES
            else:
                weights, self.n_iter_ = _lbfgs(objective, self.max_iter)
                # Most weights are zero at the minimum. What is left of them is the solver's noise,
                # which if anything favours the worst columns, so the gradient ranks those instead.
                weights[weights**2 * objective.span < _VANISHED_WEIGHT] = 0
                pull = objective.value_and_pull(weights)[1]
            self.objective_ = objective.value(weights)
        weights = np.abs(weights)
        relevant = int(np.count_nonzero(weights > 0.02 * weights.max()))
        self._keep_best(weights, self.n_features or relevant)
        self.order_ = np.lexsort((-pull, -weights))
        return self

    def _check_parameters(self) -> None:
        require_counts(self, "max_iter")
        require_counts(self, "n_features", optional=True)
        if self.regularization is not None:
            require_range(self, "regularization", 0)
        if self.solver not in _SOLVERS:
            raise unknown_choice("NCA solver", self.solver, _SOLVERS)


class Objective:
    """f(w) = penalty * sum(w^2) - the mean chance that a row picks a neighbour of its own class."""

    def __init__(self, X: Floats, y: Integers, penalty: float, run: Mapper) -> None:
        self.X, self.y, self.penalty, self.run = X, y, penalty, run
        self.span = np.ptp(X, axis=0)
        self._columns = np.arange(X.shape[1])
        self._compact = X

    def value(self, w: Floats) -> float:
        return self._evaluate(w, None)[0]

    def __call__(self, w: Floats, batch: Integers | None = None) -> tuple[float, Floats]:
        """The value and gradient, over all rows or over `batch` against all rows."""
        value, pull = self.value_and_pull(w, batch)
        return value, 2 * w * (self.penalty - pull)

    def value_and_pull(self, w: Floats, batch: Integers | None = None) -> tuple[float, Floats]:
        """A column's pull is how fast the mean chance grows with its squared weight."""
        value, coefficients = self._evaluate(w, batch)
        rows = self.X if batch is None else self.X[batch]
        if batch is None:
            coefficients = np.tril(coefficients + coefficients.T)
        coefficients[np.abs(coefficients) < _NEGLIGIBLE_PAIR] = 0
        return value, difference_sums(rows, self.X, coefficients, self.run) / len(rows)

    def _evaluate(self, w: Floats, batch: Integers | None) -> tuple[float, Floats]:
        X, squares = self._columns_that_count(w**2)
        if batch is None:
            batch, distances = np.arange(len(X)), pairwise_distances(X, squares, self.run)
        else:
            distances = cross_distances(X[batch], X, squares, self.run)
        distances[np.arange(len(batch)), batch] = np.inf
        p = np.exp(np.maximum(distances.min(axis=1, keepdims=True) - distances, -200))
        p /= p.sum(axis=1, keepdims=True)
        same = self.y[batch, None] == self.y
        right = (p * same).sum(axis=1, keepdims=True)
        return float(self.penalty * (w**2).sum() - right.mean()), p * (right - same)

    def _columns_that_count(self, squares: Floats) -> tuple[Floats, Floats]:
        """Most weights soon vanish. Their columns leave the distances, and return if they grow."""
        squares = np.where(squares * self.span > _NEGLIGIBLE_WEIGHT, squares, 0)
        needed = np.count_nonzero(squares)
        if needed < len(self._columns) // 2 or needed > np.count_nonzero(squares[self._columns]):
            spare = min(needed + needed // 4, len(squares))
            self._columns = np.sort(np.argsort(-squares, kind="stable")[:spare])
            self._compact = self.X.take(self._columns, axis=1)
        return self._compact, squares[self._columns]


def _lbfgs(objective: Objective, max_iter: int) -> tuple[Floats, int]:
    with task("NCA", max_iter) as report:
        iterations = iter(range(1, max_iter + 1))
        result = minimize(
            objective,
            np.ones(objective.X.shape[1]),
            jac=True,
            method="L-BFGS-B",
            callback=lambda _: report(next(iterations, max_iter)),
            options={"maxiter": max_iter, "maxcor": 15, "ftol": 1e-7, "gtol": 1e-6},
        )
    return result.x, max(result.nit, 1)


def _sgd(objective: Objective, random: np.random.RandomState) -> Floats:
    n, d = objective.X.shape
    rows = random.permutation(n)[:_TUNING_ROWS]
    subset = Objective(objective.X[rows], objective.y[rows], objective.penalty, objective.run)
    rate = _RATES[np.argmin([value_after_descent(subset, rate) for rate in _RATES])]
    steps = [
        (rate / (1 + number), order[batch])
        for number, order in enumerate(random.permutation(n) for _ in range(_PASSES))
        for batch in blocks(n, _BATCH)
    ]
    w = np.ones(d)
    for step, batch in track(steps, "NCA"):
        w -= step * objective(w, batch)[1]
    return w


def value_after_descent(objective: Objective, rate: float) -> float:
    """After a few full gradient steps from w = 1; infinite if they diverge."""
    w = np.ones(objective.X.shape[1])
    for _ in range(_TUNING_STEPS):
        w -= rate * objective(w)[1]
        if np.abs(w).max() > 1e6:
            return np.inf
    return objective.value(w)
