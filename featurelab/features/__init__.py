"""Feature families as transformers: (n_epochs, n_samples) -> (n_epochs, n_features)."""

from typing import TYPE_CHECKING

from featurelab._lazy import lazy_attributes

if TYPE_CHECKING:
    from featurelab.features._patterns import local_pattern
    from featurelab.features._transformers import (
        MILBP,
        DifferentialEntropy,
        LocalPatterns,
        LTetrolet,
        Spectral,
        Waveform,
    )

__all__ = [
    "MILBP",
    "DifferentialEntropy",
    "LTetrolet",
    "LocalPatterns",
    "Spectral",
    "Waveform",
    "local_pattern",
]
__getattr__, __dir__ = lazy_attributes(
    __name__, dict.fromkeys(__all__, "_transformers") | {"local_pattern": "_patterns"}
)
