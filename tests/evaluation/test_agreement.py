import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from featurelab import FeaturelabWarning
from featurelab.evaluation.agreement import confusion_matrix, full_scores
from featurelab.evaluation.folds import by_epoch, by_subject
from featurelab.evaluation.uncertainty import resample
from featurelab.stages import STAGES


def test_figure_6c_of_barua_et_al():
    matrix = [
        [443, 2, 0, 3, 4, 57],
        [4, 489, 11, 1, 2, 2],
        [5, 10, 455, 26, 13, 0],
        [0, 1, 27, 480, 0, 1],
        [11, 4, 1, 0, 493, 0],
        [32, 6, 2, 0, 10, 459],
    ]
    scores = full_scores(np.array(matrix), STAGES)
    found = [scores[name] for name in ("accuracy", "macro_f1", "geometric_mean")]
    assert found == pytest.approx([0.9231, 0.9229, 0.9223], abs=1e-4)


def test_table_5_of_ji_et_al():
    matrix = [
        [1490, 143, 30, 8, 3],
        [118, 783, 212, 2, 102],
        [16, 245, 2156, 168, 31],
        [6, 1, 217, 1791, 1],
        [11, 116, 31, 0, 908],
    ]
    scores = full_scores(np.array(matrix), ["W", "N1", "N2", "N3", "REM"])
    found = [scores[name] for name in ("accuracy", "macro_f1", "kappa")]
    assert found == pytest.approx([0.830, 0.821, 0.782], abs=6e-4)
    wake = scores["per_class"]["W"]
    assert (wake["precision"], wake["recall"]) == pytest.approx((0.908, 0.890), abs=5e-4)
    assert wake["specificity"] == pytest.approx(1 - 151 / 6915)


@given(st.integers(0, 99), st.integers(2, 6))
def test_scores_are_scikit_learns_when_classes_are_absent(seed, n_present):
    scored, predicted = np.random.default_rng(seed).integers(n_present, size=(2, 40))
    scores = full_scores(confusion_matrix(scored, predicted, 6), STAGES)
    assert scores["kappa"] == pytest.approx(metrics.cohen_kappa_score(scored, predicted))
    assert scores["macro_f1"] == pytest.approx(metrics.f1_score(scored, predicted, average="macro"))


def test_intervals_are_wide_but_a_steady_paired_difference_is_sure():
    right = np.linspace(50, 90, 40).astype(int)
    stack = np.array([[[r, 100 - r], [100 - r, r]] for r in right])
    intervals, (pair,) = resample(
        {"worse": stack, "better": stack + np.array([[1, -1], [-1, 1]])}, 0
    )
    margin = 1.96 * right.std() / 100 / 40**0.5
    expected = [right.mean() / 100 - margin, right.mean() / 100 + margin]
    assert intervals["worse"]["accuracy"] == pytest.approx(expected, abs=0.004)
    assert pair["first"] == "better"
    assert pair["accuracy"]["interval"] == pytest.approx([0.01, 0.01])


def test_too_few_subjects_give_no_interval():
    assert resample({"only": np.ones((4, 2, 2), int)}, 0)[0]["only"]["kappa"] is None


def test_subjects_are_dealt_evenly_and_not_by_number():
    folds = by_subject([f"s{n:02d}" for n in range(20)], None, 0)
    assert np.bincount(folds).tolist() == [2] * 10
    assert folds.tolist() not in (sorted(folds), [*range(10)] * 2)
    with pytest.warns(FeaturelabWarning, match="one fold for each of the 3"):
        assert sorted(by_subject(list("abc"), 5, 0)) == [0, 1, 2]


def test_shuffled_folds_share_out_each_class():
    classes = np.repeat([0, 1], [40, 8])
    assert np.bincount(by_epoch(classes, 4, 0)[classes == 1]).tolist() == [2] * 4
