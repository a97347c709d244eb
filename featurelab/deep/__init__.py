"""The three deep baselines, as scikit-learn classifiers of raw epochs. They need PyTorch."""

from featurelab.errors import FeaturelabError


class _MissingPyTorchError(FeaturelabError, ImportError):
    pass


try:
    from featurelab.deep._cnn1d import CNN1D
    from featurelab.deep._epochnet import EpochNet
    from featurelab.deep._mixsleepnet import MixSleepNet
    from featurelab.deep._training import choose_device
except ImportError as error:
    if "torch" not in str(error):
        raise
    raise _MissingPyTorchError(
        "the deep methods need PyTorch, which is not installed. Run: pip install torch "
        '(or, in the checkout, pip install ".[deep]").'
    ) from error

__all__ = ["CNN1D", "EpochNet", "MixSleepNet"]
