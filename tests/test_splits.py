import numpy as np

from featurelab._splits import inner_splits

Y = np.tile([0, 0, 1], 20)


def test_inner_folds_keep_each_subject_on_one_side():
    groups = np.arange(60) % 4
    splits = inner_splits(3, Y, groups)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(60))
    assert all(set(groups[train]).isdisjoint(groups[test]) for train, test in splits)


def test_one_subject_is_cut_into_blocks_of_time():
    tests = [test.tolist() for _, test in inner_splits(3, np.sort(Y), np.zeros(60))]
    assert tests == np.arange(60).reshape(3, 20).tolist()


def test_without_subjects_each_fold_has_its_share_of_each_class():
    y = np.sort(Y)
    assert [y[test].sum() for _, test in inner_splits(4, y, None)] == [5] * 4
