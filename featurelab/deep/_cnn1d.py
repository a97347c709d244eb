"""The 13-layer CNN."""

import numpy as np
from sklearn.neighbors import NearestNeighbors
from torch import nn

from featurelab._arrays import Array, Integers
from featurelab._validation import require_range
from featurelab.deep._epochs import EpochArray, on_disk
from featurelab.deep._network import NetworkClassifier
from featurelab.deep._training import Examples, Inputs

_LAYERS = ((4, 6), (4, 5), (10, 4), (10, 4), (15, 4))  # Filters and kernel size.
_NEIGHBOURS = 5
_MOST_CANDIDATES = 4000


class CNN1D(NetworkClassifier):
    """A small CNN on one raw channel, the first (Salamatian and Khadem 2020).

    Parameters
    ----------
    smote : bool
        Fill up the smaller classes of the training rows with mixtures of neighbouring epochs.
    decay : float
        After n steps, the learning rate has been divided by 1 + n * `decay`.
    learning_rate : float
        Adam's step size.
    batch_size : int
        The epochs in each step.
    max_passes : int
        The most passes over the training epochs.
    patience : int
        Training stops after this many passes without a gain in validation accuracy.
    validation_share : float
        The share of the subjects, and at least one, held out to choose the best pass. With 0,
        nobody is held out: training makes all `max_passes`, and the last weights are kept.
    device : str
        "cpu", a GPU such as "cuda:0", or "auto" for a GPU if there is one.
    threads : int
        More than one is faster on a CPU, but rounding then depends on their number.
    random_state : int or None
        Fixes the first weights, the validation subjects and the order of the epochs.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, in the order of the columns of `predict_proba`.
    learning_curve_ : dict
        The losses and the validation accuracy after each pass, and the pass that was kept.
    weights_ : dict of ndarray
        The network's weights.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.deep import CNN1D
    >>> X, y = np.random.default_rng(0).normal(size=(16, 1, 600)), ["W", "N2"] * 8
    >>> network = CNN1D(max_passes=2, validation_share=0).fit(X, y)
    >>> network.predict_proba(X).shape, network.learning_curve_["best_pass"]
    ((16, 2), 2)
    """

    def __init__(
        self,
        *,
        smote: bool = True,
        learning_rate: float = 0.01,
        decay: float = 0.003,
        batch_size: int = 30,
        max_passes: int = 100,
        patience: int = 20,
        validation_share: float = 0.15,
        device: str = "auto",
        threads: int = 1,
        random_state: int | None = 0,
    ) -> None:
        self.smote = smote
        self.learning_rate = learning_rate
        self.decay = decay
        self.batch_size = batch_size
        self.max_passes = max_passes
        self.patience = patience
        self.validation_share = validation_share
        self.device = device
        self.threads = threads
        self.random_state = random_state

    def _network(self) -> nn.Module:
        require_range(self, "decay", 0)
        self._require_samples(160)
        return cnn1d_module(self.input_shape_[1], len(self.classes_))

    def _inputs(self, data: EpochArray) -> Inputs:
        stored = on_disk(lambda rows: self._standardized(data.read(rows))[:, :1], len(data))
        return lambda rows: (stored[rows],)

    def _balanced(self, examples: Examples, random: np.random.RandomState) -> Examples:
        return oversampled(examples, random) if self.smote else examples


def cnn1d_module(n_samples: int, n_classes: int) -> nn.Sequential:
    network, n_channels = nn.Sequential(), 1
    for filters, size in _LAYERS:
        # The paper pools after the ReLU, which gives the same values for twice the work.
        network.extend([nn.Conv1d(n_channels, filters, size), nn.MaxPool1d(2), nn.ReLU()])
        n_channels, n_samples = filters, (n_samples - size + 1) // 2
    network.extend([nn.Flatten(), nn.Dropout(0.5), nn.Linear(n_channels * n_samples, n_classes)])
    for layer in network:  # Keras's initialisation, on which the paper's learning rate relies.
        if isinstance(layer, nn.Conv1d | nn.Linear) and layer.bias is not None:
            nn.init.xavier_uniform_(layer.weight)
            nn.init.zeros_(layer.bias)
    return network


def oversampled(examples: Examples, random: np.random.RandomState) -> Examples:
    """SMOTE that stores each made-up epoch as two rows and a share, and mixes them per batch.

    imbalanced-learn's would hold the whole cohort in memory, and several times its size again.
    """
    counts = np.bincount(examples.y)
    pairs, y = [np.column_stack([examples.rows, examples.rows])], [examples.y]
    for label in np.flatnonzero((counts > 1) & (counts < counts.max())):
        rows = random.permutation(examples.rows[examples.y == label])
        pools = np.array_split(rows, -(-len(rows) // _MOST_CANDIDATES))
        k = min(_NEIGHBOURS, len(pools[-1]) - 1)
        search = NearestNeighbors(n_neighbors=k, algorithm="brute")
        near = np.concatenate(
            [pool[search.fit(examples.inputs(pool)[0][:, 0]).kneighbors()[1]] for pool in pools]
        )
        seeds = random.randint(len(rows), size=counts.max() - len(rows))
        pairs.append(
            np.column_stack([rows[seeds], near[seeds, random.randint(k, size=len(seeds))]])
        )
        y.append(np.full(len(seeds), label))
    ends = np.concatenate(pairs)
    shares = random.random_sample((len(ends), 1, 1)).astype(np.float32)

    def mixed(rows: Integers) -> tuple[Array]:
        (start,), (end,) = examples.inputs(ends[rows, 0]), examples.inputs(ends[rows, 1])
        return (start + shares[rows] * (end - start),)

    return Examples(mixed, np.arange(len(ends)), np.concatenate(y))
