import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from featurelab.selection import NCA
from featurelab.selection._nca import Objective, value_after_descent
from tests import plain

X = np.ascontiguousarray(np.random.RandomState(5489).random_sample((20, 100)).T)
Y = (X[:, 2] * X[:, 8] / X[:, 14] < 0.4).astype(int)


@pytest.mark.parametrize(("rate", "value"), [(0.2, -0.3756), (0.4, -0.3951), (0.8, -0.4312)])
def test_ten_gradient_steps_follow_matlabs_trace(rate, value):
    assert value_after_descent(Objective(X, Y, 0.01, map), rate) == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize(("solver", "tolerance"), [("lbfgs", 1e-4), ("sgd", 0.05)])
def test_the_three_columns_that_matter_are_found(solver, tolerance):
    nca = NCA(solver=solver).fit(X, Y)
    assert sorted(nca.order_[:3]) == [2, 8, 14]
    assert nca.objective_ == pytest.approx(-0.6293, abs=tolerance)


def test_by_default_only_those_are_kept():
    assert NCA().fit(X, Y).get_support(indices=True).tolist() == [2, 8, 14]


@given(st.integers(0, 99), st.sampled_from([0.1, 1, 30]))
def test_the_objective_equals_the_plain_version_as_weights_vanish_and_return(seed, size):
    rng, objective = np.random.default_rng(seed), Objective(X, Y, 0.01, map)
    for share in (1, 0.2, 0, 0.6):
        w = size * rng.normal(size=20) * (rng.random(20) < share)
        (value, gradient), expected = objective(w), plain.nca_objective(w, X, Y, 0.01)
        assert value == pytest.approx(expected[0], abs=1e-6)
        np.testing.assert_allclose(gradient, expected[1], atol=2e-5 * size)


def test_the_gradients_of_batches_average_to_the_whole():
    objective, w = Objective(X, Y, 0.01, map), np.ones(20)
    batches = [objective(w, batch)[1] for batch in np.split(np.arange(100), 10)]
    np.testing.assert_allclose(np.mean(batches, axis=0), objective(w)[1], atol=1e-5)


def test_when_every_weight_vanishes_the_columns_that_tell_most_still_come_first():
    nca = NCA(regularization=1).fit(X, Y)
    assert not nca.feature_importances_.any()
    assert sorted(nca.order_[:3]) == [2, 8, 14]
