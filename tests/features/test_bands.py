import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from featurelab.features import Bands, band_powers, welch_spectrum

EDGES = [(0.5, 4), (4, 8), (8, 12), (12, 16), (16, 30)]


def eeg_like(n_samples, seed=0):
    noise = np.random.default_rng(seed).normal(size=(3, n_samples))
    return 40 + 10 * signal.lfilter([1], [1, -0.9], noise)


@given(st.sampled_from([64, 100, 100.25, 128, 256]), st.integers(2, 31))
def test_the_spectrum_is_that_of_scipy(rate, seconds):
    epochs = eeg_like(round(rate * seconds), seconds)
    length = round(rate * min(seconds, 4))
    expected = signal.welch(epochs, rate, "hamming", length, average="median")
    for ours, theirs in zip(welch_spectrum(epochs, rate), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8)


def test_a_band_includes_both_its_edges():
    frequencies = np.arange(201) / 4
    powers = band_powers(frequencies, np.array([np.ones(201), frequencies]), [(0.5, 4), (60, 70)])
    np.testing.assert_allclose(powers, [[3.5, 0], [(4**2 - 0.5**2) / 2, 0]])


def test_white_noise_has_its_variance_spread_evenly():
    noise = np.random.default_rng(0).normal(0, 10, size=(300, 3000))
    powers = np.exp(Bands().transform(noise)[:, :5]).mean(axis=0)
    np.testing.assert_allclose(powers, 100 / 50 * np.diff(EDGES).ravel(), rtol=0.05)


def test_the_bands_agree_with_yasa():
    yasa = pytest.importorskip("yasa")
    epochs, bands = eeg_like(3000), [(*edges, f"b{i}") for i, edges in enumerate(EDGES)]
    theirs = yasa.bandpower(epochs, 100, bands=bands)
    ours = Bands().transform(epochs)
    np.testing.assert_allclose(ours[:, 5:], theirs.iloc[:, :5], atol=0.02)
    # YASA integrates by Simpson's rule, which weighs the bins unevenly.
    np.testing.assert_allclose(np.exp(ours[:, :5]).sum(axis=1), theirs.TotalAbsPow, rtol=0.1)


@pytest.mark.parametrize("level", [0, 0.1, -3276.7])
def test_a_flat_epoch_has_no_log_power(level):
    values = Bands().transform(np.full((1, 3000), level))
    assert np.isnan(values[:, :5]).all()
    assert not values[:, 5:].any()
