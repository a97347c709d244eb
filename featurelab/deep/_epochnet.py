"""EpochNet."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from featurelab._arrays import Array, Integers
from featurelab._validation import require_counts
from featurelab.deep._convolutions import composed
from featurelab.deep._epochs import EpochArray, on_disk
from featurelab.deep._network import NetworkClassifier
from featurelab.deep._training import Inputs
from featurelab.errors import unknown_choice
from featurelab.features import PATTERNS, REACH, inner_codes

_BLOCKS = ((16, 11, 9), (16, 9, 7), (32, 7, 5), (32, 5, 3), (32, 5, 3))  # Filters, kernel sizes.
# A signal is treated as an image of one row: only images have this layout, much faster on a CPU.
_LAYOUT = torch.channels_last


class EpochNet(NetworkClassifier):
    """A CNN over local pattern transforms of consecutive epochs (Zan and Yildiz 2023).

    The target epoch and those before it each have a branch of their own. A sequence never crosses
    recordings or gaps: there, the earliest epoch is repeated.

    Parameters
    ----------
    pattern : str
        "lbp", "lndp", "lgp" or "lngp", as in `local_pattern`; or "raw" for the signal itself.
    n_epochs : int
        The length of a sequence, with the target epoch.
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
    >>> from featurelab.deep import EpochNet
    >>> X, y = np.random.default_rng(0).normal(size=(16, 1, 600)), ["W", "N2"] * 8
    >>> network = EpochNet(n_epochs=2, max_passes=2, validation_share=0).fit(X, y)
    >>> network.predict_proba(X).shape, network.learning_curve_["best_pass"]
    ((16, 2), 2)
    """

    def __init__(
        self,
        *,
        pattern: str = "lbp",
        n_epochs: int = 5,
        learning_rate: float = 1e-4,
        batch_size: int = 16,
        max_passes: int = 100,
        patience: int = 20,
        validation_share: float = 0.15,
        device: str = "auto",
        threads: int = 1,
        random_state: int | None = 0,
    ) -> None:
        self.pattern = pattern
        self.n_epochs = n_epochs
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.max_passes = max_passes
        self.patience = patience
        self.validation_share = validation_share
        self.device = device
        self.threads = threads
        self.random_state = random_state

    def _network(self) -> nn.Module:
        require_counts(self, "n_epochs")
        if self.pattern not in (*PATTERNS, "raw"):
            raise unknown_choice("pattern", self.pattern, [*PATTERNS, "raw"])
        self._require_samples(64)
        return EpochNetModule(self.input_shape_[0], self.n_epochs, len(self.classes_))

    def _inputs(self, data: EpochArray) -> Inputs:
        def transform(rows: Integers) -> Array:
            if self.pattern == "raw":
                return self._standardized(data.read(rows))
            return inner_codes(data.read_with_margin(rows, REACH), self.pattern)

        stored = on_disk(transform, len(data))

        def sequences(rows: Integers) -> tuple[Array]:
            steps = [rows]
            while len(steps) < self.n_epochs:
                steps.insert(0, data.previous[steps[0]])
            batch = stored[np.column_stack(steps)]
            return (batch if self.pattern == "raw" else batch / np.float32(127.5) - 1,)

        return sequences


class EpochNetModule(nn.Module):
    def __init__(self, n_channels: int, n_epochs: int, n_classes: int) -> None:
        super().__init__()
        self.branches = nn.ModuleList(_branch(n_channels) for _ in range(n_epochs))
        self.branches.to(memory_format=_LAYOUT)  # type: ignore[call-overload]
        self.head = nn.Sequential(nn.Dropout(0.2), nn.Linear(_BLOCKS[-1][0], n_classes))

    def forward(self, sequences: Tensor) -> Tensor:
        """(batch, n_epochs, n_channels, n_samples) -> (batch, n_classes)."""
        images = (step.unsqueeze(2).to(memory_format=_LAYOUT) for step in sequences.unbind(dim=1))
        maps = [branch(image) for branch, image in zip(self.branches, images, strict=True)]
        return self.head(torch.cat(maps, dim=3).mean(dim=(2, 3)))


class _Block(nn.Sequential):
    def forward(self, x: Tensor) -> Tensor:
        layers: list[Any] = list(self)
        first, second, *rest = layers
        # Predictions take the plain route, so that a stored model's stay the same to the last bit.
        narrow = self.training and first.in_channels <= first.out_channels // 4
        x = composed(first, second, x) if narrow else second(first(x))
        for layer in rest:
            x = layer(x)
        return x


def _branch(n_channels: int) -> nn.Sequential:
    branch = nn.Sequential()
    for filters, first, second in _BLOCKS:
        block = _Block(
            nn.Conv2d(n_channels, filters, (1, first), padding="same"),
            nn.Conv2d(filters, filters, (1, second), padding="same"),
            nn.BatchNorm2d(filters),
            # The paper pools after the ReLU, which gives the same values for twice the work.
            nn.MaxPool2d((1, 3), stride=(1, 2)),
            nn.ReLU(inplace=True),
        )
        branch.append(block)
        n_channels = filters
    return branch
