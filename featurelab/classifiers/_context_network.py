"""A small convolutional network over the epochs of a night. It needs only NumPy.

It reads each epoch's values beside the night's quantiles of them. Each residual block then mixes
an epoch with the two that lie a fixed distance either side. Where a gap or an end is in the way,
the epoch stands in for its neighbour.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.classifiers._forest import log_softmax

_QUANTILES = (0.05, 0.5, 0.95)
_MOST_DEVIATIONS = 5
_SHORTEST, _LONGEST = 30, 300  # Epochs. Beyond these, the length says no more about the quantiles.

Layer = Callable[[int, Floats], Floats]


@dataclass(frozen=True)
class ContextNetwork:
    """The layers come in pairs, each with a rectifier between: the input's, then each block's.

    The last layer stands alone, and gives the scores of the classes.
    """

    centre: Floats  # (n_inputs,)
    scale: Floats  # (n_inputs,)
    distances: list[int]  # In epochs, one for each block.
    weights: list[Floats]
    biases: list[Floats]

    def log_probabilities(self, values: Floats, epochs: Integers) -> Floats:
        """(n_epochs, n_values) and their ascending numbers -> (n_epochs, n_classes)."""
        inputs = network_inputs(values, values, len(values))
        stretch = epochs - np.arange(len(epochs))
        return log_softmax(self.scores(inputs, stretch, self.layer).astype(float))

    def scores(self, inputs: Floats, stretch: Integers, layer: Layer) -> Floats:
        """Rows with the same `stretch` are consecutive epochs."""
        standard = (inputs - self.centre) / self.scale
        state = layer(1, layer(0, standard.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)))
        for block, distance in enumerate(self.distances, 1):
            around = with_neighbours(state, stretch, distance)
            state = state + layer(2 * block + 1, layer(2 * block, around))
        return layer(len(self.weights) - 1, state)

    def layer(self, index: int, inputs: Floats) -> Floats:
        out = inputs @ self.weights[index]
        out += self.biases[index]
        return np.maximum(out, 0, out=out) if self.is_rectified(index) else out

    def is_rectified(self, index: int) -> bool:
        return index % 2 == 0 and index < len(self.weights) - 1


def network_inputs(values: Floats, reference: Floats, n_epochs: int) -> Floats:
    """The values, alone and less each quantile of `reference`, and the length of the recording."""
    places = np.rint(np.multiply(_QUANTILES, len(reference) - 1)).astype(int)
    quantiles = np.sort(reference, axis=0)[places]
    length = np.full((len(values), 1), np.log(min(max(n_epochs, _SHORTEST), _LONGEST)))
    return np.hstack([values, *(values - level for level in quantiles), length], dtype=np.float32)


def with_neighbours(state: Floats, stretch: Integers, distance: int) -> Floats:
    """(n, width) -> (n, 3 * width): the earlier row, the row itself and the later row."""
    earlier, later = np.arange(len(state)), np.arange(len(state))
    joined = are_joined(stretch, distance)
    earlier[distance:] -= distance * joined
    later[:-distance] += distance * joined
    rows = np.column_stack([earlier, np.arange(len(state)), later])
    return state.take(rows, axis=0).reshape(len(state), -1)


def are_joined(stretch: Integers, distance: int) -> Mask:
    """For each row that has one `distance` later, whether no gap lies between the two."""
    return stretch[distance:] == stretch[:-distance]
