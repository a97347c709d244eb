"""Training a ContextNetwork.

The gradient is written out, since PyTorch is optional and must not share a process with LightGBM.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.classifiers._context_network import ContextNetwork, are_joined
from featurelab.classifiers._forest import log_softmax

_DISTANCES = [1, 2, 4, 8, 16, 1]
_INPUT_WIDTH = 128
_PIECE_EPOCHS = (30, 120)
_PIECES_TO_STANDARDIZE = 200
_WARM_UP_STEPS = 30
_RANDOM_POOL = 1 << 19
_IGNORED = 1e30  # The scale of an input that never varied in training.


class Piece(NamedTuple):
    """Some epochs of a recording, in order."""

    inputs: Floats  # As `network_inputs` gives them.
    classes: Integers
    weights: Floats  # In the loss; 0 for an epoch that is only context.
    after_gap: Mask


@dataclass(frozen=True)
class Schedule:
    steps: int
    pieces_per_step: int = 10
    width: int = 48
    learning_rate: float = 0.004
    weight_decay: float = 0.3
    dropout: float = 0.2
    input_noise: float = 0.2  # In standard deviations.


def random_window(n_epochs: int, random: np.random.Generator) -> Integers:
    """The rows of a piece. Every epoch is as likely as any other to lie at its edge.

    For that it wraps around. Otherwise, in nights that were trimmed to the scored sleep, an edge
    would be a sign of wake.
    """
    length = min(int(random.integers(*_PIECE_EPOCHS)), n_epochs)
    return (random.integers(n_epochs) + np.arange(length)) % n_epochs


def fit_network(
    pieces: Iterator[Piece], n_classes: int, schedule: Schedule, random: np.random.Generator
) -> ContextNetwork:
    """AdamW on an endless supply of pieces. The result is a running mean of the weights."""
    sample = np.vstack([piece.inputs[::4] for piece in islice(pieces, _PIECES_TO_STANDARDIZE)])
    network = new_network(sample, n_classes, schedule.width, random)
    parameters = [*network.weights, *network.biases]
    means = [parameter.copy() for parameter in parameters]
    moments = [np.zeros((2, *parameter.shape), np.float32) for parameter in parameters]
    noise = _Pool(schedule.input_noise * random.normal(size=_RANDOM_POOL), random)
    kept = _Pool((random.random(_RANDOM_POOL) > schedule.dropout) / (1 - schedule.dropout), random)
    for step in range(1, schedule.steps + 1):
        batch = _joined(list(islice(pieces, schedule.pieces_per_step)))
        batch.inputs[:] += network.scale * noise.draw(batch.inputs.shape)
        rate = schedule.learning_rate * min(step / _WARM_UP_STEPS, 1 - 0.95 * step / schedule.steps)
        unbiased_rate = rate * (1 - 0.99**step) ** 0.5 / (1 - 0.9**step)
        for parameter, slope, (first, second), mean in zip(
            parameters, gradient(network, batch, kept), moments, means, strict=True
        ):
            first += 0.1 * (slope - first)
            second += 0.01 * (slope * slope - second)
            parameter *= 1 - rate * schedule.weight_decay
            parameter -= unbiased_rate * first / (np.sqrt(second + 1e-16))
            mean += min(10 / step, 1) * (parameter - mean)
    layers = len(network.weights)
    return replace(network, weights=means[:layers], biases=means[layers:])


def new_network(
    inputs: Floats, n_classes: int, width: int, random: np.random.Generator
) -> ContextNetwork:
    """He's initialisation, scaled down where a layer adds to the state, so that it starts calm."""
    layers = [(inputs.shape[1], _INPUT_WIDTH, 1.0), (_INPUT_WIDTH, width, 0.3)]
    layers += [(3 * width, width, 1.0), (width, width, 0.3)] * len(_DISTANCES)
    layers += [(width, n_classes, 0.1)]
    weights = [
        random.normal(0, size * (2 / n_in) ** 0.5, (n_in, n_out)).astype(np.float32)
        for n_in, n_out, size in layers
    ]
    biases = [np.zeros(n_out, np.float32) for _, n_out, _ in layers]
    centre, spread = inputs.mean(axis=0, dtype=float), inputs.std(axis=0, dtype=float)
    scale = np.where(spread > 1e-6 * np.abs(centre), spread, _IGNORED)
    return ContextNetwork(
        centre.astype(np.float32), scale.astype(np.float32), list(_DISTANCES), weights, biases
    )


def gradient(network: ContextNetwork, batch: Piece, kept: "_Pool | None" = None) -> list[Floats]:
    """Of the mean weighted cross-entropy: for each layer's weights, then for each one's biases."""
    stretch = batch.after_gap.astype(int).cumsum()
    tape: list[tuple[Floats, Floats | None]] = []

    def forward(index: int, inputs: Floats) -> Floats:
        out, gate = network.layer(index, inputs), None
        if network.is_rectified(index):
            gate = (out > 0) * (np.float32(1) if kept is None else kept.draw(out.shape))
            out *= gate
        tape.append((inputs, gate))
        return out

    slope = np.exp(log_softmax(network.scores(batch.inputs, stretch, forward)))
    slope[np.arange(len(slope)), batch.classes] -= 1
    slope *= batch.weights[:, None] / len(slope)
    of_weights, of_biases, ones = [], [], np.ones(len(slope), slope.dtype)

    def backward(slope: Floats) -> Floats:
        inputs, gate = tape.pop()
        slope = slope if gate is None else slope * gate
        of_weights.append(inputs.T @ slope)
        of_biases.append(ones @ slope)
        return slope @ network.weights[len(tape)].T if tape else slope

    slope = backward(slope)
    for distance in reversed(network.distances):
        earlier, own, later = np.hsplit(backward(backward(slope)), 3)
        moved = (earlier[distance:] - later[:-distance]) * are_joined(stretch, distance)[:, None]
        slope = slope + earlier + own + later
        slope[:-distance] += moved
        slope[distance:] -= moved
    backward(backward(slope))
    return [*of_weights[::-1], *of_biases[::-1]]


class _Pool:
    """Random numbers drawn once and reused, since drawing them anew would double the time."""

    def __init__(self, numbers: Floats, random: np.random.Generator) -> None:
        self.numbers, self.random = numbers.astype(np.float32), random

    def draw(self, shape: tuple[int, ...]) -> Floats:
        size = shape[0] * shape[1]
        if 2 * size > len(self.numbers):
            self.numbers = np.resize(self.numbers, 2 * size)
        start = self.random.integers(len(self.numbers) - size)
        return self.numbers[start : start + size].reshape(shape)


def _joined(pieces: list[Piece]) -> Piece:
    batch = Piece(*map(np.concatenate, zip(*pieces, strict=True)))
    batch.after_gap[np.cumsum([len(piece.classes) for piece in pieces[:-1]], dtype=int)] = True
    return batch
