import numpy as np
import pytest

from featurelab import FeaturelabError
from featurelab.stages import class_names, sleep_window, to_classes, to_names


@pytest.mark.parametrize(
    ("n_classes", "expected"),
    [
        (6, "W N1 N2 N3 N4 REM"),
        (5, "W N1 N2 N3 N3 REM"),
        (4, "W light light deep deep REM"),
        (3, "W NREM NREM NREM NREM REM"),
        (2, "W sleep sleep sleep sleep sleep"),
    ],
)
def test_each_scheme_merges_the_right_stages(n_classes, expected):
    classes = to_classes(np.array([0, 1, 2, 3, 4, 5, -1], np.int8), n_classes)
    assert to_names(classes, class_names(n_classes)) == [*expected.split(), None]


def test_an_unknown_scheme_lists_the_known_ones():
    with pytest.raises(FeaturelabError, match="2, 3, 4, 5, 6"):
        class_names(7)


def test_the_sleep_window_keeps_wake_either_side():
    stages = np.array([0, 0, 0, 0, 2, 0, 5, -1, 0, 0], np.int8)
    assert sleep_window(stages, 2) == slice(2, 9)
    assert sleep_window(stages, 50) == slice(0, 10)
    assert sleep_window(np.zeros(5, np.int8), 1) == slice(0, 5)
