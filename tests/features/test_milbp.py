import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from featurelab import FeaturelabError
from featurelab.features import MILBP
from featurelab.features._milbp import MilbpFamily
from featurelab.features._spectrogram_image import spectrogram_images
from tests import plain


def occupied_bins(image, **parameters):
    family = MilbpFamily(radii=[1], orders=["RGB"], **parameters)
    values = family.describe(np.array([image], np.uint8))[0]
    return {name: value for name, value in zip(family.names(), values, strict=True) if value}


@pytest.mark.parametrize(("radius", "count"), [(1, 531), (2, 1539), (3, 3123)])
def test_feature_counts_are_the_papers(radius, count):
    assert len(set(MILBP(radii=[radius], magnitude=False).get_feature_names_out())) == count


def test_a_single_centre_worked_out_by_hand():
    green = [[9, 9, 1], [5, 5, 4], [4, 4, 4]]
    image = [np.full((3, 3), 25), green, np.full((3, 3), 3)]
    assert occupied_bins(image) == {
        # Clockwise: three of red, green's right, three of blue, green's left.
        "r1_RGB_X_sign_135": 1,  # 25 25 25 4 3 3 3 5 against 5.
        "r1_RGB_X_magnitude_7": 1,  # 20 20 20 1 2 2 2 0 against their mean, 8.4.
        "r1_RGB_Y_sign_131": 1,  # 9 9 1 4 4 4 4 5.
        "r1_RGB_Y_magnitude_7": 1,  # 4 4 4 1 1 1 1 0 against 2.
        "r1_RGB_Z_sign_135": 1,  # 25 25 25 4 3 3 3 9.
        "r1_RGB_Z_magnitude_7": 1,
    }


def test_codes_with_more_than_two_transitions_share_the_last_bin():
    chequered = [[9, 0, 9], [0, 5, 0], [9, 0, 9]]
    assert occupied_bins([chequered] * 3, planes=["Y"], magnitude=False) == {
        "r1_RGB_Y_sign_other": 1
    }


@given(st.integers(7, 20), st.integers(7, 20), st.sampled_from([2, 5, 256]), st.integers(0, 99))
def test_the_kernel_equals_the_plain_version(height, width, levels, seed):
    image = np.random.default_rng(seed).integers(levels, size=(3, height, width), dtype=np.uint8)
    np.testing.assert_allclose(MilbpFamily().describe(image[None])[0], plain.milbp(image))


@pytest.mark.parametrize(("window", "colormap"), [(256, "viridis"), (100, "jet")])
def test_the_image_equals_scipys_and_matplotlibs(window, colormap):
    epochs = np.random.default_rng(0).normal(size=(3, 3000)).cumsum(axis=1)
    expected = [plain.spectrogram_image(epoch, window, colormap) for epoch in epochs]
    np.testing.assert_array_equal(spectrogram_images(epochs, window, colormap), expected)


@pytest.mark.parametrize("level", [0.0, 3.0])
def test_a_flat_epoch_gives_54_whole_histograms(level):
    values = MILBP().transform(np.full((1, 3000), level))
    assert values.shape == (1, 10_386)
    assert values.sum() == pytest.approx(54)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"radii": [4]}, "1, 2, 3"),
        ({"radii": 2}, "a list"),
        ({"planes": ["W"]}, "X, Y, Z"),
        ({"colormap": "virdis"}, "Did you mean 'viridis'"),
        ({"window": 4000}, "too short"),
    ],
)
def test_a_bad_parameter_names_the_choices(parameters, message):
    with pytest.raises(FeaturelabError, match=message):
        MILBP(**parameters).transform(np.ones((1, 3000)))
