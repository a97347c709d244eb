"""scikit-learn's own checks, on every public estimator."""

import inspect
import re

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import estimator_checks_generator

from featurelab import classifiers, deep, features, selection
from featurelab.deep._epochs import EpochArray

SMALL = {
    "ContextBoost": {"n_estimators": 15},
    "EpochNet": {"n_epochs": 1},
    "GeneticVoting": {"estimators": ["tree", "lda"], "population_size": 8, "n_generations": 2},
    "INCA": {"cv": 2},
    "TSRFINCA": {"cv": 2},
    "MILBP": {"radii": (1,), "orders": ("RGB",)},
}
# Like libsvm, the SVM stops at a tolerance, so a weight of 2 only nearly equals a repeated row.
SKIPPED = "array_api|sample_weight_equivalence"
PUBLIC = [
    found
    for module in (features, selection, classifiers, deep)
    for name in module.__all__
    if inspect.isclass(found := getattr(module, name)) and issubclass(found, BaseEstimator)
]


@pytest.fixture(autouse=True)
def _stretch_rows_to_epochs(monkeypatch):
    """The checks use rows of a few values, which are rightly refused as epochs."""
    base = features.LTetrolet.__mro__[1]
    compute, start = base._compute, EpochArray.__init__

    def stretched(rows):
        rows = np.asarray(rows)
        return np.repeat(rows, 600 // rows.shape[1] + 1, axis=1)[:, :600] * np.arange(1, 601)

    monkeypatch.setattr(base, "_compute", lambda s, f, x, r: compute(s, f, stretched(x), r))
    monkeypatch.setattr(EpochArray, "__init__", lambda s, x, *a: start(s, stretched(x), *a))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator_class", PUBLIC, ids=lambda found: found.__name__)
def test_common_checks_pass(estimator_class):
    is_network = estimator_class.__name__ in deep.__all__
    parameters = SMALL.get(estimator_class.__name__, {}) | ({"max_passes": 1} if is_network else {})
    # A network learns nothing from the full checks' toy tables, so it gets those of the API.
    checks = estimator_checks_generator(estimator_class(**parameters), legacy=not is_network)
    for estimator, check in checks:
        if not re.search(SKIPPED, check.func.__name__):
            check(estimator)


def test_a_pipeline_from_epochs_to_stages_can_be_searched():
    rng = np.random.default_rng(0)
    y = np.arange(60) % 2
    epochs = rng.normal(size=(60, 600)) * (1 + y[:, None])
    steps = features.Spectral(), selection.ReliefF(), classifiers.CubicSVM()
    search = GridSearchCV(make_pipeline(*steps), {"relieff__n_features": [2, 5]}, cv=2)
    assert search.fit(epochs, y).best_score_ > 0.9
