import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from featurelab.classifiers import CubicSVM, _svm


@pytest.mark.parametrize("working_set", [2048, 64])
@pytest.mark.parametrize(
    ("machine", "degree", "C"),
    [(CubicSVM, 3, 1), (_svm.QuadraticSVM, 2, 5), (_svm.LinearSVM, 1, 0.3)],
)
def test_the_solution_is_libsvms(machine, degree, C, working_set, monkeypatch):
    monkeypatch.setattr(_svm, "_WORKING_SET", working_set)
    X, y = make_classification(900, 15, n_informative=6, n_classes=4, random_state=0)
    X = np.column_stack([X * np.arange(1, 16) + 100, np.ones(900)])
    peer = make_pipeline(
        StandardScaler(), SVC(C=C, kernel="poly", degree=degree, coef0=1, gamma="auto")
    )
    ours = machine(C=C).fit(X[:600], y[:600])
    assert np.mean(ours.predict(X[600:]) == peer.fit(X[:600], y[:600]).predict(X[600:])) > 0.99
    np.testing.assert_allclose(ours.intercept_, peer[-1].intercept_, atol=0.01)


def test_identical_rows_of_different_classes_end_in_a_prediction():
    assert CubicSVM().fit(np.ones((6, 2)), list("aaaabb")).predict([[1, 1]]).tolist() == ["a"]
