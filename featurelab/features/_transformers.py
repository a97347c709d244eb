"""The scikit-learn face of each feature family."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from featurelab._arrays import Array, Floats
from featurelab._threads import blocks, thread_map
from featurelab.errors import FeaturelabError
from featurelab.features._family import Family, make_family

_EPOCHS_PER_TASK = 32


class _EpochTransformer(TransformerMixin, BaseEstimator):
    _family_name: ClassVar[str]
    n_jobs: int | None

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the parameters. Nothing is learned, so `transform` also works without it."""
        validate_data(self, X, dtype=np.float64)
        self._family()
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """(n_epochs, n_samples) -> float64 (n_epochs, n_features)."""
        epochs = validate_data(self, X, dtype=np.float64, order="C", reset=False)
        family = self._family()
        # Only families with bands have a sampling frequency, and only they use it.
        rate = getattr(self, "sampling_frequency", 1.0)
        if not rate > 0:
            raise FeaturelabError(f"sampling_frequency must be positive; got {rate!r}.")
        first = self._compute(family, epochs[:1], rate)
        out = np.empty((len(epochs), first.shape[1]))

        def fill(rows: slice) -> None:
            out[rows] = self._compute(family, epochs[rows], rate)

        list(thread_map(fill, blocks(len(epochs), _EPOCHS_PER_TASK), self.n_jobs))
        return out

    def get_feature_names_out(self, input_features: object = None) -> Array:
        return np.array(self._family().names(), dtype=object)

    def _family(self) -> Family:
        shared = ("n_jobs", "sampling_frequency")
        own = {key: value for key, value in self.get_params().items() if key not in shared}
        return make_family(self._family_name, own)

    def _compute(self, family: Family, epochs: Floats, sampling_frequency: float) -> Floats:
        if family.margin:
            epochs = np.pad(epochs, ((0, 0), (family.margin, family.margin)), "edge")
        return family.compute(epochs, sampling_frequency)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class _BandTransformer(_EpochTransformer):
    def __init__(self, *, sampling_frequency: float = 100.0, n_jobs: int | None = None) -> None:
        self.sampling_frequency = sampling_frequency
        self.n_jobs = n_jobs


class LTetrolet(_EpochTransformer):
    """The 10,960 multilevel L-tetrolet features of Barua et al. (2022).

    Each of five levels describes four signals by two 256-bin pattern histograms, 18 moments of the
    signal and 18 moments of the counts. Epochs need at least 512 samples. Counts depend on the
    sampling frequency, so bring a cohort to one.

    Parameters
    ----------
    n_jobs : int or None
        The number of threads. None is one, and -1 is one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The number of samples in each epoch that `fit` was given.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.features import LTetrolet
    >>> epochs = np.random.default_rng(0).normal(size=(2, 3000))
    >>> LTetrolet().fit_transform(epochs).shape
    (2, 10960)
    """

    _family_name = "tetrolet"

    def __init__(self, *, n_jobs: int | None = None) -> None:
        self.n_jobs = n_jobs


class MILBP(_EpochTransformer):
    """Local binary patterns across the colour channels of a spectrogram (Abdulla et al. 2023).

    There is one histogram of signs, and one of magnitudes, for each radius, channel order and
    plane: 10,386 features by default.

    Parameters
    ----------
    radii : sequence of int
        The radii, in pixels, of the rings that are walked around each pixel.
    planes : sequence of {"X", "Y", "Z"}
        Where the rings lie: X in (column, channel), Y in (row, column), Z in (row, channel).
    orders : sequence of {"RGB", "GBR", "BRG"}
        The orders in which the colour channels are stacked. Rings centre on the middle one.
    magnitude : bool
        Whether to add the histograms of magnitudes to those of signs.
    window : int
        The length of the spectrogram's Hamming window, in samples.
    colormap : str
        The name of the matplotlib colour map that turns the spectrogram into an image.
    n_jobs : int or None
        The number of threads. None is one, and -1 is one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The number of samples in each epoch that `fit` was given.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.features import MILBP
    >>> epochs = np.random.default_rng(0).normal(size=(2, 3000))
    >>> MILBP(radii=[1], planes=["Y"], orders=["RGB"]).fit_transform(epochs).shape
    (2, 118)
    """

    _family_name = "milbp"

    def __init__(
        self,
        *,
        radii: Sequence[int] = (1, 2, 3),
        planes: Sequence[str] = ("X", "Y", "Z"),
        orders: Sequence[str] = ("RGB", "GBR", "BRG"),
        magnitude: bool = True,
        window: int = 256,
        colormap: str = "viridis",
        n_jobs: int | None = None,
    ) -> None:
        self.radii = radii
        self.planes = planes
        self.orders = orders
        self.magnitude = magnitude
        self.window = window
        self.colormap = colormap
        self.n_jobs = n_jobs


class Spectral(_BandTransformer):
    """Twenty wavelet and band-power features of epochs in microvolts.

    A wavelet entropy is NaN where its level has next to no energy, as in a flat epoch. The signal's
    offset is not removed, and counts toward the slowest wavelet level and the total power.

    Parameters
    ----------
    sampling_frequency : float
        The sampling frequency of the epochs, in Hz.
    n_jobs : int or None
        The number of threads. None is one, and -1 is one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The number of samples in each epoch that `fit` was given.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.features import Spectral
    >>> epoch = 20 * np.sin(2 * np.pi * 10 * np.arange(3000) / 100)
    >>> table = Spectral().set_output(transform="pandas").fit_transform([epoch])
    >>> print(table.relative_power_alpha.round(1).item())
    1.0
    """

    _family_name = "spectral"


class Bands(_BandTransformer):
    """The power of the delta, theta, alpha, sigma and beta bands, of epochs in microvolts.

    The edges are 0.5, 4, 8, 12, 16 and 30 Hz, in Welch's spectrum with the median over 4 s windows.
    The ten features are the natural log of each band's power in µV², which is NaN where there is
    none, and each band's share of the five.

    Parameters
    ----------
    sampling_frequency : float
        The sampling frequency of the epochs, in Hz.
    n_jobs : int or None
        The number of threads. None is one, and -1 is one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The number of samples in each epoch that `fit` was given.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.features import Bands
    >>> epoch = 20 * np.sin(2 * np.pi * 14 * np.arange(3000) / 100)
    >>> table = Bands().set_output(transform="pandas").fit_transform([epoch])
    >>> print(table.relative_power_sigma.round(2).item())
    1.0
    """

    _family_name = "bands"


class Waveform(_BandTransformer):
    """Fourteen measures of spread, shape, complexity, and slow-wave and spindle power.

    Parameters
    ----------
    sampling_frequency : float
        The sampling frequency of the epochs, in Hz.
    n_jobs : int or None
        The number of threads. None is one, and -1 is one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The number of samples in each epoch that `fit` was given.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.features import Waveform
    >>> epochs = np.random.default_rng(0).normal(size=(2, 3000))
    >>> Waveform(sampling_frequency=100).fit_transform(epochs).shape
    (2, 14)
    """

    _family_name = "waveform"


class DifferentialEntropy(_BandTransformer):
    """The log of the mean power in nine overlapping bands, as in Ji et al. (2024).

    Parameters
    ----------
    sampling_frequency : float
        The sampling frequency of the epochs, in Hz.
    n_jobs : int or None
        The number of threads. None is one, and -1 is one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The number of samples in each epoch that `fit` was given.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.features import DifferentialEntropy
    >>> epochs = np.random.default_rng(0).normal(size=(2, 3000))
    >>> DifferentialEntropy(sampling_frequency=100).fit_transform(epochs).shape
    (2, 9)
    """

    _family_name = "entropy"


class LocalPatterns(_EpochTransformer):
    """A 256-bin histogram, summing to 1, of each of several `local_pattern` transforms.

    Parameters
    ----------
    kinds : sequence of {"lbp", "lndp", "lgp", "lngp"}
        The transforms whose codes are counted.
    n_jobs : int or None
        The number of threads. None is one, and -1 is one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The number of samples in each epoch that `fit` was given.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.features import LocalPatterns
    >>> epochs = np.random.default_rng(0).normal(size=(2, 3000))
    >>> LocalPatterns(kinds=["lbp"]).fit_transform(epochs).shape
    (2, 256)
    """

    _family_name = "patterns"

    def __init__(
        self, *, kinds: Sequence[str] = ("lbp", "lndp", "lgp", "lngp"), n_jobs: int | None = None
    ) -> None:
        self.kinds = kinds
        self.n_jobs = n_jobs
