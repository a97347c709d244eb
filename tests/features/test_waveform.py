import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from featurelab.features import Waveform


def named(x):
    return dict(zip(Waveform().get_feature_names_out(), Waveform().transform([x])[0], strict=True))


@pytest.mark.filterwarnings("ignore")
def test_values_follow_antropy_and_scipy():
    import antropy

    x = np.convolve(np.random.default_rng(0).exponential(size=3004), np.ones(5), "valid")
    mobility, complexity = antropy.hjorth_params(x)
    expected = {
        "std": x.std(),
        "interquartile_range": stats.iqr(x),
        "skewness": stats.skew(x),
        "kurtosis": stats.kurtosis(x),
        "zero_crossings": antropy.num_zerocross(x - x.mean()),
        "hjorth_mobility": mobility,
        "hjorth_complexity": complexity,
        "higuchi_dimension": antropy.higuchi_fd(x),
        "petrosian_dimension": antropy.petrosian_fd(x),
        "permutation_entropy": antropy.perm_entropy(x, normalize=True),
    }
    assert {name: named(x)[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_a_sine_has_half_its_squared_amplitude_as_power():
    t = np.arange(3000) / 100
    values = named(40 * np.sin(2 * np.pi * t) + 10 * np.sin(2 * np.pi * 13 * t))
    assert (values["slow_wave_power"], values["spindle_power"]) == pytest.approx((800, 50))
    assert values["spindle_share"] == pytest.approx(50 / 850)


def test_a_flat_epoch_has_no_shape():
    nonzero = {name: value for name, value in named(np.full(3000, 0.1)).items() if value}
    assert nonzero == {"higuchi_dimension": 1, "petrosian_dimension": 1}


@given(st.integers(20, 400), st.sampled_from([0, 1, 12]), st.integers(0, 1000))
def test_quartiles_are_exact_with_ties_artefacts_and_flat_neighbours(length, decimals, seed):
    epochs = np.random.default_rng(seed).standard_cauchy((5, length)).round(decimals)
    epochs[1], epochs[3, 7] = 2, 1e6
    found = Waveform().transform(epochs)[:, 1]
    np.testing.assert_allclose(found, stats.iqr(epochs, axis=1), atol=1e-9)
