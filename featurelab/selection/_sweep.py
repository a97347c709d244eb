"""The cross-validated loss of the cubic SVM on the first k columns, for many k.

From one k to the next the Gram matrix gains an outer product and the dual solutions hardly move,
so both are carried over. All folds and all pairs of classes share one kernel matrix.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab._jit import kernel
from featurelab._progress import track
from featurelab._splits import Split
from featurelab._threads import blas_threads, blocks, thread_map
from featurelab.classifiers import LANES, bias, solve

# Each run starts cold. Its length is fixed, so that no loss depends on the number of threads.
_SIZES_PER_RUN = 76


def svm_losses(
    X: Floats, y: Integers, splits: Sequence[Split], sizes: Integers, n_jobs: int | None
) -> Floats:
    """The share misclassified for each of the ascending `sizes`. X is (n, d), standardised."""
    sweep = _Sweep(X, y, splits)
    runs = [sizes[run] for run in blocks(len(sizes), _SIZES_PER_RUN)]
    with blas_threads(1):
        done = thread_map(lambda run: list(sweep.losses(run)), runs, n_jobs)
        return np.concatenate(list(track(done, "INCA", len(runs))))


class _Sweep:
    """Rows are laid out class by class, each class padded with inert rows to whole vectors."""

    def __init__(self, X: Floats, y: Integers, splits: Sequence[Split]) -> None:
        counts = np.bincount(y)
        self.edges = np.concatenate([[0], np.cumsum(-(-counts // LANES) * LANES)])
        place = np.empty(len(y), int)
        for label, count in enumerate(counts):
            place[y == label] = self.edges[label] + np.arange(count)
        self.X = np.zeros((self.edges[-1], X.shape[1]), np.float32)
        self.X[place] = X
        self.trains = np.zeros((len(splits), self.edges[-1]), np.float32)
        for fold, (train, _) in enumerate(splits):
            self.trains[fold, place[train]] = 1
        self.tests = [(place[test], y[test]) for _, test in splits]
        self.present = [np.unique(y[train]) for train, _ in splits]

    def losses(self, sizes: Integers) -> Iterator[float]:
        n, n_classes, n_folds = len(self.X), len(self.edges) - 1, len(self.tests)
        gram, kernel_matrix = np.zeros((n, n), np.float32), np.empty((n, n), np.float32)
        # duals[fold, c, i] is the signed dual of row i in the machine of its class against c.
        duals = np.zeros((n_folds, n_classes, n), np.float32)
        pulls = np.empty((n_classes, n_folds * n_classes, n), np.float32)
        used = 0
        for size in sizes:
            if size - used > 1:
                earlier = self.X[:, used : size - 1]
                gram += earlier @ earlier.T
            _add_column(gram, self.X[:, size - 1].copy(), np.float32(1 / size), kernel_matrix)
            used = size
            for label in range(n_classes):
                rows = slice(self.edges[label], self.edges[label + 1])
                np.matmul(duals.reshape(-1, n)[:, rows], kernel_matrix[rows], out=pulls[label])
            diagonal, wrong = kernel_matrix.diagonal().copy(), 0
            for fold, (test, truth) in enumerate(self.tests):
                votes = np.zeros((len(test), n_classes), np.int32)
                votes[:, self.present[fold]] = 1
                for a, b in combinations(self.present[fold], 2):
                    pull = pulls[a, fold * n_classes + b] + pulls[b, fold * n_classes + a]
                    problem = (kernel_matrix, diagonal, self.edges, self.trains[fold])
                    _refit_and_vote(*problem, a, b, duals[fold], pull, test, votes)
                wrong += int(np.count_nonzero(votes.argmax(axis=1) != truth))
            yield wrong / sum(len(test) for test, _ in self.tests)


@kernel
def _add_column(gram: Floats, column: Floats, gamma: np.float32, kernel_matrix: Floats) -> None:
    for i in range(len(gram)):
        products, values, own = gram[i], kernel_matrix[i], column[i]
        for j in range(len(column)):
            products[j] += own * column[j]
            base = np.float32(1) + gamma * products[j]
            values[j] = base * base * base


@kernel
def _refit_and_vote(
    kernel_matrix: Floats,
    diagonal: Floats,
    edges: Integers,
    trains: Floats,
    a: int,
    b: int,
    duals: Floats,
    pull: Floats,
    test: Integers,
    votes: Integers,
) -> None:
    """Bring the machine of class a against b up to date, and add its votes on the test rows."""
    n = len(pull)
    dual, gradient = np.zeros(n, np.float32), np.zeros(n, np.float32)
    lower, upper = np.zeros(n, np.float32), np.zeros(n, np.float32)
    for i in range(edges[a], edges[a + 1]):
        dual[i], gradient[i], upper[i] = duals[b, i], 1 - pull[i], trains[i]
    for i in range(edges[b], edges[b + 1]):
        dual[i], gradient[i], lower[i] = duals[a, i], -1 - pull[i], -trains[i]
    spans = ((edges[a], edges[a + 1]), (edges[b], edges[b + 1]))
    solve(kernel_matrix, diagonal, spans, lower, upper, dual, gradient)
    for i in range(edges[a], edges[a + 1]):
        duals[b, i] = dual[i]
    for i in range(edges[b], edges[b + 1]):
        duals[a, i] = dual[i]

    offset = bias(lower, upper, dual, gradient)
    for position, row in enumerate(test):
        margin = np.float32(0)
        for start, stop in spans:
            values, weights = kernel_matrix[row][start:stop], dual[start:stop]
            for i in range(len(values)):
                margin += values[i] * weights[i]
        votes[position, a if margin + offset > 0 else b] += 1
