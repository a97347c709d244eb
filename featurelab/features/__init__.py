"""Feature families as transformers.

They take (n_epochs, n_samples) or (n_epochs, n_channels, n_samples), and give a row for each epoch.
"""

from typing import TYPE_CHECKING

from featurelab._lazy import lazy_attributes

if TYPE_CHECKING:
    from featurelab.features._bands import EEG_BANDS, band_powers
    from featurelab.features._entropy import BANDS, EntropyFamily
    from featurelab.features._family import FAMILIES, Family, make_family
    from featurelab.features._patterns import PATTERNS, REACH, inner_codes, local_pattern
    from featurelab.features._power import in_band, mean_frame_power
    from featurelab.features._spectrogram_image import spectrogram_images
    from featurelab.features._transformers import (
        MILBP,
        Bands,
        DifferentialEntropy,
        LocalPatterns,
        LTetrolet,
        Spectral,
        Waveform,
    )

__all__ = [
    "MILBP",
    "Bands",
    "DifferentialEntropy",
    "LTetrolet",
    "LocalPatterns",
    "Spectral",
    "Waveform",
    "local_pattern",
]
__getattr__, __dir__ = lazy_attributes(
    __name__,
    {
        "_bands": ["EEG_BANDS", "band_powers"],
        "_entropy": ["BANDS", "EntropyFamily"],
        "_family": ["FAMILIES", "Family", "make_family"],
        "_patterns": ["PATTERNS", "REACH", "inner_codes", "local_pattern"],
        "_power": ["in_band", "mean_frame_power"],
        "_spectrogram_image": ["spectrogram_images"],
        "_transformers": [
            "MILBP",
            "Bands",
            "DifferentialEntropy",
            "LocalPatterns",
            "LTetrolet",
            "Spectral",
            "Waveform",
        ],
    },
)
