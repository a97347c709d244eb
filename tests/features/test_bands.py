import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from featurelab import FeaturelabError, FeaturelabWarning
from featurelab.features import Bands, band_powers
from featurelab.features._bands import welch_spectrum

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


@pytest.mark.parametrize(
    ("edges", "names"),
    [
        ([7, 13, 45.5], ["7_to_13_hz", "13_to_45.5_hz"]),
        (np.array([[13, 45.5], [7, 13]]), ["7_to_13_hz", "13_to_45.5_hz"]),
        ({"fast": (13, 45.5), "mu": (7, 13)}, ["mu", "fast"]),
    ],
)
def test_a_sine_has_half_its_squared_amplitude_in_a_band_of_ones_own(edges, names):
    phase = 2 * np.pi * np.arange(400) / 100
    epoch = 10 * np.sin(10 * phase) + 20 * np.sin(40 * phase)
    row = Bands(edges=edges).set_output(transform="pandas").fit_transform([epoch]).iloc[0]
    assert list(row.index) == [f"{kind}_power_{n}" for kind in ("log", "relative") for n in names]
    np.testing.assert_allclose(row, [np.log(50), np.log(200), 0.2, 0.8], rtol=1e-3)


@pytest.mark.parametrize(
    "edges", [[], [4], [8, 4], [-1, 4], {}, {"a": 4, "b": 8}, "mu", 4, [[1, 2], [3]], [1, np.nan]]
)
def test_wrong_edges_are_refused(edges):
    with pytest.raises(FeaturelabError, match="rising frequencies"):
        Bands(edges=edges).fit(eeg_like(400))


def test_a_band_narrower_than_the_spectrums_steps_is_named():
    with pytest.warns(FeaturelabWarning, match=r"thin is too narrow.*0\.25 Hz"):
        Bands(edges={"thin": (10, 10.2)}).transform(eeg_like(400))
