import numpy as np
import pandas as pd
import pytest
import pywt
from scipy import signal, stats

from featurelab.features import Spectral


@pytest.mark.parametrize("length", [3000, 2050])
def test_values_follow_scipy_and_pywavelets(length):
    x = 20 * np.random.default_rng(0).normal(size=length) + 5
    levels = pywt.wavedec(x, "db4", level=5)
    hz, _, spectra = signal.stft(x, 100, "hann", 200, 100)
    power = np.mean(np.abs(spectra) ** 2, axis=1)
    bands = [(0.5, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
    expected = [
        *((level**2).sum() for level in levels),
        *(stats.entropy(level**2) for level in levels),
        *(power[(hz >= low) & (hz <= high)].sum() / power.sum() for low, high in bands),
        stats.entropy(power),
        hz[np.searchsorted(power.cumsum(), 0.95 * power.sum())],
        power.sum(),
    ]
    np.testing.assert_allclose(Spectral().transform([x])[0], expected, rtol=1e-10)


def test_only_the_wavelet_entropies_of_a_flat_epoch_are_null():
    null = np.isnan(Spectral().transform(np.zeros((1, 3000)))[0])
    assert null.tolist() == [
        "wavelet_entropy" in name for name in Spectral().get_feature_names_out()
    ]


def test_names_are_those_of_the_sleep_edf_tables(real_data):
    table = pd.read_parquet(real_data / "sleep-edf-features" / "telemetry.parquet")
    names = [f"Fpz-Cz/spectral/{name}" for name in Spectral().get_feature_names_out()]
    assert list(table.columns[5:]) == names
