import numpy as np
import pytest

from featurelab import FeaturelabError
from featurelab.features import DifferentialEntropy, LocalPatterns, local_pattern


@pytest.mark.parametrize(
    ("kind", "code"), [("lbp", 208), ("lndp", 165), ("lgp", 58), ("lngp", 234)]
)
def test_the_code_of_a_worked_window(kind, code):
    codes = local_pattern([3, 1, 4, 1, 5, 9, 2, 6, 5], kind)
    assert (len(codes), codes[4]) == (9, code)


def test_edge_samples_are_repeated():
    assert local_pattern([1, 2, 3], "lbp").tolist() == [255, 240, 240]


def test_an_unknown_pattern_lists_the_four():
    with pytest.raises(FeaturelabError, match="lbp, lndp, lgp, lngp"):
        local_pattern([1, 2], "ltp")


def test_histograms_are_shares_of_the_codes():
    x = np.random.default_rng(0).normal(size=500)
    expected = np.bincount(local_pattern(x, "lgp"), minlength=256) / 500
    np.testing.assert_allclose(LocalPatterns().transform([x])[0, 512:768], expected)


def test_band_entropy_peaks_at_a_sine_and_moves_with_the_log_of_power():
    x = np.sin(2 * np.pi * 45 * np.arange(3000) / 100) + np.random.default_rng(0).normal(size=3000)
    plain, tripled = DifferentialEntropy().transform([x, 3 * x])
    assert DifferentialEntropy().get_feature_names_out()[plain.argmax()] == "band_31_to_49_hz"
    np.testing.assert_allclose(tripled - plain, np.log(9))
