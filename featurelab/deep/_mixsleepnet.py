"""MixSleepNet: its inputs, and its variants."""

import numpy as np
from scipy.signal import butter, sosfiltfilt
from torch import nn

from featurelab._arrays import Array, Floats, Integers
from featurelab._validation import require_range
from featurelab.deep._epochs import EpochArray, on_disk, spread_over
from featurelab.deep._mixsleepnet_layers import MixSleepNetModule
from featurelab.deep._network import NetworkClassifier
from featurelab.deep._training import Inputs
from featurelab.errors import unknown_choice
from featurelab.features import BANDS, EntropyFamily

_BAND_RATE = 10
_VARIANTS = {
    "a": {"graph": True, "volume": False, "attention": False},
    "b": {"graph": False, "volume": True, "attention": False},
    "c": {"graph": False, "volume": True, "attention": True},
    "d": {"graph": True, "volume": True, "attention": False},
    "e": {"graph": True, "volume": True, "attention": True},
}


class MixSleepNet(NetworkClassifier):
    """3D convolution over channels, bands and time, beside graph convolution (Ji et al. 2024).

    Parameters
    ----------
    variant : str
        The paper's: "a" is the graph branch, "b" the 3D branch, "c" that with attention, "d" both
        branches, and "e" both with attention.
    sampling_frequency : float
        Of the epochs, in Hz. The highest band needs 99 or more.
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
    >>> from featurelab.deep import MixSleepNet
    >>> X, y = np.random.default_rng(0).normal(size=(16, 1, 600)), ["W", "N2"] * 8
    >>> network = MixSleepNet(variant="a", max_passes=2, validation_share=0).fit(X, y)
    >>> network.predict_proba(X).shape, network.learning_curve_["best_pass"]
    ((16, 2), 2)
    """

    def __init__(
        self,
        *,
        variant: str = "e",
        sampling_frequency: float = 100.0,
        learning_rate: float = 1e-4,
        batch_size: int = 16,
        max_passes: int = 30,
        patience: int = 20,
        validation_share: float = 0.15,
        device: str = "auto",
        threads: int = 1,
        random_state: int | None = 0,
    ) -> None:
        self.variant = variant
        self.sampling_frequency = sampling_frequency
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.max_passes = max_passes
        self.patience = patience
        self.validation_share = validation_share
        self.device = device
        self.threads = threads
        self.random_state = random_state

    def _network(self) -> nn.Module:
        if self.variant not in _VARIANTS:
            raise unknown_choice("variant", self.variant, _VARIANTS)
        require_range(self, "sampling_frequency", 2 * BANDS[-1][1] + 1)
        self._require_samples(round(3 * self.sampling_frequency))
        n_channels, n_samples = self.input_shape_
        steps = int(n_samples * _BAND_RATE / self.sampling_frequency)
        shape = (n_channels, len(BANDS), steps)
        return MixSleepNetModule(shape, len(self.classes_), **_VARIANTS[self.variant])

    def _learn_scaling(self, data: EpochArray, rows: Integers) -> None:
        super()._learn_scaling(data, rows)
        entropy = self._entropy(data.read(spread_over(rows)))
        self.entropy_mean_ = entropy.mean(axis=0)
        self.entropy_scale_ = np.maximum(entropy.std(axis=0), 1e-3)

    def _inputs(self, data: EpochArray) -> Inputs:
        def waves(rows: Integers) -> Floats:
            return band_waves(self._standardized(data.read(rows)), self.sampling_frequency)

        def entropy(rows: Integers) -> Floats:
            return (self._entropy(data.read(rows)) - self.entropy_mean_) / self.entropy_scale_

        stored: list[Array] = [on_disk(waves, len(data)), on_disk(entropy, len(data))]
        return lambda rows: tuple(array[rows] for array in stored)

    def _entropy(self, epochs: Floats) -> Floats:
        flat = epochs.reshape(-1, epochs.shape[2]).astype(np.float64)
        return EntropyFamily().compute(flat, self.sampling_frequency).reshape(*epochs.shape[:2], -1)


def band_waves(epochs: Floats, sampling_frequency: float) -> Floats:
    """(n_epochs, n_channels, n_samples) -> (n_epochs, n_channels, 9, n_steps) at 10 Hz.

    The steps are plain means of blocks. A proper decimator would erase the upper bands.
    """
    steps = int(epochs.shape[2] * _BAND_RATE / sampling_frequency)
    edges = np.rint(np.arange(steps + 1) * sampling_frequency / _BAND_RATE).astype(int)
    waves = []
    for band in BANDS:
        sections = butter(5, band, "bandpass", fs=sampling_frequency, output="sos")
        filtered = sosfiltfilt(sections, epochs)[..., : edges[-1]]
        waves.append(np.add.reduceat(filtered, edges[:-1], axis=2) / np.diff(edges))
    return np.stack(waves, axis=2, dtype=np.float32)
