from dataclasses import replace

import numpy as np
import pytest

from featurelab.classifiers._context_network import network_inputs, with_neighbours
from featurelab.classifiers._context_training import Piece, gradient, new_network, random_window
from featurelab.classifiers._forest import log_softmax


@pytest.fixture
def network():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(50, 2))
    made = new_network(network_inputs(values, values, 50), 3, 4, rng)
    weights, biases = (
        [rng.normal(0, 0.3, array.shape) for array in arrays]
        for arrays in (made.weights, made.biases)
    )
    return replace(made, weights=weights, biases=biases)


def test_the_gradient_is_that_of_finite_differences(network):
    rng = np.random.default_rng(1)
    batch = Piece(
        rng.normal(size=(40, 9)), rng.integers(3, size=40), rng.random(40), np.arange(40) == 13
    )

    def loss():
        scores = network.scores(batch.inputs, batch.after_gap.cumsum(), network.layer)
        return -np.mean(batch.weights * log_softmax(scores)[np.arange(40), batch.classes])

    parameters = [*network.weights, *network.biases]
    for parameter, slope in zip(parameters, gradient(network, batch), strict=True):
        step, before = 1e-8 * rng.normal(size=parameter.shape), loss()
        parameter += step
        assert loss() - before == pytest.approx(np.sum(slope * step), rel=1e-3, abs=1e-14)


def test_an_epoch_stands_in_for_a_neighbour_beyond_a_gap_or_an_end():
    around = with_neighbours(np.arange(6.0)[:, None], np.array([0, 0, 0, 0, 1, 1]), 2)
    assert around.tolist() == [[0, 0, 2], [1, 1, 3], [0, 2, 2], [1, 3, 3], [4, 4, 4], [5, 5, 5]]


def test_the_order_beyond_a_gap_changes_nothing(network):
    values, epochs = np.random.default_rng(0).normal(size=(30, 2)), np.r_[0:10, 11:31]
    turned = np.vstack([values[:10], values[:9:-1]])
    one, other = (network.log_probabilities(night, epochs) for night in (values, turned))
    np.testing.assert_allclose(one[:10], other[:10])


def test_a_single_epoch_can_be_staged(network):
    assert np.exp(network.log_probabilities(np.ones((1, 2)), np.zeros(1))).sum() == pytest.approx(1)


def test_no_epoch_lies_at_the_edge_of_a_piece_more_often_than_another():
    rng = np.random.default_rng(0)
    for edge in np.array([random_window(150, rng)[[0, -1]] for _ in range(15_000)]).T:
        assert np.abs(np.bincount(edge, minlength=150) - 100).max() < 45
